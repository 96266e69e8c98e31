//! The numerical factorisation: branches side by side, then the trunk.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::columns::Columns;
use super::panel::{Pivoter, panel_work};
use super::schedule::{Branch, FACTOR_SHARE, Job};
use super::symbolic::Node;
use super::update::{Sources, Workspace};
use super::watch::{Halted, Meter, Stop, for_each_until};
use super::{Pivots, Symbolic};
use crate::buffer::LINE;
use crate::kernels::with_token;
use crate::parallel::Partition;
use crate::simd::Simd;
use crate::{Mat, MatMut, MatRef, PivotError, Threads};

/// Below this many operations and entries, waking another thread costs more than it gains.
const MIN_SHARED_WORK: f64 = 4e6;

/// The time that an entry of L takes whatever the arithmetic, in operations.
const ENTRY_FLOPS: f64 = 100.0;

/// The rows of a shared supernode are cut into this many parts for each thread, since the cost of a
/// part is hard to foresee, but into none of fewer rows than follows.
const PARTS: usize = 3;
const MIN_PART_ROWS: usize = 96;

/// A single column up to this height is computed number by number.
const SHORT_COLUMN: usize = 32;

/// The numbers of L and S. Solves panic unless the last factorisation succeeded.
#[derive(Clone)]
pub struct Factor {
    pub(in crate::sparse) symbolic: Arc<Symbolic>,
    /// The supernodes, end to end in one column. What lies above their diagonals has no meaning.
    values: Mat,
    /// The diagonal of S, or nothing if that is the identity.
    pub(super) signs: Vec<f64>,
    is_factored: bool,
}

impl Factor {
    /// A factor that allocates its numbers when it is first computed.
    pub fn new(symbolic: Arc<Symbolic>) -> Factor {
        Factor {
            symbolic,
            values: Mat::default(),
            signs: Vec::new(),
            is_factored: false,
        }
    }

    /// Factors the matrix that has `values` at the entries of the analysed pattern. Returns the rows
    /// whose pivots were weak, by ascending step. Any thread may call `poll`.
    ///
    /// # Errors
    /// What `poll` returns. Inside `Ok`, the row of a weak pivot that has no replacement.
    #[track_caller]
    pub fn factor<Halt: Send>(
        &mut self,
        values: &[f64],
        pivots: Pivots<'_>,
        threads: Threads,
        poll: &(dyn Fn() -> Result<(), Halt> + Sync),
    ) -> Result<Result<Vec<usize>, PivotError>, Halt> {
        let halt = Mutex::new(None);
        let lock = || halt.lock().unwrap_or_else(PoisonError::into_inner);
        let is_halted = || {
            let mut halt = lock();
            *halt = halt.take().or_else(|| poll().err());
            halt.is_some()
        };
        let outcome = self.factor_until(values, pivots, threads, &is_halted, &is_halted);
        outcome.ok_or_else(|| lock().take().expect("a halt has its reason"))
    }

