//! How [`Method::Auto`] chooses.
//!
//! The interior-point method is the fastest and the most accurate wherever its matrices are of a
//! moderate size. The spectral bundle wins on a large sparse block with a fixed diagonal, sooner
//! at a loose tolerance, and it is what remains when those matrices do not fit.

use super::admission::Budget;
use crate::base::{Method, Settings};
use crate::data::{Block, Problem};
use crate::numerics::{Mixing, SchurStorage};
use crate::presolve::{Depth, Form, Presolved};

/// The least order at which the spectral bundle is the faster, for tolerances from
/// `LOOSE_TOLERANCE` up and for tighter ones.
const BUNDLE_ORDERS: [usize; 2] = [500, 1500];
const LOOSE_TOLERANCE: f64 = 1e-5;
/// Its products are cheap only if at most this share of the block's entries is nonzero.
const MAX_BUNDLE_DENSITY: f64 = 0.05;
/// The rounds that a method gets when another could follow it, or when it is a second try.
const TURN: usize = 300;
/// Cutting planes are a second try up to this many constraints, where a turn takes seconds.
const MAX_CUT_CONSTRAINTS: usize = 200;
/// After an error within this factor of the tolerance, a slower method would do no better.
pub(crate) const NEAR_MISS: f64 = 100.0;

/// A method to try.
pub(crate) struct Choice {
    pub(crate) method: Method,
    /// Missing for a method that was asked for by name.
    pub(crate) reason: Option<String>,
    /// The iterations after which it counts as stalled.
    pub(crate) turn: Option<usize>,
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
}

/// Whether the only method that takes the problem's cones as they are does not fit.
pub(super) fn must_leave_conic_form(presolved: &Presolved, budget: &Budget) -> bool {
    presolved.problem.has_vector_cones() && !budget.fits(Method::InteriorPoint, presolved)
}

/// The methods to try in turn, best first. There is at least one.
pub(super) fn plan(
    original: &Problem,
    presolved: &Presolved,
    settings: &Settings,
    budget: &Budget,
) -> Vec<Choice> {
    let problem = &presolved.problem;
    let fits = |method: Method| budget.fits(method, presolved);
    if !fits(Method::InteriorPoint) {
        let needed = budget.needed(Method::InteriorPoint, presolved);
        if needed <= budget.needed(Method::SpectralBundle, presolved) {
            let reason = "it does not fit, but the spectral bundle would need more";
            return vec![Choice::because(Method::InteriorPoint, reason)];
        }
        let megabytes = needed / 1e6;
        let reason = format!("the interior-point method would need {megabytes:.0} MB");
        return vec![Choice::because(Method::SpectralBundle, reason)];
    }
    if !problem.has_vector_cones()
        && suits_bundle(problem, settings.tolerance)
        && fits(Method::SpectralBundle)
    {
        let first = Choice::because(
            Method::SpectralBundle,
            "a large sparse block has a fixed diagonal",
        );
        let second = Choice::because(Method::InteriorPoint, "the spectral bundle stalled");
        return vec![
            Choice {
                turn: Some(TURN),
                ..first
            },
            second,
        ];
    }
    let sparsified = presolved.sparsified();
    let reason = match sparsified.layout.storage {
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
        is_strong: is_strong || problem.b.len() <= MAX_CUT_CONSTRAINTS,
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
    if problem.b.len() <= MAX_CUT_CONSTRAINTS && fits(Method::CuttingPlane) {
        let second = Choice::because(Method::CuttingPlane, "the interior-point method stalled");
        plan.push(Choice {
            turn: Some(TURN),
            is_strong: false,
            ..second
        });
    }
    plan
}

fn suits_bundle(problem: &Problem, tolerance: f64) -> bool {
    let least_order = BUNDLE_ORDERS[usize::from(tolerance < LOOSE_TOLERANCE)];
    let dense = problem.data.iter().filter(|data| match data.shape {
        Block::Dense(_) => true,
        Block::Diagonal(_) | Block::Vector(_) => false,
    });
    dense.max_by_key(|data| data.order()).is_some_and(|data| {
        let order = data.order();
        order >= least_order
            && 2.0 * data.pattern().len() as f64 <= MAX_BUNDLE_DENSITY * (order as f64).powi(2)
            && Mixing::new(problem).is_some()
    })
}
