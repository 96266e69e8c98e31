//! The vectors of the cuts, and the recovery of X = sum x_j d_j d_j' from their multipliers.

use eigencut_linalg::axpy;

use crate::data::{Problem, SymmetricBlock};

/// The vector d of a cut, within its block.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Direction {
    /// A unit vector: the cut says that this diagonal entry of Z is not negative, or in a block
    /// of free entries that it is zero.
    Unit(usize),
    Dense(Box<[f64]>),
    /// A point x of the second-order cone whose rows start at `first`. Its cut is x'z >= 0, and its
    /// term in X is x itself.
    Tangent {
        first: usize,
        normal: Box<[f64]>,
    },
}

impl Direction {
    /// Writes the vector over zeros.
    pub(crate) fn write(&self, zeros: &mut [f64]) {
        match self {
            Direction::Unit(row) => zeros[*row] = 1.0,
            Direction::Dense(vector) => zeros.copy_from_slice(vector),
            Direction::Tangent { first, normal } => {
                zeros[*first..][..normal.len()].copy_from_slice(normal)
            }
        }
    }
}

/// The inequality d'Z d >= 0.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Cut {
    pub(crate) block: usize,
    pub(crate) direction: Direction,
}

/// The sum of x d d' over the cuts whose multiplier x is positive or free, left as its terms.
pub(crate) fn primal_matrix<'a>(
    problem: &Problem,
    terms: impl IntoIterator<Item = (&'a Cut, f64)>,
) -> Vec<SymmetricBlock> {
    let mut blocks: Vec<_> = problem
        .blocks()
        .map(|block| (vec![0.0; block.order()], Vec::new()))
        .collect();
    let counts =
        |&(cut, weight): &(&Cut, f64)| weight > 0.0 || problem.data[cut.block].shape.is_free();
    for (cut, weight) in terms.into_iter().filter(counts) {
        let (diagonal, terms) = &mut blocks[cut.block];
        match &cut.direction {
            Direction::Unit(row) => diagonal[*row] += weight,
            Direction::Dense(vector) => terms.push((weight, &vector[..])),
            Direction::Tangent { first, normal } => {
                axpy(weight, normal, &mut diagonal[*first..][..normal.len()])
            }
        }
    }
    blocks
        .into_iter()
        .map(|(diagonal, terms)| SymmetricBlock::from_terms(diagonal, &terms))
        .collect()
}
