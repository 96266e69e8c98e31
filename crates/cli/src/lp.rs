//! `eigencut lp`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use eigencut_sdp::io::Scientific;
use eigencut_simplex::mps::{self, Program};
use eigencut_simplex::{BasisStatus, Proof, Settings, Solution, Status};
use serde::Serialize;

use crate::files::{self, Content, Files};
use crate::heartbeat::Heartbeat;
use crate::report::Summary;
use crate::{Failure, Outcome, interrupt, json, terminal, values};

const EXAMPLES: &str = "\
Examples:
  eigencut lp model.mps --solution model.tsv
  eigencut lp model.mps.gz --time-limit 60 --json";

/// How often the progress is shown. A solve that takes less shows none.
const PROGRESS_INTERVAL: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// An MPS file, fixed or free, plain or gzipped; - is standard input
    model: PathBuf,
    /// Write the values, duals and basis, and any certificate, as a tab-separated table
    #[arg(long, value_name = "FILE")]
    solution: Option<PathBuf>,
    /// The primal and dual feasibility tolerance
    #[arg(
        long,
        value_name = "T",
        default_value = "1e-8",
        allow_hyphen_values = true
    )]
    tol: f64,
    /// Stop after this much wall time, reading included
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds, allow_hyphen_values = true)]
    time_limit: Option<Duration>,
    /// Stop after this many pivots
    #[arg(long, value_name = "N")]
    max_iterations: Option<u64>,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = values::threads())]
    threads: Option<u16>,
    /// Show no progress; warnings and the result are still printed
    #[arg(long, short)]
    quiet: bool,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let clock = Instant::now();
    let mut files = Files::default();
    if arguments.json {
        files.reserve_stdout();
    }
    let model = files.input(&arguments.model, Content::LinearProgram)?;
    let solution_file = files.optional_output(arguments.solution.as_ref())?;
    let heartbeat = Heartbeat::start(arguments.quiet);
    let program = model.read(|source| mps::read(source))?;
    for warning in program.warnings() {
        terminal::warn(&format_args!(
            "{}: {warning}",
            files::input_name(&arguments.model)
        ));
    }

    let pivots = Arc::new(AtomicU64::new(0));
    let mut settings = Settings::default()
        .primal_tolerance(arguments.tol)
        .dual_tolerance(arguments.tol)
        .iteration_limit(arguments.max_iterations.unwrap_or(u64::MAX))
        .cancellation(interrupt::flag()?)
        .pivot_counter(Arc::clone(&pivots))
        .proof(Proof::Status);
    if let Some(deadline) = (arguments.time_limit).and_then(|limit| clock.checked_add(limit)) {
        settings = settings.deadline(deadline);
    }
    // To rayon, 0 means one thread for each core.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(arguments.threads.map_or(0, usize::from))
        .build()
        .map_err(|error| Failure::new(format_args!("cannot start the threads: {error}")))?;

    heartbeat.begin("solving");
    let start = Instant::now();
    let show_progress = || {
        if !arguments.quiet {
            let (pivots, seconds) = (
                pivots.load(Ordering::Relaxed),
                start.elapsed().as_secs_f64(),
            );
            heartbeat.show(format!("{pivots:9} pivots {seconds:9.1} s"));
        }
    };
    let solution = watch(&pool, || program.solve(&settings), show_progress)?;
    let seconds = start.elapsed().as_secs_f64();

    heartbeat.keep_live_row();
    heartbeat.begin("writing");
    let written = solution_file
        .as_ref()
        .map(|file| file.write(|sink| write_table(&program, &solution, sink)));
    drop(heartbeat);
    if arguments.json {
        json::print(&Report::new(&solution, seconds))?;
    } else if solution_file.is_some_and(|file| file.is_stdout()) {
        terminal::log(summary(&solution, seconds).text());
    } else {
        terminal::print(summary(&solution, seconds).text())?;
    }
    written.transpose()?;
    let is_proven = matches!(
        solution.status(),
        Status::Optimal | Status::Infeasible | Status::Unbounded
    );
    Ok(Outcome::proven_if(is_proven))
}

