//! SDP-CUT (Cooper, "Improving the SDP-CUT algorithm for solving semidefinite programs").
//!
//! From a strictly feasible y, cut off all that has a worse objective, and move to the weighted
//! analytic centre of what is left. Every iterate proves an upper bound, and the last Newton step
//! towards each centre gives an X.

use std::convert::Infallible;

use eigencut_linalg::dot;

use crate::base::{Flow, Stop};
use crate::data::{Candidate, Problem, SymmetricBlock};
use crate::relax::{Centers, SlaterPoint, answer};
use crate::run::{Job, Monitor, Progress};

/// A gap of this share of the objective is below the objective's own rounding.
const ROUNDING: f64 = 1e-16;

pub(super) fn solve(job: Job<'_>, monitor: &mut Monitor<'_>) -> Flow {
    let options = job.settings.centering;
    let inside = match SlaterPoint::find(job.problem, job.settings, options, monitor) {
        Ok(inside) => inside,
        Err(stop) => return stop.flow(),
    };
    let Ok(mut centers) = Centers::new(&inside.problem, inside.y, options) else {
        return Ok(());
    };
    let mut x = None;
    let Err(stop) = iterate(job.problem, &mut centers, &mut x, monitor);
    let y = Some(centers.y().to_vec());
    answer::conclude(job.problem, stop, Candidate { x, y }, monitor)
}

fn iterate(
    problem: &Problem,
    centers: &mut Centers<'_>,
    x: &mut Option<Vec<SymmetricBlock>>,
    monitor: &mut Monitor<'_>,
) -> Result<Infallible, Stop> {
    let poll = monitor.poller();
    loop {
        monitor.proceed()?;
        let newton = monitor.timed("Newton steps", || centers.center(&poll))?;
        *x = Some(centers.primal(&newton));
        let (upper, gap) = (dot(&problem.b, centers.y()), centers.gap(&newton));
        let y = Some(centers.y().to_vec());
        monitor.report(Progress {
            primal_objective: Some(upper - gap),
            dual_objective: Some(upper),
            inner_iterations: Some(newton.steps),
            y: y.clone(),
            ..Progress::default()
        });

        if monitor.would_settle(Some(upper - gap), Some(upper)) {
            answer::offer(problem, Candidate { x: x.clone(), y }, monitor)?;
        }
        if centers.widen_if_binding()? {
            monitor.offer_dual_ray(centers.y())?;
        } else if gap <= ROUNDING * (1.0 + upper.abs()) {
            return Err(Stop::Stall);
        }
        centers.cut();
    }
}
