//! A Slater point, from the central path of  min s  subject to  Z + s I semidefinite.
//!
//! Any y is inside that for a large s, and a point with s < 0 is what is sought. If the least s is
//! positive, the X of the centres has A(X) = 0 and tr(CX) > 0, which proves that no y is feasible.
//! If it is zero there is no interior, and one is made by adding a little of the identity to Z.
//! The search never looks at b, and keeps the equalities from its first point on.

use std::borrow::Cow;
use std::time::Instant;

use eigencut_linalg::max_abs;

use super::BoundingBox;
use crate::base::tolerances::MAX_DUAL_VIOLATION;
use crate::base::{Halt, Settings, Stall, Stop};
use crate::data::{BlockData, Nonzero, PrimalMatrix, Problem, SymmetricBlock};
use crate::ipm::{Newton, NewtonOptions, NewtonStep, Objective};
use crate::numerics::{AffineSet, FactoredPrimal, Oracle, Restoration, SlackFactor};
use crate::run::Monitor;

/// Z + s I starts with its least eigenvalue at this share of the size of C.
const FIRST_MARGIN: f64 = 0.5;
/// The first box holds this multiple of the first s well inside. In a tight box the interior is
/// thin, and its points are far from the optimum.
const FIRST_ROOM: f64 = 100.0;
/// Below this Newton decrement the cost of s grows by the factor. Such long steps find an interior
/// in about ten.
const NEAR_CENTER: f64 = 2.0;
const COST_GROWTH: f64 = 5.0;
/// At a centre s is within about n / cost of the least that the box allows. So that least is
/// positive if s is this many times as large.
const CLEARLY_POSITIVE: f64 = 2.0;
/// Enough for the cost and the box to exhaust the range of the numbers, even with damped steps.
const MAX_NEWTON_STEPS: usize = 2000;
/// The shift that stands in for an interior is the square of the tolerance, since it can move the
/// optimum by its square root. It stays above rounding, and well within what the checker allows.
const SHIFTS: [f64; 2] = [1e-12, 0.01 * MAX_DUAL_VIOLATION];
/// A shift below this share of the size of C would be lost when it is added.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// A problem with a strictly feasible point.
pub(crate) struct Interior<'a> {
    /// The given problem, or if that has no interior, one whose Z is larger by a tiny shift.
    pub(crate) problem: Cow<'a, Problem>,
    pub(crate) y: Vec<f64>,
    pub(crate) equalities: AffineSet,
}

/// Tries the `earlier` point, then a multiple of the u with A'(u) = I, then Newton steps. Halts
/// with a certificate if no y is feasible.
pub(crate) fn find<'a>(
    problem: &'a Problem,
    settings: &Settings,
    options: NewtonOptions,
    earlier: Option<&[f64]>,
    monitor: &mut Monitor<'_>,
) -> Result<Interior<'a>, Stop> {
    monitor.proceed()?;
    let start = Instant::now();
    let equalities = AffineSet::of(problem, &monitor.poller())?;
    if let Some(x) = equalities.certificate(problem) {
        monitor.offer_primal_ray(x)?;
    }
    let found = match earlier {
        Some(y) if is_inside(problem, y, monitor)? => Ok((Cow::Borrowed(problem), y.to_vec())),
        _ => search(problem, &equalities, settings, options, monitor),
    };
    monitor.charge("first interior point", start);
    found.map(|(problem, y)| Interior {
        problem,
        y,
        equalities,
    })
}

fn is_inside(problem: &Problem, y: &[f64], monitor: &Monitor<'_>) -> Result<bool, Halt> {
    SlackFactor::default().factor(problem, y, &monitor.poller())
}

fn search<'a>(
    problem: &'a Problem,
    equalities: &AffineSet,
    settings: &Settings,
    options: NewtonOptions,
    monitor: &mut Monitor<'_>,
) -> Result<(Cow<'a, Problem>, Vec<f64>), Stop> {
    let (m, scale) = (problem.b.len(), problem.objective_scale());
    let unshifted = |y| (Cow::Borrowed(problem), y);
    let mut start = equalities.point.clone();
    if problem.degree() == 0 {
        return Ok(unshifted(start));
    }
    let largest = -least_eigenvalue(problem, &start, monitor)?;
    let first_shift = largest + FIRST_MARGIN * largest.abs().max(scale);
    if !problem.has_vector_cones() {
        let identity = monitor.presolved().nearest_identity(&monitor.poller())?;
        let multiple: Vec<f64> = identity.u.iter().map(|u| first_shift * u).collect();
        if identity.fixed_trace.is_some() && is_inside(problem, &multiple, monitor)? {
            return Ok(unshifted(multiple));
        }
    }

    // The first s sets the cost, so it must have the size of Z, which the equalities may make far larger than C.
    let first_shift = first_shift.max(scale).max(-FIRST_MARGIN * largest);
    let elastic = with_shift_variable(problem);
    start.push(first_shift);
    let bounding_box = BoundingBox::around(problem, &[FIRST_ROOM * max_abs(&start)]);
    let equalities = equalities.with_spare_entry();
    let mut newton =
        Newton::new(&elastic, options, start, bounding_box.radius()).within(&equalities);
    let enough = settings.tolerance.powi(2).clamp(SHIFTS[0], SHIFTS[1]);
    let stall = match descend(problem, &mut newton, bounding_box, enough, monitor) {
        Ok(()) | Err(Stop::Stall(Stall::Rounding(_))) => Stall::NoInterior,
        Err(Stop::Stall(stall)) => stall,
        Err(halt) => return Err(halt),
    };
    let (y, shift) = (newton.y()[..m].to_vec(), newton.y()[m]);
    if shift < 0.0 && is_inside(problem, &y, monitor)? {
        Ok(unshifted(y))
    } else if shift <= MAX_DUAL_VIOLATION * scale {
        Ok((
            Cow::Owned(shifted(
                problem,
                2.0 * shift.max(enough).max(ROUNDING * scale),
            )),
            y,
        ))
    } else {
        Err(stall.into())
    }
}

