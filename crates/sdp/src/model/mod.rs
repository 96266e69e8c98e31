//! Builders of well-known semidefinite programs.
//!
//! ```
//! use eigencut_sdp::model::Graph;
//! use eigencut_sdp::{Settings, solve};
//!
//! let mut pentagon = Graph::new(5);
//! for vertex in 0..5 {
//!     pentagon.add_edge(vertex, (vertex + 1) % 5, 1.0)?;
//! }
//! let solution = solve(&pentagon.theta()?, &Settings::default())?;
//! assert!((solution.upper_bound.unwrap() - 5f64.sqrt()).abs() < 1e-5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod ball;
mod graph;
mod inequalities;
mod outline;
mod planted;

pub use ball::{Ellipsoid, enclosing_ball};
pub use graph::Graph;
pub use inequalities::MatrixInequalities;
pub use outline::feasible_outline;
pub use planted::{Planted, RandomProblem};

use crate::base::memory::shortage;
use crate::data::ProblemError;

/// An entry is held by the builder and then by the problem, and once more while it is written.
const BYTES_PER_ENTRY: f64 = 128.0;

/// Why a model could not be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// The data do not describe such a model.
    #[error("{0}")]
    Invalid(String),
    /// The problem would not fit in memory.
    #[error("{0}")]
    TooLarge(String),
    /// The problem's builder refused the data.
    #[error(transparent)]
    Problem(#[from] ProblemError),
}

fn require(holds: bool, rule: &str) -> Result<(), ModelError> {
    if holds {
        Ok(())
    } else {
        Err(ModelError::Invalid(rule.to_owned()))
    }
}

/// Refuses a model with more entries than memory holds, before any is made.
fn admit(entries: f64) -> Result<(), ModelError> {
    match shortage(entries * BYTES_PER_ENTRY) {
        Some(shortage) => Err(ModelError::TooLarge(format!("the problem {shortage}"))),
        None => Ok(()),
    }
}

/// The positions (row, col) of an upper triangle.
fn triangle(order: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..order).flat_map(move |row| (row..order).map(move |col| (row, col)))
}

fn triangle_size(order: usize) -> f64 {
    order as f64 * (order as f64 + 1.0) / 2.0
}
