//! The proximal loop: serious and null steps, with the weight and the trace bound adapting.

use std::time::Instant;

use eigencut_linalg::{axpy, dot};

use super::model::{Kind, Model};
use super::offers::Offers;
use super::penalty::{Evaluated, Penalty};
use super::proximal::{Proximal, Step, Workspace};
use super::weight::{SERIOUS, Weight};
use crate::base::{Stall, StallCounter, Stop};
use crate::check::ResidualScales;
use crate::data::{Nonzero, Problem};
use crate::numerics::{Mixing, Oracle, Spectrum};
use crate::relax::Incumbent;
use crate::run::{Job, Monitor, Progress, half_spaces};

/// The eigenvectors from each block. More save rounds, but not time.
const CUTS_PER_BLOCK: usize = 8;
/// The residual of an eigenvector is at most this share of the difference in eigenvalues that
/// matters. The error of a Ritz value is usually far below its residual.
const EIGENVECTOR_ACCURACY: f64 = 0.5;
/// The error of a subproblem, as a share of the last predicted decrease. It is solved again if
/// that turns out to be more than the second share of its own.
const SUBPROBLEM_ERRORS: [f64; 2] = [0.03, 0.2];
/// A predicted decrease below this share of f is rounding.
const MIN_DECREASE: f64 = 1e-14;
/// The margin of a smaller tolerance than this would be lost in the subproblem's rounding.
const FINEST: f64 = 1e-9;
/// Only below this relative decrease may a null step make the model grow. Further out, its rank
/// says little about the solution's.
const MAX_DECREASE_FOR_GROWTH: f64 = 1e-3;
/// The bound on the trace binds if the model leaves less than this share of it unused.
const BINDING: f64 = 0.01;
/// One quantity dominates another if it is this many times as large.
const DOMINANCE: f64 = 10.0;
/// The search has stalled after this many rounds in which no measure fell by `MIN_PROGRESS`,
/// and as many again as it had taken before.
const PATIENCE: usize = 200;
const MIN_PROGRESS: f64 = 0.1;
/// The sweeps of the mixing method in one round. The fewest cost about as much as the round's eigenvectors.
const SWEEPS: [usize; 2] = [100, 5000];

pub(super) struct Search<'a> {
    pub(super) problem: &'a Problem,
    pub(super) tolerance: f64,
    pub(super) penalty: Penalty<'a>,
    pub(super) model: Model<'a>,
    pub(super) center: Evaluated,
    pub(super) incumbent: Incumbent<'a>,
    pub(super) offers: Offers,
    pub(super) scales: ResidualScales,
    pub(super) mixing: Option<Mixing<'a>>,
    /// Whether its last y was about as good as the centre, which earns it more sweeps.
    pub(super) is_mixing_promising: bool,
    /// Whether the best feasible X is the mixing method's, and so is credited to the low-rank method.
    pub(super) is_x_from_mixing: bool,
    pub(super) rounds: usize,
    /// The share of a difference that matters, which an eigenvector's residual may have.
    pub(super) eigenvector_accuracy: f64,
    oracle: Oracle<'a>,
    cuts_per_block: usize,
    workspace: Workspace,
    weight: Weight,
    /// The last predicted decrease.
    pub(super) decrease: f64,
    /// Watches the error and the predicted decrease.
    stall: StallCounter<2>,
}

