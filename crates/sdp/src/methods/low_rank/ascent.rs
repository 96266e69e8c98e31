//! The first phase, where the constraints only weigh the diagonal of X: the mixing method.
//!
//! A sweep costs less than a product with the Hessian and keeps one vector, but its rate is that of
//! the slowest mode. On a graph that mixes well it solves the problem. On a grid it hands over.

use std::time::Instant;

use eigencut_linalg::dot;

use super::cost::Capacity;
use super::offers::{Iterate, Offers};
use crate::base::{Stall, Stop};
use crate::data::{Candidate, Problem};
use crate::numerics::{FactoredPrimal, Mixing};
use crate::run::{Monitor, Progress};

/// The sweeps of the first round at a rank. Each later one adds half of those so far.
const FIRST_SWEEPS: usize = 60;
/// After this many sweeps, a round that leaves the second share of the stationarity is the last: the
/// error then falls more slowly than one over the sweeps.
const PATIENCE: usize = 300;
const SLOW: f64 = 0.7;
/// A violation of this many times the stationarity shows that the rank is too low.
const DOMINANCE: f64 = 10.0;
/// The oracle is called once the stationarity is within the goal, and before that only after this
/// many times its own work has gone into sweeps.
const ORACLE_PAUSE: f64 = 6.0;
/// The eigenvectors of a round hold about this many numbers, within the limits on their count.
const EIGENVECTOR_NUMBERS: usize = 1 << 15;
const EIGENVECTORS: [usize; 2] = [1, 4];

pub(super) struct Ascent<'a> {
    problem: &'a Problem,
    mixing: Mixing<'a>,
    capacity: Capacity,
    /// The sweeps at this rank, and those since the oracle was called.
    sweeps: usize,
    unmeasured_sweeps: usize,
    stationarity: f64,
    /// The last y that was lifted to be feasible.
    lifted: Option<Vec<f64>>,
}

impl<'a> Ascent<'a> {
    pub(super) fn new(problem: &'a Problem, mixing: Mixing<'a>, capacity: Capacity) -> Self {
        Ascent {
            problem,
            mixing,
            capacity,
            sweeps: 0,
            unmeasured_sweeps: 0,
            stationarity: f64::INFINITY,
            lifted: None,
        }
    }

    /// Climbs until the rate is slow, and returns X. After a stop it offers what it has.
    pub(super) fn climb(
        mut self,
        offers: &mut Offers<'_>,
        monitor: &mut Monitor<'_>,
    ) -> Result<FactoredPrimal, Stop> {
        let stop = loop {
            match self.round(offers, monitor) {
                Ok(true) => (),
                Ok(false) => return Ok(self.mixing.primal()),
                Err(stop) => break stop,
            }
        };
        if !stop.is_settled() {
            let y = self.lifted.unwrap_or_else(|| self.mixing.suggest().0);
            let x = { self.mixing }.primal().into_blocks(self.problem);
            monitor.offer(Candidate::new(x, y))?;
        }
        Err(stop)
    }

    /// Returns whether the ascent should go on.
    fn round(&mut self, offers: &mut Offers<'_>, monitor: &mut Monitor<'_>) -> Result<bool, Stop> {
        let sweeps = self.sweep(monitor)?;
        let (problem, (y, stationarity)) = (self.problem, self.mixing.suggest());
        let iterate = Iterate {
            y: &y,
            residual: &[],
            objective: dot(&problem.b, &y),
            trace: self.mixing.trace(),
            stationarity,
        };
        let rate = stationarity / std::mem::replace(&mut self.stationarity, stationarity);
        let is_slow = |share: f64| self.sweeps >= PATIENCE && (rate >= share || rate.is_nan());
        let (is_slow, is_stuck) = (is_slow(SLOW), is_slow(1.0));

        let mut errors = offers.estimate(&iterate);
        let work = self.unmeasured_sweeps as f64 * Mixing::sweep_work(problem, self.mixing.rank());
        let is_due =
            errors.total() <= offers.goal || work >= ORACLE_PAUSE * offers.oracle.operations();
        if is_due {
            let count = EIGENVECTOR_NUMBERS / problem.order();
            errors = offers.measure(
                &iterate,
                count.clamp(EIGENVECTORS[0], EIGENVECTORS[1]),
                monitor,
            )?;
            (self.lifted, self.unmeasured_sweeps) = (Some(offers.lifted(&iterate, &errors)), 0);
        }
        monitor.report(Progress {
            cuts: Some(self.mixing.rank()),
            inner_iterations: Some(sweeps),
            ..offers.progress(&iterate, &errors)
        });
        if is_due {
            offers.settle(&iterate, &errors, || self.mixing.primal(), monitor)?;
        }

        let (rank, next) = (self.mixing.rank(), self.mixing.next_rank());
        let may_widen = rank < next && next * problem.order() <= self.capacity.ascent;
        if errors.violation > DOMINANCE * stationarity && errors.total() > offers.goal && may_widen
        {
            let spectra: Vec<_> = offers.oracle.spectra().collect();
            self.mixing.widen(&spectra)?;
            (self.sweeps, self.stationarity) = (0, f64::INFINITY);
        } else if is_slow && rank * problem.order() <= self.capacity.newton {
            return Ok(false);
        } else if is_stuck {
            return Err(Stall::NoProgress.into());
        }
        Ok(true)
    }

    /// The sweeps of one round. Returns their number.
    fn sweep(&mut self, monitor: &mut Monitor<'_>) -> Result<usize, Stop> {
        monitor.proceed()?;
        let (start, count) = (Instant::now(), (self.sweeps / 2).max(FIRST_SWEEPS));
        let flow = self.mixing.climb(count, |work| {
            monitor.spend(work);
            monitor.proceed()
        });
        monitor.charge("primal ascent", start);
        self.sweeps += count;
        self.unmeasured_sweeps += count;
        Ok(flow.map(|()| count)?)
    }
}
