//! How the spectral bundle method's time and memory grow on max-cut problems.
//!
//! `cargo bench --bench bundle [-- [--tol T] VERTICES...]` solves toroidal grids with random signs
//! on their edges. Each size runs in a process of its own, whose peak memory Linux reports.

use std::error::Error;
use std::process::Command;

use eigencut_benches::{arguments, format_seconds, peak_bytes, random_matrix};
use eigencut_sdp::model::Graph;
use eigencut_sdp::{Method, Settings, Status, solve};

const SIZES: [&str; 3] = ["1000", "10000", "100000"];
/// Marks the process that solves one size.
const CHILD: &str = "--one";

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = arguments();
    let words: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let (tolerance, sizes) = match words[..] {
        [CHILD, tolerance, vertices] => return measure(vertices.parse()?, tolerance.parse()?),
        ["--tol", tolerance, ref sizes @ ..] => (tolerance, sizes),
        ref sizes => ("1e-2", sizes),
    };
    println!("vertices    edges  rounds      gap       time  per edge   peak MB  bytes per edge");
    for size in if sizes.is_empty() { &SIZES } else { sizes } {
        let mut child = Command::new(std::env::current_exe()?);
        if !child.args([CHILD, tolerance, size]).status()?.success() {
            return Err(format!("the run with {size} vertices failed").into());
        }
    }
    Ok(())
}

fn measure(vertices: usize, tolerance: f64) -> Result<(), Box<dyn Error>> {
    let graph = torus(vertices)?;
    let edges = graph.edges().len() as f64;
    let settings = Settings::default()
        .method(Method::SpectralBundle)
        .tolerance(tolerance);
    let solution = solve(&graph.max_cut()?, &settings)?;
    let (Status::Optimal, Some(lower), Some(upper)) =
        (solution.status, solution.lower_bound, solution.upper_bound)
    else {
        return Err(format!("no proven gap: the status is {}", solution.status).into());
    };
    let seconds = solution.time.as_secs_f64();
    let memory = peak_bytes().map_or("  (unknown on this system)".to_owned(), |bytes| {
        format!("{:>10.1}{:>16.0}", bytes / 1e6, bytes / edges)
    });
    println!(
        "{vertices:>8}{edges:>9}{:>8}{:>9.1e}{:>11}{:>10}{memory}",
        solution.iterations,
        (upper - lower) / (1.0 + upper.abs() + lower.abs()),
        format_seconds(seconds),
        format_seconds(seconds / edges),
    );
    Ok(())
}

/// The most nearly square grid with this many vertices.
fn torus(vertices: usize) -> Result<Graph, Box<dyn Error>> {
    let height = (3..=vertices.isqrt()).rfind(|&height| vertices.is_multiple_of(height));
    let width = vertices / height.ok_or("the vertices must fill a grid with at least 3 rows")?;
    let (mut graph, signs) = (Graph::new(vertices), random_matrix(2, vertices, 1));
    for vertex in 0..vertices {
        let right = vertex - vertex % width + (vertex + 1) % width;
        graph.add_edge(vertex, right, signs[(0, vertex)].signum())?;
        graph.add_edge(
            vertex,
            (vertex + width) % vertices,
            signs[(1, vertex)].signum(),
        )?;
    }
    Ok(graph)
}
