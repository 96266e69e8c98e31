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
use std::sync::atomic::{AtomicBool, Ordering};

use eigencut_linalg::supernodal::LowerPattern;
use eigencut_linalg::{Mat, MatMut, Threads, gemm, norm2};
use lanes::{BATCH, Lanes};
pub(super) use products::reshape;
use products::{Form, Products};

use super::grouping::{Group, MAX_PACKED_ORDER};
use super::operator::Operator;
use crate::base::{Flow, Poll, memory};
use crate::data::{Block, Ragged};
use crate::numerics::SchurLayout;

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
    /// For second-order cones: the same for each row, and the slot of each row that has one.
    SecondOrder(Ragged<(u32, f64)>, Vec<Option<u32>>),
    /// For one such cone that is lifted into the border: the same for each slot.
    Lifted(Ragged<(u32, f64)>),
    /// For a pack: the same for each number that its X stores.
    Pack(Ragged<(u32, f64)>),
}

impl Plan {
    fn new(group: &Group, operator: &Operator, layout: &SchurLayout) -> Self {
        let m = layout.permutation.len();
        let members = 0..operator.members.len();
        let entries = members.clone().flat_map(|k| {
            let entries = operator.entries_of(k).iter();
            entries.map(move |&(slot, c)| (slot as usize, (operator.positions[k], c)))
        });
        let shape = match *group {
            Group::Single { index, .. } if layout.lifted().binary_search(&index).is_ok() => {
                return Plan {
                    formula: Formula::Lifted(Ragged::grouped(operator.slots.len(), entries)),
                    dense: None,
                };
            }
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
            Block::Vector(cones) => {
                let mut slots = vec![None; cones.order()];
                operator
                    .slots
                    .iter()
                    .zip(0..)
                    .for_each(|(&(row, _), slot)| slots[row as usize] = Some(slot));
                let by_row = entries
                    .filter(|_| !is_dense)
                    .map(|(slot, entry)| (operator.slots[slot].0 as usize, entry));
                Formula::SecondOrder(Ragged::grouped(cones.order(), by_row), slots)
            }
            Block::Diagonal(_) => Formula::Diagonal(Ragged::grouped(operator.slots.len(), entries)),
        };
        Plan { formula, dense }
    }
}

/// One cone's part in the Schur matrix. X and G are single columns for a diagonal block, and squares
/// side by side for a pack. For second-order cones they hold each scaling's point and number.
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
    /// A constraint times the scaling of one second-order cone.
    scaled: Vec<f64>,
    /// The columns of a task in a sparse matrix, in full. They are zero between tasks.
    columns: Vec<f64>,
}

pub(super) struct Schur {
    plans: Vec<Plan>,
    /// For each task, the cones that have a member among its columns.
    cones_of_task: Ragged<u32>,
    m: usize,
    workspaces: Mutex<Vec<Workspace>>,
    threads: Threads,
}

