//! The list of commands. Each command declares its own options.

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;

use crate::{check, convert, csdp, info, lp, model, solve};

const EXAMPLES: &str = "\
Examples:
  eigencut solve problem.dat-s --solution problem.sol
  eigencut check problem.dat-s problem.sol
  eigencut model maxcut graph.txt | eigencut solve - --tol 1e-4

Exit status: 0 for an answer, infeasibility included; 1 for stopping short of one;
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
    /// Solve a problem in an SDPA, CBF or SeDuMi .mat file
    Solve(Box<solve::Arguments>),
    /// Measure a solution file, from any solver, against its problem
    Check(check::Arguments),
    /// Solve a linear program in an MPS file
    Lp(lp::Arguments),
    /// Show a problem's sizes, what presolve finds, and the memory that each method needs
    Info(info::Arguments),
    /// Write a problem as SDPA or CBF
    Convert(convert::Arguments),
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
