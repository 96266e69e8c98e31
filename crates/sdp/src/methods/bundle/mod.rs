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
use crate::data::{Block, ONLY_SEMIDEFINITE, Problem};
use crate::numerics::triangle;
use crate::run::{Job, Monitor};

/// The vectors of a block's order that Lanczos, the model and the copies of X hold together.
const VECTORS: f64 = 400.0;
/// A span exceeds the rank that some optimal X has by about this many spare and new vectors.
const EXTRA_RANK: usize = 16;
/// The bookkeeping of a block in the oracle and the model.
const BLOCK_BYTES: f64 = 500.0;
/// On a small block they amount to at most this many square matrices.
const SQUARES: f64 = 8.0;
/// On a diagonal block there are this many, and one for each row that an optimal X may need.
const DIAGONAL_VECTORS: f64 = 40.0;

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

/// An estimate of the bytes that a search needs.
pub(super) fn memory(kind: Kind, problem: &Problem) -> f64 {
    let m = problem.b.len() as f64;
    let rank = (2 * problem.b.len()).isqrt() + EXTRA_RANK;
    let spanned = problem.blocks().map(|block| match block {
        Block::Dense(order) => triangle(order.min(rank)),
        Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
        Block::Diagonal(order) => order.min(triangle(rank)),
    });
    let coordinates = kind.max_coordinates(problem).min(spanned.sum()) as f64;
    let cuts = coordinates * (m + 2.0 * coordinates);
    let vectors = |block: Block| {
        let order = block.order() as f64;
        let count = match block {
            Block::Dense(_) => SQUARES * order,
            Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
            Block::Diagonal(_) => DIAGONAL_VECTORS + m,
        };
        VECTORS.min(count) * order
    };
    memory::of_numbers(cuts + problem.blocks().map(vectors).sum::<f64>())
        + BLOCK_BYTES * problem.data.len() as f64
}
