//! Enough of a problem to tell whether a saved state fits another, and how.

use std::collections::{HashMap, VecDeque};

use super::SavedCut;
use crate::data::{Block, Problem};

/// The constants of the 64-bit FNV-1a hash. Saved files depend on them.
const HASH_START: u64 = 0xcbf2_9ce4_8422_2325;
const HASH_FACTOR: u64 = 0x0000_0100_0000_01b3;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Layout {
    pub(super) blocks: Vec<Block>,
    /// A hash of each A_i. A collision can only make a start worse, never an answer wrong.
    pub(super) fingerprints: Vec<u64>,
}

impl Layout {
    pub(super) fn of(problem: &Problem) -> Self {
        let mut fingerprints = vec![HASH_START; problem.b.len()];
        for (i, e) in problem.constraint_entries() {
            for word in [
                e.block as u64,
                e.row as u64,
                e.col as u64,
                e.value.to_bits(),
            ] {
                // The rotation lets a number's sign and exponent reach the low bits.
                fingerprints[i] =
                    (fingerprints[i].rotate_left(29) ^ word).wrapping_mul(HASH_FACTOR);
            }
        }
        Layout {
            blocks: problem.blocks().collect(),
            fingerprints,
        }
    }

    /// Whether a state of this layout can serve `new`, or why not. Diagonal blocks may differ,
    /// since each inequality that is added brings a slack variable.
    pub(super) fn admits(&self, new: &Layout) -> Result<(), String> {
        let is_slack = |block: &Block| match block {
            Block::Dense(_) => false,
            Block::Diagonal(_) | Block::Vector(_) => true,
        };
        let has_only_slacks = self.blocks.iter().all(is_slack);
        let binding = |block: &&Block| has_only_slacks || !is_slack(block);
        let pairs = (0..self.blocks.len().max(new.blocks.len()))
            .map(|index| (index, self.blocks.get(index), new.blocks.get(index)));
        let describe = |block: Option<&Block>| match block {
            None => "missing".to_owned(),
            Some(Block::Diagonal(order)) => format!("diagonal of order {order}"),
            Some(Block::Vector(cones)) => format!("conic of order {}", cones.order()),
            Some(Block::Dense(order)) => format!("dense of order {order}"),
        };
        for (index, saved, found) in pairs {
            if saved.filter(binding) != found.filter(binding) {
                return Err(format!(
                    "the saved state belongs to another problem: block {} of {} is {} there and {} here",
                    index + 1,
                    self.blocks.len().max(new.blocks.len()),
                    describe(saved),
                    describe(found)
                ));
            }
        }
        Ok(())
    }

    /// For each constraint of `new`, the one of this layout that it was. If their number is the
    /// same, a constraint whose matrix has changed is taken for the one that stood in its place.
    pub(super) fn sources(&self, new: &Layout) -> Vec<Option<usize>> {
        let mut places: HashMap<u64, VecDeque<usize>> = HashMap::new();
        for (i, &fingerprint) in self.fingerprints.iter().enumerate() {
            places.entry(fingerprint).or_default().push_back(i);
        }
        let find = |fingerprint| places.get_mut(fingerprint)?.pop_front();
        let mut sources: Vec<_> = new.fingerprints.iter().map(find).collect();
        if sources.len() == self.fingerprints.len() {
            for i in places.into_values().flatten() {
                sources[i].get_or_insert(i);
            }
        }
        sources
    }

    /// Whether the cut's block and rows exist.
    pub(super) fn holds(&self, cut: &SavedCut) -> bool {
        let order = self.blocks.get(cut.block).map(|block| block.order());
        order.is_some_and(|order| cut.entries.iter().all(|&(row, _)| (row as usize) < order))
    }
}
