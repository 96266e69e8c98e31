//! The entry points for a model: solving, re-solving and checking.

use std::ops::ControlFlow;
use std::time::Duration;

use super::builder::require_length;
use super::terms::Terms;
use super::{DataError, Model, Point};
use crate::base::{Method, Settings, SolveError, Status};
use crate::check::Measures;
use crate::data::WarmStart;
use crate::run::{self, Event, Phase};
use crate::solve::{self, Verdict};

/// The result of a solve, [in the model's terms](super#results-are-in-the-models-terms).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// How the solve ended.
    pub status: Status,
    /// The method that found the point; never [`Method::Auto`].
    pub method: Method,
    /// The iterations of all methods that ran.
    pub iterations: usize,
    /// The wall time.
    pub time: Duration,
    /// The best x, s and z found, or the certificate of infeasibility.
    pub point: Point,
    /// The objectives and errors of the point. All are missing for a certificate.
    pub measures: Measures,
    /// A number that the optimum is not below, in exact arithmetic on the model's data.
    pub lower_bound: Option<f64>,
    /// A number that the optimum is not above, in the same sense.
    pub upper_bound: Option<f64>,
    /// With [`Settings::integer`](crate::Settings::integer): the bound of the search, which no integer point
    /// beats. It is good to the tolerances, and is no theorem.
    pub best_bound: Option<f64>,
    /// With the same setting: the nodes that were solved.
    pub nodes: Option<usize>,
    /// Whether the status is a theorem: two bounds that close to the tolerance, a bound beyond the
    /// value that was asked about, or a certificate that holds exactly.
    pub verified: bool,
    /// Why the status is no better, or is not verified, as a sentence for people.
    pub reason: Option<String>,
    /// Where the time went.
    pub phases: Vec<Phase>,
}

impl Solution {
    fn of_problem(model: &Model, solution: run::Solution) -> Self {
        let terms = Terms::of(model);
        let [lower_bound, upper_bound] = terms.bounds([solution.lower_bound, solution.upper_bound]);
        let is_certificate = matches!(
            solution.status,
            Status::PrimalInfeasible | Status::DualInfeasible
        );
        Solution {
            status: terms.status(solution.status),
            method: solution.method,
            iterations: solution.iterations,
            time: solution.time,
            point: Point::of_problem(model, solution.point).certificate_if(is_certificate),
            measures: terms.measures(solution.measures),
            lower_bound,
            upper_bound,
            best_bound: solution.best_bound.map(|bound| terms.value(bound)),
            nodes: solution.nodes,
            verified: solution.verified,
            reason: solution.reason.map(|reason| terms.sentence(&reason)),
            phases: solution.phases,
        }
    }
}

/// Solves a model once, with its integer marks relaxed unless [`Settings::integer`] is set.
/// [`Solver`] adds progress reports and re-solving.
///
/// # Errors
///
/// A setting is out of range, or the method cannot take the model's cones or would not fit in
/// memory. Infeasibility and limits are not errors, but a [`Status`].
pub fn solve(model: &Model, settings: &Settings) -> Result<Solution, SolveError> {
    Solver::new(model.clone(), settings.clone()).solve()
}

/// Measures a point or a certificate from any source, and grants it a status by the same rules as a
/// solve.
///
/// # Errors
///
/// The tolerance is out of range, the point belongs to a model with other variables, cones or
/// dropped rows, or the system lacks the memory or the threads.
pub fn check(model: &Model, point: &Point, tolerance: f64) -> Result<Verdict, SolveError> {
    let terms = Terms::of(model);
    let settings = terms.settings(&Settings::default().tolerance(tolerance));
    let verdict = solve::check_under(&model.to_problem(), point.in_problem_of(model)?, &settings)?;
    Ok(Verdict {
        status: terms.status(verdict.status),
        measures: terms.measures(verdict.measures),
        reason: verdict.reason.map(|reason| terms.sentence(&reason)),
        ..verdict
    })
}

/// A model with its settings and the state of its last solve.
///
/// Each solve starts from what the last one left, which outlives any change of c, b and A. An edit
/// that fails changes nothing.
///
/// ```
/// use eigencut_sdp::Settings;
/// use eigencut_sdp::conic::{Cone, Model, Sense, Solver};
///
/// // The most of x with x <= 1.
/// let mut builder = Model::builder();
/// let (x, row) = (builder.add_variable(1.0), builder.add_cone(Cone::Nonnegative(1)).start);
/// builder.matrix_entries([(row, x, 1.0)]).rhs_entries([(row, 1.0)]).sense(Sense::Maximize);
/// let mut solver = Solver::new(builder.build()?, Settings::default());
/// assert!((solver.solve()?.upper_bound.unwrap() - 1.0).abs() < 1e-5);
///
/// solver.set_objective([2.0])?;
/// solver.set_rhs([(row, 3.0)])?;
/// assert!((solver.solve()?.upper_bound.unwrap() - 6.0).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Solver {
    model: Model,
    settings: Settings,
    inner: solve::Solver,
}

impl Solver {
    /// A solver that will start cold.
    pub fn new(model: Model, settings: Settings) -> Self {
        Solver {
            inner: solve::Solver::new(model.to_problem(), Settings::default()),
            model,
            settings,
        }
    }