fn least_eigenvalue(problem: &Problem, y: &[f64], monitor: &Monitor<'_>) -> Result<f64, Stop> {
    let mut oracle = Oracle::new(problem);
    oracle.set_accuracy(Oracle::ROUGH);
    oracle.separate(y, None, 1, &monitor.poller())?;
    monitor.poll()?;
    Ok(oracle.least())
}

/// Lowers s until it is negative, or until it and the gap are within `enough`.
fn descend(
    problem: &Problem,
    newton: &mut Newton<'_>,
    mut bounding_box: BoundingBox,
    enough: f64,
    monitor: &mut Monitor<'_>,
) -> Result<(), Stop> {
    let (m, n, poll) = (problem.b.len(), problem.degree() as f64, monitor.poller());
    let mut cost = n / newton.y()[m];
    for _ in 0..MAX_NEWTON_STEPS {
        let shift = newton.y()[m];
        if shift < 0.0 {
            return Ok(());
        }
        let step = newton.step(Objective::Cost(cost), &poll)?;
        let is_positive = shift * cost > CLEARLY_POSITIVE * n;
        if step.decrement < NEAR_CENTER && shift.max(newton.gap(&step)) <= enough {
            return Ok(());
        } else if step.decrement < NEAR_CENTER && is_positive && newton.is_box_binding() {
            bounding_box.widen()?;
            newton.set_radius(bounding_box.radius());
        } else if step.decrement < NEAR_CENTER && !is_positive {
            cost *= COST_GROWTH;
        } else if step.is_centered() {
            offer_ray(problem, newton, &step, monitor)?;
            cost *= COST_GROWTH;
        } else {
            newton.advance(&step, &poll)?;
        }
    }
    Err(Stall::NoProgress.into())
}

/// Offers the X of a centre as a proof that no y is feasible.
fn offer_ray(
    problem: &Problem,
    newton: &mut Newton<'_>,
    step: &NewtonStep,
    monitor: &mut Monitor<'_>,
) -> Result<(), Stop> {
    let x = newton.primal(step, &monitor.poller())?;
    if !x.iter().all(SymmetricBlock::is_finite) {
        return Ok(());
    }
    if problem.has_vector_cones() {
        monitor.offer_primal_ray(x)?;
    } else {
        let mut ray = FactoredPrimal::of(problem, &PrimalMatrix::from_blocks(x));
        ray.restore(
            problem,
            &vec![0.0; problem.b.len()],
            Restoration::DEFAULT,
            &monitor.poller(),
        )?;
        monitor.offer_primal_ray(ray.into_blocks(problem))?;
    }
    Ok(())
}

fn multiple_of_identity(data: &BlockData, value: f64) -> impl Iterator<Item = Nonzero> + use<> {
    let order = if data.shape.is_free() {
        0
    } else {
        data.order()
    };
    let stride = data.shape.vector_cones().map_or(1, |cones| cones.size);
    let rows = (0..order).step_by(stride);
    rows.map(move |row| Nonzero::new(row, row, value))
}

/// The same matrices with this C. It leaves the pattern to be found anew, as a clone would not.
fn with_objective(data: &BlockData, objective: Vec<Nonzero>) -> BlockData {
    let mut block = BlockData::new(data.shape, objective);
    data.constraints()
        .for_each(|(i, entries)| block.push(i, entries.iter().copied()));
    block
}

/// The problem of the least s, which is the last variable.
fn with_shift_variable(problem: &Problem) -> Problem {
    let m = problem.b.len();
    let blocks = problem.data.iter().map(|data| {
        let mut block = with_objective(data, data.objective().to_vec());
        block.push(m, multiple_of_identity(data, 1.0));
        block
    });
    let b = (0..=m).map(|i| f64::from(i == m)).collect();
    Problem {
        b,
        data: blocks.collect(),
    }
}

/// The problem whose Z is larger by `shift` I.
fn shifted(problem: &Problem, shift: f64) -> Problem {
    let blocks = problem.data.iter().map(|data| {
        let mut objective = data.objective().to_vec();
        objective.extend(multiple_of_identity(data, -shift));
        Nonzero::compress(&mut objective);
        with_objective(data, objective)
    });
    Problem {
        b: problem.b.clone(),
        data: blocks.collect(),
    }
}
