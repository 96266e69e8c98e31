//! `eigencut check`.

use std::path::PathBuf;

use eigencut_sdp::io;

use crate::files::{Content, Files};
use crate::heartbeat::Heartbeat;
use crate::{Failure, Outcome, json, report, terminal, values};

const EXAMPLES: &str = "\
Example:
  csdp problem.dat-s problem.sol; eigencut check problem.dat-s problem.sol --tol 1e-6";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// An SDPA file, or - for standard input
    problem: PathBuf,
    /// A solution or a certificate of infeasibility, in CSDP's layout
    solution: PathBuf,
    /// The largest DIMACS error of an optimal point
    #[arg(
        long,
        value_name = "T",
        default_value = "1e-7", value_parser = values::tolerance,
        allow_hyphen_values = true
    )]
    tol: f64,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let mut files = Files::default();
    let (problem, point) = (
        files.input(&arguments.problem, Content::Problem)?,
        files.input(&arguments.solution, Content::Solution)?,
    );
    let heartbeat = Heartbeat::start(false);
    let problem = problem.parse(|source| io::read_problem(source))?;
    let point = point.parse(|source| io::read_solution(&problem, source))?;
    heartbeat.begin("checking");
    let verdict = eigencut_sdp::check(&problem, &point, arguments.tol)?;
    drop(heartbeat);
    if arguments.json {
        json::print(&report::verdict_json(&verdict))?;
    } else {
        terminal::print(report::verdict_summary(&verdict).text())?;
    }
    Ok(Outcome::proven_if(verdict.status.is_proven()))
}
