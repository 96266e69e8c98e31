//! The `eigencut` command: arguments, files, progress and reports. The mathematics is in the
//! libraries.
//!
//! This is a library only so that the Python package can hold the same command. It is no part of
//! eigencut's interface.

#![forbid(unsafe_code)]

mod args;
mod census;
mod check;
mod convert;
mod csdp;
mod failure;
mod files;
mod heartbeat;
mod info;
mod interrupt;
mod json;
mod lp;
mod model;
mod narration;
mod plot;
mod problem;
mod progress;
mod report;
mod solve;
mod terminal;
mod trace;
mod values;

use std::ffi::OsString;

use args::{Arguments, Command};
use clap::Parser;
use eigencut_linalg::simd::Kernel;
use failure::Failure;
pub use narration::solve_aloud;

/// How a command that ran has ended.
#[derive(Clone, Copy)]
enum Outcome {
    /// With an answer, or with its job done.
    Done,
    /// At a limit, or short of the tolerance.
    StoppedShort,
    /// With one of the exit codes of CSDP.
    Csdp(u8),
}

impl Outcome {
    fn proven_if(is_proven: bool) -> Self {
        if is_proven {
            Outcome::Done
        } else {
            Outcome::StoppedShort
        }
    }
}

/// Runs a command line, whose first word is the program's name, and returns its exit status. It takes
/// over the process: it handles signals, and exits by itself after `--help` or bad usage.
pub fn main(words: Vec<OsString>) -> u8 {
    eigencut_linalg::memory::share_one_heap_if_limited();
    let outcome = match csdp::called_by_name(&words) {
        Some(paths) => Ok(Outcome::Csdp(csdp::run(&paths))),
        None => run(Arguments::parse_from(words).command),
    };
    match outcome {
        Ok(Outcome::Done) => 0,
        Ok(Outcome::StoppedShort) => 1,
        Ok(Outcome::Csdp(code)) => code,
        Err(failure) => {
            terminal::error(&failure);
            2
        }
    }
}

fn run(command: Command) -> Result<Outcome, Failure> {
    Kernel::requested()?;
    match command {
        Command::Solve(arguments) => solve::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Lp(arguments) => lp::run(&arguments),
        Command::Info(arguments) => info::run(&arguments),
        Command::Convert(arguments) => convert::run(&arguments),
        Command::Model(arguments) => model::run(&arguments),
        Command::Csdp(arguments) => Ok(Outcome::Csdp(csdp::run(&arguments.paths))),
        Command::Completions { shell } => {
            terminal::print(&args::completions(shell)).map(|()| Outcome::Done)
        }
    }
}
