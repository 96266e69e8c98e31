//! Carries points and vectors from the reduced problem back to the original.

use std::sync::Arc;

use super::Presolved;
use crate::base::tolerances::MAX_RAY_VIOLATION;
use crate::data::{Candidate, Point, PrimalMatrix, SymmetricBlock};
use crate::numerics::definite;

/// A ray is usually on the boundary of the cone, from where no multiple of a face's matrix leads
/// inside. This much violation, for a gain of 1, is well within what the checker accepts.
const RAY_SHIFT: f64 = 0.01 * MAX_RAY_VIOLATION;

impl Presolved {
    /// The point of the original problem with the same objectives and residuals.
    pub(crate) fn restore(&self, candidate: Candidate) -> Point {
        let restore_y = |y: Vec<f64>| {
            let mut full = self.pad(&y);
            if !self.faces.is_empty() {
                let shift = 2.0 * definite::violation(&self.problem, &y, -1.0);
                self.faces
                    .iter()
                    .rev()
                    .for_each(|face| face.lift(&mut full, -1.0, shift));
            }
            self.unscale(full)
        };
        Point {
            x: candidate.x.map(|x| Arc::new(self.restore_x(x))),
            y: candidate.y.map(restore_y),
            z: None,
        }
    }

    pub(crate) fn restore_x(&self, matrices: Vec<SymmetricBlock>) -> PrimalMatrix {
        let mut x = self
            .faces
            .iter()
            .rev()
            .fold(self.split.restore(matrices), |x, face| face.restore_x(x));
        if self.has_scaled_rows() {
            for (block, scales) in x.blocks.iter_mut().zip(&self.scaling.rows) {
                for part in &mut block.parts {
                    let scales: Vec<f64> =
                        part.rows.iter().map(|&row| scales[row as usize]).collect();
                    part.matrix.scale_rows(&scales);
                }
            }
        }
        x
    }

    pub(crate) fn restore_dual_ray(&self, y: &[f64]) -> Vec<f64> {
        let gain = eigencut_linalg::dot(&self.problem.b, y).abs();
        let violation = if self.faces.is_empty() {
            0.0
        } else {
            definite::violation(&self.problem, y, 0.0)
        };
        self.lift_ray(
            self.pad(&y.iter().map(|y| y / gain).collect::<Vec<_>>()),
            violation / gain,
        )
    }

    /// Takes a ray of the scaled problem's face, with a gain of 1, to the original problem.
    pub(super) fn lift_ray(&self, mut y: Vec<f64>, violation: f64) -> Vec<f64> {
        let mut shift = 2.0 * violation + RAY_SHIFT;
        for face in self.faces.iter().rev() {
            face.lift(&mut y, 0.0, shift);
            shift *= 2.0;
        }
        self.unscale(y)
    }

    fn pad(&self, y: &[f64]) -> Vec<f64> {
        let mut full = vec![0.0; self.scaling.constraints.len()];
        self.kept
            .iter()
            .zip(y)
            .for_each(|(&i, &value)| full[i] = value);
        full
    }

    fn unscale(&self, mut y: Vec<f64>) -> Vec<f64> {
        y.iter_mut()
            .zip(&self.scaling.constraints)
            .for_each(|(y, s)| *y *= s);
        y
    }

    /// The original y that has the same Z on the face. It is cheaper than [`Self::restore`],
    /// which also makes Z semidefinite off the face.
    pub(crate) fn expand_y(&self, y: &[f64]) -> Vec<f64> {
        self.unscale(self.pad(y))
    }

    /// The original block and the vector in it that give the same cut as `d` in a reduced block.
    pub(crate) fn expand_vector(&self, block: usize, d: &[f64]) -> (usize, Vec<f64>) {
        let origin = &self.split.origins[block];
        let mut full = vec![0.0; self.split.orders[origin.block]];
        origin
            .rows
            .iter()
            .zip(d)
            .for_each(|(&row, &value)| full[row as usize] = value);
        for face in self.faces.iter().rev() {
            full = face.bases[origin.block].expand(&full);
        }
        full.iter_mut()
            .zip(&self.scaling.rows[origin.block])
            .for_each(|(value, scale)| *value *= scale);
        (origin.block, full)
    }
}
