//! Estimates the errors of the iterates, reports them, and decides when the checker sees one.

use eigencut_linalg::{axpy, dot, norm2};

use super::operators::{Iterate, Operators};
use crate::base::tolerances::{MAX_DUAL_VIOLATION, MAX_PRIMAL_VIOLATION};
use crate::base::{Flow, Stall, StallCounter, Stop};
use crate::check::{ResidualScales, gap_hidden_by_residual};
use crate::data::Candidate;
use crate::run::{Monitor, Progress};

/// The least eigenvalue of A'y - c is about this share of its distance from z, which bounds it.
const EIGENVALUE_SHARE: f64 = 0.3;
/// The errors are first taken to this share of the tolerance, which leaves the rest for the proofs.
const FIRST_GOAL: f64 = 0.5;
/// After the checker has refused a point, the next must be this many times better.
const NEXT_GOAL: f64 = 0.2;
/// The method stalls after this many rounds in which its error has not halved. A drift along a face
/// of the cones can take a hundred.
const MAX_IDLE_ROUNDS: usize = 400;

pub(super) struct Offers {
    scales: ResidualScales,
    tolerance: f64,
    goal: f64,
    /// The last error, and the least.
    pub(super) error: f64,
    pub(super) least_error: f64,
    /// The x and y of the least error, unless the checker has seen them.
    best: Option<Candidate>,
    stall: StallCounter<1>,
}

impl Offers {
    pub(super) fn new(monitor: &Monitor<'_>) -> Self {
        Offers {
            scales: monitor.residual_scales(),
            tolerance: monitor.tolerance(),
            goal: FIRST_GOAL * monitor.tolerance(),
            error: f64::INFINITY,
            least_error: f64::INFINITY,
            best: None,
            stall: StallCounter::new(0.5),
        }
    }

    /// The factor by which the error has yet to fall.
    pub(super) fn remaining(&self) -> f64 {
        self.goal / self.error
    }

    /// Ends a round that took this many inner iterations.
    pub(super) fn observe(
        &mut self,
        operators: &mut Operators<'_>,
        point: &Iterate,
        inner: usize,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Stop> {
        let progress = self.measure(operators, point);
        let holds = |error: Option<f64>| error.is_some_and(|error| error <= self.goal);
        let lower = progress
            .primal_objective
            .filter(|_| holds(progress.primal_infeasibility));
        let upper = progress
            .dual_objective
            .filter(|_| holds(progress.dual_infeasibility));
        let is_due = self.error <= self.goal
            || monitor.would_settle(lower, None)
            || monitor.would_settle(None, upper);
        monitor.spend(operators.unspent_work());
        monitor.report(Progress {
            inner_iterations: Some(inner),
            ..progress
        });
        if self.error < self.least_error || is_due {
            let space = &operators.space;
            self.best = Some(Candidate::new(
                space.restore_x(&point.x),
                space.restore_y(&point.y),
            ));
            self.least_error = self.least_error.min(self.error);
        }
        if is_due {
            self.offer(monitor)?;
            self.goal = NEXT_GOAL * self.goal.min(self.error);
        }
        self.stall.observe([self.error]);
        if self.stall.idle_rounds() >= MAX_IDLE_ROUNDS || self.error <= f64::EPSILON {
            return Err(Stall::NoProgress.into());
        }
        Ok(monitor.proceed()?)
    }

    /// Offers the best point, if there is a new one.
    pub(super) fn offer(&mut self, monitor: &mut Monitor<'_>) -> Flow {
        self.best.take().map_or(Ok(()), |best| monitor.offer(best))
    }

    /// Sets the error: about the largest that the checker would find, the hidden gap included.
    fn measure(
        &mut self,
        operators: &mut Operators<'_>,
        Iterate { x, y, z }: &Iterate,
    ) -> Progress {
        let (mut residual, mut violation) = (vec![0.0; y.len()], vec![0.0; x.len()]);
        operators.residual(x, &mut residual);
        operators.slack(y, &mut violation);
        operators.count_passes(12);
        let space = &operators.space;
        let (lower, upper, complementarity) =
            (dot(&space.c, x), dot(&space.b, y), dot(&violation, x));
        axpy(-1.0, z, &mut violation);
        (violation.iter_mut().zip(space.scales())).for_each(|(entry, scale)| *entry /= scale);

        let hidden = gap_hidden_by_residual(y, &residual)
            + EIGENVALUE_SHARE * space.hidden_gap(x, &violation);
        let gap = hidden.max((upper - lower).abs()).max(complementarity.abs());
        let primal = self.scales.primal_infeasibility(&space.reduce_y(&residual));
        let dual = self
            .scales
            .dual_infeasibility(EIGENVALUE_SHARE * norm2(&violation));
        let errors = [
            primal * (self.tolerance / MAX_PRIMAL_VIOLATION).max(1.0),
            dual * (self.tolerance / MAX_DUAL_VIOLATION).max(1.0),
            gap / self.scales.gap_scale(lower, upper),
        ];
        self.error = match errors.iter().all(|error| error.is_finite()) {
            true => eigencut_linalg::max_abs(&errors),
            false => f64::INFINITY,
        };
        Progress {
            primal_objective: Some(lower),
            dual_objective: Some(upper),
            primal_infeasibility: Some(primal),
            dual_infeasibility: Some(dual),
            cuts: Some(operators.cones.rank()),
            y: Some(space.restore_y(y)),
            ..Progress::default()
        }
    }
}
