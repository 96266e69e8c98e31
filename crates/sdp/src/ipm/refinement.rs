//! Iterative refinement of a direction.
//!
//! Near the optimum the Schur matrix is so ill-conditioned that X + dX misses the primal equations.
//! That residual is measured on dX itself and removed by conjugate gradients on M + Q, with the factor
//! as the preconditioner. Each step changes dX by the very matrix whose traces it measured, so the
//! rounding errors of one step are part of the residual that the next one sees.

use eigencut_linalg::{axpy, dot, norm2, scale};

use super::blocks::add_product;
use super::cone::{TraceOf, Update};
use super::engine::Engine;
use super::factoring::Factoring;
use super::system::System;
use crate::base::{Halt, Poll, StallCounter};
use crate::check::gap_hidden_by_residual;

/// A residual is negligible below these shares of the tolerance, of the infeasibility that the
/// direction removes, or of the gap.
const OF_TOLERANCE: f64 = 0.1;
const OF_INFEASIBILITY: f64 = 1e-2;
const OF_GAP: f64 = 1e-4;
/// A sparse factor is always regularised. What that leaves would be too much for the proof of a bound.
const OF_TOLERANCE_IF_REGULARIZED: f64 = 1e-4;
const MAX_STEPS: usize = 20;
/// Refinement ends after `PATIENCE` steps in a row that remove less than this share of the residual.
const MIN_DECREASE: f64 = 0.4;
const PATIENCE: usize = 6;

impl Engine<'_> {
    /// The error that a residual of the primal equations, and then of the equalities, would leave in
    /// them or in the gap.
    fn error_from(&self, residual: &[f64]) -> f64 {
        let (equations, equalities) = residual.split_at(self.y.len());
        let hidden = gap_hidden_by_residual(&self.y, equations)
            + gap_hidden_by_residual(&self.blocks.free.x, equalities);
        let in_equalities = self.scales.dual_infeasibility(norm2(equalities));
        self.scales
            .primal_infeasibility(equations)
            .max(in_equalities)
            .max(hidden / self.residuals.gap_scale)
    }

    /// Corrects `dy`, and with it dX and dZ, which are to remove this `share` of the primal residual.
    pub(super) fn refine(
        &mut self,
        dy: &mut Vec<f64>,
        share: f64,
        poll: Poll<'_>,
    ) -> Result<(), Halt> {
        let gap = (self.residuals.complementarity / self.residuals.gap_scale).min(1.0);
        let of_tolerance = match self.system {
            System::Dense(_) => OF_TOLERANCE,
            System::Sparse(_) => OF_TOLERANCE_IF_REGULARIZED,
        };
        let negligible = (of_tolerance * self.tolerance)
            .max(
                OF_INFEASIBILITY
                    * self.error_from(
                        &[&self.residuals.residual[..], &self.blocks.free.residual].concat(),
                    ),
            )
            .max(OF_GAP * gap);
        let mut wanted = self.residuals.residual.clone();
        scale(share, &mut wanted);
        add_product(self.quadratic, dy, &mut wanted);
        let mut residual = self.blocks.traces(TraceOf::Direction, poll)?;
        axpy(-1.0, &wanted, &mut residual);
        let free = &self.blocks.free;
        free.add_traces(-1.0, &dy[self.y.len()..], &mut residual);
        residual.extend(
            free.rows(dy)
                .zip(&free.residual)
                .map(|(change, now)| -now - change),
        );
        let is_definite = free.is_empty();
        let mut least = self.error_from(&residual);
        if least <= negligible {
            return Ok(());
        }

        let is_deflated = self.system.is_deflated();
        let (mut trial, mut is_best) = (dy.clone(), true);
        let mut stall = StallCounter::new(MIN_DECREASE);
        stall.observe([least]);
        let mut last: Option<(Vec<f64>, Vec<f64>)> = None;
        for step in 0..MAX_STEPS {
            // A step along the deflated directions is long, and stirs up rounding errors in the
            // others. So every second step leaves them out, and only cleans up.
            let mut search = self.system.solve(&residual, step % 2 == 1);
            if let Some((before, image)) = &last {
                axpy(
                    -dot(&search, image) / dot(before, image),
                    before,
                    &mut search,
                );
            }
            let image = self.blocks.respond(&search, self.quadratic, poll)?;
            let curvature = dot(&search, &image);
            let length = dot(&search, &residual) / curvature;
            if !((curvature > 0.0 || !is_definite) && length.is_finite()) {
                break;
            }
            self.blocks.for_each(|cone| {
                cone.update_direction(
                    Update::Refinement {
                        length,
                        save: is_best,
                    },
                    poll,
                )
            })?;
            axpy(length, &search, &mut trial);
            axpy(-length, &image, &mut residual);

            let error = self.error_from(&residual);
            stall.observe([error]);
            is_best = error < least;
            if is_best {
                (*dy, least) = (trial.clone(), error);
            }
            if error <= negligible || stall.idle_rounds() >= PATIENCE {
                break;
            }
            if step > 0 && self.factoring == Factoring::Plain {
                self.factoring = Factoring::Deflated;
            }
            last = (!is_deflated).then_some((search, image));
        }
        let shift = self.shift_change;
        self.blocks.for_each(|cone| {
            cone.set_change(dy, shift);
            match is_best {
                true => Ok(()),
                false => cone.update_direction(Update::Restore, poll),
            }
        })
    }
}
