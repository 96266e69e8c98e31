//! Problems, their points, and what one solve leaves for the next.

mod half_space;
mod point;
mod problem;
mod ragged;
mod warm_start;

pub use half_space::HalfSpace;
pub(crate) use point::{Candidate, Part, PrimalBlock, SymmetricBlock};
pub use point::{Point, PointError, PrimalMatrix, RankOneTerm};
pub use problem::{Block, Entry, Problem, ProblemBuilder, ProblemError};
pub(crate) use problem::{
    BlockData, CANCELLED, FactorCost, Nonzero, ONLY_SEMIDEFINITE, Pattern, Places, Sizes, Squares,
    VectorCones, VectorKind, components, restrict, rotated, sum_unless_cancelled, support,
};
pub(crate) use ragged::Ragged;
pub(crate) use warm_start::SavedCut;
pub use warm_start::{StateError, WarmStart};

/// A list that needs no allocation while it is as short as those of a tiny block.
pub(crate) type Short<T, const INLINE: usize = 4> = smallvec::SmallVec<[T; INLINE]>;
