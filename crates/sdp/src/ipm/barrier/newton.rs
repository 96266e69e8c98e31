//! Newton's method on
//!
//! ```text
//! f(b'y) - log det Z - sum log(R^2 - y_i^2)
//! ```
//!
//! where f is an [`Objective`], and the last term is a box that gives an unbounded region a centre.
//! If g and H are the derivatives of the last two terms, the Newton step is dy = -H^-1 (g + t b) for
//! a scalar t that f sets. So the curvature of f, which is huge just after a cut, never enters H.
//! The same equation says that X = Z^-1 (Z - A'(dy)) Z^-1 / t has A(X) = b but for the box's terms,
//! and near the centre X is definite.

use std::sync::Arc;

use eigencut_eigen::{Select, SymmetricEigen};
use eigencut_linalg::{Mat, Threads, Triangle, axpy, dot, mirror_lower, symmetrize};

use super::line_search::{Line, search_by_values};
use super::log_det::LogDet;
use super::{Metric, solves};
use crate::base::{
    CenteringOptions, Derivatives, Halt, HessianRepair, LineSearch, Poll, Stall, Stop,
};
use crate::data::{Block, BlockData, ONLY_SEMIDEFINITE, Problem, SymmetricBlock};
use crate::ipm::footprint;
use crate::numerics::lorentz::Frame;
use crate::numerics::{AffineSet, SlackFactor, dense_schur_work};

/// A point counts as the centre at this Newton decrement. Below 1 its X is definite.
const CENTERED: f64 = 0.2;
/// The box binds once it adds this many times as much to the gap of a centre as Z does. That
/// cannot happen where y is large only because the set of optima is unbounded.
const BINDING: f64 = 2.0;
/// The halvings of a step that rounding has put outside.
const MAX_HALVINGS: i32 = 8;
const NO_STEP: Stall = Stall::Rounding("a Newton step that lowers the barrier");

/// How b'y enters.
#[derive(Clone, Copy)]
pub(crate) enum Objective {
    /// It is held at its value.
    Level,
    /// As this multiple of itself.
    Cost(f64),
    /// As -`weight` log(level - b'y), where `slack` is level - b'y at the current point.
    Cut { weight: f64, slack: f64 },
}

