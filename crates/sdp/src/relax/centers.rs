//! Weighted analytic centres under an objective cut: Cooper's WAC-NEWTON.
//!
//! The centre minimises
//!
//! ```text
//! -w log(level - b'y) - log det Z - sum log(R^2 - y_i^2)
//! ```
//!
//! where the last term is a box that gives an unbounded region a centre. With s = level - b'y, the
//! cut adds w b b' / s^2 to the Hessian. That is huge just after a cut, so it is kept apart: if H
//! and g belong to the other terms, the Newton step is dy = -H^-1 (g + t b) for a scalar t. The same
//! equation says that X = Z^-1 (Z - A'(dy)) Z^-1 / t has A(X) = b but for the box's terms, and near
//! the centre X is definite.

use eigencut_eigen::{Select, SymmetricEigen};
use eigencut_linalg::{Mat, Threads, Triangle, axpy, dot, max_abs, mirror_lower, symmetrize};

use super::BoundingBox;
use crate::base::{CenteringOptions, Derivatives, Poll, Stop};
use crate::data::{Problem, SymmetricBlock};
use crate::ipm::Barrier;
use crate::ipm::barrier::line_search::Line;
use crate::ipm::barrier::{hessian, solves};
use crate::numerics::SlackFactor;

/// The default weight, for each row of Z. A cut leaves about n / (n + w) of the gap, and
/// the Newton steps to the next centre grow with w.
const WEIGHT_PER_ROW: f64 = 0.5;
/// Cooper's own weight, which suits small problems.
const MIN_WEIGHT: f64 = 7.0;
/// A new cut passes this share of the old one's slack above the centre: Cooper's epsilon.
const MARGIN: f64 = 0.05;
/// A point counts as the centre at this Newton decrement. Below 1 its X is definite.
const CENTERED: f64 = 0.2;
/// Damped steps from a far start can number hundreds.
const MAX_NEWTON_STEPS: usize = 2000;
/// The halvings of a step that rounding has put outside.
const MAX_HALVINGS: usize = 8;

/// A strictly feasible y, and the cut above it.
pub(crate) struct Centers<'a> {
    problem: &'a Problem,
    options: CenteringOptions,
    weight: f64,
    /// Missing where the derivatives come from solves.
    barrier: Option<Barrier<'a>>,
    slack_factor: SlackFactor,
    bounding_box: BoundingBox,
    y: Vec<f64>,
    /// level - b'y.
    slack: f64,
    /// What does not depend on the cut, and so outlasts it.
    system: Option<System>,
}

/// g, with H^-1 g and H^-1 b as the columns of `solved`.
struct System {
    gradient: Vec<f64>,
    solved: Mat,
}

/// A Newton step.
pub(crate) struct Newton {
    dy: Vec<f64>,
    /// t.
    multiplier: f64,
    decrement: f64,
    /// The steps that went before it under the same cut.
    pub(crate) steps: usize,
}

impl<'a> Centers<'a> {
    /// Stalls unless `y` is strictly feasible.
    pub(crate) fn new(
        problem: &'a Problem,
        y: Vec<f64>,
        options: CenteringOptions,
    ) -> Result<Self, Stop> {
        let mut slack_factor = SlackFactor::default();
        if !slack_factor.factor(problem, &y) {
            return Err(Stop::Stall);
        }
        Ok(Centers {
            problem,
            options,
            weight: options
                .weight
                .unwrap_or(MIN_WEIGHT.max(WEIGHT_PER_ROW * problem.order() as f64)),
            barrier: (options.derivatives == Derivatives::Inverse).then(|| Barrier::new(problem)),
            slack_factor,
            bounding_box: BoundingBox::around(problem, &y),
            slack: 1.0 + dot(&problem.b, &y).abs(),
            y,
            system: None,
        })
    }

    /// The bytes that it needs: the barrier's, and the Hessian with the copies that a repair takes.
    pub(crate) fn memory(problem: &Problem) -> f64 {
        crate::ipm::memory(problem) + 32.0 * (problem.b.len() as f64).powi(2)
    }

