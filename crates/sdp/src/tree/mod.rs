//! Branch and cut, for min b'y with A'(y) - C in its cones and some entries of y whole.
//!
//! Each node is an LP whose rows are cuts d'Z(y)d >= 0. They hold in the whole tree, and after a branch
//! the dual simplex method needs a few pivots from the parent's basis. docs/integer.md has the details.

mod affine;
mod context;
mod continuous;
mod cut;
mod domain;
mod goal;
mod gomory;
mod lp;
mod node;
mod presolve;
mod program;
mod pseudo_costs;
mod search;
mod separation;
mod shares;
mod worker;

use std::time::Duration;

use context::Context;
use goal::Goal;
use program::Program;
use search::Search;

use crate::base::{Flow, Halt, Settings, SolveError, Status};
use crate::check::{Checker, Feasible};
use crate::data::Problem;
use crate::run::{Limits, Progress, Solution};

/// Solves a problem without integer variables.
pub(crate) type ContinuousSolver<'a> =
    &'a (dyn Fn(&Problem, &Settings) -> Result<Solution, SolveError> + Sync);

pub(crate) struct Job<'a> {
    pub(crate) checker: &'a Checker<'a>,
    /// The entries of y that must be whole.
    pub(crate) integers: &'a [usize],
    pub(crate) settings: &'a Settings,
    pub(crate) limits: Limits<'a>,
    /// A known y, of which only the integers need be right.
    pub(crate) start: Option<&'a [f64]>,
    pub(crate) solver: ContinuousSolver<'a>,
}

/// What a search has found.
pub(crate) struct Findings {
    /// Why it stopped, unless it has closed every node.
    pub(crate) flow: Flow,
    pub(crate) incumbent: Option<Feasible>,
    /// No feasible point has a smaller objective. It is infinite if there is none.
    pub(crate) best_bound: f64,
    pub(crate) nodes: usize,
    pub(crate) rounds: usize,
    /// The times at which presolve, the root and the search ended.
    pub(crate) milestones: [Duration; 3],
}

/// Searches until every node is closed, or a limit or the `observer` halts it.
pub(crate) fn search(
    job: &Job<'_>,
    observer: &mut dyn FnMut(&Progress) -> Flow,
) -> Result<Findings, SolveError> {
    let (settings, poll) = (job.settings, &|| job.limits.poll());
    let mut goal = Goal::new(job.checker, job.integers, settings);
    if let Some(mut y) = job.start.map(<[f64]>::to_vec) {
        job.integers.iter().for_each(|&j| y[j] = y[j].round());
        // A halt shows again at the first node.
        let _ = goal.offer(y, &|| job.limits.poll_with_grace());
    }
    let mut program = Program::new(job.checker.problem(), job.integers);
    let is_feasible = presolve::presolve(&mut program, settings.presolve, poll).is_ok();
    let mut findings = Findings {
        flow: poll(),
        incumbent: goal.incumbent.as_deref().cloned(),
        best_bound: if is_feasible {
            f64::NEG_INFINITY
        } else {
            goal.value()
        },
        nodes: 0,
        rounds: 0,
        milestones: [job.limits.elapsed(); 3],
    };
    if !is_feasible || findings.flow.is_err() {
        return Ok(findings);
    }

    let context = Context::new(&program, settings, job.limits.clone(), job.solver);
    let (lp, room) = context.admit()?;
    let mut search = Search::new(&context, lp, goal.of_program(&program), room);
    let mut flow = job.start.map_or(Ok(()), |y| search.start_from(y));
    while flow.is_ok() && !search.is_finished() {
        if settings
            .stop_below
            .is_some_and(|value| search.goal.value() < value)
        {
            flow = Err(Halt(Status::ProvenBelow));
            break;
        }
        let rounds = search.rounds;
        flow = search.advance();
        if search.rounds > rounds {
            flow = flow.and(observer(&search.progress()));
        }
        if rounds == 0 {
            findings.milestones[1] = job.limits.elapsed();
        }
    }
    findings.milestones[2] = job.limits.elapsed();
    Ok(Findings {
        flow: flow.or_else(|halt| search.is_finished().then_some(()).ok_or(halt)),
        incumbent: search.goal.incumbent.as_deref().cloned(),
        best_bound: search.best_bound(),
        nodes: search.nodes(),
        rounds: search.rounds,
        ..findings
    })
}
