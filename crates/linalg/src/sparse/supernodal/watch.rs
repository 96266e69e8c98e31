//! How a factorisation ends early.

use std::cell::Cell;
use std::sync::{Mutex, PoisonError};

use crate::Threads;

/// Multiply-adds between two polls: a few milliseconds' worth.
const POLL_WORK: usize = 50_000_000;

/// Whether the caller wants a halt. Any thread may ask.
pub(super) type Halted<'a> = &'a (dyn Fn() -> bool + Sync);

/// Why the work ended. Of two reasons, the lesser is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stop {
    Halted,
    /// The pivot of this step is weak, and has no replacement.
    Pivot(usize),
}

/// Counts one thread's work, and polls at intervals.
pub(super) struct Meter<'a> {
    work: Cell<usize>,
    is_halted: &'a dyn Fn() -> bool,
}

impl<'a> Meter<'a> {
    pub(super) fn new(is_halted: &'a dyn Fn() -> bool) -> Self {
        Self {
            work: Cell::new(0),
            is_halted,
        }
    }

    #[inline(always)]
    pub(super) fn spend(&self, work: usize) -> Result<(), Stop> {
        self.work.set(self.work.get().saturating_add(work));
        if self.work.get() >= POLL_WORK {
            self.work.set(0);
            if (self.is_halted)() {
                return Err(Stop::Halted);
            }
        }
        Ok(())
    }
}

/// [`Threads::for_each`], with a poll before each task. A failure does not cancel the other tasks,
/// so the outcome does not depend on their timing.
pub(super) fn for_each_until<I: IntoIterator<IntoIter: Send>>(
    threads: Threads,
    items: I,
    is_halted: Halted<'_>,
    task: impl Fn(I::Item) -> Result<(), Stop> + Sync,
) -> Result<(), Stop> {
    let least = Mutex::new(None);
    threads.for_each(items, |item| {
        let outcome = match is_halted() {
            true => Err(Stop::Halted),
            false => task(item),
        };
        if let Err(stop) = outcome {
            let mut least = least.lock().unwrap_or_else(PoisonError::into_inner);
            *least = Some(least.map_or(stop, |other| stop.min(other)));
        }
    });
    let least = least.into_inner().unwrap_or_else(PoisonError::into_inner);
    least.map_or(Ok(()), Err)
}
