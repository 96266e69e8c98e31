//! Makes a nearly feasible X = F F' satisfy its equations to rounding, at the same rank.
//!
//! This is the Gauss-Newton method on F. The least change that removes the residual r to first
//! order is A'(w) F, where 2 M w = r and M_ij is the inner product of A_i F and A_j F.

use eigencut_linalg::{
    Mat, MatMut, Threads, axpy, cholesky_solve_in_place, dot, norm2, scale, syrk,
};

use crate::base::{Flow, Halt, Poll};
use crate::data::{BlockData, Nonzero, Problem, Ragged};
use crate::numerics::cg::by_diagonal;
use crate::numerics::{FactoredPrimal, cholesky, conjugate_gradients};

/// The share of its terms by which M's diagonal is raised. M is singular where X is degenerate.
const RIDGE: f64 = 1e-13;
/// After a step that leaves this share of the residual, M has hardly changed, and its factor is kept.
const FAST: f64 = 1e-3;
/// A row of X is shared if this share of its block's constraints have entries in it.
const SHARED: f64 = 0.8;
/// The lengths that are tried of each step, each half of the last.
const STEP_LENGTHS: usize = 4;
/// Conjugate gradients reduce the residual by this factor, which is about what a step can gain.
const FORCING: f64 = 1e-2;
/// More products are needed only where X is degenerate, and there they do little good.
const MAX_PRODUCTS: usize = 100;

/// How far the equations are restored, and at what cost.
#[derive(Clone, Copy)]
pub(crate) struct Restoration {
    /// An equation holds once its residual is this share of its terms.
    pub(crate) residual_share: f64,
    /// M is formed up to this order. Beyond it, conjugate gradients solve with it.
    pub(crate) max_factored_order: usize,
    pub(crate) max_steps: usize,
    /// A step that leaves more than this share of the residual is the last.
    pub(crate) slowest_rate: f64,
}

impl Restoration {
    pub(crate) const DEFAULT: Restoration = Restoration {
        // A few hundred roundings, which a well-conditioned system reaches.
        residual_share: 5e-14,
        max_factored_order: usize::MAX,
        // The convergence is quadratic, but for a degenerate X each step gains only a factor of four.
        max_steps: 16,
        slowest_rate: 1.0,
    };
}

impl FactoredPrimal {
    /// Moves towards A(X) = `rhs` for as long as that lowers the residual, and returns whether the
    /// equations hold in the end.
    pub(crate) fn restore(
        &mut self,
        problem: &Problem,
        rhs: &[f64],
        limits: Restoration,
        poll: Poll<'_>,
    ) -> Result<bool, Halt> {
        let residual_of = |factored: &FactoredPrimal| -> Vec<f64> {
            let traces = factored.traces(problem);
            rhs.iter().zip(traces).map(|(b, t)| b - t).collect()
        };
        let (mut residual, mut gram) = (residual_of(self), None);
        for _ in 0..limits.max_steps {
            poll()?;
            let sizes = self.sizes(problem);
            let is_rounding =
                |i: usize| residual[i].abs() <= limits.residual_share * sizes[i].terms;
            if (0..rhs.len()).all(is_rounding) {
                return Ok(true);
            }
            let mut weights = if rhs.len() > limits.max_factored_order {
                self.solve_by_products(problem, &residual, &sizes, poll)?
            } else {
                if gram.is_none() {
                    gram = self.factor_gram(problem, &sizes, poll)?;
                }
                let Some(factor) = &gram else { break };
                let mut weights: Vec<f64> = residual.iter().map(|r| 0.5 * r).collect();
                let column = MatMut::from_slice(&mut weights, rhs.len(), 1);
                cholesky_solve_in_place(factor.as_ref(), column, Threads::Pool);
                weights
            };
            // Rounding in the large equations must not hide the progress of the small ones.
            let excess = |residual: &[f64]| -> f64 {
                let parts = residual.iter().zip(&sizes);
                parts
                    .map(|(r, size)| (r.abs() - limits.residual_share * size.terms).max(0.0))
                    .sum()
            };
            let better = (0..STEP_LENGTHS).find_map(|_| {
                let mut next = self.clone();
                self.add_change(problem, &weights, &mut next);
                scale(0.5, &mut weights);
                let left = residual_of(&next);
                let is_finite = left.iter().all(|r| r.is_finite());
                (is_finite && excess(&left) < excess(&residual)).then_some((next, left))
            });
            let Some(better) = better else {
                break;
            };
            let rate = excess(&better.1) / excess(&residual);
            (*self, residual) = better;
            if rate > limits.slowest_rate {
                break;
            }
            gram.take_if(|_| rate > FAST);
        }
        Ok(false)
    }

    fn sizes(&self, problem: &Problem) -> Vec<Size> {
        let mut sizes = vec![Size::default(); problem.b.len()];
        for (data, factor) in problem.data.iter().zip(&self.0) {
            let lengths: Vec<f64> = (0..factor.cols()).map(|j| norm2(factor.col(j))).collect();
            for (i, entries) in data.constraints() {
                for entry in entries {
                    let (left, right) = (lengths[entry.at().0], lengths[entry.at().1]);
                    sizes[i].terms += entry.weight().abs() * left * right;
                    sizes[i].gram += entry.value.powi(2) * (left * left + right * right);
                }
            }
        }
        sizes
    }

