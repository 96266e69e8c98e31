//! Runs work on other threads, without the GIL, while the calling thread serves Python.
//!
//! Only Python's main thread sees Ctrl-C, and a notebook sends output to the cell of the thread that
//! prints it. So the work never touches Python: it sends messages to its caller.

use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

use pyo3::prelude::*;

use crate::{errors, pool};

/// How often the caller looks for signals: faster than a person notices.
const SIGNAL_PERIOD: Duration = Duration::from_millis(50);

/// What the work returned, and the exception that cut it short, if any.
pub(crate) type Ending<T> = (T, Option<PyErr>);

/// Runs `work`, and calls `serve` for each message that it sends. An exception from `serve` or from a
/// signal handler sets `cancel`, and later messages are dropped. The end of the channel marks the end of
/// the work, so no copy of the sender may outlive it.
pub(crate) fn run<T: Send, Message: Send>(
    py: Python<'_>,
    threads: Option<NonZeroUsize>,
    cancel: &AtomicBool,
    work: impl FnOnce(&Sender<Message>) -> PyResult<T> + Send,
    mut serve: impl FnMut(Message) -> PyResult<()>,
) -> PyResult<Ending<T>> {
    let (sender, mut receiver) = mpsc::channel();
    let (mut outcome, mut exception) = (None, None);
    pool::lend(threads, |pool| {
        pool.in_place_scope(|scope| {
            scope.spawn(|_| {
                outcome = Some(guarded(|| work(&sender)));
                drop(sender);
            });
            loop {
                let receiver = &mut receiver;
                let message = match py.detach(move || receiver.recv_timeout(SIGNAL_PERIOD)) {
                    Ok(message) => Some(message),
                    Err(RecvTimeoutError::Timeout) => None,
                    Err(RecvTimeoutError::Disconnected) => return Ok(()),
                };
                if exception.is_none() {
                    let served = message.map_or(Ok(()), &mut serve);
                    exception = served.and_then(|()| py.check_signals()).err();
                    cancel.fetch_or(exception.is_some(), Ordering::Relaxed);
                }
            }
        })
    })?;
    match outcome.expect("the scope has waited for the work") {
        Ok(value) => Ok((value, exception)),
        Err(error) => Err(exception.unwrap_or(error)),
    }
}

/// Runs `work` that is short and may use rayon, without the GIL.
pub(crate) fn pooled<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> PyResult<T> + Send,
) -> PyResult<T> {
    pool::lend(None, |pool| detached(py, || pool.install(work)))
}

/// Runs `work` that is short and does not use rayon on the calling thread, without the GIL.
pub(crate) fn detached<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> PyResult<T> + Send,
) -> PyResult<T> {
    py.detach(|| guarded(work))
}

/// Runs `work`, and makes an exception of a panic.
pub(crate) fn guarded<T>(work: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(errors::of_panic(&*panic)))
}
