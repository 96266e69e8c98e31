//! The primal active-set method (Furrer, algorithm 5; Mitchell and Krishnan, algorithm 5).
//!
//! X = P V P' lies on one subspace of each block. A round solves for the best V, whose multipliers
//! y price the directions outside. P then keeps the range of an extreme point, which is what a basis
//! is to the simplex method, sheds V's null space, and gains the least eigenvectors of Z.
//!
//! The range R alone has at most m unknowns, too few to determine y by R'Z R = 0. Furrer adds
//! equations from the rest of Z R = 0, and their columns to P. Here P gains Z R, which spans all that
//! is violated of those, and it keeps the null vectors of V that are nearest to entering again: the
//! interior-point method gives them weights inverse to their prices.

use eigencut_linalg::{Mat, MatRef, Threads, gemm, mirror_lower};

use crate::base::{Outcome, Poll, Stop};
use crate::data::{Block, ONLY_SEMIDEFINITE, PrimalMatrix, Problem, SymmetricBlock};
use crate::numerics::{FactoredPrimal, Spectrum, Subspace, extreme_point, triangle};
use crate::relax::{BlockCut, OuterApproximation, ranks_within, sdp};
use crate::run::{Job, Monitor, Progress};

/// V is found to this share of the gap. More accuracy gave no fewer rounds.
const ACCURACY: f64 = 0.2;
/// An eigenvalue of V counts as zero up to this share of the largest.
const NULL: f64 = 1e-6;
/// The unknowns of V that P keeps for each constraint.
const UNKNOWNS_PER_CONSTRAINT: usize = 4;

pub(super) fn solve(job: Job<'_>, monitor: &mut Monitor<'_>) -> Outcome {
    OuterApproximation::run(&job, entering(job.problem), monitor, iterate)
}

pub(super) fn memory(problem: &Problem) -> f64 {
    // A sum of two ranks has at most twice the unknowns of the two together.
    let newest = problem
        .blocks()
        .map(|block| triangle(block.order().min(2 * entering(problem))));
    let unknowns = 2 * (2 * budget(problem) + newest.sum::<usize>());
    OuterApproximation::memory(problem) + sdp::memory(problem, unknowns)
}

fn budget(problem: &Problem) -> usize {
    UNKNOWNS_PER_CONSTRAINT * problem.b.len()
}

/// The most eigenvectors that enter a block in one round.
fn entering(problem: &Problem) -> usize {
    problem.b.len().isqrt()
}

fn iterate(outer: &mut OuterApproximation<'_>, monitor: &mut Monitor<'_>) -> Outcome {
    let (problem, poll) = (outer.problem, monitor.poller());
    let empty = |(block, shape)| match shape {
        Block::Dense(order) => Some(BlockCut {
            block,
            subspace: Subspace::empty(order),
        }),
        Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
        Block::Diagonal(_) => None,
    };
    let mut active: Vec<_> = problem.blocks().enumerate().filter_map(empty).collect();
    let total = |active: &[BlockCut]| active.iter().map(|cut| cut.subspace.rank()).sum::<usize>();
    let warm = outer.warm_spectra(2 * entering(problem), monitor)?;
    for cut in active.iter_mut().filter(|_| !warm.is_empty()) {
        extend(
            &mut cut.subspace,
            warm[cut.block].vectors.as_ref(),
            usize::MAX,
        );
    }
    let mut tolerance = ACCURACY;
    loop {
        monitor.proceed()?;
        let relaxed = sdp::solve(problem, &mut active, outer.radius(), tolerance, monitor)?;
        let spectra = outer.separate(&relaxed.y, entering(problem), monitor)?;
        let (before, budget) = (total(&active), outer.stretched(budget(problem)));
        monitor.timed("rank reduction", || {
            shed(problem, &mut active, &relaxed.x, budget, &poll)
        })?;
        let kept = total(&active);
        for cut in &mut active {
            gain(problem, cut, &spectra[cut.block], &relaxed.y);
        }
        let added = total(&active) - kept;
        let progress = Progress {
            cuts: Some(kept + added),
            cuts_added: Some(added),
            cuts_removed: Some(before.saturating_sub(kept)),
            ..Progress::default()
        };
        outer.close_round(relaxed, progress, monitor)?;
        tolerance = outer.next_tolerance(ACCURACY, (added == 0).then_some(tolerance))?;
    }
}

/// If Z is not semidefinite, adds its least eigenvectors to P, and Z times the first columns of P.
fn gain(problem: &Problem, cut: &mut BlockCut, spectrum: &Spectrum, y: &[f64]) {
    let BlockCut { block, subspace } = cut;
    if spectrum.count_below(0.0) == 0 {
        return;
    }
    let mut z = Mat::default();
    problem.data[*block].combine_dense(y, -1.0, &mut z);
    mirror_lower(z.as_mut());
    let mut products = Mat::zeros(z.rows(), entering(problem).min(subspace.rank()));
    let leading = subspace.basis().sub(0, 0, products.rows(), products.cols());
    gemm(
        1.0,
        z.as_ref(),
        leading,
        0.0,
        products.as_mut(),
        Threads::Pool,
    );
    extend(subspace, spectrum.vectors.as_ref(), usize::MAX);
    extend(subspace, products.as_ref(), usize::MAX);
}

/// Narrows P to the range of an extreme point, and the directions of V that fill the budget.
fn shed(
    problem: &Problem,
    active: &mut [BlockCut],
    x: &[SymmetricBlock],
    budget: usize,
    poll: Poll<'_>,
) -> Result<(), Stop> {
    let ranks = ranks_within(active, budget);
    let weights = active.iter().flat_map(|cut| &cut.subspace.weights);
    let zero = NULL * weights.fold(0.0, |most: f64, &weight| most.max(weight));
    let keeps_range = |(cut, &rank): (&BlockCut, &usize)| {
        cut.subspace
            .weights
            .get(rank)
            .is_none_or(|&weight| weight <= zero)
    };
    if active.iter().zip(&ranks).all(keeps_range) {
        active
            .iter_mut()
            .zip(ranks)
            .for_each(|(cut, rank)| cut.subspace.truncate(rank));
        return Ok(());
    }
    let factored = FactoredPrimal::of(problem, &PrimalMatrix::from_blocks(x.to_vec()));
    let extreme = extreme_point(problem, factored, NULL, poll)?;
    for (cut, rank) in active.iter_mut().zip(ranks) {
        let range = extreme.0[cut.block].as_ref().t().to_mat();
        let mut subspace = Subspace::empty(range.rows());
        extend(&mut subspace, range.as_ref(), usize::MAX);
        extend(&mut subspace, cut.subspace.basis(), rank);
        cut.subspace = subspace;
    }
    Ok(())
}

/// Adds what is new in each column, while the subspace has less than this rank.
fn extend(subspace: &mut Subspace, vectors: MatRef<'_>, max_rank: usize) {
    for k in 0..vectors.cols() {
        if subspace.rank() < max_rank {
            subspace.extend(vectors.col(k));
        }
    }
}
