//! The search direction: that of Helmberg, Rendl, Vanderbei and Wolkowicz, Kojima, Shindoh and
//! Hara, and Monteiro (HKM), with Mehrotra's corrector.
//!
//! With G the inverse of Z, a target mu and the predictor's second-order term S = dX dZ G,
//!
//! ```text
//! dZ = A'(dy) + ds u I
//! dX = mu G - X - X dZ G - S        (made symmetric)
//! (M + Q) dy = mu A(G) - (b + Qy) - ds A(X G u) - A(S)
//! ```
//!
//! The last line says that X + dX meets the primal equations. The shift's change ds is -s.
//! Free entries x, with the columns F, add F (x + dx) to its right, and the rows F'dy = c - F'y.

use eigencut_eigen::EigenError;
use eigencut_linalg::{axpy, dot};

use super::blocks::add_product;
use super::cone::{TraceOf, Update};
use super::engine::{Engine, Work};
use crate::base::{Halt, Poll, Stop};
use crate::check::gap_hidden_by_residual;

/// Steps are not sought beyond this, since none above 1 is taken.
const MAX_REACH: f64 = 1.12;
/// The relative error of a step length: the predictor's only sets the target.
const PREDICTOR_ACCURACY: f64 = 0.2;
const CORRECTOR_ACCURACY: f64 = 0.03;

/// tr(XZ) is not rushed below this share of what the tolerance allows: that would only worsen
/// the Schur matrix while the infeasibilities catch up.
const MIN_TARGET: f64 = 0.2;
/// That floor never holds the target above this share of the present tr(XZ).
const MAX_FLOOR: f64 = 0.5;
/// Mehrotra's exponent, after full steps.
const MAX_POWER: f64 = 2.0;

/// An infeasibility keeps pace with mu while its part in the gap is this many times mu.
const MIN_PACED_PART: f64 = 30.0;
/// Within this factor of the tolerance it is removed all the same: the proof of a bound needs that, and
/// the few steps that are left cannot let the other side grow much.
const MIN_PACED_GAP: f64 = 100.0;

