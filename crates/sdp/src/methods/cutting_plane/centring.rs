//! Newton steps on the barrier  -log det Z(y) - sum log(R^2 - y_i^2).
//!
//! Recentring holds b'y still. So it improves no bound: it only undoes the drift of y_in towards the
//! boundary, where its steps would jam.

use eigencut_linalg::{axpy, dot};

use crate::base::{Poll, Stop};
use crate::data::Problem;
use crate::ipm::Barrier;
use crate::relax::DikinCoordinates;

/// One eigenvalue of Z that is far too small gives a decrement of only 1, so a centred point
/// must have clearly less.
const CENTRED: f64 = 0.7;
/// The line search lengthens or shortens the step by this factor, at most this many times.
const STRIDE: f64 = 1.6;
const MAX_STRIDES: usize = 30;

pub(super) struct Centring<'a> {
    b: &'a [f64],
    barrier: Barrier<'a>,
}

impl<'a> Centring<'a> {
    pub(super) fn new(problem: &'a Problem) -> Self {
        Centring {
            b: &problem.b,
            barrier: Barrier::new(problem),
        }
    }

    /// The point after at most `most` steps towards the centre of the level set through `y`.
    pub(super) fn centre(
        &mut self,
        y: &[f64],
        radius: f64,
        most: usize,
        poll: Poll<'_>,
    ) -> Result<Vec<f64>, Stop> {
        let mut y = y.to_vec();
        for _ in 0..most {
            if self.step(&mut y, radius, None, poll)? < CENTRED {
                break;
            }
        }
        Ok(y)
    }

    /// One step, with `cost` times b'y added to the barrier, or else within the level set. Returns
    /// the decrement before it, or 0 if rounding allows no step.
    pub(super) fn step(
        &mut self,
        y: &mut [f64],
        radius: f64,
        cost: Option<f64>,
        poll: Poll<'_>,
    ) -> Result<f64, Stop> {
        poll()?;
        let (b, start) = (self.b, self.value(y, radius));
        poll()?;
        if !start.is_finite()
            || !self
                .barrier
                .factor_hessian(&box_curvatures(y, radius), poll)?
        {
            return Ok(0.0);
        }
        let slopes = self.barrier.gradient().into_iter().zip(&*y);
        let mut descent: Vec<f64> = slopes
            .map(|(slope, y)| 1.0 / (radius + y) - 1.0 / (radius - y) - slope)
            .collect();
        axpy(-cost.unwrap_or(0.0), b, &mut descent);
        let mut direction = self.barrier.solve(&descent);
        if cost.is_none() {
            let across = self.barrier.solve(b);
            let share = dot(b, &direction) / dot(b, &across).max(f64::MIN_POSITIVE);
            axpy(-share, &across, &mut direction);
        }
        let slope = cost.unwrap_or(0.0) * dot(b, &direction);
        let length = search_line(|length| {
            poll()?;
            let mut trial = y.to_vec();
            axpy(length, &direction, &mut trial);
            Ok(self.value(&trial, radius) - start + length * slope)
        })?;
        Ok(length.map_or(0.0, |length| {
            axpy(length, &direction, y);
            dot(&descent, &direction).max(0.0).sqrt()
        }))
    }

    /// The coordinates in which the Hessian at `y` is the identity.
    pub(super) fn coordinates(
        &mut self,
        y: &[f64],
        radius: f64,
        poll: Poll<'_>,
    ) -> Result<Option<DikinCoordinates>, Stop> {
        if !self.value(y, radius).is_finite() {
            return Ok(None);
        }
        let mut hessian = self.barrier.hessian(poll)?;
        for (i, curvature) in box_curvatures(y, radius).into_iter().enumerate() {
            hessian[(i, i)] += curvature;
        }
        Ok(DikinCoordinates::new(y.to_vec(), hessian))
    }

    /// Infinite outside. It leaves the barrier's derivatives at `y`.
    fn value(&mut self, y: &[f64], radius: f64) -> f64 {
        let walls: f64 = y.iter().map(|y| -(-(y / radius).powi(2)).ln_1p()).sum();
        let cone = walls
            .is_finite()
            .then(|| self.barrier.move_to(y, 0.0))
            .flatten();
        cone.map_or(f64::INFINITY, |cone| cone + walls)
    }
}

/// The power of the stride at which a convex `change` is least, if it is negative there. A
/// factorisation for each trial is far cheaper than the eigenvalues that an exact search needs.
fn search_line(mut change: impl FnMut(f64) -> Result<f64, Stop>) -> Result<Option<f64>, Stop> {
    let (mut length, mut best) = (1.0, change(1.0)?);
    for factor in [STRIDE, 1.0 / STRIDE] {
        let is_open = if factor > 1.0 {
            best < 0.0
        } else {
            length == 1.0
        };
        for _ in (0..MAX_STRIDES).take_while(|_| is_open) {
            let next = change(length * factor)?;
            if next >= best && best < 0.0 {
                break;
            }
            (length, best) = (length * factor, next);
        }
    }
    Ok((best < 0.0).then_some(length))
}

fn box_curvatures(y: &[f64], radius: f64) -> Vec<f64> {
    y.iter()
        .map(|y| (radius - y).powi(-2) + (radius + y).powi(-2))
        .collect()
}
