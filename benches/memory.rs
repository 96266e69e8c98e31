//! Each method's estimate of its memory, beside the peak of its heap.
//!
//!     cargo bench --bench memory -- [SECONDS [PART OF A PROBLEM'S OR METHOD'S NAME...]]

mod support {
    pub(crate) mod heap;
}

use std::time::Duration;

use eigencut_benches::arguments;
use eigencut_linalg::random::SplitMix;
use eigencut_sdp::model::{Graph, RandomProblem};
use eigencut_sdp::{Block, Problem, Settings};
use support::heap::{Outcome, on_new_thread, peak};

/// Every method can reach this, and so goes on to the checker's proofs.
const TOLERANCE: f64 = 1e-4;
const DEFAULT_SECONDS: f64 = 2.0;
const EDGES_PER_VERTEX: usize = 3;
/// The share of its entries that a constraint of a random problem has.
const DENSITY: f64 = 0.05;

fn main() -> Outcome<()> {
    let arguments = arguments();
    let (seconds, names) = match arguments.split_first() {
        Some((seconds, names)) => (seconds.parse()?, names),
        None => (DEFAULT_SECONDS, &[][..]),
    };
    let settings = Settings::default()
        .tolerance(TOLERANCE)
        .time_limit(Duration::try_from_secs_f64(seconds)?);
    let problems = [
        ("max-cut 100", max_cut(100)?),
        ("max-cut 1000", max_cut(1000)?),
        ("random 100", random(100, 30)?),
        ("random 1000", random(1000, 95)?),
        ("blocks", repeated(20_000, Block::Dense(2))?),
        ("LP rows", repeated(1, Block::Diagonal(200_000))?),
    ];
    println!("| Problem | Method | Estimate, MB | Peak, MB | Ratio | Ended |");
    println!("|---|---|--:|--:|--:|---|");
    for (name, problem) in &problems {
        for (method, estimate) in on_new_thread(|| problem.clone().analyze(&settings))?.memory {
            let is_named = |part: &String| name.contains(part) || method.name().contains(part);
            if names.iter().all(is_named) {
                let (bytes, status) = peak(problem.clone(), &settings, method)?;
                let [estimate, bytes] = [estimate, bytes].map(|bytes| bytes as f64 / 1e6);
                let ratio = estimate / bytes;
                println!(
                    "| {name} | {method} | {estimate:.2} | {bytes:.2} | {ratio:.2} | {status} |"
                );
            }
        }
    }
    Ok(())
}

fn max_cut(vertices: usize) -> Outcome<Problem> {
    let (mut graph, mut random) = (Graph::new(vertices), SplitMix::new(0));
    for from in (0..vertices).cycle().take(EDGES_PER_VERTEX * vertices) {
        let offset = 1 + (random.unit() * (vertices - 1) as f64) as usize;
        graph.add_edge(from, (from + offset) % vertices, 1.0)?;
    }
    Ok(graph.max_cut()?)
}

fn random(constraints: usize, order: usize) -> Outcome<Problem> {
    let shape = RandomProblem::new(constraints, [Block::Dense(order)]);
    Ok(shape.density(DENSITY).build()?.problem)
}

/// Copies of a block, under two dense constraints.
fn repeated(count: usize, block: Block) -> Outcome<Problem> {
    Ok(RandomProblem::new(2, vec![block; count]).build()?.problem)
}
