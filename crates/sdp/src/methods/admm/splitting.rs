//! The ADMM on the dual, as Douglas and Rachford's iteration on w = x - σz.
//!
//! ```text
//! x = the projection of w onto the cones,   σz = x - w,
//! y solves A(x - σ(A'y - c - z)) = b,       g = σ(z - (A'y - c)),       w ← w + g.
//! ```
//!
//! So x and z are always in their cones and complementary, and g holds both infeasibilities:
//! Ax - b = -Ag. The method is that of Wen, Goldfarb and Yin, "Alternating direction augmented
//! Lagrangian methods for semidefinite programming".

use eigencut_linalg::{axpy, norm2};

use super::anderson::Anderson;
use super::metric::Metric;
use super::operators::{Iterate, Operators};
use super::penalty::Penalty;
use crate::base::{Poll, Stop};

/// The steps between two looks at the errors and the penalty.
pub(super) const ROUND: usize = 10;
/// After k steps the metric next changes at this multiple of k, plus the second figure.
const METRIC_GROWTH: f64 = 1.2;
const METRIC_PERIOD: usize = 20;
/// It waits until the steps since its last change have cost this many times as much as a change.
const METRIC_PAYBACK: f64 = 4.0;
/// The eigenvectors need be right only to this share of the last residual.
const PROJECTION_ERROR: f64 = 1e-3;

pub(super) struct Splitting {
    pub(super) point: Iterate,
    pub(super) penalty: Penalty,
    pub(super) anderson: Anderson,
    pub(super) steps: usize,
    metric: Metric,
    /// The steps, and the operations, before which the metric stays.
    next_metric: (usize, f64),
    /// A'y - c.
    slack: Vec<f64>,
    correction: Vec<f64>,
}

impl Splitting {
    pub(super) fn new(operators: &mut Operators<'_>, point: Iterate, penalty: Penalty) -> Self {
        let mut splitting = Splitting {
            correction: vec![0.0; point.y.len()],
            slack: vec![0.0; point.x.len()],
            anderson: Anderson::new(point.x.len()),
            steps: 0,
            metric: Metric::default(),
            next_metric: (METRIC_PERIOD, METRIC_PAYBACK * operators.rescaling_work()),
            point,
            penalty,
        };
        splitting.restart(operators);
        splitting
    }

    /// Goes on from the point and the penalty as they are now.
    pub(super) fn restart(&mut self, operators: &mut Operators<'_>) {
        let Iterate { x, y, z } = &self.point;
        self.anderson.w.copy_from_slice(x);
        axpy(-self.penalty.value, z, &mut self.anderson.w);
        operators.slack(y, &mut self.slack);
        operators.cones.forget();
        self.anderson.restart();
    }

    /// Takes the steps of a round, or fewer if the residual falls by the factor `enough`. Returns their number.
    pub(super) fn round(
        &mut self,
        operators: &mut Operators<'_>,
        enough: f64,
        poll: Poll<'_>,
    ) -> Result<usize, Stop> {
        let goal = enough * self.anderson.residual;
        for step in 1..ROUND {
            self.step(operators, poll)?;
            if self.anderson.residual <= goal {
                return Ok(step);
            }
        }
        self.step(operators, poll).map(|()| ROUND)
    }

    fn step(&mut self, operators: &mut Operators<'_>, poll: Poll<'_>) -> Result<(), Stop> {
        let (Iterate { x, y, z }, penalty) = (&mut self.point, self.penalty.value);
        let (slack, correction) = (&mut self.slack, &mut self.correction);
        let accuracy = PROJECTION_ERROR * self.anderson.residual;
        self.steps += 1;
        self.anderson.step(|w, g| {
            poll()?;
            operators.work += operators.cones.project(w, x, accuracy)?;
            for ((((x, w), z), slack), g) in x.iter().zip(w).zip(&mut *z).zip(&*slack).zip(&mut *g)
            {
                (*z, *g) = ((x - w) * penalty.recip(), 2.0 * x - w - penalty * slack);
            }
            // A correction of y is as accurate as it need be, whatever the error of the solve.
            operators.residual(g, correction);
            operators.solve(correction);
            axpy(penalty.recip(), correction, y);
            operators.slack(y, slack);
            for ((g, z), slack) in g.iter_mut().zip(&*z).zip(&*slack) {
                *g = penalty * (z - slack);
            }
            operators.count_passes(Anderson::PASSES + 10);
            Ok(())
        })
    }

    /// Changes the penalty and the metric, if that is due.
    pub(super) fn adapt(
        &mut self,
        operators: &mut Operators<'_>,
        poll: Poll<'_>,
    ) -> Result<(), Stop> {
        let Iterate { x, z, .. } = &self.point;
        // The part of g in the range of A' is the primal infeasibility, and the rest the dual one.
        operators.residual(x, &mut self.correction);
        let primal = operators.distance(&self.correction);
        let dual = (self.anderson.residual.powi(2) - primal * primal)
            .max(0.0)
            .sqrt();
        let sizes = norm2(x) / (self.penalty.value * norm2(z));
        let mut is_changed = self.penalty.review(dual / primal, sizes);
        if self.steps >= self.next_metric.0
            && operators.work >= self.next_metric.1
            && let Some(factors) = self.metric.adapt(&operators.space, &self.point)
        {
            operators.rescale(&factors, &mut self.point, poll)?;
            self.next_metric = (
                (METRIC_GROWTH * self.steps as f64) as usize + METRIC_PERIOD,
                operators.work + METRIC_PAYBACK * operators.rescaling_work(),
            );
            is_changed = true;
        }
        if is_changed {
            self.restart(operators);
        }
        Ok(())
    }
}