impl<'a> Search<'a> {
    pub(super) fn new(kind: Kind, job: &Job<'a>, monitor: &mut Monitor<'_>) -> Result<Self, Stop> {
        let (problem, given, presolved) = (job.problem, &job.warm_start.point, monitor.presolved());
        let penalty = Penalty::new(problem, presolved, job.settings, &monitor.poller())?;
        let starts = match given.y() {
            Some(y) => vec![presolved.reduce_y(y)],
            None => vec![vec![0.0; problem.b.len()], fitted_start(problem)],
        };
        let x = given.x().map(|x| presolved.reduce_x_factored(x));
        if let Some(lift) = penalty
            .lift
            .as_ref()
            .filter(|lift| dot(&problem.b, lift) < 0.0)
        {
            monitor.offer_dual_ray(lift)?;
        }

        let mut mixing = job
            .settings
            .primal_ascent
            .then(|| Mixing::new(problem))
            .flatten();
        let cuts_per_block = job.settings.cuts_per_block.unwrap_or(CUTS_PER_BLOCK);
        let (mut oracle, poll) = (Oracle::new(problem), monitor.poller());
        oracle.set_accuracy(Oracle::ROUGH);
        let mut best: Option<(Evaluated, Vec<Spectrum>)> = None;
        // The mixing method soon supplies a better centre than either.
        for y in starts
            .into_iter()
            .rev()
            .take(if mixing.is_some() { 1 } else { 2 })
        {
            monitor.timed("eigenvectors", || {
                oracle.separate(&y, None, cuts_per_block, &poll)
            })?;
            let point = Evaluated {
                y,
                violation: -oracle.least(),
            };
            if best
                .as_ref()
                .is_none_or(|best| penalty.value(&point) < penalty.value(&best.0))
            {
                best = Some((point, oracle.spectra().cloned().collect()));
            }
        }
        let (center, found) = best.expect("there is at least one start");
        let mut model = Model::new(problem, kind, &found.iter().collect::<Vec<_>>())?;

        // With this weight the first cut alone predicts a decrease of about the size of f.
        let mut slope = problem.b.clone();
        axpy(-penalty.trace, &model.aggregate.normal, &mut slope);
        let decrease = 1.0 + penalty.value(&center).abs();
        let steepness = dot(&slope, &slope).max(dot(&problem.b, &problem.b));
        let weight = if steepness > 0.0 {
            steepness / decrease
        } else {
            1.0
        };

        if let Some(mixing) = &mut mixing {
            mixing.start(x.as_ref())?;
        }
        if let Some(x) = &x {
            model.resume(x)?;
        }
        Ok(Search {
            problem,
            tolerance: job.settings.tolerance,
            penalty,
            model,
            center,
            incumbent: Incumbent::new(problem),
            offers: Offers::new(problem, job.settings),
            scales: monitor.residual_scales(),
            is_mixing_promising: mixing.is_some(),
            is_x_from_mixing: false,
            mixing,
            rounds: 0,
            eigenvector_accuracy: EIGENVECTOR_ACCURACY,
            oracle,
            cuts_per_block,
            workspace: Workspace::default(),
            weight: Weight::new(weight),
            decrease,
            stall: StallCounter::new(MIN_PROGRESS),
        })
    }

    pub(super) fn round(&mut self, monitor: &mut Monitor<'_>) -> Result<(), Stop> {
        monitor.proceed()?;
        let step = self.proximal_step(monitor)?;
        let trial = self.evaluate(step.y.clone(), self.decrease, monitor)?;
        let last_violation = self.center.violation;
        let is_serious = self.judge(trial, &step);
        let progress = self.renew_model(is_serious, monitor)?;
        self.follow_mixing(monitor)?;
        self.report(progress, &step, is_serious, monitor);
        let error = self.settle(&step, monitor)?;
        self.offer_dual_ray(monitor)?;
        self.raise_binding_bound(
            is_serious && self.center.violation > last_violation,
            monitor,
        )?;
        self.note_progress(error)
    }

    /// What the gap is relative to.
    pub(super) fn gap_scale(&self) -> f64 {
        1.0 + 2.0 * self.penalty.objective(&self.center).abs()
    }

