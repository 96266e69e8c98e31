//! Carries points and vectors from the reduced problem back to the original. Rays and vectors come
//! only as far as the restated problem.

use std::sync::Arc;

use super::{Presolved, Sides};
use crate::base::tolerances::MAX_RAY_VIOLATION;
use crate::base::{Halt, Poll, Settings};
use crate::check::{Bound, Checker};
use crate::data::{Candidate, Point, PrimalMatrix, SymmetricBlock};
use crate::numerics::definite;

/// A ray is usually on the boundary of the cone, from where no multiple of a face's matrix leads
/// inside. This much violation, for a gain of 1, is well within what the checker accepts.
const RAY_SHIFT: f64 = 0.01 * MAX_RAY_VIOLATION;

impl Presolved {
    /// The point of the original problem with the same objectives and residuals.
    /// Z may not be semidefinite off the face: the original may have no such y, and a halt ends the search.
    pub(crate) fn restore(&self, candidate: Candidate, poll: Poll<'_>) -> Point {
        let restore_y = |y: Vec<f64>| {
            let mut full = self.pad(&y);
            if !self.faces.is_empty()
                && let Ok(violation) = definite::violation(&self.problem, &y, -1.0, poll)
            {
                // Once a face has failed, each earlier one would only multiply the violation.
                let mut faces = self.faces.iter().rev();
                faces
                    .all(|face| face.restore_y(&mut full, -1.0, 2.0 * violation, poll) == Ok(true));
            }
            self.unscale(full)
        };
        let Sides { x, y } = self.restatement.restore_point(Sides {
            x: candidate.x.map(|x| self.restore_x(x)),
            y: candidate.y.map(restore_y),
        });
        Point {
            x: x.map(Arc::new),
            y,
            z: None,
        }
    }

    /// The original y that has the same Z on the face, unless the sides are swapped. It is cheaper
    /// than [`Self::restore`], which also makes Z semidefinite off the face.
    pub(crate) fn restore_y_on_face(&self, y: &[f64]) -> Option<Vec<f64>> {
        let sides = || Sides {
            x: None,
            y: Some(self.expand_y(y)),
        };
        (!self.restatement.is_dual).then(|| self.restatement.restore_point(sides()).y)?
    }

    /// The lower bound that a reduced X proves on a face where the original problem has no room for a
    /// proof, if that face is known exactly.
    pub(crate) fn bound_on_face(
        &self,
        matrices: &[SymmetricBlock],
        settings: &Settings,
        poll: Poll<'_>,
    ) -> Option<Bound<Arc<PrimalMatrix>>> {
        let checker = Checker::new(self.exact_face.as_ref()?, settings, poll);
        let bound = checker.lower_bound_of(self.split.restore(matrices.to_vec()), poll)?;
        let value = self.restore_value(bound.value);
        // Dividing by a power of two is exact unless it underflows.
        (bound.value == 0.0 || value.is_normal()).then(|| Bound {
            value,
            point: Arc::new(self.restore_from_face(Arc::unwrap_or_clone(bound.point))),
        })
    }

    pub(crate) fn restore_x(&self, matrices: Vec<SymmetricBlock>) -> PrimalMatrix {
        self.restore_from_face(self.split.restore(matrices))
    }

    fn restore_from_face(&self, x: PrimalMatrix) -> PrimalMatrix {
        let mut x = self.faces.iter().rev().fold(x, |x, face| face.restore_x(x));
        if self.has_scaled_rows() {
            for (block, scales) in x.blocks.iter_mut().zip(self.scaling.rows.iter()) {
                for part in &mut block.parts {
                    let scales: Vec<f64> =
                        part.rows.iter().map(|&row| scales[row as usize]).collect();
                    part.matrix.scale_rows(&scales);
                }
            }
        }
        if self.scaling.rhs != 1.0 {
            x.scale(self.scaling.rhs.recip());
        }
        x
    }

    pub(crate) fn restore_dual_ray(&self, y: &[f64], poll: Poll<'_>) -> Result<Vec<f64>, Halt> {
        if self.faces.is_empty() {
            return Ok(self.expand_y(y));
        }
        let gain = eigencut_linalg::dot(&self.problem.b, y).abs();
        let ray: Vec<f64> = y.iter().map(|y| y / gain).collect();
        self.restore_ray_from_face(
            self.pad(&ray),
            definite::violation(&self.problem, &ray, 0.0, poll)?,
            poll,
        )
    }

    /// Takes a ray of the scaled problem's face, with a gain of 1, to the original problem.
    pub(super) fn restore_ray_from_face(
        &self,
        mut y: Vec<f64>,
        violation: f64,
        poll: Poll<'_>,
    ) -> Result<Vec<f64>, Halt> {
        let mut shift = 2.0 * violation + RAY_SHIFT;
        for face in self.faces.iter().rev() {
            face.restore_y(&mut y, 0.0, shift, poll)?;
            shift *= 2.0;
        }
        Ok(self.unscale(y))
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
            .for_each(|(y, s)| *y *= s / self.scaling.objective);
        y
    }

    /// The y of the restated problem that has the same Z on the face.
    pub(crate) fn expand_y(&self, y: &[f64]) -> Vec<f64> {
        self.unscale(self.pad(y))
    }

    /// The original block and the vector in it that give the same cut as `d` in a reduced block.
    pub(crate) fn expand_vector(&self, block: usize, d: &[f64]) -> (usize, Vec<f64>) {
        let origin = self.split.origins[block];
        let mut full = vec![0.0; self.split.orders[origin]];
        self.split.rows[block]
            .iter()
            .zip(d)
            .for_each(|(&row, &value)| full[row as usize] = value);
        for face in self.faces.iter().rev() {
            full = face.bases[origin].expand(&full);
        }
        full.iter_mut()
            .zip(&self.scaling.rows[origin])
            .for_each(|(value, scale)| *value *= scale);
        (origin, full)
    }
}
