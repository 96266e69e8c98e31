//! The objectives and the errors of a point.
//!
//! With r = A(X) - b and Z = A'(y) - C, the gap is b'y - tr(CX) = tr(XZ) - y'r. A small gap proves
//! nothing while r or the negative part of Z could account for a larger one. So beside the six
//! DIMACS errors the checker bounds those two terms, and calls their sum the hidden gap.

use eigencut_linalg::{dot, max_abs, norm2};
use rayon::prelude::*;

use super::dual::{self, Slack};
use super::estimate::{gap_hidden_by_residual, gap_scale, relative_gap};
use super::primal::{self, Traces};
use super::vector_cones;
use crate::base::tolerances::EIGENVALUE_NOISE;
use crate::base::{Halt, Poll};
use crate::data::{Block, BlockData, Nonzero, Point, PrimalMatrix, Problem, Ragged, Short};
use crate::numerics::definite::{self, Defect};

/// The objectives and errors of a point. What needs a missing side is `None`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Measures {
    /// tr(CX).
    pub primal_objective: Option<f64>,
    /// b'y.
    pub dual_objective: Option<f64>,
    /// The six DIMACS errors: the residual of A(X) = b, the negative part of X, the residual of
    /// Z = A'(y) - C, the negative part of Z, b'y - tr(CX), and tr(XZ). The first two are relative
    /// to 1 + max |b_i|, the next two to 1 + max |C_ij|, and the last two to 1 + |tr(CX)| + |b'y|.
    pub dimacs: Option<[f64; 6]>,
    /// How much of a gap the infeasibilities could hide, on the scale of the fifth error.
    pub hidden_gap: Option<f64>,
    /// A number that the optimum certainly reaches: an exactly feasible matrix near X attains it.
    pub lower_bound: Option<f64>,
    /// A number that the optimum certainly does not exceed: an exactly feasible y near this one
    /// attains it.
    pub upper_bound: Option<f64>,
    /// About what an eigensolver's rounding would add to the second or fourth error.
    pub(super) noise: f64,
    /// About what another program would find for the third error, by the rounding of its own A'(y).
    pub(super) forming_noise: f64,
}

impl Measures {
    /// The largest DIMACS error in absolute value.
    pub fn largest_error(&self) -> Option<f64> {
        let worse = |most: f64, error: f64| {
            if error.is_nan() {
                f64::INFINITY
            } else {
                most.max(error.abs())
            }
        };
        self.dimacs
            .map(|errors| errors.into_iter().fold(0.0, worse))
    }

    /// The largest error that another program might measure, short of no digit being right;
    /// infinite for half a point.
    pub(crate) fn doubt(&self) -> f64 {
        self.largest_error().map_or(f64::INFINITY, |error| {
            error.max(self.noise.max(self.forming_noise).min(1.0))
        })
    }
}

/// What is measured of y alone.
pub(super) struct DualSide {
    pub(super) blocks: Vec<DualBlock>,
}

pub(super) struct DualBlock {
    pub(super) slack: Slack,
    /// The sum of the absolute terms of each diagonal entry.
    pub(super) magnitudes: Short<f64, 2>,
    pub(super) is_proven: bool,
    /// Whether it was too costly to factor, so that its one defect is Lanczos's estimate.
    pub(super) is_estimated: bool,
    is_free: bool,
    pub(super) defects: Vec<Defect>,
}

impl DualBlock {
    /// Whether it is semidefinite once `allowance(row)` is added to its diagonal.
    pub(super) fn is_within(
        &self,
        allowance: impl Fn(usize) -> f64,
        poll: Poll<'_>,
    ) -> Result<bool, Halt> {
        if !self.is_estimated {
            return self.slack.is_within(allowance, poll);
        }
        let (violation, rows) = (definite::largest(&self.defects), &self.slack.uncertainty);
        Ok((0..rows.len()).all(|row| violation + rows[row] <= allowance(row)))
    }
}

impl DualSide {
    pub(super) fn of(
        problem: &Problem,
        y: &[f64],
        memory_limit: Option<u64>,
        poll: Poll<'_>,
    ) -> Result<Self, Halt> {
        let block = |data: &BlockData| {
            let slack = Slack::of(data, y, -1.0);
            let is_estimated = !definite::is_factorable(data, memory_limit, poll)?;
            let is_proven = !is_estimated && slack.is_proven(poll)?;
            let defects = if is_proven {
                Vec::new()
            } else if is_estimated {
                vec![definite::estimated_defect(
                    data.order(),
                    &slack.entries,
                    poll,
                )?]
            } else {
                slack.defects(poll)?
            };
            let mut magnitudes = data.diagonal_magnitudes(y, -1.0);
            if let Some(cones) = data.shape.vector_cones() {
                vector_cones::to_sizes(cones, &mut magnitudes);
            }
            Ok(DualBlock {
                slack,
                magnitudes,
                is_free: data.shape.is_free(),
                is_proven,
                is_estimated,
                defects,
            })
        };
        // A parallel collection straight into a `Result` would hold the blocks twice.
        let blocks: Vec<Result<_, Halt>> = problem.data.par_iter().map(block).collect();
        Ok(DualSide {
            blocks: blocks.into_iter().collect::<Result<_, _>>()?,
        })
    }

