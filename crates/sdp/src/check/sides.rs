//! What can be measured of X alone and of y alone.

use eigencut_linalg::{dot, max_abs};
use rayon::prelude::*;

use crate::base::tolerances::EQUATION_ROUNDING;
use crate::data::{BlockData, Nonzero, PrimalMatrix, Problem};
use crate::numerics::definite;
use crate::numerics::definite::Defect;

pub(super) struct PrimalSide {
    pub(super) objective: f64,
    /// A(X).
    pub(super) traces: Vec<f64>,
    /// A(X) - b.
    pub(super) residual: Vec<f64>,
    /// The negative of X's least eigenvalue, or 0.
    pub(super) violation: f64,
    /// If X is feasible to rounding: what the rounding of so large an X does to the objective.
    pub(super) uncertainty: Option<f64>,
    /// X on the pattern of each block.
    samples: Vec<Vec<f64>>,
    diagonals: Vec<Vec<f64>>,
}

impl PrimalSide {
    pub(super) fn of(problem: &Problem, x: &PrimalMatrix) -> Self {
        let blocks = || problem.data.iter().zip(&x.blocks);
        let samples: Vec<_> = blocks().map(|(data, x)| x.sample(data.pattern())).collect();
        let diagonals: Vec<_> = x.blocks.iter().map(|block| block.diagonal()).collect();
        let mut traces = vec![0.0; problem.b.len()];
        let mut sizes: Vec<f64> = problem.b.iter().map(|b| b.abs()).collect();
        let (mut objective, mut objective_size) = (0.0, 0.0);
        for ((data, sample), diagonal) in problem.data.iter().zip(&samples).zip(&diagonals) {
            objective += data.add_traces(sample, &mut traces);
            // An entry of a semidefinite matrix is computed with an error relative to
            // sqrt(X_ii X_jj), even where it is zero.
            let roots: Vec<f64> = diagonal.iter().map(|value| value.abs().sqrt()).collect();
            let size =
                |e: &Nonzero| e.weight().abs() * roots[e.row as usize] * roots[e.col as usize];
            objective_size += data.objective().iter().map(size).sum::<f64>();
            for (i, a) in data.constraints() {
                sizes[i] += a.iter().map(size).sum::<f64>();
            }
        }
        let residual: Vec<f64> = traces.iter().zip(&problem.b).map(|(t, b)| t - b).collect();
        let defects: Vec<_> = x.matrices().filter_map(definite::block_defect).collect();
        let feasible = objective.is_finite()
            && defects.iter().all(|defect| defect.is_rounding)
            && residual
                .iter()
                .zip(&sizes)
                .all(|(r, size)| r.abs() <= EQUATION_ROUNDING * size);
        let violation = definite::largest(&defects);
        PrimalSide {
            objective,
            traces,
            residual,
            violation,
            uncertainty: feasible.then_some(f64::EPSILON * objective_size),
            samples,
            diagonals,
        }
    }
}

impl PrimalSide {
    /// A bound on the norm of X's matrix blocks: their largest trace.
    pub(super) fn norm_bound(&self, problem: &Problem) -> f64 {
        let blocks = problem
            .data
            .iter()
            .zip(&self.diagonals)
            .filter(|(data, _)| is_coupled(data));
        blocks
            .map(|(_, diagonal)| diagonal.iter().sum())
            .fold(0.0, f64::max)
    }
}

/// Whether a block has entries off its diagonal.
fn is_coupled(data: &BlockData) -> bool {
    data.pattern().len() > data.order()
}

pub(super) struct DualSide {
    pub(super) objective: f64,
    /// The norm of A'(y) - C - Z, for a Z that was given.
    pub(super) residual: f64,
    /// The negative of Z's least eigenvalue, or 0.
    pub(super) violation: f64,
    /// If A'(y) - C is semidefinite to rounding: what the rounding of so large a y does to the
    /// objective, through b'y and through the least X that the constraints allow.
    pub(super) uncertainty: Option<f64>,
    blocks: Vec<SlackBlock>,
}

/// One block of A'(y) - C.
struct SlackBlock {
    values: Vec<f64>,
    magnitudes: Vec<f64>,
    defects: Vec<Defect>,
}

impl SlackBlock {
    fn of(data: &BlockData, y: &[f64]) -> Self {
        let mut values = Vec::new();
        data.combine(y, -1.0, &mut values);
        let magnitudes = data.diagonal_magnitudes(y, -1.0);
        let defects = definite::sparse_defects(&data.pattern().entries(&values), &magnitudes);
        SlackBlock {
            values,
            magnitudes,
            defects,
        }
    }
}

