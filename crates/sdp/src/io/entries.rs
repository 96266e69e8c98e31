//! The lines `matrix block row column value`, which problems and solutions share.

use std::io::{self, Write};

use super::scanner::Scanner;
use super::{ReadError, Warning, limits, warn_once};
use crate::data::{Block, Entry, Nonzero};

/// An entry with its place in the file.
#[derive(Clone, Copy)]
pub(super) struct Record {
    pub(super) matrix: u32,
    line: u32,
    /// As written, from 0: they may be in either order.
    row: u32,
    col: u32,
    value: f64,
}

impl Record {
    pub(super) fn nonzero(&self) -> Nonzero {
        Nonzero::new(self.row as usize, self.col as usize, self.value)
    }

    fn key(&self) -> (u32, u64) {
        let (first, second) = self.nonzero().position();
        (self.matrix, u64::from(first) << 32 | u64::from(second))
    }
}

/// Reads entries to the end of the text, for matrices `first..=last`, and returns those of each
/// block. A line holds whole entries: one that ran on would shift all that follow.
pub(super) fn read(
    mut scanner: Scanner<'_>,
    (first, last): (usize, usize),
    blocks: &[Block],
) -> Result<Vec<Vec<Record>>, ReadError> {
    limits::admit_entries(&scanner, blocks.len())?;
    let mut records = vec![Vec::new(); blocks.len()];
    while scanner.seek_number()? {
        if scanner.rest().starts_with('-') && first == 0 && { scanner }.integer("")? < 0 {
            return Err(scanner
                .error("the matrix number is negative; indicator constraints are not supported"));
        }
        let matrix = scanner.index("the matrix number", first, last)?;
        let block = scanner.index("the block number", 1, blocks.len())?;
        let shape = blocks[block - 1];
        let row = scanner.index("the row", 1, shape.order())?;
        let col = scanner.index("the column", 1, shape.order())?;
        let value = scanner.real("the entry's value")?;
        if !shape.has_entry(row - 1, col - 1) && value != 0.0 {
            let message = format!("block {block} is diagonal, so it has no entry ({row}, {col})");
            return Err(scanner.error(message));
        }
        records[block - 1].push(Record {
            matrix: matrix as u32,
            line: scanner.line() as u32,
            row: row as u32 - 1,
            col: col as u32 - 1,
            value,
        });
    }
    Ok(records)
}

/// Sorts the records of one block by matrix and position, and leaves one nonzero for each.
pub(super) fn settle(
    records: &mut Vec<Record>,
    warnings: &mut Vec<Warning>,
) -> Result<(), ReadError> {
    if !records.is_sorted_by(|a, b| a.key() < b.key()) {
        records.sort_by_key(Record::key);
        for group in records.chunk_by_mut(|a, b| a.key() == b.key()) {
            if group.len() > 1 {
                settle_repeats(group, warnings)?;
            }
        }
    }
    records.retain(|record| record.value != 0.0);
    Ok(())
}

/// Zeroes all but one of the records of one position, where their meaning is beyond doubt.
fn settle_repeats(group: &mut [Record], warnings: &mut Vec<Warning>) -> Result<(), ReadError> {
    let zero = group.iter().find(|record| record.value == 0.0).copied();
    let mut nonzeros = group.iter_mut().filter(|record| record.value != 0.0);
    let Some(&mut first) = nonzeros.next() else {
        return Ok(());
    };
    if let Some(zero) = zero {
        let message = "an entry is given both as zero and as another value; the zero is ignored";
        warn_once(warnings, zero.line as usize, message);
    }
    for (count, repeat) in nonzeros.enumerate() {
        let is_mirror = count == 0 && repeat.row != first.row;
        if !is_mirror || repeat.value != first.value {
            let fault = if is_mirror {
                "differs from its mirror image"
            } else {
                "was already given"
            };
            let (row, col) = (repeat.row + 1, repeat.col + 1);
            let message = format!(
                "entry ({row}, {col}) of matrix {} {fault} on line {}",
                repeat.matrix, first.line
            );
            return Err(ReadError::at(repeat.line as usize, message));
        }
        let message = "entries (i, j) and (j, i) are both given; each such pair counts once";
        warn_once(warnings, repeat.line as usize, message);
        repeat.value = 0.0;
    }
    Ok(())
}

/// Writes the four indices of an entry, and a blank.
pub(super) fn write_place(sink: &mut impl Write, matrix: usize, entry: &Entry) -> io::Result<()> {
    write!(
        sink,
        "{matrix} {} {} {} ",
        entry.block + 1,
        entry.row + 1,
        entry.col + 1
    )
}
