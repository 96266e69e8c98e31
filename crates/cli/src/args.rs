//! The commands, and the parsers of values that several of them take.

use std::time::Duration;

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;

use crate::{check, csdp, info, lp, model, solve};

const EXAMPLES: &str = "\
Examples:
  eigencut solve problem.dat-s --solution problem.sol
  eigencut check problem.dat-s problem.sol
  eigencut model maxcut graph.txt | eigencut solve - --tol 1e-4

Exit status: 0 for a proven answer, infeasibility included; 1 for stopping short of one;
2 for bad usage or input.";

/// Solves semidefinite programs, with checked answers and proven bounds
#[derive(Parser)]
#[command(name = "eigencut", version, after_help = EXAMPLES)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Solve a problem in an SDPA file
    Solve(Box<solve::Arguments>),
    /// Measure a solution file, from any solver, against its problem
    Check(check::Arguments),
    /// Solve a linear program in an MPS file
    Lp(lp::Arguments),
    /// Show a problem's sizes, what presolve finds, and the memory that each method needs
    Info(info::Arguments),
    /// Write an SDPA file from a graph, from ellipsoids, or at random
    Model(model::Arguments),
    /// Stand in for the csdp program
    Csdp(csdp::Arguments),
    /// Print a script that completes commands and options in a shell
    #[command(after_help = "Example:\n  source <(eigencut completions bash)")]
    Completions {
        /// The shell
        shell: Shell,
    },
}

/// The completion script for a shell.
pub(crate) fn completions(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "eigencut", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

/// Parses a tolerance, so that a bad one is refused before a large file is read.
pub(crate) fn tolerance(text: &str) -> Result<f64, &'static str> {
    match text.parse::<f64>() {
        Ok(tolerance) if tolerance > 0.0 && tolerance < 1.0 => Ok(tolerance),
        _ => Err("expected a number between 0 and 1, such as 1e-6"),
    }
}

/// Parses a time limit. One too long to represent is no limit.
pub(crate) fn seconds(text: &str) -> Result<Duration, &'static str> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds >= 0.0 => {
            Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
        }
        _ => Err("expected a number of seconds, zero or more"),
    }
}

/// Parses a size such as `500M` or `1.5GB`, in powers of 1000. A bare number is in megabytes.
pub(crate) fn bytes(text: &str) -> Result<u64, &'static str> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = match text[number.len()..].to_ascii_uppercase().as_str() {
        "K" | "KB" => 1e3,
        "" | "M" | "MB" => 1e6,
        "G" | "GB" => 1e9,
        "T" | "TB" => 1e12,
        _ => f64::NAN,
    };
    match number.trim().parse::<f64>() {
        Ok(count) if count * unit > 0.0 => Ok((count * unit) as u64),
        _ => Err("expected a size such as 500M or 4G"),
    }
}
