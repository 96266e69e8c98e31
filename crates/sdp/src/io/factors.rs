//! X as a list of weighted rank-one terms, for an X that is too large to write entry by entry.

use std::io::{self, BufWriter, Write};

use super::number::Shortest;
use crate::data::{Point, Problem};

const VERSION: u32 = 1;

/// Writes the [terms](crate::PrimalMatrix::terms) of the point's X; there are none without an X.
///
/// ```text
/// eigencut-factors 1
/// blocks ORDER...
/// dense BLOCK WEIGHT VALUE...
/// sparse BLOCK WEIGHT ROW VALUE ROW VALUE...
/// end TERMS
/// ```
///
/// Each `dense` or `sparse` line adds WEIGHT v v' to a block. A dense line lists all of v, and a
/// sparse one its nonzeros by ascending row. Blocks and rows count from 1.
///
/// # Errors
///
/// The sink fails, or the point has other sizes than the problem.
pub fn write_factors(problem: &Problem, point: &Point, mut sink: impl Write) -> io::Result<()> {
    write(problem, point, BufWriter::new(&mut sink))
}

fn write(problem: &Problem, point: &Point, mut sink: BufWriter<&mut dyn Write>) -> io::Result<()> {
    super::solution::require_fit(problem, point)?;
    let orders: Vec<usize> = problem.blocks().map(|block| block.order()).collect();
    write!(sink, "eigencut-factors {VERSION}\nblocks")?;
    for order in &orders {
        write!(sink, " {order}")?;
    }
    let mut count = 0usize;
    for term in point.x().into_iter().flat_map(|x| x.terms()) {
        let mut vector: Vec<_> = term.rows.into_iter().zip(term.values).collect();
        vector.sort_by_key(|&(row, _)| row);
        let is_dense = vector.len() == orders[term.block];
        let kind = if is_dense { "dense" } else { "sparse" };
        write!(
            sink,
            "\n{kind} {} {}",
            term.block + 1,
            Shortest(term.weight)
        )?;
        for (row, value) in vector {
            if is_dense {
                write!(sink, " {}", Shortest(value))?;
            } else if value != 0.0 {
                write!(sink, " {} {}", row + 1, Shortest(value))?;
            }
        }
        count += 1;
    }
    writeln!(sink, "\nend {count}")?;
    sink.flush()
}
