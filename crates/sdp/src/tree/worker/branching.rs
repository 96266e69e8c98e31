//! The choice of a split: reliability branching (Achterberg, Koch and Martin, "Branching rules
//! revisited"), after the reduced costs have narrowed the bounds.
//!
//! Pseudo-costs rank the fractional variables. One with a short history is first probed, by a few
//! pivots on each of its two branches.

use eigencut_simplex::Solution;

use super::Worker;
use super::relaxation::{Relaxed, bound_of};
use crate::base::Halt;
use crate::tree::affine::{INTEGRALITY, Interval, fractionality};
use crate::tree::domain::Infeasible;
use crate::tree::node::Branch;

/// The records in each direction after which a variable's pseudo-costs are trusted.
const RELIABLE: f64 = 4.0;
/// Probing ends after this many variables in a row that are no better than the best.
const LOOKAHEAD: usize = 6;
/// Most of a branch's gain comes with its first pivots.
const PROBE_PIVOTS: u64 = 20;
/// Probing may take this share of the work, and this much more at the start.
const PROBING_SHARE: f64 = 0.3;
const PROBING_ALLOWANCE: usize = 3000;
/// A reduced cost that allows more steps than this is a rounding error.
const MAX_STEPS: f64 = 1e6;

pub(super) enum Choice {
    /// The first of the two is to be solved first.
    Branches([Branch; 2]),
    /// Every integer variable is fixed.
    Leaf,
    /// A part of the node is closed, and the point with it. The rest must be solved again.
    Narrowed,
    /// All parts of it are closed.
    Emptied,
}

impl Choice {
    fn nearer_first([down, up]: [Branch; 2]) -> Self {
        Choice::Branches(if down.distance < up.distance {
            [down, up]
        } else {
            [up, down]
        })
    }
}

impl Worker<'_> {
    pub(super) fn choose_branches(&mut self, relaxed: &Relaxed) -> Result<Choice, Halt> {
        let integers = &self.context.integers;
        if let Some((vertex, x)) = relaxed.vertex.as_ref().zip(relaxed.x.as_ref()) {
            let was_leaf = self.is_leaf();
            if self.fix_by_reduced_costs(vertex).is_err() {
                return Ok(Choice::Emptied);
            }
            // A leaf is closed with its bound, so that must be its own.
            let is_lost = |&j: &usize| self.domain.bounds[j].nearest(x[j]) != x[j];
            if integers.iter().any(is_lost) || self.is_leaf() != was_leaf {
                return Ok(Choice::Narrowed);
            }
        }
        let bounds = &self.domain.bounds;
        let value = |j: usize| bounds[j].nearest(relaxed.x.as_ref().map_or(0.0, |x| x[j]));
        let open = integers.iter().filter(|&&j| !bounds[j].is_point());
        let splits = open.map(|&j| {
            (
                fractionality(value(j)),
                Branch::pair(j, value(j), bounds[j]),
            )
        });
        let mut candidates: Vec<_> = (splits.clone().filter(|split| split.0 > INTEGRALITY))
            .map(|(_, pair)| {
                (
                    self.costs.score(pair.map(|side| self.costs.gain(side))),
                    pair,
                )
            })
            .collect();
        if candidates.is_empty() {
            // The point is integral, yet its bound does not close the node.
            let widest = splits.max_by(|a, b| a.0.total_cmp(&b.0));
            return Ok(widest.map_or(Choice::Leaf, |(_, pair)| Choice::nearer_first(pair)));
        }
        candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut best, mut idle) = ((f64::NEG_INFINITY, candidates[0].1), 0);
        for (mut score, pair) in candidates {
            if let Some(vertex) = relaxed
                .vertex
                .as_ref()
                .filter(|_| self.may_probe(pair[0].variable))
            {
                let mut gains = [0.0; 2];
                for (side, gain) in gains.iter_mut().enumerate() {
                    let bound = self.probe(pair[side], vertex)?;
                    *gain = bound.min(self.goal.value()) - relaxed.bound;
                    self.costs.record(pair[side], *gain);
                    if self.goal.closes(bound) {
                        return Ok(self.keep_only(pair[1 - side], bound));
                    }
                }
                score = self.costs.score(gains);
            }
            (best, idle) = if score > best.0 {
                ((score, pair), 0)
            } else {
                (best, idle + 1)
            };
            if idle >= LOOKAHEAD {
                break;
            }
        }
        Ok(Choice::nearer_first(best.1))
    }

    /// Closes the other side of a split, which has this bound.
    fn keep_only(&mut self, branch: Branch, bound: f64) -> Choice {
        self.close(self.goal.lifted(bound));
        match self.domain.restrict(branch.variable, branch.interval()) {
            Ok(()) => Choice::Narrowed,
            Err(Infeasible) => Choice::Emptied,
        }
    }

    fn may_probe(&self, variable: usize) -> bool {
        let allowed = PROBING_ALLOWANCE + (PROBING_SHARE * self.tally.work as f64) as usize;
        self.costs.records(variable) < RELIABLE && self.tally.probing < allowed
    }

    /// A bound for one branch. The bounds and the basis are left as they were.
    fn probe(&mut self, branch: Branch, vertex: &Solution) -> Result<f64, Halt> {
        let (bounds, work) = (self.domain.bounds.clone(), self.tally.work);
        let bound = match self.domain.restrict(branch.variable, branch.interval()) {
            Ok(()) => (self.solve_lp(PROBE_PIVOTS)?.as_ref()).map_or(f64::NEG_INFINITY, bound_of),
            Err(Infeasible) => f64::INFINITY,
        };
        self.domain.bounds = bounds;
        self.lp
            .iter_mut()
            .for_each(|lp| lp.return_to(vertex.basis()));
        self.tally.probing += self.tally.work - work;
        Ok(bound)
    }

    /// Moving a variable off its bound raises the LP's bound at the rate of its reduced cost, so it
    /// need not go further than to the cutoff.
    fn fix_by_reduced_costs(&mut self, vertex: &Solution) -> Result<(), Infeasible> {
        let bound = bound_of(vertex);
        let room = self.goal.unlifted_cutoff() - bound;
        if !(0.0..f64::INFINITY).contains(&room) {
            return Ok(());
        }
        let mut narrowed = Vec::new();
        for &j in &self.context.integers {
            let (bounds, rate) = (self.domain.bounds[j], vertex.reduced_costs()[j]);
            let steps = (room / rate.abs() + INTEGRALITY).floor();
            let allowed = match rate > 0.0 {
                true => Interval::at_most(bounds.lower + steps),
                false => Interval::at_least(bounds.upper - steps),
            };
            if steps < bounds.width().min(MAX_STEPS)
                && (allowed.lower.is_finite() || allowed.upper.is_finite())
            {
                narrowed.push((j, allowed, bound + (steps + 1.0) * rate.abs()));
            }
        }
        narrowed.into_iter().try_for_each(|(j, allowed, beyond)| {
            self.close(self.goal.lifted(beyond));
            self.domain.restrict(j, allowed)
        })
    }
}
