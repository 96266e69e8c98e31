//! A cone in the Nesterov-Todd scaling, which is kept as a product and never formed from X and Z.
//!
//! For a matrix, X = R Λ R' and R'ZR = Λ with a diagonal Λ. For a vector, x = Rλ and R'z = λ. Near the
//! central path all eigenvalues of λ are alike, so each step is found and taken on well-conditioned
//! numbers, however far those of X and Z have spread. Sturm, "Avoiding numerical cancellation in the
//! interior point method for solving semidefinite programs", has the idea.

use eigencut_eigen::{EigenError, Select, SymmetricEigen};
use eigencut_linalg::{
    Mat, MatRef, Threads, axpy, cholesky_in_place, dot, gemm, gemm_lower, mirror_lower, norm2,
    scale,
};

use crate::base::Stall;
use crate::data::Nonzero;
use crate::numerics::lorentz::{Frame, determinant, is_inside, scale_once, tail_dot};
use crate::numerics::packed::{pack, unpack};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Matrix,
    Scalar,
    SecondOrder,
}

pub(super) struct Scaled {
    kind: Kind,
    /// R', so that a row of R is contiguous.
    transposed: Mat,
    /// The diagonal of Λ, or λ.
    lambda: Vec<f64>,
}

const OUTSIDE: Stall = Stall::Rounding("a step that stays in the cone");

impl Scaled {
    /// X and Z are these multiples of the identity.
    pub(super) fn new(kind: Kind, order: usize, [primal, dual]: [f64; 2]) -> Self {
        let ratio = (primal / dual).sqrt();
        let mut transposed = Mat::identity(order);
        scale(
            if kind == Kind::Matrix {
                ratio.sqrt()
            } else {
                ratio
            },
            transposed.as_mut_slice(),
        );
        let mut lambda = vec![ratio * dual; order];
        if kind == Kind::SecondOrder {
            lambda[1..].fill(0.0);
        }
        Scaled {
            kind,
            transposed,
            lambda,
        }
    }

    fn order(&self) -> usize {
        self.lambda.len()
    }

    fn square(&self, vector: &[f64]) -> Mat {
        let mut matrix = Mat::zeros(self.order(), self.order());
        unpack(vector, &mut matrix);
        mirror_lower(matrix.as_mut());
        matrix
    }

    /// The row and the column of each coordinate of a matrix.
    fn places(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let n = self.order();
        (0..n).flat_map(move |j| (j..n).map(move |i| (i, j)))
    }

    /// Sets `out` to λ.
    pub(super) fn point(&self, out: &mut [f64]) {
        match self.kind {
            Kind::Matrix => (out.iter_mut().zip(self.places()))
                .for_each(|(out, (i, j))| *out = if i == j { self.lambda[i] } else { 0.0 }),
            Kind::Scalar | Kind::SecondOrder => out.copy_from_slice(&self.lambda),
        }
    }

    /// The matrix X.
    pub(super) fn matrix(&self) -> Mat {
        let n = self.order();
        let weighted = Mat::from_fn(n, n, |k, j| self.lambda[k] * self.transposed[(k, j)]);
        let mut x = Mat::zeros(n, n);
        gemm_lower(
            1.0,
            weighted.as_ref().t(),
            self.transposed.as_ref(),
            0.0,
            x.as_mut(),
            Threads::Pool,
        );
        mirror_lower(x.as_mut());
        x
    }

    /// The vector x.
    pub(super) fn vector(&self) -> impl Iterator<Item = f64> {
        (0..self.order()).map(|j| dot(self.transposed.col(j), &self.lambda))
    }

    /// Adds `value` times a row of R to the image of a vector.
    pub(super) fn add_row(&self, row: usize, value: f64, image: &mut [f64]) {
        axpy(value, self.transposed.col(row), image);
    }

    /// Sets `image` to R'AR, for the matrix with these entries. Only the rows that A has take part.
    pub(super) fn congruence(&self, entries: &[Nonzero], image: &mut [f64]) {
        let n = self.order();
        let mut rows: Vec<u32> = entries.iter().flat_map(|e| [e.row, e.col]).collect();
        rows.sort_unstable();
        rows.dedup();
        let place = |row: u32| rows.partition_point(|&other| other < row);
        let mut half = Mat::zeros(n, rows.len());
        for entry in entries {
            self.add_row(
                entry.col as usize,
                entry.value,
                half.col_mut(place(entry.row)),
            );
            if entry.row != entry.col {
                self.add_row(
                    entry.row as usize,
                    entry.value,
                    half.col_mut(place(entry.col)),
                );
            }
        }
        let used = Mat::from_fn(n, rows.len(), |k, j| self.transposed[(k, rows[j] as usize)]);
        let mut product = Mat::zeros(n, n);
        gemm_lower(
            1.0,
            used.as_ref(),
            half.as_ref().t(),
            0.0,
            product.as_mut(),
            Threads::Single,
        );
        pack(&product, image);
    }