    /// [`factor`](Self::factor), or `None` after a halt. Work that is shared among threads asks
    /// `is_halted`, and the rest asks `is_halted_here`, which stays on the calling thread.
    #[track_caller]
    pub(in crate::sparse) fn factor_until(
        &mut self,
        values: &[f64],
        pivots: Pivots<'_>,
        threads: Threads,
        is_halted: &(dyn Fn() -> bool + Sync),
        is_halted_here: &dyn Fn() -> bool,
    ) -> Option<Result<Vec<usize>, PivotError>> {
        let symbolic = &*self.symbolic;
        let fits = |len: usize| len == 0 || len == symbolic.order();
        assert!(
            values.len() == symbolic.placement.len()
                && fits(pivots.negative.len())
                && fits(pivots.floors.len())
                && fits(pivots.replacements.len()),
            "the values or the pivots do not fit the pattern that was analysed"
        );
        self.is_factored = false;
        self.signs.clear();
        if pivots.negative.contains(&true) {
            let sign = |&row: &u32| 1.0 - 2.0 * f64::from(pivots.negative[row as usize]);
            self.signs.extend(symbolic.row_of_step.iter().map(sign));
        }
        if self.values.rows() != symbolic.storage() {
            self.values = Mat::zeros(symbolic.storage(), 1);
        }
        let work = symbolic.flops() + ENTRY_FLOPS * symbolic.nonzeros() as f64;
        let run = Run {
            symbolic,
            pivots,
            signs: &self.signs,
            is_halted,
            weak_steps: Mutex::default(),
        };
        let threads = match work >= MIN_SHARED_WORK && threads.count() > 1 {
            true => threads,
            false => Threads::Single,
        };
        let storage = self.values.as_mut_slice();
        let outcome = (symbolic
            .placement
            .assemble(values, storage, threads, is_halted))
        .and_then(|()| with_token!(simd => run.factor(simd, storage, threads, is_halted_here)));
        let row_of = |step: usize| symbolic.row_of_step[step] as usize;
        match outcome {
            Err(Stop::Halted) => None,
            Err(Stop::Pivot(step)) => Some(Err(PivotError {
                index: row_of(step),
            })),
            Ok(()) => {
                self.is_factored = true;
                let mut weak =
                    (run.weak_steps.into_inner()).unwrap_or_else(PoisonError::into_inner);
                weak.sort_unstable();
                Some(Ok(weak.into_iter().map(row_of).collect()))
            }
        }
    }

    /// The natural logarithm of the absolute determinant of A.
    #[track_caller]
    pub(in crate::sparse) fn log_determinant(&self) -> f64 {
        self.check_factored();
        let blocks = self.symbolic.nodes.iter().map(|node| self.block(node));
        let logs = blocks.flat_map(|l| (0..l.cols()).map(move |j| l[(j, j)].ln()));
        2.0 * logs.sum::<f64>()
    }

    #[inline(always)]
    pub(super) fn columns(&self) -> Columns<'_> {
        Columns {
            rows: &self.symbolic.rows,
            values: self.values.as_slice(),
        }
    }

    #[inline(always)]
    pub(super) fn block(&self, node: &Node) -> MatRef<'_> {
        let numbers = &self.values.as_slice()[node.values()];
        MatRef::from_slice(numbers, node.height(), node.width())
    }

    #[track_caller]
    pub(super) fn check_factored(&self) {
        assert!(
            self.is_factored,
            "the sparse factor is used without a successful `factor`"
        );
    }
}

impl fmt::Debug for Factor {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Factor")
            .field("order", &self.symbolic.order())
            .field("nonzeros", &self.symbolic.nonzeros())
            .field("is_factored", &self.is_factored)
            .finish_non_exhaustive()
    }
}

/// What the threads of one factorisation share.
struct Run<'a> {
    symbolic: &'a Symbolic,
    pivots: Pivots<'a>,
    signs: &'a [f64],
    is_halted: Halted<'a>,
    weak_steps: Mutex<Vec<usize>>,
}