impl Schur {
    pub(super) fn new<'a>(
        blocks: impl Iterator<Item = (&'a Group, &'a Operator)>,
        layout: &SchurLayout,
    ) -> Self {
        let (mut work, mut tasks, m) = (0, Vec::new(), layout.permutation.len());
        let plan = |((group, operator), cone): ((&Group, &Operator), u32)| {
            let rows = match *group {
                Group::Single { shape, .. } => shape.order(),
                Group::Pack { order, .. } => order,
            };
            work += operator.members.len() * (operator.entries.len() / 2 + WORK_PER_ROW * rows);
            let task_of = |position: &u32| *position as usize / TASK_COLUMNS;
            let runs = operator.positions.chunk_by(|a, b| task_of(a) == task_of(b));
            tasks.extend(runs.map(|run| (task_of(&run[0]), cone)));
            Plan::new(group, operator, layout)
        };
        let plans = blocks.zip(0..).map(plan).collect();
        Schur {
            plans,
            cones_of_task: Ragged::grouped(m.div_ceil(TASK_COLUMNS), tasks.into_iter()),
            m,
            workspaces: Mutex::default(),
            threads: if work > MIN_PARALLEL_WORK {
                Threads::Pool
            } else {
                Threads::Single
            },
        }
    }

    /// The most bytes that the threads hold while they build a sparse matrix of this order.
    pub(super) fn scratch_bytes(m: usize) -> f64 {
        memory::of_numbers((Threads::Pool.count() * TASK_COLUMNS * m) as f64)
    }

    /// Frees them until the next build.
    pub(super) fn release(&mut self) {
        self.workspaces = Mutex::default();
    }

    fn with_workspace(&self, work: impl FnOnce(&mut Workspace)) {
        let lock = || {
            self.workspaces
                .lock()
                .unwrap_or_else(|poisoned| poisoned.into_inner())
        };
        let mut workspace = lock().pop().unwrap_or_default();
        work(&mut workspace);
        lock().push(workspace);
    }

    /// Adds every cone's part to the columns of one task.
    fn add_cones(
        &self,
        index: usize,
        blocks: &[Factors<'_>],
        columns: &mut [f64],
        workspace: &mut Workspace,
    ) {
        let mut task = Task {
            first: index * TASK_COLUMNS,
            m: self.m,
            columns,
            workspace,
        };
        for &cone in &self.cones_of_task[index] {
            task.add(&self.plans[cone as usize], &blocks[cone as usize]);
        }
    }

    /// Sets the lower triangle of `matrix`, whose rows and columns go by position. A halt leaves it
    /// unfinished.
    pub(super) fn build(&self, blocks: &[Factors<'_>], matrix: &mut Mat, poll: Poll<'_>) -> Flow {
        let task = |(index, columns): (usize, &mut [f64])| {
            if poll().is_ok() {
                columns
                    .chunks_exact_mut(self.m)
                    .for_each(|column| column[index * TASK_COLUMNS..].fill(0.0));
                self.with_workspace(|workspace| self.add_cones(index, blocks, columns, workspace));
            }
        };
        let (entries, size) = (matrix.as_mut_slice(), TASK_COLUMNS * self.m.max(1));
        self.threads
            .for_each(entries.chunks_mut(size).enumerate(), task);
        poll()
    }

    /// The same for the `values` of a sparse matrix. Those in its border are left as they are.
    pub(super) fn build_sparse(
        &self,
        blocks: &[Factors<'_>],
        pattern: &LowerPattern,
        mut values: &mut [f64],
        poll: Poll<'_>,
    ) -> Flow {
        /// A task is short, so the clock is read for one in this many.
        const POLL_PERIOD: usize = 8;
        let (m, is_halted) = (self.m, AtomicBool::new(false));
        let starts_of = |index: usize| {
            &pattern.starts[index * TASK_COLUMNS..=m.min((index + 1) * TASK_COLUMNS)]
        };
        let tasks = (0..self.cones_of_task.len()).map(|index| {
            let starts = starts_of(index);
            (
                index,
                values
                    .split_off_mut(..starts[starts.len() - 1] - starts[0])
                    .unwrap_or_default(),
            )
        });
        self.threads.for_each(tasks, |(index, values)| {
            if is_halted.load(Ordering::Relaxed) || (index % POLL_PERIOD == 0 && poll().is_err()) {
                return is_halted.store(true, Ordering::Relaxed);
            }
            self.with_workspace(|workspace| {
                let (starts, first) = (starts_of(index), index * TASK_COLUMNS);
                let mut columns = std::mem::take(&mut workspace.columns);
                if columns.is_empty() {
                    columns = vec![0.0; TASK_COLUMNS * m];
                }
                self.add_cones(
                    index,
                    blocks,
                    &mut columns[..(starts.len() - 1) * m],
                    workspace,
                );
                for (k, (span, column)) in starts
                    .windows(2)
                    .zip(columns.chunks_exact_mut(m))
                    .enumerate()
                {
                    let rows = pattern.rows[span[0]..span[1]].iter();
                    for (entry, value) in rows
                        .map_while(|&row| column.get_mut(row as usize).map(std::mem::take))
                        .zip(&mut values[span[0] - starts[0]..])
                    {
                        *value = entry;
                    }
                    column[first..first + k].fill(0.0);
                }
                workspace.columns = columns;
            });
        });
        poll()
    }

    /// For each constraint, the size of the terms of its diagonal entry in the matrix blocks. They may
    /// cancel, and the rounding errors of its row are relative to them.
    pub(super) fn diagonal_terms(&self, blocks: &[Factors<'_>]) -> Vec<f64> {
        let mut terms = vec![0.0; self.m];
        let (mut x, mut g) = (Vec::new(), Vec::new());
        for (plan, block) in self.plans.iter().zip(blocks) {
            match plan.formula {
                Formula::Products(_) | Formula::Pack(_) => (),
                Formula::Diagonal(_) | Formula::SecondOrder(..) | Formula::Lifted(_) => continue,
            }
            for (roots, matrix) in [(&mut x, block.x), (&mut g, block.g)] {
                roots.clear();
                roots.extend((0..matrix.cols()).map(|j| matrix[(j % matrix.rows(), j)].sqrt()));
            }
            let operator = block.operator;
            let square = |&(slot, coefficient): &(u32, f64)| {
                let (p, q) = operator.slots[slot as usize];
                (coefficient * (x[p as usize] * g[q as usize] + x[q as usize] * g[p as usize]))
                    .powi(2)
            };
            for (member, &position) in operator.positions.iter().enumerate() {
                terms[position as usize] +=
                    operator.entries_of(member).iter().map(square).sum::<f64>();
            }
        }
        terms
    }

    /// For each lifted cone in turn, its operator with the samples of u, and then with those of v. Its
    /// scaling is s I + uu' - vv', where u and v are the eigenvectors whose eigenvalues are not s.
    pub(super) fn lifted_terms<'a>(
        &'a self,
        blocks: &'a [Factors<'a>],
    ) -> impl Iterator<Item = (&'a Operator, Vec<f64>)> {
        let lifted = self
            .plans
            .iter()
            .zip(blocks)
            .filter(|(plan, _)| matches!(plan.formula, Formula::Lifted(_)));
        lifted.flat_map(|(_, block)| {
            let (w, scale) = (block.x.as_slice(), block.g[(0, 0)]);
            let norm = norm2(&w[1..]);
            // The two eigenvalues are s (w_0 + norm)^2 and s / (w_0 + norm)^2.
            [(1.0, w[0] + norm), (-1.0, (w[0] + norm).recip())].map(|(sign, stretch)| {
                let length = (scale * norm * stretch).sqrt();
                let entry = |row: usize| {
                    if row == 0 {
                        1.0
                    } else {
                        sign * w[row] / norm.max(f64::MIN_POSITIVE)
                    }
                };
                let mut samples = Vec::new();
                block
                    .operator
                    .sample(&mut samples, |row, _| 2.0 * length * entry(row));
                (block.operator, samples)
            })
        })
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
