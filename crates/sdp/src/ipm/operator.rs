//! The constraints of one block, laid out for traces with dense matrices.
//!
//! Constraints are permuted to run from dense to sparse, and the Schur matrix pairs each with those in
//! later positions. The entries that they touch, the slots, are numbered from the sparsest constraint
//! back, so a product that is paired only with sparse constraints is needed only on a few slots.

use crate::data::{BlockData, Nonzero};

pub(super) struct Operator {
    /// The constraints that have entries in the block, by ascending position.
    pub(super) members: Vec<usize>,
    /// The position of each member in the permutation.
    pub(super) positions: Vec<u32>,
    /// Member k owns `entries[starts[k]..starts[k + 1]]`.
    pub(super) starts: Vec<usize>,
    /// A slot and its coefficient c, such that tr(A K) is the sum of c (K_pq + K_qp).
    pub(super) entries: Vec<(u32, f64)>,
    /// (p, q) of each slot, with p >= q.
    pub(super) slots: Vec<(u32, u32)>,
    /// Members k and later touch only the first `needed[k]` slots.
    pub(super) needed: Vec<usize>,
}

impl Operator {
    pub(super) fn new(data: &BlockData, permutation: &[usize]) -> Self {
        let mut members: Vec<_> = data.ranges().collect();
        members.sort_by_key(|(i, _)| permutation[*i]);
        let pattern = data.pattern();
        let mut slot_of = vec![u32::MAX; pattern.len()];
        let (mut slots, mut needed) = (Vec::new(), vec![0; members.len()]);
        for (member, (_, range)) in members.iter().enumerate().rev() {
            for k in range.clone() {
                let slot = &mut slot_of[pattern.slots[k] as usize];
                if *slot == u32::MAX {
                    *slot = slots.len() as u32;
                    slots.push((data.nonzeros()[k].row, data.nonzeros()[k].col));
                }
            }
            needed[member] = slots.len();
        }
        slots.shrink_to_fit();
        let (mut starts, mut entries) = (
            vec![0],
            Vec::with_capacity(data.nonzeros().len() - data.objective().len()),
        );
        for (_, range) in &members {
            let entry = |k: usize| {
                (
                    slot_of[pattern.slots[k] as usize],
                    0.5 * data.nonzeros()[k].weight(),
                )
            };
            entries.extend(range.clone().map(entry));
            starts.push(entries.len());
        }
        let members: Vec<usize> = members.into_iter().map(|(i, _)| i).collect();
        let positions = members.iter().map(|&i| permutation[i] as u32).collect();
        Operator {
            members,
            positions,
            starts,
            entries,
            slots,
            needed,
        }
    }

    #[inline]
    pub(super) fn entries_of(&self, member: usize) -> &[(u32, f64)] {
        &self.entries[self.starts[member]..self.starts[member + 1]]
    }

    /// The entries of a member as those of a matrix.
    pub(super) fn matrix_of(&self, member: usize) -> Vec<Nonzero> {
        let nonzero = |&(slot, coefficient): &(u32, f64)| {
            let (row, col) = self.slots[slot as usize];
            Nonzero {
                row,
                col,
                value: if row == col {
                    2.0 * coefficient
                } else {
                    coefficient
                },
            }
        };
        self.entries_of(member).iter().map(nonzero).collect()
    }

    /// Sets `samples` to `both(p, q)` = K_pq + K_qp on each slot.
    #[inline]
    pub(super) fn sample(&self, samples: &mut Vec<f64>, both: impl Fn(usize, usize) -> f64) {
        samples.clear();
        samples.extend(
            self.slots
                .iter()
                .map(|&(p, q)| both(p as usize, q as usize)),
        );
    }

    /// Adds tr(A_i K) to `traces[i]`, for the K that was sampled.
    pub(super) fn add_traces(&self, samples: &[f64], traces: &mut [f64]) {
        for (member, &i) in self.members.iter().enumerate() {
            let term = |&(slot, coefficient): &(u32, f64)| coefficient * samples[slot as usize];
            // Four sums, since one would wait on each addition.
            let (fours, rest) = self.entries_of(member).as_chunks::<4>();
            let mut sums = [rest.iter().map(term).sum(), 0.0, 0.0, 0.0];
            for four in fours {
                sums.iter_mut()
                    .zip(four)
                    .for_each(|(sum, entry)| *sum += term(entry));
            }
            traces[i] += (sums[0] + sums[1]) + (sums[2] + sums[3]);
        }
    }
}
