//! The keywords of a conic solve. The library checks their ranges when it solves.

use std::num::NonZeroUsize;

use eigencut_sdp::{Derivatives, HessianRepair, LineSearch, Method, Settings};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::keywords::{self, Keyword, Value};

/// More threads than any machine has cores are a slip, and each reserves a stack.
const MAX_THREADS: usize = 1024;

/// The library's settings, and the size of the pool that they are to run in.
pub(crate) struct Options {
    pub(crate) settings: Settings,
    pub(crate) threads: Option<NonZeroUsize>,
}

impl Options {
    pub(crate) fn read(keywords: &Bound<'_, PyDict>, has_integers: bool) -> PyResult<Self> {
        let defaults = Options {
            settings: Settings::default().integer(has_integers),
            threads: None,
        };
        keywords::apply(defaults, KEYWORDS, keywords)
    }

    fn with<T>(self, set: fn(Settings, T) -> Settings, value: PyResult<T>) -> PyResult<Self> {
        Ok(Options {
            settings: set(self.settings, value?),
            ..self
        })
    }

    fn with_threads(self, value: &Value<'_>) -> PyResult<Self> {
        match NonZeroUsize::new(value.count()?).filter(|count| count.get() <= MAX_THREADS) {
            None => Err(value.out_of_range(&format!("from 1 to {MAX_THREADS}"))),
            threads => Ok(Options { threads, ..self }),
        }
    }
}

fn method(value: &Value<'_>) -> PyResult<Method> {
    let all = [Method::ALL, &[Method::BranchAndCut]].concat();
    value.choice(&all, Method::name)
}

#[rustfmt::skip]
const KEYWORDS: &[Keyword<Options>] = &[
    ("method", |o, v| o.with(Settings::method, method(v))),
    ("tolerance", |o, v| o.with(Settings::tolerance, v.number())),
    ("integer", |o, v| o.with(Settings::integer, v.flag())),
    ("time_limit", |o, v| o.with(Settings::time_limit, v.seconds())),
    ("max_iterations", |o, v| o.with(Settings::max_iterations, v.count())),
    ("node_limit", |o, v| o.with(Settings::node_limit, v.count())),
    ("stop_above", |o, v| o.with(Settings::stop_above, v.number())),
    ("stop_below", |o, v| o.with(Settings::stop_below, v.number())),
    ("memory_limit", |o, v| o.with(Settings::memory_limit, v.amount().map(|bytes| bytes as u64))),
    ("threads", Options::with_threads),
    ("presolve", |o, v| o.with(Settings::presolve, v.flag())),
    ("reduce_rank", |o, v| o.with(Settings::reduce_rank, v.flag())),
    ("cuts_per_block", |o, v| o.with(Settings::cuts_per_block, v.count())),
    ("objective_floor", |o, v| o.with(Settings::objective_floor, v.number())),
    ("recentring", |o, v| o.with(Settings::recentring, v.flag())),
    ("trace_bound", |o, v| o.with(Settings::trace_bound, v.number())),
    ("primal_ascent", |o, v| o.with(Settings::primal_ascent, v.flag())),
    ("max_cut_rank", |o, v| o.with(Settings::max_cut_rank, v.count())),
    ("line_search", |o, v| o.with(Settings::line_search, v.choice(LineSearch::ALL, LineSearch::name))),
    ("hessian_repair", |o, v| o.with(Settings::hessian_repair, v.choice(HessianRepair::ALL, HessianRepair::name))),
    ("derivatives", |o, v| o.with(Settings::derivatives, v.choice(Derivatives::ALL, Derivatives::name))),
    ("cut_weight", |o, v| o.with(Settings::cut_weight, v.number())),
];

/// Refuses unknown keywords and values of the wrong kind, ahead of a solve.
#[pyfunction]
pub(crate) fn check_settings(keywords: &Bound<'_, PyDict>) -> PyResult<()> {
    Options::read(keywords, false).map(drop)
}
