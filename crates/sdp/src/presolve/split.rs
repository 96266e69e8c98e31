//! Splits each block into the connected components of its pattern.
//!
//! No constraint and no cost touches an entry between two components, so X may be zero there.
//! The components of one row, within a block, together make a diagonal block. A row without
//! any entry is left out: its Z is always zero, which would leave the dual without an interior.

use crate::data::{
    Block, BlockData, Nonzero, Part, PrimalBlock, PrimalMatrix, Problem, SymmetricBlock, components,
};

/// Where a new block lies in the problem before the split.
#[derive(Clone, Debug)]
pub(super) struct Origin {
    pub(super) block: usize,
    /// Ascending.
    pub(super) rows: Vec<u32>,
}

#[derive(Clone, Debug)]
pub(super) struct Split {
    pub(super) origins: Vec<Origin>,
    /// The orders of the blocks before the split.
    pub(super) orders: Vec<usize>,
}

impl Split {
    /// With `separate` off every block stays as it is.
    pub(super) fn apply(problem: Problem, separate: bool) -> (Split, Problem) {
        let orders = problem.blocks().map(Block::order).collect();
        let (mut origins, mut blocks) = (Vec::new(), Vec::new());
        for (block, data) in problem.data.into_iter().enumerate() {
            let groups = if separate {
                groups_of(&data)
            } else {
                vec![(data.shape, (0..data.order() as u32).collect())]
            };
            match groups[..] {
                [(shape, _)] if shape == data.shape => blocks.push(data),
                _ => blocks.extend(data.on_groups(&groups)),
            }
            origins.extend(groups.into_iter().map(|(_, rows)| Origin { block, rows }));
        }
        (
            Split { origins, orders },
            Problem {
                b: problem.b,
                data: blocks,
            },
        )
    }

    pub(super) fn restore(&self, matrices: Vec<SymmetricBlock>) -> PrimalMatrix {
        let mut parts = vec![Vec::new(); self.orders.len()];
        for (origin, matrix) in self.origins.iter().zip(matrices) {
            parts[origin.block].push(Part {
                rows: origin.rows.clone(),
                matrix,
            });
        }
        let blocks = self
            .orders
            .iter()
            .zip(parts)
            .map(|(&order, parts)| PrimalBlock::new(order, parts));
        PrimalMatrix {
            blocks: blocks.collect(),
        }
    }
}

fn groups_of(data: &BlockData) -> Vec<(Block, Vec<u32>)> {
    let (joined, mut alone) = components(data.order(), data.nonzeros().iter().map(Nonzero::at));
    let mut groups: Vec<_> = joined
        .into_iter()
        .map(|rows| (Block::Dense(rows.len()), rows))
        .collect();
    let mut used = vec![false; data.order()];
    data.nonzeros()
        .iter()
        .for_each(|e| used[e.row as usize] = true);
    alone.retain(|&row| used[row as usize]);
    if !alone.is_empty() {
        groups.push((Block::Diagonal(alone.len()), alone));
    }
    groups
}
