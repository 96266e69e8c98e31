//! Anderson's acceleration of an iteration w ← w + g(w).
//!
//! The next point combines the last few images, with the weights that would make the residual g
//! least if it were affine. Near a strictly complementary solution it nearly is, and this is GMRES.

use eigencut_linalg::{
    Mat, MatMut, Threads, axpy, cholesky_in_place, cholesky_solve_in_place, dot, gemv, norm2,
};

use crate::base::{Stall, Stop};

/// The differences that are kept. Twenty gain a tenth on hard problems, for twice the memory.
pub(super) const DEPTH: usize = 10;
/// The share of its diagonal that is added to the normal equations, for differences that are nearly
/// dependent.
const REGULARIZATION: f64 = 1e-8;
/// The share of |g|² that is added too: a smaller difference is rounding, or a drift along a ray.
const DRIFT: f64 = 1e-10;
/// A combination is taken back if its residual is this many times the least one.
const MAX_GROWTH: f64 = 2.0;

pub(super) struct Anderson {
    pub(super) w: Vec<f64>,
    g: Vec<f64>,
    /// The differences of successive residuals, and of successive images, in a ring.
    residuals: Mat,
    images: Mat,
    /// The differences so far, or none before the first point.
    count: Option<usize>,
    /// The products of the former with each other, and with the last residual.
    gram: [[f64; DEPTH]; DEPTH],
    products: [f64; DEPTH],
    last_residual: Vec<f64>,
    last_image: Vec<f64>,
    /// The norm of the last residual, and the least since the restart.
    pub(super) residual: f64,
    least: f64,
}

impl Anderson {
    /// The vectors that it holds, and about the passes over one that a step takes.
    pub(super) const VECTORS: usize = 2 * DEPTH + 4;
    pub(super) const PASSES: usize = 2 * DEPTH + 8;

    pub(super) fn new(len: usize) -> Self {
        Anderson {
            w: vec![0.0; len],
            g: vec![0.0; len],
            residuals: Mat::zeros(len, DEPTH),
            images: Mat::zeros(len, DEPTH),
            count: None,
            gram: Default::default(),
            products: Default::default(),
            last_residual: vec![0.0; len],
            last_image: vec![0.0; len],
            residual: f64::INFINITY,
            least: f64::INFINITY,
        }
    }

    /// Forgets the past, as it must when the iteration or w is changed.
    pub(super) fn restart(&mut self) {
        (self.count, self.least) = (None, f64::INFINITY);
    }

    /// Moves w to the next point. `evaluate(w, g)` sets g, and is called twice if a combination fails.
    pub(super) fn step(
        &mut self,
        mut evaluate: impl FnMut(&[f64], &mut [f64]) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        evaluate(&self.w, &mut self.g)?;
        self.residual = norm2(&self.g);
        let is_accepted = self.residual <= MAX_GROWTH * self.least;
        if !is_accepted && self.count > Some(0) {
            self.w.copy_from_slice(&self.last_image);
            self.restart();
            evaluate(&self.w, &mut self.g)?;
            self.residual = norm2(&self.g);
        }
        if !self.residual.is_finite() {
            return Err(Stall::Diverged("the iterate").into());
        }
        self.least = self.least.min(self.residual);
        axpy(1.0, &self.g, &mut self.w);
        let newest = self.count.unwrap_or(0) % DEPTH;
        record(
            &self.g,
            &mut self.last_residual,
            self.residuals.col_mut(newest),
        );
        record(&self.w, &mut self.last_image, self.images.col_mut(newest));
        let count = self.count.map_or(0, |count| count + 1);
        self.count = Some(count);
        if count > 0 {
            self.combine(newest, count.min(DEPTH));
        }
        Ok(())
    }

    fn combine(&mut self, newest: usize, depth: usize) {
        let (len, weights) = (self.w.len(), &mut [0.0; DEPTH][..depth]);
        let residuals = self.residuals.as_ref().sub(0, 0, len, depth);
        gemv(1.0, residuals.t(), &self.g, 0.0, weights, Threads::Pool);
        for (k, (now, before)) in weights.iter().zip(&mut self.products).enumerate() {
            let product = match k == newest {
                true => dot(residuals.col(k), residuals.col(k)),
                false => now - *before,
            };
            (self.gram[k][newest], self.gram[newest][k], *before) = (product, product, *now);
        }
        let mut factor = Mat::from_fn(depth, depth, |i, j| match i == j {
            true => (1.0 + REGULARIZATION) * self.gram[i][i] + DRIFT * self.residual.powi(2),
            false => self.gram[i][j],
        });
        if cholesky_in_place(factor.as_mut(), Threads::Single).is_err() {
            self.count = Some(0);
            return;
        }
        cholesky_solve_in_place(
            factor.as_ref(),
            MatMut::from_slice(weights, depth, 1),
            Threads::Single,
        );
        let images = self.images.as_ref().sub(0, 0, len, depth);
        gemv(-1.0, images, weights, 1.0, &mut self.w, Threads::Pool);
    }
}

fn record(now: &[f64], last: &mut [f64], difference: &mut [f64]) {
    for ((now, last), difference) in now.iter().zip(last).zip(difference) {
        (*difference, *last) = (now - *last, *now);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_affine_iteration_ends_after_as_many_steps_as_it_has_rates() {
        // The plain iteration would take some ten thousand steps.
        let rates = [1e-3, 1e-2, 0.1, 0.5];
        let mut anderson = Anderson::new(40);
        for _ in 0..12 {
            let evaluate = |w: &[f64], g: &mut [f64]| {
                (0..40).for_each(|i| g[i] = rates[i % 4] * (i as f64 - w[i]));
                Ok(())
            };
            anderson.step(evaluate).unwrap();
        }
        assert!((0..40).all(|i| (anderson.w[i] - i as f64).abs() < 1e-4));
    }
}
