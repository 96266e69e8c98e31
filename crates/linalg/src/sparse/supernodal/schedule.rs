//! How threads share the tree.
//!
//! A *branch* is a run of whole subtrees, which needs nothing from outside and goes to one thread.
//! The supernodes above the branches form the *trunk*. They are taken in turn, and the threads share
//! the work of each large one.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::Symbolic;
use super::panel::panel_work;
use super::update::update_work;

/// Multiply-adds in one supernode that pay for a thread, and for moving its rows between caches.
pub(super) const FACTOR_SHARE: usize = 400_000;

/// Entries of one supernode that do so in a solve.
pub(super) const SOLVE_SHARE: usize = 12_000;

/// The fixed cost of a supernode in a solve, in entries.
const SOLVE_OVERHEAD: usize = 20;

/// The use that a supernode of the trunk makes of each further thread.
const TRUNK_EFFICIENCY: f64 = 0.6;

/// The cost of handing out a branch, as a part of a share.
const BRANCH_COST: f64 = 0.05;

/// The largest subtree of a branch is tried at a thread's part of the work, halved up to this often.
const HALVINGS: i32 = 5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Job {
    Factor,
    Solve,
}

#[derive(Debug)]
pub(super) struct Branch {
    pub(super) nodes: Range<usize>,
    pub(super) work: f64,
    /// The thread that takes it, where that must be fixed beforehand.
    pub(super) worker: usize,
}

/// Both lists ascend.
#[derive(Debug, Default)]
pub(super) struct Schedule {
    pub(super) branches: Vec<Branch>,
    pub(super) trunk: Vec<Range<usize>>,
}

/// The schedules that have been asked for, by job and number of threads.
#[derive(Debug, Default)]
pub(super) struct Schedules(Mutex<Vec<(Job, usize, Arc<Schedule>)>>);

impl Symbolic {
    pub(super) fn schedule(&self, job: Job, workers: usize) -> Arc<Schedule> {
        let mut known = (self.schedules.0.lock()).unwrap_or_else(PoisonError::into_inner);
        if let Some(found) = known.iter().find(|old| (old.0, old.1) == (job, workers)) {
            return Arc::clone(&found.2);
        }
        let schedule = Arc::new(self.plan(job, workers));
        known.push((job, workers, Arc::clone(&schedule)));
        schedule
    }

    /// The multiply-adds, or their equal in time, of all the updates that a supernode receives.
    pub(super) fn work_into(&self, target: usize) -> usize {
        let works = self.links(target).iter().map(|link| {
            let source = &self.nodes[link.source as usize];
            // Half of the rows that are also columns lie above the diagonal.
            let rows = source.height() - (link.start + link.count / 2) as usize;
            update_work(rows, link.count as usize, source.width())
        });
        works.fold(0, usize::saturating_add)
    }

    fn plan(&self, job: Job, workers: usize) -> Schedule {
        let work = |index: usize| {
            let node = &self.nodes[index];
            match job {
                Job::Factor => self.work_into(index) as f64 + panel_work(node) as f64,
                Job::Solve => (node.values().len() + SOLVE_OVERHEAD) as f64,
            }
        };
        let share = match job {
            Job::Factor => FACTOR_SHARE as f64,
            Job::Solve => SOLVE_SHARE as f64,
        };
        let own = Vec::from_iter((0..self.nodes.len()).map(work));
        let (total, mut subtrees) = (own.iter().sum::<f64>(), own.clone());
        for (index, node) in self.nodes.iter().enumerate() {
            let work = subtrees[index];
            if let Some(parent) = subtrees.get_mut(node.parent as usize) {
                *parent += work;
            }
        }
        let trunk_time = |index: usize| {
            let helpers = (own[index] / share).floor().clamp(1.0, workers as f64) - 1.0;
            own[index] / (1.0 + TRUNK_EFFICIENCY * helpers)
        };
        let limits = (0..=HALVINGS).map(|halvings| total / workers as f64 / 2f64.powi(halvings));
        let candidates = std::iter::once(0.0).chain(limits).map(|limit| {
            let mut schedule = self.cut_at(limit, &subtrees);
            let trunk: f64 = schedule
                .trunk
                .iter()
                .cloned()
                .flatten()
                .map(trunk_time)
                .sum();
            let branches = assign(&mut schedule.branches, workers, BRANCH_COST * share);
            (trunk + branches, schedule)
        });
        let best = candidates.min_by(|a, b| a.0.total_cmp(&b.0));
        best.map(|(_, schedule)| schedule).unwrap_or_default()
    }

    /// The schedule whose trunk has the supernodes with more than `limit` of work in their subtrees.
    fn cut_at(&self, limit: f64, subtrees: &[f64]) -> Schedule {
        /// Neighbouring subtrees share a branch up to this part of the limit.
        const BUNDLE: f64 = 0.125;
        let (mut schedule, mut start) = (Schedule::default(), 0);
        let is_in_trunk = |index: usize| subtrees.get(index).is_none_or(|&work| work > limit);
        for (index, node) in self.nodes.iter().enumerate() {
            let (work, end) = (subtrees[index], index + 1);
            if is_in_trunk(index) {
                match schedule.trunk.last_mut() {
                    Some(last) if last.end == index => last.end = end,
                    _ => schedule.trunk.push(index..end),
                }
            } else if is_in_trunk(node.parent as usize) {
                match schedule.branches.last_mut() {
                    Some(last) if last.nodes.end == start && last.work + work <= BUNDLE * limit => {
                        (last.nodes.end, last.work) = (end, last.work + work);
                    }
                    _ => schedule.branches.push(Branch {
                        nodes: start..end,
                        work,
                        worker: 0,
                    }),
                }
            } else {
                continue;
            }
            start = end;
        }
        schedule
    }
}

/// Gives each branch, from the largest down, to the thread with the least work. Returns the most
/// that a thread gets.
fn assign(branches: &mut [Branch], workers: usize, overhead: f64) -> f64 {
    let mut by_work = Vec::from_iter(branches);
    by_work.sort_by(|a, b| b.work.total_cmp(&a.work));
    let mut loads = vec![0.0f64; workers];
    for branch in by_work {
        let least = (0..workers).min_by(|&a, &b| loads[a].total_cmp(&loads[b]));
        branch.worker = least.unwrap_or(0);
        loads[branch.worker] += branch.work + overhead;
    }
    loads.into_iter().fold(0.0, f64::max)
}
