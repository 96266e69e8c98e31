//! The first iterate: multiples of the identity that are large enough to hold a solution.
//!
//! The sizes follow Toh, Todd and Tutuncu ("SDPT3, a Matlab software package for semidefinite
//! programming").

use eigencut_linalg::Mat;

use super::knob;
use crate::Problem;
use crate::check::definite;
use crate::problem::{BlockData, Nonzero};

/// The share of the cold start that is mixed into a given point, to move it off the boundary.
const COLD_SHARE: f64 = 1e-2;

/// X = `x` + `identity` I, and Z = A'(y) - C + `shift` `units` I, block by block.
pub(crate) struct Start {
    pub(super) x: Option<Vec<Mat>>,
    pub(super) identity: Vec<f64>,
    pub(super) y: Vec<f64>,
    pub(super) shift: f64,
    pub(super) units: Vec<f64>,
}

impl Start {
    pub(crate) fn cold(problem: &Problem) -> Self {
        let norms = problem.constraint_norms();
        let mut traces = vec![0.0; problem.b.len()];
        for (i, a) in problem.data.iter().flat_map(BlockData::constraints) {
            traces[i] += a
                .iter()
                .filter(|e| e.row == e.col)
                .map(|e| e.value)
                .sum::<f64>();
        }
        let multiple =
            eigencut_linalg::dot(&traces, &problem.b) / eigencut_linalg::dot(&traces, &traces);
        let miss: f64 = traces
            .iter()
            .zip(&problem.b)
            .map(|(t, b)| (multiple * t - b).powi(2))
            .sum();
        let exact = (multiple > 0.0
            && miss.sqrt() <= knob("EX", -1.0) * eigencut_linalg::norm2(&problem.b))
        .then_some(multiple);
        let identity = |data: &BlockData| {
            if let Some(multiple) = exact {
                return multiple;
            }
            let n = if data.shape.is_diagonal() {
                (data.order() as f64).sqrt()
            } else {
                data.order() as f64
            };
            let sizes = data
                .ranges()
                .map(|(i, _)| (1.0 + problem.b[i].abs()) / (1.0 + norms[i]));
            knob("XI", 1.0) * (n * sizes.fold(0.0, f64::max)).max(n.sqrt()).max(10.0)
        };
        let unit = |data: &BlockData| {
            let objective = Nonzero::squared_norm(data.objective()).sqrt();
            let mut sums = vec![0.0; data.order()];
            for e in data.objective() {
                sums[e.at().0] += e.value.abs();
                if e.row != e.col {
                    sums[e.at().1] += e.value.abs();
                }
            }
            let objective = if knob("GER", 0.0) > 0.0 {
                objective.min(eigencut_linalg::max_abs(&sums))
            } else {
                objective
            };
            if knob("GER", 0.0) > 1.0 && exact.is_some() {
                return knob("EF", 2.0) * objective.max(1e-3);
            }
            knob("ETA", 1.0)
                * (2.0 * objective)
                    .max((data.order() as f64).sqrt())
                    .max(10.0)
        };
        Start {
            x: None,
            identity: problem.data.iter().map(identity).collect(),
            y: vec![0.0; problem.b.len()],
            shift: 1.0,
            units: problem.data.iter().map(unit).collect(),
        }
    }

    /// A start near a point, whose X must be semidefinite. X has a full square for each matrix
    /// block and one column for each diagonal block.
    pub(crate) fn warm(problem: &Problem, x: Option<Vec<Mat>>, y: Option<Vec<f64>>) -> Self {
        let mut start = Start::cold(problem);
        if x.is_some() {
            start
                .identity
                .iter_mut()
                .for_each(|identity| *identity *= COLD_SHARE);
            start.x = x;
        }
        if let Some(y) = y {
            let least_unit = start.units.iter().copied().fold(f64::INFINITY, f64::min);
            start.shift = COLD_SHARE + 2.0 * definite::violation(problem, &y, -1.0) / least_unit;
            start.y = y;
        }
        start
    }
}
