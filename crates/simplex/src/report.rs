//! Turns the engine's outcome back into the caller's units and sense.

use eigencut_linalg::dot;

use crate::engine::{Outcome, Vertex};
use crate::exact::add_down;
use crate::model::Model;
use crate::verify::Verdict;
use crate::{Sense, Solution, Status};

pub(crate) fn report(
    model: &Model,
    vertex: &Vertex,
    outcome: Outcome,
    verdict: Verdict,
    sense: Sense,
    constant: f64,
) -> Solution {
    let columns = model.columns();
    // Adding zero turns -0 into 0.
    let primal = |scaled: &[f64]| -> Vec<f64> {
        scaled
            .iter()
            .zip(&model.unit)
            .map(|(x, unit)| x * unit + 0.0)
            .collect()
    };
    let dual = |scaled: &[f64], sign: f64| -> Vec<f64> {
        scaled
            .iter()
            .zip(&model.unit)
            .map(|(d, unit)| sign * d / unit + 0.0)
            .collect()
    };
    let mut values = primal(vertex.values());
    let mut reduced_costs = dual(&outcome.duals, sense.sign());
    let ray = |status| outcome.ray.as_deref().filter(|_| outcome.status == status);
    Solution {
        status: verdict.status,
        reason: verdict.reason,
        objective: sense.sign() * dot(&model.cost, &vertex.values()[..columns]) + constant,
        dual_bound: verdict
            .lower_bound
            .map(|bound| sense.sign() * add_down(bound, sense.sign() * constant) + 0.0),
        dual_objective: outcome
            .dual_objective
            .map(|bound| sense.sign() * bound + constant),
        iterations: outcome.iterations,
        row_activities: values.split_off(columns),
        values,
        row_duals: reduced_costs.split_off(columns),
        reduced_costs,
        basis: vertex.basis(columns),
        farkas_ray: ray(Status::Infeasible).map(|ray| dual(ray, 1.0).split_off(columns)),
        unbounded_direction: ray(Status::Unbounded).map(|ray| primal(&ray[..columns])),
    }
}
