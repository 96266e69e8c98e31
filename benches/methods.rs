//! Every method on the same problems, and Cooper's six variants of SDP-CUT on problems like hers.
//!
//!     cargo bench --bench methods -- compare [SDPA FILE...]
//!     cargo bench --bench methods -- active-set [SDPA FILE...]
//!     cargo bench --bench methods -- cooper

use std::error::Error;
use std::fs::File;
use std::path::Path;
use std::time::Duration;

use eigencut_benches::{arguments, format_seconds, geometric_mean, median_within, random_matrix};
use eigencut_sdp::model::{MatrixInequalities, RandomProblem};
use eigencut_sdp::{
    Block, Derivatives, Event, HessianRepair, LineSearch, Method, Problem, Settings, Solution,
    Solver, Status, io,
};

type Outcome<T> = Result<T, Box<dyn Error>>;

const COMPARED_TOLERANCE: f64 = 1e-4;
const TIME_LIMIT: Duration = Duration::from_secs(5);
/// A shorter solve is repeated for this long.
const SAMPLING: Duration = Duration::from_millis(50);
/// The variables, inequalities and order of each random problem: the span of Cooper's table 2.
const COOPER_SIZES: [(usize, usize, usize); 8] = [
    (3, 3, 9),
    (11, 4, 4),
    (7, 7, 17),
    (17, 10, 14),
    (12, 5, 23),
    (16, 5, 29),
    (19, 4, 33),
    (15, 2, 40),
];

fn main() -> Outcome<()> {
    match arguments().split_first() {
        None => compare(&[])
            .and_then(|()| active_set(&[]))
            .and_then(|()| cooper()),
        Some((table, files)) if table == "active-set" => active_set(files),
        Some((table, files)) if table == "compare" => compare(files),
        Some((table, [])) if table == "cooper" => cooper(),
        Some(_) => Err("expected `compare [FILE...]`, `active-set [FILE...]` or `cooper`".into()),
    }
}

struct Run {
    solution: Solution,
    inner_iterations: usize,
    /// The columns of the model at the end of each round.
    columns: Vec<usize>,
    /// The sum of the dual steps: for the active set, the rounds whose y came from its equations.
    dual_steps: f64,
    seconds: f64,
}

fn measure(problem: &Problem, settings: &Settings) -> Outcome<Run> {
    let solver = || Solver::new(problem.clone(), settings.clone().time_limit(TIME_LIMIT));
    let (mut inner_iterations, mut columns, mut dual_steps) = (0, Vec::new(), 0.0);
    let solution = solver().solve_with(|event| {
        if let Event::Iteration(progress) = event {
            inner_iterations += progress.inner_iterations.unwrap_or(0);
            columns.extend(progress.cuts);
            dual_steps += progress.dual_step.unwrap_or(0.0);
        }
    })?;
    let again = || {
        solver()
            .solve()
            .map_or(f64::NAN, |solution| solution.time.as_secs_f64())
    };
    let seconds = match solution.time < SAMPLING {
        true => median_within(SAMPLING, again),
        false => solution.time.as_secs_f64(),
    };
    Ok(Run {
        solution,
        inner_iterations,
        columns,
        dual_steps,
        seconds,
    })
}

fn print_row(label: &str, cells: impl IntoIterator<Item = String>) {
    let cells: String = cells.into_iter().map(|cell| format!(" {cell} |")).collect();
    println!("| {label} |{cells}");
}

/// A random problem with one block of this order, and those of the files.
fn problems(order: usize, files: &[String]) -> Outcome<Vec<(String, Problem)>> {
    let planted = RandomProblem::new(30, [Block::Dense(order)]).build()?;
    let mut problems = vec![("random".to_owned(), planted.problem)];
    for name in files {
        let file = File::open(name).map_err(|error| format!("{name}: {error}"))?;
        let stem = Path::new(name).file_stem().unwrap_or_default();
        problems.push((stem.display().to_string(), io::read_problem(file)?.value));
    }
    if files.is_empty() {
        println!("No SDPA files were named, so only a random problem is solved.");
    }
    Ok(problems)
}

fn compare(files: &[String]) -> Outcome<()> {
    let problems = problems(20, files)?;
    println!(
        "Time (iterations) to {COMPARED_TOLERANCE:e}, or the largest error left after {TIME_LIMIT:?}"
    );
    print_row("method", problems.iter().map(|(name, _)| name.clone()));

    let base = Settings::default().tolerance(COMPARED_TOLERANCE);
    for &method in Method::ALL.iter().filter(|&&method| method != Method::Auto) {
        let mut rows = vec![(method.to_string(), base.clone().method(method))];
        if method == Method::BlockCuts {
            rows.push((
                format!("{method}, rank 1"),
                base.clone().method(method).max_cut_rank(1),
            ));
        }
        for (label, settings) in rows {
            let cells = problems.iter().map(|(_, problem)| {
                let Run {
                    solution, seconds, ..
                } = measure(problem, &settings)?;
                Ok(match (solution.status, solution.measures.largest_error()) {
                    (Status::Optimal, _) => {
                        format!("{} ({})", format_seconds(seconds), solution.iterations)
                    }
                    (_, Some(error)) => format!("error {error:.0e}"),
                    (status, None) => status.to_string(),
                })
            });
            print_row(&label, cells.collect::<Outcome<Vec<_>>>()?);
        }
    }
    Ok(())
}

