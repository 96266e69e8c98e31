//! Signs that a sparse file was cut off. It has no count of its entries and no end mark, so what is
//! left of it is usually a valid problem.
//!
//! Programs write the entries matrix by matrix or block by block, so the last matrix or the last
//! block is the first to go missing.

use crate::io::entries::Record;
use crate::io::scanner::Scanner;
use crate::io::{Warning, warn_once};

/// The lines before the last that must show one format of numbers, for that to be a program's.
const SAMPLE_LINES: usize = 4;
/// A shorter ending, such as `.0` or `.25`, may well be typed by hand.
const MIN_ENDING: usize = 5;

pub(in crate::io) const CUT_NUMBER: &str =
    "the last number is shorter than the others, and its line has no end";

/// Warns if `text`, which gave these `records` for each block and has `m` constraints, looks cut off.
pub(super) fn warn(text: &str, m: usize, records: &[Vec<Record>], warnings: &mut Vec<Warning>) {
    let matrices = records
        .iter()
        .flatten()
        .map(|record| record.matrix as usize);
    let last_matrix = matrices.max().unwrap_or(0);
    let last_block = records.iter().rposition(|block| !block.is_empty());
    let sign = empty_tail("constraint", last_matrix, m)
        .or_else(|| empty_tail("block", last_block? + 1, records.len()))
        .or_else(|| ends_within_a_number(text).then(|| CUT_NUMBER.to_owned()));
    if let Some(sign) = sign {
        warn_once(
            warnings,
            text.lines().count(),
            &format!("{sign}: the file may be cut off"),
        );
    }
}

fn empty_tail(noun: &str, last_used: usize, count: usize) -> Option<String> {
    match count - last_used {
        0 => None,
        1 => Some(format!("the last {noun}, number {count}, has no entries")),
        _ => Some(format!(
            "{noun}s {} to {count} have no entries",
            last_used + 1
        )),
    }
}

/// Whether the last value breaks off short of the fixed format, such as `%.6e`, of those before it.
pub(in crate::io) fn ends_within_a_number(text: &str) -> bool {
    // The length of a line's last number from its point on, if the line ends with that number.
    let ending = |line: &str| {
        let value = Scanner::new(line).numbers().last()?;
        let length = value.find('.').map_or(0, |point| value.len() - point);
        line.trim_end().ends_with(value).then_some(length)
    };
    let mut endings = text.rsplit('\n').map(ending);
    let Some(last) = endings.next().flatten() else {
        return false;
    };
    let usual: Vec<usize> = endings.take(SAMPLE_LINES).flatten().collect();
    usual.len() == SAMPLE_LINES
        && usual.iter().all(|&length| length == usual[0])
        && usual[0] >= MIN_ENDING.max(last + 1)
}
