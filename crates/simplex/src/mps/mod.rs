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
//! let solution = program.solve(&Settings::default())?;
//! assert_eq!(program.column_names(), ["chairs"]);
//! assert_eq!(solution.objective(), 15.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod declared;
mod fields;
mod parser;
mod sections;
mod solve;

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::Sense;
use crate::model::Interval;
use fields::Layout;

/// Reads an MPS file from any source of bytes.
pub fn read(source: impl Read) -> Result<Program, ReadError> {
    let text = eigencut_text::read(source).map_err(ReadError::undecodable)?;
    // Only the fixed layout allows spaces in names, and a free file soon breaks its columns.
    // Nothing is taken for a sequence number while the file makes sense without.
    let mut errors = Vec::new();
    for layout in [Layout::Fixed, Layout::Free, Layout::Cards] {
        match parser::parse(&text, layout) {
            Ok(program) => return Ok(program),
            Err(error) => errors.push((layout, error)),
        }
    }
    // The layout that gets furthest is the one that the file's author meant.
    let furthest =
        (errors.into_iter()).max_by_key(|(layout, error)| (error.line, *layout == Layout::Free));
    Err(furthest.expect("each layout has failed").1)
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