impl Run<'_> {
    fn factor<S: Simd>(
        &self,
        simd: S,
        storage: &mut [f64],
        threads: Threads,
        is_halted_here: &dyn Fn() -> bool,
    ) -> Result<(), Stop> {
        if threads == Threads::Single {
            let all = 0..self.symbolic.nodes.len();
            let all = std::slice::from_ref(&all);
            return self.factor_nodes(simd, all, (storage, 0), threads, is_halted_here);
        }
        let schedule = self.symbolic.schedule(Job::Factor, threads.count());
        let mut tasks = self.divide(&schedule.branches, storage);
        tasks.sort_by(|a, b| b.0.work.total_cmp(&a.0.work));
        for_each_until(
            threads,
            tasks,
            self.is_halted,
            |(branch, storage, offset)| {
                let nodes = std::slice::from_ref(&branch.nodes);
                self.factor_nodes(
                    simd,
                    nodes,
                    (storage, offset),
                    Threads::Single,
                    self.is_halted,
                )
            },
        )?;
        self.factor_nodes(simd, &schedule.trunk, (storage, 0), threads, is_halted_here)
    }

    /// Each branch with its numbers and their offset.
    fn divide<'a>(
        &self,
        branches: &'a [Branch],
        mut storage: &'a mut [f64],
    ) -> Vec<(&'a Branch, &'a mut [f64], usize)> {
        let tasks = branches.iter().rev().map(|branch| {
            let offset = self.symbolic.nodes[branch.nodes.start].values().start;
            let (before, own) = std::mem::take(&mut storage).split_at_mut(offset);
            storage = before;
            (branch, own, offset)
        });
        tasks.collect()
    }

    /// Factors runs of supernodes in turn. `storage` starts at the number `offset` of the factor.
    fn factor_nodes<S: Simd>(
        &self,
        simd: S,
        runs: &[Range<usize>],
        (storage, offset): (&mut [f64], usize),
        threads: Threads,
        is_halted: &dyn Fn() -> bool,
    ) -> Result<(), Stop> {
        let (symbolic, signs) = (self.symbolic, self.signs);
        let (mut workspace, meter) = (Workspace::new(symbolic), Meter::new(is_halted));
        let mut pivoter = Pivoter {
            pivots: self.pivots,
            row_of_step: &symbolic.row_of_step,
            signs,
            meter: &meter,
            weak_steps: Vec::new(),
        };
        for index in runs.iter().cloned().flatten() {
            let node = &symbolic.nodes[index];
            let (values, own) = storage.split_at_mut(node.values().start - offset);
            let sources = Sources {
                symbolic,
                values,
                offset,
                signs,
            };
            if node.width() == 1 && node.height() <= SHORT_COLUMN {
                let column = &mut own[..node.height()];
                workspace.update_column(sources, index, column, &meter)?;
                pivoter.factor_column(column, node.first())?;
                meter.spend(panel_work(node))?;
                continue;
            }
            let mut own = MatMut::from_slice(own, node.height(), node.width());
            let work = match threads == Threads::Pool && node.height() >= 2 * LINE {
                true => symbolic.work_into(index),
                false => 0,
            };
            match threads.for_work(work, FACTOR_SHARE) {
                1 => workspace.update(simd, sources, (index, 0), own.rb_mut(), &meter)?,
                workers => {
                    self.update_shared(simd, sources, index, own.rb_mut(), workers)?;
                    meter.spend(work)?;
                }
            }
            let threads = threads.if_worth(panel_work(node), FACTOR_SHARE);
            pivoter.factor(simd, own, node.first(), threads)?;
            meter.spend(panel_work(node))?;
        }
        let mut weak = (self.weak_steps.lock()).unwrap_or_else(PoisonError::into_inner);
        weak.append(&mut pivoter.weak_steps);
        Ok(())
    }

    /// Threads take ranges of the target's rows, and each applies its part of every update.
    fn update_shared<S: Simd>(
        &self,
        simd: S,
        sources: Sources<'_>,
        target: usize,
        own: MatMut<'_>,
        workers: usize,
    ) -> Result<(), Stop> {
        let rounds = (own.rows() / (workers * MIN_PART_ROWS)).clamp(1, PARTS);
        // The rows of the diagonal block are half as long on average, so the first part has more.
        let spare = own.cols() / 2;
        let partition = Partition::even(own.rows() - spare, rounds * workers, LINE);
        let (mut rest, mut parts) = (own, Vec::new());
        for (start, _) in partition.spans().rev().filter(|&(_, len)| len > 0) {
            let first_row = if start == 0 { 0 } else { start + spare };
            let (above, part) = rest.split_at_row(first_row);
            parts.push((first_row, part));
            rest = above;
        }
        let parts = parts.into_iter().rev();
        for_each_until(Threads::Pool, parts, self.is_halted, |(first_row, part)| {
            let meter = Meter::new(self.is_halted);
            Workspace::new(self.symbolic).update(simd, sources, (target, first_row), part, &meter)
        })
    }
}