    /// The current model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The settings of the solves to come.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Replaces the settings of the solves to come.
    pub fn set_settings(&mut self, settings: Settings) {
        self.settings = settings;
    }

    /// The point that the next solve will start from. A cold one has neither side.
    pub fn warm_start(&self) -> Point {
        Point::of_problem(&self.model, self.inner.warm_start().point.clone())
    }

    /// Starts the next solve from this point. Branch and cut takes its x as the first incumbent, or if
    /// that is not feasible, the best point with the same integers.
    ///
    /// # Errors
    ///
    /// It belongs to a model with other variables, cones or dropped rows.
    pub fn set_warm_start(&mut self, point: &Point) -> Result<(), SolveError> {
        self.inner
            .set_warm_start(point.in_problem_of(&self.model)?.clone())
    }

    /// All that the next solve will start from, unless the model has equalities or second-order cones,
    /// which a saved state cannot hold. Only eigencut's own crates may call this.
    #[doc(hidden)]
    pub fn state(&self) -> Option<&WarmStart> {
        (!self.inner.problem().has_vector_cones()).then(|| self.inner.warm_start())
    }

    /// Starts the next solve from what [`state`](Self::state) gave, under the same rule.
    #[doc(hidden)]
    pub fn set_state(&mut self, state: WarmStart) -> Result<(), SolveError> {
        self.inner.set_warm_start(state)
    }

    /// Replaces the model. The next solve starts cold if the cones have changed. Every edit copies
    /// the data, so many changes are cheaper in one new model.
    pub fn set_model(&mut self, model: Model) {
        let mut inner = solve::Solver::new(model.to_problem(), Settings::default());
        if model.cones() == self.model.cones() {
            // A state that does not fit leaves the solver cold.
            let _ = inner.set_warm_start(self.inner.warm_start().clone());
        }
        (self.model, self.inner) = (model, inner);
    }

    /// Replaces c.
    ///
    /// # Errors
    ///
    /// The length is not that of x, or an entry is not finite.
    pub fn set_objective(&mut self, c: impl Into<Vec<f64>>) -> Result<(), DataError> {
        let mut builder = self.model.to_builder();
        builder.data.c = c.into();
        require_length("c", self.model.variable_count(), builder.data.c.len())?;
        builder.build().map(|model| self.set_model(model))
    }

    /// Replaces all of b by the vector with these entries, each (row, value).
    ///
    /// # Errors
    ///
    /// As for [`ModelBuilder::build`](super::ModelBuilder::build).
    pub fn set_rhs(
        &mut self,
        entries: impl IntoIterator<Item = (usize, f64)>,
    ) -> Result<(), DataError> {
        let mut builder = self.model.to_builder();
        builder.data.b.clear();
        builder.rhs_entries(entries);
        builder.build().map(|model| self.set_model(model))
    }

    /// Replaces all of A by the matrix with these entries, each (row, column, value). Its pattern
    /// may be another.
    ///
    /// # Errors
    ///
    /// As for [`ModelBuilder::build`](super::ModelBuilder::build).
    pub fn set_matrix(
        &mut self,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<(), DataError> {
        let mut builder = self.model.to_builder();
        builder.data.a.clear();
        builder.matrix_entries(entries);
        builder.build().map(|model| self.set_model(model))
    }

    /// Solves the current model.
    ///
    /// # Errors
    ///
    /// As for [`solve`](super::solve()).
    pub fn solve(&mut self) -> Result<Solution, SolveError> {
        self.solve_with(|_| ())
    }

    /// Solves the current model, and tells `observer` of each step.
    ///
    /// # Errors
    ///
    /// As for [`solve`](super::solve()).
    pub fn solve_with(
        &mut self,
        mut observer: impl FnMut(&Event<'_>) + Send,
    ) -> Result<Solution, SolveError> {
        self.solve_while(|event| {
            observer(event);
            ControlFlow::Continue(())
        })
    }

    /// [`solve_with`](Self::solve_with) for an observer that can stop the solve. After a
    /// [`ControlFlow::Break`] it returns the best point so far, as [`Status::Interrupted`] unless that
    /// point settles the model.
    ///
    /// # Errors
    ///
    /// As for [`solve`](super::solve()).
    pub fn solve_while(
        &mut self,
        mut observer: impl FnMut(&Event<'_>) -> ControlFlow<()> + Send,
    ) -> Result<Solution, SolveError> {
        self.settings.validate()?;
        if self.settings.reduce_rank && self.inner.problem().has_vector_cones() {
            let rule =
                "the rank can be reduced only in a model without equalities and second-order cones";
            return Err(SolveError::InvalidSetting(rule.to_owned()));
        }
        let terms = Terms::of(&self.model);
        self.inner.integers = self.model.integers().to_vec();
        self.inner.set_settings(terms.settings(&self.settings));
        let solution = self.inner.solve_while(|event| match event {
            Event::Iteration(progress) => observer(&Event::Iteration(&terms.progress(progress))),
            Event::Restarted { reason } => observer(&Event::Restarted {
                reason: &terms.sentence(reason),
            }),
            Event::Warning { message } => observer(&Event::Warning {
                message: &terms.sentence(message),
            }),
            Event::Started { .. } => observer(event),
        })?;
        Ok(Solution::of_problem(&self.model, solution))
    }
}
