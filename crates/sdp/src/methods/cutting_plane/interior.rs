//! The strictly feasible point y_in, and the segment from it to a point outside.

use eigencut_linalg::max_abs;

use crate::base::Stop;
use crate::data::Problem;
use crate::numerics::SlackFactor;

/// A step that rounding, or a Ritz value, has made too long is shortened by these factors in turn.
const RETREATS: [f64; 5] = [1.0, 0.95, 0.7, 0.3, 0.03];

pub(super) struct Interior<'a> {
    problem: &'a Problem,
    y: Vec<f64>,
    slack_factor: SlackFactor,
    /// Whether the metric is that of `y`. Testing another point overwrites it.
    is_factored: bool,
}

impl<'a> Interior<'a> {
    pub(super) fn new(problem: &'a Problem, y: Vec<f64>) -> Self {
        Interior {
            problem,
            y,
            slack_factor: SlackFactor::default(),
            is_factored: false,
        }
    }

    pub(super) fn y(&self) -> &[f64] {
        &self.y
    }

    /// The factors of Z(y_in).
    pub(super) fn slack_factor(&mut self) -> Result<&SlackFactor, Stop> {
        self.is_factored = self.is_factored || self.slack_factor.factor(self.problem, &self.y);
        self.is_factored
            .then_some(&self.slack_factor)
            .ok_or(Stop::Stall)
    }

    /// The share of the segment to `target` that is feasible and within the box, given the least
    /// eigenvalue of their pencil.
    pub(super) fn reach(&self, target: &[f64], least: f64, radius: f64) -> f64 {
        let in_cone = 1.0 / (1.0 - least.min(0.0));
        if max_abs(target) <= radius {
            return in_cone;
        }
        let outside = self
            .y
            .iter()
            .zip(target)
            .filter(|(_, to)| to.abs() > radius);
        outside.fold(in_cone, |reach, (from, to)| {
            reach.min((radius.copysign(*to) - from) / (to - from))
        })
    }

    /// The point at this share of the segment to `target`, or a little short of it, at which a
    /// factorisation proves Z definite.
    pub(super) fn probe(&mut self, target: &[f64], share: f64) -> Option<Vec<f64>> {
        self.is_factored = false;
        let along = |retreat: f64| -> Vec<f64> {
            let pairs = self.y.iter().zip(target);
            pairs
                .map(|(from, to)| from + retreat * share * (to - from))
                .collect()
        };
        RETREATS
            .into_iter()
            .map(along)
            .find(|y| self.slack_factor.factor(self.problem, y))
    }

    /// Moves to [`Self::probe`]'s point, if there is one.
    pub(super) fn advance(&mut self, target: &[f64], share: f64) {
        if let Some(y) = self.probe(target, share) {
            (self.y, self.is_factored) = (y, true);
        }
    }
}
