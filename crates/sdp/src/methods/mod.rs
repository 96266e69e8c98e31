//! The methods. Each takes a presolved problem and offers its candidates to the monitor.

mod active_set;
mod admm;
mod analytic_center;
mod block_cuts;
mod bundle;
mod classic;
mod cutting_plane;
mod interior_point;
mod low_rank;
mod semidefinite_simplex;
mod unconstrained;

use crate::base::{Method, Outcome, Settings};
use crate::check::Footprint;
use crate::data::Problem;
use crate::ipm;
use crate::presolve::{Depth, Form, Presolved};
use crate::run::{Job, Monitor};

const RESOLVED: &str = "`auto` and branch and cut are resolved to a continuous method first";

/// How far presolve may go. Young's loop depends on the coordinates of Z.
pub(crate) fn presolve_depth(settings: &Settings) -> Depth {
    if !settings.presolve {
        return Depth::Off;
    }
    match settings.method {
        Method::Classic => Depth::Structure,
        Method::Auto
        | Method::BranchAndCut
        | Method::CuttingPlane
        | Method::InteriorPoint
        | Method::SpectralBundle
        | Method::PolyhedralBundle
        | Method::BlockCuts
        | Method::ActiveSet
        | Method::SemidefiniteSimplex
        | Method::AnalyticCenter
        | Method::LowRank
        | Method::Admm => Depth::Full,
    }
}

/// The cones that a method works on.
pub(crate) fn form(method: Method) -> Form {
    match method {
        Method::Auto | Method::BranchAndCut | Method::InteriorPoint => Form::Conic,
        Method::Admm => Form::Stated,
        Method::CuttingPlane => Form::Cuts,
        Method::Classic
        | Method::SpectralBundle
        | Method::PolyhedralBundle
        | Method::BlockCuts
        | Method::ActiveSet
        | Method::SemidefiniteSimplex
        | Method::AnalyticCenter
        | Method::LowRank => Form::Semidefinite,
    }
}

/// Whether the method may end without ever having had a strictly feasible y, though there is one.
pub(crate) fn stays_outside(method: Method) -> bool {
    match method {
        Method::Classic
        | Method::SpectralBundle
        | Method::PolyhedralBundle
        | Method::LowRank
        | Method::Admm => true,
        Method::Auto
        | Method::BranchAndCut
        | Method::CuttingPlane
        | Method::InteriorPoint
        | Method::BlockCuts
        | Method::ActiveSet
        | Method::SemidefiniteSimplex
        | Method::AnalyticCenter => false,
    }
}

/// An estimate of the bytes that a method and the `checker` need beyond a presolved problem.
pub(crate) fn memory(method: Method, presolved: &Presolved, checker: Footprint) -> f64 {
    let problem = &presolved.problem;
    let check = |numbers: f64| checker.measures + checker.gram + Footprint::of_copies(numbers);
    // An X of rank-one terms is counted by its method, and has no room of its own.
    let factored_check = checker.measures + checker.gram + checker.room;
    match method {
        _ if problem.b.is_empty() => unconstrained::memory(problem) + checker.measures,
        Method::Auto | Method::BranchAndCut => unreachable!("{RESOLVED}"),
        Method::InteriorPoint => {
            let sparsified = presolved.sparsified();
            ipm::memory(
                sparsified.problem(problem),
                &sparsified.layout,
                check(sparsified.restored_numbers(problem)),
            )
        }
        Method::Admm => admm::memory(problem) + check(problem.sizes().entries),
        Method::Classic => classic::memory(problem) + factored_check,
        Method::CuttingPlane => cutting_plane::memory(problem) + factored_check,
        Method::BlockCuts => block_cuts::memory(problem) + factored_check,
        Method::ActiveSet => active_set::memory(problem) + factored_check,
        Method::SemidefiniteSimplex => semidefinite_simplex::memory(problem) + factored_check,
        Method::AnalyticCenter => analytic_center::memory(problem) + check(problem.sizes().entries),
        Method::LowRank => low_rank::memory(problem) + factored_check,
        Method::SpectralBundle => bundle::memory(bundle::Kind::Spectral, problem) + factored_check,
        Method::PolyhedralBundle => {
            bundle::memory(bundle::Kind::Polyhedral, problem) + factored_check
        }
    }
}

/// The operations of a solve that goes well, for a method that may be far cheaper than the
/// interior-point method on a problem like this.
pub(crate) fn expected_work(method: Method, problem: &Problem, tolerance: f64) -> Option<f64> {
    match method {
        _ if problem.b.is_empty() => None,
        Method::Admm => Some(admm::expected_work(problem, tolerance)),
        Method::LowRank => low_rank::expected_work(problem, tolerance),
        Method::Auto
        | Method::BranchAndCut
        | Method::Classic
        | Method::CuttingPlane
        | Method::InteriorPoint
        | Method::SpectralBundle
        | Method::PolyhedralBundle
        | Method::BlockCuts
        | Method::ActiveSet
        | Method::SemidefiniteSimplex
        | Method::AnalyticCenter => None,
    }
}

/// Runs a method until it stalls or the monitor halts it.
pub(crate) fn run(method: Method, job: Job<'_>, monitor: &mut Monitor<'_>) -> Outcome {
    if job.problem.b.is_empty() {
        return unconstrained::solve(job.problem, monitor);
    }
    match method {
        Method::Auto | Method::BranchAndCut => unreachable!("{RESOLVED}"),
        Method::InteriorPoint => interior_point::solve(job, monitor),
        Method::Admm => admm::solve(job, monitor),
        Method::Classic => classic::solve(job, monitor),
        Method::CuttingPlane => cutting_plane::solve(job, monitor),
        Method::BlockCuts => block_cuts::solve(job, monitor),
        Method::ActiveSet => active_set::solve(job, monitor),
        Method::SemidefiniteSimplex => semidefinite_simplex::solve(job, monitor),
        Method::AnalyticCenter => analytic_center::solve(job, monitor),
        Method::LowRank => low_rank::solve(job, monitor),
        Method::SpectralBundle => bundle::solve(bundle::Kind::Spectral, job, monitor),
        Method::PolyhedralBundle => bundle::solve(bundle::Kind::Polyhedral, job, monitor),
    }
}
