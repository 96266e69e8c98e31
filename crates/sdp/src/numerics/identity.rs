//! Finds the combination of the constraints that is nearest to the identity.
//!
//! If A'(u) = I, every feasible X has the trace b'u. If A'(u) is merely positive definite, the
//! trace is bounded, and a large multiple of u is strictly feasible for the dual.

use eigencut_linalg::{axpy, dot};

use crate::data::Problem;

/// Conjugate gradients end in as many steps as the Gram matrix has distinct eigenvalues, which
/// is a handful for the constraints that fix a trace.
const MAX_STEPS: usize = 200;
/// How far an entry of A'(u) may be from the identity's, for a fixed trace.
const EXACT: f64 = 1e-11;

/// The u that minimises the Frobenius norm of A'(u) - I.
#[derive(Clone, Debug)]
pub(crate) struct NearestIdentity {
    pub(crate) u: Vec<f64>,
    /// b'u, if A'(u) = I.
    pub(crate) fixed_trace: Option<f64>,
}

impl NearestIdentity {
    /// Solves the normal equations by conjugate gradients, with their diagonal as preconditioner.
    pub(crate) fn of(problem: &Problem) -> Self {
        let m = problem.b.len();
        let norms = problem.constraint_norms();
        let precondition = |r: &[f64]| -> Vec<f64> {
            r.iter()
                .zip(&norms)
                .map(|(r, &norm)| if norm > 0.0 { r / (norm * norm) } else { 0.0 })
                .collect()
        };
        let mut u = vec![0.0; m];
        let mut residual: Vec<f64> = image(problem, &u, -1.0).0.iter().map(|r| -r).collect();
        let mut direction = precondition(&residual);
        let mut size = dot(&residual, &direction);
        let goal = size * 1e-29;
        for _ in 0..MAX_STEPS {
            let product = image(problem, &direction, 0.0).0;
            let curvature = dot(&direction, &product);
            if !(size > goal && curvature > 0.0) {
                break;
            }
            axpy(size / curvature, &direction, &mut u);
            axpy(-size / curvature, &product, &mut residual);
            let mut next = precondition(&residual);
            let next_size = dot(&residual, &next);
            axpy(next_size / size, &direction, &mut next);
            (direction, size) = (next, next_size);
        }
        let is_exact = image(problem, &u, -1.0).1 <= EXACT;
        NearestIdentity {
            fixed_trace: is_exact.then(|| dot(&problem.b, &u)),
            u,
        }
    }
}

/// A(W) and the largest absolute entry of W = A'(y) + `shift` I.
fn image(problem: &Problem, y: &[f64], shift: f64) -> (Vec<f64>, f64) {
    let (mut traces, mut values, mut largest) = (vec![0.0; y.len()], Vec::new(), 0.0f64);
    for data in &problem.data {
        data.combine(y, 0.0, &mut values);
        for &slot in &data.pattern().starts[..data.order()] {
            values[slot] += shift;
        }
        largest = largest.max(eigencut_linalg::max_abs(&values));
        data.add_traces(&values, &mut traces);
    }
    (traces, largest)
}
