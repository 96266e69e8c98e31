//! The augmented Lagrangian of X = VV', on the manifold of the [`Ellipsoids`].
//!
//! With r = A(X) - b over the other constraints, the multipliers m and the penalties s,
//!
//! ```text
//! f(V) = (-tr(CX) + m'r + sum s_i r_i^2 / 2) / 2.
//! ```
//!
//! Let y_i = m_i + s_i r_i for those, and for an ellipsoid let y_i make its part of tr(XZ) zero. Then
//! the gradient is Z V, and the Hessian takes D to Z D + A'(s A(VD' + DV')) V, both up to a
//! projection onto the tangent space. So a stationary V with r = 0 and Z semidefinite is optimal.

use eigencut_linalg::{Mat, axpy, dot, norm2, scale};

use super::layout::Layout;
use super::products::Products;
use crate::data::Problem;
use crate::numerics::{Ellipsoids, FactoredPrimal};

/// A pass over a vector takes as long as this many operations of a dense product for each number,
/// and a product with the Hessian comes with this many of them.
pub(super) const PASS_OPERATIONS: f64 = 15.0;
pub(super) const PASSES: f64 = 5.0;
/// What a block costs beside its numbers.
const BLOCK_OPERATIONS: f64 = 5e3;

pub(super) struct Lagrangian<'a> {
    pub(super) problem: &'a Problem,
    pub(super) ellipsoids: Ellipsoids,
    /// Z, block by block.
    slack: Vec<Products<'a>>,
    /// The penalised constraints, in each block that has any.
    penalised: Vec<(usize, Products<'a>)>,
    pub(super) multipliers: Vec<f64>,
    /// Zero for an ellipsoid.
    pub(super) penalties: Vec<f64>,
    /// No feasible X has a lower trace.
    least_trace: f64,
    pub(super) layout: Layout,
    pub(super) v: Mat,
    /// What [`Self::evaluate`] found: r, y and Z V.
    pub(super) residual: Vec<f64>,
    pub(super) y: Vec<f64>,
    pub(super) gradient: Mat,
}

impl<'a> Lagrangian<'a> {
    /// With no multipliers, no penalties, and no point yet.
    pub(super) fn new(problem: &'a Problem) -> Self {
        let ellipsoids = Ellipsoids::of(problem);
        let slack: Vec<_> = problem.data.iter().map(Products::new).collect();
        let restricted = |(index, all): (usize, &Products<'a>)| {
            Some((index, all.restricted(|i| !ellipsoids.is_member[i])?))
        };
        let zeros = vec![0.0; problem.b.len()];
        let bounds = problem.b.iter().zip(problem.constraint_norms());
        let bounds = bounds.map(|(b, norm)| b.abs() / norm);
        Lagrangian {
            problem,
            least_trace: bounds.filter(|bound| bound.is_finite()).fold(0.0, f64::max),
            penalised: slack.iter().enumerate().filter_map(restricted).collect(),
            ellipsoids,
            slack,
            multipliers: zeros.clone(),
            penalties: zeros.clone(),
            layout: Layout::default(),
            v: Mat::default(),
            residual: zeros.clone(),
            y: zeros,
            gradient: Mat::default(),
        }
    }

    pub(super) fn has_penalties(&self) -> bool {
        self.ellipsoids.is_member.contains(&false)
    }

    /// Moves to X, scaled onto the ellipsoids.
    pub(super) fn set_point(&mut self, x: &FactoredPrimal) {
        (self.layout, self.v) = Layout::of(x);
        self.gradient = self.layout.zeros();
        let mut step = self.layout.zeros();
        self.retract(&mut step);
        self.advance(&step);
    }

    pub(super) fn point(&self) -> FactoredPrimal {
        self.layout.factors(&self.v)
    }

    /// Takes a step that has been retracted.
    pub(super) fn advance(&mut self, step: &Mat) {
        axpy(1.0, step.as_slice(), self.v.as_mut_slice());
        self.evaluate();
    }

    /// Brings r, y and the gradient up to date with V, the multipliers and the penalties.
    pub(super) fn evaluate(&mut self) {
        self.residual = traces(
            &mut self.penalised,
            &self.layout,
            [&self.v; 2],
            self.y.len(),
        );
        for (i, b) in self.problem.b.iter().enumerate() {
            (self.residual[i], self.y[i]) = match self.ellipsoids.is_member[i] {
                true => (0.0, 0.0),
                false => {
                    let residual = self.residual[i] - b;
                    (residual, self.multipliers[i] + self.penalties[i] * residual)
                }
            };
        }
        let mut gradient = std::mem::take(&mut self.gradient);
        self.slack.iter_mut().for_each(|z| z.combine(&self.y, -1.0));
        self.multiply(&self.v, &mut gradient);

        if self.ellipsoids.is_member.contains(&true) {
            let parts = self
                .sum_by_ellipsoid(|row, _| dot(&self.v.col(0)[row.clone()], &gradient.col(0)[row]));
            for (row, i, share) in self.ellipsoids.members() {
                let row = self.layout.row(row);
                self.y[i] = -parts[i] / self.problem.b[i];
                let normal = &self.v.col(0)[row.clone()];
                axpy(-parts[i] * share, normal, &mut gradient.col_mut(0)[row]);
            }
            self.slack.iter_mut().for_each(|z| z.combine(&self.y, -1.0));
        }
        self.gradient = gradient;
    }

