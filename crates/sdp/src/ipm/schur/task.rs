//! Adds one cone's part to some adjacent columns of the Schur matrix.

use std::ops::Range;

use eigencut_linalg::{Mat, MatMut, Threads, gemm};

use super::Factors;
use super::lanes::{self, BATCH, Lanes};
use super::plan::{Formula, Plan};
use super::products::{Form, Products};
use crate::data::Ragged;
use crate::ipm::grouping::MAX_PACKED_ORDER;

#[derive(Default)]
pub(super) struct Workspace {
    products: Products,
    traces: Vec<Lanes>,
    /// The samples of a whole task, for a block with dense coefficients.
    panel: Mat,
    /// A constraint times the scaling of one second-order cone.
    scaled: Vec<f64>,
    /// The columns of a task in a sparse matrix, in full. They are zero between tasks.
    pub(super) columns: Vec<f64>,
}

/// Some adjacent columns of the Schur matrix. Their rows from `first` on are written.
pub(super) struct Task<'a> {
    pub(super) first: usize,
    pub(super) m: usize,
    pub(super) columns: &'a mut [f64],
    pub(super) workspace: &'a mut Workspace,
}

impl Task<'_> {
    pub(super) fn add(&mut self, plan: &Plan, block: &Factors<'_>) {
        let (operator, width) = (block.operator, self.columns.len() / self.m);
        let bound = |position: usize| {
            operator
                .positions
                .partition_point(|&other| (other as usize) < position)
        };
        let members = bound(self.first)..bound(self.first + width);
        if members.is_empty() {
            return;
        }
        let slots = operator.needed[members.start];
        if plan.dense.is_some() {
            self.workspace.panel.resize(slots, width);
        }
        match &plan.formula {
            Formula::Products(forms) => {
                for start in members.clone().step_by(BATCH) {
                    self.add_batch(plan, forms, block, start..members.end.min(start + BATCH));
                }
            }
            Formula::Diagonal(by_slot) => {
                members.for_each(|member| self.add_diagonal(plan, by_slot, block, member))
            }
            Formula::SecondOrder(by_row, slot_of) => members
                .for_each(|member| self.add_second_order(plan, by_row, slot_of, block, member)),
            Formula::Lifted(by_slot) => {
                for member in members {
                    for &(slot, coefficient) in operator.entries_of(member) {
                        let sample = 4.0 * coefficient * block.g[(0, 0)];
                        self.spread(operator.positions[member], &by_slot[slot as usize], sample);
                    }
                }
            }
            Formula::Pack(by_place) => {
                members.for_each(|member| self.add_pack(by_place, block, member))
            }
        }
        if let Some(dense) = &plan.dense {
            let rows = self.m - self.first;
            let target =
                MatMut::from_slice(self.columns, self.m, width).sub(self.first, 0, rows, width);
            let later = dense.as_ref().sub(0, self.first, slots, rows).t();
            gemm(
                1.0,
                later,
                self.workspace.panel.as_ref(),
                1.0,
                target,
                Threads::Single,
            );
        }
    }

    fn add_diagonal(
        &mut self,
        plan: &Plan,
        by_slot: &Ragged<(u32, f64)>,
        block: &Factors<'_>,
        member: usize,
    ) {
        let position = block.operator.positions[member];
        let index = position as usize - self.first;
        for &(slot, coefficient) in block.operator.entries_of(member) {
            let row = block.operator.slots[slot as usize].0 as usize;
            // Each of the two coefficients is half of its entry.
            let sample = 4.0 * coefficient * block.x.as_slice()[row] * block.g.as_slice()[row];
            if plan.dense.is_some() {
                self.workspace.panel[(slot as usize, index)] = sample;
                continue;
            }
            self.spread(position, &by_slot[slot as usize], sample);
        }
    }

    fn add_second_order(
        &mut self,
        plan: &Plan,
        by_row: &Ragged<(u32, f64)>,
        slot_of: &[Option<u32>],
        block: &Factors<'_>,
        member: usize,
    ) {
        let (operator, size) = (block.operator, block.x.rows());
        let (position, mut rest) = (operator.positions[member], operator.entries_of(member));
        let row_of = |entry: &(u32, f64)| operator.slots[entry.0 as usize].0;
        let mut scaled = std::mem::take(&mut self.workspace.scaled);
        while let Some(cone) = rest
            .first()
            .map(|entry| (row_of(entry) / size as u32) as usize)
        {
            let (first, w, entries);
            (first, w) = (cone * size, block.x.col(cone));
            (entries, rest) = rest.split_at(
                rest.iter()
                    .take_while(|entry| (row_of(entry) as usize) < first + size)
                    .count(),
            );
            // (2 w w' - J) times the coefficients, each of which is half of its entry.
            let twice: f64 = entries
                .iter()
                .map(|entry| 2.0 * entry.1 * w[row_of(entry) as usize - first])
                .sum();
            scaled.clear();
            scaled.extend(w.iter().map(|w| twice * w));
            for entry in entries {
                let row = row_of(entry) as usize - first;
                scaled[row] += if row == 0 { -entry.1 } else { entry.1 };
            }
            let scale = 4.0 * block.g.as_slice()[cone];
            for (row, value) in (first..).zip(&scaled) {
                if plan.dense.is_none() {
                    self.spread(position, &by_row[row], scale * value);
                } else if let Some(slot) = slot_of[row]
                    && let Some(sample) = self
                        .workspace
                        .panel
                        .col_mut(position as usize - self.first)
                        .get_mut(slot as usize)
                {
                    *sample = scale * value;
                }
            }
        }
        self.workspace.scaled = scaled;
    }

    fn add_pack(&mut self, by_place: &Ragged<(u32, f64)>, pack: &Factors<'_>, member: usize) {
        let (operator, n) = (pack.operator, pack.x.rows());
        let (x, g) = (pack.x.as_slice(), pack.g.as_slice());
        let slot_of = |entry: &(u32, f64)| operator.slots[entry.0 as usize];
        let block_of = |entry: &(u32, f64)| (slot_of(entry).0 / n as u32) as usize;
        for entries in operator
            .entries_of(member)
            .chunk_by(|a, b| block_of(a) == block_of(b))
        {
            let first = block_of(&entries[0]) * n;
            // X A in this block, by columns.
            let mut left = [[0.0; MAX_PACKED_ORDER]; MAX_PACKED_ORDER];
            for entry in entries {
                let (p, q) = (slot_of(entry).0 as usize, slot_of(entry).1 as usize);
                for i in 0..n {
                    left[q - first][i] += entry.1 * x[p * n + i];
                    left[p - first][i] += entry.1 * x[q * n + i];
                }
            }
            let product = |i: usize, j: usize| -> f64 {
                let column = &g[(first + j) * n..][..n];
                left.iter().zip(column).map(|(left, g)| left[i] * g).sum()
            };
            for (i, j) in (0..n).flat_map(|j| (j..n).map(move |i| (i, j))) {
                let sample = product(i, j) + product(j, i);
                self.spread(
                    operator.positions[member],
                    &by_place[(first + j) * n + i],
                    sample,
                );
            }
        }
    }

    /// Adds a sample's share in the traces to the column at `position`, from its diagonal down.
    /// `entries` has the positions, ascending, and the coefficients of the sample's slot.
    #[inline]
    fn spread(&mut self, position: u32, entries: &[(u32, f64)], sample: f64) {
        let column = &mut self.columns[(position as usize - self.first) * self.m..];
        for &(other, coefficient) in entries.iter().rev().take_while(|entry| entry.0 >= position) {
            column[other as usize] += coefficient * sample;
        }
    }

    fn add_batch(&mut self, plan: &Plan, forms: &[Form], block: &Factors<'_>, batch: Range<usize>) {
        /// The traces that are spread over the columns at a time, from the first-level cache.
        const TILE: usize = 128;
        let Workspace {
            products,
            traces,
            panel,
            ..
        } = self.workspace;
        let operator = block.operator;
        products.sample(operator, forms, batch.clone(), block.x, block.g);
        let indices = || {
            operator.positions[batch.clone()]
                .iter()
                .map(|&position| position as usize - self.first)
                .enumerate()
        };
        if plan.dense.is_some() {
            for (lane, index) in indices() {
                panel
                    .col_mut(index)
                    .iter_mut()
                    .zip(&products.samples)
                    .for_each(|(to, from)| *to = from.0[lane]);
            }
            return;
        }
        traces.resize(TILE, Lanes::default());
        for (tile, positions) in operator.positions[batch.start..].chunks(TILE).enumerate() {
            lanes::traces(
                operator,
                batch.start + tile * TILE,
                &products.samples,
                traces,
            );
            for (lane, index) in indices() {
                let column = &mut self.columns[index * self.m..][..self.m];
                positions
                    .iter()
                    .zip(traces.iter())
                    .for_each(|(&position, trace)| column[position as usize] += trace.0[lane]);
            }
        }
    }
}
