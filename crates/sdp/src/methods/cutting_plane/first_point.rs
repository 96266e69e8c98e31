//! The first strictly feasible point. The search for it never looks at b.

use std::borrow::Cow;
use std::time::Instant;

use eigencut_linalg::scale;

use super::ROUGH;
use super::centring::Centring;
use crate::base::{CenteringOptions, Settings, Stop};
use crate::data::Problem;
use crate::numerics::{Oracle, SlackFactor};
use crate::relax::{SlaterPoint, with_shift_variable};
use crate::run::Monitor;

/// Z + s I starts with its least eigenvalue at this share of the size of C.
const FIRST_MARGIN: f64 = 0.5;
/// The box of the search over the first s. In a tight one the interior is thin, and its points are
/// far from the optimum.
const FIRST_RADIUS: f64 = 1e3;
/// Long steps find an interior in about ten steps. After this many the careful search takes over.
const MAX_STEPS: usize = 40;
/// Below this decrement the cost of s, or the box, grows by the factor.
const NEAR_CENTRE: f64 = 2.0;
const GROWTH: f64 = 5.0;

/// Tries a point of the last solve, then a multiple of the u with A'(u) = I, then Newton steps.
/// Where there is no interior the result is a slightly shifted problem, or a halt with a certificate.
pub(super) fn find<'a>(
    problem: &'a Problem,
    settings: &Settings,
    earlier: Option<&[f64]>,
    monitor: &mut Monitor<'_>,
) -> Result<SlaterPoint<'a>, Stop> {
    let start = Instant::now();
    let found = match earlier.filter(|y| SlackFactor::default().factor(problem, y)) {
        Some(y) => Ok(Some(y.to_vec())),
        None => from_scratch(problem, monitor),
    };
    monitor.charge("first interior point", start);
    match found? {
        Some(y) => Ok(SlaterPoint {
            problem: Cow::Borrowed(problem),
            y,
        }),
        None => SlaterPoint::find(problem, settings, CenteringOptions::default(), monitor),
    }
}

fn from_scratch(problem: &Problem, monitor: &Monitor<'_>) -> Result<Option<Vec<f64>>, Stop> {
    let mut oracle = Oracle::new(problem);
    oracle.set_accuracy(ROUGH);
    oracle.separate(&vec![0.0; problem.b.len()], None, 1, &monitor.poller())?;
    monitor.poll()?;
    let largest = -oracle.least();
    drop(oracle);
    let shift = largest + FIRST_MARGIN * largest.abs().max(problem.objective_scale());
    let identity = monitor.presolved().nearest_identity();
    let y = if identity.fixed_trace.is_some() {
        let mut y = identity.u.clone();
        scale(shift, &mut y);
        Some(y)
    } else {
        lower_the_shift(problem, shift.max(problem.objective_scale()), monitor)?
    };
    Ok(y.filter(|y| SlackFactor::default().factor(problem, y)))
}

/// Follows the centres of  min s  subject to  Z + s I definite,  until s is negative.
fn lower_the_shift(
    problem: &Problem,
    shift: f64,
    monitor: &Monitor<'_>,
) -> Result<Option<Vec<f64>>, Stop> {
    let (elastic, m, n) = (
        with_shift_variable(problem),
        problem.b.len(),
        problem.order() as f64,
    );
    let (mut centring, mut y) = (Centring::new(&elastic), vec![0.0; m]);
    y.push(shift);
    let (mut radius, mut cost) = (FIRST_RADIUS * shift, n / shift);
    for _ in 0..MAX_STEPS {
        let decrement = centring.step(&mut y, radius, Some(cost), &monitor.poller())?;
        if y[m] < 0.0 {
            y.truncate(m);
            return Ok(Some(y));
        }
        if decrement < NEAR_CENTRE {
            // At a centre s is within about n / cost of the least that the box allows.
            *(if y[m] * cost > 2.0 * n {
                &mut radius
            } else {
                &mut cost
            }) *= GROWTH;
        }
    }
    Ok(None)
}
