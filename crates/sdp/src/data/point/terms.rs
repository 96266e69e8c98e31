//! X as a sum of weighted rank-one matrices.

use eigencut_eigen::{Select, SymmetricEigen};
use eigencut_linalg::{Threads, max_abs, scale};

use super::{Part, PrimalMatrix, SymmetricBlock};

/// 2^256, whose square is far inside the range of the numbers.
const HUGE: f64 = f64::from_bits((1023 + 256) << 52);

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
            // An eigenvalue may overflow though no entry does, so a huge matrix is scaled down first.
            let length = if max_abs(matrix.as_slice()) > HUGE * HUGE {
                HUGE
            } else {
                1.0
            };
            let (mut scaled, mut eigen) = (matrix.clone(), SymmetricEigen::new());
            scale(length.powi(-2), scaled.as_mut_slice());
            let pairs = eigen
                .pairs(scaled.as_ref(), Select::All, Threads::Pool)
                .expect("a point holds only finite numbers");
            let term = |(k, &weight): (usize, &f64)| {
                full(
                    weight,
                    pairs
                        .vectors()
                        .col(k)
                        .iter()
                        .map(|value| length * value)
                        .collect(),
                )
            };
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
