//! A sign of life on standard error, whenever a command has printed nothing for five seconds.
//!
//! It comes from a thread of its own, so it does not depend on how long an iteration takes.

use std::fmt::Display;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::terminal;

/// After this long, a user starts to wonder whether the program hangs.
const MAX_SILENCE: Duration = Duration::from_secs(5);
/// Ample for printing a line. The default would count against `ulimit -v`.
const STACK_BYTES: usize = 1 << 17;

/// Beats until it is dropped.
pub(crate) struct Heartbeat {
    state: Arc<Mutex<State>>,
    /// Dropping the sender ends the thread.
    thread: Option<(Sender<()>, JoinHandle<()>)>,
}

struct State {
    task: String,
    task_start: Instant,
    /// The latest row of a table, if it has not been printed for good.
    live_row: Option<String>,
    last_line: Instant,
    /// What takes the lines in place of standard error.
    sink: Option<Sink>,
}

type Sink = Box<dyn FnMut(&str) + Send>;

impl Heartbeat {
    /// One that prints no signs of life if `is_quiet`. The first task is reading.
    pub(crate) fn start(is_quiet: bool) -> Self {
        Self::with_state(State::new(Instant::now()), is_quiet)
    }

    /// One that hands its lines to `sink`, and leaves the terminal alone.
    pub(crate) fn redirected(sink: impl FnMut(&str) + Send + 'static) -> Self {
        let state = State {
            sink: Some(Box::new(sink)),
            ..State::new(Instant::now())
        };
        Self::with_state(state, false)
    }

    fn with_state(state: State, is_quiet: bool) -> Self {
        let state = Arc::new(Mutex::new(state));
        let (sender, receiver) = mpsc::channel();
        let shared = Arc::clone(&state);
        let beat = move || {
            let mut wait = MAX_SILENCE;
            while receiver.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                let mut state = lock(&shared);
                if let Some(line) = state.due_line(Instant::now()) {
                    state.print(&line);
                }
                wait = MAX_SILENCE.saturating_sub(state.last_line.elapsed());
            }
        };
        // A system that has no thread to spare can still do the work.
        let spawn = || {
            thread::Builder::new()
                .stack_size(STACK_BYTES)
                .spawn(beat)
                .ok()
        };
        let thread = (!is_quiet).then(spawn).flatten();
        Heartbeat {
            state,
            thread: thread.map(|thread| (sender, thread)),
        }
    }

    /// Names what the command does from now on, as in "presolving".
    pub(crate) fn begin(&self, task: impl Display) {
        let mut state = lock(&self.state);
        (state.task, state.task_start) = (task.to_string(), Instant::now());
    }

    /// Prints a line for good, in place of the live row.
    pub(crate) fn print(&self, line: &str) {
        lock(&self.state).print(line);
    }

    /// The same, in bold on a terminal.
    pub(crate) fn print_heading(&self, line: &str) {
        let mut state = lock(&self.state);
        match state.sink {
            Some(_) => state.print(line),
            None => state.print(&terminal::bold(line)),
        }
    }

    /// Shows a row on a terminal until the next replaces it. If the log falls silent meanwhile, the
    /// row is printed for good.
    pub(crate) fn show(&self, row: String) {
        let mut state = lock(&self.state);
        if state.sink.is_none() {
            terminal::show_live_row(row.clone());
        }
        state.live_row = Some(row);
    }

    /// Prints the live row for good, if there is one.
    pub(crate) fn keep_live_row(&self) {
        let mut state = lock(&self.state);
        if let Some(row) = state.live_row.take() {
            state.print(&row);
        }
    }
}

impl Drop for Heartbeat {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.thread.take() {
            drop(sender);
            let _ = thread.join();
        }
        self.keep_live_row();
    }
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

impl State {
    fn new(now: Instant) -> Self {
        State {
            task: "reading".to_owned(),
            task_start: now,
            live_row: None,
            last_line: now,
            sink: None,
        }
    }

    /// What to print if the silence has lasted too long: news if there is any.
    fn due_line(&self, now: Instant) -> Option<String> {
        let seconds = (now - self.task_start).as_secs();
        let no_news = || format!("  ... still {} ({seconds} s)", self.task);
        (now - self.last_line >= MAX_SILENCE).then(|| self.live_row.clone().unwrap_or_else(no_news))
    }

    fn print(&mut self, line: &str) {
        if let Some(sink) = &mut self.sink {
            sink(line);
        } else {
            terminal::clear_live_row();
            terminal::log(&format!("{line}\n"));
        }
        (self.live_row, self.last_line) = (None, Instant::now());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_silence_is_broken_by_the_live_row_or_else_by_the_task() {
        let start = Instant::now();
        let mut state = State::new(start);
        assert_eq!(state.due_line(start + MAX_SILENCE / 2), None);
        let late = start + 2 * MAX_SILENCE;
        assert_eq!(state.due_line(late).unwrap(), "  ... still reading (10 s)");
        state.live_row = Some("51 0.25".to_owned());
        assert_eq!(state.due_line(late).unwrap(), "51 0.25");
    }
}
