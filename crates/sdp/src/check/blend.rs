//! Gives X room by moving it a little towards a point that is deep inside the cones.
//!
//! The equations often hold, or nearly, for the diagonal of X alone. Its projection onto them is then
//! such a point, and the room takes one factorisation where that of [`room`](super::room) takes
//! hundreds of products. But it costs more of the objective, and fails where that projection is
//! not definite.

use crate::data::{Block, PrimalBlock, PrimalMatrix, Problem, Ragged, SymmetricBlock};

/// X with these `diagonals`, and nothing off them. A second-order cone keeps its heads, and a free
/// entry its value.
pub(super) fn inner_point(
    problem: &Problem,
    x: &PrimalMatrix,
    diagonals: &Ragged<f64>,
) -> PrimalMatrix {
    let mut inner = x.clone();
    for ((block, shape), sizes) in inner
        .blocks
        .iter_mut()
        .zip(problem.blocks())
        .zip(diagonals.iter())
    {
        let entry = |row: u32| match shape {
            Block::Vector(cones) if row as usize % cones.size >= cones.kind.heads() => 0.0,
            Block::Dense(_) | Block::Diagonal(_) | Block::Vector(_) => sizes[row as usize].max(0.0),
        };
        for part in block.parts.iter_mut().filter(|_| !shape.is_free()) {
            let diagonal = SymmetricBlock::diagonal(part.rows.iter().copied().map(entry).collect());
            part.matrix = match part.matrix.has_no_terms() {
                true => diagonal,
                false => SymmetricBlock::Dense(diagonal.to_dense()),
            };
        }
    }
    inner
}

/// The matrix at this share of the way from X to one with the same parts.
pub(super) fn towards(x: &PrimalMatrix, inner: &PrimalMatrix, share: f64) -> PrimalMatrix {
    let block = |(block, other): (&PrimalBlock, &PrimalBlock)| {
        let mut block = block.clone();
        for (part, other) in block.parts.iter_mut().zip(&other.parts) {
            part.matrix = part.matrix.towards(&other.matrix, share);
        }
        block
    };
    PrimalMatrix {
        blocks: x.blocks.iter().zip(&inner.blocks).map(block).collect(),
    }
}
