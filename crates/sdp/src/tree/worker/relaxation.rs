//! The bound of a node: rounds of cuts on its LP, and incumbents from the points that need none.
//!
//! A fractional point gets a few rounds, since a branch is coming anyway. An integral one gets rounds
//! until it is feasible. If that is slow, the integers are fixed and a continuous method takes over.

use std::sync::Arc;

use eigencut_simplex::{self as simplex, Status};

use super::Worker;
use crate::base::Halt;
use crate::tree::affine::{INTEGRALITY, Interval, fractionality};
use crate::tree::continuous::Restriction;
use crate::tree::cut::Cut;
use crate::tree::separation::CUTS_PER_BLOCK;

/// A solve of an LP costs about this many pivots before its first.
const WORK_PER_SOLVE: usize = 6;
/// An iteration of a continuous method costs about this many.
const WORK_PER_ITERATION: usize = 60;
/// The rounds at one assignment of the integers that cost about what a continuous solve does.
const MAX_INTEGRAL_ROUNDS: usize = 40;
/// A cut must be this many times deeper than the LP's tolerance, or the LP might ignore it.
const MIN_DEPTH: f64 = 3.0;
/// A minor's cut is kept if it has this share of the depth of the deepest. Every cut that is added takes
/// a pivot, and the shallow ones are mostly satisfied on the way.
const MINOR_SHARE: f64 = 0.3;

/// When the rounds at a fractional point end.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    pub(super) rounds: usize,
    /// They end once the violation of the cones could raise the bound by less than this share of its
    /// distance from the cutoff.
    pub(super) share: f64,
}

impl Effort {
    pub(super) const NODE: Effort = Effort {
        rounds: 4,
        share: 0.2,
    };
}

/// What is known of the current node.
pub(super) struct Relaxed {
    /// No point of the node has a smaller objective; minus infinity if nothing could be shown.
    pub(super) bound: f64,
    /// The point of the relaxation, if there is one.
    pub(super) x: Option<Vec<f64>>,
    /// The optimum of the LP, if that is where the point comes from.
    pub(super) vertex: Option<simplex::Solution>,
}

impl Relaxed {
    pub(super) fn closed(bound: f64) -> Self {
        Relaxed {
            bound,
            x: None,
            vertex: None,
        }
    }

    /// The same with a bound that was known before, if that is better.
    pub(super) fn at_least(self, known: f64) -> Self {
        let bound = self.bound.max(known);
        Relaxed { bound, ..self }
    }
}

