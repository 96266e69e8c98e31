//! A block of second-order cones of one size, with the scaling of Nesterov and Todd.
//!
//! Each cone is a Jordan algebra with the product x o z = (x'z, x_0 z_1 + z_0 x_1), the identity
//! e = (1, 0) and the determinant x'Jx, for J = Diag(1, -I). The scaling W is symmetric, with
//! W z = W^-1 x = l, and its square is s (2 w w' - J) for a number s and a point w of determinant 1.
//! That square takes the place of X . G in the Schur matrix, and the direction is
//!
//! ```text
//! dx = mu z^-1 - x - W^2 dz - W (l \ (W^-1 dx o W dz))
//! ```
//!
//! where the last term is the predictor's, and `\` undoes the product (Vandenberghe, "The CVXOPT
//! linear and quadratic cone program solvers").

use eigencut_eigen::EigenError;
use eigencut_linalg::{Mat, axpy, dot};

use super::{Cone, ExactStep, Sums, TraceOf, Update};
use crate::base::{Flow, Halt, Poll};
use crate::data::{BlockData, SymmetricBlock};
use crate::ipm::Start;
use crate::ipm::operator::Operator;
use crate::numerics::lorentz::{determinant, invert, is_inside, scale_once, scale_twice, tail_dot};

pub(super) struct SecondOrderCones<'a> {
    index: usize,
    data: &'a BlockData,
    operator: Operator,
    size: usize,
    unit: f64,
    z: Vec<f64>,
    x: Vec<f64>,
    /// The x last tried, or the dx that was put aside.
    spare: Vec<f64>,
    kept: Vec<f64>,
    dx: Vec<f64>,
    dz: Vec<f64>,
    /// A column w for each cone, and one row of the numbers s.
    points: Mat,
    scales: Mat,
    /// z^-1.
    inverse: Vec<f64>,
    /// The term that was last sampled: W^2 dz, or the predictor's.
    term: Vec<f64>,
    samples: Vec<f64>,
}

/// The largest step up to `limit` along `change` that stays in the cone.
fn step_within(point: &[f64], change: &[f64], limit: f64) -> f64 {
    // The change in the coordinates in which the point is e.
    let root = determinant(point).sqrt();
    let head = (point[0] * change[0] - tail_dot(point, change)) / root;
    let weight = (head + change[0]) / (point[0] + root);
    let tail = point[1..]
        .iter()
        .zip(&change[1..])
        .map(|(p, d)| (d - weight * p).powi(2));
    let rate = (tail.sum::<f64>().sqrt() - head) / root;
    if rate * limit > 1.0 {
        rate.recip()
    } else {
        limit
    }
}

impl<'a> SecondOrderCones<'a> {
    pub(super) fn new(
        index: usize,
        data: &'a BlockData,
        size: usize,
        operator: Operator,
        unit: f64,
    ) -> Self {
        let (zeros, count) = (|| vec![0.0; data.order()], data.order() / size);
        SecondOrderCones {
            index,
            data,
            operator,
            size,
            unit,
            z: zeros(),
            x: zeros(),
            spare: zeros(),
            kept: zeros(),
            dx: zeros(),
            dz: zeros(),
            points: Mat::zeros(size, count),
            scales: Mat::zeros(1, count),
            inverse: zeros(),
            term: zeros(),
            samples: Vec::new(),
        }
    }

    /// Sets the term to W^2 dz.
    fn response_into_term(&mut self) {
        let cones = self
            .term
            .chunks_exact_mut(self.size)
            .zip(self.dz.chunks_exact(self.size));
        for (k, (out, dz)) in cones.enumerate() {
            scale_twice(self.points.col(k), self.scales.as_slice()[k], dz, out);
        }
    }

    /// Sets the term to that of second order in the present direction.
    fn second_order_into_term(&mut self) {
        let mut scratch = vec![0.0; 2 * self.size];
        let (l, scaled_dz) = scratch.split_at_mut(self.size);
        for (k, out) in self.term.chunks_exact_mut(self.size).enumerate() {
            let (rows, w) = (k * self.size..(k + 1) * self.size, self.points.col(k));
            // The factors sqrt(s) of the four scalings cancel.
            let z = &self.z[rows.clone()];
            for (scaled, vector, sign) in [
                (&mut *l, z, 1.0),
                (&mut *scaled_dz, &self.dz[rows.clone()], 1.0),
                (&mut *out, &self.dx[rows], -1.0),
            ] {
                scaled.copy_from_slice(vector);
                scale_once(w, sign, scaled);
            }
            let head = out[0] * scaled_dz[0] + tail_dot(out, scaled_dz);
            (1..self.size).for_each(|j| out[j] = out[0] * scaled_dz[j] + scaled_dz[0] * out[j]);
            out[0] = (l[0] * head - tail_dot(l, out)) / determinant(z);
            (1..self.size).for_each(|j| out[j] = (out[j] - out[0] * l[j]) / l[0]);
            scale_once(w, 1.0, out);
        }
    }
}

