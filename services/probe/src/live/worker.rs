//! The worker that follows a live probe's calls and reports on them. Its times are on the steady clock.

use anyhow::Result;
use cdr::Timestamp;
use cdr::health::Health;
use mediation::{Batch, HealthTimer, Meter};

use crate::metrics::Exporter;
use crate::output::Output;
use crate::stage::Worker;
use crate::troubles;

/// The state of capture at a time when all earlier packets had been handed over.
pub struct Moment {
    pub now: Timestamp,
    /// Every interface was up.
    pub is_whole: bool,
}

pub enum Job {
    Batch(Box<Batch>),
    Flush(Moment),
    End(Moment),
}

pub struct CallWorker {
    pub meter: Meter,
    pub output: Output,
    pub health_timer: HealthTimer,
    pub exporter: Option<Exporter>,
    pub has_spool: bool,
    pub knows_its_break: bool,
    /// Up to this time it has watched, or has reported that it was blind.
    pub watched_until: Timestamp,
    pub was_whole: bool,
}

impl CallWorker {
    /// Reports a blind time after an interface was down, or after the process stood still, as on a suspended machine.
    fn note_blindness(&mut self, Moment { now, is_whole }: Moment) -> Result<()> {
        let was_whole = std::mem::replace(&mut self.was_whole, is_whole);
        let since = self.watched_until;
        let shift = self.meter.shift();
        let is_long = now - since > Health::TIMEOUT;
        if is_long || (is_whole && !was_whole) {
            self.output.report_blind(since + shift..now + shift)?;
        }
        if is_whole || is_long {
            self.watched_until = now;
        }
        Ok(())
    }

    fn flush(&mut self, moment: Moment) -> Result<()> {
        let now = moment.now;
        let shift = self.meter.shift();
        self.note_blindness(moment)?;
        match self.has_spool {
            true => self.output.checkpoint(&mut self.meter, false, self.watched_until + shift)?,
            false => self.output.flush()?,
        }
        if let Some(health) = self.health_timer.take(&self.meter, now) {
            let mut health = Health { troubles: troubles::all(), knows_its_break: self.knows_its_break, ..health };
            self.output.report(&mut health)?;
            self.exporter.iter().for_each(|exporter| exporter.publish(&self.meter.summary(), &health));
        }
        Ok(())
    }

    pub fn close(mut self) -> Result<()> {
        let until = self.watched_until + self.meter.shift();
        if self.has_spool { self.output.pause(&mut self.meter, until) } else { self.output.finish(&mut self.meter) }
    }
}

impl Worker for CallWorker {
    type Job = Job;

    fn work(&mut self, job: Job) -> Result<()> {
        match job {
            Job::Batch(batch) => {
                self.meter.digest(&batch);
                self.output.take(&mut self.meter)
            }
            Job::Flush(moment) => self.flush(moment),
            Job::End(moment) => self.note_blindness(moment),
        }
    }
}
