//! Makes one equality of each pair of opposite inequalities.

use crate::data::{Block, BlockData, Nonzero, PrimalBlock, PrimalMatrix, Problem, VectorCones};
use crate::numerics::pairs::{self, Pair};

/// The equalities are appended as a block of free entries.
#[derive(Debug)]
pub(super) struct Paired {
    pairs: Vec<Pair>,
    /// Each block that lost rows, with its order and the rows that it kept.
    shrunk: Vec<(usize, usize, Vec<u32>)>,
}

impl Paired {
    pub(super) fn of(problem: &Problem) -> Option<(Self, Problem)> {
        let pairs = pairs::find(problem);
        (!pairs.is_empty()).then_some(())?;
        let ends = pairs
            .iter()
            .enumerate()
            .flat_map(|(k, pair)| [(pair.first, Some(k)), (pair.second, None)]);
        let mut ends: Vec<_> = ends
            .map(|(end, equality)| (end.block, end.row, equality))
            .collect();
        ends.sort_unstable();

        let (mut restated, mut shrunk, mut free) = (problem.clone(), Vec::new(), Vec::new());
        for ends in ends.chunk_by(|a, b| a.0 == b.0) {
            let (block, data) = (ends[0].0, &problem.data[ends[0].0]);
            let mut roles = vec![None; data.order()];
            ends.iter()
                .for_each(|&(_, row, equality)| roles[row] = Some(equality));
            for (i, entry) in data.entries() {
                free.extend(
                    roles[entry.row as usize]
                        .flatten()
                        .map(|k| (i, Nonzero::new(k, k, entry.value))),
                );
            }
            let kept = (0..data.order() as u32).filter(|&row| roles[row as usize].is_none());
            let group = [(Block::Diagonal(data.order() - ends.len()), kept.collect())];
            restated.data[block] = data.on_groups(&group).remove(0);
            let [(_, kept)] = group;
            shrunk.push((block, data.order(), kept));
        }
        let shape = Block::Vector(VectorCones::free(pairs.len()));
        restated.data.push(BlockData::from_entries(shape, free));
        Some((Paired { pairs, shrunk }, restated))
    }

    pub(super) fn count(&self) -> usize {
        self.pairs.len()
    }

    /// The new X, from the old one.
    pub(super) fn carry_x(&self, mut x: PrimalMatrix) -> PrimalMatrix {
        let free = self.pairs.iter().map(|pair| {
            let [first, second] = [pair.first, pair.second].map(|e| x.get(e.block, e.row, e.row));
            first - pair.ratio * second
        });
        let free = PrimalBlock::of_vector(free.collect());
        for (block, _, kept) in &self.shrunk {
            let whole = x.blocks[*block].diagonal();
            let kept = kept.iter().map(|&row| whole[row as usize]);
            x.blocks[*block] = PrimalBlock::of_vector(kept.collect());
        }
        x.blocks.push(free);
        x
    }

    /// Both halves of a point's free entry are raised by about the entries' size, which changes no
    /// trace and gives the proof of a bound its room. `weight` is 0 for a ray, which needs none.
    pub(super) fn restore_x(&self, mut x: PrimalMatrix, weight: f64) -> PrimalMatrix {
        let free = x.blocks.pop().map_or(Vec::new(), |block| block.diagonal());
        for (block, order, kept) in &self.shrunk {
            let mut whole = vec![0.0; *order];
            kept.iter()
                .zip(x.blocks[*block].diagonal())
                .for_each(|(&row, value)| whole[row as usize] = value);
            x.blocks[*block] = PrimalBlock::of_vector(whole);
        }
        let room = weight * free.iter().map(|value| value.abs()).sum::<f64>() / free.len() as f64;
        for (
            Pair {
                first,
                second,
                ratio,
            },
            value,
        ) in self.pairs.iter().zip(free)
        {
            x.blocks[first.block].add(first.row, first.row, value.max(0.0) + room);
            x.blocks[second.block].add(second.row, second.row, ((-value).max(0.0) + room) / ratio);
        }
        x
    }
}
