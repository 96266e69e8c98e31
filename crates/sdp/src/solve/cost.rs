//! What each method is expected to cost, in operations at the speed of a large matrix product.
//!
//! The figures come from the sizes of the problem alone, so no choice depends on the clock.

use super::admission::Budget;
use crate::base::{Method, Poll, memory};
use crate::methods;
use crate::numerics::dense_schur_work;
use crate::presolve::{Presolved, Sparsified};

/// The iterations of the interior-point method, which hardly depend on the problem.
const ITERATIONS: f64 = 20.0;
/// It is the most accurate method and the one that nearly always succeeds. So another goes first only
/// for a turn of this share of its work, and only if that is expected to be enough.
const TURN_SHARE: f64 = 0.3;
/// Below this work, some hundredths of a second, there is nothing to gain from another.
const NEGLIGIBLE_WORK: f64 = 3e9;

pub(super) struct Costs {
    /// The work of the interior-point method, if it fits in memory.
    pub(super) interior_point: Option<f64>,
    /// The methods that fit and deserve a turn before it, the cheapest first, with the work of a solve
    /// that goes well.
    pub(super) cheaper: Vec<(Method, f64)>,
}

impl Costs {
    pub(super) fn of(
        presolved: &Presolved,
        tolerance: f64,
        budget: &Budget,
        poll: Poll<'_>,
    ) -> Self {
        let problem = &presolved.problem;
        let expected =
            |&method: &Method| Some((method, methods::expected_work(method, problem, tolerance)?));
        let mut others: Vec<_> = Method::ALL.iter().filter_map(expected).collect();
        others.sort_by(|a, b| a.1.total_cmp(&b.1));
        let cheaper_than = |work: Option<f64>| -> Vec<_> {
            let turn = work.map_or(f64::INFINITY, |work| TURN_SHARE * work);
            let is_worthwhile = work.is_none_or(|work| work > NEGLIGIBLE_WORK);
            let deserves = |&(method, work): &(Method, f64)| {
                is_worthwhile && work <= turn && budget.fits(method, presolved)
            };
            others.iter().copied().filter(deserves).collect()
        };
        // A bound spares the analysis of a system that could be huge, and may never be needed.
        let order = Sparsified::least_dense_order(problem);
        let least = (memory::of_numbers((order as f64).powi(2)) <= budget.available)
            .then(|| ITERATIONS * dense_schur_work(order));
        let cheaper = cheaper_than(least);
        if !cheaper.is_empty() {
            return Costs {
                interior_point: least,
                cheaper,
            };
        }
        let work = ITERATIONS * presolved.sparsify(poll).packed_work(problem);
        let interior_point = budget
            .fits(Method::InteriorPoint, presolved)
            .then_some(work);
        Costs {
            cheaper: cheaper_than(interior_point),
            interior_point,
        }
    }

    /// The operations that the cheaper methods may take between them; without limit if nothing else fits.
    pub(super) fn turn(&self) -> Option<f64> {
        self.interior_point.map(|work| TURN_SHARE * work)
    }
}
