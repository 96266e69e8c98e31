//! The algorithms, by name.

use std::fmt;
use std::str::FromStr;

use super::SolveError;

/// An algorithm.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Picks a method from the problem's structure and size, the memory and the tolerance.
    #[default]
    Auto,
    /// Young's cutting-plane loop, as his thesis gives it.
    Classic,
    /// LP cuts from a pencil with an interior point, which prove both bounds.
    CuttingPlane,
    /// A primal-dual predictor-corrector method.
    InteriorPoint,
    /// A proximal bundle method with a small semidefinite model.
    SpectralBundle,
    /// A proximal bundle method with a model of rank-one cuts.
    PolyhedralBundle,
    /// Semidefinite cuts from clusters of low eigenvalues.
    BlockCuts,
    /// One subspace for X, which gains eigenvectors and sheds null vectors.
    ActiveSet,
    /// Column generation on the primal simplex method.
    SemidefiniteSimplex,
    /// Weighted analytic centres under an objective cut (SDP-CUT).
    AnalyticCenter,
    /// A tree of LPs with eigenvector cuts, for integer variables. Naming it implies
    /// [`Settings::integer`](crate::Settings::integer).
    BranchAndCut,
    /// X = VV' with few columns, for large sparse blocks.
    LowRank,
    /// The alternating direction method of multipliers with a semismooth Newton finish, for far more
    /// constraints than rows.
    Admm,
}

impl Method {
    /// Every method for a problem without integer variables, so all but [`Method::BranchAndCut`].
    pub const ALL: &'static [Method] = &[
        Method::Auto,
        Method::Classic,
        Method::CuttingPlane,
        Method::InteriorPoint,
        Method::SpectralBundle,
        Method::PolyhedralBundle,
        Method::BlockCuts,
        Method::ActiveSet,
        Method::SemidefiniteSimplex,
        Method::AnalyticCenter,
        Method::LowRank,
        Method::Admm,
    ];

    /// The name on the command line and in reports.
    pub fn name(self) -> &'static str {
        match self {
            Method::Auto => "auto",
            Method::Classic => "classic",
            Method::CuttingPlane => "cutting-plane",
            Method::InteriorPoint => "interior-point",
            Method::SpectralBundle => "spectral-bundle",
            Method::PolyhedralBundle => "polyhedral-bundle",
            Method::BlockCuts => "block-cuts",
            Method::ActiveSet => "active-set",
            Method::SemidefiniteSimplex => "semidefinite-simplex",
            Method::AnalyticCenter => "analytic-center",
            Method::BranchAndCut => "branch-and-cut",
            Method::LowRank => "low-rank",
            Method::Admm => "admm",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = SolveError;

    fn from_str(name: &str) -> Result<Self, SolveError> {
        let mut methods = Method::ALL.iter().chain(&[Method::BranchAndCut]);
        methods
            .find(|method| method.name() == name)
            .copied()
            .ok_or_else(|| SolveError::InvalidSetting(format!("there is no method {name:?}")))
    }
}
