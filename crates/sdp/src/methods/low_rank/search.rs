//! The second phase: the method of multipliers, with Newton steps on V and a rank that follows the oracle.

use std::time::Instant;

use eigencut_linalg::{norm2, scale};

use super::lagrangian::Lagrangian;
use super::newton::TrustRegion;
use super::offers::{Errors, Iterate, Offers};
use super::rank;
use crate::base::{Flow, Stall, StallCounter, Stop};
use crate::data::{Candidate, Nonzero, Problem};
use crate::numerics::FactoredPrimal;
use crate::run::{Monitor, Progress};

/// A round reduces the stationarity by this factor, in at most so many Newton steps.
const REDUCTION: f64 = 0.1;
const MAX_STEPS: usize = 30;
/// A stationarity whose error is this share of the goal is small enough for any round.
const NEGLIGIBLE: f64 = 0.05;
/// A round that leaves more than this share of A(X) - b raises the penalties, so as to leave the
/// second share, by a factor within the limits.
const SLOW: f64 = 0.25;
const AIM: f64 = 0.15;
const PENALTY_GROWTH: [f64; 2] = [2.0, 5.0];
/// It does not if its error is this share of the dual one, or of the goal.
const MINOR: f64 = 0.1;
/// A constraint that misses by less than this share of the average keeps its penalty.
const SMALL_MISS: f64 = 0.03;
/// The factor by which the penalties fall.
const RELIEF: f64 = 0.5;
/// The eigenvectors that a round takes from each block, or twice as many as the last could use.
pub(super) const EIGENVECTORS: usize = 8;
/// One becomes a column if its value is this many times the stationarity. The next steps remove any less.
const DOMINANCE: f64 = 1.5;
/// An eigenvalue of X is dropped below this share of the largest, times the error if that is as small.
const DROPPED: f64 = 1e-3;
/// The search has stalled after this many rounds in which no measure fell by `MIN_PROGRESS`.
const PATIENCE: usize = 40;
const MIN_PROGRESS: f64 = 0.1;

