//! Standard output and standard error. Unlike `println!`, nothing here panics on a closed pipe.

use std::env;
use std::fmt::Display;
use std::io::{self, ErrorKind, IsTerminal, Write};

use crate::Failure;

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

/// Prints on standard error, whose failure there is nowhere to report.
pub(crate) fn log(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

pub(crate) fn warn(message: &dyn Display) {
    log(&format!("{}: {message}\n", paint("warning", YELLOW)));
}

pub(crate) fn error(message: &dyn Display) {
    log(&format!("{}: {message}\n", paint("error", RED)));
}

const RED: &str = "1;31";
const YELLOW: &str = "1;33";
pub(crate) const BOLD: &str = "1";

/// Whether standard error is a terminal that can redraw a line.
pub(crate) fn is_interactive() -> bool {
    io::stderr().is_terminal() && env::var_os("TERM").is_none_or(|kind| kind != "dumb")
}

/// Text for standard error, in a style if that is a terminal and NO_COLOR does not forbid it.
pub(crate) fn paint(text: &str, style: &str) -> String {
    if is_interactive() && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()) {
        format!("\x1b[{style}m{text}\x1b[0m")
    } else {
        text.to_owned()
    }
}

/// A name from a user, without the control characters that a terminal would obey.
pub(crate) fn printable(name: &str) -> String {
    name.replace(char::is_control, "\u{fffd}")
}
