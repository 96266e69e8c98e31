//! Why a solve could not start.

use super::Method;

/// Why a solve could not start.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// A setting is out of its range.
    #[error("{0}")]
    InvalidSetting(String),
    /// A point or a warm start belongs to a problem of other sizes.
    #[error("{0}")]
    Mismatch(String),
    /// The method's estimated memory is more than there is.
    #[error(
        "{method} needs about {} of memory and {} is available; {}",
        megabytes(*needed),
        megabytes(*available),
        alternative.map_or("no other method would fit".to_owned(), |other| format!("{other} would fit"))
    )]
    #[non_exhaustive]
    OutOfMemory {
        /// The method that was refused.
        method: Method,
        /// Its estimate, in bytes.
        needed: u64,
        /// The limit, in bytes.
        available: u64,
        /// A method whose estimate is within the limit.
        alternative: Option<Method>,
    },
    /// The system lacks the memory to presolve the problem, or to check a point of it.
    #[error("{0}")]
    TooLarge(String),
    /// The system refused to start the threads.
    #[error("cannot start the threads: {0}")]
    Threads(String),
}

fn megabytes(bytes: u64) -> String {
    format!("{:.1} MB", bytes as f64 / 1e6)
}
