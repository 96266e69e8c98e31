//! The low-rank method: X = VV' for a V of few columns (Burer and Monteiro, "A nonlinear programming
//! algorithm for solving semidefinite programs via low-rank factorization").
//!
//! Constraints that only weigh the diagonal of X are met exactly, by scaling rows of V. Where there
//! are no others, the [`ascent`] comes first. The [`search`] then minimises an augmented
//! [`lagrangian`] by [`newton`] steps. In both, the least eigenvectors of Z either certify the point
//! ([`offers`]) or become new columns of V ([`rank`]).

mod ascent;
mod cost;
mod lagrangian;
mod layout;
mod newton;
mod offers;
mod products;
mod rank;
mod search;

use ascent::Ascent;
use cost::Capacity;
pub(crate) use cost::expected_work;
pub(super) use cost::memory;
use offers::Offers;
use search::Search;

use crate::base::{Outcome, memory};
use crate::data::Problem;
use crate::numerics::{FactoredPrimal, Mixing};
use crate::run::{Job, Monitor};

/// A warm start gets this share of a random X, so that no row is zero.
const WARM_NOISE: f64 = 1e-12;

pub(super) fn solve(job: Job<'_>, monitor: &mut Monitor<'_>) -> Outcome {
    monitor.offer_warm_start(&job.warm_start.point)?;
    monitor.proceed()?;
    let (problem, given, presolved) = (job.problem, &job.warm_start.point, monitor.presolved());
    let y = given.y().map(|y| presolved.reduce_y(y));
    let mut x = given.x().map(|x| presolved.reduce_x_factored(x));
    x.take_if(|x| !x.trace().is_normal());
    let mut offers = Offers::new(problem, monitor)?;
    let capacity = Capacity::of(problem, memory::available(job.settings));

    // At a million rows, each of these steps takes a second.
    monitor.poll()?;
    if let Some(mut mixing) = Mixing::new(problem) {
        monitor.poll()?;
        mixing.start(x.take().as_ref())?;
        monitor.poll()?;
        x = Some(Ascent::new(problem, mixing, capacity).climb(&mut offers, monitor)?);
    } else if let Some(x) = &mut x {
        stir(problem, x);
    }
    let mut search = Search::new(problem, (x, y), offers, capacity.newton)?;
    let stop = loop {
        if let Err(stop) = search.round(monitor) {
            break stop;
        }
    };
    if !stop.is_settled() {
        search.conclude(monitor)?;
    }
    Err(stop)
}

fn stir(problem: &Problem, x: &mut FactoredPrimal) {
    let weight = WARM_NOISE * x.trace() / problem.order() as f64;
    for (block, noise) in rank::random_point(problem).0.iter().enumerate() {
        x.add(block, noise.as_ref().t(), &vec![weight; noise.rows()]);
    }
}
