//! One solve from end to end: presolve, the choice of method, the method, and the result.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::admission::{Budget, in_pool};
use super::auto::Choice;
use super::reduce_rank::reduce_rank;
use super::{auto, upper_bound};
use crate::base::{Flow, Halt, Method, Settings, SolveError, Stall, Status, Stop};
use crate::data::{Problem, WarmStart};
use crate::methods;
use crate::numerics::definite;
use crate::presolve::Presolved;
use crate::run::{Event, Job, Monitor, Observer, Solution};

/// Solves a problem once. [`Solver`](crate::Solver) adds progress reports and re-solving.
///
/// # Errors
///
/// A setting is out of range, or the method would not fit in memory. Infeasibility and limits
/// are not errors, but a [`Status`](crate::Status).
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution, SolveError> {
    let (cold, observer) = (&mut WarmStart::default(), &mut |_: &Event<'_>| {
        ControlFlow::Continue(())
    });
    super::integer::run(problem, &[], settings, cold, observer)
}

pub(crate) fn run(
    problem: &Problem,
    settings: &Settings,
    warm_start: &mut WarmStart,
    observer: &mut Observer<'_>,
) -> Result<Solution, SolveError> {
    settings.validate()?;
    in_pool(settings, || {
        run_in_pool(problem, settings, warm_start, observer)
    })
}

fn run_in_pool(
    problem: &Problem,
    settings: &Settings,
    warm_start: &mut WarmStart,
    observer: &mut Observer<'_>,
) -> Result<Solution, SolveError> {
    let budget = Budget::before_presolve(problem, settings)?;
    let mut observer = |event: &Event<'_>| observer(event);
    let mut monitor = Monitor::new(problem, settings, &mut observer);
    let depth = methods::presolve_depth(settings);
    let first = monitor.presolve(methods::form(settings.method), depth);
    let poll = monitor.poller();
    if let Err(halt) = monitor.timed("analysis", || definite::analyze(&first.problem, &poll)) {
        let method = Some(settings.method).filter(|&method| method != Method::Auto);
        let flow = monitor.begin(method.unwrap_or(Method::InteriorPoint), None, first);
        return Ok(monitor.finish(flow.and(Err(halt))));
    }
    let mut plan: Box<dyn Iterator<Item = Choice>> = match settings.method {
        Method::Auto => Box::new(monitor.timed("analysis", || {
            auto::plan(problem, &first, settings, &budget, &poll)
        })),
        method => Box::new(std::iter::once(Choice::named(method))),
    };
    let (mut flow, mut has_begun, given) = (Ok(()), false, warm_start.point.clone());
    while flow.is_ok()
        && let Some(choice) = plan.next()
    {
        let error = monitor.best().1.largest_error();
        if !choice.is_strong
            && error.is_some_and(|error| error <= auto::NEAR_MISS * settings.tolerance)
        {
            continue;
        }
        let presolved = prepare(&choice, &first, settings, &mut monitor);
        if !has_begun && let Err(refusal) = budget.admit(choice.method, &presolved) {
            // A turn is followed by another method, which may fit.
            if choice.turn.is_some() {
                continue;
            }
            // A presolve that was cut short says nothing of what a whole one would need.
            let halt = monitor.poll().err().ok_or(refusal)?;
            let flow = monitor.begin(choice.method, None, presolved).and(Err(halt));
            return Ok(monitor.finish(flow));
        }
        has_begun = true;
        warm_start.point = match choice.takes_over && monitor.best().1.dimacs.is_some() {
            true => monitor.best().0.clone(),
            false => given.clone(),
        };
        flow = attempt(
            &choice,
            &presolved,
            settings,
            &budget,
            warm_start,
            &mut monitor,
        );
    }
    let is_infeasible = matches!(
        flow,
        Err(Halt(Status::PrimalInfeasible | Status::DualInfeasible))
    );
    if !is_infeasible
        && (settings.reduce_rank || settings.method == Method::ActiveSet)
        && let Err(obstacle) = reduce_rank(settings, &mut monitor)
        && settings.reduce_rank
    {
        monitor.warn(&format!(
            "the rank of X was not reduced, because {obstacle}"
        ));
    }
    Ok(monitor.finish(flow))
}

