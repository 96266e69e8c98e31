//! Solves the system 2 M w = r of [`super::equations`] by conjugate gradients, without forming M.
//!
//! 2 M w is the first-order change in A(X) when A'(w) F is added to F.

use eigencut_linalg::{axpy, dot};

use crate::base::{Halt, Poll};
use crate::data::{Nonzero, Problem};
use crate::numerics::FactoredPrimal;

/// The residual falls by this factor, which is about what a Gauss-Newton step can gain.
const FORCING: f64 = 1e-2;
/// More steps are needed only where X is degenerate, and there they do little good.
const MAX_STEPS: usize = 100;

impl FactoredPrimal {
    /// `diagonal` is about that of M, and serves as the preconditioner.
    pub(crate) fn solve_by_products(
        &self,
        problem: &Problem,
        rhs: &[f64],
        diagonal: &[f64],
        poll: Poll<'_>,
    ) -> Result<Vec<f64>, Halt> {
        let divide = |(r, &d): (&f64, &f64)| if d > 0.0 { r / d } else { 0.0 };
        let (mut weights, mut residual) = (vec![0.0; rhs.len()], rhs.to_vec());
        let (mut search, mut change) = (weights.clone(), self.clone());
        let (mut last_size, mut goal) = (f64::INFINITY, None);
        for _ in 0..MAX_STEPS {
            poll()?;
            let mut next: Vec<f64> = residual.iter().zip(diagonal).map(divide).collect();
            let size = dot(&residual, &next);
            if size <= *goal.get_or_insert(FORCING * FORCING * size) {
                break;
            }
            axpy(size / last_size, &search, &mut next);
            (search, last_size) = (next, size);

            change.0.iter_mut().for_each(|factor| factor.fill(0.0));
            self.add_change(problem, &search, &mut change);
            let image = self.response(problem, &change);
            let length = size / dot(&search, &image);
            if !(length > 0.0 && length.is_finite()) {
                break;
            }
            axpy(length, &search, &mut weights);
            axpy(-length, &image, &mut residual);
        }
        Ok(weights)
    }

    /// A(F D' + D F') for the `change` D.
    fn response(&self, problem: &Problem, change: &FactoredPrimal) -> Vec<f64> {
        let mut traces = vec![0.0; problem.b.len()];
        for ((data, f), d) in problem.data.iter().zip(&self.0).zip(&change.0) {
            let term = |entry: &Nonzero| {
                let (i, j) = entry.at();
                entry.weight() * (dot(f.col(i), d.col(j)) + dot(d.col(i), f.col(j)))
            };
            for (i, entries) in data.constraints() {
                traces[i] += entries.iter().map(term).sum::<f64>();
            }
        }
        traces
    }
}
