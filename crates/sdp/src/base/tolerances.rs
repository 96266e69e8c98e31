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
/// An equation holds to rounding if its residual is this share of the size of its terms. That
/// is a few thousand roundings, as solving a well-conditioned system for X leaves.
pub(crate) const EQUATION_ROUNDING: f64 = 1e-12;
/// The largest violation of a certificate of infeasibility, for a gain of 1. It is CSDP's default.
pub(crate) const MAX_RAY_VIOLATION: f64 = 1e-8;
/// An eigensolver errs by about this share of a matrix's norm. Cholesky's method can prove a badly
/// scaled matrix definite all the same, but a status should survive anyone's recomputation.
pub(crate) const EIGENVALUE_NOISE: f64 = 0.5 * f64::EPSILON;
