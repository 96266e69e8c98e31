//! A method's link to the outside: limits, progress, timing, and the checker.
//!
//! A method never sets a status. It offers candidates, which the monitor carries back through
//! presolve and has measured on the original data, and it stops when the monitor says so. The
//! monitor keeps the best point and the best bounds, across methods too.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::findings::{Findings, Reduced};
use super::limits::Limits;
use super::{Event, Phase, Progress, Solution};
use crate::base::tolerances::{MIN_DISTANCE_AFTER_REDUCTION, MIN_SOLUTION_DISTANCE};
use crate::base::{Flow, Halt, Method, Settings, Stall, Status};
use crate::check::{Bounds, Checker, Measures, ResidualScales, relative_gap};
use crate::data::{Candidate, Point, PrimalMatrix, Problem, SymmetricBlock};
use crate::presolve::{Depth, Form, Presolved, Sides};

pub(crate) type Observer<'a> = dyn FnMut(&Event<'_>) -> ControlFlow<()> + Send + 'a;

pub(crate) struct Monitor<'a> {
    settings: &'a Settings,
    observer: &'a mut Observer<'a>,
    limits: Limits<'a>,
    presolved: Option<Arc<Presolved>>,
    running: Method,
    iterations: usize,
    /// The operations that the running method may spend, and those that it has.
    turn: Option<f64>,
    spent: f64,
    phases: Vec<Phase>,
    findings: Findings<'a>,
}

impl<'a> Monitor<'a> {
    pub(crate) fn new(
        original: &'a Problem,
        settings: &'a Settings,
        observer: &'a mut Observer<'a>,
    ) -> Self {
        let limits = Limits::new(settings);
        let checker = Checker::new(original, settings, &|| limits.poll());
        let phases = vec![Phase {
            name: "presolve",
            time: limits.elapsed(),
        }];
        Monitor {
            settings,
            observer,
            limits,
            presolved: None,
            running: settings.method,
            iterations: 0,
            turn: None,
            spent: 0.0,
            phases,
            findings: Findings::new(checker, settings),
        }
    }

    /// The problem in this form, presolved to this depth.
    pub(crate) fn presolve(&mut self, form: Form, depth: Depth) -> Arc<Presolved> {
        let start = Instant::now();
        let presolved = Presolved::in_form(
            self.original(),
            form,
            depth,
            &self.findings.checker.units,
            &self.poller(),
        );
        self.findings.checker.lacks_primal_room = presolved.has_face_that_mixes_rows();
        self.charge("presolve", start);
        Arc::new(presolved)
    }

    /// Announces the method that will work on `presolved`, and halts if presolve has found the
    /// constraints to contradict each other.
    pub(crate) fn begin(
        &mut self,
        method: Method,
        reason: Option<&str>,
        presolved: Arc<Presolved>,
    ) -> Flow {
        (self.running, self.presolved) = (method, Some(presolved));
        if self.findings.point == Point::default() {
            self.findings.method = method;
        }
        self.announce(&Event::Started { method, reason });
        match self.presolved().infeasibility_certificate(&self.poller())? {
            Some(y) => self.offer_restated_ray(
                Sides {
                    x: None,
                    y: Some(y),
                },
                true,
            ),
            None => Ok(()),
        }
    }

    /// Tells the observer that the running method starts afresh, and why.
    pub(crate) fn announce_restart(&mut self, reason: &str) {
        self.announce(&Event::Restarted { reason });
    }

    /// Tells the observer of a failure that the solve goes on from.
    pub(crate) fn warn(&mut self, message: &str) {
        self.announce(&Event::Warning { message });
    }

    fn announce(&mut self, event: &Event<'_>) {
        if (self.observer)(event).is_break() {
            self.limits.interrupt();
        }
    }

    /// Starts the running method's turn of so many operations, after which it stalls.
    pub(crate) fn limit_turn(&mut self, turn: Option<f64>) {
        (self.turn, self.spent) = (turn, 0.0);
        self.findings.checker.effort = f64::INFINITY;
    }

