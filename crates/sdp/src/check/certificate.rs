//! Certificates of infeasibility.
//!
//! A y with b'y < 0 and A'(y) semidefinite proves that no X is feasible. A semidefinite X with
//! A(X) = 0 and tr(CX) > 0 proves that no y is. Both are proven as bounds are.
//!
//! A ray on the boundary of the cone seldom has such a proof in floating point. But if b'y < 0 and
//! A'(y) + e I is semidefinite, every feasible X has tr X >= -b'y / e. So a ray with a small
//! violation e shows that any solution is huge. "Huge" is measured in natural units, or a large b
//! alone would pass for infeasibility.

use std::sync::Arc;

use eigencut_linalg::{norm2, scale};

use super::arithmetic::{Ball, with_exact_ratios};
use super::dual::{self, Slack};
use super::primal::{self, Traces};
use super::{Checker, Measures};
use crate::base::tolerances::{MAX_RAY_VIOLATION, MIN_SOLUTION_DISTANCE, MIN_SUSPICIOUS_DISTANCE};
use crate::base::{Halt, Poll, Status};
use crate::data::{Point, PrimalMatrix, Ragged};

/// An entry of a ray whose terms are this share of the largest may be what is left of the bounded
/// part of a diverging iterate.
const NEGLIGIBLE: f64 = 1e-7;
/// The most by which rounding may move the gain of a ray that holds only nearly from 1.
const MAX_GAIN_ERROR: f64 = 0.05;
/// A ray of X is not worth an attempt at a proof before it excludes solutions of natural size.
const MIN_PROMISING_DISTANCE: f64 = 100.0;

/// A ray that shows one side to be infeasible.
#[derive(Clone, Debug)]
pub(crate) struct Certificate {
    pub(crate) status: Status,
    /// With a gain of 1.
    pub(crate) point: Point,
    pub(crate) strength: Strength,
}

/// What a ray shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Strength {
    /// Every solution is large, but not so large that a status could rest on it.
    Suspicion,
    /// Every solution is huge.
    Near,
    /// An exact certificate is proven to lie next to it.
    Exact,
}

impl Certificate {
    pub(crate) fn is_exact(&self) -> bool {
        self.strength == Strength::Exact
    }

    /// Why the status is no theorem, or is not given.
    pub(crate) fn caveat(&self) -> Option<String> {
        let (point, side) = match self.status == Status::PrimalInfeasible {
            true => ("X", "primal"),
            false => ("y", "dual"),
        };
        match self.strength {
            Strength::Suspicion => Some(format!(
                "the {side} is probably infeasible: a ray shows that any feasible {point} would be over {MIN_SUSPICIOUS_DISTANCE:.0e} times its natural size"
            )),
            Strength::Near => Some(format!(
                "the certificate holds only nearly: it shows that any feasible {point} would be vastly larger than the data"
            )),
            Strength::Exact => None,
        }
    }
}

