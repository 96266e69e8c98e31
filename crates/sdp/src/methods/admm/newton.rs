//! The augmented Lagrangian method on the dual, with semismooth Newton-CG steps.
//!
//! For a centre x0 and a penalty σ, let x(y) be the projection of w = x0 - σ(A'y - c). Newton's
//! method minimises b'y + |x(y)|² / 2σ, whose gradient is b - Ax(y) and whose Hessian is σAVA', for
//! the derivative V of the projection. Then x(y) becomes the centre. This is the method of Zhao, Sun and
//! Toh, "A Newton-CG augmented Lagrangian method for semidefinite programming". As V lies between 0
//! and I, AA' is the preconditioner.

use eigencut_linalg::{axpy, dot};

use super::cost;
use super::operators::{Iterate, Operators};
use crate::base::{Poll, Stall, Stop};
use crate::numerics::conjugate_gradients;

/// The factor by which σ changes. It starts this far above the ADMM's.
const PENALTY_GROWTH: f64 = 3.0;
/// The centre moves once the primal infeasibility is this share of the dual one.
const INNER_SHARE: f64 = 0.5;
/// σ grows if that took at most this many steps. It falls if the second number did not suffice.
const EASY_STEPS: usize = 3;
const MAX_INNER_STEPS: usize = 20;
/// AVA' is singular where X is degenerate, so a multiple of AA' is added. It is at least this over
/// the square of σ's growth, which is about the least curvature that a small eigenvalue of X gives.
const DAMPING: f64 = 1e-2;
/// It falls by this factor after a full step, and grows by as much as a step was cut.
const DAMPING_DECAY: f64 = 0.3;
/// Conjugate gradients reduce the residual by this factor, in at most so many products.
const FORCING: f64 = 0.1;
const MAX_PRODUCTS: usize = 300;
/// A step may end where the function rises at this share of the rate at which it first fell.
const OVERSHOOT: f64 = 0.5;
/// A step that goes further is cut by at most this factor, at most so many times.
const MIN_CUT: f64 = 0.1;
const MAX_CUTS: usize = 20;

pub(super) struct Newton {
    pub(super) point: Iterate,
    penalty: f64,
    /// The penalty of the ADMM, which weighs z against x.
    balance: f64,
    center: Vec<f64>,
    w: Vec<f64>,
    /// Ax - b.
    residual: Vec<f64>,
    damping: f64,
    /// The steps since the centre last moved.
    inner_steps: usize,
}

impl Newton {
    pub(super) fn new(
        operators: &mut Operators<'_>,
        point: Iterate,
        balance: f64,
    ) -> Result<Self, Stop> {
        let mut newton = Newton {
            center: point.x.clone(),
            w: vec![0.0; point.x.len()],
            residual: vec![0.0; point.y.len()],
            penalty: PENALTY_GROWTH * balance,
            damping: DAMPING,
            inner_steps: 0,
            balance,
            point,
        };
        newton.evaluate(operators)?;
        Ok(newton)
    }

    /// Takes a Newton step, and returns the products with the Hessian that it took.
    pub(super) fn step(
        &mut self,
        operators: &mut Operators<'_>,
        poll: Poll<'_>,
    ) -> Result<usize, Stop> {
        self.move_center_if_due(operators)?;
        let (direction, products) = self.direction(operators, poll)?;
        let length = self.line_search(operators, &direction, poll)?;
        let factor = if length == 1.0 {
            DAMPING_DECAY
        } else {
            length.recip()
        };
        self.damping = (self.damping * factor).clamp(f64::EPSILON, 1.0);
        self.inner_steps += 1;
        Ok(products)
    }

    /// Finds x and z for y.
    fn evaluate(&mut self, operators: &mut Operators<'_>) -> Result<(), Stop> {
        let (Iterate { x, y, z }, penalty) = (&mut self.point, self.penalty);
        operators.slack(y, &mut self.w);
        (self.w.iter_mut().zip(&self.center)).for_each(|(w, center)| *w = center - penalty * *w);
        operators.work += operators.cones.linearize(&self.w, x)?;
        (z.iter_mut().zip(&*x).zip(&self.w)).for_each(|((z, x), w)| *z = (x - w) / penalty);
        operators.residual(x, &mut self.residual);
        operators.count_passes(8);
        Ok(())
    }

    fn move_center_if_due(&mut self, operators: &mut Operators<'_>) -> Result<(), Stop> {
        let moves = self.point.x.iter().zip(&self.center);
        let moved = moves
            .map(|(x, center)| (x - center).powi(2))
            .sum::<f64>()
            .sqrt();
        let (primal, dual) = (
            operators.distance(&self.residual),
            moved * self.balance / self.penalty,
        );
        if primal > INNER_SHARE * dual && self.inner_steps < MAX_INNER_STEPS {
            return Ok(());
        }
        if self.inner_steps <= EASY_STEPS {
            self.penalty *= PENALTY_GROWTH;
        } else if primal > dual {
            self.penalty /= PENALTY_GROWTH;
        }
        self.center.copy_from_slice(&self.point.x);
        self.inner_steps = 0;
        self.evaluate(operators)
    }

    /// σ times the step of y, and the products that it took.
    fn direction(
        &mut self,
        operators: &mut Operators<'_>,
        poll: Poll<'_>,
    ) -> Result<(Vec<f64>, usize), Stop> {
        let damping = self
            .damping
            .max(DAMPING * (self.balance / self.penalty).min(1.0).powi(2));
        let Operators {
            space,
            gram,
            cones,
            work,
            ..
        } = operators;
        let (mut image, mut derivative) = (vec![0.0; space.len()], vec![0.0; space.len()]);
        let (mut direction, mut solving) = (self.residual.clone(), 0.0);
        let apply = |v: &[f64], out: &mut [f64]| {
            space.apply_transposed(v, &mut image);
            derivative.copy_from_slice(&image);
            *work += cones.differentiate(&self.w, &mut derivative);
            axpy(damping, &image, &mut derivative);
            space.apply(&derivative, out);
            *work += 2.0 * cost::of_product(space)
                + cost::PER_NUMBER * (4 * image.len() + 12 * v.len()) as f64;
            poll()
        };
        let precondition = |v: &mut [f64]| solving += gram.solve(space, v);
        let products =
            conjugate_gradients(apply, precondition, &mut direction, FORCING, MAX_PRODUCTS)?;
        *work += solving;
        Ok((direction, products))
    }

    /// The function is convex, so its slopes are enough, and they do not cancel as its values do.
    fn line_search(
        &mut self,
        operators: &mut Operators<'_>,
        direction: &[f64],
        poll: Poll<'_>,
    ) -> Result<f64, Stop> {
        let (first, start) = (dot(&self.residual, direction), self.point.y.clone());
        let mut length = 1.0;
        for _ in (0..MAX_CUTS).filter(|_| first > 0.0 && first.is_finite()) {
            poll()?;
            self.point.y.copy_from_slice(&start);
            axpy(length / self.penalty, direction, &mut self.point.y);
            self.evaluate(operators)?;
            let descent = dot(&self.residual, direction);
            if descent >= -OVERSHOOT * first {
                return Ok(length);
            }
            length *= (first / (first - descent)).max(MIN_CUT);
        }
        Err(Stall::Rounding("a step that descends").into())
    }
}
