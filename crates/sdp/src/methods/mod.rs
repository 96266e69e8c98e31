//! The methods. Each takes a presolved problem and offers its candidates to the monitor.

mod active_set;
mod analytic_center;
mod answer;
mod block_cuts;
mod bracket;
pub(crate) mod bundle;
mod classic;
mod cutting_plane;
mod interior_point;
mod semidefinite_simplex;
mod unconstrained;

use crate::monitor::{Flow, Monitor};
use crate::presolve::Depth;
use crate::{Method, Problem, Settings, WarmStart};

/// What every method is given.
pub(crate) struct Job<'a> {
    /// The presolved problem, with at least one constraint.
    pub(crate) problem: &'a Problem,
    pub(crate) settings: &'a Settings,
    /// What an earlier solve left, for the original problem's blocks. A method may replace it.
    pub(crate) warm_start: &'a mut WarmStart,
}

impl Method {
    /// How far presolve may go. Young's loop depends on the coordinates of Z.
    pub(crate) fn presolve_depth(self, settings: &Settings) -> Depth {
        match self {
            _ if !settings.presolve => Depth::Off,
            Method::Classic => Depth::Structure,
            _ => Depth::Full,
        }
    }

    /// An estimate of the bytes that the method needs beyond the data, for a presolved problem.
    pub(crate) fn memory(self, problem: &Problem) -> f64 {
        match self {
            _ if problem.b.is_empty() => unconstrained::memory(problem),
            Method::InteriorPoint => crate::interior::memory(problem),
            Method::Classic => classic::memory(problem),
            Method::CuttingPlane => cutting_plane::memory(problem),
            Method::BlockCuts => block_cuts::memory(problem),
            Method::ActiveSet => active_set::memory(problem),
            Method::SemidefiniteSimplex => semidefinite_simplex::memory(problem),
            Method::AnalyticCenter => crate::centers::Centers::memory(problem),
            Method::SpectralBundle => bundle::memory(bundle::Kind::Spectral, problem),
            Method::PolyhedralBundle => bundle::memory(bundle::Kind::Polyhedral, problem),
            _ => 0.0,
        }
    }

    pub(crate) fn run(self, job: Job<'_>, monitor: &mut Monitor<'_>) -> Flow {
        if job.problem.b.is_empty() {
            return unconstrained::solve(job.problem, monitor);
        }
        match self {
            Method::Auto => unreachable!("the driver resolves `auto`"),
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
}
