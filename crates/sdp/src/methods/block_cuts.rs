//! Semidefinite cuts (Furrer, algorithms 1 and 2; Mitchell and Krishnan, algorithms 1 and 3).
//!
//! Each round solves the relaxation roughly, by the interior-point method, and adds the cut
//! D'Z D semidefinite for each block that its y violates. D holds the cluster of that block's least
//! eigenvectors. A rough solution is central, so its cuts are deep, and the tolerance tightens as the
//! gap closes. With cuts of rank one this is the polyhedral method.

use eigencut_linalg::Mat;

use crate::base::{Outcome, Stop};
use crate::data::{Block, ONLY_SEMIDEFINITE, Problem};
use crate::numerics::{Spectrum, Subspace, triangle};
use crate::relax::{BlockCut, OuterApproximation, between, ranks_within, sdp};
use crate::run::{Job, Monitor, Progress};

/// The relaxation is solved to this share of the gap.
const ROUGHNESS: f64 = 0.3;
/// Eigenvectors are sought at this share of the way from the best feasible point to y.
const REACH: f64 = 0.3;
/// The unknowns that the V_j may have for each constraint, before idle directions are dropped.
const UNKNOWNS_PER_CONSTRAINT: usize = 10;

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
        + sdp::memory(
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
    let (mut cuts, mut tolerance) = (diagonal_cuts(problem), ROUGHNESS);
    cuts.extend(clusters(problem, &outer.warm_spectra(rank, monitor)?));
    loop {
        monitor.proceed()?;
        let relaxed = sdp::solve(problem, &mut cuts, outer.radius(), tolerance, monitor)?;
        let spectra = violated_spectra(outer, &relaxed.y, rank, monitor)?;
        let new = clusters(problem, &spectra);
        let removed = drop_idle(&mut cuts, outer.stretched(budget(problem)));
        let progress = Progress {
            cuts: Some(cuts.len() + new.len()),
            cuts_added: Some(new.len()),
            cuts_removed: Some(removed),
            ..Progress::default()
        };
        outer.close_round(relaxed, progress, monitor)?;
        tolerance = outer.next_tolerance(ROUGHNESS, new.is_empty().then_some(tolerance))?;
        cuts.extend(new);
    }
}

/// The least eigenpairs of each block that `y` violates, and none of the others.
///
/// They are taken nearer to the best feasible point, if the block is still violated there. Such a
/// cut removes `y` all the more, and it touches the feasible set closer to the optimum.
fn violated_spectra(
    outer: &mut OuterApproximation<'_>,
    y: &[f64],
    rank: usize,
    monitor: &mut Monitor<'_>,
) -> Result<Vec<Spectrum>, Stop> {
    let nearer = between(outer.feasible(), y, REACH);
    let far = outer.separate(y, rank, monitor)?;
    let near = outer.separate(&nearer, rank, monitor)?;
    let violated = |spectrum: &Spectrum| spectrum.count_below(0.0) > 0;
    let choices = near.into_iter().zip(far);
    Ok(choices
        .map(|(near, far)| [near, far].into_iter().find(violated).unwrap_or_default())
        .collect())
}

/// The first cuts: the diagonal of Z is not negative.
fn diagonal_cuts(problem: &Problem) -> Vec<BlockCut> {
    let mut cuts = Vec::new();
    for (block, shape) in problem.blocks().enumerate() {
        match shape {
            Block::Dense(order) => {
                let unit = |row| Mat::from_fn(order, 1, |i, _| f64::from(i == row));
                cuts.extend((0..order).map(|row| BlockCut {
                    block,
                    subspace: Subspace::of(unit(row).as_ref()),
                }));
            }
            Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
            // The relaxation holds such a block whole.
            Block::Diagonal(_) => (),
        }
    }
    cuts
}

/// A cut for each matrix block that has eigenvectors.
fn clusters(problem: &Problem, spectra: &[Spectrum]) -> Vec<BlockCut> {
    let cut = |(block, (shape, spectrum)): (usize, (Block, &Spectrum))| match shape {
        Block::Dense(_) => (!spectrum.values.is_empty()).then(|| BlockCut {
            block,
            subspace: Subspace::of(spectrum.vectors.as_ref()),
        }),
        Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
        Block::Diagonal(_) => None,
    };
    problem
        .blocks()
        .zip(spectra)
        .enumerate()
        .filter_map(cut)
        .collect()
}

/// Narrows the cuts to the directions that carry most of X, and returns how many have none left.
fn drop_idle(cuts: &mut Vec<BlockCut>, budget: usize) -> usize {
    let (before, ranks) = (cuts.len(), ranks_within(cuts, budget));
    cuts.iter_mut()
        .zip(ranks)
        .for_each(|(cut, rank)| cut.subspace.truncate(rank));
    cuts.retain(|cut| cut.subspace.rank() > 0);
    before - cuts.len()
}
