//! Finds the combination of the constraints that is nearest to the identity.
//!
//! If A'(u) = I, every feasible X has the trace b'u. If A'(u) is merely positive definite, the
//! trace is bounded, and a large multiple of u is strictly feasible for the dual.

use eigencut_linalg::dot;

use super::cg::{by_diagonal, conjugate_gradients};
use super::definite;
use crate::base::{Halt, Poll};
use crate::data::Problem;

/// Conjugate gradients end in as many steps as the Gram matrix has distinct eigenvalues, which
/// is a handful for the constraints that fix a trace.
const MAX_STEPS: usize = 200;
/// The residual falls to a few roundings.
const REDUCTION: f64 = 3e-15;
/// How far an entry of A'(u) may be from the identity's, for a fixed trace.
const EXACT: f64 = 1e-11;
/// The least eigenvalues that A'(u) is tested for.
const LIFT_RATES: [f64; 3] = [0.5, 0.1, 0.01];

/// The u that minimises the Frobenius norm of A'(u) - I.
#[derive(Clone, Debug)]
pub(crate) struct NearestIdentity {
    pub(crate) u: Vec<f64>,
    /// b'u, if A'(u) = I.
    pub(crate) fixed_trace: Option<f64>,
}

impl NearestIdentity {
    /// Solves the normal equations by conjugate gradients, with their diagonal as preconditioner.
    pub(crate) fn of(problem: &Problem, poll: Poll<'_>) -> Result<Self, Halt> {
        let squares: Vec<f64> = problem
            .constraint_norms()
            .iter()
            .map(|norm| norm * norm)
            .collect();
        let mut u = image(problem, &vec![0.0; squares.len()], 1.0).0;
        let apply = |y: &[f64], out: &mut [f64]| {
            out.copy_from_slice(&image(problem, y, 0.0).0);
            poll()
        };
        conjugate_gradients(apply, by_diagonal(&squares), &mut u, REDUCTION, MAX_STEPS)?;
        let is_exact = image(problem, &u, -1.0).1 <= EXACT;
        Ok(NearestIdentity {
            fixed_trace: is_exact.then(|| dot(&problem.b, &u)),
            u,
        })
    }

    /// A multiple v of u with A'(v) - I semidefinite, if there is one. Along v any y becomes feasible.
    pub(crate) fn lift(&self, problem: &Problem, poll: Poll<'_>) -> Result<Option<Vec<f64>>, Halt> {
        if self.fixed_trace.is_some() {
            return Ok(Some(self.u.clone()));
        }
        for rate in LIFT_RATES {
            if definite::exceeds(problem, &self.u, 0.0, rate, poll)? {
                return Ok(Some(self.u.iter().map(|u| u / rate).collect()));
            }
        }
        Ok(None)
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
