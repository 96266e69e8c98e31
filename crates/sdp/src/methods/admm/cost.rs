//! What the method costs: its bytes, and its operations at the speed of a large matrix product.

use super::anderson::Anderson;
use super::gram;
use super::semidefinite::MIN_TRACKED_ORDER;
use super::space::Space;
use crate::base::memory;
use crate::data::{Block, Problem, Sizes};
use crate::numerics::packed::dimension;

/// A number that a pass over vectors reads or writes, and an entry of a sparse matrix or factor.
pub(super) const PER_NUMBER: f64 = 12.0;
pub(super) const PER_ENTRY: f64 = 60.0;
/// The steps that a well-conditioned problem takes for each digit.
const STEPS_PER_DIGIT: f64 = 25.0;

/// A product with A or A'.
pub(super) fn of_product(space: &Space<'_>) -> f64 {
    PER_ENTRY * (space.rows.items().len() + (space.len() + space.b.len()) / 2) as f64
}

/// A projection that computes this many eigenvectors, and sums the terms of one `side`.
pub(super) fn of_projection(order: usize, vectors: usize, side: usize) -> f64 {
    let (n, vectors) = (order as f64, vectors as f64);
    n * n * (3.0 * n + 3.0 * vectors + side as f64 + 400.0) + 1500.0 * n * vectors + 3e4
}

pub(super) fn of_derivative(order: usize, side: usize) -> f64 {
    let n = order as f64;
    n * n * (9.0 * side as f64 + 100.0) + 2e4
}

fn coordinates(problem: &Problem) -> f64 {
    problem.blocks().map(|shape| dimension(shape) as f64).sum()
}

/// The operations of a solve that goes well. Many do not.
pub(crate) fn expected_work(problem: &Problem, tolerance: f64) -> f64 {
    let projection = |shape| match shape {
        Block::Dense(order) => of_projection(order, order / 4, order / 4),
        Block::Diagonal(_) | Block::Vector(_) => 0.0,
    };
    let step = problem.blocks().map(projection).sum::<f64>()
        + (PER_NUMBER * Anderson::PASSES as f64 + PER_ENTRY) * coordinates(problem)
        + 4.0 * PER_ENTRY * problem.nonzero_count() as f64;
    STEPS_PER_DIGIT * -tolerance.min(1e-4).log10() * step
}

pub(in crate::methods) fn memory(problem: &Problem) -> f64 {
    /// Beside the acceleration's: the data, the two methods' points, and their workspace.
    const VECTORS: usize = 18;
    /// A by rows and twice by columns, the vectors of y's length, the eigenvectors with their weights
    /// and the best X, and the eigensolver's workspace.
    const RATES: Sizes = Sizes {
        nonzeros: 48.0,
        constraints: 130.0,
        blocks: 600.0,
        rows: 60.0,
        entries: 20.0,
        largest: 28.0,
        ..Sizes::ZERO
    };
    /// The squares that a large block's own eigensolver holds.
    const TRACKED_SQUARES: f64 = 3.5;
    let tracked = |shape| match shape {
        Block::Dense(order) if order >= MIN_TRACKED_ORDER => {
            TRACKED_SQUARES * (order as f64).powi(2)
        }
        Block::Dense(_) | Block::Diagonal(_) | Block::Vector(_) => 0.0,
    };
    let (coordinates, tracked) = (
        coordinates(problem),
        problem.blocks().map(tracked).sum::<f64>(),
    );
    memory::of_numbers((Anderson::VECTORS + VECTORS) as f64 * coordinates + tracked)
        + problem.sizes().bytes(RATES)
        + gram::memory(problem, coordinates)
}
