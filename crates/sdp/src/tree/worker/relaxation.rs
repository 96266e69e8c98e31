//! The bound of a node: rounds of cuts on its LP, and incumbents from the points that need none.
//!
//! A fractional point gets a few rounds, since a branch is coming anyway. An integral one gets rounds
//! until it is feasible. If that is slow, the integers are fixed and a continuous method takes over.

use eigencut_simplex::{self as simplex, Status};

use super::Worker;
use crate::base::Halt;
use crate::base::tolerances::MAX_DUAL_VIOLATION;
use crate::tree::affine::{INTEGRALITY, fractionality};
use crate::tree::separation::CUTS_PER_BLOCK;

/// A solve of an LP costs about this many pivots before its first.
const WORK_PER_SOLVE: usize = 6;
/// The rounds at integral points that cost about what a continuous solve does.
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
        rounds: 5,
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

    pub(super) fn separate(&mut self, x: &[f64], share: f64) {
        let context = self.context;
        let count = context.settings.cuts_per_block.unwrap_or(CUTS_PER_BLOCK);
        let min_depth = MIN_DEPTH * context.lp_tolerance;
        (self.separator).separate(x, min_depth, share, count, &|| context.limits.poll());
        self.tally.work += context.work_per_separation;
    }

    /// The point with its integers rounded, if they are all nearly whole.
    pub(super) fn rounded(&self, x: &[f64], tolerance: f64) -> Option<Vec<f64>> {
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
            if self.goal.closes(bound) {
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

    pub(super) fn within_bounds(&self, x: &[f64]) -> Vec<f64> {
        let nearest = |(j, &value)| self.relaxed_bounds(j).nearest(value);
        x.iter().enumerate().map(nearest).collect()
    }

    /// About what the objective at a vertex has gained by leaving the cones, after a separation there.
    /// Until a cut binds there is no telling.
    fn hidden_gap(&self, vertex: &simplex::Solution) -> f64 {
        match self.weight_of_cuts(vertex) {
            0.0 => f64::INFINITY,
            weight => weight * self.separator.deepest,
        }
    }

    fn weight_of_cuts(&self, vertex: &simplex::Solution) -> f64 {
        self.lp.as_ref().map_or(0.0, |lp| lp.weight_of_cuts(vertex))
    }

    /// Offers a vertex that no cut removes, with its integers `rounded`. Returns whether it is feasible.
    ///
    /// A tiny violation can buy much of the objective: its square root where a cone has no interior, or
    /// M times as much in a row with a big M. The multipliers show that, and such a point is not offered.
    fn offer(&mut self, vertex: &simplex::Solution, rounded: &[f64]) -> Result<bool, Halt> {
        let context = self.context;
        let (program, poll) = (context.program, &|| context.limits.poll());
        self.separator.separate(rounded, 0.0, 0.0, 1, poll);
        // Only the continuous variables can move to meet a cut.
        let movable = |terms: &[(usize, f64)]| {
            let terms = terms.iter().filter(|term| !program.is_integer[term.0]);
            terms.fold(0.0, |norm: f64, term| norm.hypot(term.1))
        };
        let cuts = self.separator.cuts.drain(..);
        let distances = cuts.map(|cut| cut.depth(rounded) / movable(&cut.terms));
        let distance = distances.fold(0.0, f64::max);
        let price = movable(&program.objective.terms).max(self.weight_of_cuts(vertex));
        let (mut worst, mut gain) = (distance, price * distance);
        for (row, dual) in program.rows.iter().zip(vertex.row_duals()) {
            let activity = row.function.value(rounded);
            let violation = (activity - row.range.nearest(activity)).abs();
            (worst, gain) = (worst.max(violation), gain + violation * dual.abs());
        }
        if worst > MAX_DUAL_VIOLATION || gain > self.goal.allowed_gap(vertex.objective()) {
            return Ok(false);
        }
        self.goal.offer(program.restore(rounded), poll)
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