    /// The Cholesky factor of M.
    fn factor_gram(
        &self,
        problem: &Problem,
        sizes: &[Size],
        poll: Poll<'_>,
    ) -> Result<Option<Mat>, Halt> {
        let m = sizes.len();
        let mut gram = Mat::zeros(m, m);
        for (data, factor) in problem.data.iter().zip(&self.0) {
            add_gram(data, factor, &mut gram, poll)?;
        }
        for (i, size) in sizes.iter().enumerate() {
            // An equation on which X has no terms cannot be moved, and its weight does not matter.
            gram[(i, i)] += if size.gram > 0.0 {
                RIDGE * size.gram
            } else {
                1.0
            };
        }
        Ok(cholesky(gram.as_mut(), poll)?.then_some(gram))
    }

    /// Solves without forming M: 2 M w is the first-order change in A(X) when A'(w) F is added to F.
    fn solve_by_products(
        &self,
        problem: &Problem,
        residual: &[f64],
        sizes: &[Size],
        poll: Poll<'_>,
    ) -> Result<Vec<f64>, Halt> {
        let (mut change, mut solution) = (self.clone(), residual.to_vec());
        let apply = |weights: &[f64], image: &mut [f64]| {
            change.0.iter_mut().for_each(|factor| factor.fill(0.0));
            self.add_change(problem, weights, &mut change);
            image.copy_from_slice(&self.response(problem, &change));
            poll()
        };
        let diagonal: Vec<f64> = sizes.iter().map(|size| size.gram).collect();
        conjugate_gradients(
            apply,
            by_diagonal(&diagonal),
            &mut solution,
            FORCING,
            MAX_PRODUCTS,
        )?;
        Ok(solution)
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

    /// Adds A'(`weights`) F to `sum`.
    fn add_change(&self, problem: &Problem, weights: &[f64], sum: &mut FactoredPrimal) {
        let mut values = Vec::new();
        for ((data, factor), sum) in problem.data.iter().zip(&self.0).zip(&mut sum.0) {
            data.combine(weights, 0.0, &mut values);
            let entries = data.pattern().positions().zip(&values);
            for ((i, j), &value) in entries.filter(|entry| *entry.1 != 0.0) {
                axpy(value, factor.col(j), sum.col_mut(i));
                if i != j {
                    axpy(value, factor.col(i), sum.col_mut(j));
                }
            }
        }
    }
}

/// What the sums of one constraint would be without cancellation.
#[derive(Clone, Copy, Default)]
struct Size {
    /// Of tr(A_i X).
    terms: f64,
    /// Of M_ii.
    gram: f64,
}

/// Adds one block's part of M to the lower triangle, row of A_i F by row, so that only the
/// constraints that share a row meet.
fn add_gram(data: &BlockData, factor: &Mat, gram: &mut Mat, poll: Poll<'_>) -> Flow {
    let entries = data.constraints().flat_map(|(i, entries)| {
        entries.iter().flat_map(move |entry| {
            let (row, col) = entry.at();
            let both = [(row, (i, col, entry.value)), (col, (i, row, entry.value))];
            both.into_iter().take(1 + usize::from(row != col))
        })
    });
    let by_row = Ragged::grouped(data.order(), entries);
    let (mut images, mut products) = (Mat::default(), Mat::default());
    let all: Vec<usize> = data.ranges().map(|(i, _)| i).collect();
    // Rows that most constraints share add up in one matrix, which is scattered only once.
    let mut shared = Mat::default();
    for entries in by_row.iter() {
        poll()?;
        let members: Vec<_> = entries.chunk_by(|a, b| a.0 == b.0).collect();
        let is_shared = members.len() as f64 > SHARED * all.len() as f64;
        images.resize(
            factor.rows(),
            if is_shared { all.len() } else { members.len() },
        );
        for (k, member) in members.iter().enumerate() {
            let k = if is_shared {
                all.partition_point(|&i| i < member[0].0)
            } else {
                k
            };
            member
                .iter()
                .for_each(|&(_, col, value)| axpy(value, factor.col(col), images.col_mut(k)));
        }
        if is_shared {
            if shared.rows() == 0 {
                shared.resize(all.len(), all.len());
            }
            syrk(
                1.0,
                images.as_ref().t(),
                1.0,
                shared.as_mut(),
                Threads::Pool,
            );
        } else {
            products.resize(members.len(), members.len());
            syrk(
                1.0,
                images.as_ref().t(),
                0.0,
                products.as_mut(),
                Threads::Pool,
            );
            let constraints: Vec<usize> = members.iter().map(|member| member[0].0).collect();
            scatter(&products, &constraints, gram);
        }
    }
    scatter(&shared, &all, gram);
    Ok(())
}

/// Adds a lower triangle to the rows and columns of these ascending constraints.
fn scatter(triangle: &Mat, constraints: &[usize], gram: &mut Mat) {
    for k in 0..triangle.cols() {
        let column = gram.col_mut(constraints[k]);
        constraints[k..]
            .iter()
            .zip(&triangle.col(k)[k..])
            .for_each(|(&i, value)| column[i] += value);
    }
}
