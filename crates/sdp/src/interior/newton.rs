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
//! The last line says that X + dX meets the primal equations. Near the optimum M is so
//! ill-conditioned that they are missed; refinement then measures the miss on dX itself and
//! removes it.

use eigencut_linalg::{axpy, dot};

use super::blocks::add_product;
use super::cone::{Traced, Update};
use super::engine::{Direction, Engine, Factoring, Work};
use super::{Poll, knob};
use crate::monitor::Halt;

/// Steps are not sought beyond this, since none above 1 is taken.
const LONGEST_REACH: f64 = 1.12;
/// The relative error of a step length: the predictor's only sets the target.
const PREDICTOR_ACCURACY: f64 = 0.05;
const CORRECTOR_ACCURACY: f64 = 0.01;

const MOST_CONJUGATE_STEPS: usize = 20;

impl Engine<'_> {
    /// The direction, and the primal and dual steps along it to the boundary.
    pub(super) fn predict_and_correct(
        &mut self,
        poll: Poll<'_>,
    ) -> Result<(Direction, [f64; 2]), Halt> {
        let mut rhs: Vec<f64> = self.gauges.rhs.iter().map(|b| -b).collect();
        let response = (self.shift > 0.0).then(|| self.blocks.traces(Traced::ShiftResponse));
        if let Some(response) = &response {
            axpy(self.shift, response, &mut rhs);
        }
        let predictor = self.direction(&rhs, -self.shift, Update::Predictor { target: 0.0 });
        let reach = self.reach(1.0, knob("PA", PREDICTOR_ACCURACY));
        poll()?;

        let centring = self.centring(&predictor, reach);
        let mut target = centring * self.gauges.complementarity / self.problem.order() as f64;
        target = target.max(
            knob("FLOOR", 0.3) * self.tolerance * self.gauges.gap_scale
                / self.problem.order() as f64,
        );
        let n = self.problem.order() as f64;
        target = target.max(
            (knob("YR", 0.0) * dot(&self.y, &self.gauges.residual).abs())
                .min(self.gauges.complementarity)
                / n,
        );
        axpy(target, &self.blocks.traces(Traced::Inverse), &mut rhs);
        axpy(-1.0, &self.blocks.traces(Traced::SecondOrder), &mut rhs);
        let keep = knob("KEEP", 0.0) * centring;
        let goal: Vec<f64> = self
            .gauges
            .residual
            .iter()
            .map(|r| (1.0 - keep) * r)
            .collect();
        axpy(keep, &self.gauges.residual, &mut rhs);
        if let Some(response) = &response {
            axpy(-keep * self.shift, response, &mut rhs);
        }
        let mut corrector = self.direction(
            &rhs,
            -(1.0 - keep) * self.shift,
            Update::Corrector { target },
        );
        self.refine(&mut corrector, &goal, poll)?;
        Ok((
            corrector,
            self.reach(LONGEST_REACH, knob("CA", CORRECTOR_ACCURACY)),
        ))
    }

    fn direction(&mut self, rhs: &[f64], shift: f64, update: Update) -> Direction {
        let dy = self.system.solve(rhs);
        self.blocks.for_each(|cone| {
            cone.set_change(&dy, shift);
            cone.update_direction(update);
        });
        Direction { dy, shift }
    }

    fn reach(&mut self, limit: f64, accuracy: f64) -> [f64; 2] {
        self.lap(Work::Direction);
        let reach = self.blocks.steps(limit, accuracy);
        self.lap(Work::Step);
        if self.quadratic.is_some() {
            [reach[0].min(reach[1]); 2]
        } else {
            reach
        }
    }

    /// The share of tr(XZ) to aim for: a power of the share that the predictor would leave, and
    /// a lower power after short steps.
    fn centring(&mut self, predictor: &Direction, [primal, dual]: [f64; 2]) -> f64 {
        let (now, change) = (self.gauges.complementarity, self.blocks.sums(true));
        let mut traces = self.gauges.residual.clone();
        add_product(self.quadratic, &predictor.dy, &mut traces);
        // The predictor has tr(X dZ) + tr(dX Z) = -tr(XZ).
        let with_dz = -now - change.with_slack;
        let second_order = dot(&predictor.dy, &traces) + predictor.shift * change.with_unit;
        let left = now + primal * change.with_slack + dual * with_dz + primal * dual * second_order;
        let power = (knob("EXP", 3.0) * primal.min(dual).powi(2)).max(knob("EXP0", 1.0));
        (left / now).clamp(0.0, 1.0).powf(power)
    }

    /// A(dX) - Q dy - `goal`.
    fn miss(&mut self, direction: &Direction, goal: &[f64]) -> Vec<f64> {
        let mut wanted = goal.to_vec();
        add_product(self.quadratic, &direction.dy, &mut wanted);
        let mut miss = self.blocks.traces(Traced::Direction);
        axpy(-1.0, &wanted, &mut miss);
        miss
    }

    /// The error that a miss in the primal equations would leave, in them or in the gap.
    fn harm(&self, miss: &[f64]) -> f64 {
        let in_gap: f64 = self
            .y
            .iter()
            .zip(miss)
            .map(|(y, miss)| (y * miss).abs())
            .sum();
        self.yardstick
            .measure(miss)
            .max(in_gap / self.gauges.gap_scale)
    }

    /// Removes the miss by conjugate gradients on M + Q, with the factor as the preconditioner.
    /// Each step changes dX by the very matrix whose traces it measured, so the rounding errors
    /// of one step are part of the miss that the next one sees.
    fn refine(
        &mut self,
        direction: &mut Direction,
        goal: &[f64],
        poll: Poll<'_>,
    ) -> Result<(), Halt> {
        let gap = self.gauges.complementarity / self.gauges.gap_scale;
        let harmless = (knob("RT", 0.1) * self.tolerance)
            .max(knob("RR", 0.01) * self.harm(goal))
            .max(knob("RG", 1e-4) * gap.min(1.0));
        let mut miss = self.miss(direction, goal);
        let mut least = self.harm(&miss);
        if least <= harmless {
            return Ok(());
        }
        let (mut dy, mut since_best) = (direction.dy.clone(), 0);
        let mut idle = 0;
        let mut is_cleaning = self.system.is_deflated();
        let mut last: Option<(Vec<f64>, Vec<f64>)> = None;
        if knob("DBG", 0.0) > 1.0 {
            eprint!("      harm {least:.1e} / {harmless:.1e}:");
        }
        for step in 0..knob("CG", MOST_CONJUGATE_STEPS as f64) as usize {
            poll()?;
            let mut search = self.system.solve_part(&miss, !is_cleaning);
            if let Some((before, image)) = &last {
                axpy(
                    -dot(&search, image) / dot(before, image),
                    before,
                    &mut search,
                );
            }
            let image = self.blocks.respond(&search, self.quadratic);
            let curvature = dot(&search, &image);
            let length = dot(&search, &miss) / curvature;
            if !(curvature > 0.0 && length.is_finite()) {
                break;
            }
            self.blocks.for_each(|cone| {
                cone.update_direction(Update::Refinement {
                    length,
                    save: since_best == 0,
                })
            });
            axpy(length, &search, &mut dy);
            axpy(-length, &image, &mut miss);
            let harm = self.harm(&miss);
            if knob("DBG", 0.0) > 1.0 {
                eprint!(" {harm:.0e}");
            }
            since_best += 1;
            idle = if harm < 0.6 * least { 0 } else { idle + 1 };
            if harm < least {
                (direction.dy, least, since_best) = (dy.clone(), harm, 0);
            }
            if harm <= harmless || idle >= knob("MR", 6.0) as usize {
                break;
            }
            last = (!self.system.is_deflated()).then_some((search, image));
            is_cleaning = self.system.is_deflated() && !is_cleaning;
            if step >= knob("SW", 1.0) as usize && self.factoring == Factoring::Plain {
                self.factoring = Factoring::Deflated;
            }
        }
        if knob("DBG", 0.0) > 1.0 {
            eprintln!();
        }
        self.blocks.for_each(|cone| {
            cone.set_change(&direction.dy, direction.shift);
            if since_best > 0 {
                cone.update_direction(Update::Restore);
            }
        });
        Ok(())
    }
}
