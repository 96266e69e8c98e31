//! The variants of SDP-CUT that Cooper compares.

use std::fmt;
use std::str::FromStr;

use super::SolveError;

/// Declares a choice whose variants have names, with the first as its default.
macro_rules! choice {
    ($(#[$doc:meta])* $choice:ident, $subject:literal:
     $($(#[$variant_doc:meta])* $variant:ident = $name:literal,)+) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $choice {
            #[default]
            $($(#[$variant_doc])* $variant,)+
        }

        impl $choice {
            /// Every choice.
            pub const ALL: &'static [$choice] = &[$($choice::$variant),+];

            /// The name on the command line.
            pub fn name(self) -> &'static str {
                match self {
                    $($choice::$variant => $name,)+
                }
            }
        }

        impl fmt::Display for $choice {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.pad(self.name())
            }
        }

        impl FromStr for $choice {
            type Err = SolveError;

            fn from_str(name: &str) -> Result<Self, SolveError> {
                let found = Self::ALL.iter().find(|choice| choice.name() == name);
                let unknown = || format!("there is no {} {name:?}", $subject);
                found.copied().ok_or_else(|| SolveError::InvalidSetting(unknown()))
            }
        }
    };
}

choice! {
    /// How [`Method::AnalyticCenter`](crate::Method::AnalyticCenter) finds the length of a step.
    LineSearch, "line search":
    /// The minimum of the barrier along the step, by Newton's method.
    Exact = "exact",
    /// The same by halving the interval up to the boundary.
    Bisection = "bisection",
    /// The damping 1 / (1 + decrement), which needs no eigenvalues but many more steps.
    NesterovNemirovsky = "nesterov-nemirovsky",
}

choice! {
    /// What [`Method::AnalyticCenter`](crate::Method::AnalyticCenter) does with a Hessian that
    /// rounding has left indefinite.
    HessianRepair, "Hessian repair":
    /// Adds a multiple of the identity.
    Shift = "shift",
    /// Replaces the eigenvalues that are not safely positive.
    Replace = "replace",
    /// Stops.
    Off = "off",
}

choice! {
    /// How [`Method::AnalyticCenter`](crate::Method::AnalyticCenter) differentiates the barrier.
    Derivatives, "way to compute derivatives":
    /// From the inverse of Z, with formulas that use the sparsity of the constraints.
    Inverse = "inverse",
    /// By triangular solves with the Cholesky factor of Z, which never form an inverse.
    Solves = "solves",
}

/// The choices of one run.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CenteringOptions {
    pub(crate) line_search: LineSearch,
    pub(crate) repair: HessianRepair,
    pub(crate) derivatives: Derivatives,
    /// The weight of the objective cut, if the caller chose one.
    pub(crate) weight: Option<f64>,
}