impl Checker<'_> {
    /// What `y` shows of the primal. A ray that holds only nearly must exclude every solution within
    /// `distance` times the natural size.
    pub(crate) fn dual_ray(
        &self,
        y: &[f64],
        distance: f64,
        poll: Poll<'_>,
    ) -> Result<Option<Certificate>, Halt> {
        let gain = |y: &[f64]| -dual::objective(self.problem, y).upper();
        let normalized = |y: &[f64]| {
            let mut ray = y.to_vec();
            scale(gain(y).recip(), &mut ray);
            ray
        };
        // Where b'y cancels, the rounding of that scaling can change the gain, and even its sign.
        let with_unit_gain = |y: &[f64]| {
            let ray = normalized(y);
            let terms = ray.iter().zip(&self.problem.b).map(|(y, b)| (y * b).abs());
            (f64::EPSILON * terms.sum::<f64>() <= MAX_GAIN_ERROR
                && (gain(&ray) - 1.0).abs() <= MAX_GAIN_ERROR)
                .then_some(ray)
        };
        let terms = || {
            y.iter()
                .enumerate()
                .map(|(i, y)| y.abs() * self.units.equation(i).max(self.problem.b[i].abs()))
        };
        let negligible = NEGLIGIBLE * terms().fold(0.0, f64::max);
        let cleaned: Vec<f64> = y
            .iter()
            .zip(terms())
            .map(|(&y, size)| if size > negligible { y } else { 0.0 })
            .collect();
        let mut rays = vec![normalized(y), normalized(&cleaned)];
        rays.extend([y, &cleaned].into_iter().filter_map(with_exact_ratios));
        rays.dedup();
        rays.retain(|ray| gain(ray) > 0.0 && gain(y) > 0.0);

        if let Some(ray) = rays
            .iter()
            .find(|ray| dual::is_proven(self.problem, ray, 0.0, poll))
        {
            // Scaling would add roundings to a ray that has its gain already, and it may overflow.
            let has_unit_gain = (gain(ray) - 1.0).abs() <= MAX_RAY_VIOLATION;
            let scaled = (!has_unit_gain)
                .then(|| self.dual_certificate(with_unit_gain(ray)?, Strength::Exact))
                .flatten();
            return Ok(scaled.or_else(|| self.dual_certificate(ray.clone(), Strength::Exact)));
        }
        if let Some((equalities, ray)) = self.equalities().zip(rays.first())
            && let Some(enclosure) =
                equalities.enclose(self.problem, ray, 0.0, self.max_bytes(), poll)?
            && enclosure.objective(self.problem) < 0.0
        {
            let ray = with_unit_gain(&enclosure.y).unwrap_or(enclosure.y);
            return Ok(self.dual_certificate(ray, Strength::Exact));
        }
        let mut suspicion = None;
        for ray in rays.iter().filter_map(|ray| with_unit_gain(ray)) {
            if !self.excludes(&ray, distance.min(MIN_SUSPICIOUS_DISTANCE), poll)? {
                continue;
            }
            match self.excludes(&ray, distance, poll)? {
                true => return Ok(self.dual_certificate(ray, Strength::Near)),
                false => suspicion = Some(ray),
            }
        }
        Ok(suspicion.and_then(|ray| self.dual_certificate(ray, Strength::Suspicion)))
    }

    /// Whether a y with a gain of 1 excludes every X within `distance` times its natural size.
    fn excludes(&self, ray: &[f64], distance: f64, poll: Poll<'_>) -> Result<bool, Halt> {
        for (block, data) in self.problem.data.iter().enumerate() {
            let allowance = |row: usize| {
                MAX_RAY_VIOLATION.min((distance * self.units.primal(block, row)).recip())
            };
            if !Slack::of(data, ray, 0.0).is_within(allowance, poll)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// `None` if a number of it overflows.
    fn dual_certificate(&self, y: Vec<f64>, strength: Strength) -> Option<Certificate> {
        // The certificate's Z is A'(y), without C.
        let z: Vec<_> = self
            .problem
            .data
            .iter()
            .map(|data| Slack::of(data, &y, 0.0).entries)
            .collect();
        let is_finite = z
            .iter()
            .flatten()
            .map(|e| &e.value)
            .chain(&y)
            .all(|value| value.is_finite());
        is_finite.then_some(Certificate {
            status: Status::PrimalInfeasible,
            point: Point {
                x: None,
                y: Some(y),
                z: Some(z),
            },
            strength,
        })
    }

    /// What `x` shows of the dual.
    pub(crate) fn primal_ray(
        &self,
        x: PrimalMatrix,
        poll: Poll<'_>,
    ) -> Result<Option<Certificate>, Halt> {
        let Some(x) = self.with_unit_gain(Arc::new(x)) else {
            return Ok(None);
        };
        let zero = vec![0.0; self.problem.b.len()];
        let traces = Traces::of(self.problem, &zero, &x, |_, _| ());
        let certificate = |x, strength| Certificate {
            status: Status::DualInfeasible,
            point: Point {
                x: Some(x),
                y: None,
                z: None,
            },
            strength,
        };

        // A feasible y has y'A(X) = tr(CX) + tr(XZ), so this is what a y of natural size falls short by.
        let relative = |(i, r): (usize, &Ball)| {
            if r.is_zero() || self.units.equation(i) == 0.0 {
                0.0
            } else {
                r.magnitude() / self.units.equation(i)
            }
        };
        let by_residual = self.units.objective()
            * traces
                .residual
                .iter()
                .enumerate()
                .map(relative)
                .sum::<f64>();
        if by_residual.is_nan() || by_residual * MIN_PROMISING_DISTANCE > 1.0 {
            return Ok(None);
        }
        for ray in [
            Some(x.clone()),
            self.without_negligible_rows(&x, &traces.diagonals),
        ]
        .into_iter()
        .flatten()
        {
            let traces = Traces::of(self.problem, &zero, &ray, |_, _| ());
            if let Some(bound) = self
                .lower_bound(&zero, &ray, &traces, true, poll)?
                .filter(|bound| bound.value > 0.0)
            {
                return Ok(self
                    .with_unit_gain(bound.point)
                    .map(|x| certificate(x, Strength::Exact)));
            }
        }

        let (mut by_violation, mut largest) = (0.0, 0.0f64);
        let mut violations = primal::violations(self.problem, &x, poll)?.into_iter();
        for (index, block) in x.blocks.iter().enumerate() {
            for (part, violation) in block.parts.iter().zip(&mut violations) {
                // A factorisation hides a violation of a rounding of the diagonal.
                let of_row = |&row: &u32| {
                    (violation + f64::EPSILON * traces.diagonals[index][row as usize].abs())
                        * self.units.slack(index, row as usize)
                };
                by_violation += part.rows.iter().map(of_row).fold(0.0, f64::max);
                largest = largest.max(violation);
            }
        }
        let residual: Vec<f64> = traces.residual.iter().map(|r| r.magnitude()).collect();
        let excludes = |distance: f64| {
            (by_residual + by_violation) * distance < traces.objective.lower()
                && norm2(&residual).max(largest) <= MAX_RAY_VIOLATION
        };
        let levels = [
            (MIN_SOLUTION_DISTANCE, Strength::Near),
            (MIN_SUSPICIOUS_DISTANCE, Strength::Suspicion),
        ];
        let level = levels.into_iter().find(|level| excludes(level.0));
        Ok(level.map(|(_, strength)| certificate(x, strength)))
    }

    /// X with zeros in the rows that are negligible in natural units, if there are such rows.
    fn without_negligible_rows(
        &self,
        x: &PrimalMatrix,
        diagonals: &Ragged<f64>,
    ) -> Option<Arc<PrimalMatrix>> {
        let (negligible, mut cleaned) = (NEGLIGIBLE * self.relative_size(diagonals), x.clone());
        for (index, block) in cleaned.blocks.iter_mut().enumerate() {
            for part in &mut block.parts {
                let is_kept = |&row: &u32| {
                    diagonals[index][row as usize]
                        > negligible * self.units.primal(index, row as usize)
                };
                part.matrix.scale_rows(
                    &part
                        .rows
                        .iter()
                        .map(|row| f64::from(is_kept(row)))
                        .collect::<Vec<_>>(),
                );
            }
        }
        (cleaned != *x).then(|| Arc::new(cleaned))
    }

    /// The multiple of X with tr(CX) = 1, if that is a positive one.
    fn with_unit_gain(&self, x: Arc<PrimalMatrix>) -> Option<Arc<PrimalMatrix>> {
        let point = Point {
            x: Some(x),
            ..Point::default()
        };
        let gain = Measures::objectives(self.problem, &point).primal_objective?;
        let mut x = point.x.filter(|_| gain > 0.0 && gain.is_finite())?;
        Arc::make_mut(&mut x).scale(gain.recip());
        let is_finite = x.matrices().all(|matrix| matrix.is_finite());
        is_finite.then_some(x)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::{NEVER_HALT, Settings};
    use crate::data::{Block, Problem};

    #[test]
    fn a_ray_is_as_strong_as_its_violation_is_small() {
        // tr(AX) = -1 for A = [1 a; a 1], whose least eigenvalue is 1 - a.
        let strength = |a: f64| {
            let mut builder = Problem::builder();
            let (block, i) = (
                builder.add_block(Block::Dense(2)),
                builder.add_constraint(-1.0),
            );
            builder.constraint_entries([
                (i, block, 0, 0, 1.0),
                (i, block, 1, 1, 1.0),
                (i, block, 0, 1, a),
            ]);
            let problem = builder.build().unwrap();
            let checker = Checker::new(&problem, &Settings::default(), NEVER_HALT);
            let ray = checker
                .dual_ray(&[1.0], MIN_SOLUTION_DISTANCE, NEVER_HALT)
                .unwrap();
            ray.map(|ray| ray.strength)
        };
        assert_eq!(strength(0.5), Some(Strength::Exact));
        assert_eq!(strength(1.0 + 1e-15), Some(Strength::Near));
        assert_eq!(strength(1.0 + 1e-10), Some(Strength::Suspicion));
        assert_eq!(strength(1.0 + 1e-6), None);
    }
}
