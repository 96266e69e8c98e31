//! How the low-rank method's time and memory grow on max-cut problems.
//!
//! `cargo bench --bench low_rank [-- VERTICES...]` solves random graphs of mean degree 3 to 1e-4.
//! Each size runs in a process of its own, whose peak memory Linux reports.

use std::error::Error;
use std::ops::ControlFlow;
use std::process::Command;

use eigencut_benches::{arguments, format_seconds, peak_bytes};
use eigencut_linalg::random::SplitMix;
use eigencut_sdp::model::Graph;
use eigencut_sdp::{Event, Method, Settings, Solver, Status};

const SIZES: [&str; 3] = ["10000", "100000", "1000000"];
const TOLERANCE: f64 = 1e-4;
const MEAN_DEGREE: usize = 3;
/// Marks the process that solves one size.
const CHILD: &str = "--one";

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = arguments();
    let sizes: Vec<&str> = arguments.iter().map(String::as_str).collect();
    if let [CHILD, vertices] = sizes[..] {
        return measure(vertices.parse()?);
    }
    println!(
        "vertices  rank  sweeps    error  bounds       time  per vertex   peak MB  bytes per vertex"
    );
    for size in if sizes.is_empty() { &SIZES } else { &sizes[..] } {
        let mut child = Command::new(std::env::current_exe()?);
        if !child.args([CHILD, size]).status()?.success() {
            return Err(format!("the run with {size} vertices failed").into());
        }
    }
    Ok(())
}

fn measure(vertices: usize) -> Result<(), Box<dyn Error>> {
    let settings = Settings::default()
        .method(Method::LowRank)
        .tolerance(TOLERANCE);
    let problem = random_graph(vertices)?.max_cut()?;
    let (mut rank, mut sweeps) = (0, 0);
    let solution = Solver::new(problem, settings).solve_while(|event| {
        if let Event::Iteration(progress) = event {
            rank = progress.cuts.unwrap_or(rank);
            sweeps += progress.inner_iterations.unwrap_or(0);
        }
        ControlFlow::Continue(())
    })?;
    let (Status::Optimal, Some(error)) = (solution.status, solution.measures.largest_error())
    else {
        return Err(format!("the status is {}", solution.status).into());
    };
    let bounds = [solution.lower_bound, solution.upper_bound];
    let seconds = solution.time.as_secs_f64();
    let memory = peak_bytes().map_or("  (unknown on this system)".to_owned(), |bytes| {
        format!("{:>10.0}{:>18.0}", bytes / 1e6, bytes / vertices as f64)
    });
    println!(
        "{vertices:>8}{rank:>6}{sweeps:>8}{error:>9.1e}{:>8}{:>11}{:>12}{memory}",
        bounds.iter().flatten().count(),
        format_seconds(seconds),
        format_seconds(seconds / vertices as f64),
    );
    Ok(())
}

/// Each edge joins two different vertices, drawn uniformly.
fn random_graph(vertices: usize) -> Result<Graph, Box<dyn Error>> {
    if vertices < 2 {
        return Err("a graph needs two vertices for an edge".into());
    }
    let (mut graph, mut random) = (Graph::new(vertices), SplitMix::new(1));
    for _ in 0..MEAN_DEGREE * vertices / 2 {
        let from = random.bits() as usize % vertices;
        let offset = 1 + random.bits() as usize % (vertices - 1);
        graph.add_edge(from, (from + offset) % vertices, 1.0)?;
    }
    Ok(graph)
}
