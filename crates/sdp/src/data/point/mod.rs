//! Points (X, y, Z) of a problem.

mod build;
mod matrix;
mod symmetric;
mod terms;

use std::sync::Arc;

pub use build::PointError;
pub use matrix::PrimalMatrix;
pub(crate) use matrix::{Part, PrimalBlock};
pub(crate) use symmetric::SymmetricBlock;
pub use terms::RankOneTerm;

use super::{Entry, Nonzero, Problem};

/// A primal matrix X and a dual vector y, either of which may be missing.
///
/// Z is A'(y) - C, unless the point came with its own, as one from a solution file does.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Point {
    pub(crate) x: Option<Arc<PrimalMatrix>>,
    pub(crate) y: Option<Vec<f64>>,
    /// The compressed entries of each block of a Z that was given.
    pub(crate) z: Option<Vec<Vec<Nonzero>>>,
}

impl Point {
    /// The primal matrix.
    pub fn x(&self) -> Option<&PrimalMatrix> {
        self.x.as_deref()
    }

    /// The dual vector.
    pub fn y(&self) -> Option<&[f64]> {
        self.y.as_deref()
    }

    /// The nonzeros of Z's upper triangle, by block, row and column. There are none without y.
    ///
    /// # Panics
    ///
    /// If the point belongs to a problem of other sizes.
    pub fn z_entries(&self, problem: &Problem) -> Vec<Entry> {
        let mut entries = Vec::new();
        let mut values = Vec::new();
        for (index, block) in problem.data.iter().enumerate() {
            let nonzeros = match (&self.z, &self.y) {
                (Some(z), _) => z[index].clone(),
                (None, Some(y)) => {
                    block.combine(y, -1.0, &mut values);
                    block.pattern().entries(&values)
                }
                (None, None) => Vec::new(),
            };
            entries.extend(
                nonzeros
                    .iter()
                    .filter(|e| e.value != 0.0)
                    .map(|e| e.in_block(index)),
            );
        }
        entries
    }

    /// Whether the sizes are those of `problem`.
    pub(crate) fn fits(&self, problem: &Problem) -> bool {
        let orders = || problem.blocks().map(|block| block.order());
        let inside =
            |(entries, order): (&Vec<Nonzero>, usize)| entries.iter().all(|e| e.at().0 < order);
        self.x().is_none_or(|x| x.block_orders().eq(orders()))
            && self.y().is_none_or(|y| y.len() == problem.b.len())
            && self
                .z
                .as_ref()
                .is_none_or(|z| z.len() == problem.data.len() && z.iter().zip(orders()).all(inside))
    }
}

/// What a method proposes, in the coordinates of the problem that it was given.
#[derive(Clone, Debug, Default)]
pub(crate) struct Candidate {
    /// One matrix for each block.
    pub(crate) x: Option<Vec<SymmetricBlock>>,
    pub(crate) y: Option<Vec<f64>>,
}

impl Candidate {
    pub(crate) fn new(x: Vec<SymmetricBlock>, y: Vec<f64>) -> Self {
        Candidate {
            x: Some(x),
            y: Some(y),
        }
    }
}
