//! The proximal step: the y that minimises the model of f plus u |y - centre|^2 / 2.
//!
//! It is y = centre + r / u with r = A(X) - b, for the X = a W of the model that maximises
//!
//! ```text
//! tr(CX) + e tr X - centre'r - r'r / (2u).
//! ```
//!
//! The aggregate takes whatever weight the other coordinates of W leave, which removes the
//! equation on the trace. What remains is a small quadratic problem for the interior-point core.

use std::f64::consts::FRAC_1_SQRT_2;

use eigencut_linalg::{Mat, Threads, axpy, dot, gemv, max_abs, scale, symv, syrk};

use super::model::Model;
use super::penalty::Penalty;
use crate::base::{Poll, Stop};
use crate::check::ResidualScales;
use crate::data::{Block, BlockData, Nonzero, Problem};
use crate::ipm::{Engine, Iteration, Residuals, Start};

/// The solution of a subproblem.
pub(super) struct Step {
    /// The point to try.
    pub(super) y: Vec<f64>,
    /// A(X) - b.
    pub(super) residual: Vec<f64>,
    /// tr(CX).
    pub(super) objective: f64,
    /// The value of the cut of X at the centre, and at y.
    pub(super) at_center: f64,
    pub(super) at_trial: f64,
    pub(super) newton_steps: usize,
    /// Whether rounding allowed the accuracy that was asked for.
    pub(super) is_accurate: bool,
}

/// What one step is taken from.
pub(super) struct Proximal<'a> {
    pub(super) penalty: &'a Penalty<'a>,
    pub(super) center: &'a [f64],
    pub(super) weight: f64,
    /// The error that is allowed in the subproblem's value.
    pub(super) accuracy: f64,
}

/// The large matrices of a subproblem, which the next one reuses.
#[derive(Default)]
pub(super) struct Workspace {
    /// Row j is what coordinate j adds to A(W), at the aggregate's expense.
    normals: Mat,
    quadratic: Mat,
}

impl Proximal<'_> {
    /// Solves the subproblem, and leaves its solution in the model.
    pub(super) fn step(
        &self,
        model: &mut Model<'_>,
        workspace: &mut Workspace,
        poll: Poll<'_>,
    ) -> Result<Step, Stop> {
        let (trace, b) = (self.penalty.trace, &model.problem.b);
        let subproblem = Subproblem::of(model, !self.penalty.is_fixed);
        let (count, Workspace { normals, quadratic }) = (subproblem.last.len(), workspace);
        let offsets = write_cuts(model, &subproblem.traces, normals);
        let aggregate = &model.aggregate;
        let residual_at = |x: &[f64]| {
            let mut residual = aggregate.normal.clone();
            gemv(
                trace,
                normals.as_ref().t(),
                x,
                trace,
                &mut residual,
                Threads::Pool,
            );
            axpy(-1.0, b, &mut residual);
            residual
        };
        let trial_of = |residual: &[f64]| {
            let mut y = self.center.to_vec();
            axpy(1.0 / self.weight, residual, &mut y);
            y
        };

        // The unknown is the change from the last solution, so the value is about as small as the
        // predicted decrease and does not drown it.
        let mut linear = offsets.clone();
        let last_trial = trial_of(&residual_at(&subproblem.last));
        gemv(
            trace,
            normals.as_ref(),
            &last_trial,
            -trace,
            &mut linear,
            Threads::Pool,
        );
        if !self.penalty.is_fixed {
            linear[count - 1] += trace * self.penalty.margin;
        }
        scale(1.0 / self.accuracy, &mut linear);
        quadratic.resize(count, count);
        let curvature = trace * trace / (self.weight * self.accuracy);
        syrk(
            curvature,
            normals.as_ref(),
            0.0,
            quadratic.as_mut(),
            Threads::Pool,
        );
        poll()?;
        let (x, newton_steps, is_accurate) = subproblem.minimise(linear, quadratic, poll)?;

        let residual = residual_at(&x);
        let objective = trace * (aggregate.offset + dot(&offsets, &x));
        let slack = if self.penalty.is_fixed {
            0.0
        } else {
            x[count - 1]
        };
        let at_center =
            objective + self.penalty.margin * trace * (1.0 - slack) - dot(self.center, &residual);
        model.adopt(&x, slack)?;
        Ok(Step {
            y: trial_of(&residual),
            at_trial: at_center - dot(&residual, &residual) / self.weight,
            residual,
            objective,
            at_center,
            newton_steps,
            is_accurate,
        })
    }
}