    /// Counts work against the running method's turn, in operations at the speed of a large matrix
    /// product. Slower kinds of work count for as much more as they are slower.
    pub(crate) fn spend(&mut self, operations: f64) {
        self.spent += operations;
        self.findings.checker.effort = self.spent;
    }

    /// The problem as the user gave it.
    pub(crate) fn original(&self) -> &'a Problem {
        self.findings.checker.problem()
    }

    /// The maps between the original problem and the method's.
    pub(crate) fn presolved(&self) -> &Arc<Presolved> {
        self.presolved
            .as_ref()
            .expect("a method runs only after `begin`")
    }

    /// What turns the residuals of the method's problem into the checker's errors.
    pub(crate) fn residual_scales(&self) -> ResidualScales {
        self.presolved()
            .residual_scales(self.original(), self.settings.objective_constant)
    }

    /// The best point so far, and its measures.
    pub(crate) fn best(&self) -> (&Point, &Measures) {
        (&self.findings.point, &self.findings.judgement.measures)
    }

    /// The proven bounds so far.
    pub(crate) fn bounds(&self) -> &Bounds {
        &self.findings.bounds
    }

    /// The largest relative gap of an optimal point.
    pub(crate) fn tolerance(&self) -> f64 {
        self.settings.tolerance
    }

    /// When the time limit runs out.
    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.limits.deadline()
    }

    /// Halts on cancellation or at the time limit. Cheap: call it within long iterations.
    pub(crate) fn poll(&self) -> Flow {
        self.limits.poll()
    }

    /// [`Self::poll`] as a function that other threads may call, and that does not borrow `self`.
    pub(crate) fn poller(&self) -> impl Fn() -> Flow + Sync + use<'a> {
        let limits = self.limits.clone();
        move || limits.poll()
    }

    /// The same with a little grace, for the work that turns a method's last point into a result.
    pub(crate) fn graceful_poller(&self) -> impl Fn() -> Flow + Sync + use<'a> {
        let limits = self.limits.clone();
        move || limits.poll_with_grace()
    }

    /// Halts on any limit, that on iterations included. Call it before each iteration.
    pub(crate) fn proceed(&self) -> Flow {
        self.poll()?;
        if (self.settings.max_iterations).is_some_and(|limit| self.iterations >= limit) {
            Err(Halt(Status::IterationLimit))
        } else if self.turn.is_some_and(|turn| self.spent >= turn) {
            Err(Halt(Status::Inaccurate))
        } else {
            Ok(())
        }
    }

    /// Counts and reports a finished iteration, whose objectives and y are the method's own.
    pub(crate) fn report(&mut self, mut progress: Progress) {
        self.iterations += 1;
        let presolved = self.presolved();
        (progress.iteration, progress.elapsed) = (self.iterations, self.limits.elapsed());
        for objective in progress
            .primal_objective
            .iter_mut()
            .chain(&mut progress.dual_objective)
        {
            *objective = presolved.restore_value(*objective);
        }
        progress.y = progress.y.and_then(|y| presolved.restore_y_on_face(&y));
        if presolved.restatement.is_dual {
            progress.swap_sides();
        }
        self.announce(&Event::Iteration(&progress));
    }

    /// Adds the time since `start` to a phase.
    pub(crate) fn charge(&mut self, name: &'static str, start: Instant) {
        self.charge_time(name, start.elapsed());
    }

    /// Adds time to a phase.
    pub(crate) fn charge_time(&mut self, name: &'static str, time: Duration) {
        match self.phases.iter_mut().find(|phase| phase.name == name) {
            Some(phase) => phase.time += time,
            None => self.phases.push(Phase { name, time }),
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
        let (presolved, offset) = (self.presolved(), self.presolved().offset(0.0));
        let is_closed = lower.zip(upper).is_some_and(|(lower, upper)| {
            relative_gap(lower + offset, upper + offset) <= self.settings.tolerance
        });
        let mut bounds =
            [lower, upper].map(|bound| bound.map(|value| presolved.restore_value(value)));
        if presolved.restatement.is_dual {
            bounds.reverse();
        }
        is_closed || self.findings.threshold(bounds[0], bounds[1]).is_some()
    }

    /// Whether facial reduction has confined the original X to a face.
    fn is_on_face(&self) -> bool {
        self.presolved().rows_off_face() > 0 && !self.presolved().restatement.is_dual
    }

    /// Has a candidate checked, and halts if it settles the problem. This costs a few
    /// factorisations of X and Z.
    pub(crate) fn offer(&mut self, candidate: Candidate) -> Flow {
        let (start, poll) = (Instant::now(), self.graceful_poller());
        let is_reduced = self.is_on_face() || self.presolved().restatement.equalities()[1] > 0;
        let on_face = is_reduced.then(|| candidate.clone());
        let finite = candidate
            .x
            .as_ref()
            .filter(|x| x.iter().all(SymmetricBlock::is_finite));
        let lower = finite.and_then(|x| self.presolved().bound_on_face(x, self.settings, &poll));
        self.findings.bounds.tighten(Bounds { lower, upper: None });
        self.charge("check", start);
        let start = Instant::now();
        let point = self.presolved().restore(candidate, &poll);
        self.charge("postsolve", start);
        self.offer_original(point, on_face.is_some())?;
        on_face.map_or(Ok(()), |candidate| self.measure_on_face(candidate))
    }

    /// [`Self::offer`] for a candidate that is credited to another method than the running one.
    pub(crate) fn offer_as(&mut self, method: Method, candidate: Candidate) -> Flow {
        let running = std::mem::replace(&mut self.running, method);
        let flow = self.offer(candidate);
        self.running = running;
        flow
    }

    /// Keeps the objective of the reduced problem's most accurate point.
    fn measure_on_face(&mut self, Candidate { x, y }: Candidate) -> Flow {
        let Reduced::Optimum { error: least, .. } =
            self.findings.reduced.unwrap_or(Reduced::UNSOLVED)
        else {
            return Ok(());
        };
        // A face speaks even while it is unsolved. Elimination does so only with an optimum.
        let most = match self.is_on_face() {
            true => {
                self.findings.reduced.get_or_insert(Reduced::UNSOLVED);
                least
            }
            false => least.min(self.settings.tolerance),
        };
        let is_finite = x.iter().flatten().all(SymmetricBlock::is_finite);
        if least > self.settings.tolerance && is_finite {
            let point = Point {
                x: x.map(|x| Arc::new(PrimalMatrix::from_blocks(x))),
                y,
                z: None,
            };
            let (start, presolved) = (Instant::now(), self.presolved());
            let measures =
                Measures::without_bounds(&presolved.problem, &point, &self.graceful_poller())?;
            let error = measures
                .doubt()
                .max(measures.hidden_gap.unwrap_or(f64::INFINITY));
            if let Some(value) = measures.dual_objective.filter(|_| error < most) {
                self.findings.reduced = Some(Reduced::Optimum {
                    value: presolved.restore_value(value),
                    error,
                });
            }
            self.charge("check", start);
        }
        Ok(())
    }

    /// Halts if a warm start's point settles the problem as it stands.
    pub(crate) fn offer_warm_start(&mut self, given: &Point) -> Flow {
        match given.x.is_some() && given.y.is_some() {
            true => self.offer_original(
                Point {
                    z: None,
                    ..given.clone()
                },
                false,
            ),
            false => Ok(()),
        }
    }

    /// [`Self::offer`] for a point of the original problem.
    fn offer_original(&mut self, mut point: Point, is_on_face: bool) -> Flow {
        point
            .x
            .take_if(|x| !x.matrices().all(SymmetricBlock::is_finite));
        point
            .y
            .take_if(|y| !y.iter().all(|value| value.is_finite()));
        let start = Instant::now();
        let judgement = self
            .findings
            .judge(&point, is_on_face, &self.graceful_poller());
        self.charge("check", start);
        let repaired = self.findings.with_proven_x(&point, &judgement);
        self.findings.admit(point, judgement, self.running)?;
        let Some(point) = repaired else { return Ok(()) };
        let start = Instant::now();
        let judgement = self
            .findings
            .judge(&point, is_on_face, &self.graceful_poller());
        self.charge("check", start);
        self.findings.admit(point, judgement, self.running)
    }

    /// Puts `point` in the place of the best one, if it is optimal where that was, and `is_as_good`
    /// approves of its measures where that was not. Returns whether it did.
    pub(crate) fn replace_best(
        &mut self,
        point: Point,
        is_as_good: impl FnOnce(&Measures) -> bool,
    ) -> bool {
        let judgement = self.findings.judge(
            &point,
            self.findings.granted == Some(Status::Optimal),
            &self.graceful_poller(),
        );
        let findings = &mut self.findings;
        let is_accepted = judgement.objection.is_none()
            || (findings.judgement.objection.is_some() && is_as_good(&judgement.measures));
        if is_accepted {
            // Without the old measures any point is the best. A halt is recorded in the findings.
            findings.judgement.measures = Measures::default();
            let _ = findings.admit(point, judgement, findings.method);
        }
        is_accepted
    }

    /// Halts if `y` proves that no X is feasible: b'y < 0 with A'(y) semidefinite.
    pub(crate) fn offer_dual_ray(&mut self, y: &[f64]) -> Flow {
        let (presolved, poll) = (self.presolved(), self.graceful_poller());
        let is_proven_on_face = presolved.is_refuted_on_face(y, &poll)?;
        let y = Some(presolved.restore_dual_ray(y, &poll)?);
        self.offer_restated_ray(Sides { x: None, y }, is_proven_on_face)
    }

    /// Halts if a ray of the restated problem proves one side infeasible. `is_reduced_infeasible` says that the
    /// problem which presolve leaves has no solution, so that further iterations can find none.
    fn offer_restated_ray(&mut self, ray: Sides, is_reduced_infeasible: bool) -> Flow {
        let start = Instant::now();
        if is_reduced_infeasible && self.is_on_face() {
            self.findings.reduced = Some(Reduced::Infeasible);
        }
        let is_certain =
            is_reduced_infeasible && self.presolved().has_certain_faces(&self.poller());
        let distance = if is_certain {
            MIN_DISTANCE_AFTER_REDUCTION
        } else {
            MIN_SOLUTION_DISTANCE
        };
        let (checker, poll) = (&self.findings.checker, self.graceful_poller());
        let certificate = match self.presolved().restatement.restore_ray(ray) {
            Sides { x: Some(x), .. } => checker.primal_ray(x, &poll)?,
            Sides { y: Some(y), .. } => checker.dual_ray(&y, distance, &poll)?,
            Sides { .. } => None,
        };
        self.charge("check", start);
        self.findings
            .admit_ray(certificate, is_reduced_infeasible, self.running)
    }

    /// Halts if `x` proves that no y is feasible: X semidefinite, A(X) = 0 and tr(CX) > 0.
    pub(crate) fn offer_primal_ray(&mut self, x: Vec<SymmetricBlock>) -> Flow {
        let x = Some(self.presolved().restore_x(x));
        self.offer_restated_ray(Sides { x, y: None }, false)
    }

    /// Records why a run of the method could not go on.
    pub(crate) fn note_stall(&mut self, stall: &Stall) {
        self.findings.note_stall(self.running, stall);
    }

    /// Halts if a ray that holds nearly has outlasted a run, now that iterating on has found no
    /// distant solution.
    pub(crate) fn settle_for_ray(&mut self) -> Flow {
        self.findings.settle_for_ray()
    }

    /// The result, given how the last method ended.
    pub(crate) fn finish(mut self, flow: Flow) -> Solution {
        let flow = match self.findings.granted {
            Some(_) => flow,
            None => self.settle_for_ray().and(flow),
        };
        Solution {
            iterations: self.iterations,
            time: self.limits.elapsed(),
            phases: self.phases,
            ..self.findings.into_solution(flow.err())
        }
    }
}
