//! The `eigencut` command: arguments, files, progress and reports. The mathematics is in the
//! libraries.

#![forbid(unsafe_code)]

mod args;
mod check;
mod failure;
mod files;
mod interrupt;
mod json;
mod lp;
mod progress;
mod report;
mod solve;
mod terminal;

use std::process::ExitCode;

use args::{Arguments, Command};
use clap::Parser;
use eigencut_linalg::simd::Kernel;
use failure::Failure;

/// How a command that ran has ended.
#[derive(Clone, Copy)]
enum Outcome {
    /// With a proven answer, or with its job done.
    Done,
    /// At a limit, or short of the tolerance.
    StoppedShort,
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

fn main() -> ExitCode {
    match run(Arguments::parse().command) {
        Ok(Outcome::Done) => ExitCode::SUCCESS,
        Ok(Outcome::StoppedShort) => ExitCode::from(1),
        Err(failure) => {
            terminal::error(&failure);
            ExitCode::from(2)
        }
    }
}

fn run(command: Command) -> Result<Outcome, Failure> {
    Kernel::requested()?;
    match command {
        Command::Solve(arguments) => solve::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Lp(arguments) => lp::run(&arguments),
    }
}
