//! A method's surroundings while it runs: its job, its monitor, and what that reports.

mod drawing;
mod findings;
mod limits;
mod monitor;
mod progress;
mod solution;

pub(crate) use drawing::{half_spaces, half_spaces_of};
pub(crate) use limits::Limits;
pub(crate) use monitor::{Monitor, Observer};
pub use progress::{Event, Progress};
pub use solution::{Phase, Solution};

use crate::base::Settings;
use crate::data::{Problem, WarmStart};

/// What every method is given.
pub(crate) struct Job<'a> {
    /// The presolved problem, with at least one constraint.
    pub(crate) problem: &'a Problem,
    pub(crate) settings: &'a Settings,
    /// What an earlier solve left, for the original problem's blocks. A method may replace it.
    pub(crate) warm_start: &'a mut WarmStart,
}
