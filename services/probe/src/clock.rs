//! A clock that never steps. The wall clock's steps are kept apart, so that they change no call's duration.

use std::time::SystemTime;

use cdr::{Span, Timestamp};
use nix::time::{ClockId, clock_gettime};

use crate::troubles;

/// NTP slews both clocks alike, so even this much is a step.
const STEP: Span = Span::millis(100);

/// Unlike `Instant`, it goes on while the machine is suspended.
fn uptime() -> Span {
    let time = clock_gettime(ClockId::CLOCK_BOOTTIME).map(std::time::Duration::from).unwrap_or_default();
    Span(time.as_micros() as i64)
}

pub struct Clock {
    /// When the machine started, on the steady clock.
    boot: Timestamp,
    /// The wall clock minus the steady one.
    shift: Span,
    /// When its last step was noticed, and the shift before that.
    stepped: (Timestamp, Span),
    now: Timestamp,
}

impl Clock {
    pub fn new(shift: Span) -> Self {
        let now = Timestamp::from(SystemTime::now()) - shift;
        Self { boot: now - uptime(), shift, stepped: (Timestamp::MIN, shift), now }
    }

    pub fn shift(&self) -> Span {
        self.shift
    }

    /// The steady time.
    pub fn now(&mut self) -> Timestamp {
        let before = uptime();
        let wall = Timestamp::from(SystemTime::now());
        let after = uptime();
        let step = wall - self.shift() - (self.boot + after);
        // A thread that was set aside between the readings has learnt nothing.
        if step.0.abs() > STEP.0 && after.0 - before.0 < STEP.0 / 2 {
            self.stepped = (self.boot + after, self.shift);
            self.shift = self.shift + step;
            let way = if step.0 > 0 { "forward" } else { "back" };
            let seconds = step.0.abs() as f64 / 1e6;
            let text = format!(
                "The clock has stepped {way} by {seconds:.1} s. Calls in progress keep the clock of their set-up."
            );
            troubles::incident("clock", &text);
        }
        self.now = self.boot + after;
        self.now
    }

    /// The steady time of a packet that was stamped by the wall clock, before or after its last step.
    pub fn steady(&mut self, stamp: Timestamp) -> Timestamp {
        if (stamp - self.shift() - self.now).0.abs() <= STEP.0 {
            return stamp - self.shift();
        }
        // A packet can have waited, but cannot come from the future.
        let now = self.now() + STEP;
        let readings = [(now, self.shift), self.stepped].into_iter();
        readings.filter_map(|(latest, shift)| Some(stamp - shift).filter(|&at| at <= latest)).max().unwrap_or(self.now)
    }
}
