//! When a point is optimal.
//!
//! Its six DIMACS errors must be within the tolerance. If two proven bounds close as well, that is
//! a theorem. Otherwise each side that no bound confirms has to pass tests that do not depend on
//! the units of the data, since small errors alone prove little: without an interior an error e
//! moves the optimum by e^(1/2), e^(1/4) or more.

use super::bounds::Bounds;
use super::measures::{DualSide, Measures, PrimalSide, is_coupled};
use super::{Checker, gap_scale, vector_cones};
use crate::base::tolerances::{MAX_DUAL_VIOLATION, MAX_PRIMAL_VIOLATION};
use crate::base::{Halt, Poll};
use crate::data::PrimalMatrix;
use crate::numerics::ShiftedCholesky;

/// Across a duality gap a point comes as close to feasible as one likes by being huge, and its
/// violation times its size stays near 1, in natural units: the matrix [e 1; 1 1/e] is semidefinite.
/// An optimal point keeps that product below this.
const MAX_VIOLATION_TIMES_SIZE: f64 = 1e-4;

/// A proven bound within this share of the objective leaves no room for such a gap, even if it is
/// not within the tolerance.
const NEAR_BOUND: f64 = 2e-6;

const ERROR_NAMES: [&str; 6] = [
    "A(X) - b",
    "the negative part of X",
    "A'(y) - C - Z",
    "the negative part of Z",
    "the gap",
    "tr(XZ)",
];

/// Why a point is not optimal.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Objection {
    #[error("there is no {0}")]
    Missing(&'static str),
    #[error("there was no time to measure the point")]
    Unmeasured,
    #[error("the point or the data are so large that its errors overflow")]
    Overflow,
    #[error("DIMACS error {} ({}) is {error:.1e}, above {limit:.1e}", .index + 1, ERROR_NAMES[*.index])]
    Error {
        index: usize,
        error: f64,
        limit: f64,
    },
    #[error("X or Z is so large that rounding alone could add {0:.1e} to a DIMACS error")]
    Noise(f64),
    #[error(
        "the gap is {0:.1e} of the objective's own size, which is far below 1 or its constant term"
    )]
    TinyObjective(f64),
    #[error("the objectives lie outside the proven bounds")]
    OutsideBounds,
    #[error("the infeasibilities, weighted by X and y, could hide a relative gap of {0:.1e}")]
    HiddenGap(f64),
    #[error("constraint {} misses by {share:.1e} of its own terms", .constraint + 1)]
    Equation { constraint: usize, share: f64 },
    #[error("block {} of {matrix} is too far from semidefinite for the size of its own rows", .block + 1)]
    Indefinite { matrix: &'static str, block: usize },
    #[error("{0} is nearly feasible only by being huge, as happens across a duality gap")]
    Huge(&'static str),
    #[error(
        "facial reduction or elimination puts the optimum near {0:.7e}, and no y of the original problem was found to go with it"
    )]
    ReducedOptimum(f64),
    #[error(
        "the primal has no interior, and the problem that facial reduction leaves was not solved"
    )]
    ReducedUnsolved,
    #[error(
        "facial reduction found the problem infeasible, and no certificate of the original problem was found to go with it"
    )]
    ReducedInfeasible,
}

/// The size that a relation keeps when all of its other terms vanish: that of its constant, or its
/// natural size if the constant is zero to rounding.
fn anchor(constant: f64, natural: f64) -> f64 {
    if constant.abs() > f64::EPSILON * natural {
        constant.abs()
    } else {
        natural
    }
}