pub(super) struct Search<'a> {
    f: Lagrangian<'a>,
    region: TrustRegion,
    offers: Offers<'a>,
    /// The most numbers that V may have.
    max_numbers: usize,
    /// The eigenvectors that the next round takes from each block.
    eigenvectors: usize,
    /// The norm of A(X) - b after the last round.
    infeasibility: f64,
    /// The iterate of least error, with that error.
    best: Option<(f64, FactoredPrimal, Vec<f64>)>,
    stall: StallCounter<1>,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        problem: &'a Problem,
        (x, y): (Option<FactoredPrimal>, Option<Vec<f64>>),
        offers: Offers<'a>,
        max_numbers: usize,
    ) -> Result<Self, Stop> {
        let mut f = Lagrangian::new(problem);
        let mut x = x.unwrap_or_else(|| cold_point(&mut f));
        rank::truncate(problem, &mut x, 0.0)?;
        f.multipliers = y.unwrap_or(f.multipliers);
        f.set_point(&x);
        f.penalties = first_penalties(&f);
        f.evaluate();
        Ok(Search {
            f,
            region: TrustRegion::new(),
            offers,
            max_numbers,
            eigenvectors: EIGENVECTORS,
            infeasibility: f64::INFINITY,
            best: None,
            stall: StallCounter::new(MIN_PROGRESS),
        })
    }

    pub(super) fn round(&mut self, monitor: &mut Monitor<'_>) -> Result<(), Stop> {
        monitor.proceed()?;
        let (start, products) = (Instant::now(), self.region.products);
        let is_minimum = self.minimise(monitor);
        monitor.charge("Newton steps", start);
        let is_minimum = is_minimum?;
        let errors = self.examine(self.region.products - products, monitor)?;
        self.grow_rank(&errors);
        self.update_multipliers(&errors, is_minimum);
        self.trim_rank(&errors)?;
        self.stall.observe([errors.total()]);
        match self.stall.idle_rounds() > PATIENCE {
            true => Err(Stall::NoProgress.into()),
            false => Ok(()),
        }
    }

    /// Takes Newton steps until the gradient matters less than A(X) - b, and returns whether it got there.
    fn minimise(&mut self, monitor: &mut Monitor<'_>) -> Result<bool, Stop> {
        let first = self.f.stationarity();
        for _ in 0..MAX_STEPS {
            if !self.region.step(&mut self.f, monitor)? {
                return Ok(true);
            }
            let errors = self.offers.estimate(&iterate(&self.f));
            let is_balanced = !self.f.has_penalties() || errors.dual() <= errors.primal;
            if (errors.violation <= REDUCTION * first && is_balanced)
                || errors.dual() <= NEGLIGIBLE * self.offers.goal
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Calls the oracle, reports the round, and offers what may settle the problem.
    fn examine(&mut self, products: usize, monitor: &mut Monitor<'_>) -> Result<Errors, Stop> {
        let (f, offers) = (&self.f, &mut self.offers);
        let iterate = iterate(f);
        if !(iterate.objective + iterate.stationarity).is_finite() {
            return Err(Stall::Diverged("X or y").into());
        }
        let errors = offers.measure(&iterate, self.eigenvectors, monitor)?;
        if self
            .best
            .as_ref()
            .is_none_or(|best| errors.total() < best.0)
        {
            self.best = Some((errors.total(), f.point(), offers.lifted(&iterate, &errors)));
        }
        let ranks = (0..f.problem.data.len()).map(|index| f.layout.block(index, &f.v).rows());
        monitor.report(Progress {
            cuts: Some(ranks.sum()),
            inner_iterations: Some(products),
            ..offers.progress(&iterate, &errors)
        });
        offers.settle(&iterate, &errors, || f.point(), monitor)?;
        offers.offer_rays(&iterate, &errors, || f.point(), monitor)?;
        Ok(errors)
    }

    /// Leaves a saddle point along the eigenvectors whose values the gradient does not account for.
    fn grow_rank(&mut self, errors: &Errors) {
        let negligible = NEGLIGIBLE * self.offers.goal / errors.per_violation;
        let level = -(DOMINANCE * self.f.stationarity()).max(negligible);
        let may_widen = self.f.layout.len() < self.max_numbers;
        let added = rank::escape(&mut self.f, self.offers.oracle.spectra(), level, may_widen);
        self.eigenvectors = EIGENVECTORS.max(2 * added);
    }

    /// Takes y for the multipliers. If A(X) - b fell slowly, its large entries get higher penalties.
    /// If the Newton steps fell short, all get lower ones.
    fn update_multipliers(&mut self, errors: &Errors, is_minimum: bool) {
        let f = &mut self.f;
        let infeasibility = norm2(&f.residual);
        let rate = infeasibility / std::mem::replace(&mut self.infeasibility, infeasibility);
        let matters = errors.primal > MINOR * errors.dual().max(self.offers.goal);
        if rate > SLOW && is_minimum && matters {
            // The rate is about 1 / (1 + c s) for the penalty s and some c.
            let growth = (1.0 / AIM - 1.0) / (1.0 / rate - 1.0).abs();
            let growth = growth.clamp(PENALTY_GROWTH[0], PENALTY_GROWTH[1]);
            let misses = self.offers.misses(&iterate(f));
            let level = SMALL_MISS * norm2(&misses) / (misses.len() as f64).sqrt();
            let large = f
                .penalties
                .iter_mut()
                .zip(misses)
                .filter(|pair| pair.1 >= level);
            large.for_each(|(penalty, _)| *penalty *= growth);
        } else if !is_minimum && errors.primal < errors.dual() {
            scale(RELIEF, &mut f.penalties);
        }
        f.multipliers.clone_from(&f.y);
    }

    fn trim_rank(&mut self, errors: &Errors) -> Result<(), Stop> {
        let mut x = self.f.point();
        let share = DROPPED * errors.total().min(DROPPED);
        rank::truncate(self.f.problem, &mut x, share)?;
        self.f.set_point(&x);
        Ok(())
    }

    /// Offers the best that there is, after a limit or a stall.
    pub(super) fn conclude(self, monitor: &mut Monitor<'_>) -> Flow {
        let (x, y) = match self.best {
            // On the ellipsoids alone every step has improved X.
            Some((_, _, y)) if !self.f.has_penalties() => (self.f.point(), y),
            Some((_, x, y)) => (x, y),
            None => (self.f.point(), self.f.y),
        };
        monitor.offer(Candidate::new(x.into_blocks(self.f.problem), y))
    }
}

fn iterate<'f>(f: &'f Lagrangian<'_>) -> Iterate<'f> {
    Iterate {
        y: &f.y,
        residual: &f.residual,
        objective: f.objective(),
        trace: f.trace(),
        stationarity: f.stationarity(),
    }
}

/// A random X for which A(X) has about the size of b.
fn cold_point(f: &mut Lagrangian<'_>) -> FactoredPrimal {
    let mut x = rank::random_point(f.problem);
    let size = norm2(&f.problem.b) / norm2(&x.traces(f.problem));
    x.scale(if size.is_normal() { size } else { 1.0 });
    x
}

/// Those at which a residual of the size of X moves A'(y) by the size of C.
fn first_penalties(f: &Lagrangian<'_>) -> Vec<f64> {
    let costs = f
        .problem
        .data
        .iter()
        .map(|data| Nonzero::squared_norm(data.objective()));
    let cost = Some(costs.sum::<f64>().sqrt()).filter(|cost| cost.is_normal());
    let size = f.trace() / (f.layout.len() as f64 / f.layout.rows() as f64).sqrt();
    let penalty = cost.unwrap_or(1.0) / size;
    let norms = f.problem.constraint_norms().into_iter();
    let of = |(norm, &is_ellipsoid): (f64, &bool)| match is_ellipsoid {
        true => 0.0,
        false if norm > 0.0 => penalty / (norm * norm),
        false => penalty,
    };
    norms.zip(&f.ellipsoids.is_member).map(of).collect()
}
