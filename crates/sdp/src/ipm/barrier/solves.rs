//! The derivatives of -log det Z without an inverse (Cooper, section 3.3).
//!
//! With Z = L L', solves give W_j = L^-1 A_j L^-T, whose trace is the negative gradient, and then
//! L^-T W_j L^-1, whose traces with the A_i are column j of the Hessian.

use eigencut_linalg::{Diagonal, Mat, MatRef, Side, Threads, Triangle, trsm};

use crate::base::{Halt, Poll};
use crate::data::{Block, ONLY_SEMIDEFINITE, Problem};
use crate::numerics::SlackFactor;

/// The gradient and the Hessian.
pub(super) fn derivatives(
    problem: &Problem,
    slack_factor: &SlackFactor,
    poll: Poll<'_>,
) -> Result<(Vec<f64>, Mat), Halt> {
    let m = problem.b.len();
    let (mut gradient, mut hessian) = (vec![0.0; m], Mat::zeros(m, m));
    let (mut square, mut sample) = (Mat::default(), Vec::new());
    for (block, data) in problem.data.iter().enumerate() {
        let (factor, order) = (slack_factor.block(block).as_ref(), data.order());
        for (j, entries) in data.constraints() {
            poll()?;
            sample.clear();
            match data.shape {
                Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
                Block::Diagonal(_) => {
                    sample.resize(order, 0.0);
                    for entry in entries {
                        let (row, z) = (entry.at().0, factor[(entry.at().0, 0)]);
                        gradient[j] -= entry.value / z;
                        sample[row] = entry.value / (z * z);
                    }
                }
                Block::Dense(_) => {
                    square.resize(order, order);
                    for entry in entries {
                        let (row, col) = entry.at();
                        (square[(row, col)], square[(col, row)]) = (entry.value, entry.value);
                    }
                    divide(factor, Triangle::Lower, &mut square);
                    gradient[j] -= (0..order).map(|row| square[(row, row)]).sum::<f64>();
                    divide(factor.t(), Triangle::Upper, &mut square);
                    sample.extend(data.pattern().positions().map(|place| square[place]));
                }
            }
            data.add_traces(&sample, hessian.col_mut(j));
        }
    }
    Ok((gradient, hessian))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Block;
    use crate::ipm::barrier::log_det::LogDet;
    use crate::model::RandomProblem;

    #[test]
    fn solves_and_the_inverse_give_the_same_derivatives() {
        let random = RandomProblem::new(7, [Block::Dense(5), Block::Diagonal(3)]);
        let planted = random.build().unwrap();
        // The first constraint is the trace, so this leads inside.
        let (problem, mut y) = (planted.problem, planted.y);
        y[0] += 1.0;
        let (mut slack_factor, mut log_det) = (SlackFactor::default(), LogDet::new(&problem));
        assert!(
            slack_factor.factor(&problem, &y, &|| Ok(())).unwrap()
                && log_det.move_to(&y, &|| Ok(())).unwrap().is_some()
        );
        let expected = log_det.derivatives(&|| Ok(())).unwrap();
        let (gradient, hessian) = derivatives(&problem, &slack_factor, &|| Ok(())).unwrap();
        let agree = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-11);
        assert!(agree(&gradient, &expected.0));
        assert!(agree(hessian.as_slice(), expected.1.as_slice()));
    }
}