    /// The negative of the least eigenvalue of A'(y) - C, or 0.
    pub(super) fn violation(&self) -> f64 {
        let cones = self.blocks.iter().filter(|block| !block.is_free);
        definite::largest(cones.flat_map(|block| &block.defects))
    }

    /// Whether a block was too costly to factor.
    pub(super) fn is_estimated(&self) -> bool {
        self.blocks.iter().any(|block| block.is_estimated)
    }

    /// The norm of A'(y) - C in the rows where it must be zero.
    pub(super) fn equality_residual(&self) -> f64 {
        let equalities = self.blocks.iter().filter(|block| block.is_free);
        equalities.fold(0.0, |norm: f64, block| {
            norm.hypot(norm2(&block.slack.vector()))
        })
    }

    /// The largest sum of the absolute terms of a diagonal entry.
    pub(super) fn largest_magnitude(&self) -> f64 {
        self.blocks
            .iter()
            .flat_map(|block| &block.magnitudes)
            .fold(0.0, |most, &size| most.max(size))
    }

    /// The norm of A'(y) - C - Z for a Z that was given, and the negative of Z's least eigenvalue.
    fn errors_of_given(&self, z: &[Vec<Nonzero>], poll: Poll<'_>) -> Result<[f64; 2], Halt> {
        let (mut squares, mut violation) = (0.0, 0.0f64);
        for (block, given) in self.blocks.iter().zip(z) {
            let mut difference = block.slack.entries.clone();
            difference.extend(given.iter().map(|e| Nonzero {
                value: -e.value,
                ..*e
            }));
            Nonzero::compress(&mut difference);
            squares += Nonzero::squared_norm(&difference);
            let defects = definite::defects(block.magnitudes.len(), given, poll)?;
            violation = violation.max(definite::largest(&defects));
        }
        Ok([squares.sqrt(), violation])
    }

    /// A bound on what the negative part of A'(y) - C, and the roundings that may conceal one, can
    /// take away from its trace with an X that has these diagonals.
    fn hidden_gap(&self, diagonals: &Ragged<f64>) -> f64 {
        let of_block = |(block, diagonal): (&DualBlock, &[f64])| {
            let mass = |defect: &Defect| {
                defect
                    .rows
                    .iter()
                    .map(|&i| diagonal[i as usize].abs())
                    .sum::<f64>()
            };
            let negative: f64 = block
                .defects
                .iter()
                .map(|defect| defect.size * mass(defect))
                .sum();
            negative + f64::EPSILON * dot(&block.magnitudes, diagonal).abs()
        };
        self.blocks.iter().zip(diagonals.iter()).map(of_block).sum()
    }
}

/// What is measured of X, and of X with Z.
pub(super) struct PrimalSide {
    pub(super) traces: Traces,
    /// The negative of the least eigenvalue of each part of X, or 0.
    pub(super) violations: Vec<f64>,
    /// tr(X (A'(y) - C)).
    complementarity: f64,
}

impl PrimalSide {
    pub(super) fn of(
        problem: &Problem,
        x: &PrimalMatrix,
        dual: Option<&DualSide>,
        poll: Poll<'_>,
    ) -> Result<Self, Halt> {
        let mut complementarity = 0.0;
        let traces = Traces::of(problem, &problem.b, x, |block, sample| {
            let entries = dual
                .iter()
                .flat_map(|dual| &dual.blocks[block].slack.entries);
            complementarity += entries
                .zip(sample)
                .map(|(z, x)| z.weight() * x)
                .sum::<f64>();
        });
        let violations = primal::violations(problem, x, poll)?;
        Ok(PrimalSide {
            traces,
            violations,
            complementarity,
        })
    }
}

/// Whether a block has entries off its diagonal, or second-order cones.
pub(super) fn is_coupled(data: &BlockData) -> bool {
    data.pattern().len() > data.order()
        || data
            .shape
            .vector_cones()
            .is_some_and(|cones| cones.size > 1)
}

impl Measures {
    /// The objectives alone, which take no factorisation.
    pub(crate) fn objectives(problem: &Problem, point: &Point) -> Self {
        let primal = |x: &PrimalMatrix| {
            problem
                .data
                .iter()
                .zip(&x.blocks)
                .flat_map(|(data, x)| {
                    data.objective()
                        .iter()
                        .map(|e| e.weight() * x.get(e.at().0, e.at().1))
                })
                .sum()
        };
        Measures {
            primal_objective: point.x().map(primal),
            dual_objective: point.y().map(|y| dot(&problem.b, y)),
            ..Measures::default()
        }
    }

