//! The counts to which the memory of a solve is proportional.

use super::{Block, Problem};

/// The sizes of a problem, or else the bytes that something needs for each unit of them.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    pub(crate) constraints: f64,
    pub(crate) blocks: f64,
    /// The order of X.
    pub(crate) rows: f64,
    /// The entries of X's dense blocks, in both triangles.
    pub(crate) entries: f64,
    /// Those of the largest.
    pub(crate) largest: f64,
    /// The positions in the blocks' patterns, or a bound on them.
    pub(crate) positions: f64,
    /// Of C and all A_i.
    pub(crate) nonzeros: f64,
}

impl Sizes {
    pub(crate) const ZERO: Sizes = Sizes {
        constraints: 0.0,
        blocks: 0.0,
        rows: 0.0,
        entries: 0.0,
        largest: 0.0,
        positions: 0.0,
        nonzeros: 0.0,
    };

    /// The bytes at these `rates`.
    pub(crate) fn bytes(&self, rates: Sizes) -> f64 {
        self.constraints * rates.constraints
            + self.blocks * rates.blocks
            + self.rows * rates.rows
            + self.entries * rates.entries
            + self.largest * rates.largest
            + self.positions * rates.positions
            + self.nonzeros * rates.nonzeros
    }
}

impl Problem {
    /// Allocates nothing, so it can be asked before any memory is granted.
    pub(crate) fn sizes(&self) -> Sizes {
        let mut sizes = Sizes {
            constraints: self.b.len() as f64,
            blocks: self.data.len() as f64,
            ..Sizes::ZERO
        };
        for data in &self.data {
            let (order, nonzeros) = (data.order() as f64, data.nonzeros().len() as f64);
            let (entries, places) = match data.shape {
                Block::Dense(_) => (order * order, order * (order + 1.0) / 2.0),
                Block::Diagonal(_) | Block::Vector(_) => (0.0, order),
            };
            sizes.rows += order;
            sizes.entries += entries;
            sizes.largest = sizes.largest.max(entries);
            sizes.positions += places.min(order + nonzeros);
            sizes.nonzeros += nonzeros;
        }
        sizes
    }
}
