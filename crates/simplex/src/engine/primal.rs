//! The primal simplex method, for a basis that is primal feasible: after added columns or changed
//! costs, and to clean up after the dual method's perturbations.
//!
//! Pricing is Devex, the ratio test is Harris's, and degeneracy is met by widening bounds at random.

use eigencut_linalg::axpy;

use super::certificate::{Ray, improving_ray};
use super::dual::{MAX_DEGENERATE_PIVOTS, MIN_PERTURBATION, PERTURBATION};
use super::dual_ratio::{HARRIS_SHARE, MIN_ROOM};
use super::weak_pivots::{WeakPivots, is_confirmed, is_weak, min_pivot_in};
use super::{Engine, Stoppable};
use crate::Reason;
use crate::model::Interval;

/// Devex weights only grow. Beyond this one they no longer estimate the edges' lengths, and start again.
const MAX_DEVEX_WEIGHT: f64 = 1e6;

/// How the primal method ended, for the working bounds and before any check.
pub(super) enum PrimalEnd {
    /// No variable can improve the objective.
    Finished,
    /// This direction improves the objective for ever.
    Unbounded(Ray),
}

/// The basic variable that stops the entering one.
pub(super) struct Block {
    pub(super) row: usize,
    /// How far the entering variable gets; negative if the basic one is already beyond its bound.
    step: f64,
    pub(super) rises: bool,
}