    /// Finds the next point to try, and sets the predicted decrease.
    fn proximal_step(&mut self, monitor: &mut Monitor<'_>) -> Result<Step, Stop> {
        self.penalty
            .allow_gap(self.tolerance.max(FINEST) * self.gap_scale());
        let start = Instant::now();
        loop {
            let accuracy = SUBPROBLEM_ERRORS[0] * self.decrease;
            let proximal = Proximal {
                penalty: &self.penalty,
                center: &self.center.y,
                weight: self.weight.value,
                accuracy,
            };
            let step = proximal.step(&mut self.model, &mut self.workspace, &monitor.poller())?;
            self.penalty.correct(&mut self.center, step.at_center);
            let decrease = self.penalty.value(&self.center) - step.at_trial;
            if !decrease.is_finite() {
                return Err(Stall::Rounding("a proximal step").into());
            }
            self.decrease = decrease.max(MIN_DECREASE * self.gap_scale());
            if accuracy <= SUBPROBLEM_ERRORS[1] * self.decrease {
                monitor.charge("subproblems", start);
                return Ok(step);
            }
        }
    }

    /// Finds the least eigenpairs at `y`, well enough to tell values of f that are `gain` apart.
    fn evaluate(
        &mut self,
        y: Vec<f64>,
        gain: f64,
        monitor: &mut Monitor<'_>,
    ) -> Result<Evaluated, Stop> {
        let gain = gain.max(self.tolerance * self.gap_scale() / DOMINANCE);
        let accuracy =
            self.eigenvector_accuracy * gain / (self.penalty.trace * norm_bound(self.problem, &y));
        self.oracle.set_accuracy(accuracy.min(Oracle::ROUGH));
        let (count, poll) = (self.cuts_per_block, monitor.poller());
        monitor.timed("eigenvectors", || {
            self.oracle.separate(&y, None, count, &poll)
        })?;
        monitor.poll()?;
        Ok(Evaluated {
            y,
            violation: -self.oracle.least(),
        })
    }

    /// Swaps the least used vectors for the oracle's, and says what changed.
    fn renew_model(
        &mut self,
        was_serious: bool,
        monitor: &mut Monitor<'_>,
    ) -> Result<Progress, Stop> {
        let (start, before) = (Instant::now(), self.model.rank());
        let is_near = self.decrease < MAX_DECREASE_FOR_GROWTH * self.gap_scale();
        self.model.shed(is_near && !was_serious)?;
        let kept = self.model.rank();
        self.model.extend(&spectra(&self.oracle));
        monitor.charge("model", start);
        let violated = |spectrum: &Spectrum| {
            let vectors = spectrum.vectors.as_ref();
            vectors
                .sub(0, 0, vectors.rows(), spectrum.count_below(0.0))
                .to_mat()
        };
        let cuts: Vec<_> = self.oracle.spectra().map(violated).collect();
        Ok(Progress {
            cuts_added: Some(self.model.rank() - kept),
            cuts_removed: Some(before - kept),
            new_cuts: half_spaces(&cuts, monitor),
            ..Progress::default()
        })
    }

    /// Makes the step serious if f fell by enough, and adapts the weight.
    fn judge(&mut self, trial: Evaluated, step: &Step) -> bool {
        let share = (self.penalty.value(&self.center) - self.penalty.value(&trial)) / self.decrease;
        self.weight.adapt(share);
        if share >= SERIOUS {
            self.center = trial;
        } else if !step.is_accurate {
            // A small weight makes the subproblem ill-conditioned.
            self.weight.stiffen();
        }
        share >= SERIOUS
    }

    /// Improves the feasible X, and tries the y that it suggests.
    fn follow_mixing(&mut self, monitor: &mut Monitor<'_>) -> Result<(), Stop> {
        let Some(mixing) = &mut self.mixing else {
            return Ok(());
        };
        let wanted = 2 * mixing.sweeps() * usize::from(self.is_mixing_promising);
        let (count, poll) = (wanted.clamp(SWEEPS[0], SWEEPS[1]), monitor.poller());
        let flow = monitor.timed("primal ascent", || mixing.climb(count, |_| poll()));
        let (x, (y, stationarity)) = (mixing.primal(), mixing.suggest());
        self.record_feasible(x, true);
        flow?;
        let (trace, value) = (self.penalty.trace, self.penalty.value(&self.center));
        let gap = value - dot(&self.problem.b, &y);
        let gain = (trace * stationarity).max(self.tolerance * self.gap_scale());
        let point = self.evaluate(y, gain.min(gap), monitor)?;

        if let Some(mixing) = &mut self.mixing {
            self.is_mixing_promising = trace * point.violation < DOMINANCE * gap;
            if point.violation > DOMINANCE * stationarity {
                mixing.widen(&spectra(&self.oracle))?;
            }
        }
        if self.penalty.value(&point) < value {
            let left = (trace * point.violation).max(MIN_DECREASE * self.gap_scale());
            (self.center, self.decrease) = (point, self.decrease.min(left));
            self.model.extend(&spectra(&self.oracle));
        }
        Ok(())
    }

