//! The time limit and the cancellation flag.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::base::{Flow, Halt, Settings, Status};

/// After a halt the best point is still checked, for this long and this share of the time so far.
const GRACE: Duration = Duration::from_millis(600);
const GRACE_SHARE: f64 = 0.06;

/// A clone sees the same limits, from any thread.
#[derive(Clone)]
pub(crate) struct Limits<'a> {
    start: Instant,
    deadline: Option<Instant>,
    cancel: Option<&'a AtomicBool>,
    /// When the solve was first seen to be interrupted.
    interruption: Arc<OnceLock<Instant>>,
}

impl<'a> Limits<'a> {
    /// The clock starts now.
    pub(crate) fn new(settings: &'a Settings) -> Self {
        let start = Instant::now();
        Limits {
            start,
            deadline: settings
                .time_limit
                .and_then(|limit| start.checked_add(limit)),
            cancel: settings.cancel.as_deref(),
            interruption: Arc::default(),
        }
    }

    pub(crate) fn elapsed(&self) -> Duration {
        self.start.elapsed()
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    /// Acts as if the cancellation flag were set.
    pub(crate) fn interrupt(&self) {
        self.interruption.get_or_init(Instant::now);
    }

    /// Why the solve must stop, and since when.
    fn expiry(&self) -> Option<(Status, Instant)> {
        if self.cancel.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            self.interrupt();
        }
        let timed_out = || self.deadline.filter(|&deadline| Instant::now() >= deadline);
        let interrupted = self
            .interruption
            .get()
            .map(|&since| (Status::Interrupted, since));
        interrupted.or_else(|| Some((Status::TimeLimit, timed_out()?)))
    }

    /// Halts on cancellation or at the time limit.
    pub(crate) fn poll(&self) -> Flow {
        self.expiry()
            .map_or(Ok(()), |(status, _)| Err(Halt(status)))
    }

    /// The same a little later, for the work that turns a method's last point into a result.
    pub(crate) fn poll_with_grace(&self) -> Flow {
        let is_over = |&(_, since): &(Status, Instant)| {
            since.elapsed() >= GRACE + (since - self.start).mul_f64(GRACE_SHARE)
        };
        self.expiry()
            .filter(is_over)
            .map_or(Ok(()), |(status, _)| Err(Halt(status)))
    }
}