impl Objective {
    /// What f gains when b'y gains `rise`.
    fn change(self, rise: f64) -> f64 {
        match self {
            Objective::Level => 0.0,
            Objective::Cost(cost) => cost * rise,
            Objective::Cut { weight, slack } => -weight * (-rise / slack).max(-1.0).ln_1p(),
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct NewtonOptions {
    /// One of Cooper's searches, or else a coarse one that needs no eigenvalues.
    line_search: Option<LineSearch>,
    repair: HessianRepair,
    derivatives: Derivatives,
}

impl From<CenteringOptions> for NewtonOptions {
    fn from(options: CenteringOptions) -> Self {
        NewtonOptions {
            line_search: Some(options.line_search),
            repair: options.repair,
            derivatives: options.derivatives,
        }
    }
}

pub(crate) struct NewtonStep {
    objective: Objective,
    dy: Vec<f64>,
    /// That of the point where it starts.
    pub(crate) metric: Arc<Metric>,
    /// t.
    multiplier: f64,
    pub(crate) decrement: f64,
}

impl NewtonStep {
    /// Whether the step starts at a centre, where it gives an X well inside the cone.
    pub(crate) fn is_centered(&self) -> bool {
        self.decrement <= CENTERED && self.has_definite_primal()
    }

    pub(crate) fn has_definite_primal(&self) -> bool {
        self.decrement < 1.0 && self.multiplier > 0.0
    }
}

/// A strictly feasible y within the box.
pub(crate) struct Newton<'a> {
    problem: &'a Problem,
    options: NewtonOptions,
    log_det: LogDet<'a>,
    /// Dense factors of Z, for what needs more than its determinant and inverse.
    slack_factor: SlackFactor,
    y: Vec<f64>,
    radius: f64,
    equalities: Option<&'a AffineSet>,
    /// What does not depend on the objective, and so outlasts a change of it.
    system: Option<System>,
}

/// The metric of H, with g and b in its coordinates as the columns of `sides`.
struct System {
    metric: Arc<Metric>,
    sides: Mat,
}

impl<'a> Newton<'a> {
    pub(crate) fn new(
        problem: &'a Problem,
        options: NewtonOptions,
        y: Vec<f64>,
        radius: f64,
    ) -> Self {
        Newton {
            problem,
            options,
            log_det: LogDet::new(problem),
            slack_factor: SlackFactor::default(),
            y,
            radius,
            equalities: None,
            system: None,
        }
    }

    /// Makes every step keep the problem's equalities, which the first y must meet.
    pub(crate) fn within(self, equalities: &'a AffineSet) -> Self {
        Newton {
            equalities: Some(equalities),
            ..self
        }
    }

    /// The bytes that it needs.
    pub(crate) fn memory(problem: &Problem) -> f64 {
        /// Z, its factor and its inverse. A diagonal block or a pack has a few more, which are small.
        const MATRICES: f64 = 3.0;
        /// The Hessian as it is built, the same in the order of the constraints, and the last metric.
        const HESSIANS: f64 = 3.0;
        footprint::of_cones(problem, MATRICES)
            + HESSIANS * footprint::of_schur_matrix(problem)
            + AffineSet::memory(problem)
    }

    /// About what a step costs, in the operations of a dense factorisation.
    pub(crate) fn work(problem: &Problem) -> f64 {
        let block = |data: &BlockData| {
            let (order, positions) = (data.order(), data.pattern().len());
            let traces = 2 * data.ranges().len() * data.nonzeros().len();
            // G A_i G is a sum of as many terms as A_i has entries, or rows.
            let terms: usize = data.ranges().map(|(_, a)| a.len().min(order)).sum();
            match data.shape {
                Block::Dense(_) => (traces + 4 * terms * positions + 2 * order.pow(3)) as f64,
                Block::Diagonal(_) | Block::Vector(_) => traces as f64,
            }
        };
        problem.data.iter().map(block).sum::<f64>() + dense_schur_work(problem.b.len())
    }

    pub(crate) fn y(&self) -> &[f64] {
        &self.y
    }

    /// Goes on from another point.
    pub(crate) fn move_to(&mut self, y: &[f64]) {
        y.clone_into(&mut self.y);
        self.system = None;
    }

    pub(crate) fn set_radius(&mut self, radius: f64) {
        (self.radius, self.system) = (radius, None);
    }

    /// y' times the gradient of the box's terms: t times what they add to the gap of a centre.
    fn box_pressure(&self) -> f64 {
        let term = |y: &f64| 2.0 * y * y / ((self.radius - y) * (self.radius + y));
        self.y.iter().map(term).sum()
    }

    /// Whether the box, and not Z, holds a centre in place.
    pub(crate) fn is_box_binding(&self) -> bool {
        self.box_pressure() > BINDING * self.problem.degree() as f64
    }

    /// About b'y - tr(CX), for the centre with this step.
    pub(crate) fn gap(&self, step: &NewtonStep) -> f64 {
        (self.problem.degree() as f64 + self.box_pressure()) / step.multiplier
    }

    /// g, and both triangles of H.
    fn derivatives(&mut self, poll: Poll<'_>) -> Result<(Vec<f64>, Mat), Stop> {
        let (mut gradient, mut hessian) = match self.options.derivatives {
            Derivatives::Inverse => {
                self.log_det
                    .move_to(&self.y, poll)?
                    .ok_or(SlackFactor::INDEFINITE)?;
                self.log_det.derivatives(poll)?
            }
            Derivatives::Solves => {
                solves::derivatives(self.problem, self.dense_factors(poll)?, poll)?
            }
        };
        for (i, y) in self.y.iter().enumerate() {
            let (above, below) = ((self.radius - y).recip(), (self.radius + y).recip());
            gradient[i] += above - below;
            hessian[(i, i)] += above * above + below * below;
        }
        Ok((gradient, hessian))
    }

    fn dense_factors(&mut self, poll: Poll<'_>) -> Result<&SlackFactor, Stop> {
        let is_definite = self.slack_factor.factor(self.problem, &self.y, poll)?;
        is_definite
            .then_some(&self.slack_factor)
            .ok_or(SlackFactor::INDEFINITE.into())
    }

    fn system(&mut self, poll: Poll<'_>) -> Result<System, Stop> {
        let ((gradient, hessian), repair) = (self.derivatives(poll)?, self.options.repair);
        let none = Mat::zeros(gradient.len(), 0);
        let equalities = self.equalities.map_or(none.as_ref(), AffineSet::basis);
        let metric = Metric::new(hessian, repair, equalities, poll)?;
        let mut sides = Mat::from_fn(gradient.len(), 2, |i, j| {
            [gradient[i], self.problem.b[i]][j]
        });
        metric.restrict(&mut sides);
        let metric = Arc::new(metric);
        Ok(System { metric, sides })
    }

    /// The Newton step from the current point.
    pub(crate) fn step(
        &mut self,
        objective: Objective,
        poll: Poll<'_>,
    ) -> Result<NewtonStep, Stop> {
        poll()?;
        let system = match self.system.take() {
            Some(system) => system,
            None => self.system(poll)?,
        };
        let System { metric, sides } = self.system.insert(system);
        let (gradient, b) = (sides.col(0), sides.col(1));
        // b'dy = -(b'H^-1 g + t b'H^-1 b), and t is the slope of f's quadratic model at b'dy.
        let (multiplier, curvature_of_f) = match objective {
            Objective::Level => (-dot(b, gradient) / dot(b, b).max(f64::MIN_POSITIVE), 0.0),
            Objective::Cost(cost) => (cost, 0.0),
            Objective::Cut { weight, slack } => {
                let curvature = weight / (slack * slack);
                (
                    (slack - dot(b, gradient)) / (curvature.recip() + dot(b, b)),
                    curvature,
                )
            }
        };
        let s: Vec<f64> = (gradient.iter().zip(b))
            .map(|(gradient, b)| -gradient - multiplier * b)
            .collect();
        let decrement = (dot(&s, &s) + curvature_of_f * dot(b, &s).powi(2)).sqrt();
        if !decrement.is_finite() {
            return Err(NO_STEP.into());
        }
        Ok(NewtonStep {
            objective,
            dy: metric.step(s),
            metric: metric.clone(),
            multiplier,
            decrement,
        })
    }

    /// Moves along a step, and returns the change in b'y.
    pub(crate) fn advance(&mut self, step: &NewtonStep, poll: Poll<'_>) -> Result<f64, Stop> {
        let (origin, rise) = (self.y.clone(), dot(&self.problem.b, &step.dy));
        let along = |length: f64| {
            let mut y = origin.clone();
            axpy(length, &step.dy, &mut y);
            y
        };
        let proposed = self
            .options
            .line_search
            .map(|search| search.step(step.decrement, || self.line(step, poll)))
            .transpose()?;
        let before = self.value(&origin, poll)?;
        let mut change = |length: f64| {
            poll()?;
            let value = self.value(&along(length), poll);
            value.map(|value| value - before + step.objective.change(length * rise))
        };
        let mut length = None;
        match proposed {
            None => length = search_by_values(change)?,
            Some(proposed) => {
                for trial in (0..MAX_HALVINGS).map(|halvings| proposed * 0.5f64.powi(halvings)) {
                    if change(trial)? < 0.0 {
                        length = Some(trial);
                        break;
                    }
                }
            }
        }
        let length = length
            .filter(|&length| along(length) != origin)
            .ok_or(NO_STEP)?;
        self.move_to(&along(length));
        Ok(length * rise)
    }

    /// The terms of Z and the box; infinite outside.
    fn value(&mut self, y: &[f64], poll: Poll<'_>) -> Result<f64, Halt> {
        let walls: f64 = y
            .iter()
            .map(|y| -(-(y / self.radius).powi(2)).ln_1p())
            .sum();
        if !walls.is_finite() {
            return Ok(f64::INFINITY);
        }
        let cone = self.log_det.move_to(y, poll)?;
        Ok(cone.map_or(f64::INFINITY, |cone| cone + walls))
    }

    /// The whole function along a step.
    fn line(&mut self, step: &NewtonStep, poll: Poll<'_>) -> Result<Line, Stop> {
        let (problem, dy) = (self.problem, &step.dy);
        let mut line = Line::default();
        match step.objective {
            Objective::Level => (),
            Objective::Cost(cost) => line.slope = cost * dot(&problem.b, dy),
            Objective::Cut { weight, slack } => {
                line.logarithms.push((weight, -dot(&problem.b, dy) / slack))
            }
        }
        for (y, dy) in self.y.iter().zip(dy) {
            line.logarithms.extend([
                (1.0, -dy / (self.radius - y)),
                (1.0, dy / (self.radius + y)),
            ]);
        }
        let factors = self.dense_factors(poll)?;
        let (mut change, mut values, mut eigen) =
            (Mat::default(), Vec::new(), SymmetricEigen::new());
        for (block, data) in problem.data.iter().enumerate() {
            let factor = factors.block(block);
            match data.shape {
                Block::Dense(_) => {
                    data.combine_dense(dy, 0.0, &mut change);
                    let (change, factor) = (change.as_ref(), factor.as_ref());
                    let rates =
                        eigen.factored_pencil_values(change, factor, Select::All, Threads::Pool)?;
                    line.logarithms
                        .extend(rates.iter().map(|&rate| (1.0, rate)));
                }
                Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
                Block::Diagonal(_) => {
                    data.combine(dy, 0.0, &mut values);
                    let rates = values.iter().zip(factor.col(0)).map(|(dz, z)| dz / z);
                    line.logarithms.extend(rates.map(|rate| (1.0, rate)));
                }
            }
        }
        Ok(line)
    }

    /// X, from the step at the current point.
    pub(crate) fn primal(
        &mut self,
        step: &NewtonStep,
        poll: Poll<'_>,
    ) -> Result<Vec<SymmetricBlock>, Stop> {
        let (problem, factors) = (self.problem, self.dense_factors(poll)?);
        let blocks = problem.data.iter().enumerate().map(|(block, data)| {
            let factor = factors.block(block);
            let mut matrix = match data.shape {
                Block::Dense(order) => {
                    let mut x = Mat::default();
                    data.combine_dense(&step.dy, 0.0, &mut x);
                    mirror_lower(x.as_mut());
                    solves::divide(factor.as_ref(), Triangle::Lower, &mut x);
                    (0..order).for_each(|i| x[(i, i)] -= 1.0);
                    solves::divide(factor.as_ref().t(), Triangle::Upper, &mut x);
                    symmetrize(x.as_mut(), Threads::Pool);
                    eigencut_linalg::scale(-1.0, x.as_mut_slice());
                    SymmetricBlock::Dense(x)
                }
                Block::Vector(_) if data.shape.is_free() => {
                    SymmetricBlock::diagonal(vec![0.0; data.order()])
                }
                Block::Vector(cones) => {
                    let mut x = Vec::new();
                    data.combine(&step.dy, 0.0, &mut x);
                    for rows in cones.ranges() {
                        let (frame, x) = (Frame::of(&factor.col(0)[rows.clone()]), &mut x[rows]);
                        frame.apply(x);
                        x[0] -= 1.0;
                        frame.apply(x);
                    }
                    eigencut_linalg::scale(-1.0, &mut x);
                    SymmetricBlock::diagonal(x)
                }
                Block::Diagonal(_) => {
                    let mut change = Vec::new();
                    data.combine(&step.dy, 0.0, &mut change);
                    let entries = change.iter().zip(factor.col(0));
                    SymmetricBlock::diagonal(entries.map(|(dz, z)| (1.0 - dz / z) / z).collect())
                }
            };
            matrix.scale(step.multiplier.recip());
            matrix
        });
        let mut x: Vec<_> = blocks.collect();
        if let Some(equalities) = self.equalities.filter(|_| problem.has_vector_cones()) {
            equalities.complete(problem, &mut x);
        }
        Ok(x)
    }
}
