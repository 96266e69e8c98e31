//! The Schur matrix M_ij = tr(A_i X A_j G), where G is the inverse of Z.
//!
//! Like Fujisawa, Kojima and Nakata ("Exploiting sparsity in primal-dual interior-point methods
//! for semidefinite programming") it goes from dense constraints to sparse ones and picks a
//! formula for each. Column j samples X A_j G where later constraints have entries, and takes
//! their traces. Each column belongs to one task, so the result does not depend on the threads.

mod lanes;
mod products;
mod terms;

use std::ops::Range;
use std::sync::Mutex;

use eigencut_linalg::{Mat, MatMut, Threads, gemm};
use lanes::{BATCH, Lanes};
pub(super) use products::reshape;
use products::{Form, Products};

use super::grouping::{Group, MAX_PACKED_ORDER};
use super::operator::Operator;
use crate::base::Flow;
use crate::data::ONLY_SEMIDEFINITE;
use crate::data::{Block, Ragged};

/// The columns of one task. They stay in the second-level cache while all blocks add to them.
const TASK_COLUMNS: usize = 32;
/// Above this share of nonzeros a matrix product takes the traces faster than sparse loops do.
const DENSE_SHARE: f64 = 0.3;
/// Fewer operations than this are not worth waking a thread.
const MIN_PARALLEL_WORK: usize = 30_000;
/// About the operations that each row of a block adds to a column, beside the traces.
const WORK_PER_ROW: usize = 8;

/// What one cone needs beyond its [`Operator`].
struct Plan {
    formula: Formula,
    /// The coefficients, by slot and position, where they are dense.
    dense: Option<Mat>,
}

enum Formula {
    /// For a matrix block: the form of each member.
    Products(Vec<Form>),
    /// For a diagonal block: the position and coefficient of the entries in each slot, unless they
    /// are dense.
    Diagonal(Ragged<(u32, f64)>),
    /// For a pack: the same for each number that its X stores.
    Pack(Ragged<(u32, f64)>),
}

impl Plan {
    fn new(group: &Group, operator: &Operator, m: usize) -> Self {
        let members = 0..operator.members.len();
        let entries = members.clone().flat_map(|k| {
            let entries = operator.entries_of(k).iter();
            entries.map(move |&(slot, c)| (slot as usize, (operator.positions[k], c)))
        });
        let shape = match *group {
            Group::Single { shape, .. } => shape,
            Group::Pack { ref indices, order } => {
                let placed = entries.map(|(slot, entry)| {
                    let (p, q) = operator.slots[slot];
                    (q as usize * order + p as usize % order, entry)
                });
                let by_place = Ragged::grouped(indices.len() * order * order, placed);
                return Plan {
                    formula: Formula::Pack(by_place),
                    dense: None,
                };
            }
        };
        let is_dense = m > 2 * BATCH
            && operator.entries.len() as f64 > DENSE_SHARE * (operator.slots.len() * m) as f64;
        let dense = is_dense.then(|| {
            let mut dense = Mat::zeros(operator.slots.len(), m);
            entries.clone().for_each(|(slot, (position, coefficient))| {
                dense[(slot, position as usize)] = coefficient
            });
            dense
        });
        let formula = match shape {
            Block::Dense(order) => Formula::Products(
                members
                    .map(|member| Form::of(operator, member, order))
                    .collect(),
            ),
            Block::Diagonal(_) if is_dense => {
                Formula::Diagonal(Ragged::grouped(0, std::iter::empty()))
            }
            Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
            Block::Diagonal(_) => Formula::Diagonal(Ragged::grouped(operator.slots.len(), entries)),
        };
        Plan { formula, dense }
    }
}

/// One cone's part in the Schur matrix. X and G are single columns for a diagonal block, and squares
/// side by side for a pack.
pub(super) struct Factors<'a> {
    pub(super) operator: &'a Operator,
    pub(super) x: &'a Mat,
    pub(super) g: &'a Mat,
}

#[derive(Default)]
struct Workspace {
    products: Products,
    traces: Vec<Lanes>,
    /// The samples of a whole task, for a block with dense coefficients.
    panel: Mat,
}

pub(super) struct Schur {
    plans: Vec<Plan>,
    workspaces: Mutex<Vec<Workspace>>,
    threads: Threads,
}

impl Schur {
    pub(super) fn new<'a>(
        blocks: impl Iterator<Item = (&'a Group, &'a Operator)>,
        m: usize,
    ) -> Self {
        let mut work = 0;
        let plan = |(group, operator): (&Group, &Operator)| {
            let rows = match *group {
                Group::Single { shape, .. } => shape.order(),
                Group::Pack { order, .. } => order,
            };
            work += operator.members.len() * (operator.entries.len() / 2 + WORK_PER_ROW * rows);
            Plan::new(group, operator, m)
        };
        let plans = blocks.map(plan).collect();
        Schur {
            plans,
            workspaces: Mutex::default(),
            threads: if work > MIN_PARALLEL_WORK {
                Threads::Pool
            } else {
                Threads::Single
            },
        }
    }

    /// Sets the lower triangle of `matrix`, whose rows and columns go by position. A halt leaves it
    /// unfinished.
    pub(super) fn build(
        &self,
        blocks: &[Factors<'_>],
        matrix: &mut Mat,
        poll: &(dyn Fn() -> Flow + Sync),
    ) -> Flow {
        let m = matrix.rows();
        let task = |(index, columns): (usize, &mut [f64])| {
            if poll().is_err() {
                return;
            }
            let lock = || {
                self.workspaces
                    .lock()
                    .unwrap_or_else(|poisoned| poisoned.into_inner())
            };
            let mut workspace = lock().pop().unwrap_or_default();
            let mut task = Task {
                first: index * TASK_COLUMNS,
                m,
                columns,
                workspace: &mut workspace,
            };
            task.columns
                .chunks_exact_mut(m)
                .for_each(|column| column[task.first..].fill(0.0));
            self.plans
                .iter()
                .zip(blocks)
                .for_each(|(plan, block)| task.add(plan, block));
            lock().push(workspace);
        };
        let (entries, size) = (matrix.as_mut_slice(), TASK_COLUMNS * m.max(1));
        self.threads
            .for_each(entries.chunks_mut(size).enumerate(), task);
        poll()
    }
}

/// Some adjacent columns of the Schur matrix. Their rows from `first` on are written.
struct Task<'a> {
    first: usize,
    m: usize,
    columns: &'a mut [f64],
    workspace: &'a mut Workspace,
}

impl Task<'_> {
    fn add(&mut self, plan: &Plan, block: &Factors<'_>) {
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
