//! Standard output and standard error. Unlike `println!`, nothing here panics on a closed pipe.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use console::style;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::Failure;

/// Faster redrawing cannot be read.
const REDRAWS_PER_SECOND: u8 = 10;

/// Prints a result on standard output.
pub(crate) fn print(text: &str) -> Result<(), Failure> {
    let mut stdout = io::stdout().lock();
    match stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush())
    {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Failure::new(format_args!(
            "cannot write standard output: {error}"
        ))),
        _ => Ok(()),
    }
}

/// Prints on standard error, above the live row. A failure has nowhere to be reported.
pub(crate) fn log(text: &str) {
    let write = || drop(io::stderr().write_all(text.as_bytes()));
    match live_row().as_ref().filter(|row| !row.is_finished()) {
        Some(row) => row.suspend(write),
        None => write(),
    }
}

pub(crate) fn warn(message: &dyn Display) {
    let label = style("warning").for_stderr().yellow().bold();
    log(&format!("{label}: {message}\n"));
}

pub(crate) fn error(message: &dyn Display) {
    let label = style("error").for_stderr().red().bold();
    log(&format!("{label}: {message}\n"));
}

/// Text for standard error, in bold if that is a terminal and `NO_COLOR` does not forbid it.
pub(crate) fn bold(text: &str) -> String {
    style(text).for_stderr().bold().to_string()
}

/// Shows a row below the log, in place of the last such row. Only a terminal gets it.
pub(crate) fn show_live_row(text: String) {
    let create = || {
        let target = ProgressDrawTarget::stderr_with_hz(REDRAWS_PER_SECOND);
        // `wide_msg` cuts the row to the terminal's width.
        let style = ProgressStyle::with_template("{wide_msg}").expect("the template is valid");
        ProgressBar::with_draw_target(None, target).with_style(style)
    };
    // One bar serves all rows, since the limit on its redraws starts afresh with a new one.
    let mut live_row = live_row();
    let row = live_row.get_or_insert_with(create);
    row.set_message(text);
    if row.is_finished() {
        row.reset();
    }
}

pub(crate) fn clear_live_row() {
    if let Some(row) = live_row().as_ref().filter(|row| !row.is_finished()) {
        row.finish_and_clear();
    }
}

fn live_row() -> MutexGuard<'static, Option<ProgressBar>> {
    static LIVE_ROW: Mutex<Option<ProgressBar>> = Mutex::new(None);
    LIVE_ROW.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A name from a user, without the control characters that a terminal would obey.
pub(crate) fn printable(name: &str) -> String {
    name.replace(char::is_control, "\u{fffd}")
}
