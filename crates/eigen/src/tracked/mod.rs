//! One end of the spectrum of a dense matrix that changes slowly from call to call.
//!
//! A direct solve leaves the wanted vectors, a few *guards* beyond the bound, and the reduction
//! A₀ = Q T Q'. Later calls refine those vectors by LOBPCG, with A₀ as the preconditioner. So the
//! rate depends on how far the matrix has drifted from A₀, and not on the width of its spectrum.
//! The upper end of A is treated as the lower end of -A.

mod completeness;
mod iteration;
mod preconditioner;
mod product;
mod schedule;

use eigencut_linalg::{Mat, MatRef, Threads};

use crate::dense::check_shapes;
use crate::{EigenError, Pairs, Select, SymmetricEigen};
use completeness::Completeness;
use iteration::{Iteration, Problem};
use preconditioner::Preconditioner;
use schedule::{Schedule, block_size, check_cost};

/// If no residual exceeds this part of ‖A‖, the block is invariant but for rounding that has built
/// up. Its guards then feel nothing of what the other eigenvalues do.
const INVARIANT: f64 = 1e-10;

/// The eigenpairs on one side of a bound, for a sequence of dense symmetric matrices that change
/// slowly. It keeps its memory between calls.
///
/// A call refines the vectors of the last one, in O(n²) operations for each. It uses
/// [`SymmetricEigen`] instead on the first call, after a change of order or side, and whenever
/// counted operations say so: where more than about n/15 pairs are wanted, and where refining has
/// failed or grown slow. The same sequence of calls gives the same answers.
///
/// **A refined answer does not prove that no pair was missed.** The solver watches a few vectors
/// beyond the bound, but an eigenvalue can cross from further away with a vector orthogonal to all
/// that it holds. A Cholesky factorisation looks for such a pair only now and then. Where every
/// pair matters, call [`refresh`](Self::refresh) first.
///
/// ```
/// use eigencut_eigen::TrackedEigen;
/// use eigencut_eigen::linalg::{Mat, Threads};
///
/// let mut solver = TrackedEigen::new();
/// for step in 0..5 {
///     let coupling = 1e-3 * step as f64;
///     let a = Mat::from_fn(200, 200, |i, j| if i == j { i as f64 - 2.5 } else { coupling });
///     let pairs = solver.below(a.as_ref(), 0.0, 1e-8, Threads::Single)?;
///     assert_eq!(pairs.values().len(), 3);
///     assert_eq!(solver.was_direct(), step == 0);
/// }
/// # Ok::<(), eigencut_eigen::EigenError>(())
/// ```
#[derive(Default)]
pub struct TrackedEigen {
    direct: SymmetricEigen,
    preconditioner: Preconditioner,
    iteration: Iteration,
    completeness: Completeness,
    schedule: Schedule,
    /// The order and the sign of the matrices that `iteration` has a start for.
    tracked: Option<(usize, f64)>,
    was_direct: bool,
    /// A refined answer.
    values: Vec<f64>,
    vectors: Mat,
}

