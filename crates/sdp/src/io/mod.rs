//! Files: problems in SDPA's format, CBF and SeDuMi's .mat, their solutions, the factors of X, and the
//! inputs of the models.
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

mod any;
mod cbf;
mod ellipsoids;
mod entries;
mod factors;
mod graph;
mod limits;
mod number;
mod scanner;
mod sdpa;
mod sedumi;
mod solution;

use std::fmt;

use crate::conic::DataError;

pub use any::{ModelFile, ProblemFile, read_any, read_model, read_with_integers};
pub use cbf::write_cbf;
pub use ellipsoids::read_ellipsoids;
pub use factors::write_factors;
pub use graph::read_graph;
pub use number::Scientific;
pub use sdpa::{read_problem, write_problem, write_sdpa};
pub use solution::{read_solution, write_solution};

const EXPONENTIAL_CONES: &str = "exponential cones are not supported: restate the model without exp, log and entropy, or use a solver that has them, such as Clarabel or SCS";
const POWER_CONES: &str = "power cones are not supported: state rational powers with second-order cones, or use a solver that has them, such as Clarabel or SCS";

/// What a reader found, with its doubts.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parsed<T> {
    /// The content.
    pub value: T,
    /// What the user should know of how it was read.
    pub warnings: Vec<Warning>,
}

impl<T> Parsed<T> {
    fn map<U>(self, change: impl FnOnce(T) -> U) -> Parsed<U> {
        Parsed {
            value: change(self.value),
            warnings: self.warnings,
        }
    }
}

/// Something in a file that was read by a rule which its author may not expect.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// The first line that it concerns, from 1; or 0 in a binary file.
    pub line: usize,
    /// A sentence for people.
    pub message: String,
}

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            0 => formatter.write_str(&self.message),
            line => write!(formatter, "line {line}: {}", self.message),
        }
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
    /// The content breaks a rule, and no one line is at fault, as in a binary file.
    #[error("{0}")]
    Invalid(String),
}

impl ReadError {
    fn at(line: usize, message: impl fmt::Display) -> Self {
        let message = message.to_string();
        ReadError::Malformed { line, message }
    }

    fn invalid(message: impl fmt::Display) -> Self {
        ReadError::Invalid(message.to_string())
    }

    fn of_data(error: DataError) -> Self {
        match error {
            DataError::TooLarge(message) => ReadError::TooLarge(message),
            other => ReadError::invalid(other),
        }
    }
}

/// Notes a warning, unless one with the same words is there already.
fn warn_once(warnings: &mut Vec<Warning>, line: usize, message: &str) {
    if warnings.iter().all(|warning| warning.message != message) {
        let message = message.to_owned();
        warnings.push(Warning { line, message });
    }
}
