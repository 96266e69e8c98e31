//! The memory that the cones and the Schur matrix need.

use super::grouping::{Group, groups};
use super::schur::Schur;
use crate::base::memory;
use crate::data::{Block, BlockData, Problem, Sizes};
use crate::numerics::{SchurLayout, SchurStorage};

/// The operators with their samples, and the engine's vectors.
const OPERATORS: Sizes = Sizes {
    constraints: 160.0,
    positions: 16.0,
    nonzeros: 16.0,
    ..Sizes::ZERO
};
/// The structs of a cone, its operator and its plan, with the allocator's share of their vectors.
const CONE_BYTES: f64 = 1600.0;
/// A constraint's place in the operator of a block, and the three lists of its products.
const MEMBER_BYTES: f64 = 150.0;
/// An outer product in the Schur matrix's plan has two bounds and a unit vector, and the products hold
/// an entry twice.
const TERM_BYTES: f64 = 20.0;
const TERM_ENTRY_BYTES: f64 = 24.0;
/// An entry in the plan of a diagonal block or a pack, and a place's start in it.
const LISTED_BYTES: f64 = 16.0;
const LIST_BYTES: f64 = 8.0;
/// A block's index, data and unit in its pack.
const PACKED_BLOCK_BYTES: f64 = 24.0;

/// The bytes of the cones, if each holds this many matrices.
pub(super) fn of_cones(problem: &Problem, matrices: f64) -> f64 {
    let listed = |data: &BlockData, places: f64| {
        let entries = data.nonzeros().len() - data.objective().len();
        memory::of_numbers(matrices * places) + LIST_BYTES * places + LISTED_BYTES * entries as f64
    };
    let single = |data: &BlockData| match data.shape {
        Block::Dense(order) => {
            let plan = |(_, entries): (usize, &[_])| {
                MEMBER_BYTES
                    + TERM_BYTES * entries.len().min(order) as f64
                    + TERM_ENTRY_BYTES * entries.len() as f64
            };
            memory::of_numbers(matrices * (order as f64).powi(2))
                + data.constraints().map(plan).sum::<f64>()
        }
        Block::Diagonal(_) | Block::Vector(_) => listed(data, data.order() as f64),
    };
    let cone = |group: Group| match group {
        Group::Single { index, .. } => CONE_BYTES + single(&problem.data[index]),
        Group::Pack { indices, order } => {
            let block = |&index: &usize| {
                PACKED_BLOCK_BYTES + listed(&problem.data[index], (order * order) as f64)
            };
            CONE_BYTES + indices.iter().map(block).sum::<f64>()
        }
    };
    problem.sizes().bytes(OPERATORS) + groups(problem).into_iter().map(cone).sum::<f64>()
}

/// The bytes of a dense Schur matrix.
pub(super) fn of_schur_matrix(problem: &Problem) -> f64 {
    memory::of_numbers((problem.b.len() as f64).powi(2))
}

/// The peak of an [`Engine`](super::Engine), which frees its Schur matrix while a `check` of so many
/// bytes runs.
pub(crate) fn memory(problem: &Problem, layout: &SchurLayout, check: f64) -> f64 {
    /// X with its factor, the best X, dX, Z's factor and inverse, dZ, a product and a spare one.
    const MATRICES: f64 = 9.0;
    /// The pattern of a sparse system and its analysis stay, and are about this share of it.
    const KEPT_SHARE: f64 = 0.3;
    let (kept, scratch) = match layout.storage {
        SchurStorage::Sparse(_) => (
            KEPT_SHARE * layout.bytes,
            Schur::scratch_bytes(problem.b.len()),
        ),
        SchurStorage::Dense | SchurStorage::Oversized => (0.0, 0.0),
    };
    of_cones(problem, MATRICES) + (layout.bytes + scratch).max(kept + check)
}
