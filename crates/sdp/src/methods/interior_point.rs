//! The primal-dual interior-point method (Young, section 2.4).
//!
//! The iteration is in [`crate::ipm`]. This module decides when an iterate is worth the
//! checker's time: when its own errors are within the tolerance, or when one objective runs away
//! as it does along a ray.

use std::time::Instant;

use crate::base::{Flow, Halt, Outcome, Stall, Stop, memory};
use crate::check::ResidualScales;
use crate::data::{Candidate, Point, Problem, SymmetricBlock};
use crate::ipm;
use crate::ipm::{Engine, Homogeneous, Iteration, Start};
use crate::presolve::Sparsified;
use crate::run::{Job, Monitor, Progress};

/// An iterate is offered as a ray once its objective is this many times what keeps it from
/// being one.
const RUNAWAY: f64 = 1e6;

/// A run that stalls is followed by the homogeneous iteration, if one of its steps costs at most this
/// many of the fast ones, or at most the second figure.
const MAX_HOMOGENEOUS_LOSS: f64 = 30.0;
const AFFORDABLE_WORK: f64 = 5e9;
/// Where it does not, the fast one starts again from this many times further out. From far out a huge y
/// is reached while the Schur matrix still resolves it; from nearby, an unbounded set of optima
/// does not draw the iterates away. A system that cannot be deflated tries only the first.
const RESTARTS: [f64; 3] = [1e2, 1e-3, 1e4];
/// There is no further run within this factor of the tolerance, unless it costs next to nothing.
const NEAR_MISS: f64 = 10.0;
const NEGLIGIBLE_WORK: f64 = 3e8;

/// What the engine iterates on, and the way back from it.
#[derive(Clone, Copy)]
struct Work<'a> {
    problem: &'a Problem,
    sparsified: &'a Sparsified,
    /// The constraints of the presolved problem, which come first.
    constraints: usize,
    tolerance: f64,
}

impl<'a> Work<'a> {
    fn new(job: &Job<'a>, sparsified: &'a Sparsified) -> Self {
        Work {
            problem: sparsified.problem(job.problem),
            sparsified,
            constraints: job.problem.b.len(),
            tolerance: job.settings.tolerance,
        }
    }

    fn cold_start(&self) -> Start {
        match self.sparsified.layout.is_dense() && !self.problem.has_vector_cones() {
            true => Start::cold(self.problem),
            false => Start::paced(self.problem),
        }
    }

    fn scales(&self, monitor: &Monitor<'_>) -> ResidualScales {
        monitor.residual_scales().extended(self.problem.b.len())
    }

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
    let mut work = Work::new(&job, sparsified);
    let given = (job.warm_start.restated.as_ref()).unwrap_or(&job.warm_start.point);
    if !(sparsified.is_restated() || job.problem.has_vector_cones())
        && let Some(start) = warm_start(job.problem, given, monitor)?
    {
        let stall = run_from(start, work, monitor)?;
        go_on_after(stall, "from the usual start", work.of_iteration(), monitor)?;
    }
    let mut stall = run_from(work.cold_start(), work, monitor)?;

    let available = || memory::available(job.settings);
    let fits = |dense: &Sparsified| ipm::memory(job.problem, &dense.layout, 0.0) <= available();
    let dense = sparsified.dense_alternative(job.problem).filter(fits);
    if let Some(dense) = &dense {
        work = Work::new(&job, dense);
        go_on_after(stall, "with a dense Schur matrix", 0.0, monitor)?;
        stall = run_from(work.cold_start(), work, monitor)?;
    }

    let affordable = AFFORDABLE_WORK.max(MAX_HOMOGENEOUS_LOSS * work.of_iteration());
    if let Some([operations, bytes]) = Homogeneous::cost(work.problem)
        && operations <= affordable
        && bytes + ipm::memory(work.problem, &work.sparsified.layout, 0.0) <= available()
    {
        go_on_after(
            stall,
            "with the homogeneous embedding and the NT direction",
            operations,
            monitor,
        )?;
        let mut iteration = Homogeneous::new(
            work.problem,
            work.scales(monitor),
            work.tolerance,
            &monitor.poller(),
        );
        let start = Instant::now();
        let Err(stop) = iterate(&mut iteration, work, monitor);
        monitor.charge("homogeneous iteration", start);
        return Err(conclude(iteration, stop, work, monitor)?.into());
    }
    let count = if work.sparsified.layout.is_dense() {
        RESTARTS.len()
    } else {
        1
    };
    for &reach in &RESTARTS[..count] {
        go_on_after(stall, "from another start", work.of_iteration(), monitor)?;
        stall = run_from(Start::far(work.problem, reach), work, monitor)?;
    }
    Err(stall.into())
}

/// Announces the next run, whose iterations take these `operations`, unless it is not worth them.
fn go_on_after(
    stall: Stall,
    how: &str,
    operations: f64,
    monitor: &mut Monitor<'_>,
) -> Result<(), Stop> {
    let best = monitor.best().1;
    let error = best.largest_error().unwrap_or(f64::INFINITY);
    let error = error.max(best.hidden_gap.unwrap_or(0.0));
    if error <= NEAR_MISS * monitor.tolerance() && operations > NEGLIGIBLE_WORK {
        return Err(stall.into());
    }
    monitor.note_stall(&stall);
    monitor.announce_restart(&format!("{stall}; now {how}"));
    Ok(())
}

/// Runs the fast iteration, and returns why it stalled.
fn run_from(start: Start, work: Work<'_>, monitor: &mut Monitor<'_>) -> Result<Stall, Halt> {
    monitor.proceed()?;
    let (scales, layout, poll) = (
        work.scales(monitor),
        &work.sparsified.layout,
        monitor.poller(),
    );
    let engine = monitor.timed("setup", || {
        Engine::with_layout(work.problem, layout, start, scales, work.tolerance, &poll)
    });
    let mut engine = match engine {
        Ok(engine) => engine,
        Err(stop) => return stop.into_stall(),
    };
    let Err(stop) = iterate(&mut engine, work, monitor);
    engine
        .times()
        .for_each(|(name, time)| monitor.charge_time(name, time));
    conclude(engine, stop, work, monitor)
}

/// Offers what a run has left.
fn conclude(
    mut engine: impl Iteration,
    stop: Stop,
    work: Work<'_>,
    monitor: &mut Monitor<'_>,
) -> Result<Stall, Halt> {
    engine.release_system();
    if let Stop::Stall(_) = stop {
        offer_rays(&engine, work, monitor, [true; 2])?;
    }
    if !stop.is_settled() {
        let (x, y, _) = engine.best();
        drop(engine);
        work.offer(x, &y, monitor)?;
    }
    stop.into_stall()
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

fn iterate(engine: &mut impl Iteration, work: Work<'_>, monitor: &mut Monitor<'_>) -> Outcome {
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
            engine.release_system();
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
    engine: &impl Iteration,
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