/// The size of the active set's model, with the default number of entering eigenvectors and with one.
fn active_set(files: &[String]) -> Outcome<()> {
    let settings = Settings::default()
        .tolerance(COMPARED_TOLERANCE)
        .method(Method::ActiveSet);
    let heads = [
        "m, n",
        "rank of X",
        "columns: median, most",
        "rounds",
        "with y from the equations",
        "with one eigenvector",
    ];
    print_row("problem", heads.map(String::from));
    for (name, problem) in problems(100, files)? {
        let Run {
            solution,
            mut columns,
            dual_steps,
            ..
        } = measure(&problem, &settings)?;
        let single = measure(&problem, &settings.clone().cuts_per_block(1))?.solution;
        let rounds = |solution: &Solution| match solution.status {
            Status::Optimal => solution.iterations.to_string(),
            status => format!("{status} after {}", solution.iterations),
        };
        columns.sort_unstable();
        let column = |k: usize| columns.get(k).copied().unwrap_or(0);
        let cells = [
            format!("{}, {}", problem.constraint_count(), problem.order()),
            solution
                .point
                .x()
                .map_or(0, |x| x.terms().count())
                .to_string(),
            format!(
                "{}, {}",
                column(columns.len() / 2),
                column(columns.len().saturating_sub(1))
            ),
            rounds(&solution),
            dual_steps.to_string(),
            rounds(&single),
        ];
        print_row(&name, cells);
    }
    Ok(())
}

/// Random inequalities I + sum x_i F_i >= 0, so that the origin is inside. Each F_i has no trace,
/// which makes the region bounded.
fn random_inequalities((variables, count, order): (usize, usize, usize)) -> Outcome<Problem> {
    let mut model = MatrixInequalities::minimize(random_matrix(variables, 1, 0).as_slice());
    let identity: Vec<f64> = (0..order * order)
        .map(|k| f64::from(k % (order + 1) == 0))
        .collect();
    for inequality in 0..count {
        let terms = (0..variables).map(|i| {
            let half = random_matrix(order, order, (1 + inequality * variables + i) as u64);
            let mean = (0..order).map(|row| half[(row, row)]).sum::<f64>() / order as f64;
            let entry = |k: usize| {
                half[(k / order, k % order)] + half[(k % order, k / order)]
                    - 2.0 * mean * identity[k]
            };
            (i, (0..order * order).map(entry).collect::<Vec<_>>())
        });
        model.add_matrix(&identity, terms)?;
    }
    Ok(model.build()?)
}

fn cooper() -> Outcome<()> {
    let problems = COOPER_SIZES
        .into_iter()
        .map(random_inequalities)
        .collect::<Outcome<Vec<_>>>()?;
    let default = Settings::default().method(Method::AnalyticCenter);
    let original = default
        .clone()
        .cut_weight(7.0)
        .hessian_repair(HessianRepair::Off);
    let variants = [
        ("exact", original.clone()),
        (
            "bisection",
            original.clone().line_search(LineSearch::Bisection),
        ),
        (
            "Nesterov-Nemirovsky",
            original.clone().line_search(LineSearch::NesterovNemirovsky),
        ),
        ("solves", original.clone().derivatives(Derivatives::Solves)),
        (
            "replace",
            original.clone().hessian_repair(HessianRepair::Replace),
        ),
        ("shift", original.hessian_repair(HessianRepair::Shift)),
        ("defaults", default),
    ];
    print_row(
        "variant",
        ["solved", "cuts", "Newton steps", "time"].map(String::from),
    );
    for (name, settings) in variants {
        let runs = problems
            .iter()
            .map(|problem| measure(problem, &settings))
            .collect::<Outcome<Vec<_>>>()?;
        let mean = |of: fn(&Run) -> f64| geometric_mean(&runs.iter().map(of).collect::<Vec<_>>());
        let solved = runs
            .iter()
            .filter(|run| run.solution.status == Status::Optimal)
            .count();
        print_row(
            name,
            [
                format!("{solved} of {}", runs.len()),
                format!("{:.0}", mean(|run| run.solution.iterations as f64)),
                format!("{:.0}", mean(|run| run.inner_iterations as f64)),
                format_seconds(mean(|run| run.seconds)),
            ],
        );
    }
    Ok(())
}
