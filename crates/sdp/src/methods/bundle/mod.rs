//! The proximal bundle methods (Furrer, sections 6 and 7; Helmberg and Rendl, "A spectral bundle
//! method for semidefinite programming").
//!
//! The dual becomes the minimisation of a convex function f of y ([`penalty`]), whose cuts come
//! from the least eigenvectors of Z. Each round of the [`search`] minimises a [`model`] of f near a
//! centre ([`proximal`]) and evaluates f there. A serious step moves the centre; a null step only
//! improves the model. The two methods differ in the model alone, and neither forms a square
//! matrix of the order of a large sparse block.

mod offers;

mod model;
mod penalty;
mod proximal;
mod search;
mod span;
mod weight;

pub(super) use model::Kind;
use search::Search;

use crate::base::{Outcome, memory};
use crate::data::Problem;
use crate::numerics::definite;
use crate::run::{Job, Monitor};

/// The vectors of a block's order that Lanczos, the model and the copies of X hold together.
const VECTORS: f64 = 400.0;
/// The bytes for each nonzero, in the patterns and the copies of Z.
const NONZERO_BYTES: f64 = 150.0;
/// On a small block they amount to at most this many square matrices.
const SQUARES: f64 = 8.0;

pub(super) fn solve(kind: Kind, job: Job<'_>, monitor: &mut Monitor<'_>) -> Outcome {
    monitor.offer_warm_start(&job.warm_start.point)?;
    monitor.proceed()?;
    let mut search = Search::new(kind, &job, monitor)?;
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

/// An estimate of the bytes that a search needs, with the factor that confirms y.
pub(super) fn memory(kind: Kind, problem: &Problem) -> f64 {
    let order = problem.order() as f64;
    let coordinates = (kind.max_coordinates(problem) as f64).min(order * order + 1.0);
    let cuts = coordinates * (problem.b.len() as f64 + 2.0 * coordinates);
    memory::of_numbers(cuts + VECTORS.min(SQUARES * order) * order)
        + NONZERO_BYTES * problem.nonzero_count() as f64
        + definite::memory(problem)
}
