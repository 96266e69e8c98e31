//! Why a command could not do its job.

use std::fmt::{self, Display};
use std::path::Path;

/// A message for the user. Any error converts to one through `?`.
#[derive(Debug)]
pub(crate) struct Failure(String);

impl Failure {
    pub(crate) fn new(message: impl Display) -> Self {
        Failure(message.to_string())
    }

    /// A failure that concerns a file.
    pub(crate) fn in_file(path: &Path, cause: impl Display) -> Self {
        Failure(format!("{}: {cause}", crate::files::input_name(path)))
    }
}

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Failure::new(error)
    }
}

impl Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}
