//! Carries figures between a model and the problem that is solved in its place.
//!
//! The problem's optimum v is the model's sign * v + constant. The problem's dual is the model's
//! primal, unless the model was stated as its dual.

use std::mem::swap;

use eigencut_linalg::exact::{add_down, add_up};

use super::{Model, Sense};
use crate::base::{Settings, Status};
use crate::check::Measures;
use crate::run::Progress;

#[derive(Clone, Copy)]
pub(super) struct Terms {
    pub(super) sense: Sense,
    constant: f64,
    /// Whether the model's primal is the problem's dual.
    pub(super) swaps_sides: bool,
}

impl Terms {
    pub(super) fn of(model: &Model) -> Self {
        Terms {
            sense: model.sense(),
            constant: model.constant(),
            swaps_sides: !model.is_stated_as_dual(),
        }
    }

    pub(super) fn value(self, value: f64) -> f64 {
        self.sense.sign() * value + self.constant
    }

    /// The lower and the upper end of the same interval after a multiplication by the sign.
    fn signed(self, [lower, upper]: [Option<f64>; 2]) -> [Option<f64>; 2] {
        match self.sense {
            Sense::Minimize => [lower, upper],
            Sense::Maximize => [upper, lower].map(|end| end.map(|value| -value)),
        }
    }

    /// The model's lower and upper bound, from the problem's.
    pub(super) fn bounds(self, bounds: [Option<f64>; 2]) -> [Option<f64>; 2] {
        let [lower, upper] = self.signed(bounds);
        [
            lower.map(|bound| add_down(bound, self.constant)),
            upper.map(|bound| add_up(bound, self.constant)),
        ]
        .map(|bound| bound.filter(|bound| bound.is_finite()))
    }

    /// The problem's settings, from the model's valid ones.
    pub(super) fn settings(self, settings: &Settings) -> Settings {
        let (mut above, mut below) = (settings.stop_above, settings.stop_below);
        if self.constant != 0.0 {
            // A bound must still be beyond the value after it is rounded outwards.
            above = above.map(|value| add_up(value.next_up(), -self.constant));
            below = below.map(|value| add_down(value.next_down(), -self.constant));
        }
        let values = self.signed([above, below]);
        let [stop_above, stop_below] = values.map(|value| value.filter(|value| value.is_finite()));
        Settings {
            stop_above,
            stop_below,
            objective_constant: self.sense.sign() * self.constant,
            ..settings.clone()
        }
    }

    pub(super) fn status(self, status: Status) -> Status {
        match (status, self.sense) {
            (Status::PrimalInfeasible, _) if self.swaps_sides => Status::DualInfeasible,
            (Status::DualInfeasible, _) if self.swaps_sides => Status::PrimalInfeasible,
            (Status::ProvenAbove, Sense::Maximize) => Status::ProvenBelow,
            (Status::ProvenBelow, Sense::Maximize) => Status::ProvenAbove,
            _ => status,
        }
    }

    fn sides(self, primal: &mut Option<f64>, dual: &mut Option<f64>) {
        if self.swaps_sides {
            swap(primal, dual);
        }
    }

    fn objectives(self, primal: &mut Option<f64>, dual: &mut Option<f64>) {
        self.sides(primal, dual);
        for value in primal.iter_mut().chain(dual) {
            *value = self.value(*value);
        }
    }

    pub(super) fn measures(self, mut measures: Measures) -> Measures {
        self.objectives(&mut measures.primal_objective, &mut measures.dual_objective);
        [measures.lower_bound, measures.upper_bound] =
            self.bounds([measures.lower_bound, measures.upper_bound]);
        measures
    }

    pub(super) fn progress(self, progress: &Progress) -> Progress {
        let mut own = progress.clone();
        self.objectives(&mut own.primal_objective, &mut own.dual_objective);
        self.sides(&mut own.primal_infeasibility, &mut own.dual_infeasibility);
        self.sides(&mut own.primal_step, &mut own.dual_step);
        own
    }
}
