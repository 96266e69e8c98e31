//! Splits each block into the connected components of its pattern.
//!
//! No constraint and no cost touches an entry between two components, so X may be zero there.
//! The components of one row, within a block, together make a diagonal block. A row without
//! any entry is left out: its Z is always zero, which would leave the dual without an interior.

use crate::data::{
    Block, BlockData, Nonzero, Part, PrimalBlock, PrimalMatrix, Problem, Ragged, SymmetricBlock,
    VectorCones, components,
};

#[derive(Clone, Debug)]
pub(super) struct Split {
    /// For each new block: the block before the split in which it lies. Ascending.
    pub(super) origins: Vec<usize>,
    /// And its rows there, ascending.
    pub(super) rows: Ragged<u32>,
    /// The orders of the blocks before the split.
    pub(super) orders: Vec<usize>,
}

impl Split {
    /// With `separate` off every block stays as it is.
    pub(super) fn apply(problem: Problem, separate: bool) -> (Split, Problem) {
        let orders = problem.blocks().map(Block::order).collect();
        let count = problem.data.len();
        let (mut origins, mut blocks) = (Vec::with_capacity(count), Vec::with_capacity(count));
        let split = |(block, data): (usize, BlockData)| {
            let groups = if separate {
                groups_of(&data)
            } else {
                vec![(data.shape, (0..data.order() as u32).collect())]
            };
            match groups[..] {
                [(shape, _)] if shape == data.shape => blocks.push(data),
                _ => blocks.extend(data.on_groups(&groups)),
            }
            origins.extend(std::iter::repeat_n(block, groups.len()));
            groups.into_iter().map(|(_, rows)| rows)
        };
        let rows = problem
            .data
            .into_iter()
            .enumerate()
            .flat_map(split)
            .collect();
        (
            Split {
                origins,
                rows,
                orders,
            },
            Problem {
                b: problem.b,
                data: blocks,
            },
        )
    }

    pub(super) fn restore(&self, matrices: Vec<SymmetricBlock>) -> PrimalMatrix {
        let mut parts = self.rows.iter().zip(matrices).map(|(rows, matrix)| Part {
            rows: rows.into(),
            matrix,
        });
        let mut origins = &self.origins[..];
        let blocks = self.orders.iter().enumerate().map(|(block, &order)| {
            let count = origins
                .iter()
                .take_while(|&&origin| origin == block)
                .count();
            origins = &origins[count..];
            PrimalBlock::new(order, parts.by_ref().take(count).collect())
        });
        PrimalMatrix {
            blocks: blocks.collect(),
        }
    }
}

/// The cones that have any entry. Each large one is a block of its own, which the Schur matrix can
/// keep out of its cliques.
fn groups_of_cones(data: &BlockData, cones: VectorCones) -> Vec<(Block, Vec<u32>)> {
    const MIN_SINGLE_SIZE: usize = 48;
    let mut is_used = vec![false; data.order()];
    data.nonzeros()
        .iter()
        .for_each(|e| is_used[e.row as usize] = true);
    let used = cones
        .ranges()
        .filter(|rows| is_used[rows.clone()].contains(&true));
    let rows: Vec<u32> = used.flatten().map(|row| row as u32).collect();
    let group = |rows: &[u32]| {
        let count = rows.len() / cones.size;
        (Block::Vector(VectorCones { count, ..cones }), rows.to_vec())
    };
    let length = if cones.size < MIN_SINGLE_SIZE {
        usize::MAX
    } else {
        cones.size
    };
    rows.chunks(length).map(group).collect()
}

fn groups_of(data: &BlockData) -> Vec<(Block, Vec<u32>)> {
    if let Some(cones) = data.shape.vector_cones() {
        return groups_of_cones(data, cones);
    }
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
