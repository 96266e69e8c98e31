//! What a continuous method does for the tree: it bounds a node that has no LP optimum, and it completes
//! an assignment of the integers to the best point that has it.

use std::sync::Arc;

use super::Worker;
use super::relaxation::Relaxed;
use crate::base::Halt;
use crate::tree::affine::Interval;
use crate::tree::continuous::{Restriction, is_sound};
use crate::tree::cut::Cut;

/// An iteration of a continuous method costs about this many pivots.
const WORK_PER_ITERATION: usize = 60;

impl Worker<'_> {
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
        if let Some(rounded) = rounded.filter(|_| !self.goal.closes(bound)) {
            self.complete(&rounded, &mut bound)?;
        }
        let vertex = None;
        Ok(Relaxed { bound, x, vertex })
    }

    /// The bound and the point that a continuous method finds. Its cuts are left in the separator.
    fn solve_with_cones(&mut self) -> Result<(f64, Option<Vec<f64>>), Halt> {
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
        // Any point will do to branch on, but an incumbent must not owe its objective to its violations.
        let is_usable = !self.is_leaf() || is_sound(&solution, self.context.settings.tolerance);
        let point = restriction.point(&solution).filter(|_| is_usable);
        Ok((restriction.bound(&solution), point))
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