impl Checker<'_> {
    /// The largest absolute gap between objectives of these sizes.
    pub(crate) fn allowed_gap(&self, primal: f64, dual: f64) -> f64 {
        let with_constant = gap_scale(
            primal + self.objective_constant,
            dual + self.objective_constant,
        );
        self.tolerance * (self.units.gap_floor() + primal.abs() + dual.abs()).min(with_constant)
    }

    /// Whether the bounds prove the optimum to within the tolerance.
    pub(crate) fn are_closed(&self, bounds: &Bounds) -> bool {
        let both = bounds.lower().zip(bounds.upper());
        both.is_some_and(|(lower, upper)| {
            let allowed = self.allowed_gap(lower, upper);
            allowed.is_finite() && upper - lower <= allowed
        })
    }

    /// Whether an objective is further outside the bounds than the tolerance allows.
    pub(crate) fn is_outside(&self, measures: &Measures, bounds: &Bounds) -> bool {
        let objectives = measures.primal_objective.zip(measures.dual_objective);
        objectives.is_some_and(|(primal, dual)| {
            let allowed = self.allowed_gap(primal, dual);
            bounds
                .lower()
                .is_some_and(|lower| lower > primal.min(dual) + allowed)
                || bounds
                    .upper()
                    .is_some_and(|upper| upper < primal.max(dual) - allowed)
        })
    }

    /// What speaks against a point in its measures alone.
    pub(super) fn objection_to_errors(&self, measures: &Measures) -> Option<Objection> {
        let Some(primal) = measures.primal_objective else {
            return Some(Objection::Missing("X"));
        };
        let Some((dual, errors)) = measures.dual_objective.zip(measures.dimacs) else {
            return Some(Objection::Missing("y"));
        };
        let limits = [
            MAX_PRIMAL_VIOLATION,
            MAX_PRIMAL_VIOLATION,
            MAX_DUAL_VIOLATION,
            MAX_DUAL_VIOLATION,
            1.0,
            1.0,
        ]
        .map(|limit| limit.min(self.tolerance));
        let excess = |index: usize| errors[index].abs() / limits[index];
        let index = (0..errors.len()).max_by(|&a, &b| excess(a).total_cmp(&excess(b)))?;
        let (gap, allowed) = ((dual - primal).abs(), self.allowed_gap(primal, dual));
        if !errors
            .iter()
            .chain([&allowed])
            .all(|value| value.is_finite())
        {
            Some(Objection::Overflow)
        } else if excess(index) > 1.0 {
            Some(Objection::Error {
                index,
                error: errors[index].abs(),
                limit: limits[index],
            })
        } else if measures.noise > self.tolerance {
            Some(Objection::Noise(measures.noise))
        } else {
            (gap > allowed).then(|| Objection::TinyObjective(self.tolerance * gap / allowed))
        }
    }

    /// What speaks against a point whose errors are within the tolerance, given all proven bounds.
    pub(super) fn objection_beyond_errors(
        &self,
        x: &PrimalMatrix,
        (primal, dual): (&PrimalSide, &DualSide),
        measures: &Measures,
        bounds: &Bounds,
        poll: Poll<'_>,
    ) -> Result<Option<Objection>, Halt> {
        let (first, second) = (
            measures.primal_objective.unwrap_or_default(),
            measures.dual_objective.unwrap_or_default(),
        );
        let (least, most, allowed) = (
            first.min(second),
            first.max(second),
            self.allowed_gap(first, second),
        );
        if self.is_outside(measures, bounds) {
            return Ok(Some(Objection::OutsideBounds));
        }
        if self.are_closed(bounds) {
            return Ok(None);
        }
        let hidden_gap = measures.hidden_gap.unwrap_or(f64::NAN);
        if hidden_gap.is_nan() || hidden_gap * gap_scale(first, second) > allowed {
            return Ok(Some(Objection::HiddenGap(hidden_gap)));
        }
        // Without b, X = 0 is feasible and gives the value 0, and so does y = 0 without C.
        let has_rhs = self.problem.b.iter().any(|&b| b != 0.0);
        let has_objective = self.problem.objective_entries().next().is_some();
        let lower = bounds.lower().or((!has_rhs).then_some(0.0));
        let upper = bounds.upper().or((!has_objective).then_some(0.0));
        let near = allowed * (NEAR_BOUND / self.tolerance).max(1.0);
        if lower.is_none_or(|lower| lower < least - near)
            && let Some(objection) = self.objection_to_x(x, primal, poll)?
        {
            return Ok(Some(objection));
        }
        match upper.is_none_or(|upper| upper > most + near) {
            true => self.objection_to_y(dual, poll),
            false => Ok(None),
        }
    }

    /// The largest violation, in natural units, of a side whose matrix blocks have these diagonals
    /// in natural units. Rows of a linear block cannot trade size for feasibility.
    fn violation_allowed_by_size<'d>(
        &self,
        diagonals: impl Iterator<Item = &'d [f64]>,
        natural: impl Fn(usize, usize) -> f64,
    ) -> Option<f64> {
        let blocks = diagonals
            .enumerate()
            .filter(|&(block, _)| is_coupled(&self.problem.data[block]));
        let natural = &natural;
        let sizes = blocks.flat_map(|(block, diagonal)| {
            diagonal
                .iter()
                .enumerate()
                .map(move |(row, entry)| entry.abs() / natural(block, row))
        });
        let size = sizes.fold(1.0, f64::max);
        // A violation of rounding size would go unseen.
        Some(MAX_VIOLATION_TIMES_SIZE / size).filter(|&allowed| allowed >= f64::EPSILON * size)
    }

    fn objection_to_x(
        &self,
        x: &PrimalMatrix,
        side: &PrimalSide,
        poll: Poll<'_>,
    ) -> Result<Option<Objection>, Halt> {
        let (traces, tolerance, units) = (
            &side.traces,
            self.tolerance.min(MAX_PRIMAL_VIOLATION),
            &self.units,
        );
        let Some(by_size) = self
            .violation_allowed_by_size(traces.diagonals.iter(), |block, row| {
                units.primal(block, row)
            })
        else {
            return Ok(Some(Objection::Huge("X")));
        };
        for (constraint, residual) in traces.residual.iter().map(|r| r.center.abs()).enumerate() {
            let terms = traces.terms[constraint]
                + anchor(self.problem.b[constraint], units.equation(constraint));
            if residual > tolerance * terms {
                return Ok(Some(Objection::Equation {
                    constraint,
                    share: residual / terms,
                }));
            } else if residual > by_size * units.equation(constraint) {
                return Ok(Some(Objection::Huge("X")));
            }
        }
        let parts = x
            .blocks
            .iter()
            .enumerate()
            .flat_map(|(index, block)| block.parts.iter().map(move |part| (index, part)));
        for ((block, part), &violation) in parts
            .zip(&side.violations)
            .filter(|&(_, &violation)| violation > 0.0)
        {
            let of_row = |row: usize| {
                let natural = units.primal(block, row);
                (tolerance * (traces.diagonals[block][row].abs() + natural)).min(by_size * natural)
            };
            if let Some(cones) = self.problem.data[block].shape.vector_cones() {
                let vector = x.blocks[block].diagonal();
                match vector_cones::violations(cones, &vector)
                    .all(|(rows, violation)| violation <= of_row(rows.start))
                {
                    true => continue,
                    false => return Ok(Some(Objection::Indefinite { matrix: "X", block })),
                }
            }
            let allowance = |k: usize| of_row(part.rows[k] as usize);
            let holds = (0..part.rows.len()).all(|k| violation <= allowance(k))
                || match part.matrix.has_no_terms() {
                    true => (0..part.rows.len()).all(|k| part.matrix.get(k, k) >= -allowance(k)),
                    false => {
                        ShiftedCholesky::of_dense(part.matrix.to_dense()).factor(allowance, poll)?
                    }
                };
            if !holds {
                return Ok(Some(Objection::Indefinite { matrix: "X", block }));
            }
        }
        Ok(None)
    }

    fn objection_to_y(&self, side: &DualSide, poll: Poll<'_>) -> Result<Option<Objection>, Halt> {
        let (tolerance, units) = (self.tolerance.min(MAX_DUAL_VIOLATION), &self.units);
        let magnitudes = side.blocks.iter().map(|block| &block.magnitudes[..]);
        let by_size =
            self.violation_allowed_by_size(magnitudes, |block, row| units.slack(block, row));
        for (index, block) in side
            .blocks
            .iter()
            .enumerate()
            .filter(|(_, block)| !block.is_proven)
        {
            let mut costs = vec![0.0; block.magnitudes.len()];
            let diagonal = self.problem.data[index]
                .objective()
                .iter()
                .filter(|e| e.row == e.col);
            diagonal.for_each(|e| costs[e.row as usize] = e.value);
            let by_terms = |row: usize| {
                tolerance * (block.magnitudes[row] + anchor(costs[row], units.slack(index, row)))
            };
            let Some(by_size) = by_size else {
                return Ok(Some(Objection::Huge("y")));
            };
            if !block.is_within(
                |row| by_terms(row).min(by_size * units.slack(index, row)),
                poll,
            )? {
                return Ok(Some(match block.is_within(by_terms, poll)? {
                    true => Objection::Huge("y"),
                    false => Objection::Indefinite {
                        matrix: "Z",
                        block: index,
                    },
                }));
            }
        }
        Ok(None)
    }
}
