//! Time and memory on a chain of small blocks, which should both grow in proportion to its length.
//!
//!     cargo bench --bench chain -- [LENGTH...]

mod support {
    pub(crate) mod heap;
}

use eigencut_benches::arguments;
use eigencut_linalg::random::SplitMix;
use eigencut_sdp::{Block, Method, Problem, Settings, solve};
use support::heap::{Outcome, peak};

const DEFAULT_LENGTHS: [usize; 3] = [1_000, 10_000, 100_000];
const ORDER: usize = 5;

fn main() -> Outcome<()> {
    let mut lengths = arguments()
        .iter()
        .map(|word| word.parse())
        .collect::<Result<Vec<usize>, _>>()?;
    if lengths.is_empty() {
        lengths = DEFAULT_LENGTHS.to_vec();
    }
    let (settings, method) = (Settings::default(), Method::InteriorPoint);
    println!(
        "| Blocks | m | Iterations | Seconds | µs a block | Peak, MB | Estimate, MB | kB a block | Ended |"
    );
    println!("|--:|--:|--:|--:|--:|--:|--:|--:|---|");
    for length in lengths {
        let problem = chain(length)?;
        let solution = solve(&problem, &settings)?;
        let (m, seconds) = (problem.constraint_count(), solution.time.as_secs_f64());
        let needs = problem.analyze(&settings).memory;
        let estimate = needs
            .iter()
            .find(|need| need.0 == method)
            .map_or(0.0, |need| need.1 as f64);
        let bytes = peak(problem, &settings, method)?.0 as f64;
        println!(
            "| {length} | {m} | {} | {seconds:.2} | {:.0} | {:.1} | {:.1} | {:.1} | {}{} |",
            solution.iterations,
            1e6 * seconds / length as f64,
            bytes / 1e6,
            estimate / 1e6,
            bytes / 1e3 / length as f64,
            solution.status,
            if solution.verified { ", verified" } else { "" },
        );
    }
    Ok(())
}

/// Correlation matrices with random costs, each of which shares one entry with the next.
fn chain(length: usize) -> Outcome<Problem> {
    let (mut builder, mut random) = (Problem::builder(), SplitMix::new(0));
    for block in 0..length {
        builder.add_block(Block::Dense(ORDER));
        for row in 0..ORDER {
            let unit = builder.add_constraint(1.0);
            builder.constraint_entry(unit, block, row, row, 1.0);
            builder.objective_entries((0..row).map(|col| (block, row, col, random.unit() - 0.5)));
        }
        if block > 0 {
            let tie = builder.add_constraint(0.0);
            builder.constraint_entries([
                (tie, block - 1, ORDER - 2, ORDER - 1, 1.0),
                (tie, block, 0, 1, -1.0),
            ]);
        }
    }
    Ok(builder.build()?)
}