    pub(crate) fn y(&self) -> &[f64] {
        &self.y
    }

    /// Moves the cut down to just above y.
    pub(crate) fn cut(&mut self) {
        self.slack *= MARGIN;
    }

    /// Moves y to the centre, and returns the step that would come next.
    pub(crate) fn center(&mut self, poll: Poll<'_>) -> Result<Newton, Stop> {
        for steps in 0..MAX_NEWTON_STEPS {
            poll()?;
            let newton = self.newton(steps, poll)?;
            if newton.decrement <= CENTERED && newton.multiplier > 0.0 {
                return Ok(newton);
            }
            poll()?;
            let search = self.options.line_search;
            let step = search.step(newton.decrement, || self.line(&newton.dy))?;
            poll()?;
            self.advance(&newton.dy, step)?;
        }
        Err(Stop::Stall)
    }

    /// Widens the box if it adds more to the gap of the centre than Z does. That cannot happen
    /// where y is large only because the set of optima is unbounded.
    pub(crate) fn widen_if_binding(&mut self) -> Result<bool, Stop> {
        if self.box_pressure() <= 2.0 * self.problem.order() as f64 {
            return Ok(false);
        }
        self.system = None;
        self.bounding_box.widen()?;
        Ok(true)
    }

    /// y' times the gradient of the box's terms.
    fn box_pressure(&self) -> f64 {
        let radius = self.bounding_box.radius();
        self.y
            .iter()
            .map(|y| 2.0 * y * y / ((radius - y) * (radius + y)))
            .sum()
    }

    /// About b'y - tr(CX), for the centre with this step.
    pub(crate) fn gap(&self, newton: &Newton) -> f64 {
        (self.problem.order() as f64 + self.box_pressure()) / newton.multiplier
    }

    fn system(&mut self, poll: Poll<'_>) -> Result<System, Stop> {
        let (mut gradient, mut hessian) = match &mut self.barrier {
            Some(barrier) => {
                barrier.move_to(&self.y, 0.0).ok_or(Stop::Stall)?;
                (barrier.gradient(), barrier.hessian(poll)?)
            }
            None => solves::derivatives(self.problem, &self.slack_factor, poll)?,
        };
        let radius = self.bounding_box.radius();
        for (i, y) in self.y.iter().enumerate() {
            let (above, below) = ((radius - y).recip(), (radius + y).recip());
            gradient[i] += above - below;
            hessian[(i, i)] += above * above + below * below;
        }
        let mut solved = Mat::from_fn(gradient.len(), 2, |i, j| {
            [gradient[i], self.problem.b[i]][j]
        });
        poll()?;
        hessian::solve(&hessian, self.options.repair, &mut solved)?;
        Ok(System { gradient, solved })
    }

    fn newton(&mut self, steps: usize, poll: Poll<'_>) -> Result<Newton, Stop> {
        let system = match self.system.take() {
            Some(system) => system,
            None => self.system(poll)?,
        };
        let System { gradient, solved } = self.system.insert(system);
        let (b, slack, weight) = (&self.problem.b, self.slack, self.weight);
        let (centering, descent) = (solved.col(0), solved.col(1));
        let multiplier = (slack - dot(b, centering)) / (slack * slack / weight + dot(b, descent));
        let parts = centering.iter().zip(descent);
        let dy: Vec<f64> = parts.map(|(q, p)| -q - multiplier * p).collect();
        let rise = dot(b, &dy);
        let curvature = -(dot(gradient, &dy) + multiplier * rise);
        let decrement = (curvature.abs() + weight * (rise / slack).powi(2)).sqrt();
        match decrement.is_finite() {
            true => Ok(Newton {
                dy,
                multiplier,
                decrement,
                steps,
            }),
            false => Err(Stop::Stall),
        }
    }