impl Engine<'_> {
    /// dy, and the primal and dual steps to the boundary. dX and dZ are left in the blocks.
    pub(super) fn predict_and_correct(
        &mut self,
        poll: Poll<'_>,
    ) -> Result<(Vec<f64>, [f64; 2]), Stop> {
        let (mut rhs, by_shift) = self.affine_rhs(poll)?;
        let predictor = self.direction(&rhs, Update::Predictor { target: 0.0 }, poll)?;
        let reach = self.reach(1.0, PREDICTOR_ACCURACY)?;
        poll()?;

        let target = self.target(&predictor, reach);
        axpy(
            target,
            &self.blocks.traces(TraceOf::Inverse, poll)?,
            &mut rhs[..self.y.len()],
        );
        axpy(
            -1.0,
            &self.blocks.traces(TraceOf::SecondOrder, poll)?,
            &mut rhs[..self.y.len()],
        );
        let [primal_left, dual_left] = self.shares_left(target);
        axpy(
            primal_left,
            &self.residuals.residual,
            &mut rhs[..self.y.len()],
        );
        axpy(-dual_left * self.shift, &by_shift, &mut rhs[..self.y.len()]);
        self.shift_change = (dual_left - 1.0) * self.shift;
        let mut corrector = self.direction(&rhs, Update::Corrector { target }, poll)?;
        self.refine(&mut corrector, 1.0 - primal_left, poll)?;
        Ok((corrector, self.reach(MAX_REACH, CORRECTOR_ACCURACY)?))
    }

    /// The same for Newton's step to the central path at the present mu, without a second-order term.
    /// The boundary is not sought beyond `limit`.
    pub(super) fn center(
        &mut self,
        limit: f64,
        poll: Poll<'_>,
    ) -> Result<(Vec<f64>, [f64; 2]), Stop> {
        let (mut rhs, _) = self.affine_rhs(poll)?;
        let (target, inverse) = (self.mu(), self.blocks.traces(TraceOf::Inverse, poll)?);
        axpy(target, &inverse, &mut rhs[..self.y.len()]);
        let mut dy = self.direction(&rhs, Update::Predictor { target }, poll)?;
        self.refine(&mut dy, 1.0, poll)?;
        Ok((dy, self.reach(limit, CORRECTOR_ACCURACY)?))
    }

    /// The right side for the target 0 and the whole shift, and A(X G u).
    fn affine_rhs(&mut self, poll: Poll<'_>) -> Result<(Vec<f64>, Vec<f64>), Halt> {
        let mut rhs: Vec<f64> = self.residuals.rhs.iter().map(|b| -b).collect();
        let mut by_shift = vec![0.0; rhs.len()];
        if self.shift > 0.0 {
            by_shift = self.blocks.traces(TraceOf::ShiftResponse, poll)?;
            axpy(self.shift, &by_shift, &mut rhs);
        }
        self.shift_change = -self.shift;
        let free = &self.blocks.free;
        free.add_traces(1.0, &free.x, &mut rhs);
        rhs.extend(free.residual.iter().map(|residual| -residual));
        Ok((rhs, by_shift))
    }

    /// The shares of the primal and the dual infeasibility that a full step is to leave.
    ///
    /// Where one side has no interior, the other grows as mu over its infeasibility. So that may fall
    /// only as fast as mu does, until its part in the gap is so small that there must be an interior.
    fn shares_left(&self, target: f64) -> [f64; 2] {
        let is_paced = self.keeps_pace
            && self.residuals.complementarity
                > MIN_PACED_GAP * self.tolerance * self.residuals.gap_scale;
        let in_gap = [
            gap_hidden_by_residual(&self.y, &self.residuals.residual),
            self.shift * self.residuals.shift_trace,
        ];
        in_gap.map(|part| match is_paced && part > MIN_PACED_PART * self.mu() {
            true => (target / self.mu()).min(1.0),
            false => 0.0,
        })
    }

    fn direction(&mut self, rhs: &[f64], update: Update, poll: Poll<'_>) -> Result<Vec<f64>, Halt> {
        let (dy, shift) = (self.system.solve(rhs, true), self.shift_change);
        self.blocks.for_each(|cone| {
            cone.set_change(&dy, shift);
            cone.update_direction(update, poll)
        })?;
        Ok(dy)
    }

    fn reach(&mut self, limit: f64, accuracy: f64) -> Result<[f64; 2], EigenError> {
        self.lap(Work::Direction);
        let reach = self.blocks.steps(limit, accuracy)?;
        self.lap(Work::Step);
        Ok(if self.quadratic.is_some() {
            [reach[0].min(reach[1]); 2]
        } else {
            reach
        })
    }

    /// The mu to aim for. Its share of the current one is a power of the share that the predictor
    /// would leave, and a lower power after short steps.
    fn target(&mut self, dy: &[f64], [primal, dual]: [f64; 2]) -> f64 {
        let (now, change) = (self.residuals.complementarity, self.blocks.sums(true));
        let (dy, tail) = dy.split_at(self.y.len());
        let mut traces = self.residuals.residual.clone();
        add_product(self.quadratic, dy, &mut traces);
        // The predictor has tr(X dZ) + tr(dX Z) = -tr(XZ).
        let with_dz = -now - change.with_slack;
        let second_order = dot(dy, &traces)
            - self.shift * change.with_unit
            - dot(tail, &self.blocks.free.residual);
        let left = now + primal * change.with_slack + dual * with_dz + primal * dual * second_order;
        let power = (MAX_POWER * primal.min(dual).powi(2)).max(1.0);
        let wanted = now * (left / now).clamp(0.0, 1.0).powf(power);
        let floor = MIN_TARGET * self.tolerance * self.residuals.gap_scale;
        wanted.max(floor.min(MAX_FLOOR * now)) / self.degree
    }
}
