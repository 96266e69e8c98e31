//! What a solve returns.

use std::sync::Arc;
use std::time::Duration;

use crate::base::{Method, Status};
use crate::check::Measures;
use crate::data::{Point, PrimalMatrix};

/// The wall time that a solve spent on one kind of work.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Phase {
    /// A label for people; the set of labels is not fixed.
    pub name: &'static str,
    /// The total time.
    pub time: Duration,
}

/// The result of a solve. Every figure was measured on the original data.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// How the solve ended.
    pub status: Status,
    /// The method that found the point; never [`Method::Auto`].
    pub method: Method,
    /// The iterations of all methods that ran.
    pub iterations: usize,
    /// The wall time.
    pub time: Duration,
    /// The best point found, or the certificate of infeasibility.
    pub point: Point,
    /// The objectives and errors of the point. All are missing for a certificate.
    pub measures: Measures,
    /// A number that the primal optimum reaches, in exact arithmetic on the data as they were given.
    pub lower_bound: Option<f64>,
    /// A number that the dual optimum, and so the primal one, does not exceed, in the same sense.
    pub upper_bound: Option<f64>,
    /// With [`Settings::integer`](crate::Settings::integer): the bound of the search, which no integer point
    /// beats. It is good to the tolerances, and is no theorem.
    pub best_bound: Option<f64>,
    /// With the same setting: the nodes that were solved.
    pub nodes: Option<usize>,
    /// Whether the status is a theorem: two bounds that close to the tolerance, a bound beyond the
    /// value that was asked about, or a certificate that holds exactly.
    pub verified: bool,
    /// Why the status is no better, or is not verified, as a sentence for people.
    pub reason: Option<String>,
    /// Where the time went.
    pub phases: Vec<Phase>,
    pub(crate) lower_point: Option<Arc<PrimalMatrix>>,
    pub(crate) upper_point: Option<Vec<f64>>,
}

impl Solution {
    /// The X that proves [`lower_bound`](Self::lower_bound). It meets its equations to rounding, and
    /// is so far inside the cone that an exactly feasible matrix lies next to it.
    pub fn lower_bound_point(&self) -> Option<&PrimalMatrix> {
        self.lower_point.as_deref()
    }

    /// The y that proves [`upper_bound`](Self::upper_bound). It is exactly feasible, or, where two
    /// inequalities make an equality, meets that to rounding and has an exactly feasible y next to it.
    pub fn upper_bound_point(&self) -> Option<&[f64]> {
        self.upper_point.as_deref()
    }
}
