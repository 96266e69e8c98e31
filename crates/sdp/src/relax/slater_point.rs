//! A Slater point y_in, at which Z is definite, and the segment from it to a point outside.
//!
//! If w is the least eigenvalue of the pencil Z(y) v = w Z(y_in) v, the segment to y leaves the
//! cone at the share 1 / (1 - w) of its length.

use crate::base::{Halt, Poll, Stop};
use crate::data::Problem;
use crate::numerics::SlackFactor;

pub(crate) struct SlaterPoint<'a> {
    problem: &'a Problem,
    y: Vec<f64>,
    factor: SlackFactor,
    /// Whether the factor is that of `y`. Testing another point overwrites it.
    is_factored: bool,
}

impl<'a> SlaterPoint<'a> {
    pub(crate) fn new(problem: &'a Problem, y: Vec<f64>) -> Self {
        SlaterPoint {
            problem,
            y,
            factor: SlackFactor::default(),
            is_factored: false,
        }
    }

    pub(crate) fn y(&self) -> &[f64] {
        &self.y
    }

    /// The factors of Z(y_in).
    pub(crate) fn slack_factor(&mut self, poll: Poll<'_>) -> Result<&SlackFactor, Stop> {
        self.is_factored = self.is_factored || self.factor.factor(self.problem, &self.y, poll)?;
        self.is_factored
            .then_some(&self.factor)
            .ok_or(SlackFactor::INDEFINITE.into())
    }

    /// The share of the segment to `target` that is feasible and within a box of this radius, given
    /// the least eigenvalue of their pencil.
    pub(crate) fn reach(&self, target: &[f64], least: f64, radius: f64) -> f64 {
        self.exit(target, least, radius).min(1.0)
    }

    /// The same for the ray through `target`.
    pub(crate) fn exit(&self, target: &[f64], least: f64, radius: f64) -> f64 {
        let in_cone = 1.0 / (1.0 - least.min(1.0));
        let ends = self.y.iter().zip(target).filter(|(from, to)| from != to);
        ends.fold(in_cone, |exit, (from, to)| {
            exit.min((radius.copysign(to - from) - from) / (to - from))
        })
    }

    /// The first of these shares of the segment to `target` at which a factorisation finds Z definite,
    /// and the point there.
    pub(super) fn probe(
        &mut self,
        target: &[f64],
        shares: impl Iterator<Item = f64>,
        poll: Poll<'_>,
    ) -> Result<Option<(f64, Vec<f64>)>, Halt> {
        for share in shares {
            let y = between(&self.y, target, share);
            self.is_factored = false;
            if self.factor.factor(self.problem, &y, poll)? {
                return Ok(Some((share, y)));
            }
        }
        Ok(None)
    }

    /// Moves to [`Self::probe`]'s point, if there is one, and returns the share that it has moved.
    pub(crate) fn advance(
        &mut self,
        target: &[f64],
        shares: impl Iterator<Item = f64>,
        poll: Poll<'_>,
    ) -> Result<f64, Halt> {
        let Some((share, y)) = self.probe(target, shares, poll)? else {
            return Ok(0.0);
        };
        (self.y, self.is_factored) = (y, true);
        Ok(share)
    }
}

/// The point at `share` of the way from one to the other.
pub(crate) fn between(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    // Measured from the far end, so that a share near 1 keeps the digits of that end.
    let pairs = from.iter().zip(to);
    pairs
        .map(|(from, to)| to + (1.0 - share) * (from - to))
        .collect()
}
