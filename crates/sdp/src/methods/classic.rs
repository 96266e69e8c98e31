//! The cutting-plane method of Young's thesis, "A Cutting Plane Algorithm for Solving Semidefinite
//! Programs", as section 3.9 gives it:
//!
//! ```text
//! Add the diagonal cuts and the bounding row
//! While the fourth DIMACS error > tolerance
//!     Remove the inactive rows
//!     Add the cuts of the most negative eigenvectors of Z
//!     Re-solve the LP
//! ```
//!
//! If it ends on the bounding row, b'y may have no bound at all. That y is no certificate, since
//! A'(y) = Z + C. So the same loop then runs without C, where a feasible y with b'y < 0 is one.

use eigencut_linalg::{Mat, dot};
use eigencut_simplex::{self as simplex, Status as LpStatus};

use crate::base::tolerances::MAX_RAY_VIOLATION;
use crate::base::{Outcome, Settings, Stall, StallCounter, Stop};
use crate::data::{Block, Candidate, Nonzero, ONLY_SEMIDEFINITE, Problem};
use crate::numerics::Oracle;
use crate::relax::{Relaxation, Vertex};
use crate::run::{Job, Monitor, Progress, half_spaces};

/// The number that Young's benchmarks use.
const CUTS_PER_BLOCK: usize = 10;
/// A fourth error within the tolerance does not yet make a point optimal. From a tolerance this
/// tight it is not far, so the loop goes on until the checker agrees. With a looser one, such as
/// Young's 0.1, it stops where he stops.
const NEAR_THE_CHECKER: f64 = 1e-3;
/// The LP must see a violation well below the least that the checker is asked to tell apart.
const LP_TOLERANCE: f64 = 1e-11;
/// Dropping slack cuts at once can cycle. This many rounds, in which neither the objective nor the
/// error reaches a new best, count as that.
const PATIENCE: usize = 3000;
/// A relative change of either below this may be rounding.
const MIN_CHANGE: f64 = 1e-9;
/// The size of a ray's terms. The LP's tolerance is then a few dozen roundings of them, which is
/// what the checker asks of a ray on the boundary of the cone.
const RAY_SIZE: f64 = 1e3;

pub(super) fn memory(problem: &Problem) -> f64 {
    let newest = problem
        .blocks()
        .map(|block| block.order().min(CUTS_PER_BLOCK));
    let cuts = problem.b.len() + newest.sum::<usize>();
    let without_objective = problem.nonzero_count() * size_of::<Nonzero>();
    Relaxation::memory(problem, cuts) + Oracle::memory(problem) + without_objective as f64
}

pub(super) fn solve(job: Job<'_>, monitor: &mut Monitor<'_>) -> Outcome {
    let mut last = Candidate::default();
    let Err(stop) = iterate(&job, monitor, &mut last);
    let is_on_floor = stop == Stall::Converged.into() && last.x.is_none();
    if !stop.is_settled() && last.y.is_some() {
        monitor.offer(last)?;
    }
    if is_on_floor && let Err(Stop::Halt(halt)) = seek_ray(&job, monitor) {
        return Err(halt.into());
    }
    Err(stop)
}

fn iterate(job: &Job<'_>, monitor: &mut Monitor<'_>, last: &mut Candidate) -> Outcome {
    let (settings, error_scale) = (job.settings, monitor.original().objective_scale());
    let mut lp = CutLoop::new(job.problem, settings, settings.objective_floor, monitor)?;
    loop {
        let vertex = lp.resolve(monitor)?;
        let farkas_ray = vertex.farkas_ray.as_ref();
        if let Some(ray) = farkas_ray.and_then(|ray| lp.relaxation.primal(ray)) {
            monitor.offer_primal_ray(ray)?;
        }
        *last = Candidate {
            x: lp.relaxation.primal(&vertex.multipliers),
            y: Some(vertex.y.clone()),
        };
        let error = lp.separate(&vertex, monitor)? / error_scale;
        let has_converged = error <= settings.tolerance;
        let lower = vertex.value.filter(|_| last.x.is_some());
        let (cuts, progress) = lp.exchange_cuts(&vertex, monitor)?;
        monitor.report(Progress {
            primal_objective: lower,
            dual_infeasibility: Some(error),
            y: last.y.clone(),
            new_cuts: half_spaces(&cuts, monitor),
            ..progress
        });

        if has_converged && (settings.tolerance > NEAR_THE_CHECKER || lower.is_none()) {
            return Err(Stall::Converged.into());
        }
        if has_converged || monitor.would_settle(lower, None) {
            monitor.offer(last.clone())?;
        }
        lp.check_progress(&vertex, &cuts)?;
    }
}