impl TrackedEigen {
    /// A solver that has allocated nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The pairs with `value < bound`, in ascending order.
    ///
    /// The vectors are orthonormal, and each ‖Av - λv‖ is at most `tolerance`, or else as small as
    /// the direct solver makes it. So an eigenvalue within about `tolerance` of the bound may fall
    /// on either side. Only the lower triangle is read. Panics unless the matrix is square.
    #[track_caller]
    pub fn below(
        &mut self,
        a_lower: MatRef<'_>,
        bound: f64,
        tolerance: f64,
        threads: Threads,
    ) -> Result<Pairs<'_>, EigenError> {
        Select::Values {
            lower: f64::NEG_INFINITY,
            upper: bound,
        }
        .window(0)?;
        self.solve(Problem {
            a_lower,
            sign: 1.0,
            bound,
            tolerance,
            threads,
        })
    }

    /// As [`below`](Self::below), for the pairs with `value > bound`.
    #[track_caller]
    pub fn above(
        &mut self,
        a_lower: MatRef<'_>,
        bound: f64,
        tolerance: f64,
        threads: Threads,
    ) -> Result<Pairs<'_>, EigenError> {
        Select::Values {
            lower: bound,
            upper: f64::INFINITY,
        }
        .window(0)?;
        self.solve(Problem {
            a_lower,
            sign: -1.0,
            bound: -bound,
            tolerance,
            threads,
        })
    }

    /// Makes the next call use the direct solver, which misses nothing.
    pub fn refresh(&mut self) {
        self.tracked = None;
    }

    /// Whether the last answer came from the direct solver.
    pub fn was_direct(&self) -> bool {
        self.was_direct
    }

    #[track_caller]
    fn solve(&mut self, problem: Problem<'_>) -> Result<Pairs<'_>, EigenError> {
        let Problem {
            a_lower,
            sign,
            tolerance,
            ..
        } = problem;
        check_shapes(a_lower, a_lower);
        if tolerance.is_nan() || tolerance < 0.0 {
            return Err(EigenError::InvalidTolerance(tolerance));
        }
        if self.tracked.take() == Some((a_lower.rows(), sign))
            && self.preconditioner.can_reach(tolerance)
            && let Some(count) = self.refine(problem)
        {
            return Ok(self.refined_answer(count, sign));
        }
        self.solve_directly(problem)
    }

    /// Returns the number of wanted pairs, unless it fails.
    fn refine(&mut self, problem: Problem<'_>) -> Option<usize> {
        let precondition = |residuals: &mut [f64], shifts: &[_]| {
            (self.preconditioner).apply(&mut self.direct, residuals, shifts, problem.threads);
        };
        let (count, cost) = self
            .iteration
            .run(problem, self.schedule.budget(), precondition);
        let Some(count) = count else {
            self.schedule.record_failure(cost);
            return None;
        };
        let (order, size) = (problem.a_lower.rows(), self.preconditioner.largest);
        let mut check = 0.0;
        if self.schedule.is_check_due(cost, check_cost(order, count))
            || self.iteration.largest_residual <= INVARIANT * size
        {
            check = check_cost(order, count);
            let (values, vectors) = self.iteration.pairs();
            let (values, vectors) = (&values[..count], vectors.split_at_col(count).0);
            let has_passed = self.completeness.holds(problem, values, vectors, size);
            self.schedule.record_check(has_passed);
            if !has_passed {
                self.schedule.record_failure(cost + check);
                return None;
            }
        }
        if self.schedule.goes_on_after(cost, check) {
            self.tracked = Some((order, problem.sign));
        }
        Some(count)
    }

    fn refined_answer(&mut self, count: usize, sign: f64) -> Pairs<'_> {
        let (values, vectors) = self.iteration.pairs();
        self.values.clear();
        self.vectors.resize(vectors.rows(), count);
        for j in 0..count {
            let source = if sign > 0.0 { j } else { count - 1 - j };
            self.values.push(sign * values[source]);
            self.vectors.col_mut(j).copy_from_slice(vectors.col(source));
        }
        self.was_direct = false;
        Pairs {
            values: &self.values,
            vectors: self.vectors.as_ref(),
            fallbacks: 0,
        }
    }

    fn solve_directly(&mut self, problem: Problem<'_>) -> Result<Pairs<'_>, EigenError> {
        let Problem {
            a_lower,
            sign,
            bound,
            threads,
            ..
        } = problem;
        let order = a_lower.rows();
        self.direct.reduce(a_lower, None, threads)?;
        self.preconditioner
            .load(self.direct.tridiagonal_form(), sign);
        let count = self.preconditioner.count_below(bound);
        let will_track = self.schedule.restarts(order, count);
        let size = if will_track { block_size(count) } else { count };
        let select = if sign > 0.0 {
            Select::Least(size)
        } else {
            Select::Greatest(size)
        };
        let pairs = self
            .direct
            .pairs_of_reduced(select.window(order)?, threads)?;
        if will_track {
            self.iteration.start_from(pairs.vectors);
            self.tracked = Some((order, sign));
        }
        let count = pairs
            .values
            .iter()
            .filter(|&value| sign * value < bound)
            .count();
        let first = if sign > 0.0 { 0 } else { size - count };
        self.was_direct = true;
        Ok(Pairs {
            values: &pairs.values[first..first + count],
            vectors: pairs.vectors.sub(0, first, order, count),
            fallbacks: pairs.fallbacks.min(count),
        })
    }
}
