//! Dikin's coordinates s for steps dy = W s, where W W' is the inverse of the barrier's Hessian H.
//!
//! In them the barrier's curvature is the same in every direction. A Hessian that rounding has made
//! indefinite is repaired (Cooper, sections 3.4 and 3.5), on a unit diagonal so that the repair is
//! small for every variable. Steps that keep the equalities Q'dy = 0 are the s orthogonal to W'Q.

use eigencut_eigen::{Select, SymmetricEigen};
use eigencut_linalg::{
    Diagonal, Mat, MatMut, MatRef, Side, Threads, Triangle, gemm, gemv, norm2, scale, trsm, trsv,
};

use crate::base::{Flow, HessianRepair, Poll, Stall, Stop};
use crate::numerics::{GramSchmidt, cholesky, remove_span};

/// The equalities that are taken between two readings of the clock.
const PANEL: usize = 128;
const INDEFINITE: Stall = Stall::Rounding("a definite Hessian");

enum Root {
    Identity,
    /// The lower triangular L with H = LL', so that W = L^-T.
    Factor(Mat),
    /// W itself.
    Repaired(Mat),
}

pub(crate) struct Metric {
    root: Root,
    /// An orthonormal basis of W'Q.
    fixed: Mat,
}

impl Metric {
    /// The metric of H = I.
    pub(crate) fn euclidean(equalities: MatRef<'_>) -> Self {
        Metric {
            root: Root::Identity,
            fixed: equalities.to_mat(),
        }
    }

    /// `hessian` has both triangles, and `equalities` is Q.
    pub(super) fn new(
        mut hessian: Mat,
        repair: HessianRepair,
        equalities: MatRef<'_>,
        poll: Poll<'_>,
    ) -> Result<Self, Stop> {
        let m = hessian.rows();
        let roots: Vec<f64> = (0..m).map(|i| hessian[(i, i)].sqrt()).collect();
        let scales: Vec<f64> = roots.iter().map(|root| root.recip()).collect();
        scale_rows(&mut hessian, &scales);
        (0..m).for_each(|j| scale(scales[j], hessian.col_mut(j)));
        stiffen(&mut hessian, equalities, &scales, poll)?;
        let diagonal: Vec<f64> = (0..m).map(|i| hessian[(i, i)]).collect();
        let root = if cholesky(hessian.as_mut(), poll)? {
            scale_rows(&mut hessian, &roots);
            Root::Factor(hessian)
        } else {
            // The factorisation left the upper triangle as it was.
            for j in 0..m {
                hessian[(j, j)] = diagonal[j];
                (j + 1..m).for_each(|i| hessian[(i, j)] = hessian[(j, i)]);
            }
            repair_into_root(&mut hessian, repair)?;
            scale_rows(&mut hessian, &scales);
            Root::Repaired(hessian)
        };
        let mut metric = Metric {
            root,
            fixed: Mat::default(),
        };
        let mut images = equalities.to_mat();
        for panel in images.as_mut_slice().chunks_mut(PANEL * m.max(1)) {
            poll()?;
            metric.express(MatMut::from_slice(panel, m, panel.len() / m));
        }
        metric.fixed = GramSchmidt::of(images, 0.0, poll)?.basis;
        Ok(metric)
    }

    /// Replaces each column a by W'a, so that a'dy is its product with s.
    pub(crate) fn express(&self, normals: MatMut<'_>) {
        let threads = Threads::Pool;
        match &self.root {
            Root::Identity => (),
            Root::Factor(factor) => {
                let (factor, kind) = (factor.as_ref(), Diagonal::NonUnit);
                trsm(Side::Left, Triangle::Lower, kind, factor, normals, threads);
            }
            Root::Repaired(root) => {
                let (root, given) = (root.as_ref().t(), normals.rb().to_mat());
                gemm(1.0, root, given.as_ref(), 0.0, normals, threads);
            }
        }
    }

    /// The same for the s that keep the equalities. Any combination of the results is such an s.
    pub(crate) fn restrict(&self, normals: &mut Mat) {
        self.express(normals.as_mut());
        let mut along = Mat::zeros(self.fixed.cols(), normals.cols());
        remove_span(self.fixed.as_ref(), normals.as_mut(), along.as_mut());
    }

