//! The primal-dual interior-point method (Young, section 2.4).
//!
//! The iteration is in [`crate::ipm`]. This module decides when an iterate is worth the
//! checker's time: when its own errors are within the tolerance, or when one objective runs away
//! as it does along a ray.

use crate::base::{Flow, Halt, Outcome, Stall, Stop, memory};
use crate::data::{Candidate, Point, Problem, SymmetricBlock};
use crate::ipm;
use crate::ipm::{Engine, Start};
use crate::presolve::Sparsified;
use crate::run::{Job, Monitor, Progress};

/// An iterate is offered as a ray once its objective is this many times what keeps it from
/// being one.
const RUNAWAY: f64 = 1e6;

/// A run that stalls is followed by others from this many times further out. From far out a huge y
/// is reached while the Schur matrix still resolves it; from nearby, an unbounded set of optima
/// does not draw the iterates away.
const RETRIES: [f64; 3] = [1e2, 1e-3, 1e4];
/// The best size is seldom further than a factor of ten from one that fails. So where a run costs next to
/// nothing these fill the gaps, and keep their pace, which holds y near the size that the start gives it.
const CHEAP_RETRIES: [f64; 2] = [1e3, 1e5];
/// There is no retry within this factor of the tolerance, unless it costs next to nothing.
const NEAR_MISS: f64 = 10.0;
const NEGLIGIBLE_WORK: f64 = 2e6;

/// What the engine iterates on, and the way back from it.
#[derive(Clone, Copy)]
struct Work<'a> {
    problem: &'a Problem,
    sparsified: &'a Sparsified,
    /// The constraints of the presolved problem, which come first.
    constraints: usize,
    tolerance: f64,
}

impl Work<'_> {
    /// The X of the presolved problem, unless its cliques cannot be completed.
    fn restore_x(
        &self,
        x: Vec<SymmetricBlock>,
        monitor: &mut Monitor<'_>,
    ) -> Option<Vec<SymmetricBlock>> {
        let x = monitor.timed("postsolve", || self.sparsified.restore_x(x));
        x.map_err(|error| {
            monitor.warn(&format!(
                "X could not be completed from its cliques: {error}"
            ))
        })
        .ok()
    }

    fn offer(&self, x: Vec<SymmetricBlock>, y: &[f64], monitor: &mut Monitor<'_>) -> Flow {
        let (x, y) = (self.restore_x(x, monitor), y[..self.constraints].to_vec());
        monitor.offer(Candidate { x, y: Some(y) })
    }

    /// About the operations of one iteration.
    fn of_iteration(&self) -> f64 {
        /// The factorisations, inverses and products on a block add up to about this many cubes of its order.
        const CUBES_PER_BLOCK: f64 = 10.0;
        self.sparsified.layout.flops + CUBES_PER_BLOCK * ipm::block_work(self.problem)
    }
}

pub(super) fn solve(job: Job<'_>, monitor: &mut Monitor<'_>) -> Outcome {
    let presolved = monitor.presolved().clone();
    monitor.offer_warm_start(&job.warm_start.point)?;
    let sparsified = presolved.sparsified();
    let fits = |dense: &Sparsified| {
        ipm::memory(job.problem, &dense.layout, 0.0) <= memory::available(job.settings)
    };
    let Some(dense) = sparsified.dense_alternative(job.problem).filter(fits) else {
        // The later retries serve a system that can be deflated.
        let count = if sparsified.layout.is_dense() {
            RETRIES.len()
        } else {
            1
        };
        return run_until_stalled(&job, sparsified, &RETRIES[..count], monitor);
    };
    let Err(stop) = run_until_stalled(&job, sparsified, &[], monitor);
    let Stop::Stall(cause) = stop else {
        return Err(stop);
    };
    monitor.announce_restart(&format!("{cause}; now with a dense Schur matrix"));
    run_until_stalled(&job, &dense, &RETRIES, monitor)
}

