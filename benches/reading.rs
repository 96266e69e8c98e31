//! The time of reading SDPA files, which should grow as the files do.
//!
//! `cargo bench --bench reading`

use std::time::Duration;

use eigencut_benches::{format_seconds, median_within, seconds};
use eigencut_sdp::model::RandomProblem;
use eigencut_sdp::{Block, io};

/// With 40 constraints of half density, these give files of about 0.3, 3 and 32 MB.
const ORDERS: [usize; 3] = [31, 98, 310];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("| File | Entries | Line order | Time | MB/s |\n|---|---|---|---|---|");
    for order in ORDERS {
        let problem = RandomProblem::new(40, [Block::Dense(order)])
            .density(0.5)
            .build()?
            .problem;
        let mut sorted = Vec::new();
        io::write_problem(&problem, &mut sorted)?;
        let mut lines: Vec<&[u8]> = sorted.split_inclusive(|&byte| byte == b'\n').collect();
        // The last digits of a random value are random too.
        lines[4..].sort_by(|a, b| a.iter().rev().cmp(b.iter().rev()));
        let shuffled = lines.concat();

        for (kind, file) in [("sorted", &sorted), ("shuffled", &shuffled)] {
            assert_eq!(io::read_problem(&file[..])?.value, problem);
            let read = || seconds(|| drop(io::read_problem(&file[..])));
            let time = median_within(Duration::from_secs(1), read);
            let megabytes = file.len() as f64 / 1e6;
            let (entries, rate) = (problem.nonzero_count(), megabytes / time);
            println!(
                "| {megabytes:.1} MB | {entries} | {kind} | {} | {rate:.0} |",
                format_seconds(time)
            );
        }
    }
    Ok(())
}