/// Runs `work` in the pool, and calls `tick` at intervals until it is done.
fn watch<T: Send>(pool: &rayon::ThreadPool, work: impl FnOnce() -> T + Send, tick: impl Fn()) -> T {
    let (sender, receiver) = mpsc::channel();
    let result = pool.in_place_scope(|scope| {
        scope.spawn(move |_| drop(sender.send(work())));
        loop {
            match receiver.recv_timeout(PROGRESS_INTERVAL) {
                Err(RecvTimeoutError::Timeout) => tick(),
                result => break result,
            }
        }
    });
    result.expect("the scope passes a panic on")
}

/// The objective of any other point could be mistaken for an answer.
fn optimum(solution: &Solution) -> Option<f64> {
    (solution.status() == Status::Optimal).then(|| solution.objective())
}

/// The JSON report.
#[derive(Serialize)]
struct Report {
    status: &'static str,
    verified: bool,
    reason: Option<String>,
    objective: Option<f64>,
    dual_bound: Option<f64>,
    iterations: u64,
    seconds: f64,
}

impl Report {
    fn new(solution: &Solution, seconds: f64) -> Self {
        Report {
            status: solution.status().as_str(),
            verified: solution.verified(),
            reason: solution.reason().map(|reason| reason.to_string()),
            objective: optimum(solution),
            dual_bound: solution.dual_bound(),
            iterations: solution.iterations(),
            seconds,
        }
    }
}

fn summary(solution: &Solution, seconds: f64) -> Summary {
    let mut summary = Summary::default();
    summary.line("status", solution.status());
    summary.line("verified", if solution.verified() { "yes" } else { "no" });
    if let Some(reason) = solution.reason() {
        summary.line("reason", reason);
    }
    let dual_bound = solution
        .dual_bound()
        .filter(|_| solution.status() != Status::Infeasible);
    for (label, value) in [("objective", optimum(solution)), ("dual bound", dual_bound)] {
        if let Some(value) = value {
            summary.line(label, format_args!("{:.10}", Scientific(value)));
        }
    }
    summary.line("iterations", solution.iterations());
    summary.line("seconds", format_args!("{seconds:.3}"));
    summary
}

/// One line for each column, then for each row. Numbers have the digits to be read back exactly.
fn write_table(program: &Program, solution: &Solution, sink: &mut dyn Write) -> io::Result<()> {
    writeln!(sink, "# eigencut lp solution, format 1")?;
    writeln!(sink, "# status {}", solution.status())?;
    if let Some(objective) = optimum(solution) {
        writeln!(sink, "# objective {objective:?}")?;
    }
    writeln!(sink, "kind\tname\tbasis\tvalue\tdual\tray")?;
    let basis = solution.basis();
    let columns = (
        basis.columns(),
        solution.values(),
        solution.reduced_costs(),
        solution.unbounded_direction(),
    );
    let rows = (
        basis.rows(),
        solution.row_activities(),
        solution.row_duals(),
        solution.farkas_ray(),
    );
    for (kind, names, (statuses, values, duals, ray)) in [
        ("column", program.column_names(), columns),
        ("row", program.row_names(), rows),
    ] {
        for (i, name) in names.iter().enumerate() {
            let place = match statuses[i] {
                BasisStatus::Basic => "basic",
                BasisStatus::AtLower => "lower",
                BasisStatus::AtUpper => "upper",
                BasisStatus::Free => "free",
            };
            let ray = ray.map_or(0.0, |ray| ray[i]);
            writeln!(
                sink,
                "{kind}\t{name}\t{place}\t{:?}\t{:?}\t{ray:?}",
                values[i], duals[i]
            )?;
        }
    }
    Ok(())
}
