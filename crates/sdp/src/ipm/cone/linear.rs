//! A diagonal block, where every matrix is a vector.

use eigencut_eigen::EigenError;
use eigencut_linalg::{Mat, dot};

use super::{Cone, ExactStep, Sums, TraceOf, Update};
use crate::base::{Flow, Halt, Poll};
use crate::data::{BlockData, SymmetricBlock};
use crate::ipm::Start;
use crate::ipm::operator::Operator;

pub(super) struct LinearCone<'a> {
    index: usize,
    data: &'a BlockData,
    operator: Operator,
    unit: f64,
    z: Vec<f64>,
    g: Mat,
    x: Mat,
    trial: Mat,
    kept: Mat,
    dx: Vec<f64>,
    dz: Vec<f64>,
    /// The predictor's dX dZ.
    second_order: Vec<f64>,
    samples: Vec<f64>,
}

impl<'a> LinearCone<'a> {
    pub(super) fn new(index: usize, data: &'a BlockData, operator: Operator, unit: f64) -> Self {
        let column = || Mat::zeros(data.order(), 1);
        let zeros = || vec![0.0; data.order()];
        LinearCone {
            index,
            data,
            operator,
            unit,
            z: zeros(),
            g: column(),
            x: column(),
            trial: column(),
            kept: column(),
            dx: zeros(),
            dz: zeros(),
            second_order: zeros(),
            samples: Vec::new(),
        }
    }
}

fn is_positive(values: &[f64]) -> bool {
    values.iter().all(|&value| value > 0.0 && value.is_finite())
}

fn ratio_test(values: &[f64], changes: &[f64], limit: f64) -> f64 {
    let blocking = values
        .iter()
        .zip(changes)
        .filter(|&(_, &change)| change < 0.0);
    blocking.fold(limit, |step, (value, change)| step.min(-value / change))
}

impl Cone for LinearCone<'_> {
    fn operator(&self) -> &Operator {
        &self.operator
    }

    fn x_and_inverse(&self) -> (&Mat, &Mat) {
        (&self.x, &self.g)
    }

    fn try_slack(&mut self, y: &[f64], shift: f64, _: Poll<'_>) -> Result<bool, Halt> {
        self.data.combine(y, -1.0, &mut self.z);
        self.z.iter_mut().for_each(|z| *z += shift * self.unit);
        Ok(is_positive(&self.z))
    }

    fn log_determinant(&self) -> f64 {
        self.z.iter().map(|z| z.ln()).sum()
    }

    fn invert_slack(&mut self, _: Poll<'_>) -> Flow {
        self.g
            .as_mut_slice()
            .iter_mut()
            .zip(&self.z)
            .for_each(|(g, z)| *g = 1.0 / z);
        Ok(())
    }

    fn start_x(&mut self, start: &Start) {
        let (given, identity) = start.x_of(self.index);
        self.x = Mat::from_fn(self.z.len(), 1, |i, _| {
            identity + given.map_or(0.0, |x| x[(i, 0)])
        });
        self.dx.fill(0.0);
    }

    fn try_x(&mut self, step: f64, _: Poll<'_>) -> Result<bool, Halt> {
        self.trial.clone_from(&self.x);
        eigencut_linalg::axpy(step, &self.dx, self.trial.as_mut_slice());
        Ok(is_positive(self.trial.as_slice()))
    }

    fn accept_x(&mut self, keep: bool) {
        std::mem::swap(&mut self.x, &mut self.trial);
        if keep {
            std::mem::swap(&mut self.kept, &mut self.trial);
        }
    }

    fn write_x(&self, kept: bool, blocks: &mut [SymmetricBlock]) {
        blocks[self.index] =
            SymmetricBlock::diagonal(if kept { &self.kept } else { &self.x }.as_slice().to_vec());
    }

    fn set_change(&mut self, dy: &[f64], shift: f64) {
        self.data.combine(dy, 0.0, &mut self.dz);
        self.dz.iter_mut().for_each(|dz| *dz += shift * self.unit);
    }

    fn update_direction(&mut self, update: Update, _: Poll<'_>) -> Flow {
        let (x, g, saved) = (
            self.x.as_slice(),
            self.g.as_slice(),
            self.trial.as_mut_slice(),
        );
        for i in 0..x.len() {
            let response = x[i] * self.dz[i] * g[i];
            self.dx[i] = match update {
                Update::Predictor { target } => target * g[i] - x[i] - response,
                Update::Corrector { target } => {
                    (target - self.second_order[i]) * g[i] - x[i] - response
                }
                Update::Refinement { length, save } => {
                    if save {
                        saved[i] = self.dx[i];
                    }
                    self.dx[i] - length * response
                }
                Update::Restore => saved[i],
            };
        }
        Ok(())
    }

    fn sample(&mut self, trace_of: TraceOf, _: Poll<'_>) -> Flow {
        let (x, g) = (self.x.as_slice(), self.g.as_slice());
        if trace_of == TraceOf::SecondOrder {
            (0..x.len()).for_each(|i| self.second_order[i] = self.dx[i] * self.dz[i]);
        }
        self.operator.sample(&mut self.samples, |i, _| {
            2.0 * match trace_of {
                TraceOf::X => x[i],
                TraceOf::Inverse => g[i],
                TraceOf::Direction => self.dx[i],
                TraceOf::ShiftResponse => x[i] * g[i] * self.unit,
                TraceOf::Response => x[i] * self.dz[i] * g[i],
                TraceOf::SecondOrder => self.second_order[i] * g[i],
            }
        });
        Ok(())
    }

    fn samples(&self) -> &[f64] {
        &self.samples
    }

    fn sums(&self, of_direction: bool) -> Sums {
        let x = if of_direction {
            &self.dx
        } else {
            self.x.as_slice()
        };
        Sums {
            with_objective: self
                .data
                .objective()
                .iter()
                .map(|e| e.value * x[e.row as usize])
                .sum(),
            with_slack: dot(x, &self.z),
            with_unit: self.unit * x.iter().sum::<f64>(),
        }
    }

    fn steps(
        &mut self,
        limits: [f64; 2],
        _accuracy: f64,
        _exact: &mut ExactStep,
    ) -> Result<[f64; 2], EigenError> {
        Ok([
            ratio_test(self.x.as_slice(), &self.dx, limits[0]),
            ratio_test(&self.z, &self.dz, limits[1]),
        ])
    }
}
