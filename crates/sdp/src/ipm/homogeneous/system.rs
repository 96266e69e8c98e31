//! The Newton equations dx + B dy = h, B'dx = f, where column i of B is the scaled A_i.
//!
//! B'B is the Schur matrix. An orthogonal factorisation of B has only the root of its condition, and
//! gives a dx that meets B'dx = f to rounding, whatever the error in dy.

use eigencut_linalg::{
    Diagonal, Mat, MatMut, MatRef, Threads, Triangle, apply_q, apply_q_transposed, norm2,
    qr_in_place, trsv,
};

use super::cones::Cones;
use crate::base::{Flow, Poll};

/// The columns that are factored between two looks at the clock.
const PANEL: usize = 192;

/// The reflectors and the triangle of B, with rows of zeros added if it is wider than tall.
#[derive(Default)]
pub(super) struct System {
    factor: Mat,
    taus: Vec<f64>,
}

impl System {
    pub(super) fn factor(&mut self, cones: &Cones<'_>, m: usize, poll: Poll<'_>) -> Flow {
        let rows = cones.len().max(m);
        self.factor.resize(rows, m);
        self.taus.resize(m, 0.0);
        cones.scale_constraints(&mut self.factor, poll)?;
        let norms: Vec<f64> = (0..m).map(|j| norm2(self.factor.col(j))).collect();
        for first in (0..m).step_by(PANEL) {
            poll()?;
            let (width, rest) = (
                PANEL.min(m - first),
                self.factor
                    .as_mut()
                    .sub(first, first, rows - first, m - first),
            );
            let ((mut panel, later), taus) = (
                rest.split_at_col(width),
                &mut self.taus[first..first + width],
            );
            qr_in_place(panel.rb_mut(), taus, Threads::Pool);
            apply_q_transposed(panel.rb(), taus, later, Threads::Pool);
        }
        // A constraint of which rounding has left nothing new is held still.
        for (j, norm) in norms.into_iter().enumerate() {
            if self.factor[(j, j)].abs() <= f64::EPSILON * norm {
                self.factor[(j, j)] = f64::INFINITY;
            }
        }
        Ok(())
    }

    fn triangle(&self) -> MatRef<'_> {
        self.factor
            .as_ref()
            .sub(0, 0, self.taus.len(), self.taus.len())
    }

    /// dx and dy.
    pub(super) fn solve(&self, h: &[f64], f: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (rows, mut dx, mut dy) = (self.factor.rows(), h.to_vec(), f.to_vec());
        dx.resize(rows, 0.0);
        apply_q_transposed(
            self.factor.as_ref(),
            &self.taus,
            MatMut::from_slice(&mut dx, rows, 1),
            Threads::Pool,
        );
        trsv(
            Triangle::Lower,
            Diagonal::NonUnit,
            self.triangle().t(),
            &mut dy,
        );
        for (j, (dx, dy)) in dx.iter_mut().zip(&mut dy).enumerate() {
            (*dx, *dy) = match self.factor[(j, j)].is_finite() {
                true => (*dy, *dx - *dy),
                false => (*dx, 0.0),
            };
        }
        trsv(Triangle::Upper, Diagonal::NonUnit, self.triangle(), &mut dy);
        apply_q(
            self.factor.as_ref(),
            &self.taus,
            MatMut::from_slice(&mut dx, rows, 1),
            Threads::Pool,
        );
        dx.truncate(h.len());
        (dx, dy)
    }
}
