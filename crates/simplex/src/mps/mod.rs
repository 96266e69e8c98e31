//! Linear programs in MPS files.
//!
//! The reader takes the fixed and the free layout and tells them apart by itself. It unpacks gzip,
//! and decodes UTF-8, UTF-16, UTF-32 and Windows-1252 with any line ending.
//!
//! ```
//! use eigencut_simplex::{Settings, mps};
//!
//! let text = "\
//! NAME example
//! OBJSENSE MAX
//! ROWS
//!  N profit
//!  L hours
//! COLUMNS
//!  chairs profit 3 hours 2
//! RHS
//!  rhs hours 10
//! ENDATA";
//! let program = mps::read(text.as_bytes())?;
//! let solution = program.solver()?.solve(&Settings::default())?;
//! assert_eq!(program.column_names(), ["chairs"]);
//! assert_eq!(solution.objective(), 15.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod declared;
mod fields;
mod parser;
mod sections;

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::model::Interval;
use crate::{Error, Sense, Solver};
use fields::Layout;

/// Reads an MPS file from any source of bytes.
pub fn read(source: impl Read) -> Result<Program, ReadError> {
    let text = eigencut_text::read(source).map_err(ReadError::undecodable)?;
    // Only the fixed layout allows spaces in names, and a free file soon breaks its columns.
    parser::parse(&text, Layout::Fixed).or_else(|fixed| {
        // The layout that gets further is the one that the file's author meant.
        parser::parse(&text, Layout::Free)
            .map_err(|free| if fixed.line > free.line { fixed } else { free })
    })
}

/// Reads the MPS file at this path. An error names the path.
pub fn read_file(path: impl AsRef<Path>) -> Result<Program, ReadError> {
    let path = path.as_ref();
    let program = File::open(path)
        .map_err(ReadError::unreadable)
        .and_then(read);
    program.map_err(|error| ReadError {
        path: Some(path.to_owned()),
        ..error
    })
}

/// A linear program as a file states it, with its names.
///
/// The rows are all but the objective, in the file's order; further `N` rows have no bounds.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Program {
    name: String,
    sense: Sense,
    constant: f64,
    column_names: Vec<String>,
    cost: Vec<f64>,
    column_bounds: Vec<Interval>,
    row_names: Vec<String>,
    rows: Vec<Vec<(usize, f64)>>,
    row_bounds: Vec<Interval>,
    warnings: Vec<String>,
}

impl Program {
    /// The name on the `NAME` line, which may be empty.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The direction of optimisation.
    pub fn sense(&self) -> Sense {
        self.sense
    }

    /// The name of each column.
    pub fn column_names(&self) -> &[String] {
        &self.column_names
    }

    /// The name of each row.
    pub fn row_names(&self) -> &[String] {
        &self.row_names
    }

    /// What the reader had to relax, ignore or assume, in sentences for the user.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A solver that holds this program.
    pub fn solver(&self) -> Result<Solver, Error> {
        let mut solver = Solver::new(self.sense);
        solver.set_objective_constant(self.constant)?;
        for (&cost, bounds) in self.cost.iter().zip(&self.column_bounds) {
            solver.add_column(cost, bounds.lower..=bounds.upper, &[])?;
        }
        for (entries, bounds) in self.rows.iter().zip(&self.row_bounds) {
            solver.add_sparse_row(bounds.lower..=bounds.upper, entries)?;
        }
        Ok(solver)
    }
}

/// Why a file could not be read. It prints as `path:line: cause`.
#[derive(Debug, thiserror::Error)]
pub struct ReadError {
    path: Option<PathBuf>,
    line: Option<usize>,
    cause: String,
    io_kind: Option<io::ErrorKind>,
}

impl ReadError {
    fn new(line: Option<usize>, cause: impl Into<String>) -> Self {
        Self {
            path: None,
            line,
            cause: cause.into(),
            io_kind: None,
        }
    }

    fn undecodable(error: eigencut_text::Error) -> Self {
        match error {
            eigencut_text::Error::Io(error) => Self::unreadable(error),
            other => Self::new(None, other.to_string()),
        }
    }

    fn unreadable(error: io::Error) -> Self {
        Self {
            io_kind: Some(error.kind()),
            ..Self::new(None, error.to_string())
        }
    }

    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// The kind of failure, if the bytes themselves could not be read.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.io_kind
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.path, self.line) {
            (Some(path), Some(line)) => write!(formatter, "{}:{line}: ", path.display())?,
            (Some(path), None) => write!(formatter, "{}: ", path.display())?,
            (None, Some(line)) => write!(formatter, "line {line}: ")?,
            (None, None) => {}
        }
        formatter.write_str(&self.cause)
    }
}
