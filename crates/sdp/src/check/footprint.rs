//! The memory that the checker needs.

use crate::base::memory;
use crate::data::{Problem, Sizes};
use crate::numerics::{ConstraintRows, definite};

/// The bytes of each stage of a check. They add up.
#[derive(Clone, Copy)]
pub(crate) struct Footprint {
    /// For the errors and a proof by projection, beside the numbers of X's dense blocks.
    pub(crate) measures: f64,
    /// For the constraints' Gram matrix, and the factor of a sparse Z. A check that lacks them goes
    /// without a bound.
    pub(crate) gram: f64,
    /// For giving X room. A check that lacks them tries only the projection.
    pub(crate) room: f64,
}

/// Z with its rounding errors, the constraints by row and by position, and the bookkeeping of two
/// copies of X.
const MEASURES: Sizes = Sizes {
    constraints: 200.0,
    blocks: 520.0,
    rows: 70.0,
    positions: 30.0,
    nonzeros: 24.0,
    ..Sizes::ZERO
};

/// Two copies of the data, their entries by row, and X's factors with a trial step.
const ROOM: Sizes = Sizes {
    blocks: 700.0,
    rows: 120.0,
    nonzeros: 72.0,
    ..Sizes::ZERO
};

impl Footprint {
    pub(crate) fn of(problem: &Problem) -> Self {
        let [dense_factor, sparse_factor] = definite::memory(problem);
        Footprint {
            measures: problem.sizes().bytes(MEASURES) + dense_factor,
            gram: ConstraintRows::gram_memory(problem) + sparse_factor,
            room: Self::of_room(problem),
        }
    }

    pub(super) fn of_room(problem: &Problem) -> f64 {
        problem.sizes().bytes(ROOM)
    }

    /// The bytes of the copies of an X whose dense blocks hold this many numbers: the candidate, its
    /// projection, and the one that is factored or that an earlier check has kept.
    pub(crate) fn of_copies(numbers: f64) -> f64 {
        const COPIES: f64 = 3.0;
        memory::of_numbers(COPIES * numbers)
    }
}
