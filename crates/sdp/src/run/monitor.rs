//! A method's link to the outside: limits, progress, timing, and the checker.
//!
//! A method never sets a status. It offers candidates, which the monitor carries back through
//! presolve and has measured on the original data, and it stops when the monitor says so. The
//! monitor keeps the best point and the best bounds, across methods too.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use eigencut_linalg::{dot, scale};

use super::{Event, Phase, Progress, Solution};
use crate::base::{Flow, Halt, Method, Settings, Stall, Status};
use crate::check::{
    Measures, ResidualScales, {self},
};
use crate::data::{Candidate, Point, PrimalMatrix, Problem, SymmetricBlock};
use crate::presolve::Presolved;

pub(crate) type Observer<'a> = dyn FnMut(&Event<'_>) -> ControlFlow<()> + Send + 'a;

pub(crate) struct Monitor<'a> {
    original: &'a Problem,
    settings: &'a Settings,
    observer: &'a mut Observer<'a>,
    /// Whether the observer has asked to stop.
    is_stop_requested: bool,
    presolved: Option<Arc<Presolved>>,
    start: Instant,
    running: Method,
    /// The count of iterations at which the running method has had its turn.
    turn_ends: Option<usize>,
    /// The best so far; its status is `Inaccurate` until the checker grants another.
    best: Solution,
}

impl<'a> Monitor<'a> {
    pub(crate) fn new(
        original: &'a Problem,
        settings: &'a Settings,
        observer: &'a mut Observer<'a>,
    ) -> Self {
        let best = Solution {
            status: Status::Inaccurate,
            method: settings.method,
            iterations: 0,
            time: Default::default(),
            point: Point::default(),
            measures: Measures::default(),
            lower_bound: None,
            upper_bound: None,
            reason: None,
            phases: Vec::new(),
            lower_point: None,
            upper_point: None,
        };
        let running = settings.method;
        Monitor {
            original,
            settings,
            observer,
            is_stop_requested: false,
            presolved: None,
            start: Instant::now(),
            running,
            turn_ends: None,
            best,
        }
    }

    /// Announces the method that will work on `presolved`.
    pub(crate) fn begin(
        &mut self,
        method: Method,
        reason: Option<&str>,
        presolved: Arc<Presolved>,
    ) {
        (self.running, self.presolved) = (method, Some(presolved));
        if self.best.point == Point::default() {
            self.best.method = method;
        }
        self.announce(&Event::Started { method, reason });
    }

    fn announce(&mut self, event: &Event<'_>) {
        self.is_stop_requested |= (self.observer)(event).is_break();
    }

    /// Makes the running method stall after this many more iterations.
    pub(crate) fn limit_turn(&mut self, iterations: Option<usize>) {
        self.turn_ends = iterations.map(|count| self.best.iterations + count);
    }

