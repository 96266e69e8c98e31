//! The first iterate: multiples of the identity that are large enough to hold a solution.
//!
//! The sizes follow Toh, Todd and Tutuncu ("SDPT3, a Matlab software package for semidefinite
//! programming").

use eigencut_linalg::{Mat, axpy, dot, max_abs, norm2};

use crate::base::{Halt, Poll};
use crate::data::{Block, BlockData, Nonzero, Problem};
use crate::numerics::definite;

/// A start that is too small costs many short steps, and one that is ten times too large costs
/// about one iteration. These factors on the published sizes were the best over SDPLIB.
const PRIMAL_MARGIN: f64 = 10.0;
const DUAL_MARGIN: f64 = 100.0;
/// Problems of many small cones do better with this share of those margins.
const PACED_REACH: f64 = 0.1;
/// A multiple of the identity fits the constraints if it misses b by less than this share.
const FIT: f64 = 0.15;
/// No block's unit is a smaller share than this of the largest block of C.
const MIN_UNIT: f64 = 0.1;
/// The share of the cold start that is mixed into a given point, to move it off the boundary.
const COLD_SHARE: f64 = 1e-2;
/// The least multiple of the identity, as published.
const MIN_SIZE: f64 = 10.0;

/// X = `x` + `identity` I, and Z = A'(y) - C + `shift` `units` I, block by block.
pub(crate) struct Start {
    x: Option<Vec<Mat>>,
    identity: Vec<f64>,
    pub(super) y: Vec<f64>,
    pub(super) shift: f64,
    pub(super) units: Vec<f64>,
    /// Whether the infeasibilities are to fall no faster than mu.
    pub(super) keeps_pace: bool,
}

impl Start {
    /// The given X of a block, if there is one, and the multiple of the identity that is added.
    pub(super) fn x_of(&self, block: usize) -> (Option<&Mat>, f64) {
        (self.x.as_ref().map(|x| &x[block]), self.identity[block])
    }

    /// The start for a problem of which nothing is known.
    pub(crate) fn cold(problem: &Problem) -> Self {
        Self::cold_within(problem, 1.0)
    }

    /// The same for a sparse or a conic problem. Its system may be one that cannot be deflated, and so
    /// cannot follow iterates that grow huge. They start nearer, and stay bounded.
    pub(crate) fn paced(problem: &Problem) -> Self {
        Start {
            keeps_pace: true,
            ..Self::cold_within(problem, PACED_REACH)
        }
    }

    fn cold_within(problem: &Problem, reach: f64) -> Self {
        match fitting_identity(problem) {
            Some(multiple) => Start::of(problem, |_| multiple, |_| 0.0, 1.0),
            None => Start::far(problem, reach),
        }
    }

    /// A start that is `reach` times further out than the data suggest.
    pub(crate) fn far(problem: &Problem, reach: f64) -> Self {
        let norms = problem.constraint_norms();
        let floor = |data: &BlockData| {
            let order = data
                .shape
                .vector_cones()
                .map_or(data.order(), |cones| cones.size);
            (order as f64).sqrt().max(MIN_SIZE)
        };
        let identity = |data: &BlockData| {
            let rows = match data.shape {
                Block::Dense(order) => order as f64,
                Block::Vector(cones) => (cones.size as f64).sqrt(),
                Block::Diagonal(order) => (order as f64).sqrt(),
            };
            let sizes = data
                .ranges()
                .map(|(i, _)| (1.0 + problem.b[i].abs()) / (1.0 + norms[i]));
            reach * PRIMAL_MARGIN * floor(data).max(rows * sizes.fold(0.0, f64::max))
        };
        Start::of(problem, identity, floor, reach * DUAL_MARGIN)
    }

    /// Z = -C + u I, where u is `margin` times the larger of the `floor` and twice a bound on C.
    /// A margin below 1 cannot bring it under the latter, where Z might not be definite.
    fn of(
        problem: &Problem,
        identity: impl Fn(&BlockData) -> f64,
        floor: impl Fn(&BlockData) -> f64,
        margin: f64,
    ) -> Self {
        let bounds: Vec<f64> = problem.data.iter().map(objective_bound).collect();
        let largest = max_abs(&bounds);
        let least = if largest > 0.0 {
            MIN_UNIT * largest
        } else {
            1.0
        };
        let unit = |(data, bound): (&BlockData, &f64)| {
            (margin * (2.0 * bound).max(floor(data)).max(least)).max(2.0 * bound)
        };
        Start {
            x: None,
            identity: problem.data.iter().map(identity).collect(),
            y: vec![0.0; problem.b.len()],
            shift: 1.0,
            units: problem.data.iter().zip(&bounds).map(unit).collect(),
            keeps_pace: false,
        }
    }

    /// A start at a strictly feasible y, with X = `identity` I. Every iterate's y is then feasible.
    pub(crate) fn inside(problem: &Problem, y: Vec<f64>, identity: f64) -> Self {
        Start {
            x: None,
            identity: vec![identity; problem.data.len()],
            y,
            shift: 0.0,
            units: vec![1.0; problem.data.len()],
            keeps_pace: false,
        }
    }

    /// A start near a point, whose X must be semidefinite. X has a full square for each matrix
    /// block and one column for each diagonal block.
    pub(crate) fn warm(
        problem: &Problem,
        x: Option<Vec<Mat>>,
        y: Option<Vec<f64>>,
        poll: Poll<'_>,
    ) -> Result<Self, Halt> {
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
            start.shift =
                COLD_SHARE + 2.0 * definite::violation(problem, &y, -1.0, poll)? / least_unit;
            start.y = y;
        }
        Ok(start)
    }
}

/// The t for which A(t I) is about b, if there is one. Such an X is well inside the cone and of
/// the solution's size, so the start needs no margins.
fn fitting_identity(problem: &Problem) -> Option<f64> {
    (!problem.has_vector_cones()).then_some(())?;
    let mut traces = vec![0.0; problem.b.len()];
    for (i, a) in problem.data.iter().flat_map(BlockData::constraints) {
        traces[i] += a
            .iter()
            .filter(|e| e.row == e.col)
            .map(|e| e.value)
            .sum::<f64>();
    }
    let multiple = dot(&traces, &problem.b) / dot(&traces, &traces);
    let mut residual = problem.b.clone();
    axpy(-multiple, &traces, &mut residual);
    (multiple > 0.0 && norm2(&residual) <= FIT * norm2(&problem.b)).then_some(multiple)
}

/// A bound on the eigenvalues of a block of C: its Frobenius norm or its largest row sum.
fn objective_bound(data: &BlockData) -> f64 {
    if let Some(cones) = data.shape.vector_cones() {
        let costs = data.objective_by_position();
        return costs
            .chunks(cones.size)
            .fold(0.0, |most, c| most.max(c[0].abs() + norm2(&c[1..])));
    }
    Nonzero::largest_row_sum(data.order(), data.objective())
        .min(Nonzero::squared_norm(data.objective()).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn even_a_near_start_has_a_definite_z() {
        let data = vec![BlockData::new(Block::Dense(1), [Nonzero::new(0, 0, 100.0)])];
        let start = Start::far(
            &Problem {
                b: Vec::new(),
                data,
            },
            1e-3,
        );
        assert!(start.shift * start.units[0] > 100.0);
    }
}
