//! The smallest ball round some ellipsoids (Furrer, section 12).
//!
//! The ball x'x - 2 z'x + g <= 0 holds the ellipsoid x'A x + 2 b'x + c <= 0 exactly if
//! tau [A b; b' c] - [I -z; -z' g] is positive semidefinite for some tau >= 0. Its squared radius
//! z'z - g is at most t exactly if [I z; z' t + g] is positive semidefinite.

use eigencut_linalg::{Diagonal, Mat, Threads, Triangle, cholesky_in_place, dot, trsv};

use super::inequalities::require_symmetric;
use super::{MatrixInequalities, ModelError, admit, require};
use crate::data::Problem;

/// The points x with x'A x + 2 b'x + c <= 0.
#[derive(Clone, Debug, PartialEq)]
pub struct Ellipsoid {
    /// [A b; b' c].
    form: Mat,
}

impl Ellipsoid {
    /// The ellipsoid with this A, given row by row, b and c.
    ///
    /// # Errors
    ///
    /// A is not symmetric positive definite of b's order, a number is not finite, or the ellipsoid
    /// has no interior, without which the model does not hold.
    pub fn new(a: &[f64], b: &[f64], c: f64) -> Result<Self, ModelError> {
        let n = b.len();
        require_symmetric(a, n)?;
        require(
            b.iter().chain([&c]).all(|value| value.is_finite()),
            "b or c is not finite",
        )?;
        let form = Mat::from_fn(n + 1, n + 1, |i, j| match (i.min(j), i.max(j)) {
            (row, col) if col < n => a[row * n + col],
            (row, _) if row < n => b[row],
            _ => c,
        });
        let mut factor = form.as_ref().sub(0, 0, n, n).to_mat();
        let is_definite = cholesky_in_place(factor.as_mut(), Threads::Single).is_ok();
        require(is_definite, "the matrix A is not positive definite")?;
        // The quadratic's least value is c - b'A^-1 b.
        let mut half = b.to_vec();
        trsv(
            Triangle::Lower,
            Diagonal::NonUnit,
            factor.as_ref(),
            &mut half,
        );
        require(
            c < dot(&half, &half),
            "the ellipsoid is empty or a single point",
        )?;
        Ok(Ellipsoid { form })
    }

    /// The dimension of its space.
    pub fn dimension(&self) -> usize {
        self.form.rows() - 1
    }
}

/// The problem whose optimum is the squared radius of the smallest ball that holds the ellipsoids.
/// The solution's y starts with the centre; then come g, the squared radius, and one multiplier for
/// each ellipsoid.
///
/// # Errors
///
/// There is no ellipsoid, their dimensions differ, or the problem would not fit in memory.
pub fn enclosing_ball(ellipsoids: &[Ellipsoid]) -> Result<Problem, ModelError> {
    require(!ellipsoids.is_empty(), "there is no ellipsoid")?;
    let n = ellipsoids[0].dimension();
    let is_one_space = ellipsoids
        .iter()
        .all(|ellipsoid| ellipsoid.dimension() == n);
    require(is_one_space, "the ellipsoids differ in dimension")?;
    // Each block's terms are dense squares while they are added, at a sixteenth of an entry's cost.
    admit((n as f64 + 1.0).powi(2) * (ellipsoids.len() as f64 + n as f64 / 16.0))?;

    let (offset, squared_radius, first_multiplier) = (n, n + 1, n + 2);
    let mut costs = vec![0.0; first_multiplier + ellipsoids.len()];
    costs[squared_radius] = 1.0;
    let mut model = MatrixInequalities::minimize(&costs);

    let square = |entry: &dyn Fn(usize, usize) -> bool, value: f64| {
        let entry = |i, j| {
            if entry(i, j) || entry(j, i) {
                value
            } else {
                0.0
            }
        };
        Mat::from_fn(n + 1, n + 1, entry)
    };
    let [identity, minus_identity] = [1.0, -1.0].map(|sign| square(&|i, j| i == j && i < n, sign));
    let [corner, minus_corner] = [1.0, -1.0].map(|sign| square(&|i, j| (i, j) == (n, n), sign));
    let borders: Vec<Mat> = (0..n)
        .map(|k| square(&|i, j| (i, j) == (k, n), 1.0))
        .collect();
    let center = || borders.iter().map(Mat::as_slice).enumerate();

    for (multiplier, ellipsoid) in (first_multiplier..).zip(ellipsoids) {
        let others = [
            (offset, minus_corner.as_slice()),
            (multiplier, ellipsoid.form.as_slice()),
        ];
        model.add_matrix(minus_identity.as_slice(), center().chain(others))?;
        model.add_scalar(0.0, [(multiplier, 1.0)])?;
    }
    let others = [offset, squared_radius].map(|variable| (variable, corner.as_slice()));
    model.add_matrix(identity.as_slice(), center().chain(others))?;
    model.build()
}
