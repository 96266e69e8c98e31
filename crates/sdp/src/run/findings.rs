//! What the checker has granted so far, and the status that follows from it.

use super::Solution;
use crate::base::{Flow, Halt, Method, Poll, Settings, Stall, Status};
use crate::check::{Bounds, Certificate, Checker, Judgement, Measures, Objection, Strength};
use crate::data::Point;

/// A point of the reduced problem with a larger error than this says nothing of its optimum.
const MAX_REDUCED_ERROR: f64 = 1e-5;
/// Two objectives agree if they differ by this many times their errors.
const AGREEMENT: f64 = 4.0;

/// What is known of the problem that facial reduction, or the elimination of equalities, leaves. It
/// has the original's primal optimum, but is far better posed, so no point that merely has small errors
/// can overrule it.
#[derive(Clone, Copy)]
pub(super) enum Reduced {
    /// Its best point has this objective, and this largest error.
    Optimum {
        value: f64,
        error: f64,
    },
    Infeasible,
}

impl Reduced {
    pub(super) const UNSOLVED: Reduced = Reduced::Optimum {
        value: 0.0,
        error: f64::INFINITY,
    };

    fn objection(self) -> Objection {
        match self {
            Reduced::Optimum { value, error } if error <= MAX_REDUCED_ERROR => {
                Objection::ReducedOptimum(value)
            }
            Reduced::Optimum { .. } => Objection::ReducedUnsolved,
            Reduced::Infeasible => Objection::ReducedInfeasible,
        }
    }
}

pub(super) struct Findings<'a> {
    pub(super) checker: Checker<'a>,
    settings: &'a Settings,
    /// The best point, with the method that found it.
    pub(super) point: Point,
    pub(super) method: Method,
    pub(super) judgement: Judgement,
    pub(super) bounds: Bounds,
    /// A ray, with the method that found it. One that holds only nearly waits until its method
    /// stalls, in case a distant solution turns up.
    certificate: Option<(Certificate, Method)>,
    has_ray_outlasted_a_run: bool,
    /// A ray that is too weak for a status.
    suspicion: Option<Certificate>,
    /// Whether a limit has cut a proof short.
    was_cut_short: bool,
    /// Missing until facial reduction has had something to say.
    pub(super) reduced: Option<Reduced>,
    /// Why the last method could not go on.
    stall: Option<String>,
    /// The status, once the question is settled.
    pub(super) granted: Option<Status>,
}

impl<'a> Findings<'a> {
    pub(super) fn new(checker: Checker<'a>, settings: &'a Settings) -> Self {
        Findings {
            checker,
            settings,
            point: Point::default(),
            method: settings.method,
            judgement: Judgement {
                measures: Measures::default(),
                objection: Some(Objection::Missing("point")),
            },
            bounds: Bounds::default(),
            certificate: None,
            has_ray_outlasted_a_run: false,
            suspicion: None,
            was_cut_short: false,
            reduced: None,
            stall: None,
            granted: None,
        }
    }

    /// The status that these bounds would give, if they pass a value that the user set.
    pub(super) fn threshold(&self, lower: Option<f64>, upper: Option<f64>) -> Option<Status> {
        let is_above = lower
            .zip(self.settings.stop_above)
            .is_some_and(|(bound, value)| bound > value);
        let is_below = upper
            .zip(self.settings.stop_below)
            .is_some_and(|(bound, value)| bound < value);
        is_above
            .then_some(Status::ProvenAbove)
            .or(is_below.then_some(Status::ProvenBelow))
    }

    /// Has a point judged, which also tightens the bounds. `is_on_face` says that it comes from the
    /// reduced problem.
    pub(super) fn judge(&mut self, point: &Point, is_on_face: bool, poll: Poll<'_>) -> Judgement {
        let unmeasured = |_| Judgement {
            measures: Measures::objectives(self.checker.problem(), point),
            objection: Some(Objection::Unmeasured),
        };
        let mut judgement = self
            .checker
            .judge(point, &mut self.bounds, poll)
            .unwrap_or_else(unmeasured);
        self.was_cut_short |= poll().is_err();
        if let Some(reduced) = self.reduced
            && judgement.objection.is_none()
            && !self.checker.are_closed(&self.bounds)
        {
            let objective = judgement.measures.dual_objective.unwrap_or_default();
            let agrees = match reduced {
                Reduced::Optimum { value, error } => {
                    let allowed = self.checker.allowed_gap(value, objective)
                        * (error / self.settings.tolerance).max(1.0);
                    is_on_face
                        || (error <= MAX_REDUCED_ERROR.max(self.settings.tolerance)
                            && (objective - value).abs() <= AGREEMENT * allowed)
                }
                Reduced::Infeasible => self.bounds.lower.is_some(),
            };
            judgement.objection = (!agrees).then(|| reduced.objection());
        }
        judgement
    }

    /// A point that fell short, with the feasible X of the lower bound in place of its own, if that
    /// X is as good as optimal beside its y.
    pub(super) fn with_proven_x(&self, point: &Point, judgement: &Judgement) -> Option<Point> {
        let (lower, objective) = (
            self.bounds.lower.as_ref()?,
            judgement.measures.dual_objective?,
        );
        let is_about_x = matches!(
            judgement.objection.as_ref()?,
            Objection::Error {
                index: 0 | 1 | 4 | 5,
                ..
            } | Objection::HiddenGap(_)
                | Objection::Equation { .. }
        );
        let is_close =
            (objective - lower.value).abs() <= self.checker.allowed_gap(lower.value, objective);
        (is_about_x && is_close).then(|| Point {
            x: Some(lower.point.clone()),
            ..point.clone()
        })
    }

