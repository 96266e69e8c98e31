//! The linear maps and the projection that every phase is made of, with a count of their work.

use eigencut_linalg::{axpy, dot};

use super::cones::Cones;
use super::cost;
use super::gram::Gram;
use super::space::Space;
use crate::base::{Poll, Stop};
use crate::data::Problem;

/// A point of a [`Space`]. x and z are in their cones and complementary, but need not be feasible.
#[derive(Clone)]
pub(super) struct Iterate {
    pub(super) x: Vec<f64>,
    pub(super) y: Vec<f64>,
    pub(super) z: Vec<f64>,
}

pub(super) struct Operators<'a> {
    pub(super) space: Space<'a>,
    pub(super) gram: Gram,
    pub(super) cones: Cones,
    /// The operations so far.
    pub(super) work: f64,
    /// Those that the monitor knows of.
    spent: f64,
}

impl<'a> Operators<'a> {
    pub(super) fn new(problem: &'a Problem, poll: Poll<'_>) -> Result<Self, Stop> {
        let space = Space::new(problem);
        Ok(Operators {
            gram: Gram::new(&space, poll)?,
            cones: Cones::new(problem),
            space,
            work: 0.0,
            spent: 0.0,
        })
    }

    /// The operations since the last call.
    pub(super) fn unspent_work(&mut self) -> f64 {
        self.work - std::mem::replace(&mut self.spent, self.work)
    }

    /// The operations that a change of the scales takes.
    pub(super) fn rescaling_work(&self) -> f64 {
        4.0 * cost::of_product(&self.space) + self.gram.factor_work()
    }

    /// Multiplies the scale of each coordinate by its factor, and moves `point` along.
    pub(super) fn rescale(
        &mut self,
        factors: &[f64],
        point: &mut Iterate,
        poll: Poll<'_>,
    ) -> Result<(), Stop> {
        let y = self.space.restore_y(&point.y);
        self.space.rescale(factors);
        point.y = self.space.reduce_y(&y);
        for ((x, z), factor) in point.x.iter_mut().zip(&mut point.z).zip(factors) {
            (*x, *z) = (*x / factor, *z * factor);
        }
        self.work += self.rescaling_work();
        self.gram.factor(&self.space, poll)
    }

    /// Counts this many passes over a vector of the cones.
    pub(super) fn count_passes(&mut self, passes: usize) {
        self.work += cost::PER_NUMBER * (passes * self.space.len()) as f64;
    }

    /// Sets `out` to Ax.
    pub(super) fn apply(&mut self, x: &[f64], out: &mut [f64]) {
        self.space.apply(x, out);
        self.work += cost::of_product(&self.space);
    }

    /// Sets `out` to A'y.
    pub(super) fn apply_transposed(&mut self, y: &[f64], out: &mut [f64]) {
        self.space.apply_transposed(y, out);
        self.work += cost::of_product(&self.space);
    }

    /// Sets `out` to Ax - b.
    pub(super) fn residual(&mut self, x: &[f64], out: &mut [f64]) {
        self.apply(x, out);
        axpy(-1.0, &self.space.b, out);
    }

    /// Sets `out` to A'y - c.
    pub(super) fn slack(&mut self, y: &[f64], out: &mut [f64]) {
        self.apply_transposed(y, out);
        axpy(-1.0, &self.space.c, out);
    }

    /// Replaces v by about (AA')⁻¹v.
    pub(super) fn solve(&mut self, vector: &mut [f64]) {
        self.work += self.gram.solve(&self.space, vector);
    }

    /// The norm of the shortest x with Ax = `rhs`.
    pub(super) fn distance(&mut self, rhs: &[f64]) -> f64 {
        let mut solved = rhs.to_vec();
        self.solve(&mut solved);
        dot(&solved, rhs).max(0.0).sqrt()
    }
}