/// Looks for a y with A'(y) semidefinite and b'y < 0, until the cuts leave none.
fn seek_ray(job: &Job<'_>, monitor: &mut Monitor<'_>) -> Outcome {
    monitor.announce_restart("b'y has reached the floor, and may have no bound");
    let blocks = job.problem.data.iter();
    let blocks = blocks.map(|data| data.with_values(|i, entry| i.map_or(0.0, |_| entry.value)));
    let cone = Problem {
        b: job.problem.b.clone(),
        data: blocks.collect(),
    };
    let gains = cone
        .b
        .iter()
        .zip(cone.constraint_norms())
        .filter(|(_, norm)| *norm > 0.0);
    let gain = RAY_SIZE * gains.fold(0.0, |most: f64, (b, norm)| most.max(b.abs() / norm));
    let mut lp = CutLoop::new(&cone, job.settings, -gain, monitor)?;
    loop {
        let vertex = lp.resolve(monitor)?;
        // The LP's value is the floor or zero.
        if dot(&cone.b, &vertex.y) >= -0.5 * gain {
            return Err(Stall::Converged.into());
        }
        let violation = lp.separate(&vertex, monitor)?;
        let (cuts, progress) = lp.exchange_cuts(&vertex, monitor)?;
        monitor.report(Progress {
            dual_infeasibility: Some(violation / gain),
            ..progress
        });
        if violation <= MAX_RAY_VIOLATION * gain {
            monitor.offer_dual_ray(&vertex.y)?;
        }
        lp.check_progress(&vertex, &cuts)?;
    }
}

/// The steps of a round.
struct CutLoop<'a> {
    problem: &'a Problem,
    relaxation: Relaxation<'a>,
    limits: simplex::Settings,
    oracle: Oracle<'a>,
    cuts_per_block: usize,
    stall: StallCounter<2>,
    is_first_round: bool,
}

impl<'a> CutLoop<'a> {
    fn new(
        problem: &'a Problem,
        settings: &Settings,
        floor: f64,
        monitor: &mut Monitor<'_>,
    ) -> Result<Self, Stop> {
        let mut relaxation = Relaxation::new(problem, monitor)?;
        relaxation.add_floor(floor)?;
        Ok(CutLoop {
            problem,
            relaxation,
            limits: Relaxation::limits(settings, monitor).primal_tolerance(LP_TOLERANCE),
            oracle: Oracle::new(problem),
            cuts_per_block: settings.cuts_per_block.unwrap_or(CUTS_PER_BLOCK),
            stall: StallCounter::new(MIN_CHANGE),
            is_first_round: true,
        })
    }

    fn resolve(&mut self, monitor: &mut Monitor<'_>) -> Result<Vertex, Stop> {
        monitor.proceed()?;
        self.relaxation.resolve(&self.limits, monitor)
    }

    /// Finds the least eigenpairs of Z at an optimal vertex, and returns its violation.
    fn separate(&mut self, vertex: &Vertex, monitor: &mut Monitor<'_>) -> Result<f64, Stop> {
        let poll = monitor.poller();
        poll()?;
        if vertex.status != LpStatus::Optimal {
            return Err(Stall::LpUnsolved(vertex.status).into());
        }
        monitor.timed("eigenvectors", || {
            self.oracle
                .separate(&vertex.y, None, self.cuts_per_block, &poll)
        })?;
        poll()?;
        Ok(self.violation())
    }

    fn violation(&self) -> f64 {
        (-self.oracle.least()).max(0.0)
    }

    /// Removes the slack rows and adds the violated cuts, which it returns with the counts.
    fn exchange_cuts(
        &mut self,
        vertex: &Vertex,
        monitor: &mut Monitor<'_>,
    ) -> Result<(Vec<Mat>, Progress), Stop> {
        let removed = self.relaxation.prune(0)?;
        let cuts = violated_cuts(self.problem, &self.oracle);
        let added = self.relaxation.add(&cuts, monitor)?;
        let progress = Progress {
            cuts: Some(self.relaxation.len()),
            cuts_added: Some(added),
            cuts_removed: Some(removed),
            inner_iterations: Some(vertex.pivots),
            ..Progress::default()
        };
        Ok((cuts, progress))
    }

    fn check_progress(&mut self, vertex: &Vertex, cuts: &[Mat]) -> Result<(), Stall> {
        let value = vertex.value.map_or(f64::INFINITY, |value| -value);
        self.stall.observe([value, self.violation()]);
        // Without a new cut, or without a pivot after the first round, the next would be this one again.
        let is_stuck = cuts.iter().all(|batch| batch.cols() == 0)
            || (vertex.pivots == 0 && !self.is_first_round);
        self.is_first_round = false;
        match is_stuck || self.stall.idle_rounds() > PATIENCE {
            true => Err(Stall::NoProgress),
            false => Ok(()),
        }
    }
}

/// The eigenvectors with negative eigenvalues. The diagonal cuts already cover a diagonal block.
fn violated_cuts(problem: &Problem, oracle: &Oracle<'_>) -> Vec<Mat> {
    let blocks = problem.blocks().zip(oracle.spectra());
    blocks
        .map(|(block, spectrum)| {
            let count = match block {
                Block::Dense(_) => spectrum.count_below(0.0),
                Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
                Block::Diagonal(_) => 0,
            };
            spectrum
                .vectors
                .as_ref()
                .sub(0, 0, block.order(), count)
                .to_mat()
        })
        .collect()
}