/// Sets `normals`, and returns what each coordinate adds to tr(CW).
fn write_cuts(model: &mut Model<'_>, traces: &[f64], normals: &mut Mat) -> Vec<f64> {
    let m = model.problem.b.len();
    normals.resize(traces.len(), m);
    let (mut offsets, mut first) = (vec![0.0; traces.len()], 0);
    for (span, data) in model.spans.iter().zip(&model.problem.data) {
        let count = span.dimension();
        if count > 0 {
            let (normals, offsets) = (
                normals.as_mut().sub(first, 0, count, m),
                &mut offsets[first..],
            );
            span.write_forms(data, &mut model.coefficients, normals, offsets);
        }
        first += count;
    }
    for (i, normal) in model.aggregate.normal.iter().enumerate() {
        axpy(-normal, traces, normals.col_mut(i));
    }
    axpy(-model.aggregate.offset, traces, &mut offsets);
    offsets
}

/// The constraints on a change in the coordinates: those of the spans, then the slack if any.
struct Subproblem {
    /// One for each V of a joint span, and a diagonal block for all scalar weights.
    blocks: Vec<BlockData>,
    /// The coordinates of the last solution.
    last: Vec<f64>,
    /// 1 for a coordinate that counts in the trace, and otherwise 0.
    traces: Vec<f64>,
}

impl Subproblem {
    fn of(model: &Model<'_>, has_slack: bool) -> Self {
        let (mut blocks, mut last, mut traces) = (Vec::new(), Vec::new(), Vec::new());
        // Each coordinate on a diagonal, and whether it is a scalar of its own.
        let mut weights = Vec::new();
        let negated = |values: &[f64]| -> Vec<Nonzero> {
            let nonzero = values
                .iter()
                .enumerate()
                .filter(|&(_, &value)| value != 0.0);
            nonzero
                .map(|(k, value)| Nonzero::new(k, k, -value))
                .collect()
        };
        for span in &model.spans {
            let is_matrix = span.is_joint && span.rank() > 1;
            let mut block = is_matrix
                .then(|| BlockData::new(Block::Dense(span.rank()), negated(span.weights())));
            for (row, col) in span.coordinates() {
                if let Some(block) = &mut block {
                    let value = if row == col { 1.0 } else { FRAC_1_SQRT_2 };
                    block.push(last.len(), [Nonzero::new(row, col, value)]);
                }
                if row == col {
                    weights.push((last.len(), !is_matrix));
                }
                last.push(if row == col { span.weights()[row] } else { 0.0 });
                traces.push(f64::from(row == col));
            }
            blocks.extend(block);
        }
        if has_slack {
            weights.push((last.len(), true));
            last.push(model.slack);
            traces.push(1.0);
        }

        let scalars = weights
            .iter()
            .filter(|weight| weight.1)
            .map(|weight| last[weight.0]);
        let values: Vec<f64> = scalars.chain([1.0 - dot(&last, &traces)]).collect();
        let mut block = BlockData::new(Block::Diagonal(values.len()), negated(&values));
        let (mut rows, aggregate) = (0.., values.len() - 1);
        for (coordinate, is_scalar) in weights {
            let own = is_scalar.then(|| rows.next()).flatten();
            block.push(coordinate, own.map(|row| Nonzero::new(row, row, 1.0)));
            block.push(coordinate, [Nonzero::new(aggregate, aggregate, -1.0)]);
        }
        blocks.push(block);
        Subproblem {
            blocks,
            last,
            traces,
        }
    }

    /// The coordinates whose change d minimises `linear`'d + d'`quadratic` d / 2 to within about
    /// 1, the Newton steps that it took, and whether it got that far.
    fn minimise(
        self,
        mut linear: Vec<f64>,
        quadratic: &mut Mat,
        poll: Poll<'_>,
    ) -> Result<(Vec<f64>, usize, bool), Stop> {
        // The start lies halfway from the last solution to equal weights.
        let even = 1.0 / (1.0 + self.traces.iter().sum::<f64>());
        let toward = |(trace, last): (&f64, &f64)| 0.5 * (trace * even - last);
        let halfway: Vec<f64> = self.traces.iter().zip(&self.last).map(toward).collect();
        let mut gradient = linear.clone();
        symv(
            1.0,
            quadratic.as_ref(),
            &halfway,
            1.0,
            &mut gradient,
            Threads::Pool,
        );
        // The engine wants a gap of about 1 at the start.
        let accuracy = 1.0 / max_abs(&gradient).max(1.0);
        scale(accuracy, &mut linear);
        scale(accuracy, quadratic.as_mut_slice());
        let problem = Problem {
            b: linear,
            data: self.blocks,
        };
        let start = Start::inside(&problem, halfway, 1.0);

        // The trial point is the residual divided by u, so a relative error in the engine's
        // equations, which are the gradient's, is not enough.
        let scales = ResidualScales::of(&problem).with_absolute_equations();
        let mut engine = Engine::new(&problem, Some(quadratic), start, scales, accuracy, poll)?;
        let is_solved = |now: &Residuals| {
            now.primal_infeasibility
                .max((now.dual_objective - now.primal_objective).abs())
                <= accuracy
        };
        let steps = engine.advance_until(is_solved, poll)?;
        let mut x = self.last;
        axpy(1.0, engine.y(), &mut x);
        Ok((x, steps, is_solved(engine.residuals())))
    }
}
