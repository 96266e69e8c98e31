//! A solve with integer variables from end to end: the search, and the status that it earns.

use std::time::Duration;

use super::admission::{Budget, in_pool};
use super::driver;
use crate::base::{Halt, Method, Settings, SolveError, Status};
use crate::check::{Checker, Measures};
use crate::data::{Block, Point, Problem, WarmStart};
use crate::run::{Event, Limits, Observer, Phase, Progress, Solution};
use crate::tree::{self, Findings};

/// The search for an integer ray has no bounds, and so need not end. One that exists is found soon.
const MAX_RAY_NODES: usize = 10_000;

/// Solves a problem whose y must be whole at the `integers`, if the settings honour those.
pub(super) fn run(
    problem: &Problem,
    integers: &[usize],
    settings: &Settings,
    warm_start: &mut WarmStart,
    observer: &mut Observer<'_>,
) -> Result<Solution, SolveError> {
    if !settings.get_integer() {
        return driver::run(problem, settings, warm_start, observer);
    } else if integers.is_empty() {
        // The root is the whole tree.
        let root = driver::run(problem, &settings.continuous(), warm_start, observer)?;
        let is_optimal = root.status == Status::Optimal;
        let estimate = root.measures.primal_objective.filter(|_| is_optimal);
        return Ok(Solution {
            best_bound: estimate.or(root.lower_bound),
            nodes: Some(1),
            ..root
        });
    }
    settings.validate()?;
    if let Some(index) = integers.iter().find(|&&i| i >= problem.b.len()) {
        let reason = format!("entry {index} of y is marked as integer, and y has no such entry");
        return Err(SolveError::Mismatch(reason));
    }
    in_pool(settings, || {
        let limits = Limits::new(settings);
        Budget::before_presolve(problem, settings)?;
        let solve = Solve {
            problem,
            integers,
            settings,
            limits,
        };
        solve.run(warm_start.point.y(), observer)
    })
}

struct Solve<'a> {
    problem: &'a Problem,
    integers: &'a [usize],
    settings: &'a Settings,
    limits: Limits<'a>,
}

impl Solve<'_> {
    fn run(
        &self,
        start: Option<&[f64]>,
        observer: &mut Observer<'_>,
    ) -> Result<Solution, SolveError> {
        let (method, reason) = (Method::BranchAndCut, None);
        if observer(&Event::Started { method, reason }).is_break() {
            self.limits.interrupt();
        }
        let checker = Checker::new(self.problem, self.settings, &|| self.limits.poll());
        // A root without a bound may be unbounded, or too large for the method that was named.
        let mut ray = Ok(None);
        let findings = self.search(&checker, self.settings, start, &mut |progress| {
            if observer(&Event::Iteration(progress)).is_break() {
                self.limits.interrupt();
            }
            if progress.iteration == 1 && progress.primal_objective.is_none() {
                ray = self.certificate(Status::PrimalInfeasible);
            }
            match ray {
                Ok(None) => self.limits.poll(),
                Ok(Some(_)) | Err(_) => Err(Halt(Status::PrimalInfeasible)),
            }
        })?;
        let solution = match ray? {
            Some(ray) => self.unbounded(&checker, ray, findings, observer)?,
            None => self.conclude(&checker, findings),
        };
        let time = self.limits.elapsed();
        Ok(Solution { time, ..solution })
    }

    fn search(
        &self,
        checker: &Checker<'_>,
        settings: &Settings,
        start: Option<&[f64]>,
        observer: &mut dyn FnMut(&Progress) -> Result<(), Halt>,
    ) -> Result<Findings, SolveError> {
        let job = tree::Job {
            checker,
            integers: self.integers,
            settings,
            limits: self.limits.clone(),
            start,
            solver: &driver::solve,
        };
        tree::search(&job, observer)
    }

    /// The solution of the continuous relaxation, if it has this status.
    fn certificate(&self, status: Status) -> Result<Option<Solution>, SolveError> {
        let settings = self.settings.relaxed(self.limits.elapsed());
        let solution = driver::solve(self.problem, &settings)?;
        Ok(Some(solution).filter(|solution| solution.status == status))
    }

    fn conclude(&self, checker: &Checker<'_>, findings: Findings) -> Solution {
        let (bound, incumbent) = (findings.best_bound, findings.incumbent.as_ref());
        let is_closed = |value: f64| value - bound <= checker.allowed_gap(bound, value);
        let (status, reason) = match findings.flow {
            _ if bound.is_finite() && incumbent.is_some_and(|best| is_closed(best.objective)) => {
                (Status::Optimal, TO_TOLERANCES)
            }
            _ if bound == f64::INFINITY && incumbent.is_none() => {
                (Status::DualInfeasible, NO_CERTIFICATE)
            }
            _ if self.settings.stop_above.is_some_and(|value| bound > value) => {
                (Status::ProvenAbove, TO_TOLERANCES)
            }
            Err(Halt(Status::ProvenBelow)) => (Status::ProvenBelow, NEARLY_FEASIBLE),
            Err(Halt(status)) => (status, status.limit_reached().unwrap_or(UNCLOSED)),
            Ok(()) => (Status::Inaccurate, UNCLOSED),
        };
        // Where the root alone was infeasible, the relaxation may be so too.
        let is_early = status == Status::DualInfeasible && findings.nodes <= 1;
        let certificate = is_early.then(|| self.certificate(status).ok()?).flatten();
        let solution = report(status, reason, findings);
        match certificate {
            Some(certificate) => Solution {
                point: certificate.point,
                verified: certificate.verified,
                reason: certificate.reason,
                ..solution
            },
            None => solution,
        }
    }

    /// The status of a problem whose relaxation has an improving `ray`. It is unbounded if it has an
    /// integer point, and an improving ray that is whole in the integers.
    fn unbounded(
        &self,
        checker: &Checker<'_>,
        ray: Solution,
        mut total: Findings,
        observer: &mut Observer<'_>,
    ) -> Result<Solution, SolveError> {
        let mut level = self.problem.clone();
        level.b.fill(0.0);
        let mut last = self.find_any(&level, None, &mut total, observer)?;
        if last.incumbent.is_none() && last.best_bound == f64::INFINITY {
            return Ok(report(Status::DualInfeasible, NO_CERTIFICATE, total));
        }
        if let Some(point) = last.incumbent.take() {
            let measured = checker.feasible(point.y, &|| self.limits.poll_with_grace());
            total.incumbent = measured.ok().flatten();
            last = self.find_any(
                &rays(self.problem),
                Some(MAX_RAY_NODES),
                &mut total,
                observer,
            )?;
        }
        if last.incumbent.is_some() {
            total.incumbent = None;
            return Ok(Solution {
                point: ray.point,
                ..report(Status::PrimalInfeasible, UNBOUNDED, total)
            });
        }
        let is_users =
            |halt: &Halt| halt.0 != Status::NodeLimit || self.settings.node_limit.is_some();
        let limit = self.limits.poll().and(last.flow).err().filter(is_users);
        let status = limit.map_or(Status::Inaccurate, |halt| halt.0);
        Ok(report(status, UNDECIDED, total))
    }

    /// Searches a `problem` without an objective, and adds its nodes and rounds to the `total`. It may
    /// use the nodes that the settings leave, or if they have no limit, the `most_nodes`.
    fn find_any(
        &self,
        problem: &Problem,
        most_nodes: Option<usize>,
        total: &mut Findings,
        observer: &mut Observer<'_>,
    ) -> Result<Findings, SolveError> {
        let left = |limit: usize| limit.saturating_sub(total.nodes);
        let settings = Settings {
            node_limit: self.settings.node_limit.map(left).or(most_nodes),
            stop_above: None,
            stop_below: None,
            ..self.settings.clone()
        };
        let checker = Checker::new(problem, &settings, &|| self.limits.poll());
        let findings = self.search(&checker, &settings, None, &mut |progress| {
            let progress = Progress {
                iteration: total.rounds + progress.iteration,
                nodes: progress.nodes.map(|nodes| total.nodes + nodes),
                primal_objective: None,
                dual_objective: total.incumbent.as_ref().map(|best| best.objective),
                ..progress.clone()
            };
            if observer(&Event::Iteration(&progress)).is_break() {
                self.limits.interrupt();
            }
            self.limits.poll()
        })?;
        total.nodes += findings.nodes;
        total.rounds += findings.rounds;
        Ok(findings)
    }
}

