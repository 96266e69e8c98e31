//! The `eigencut` command: arguments, files, progress and reports. The mathematics is in the
//! libraries.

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
mod plot;
mod problem;
mod progress;
mod report;
mod solve;
mod terminal;
mod trace;
mod values;

use std::process::ExitCode;

use args::{Arguments, Command};
use clap::Parser;
use eigencut_linalg::simd::Kernel;
use failure::Failure;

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

fn main() -> ExitCode {
    eigencut_linalg::memory::share_one_heap_if_limited();
    let outcome = match csdp::called_by_name() {
        Some(paths) => Ok(Outcome::Csdp(csdp::run(&paths))),
        None => run(Arguments::parse().command),
    };
    match outcome {
        Ok(Outcome::Done) => ExitCode::SUCCESS,
        Ok(Outcome::StoppedShort) => ExitCode::from(1),
        Ok(Outcome::Csdp(code)) => ExitCode::from(code),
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
        Command::Info(arguments) => info::run(&arguments),
        Command::Convert(arguments) => convert::run(&arguments),
        Command::Model(arguments) => model::run(&arguments),
        Command::Csdp(arguments) => Ok(Outcome::Csdp(csdp::run(&arguments.paths))),
        Command::Completions { shell } => {
            terminal::print(&args::completions(shell)).map(|()| Outcome::Done)
        }
    }
}