    /// The objectives and errors, without an attempt at a lower bound.
    pub(crate) fn without_bounds(
        problem: &Problem,
        point: &Point,
        poll: Poll<'_>,
    ) -> Result<Self, Halt> {
        Ok(Self::with_sides(problem, point, None, poll)?.0)
    }

    /// The same, with what was measured of each side.
    pub(super) fn with_sides(
        problem: &Problem,
        point: &Point,
        memory_limit: Option<u64>,
        poll: Poll<'_>,
    ) -> Result<(Self, Option<PrimalSide>, Option<DualSide>), Halt> {
        let dual = point
            .y()
            .map(|y| DualSide::of(problem, y, memory_limit, poll))
            .transpose()?;
        let primal = point
            .x()
            .map(|x| PrimalSide::of(problem, x, dual.as_ref(), poll))
            .transpose()?;
        Ok((
            Self::of(problem, point, primal.as_ref(), dual.as_ref(), poll)?,
            primal,
            dual,
        ))
    }

    fn of(
        problem: &Problem,
        point: &Point,
        primal: Option<&PrimalSide>,
        dual: Option<&DualSide>,
        poll: Poll<'_>,
    ) -> Result<Self, Halt> {
        let primal_objective = primal.map(|side| side.traces.objective.center);
        let dual_objective = point.y().map(|y| dual::objective(problem, y).center);
        let measures = Measures {
            primal_objective,
            dual_objective,
            ..Measures::default()
        };
        let (Some(primal), Some(dual), Some(x), Some(y)) = (primal, dual, point.x(), point.y())
        else {
            return Ok(measures);
        };
        let (lower, upper) = (
            primal.traces.objective.center,
            dual_objective.unwrap_or_default(),
        );
        let (rhs_scale, objective_scale, gap_scale) = (
            problem.rhs_scale(),
            problem.objective_scale(),
            gap_scale(lower, upper),
        );

        let residual: Vec<f64> = primal.traces.residual.iter().map(|r| r.center).collect();
        let x_violation = primal.violations.iter().copied().fold(0.0, f64::max);
        let ([z_residual, z_violation], complementarity) = match &point.z {
            Some(z) if !problem.has_vector_cones() => {
                (dual.errors_of_given(z, poll)?, trace_with(z, x))
            }
            Some(_) | None => (
                [dual.equality_residual(), dual.violation()],
                primal.complementarity,
            ),
        };
        let dimacs = [
            norm2(&residual) / rhs_scale,
            x_violation / rhs_scale,
            z_residual / objective_scale,
            z_violation / objective_scale,
            relative_gap(lower, upper),
            complementarity / gap_scale,
        ];

        let (mut z_trace, mut x_norm, mut z_norm) = (0.0, 0.0f64, 0.0f64);
        for ((data, block), diagonal) in problem
            .data
            .iter()
            .zip(&dual.blocks)
            .zip(primal.traces.diagonals.iter())
        {
            let entries = &block.slack.entries;
            z_trace += entries
                .iter()
                .filter(|e| e.row == e.col)
                .map(|e| {
                    if data.shape.vector_cones().is_some() {
                        e.value.abs()
                    } else {
                        e.value
                    }
                })
                .sum::<f64>();
            if is_coupled(data) {
                let x_size = match data.shape {
                    Block::Dense(_) | Block::Diagonal(_) => diagonal.iter().sum(),
                    Block::Vector(_) => max_abs(diagonal),
                };
                x_norm = x_norm.max(x_size);
                z_norm = z_norm.max(Nonzero::largest_row_sum(data.order(), entries));
            }
        }
        let magnitudes: Vec<f64> = primal
            .traces
            .residual
            .iter()
            .map(|r| r.magnitude())
            .collect();
        let hidden = gap_hidden_by_residual(y, &magnitudes)
            + x_violation * z_trace.abs()
            + dual.hidden_gap(&primal.traces.diagonals);
        let noise = EIGENVALUE_NOISE * (x_norm / rhs_scale).max(z_norm / objective_scale);
        Ok(Measures {
            dimacs: Some(dimacs),
            hidden_gap: Some(hidden / gap_scale),
            noise,
            forming_noise: EIGENVALUE_NOISE * dual.largest_magnitude() / objective_scale,
            ..measures
        })
    }
}

/// tr(XZ) for a Z that was given.
fn trace_with(z: &[Vec<Nonzero>], x: &PrimalMatrix) -> f64 {
    let blocks = z.iter().zip(&x.blocks);
    blocks
        .flat_map(|(z, x)| z.iter().map(|e| e.weight() * x.get(e.at().0, e.at().1)))
        .sum()
}
