//! `eigencut check`.

use std::path::PathBuf;

use eigencut_sdp::{conic, io};

use crate::files::{Content, Files};
use crate::heartbeat::Heartbeat;
use crate::problem::Stated;
use crate::{Failure, Outcome, json, report, terminal, values};

const EXAMPLES: &str = "\
Example:
  csdp problem.dat-s problem.sol; eigencut check problem.dat-s problem.sol --tol 1e-6";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// An SDPA, CBF or SeDuMi .mat file, or - for standard input
    problem: PathBuf,
    /// A solution or a certificate of infeasibility, as `solve --solution` writes it for such a problem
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
    let problem = Stated::read(problem)?;
    let notation = problem.notation();
    let verdict = match problem {
        Stated::Sdpa(problem) => {
            let point = point.parse(|source| io::read_solution(&problem, source))?;
            heartbeat.begin("checking");
            eigencut_sdp::check(&problem, &point, arguments.tol)?
        }
        Stated::Conic(problem) => {
            let point = problem.read_solution(point)?;
            heartbeat.begin("checking");
            conic::check(problem.file.model(), &point, arguments.tol)?
        }
    };
    drop(heartbeat);
    if arguments.json {
        json::print(&report::verdict_json(&verdict, &notation))?;
    } else {
        terminal::print(report::verdict_summary(&verdict, &notation).text())?;
    }
    Ok(Outcome::proven_if(verdict.status.is_proven()))
}
