//! The dense layout: every number of C, A_1, ..., A_m, block by block and row by row.

use super::header::Header;
use crate::data::{Block, BlockData, Nonzero, ONLY_SEMIDEFINITE};
use crate::io::scanner::Scanner;
use crate::io::{Parsed, ReadError, Warning, warn_once};

/// The triangles of a matrix that was computed and printed may differ by this share.
const ROUNDING: f64 = 1e-12;

/// The rows of numbers that a dense body lists for a block.
fn listed_rows(block: Block) -> usize {
    match block {
        Block::Dense(order) => order,
        Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
        Block::Diagonal(_) => 1,
    }
}

/// The count of numbers in a dense body. The header's limits keep it far from overflow.
fn needed(header: &Header<'_>) -> u128 {
    let size = |block: &Block| listed_rows(*block) as u128 * block.order() as u128;
    header.blocks.iter().map(size).sum::<u128>() * (header.b.len() as u128 + 1)
}

/// A quick test that spares most sparse files a second pass.
pub(super) fn may_fit(header: &Header<'_>) -> bool {
    let (needed, body) = (needed(header), header.end.rest());
    needed <= body.len() as u128 / 2 && body.contains(['{', '('])
}

pub(super) fn miscount(header: &Header<'_>, found: u128) -> String {
    format!(
        "dense matrices of these sizes have {} numbers, and there are {found}",
        needed(header)
    )
}

/// Whether the rest of the line is groups of five numbers that could be entries.
pub(super) fn is_shaped_like_entries(mut scanner: Scanner<'_>) -> bool {
    let mut count = 0;
    let all_fit = scanner.numbers().all(|word| {
        count += 1;
        match count % 5 {
            0 => true,
            1 => word.parse::<i64>().is_ok(),
            _ => word.parse::<u64>().is_ok_and(|index| index > 0),
        }
    });
    all_fit && count % 5 == 0
}

/// What a body looks like.
pub(super) struct Survey {
    pub(super) numbers: u128,
    /// Whether that is the count of a dense body.
    pub(super) fits: bool,
    /// Whether a line opens with a brace or a parenthesis.
    pub(super) has_braces: bool,
    /// Whether at least half of the lines are shaped like entries.
    pub(super) looks_sparse: bool,
}

impl Survey {
    pub(super) fn of(header: &Header<'_>) -> Self {
        let mut scanner = header.end;
        let (mut numbers, mut lines, mut shaped, mut has_braces) = (0, 0, 0, false);
        loop {
            has_braces |= scanner
                .rest()
                .trim_start_matches([' ', '\t'])
                .starts_with(['{', '(']);
            if scanner.has_number() {
                lines += 1;
                shaped += usize::from(is_shaped_like_entries(scanner));
                numbers += scanner.numbers().count() as u128;
            }
            if !scanner.next_line() {
                break;
            }
        }
        let (fits, looks_sparse) = (numbers == needed(header), 2 * shaped >= lines);
        Survey {
            numbers,
            fits,
            has_braces,
            looks_sparse,
        }
    }
}

/// The dense reading of a body whose lines look like entries, if symmetry vouches for it.
pub(super) fn read_if_evident(header: &Header<'_>) -> Option<Parsed<Vec<BlockData>>> {
    let has_square = header
        .blocks
        .iter()
        .any(|block| matches!(block, Block::Dense(3..)));
    read(header)
        .ok()
        .filter(|parsed| has_square && parsed.warnings.is_empty())
}

pub(super) fn read(header: &Header<'_>) -> Result<Parsed<Vec<BlockData>>, ReadError> {
    let mut body = Body {
        header,
        scanner: header.end,
        warnings: Vec::new(),
    };
    let mut data = Vec::new();
    let mut values = Vec::new();
    for matrix in 0..=header.b.len() {
        for (index, &shape) in header.blocks.iter().enumerate() {
            body.read_block(shape, &mut values)?;
            let nonzeros = upper_triangle(shape, &values);
            match matrix {
                0 => data.push(BlockData::new(shape, nonzeros)),
                _ => data[index].push(matrix - 1, nonzeros),
            }
        }
    }
    if body.scanner.seek_number()? {
        return Err(body.miscount());
    }
    Ok(Parsed {
        value: data,
        warnings: body.warnings,
    })
}

fn upper_triangle(shape: Block, values: &[f64]) -> impl Iterator<Item = Nonzero> {
    let order = shape.order();
    let entries = (0..order).flat_map(move |i| {
        let (start, end) = match shape {
            Block::Dense(_) => (i * order, order),
            Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
            Block::Diagonal(_) => (0, i + 1),
        };
        (i..end).map(move |j| Nonzero::new(i, j, values[start + j]))
    });
    entries.filter(|entry| entry.value != 0.0)
}

struct Body<'a> {
    header: &'a Header<'a>,
    scanner: Scanner<'a>,
    warnings: Vec<Warning>,
}

impl Body<'_> {
    /// `values` grows only as numbers arrive, so a false size allocates nothing.
    fn read_block(&mut self, shape: Block, values: &mut Vec<f64>) -> Result<(), ReadError> {
        let order = shape.order();
        values.clear();
        for row in 0..listed_rows(shape) {
            for col in 0..order {
                let value = self.next()?;
                let mirror = if col < row {
                    values[col * order + row]
                } else {
                    value
                };
                if (value - mirror).abs() > ROUNDING * mirror.abs() {
                    let message =
                        "a matrix is not symmetric; its upper triangle is used, as in SDPA";
                    warn_once(&mut self.warnings, self.scanner.line(), message);
                }
                values.push(value);
            }
        }
        Ok(())
    }

    fn next(&mut self) -> Result<f64, ReadError> {
        if !{ self.scanner }.seek_number()? {
            self.scanner.seek_number()?;
            return Err(self.miscount());
        }
        self.scanner.seek_item("a matrix entry")?;
        self.scanner.real("a matrix entry")
    }

    /// The error for too few numbers or too many, at a decimal comma if one could be the cause.
    fn miscount(&self) -> ReadError {
        let found = Survey::of(self.header).numbers;
        let message = miscount(self.header, found);
        let mut scanner = self.header.end;
        while scanner.decimal_comma().is_none() && scanner.next_line() {}
        if found > needed(self.header) && scanner.decimal_comma().is_some() {
            return scanner.miscount(message);
        }
        self.scanner.error(message)
    }
}
