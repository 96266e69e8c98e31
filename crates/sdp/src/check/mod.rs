//! The one place that grants a status: it measures a point on the original data.
//!
//! With r = A(X) - b and Z = A'(y) - C, the gap is b'y - tr(CX) = tr(XZ) - y'r. A small gap
//! proves nothing while r or the negative part of Z could account for a larger one, so beside the
//! six DIMACS errors the checker bounds those two terms: the hidden gap.

mod certificate;

mod estimate;
mod sides;

pub(crate) use certificate::{proves_dual_infeasible, proves_primal_infeasible};
pub(crate) use estimate::{ResidualScales, gap_hidden_by_residual, gap_scale, relative_gap};
use sides::{DualSide, PrimalSide};

use crate::base::tolerances::{EIGENVALUE_NOISE, MAX_DUAL_VIOLATION, MAX_PRIMAL_VIOLATION};
use crate::base::{Settings, SolveError, Status};
use crate::data::{Point, Problem};

/// Across a duality gap, ever larger y come as close to feasible as one likes at the primal's
/// value. So an infeasible y with terms this many times C and the objectives is never optimal.
const RUNAWAY: f64 = 1e9;
/// A point proves a bound only if its rounding errors move the objective by less than this share.
const BOUND_UNCERTAINTY: f64 = 2e-8;

/// The objectives and errors of a point. What needs a missing side is `None`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Measures {
    /// tr(CX).
    pub primal_objective: Option<f64>,
    /// b'y.
    pub dual_objective: Option<f64>,
    /// The six DIMACS errors: the residual of A(X) = b, the negative part of X, the residual of
    /// Z = A'(y) - C, the negative part of Z, b'y - tr(CX), and tr(XZ). The first two are relative
    /// to 1 + max |b_i|, the next two to 1 + max |C_ij|, and the last two to 1 + |tr(CX)| + |b'y|.
    pub dimacs: Option<[f64; 6]>,
    /// How much of a gap the infeasibilities could hide, on the scale of the fifth error.
    pub hidden_gap: Option<f64>,
    /// tr(CX), if X is feasible to rounding.
    pub lower_bound: Option<f64>,
    /// b'y, if y is feasible to rounding.
    pub upper_bound: Option<f64>,
    /// Whether y comes close to feasible only by being huge.
    is_runaway: bool,
    /// About what an eigensolver's rounding would add to the second or fourth error.
    noise: f64,
}

impl Measures {
    /// The largest DIMACS error in absolute value.
    pub fn largest_error(&self) -> Option<f64> {
        let worse = |most: f64, error: f64| {
            if error.is_nan() {
                f64::INFINITY
            } else {
                most.max(error.abs())
            }
        };
        self.dimacs
            .map(|errors| errors.into_iter().fold(0.0, worse))
    }

    /// The largest error that another program might measure; infinite for half a point.
    pub(crate) fn doubt(&self) -> f64 {
        self.largest_error()
            .map_or(f64::INFINITY, |error| error.max(self.noise))
    }

    pub(crate) fn is_optimal(&self, tolerance: f64) -> bool {
        let within = |errors: [f64; 6]| {
            errors.iter().all(|error| error.abs() <= tolerance)
                && errors[0].max(errors[1]) <= MAX_PRIMAL_VIOLATION
                && errors[2].max(errors[3]) <= MAX_DUAL_VIOLATION
        };
        !self.is_runaway
            && self.noise <= tolerance
            && self.dimacs.is_some_and(within)
            && self.hidden_gap.is_some_and(|gap| gap <= tolerance)
    }
}

/// What [`check`] found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// [`Status::Optimal`], an infeasibility that the point proves, or [`Status::Inaccurate`].
    pub status: Status,
    /// The objectives and errors. All are missing for a certificate.
    pub measures: Measures,
}

