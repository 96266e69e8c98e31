//! How [`Method::Auto`] chooses.
//!
//! The interior-point method is the most accurate, and its [cost](super::cost) is known beforehand.
//! The ADMM and the low-rank method can be far cheaper, but may not converge. So they get a turn that
//! is bounded in counted operations, and hand their point on to each other.

use super::admission::Budget;
use super::cost::Costs;
use crate::base::{Method, Poll, Settings};
use crate::data::Problem;
use crate::methods;
use crate::numerics::SchurStorage;
use crate::presolve::{Depth, Form, Presolved};

/// A short turn is this many times the work of a solve that goes well.
const SHORT_TURN: f64 = 10.0;
/// Up to this many constraints another run costs so little that it follows even a near miss.
const MAX_SMALL_CONSTRAINTS: usize = 200;
/// After an error within this factor of the tolerance, a slower method would do no better.
pub(crate) const NEAR_MISS: f64 = 100.0;

/// A method to try.
pub(crate) struct Choice {
    pub(crate) method: Method,
    /// Missing for a method that was asked for by name.
    pub(crate) reason: Option<String>,
    /// The operations after which it counts as stalled.
    pub(crate) turn: Option<f64>,
    /// Whether it starts from the best point so far. The interior-point method does not: such a point lies
    /// on the boundary of the cones, and can cost it more iterations than its own start.
    pub(crate) takes_over: bool,
    /// Whether it runs even after a near miss.
    pub(crate) is_strong: bool,
    /// How the problem is presolved for it, if not as for the first choice.
    pub(crate) presolve: Option<(Form, Depth)>,
}

impl Choice {
    pub(crate) fn named(method: Method) -> Self {
        Choice {
            method,
            reason: None,
            turn: None,
            takes_over: false,
            is_strong: true,
            presolve: None,
        }
    }

    fn because(method: Method, reason: impl Into<String>) -> Self {
        Choice {
            reason: Some(reason.into()),
            ..Choice::named(method)
        }
    }

    /// With a presolve of its own, unless that for the interior-point method is the same.
    fn in_own_form(self, conic: &Presolved) -> Self {
        let is_same = conic.restatement.is_empty() && !conic.problem.has_vector_cones();
        Choice {
            presolve: (!is_same).then_some((methods::form(self.method), Depth::Full)),
            ..self
        }
    }
}

/// The methods to try in turn, best first. There is at least one. The later ones are planned only
/// when they are reached.
pub(super) fn plan<'a>(
    original: &'a Problem,
    presolved: &'a Presolved,
    settings: &Settings,
    budget: &'a Budget,
    poll: Poll<'a>,
) -> impl Iterator<Item = Choice> + use<'a> {
    let costs = Costs::of(presolved, settings.tolerance, budget, poll);
    let first = cheaper_turns(&costs, presolved);
    let rest = move || {
        let cheapest = costs.cheaper.first().map(|cheaper| cheaper.0);
        if cheapest.is_some() && costs.interior_point.is_none() {
            return Vec::new();
        }
        presolved.sparsify(poll);
        match budget.fits(Method::InteriorPoint, presolved) {
            true => interior_point_runs(original, presolved, cheapest.is_some()),
            false => vec![last_resort(cheapest, presolved, budget)],
        }
    };
    first
        .into_iter()
        .chain(std::iter::once_with(rest).flatten())
}

/// A method that cannot tell beforehand whether it will converge gets a bounded turn. Of two, each
/// gets a short one before the cheaper has the rest. It does not give way before it has spent what its
/// rival is expected to.
fn cheaper_turns(costs: &Costs, presolved: &Presolved) -> Vec<Choice> {
    let choice = |(method, work): (Method, f64), operations: Option<f64>| {
        let rival = match costs.interior_point {
            Some(rival) => format!("would take {rival:.0e} or more"),
            None => "does not fit in memory".to_owned(),
        };
        let reason = format!(
            "it may need only {work:.0e} operations, and the interior-point method {rival}"
        );
        Choice {
            turn: operations,
            takes_over: true,
            ..Choice::because(method, reason).in_own_form(presolved)
        }
    };
    match costs.cheaper[..] {
        [] => Vec::new(),
        [only] => vec![choice(only, costs.turn())],
        [first, second, ..] => {
            let third = costs.turn().map(|turn| turn / 3.0);
            let within = |work: f64| Some(third.map_or(work, |third| third.min(work)));
            let mut turns = vec![
                choice(first, within((SHORT_TURN * first.1).max(second.1))),
                choice(second, within(SHORT_TURN * second.1)),
                choice(first, third),
            ];
            turns.extend(third.is_none().then(|| choice(second, None)));
            turns
        }
    }
}

/// What remains where the interior-point method does not fit: the `cheapest` method that does, or else
/// the one that comes nearest.
fn last_resort(cheapest: Option<Method>, presolved: &Presolved, budget: &Budget) -> Choice {
    let needed = |method: &Method| budget.needed(*method, presolved);
    let general = [
        Method::InteriorPoint,
        Method::LowRank,
        Method::SpectralBundle,
    ];
    let fitting = cheapest.or(general
        .into_iter()
        .find(|&method| budget.fits(method, presolved)));
    let Some(method) = fitting else {
        let nearest = general
            .into_iter()
            .min_by(|a, b| needed(a).total_cmp(&needed(b)));
        let method = nearest.unwrap_or(Method::InteriorPoint);
        return Choice::because(method, "it does not fit, but the others would need more");
    };
    let megabytes = needed(&Method::InteriorPoint) / 1e6;
    let reason = format!("the interior-point method would need {megabytes:.0} MB");
    Choice::because(method, reason).in_own_form(presolved)
}

/// The interior-point method, and what may help if it stalls.
fn interior_point_runs(original: &Problem, presolved: &Presolved, is_second: bool) -> Vec<Choice> {
    let problem = &presolved.problem;
    let sparsified = presolved.sparsified();
    let reason = match sparsified.layout.storage {
        _ if is_second => "the cheaper method did not converge",
        _ if sparsified.cliques().next().is_some() => {
            "a large sparse block decomposes into small cliques"
        }
        SchurStorage::Sparse(_) => "its Schur matrix is sparse",
        SchurStorage::Dense | SchurStorage::Oversized => {
            "it fits in memory, and is the fastest at this size"
        }
    };
    let mut plan = vec![Choice::because(Method::InteriorPoint, reason)];
    // A large problem with a sparse system has nothing to gain from another form after a near miss.
    let again = |reason, presolve, is_strong: bool| Choice {
        presolve: Some(presolve),
        is_strong: is_strong || problem.b.len() <= MAX_SMALL_CONSTRAINTS,
        ..Choice::because(Method::InteriorPoint, reason)
    };
    let is_on_face = presolved.rows_off_face() > 0;
    // With vector cones that try would be the same as the next.
    let is_own_try = !(is_on_face && original.has_vector_cones());
    if is_own_try && !presolved.restatement.is_empty() {
        // A proof may need exact zeros that the restatement has rounded.
        let as_stated = match original.has_vector_cones() {
            true => (Form::Conic, Depth::Structure),
            false => (Form::Semidefinite, Depth::Full),
        };
        plan.push(again(
            "it stalled, so now on the problem as it was stated",
            as_stated,
            false,
        ));
    }
    if is_on_face {
        // Off the face, Z may need a multiplier so large that rounding spoils the gap.
        let reason = "it stalled, so now without facial reduction";
        plan.push(again(
            reason,
            (Form::Conic, Depth::Structure),
            sparsified.layout.is_dense(),
        ));
    }
    plan
}
