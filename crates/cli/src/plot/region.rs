//! The plane of y for a problem with two constraints, as in Young's figures 3.1 to 3.4: the feasible
//! region, the cuts that close in on it, and the iterates.

use eigencut_sdp::model::feasible_outline;
use eigencut_sdp::{HalfSpace, Problem, Solution, Status};

use super::History;
use super::chart::{Axis, BLACK, BLUE, Chart, GREEN, LARGE_DOT, Place, RED, Scale, THIN};
use super::convergence::span;

/// The window holds the iterates within this many times 1 + |y| of the last: the first may sit on
/// an artificial bound, far away.
const REACH: f64 = 2.0;
/// The window's side over the spread of those iterates, which leaves room to see the region.
const ZOOM_OUT: f64 = 1.4;
/// The least side over 1 + |y|, for iterates that hardly move.
const MIN_WINDOW: f64 = 0.2;
/// The radius of an iterate, in pixels: it must stand out among the cuts.
const ITERATE_DOT: f64 = 3.0;
/// An iterate is numbered only if it is this many pixels from those that are.
const TAG_DISTANCE: f64 = 14.0;

pub(super) fn draw(
    place: Place,
    history: &History,
    problem: &Problem,
    solution: &Solution,
) -> String {
    let path: Vec<[f64; 2]> = history.iterates.iter().map(|&(_, y)| y).collect();
    // The y of a certificate is a direction, and not a place.
    let y = solution
        .point
        .y()
        .filter(|_| solution.status != Status::PrimalInfeasible);
    let result = y.map(|y| [y[0], y[1]]);
    let axes = window(&path, result.or(path.first().copied()).unwrap_or_default());
    let mut chart = Chart::new(place, axes);

    match feasible_outline(
        problem,
        axes.map(|axis| axis.low),
        axes.map(|axis| axis.high),
    ) {
        Ok(outline) => {
            chart.explain(
                if outline.is_empty() {
                    "no feasible y here"
                } else {
                    "feasible y"
                },
                GREEN,
            );
            chart.area(&outline, GREEN);
        }
        Err(_) => chart.explain("region not drawn", GREEN),
    }
    if !history.cuts.is_empty() {
        chart.explain("cuts", BLUE);
        for cut in &history.cuts {
            chart.line(&boundary(cut, axes), BLUE, THIN);
        }
    }
    chart.explain("iterates", BLACK);
    chart.line(&path, BLACK, THIN);
    chart.dots(&path, BLACK, ITERATE_DOT);
    number_iterates(&mut chart, &history.iterates);
    if let Some(result) = result {
        chart.explain(
            if solution.status == Status::Optimal {
                "optimum"
            } else {
                "result"
            },
            RED,
        );
        chart.dots(&[result], RED, LARGE_DOT);
    }
    chart.finish()
}

/// A square round `focus` and the iterates near it.
fn window(path: &[[f64; 2]], focus: [f64; 2]) -> [Axis; 2] {
    let size = 1.0 + focus[0].hypot(focus[1]);
    let is_near = |y: &&[f64; 2]| (y[0] - focus[0]).hypot(y[1] - focus[1]) <= REACH * size;
    let spans = [0, 1].map(|k| span(path.iter().filter(is_near).chain([&focus]).map(|y| y[k])));
    let half = spans.iter().fold(MIN_WINDOW * size, |side, (low, high)| {
        side.max(ZOOM_OUT * (high - low))
    }) / 2.0;
    [(spans[0], "y\u{2081}"), (spans[1], "y\u{2082}")].map(|((low, high), name)| {
        let middle = low.midpoint(high);
        Axis {
            low: middle - half,
            high: middle + half,
            scale: Scale::Real,
            name,
        }
    })
}

/// Two points of a cut's edge, on either side of the window.
fn boundary(cut: &HalfSpace, axes: [Axis; 2]) -> [[f64; 2]; 2] {
    let free = usize::from(cut.normal[0].abs() > cut.normal[1].abs());
    [axes[free].low, axes[free].high].map(|value| {
        let mut point = [value; 2];
        point[1 - free] = (cut.offset - cut.normal[free] * value) / cut.normal[1 - free];
        point
    })
}

fn number_iterates(chart: &mut Chart, iterates: &[(usize, [f64; 2])]) {
    let mut tagged: Vec<[f64; 2]> = Vec::new();
    for &(iteration, y) in iterates {
        let [across, down] = chart.pixel(y);
        let is_apart =
            |other: &[f64; 2]| (across - other[0]).hypot(down - other[1]) >= TAG_DISTANCE;
        if !(across + down).is_nan() && tagged.iter().all(is_apart) {
            chart.tag(y, &iteration.to_string());
            tagged.push([across, down]);
        }
    }
}
