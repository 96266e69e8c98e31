//! The limits that the checker applies whatever the tolerance. Methods aim at them from here.

/// The largest fourth DIMACS error of an optimal point.
///
/// The hidden gap weighs each violation by the other side's point, which is a fair weight only
/// near the optimum. A Z that is further than this from semidefinite says nothing about how near
/// that is: Young's code had a fourth error of 0.09 at 0.05, for an optimum of 20.2.
pub(crate) const MAX_DUAL_VIOLATION: f64 = 1e-6;
/// The same for the first and second error. It is looser because a y that is feasible and close to
/// the value of a nearly feasible X is a good weight, and bundle methods meet the equations slowly.
pub(crate) const MAX_PRIMAL_VIOLATION: f64 = 1e-3;
/// The largest violation of a certificate of infeasibility, for a gain of 1. It is CSDP's default.
pub(crate) const MAX_RAY_VIOLATION: f64 = 1e-8;
/// An eigensolver errs by about this share of a matrix's norm. Cholesky's method can prove a badly
/// scaled matrix definite all the same, but a status should survive anyone's recomputation.
pub(crate) const EIGENVALUE_NOISE: f64 = 0.5 * f64::EPSILON;
/// A certificate that holds only nearly must exclude every solution up to this many times the size
/// that the data suggest. Stiff control problems have solutions of 1e11 times that size, and a
/// ray whose violation is of rounding size reaches about 1e15.
pub(crate) const MIN_SOLUTION_DISTANCE: f64 = 1e13;
/// Once the problem that facial reduction leaves is proven infeasible, there is no distant solution
/// to miss. The ray of the original lies on the boundary of the cone, and cannot do much better.
pub(crate) const MIN_DISTANCE_AFTER_REDUCTION: f64 = 1e6;
/// The roundings of a ray on the boundary add up over the rows, so that of a large problem seldom reaches
/// the first of these. From this distance on it gives no status, but is worth telling the user of.
pub(crate) const MIN_SUSPICIOUS_DISTANCE: f64 = 1e8;
