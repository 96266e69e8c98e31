//! Branch and cut over LPs, beside the same tree over cold interior-point solves.
//!
//!     cargo bench --bench integer -- [--threads N] [--limit SECONDS] FILE...
//!
//! The files are SDPA or CBF problems with integer variables, and are solved to 1e-5.

use std::fs::File;
use std::path::Path;
use std::time::Duration;

use eigencut_benches::{arguments, format_seconds, geometric_mean};
use eigencut_sdp::conic::{Model, Solution, Solver};
use eigencut_sdp::{Event, Method, Settings, io};

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

const TOLERANCE: f64 = 1e-5;
const DEFAULT_LIMIT: Duration = Duration::from_secs(60);

fn main() -> Outcome<()> {
    let mut settings = Settings::default()
        .integer(true)
        .tolerance(TOLERANCE)
        .time_limit(DEFAULT_LIMIT);
    let (mut words, mut files) = (arguments().into_iter(), Vec::new());
    while let Some(word) = words.next() {
        let mut value = || words.next().ok_or(format!("{word} needs a value"));
        match word.as_str() {
            "--threads" => settings = settings.threads(value()?.parse()?),
            "--limit" => settings = settings.time_limit(Duration::from_secs(value()?.parse()?)),
            _ => files.push(word),
        }
    }
    if files.is_empty() {
        println!("name some SDPA or CBF files with integer variables");
        return Ok(());
    }
    println!(
        "| Problem | Time | Nodes | Pivots a node | Time a node | Interior point: time | Nodes | Ratio |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    let mut ratios = Vec::new();
    for file in files {
        let model = io::read_model(File::open(&file)?)?.value;
        let (cuts, pivots) = solve(&model, settings.clone())?;
        let (interior, _) = solve(&model, settings.clone().method(Method::InteriorPoint))?;
        let values = [&cuts, &interior].map(|solution| solution.measures.primal_objective);
        if let ([Some(one), Some(other)], true) = (
            values,
            cuts.status.is_proven() && interior.status.is_proven(),
        ) && (one - other).abs() > 2.0 * TOLERANCE * (1.0 + one.abs() + other.abs())
        {
            return Err(format!("{file}: the optima {one} and {other} disagree").into());
        }
        let [nodes, interior_nodes] =
            [&cuts, &interior].map(|solution| solution.nodes.unwrap_or(0));
        let ratio = interior.time.as_secs_f64() / cuts.time.as_secs_f64();
        ratios.push(ratio);
        let name = Path::new(&file)
            .file_name()
            .unwrap_or_default()
            .to_string_lossy();
        println!(
            "| {} | {} | {nodes} | {} | {} | {} | {interior_nodes} | {ratio:.1} |",
            name.trim_end_matches(".gz"),
            time(&cuts),
            pivots / nodes.max(1),
            format_seconds(cuts.time.as_secs_f64() / nodes.max(1) as f64),
            time(&interior),
        );
    }
    println!(
        "\nThe geometric mean of the ratios is {:.1}.",
        geometric_mean(&ratios)
    );
    Ok(())
}

/// The solution, and the pivots that it took.
fn solve(model: &Model, settings: Settings) -> Outcome<(Solution, usize)> {
    let mut pivots = 0;
    let solution = Solver::new(model.clone(), settings).solve_with(|event| {
        if let Event::Iteration(progress) = event {
            pivots += progress.inner_iterations.unwrap_or(0);
        }
    })?;
    Ok((solution, pivots))
}

fn time(solution: &Solution) -> String {
    let time = format_seconds(solution.time.as_secs_f64());
    match solution.status.is_proven() {
        true => time,
        false => format!("{time}, {}", solution.status),
    }
}