    fn line(&self, dy: &[f64]) -> Result<Line, Stop> {
        let mut terms = vec![(self.weight, -dot(&self.problem.b, dy) / self.slack)];
        let radius = self.bounding_box.radius();
        for (y, dy) in self.y.iter().zip(dy) {
            terms.extend([(1.0, -dy / (radius - y)), (1.0, dy / (radius + y))]);
        }
        let (mut change, mut values, mut eigen) =
            (Mat::default(), Vec::new(), SymmetricEigen::new());
        for (block, data) in self.problem.data.iter().enumerate() {
            let factor = self.slack_factor.block(block);
            if data.shape.is_diagonal() {
                data.combine(dy, 0.0, &mut values);
                terms.extend(
                    values
                        .iter()
                        .zip(factor.col(0))
                        .map(|(dz, z)| (1.0, dz / z)),
                );
            } else {
                data.combine_dense(dy, 0.0, &mut change);
                let (change, factor) = (change.as_ref(), factor.as_ref());
                let rates =
                    eigen.factored_pencil_values(change, factor, Select::All, Threads::Pool)?;
                terms.extend(rates.iter().map(|&rate| (1.0, rate)));
            }
        }
        Ok(Line(terms))
    }

    /// Takes the step, or the first half of it that stays inside and lowers the barrier. If none
    /// does, rounding has taken over, and the search is at its end.
    fn advance(&mut self, dy: &[f64], mut step: f64) -> Result<(), Stop> {
        let (before, rise) = (self.value(&self.y, self.slack), dot(&self.problem.b, dy));
        for _ in 0..MAX_HALVINGS {
            let (mut y, slack) = (self.y.clone(), self.slack - step * rise);
            axpy(step, dy, &mut y);
            let is_inside = slack > 0.0
                && max_abs(&y) < self.bounding_box.radius()
                && self.slack_factor.factor(self.problem, &y);
            if is_inside && y != self.y && self.value(&y, slack) < before {
                (self.y, self.slack, self.system) = (y, slack, None);
                return Ok(());
            }
            step *= 0.5;
        }
        Err(Stop::Stall)
    }

    /// The barrier at the point that the metric holds.
    fn value(&self, y: &[f64], slack: f64) -> f64 {
        let radius = self.bounding_box.radius();
        let mut logarithms: f64 = y.iter().map(|y| (-(y / radius).powi(2)).ln_1p()).sum();
        for (block, shape) in self.problem.blocks().enumerate() {
            let factor = self.slack_factor.block(block);
            let pivot = |i: usize| match shape.is_diagonal() {
                true => factor[(i, 0)].ln(),
                false => 2.0 * factor[(i, i)].ln(),
            };
            logarithms += (0..shape.order()).map(pivot).sum::<f64>();
        }
        -self.weight * slack.ln() - logarithms
    }

    /// X, from the step that [`Self::center`] has just returned.
    pub(crate) fn primal(&self, newton: &Newton) -> Vec<SymmetricBlock> {
        let blocks = self.problem.data.iter().enumerate();
        let matrices = blocks.map(|(block, data)| {
            let factor = self.slack_factor.block(block);
            let mut matrix = if data.shape.is_diagonal() {
                let mut change = Vec::new();
                data.combine(&newton.dy, 0.0, &mut change);
                let entries = change.iter().zip(factor.col(0));
                SymmetricBlock::diagonal(entries.map(|(dz, z)| (1.0 - dz / z) / z).collect())
            } else {
                let mut x = Mat::default();
                data.combine_dense(&newton.dy, 0.0, &mut x);
                mirror_lower(x.as_mut());
                solves::divide(factor.as_ref(), Triangle::Lower, &mut x);
                (0..data.order()).for_each(|i| x[(i, i)] -= 1.0);
                solves::divide(factor.as_ref().t(), Triangle::Upper, &mut x);
                symmetrize(x.as_mut(), Threads::Pool);
                eigencut_linalg::scale(-1.0, x.as_mut_slice());
                SymmetricBlock::Dense(x)
            };
            matrix.scale(newton.multiplier.recip());
            matrix
        });
        matrices.collect()
    }
}
