//! The start of an SDPA file: m, the number of blocks, their sizes, and the objective b.

use super::dense::is_shaped_like_entries;
use crate::data::Block;
use crate::io::scanner::Scanner;
use crate::io::{ReadError, Warning, limits, warn_once};

pub(super) struct Header<'a> {
    pub(super) blocks: Vec<Block>,
    pub(super) b: Vec<f64>,
    /// Just after the last number of the header.
    pub(super) end: Scanner<'a>,
    /// Whether b is all on one line, with no other item.
    b_stands_alone: bool,
}

impl<'a> Header<'a> {
    pub(super) fn read(mut scanner: Scanner<'a>) -> Result<Self, ReadError> {
        let m = scanner.count("the number of constraints", 0)?;
        let block_count = scanner.count("the number of blocks", 1)?;
        let blocks = read_sizes(&mut scanner, block_count)?;

        let sizes_line = scanner.line();
        if m > 0 || has_idle_objective(scanner) {
            scanner.seek("the objective")?;
        }
        // Such a line is more likely the first entry of C than an objective with a surplus.
        let is_first_entry =
            { scanner }.numbers().take(2).eq(["0", "1"]) && { scanner }.numbers().count() == 5;
        if (1..5).contains(&m) && is_first_entry && is_shaped_like_entries(scanner) {
            return Err(scanner.error("the objective is missing: this line looks like an entry"));
        }
        let first_line = scanner.line();
        let b = scanner.list("the objective", m)?;
        let b_stands_alone = sizes_line < first_line && first_line == scanner.line();
        Ok(Header {
            blocks,
            b,
            end: scanner,
            b_stands_alone,
        })
    }

    /// The start of a sparse body. Coq and HOL Light write more than m values on the objective's
    /// line, and rely on the rest being ignored. Any other surplus is a mistake.
    pub(super) fn skip_surplus(
        &self,
        warnings: &mut Vec<Warning>,
    ) -> Result<Scanner<'a>, ReadError> {
        let mut scanner = self.end;
        let (surplus, m) = (scanner.numbers().count(), self.b.len());
        if surplus == 0 {
            return Ok(scanner);
        }
        if !self.b_stands_alone {
            return Err(scanner.miscount(format!(
                "the objective's {m} values end in the middle of this line: the header has too few numbers, or too many"
            )));
        }
        let message = format!("the objective has {} values where m is {m}", m + surplus);
        if scanner.decimal_comma().is_some() || is_shaped_like_entries(self.end) {
            return Err(scanner.miscount(message));
        }
        warn_once(
            warnings,
            scanner.line(),
            &format!("{message}; the rest are ignored"),
        );
        Ok(scanner)
    }
}

/// With m = 0 the objective's line is blank or absent, unless it holds a surplus, as Coq's does,
/// or a lone 0. An entry starts with 0, and goes on.
fn has_idle_objective(mut scanner: Scanner<'_>) -> bool {
    scanner.seek_number().is_ok_and(|found| found)
        && (scanner.word().parse() != Ok(0.0) || !scanner.has_number())
}

fn read_sizes(scanner: &mut Scanner<'_>, count: usize) -> Result<Vec<Block>, ReadError> {
    let count_line = scanner.line();
    scanner.seek("the block sizes")?;
    let mut blocks = Vec::new();
    let mut order = 0usize;
    for index in 1..=count {
        scanner.seek_item(format_args!("the size of block {index} of {count}"))?;
        let size = scanner.integer("a block size")?;
        let rows = usize::try_from(size.unsigned_abs()).unwrap_or(usize::MAX);
        order = order.saturating_add(rows);
        blocks.push(match size {
            0 => return Err(scanner.error(format!("block {index} has size 0"))),
            ..0 => Block::Diagonal(rows),
            _ => Block::Dense(rows),
        });
    }
    // Only a header that is all on one line may run on into the objective.
    if scanner.line() > count_line && scanner.has_number() {
        return Err(scanner.error(format!(
            "the block sizes do not end with this line, though the header counts {count}"
        )));
    }
    limits::admit_shape(scanner, order, count)?;
    Ok(blocks)
}