const TO_TOLERANCES: &str = "the bound of a search holds to the tolerances, and is no theorem";
const NEARLY_FEASIBLE: &str = "the incumbent is feasible to the tolerances, and not exactly";
const NO_CERTIFICATE: &str =
    "the search found no integer point within the tolerances, and has no certificate of that";
const UNCLOSED: &str = "rounding errors kept some nodes from being closed";
const UNBOUNDED: &str = "the certificate is a ray of the relaxation, and an integer point and an integer ray were found to the tolerances";
const UNDECIDED: &str =
    "the relaxation is unbounded, but no integer point was found together with an integer ray";

/// The problem whose feasible points are the rays of this one with b'y <= -1.
fn rays(problem: &Problem) -> Problem {
    let mut builder = problem.to_builder();
    let descent = builder.clear_objective().add_block(Block::Diagonal(1));
    builder.objective_entry(descent, 0, 0, 1.0);
    for (i, &b) in problem.b.iter().enumerate() {
        builder
            .set_rhs(i, 0.0)
            .constraint_entry(i, descent, 0, 0, -b);
    }
    builder.build().expect("its numbers are those of a problem")
}

fn report(status: Status, reason: &str, findings: Findings) -> Solution {
    let incumbent = findings.incumbent;
    let upper_bound = incumbent.as_ref().and_then(|best| best.upper_bound);
    let y = incumbent.as_ref().map(|best| best.y.clone());
    // The upper bound is the objective rounded up, so it may yet be the value that was asked about.
    let is_exact = incumbent
        .as_ref()
        .is_some_and(|best| upper_bound == Some(best.objective));
    let verified = status == Status::ProvenBelow && is_exact;
    let [presolved, rooted, ended] = findings.milestones;
    let phase = |name, time| Phase { name, time };
    Solution {
        status,
        method: Method::BranchAndCut,
        iterations: findings.rounds,
        time: Duration::ZERO,
        measures: Measures::of_incumbent(incumbent.as_ref()),
        lower_bound: None,
        upper_bound,
        best_bound: Some(findings.best_bound).filter(|bound| bound.is_finite()),
        nodes: Some(findings.nodes),
        verified,
        reason: (!verified).then(|| reason.to_owned()),
        phases: vec![
            phase("presolve", presolved),
            phase("root", rooted - presolved),
            phase("tree", ended - rooted),
        ],
        lower_point: None,
        upper_point: y.clone().filter(|_| upper_bound.is_some()),
        point: Point {
            y,
            ..Point::default()
        },
    }
}
