//! A strictly feasible y, from the centres of the problem  min s  subject to  Z + s I semidefinite.
//!
//! Any y is inside that for a large s, and a point with s < 0 is what is sought. If the least s is
//! positive, the X of the centres has A(X) = 0 and tr(CX) > 0, which proves that no y is feasible.
//! If it is zero there is no interior, and one is made by adding a little of the identity to Z.

use std::borrow::Cow;
use std::time::Instant;

use super::Centers;
use crate::base::{CenteringOptions, Settings, Stop};
use crate::data::{BlockData, Nonzero, PrimalMatrix, Problem};
use crate::numerics::{FactoredPrimal, SlackFactor, definite};
use crate::run::Monitor;

/// The shift that stands in for an interior is the square of the tolerance, since it can move the
/// optimum by its square root. It stays between rounding and a hundredth of `LOOSEST`.
const MIN_SHIFT: f64 = 1e-12;
/// The most that the checker lets Z be short of semidefinite.
const LOOSEST: f64 = 1e-6;
/// X is tried as a certificate once s is this many times the gap.
const CLEARLY_POSITIVE: f64 = 4.0;
/// Each centre leaves about two thirds of the gap, so this many exhaust the range of the numbers.
const MAX_CENTERS: usize = 200;

/// A problem with a strictly feasible point.
pub(crate) struct SlaterPoint<'a> {
    /// The given problem, or if that has no interior, one whose Z is larger by a tiny shift.
    pub(crate) problem: Cow<'a, Problem>,
    pub(crate) y: Vec<f64>,
}

impl<'a> SlaterPoint<'a> {
    /// Halts with a certificate if no y is feasible.
    pub(crate) fn find(
        problem: &'a Problem,
        settings: &Settings,
        options: CenteringOptions,
        monitor: &mut Monitor<'_>,
    ) -> Result<Self, Stop> {
        monitor.proceed()?;
        let start = Instant::now();
        let inside = Self::search(problem, settings, options, monitor);
        monitor.charge("first interior point", start);
        inside
    }

    fn search(
        problem: &'a Problem,
        settings: &Settings,
        options: CenteringOptions,
        monitor: &mut Monitor<'_>,
    ) -> Result<Self, Stop> {
        let (m, scale) = (problem.b.len(), problem.objective_scale());
        let mut y = vec![0.0; m];
        let lift = 2.0 * definite::violation(problem, &y, -1.0) + scale;
        let identity = monitor.presolved().nearest_identity();
        let multiple: Vec<f64> = identity.u.iter().map(|u| lift * u).collect();
        let mut slack_factor = SlackFactor::default();
        if identity.fixed_trace.is_some() && slack_factor.factor(problem, &multiple) {
            return Ok(SlaterPoint {
                problem: Cow::Borrowed(problem),
                y: multiple,
            });
        }

        let elastic = with_shift_variable(problem);
        y.push(lift);
        let mut centers = Centers::new(
            &elastic,
            y,
            CenteringOptions {
                weight: None,
                ..options
            },
        )?;
        let enough = settings.tolerance.powi(2).clamp(MIN_SHIFT, 0.01 * LOOSEST);
        match descend(problem, &mut centers, enough, monitor) {
            Ok(()) | Err(Stop::Stall) => (),
            Err(halt) => return Err(halt),
        }
        let (y, shift) = (centers.y()[..m].to_vec(), centers.y()[m]);
        if shift < 0.0 && slack_factor.factor(problem, &y) {
            return Ok(SlaterPoint {
                problem: Cow::Borrowed(problem),
                y,
            });
        }
        if shift > LOOSEST * scale {
            return Err(Stop::Stall);
        }
        let problem = Cow::Owned(shifted(problem, 2.0 * shift.max(enough)));
        Ok(SlaterPoint { problem, y })
    }
}

/// Lowers s until it is negative, or until it and the gap are within `enough`.
fn descend(
    problem: &Problem,
    centers: &mut Centers<'_>,
    enough: f64,
    monitor: &mut Monitor<'_>,
) -> Result<(), Stop> {
    let (m, poll) = (problem.b.len(), monitor.poller());
    for _ in 0..MAX_CENTERS {
        let newton = centers.center(&poll)?;
        let (shift, gap) = (centers.y()[m], centers.gap(&newton));
        if shift < 0.0 || shift.max(gap) <= enough {
            break;
        }
        if shift > CLEARLY_POSITIVE * gap {
            let x = centers.primal(&newton);
            if x.iter().all(|matrix| matrix.is_finite()) {
                let mut ray = FactoredPrimal::of(problem, &PrimalMatrix::from_blocks(x));
                ray.restore(problem, &vec![0.0; m], &poll)?;
                monitor.offer_primal_ray(ray.into_blocks(problem))?;
            }
        }
        centers.widen_if_binding()?;
        centers.cut();
    }
    Ok(())
}

fn multiple_of_identity(data: &BlockData, value: f64) -> impl Iterator<Item = Nonzero> + use<> {
    (0..data.order()).map(move |row| Nonzero::new(row, row, value))
}

/// The same matrices with this C. It leaves the pattern to be found anew, as a clone would not.
fn with_objective(data: &BlockData, objective: Vec<Nonzero>) -> BlockData {
    let mut block = BlockData::new(data.shape, objective);
    data.constraints()
        .for_each(|(i, entries)| block.push(i, entries.iter().copied()));
    block
}

/// The problem of the least s, which is the last variable.
pub(crate) fn with_shift_variable(problem: &Problem) -> Problem {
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
