//! Dikin's coordinates s for the LP, with y = origin + W s.
//!
//! Near the optimum, and wherever y runs off along a direction that costs nothing, the cuts are
//! nearly parallel as rows in y, and the simplex method loses its digits. In the barrier's
//! [`Metric`] the feasible set is round and the same rows are well conditioned. The LP, its vertices
//! and its multipliers stay what they were.

use std::sync::Arc;

use eigencut_linalg::{Mat, axpy, dot};

use crate::ipm::Metric;

pub(crate) struct DikinCoordinates {
    /// The y at s = 0.
    pub(crate) origin: Vec<f64>,
    pub(crate) metric: Arc<Metric>,
}

impl DikinCoordinates {
    /// Rewrites the inequalities a'y >= offset for s, where the a are the columns of `normals`.
    pub(super) fn express(&self, normals: &mut Mat, offsets: &mut [f64]) {
        for (k, offset) in offsets.iter_mut().enumerate() {
            *offset -= dot(normals.col(k), &self.origin);
        }
        self.metric.express(normals.as_mut());
    }

    /// The y at `s`.
    pub(super) fn point(&self, s: &[f64]) -> Vec<f64> {
        let mut y = self.metric.step(s.to_vec());
        axpy(1.0, &self.origin, &mut y);
        y
    }
}
