//! The reasons for which an edit or a solve is refused.

use crate::model::{MAX_ENTRIES, MAX_MAGNITUDE};

const MEGABYTE: u64 = 1_000_000;

/// A refused edit or solve. The model is left as it was before the call.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A row index is out of range.
    #[error("there is no row {index}: the model has {rows} rows")]
    NoSuchRow {
        /// The index that was given.
        index: usize,
        /// The number of rows in the model.
        rows: usize,
    },
    /// A column index is out of range.
    #[error("there is no column {index}: the model has {columns} columns")]
    NoSuchColumn {
        /// The index that was given.
        index: usize,
        /// The number of columns in the model.
        columns: usize,
    },
    /// A dense row, a dense column or a basis does not fit the model.
    #[error("{what} has {found} entries, but the model needs {expected}")]
    WrongLength {
        /// What was given.
        what: &'static str,
        /// The length that the model needs.
        expected: usize,
        /// The length that was given.
        found: usize,
    },
    /// A coefficient or a cost is NaN, infinite or so large that its products would overflow.
    #[error("{what} is {value:e}; it must be a number of magnitude at most {MAX_MAGNITUDE:e}")]
    InvalidNumber {
        /// The role of the number.
        what: &'static str,
        /// The number that was given.
        value: f64,
    },
    /// A bound is NaN, a lower bound is plus infinity, or an upper bound is minus infinity.
    #[error("{lower:e} and {upper:e} cannot be a lower and an upper bound")]
    InvalidBounds {
        /// The lower bound that was given.
        lower: f64,
        /// The upper bound that was given.
        upper: f64,
    },
    /// A setting is out of its range.
    #[error("the {name} is {value:e}; it must be {allowed}")]
    InvalidSetting {
        /// The setting.
        name: &'static str,
        /// The value that was given.
        value: f64,
        /// The values that are accepted.
        allowed: &'static str,
    },
    /// The matrix would have more entries than dense storage allows.
    #[error(
        "{rows} rows by {columns} columns is too large for dense storage \
         (at most {MAX_ENTRIES} entries); use a sparse solver"
    )]
    TooLarge {
        /// The number of rows asked for.
        rows: usize,
        /// The number of columns asked for.
        columns: usize,
    },
    /// The system cannot give the memory for the matrix or the tableau.
    #[error(
        "dense storage needs {} MB more memory, and {} MB is available",
        needed.div_ceil(MEGABYTE),
        available / MEGABYTE
    )]
    OutOfMemory {
        /// The bytes that the next step needs.
        needed: u64,
        /// The bytes that the process can still get.
        available: u64,
    },
}