impl DualSide {
    pub(super) fn of(problem: &Problem, y: &[f64], z: Option<&[Vec<Nonzero>]>) -> Self {
        let blocks: Vec<_> = problem
            .data
            .par_iter()
            .map(|data| SlackBlock::of(data, y))
            .collect();
        let objective = dot(&problem.b, y);
        let defects = || blocks.iter().flat_map(|block| &block.defects);
        let feasible = objective.is_finite() && defects().all(|defect| defect.is_rounding);
        let uncertainty = feasible.then(|| {
            let terms: f64 = problem.b.iter().zip(y).map(|(b, y)| (b * y).abs()).sum();
            let largest = blocks
                .iter()
                .fold(0.0f64, |most, block| most.max(max_abs(&block.magnitudes)));
            f64::EPSILON * (terms + largest * problem.min_primal_norm())
        });
        let (mut squares, mut violation) = (0.0, definite::largest(defects()));
        if let Some(z) = z {
            violation = 0.0;
            for ((data, block), given) in problem.data.iter().zip(&blocks).zip(z) {
                let mut difference = data.pattern().entries(&block.values);
                difference.extend(given.iter().map(|e| Nonzero {
                    value: -e.value,
                    ..*e
                }));
                Nonzero::compress(&mut difference);
                squares += Nonzero::squared_norm(&difference);
                let defects = definite::sparse_defects(given, &block.magnitudes);
                violation = violation.max(definite::largest(&defects));
            }
        }
        DualSide {
            objective,
            residual: squares.sqrt(),
            violation,
            uncertainty,
            blocks,
        }
    }

    /// The largest diagonal magnitude in a part of A'(y) - C that is not semidefinite to rounding.
    pub(super) fn largest_violating_term(&self) -> f64 {
        let terms = self.blocks.iter().flat_map(|block| {
            let violating = block.defects.iter().filter(|defect| !defect.is_rounding);
            violating
                .flat_map(|defect| &defect.rows)
                .map(|&row| block.magnitudes[row as usize])
        });
        terms.fold(0.0, f64::max)
    }

    /// A bound on the norm of the matrix blocks of A'(y) - C.
    pub(super) fn norm_bound(&self, problem: &Problem) -> f64 {
        let blocks = problem
            .data
            .iter()
            .zip(&self.blocks)
            .filter(|(data, _)| is_coupled(data));
        let bound = |(data, block): (&BlockData, &SlackBlock)| {
            Nonzero::largest_row_sum(data.order(), &data.pattern().entries(&block.values))
        };
        blocks.map(bound).fold(0.0, f64::max)
    }

    /// tr(A'(y) - C).
    pub(super) fn trace(&self, problem: &Problem) -> f64 {
        let of_block = |(data, block): (&BlockData, &SlackBlock)| -> f64 {
            data.pattern().starts[..data.order()]
                .iter()
                .map(|&slot| block.values[slot])
                .sum()
        };
        problem.data.iter().zip(&self.blocks).map(of_block).sum()
    }

    /// tr(X (A'(y) - C)).
    pub(super) fn trace_with(&self, problem: &Problem, primal: &PrimalSide) -> f64 {
        let mut sum = 0.0;
        for ((data, block), x) in problem.data.iter().zip(&self.blocks).zip(&primal.samples) {
            let terms = data.pattern().positions().zip(&block.values).zip(x);
            sum += terms
                .map(|(((i, j), &z), x)| Nonzero::new(i, j, z).weight() * x)
                .sum::<f64>();
        }
        sum
    }

    /// A bound on what the negative part of A'(y) - C, and the rounding in forming it, can
    /// take away from its trace with X.
    pub(super) fn hidden_gap(&self, primal: &PrimalSide) -> f64 {
        let mut sum = 0.0;
        for (block, diagonal) in self.blocks.iter().zip(&primal.diagonals) {
            sum += f64::EPSILON * dot(&block.magnitudes, diagonal).abs();
            for defect in &block.defects {
                sum += defect.size
                    * defect
                        .rows
                        .iter()
                        .map(|&i| diagonal[i as usize].abs())
                        .sum::<f64>();
            }
        }
        sum
    }
}

/// tr(XZ) for a Z that was given.
pub(super) fn trace_with(z: &[Vec<Nonzero>], x: &PrimalMatrix) -> f64 {
    let blocks = z.iter().zip(&x.blocks);
    blocks
        .flat_map(|(z, x)| z.iter().map(|e| e.weight() * x.get(e.at().0, e.at().1)))
        .sum()
}