/// The problem as a choice takes it, given how it was presolved at `first`.
fn prepare(
    choice: &Choice,
    first: &Arc<Presolved>,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
) -> Arc<Presolved> {
    let presolved = match choice.presolve {
        Some((form, wanted)) => {
            monitor.presolve(form, wanted.min(methods::presolve_depth(settings)))
        }
        None => first.clone(),
    };
    if choice.method == Method::InteriorPoint {
        let poll = monitor.poller();
        monitor.timed("analysis", || presolved.sparsify(&poll));
    }
    presolved
}

/// Gives one choice its turn. Returns `Ok` if the next may go on.
fn attempt(
    choice: &Choice,
    presolved: &Arc<Presolved>,
    settings: &Settings,
    budget: &Budget,
    warm_start: &mut WarmStart,
    monitor: &mut Monitor<'_>,
) -> Flow {
    if !budget.fits(choice.method, presolved) {
        // The reason may be that a limit has cut this presolve short.
        return monitor.poll();
    }
    monitor.begin(choice.method, choice.reason.as_deref(), presolved.clone())?;
    monitor.limit_turn(choice.turn);
    let mut carried = WarmStart::default();
    let warm_start = match presolved.restatement.is_empty() {
        true => &mut *warm_start,
        false => {
            monitor.offer_warm_start(&warm_start.point)?;
            // Cuts do not carry over into a restated problem, and the other methods would offer the
            // point as one of the original.
            if choice.method == Method::InteriorPoint {
                carried.restated = presolved.restatement.carry(&warm_start.point);
            }
            &mut carried
        }
    };
    let job = Job {
        problem: &presolved.problem,
        settings,
        warm_start,
    };
    let Err(stop) = methods::run(choice.method, job, monitor);
    if methods::stays_outside(choice.method)
        && matches!(stop, Stop::Stall(_) | Stop::Halt(Halt(Status::Optimal)))
    {
        // The status stands whether or not this finds a bound.
        if let Err(Stop::Halt(halt)) = upper_bound::complete(presolved, settings, monitor)
            && halt.is_settled()
        {
            return Err(halt);
        }
    }
    match stop {
        Stop::Stall(stall) => {
            monitor.note_stall(&stall);
            monitor.settle_for_ray()
        }
        Stop::Halt(halt) if halt.ends_turn() => {
            monitor.note_stall(&Stall::TurnOver);
            Ok(())
        }
        Stop::Halt(halt) => Err(halt),
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering};

    use super::*;
    use crate::data::Block;
    use crate::model::RandomProblem;
    use crate::presolve::{Depth, Form};

    #[test]
    fn a_retry_that_does_not_fit_still_reports_an_interruption() {
        let problem = RandomProblem::new(3, [Block::Dense(4)])
            .build()
            .unwrap()
            .problem;
        let cancel = Arc::new(AtomicBool::new(false));
        let settings = Settings::default()
            .memory_limit(1)
            .cancel_flag(cancel.clone());
        let mut observer = |_: &Event<'_>| ControlFlow::Continue(());
        let mut monitor = Monitor::new(&problem, &settings, &mut observer);
        let first = monitor.presolve(Form::Conic, Depth::Full);
        let retry = Choice::named(Method::InteriorPoint);
        let (budget, mut cold) = (Budget::new(&settings), WarmStart::default());
        let mut flow = || attempt(&retry, &first, &settings, &budget, &mut cold, &mut monitor);
        assert_eq!(flow(), Ok(()));
        cancel.store(true, Ordering::Relaxed);
        assert_eq!(flow(), Err(Halt(Status::Interrupted)));
    }
}
