//! X as a sum of weighted rank-one matrices.

use eigencut_eigen::{Select, SymmetricEigen};
use eigencut_linalg::Threads;

use super::{Part, PrimalMatrix, SymmetricBlock};

/// The matrix `weight` * v v' within one block of X, for a sparse vector v.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RankOneTerm {
    /// The block.
    pub block: usize,
    /// The weight; positive if X is positive semidefinite.
    pub weight: f64,
    /// The rows of the block, from 0, at which v may be nonzero.
    pub rows: Vec<usize>,
    /// The entries of v at those rows.
    pub values: Vec<f64>,
}

impl PrimalMatrix {
    /// Terms that add up to X.
    ///
    /// Where the method holds X as such terms they are returned as they are, and X is never
    /// formed. A dense block is split into its eigenvectors.
    pub fn terms(&self) -> impl Iterator<Item = RankOneTerm> {
        let blocks = self.blocks.iter().enumerate();
        let terms = blocks.flat_map(|(index, block)| {
            block
                .parts
                .iter()
                .flat_map(move |part| terms_of(index, part))
        });
        terms.filter(|term| term.weight != 0.0)
    }
}

fn terms_of(block: usize, part: &Part) -> Vec<RankOneTerm> {
    let rows: Vec<usize> = part.rows.iter().map(|&row| row as usize).collect();
    let full = |weight: f64, values: Vec<f64>| RankOneTerm {
        block,
        weight,
        rows: rows.clone(),
        values,
    };
    match &part.matrix {
        SymmetricBlock::Dense(matrix) => {
            let mut eigen = SymmetricEigen::new();
            let pairs = eigen
                .pairs(matrix.as_ref(), Select::All, Threads::Pool)
                .expect("a point holds only finite numbers");
            let term = |(k, &weight): (usize, &f64)| full(weight, pairs.vectors().col(k).to_vec());
            pairs.values().iter().enumerate().rev().map(term).collect()
        }
        SymmetricBlock::Terms {
            diagonal,
            factor,
            weights,
        } => {
            let vector = |k: usize| (0..rows.len()).map(|j| factor[(k, j)]).collect();
            let spread = weights
                .iter()
                .enumerate()
                .map(|(k, &weight)| full(weight, vector(k)));
            let unit = |(&row, &weight): (&usize, &f64)| RankOneTerm {
                block,
                weight,
                rows: vec![row],
                values: vec![1.0],
            };
            spread.chain(rows.iter().zip(diagonal).map(unit)).collect()
        }
    }
}