/// Runs from the warm start, the cold one and the `retries` in turn.
fn run_until_stalled(
    job: &Job<'_>,
    sparsified: &Sparsified,
    retries: &[f64],
    monitor: &mut Monitor<'_>,
) -> Outcome {
    let work = Work {
        problem: sparsified.problem(job.problem),
        sparsified,
        constraints: job.problem.b.len(),
        tolerance: job.settings.tolerance,
    };
    let warm = match sparsified.is_restated() || job.problem.has_vector_cones() {
        true => None,
        false => warm_start(job.problem, &job.warm_start.point, monitor)?,
    };
    let cold = || match sparsified.layout.is_dense() && !work.problem.has_vector_cones() {
        true => Start::cold(work.problem),
        false => Start::paced(work.problem),
    };
    let starts = warm.into_iter().chain(std::iter::once_with(cold));
    let mut stall = Stall::NoProgress;
    let retries = retries.iter().map(|&reach| Start::far(work.problem, reach));
    let is_cheap = sparsified.layout.is_dense() && work.of_iteration() <= NEGLIGIBLE_WORK;
    let cheap = CHEAP_RETRIES.iter().filter(|_| is_cheap);
    let cheap = cheap.map(|&reach| Start::far(work.problem, reach).keeping_pace());
    for (run, start) in starts.chain(retries).chain(cheap).enumerate() {
        if run > 0 {
            monitor.announce_restart(&stall.to_string());
        }
        let Err(stop) = run_from(start, work, monitor);
        let Stop::Stall(cause) = stop else {
            return Err(stop);
        };
        monitor.note_stall(&cause);
        stall = cause;
        let error = monitor.best().1.largest_error().unwrap_or(f64::INFINITY);
        if error <= NEAR_MISS * work.tolerance && work.of_iteration() > NEGLIGIBLE_WORK {
            break;
        }
    }
    Err(stall.into())
}

fn run_from(start: Start, work: Work<'_>, monitor: &mut Monitor<'_>) -> Outcome {
    monitor.proceed()?;
    let scales = monitor.residual_scales().extended(work.problem.b.len());
    let (layout, poll) = (&work.sparsified.layout, monitor.poller());
    let mut engine = monitor.timed("setup", || {
        Engine::with_layout(work.problem, layout, start, scales, work.tolerance, &poll)
    })?;
    let Err(stop) = iterate(&mut engine, work, monitor);
    engine
        .times()
        .for_each(|(name, time)| monitor.charge_time(name, time));
    engine.release_schur_matrix();
    if let Stop::Stall(_) = stop {
        offer_rays(&engine, work, monitor, [true; 2])?;
    }
    if !stop.is_settled() {
        let (x, y, _) = engine.best();
        drop(engine);
        work.offer(x, &y, monitor)?;
    }
    Err(stop)
}

fn warm_start(
    problem: &Problem,
    point: &Point,
    monitor: &Monitor<'_>,
) -> Result<Option<Start>, Halt> {
    let presolved = monitor.presolved();
    let (x, y) = (
        point.x().map(|x| presolved.reduce_x(x)),
        point.y().map(|y| presolved.reduce_y(y)),
    );
    (x.is_some() || y.is_some())
        .then(|| Start::warm(problem, x, y, &monitor.poller()))
        .transpose()
}

fn iterate(engine: &mut Engine<'_>, work: Work<'_>, monitor: &mut Monitor<'_>) -> Outcome {
    let (tolerance, objective_scale) = (work.tolerance, work.problem.objective_scale());
    loop {
        monitor.proceed()?;
        engine.advance(&monitor.poller())?;
        let now = engine.residuals().clone();
        monitor.report(Progress {
            primal_objective: Some(now.primal_objective),
            dual_objective: Some(now.dual_objective),
            primal_infeasibility: Some(now.primal_infeasibility),
            dual_infeasibility: Some(now.dual_infeasibility),
            primal_step: Some(engine.steps()[0]),
            dual_step: Some(engine.steps()[1]),
            y: Some(engine.y()[..work.constraints].to_vec()),
            ..Progress::default()
        });

        let is_feasible = [
            now.primal_infeasibility <= tolerance,
            now.dual_infeasibility <= tolerance,
        ];
        let lower = is_feasible[0].then_some(now.primal_objective);
        let upper = is_feasible[1].then_some(now.dual_objective);
        if now.error.max(now.hidden_gap) <= tolerance
            || monitor.would_settle(lower, None)
            || monitor.would_settle(None, upper)
        {
            engine.release_schur_matrix();
            work.offer(engine.x(), engine.y(), monitor)?;
        }
        let runaway = [
            !is_feasible[0]
                && -now.dual_objective > RUNAWAY * objective_scale * (1.0 + now.dual_infeasibility),
            !is_feasible[1] && now.primal_objective > RUNAWAY * now.trace_norm,
        ];
        offer_rays(engine, work, monitor, runaway)?;
    }
}

/// Offers y as a proof that the primal is infeasible, and X that the dual is.
fn offer_rays(
    engine: &Engine<'_>,
    work: Work<'_>,
    monitor: &mut Monitor<'_>,
    [of_y, of_x]: [bool; 2],
) -> Flow {
    if of_y && engine.residuals().dual_objective < 0.0 {
        monitor.offer_dual_ray(&engine.y()[..work.constraints])?;
    }
    if of_x
        && engine.residuals().primal_objective > 0.0
        && let Some(x) = work.restore_x(engine.x(), monitor)
    {
        monitor.offer_primal_ray(x)?;
    }
    Ok(())
}