    /// dy = W s.
    pub(crate) fn step(&self, mut s: Vec<f64>) -> Vec<f64> {
        match &self.root {
            Root::Identity => (),
            Root::Factor(factor) => {
                let transposed = factor.as_ref().t();
                trsv(Triangle::Upper, Diagonal::NonUnit, transposed, &mut s);
            }
            Root::Repaired(root) => {
                gemv(1.0, root.as_ref(), &s.clone(), 0.0, &mut s, Threads::Pool)
            }
        }
        s
    }
}

fn scale_rows(matrix: &mut Mat, scales: &[f64]) {
    for j in 0..matrix.cols() {
        let entries = matrix.col_mut(j).iter_mut().zip(scales);
        entries.for_each(|(entry, scale)| *entry *= scale);
    }
}

/// Adds curvature across the equalities, where the cones may give none. It changes no step within them.
fn stiffen(hessian: &mut Mat, equalities: MatRef<'_>, scales: &[f64], poll: Poll<'_>) -> Flow {
    for first in (0..equalities.cols()).step_by(PANEL) {
        poll()?;
        let width = PANEL.min(equalities.cols() - first);
        let mut normals = equalities.sub(0, first, scales.len(), width).to_mat();
        scale_rows(&mut normals, scales);
        (0..width).for_each(|k| scale(norm2(normals.col(k)).recip(), normals.col_mut(k)));
        let (normals, sum) = (normals.as_ref(), hessian.as_mut());
        gemm(1.0, normals, normals.t(), 1.0, sum, Threads::Pool);
    }
    Ok(())
}

/// Overwrites an indefinite matrix with the W of the repaired one.
fn repair_into_root(hessian: &mut Mat, repair: HessianRepair) -> Result<(), Stall> {
    let repaired: fn(f64, f64, f64) -> f64 = match repair {
        HessianRepair::Replace => |value, _, floor| value.max(floor),
        HessianRepair::Shift => |value, least, floor| value + (floor - least).max(0.0),
        HessianRepair::Off => return Err(INDEFINITE),
    };
    let mut eigen = SymmetricEigen::new();
    let pairs = eigen.pairs(hessian.as_ref(), Select::All, Threads::Pool)?;
    let values = pairs.values();
    // The true matrix is definite, so a negative eigenvalue shows how large the errors are.
    let floor = (-values[0]).max(f64::EPSILON * values[values.len() - 1]);
    hessian.as_mut().copy_from(pairs.vectors());
    for (j, &value) in values.iter().enumerate() {
        let length = repaired(value, values[0], floor).sqrt().recip();
        scale(length, hessian.col_mut(j));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// H^-1 `vector` within the equalities.
    fn solve(hessian: &Mat, repair: HessianRepair, fixed: &Mat, vector: &[f64]) -> Vec<f64> {
        let metric = Metric::new(hessian.clone(), repair, fixed.as_ref(), &|| Ok(())).unwrap();
        let mut side = Mat::from_fn(vector.len(), 1, |i, _| vector[i]);
        metric.restrict(&mut side);
        metric.step(side.col(0).to_vec())
    }

    #[test]
    fn replacing_keeps_the_good_eigenvalue_and_shifting_moves_it() {
        // The eigenvalues are 2.5 for (1, 1) and -0.5 for (1, -1).
        let hessian = Mat::from_fn(2, 2, |i, j| if i == j { 1.0 } else { 1.5 });
        let none = Mat::zeros(2, 0);
        for (repair, values) in [
            (HessianRepair::Replace, [2.5, 0.5]),
            (HessianRepair::Shift, [3.5, 0.5]),
        ] {
            for (vector, value) in [[1.0, 1.0], [1.0, -1.0]].into_iter().zip(values) {
                let solved = solve(&hessian, repair, &none, &vector);
                assert!((0..2).all(|i| (solved[i] * value - vector[i]).abs() < 1e-14));
            }
        }
        let refused = Metric::new(hessian, HessianRepair::Off, none.as_ref(), &|| Ok(()));
        assert_eq!(refused.err(), Some(INDEFINITE.into()));
    }

    #[test]
    fn a_hessian_need_be_definite_only_within_the_equalities() {
        // The curvature is that of (y_1 + y_2)^2 / 2, and y_1 = 2 y_2 along (2, 1), where it is 9.
        let hessian = Mat::from_fn(2, 2, |_, _| 1.0);
        let fixed = Mat::from_fn(2, 1, |i, _| [1.0, -2.0][i] / 5f64.sqrt());
        let solved = solve(&hessian, HessianRepair::Off, &fixed, &[4.0, 1.0]);
        assert!((solved[0] - 2.0).abs() < 1e-14 && (solved[1] - 1.0).abs() < 1e-14);
    }
}
