//! Writes the sparse layout, in the plain form that every SDPA reader accepts.

use std::io::{self, BufWriter, Write};

use crate::data::{Block, ONLY_SEMIDEFINITE, Problem};
use crate::io::entries::write_place;
use crate::io::number::Shortest;

/// Writes a sparse SDPA file, from which [`read_problem`](super::read_problem) returns the same
/// problem, bit for bit, if it is within that reader's limits.
///
/// # Errors
///
/// The sink fails, or the problem has no blocks, which the format cannot express.
pub fn write_problem(problem: &Problem, mut sink: impl Write) -> io::Result<()> {
    write(problem, BufWriter::new(&mut sink))
}

fn write(problem: &Problem, mut sink: BufWriter<&mut dyn Write>) -> io::Result<()> {
    if problem.blocks().len() == 0 {
        let message = "an SDPA file needs at least one block";
        return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
    }
    let sizes = problem.blocks().map(|block| match block {
        Block::Dense(order) => order.to_string(),
        Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
        Block::Diagonal(order) => format!("-{order}"),
    });
    let b = problem
        .rhs()
        .iter()
        .map(|&value| Shortest(value).to_string());
    writeln!(
        sink,
        "{}\n{}",
        problem.constraint_count(),
        problem.blocks().len()
    )?;
    writeln!(sink, "{}", sizes.collect::<Vec<_>>().join(" "))?;
    writeln!(sink, "{}", b.collect::<Vec<_>>().join(" "))?;

    let mut constraints: Vec<_> = problem
        .constraint_entries()
        .map(|(i, e)| (i + 1, e))
        .collect();
    constraints.sort_by_key(|&(matrix, _)| matrix);
    for (matrix, entry) in problem
        .objective_entries()
        .map(|e| (0, e))
        .chain(constraints)
    {
        write_place(&mut sink, matrix, &entry)?;
        writeln!(sink, "{}", Shortest(entry.value))?;
    }
    // Readers take a file without entries for one that was cut off.
    if problem.nonzero_count() == 0 {
        writeln!(sink, "0 1 1 1 0.0")?;
    }
    sink.flush()
}
