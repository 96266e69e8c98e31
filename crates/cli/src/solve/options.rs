//! The options of `eigencut solve` that become [`Settings`].

use std::str::FromStr;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use eigencut_sdp::{Derivatives, HessianRepair, LineSearch, Method, Settings, SolveError};

use crate::values;

const LIMITS: &str = "Limits";
const TUNING: &str = "Options of the methods";

/// Reads one of the library's choices by its name.
fn named<T>(all: &[T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T> + use<T>
where
    T: Copy + FromStr<Err = SolveError> + Send + Sync + 'static,
{
    let names = all.iter().copied().map(name);
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The algorithm
    #[arg(long, value_name = "M", default_value = "auto", value_parser = named(&[Method::ALL, &[Method::BranchAndCut]].concat(), Method::name))]
    pub(super) method: Method,
    /// Honour integer variables, by branch and cut; a continuous --method then solves every node
    #[arg(long)]
    integer: bool,
    /// The largest DIMACS error of an optimal point
    #[arg(
        long,
        value_name = "T",
        default_value = "1e-7", value_parser = values::tolerance,
        allow_hyphen_values = true
    )]
    tol: f64,

    /// Stop after this much wall time, with the best point so far
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds, allow_hyphen_values = true, help_heading = LIMITS)]
    time_limit: Option<Duration>,
    /// Stop after this many iterations
    #[arg(long, value_name = "N", help_heading = LIMITS)]
    max_iterations: Option<usize>,
    /// Stop branch and cut after this many nodes
    #[arg(long, value_name = "N", help_heading = LIMITS)]
    pub(super) node_limit: Option<usize>,
    /// Stop once a lower bound proves that the optimum is above V
    #[arg(long, value_name = "V", allow_hyphen_values = true, help_heading = LIMITS)]
    stop_above: Option<f64>,
    /// Stop once an upper bound proves that the optimum is below V
    #[arg(long, value_name = "V", allow_hyphen_values = true, help_heading = LIMITS)]
    stop_below: Option<f64>,
    /// Refuse a method that needs more, as in 500M or 4G [default: the free memory]
    #[arg(long, value_name = "SIZE", value_parser = values::bytes, help_heading = LIMITS)]
    memory_limit: Option<u64>,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = values::threads(), help_heading = LIMITS)]
    threads: Option<u16>,

    /// Solve the problem as it stands, neither simplified nor scaled
    #[arg(long, help_heading = TUNING)]
    no_presolve: bool,
    /// Move X to an extreme point, of low rank, after any method
    #[arg(long, help_heading = TUNING)]
    pub(super) reduce_rank: bool,
    /// LP cuts, bundles, active-set: the most eigenvectors a round takes from one block [classic: 10]
    #[arg(long, value_name = "N", help_heading = TUNING)]
    pub(super) cuts_per_block: Option<usize>,
    /// classic: the bound b'y >= V that keeps the first LP bounded [default: -1000]
    #[arg(long, value_name = "V", allow_hyphen_values = true, help_heading = TUNING)]
    pub(super) objective_floor: Option<f64>,
    /// cutting-plane: no Newton steps after the first interior point, so that only cuts guide it
    #[arg(long, help_heading = TUNING)]
    pub(super) no_recentring: bool,
    /// Bundle methods: the first bound on tr X, where the constraints do not fix it
    #[arg(long, value_name = "V", allow_hyphen_values = true, help_heading = TUNING)]
    pub(super) trace_bound: Option<f64>,
    /// Bundle methods: no coordinate ascent on X, which does most of the work on a fixed diagonal
    #[arg(long, help_heading = TUNING)]
    pub(super) no_primal_ascent: bool,
    /// block-cuts: the largest rank of a cut [default: sqrt(2m)]
    #[arg(long, value_name = "N", help_heading = TUNING)]
    pub(super) max_cut_rank: Option<usize>,
    /// analytic-center: how long each Newton step is [default: exact]
    #[arg(long, value_name = "HOW", value_parser = named(LineSearch::ALL, LineSearch::name), help_heading = TUNING)]
    pub(super) line_search: Option<LineSearch>,
    /// analytic-center: what to do with an indefinite Hessian [default: shift]
    #[arg(long, value_name = "HOW", value_parser = named(HessianRepair::ALL, HessianRepair::name), help_heading = TUNING)]
    pub(super) hessian_repair: Option<HessianRepair>,
    /// analytic-center: how the barrier is differentiated [default: inverse]
    #[arg(long, value_name = "HOW", value_parser = named(Derivatives::ALL, Derivatives::name), help_heading = TUNING)]
    pub(super) derivatives: Option<Derivatives>,
    /// analytic-center: the weight of the objective cut [default: half the order of Z, at least 7]
    #[arg(long, value_name = "W", allow_hyphen_values = true, help_heading = TUNING)]
    pub(super) cut_weight: Option<f64>,
}

impl Options {
    pub(crate) fn settings(&self) -> Settings {
        Settings::default()
            .method(self.method)
            .integer(self.integer)
            .tolerance(self.tol)
            .presolve(!self.no_presolve)
            .recentring(!self.no_recentring)
            .primal_ascent(!self.no_primal_ascent)
            .reduce_rank(self.reduce_rank)
            .given(self.time_limit, Settings::time_limit)
            .given(self.max_iterations, Settings::max_iterations)
            .given(self.node_limit, Settings::node_limit)
            .given(self.stop_above, Settings::stop_above)
            .given(self.stop_below, Settings::stop_below)
            .given(self.memory_limit, Settings::memory_limit)
            .given(self.threads.map(usize::from), Settings::threads)
            .given(self.cuts_per_block, Settings::cuts_per_block)
            .given(self.objective_floor, Settings::objective_floor)
            .given(self.trace_bound, Settings::trace_bound)
            .given(self.max_cut_rank, Settings::max_cut_rank)
            .given(self.line_search, Settings::line_search)
            .given(self.hessian_repair, Settings::hessian_repair)
            .given(self.derivatives, Settings::derivatives)
            .given(self.cut_weight, Settings::cut_weight)
    }
}

/// Leaves a setting at the library's default unless the user gave it.
pub(crate) trait Given: Sized {
    fn given<T>(self, value: Option<T>, set: fn(Self, T) -> Self) -> Self {
        match value {
            Some(value) => set(self, value),
            None => self,
        }
    }
}

impl Given for Settings {}