    /// The problem as the user gave it.
    pub(crate) fn original(&self) -> &'a Problem {
        self.original
    }

    /// The maps between the original problem and the method's.
    pub(crate) fn presolved(&self) -> &Presolved {
        self.presolved
            .as_ref()
            .expect("a method runs only after `begin`")
    }

    /// What turns the residuals of the method's problem into the checker's errors.
    pub(crate) fn residual_scales(&self) -> ResidualScales {
        ResidualScales::new(self.original, &self.presolved().constraint_scales())
    }

    /// The best point and bounds so far.
    pub(crate) fn best(&self) -> &Solution {
        &self.best
    }

    /// When the time limit runs out.
    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.start.checked_add(self.settings.time_limit?)
    }

    /// Halts on cancellation or at the time limit. Cheap: call it within long iterations.
    pub(crate) fn poll(&self) -> Flow {
        self.poller()()
    }

    /// [`Self::poll`] as a function that other threads may call, and that does not borrow `self`.
    pub(crate) fn poller(&self) -> impl Fn() -> Flow + Sync + use<'a> {
        let (cancel, deadline) = (self.settings.cancel.as_deref(), self.deadline());
        let is_stop_requested = self.is_stop_requested;
        move || {
            if is_stop_requested || cancel.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
                Err(Halt(Status::Interrupted))
            } else if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                Err(Halt(Status::TimeLimit))
            } else {
                Ok(())
            }
        }
    }

    /// Halts on any limit, that on iterations included. Call it before each iteration.
    pub(crate) fn proceed(&self) -> Flow {
        self.poll()?;
        match self.settings.max_iterations {
            Some(limit) if self.best.iterations >= limit => Err(Halt(Status::IterationLimit)),
            _ if self
                .turn_ends
                .is_some_and(|end| self.best.iterations >= end) =>
            {
                Err(Halt(Status::Inaccurate))
            }
            _ => Ok(()),
        }
    }

    /// Counts and reports a finished iteration. `progress.y` is the method's own.
    pub(crate) fn report(&mut self, mut progress: Progress) {
        self.best.iterations += 1;
        progress.iteration = self.best.iterations;
        progress.elapsed = self.start.elapsed();
        progress.y = progress.y.map(|y| self.presolved().expand_y(&y));
        self.announce(&Event::Iteration(&progress));
    }

    /// Adds the time since `start` to a phase.
    pub(crate) fn charge(&mut self, name: &'static str, start: Instant) {
        self.charge_time(name, start.elapsed());
    }

    /// Adds time to a phase.
    pub(crate) fn charge_time(&mut self, name: &'static str, time: Duration) {
        match self.best.phases.iter_mut().find(|phase| phase.name == name) {
            Some(phase) => phase.time += time,
            None => self.best.phases.push(Phase { name, time }),
        }
    }

    /// Runs `work` and charges its time to a phase.
    pub(crate) fn timed<T>(&mut self, name: &'static str, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        self.charge(name, start);
        result
    }

    /// Whether a method that believes in these bounds should offer its candidate now.
    pub(crate) fn would_settle(&self, lower: Option<f64>, upper: Option<f64>) -> bool {
        let gap = lower
            .zip(upper)
            .map(|(lower, upper)| check::relative_gap(lower, upper));
        gap.is_some_and(|gap| gap <= self.settings.tolerance)
            || self.threshold(lower, upper).is_some()
    }

    fn threshold(&self, lower: Option<f64>, upper: Option<f64>) -> Option<Status> {
        let above = lower
            .zip(self.settings.stop_above)
            .is_some_and(|(bound, value)| bound > value);
        let below = upper
            .zip(self.settings.stop_below)
            .is_some_and(|(bound, value)| bound < value);
        above
            .then_some(Status::ProvenAbove)
            .or(below.then_some(Status::ProvenBelow))
    }

    /// Has a candidate checked, and halts if it settles the problem. This costs a factorisation
    /// of Z, and of X if that is dense. Returns the measures of a candidate that falls short.
    pub(crate) fn offer(&mut self, candidate: Candidate) -> Result<Measures, Halt> {
        let start = Instant::now();
        let point = self.presolved().restore(candidate);
        self.charge("postsolve", start);
        self.offer_original(point)
    }

    /// Halts if a warm start's point settles the problem as it stands.
    pub(crate) fn offer_warm_start(&mut self, given: &Point) -> Flow {
        if given.x.is_some() && given.y.is_some() {
            self.offer_original(Point {
                z: None,
                ..given.clone()
            })?;
        }
        Ok(())
    }

    /// [`Self::offer`] for a point of the original problem.
    fn offer_original(&mut self, mut point: Point) -> Result<Measures, Halt> {
        point
            .x
            .take_if(|x| !x.matrices().all(SymmetricBlock::is_finite));
        point
            .y
            .take_if(|y| !y.iter().all(|value| value.is_finite()));
        let original = self.original;
        let measures = self.timed("check", || check::measure(original, &point));
        let best = &mut self.best;
        if measures.lower_bound > best.lower_bound {
            (best.lower_bound, best.lower_point) = (measures.lower_bound, point.x.clone());
        }
        if measures
            .upper_bound
            .is_some_and(|new| best.upper_bound.is_none_or(|old| new < old))
        {
            (best.upper_bound, best.upper_point) = (measures.upper_bound, point.y.clone());
        }
        let is_optimal = measures.is_optimal(self.settings.tolerance);
        if is_optimal || measures.doubt() <= best.measures.doubt() {
            (best.point, best.measures, best.method) = (point, measures.clone(), self.running);
        }
        let threshold = self.threshold(self.best.lower_bound, self.best.upper_bound);
        match is_optimal.then_some(Status::Optimal).or(threshold) {
            Some(status) => Err(self.grant(status)),
            None => Ok(measures),
        }
    }

    /// Makes `point` the result, as if the method that found the best one had offered it.
    pub(crate) fn replace_best(&mut self, point: Point) {
        // Without the old measures any point is the best. A halt is recorded in the status.
        (self.running, self.best.measures) = (self.best.method, Measures::default());
        let _ = self.offer_original(point);
    }

    /// Halts if `y` proves that no X is feasible: b'y < 0 with A'(y) semidefinite.
    pub(crate) fn offer_dual_ray(&mut self, y: &[f64]) -> Flow {
        let y = self.presolved().restore_dual_ray(y);
        self.offer_original_dual_ray(y)
    }

    /// [`Self::offer_dual_ray`] for a y of the original problem.
    pub(crate) fn offer_original_dual_ray(&mut self, mut y: Vec<f64>) -> Flow {
        let original = self.original;
        scale(1.0 / dot(&original.b, &y).abs(), &mut y);
        if !self.timed("check", || check::proves_primal_infeasible(original, &y)) {
            return Ok(());
        }
        // The certificate's Z is A'(y), without C.
        let mut values = Vec::new();
        let z = original.data.iter().map(|data| {
            data.combine(&y, 0.0, &mut values);
            data.pattern().entries(&values)
        });
        let z = Some(z.collect());
        Err(self.certify(
            Status::PrimalInfeasible,
            Point {
                x: None,
                y: Some(y),
                z,
            },
        ))
    }

    /// Halts if `x` proves that no y is feasible: X semidefinite, A(X) = 0 and tr(CX) > 0.
    pub(crate) fn offer_primal_ray(&mut self, x: Vec<SymmetricBlock>) -> Flow {
        let original = self.original;
        let mut x: PrimalMatrix = self.presolved().restore_x(x);
        let terms = original.data.iter().zip(&x.blocks).flat_map(|(data, x)| {
            data.objective()
                .iter()
                .map(|e| e.weight() * x.get(e.at().0, e.at().1))
        });
        x.scale(1.0 / terms.sum::<f64>().abs());
        if !self.timed("check", || check::proves_dual_infeasible(original, &x)) {
            return Ok(());
        }
        Err(self.certify(
            Status::DualInfeasible,
            Point {
                x: Some(Arc::new(x)),
                y: None,
                z: None,
            },
        ))
    }

    fn certify(&mut self, status: Status, point: Point) -> Halt {
        let best = &mut self.best;
        (best.point, best.measures, best.method) = (point, Measures::default(), self.running);
        (
            best.lower_bound,
            best.lower_point,
            best.upper_bound,
            best.upper_point,
        ) = (None, None, None, None);
        self.grant(status)
    }

    fn grant(&mut self, status: Status) -> Halt {
        self.best.status = status;
        Halt(status)
    }

    /// Records why the running method could not go on.
    pub(crate) fn note_stall(&mut self, stall: &Stall) {
        self.best.reason = Some(format!("{} stopped because {stall}", self.running));
    }

    /// The result, given how the last method ended.
    pub(crate) fn finish(mut self, flow: Flow) -> Solution {
        if let Err(Halt(status)) = flow
            && !self.best.status.is_proven()
        {
            self.best.status = status;
        }
        self.best
            .reason
            .take_if(|_| self.best.status != Status::Inaccurate);
        self.best.time = self.start.elapsed();
        self.best
    }
}
