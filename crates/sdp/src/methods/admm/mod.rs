//! The alternating direction method of multipliers, with a semismooth Newton finish.
//!
//! No matrix of order m is formed but the sparse AA', so the cost of a step is one eigendecomposition
//! of each block. The accelerated ADMM leads. Whenever it has doubled its work and is not about to end,
//! Newton's method gets a turn from its point, and keeps it for as long as it gains digits faster.

mod anderson;
mod cones;
mod cost;
mod gram;
mod metric;
mod newton;
mod offers;
mod operators;
mod penalty;
mod rays;
mod semidefinite;
mod space;
mod splitting;

use eigencut_linalg::norm2;

use crate::base::{Outcome, Stall, Stop};
use crate::data::Point;
use crate::run::{Job, Monitor};
pub(crate) use cost::expected_work;
pub(super) use cost::memory;
use newton::Newton;
use offers::Offers;
use operators::{Iterate, Operators};
use penalty::Penalty;
use splitting::Splitting;

/// The steps of the ADMM's first turn. Easy problems need about twice as many.
const FIRST_TURN: usize = 100;
/// Newton's method must show its rate within this share of the work so far.
const NEWTON_SHARE: f64 = 0.25;
/// It gets no turn while the ADMM, at its last rate, would end within this many times the work so far.
const PATIENCE: f64 = 2.0;

pub(super) fn solve(job: Job<'_>, monitor: &mut Monitor<'_>) -> Outcome {
    monitor.offer_warm_start(&job.warm_start.point)?;
    monitor.proceed()?;
    let poll = monitor.poller();
    let mut operators = monitor.timed("setup", || Operators::new(job.problem, &poll))?;
    let (point, penalty) = start(&mut operators, &job.warm_start.point, monitor);
    let mut run = Run {
        splitting: Splitting::new(&mut operators, point, penalty),
        offers: Offers::new(monitor),
        operators,
    };
    let Err(stop) = run.iterate(monitor);
    let mut offers = run.offers;
    drop((run.operators, run.splitting));
    if !stop.is_settled() {
        offers.offer(monitor)?;
    }
    Err(stop)
}

/// The origin, or what `given` has of a point.
fn start(
    operators: &mut Operators<'_>,
    given: &Point,
    monitor: &Monitor<'_>,
) -> (Iterate, Penalty) {
    let (space, presolved) = (&operators.space, monitor.presolved());
    let (len, b) = (space.len(), space.b.clone());
    let x = given.x().map(|x| space.reduce_x(&presolved.reduce_x(x)));
    let y = given.y().map(|y| space.reduce_y(&presolved.reduce_y(y)));
    let mut z = vec![0.0; len];
    if let Some(y) = &y {
        operators.slack(y, &mut z);
    }
    let primal = x.as_deref().map_or(0.0, norm2).max(operators.distance(&b));
    let penalty = Penalty::new(primal, norm2(&z).max(norm2(&operators.space.c)));
    let (x, y) = (x.unwrap_or(vec![0.0; len]), y.unwrap_or(vec![0.0; b.len()]));
    (Iterate { x, y, z }, penalty)
}

struct Run<'a> {
    operators: Operators<'a>,
    splitting: Splitting,
    offers: Offers,
}

impl Run<'_> {
    fn iterate(&mut self, monitor: &mut Monitor<'_>) -> Outcome {
        loop {
            let rate = self.turn_of_splitting(monitor)?;
            let Splitting {
                point, anderson, ..
            } = &mut self.splitting;
            if rays::seek(&mut self.operators, point, anderson, monitor)? {
                self.splitting.restart(&mut self.operators);
            }
            if -self.offers.remaining().ln() > PATIENCE * self.operators.work * rate {
                self.turn_of_newton(rate, monitor)?;
            }
        }
    }

    /// Doubles the ADMM's steps, and returns the rate at which the logarithm of the error fell with the work.
    fn turn_of_splitting(&mut self, monitor: &mut Monitor<'_>) -> Result<f64, Stop> {
        let Run {
            operators,
            splitting,
            offers,
        } = self;
        let (end, poll) = (FIRST_TURN.max(2 * splitting.steps), monitor.poller());
        let (work, mut first, mut least) = (operators.work, offers.error, f64::INFINITY);
        while splitting.steps < end {
            let steps = splitting.round(operators, offers.remaining(), &poll)?;
            offers.observe(operators, &splitting.point, steps, monitor)?;
            splitting.adapt(operators, &poll)?;
            least = least.min(offers.error);
            first = if first.is_finite() { first } else { least };
        }
        Ok((first / least).ln().max(0.0) / (operators.work - work))
    }

    /// Runs Newton's method for as long as it beats this rate. The ADMM goes on from its best point.
    fn turn_of_newton(&mut self, rate: f64, monitor: &mut Monitor<'_>) -> Result<(), Stop> {
        let Run {
            operators,
            splitting,
            offers,
        } = self;
        let (poll, begun, first) = (monitor.poller(), operators.work, offers.error);
        let mut newton = Newton::new(operators, splitting.point.clone(), splitting.penalty.value)?;
        let (mut least, mut end) = (first, begun * (1.0 + NEWTON_SHARE));
        let mut mark = (begun, first);
        while operators.work < end {
            let products = match newton.step(operators, &poll) {
                Err(Stop::Stall(Stall::Rounding(_) | Stall::Eigensolver(_))) => break,
                step => step?,
            };
            offers.observe(operators, &newton.point, products, monitor)?;
            if offers.error < least {
                (least, splitting.point) = (offers.error, newton.point.clone());
            }
            if (mark.1 / least).ln() > (rate * (operators.work - mark.0)).max(2f64.ln()) {
                (mark, end) = (
                    (operators.work, least),
                    operators.work * (1.0 + NEWTON_SHARE),
                );
            }
        }
        offers.error = least;
        if least < first {
            splitting.restart(operators);
        }
        Ok(())
    }
}
