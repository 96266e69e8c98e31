//! The panels that follow a solve from iteration to iteration.

use eigencut_sdp::Progress;

use super::chart::{Axis, BLACK, BLUE, Chart, DOT, Place, RED, Scale, THICK};
use crate::problem::Notation;

/// A curve with at most this many points shows each as a dot.
const MAX_DOTS: usize = 60;
/// Errors below this are rounding, and are drawn at it.
const MIN_ERROR: f64 = 1e-16;
/// Room above and below the objectives, as a share of their range.
const MARGIN: f64 = 0.06;
/// The least such room, relative to their size, so that constant objectives still have an axis.
const MIN_MARGIN: f64 = 1e-4;
/// Room above and below the errors, so that the outer ticks are clear of the frame.
const MARGIN_DECADES: f64 = 0.3;
/// Room after the last iteration, as a share of the axis, so that its dot is whole.
const END_MARGIN: f64 = 0.03;

struct Curve {
    name: String,
    color: &'static str,
    points: Vec<[f64; 2]>,
}

/// How far along a sample is: a search is measured in nodes.
fn position(sample: &Progress) -> f64 {
    sample.nodes.unwrap_or(sample.iteration) as f64
}

fn curve(
    name: String,
    color: &'static str,
    samples: &[Progress],
    value: impl Fn(&Progress) -> Option<f64>,
) -> Curve {
    let point =
        |sample: &Progress| Some([position(sample), value(sample).filter(|v| v.is_finite())?]);
    Curve {
        name,
        color,
        points: samples.iter().filter_map(point).collect(),
    }
}

/// The two objectives, which are the method's lower and upper bound once its points are feasible.
pub(super) fn objectives(place: Place, samples: &[Progress], notation: &Notation) -> String {
    let [primal, dual] = notation.legends.map(str::to_owned);
    let curves = [
        curve(primal, BLUE, samples, |p| p.primal_objective),
        curve(dual, RED, samples, |p| p.dual_objective),
    ];
    // The first values may be off by orders of magnitude, and would flatten all the others.
    let ends = curves.iter().filter_map(|curve| curve.points.last());
    let (end_low, end_high) = span(ends.map(|point| point[1]));
    let reach = 1.0 + end_low.abs().max(end_high.abs());
    let near = values(&curves).filter(|value| (end_low - reach..=end_high + reach).contains(value));
    let (low, high) = span(near);
    let margin = (MARGIN * (high - low)).max(MIN_MARGIN * reach);
    let axis = Axis {
        low: low - margin,
        high: high + margin,
        scale: Scale::Real,
        name: "",
    };
    draw(place, samples, axis, &curves)
}

/// The gap and the infeasibilities, on a logarithmic scale.
pub(super) fn errors(place: Place, samples: &[Progress], notation: &Notation) -> String {
    let [primal, dual] = notation
        .variables
        .map(|name| format!("{name} infeasibility"));
    let decades = |error: Option<f64>| error.map(|error| error.abs().max(MIN_ERROR).log10());
    let curves = [
        curve("gap".to_owned(), BLACK, samples, |p| decades(p.gap())),
        curve(primal, BLUE, samples, |p| decades(p.primal_infeasibility)),
        curve(dual, RED, samples, |p| decades(p.dual_infeasibility)),
    ];
    let (low, high) = span(values(&curves));
    let axis = Axis {
        low: low.floor() - MARGIN_DECADES,
        high: high.ceil() + MARGIN_DECADES,
        scale: Scale::Decades,
        name: "",
    };
    draw(place, samples, axis, &curves)
}

fn values(curves: &[Curve]) -> impl Iterator<Item = f64> {
    curves
        .iter()
        .flat_map(|curve| &curve.points)
        .map(|point| point[1])
}

/// The least and the greatest value, or zeros if there is none.
pub(super) fn span(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let spans = values.map(|value| (value, value));
    spans
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
        .unwrap_or_default()
}

fn draw(place: Place, samples: &[Progress], values: Axis, curves: &[Curve]) -> String {
    let last = samples.last().map_or(1.0, position).max(1.0);
    let is_search = samples.iter().any(|sample| sample.nodes.is_some());
    let iterations = Axis {
        low: 0.0,
        high: (1.0 + END_MARGIN) * last,
        scale: Scale::Count,
        name: if is_search { "nodes" } else { "iteration" },
    };
    let mut chart = Chart::new(place, [iterations, values]);
    for curve in curves.iter().filter(|curve| !curve.points.is_empty()) {
        chart.explain(&curve.name, curve.color);
        chart.line(&curve.points, curve.color, THICK);
        if curve.points.len() <= MAX_DOTS {
            chart.dots(&curve.points, curve.color, DOT);
        }
    }
    chart.finish()
}