/// Measures a point from any source, and grants it a status exactly as a solve would.
///
/// # Errors
///
/// The tolerance is out of range, or the point has other sizes than the problem.
pub fn check(problem: &Problem, point: &Point, tolerance: f64) -> Result<Verdict, SolveError> {
    Settings::default().tolerance(tolerance).validate()?;
    if !point.fits(problem) {
        return Err(SolveError::Mismatch(
            "the point has other sizes than the problem".to_owned(),
        ));
    }
    let measures = measure(problem, point);
    let certificate = |status| Verdict {
        status,
        measures: Measures::default(),
    };
    Ok(if measures.is_optimal(tolerance) {
        Verdict {
            status: Status::Optimal,
            measures,
        }
    } else if point
        .y()
        .is_some_and(|y| proves_primal_infeasible(problem, y))
    {
        certificate(Status::PrimalInfeasible)
    } else if point
        .x()
        .is_some_and(|x| proves_dual_infeasible(problem, x))
    {
        certificate(Status::DualInfeasible)
    } else {
        Verdict {
            status: Status::Inaccurate,
            measures,
        }
    })
}

/// Whether a point that is feasible to rounding is small enough for that to mean something.
fn is_firm(objective: f64, uncertainty: Option<f64>) -> bool {
    uncertainty
        .is_some_and(|uncertainty| uncertainty <= BOUND_UNCERTAINTY * (1.0 + 2.0 * objective.abs()))
}

pub(crate) fn measure(problem: &Problem, point: &Point) -> Measures {
    let (primal, dual) = rayon::join(
        || point.x().map(|x| PrimalSide::of(problem, x)),
        || {
            point
                .y()
                .map(|y| DualSide::of(problem, y, point.z.as_deref()))
        },
    );
    let mut measures = Measures {
        primal_objective: primal.as_ref().map(|side| side.objective),
        dual_objective: dual.as_ref().map(|side| side.objective),
        lower_bound: primal
            .as_ref()
            .filter(|side| is_firm(side.objective, side.uncertainty))
            .map(|side| side.objective),
        upper_bound: dual
            .as_ref()
            .filter(|side| is_firm(side.objective, side.uncertainty))
            .map(|side| side.objective),
        ..Measures::default()
    };
    let (Some(primal), Some(dual), Some(x), Some(y)) = (primal, dual, point.x(), point.y()) else {
        return measures;
    };

    let (rhs_scale, objective_scale) = (problem.rhs_scale(), problem.objective_scale());
    let gap_scale = gap_scale(primal.objective, dual.objective);
    let complementarity = match &point.z {
        Some(z) => sides::trace_with(z, x),
        None => dual.trace_with(problem, &primal),
    };
    measures.dimacs = Some([
        eigencut_linalg::norm2(&primal.residual) / rhs_scale,
        primal.violation / rhs_scale,
        dual.residual / objective_scale,
        dual.violation / objective_scale,
        relative_gap(primal.objective, dual.objective),
        complementarity / gap_scale,
    ]);

    let equations = gap_hidden_by_residual(y, &primal.residual);
    let hidden_by_x = (equations + primal.violation * dual.trace(problem).abs()) / gap_scale;
    let hidden_by_y = dual.hidden_gap(&primal) / gap_scale;
    measures.noise = EIGENVALUE_NOISE
        * (primal.norm_bound(problem) / rhs_scale).max(dual.norm_bound(problem) / objective_scale);
    measures.is_runaway = dual.largest_violating_term() > RUNAWAY * objective_scale.max(gap_scale);
    measures.hidden_gap = Some(hidden_by_x + hidden_by_y);
    // Without an interior on one side the other side's point grows without bound, and magnifies
    // even an error of rounding size.
    measures
        .lower_bound
        .take_if(|_| hidden_by_x > BOUND_UNCERTAINTY);
    measures
        .upper_bound
        .take_if(|_| hidden_by_y > BOUND_UNCERTAINTY);
    measures
}