    /// For each constraint, the sum of a `term` over the rows of its ellipsoid, given the row's
    /// numbers and its share.
    fn sum_by_ellipsoid(&self, term: impl Fn(std::ops::Range<usize>, f64) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.y.len()];
        for (row, i, share) in self.ellipsoids.members() {
            sums[i] += term(self.layout.row(row), share);
        }
        sums
    }

    /// tr X, or what it must reach. An X that has collapsed is no measure for steps or errors.
    pub(super) fn trace(&self) -> f64 {
        dot(self.v.col(0), self.v.col(0)).max(self.least_trace)
    }

    /// tr(CX) = y'A(X) - tr(XZ).
    pub(super) fn objective(&self) -> f64 {
        dot(&self.y, &self.problem.b) + dot(&self.y, &self.residual)
            - dot(self.v.col(0), self.gradient.col(0))
    }

    /// |ZV| / |V|, which is about how far the eigenvalues of Z on the range of X are from zero.
    pub(super) fn stationarity(&self) -> f64 {
        norm2(self.gradient.col(0)) / self.trace().max(f64::MIN_POSITIVE).sqrt()
    }

    /// Z times a vector.
    fn multiply(&self, vector: &Mat, out: &mut Mat) {
        for (index, z) in self.slack.iter().enumerate() {
            let out = self.layout.block_mut(index, out);
            z.multiply(self.layout.block(index, vector), 0.0, out);
        }
    }

    /// The Hessian times a tangent vector, before its projection.
    pub(super) fn apply_hessian(&mut self, direction: &Mat, out: &mut Mat) {
        self.multiply(direction, out);
        if self.penalised.is_empty() {
            return;
        }
        let (layout, v) = (&self.layout, &self.v);
        let mut weights = traces(&mut self.penalised, layout, [v, direction], self.y.len());
        let terms = weights.iter_mut().zip(&self.penalties);
        terms.for_each(|(weight, penalty)| *weight *= 2.0 * penalty);
        for (index, products) in &mut self.penalised {
            products.combine(&weights, 0.0);
            products.multiply(layout.block(*index, v), 1.0, layout.block_mut(*index, out));
        }
    }

    /// The operations of that product and of the passes that go with it.
    pub(super) fn hessian_work(&self) -> f64 {
        let work = |index: usize, products: &Products<'_>| {
            BLOCK_OPERATIONS + products.work(self.layout.block(index, &self.v).rows())
        };
        let slack = self.slack.iter().enumerate().map(|(k, z)| work(k, z));
        let penalised = self.penalised.iter().map(|(k, a)| 2.0 * work(*k, a));
        slack.chain(penalised).sum::<f64>() + PASSES * PASS_OPERATIONS * self.layout.len() as f64
    }

    /// A positive stand-in for the Hessian's diagonal. The length of a row of Z takes the place of
    /// its diagonal entry, which may have either sign.
    pub(super) fn diagonal(&mut self) -> Mat {
        let (mut diagonal, floor) = (self.layout.zeros(), self.stationarity());
        let lengths = self.slack.iter().flat_map(Products::row_lengths);
        for (row, length) in lengths.enumerate() {
            diagonal.col_mut(0)[self.layout.row(row)].fill(length + floor);
        }
        for (index, products) in &mut self.penalised {
            let mut squares = self.layout.block(*index, &self.v).to_mat();
            (squares.as_mut_slice().iter_mut()).for_each(|entry| *entry = 2.0 * entry.powi(2));
            products.combine_squares(&self.penalties);
            let out = self.layout.block_mut(*index, &mut diagonal);
            products.multiply(squares.as_ref(), 1.0, out);
        }
        diagonal
    }

    /// Changes a step S so that V + S is scaled back onto the ellipsoids.
    pub(super) fn retract(&self, step: &mut Mat) {
        let (v, s) = (self.v.col(0), step.col(0));
        let squares = self.sum_by_ellipsoid(|row, share| {
            let (v, s) = (&v[row.clone()], &s[row]);
            share * (dot(v, v) + 2.0 * dot(v, s) + dot(s, s))
        });
        for (row, i, _) in self.ellipsoids.members() {
            let (row, shrink) = (self.layout.row(row), squares[i].sqrt().recip());
            let s = &mut step.col_mut(0)[row.clone()];
            scale(shrink, s);
            axpy(shrink - 1.0, &v[row], s);
        }
    }

    /// f(V + S) - f(V) for a retracted step, from the change (2V + S) S' in X, so that nothing cancels.
    pub(super) fn change(&mut self, step: &Mat) -> f64 {
        let mut other = self.layout.zeros();
        self.multiply(step, &mut other);
        let s = step.col(0);
        let linear = 2.0 * dot(self.gradient.col(0), s) + dot(other.col(0), s);
        other.as_mut().copy_from(step.as_ref());
        axpy(2.0, self.v.col(0), other.col_mut(0));
        let moves = traces(
            &mut self.penalised,
            &self.layout,
            [&other, step],
            self.y.len(),
        );
        let terms = moves.iter().zip(&self.penalties);
        0.5 * (linear + 0.5 * terms.map(|(r, s)| s * r * r).sum::<f64>())
    }
}

/// A(U V' + V U') / 2 for the penalised constraints, of `count` in all.
fn traces(
    penalised: &mut [(usize, Products<'_>)],
    layout: &Layout,
    [u, v]: [&Mat; 2],
    count: usize,
) -> Vec<f64> {
    let mut traces = vec![0.0; count];
    for (index, products) in penalised {
        let (u, v) = (layout.block(*index, u), layout.block(*index, v));
        products.add_traces(u, v, &mut traces);
    }
    traces
}