    fn report(
        &mut self,
        changes: Progress,
        step: &Step,
        is_serious: bool,
        monitor: &mut Monitor<'_>,
    ) {
        let lower = self.incumbent.lower();
        // Under a fixed trace, f is the objective of a feasible y.
        let violation = if self.penalty.is_fixed {
            0.0
        } else {
            self.scales.dual_infeasibility(self.center.violation)
        };
        self.rounds += 1;
        monitor.report(Progress {
            primal_objective: lower.or(Some(step.objective)),
            dual_objective: Some(self.penalty.value(&self.center)),
            primal_infeasibility: Some(
                lower.map_or(self.scales.primal_infeasibility(&step.residual), |_| 0.0),
            ),
            dual_infeasibility: Some(violation),
            dual_step: Some(f64::from(is_serious)),
            cuts: Some(self.model.rank()),
            inner_iterations: Some(step.newton_steps),
            y: Some(step.y.clone()),
            ..changes
        });
    }

    /// Raises a bound on the trace that lets the centre move away from the feasible set, or rest
    /// outside it.
    fn raise_binding_bound(
        &mut self,
        is_moving_away: bool,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Stop> {
        let penalty = self.penalty.trace * self.center.violation;
        // A penalty far too small to matter is lost in the subproblem's error, and so is the slack.
        let is_far_out = self.center.violation > self.problem.objective_scale();
        let binds =
            !self.penalty.is_fixed && penalty > 0.0 && (self.model.slack < BINDING || is_far_out);
        if binds && (is_moving_away || penalty > DOMINANCE * self.decrease) {
            self.offer_primal_ray(monitor)?;
            self.stall.excuse();
            self.penalty
                .raise()
                .then_some(())
                .ok_or(Stall::Diverged("the bound on the trace"))?;
        }
        Ok(())
    }

    fn note_progress(&mut self, error: f64) -> Result<(), Stop> {
        self.stall
            .observe([error, self.decrease / self.gap_scale()]);
        let idle = self.stall.idle_rounds();
        match idle > (self.rounds - idle) + PATIENCE {
            true => Err(Stall::NoProgress.into()),
            false => Ok(()),
        }
    }
}

fn spectra<'o>(oracle: &'o Oracle<'_>) -> Vec<&'o Spectrum> {
    oracle.spectra().collect()
}

/// The y for which A'(y) is nearest to C, if the A_i are orthogonal. For max-cut it clears the
/// diagonal, whose unevenness would otherwise confine each eigenvector to a few rows.
fn fitted_start(problem: &Problem) -> Vec<f64> {
    let (mut y, mut values) = (vec![0.0; problem.b.len()], Vec::new());
    let zero = y.clone();
    for data in &problem.data {
        data.combine(&zero, 1.0, &mut values);
        data.add_traces(&values, &mut y);
    }
    let terms = y.iter().zip(problem.constraint_norms());
    terms
        .map(|(trace, norm)| {
            if norm > 0.0 {
                trace / (norm * norm)
            } else {
                0.0
            }
        })
        .collect()
}

/// Gershgorin's bound on the norm of A'(y) - C.
fn norm_bound(problem: &Problem, y: &[f64]) -> f64 {
    let mut values = Vec::new();
    problem.data.iter().fold(f64::MIN_POSITIVE, |most, data| {
        data.combine(y, -1.0, &mut values);
        most.max(Nonzero::largest_row_sum(
            data.order(),
            &data.pattern().entries(&values),
        ))
    })
}
