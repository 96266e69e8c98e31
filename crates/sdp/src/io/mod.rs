//! Files: SDPA problems, CSDP solutions, the factors of X, and the inputs of the models.
//!
//! Every reader takes gzip and any common text encoding, reads its source once, and takes time and
//! memory in proportion to it. Writers do their own buffering.
//!
//! ```
//! use eigencut_sdp::io;
//!
//! let file = "1 = m\n1 = blocks\n2\n1.0\n0 1 1 2 3.0\n1 1 1 1 1.0\n1 1 2 2 1.0\n";
//! let problem = io::read_problem(file.as_bytes())?.value;
//! assert_eq!((problem.constraint_count(), problem.order()), (1, 2));
//!
//! let mut copy = Vec::new();
//! io::write_problem(&problem, &mut copy)?;
//! assert_eq!(io::read_problem(&copy[..])?.value, problem);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod ellipsoids;
mod entries;
mod factors;
mod graph;
mod limits;
mod number;
mod scanner;
mod sdpa;
mod solution;

use std::fmt;

pub use ellipsoids::read_ellipsoids;
pub use factors::write_factors;
pub use graph::read_graph;
pub use number::Scientific;
pub use sdpa::{read_problem, write_problem};
pub use solution::{read_solution, write_solution};

/// What a reader found, with its doubts.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parsed<T> {
    /// The content.
    pub value: T,
    /// What the user should know of how it was read.
    pub warnings: Vec<Warning>,
}

/// Something in a file that was read by a rule which its author may not expect.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// The first line that it concerns, from 1.
    pub line: usize,
    /// A sentence for people.
    pub message: String,
}

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "line {}: {}", self.line, self.message)
    }
}

/// Why a file was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The source failed, or does not hold text.
    #[error(transparent)]
    Source(std::io::Error),
    /// The text breaks the rules of its format.
    #[error("line {line}: {message}")]
    #[non_exhaustive]
    Malformed {
        /// The line, from 1.
        line: usize,
        /// The cause.
        message: String,
    },
    /// The content is beyond a limit, or would not fit in memory.
    #[error("{0}")]
    TooLarge(String),
}

impl ReadError {
    fn at(line: usize, message: impl fmt::Display) -> Self {
        let message = message.to_string();
        ReadError::Malformed { line, message }
    }
}

/// Notes a warning, unless one with the same words is there already.
fn warn_once(warnings: &mut Vec<Warning>, line: usize, message: &str) {
    if warnings.iter().all(|warning| warning.message != message) {
        let message = message.to_owned();
        warnings.push(Warning { line, message });
    }
}
