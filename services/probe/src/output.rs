//! Where records go: standard output, the server, or both.

use std::fmt;
use std::io::{self, Write};
use std::ops::Range;

use anyhow::{Context, Result, ensure};
use cdr::evidence::Trace;
use cdr::health::Health;
use cdr::merge::OrphanBye;
use cdr::text::grouped;
use cdr::{Ping, Timestamp};
use mediation::{Finished, Meter, Summary, Sweep};

use crate::printer::Printer;
use crate::ship::Shipper;
use crate::spool::{Item, Queue};

/// Standard output was closed, as `head` does it. That is no error.
#[derive(Debug)]
pub struct ReaderLeft;

impl fmt::Display for ReaderLeft {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("standard output was closed")
    }
}

impl std::error::Error for ReaderLeft {}

/// A line on standard error. Unlike `eprintln!`, it survives a closed one.
pub fn note(line: impl fmt::Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

pub fn print_summary(summary: &Summary) {
    note(format_args!("{}.", summary.headline()));
    summary.notes().iter().for_each(|line| note(format_args!("  {line}")));
}

pub struct Output {
    pub printer: Option<Printer>,
    pub shipper: Option<Shipper>,
    /// The queue to the spool writer. Live capture has one, because it must not wait for the server or the disk.
    pub queue: Option<Queue>,
}

/// What a meter has finished.
pub struct MeterOutput {
    pings: Vec<Ping>,
    orphan_byes: Vec<(OrphanBye, Trace)>,
    calls: Vec<Finished>,
}

impl MeterOutput {
    pub fn of(meter: &mut Meter) -> Self {
        Self { pings: meter.pings(), orphan_byes: meter.orphan_byes(), calls: meter.calls().collect() }
    }

    pub fn is_empty(&self) -> bool {
        self.pings.is_empty() && self.orphan_byes.is_empty() && self.calls.is_empty()
    }
}

impl Output {
    /// Passes on what the meter has finished.
    pub fn take(&mut self, meter: &mut Meter) -> Result<()> {
        self.write(MeterOutput::of(meter))
    }

    pub fn write(&mut self, MeterOutput { pings, orphan_byes, calls }: MeterOutput) -> Result<()> {
        if let Some(shipper) = &mut self.shipper {
            shipper.add_pings(pings);
            orphan_byes.iter().try_for_each(|(orphan_bye, trace)| shipper.add_orphan_bye(orphan_bye, trace))?;
        }
        for call in &calls {
            self.write_call(call)?;
        }
        self.ship(|_| Ok(()))
    }

    fn write_call(&mut self, (record, trace): &Finished) -> Result<()> {
        self.ship(|shipper| shipper.add(record, trace))?;
        self.print(|printer| printer.record(record))
    }

    /// Sends the batch on if that makes it full.
    fn ship(&mut self, add: impl FnOnce(&mut Shipper) -> Result<()>) -> Result<()> {
        let Some(shipper) = &mut self.shipper else { return Ok(()) };
        add(shipper)?;
        if shipper.is_full() { self.send_batch() } else { Ok(()) }
    }

    fn send_batch(&mut self) -> Result<()> {
        let Some(shipper) = &mut self.shipper else { return Ok(()) };
        match (shipper.take_batch()?, &self.queue) {
            (Some(batch), Some(queue)) => queue.send(Item::Batch(batch)),
            (Some(batch), None) => shipper.hand_over(batch)?,
            (None, _) => {}
        }
        Ok(())
    }

    pub fn report(&mut self, health: &mut Health) -> Result<()> {
        self.ship(|shipper| shipper.report(health))
    }

    pub fn report_blind(&mut self, time: Range<Timestamp>) -> Result<()> {
        self.ship(|shipper| shipper.add_blind_time(&time))
    }

    /// Holds nothing back for a fuller buffer or batch.
    pub fn flush(&mut self) -> Result<()> {
        self.send_batch()?;
        self.print(Printer::flush)
    }

    /// Queues a checkpoint behind all that the meter has finished. One that is not whole is skipped while the queue is full.
    pub fn checkpoint(&mut self, meter: &mut Meter, is_whole: bool, watched_until: Timestamp) -> Result<()> {
        self.take(meter).and_then(|()| self.flush())?;
        let Some(queue) = self.queue.as_ref().filter(|queue| is_whole || queue.has_capacity()) else { return Ok(()) };
        let sweep = match (is_whole, queue.has_missed()) {
            (true, _) => Sweep::Whole,
            (false, true) => Sweep::Again,
            (false, false) => Sweep::Slow,
        };
        let checkpoint = meter.checkpoint(sweep).map_err(anyhow::Error::msg)?;
        queue.send(Item::Checkpoint { checkpoint, begins_sweep: sweep != Sweep::Slow, watched_until });
        Ok(())
    }

    fn print(&mut self, write: impl FnOnce(&mut Printer) -> io::Result<()>) -> Result<()> {
        match self.printer.as_mut().map_or(Ok(()), write) {
            // The server still has to get everything.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe && self.shipper.is_some() => self.printer = None,
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => return Err(ReaderLeft.into()),
            written => written.context("cannot write to standard output")?,
        }
        Ok(())
    }

    /// Leaves the open calls to the next start. The server gets those that are up as they stand, in case there is none.
    pub fn pause(mut self, meter: &mut Meter, watched_until: Timestamp) -> Result<()> {
        let mut up = 0;
        let shipped = meter.pause().try_for_each(|(record, trace)| {
            up += u64::from(record.has(cdr::Flag::NoBye));
            self.ship(|shipper| shipper.add(&record, &trace))
        });
        let written = shipped.and_then(|()| self.checkpoint(meter, true, watched_until));
        if up > 0 {
            note(format_args!("{} calls are up. The next start on this spool goes on with them.", grouped(up)));
        }
        self.close(meter, written)
    }

    /// Closes the calls that are still open.
    pub fn finish(mut self, meter: &mut Meter) -> Result<()> {
        let written = self.take(meter).and_then(|()| meter.finishing().try_for_each(|call| self.write_call(&call)));
        let written = written.and_then(|()| self.flush());
        self.close(meter, written)
    }

    /// Prints the summary, and waits for the disk and the server.
    fn close(self, meter: &Meter, written: Result<()>) -> Result<()> {
        if written.is_ok() {
            print_summary(&meter.summary());
        }
        let (lost, is_kept) = self.queue.map_or(Ok((0, true)), Queue::finish)?;
        self.shipper.map_or(Ok(()), Shipper::finish)?;
        ensure!(
            lost == 0,
            "{} records were lost, because the backlog was full: the server was away, or the spool's disk too slow; see --spool",
            grouped(lost)
        );
        ensure!(is_kept, "the spool could not be written, so it lacks the latest state of the calls that are up");
        written
    }
}
