//! The Schur matrix M_ij = tr(A_i X A_j G), where G is the inverse of Z.
//!
//! Like Fujisawa, Kojima and Nakata ("Exploiting sparsity in primal-dual interior-point methods
//! for semidefinite programming") it goes from dense constraints to sparse ones and picks a
//! formula for each. Column j samples X A_j G where later constraints have entries, and takes
//! their traces. Each column belongs to one task, so the result does not depend on the threads.

mod lanes;
mod plan;
mod products;
mod task;
mod terms;

use std::sync::atomic::{AtomicBool, Ordering};

use eigencut_linalg::supernodal::LowerPattern;
use eigencut_linalg::{Mat, Threads, norm2};
use lanes::BATCH;
use plan::{Formula, Plan};
pub(super) use products::reshape;
use task::{Task, Workspace};

use super::grouping::Group;
use super::operator::Operator;
use crate::base::{Flow, Poll, memory};
use crate::data::Ragged;
use crate::numerics::{SchurLayout, Workspaces, map_blocks};

/// The most columns of one task. They stay in the second-level cache while all blocks add to them.
const MAX_TASK_COLUMNS: usize = 32;
/// A matrix has narrower tasks rather than fewer than this, which could not be shared evenly.
const MIN_TASKS: usize = 4;
/// Fewer operations than this are not worth waking a thread.
const MIN_PARALLEL_WORK: usize = 30_000;
/// About the operations that each row of a block adds to a column, beside the traces.
const WORK_PER_ROW: usize = 8;
/// Planning takes about as long as this many multiplications for each entry.
const PLANNING_PER_ENTRY: f64 = 30.0;

/// One cone's part in the Schur matrix. X and G are single columns for a diagonal block, and squares
/// side by side for a pack. For second-order cones they hold each scaling's point and number.
pub(super) struct Factors<'a> {
    pub(super) operator: &'a Operator,
    pub(super) x: &'a Mat,
    pub(super) g: &'a Mat,
}

pub(super) struct Schur {
    plans: Vec<Plan>,
    /// For each task, the cones that have a member among its columns.
    cones_of_task: Ragged<u32>,
    m: usize,
    /// The columns of one task.
    width: usize,
    workspaces: Workspaces<Workspace>,
    threads: Threads,
}

impl Schur {
    pub(super) fn new<'a>(
        blocks: impl Iterator<Item = (&'a Group, &'a Operator)>,
        layout: &SchurLayout,
    ) -> Self {
        let (mut work, mut tasks, m) = (0, Vec::new(), layout.permutation.len());
        let width = (m / MIN_TASKS / BATCH * BATCH).clamp(BATCH, MAX_TASK_COLUMNS);
        let blocks: Vec<_> = blocks.collect();
        for (&(group, operator), cone) in blocks.iter().zip(0u32..) {
            let rows = match *group {
                Group::Single { shape, .. } => shape.order(),
                Group::Pack { order, .. } => order,
            };
            work += operator.members.len() * (operator.entries.len() / 2 + WORK_PER_ROW * rows);
            let task_of = |position: &u32| *position as usize / width;
            let runs = operator.positions.chunk_by(|a, b| task_of(a) == task_of(b));
            tasks.extend(runs.map(|run| (task_of(&run[0]), cone)));
        }
        let plans = map_blocks(
            &blocks,
            |(_, operator)| PLANNING_PER_ENTRY * operator.entries.len() as f64,
            |(group, operator)| Plan::new(group, operator, layout),
        );
        Schur {
            plans,
            cones_of_task: Ragged::grouped(m.div_ceil(width), tasks.into_iter()),
            m,
            width,
            workspaces: Workspaces::default(),
            threads: if work > MIN_PARALLEL_WORK {
                Threads::Pool
            } else {
                Threads::Single
            },
        }
    }

    /// The most bytes that the threads hold while they build a sparse matrix of this order.
    pub(super) fn scratch_bytes(m: usize) -> f64 {
        memory::of_numbers((Threads::Pool.count() * MAX_TASK_COLUMNS * m) as f64)
    }

    /// Frees them until the next build.
    pub(super) fn release(&mut self) {
        self.workspaces = Workspaces::default();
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
            first: index * self.width,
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
                    .for_each(|column| column[index * self.width..].fill(0.0));
                self.workspaces
                    .with(|workspace| self.add_cones(index, blocks, columns, workspace));
            }
        };
        let (entries, size) = (matrix.as_mut_slice(), self.width * self.m.max(1));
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
        let starts_of =
            |index: usize| &pattern.starts[index * self.width..=m.min((index + 1) * self.width)];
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
            self.workspaces.with(|workspace| {
                let (starts, first) = (starts_of(index), index * self.width);
                let mut columns = std::mem::take(&mut workspace.columns);
                if columns.is_empty() {
                    columns = vec![0.0; self.width * m];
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
