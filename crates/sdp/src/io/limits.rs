//! The sizes that a file may claim, checked before anything of that size is allocated.

use std::io::{self, Read};

use super::ReadError;
use super::scanner::Scanner;
use crate::base::memory::{shortage, system_memory};

/// The limit on m, on the number of blocks, and on the order of X. Indices then fit in 32 bits with
/// room to spare; the largest published problems are some fifty times smaller.
pub(super) const MAX_COUNT: usize = 100_000_000;
/// Rows without entries are legal, but each costs time: beyond this many the order is a slip.
const MAX_IDLE_ROWS: usize = 1_000_000;
/// What presolve and the checker keep for each row of X, even for one without entries.
const BYTES_PER_ROW: f64 = 256.0;
/// The bookkeeping of a block.
const BYTES_PER_BLOCK: f64 = 512.0;
/// A record of 24 bytes in a list that grows by doubling, and the nonzero that it becomes.
const BYTES_PER_ENTRY: f64 = 64.0;
/// A line of 10 bytes becomes a record of 24 and a nonzero of 16, while the text is still held.
const BYTES_PER_TEXT_BYTE: f64 = 5.0;

/// The length of the longest file that is read, after decompression.
pub(super) fn most_bytes() -> u64 {
    eigencut_text::MAX_BYTES.min((system_memory() / BYTES_PER_TEXT_BYTE) as u64)
}

/// The decoded text of a source.
pub(super) fn read_text(source: &mut dyn Read) -> Result<String, ReadError> {
    use eigencut_text::{Error, MAX_BYTES};
    let limit = most_bytes();
    eigencut_text::read_at_most(source, limit).map_err(|error| match error {
        Error::Io(error) => ReadError::Source(error),
        Error::TooLong(_) if limit == MAX_BYTES => ReadError::TooLarge(error.to_string()),
        Error::TooLong(_) => ReadError::TooLarge(format!("{error}, which the free memory sets")),
        _ => ReadError::Source(io::Error::new(io::ErrorKind::InvalidData, error)),
    })
}

/// Refuses an X of this order and number of blocks if the rest of the text could not use it, or no
/// method could hold it.
pub(super) fn admit_shape(
    scanner: &Scanner<'_>,
    order: usize,
    blocks: usize,
) -> Result<(), ReadError> {
    let what = format!("line {}: a matrix of order {order}", scanner.line());
    admit_rows(&what, order, blocks, scanner.rest().len())
}

/// Refuses `what`, which has this many rows or variables in this many blocks, if a file with these
/// `bytes` could not use it, or no method could hold it.
pub(super) fn admit_rows(
    what: &str,
    order: usize,
    blocks: usize,
    bytes: usize,
) -> Result<(), ReadError> {
    if order > MAX_COUNT {
        let message = format!("{what} is beyond the limit of {MAX_COUNT}");
        return Err(ReadError::TooLarge(message));
    }
    if order > bytes + MAX_IDLE_ROWS {
        let message = format!("{what} is far more than the file can fill");
        return Err(ReadError::TooLarge(message));
    }
    admit_bytes(
        what,
        order as f64 * BYTES_PER_ROW + blocks as f64 * BYTES_PER_BLOCK,
    )
}

/// Refuses the entries in the rest of the text if they would not fit.
pub(super) fn admit_entries(scanner: &Scanner<'_>, blocks: usize) -> Result<(), ReadError> {
    let lines = scanner.rest().bytes().filter(|&byte| byte == b'\n').count();
    admit_bytes(
        "reading the entries",
        lines as f64 * BYTES_PER_ENTRY + blocks as f64 * BYTES_PER_BLOCK,
    )
}

/// Refuses `what` if it needs more memory than there is.
pub(super) fn admit_bytes(what: &str, needed: f64) -> Result<(), ReadError> {
    match shortage(needed) {
        Some(shortage) => Err(ReadError::TooLarge(format!("{what} {shortage}"))),
        None => Ok(()),
    }
}
