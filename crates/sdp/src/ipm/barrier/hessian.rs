//! Solves with the barrier's Hessian, repaired if need be (Cooper, sections 3.4 and 3.5).
//!
//! The matrix is first scaled to a unit diagonal, so that a repair is small for every variable.

use eigencut_eigen::{Select, SymmetricEigen};
use eigencut_linalg::{Mat, Threads, cholesky_solve_in_place, gemm};

use crate::base::{HessianRepair, Poll, Stall, Stop};
use crate::numerics::cholesky;

/// Overwrites `sides` with the solutions. `hessian` has both triangles.
pub(super) fn solve(
    mut hessian: Mat,
    repair: HessianRepair,
    sides: &mut Mat,
    poll: Poll<'_>,
) -> Result<(), Stop> {
    let m = hessian.rows();
    let scales: Vec<f64> = (0..m).map(|i| hessian[(i, i)].sqrt().recip()).collect();
    let scale_rows = |matrix: &mut Mat| {
        for j in 0..matrix.cols() {
            matrix
                .col_mut(j)
                .iter_mut()
                .zip(&scales)
                .for_each(|(entry, scale)| *entry *= scale);
        }
    };
    scale_rows(sides);
    scale_rows(&mut hessian);
    (0..m).for_each(|j| eigencut_linalg::scale(scales[j], hessian.col_mut(j)));
    if cholesky(hessian.as_mut(), poll)? {
        cholesky_solve_in_place(hessian.as_ref(), sides.as_mut(), Threads::Pool);
    } else {
        // The factorisation left the upper triangle as it was.
        for j in 0..m {
            hessian[(j, j)] = 1.0;
            (j + 1..m).for_each(|i| hessian[(i, j)] = hessian[(j, i)]);
        }
        solve_repaired(&hessian, repair, sides)?;
    }
    scale_rows(sides);
    Ok(())
}

const INDEFINITE: Stall = Stall::Rounding("a definite Hessian");

fn solve_repaired(hessian: &Mat, repair: HessianRepair, sides: &mut Mat) -> Result<(), Stall> {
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
    let mut rotated = sides.clone();
    gemm(
        1.0,
        pairs.vectors().t(),
        sides.as_ref(),
        0.0,
        rotated.as_mut(),
        Threads::Pool,
    );
    for (entry, &value) in rotated.as_mut_slice().iter_mut().zip(values.iter().cycle()) {
        *entry /= repaired(value, values[0], floor);
    }
    gemm(
        1.0,
        pairs.vectors(),
        rotated.as_ref(),
        0.0,
        sides.as_mut(),
        Threads::Pool,
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn replacing_keeps_the_good_eigenvalue_and_shifting_moves_it() {
        // The eigenvalues are 2.5 for (1, 1) and -0.5 for (1, -1).
        let hessian = Mat::from_fn(2, 2, |i, j| if i == j { 1.0 } else { 1.5 });
        let vectors = Mat::from_fn(2, 2, |i, j| if i + j == 2 { -1.0 } else { 1.0 });
        for (repair, values) in [
            (HessianRepair::Replace, [2.5, 0.5]),
            (HessianRepair::Shift, [3.5, 0.5]),
        ] {
            let mut sides = vectors.clone();
            solve(hessian.clone(), repair, &mut sides, &|| Ok(())).unwrap();
            for (i, j) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
                assert!((sides[(i, j)] * values[j] - vectors[(i, j)]).abs() < 1e-14);
            }
        }
        assert_eq!(
            solve(
                hessian,
                HessianRepair::Off,
                &mut vectors.clone(),
                &|| Ok(())
            ),
            Err(INDEFINITE.into())
        );
    }
}
