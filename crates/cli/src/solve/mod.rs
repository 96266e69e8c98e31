//! `eigencut solve`.

mod ignored;
mod job;
mod options;
mod outputs;
mod start;

use std::path::PathBuf;
use std::time::Instant;

use eigencut_linalg::simd::Kernel;
use eigencut_sdp::{Event, Method};
use job::Job;
pub(crate) use options::Given;
use options::Options;
use outputs::{Outputs, Paths};
use start::Start;

use crate::files::{self, Content, Files};
use crate::heartbeat::Heartbeat;
use crate::problem::Stated;
use crate::progress::Table;
use crate::{Failure, Outcome, interrupt, json, report, terminal};

const FILES: &str = "Files";
const REPORTS: &str = "Reports";
const EXAMPLES: &str = "\
Examples:
  eigencut solve problem.dat-s --solution problem.sol
  eigencut solve problem.dat-s.gz --method cutting-plane --tol 1e-4 --time-limit 60 --json
  eigencut solve problem.mat --solution answer.mat
  eigencut solve examples/facilities.cbf --integer
  eigencut solve examples/young.dat-s --method classic --plot young.svg

The first Ctrl-C stops with the best point so far, and writes the files.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// An SDPA, CBF or SeDuMi .mat file, plain or gzipped; - is standard input
    problem: PathBuf,
    #[command(flatten)]
    options: Options,

    #[command(flatten)]
    outputs: Paths,
    /// Start from a saved state, or from a solution file
    #[arg(long, value_name = "FILE", help_heading = FILES)]
    warm_start: Option<PathBuf>,

    /// Print one JSON object in place of the summary
    #[arg(long, help_heading = REPORTS)]
    json: bool,
    /// Show no progress; warnings and the result are still printed
    #[arg(long, short, conflicts_with = "verbose", help_heading = REPORTS)]
    quiet: bool,
    /// Show every iteration, and the time by phase
    #[arg(long, short, help_heading = REPORTS)]
    verbose: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let clock = Instant::now();
    let mut files = Files::default();
    if arguments.json {
        files.reserve_stdout();
    }
    let problem = files.input(&arguments.problem, Content::Problem)?;
    let start = arguments
        .warm_start
        .as_ref()
        .map(|path| Start::open(path, &mut files))
        .transpose()?;
    let old_state = start.as_ref().and_then(Start::state_path);
    let mut outputs = Outputs::claim(&arguments.outputs, &mut files, old_state)?;
    let settings = arguments.options.settings();
    let is_auto = arguments.options.method == Method::Auto;
    if !is_auto {
        let tree = settings.get_integer().then_some(Method::BranchAndCut);
        let mut methods: Vec<_> = tree.into_iter().chain([arguments.options.method]).collect();
        methods.dedup();
        ignored::warn(arguments, &methods);
    }

    let heartbeat = Heartbeat::start(arguments.quiet);
    let (problem, integers) = match settings.get_integer() {
        true => Stated::read_with_integers(problem)?,
        false => (Stated::read(problem)?, Vec::new()),
    };
    let (mut sizes, mut notation) = (problem.sizes(), problem.notation());
    if !integers.is_empty() {
        sizes += &format!(", {}", report::counted(integers.len(), "integer variable"));
        notation = notation.of_search();
        if arguments.options.reduce_rank {
            terminal::warn(&"--reduce-rank is ignored by branch-and-cut, whose point has no X");
        }
    }
    outputs.admit(&problem)?;
    let mut job = Job::new(problem, integers)?;
    start.map(|start| start.apply(&mut job)).transpose()?;
    let reading = clock.elapsed();
    let name = files::input_name(&arguments.problem);
    if !arguments.quiet {
        heartbeat.print(&format!("{name}: {sizes}"));
    }

    let settings = settings.cancel_flag(interrupt::flag()?);
    let mut table = (!arguments.quiet).then(|| Table::new(&heartbeat, notation, arguments.verbose));
    let (mut methods, mut warnings) = (Vec::new(), Vec::new());
    heartbeat.begin("presolving");
    let solved = job.solve(settings, |event| {
        table.iter_mut().for_each(|table| table.observe(event));
        outputs.observe(event, &notation);
        match event {
            Event::Started { method, .. } if !methods.contains(method) => methods.push(*method),
            Event::Warning { message, .. } => warnings.push(message.to_string()),
            _ => (),
        }
    })?;
    let solution = solved.answer();
    heartbeat.keep_live_row();
    warnings.dedup();
    warnings.iter().for_each(|warning| terminal::warn(warning));
    // Only now is it known which methods `auto` has needed.
    if is_auto && !methods.is_empty() {
        ignored::warn(arguments, &methods);
    }
    if arguments.verbose {
        terminal::log(&report::phases(reading, &solution));
        terminal::log(&format!("kernel: {}\n", Kernel::active().name()));
    }

    heartbeat.begin("writing");
    let written = outputs.write(&name, &solved, &notation);
    drop(heartbeat);
    if arguments.json {
        json::print(&report::solution_json(&solution, &notation))?;
    } else if outputs.use_stdout() {
        terminal::log(report::solution_summary(&solution, &notation).text());
    } else {
        terminal::print(report::solution_summary(&solution, &notation).text())?;
    }
    written?;
    Ok(Outcome::proven_if(solution.status.is_proven()))
}