impl Cone for SecondOrderCones<'_> {
    fn operator(&self) -> &Operator {
        &self.operator
    }

    fn x_and_inverse(&self) -> (&Mat, &Mat) {
        (&self.points, &self.scales)
    }

    fn try_slack(&mut self, y: &[f64], shift: f64, _: Poll<'_>) -> Result<bool, Halt> {
        self.data.combine(y, -1.0, &mut self.z);
        self.z
            .iter_mut()
            .step_by(self.size)
            .for_each(|z| *z += shift * self.unit);
        Ok(self.z.chunks_exact(self.size).all(is_inside))
    }

    fn log_determinant(&self) -> f64 {
        self.z
            .chunks_exact(self.size)
            .map(|z| 0.5 * determinant(z).ln())
            .sum()
    }

    fn invert_slack(&mut self, _: Poll<'_>) -> Flow {
        let cones = self
            .x
            .chunks_exact(self.size)
            .zip(self.z.chunks_exact(self.size));
        for (k, ((x, z), inverse)) in cones
            .zip(self.inverse.chunks_exact_mut(self.size))
            .enumerate()
        {
            let (x_root, z_root) = (determinant(x).sqrt(), determinant(z).sqrt());
            // At least 1, but for rounding.
            let cosine = ((x[0] * z[0] + tail_dot(x, z)) / (x_root * z_root)).max(1.0);
            let (length, w) = ((2.0 + 2.0 * cosine).sqrt(), self.points.col_mut(k));
            let weights = [
                1.0 / (x_root * length),
                1.0 / (z_root * length),
                1.0 / (z_root * z_root),
            ];
            for j in 1..x.len() {
                (w[j], inverse[j]) = (weights[0] * x[j] - weights[1] * z[j], -weights[2] * z[j]);
            }
            (w[0], inverse[0]) = ((1.0 + tail_dot(w, w)).sqrt(), weights[2] * z[0]);
            self.scales[(0, k)] = x_root / z_root;
        }
        Ok(())
    }

    fn invert_for_barrier(&mut self, poll: Poll<'_>) -> Flow {
        self.x.clone_from(&self.z);
        self.x.chunks_exact_mut(self.size).for_each(invert);
        self.invert_slack(poll)
    }

    fn barrier_factors(&self) -> (&Mat, &Mat) {
        self.x_and_inverse()
    }

    fn start_x(&mut self, start: &Start) {
        let (given, identity) = start.x_of(self.index);
        self.x = given.map_or_else(|| vec![0.0; self.z.len()], |x| x.as_slice().to_vec());
        self.x
            .iter_mut()
            .step_by(self.size)
            .for_each(|x| *x += identity);
        self.dx.fill(0.0);
    }

    fn try_x(&mut self, step: f64, _: Poll<'_>) -> Result<bool, Halt> {
        self.spare.clone_from(&self.x);
        axpy(step, &self.dx, &mut self.spare);
        Ok(self.spare.chunks_exact(self.size).all(is_inside))
    }

    fn accept_x(&mut self, keep: bool) {
        std::mem::swap(&mut self.x, &mut self.spare);
        if keep {
            std::mem::swap(&mut self.kept, &mut self.spare);
        }
    }

    fn write_x(&self, kept: bool, blocks: &mut [SymmetricBlock]) {
        blocks[self.index] =
            SymmetricBlock::diagonal(if kept { &self.kept } else { &self.x }.clone());
    }

    fn set_change(&mut self, dy: &[f64], shift: f64) {
        self.data.combine(dy, 0.0, &mut self.dz);
        self.dz
            .iter_mut()
            .step_by(self.size)
            .for_each(|dz| *dz += shift * self.unit);
    }

    fn update_direction(&mut self, update: Update, _: Poll<'_>) -> Flow {
        match update {
            Update::Predictor { target } | Update::Corrector { target } => {
                let weight = f64::from(matches!(update, Update::Corrector { .. }));
                for (j, dx) in self.dx.iter_mut().enumerate() {
                    *dx = target * self.inverse[j] - self.x[j] - weight * self.term[j];
                }
                self.response_into_term();
                axpy(-1.0, &self.term, &mut self.dx);
            }
            Update::Refinement { length, save } => {
                if save {
                    self.spare.clone_from(&self.dx);
                }
                axpy(-length, &self.term, &mut self.dx);
            }
            Update::Restore => std::mem::swap(&mut self.dx, &mut self.spare),
        }
        Ok(())
    }

    fn sample(&mut self, trace_of: TraceOf, _: Poll<'_>) -> Flow {
        match trace_of {
            TraceOf::X | TraceOf::Inverse | TraceOf::Direction => (),
            TraceOf::ShiftResponse => {
                self.dz.fill(0.0);
                self.dz
                    .iter_mut()
                    .step_by(self.size)
                    .for_each(|dz| *dz = self.unit);
                self.response_into_term();
            }
            TraceOf::Response => self.response_into_term(),
            TraceOf::SecondOrder => self.second_order_into_term(),
        }
        let sampled = match trace_of {
            TraceOf::X => &self.x,
            TraceOf::Inverse => &self.inverse,
            TraceOf::Direction => &self.dx,
            TraceOf::ShiftResponse | TraceOf::Response | TraceOf::SecondOrder => &self.term,
        };
        self.operator
            .sample(&mut self.samples, |row, _| 2.0 * sampled[row]);
        Ok(())
    }

    fn samples(&self) -> &[f64] {
        &self.samples
    }

    fn sums(&self, of_direction: bool) -> Sums {
        let x = if of_direction { &self.dx } else { &self.x };
        Sums {
            with_objective: self
                .data
                .objective()
                .iter()
                .map(|e| e.value * x[e.row as usize])
                .sum(),
            with_slack: dot(x, &self.z),
            with_unit: self.unit * x.iter().step_by(self.size).sum::<f64>(),
        }
    }

    fn steps(
        &mut self,
        limits: [f64; 2],
        _accuracy: f64,
        _exact: &mut ExactStep,
    ) -> Result<[f64; 2], EigenError> {
        let step = |points: &[f64], changes: &[f64], limit: f64| {
            let cones = points
                .chunks_exact(self.size)
                .zip(changes.chunks_exact(self.size));
            cones.fold(limit, |limit, (point, change)| {
                step_within(point, change, limit)
            })
        };
        Ok([
            step(&self.x, &self.dx, limits[0]),
            step(&self.z, &self.dz, limits[1]),
        ])
    }
}
