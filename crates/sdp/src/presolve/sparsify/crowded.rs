//! Takes dense columns out of the Schur matrix.
//!
//! An entry of X that many constraints share joins them all in one clique. It gets a free copy
//! instead, which those constraints use, and one new constraint ties the copy to the entry. A free
//! entry is a row in the border of the system, where it fills nothing.

use crate::data::{Block, BlockData, Nonzero, Problem, VectorCones};
use crate::numerics::dense_schur_work;

/// A clique of fewer constraints costs little.
const MIN_SHARERS: usize = 200;
/// k copies make a dense border of k rows. That pays if each is shared by this many times k.
const SHARERS_PER_COPY: usize = 8;

/// The problem with a copy of each crowded entry, if there is any.
pub(super) fn copy_out(problem: &Problem) -> Option<Problem> {
    let mut crowded: Vec<(usize, usize, usize)> = Vec::new();
    for (block, data) in problem.data.iter().enumerate() {
        crowded.extend(
            crowded_positions(data)
                .into_iter()
                .map(|(sharers, position)| (sharers, block, position)),
        );
    }
    crowded.sort_unstable_by(|a, b| b.cmp(a));
    let count = (0..crowded.len())
        .take_while(|&k| crowded[k].0 >= SHARERS_PER_COPY * (k + 1))
        .count();
    // Nothing is gained while an entry that is about as crowded stays.
    let left = crowded.get(count).map_or(0, |next| next.0);
    crowded.truncate(count);
    crowded.retain(|entry| entry.0 >= 2 * left);
    (!crowded.is_empty()).then_some(())?;
    crowded.sort_unstable_by_key(|&(_, block, position)| (block, position));

    let (mut restated, mut copies) = (problem.clone(), Vec::new());
    for in_block in crowded.chunk_by(|a, b| a.1 == b.1) {
        let (data, first) = (
            &problem.data[in_block[0].1],
            restated.b.len() - problem.b.len(),
        );
        let mut entries = Vec::new();
        for ((i, entry), &position) in data.entries().zip(&data.pattern().slots) {
            match in_block.binary_search_by_key(&(position as usize), |entry| entry.2) {
                Ok(k) if i.is_some() => {
                    copies.push((i, Nonzero::new(first + k, first + k, entry.weight())))
                }
                _ => entries.push((i, entry)),
            }
        }
        let positions: Vec<_> = data.pattern().positions().collect();
        for (copy, &(_, _, position)) in (first..).zip(in_block) {
            let (tie, (row, col)) = (Some(restated.b.len()), positions[position]);
            restated.b.push(0.0);
            entries.push((
                tie,
                Nonzero::new(row, col, if row == col { 1.0 } else { 0.5 }),
            ));
            copies.push((tie, Nonzero::new(copy, copy, -1.0)));
        }
        restated.data[in_block[0].1] = BlockData::from_entries(data.shape, entries);
    }
    let shape = Block::Vector(VectorCones::free(crowded.len()));
    restated.data.push(BlockData::from_entries(shape, copies));
    Some(restated)
}

/// The positions of a block whose copies would shrink a clique, each with the number of its sharers.
fn crowded_positions(data: &BlockData) -> Vec<(usize, usize)> {
    if data.ranges().len() < MIN_SHARERS || data.shape.is_free() {
        return Vec::new();
    }
    let sharers = data.sharers();
    let is_crowded = |position: usize| sharers[position] >= MIN_SHARERS;
    let is_worthwhile = match data.shape {
        Block::Dense(_) => {
            let slots = &data.pattern().slots;
            let staying = data.ranges().filter(|(_, range)| {
                !slots[range.clone()]
                    .iter()
                    .all(|&slot| is_crowded(slot as usize))
            });
            2 * staying.count() <= data.ranges().len()
        }
        Block::Diagonal(_) | Block::Vector(_) => true,
    };
    let positions = (0..sharers.len()).filter(|&position| is_worthwhile && is_crowded(position));
    positions
        .map(|position| (sharers[position], position))
        .collect()
}

/// A bound from below on the work on a problem's Schur matrix, from a clique that it must hold.
pub(super) fn least_schur_work(problem: &Problem) -> f64 {
    let largest = |data: &BlockData| match data.shape {
        Block::Dense(_) => data.ranges().len(),
        Block::Vector(_) if data.shape.is_free() => 0,
        Block::Diagonal(_) | Block::Vector(_) => data.sharers().into_iter().max().unwrap_or(0),
    };
    dense_schur_work(problem.data.iter().map(largest).max().unwrap_or(0))
}