    /// Keeps a judged point if it is the best, and halts if the question is settled.
    pub(super) fn admit(&mut self, point: Point, judgement: Judgement, method: Method) -> Flow {
        let (is_optimal, old) = (judgement.objection.is_none(), &self.judgement);
        let contradicts = matches!(
            judgement.objection,
            Some(Objection::ReducedOptimum(_) | Objection::OutsideBounds)
        ) && old.measures.dimacs.is_some();
        // Errors that are small beside large data may go with objectives that the bounds refute.
        let doubt = |measures: &Measures| measures.doubt().max(self.bounds.miss(measures));
        if is_optimal || (!contradicts && doubt(&judgement.measures) <= doubt(&old.measures)) {
            (self.point, self.judgement, self.method) = (point, judgement, method);
        }
        let threshold = self.threshold(self.bounds.lower(), self.bounds.upper());
        is_optimal
            .then_some(Status::Optimal)
            .or(threshold.filter(|_| self.granted.is_none()))
            .map_or(Ok(()), |status| self.grant(status))
    }

    /// Keeps a ray, and halts if it is exact or `is_final`.
    pub(super) fn admit_ray(
        &mut self,
        certificate: Option<Certificate>,
        is_final: bool,
        method: Method,
    ) -> Flow {
        let Some(certificate) = certificate else {
            return Ok(());
        };
        if certificate.strength == Strength::Suspicion {
            self.suspicion = Some(certificate);
            return Ok(());
        }
        let is_settled = certificate.is_exact() || is_final;
        self.certificate = Some((certificate, method));
        if is_settled {
            self.grant_certificate()
        } else {
            Ok(())
        }
    }

    /// Takes note that a run of a method can go no further.
    pub(super) fn note_stall(&mut self, method: Method, stall: &Stall) {
        self.stall = Some(format!("{method} stopped because {stall}"));
        self.has_ray_outlasted_a_run |= self.certificate.is_some() && *stall != Stall::TurnOver;
    }

    /// Halts if a ray has outlasted a run.
    pub(super) fn settle_for_ray(&mut self) -> Flow {
        if self.has_ray_outlasted_a_run {
            self.grant_certificate()
        } else {
            Ok(())
        }
    }

    /// A bound is a proof that its side is feasible.
    fn refutes(&self, infeasibility: Status) -> bool {
        match infeasibility {
            Status::PrimalInfeasible => self.bounds.lower.is_some(),
            _ => self.bounds.upper.is_some(),
        }
    }

    fn grant_certificate(&mut self) -> Flow {
        match self
            .certificate
            .as_ref()
            .map(|(certificate, _)| certificate.status)
        {
            Some(status) if !self.refutes(status) => self.grant(status),
            _ => Ok(()),
        }
    }

    fn grant(&mut self, status: Status) -> Flow {
        self.granted = Some(status);
        Err(Halt(status))
    }

    /// The result, given the halt that ended the last method, if one did.
    pub(super) fn into_solution(mut self, halt: Option<Halt>) -> Solution {
        let mut status = self
            .granted
            .or(halt.map(|halt| halt.0))
            .unwrap_or(Status::Inaccurate);
        // The bounds may have tightened since the point was judged.
        if status == Status::Optimal
            && self
                .checker
                .is_outside(&self.judgement.measures, &self.bounds)
        {
            (status, self.judgement.objection) =
                (Status::Inaccurate, Some(Objection::OutsideBounds));
        }
        let reason = self.reason(status);
        let (point, measures, method, bounds) = match (status, self.certificate) {
            (Status::PrimalInfeasible | Status::DualInfeasible, Some((certificate, method))) => (
                certificate.point,
                Measures::default(),
                method,
                Bounds::default(),
            ),
            _ => (
                self.point,
                self.judgement.measures,
                self.method,
                self.bounds,
            ),
        };
        Solution {
            status,
            method,
            iterations: 0,
            time: Default::default(),
            point,
            measures,
            lower_bound: bounds.lower(),
            upper_bound: bounds.upper(),
            best_bound: None,
            nodes: None,
            verified: reason.is_none(),
            reason,
            phases: Vec::new(),
            lower_point: bounds.lower.map(|bound| bound.point),
            upper_point: bounds.upper.map(|bound| bound.point),
        }
    }

    /// Why the status is no better, or is no theorem.
    fn reason(&self, status: Status) -> Option<String> {
        let ending = match status {
            Status::ProvenAbove | Status::ProvenBelow => return None,
            Status::Optimal => {
                let caveat = self.checker.caveat(&self.bounds)?;
                return Some(if self.was_cut_short {
                    "there was no time to prove both bounds".to_owned()
                } else {
                    caveat
                });
            }
            Status::PrimalInfeasible | Status::DualInfeasible => {
                return self.certificate.as_ref()?.0.caveat();
            }
            Status::Inaccurate => self
                .stall
                .as_deref()
                .unwrap_or("the method could not go on"),
            limit => limit.limit_reached()?,
        };
        let is_refuted = |reduced: &Reduced| {
            matches!(reduced, Reduced::Infeasible) && self.bounds.lower.is_some()
        };
        let reduced = self
            .reduced
            .filter(|reduced| !is_refuted(reduced))
            .map(Reduced::objection)
            .filter(|objection| *objection != Objection::ReducedUnsolved);
        let mut clauses: Vec<String> = self
            .judgement
            .objection
            .iter()
            .chain(&reduced)
            .map(Objection::to_string)
            .collect();
        clauses.dedup();
        let suspicion = self
            .suspicion
            .as_ref()
            .filter(|ray| !self.refutes(ray.status));
        clauses.extend(suspicion.and_then(Certificate::caveat));
        clauses.push(ending.to_owned());
        Some(clauses.join("; "))
    }
}
