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

use std::convert::Infallible;

use eigencut_linalg::{Mat, Threads, axpy, dot, gemm, mirror_lower, norm2, scale};

use crate::base::{Flow, Poll, Stop};
use crate::data::{Block, PrimalMatrix, Problem, SymmetricBlock};
use crate::numerics::{FactoredPrimal, Spectrum, extreme_point, triangle};
use crate::relax::{Bracket, Subspace, ranks_within, sdp};
use crate::run::{Job, Monitor, Progress};

/// V is found to this share of the gap. More accuracy gave no fewer rounds.
const ACCURACY: f64 = 0.2;
/// An eigenvalue of V counts as zero up to this share of the largest.
const NULL: f64 = 1e-6;
/// The unknowns of V that P keeps for each constraint.
const UNKNOWNS_PER_CONSTRAINT: usize = 4;
/// A unit vector that is nearer than this to the subspace adds nothing to it but rounding.
const DEPENDENT: f64 = 1e-10;

pub(super) fn solve(job: Job<'_>, monitor: &mut Monitor<'_>) -> Flow {
    Bracket::run(&job, entering(job.problem), monitor, iterate)
}

pub(super) fn memory(problem: &Problem) -> f64 {
    // A sum of two ranks has at most twice the unknowns of the two together.
    let newest = problem
        .blocks()
        .map(|block| triangle(block.order().min(2 * entering(problem))));
    let unknowns = 2 * (2 * budget(problem) + newest.sum::<usize>());
    Bracket::memory(problem) + sdp::memory(problem, unknowns)
}

fn budget(problem: &Problem) -> usize {
    UNKNOWNS_PER_CONSTRAINT * problem.b.len()
}

/// The most eigenvectors that enter a block in one round.
fn entering(problem: &Problem) -> usize {
    problem.b.len().isqrt()
}

fn iterate(bracket: &mut Bracket<'_>, monitor: &mut Monitor<'_>) -> Result<Infallible, Stop> {
    let (problem, poll) = (bracket.problem, monitor.poller());
    let empty = |(block, shape)| match shape {
        Block::Dense(order) => Some(Subspace::new(block, Mat::zeros(order, 0).as_ref())),
        Block::Diagonal(_) => None,
    };
    let mut active: Vec<_> = problem.blocks().enumerate().filter_map(empty).collect();
    let total = |active: &[Subspace]| active.iter().map(Subspace::rank).sum::<usize>();
    let warm = bracket.warm_spectra(2 * entering(problem), monitor)?;
    for subspace in active.iter_mut().filter(|_| !warm.is_empty()) {
        extend(
            &mut subspace.basis,
            columns(&warm[subspace.block].vectors),
            usize::MAX,
        );
    }
    let mut tolerance = ACCURACY;
    loop {
        monitor.proceed()?;
        let relaxed = sdp::solve(problem, &mut active, bracket.radius(), tolerance, monitor)?;
        let spectra = bracket.separate(&relaxed.y, entering(problem), monitor)?;
        let (before, budget) = (total(&active), bracket.stretched(budget(problem)));
        monitor.timed("rank reduction", || {
            shed(problem, &mut active, &relaxed.x, budget, &poll)
        })?;
        let kept = total(&active);
        for subspace in &mut active {
            gain(problem, subspace, &spectra[subspace.block], &relaxed.y);
        }
        let added = total(&active) - kept;
        let progress = Progress {
            cuts: Some(kept + added),
            cuts_added: Some(added),
            cuts_removed: Some(before.saturating_sub(kept)),
            ..Progress::default()
        };
        bracket.close_round(relaxed, progress, monitor)?;
        tolerance = bracket.next_tolerance(ACCURACY, (added == 0).then_some(tolerance))?;
    }
}

/// If Z is not semidefinite, adds its least eigenvectors to P, and Z times the first columns of P.
fn gain(problem: &Problem, subspace: &mut Subspace, spectrum: &Spectrum, y: &[f64]) {
    if spectrum.count_below(0.0) == 0 {
        return;
    }
    let mut z = Mat::default();
    problem.data[subspace.block].combine_dense(y, -1.0, &mut z);
    mirror_lower(z.as_mut());
    let mut products = Mat::zeros(z.rows(), entering(problem).min(subspace.rank()));
    let leading = subspace
        .basis
        .as_ref()
        .sub(0, 0, products.rows(), products.cols());
    gemm(
        1.0,
        z.as_ref(),
        leading,
        0.0,
        products.as_mut(),
        Threads::Pool,
    );
    extend(
        &mut subspace.basis,
        columns(&spectrum.vectors).chain(columns(&products)),
        usize::MAX,
    );
}

/// Narrows P to the range of an extreme point, and the directions of V that fill the budget.
fn shed(
    problem: &Problem,
    active: &mut [Subspace],
    x: &[SymmetricBlock],
    budget: usize,
    poll: Poll<'_>,
) -> Result<(), Stop> {
    let ranks = ranks_within(active, budget);
    let weights = active.iter().flat_map(|subspace| &subspace.weights);
    let zero = NULL * weights.fold(0.0, |most: f64, &weight| most.max(weight));
    let keeps_range = |(subspace, &rank): (&Subspace, &usize)| {
        subspace
            .weights
            .get(rank)
            .is_none_or(|&weight| weight <= zero)
    };
    if active.iter().zip(&ranks).all(keeps_range) {
        active
            .iter_mut()
            .zip(ranks)
            .for_each(|(subspace, rank)| subspace.truncate(rank));
        return Ok(());
    }
    let factored = FactoredPrimal::of(problem, &PrimalMatrix::from_blocks(x.to_vec()));
    let extreme = extreme_point(problem, factored, NULL, poll)?.into_blocks(problem);
    for (subspace, rank) in active.iter_mut().zip(ranks) {
        let SymmetricBlock::Terms { factor, .. } = &extreme[subspace.block] else {
            unreachable!("roots are terms");
        };
        let (range, mut basis) = (factor.as_ref().t().to_mat(), Mat::zeros(factor.cols(), 0));
        extend(&mut basis, columns(&range), usize::MAX);
        extend(&mut basis, columns(&subspace.basis), rank);
        *subspace = Subspace::new(subspace.block, basis.as_ref());
    }
    Ok(())
}

fn columns(matrix: &Mat) -> impl Iterator<Item = Vec<f64>> {
    (0..matrix.cols()).map(|k| matrix.col(k).to_vec())
}

/// Adds what is new in each vector to an orthonormal basis, while it has fewer than `most` columns.
fn extend(basis: &mut Mat, vectors: impl Iterator<Item = Vec<f64>>, most: usize) {
    let mut all: Vec<_> = columns(basis).collect();
    for mut vector in vectors {
        if all.len() >= most.min(basis.rows()) {
            break;
        }
        let length = norm2(&vector);
        // The second pass removes what rounding left in the first.
        for known in all.iter().chain(&all) {
            axpy(-dot(known, &vector), known, &mut vector);
        }
        let left = norm2(&vector);
        if left > DEPENDENT * length {
            scale(1.0 / left, &mut vector);
            all.push(vector);
        }
    }
    *basis = Mat::from_fn(basis.rows(), all.len(), |row, k| all[k][row]);
}
