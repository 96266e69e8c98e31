//! The methods. Each takes a presolved problem and offers its candidates to the monitor.

mod active_set;
mod analytic_center;
mod block_cuts;
mod bundle;
mod classic;
mod cutting_plane;
mod interior_point;
mod semidefinite_simplex;
mod unconstrained;

use crate::base::{Method, Outcome, Settings};
use crate::data::Problem;
use crate::ipm;
use crate::presolve::Depth;
use crate::run::{Job, Monitor};

/// How far presolve may go. Young's loop depends on the coordinates of Z.
pub(crate) fn presolve_depth(settings: &Settings) -> Depth {
    if !settings.presolve {
        return Depth::Off;
    }
    match settings.method {
        Method::Classic => Depth::Structure,
        Method::Auto
        | Method::CuttingPlane
        | Method::InteriorPoint
        | Method::SpectralBundle
        | Method::PolyhedralBundle
        | Method::BlockCuts
        | Method::ActiveSet
        | Method::SemidefiniteSimplex
        | Method::AnalyticCenter => Depth::Full,
    }
}

/// Whether the method may end without ever having had a strictly feasible y, though there is one.
pub(crate) fn stays_outside(method: Method) -> bool {
    match method {
        Method::Classic | Method::SpectralBundle | Method::PolyhedralBundle => true,
        Method::Auto
        | Method::CuttingPlane
        | Method::InteriorPoint
        | Method::BlockCuts
        | Method::ActiveSet
        | Method::SemidefiniteSimplex
        | Method::AnalyticCenter => false,
    }
}

/// An estimate of the bytes that a method needs beyond the data, for a presolved problem.
pub(crate) fn memory(method: Method, problem: &Problem) -> f64 {
    if problem.b.is_empty() {
        return unconstrained::memory(problem);
    }
    match method {
        Method::Auto => unreachable!("`auto` is resolved to a method first"),
        Method::InteriorPoint => ipm::memory(problem),
        Method::Classic => classic::memory(problem),
        Method::CuttingPlane => cutting_plane::memory(problem),
        Method::BlockCuts => block_cuts::memory(problem),
        Method::ActiveSet => active_set::memory(problem),
        Method::SemidefiniteSimplex => semidefinite_simplex::memory(problem),
        Method::AnalyticCenter => analytic_center::memory(problem),
        Method::SpectralBundle => bundle::memory(bundle::Kind::Spectral, problem),
        Method::PolyhedralBundle => bundle::memory(bundle::Kind::Polyhedral, problem),
    }
}

/// Runs a method until it stalls or the monitor halts it.
pub(crate) fn run(method: Method, job: Job<'_>, monitor: &mut Monitor<'_>) -> Outcome {
    if job.problem.b.is_empty() {
        return unconstrained::solve(job.problem, monitor);
    }
    match method {
        Method::Auto => unreachable!("`auto` is resolved to a method first"),
        Method::InteriorPoint => interior_point::solve(job, monitor),
        Method::Classic => classic::solve(job, monitor),
        Method::CuttingPlane => cutting_plane::solve(job, monitor),
        Method::BlockCuts => block_cuts::solve(job, monitor),
        Method::ActiveSet => active_set::solve(job, monitor),
        Method::SemidefiniteSimplex => semidefinite_simplex::solve(job, monitor),
        Method::AnalyticCenter => analytic_center::solve(job, monitor),
        Method::SpectralBundle => bundle::solve(bundle::Kind::Spectral, job, monitor),
        Method::PolyhedralBundle => bundle::solve(bundle::Kind::Polyhedral, job, monitor),
    }
}