impl Engine<'_> {
    /// Runs the primal method from freshly computed values.
    pub(super) fn run_primal(&mut self) -> Stoppable<PrimalEnd> {
        self.load_all_rows()?;
        let mut weights = vec![1.0; self.row.len()];
        let mut deferred = vec![false; self.row.len()];
        let (mut stalled, mut weak_pivots) = (0, WeakPivots::default());
        loop {
            if self.needs_refresh() {
                self.refresh()?;
                self.load_all_rows()?;
            }
            let Some(q) = self.choose_improving_column(&weights, &deferred) else {
                if weak_pivots.reconsider() {
                    deferred.fill(false);
                    continue;
                }
                self.store_basics();
                return Ok(PrimalEnd::Finished);
            };
            let direction = -self.nonbasics.reduced_cost[q].signum();
            let width = self.nonbasic_width(q);
            self.vertex.tableau.column(q, &mut self.column);
            let mut block = self.choose_blocking_row(direction, min_pivot_in(&self.column));
            if block.is_none() && width.is_infinite() {
                if self.relax_tolerance_of_column(q) {
                    continue;
                }
                let edge = self.edge_of_column(q, direction);
                if let Some(ray) = improving_ray(self.model, &edge) {
                    return Ok(PrimalEnd::Unbounded(ray));
                } else if !self.is_fresh() {
                    self.vertex.discard_tableau();
                    continue;
                }
                // The edge may be very long, and then a tiny entry ends it.
                for (entry, &variable) in self.column.iter_mut().zip(self.vertex.tableau.basic()) {
                    if !is_confirmed(*entry, direction * edge[variable]) {
                        *entry = 0.0;
                    }
                }
                block = Some(
                    self.choose_blocking_row(direction, 0.0)
                        .ok_or(Reason::NoPivot)?,
                );
                self.vertex.tableau.column(q, &mut self.column);
                self.polishes = true;
            }
            let Some(block) = block.filter(|block| block.step < width) else {
                self.begin_pivot()?;
                let distance = self.flip(q);
                axpy(distance, &self.column, &mut self.basics.value);
                continue;
            };
            let r = block.row;
            if is_weak(&self.column, r) && weak_pivots.defer() {
                deferred[q] = true;
                continue;
            }
            self.vertex.tableau.row(r, &mut self.row);
            if self.pivot_is_doubtful(r, q) {
                self.vertex.discard_tableau();
                continue;
            }

            self.begin_pivot()?;
            weak_pivots.after_pivot();
            deferred.fill(false);
            let progress = block.step * self.column[r].abs() > self.basics.tolerance[r];
            update_devex(&mut weights, &self.row, q);
            self.primal_pivot(&block, q);
            stalled = if progress { 0 } else { stalled + 1 };
            if stalled >= MAX_DEGENERATE_PIVOTS {
                self.perturb_bounds();
                stalled = 0;
            }
        }
    }

    fn choose_improving_column(&self, weights: &[f64], deferred: &[bool]) -> Option<usize> {
        let (mut best, mut best_score) = (None, 0.0);
        for (q, weight) in weights.iter().enumerate() {
            let rate = self.nonbasics.infeasibility(q);
            if rate * rate >= best_score * weight && self.is_improving(q) && !deferred[q] {
                (best, best_score) = (Some(q), rate * rate / weight);
            }
        }
        best
    }

    /// The ratio test on `self.column`: the largest entry among the rows that block before any
    /// basic variable is beyond its bound by the tolerance.
    pub(super) fn choose_blocking_row(&self, direction: f64, min_pivot: f64) -> Option<Block> {
        let size = |r: usize| self.column[r].abs();
        let blocks = (0..self.column.len())
            .filter(|&r| size(r) > min_pivot)
            .filter_map(|row| {
                let rate = direction * self.column[row];
                let rises = rate > 0.0;
                let bound = if rises {
                    self.basics.upper[row]
                } else {
                    self.basics.lower[row]
                };
                bound.is_finite().then(|| Block {
                    row,
                    step: (bound - self.basics.value[row]) / rate,
                    rises,
                })
            });
        let limit = blocks.clone().fold(f64::INFINITY, |limit, block| {
            let room = HARRIS_SHARE * self.basics.tolerance[block.row] / size(block.row);
            limit.min((block.step + room).max(MIN_ROOM * room))
        });
        blocks
            .filter(|block| block.step <= limit)
            .max_by(|a, b| size(a.row).total_cmp(&size(b.row)))
    }

    pub(super) fn primal_pivot(&mut self, block: &Block, q: usize) {
        if block.step < 0.0 {
            // A step backwards would spoil other variables, so the bound comes to the value.
            let bounds = &mut self.bounds[self.vertex.tableau.basic()[block.row]];
            let (value, is_fixed) = (self.basics.value[block.row], bounds.width() == 0.0);
            if block.rises || is_fixed {
                bounds.upper = value;
            }
            if !block.rises || is_fixed {
                bounds.lower = value;
            }
        }
        self.exchange(block.row, q, block.rises);
    }

    /// Moves the bounds away from the basic variables that are at them, fixed ones excepted.
    fn perturb_bounds(&mut self) {
        for (r, &variable) in self.vertex.tableau.basic().iter().enumerate() {
            let (value, Interval { lower, upper }) = (self.basics.value[r], self.bounds[variable]);
            let size = (PERTURBATION * (self.primal_scale + value.abs()))
                .max(MIN_PERTURBATION * self.basics.tolerance[r]);
            if lower < upper && self.basics.violation(r) > -size {
                let room = size * (1.0 + self.vertex.random.unit());
                self.bounds[variable] =
                    Interval::new(lower.min(value - room), upper.max(value + room));
                Interval {
                    lower: self.basics.lower[r],
                    upper: self.basics.upper[r],
                } = self.bounds[variable];
            }
        }
    }
}

/// Follows a pivot on entry `q` of `row`.
fn update_devex(weights: &mut [f64], row: &[f64], q: usize) {
    if weights[q] > MAX_DEVEX_WEIGHT {
        weights.fill(1.0);
    }
    let leaving = weights[q] / (row[q] * row[q]);
    weights
        .iter_mut()
        .zip(row)
        .for_each(|(weight, entry)| *weight = weight.max(leaving * entry * entry));
    weights[q] = leaving.max(1.0);
}