impl Worker<'_> {
    /// Solves the LP within the current bounds, in at most this many pivots. A failure gives `None`.
    pub(super) fn solve_lp(&mut self, pivots: u64) -> Result<Option<simplex::Solution>, Halt> {
        let Some(mut lp) = self.lp.take() else {
            return Ok(None);
        };
        (0..lp.bounds.len()).for_each(|j| lp.set_bounds(j, self.relaxed_bounds(j)));
        let settings = self.context.lp_settings.clone().iteration_limit(pivots);
        let solution = match self.goal.unlifted_cutoff() {
            f64::INFINITY => lp.solve(&settings),
            cutoff => lp.solve(&settings.cutoff(cutoff)),
        };
        self.lp = Some(lp);
        let Ok(solution) = solution else {
            return Ok(None);
        };
        self.tally.pivots += solution.iterations() as usize;
        self.tally.work += WORK_PER_SOLVE + solution.iterations() as usize;
        if matches!(solution.status(), Status::TimeLimit | Status::Interrupted) {
            self.context.limits.poll()?;
        }
        Ok(Some(solution))
    }

    /// Moves the separator's cuts to the LP, and returns whether there were any.
    pub(super) fn add_cuts(&mut self) -> bool {
        let mut cuts = self.separator.cuts.drain(..);
        (self.lp.as_mut()).is_some_and(|lp| cuts.by_ref().fold(false, |any, cut| lp.add(cut) | any))
    }

    fn separate(&mut self, x: &[f64], share: f64) {
        let context = self.context;
        let count = context.settings.cuts_per_block.unwrap_or(CUTS_PER_BLOCK);
        let min_depth = MIN_DEPTH * context.lp_tolerance;
        (self.separator).separate(x, min_depth, share, count, &|| context.limits.poll());
        self.tally.work += context.work_per_separation;
    }

    /// The point with its integers rounded, if they are all nearly whole.
    fn rounded(&self, x: &[f64], tolerance: f64) -> Option<Vec<f64>> {
        let mut integers = self.context.integers.iter();
        integers
            .all(|&j| fractionality(x[j]) <= tolerance)
            .then_some(())?;
        let mut rounded = x.to_vec();
        (self.context.integers.iter()).for_each(|&j| rounded[j] = x[j].round());
        Some(rounded)
    }

    /// Bounds the current node, and offers the integral points that it meets.
    pub(super) fn relax(&mut self, effort: Effort) -> Result<Relaxed, Halt> {
        let (mut rounds, mut integral_rounds, mut bound) = (0, 0, f64::NEG_INFINITY);
        loop {
            let vertex = self.solve_lp(u64::MAX)?;
            bound = bound.max(vertex.as_ref().map_or(bound, bound_of));
            if self.goal.lifted(bound) > self.goal.cutoff || bound == f64::INFINITY {
                return Ok(Relaxed::closed(bound));
            }
            let Some(vertex) = vertex.filter(|vertex| vertex.status() == Status::Optimal) else {
                return self.relax_with_cones(bound);
            };
            let mut x = self.within_bounds(vertex.values());
            let context = self.context;
            (context.sums.iter()).for_each(|sum| sum.settle(context.program, &mut x));
            let goes_on = match self.rounded(&x, INTEGRALITY) {
                Some(rounded) => {
                    integral_rounds += 1;
                    let is_patient = integral_rounds % MAX_INTEGRAL_ROUNDS != 0;
                    self.separate(&x, MINOR_SHARE);
                    if is_patient && self.add_cuts() {
                        continue;
                    }
                    let is_settled =
                        self.separator.cuts.is_empty() && self.offer(&vertex, &rounded)?;
                    !is_settled && self.complete(&rounded, &mut bound)?
                }
                None if rounds < effort.rounds => {
                    rounds += 1;
                    self.separate(&x, MINOR_SHARE);
                    if self.hidden_gap(&vertex) < effort.share * self.gap(bound) {
                        self.separator.cuts.clear();
                    }
                    self.add_cuts()
                }
                None => false,
            };
            if !goes_on {
                let (x, vertex) = (Some(x), Some(vertex));
                return Ok(Relaxed { bound, x, vertex });
            }
        }
    }

    /// The distance of a bound from the cutoff; nothing while there is none.
    fn gap(&self, bound: f64) -> f64 {
        Some(self.goal.cutoff - bound)
            .filter(|gap| gap.is_finite())
            .unwrap_or(0.0)
    }

    fn within_bounds(&self, x: &[f64]) -> Vec<f64> {
        let nearest = |(j, &value)| self.relaxed_bounds(j).nearest(value);
        x.iter().enumerate().map(nearest).collect()
    }

    /// About what the objective at a vertex has gained by leaving the cones, after a separation there.
    fn hidden_gap(&self, vertex: &simplex::Solution) -> f64 {
        let weight = self.lp.as_ref().map_or(0.0, |lp| lp.weight_of_cuts(vertex));
        match weight > 0.0 || self.separator.cuts.is_empty() {
            true => weight * self.separator.deepest,
            false => f64::INFINITY,
        }
    }

    /// Offers a vertex that no cut removes, with its integers `rounded`. Returns whether it is feasible.
    ///
    /// Where a cone has no interior, a violation e buys as much as sqrt(e) of the objective. The
    /// multipliers show that, and such a point is not taken at its word.
    fn offer(&mut self, vertex: &simplex::Solution, rounded: &[f64]) -> Result<bool, Halt> {
        let context = self.context;
        let is_whole = self
            .rounded(vertex.values(), MIN_DEPTH * context.lp_tolerance)
            .is_some();
        if !is_whole || self.hidden_gap(vertex) > self.goal.allowed_gap(vertex.objective()) {
            return Ok(false);
        }
        (self.goal).offer(context.program.restore(rounded), &|| context.limits.poll())
    }

    /// Bounds the current node by a continuous method, for want of an LP or of its optimum.
    pub(super) fn relax_with_cones(&mut self, known: f64) -> Result<Relaxed, Halt> {
        /// The points of an interior-point method only come near their bounds.
        const NEARLY_WHOLE: f64 = 1e-4;
        let (bound, x) = self.solve_with_cones()?;
        self.add_cuts();
        let (mut bound, x) = (bound.max(known), x.map(|x| self.within_bounds(&x)));
        let lowest = |j: usize| self.domain.bounds[j].nearest(0.0);
        let rounded = match &x {
            Some(x) => self.rounded(x, NEARLY_WHOLE),
            None => (self.is_leaf()).then(|| (0..self.domain.bounds.len()).map(lowest).collect()),
        };
        if let Some(rounded) =
            rounded.filter(|_| bound <= self.goal.cutoff && bound < f64::INFINITY)
        {
            self.complete(&rounded, &mut bound)?;
        }
        let vertex = None;
        Ok(Relaxed { bound, x, vertex })
    }

    /// The bound and the point that a continuous method finds. Its cuts are left in the separator.
    pub(super) fn solve_with_cones(&mut self) -> Result<(f64, Option<Vec<f64>>), Halt> {
        let program = self.context.program;
        let bounds: Vec<_> = (0..program.variable_count())
            .map(|j| self.relaxed_bounds(j))
            .collect();
        // The restriction leaves out the cones that are fixed, so they are checked here.
        let corner: Vec<f64> = bounds.iter().map(|bounds| bounds.nearest(0.0)).collect();
        self.separate(&corner, 0.0);
        let is_fixed = |cut: &Arc<Cut>| cut.terms.iter().all(|term| bounds[term.0].is_point());
        self.separator.cuts.retain(is_fixed);
        if !self.separator.cuts.is_empty() {
            return Ok((f64::INFINITY, None));
        } else if bounds.iter().all(|bounds| bounds.is_point()) {
            return Ok((program.objective.value(&corner), Some(corner)));
        }
        let restriction = Restriction::new(program, &bounds);
        let solution = self.context.solve_restriction(&restriction);
        self.context.limits.poll()?;
        let Some(solution) = solution else {
            return Ok((f64::NEG_INFINITY, None));
        };
        self.tally.work += WORK_PER_ITERATION * solution.iterations;
        if self.lp.is_some() {
            restriction.cut(program, &solution, &mut self.separator);
        }
        Ok((restriction.bound(&solution), restriction.point(&solution)))
    }

    pub(super) fn is_leaf(&self) -> bool {
        (self.context.integers.iter()).all(|&j| self.domain.bounds[j].is_point())
    }

    /// Fixes the integers as in `x`, finds the best of the other variables by a continuous method, and
    /// offers the point. If the node has no other assignment, that raises its `bound`. Returns whether
    /// the LP has new cuts from it: an assignment is completed only once.
    pub(in crate::tree) fn complete(&mut self, x: &[f64], bound: &mut f64) -> Result<bool, Halt> {
        let context = self.context;
        // Adding zero turns -0 into 0.
        let key: Vec<u64> = context
            .integers
            .iter()
            .map(|&j| (x[j] + 0.0).to_bits())
            .collect();
        let is_new = !self.completed.contains_key(&key);
        if is_new {
            let own = std::mem::replace(&mut self.domain.bounds, context.program.bounds.clone());
            (context.integers.iter()).for_each(|&j| self.domain.bounds[j] = Interval::point(x[j]));
            let pending = std::mem::take(&mut self.separator.cuts);
            let outcome = match self.domain.propagate_all() {
                Ok(()) => self.solve_with_cones(),
                Err(_) => Ok((f64::INFINITY, None)),
            };
            self.domain.bounds = own;
            self.separator.cuts.extend(pending);
            let (value, point) = outcome?;
            if let Some(point) = point {
                (self.goal).offer(context.program.restore(&point), &|| context.limits.poll())?;
            }
            self.completed.insert(key.clone(), value);
        }
        if self.is_leaf() {
            *bound = bound.max(self.completed[&key]);
        }
        Ok(self.add_cuts() && is_new)
    }
}

/// The bound that a solve of an LP has shown, however it ended. It rests on the duals alone, which
/// are measured against the rows themselves, so a tableau that has lost its digits cannot spoil it.
pub(super) fn bound_of(solution: &simplex::Solution) -> f64 {
    match solution.status() {
        Status::Infeasible => f64::INFINITY,
        Status::Optimal | Status::Cutoff | Status::IterationLimit => {
            solution.dual_objective().unwrap_or(f64::NEG_INFINITY)
        }
        _ => f64::NEG_INFINITY,
    }
}
