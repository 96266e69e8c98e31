//! The Cholesky factors of Z at a strictly feasible point.
//!
//! They prove the point feasible, and they define the lengths d'Z d in which the oracle can rank
//! cuts. In that metric every direction is equally far from the boundary of the cone.

use eigencut_linalg::{Mat, Threads, haltable};

use super::{for_each_block, lorentz};
use crate::base::{Halt, Poll, Stall};
use crate::data::{Block, BlockData, Problem};

/// The factors of every block. Its storage is reused from point to point.
#[derive(Clone, Debug, Default)]
pub(crate) struct SlackFactor {
    blocks: Vec<Factor>,
}

#[derive(Clone, Debug, Default)]
struct Factor {
    /// The lower triangular L with Z = LL', or for any other block the column of Z's entries.
    matrix: Mat,
    is_definite: bool,
    halt: Option<Halt>,
}

impl SlackFactor {
    /// The stall of a method whose interior point turns out to have no factor.
    pub(crate) const INDEFINITE: Stall = Stall::Rounding("a definite Z");

    /// Factors Z = A'(y) - C, and returns whether it is inside its cones. If it is not, the
    /// factors must not be used until a later call succeeds. Equalities are the caller's to keep.
    pub(crate) fn factor(
        &mut self,
        problem: &Problem,
        y: &[f64],
        poll: Poll<'_>,
    ) -> Result<bool, Halt> {
        let data = &problem.data;
        self.blocks.resize_with(data.len(), Factor::default);
        let work = |index: usize| match data[index].shape {
            Block::Dense(order) => (order as f64).powi(3) / 6.0,
            Block::Diagonal(_) | Block::Vector(_) => 0.0,
        };
        for_each_block(&mut self.blocks, work, |index, factor, threads| {
            let outcome = factor_block(&data[index], y, &mut factor.matrix, threads, poll);
            (factor.is_definite, factor.halt) = (outcome == Ok(true), outcome.err());
        });
        match self.blocks.iter().find_map(|factor| factor.halt) {
            Some(halt) => Err(halt),
            None => Ok(self.blocks.iter().all(|factor| factor.is_definite)),
        }
    }

    /// The lower triangular factor of a dense block, or the column of another block's entries.
    pub(crate) fn block(&self, index: usize) -> &Mat {
        &self.blocks[index].matrix
    }
}

fn factor_block(
    data: &BlockData,
    y: &[f64],
    out: &mut Mat,
    threads: Threads,
    poll: Poll<'_>,
) -> Result<bool, Halt> {
    match data.shape {
        Block::Dense(_) => {
            data.combine_dense(y, -1.0, out);
            haltable::cholesky(out.as_mut(), threads, poll)
        }
        Block::Diagonal(_) | Block::Vector(_) => {
            let mut values = Vec::new();
            data.combine(y, -1.0, &mut values);
            out.resize(data.order(), 1);
            out.as_mut_slice().copy_from_slice(&values);
            Ok(match data.shape.vector_cones() {
                None => values.iter().all(|&z| z > 0.0 && z.is_finite()),
                Some(_) if data.shape.is_free() => true,
                Some(cones) => values.chunks(cones.size).all(lorentz::is_inside),
            })
        }
    }
}
