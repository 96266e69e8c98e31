//! Semidefinite cuts (Furrer, algorithms 1 and 2; Mitchell and Krishnan, algorithms 1 and 3).
//!
//! Each round solves the relaxation roughly, by the interior-point method, and adds the cut
//! D'Z D semidefinite for each block that its y violates. D spans the eigenspace of that block's
//! least eigenvalue. A rough solution is central, so its cuts are deep, and the tolerance tightens as
//! the gap closes. With cuts of rank one this is the polyhedral method.
//!
//! An eigenvalue that is multiple at the optimum is a cluster at any y short of it, with about the
//! violation on either side of zero. So the multiplicity is counted to within twice the violation.

use eigencut_linalg::Mat;

use crate::base::{Outcome, Stop};
use crate::data::{Block, ONLY_SEMIDEFINITE, Problem};
use crate::numerics::{Spectrum, Subspace, triangle};
use crate::relax::{BlockCut, Model, OuterApproximation, Separation, between};
use crate::run::{Job, Monitor, Progress};

/// The relaxation is solved to this share of the gap.
const ROUGHNESS: f64 = 0.3;
/// Eigenvectors are sought at this share of the way from the best feasible point to y.
const REACH: f64 = 0.3;
/// The unknowns that the V_j may have for each constraint, before idle directions are dropped.
const UNKNOWNS_PER_CONSTRAINT: usize = 10;
/// Eigenvalues within this many violations of the least count as equal to it.
const CLUSTER_WIDTH: f64 = 2.0;

pub(super) fn solve(job: Job<'_>, monitor: &mut Monitor<'_>) -> Outcome {
    let rank = job
        .settings
        .max_cut_rank
        .unwrap_or(pataki_rank(job.problem));
    OuterApproximation::run(&job, rank, monitor, |outer, monitor| {
        iterate(outer, rank, monitor)
    })
}

pub(super) fn memory(problem: &Problem) -> f64 {
    let newest = problem
        .blocks()
        .map(|block| triangle(block.order().min(pataki_rank(problem))));
    OuterApproximation::memory(problem)
        + Model::memory(
            problem,
            2 * budget(problem) + problem.order() + newest.sum::<usize>(),
        )
}

/// Some optimal X has at most this rank.
fn pataki_rank(problem: &Problem) -> usize {
    (2 * problem.b.len()).isqrt()
}

fn budget(problem: &Problem) -> usize {
    UNKNOWNS_PER_CONSTRAINT * problem.b.len()
}

fn iterate(outer: &mut OuterApproximation<'_>, rank: usize, monitor: &mut Monitor<'_>) -> Outcome {
    let problem = outer.problem;
    let (mut model, mut tolerance) = (diagonal_cuts(problem), ROUGHNESS);
    for (block, spectrum) in outer.warm_spectra(rank, monitor)?.iter().enumerate() {
        model
            .cuts
            .extend(cut(problem, block, spectrum, spectrum.values.len()));
    }
    loop {
        monitor.proceed()?;
        let relaxed = model.solve(problem, outer.radius(), tolerance, monitor)?;
        let separation = outer.separate(&relaxed.y, rank, monitor)?;
        let new = deepest_cuts(outer, &relaxed.y, &separation, rank, monitor)?;
        let before = model.columns();
        drop_idle(&mut model.cuts, outer.stretched(budget(problem)));
        let (kept, is_same) = (model.columns(), new.is_empty());
        model.cuts.extend(new);
        let progress = Progress {
            cuts: Some(model.columns()),
            cuts_added: Some(model.columns() - kept),
            cuts_removed: Some(before - kept),
            ..Progress::default()
        };
        let is_widened = outer.close_round(relaxed, separation.violation, progress, monitor)?;
        tolerance =
            outer.next_tolerance(ROUGHNESS, (is_same && !is_widened).then_some(tolerance))?;
    }
}

/// A cut for each block that `y` violates, of at most this rank.
///
/// It is taken nearer to the best feasible point, if the block is still violated there. Such a
/// cut removes `y` all the more, and it touches the feasible set closer to the optimum.
fn deepest_cuts(
    outer: &mut OuterApproximation<'_>,
    y: &[f64],
    at_y: &Separation,
    rank: usize,
    monitor: &mut Monitor<'_>,
) -> Result<Vec<BlockCut>, Stop> {
    let nearer = outer.separate(&between(outer.feasible(), y, REACH), rank, monitor)?;
    let is_violated = |spectrum: &&Spectrum| spectrum.count_below(0.0) > 0;
    let of_block = |(block, (near, far)): (usize, (&Spectrum, &Spectrum))| {
        let spectrum = [near, far].into_iter().find(is_violated)?;
        let bound = spectrum.values[0] + CLUSTER_WIDTH * at_y.violation;
        cut(
            outer.problem,
            block,
            spectrum,
            spectrum.count_below(bound).max(1),
        )
    };
    let blocks = nearer.spectra.iter().zip(&at_y.spectra).enumerate();
    Ok(blocks.filter_map(of_block).collect())
}

/// The first cuts: the diagonal of Z is not negative.
fn diagonal_cuts(problem: &Problem) -> Model {
    let mut model = Model::default();
    for (block, shape) in problem.blocks().enumerate() {
        match shape {
            Block::Dense(order) => {
                let unit = |row| Mat::from_fn(order, 1, |i, _| f64::from(i == row));
                model.cuts.extend((0..order).map(|row| BlockCut {
                    block,
                    subspace: Subspace::of(unit(row).as_ref()),
                }));
            }
            Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
            Block::Diagonal(order) => model.rows.extend((0..order).map(|row| (block, row))),
        }
    }
    model
}

/// The cut of the first `count` eigenvectors of a block. A diagonal block is whole in the model.
fn cut(problem: &Problem, block: usize, spectrum: &Spectrum, count: usize) -> Option<BlockCut> {
    match problem.data[block].shape {
        Block::Dense(order) => Some(BlockCut {
            block,
            subspace: Subspace::of(spectrum.vectors.as_ref().sub(0, 0, order, count)),
        }),
        Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
        Block::Diagonal(_) => None,
    }
}

/// Narrows the cuts to the directions that carry most of X.
fn drop_idle(cuts: &mut Vec<BlockCut>, budget: usize) {
    let weights = cuts.iter().enumerate();
    let weights = weights.flat_map(|(j, cut)| cut.subspace.weights.iter().map(move |&w| (w, j)));
    let mut weights: Vec<_> = weights.collect();
    weights.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (mut ranks, mut unknowns) = (vec![0; cuts.len()], 0);
    for (_, j) in weights {
        unknowns += ranks[j] + 1;
        if unknowns > budget {
            break;
        }
        ranks[j] += 1;
    }
    cuts.iter_mut()
        .zip(ranks)
        .for_each(|(cut, rank)| cut.subspace.truncate(rank));
    cuts.retain(|cut| cut.subspace.rank() > 0);
}