    /// Sets `out` to the u with λ ∘ u = `target` e - λ ∘ λ - dx ∘ dz, for the cone's Jordan product.
    pub(super) fn correct(&self, target: f64, dx: &[f64], dz: &[f64], out: &mut [f64]) {
        let lambda = &self.lambda;
        match self.kind {
            Kind::Scalar => out[0] = (target - dx[0] * dz[0]) / lambda[0] - lambda[0],
            Kind::Matrix => {
                let n = self.order();
                let mut product = Mat::zeros(n, n);
                gemm(
                    1.0,
                    self.square(dx).as_ref(),
                    self.square(dz).as_ref(),
                    0.0,
                    product.as_mut(),
                    Threads::Pool,
                );
                let entry = |i: usize, j: usize| {
                    let own = if i == j {
                        target / lambda[i] - lambda[i]
                    } else {
                        0.0
                    };
                    own - (product[(i, j)] + product[(j, i)]) / (lambda[i] + lambda[j])
                };
                pack(&Mat::from_fn(n, n, entry), out);
            }
            Kind::SecondOrder => {
                (1..out.len()).for_each(|j| out[j] = -dx[0] * dz[j] - dz[0] * dx[j]);
                out[0] = (lambda[0] * (target - dot(dx, dz)) - tail_dot(lambda, out))
                    / determinant(lambda);
                (1..out.len()).for_each(|j| out[j] = (out[j] - out[0] * lambda[j]) / lambda[0]);
                axpy(-1.0, lambda, out);
            }
        }
    }

    /// The least eigenvalue of a change, relative to λ. A step of minus its reciprocal meets the boundary.
    pub(super) fn least_ratio(
        &self,
        change: &[f64],
        eigen: &mut SymmetricEigen,
    ) -> Result<f64, EigenError> {
        let mut relative = change.to_vec();
        Ok(match self.kind {
            Kind::Scalar => change[0] / self.lambda[0],
            Kind::Matrix => {
                let roots: Vec<f64> = self.lambda.iter().map(|value| value.sqrt()).collect();
                (relative.iter_mut().zip(self.places()))
                    .for_each(|(entry, (i, j))| *entry /= roots[i] * roots[j]);
                eigen.values(
                    self.square(&relative).as_ref(),
                    Select::Least(1),
                    Threads::Pool,
                )?[0]
            }
            Kind::SecondOrder => {
                Frame::of(&self.lambda).apply(&mut relative);
                relative[0] - norm2(&relative[1..])
            }
        })
    }

    /// Moves to the scaling of the point that has these x and z in the present one.
    pub(super) fn rescale(
        &mut self,
        x: &[f64],
        z: &[f64],
        eigen: &mut SymmetricEigen,
    ) -> Result<(), Stall> {
        match self.kind {
            Kind::Scalar => {
                self.transposed[(0, 0)] *= (x[0] / z[0]).sqrt();
                self.lambda[0] = x[0].sqrt() * z[0].sqrt();
            }
            Kind::Matrix => self.rescale_matrix(x, z, eigen)?,
            Kind::SecondOrder => {
                (is_inside(x) && is_inside(z))
                    .then_some(())
                    .ok_or(OUTSIDE)?;
                let [x_root, z_root] = [x, z].map(|point| determinant(point).sqrt());
                let length = (2.0 + 2.0 * dot(x, z) / (x_root * z_root)).sqrt();
                let mut w: Vec<f64> = x
                    .iter()
                    .zip(z)
                    .map(|(x, z)| (x / x_root - z / z_root) / length)
                    .collect();
                w[0] = (1.0 + tail_dot(&w, &w)).sqrt();
                self.lambda.copy_from_slice(z);
                let rows = self.transposed.as_mut_slice().chunks_mut(w.len());
                for vector in rows.chain([&mut self.lambda[..]]) {
                    scale_once(&w, 1.0, vector);
                    scale((x_root / z_root).sqrt(), vector);
                }
            }
        }
        let heads = if self.kind == Kind::Matrix {
            self.order()
        } else {
            1
        };
        let is_positive = |value: &f64| value.is_normal() && *value > 0.0;
        self.lambda[..heads]
            .iter()
            .all(is_positive)
            .then_some(())
            .ok_or(OUTSIDE)
    }

    /// With X = LL' and L'ZL = V Λ² V', the new R is R L V Λ^(-1/2).
    fn rescale_matrix(
        &mut self,
        x: &[f64],
        z: &[f64],
        eigen: &mut SymmetricEigen,
    ) -> Result<(), Stall> {
        let (n, mut factor) = (self.order(), self.square(x));
        cholesky_in_place(factor.as_mut(), Threads::Pool).or(Err(OUTSIDE))?;
        (1..n).for_each(|j| factor.col_mut(j)[..j].fill(0.0));
        let product = |left: MatRef<'_>, right: MatRef<'_>| {
            let mut product = Mat::zeros(n, n);
            gemm(1.0, left, right, 0.0, product.as_mut(), Threads::Pool);
            product
        };
        let inner = product(
            factor.as_ref().t(),
            product(self.square(z).as_ref(), factor.as_ref()).as_ref(),
        );
        let pairs = eigen.pairs(inner.as_ref(), Select::All, Threads::Pool)?;
        let mut change = product(factor.as_ref(), pairs.vectors());
        for (k, square) in pairs.values().iter().enumerate() {
            self.lambda[k] = square.sqrt();
            scale(self.lambda[k].sqrt().recip(), change.col_mut(k));
        }
        self.transposed = product(change.as_ref().t(), self.transposed.as_ref());
        Ok(())
    }
}
