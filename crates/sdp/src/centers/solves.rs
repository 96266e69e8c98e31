//! The derivatives of -log det Z without an inverse (Cooper, section 3.3).
//!
//! With Z = L L' and W_i = L^-1 A_i L^-T, the gradient is -tr W_i and the Hessian is tr(W_i W_j).

use std::f64::consts::SQRT_2;

use eigencut_linalg::{Diagonal, Mat, MatRef, Side, Threads, Triangle, syrk, trsm};

use crate::Problem;
use crate::cuts::Metric;
use crate::interior::Poll;
use crate::monitor::Halt;
use crate::problem::{BlockData, Nonzero};
use crate::subspaces::{Projection, triangle};

/// The gradient, and the lower triangle of the Hessian.
pub(super) fn derivatives(
    problem: &Problem,
    metric: &Metric,
    poll: Poll<'_>,
) -> Result<(Vec<f64>, Mat), Halt> {
    let m = problem.b.len();
    let (mut gradient, mut hessian) = (vec![0.0; m], Mat::zeros(m, m));
    let (mut packed, mut products, mut square) = (Mat::default(), Mat::default(), Mat::default());
    for (block, data) in problem.data.iter().enumerate() {
        let members: Vec<usize> = data.ranges().map(|(i, _)| i).collect();
        let factor = metric.block(block);
        packed.resize(packed_len(data), members.len());
        for (k, (i, entries)) in data.constraints().enumerate() {
            poll()?;
            let packed = packed.col_mut(k);
            if data.shape.is_diagonal() {
                for entry in entries {
                    packed[entry.at().0] = entry.value / factor[(entry.at().0, 0)];
                }
                gradient[i] -= packed.iter().sum::<f64>();
                continue;
            }
            whiten(entries, factor, &mut square);
            gradient[i] -= (0..data.order()).map(|row| square[(row, row)]).sum::<f64>();
            for (slot, (row, col)) in packed.iter_mut().zip(Projection::positions(data.order())) {
                *slot = square[(row, col)] * if row == col { 1.0 } else { SQRT_2 };
            }
        }
        products.resize(members.len(), members.len());
        syrk(
            1.0,
            packed.as_ref().t(),
            0.0,
            products.as_mut(),
            Threads::Pool,
        );
        for (k, l) in Projection::positions(members.len()) {
            hessian[(members[k], members[l])] += products[(k, l)];
        }
    }
    Ok((gradient, hessian))
}

/// The bytes of all W_i in the block where they take most.
pub(super) fn memory(problem: &Problem) -> f64 {
    let sizes = problem
        .data
        .iter()
        .map(|data| packed_len(data) as f64 * data.ranges().len() as f64);
    8.0 * sizes.fold(0.0, f64::max)
}

fn packed_len(data: &BlockData) -> usize {
    if data.shape.is_diagonal() {
        data.order()
    } else {
        triangle(data.order())
    }
}

/// Sets `out` to L^-1 A L^-T.
fn whiten(entries: &[Nonzero], factor: &Mat, out: &mut Mat) {
    out.resize(factor.rows(), factor.rows());
    for entry in entries {
        let (i, j) = entry.at();
        (out[(i, j)], out[(j, i)]) = (entry.value, entry.value);
    }
    divide(factor.as_ref(), Triangle::Lower, out);
}

/// Replaces a square S by T^-1 S T^-T, for a triangular T.
pub(super) fn divide(factor: MatRef<'_>, triangle: Triangle, square: &mut Mat) {
    let opposite = match triangle {
        Triangle::Lower => Triangle::Upper,
        Triangle::Upper => Triangle::Lower,
    };
    let (kind, threads) = (Diagonal::NonUnit, Threads::Pool);
    trsm(Side::Left, triangle, kind, factor, square.as_mut(), threads);
    trsm(
        Side::Right,
        opposite,
        kind,
        factor.t(),
        square.as_mut(),
        threads,
    );
}
