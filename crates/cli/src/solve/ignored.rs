//! Warns of options that have no effect on the method that runs.

use eigencut_sdp::Method::{self, *};

use super::Arguments;
use crate::terminal;

const BUNDLES: &[Method] = &[SpectralBundle, PolyhedralBundle];
const TAKE_EIGENVECTORS: &[Method] = &[
    Classic,
    CuttingPlane,
    SpectralBundle,
    PolyhedralBundle,
    ActiveSet,
    SemidefiniteSimplex,
    BranchAndCut,
];
const START_WARM: &[Method] = &[
    CuttingPlane,
    InteriorPoint,
    SpectralBundle,
    PolyhedralBundle,
    BlockCuts,
    ActiveSet,
    SemidefiniteSimplex,
    BranchAndCut,
    LowRank,
    Admm,
];

/// Warns of each option that was given, and that none of `methods` reads.
pub(super) fn warn(arguments: &Arguments, methods: &[Method]) {
    let options = &arguments.options;
    let readers: &[(&str, bool, &[Method])] = &[
        ("node-limit", options.node_limit.is_some(), &[BranchAndCut]),
        ("warm-start", arguments.warm_start.is_some(), START_WARM),
        (
            "cuts-per-block",
            options.cuts_per_block.is_some(),
            TAKE_EIGENVECTORS,
        ),
        (
            "objective-floor",
            options.objective_floor.is_some(),
            &[Classic],
        ),
        ("no-recentring", options.no_recentring, &[CuttingPlane]),
        ("trace-bound", options.trace_bound.is_some(), BUNDLES),
        ("no-primal-ascent", options.no_primal_ascent, BUNDLES),
        ("max-cut-rank", options.max_cut_rank.is_some(), &[BlockCuts]),
        (
            "line-search",
            options.line_search.is_some(),
            &[AnalyticCenter],
        ),
        (
            "hessian-repair",
            options.hessian_repair.is_some(),
            &[AnalyticCenter],
        ),
        (
            "derivatives",
            options.derivatives.is_some(),
            &[AnalyticCenter],
        ),
        (
            "cut-weight",
            options.cut_weight.is_some(),
            &[AnalyticCenter],
        ),
    ];
    let chosen = if options.method == Auto {
        ", which auto chose"
    } else {
        ""
    };
    for &(option, is_given, readers) in readers {
        if is_given && !methods.iter().any(|method| readers.contains(method)) {
            terminal::warn(&format_args!(
                "--{option} is ignored by {}{chosen}; it is for {}",
                listed(methods),
                listed(readers)
            ));
        }
    }
}

/// "a", "a and b", or "a, b and c".
fn listed(methods: &[Method]) -> String {
    let names: Vec<&str> = methods.iter().map(|method| method.name()).collect();
    match &names[..] {
        [others @ .., last] if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
}
