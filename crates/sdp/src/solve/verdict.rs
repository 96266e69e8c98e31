//! Checks a point from any source.

use super::admission::admit_check;
use crate::base::tolerances::{MIN_DISTANCE_AFTER_REDUCTION, MIN_SOLUTION_DISTANCE};
use crate::base::{Halt, NEVER_HALT, Settings, SolveError, Status};
use crate::check::{Bounds, Certificate, Checker, Judgement, Measures, Strength};
use crate::data::{Point, Problem};
use crate::presolve::{Depth, Presolved};

/// What [`check`] found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// [`Status::Optimal`], an infeasibility that the point shows, or [`Status::Inaccurate`].
    pub status: Status,
    /// The objectives, errors and bounds. All are missing for a certificate.
    pub measures: Measures,
    /// Whether the status is a theorem: two bounds that close, or a certificate that holds exactly.
    pub verified: bool,
    /// Why the status is no better, or is not verified, as a sentence for people.
    pub reason: Option<String>,
}

/// Measures a point from any source, and grants it a status by the same rules as a solve.
///
/// # Errors
///
/// The tolerance is out of range, the point has other sizes than the problem, or the system lacks
/// the memory or the threads.
pub fn check(problem: &Problem, point: &Point, tolerance: f64) -> Result<Verdict, SolveError> {
    check_under(problem, point, &Settings::default().tolerance(tolerance))
}

pub(crate) fn check_under(
    problem: &Problem,
    point: &Point,
    settings: &Settings,
) -> Result<Verdict, SolveError> {
    settings.validate()?;
    if !point.fits(problem) {
        return Err(SolveError::Mismatch(
            "the point has other sizes than the problem".to_owned(),
        ));
    }
    admit_check(problem, point.x())?;
    let checker = Checker::new(problem, settings, NEVER_HALT);
    Ok(verdict(&checker, point).expect("nothing halts it"))
}

fn verdict(checker: &Checker<'_>, point: &Point) -> Result<Verdict, Halt> {
    let mut bounds = Bounds::default();
    let Judgement {
        measures,
        objection,
    } = checker.judge(point, &mut bounds, NEVER_HALT)?;
    let Some(objection) = objection else {
        let reason = checker.caveat(&bounds);
        return Ok(Verdict {
            status: Status::Optimal,
            measures,
            verified: reason.is_none(),
            reason,
        });
    };
    // A bound is a proof that its side is feasible.
    let mut certificate = None;
    let gives_status = |ray: &Certificate| ray.strength != Strength::Suspicion;
    if let Some(y) = point.y().filter(|_| bounds.lower.is_none()) {
        certificate = dual_ray(checker, y)?.filter(gives_status);
    }
    if let Some(x) = point
        .x()
        .filter(|_| certificate.is_none() && bounds.upper.is_none())
    {
        certificate = checker
            .primal_ray(x.clone(), NEVER_HALT)?
            .filter(gives_status);
    }
    Ok(match certificate {
        Some(certificate) => Verdict {
            status: certificate.status,
            measures: Measures::default(),
            verified: certificate.is_exact(),
            reason: certificate.caveat(),
        },
        None => Verdict {
            status: Status::Inaccurate,
            measures,
            verified: false,
            reason: Some(objection.to_string()),
        },
    })
}

/// As in a solve, a weaker ray will do where facial reduction proves the infeasibility.
fn dual_ray(checker: &Checker<'_>, y: &[f64]) -> Result<Option<Certificate>, Halt> {
    let Some(weak) = checker.dual_ray(y, MIN_DISTANCE_AFTER_REDUCTION, NEVER_HALT)? else {
        return Ok(None);
    };
    if weak.is_exact() {
        return Ok(Some(weak));
    }
    let presolved = Presolved::new(checker.problem(), Depth::Full, &checker.units, NEVER_HALT);
    let is_refuted = presolved.is_contradictory()
        || presolved.is_refuted_on_face(&presolved.reduce_y(y), NEVER_HALT)?;
    match is_refuted && presolved.has_certain_faces(NEVER_HALT) {
        true => Ok(Some(weak)),
        false => checker.dual_ray(y, MIN_SOLUTION_DISTANCE, NEVER_HALT),
    }
}
