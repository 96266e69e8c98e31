//! The relaxation  min b'y  subject to  D_j'Z D_j semidefinite  for some matrices D_j.
//!
//! Its multipliers V_j give X = sum D_j V_j D_j' (Mitchell and Krishnan, section 4). The diagonal
//! blocks of Z and the box round y are always part of it. The interior-point core solves it.

use eigencut_eigen::SymmetricEigen;

use super::Relaxed;
use crate::base::{Poll, Stop};
use crate::data::{Block, BlockData, Nonzero, ONLY_SEMIDEFINITE, Problem, SymmetricBlock};
use crate::ipm::{Start, Subproblem};
use crate::numerics::{Projection, Subspace};
use crate::run::Monitor;

/// One D_j, with orthonormal columns, and the V_j of the last solve.
pub(crate) struct BlockCut {
    pub(crate) block: usize,
    pub(crate) subspace: Subspace,
}

/// The ranks that keep the greatest weights, with at most `budget` unknowns in all V_j together.
pub(crate) fn ranks_within(cuts: &[BlockCut], budget: usize) -> Vec<usize> {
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
    ranks
}

/// The bytes of a relaxation with this many unknowns.
pub(crate) fn memory(problem: &Problem, unknowns: usize) -> f64 {
    /// A coefficient stands in the projection, the problem, its pattern and the Schur matrix's plan.
    const BYTES_PER_COEFFICIENT: f64 = 40.0;
    /// An unknown has its entries in the matrices of a cone, and in the cuts.
    const BYTES_PER_UNKNOWN: f64 = 100.0;
    (BYTES_PER_COEFFICIENT * problem.b.len() as f64 + BYTES_PER_UNKNOWN) * unknowns as f64
}

/// Solves the relaxation to a relative `tolerance`, and sets the weights.
pub(crate) fn solve(
    problem: &Problem,
    cuts: &mut [BlockCut],
    radius: f64,
    tolerance: f64,
    monitor: &mut Monitor<'_>,
) -> Result<Relaxed, Stop> {
    let poll = monitor.poller();
    let relaxation = monitor.timed("coefficients", || assemble(problem, cuts, radius, &poll))?;
    let subproblem = Subproblem {
        problem: &relaxation,
        tolerance,
    };
    let solution = monitor.timed("relaxations", || {
        subproblem.solve(Start::cold(&relaxation), &poll)
    })?;

    let mut multipliers = solution.x.into_iter();
    let Some(SymmetricBlock::Terms {
        diagonal: scalars, ..
    }) = multipliers.next()
    else {
        unreachable!("the first block is diagonal");
    };
    let (walls, rest) = scalars.split_at(2 * problem.b.len());
    let (mut rest, mut eigen) = (rest.iter().copied(), SymmetricEigen::new());
    for BlockCut { subspace, .. } in cuts.iter_mut() {
        match subspace.rank() {
            0 => (),
            1 => subspace.weights = rest.next().into_iter().collect(),
            _ => {
                let v = multipliers.next().expect("each larger cut has a block");
                subspace.set_matrix(v.to_dense(), &mut eigen)?;
            }
        }
    }
    // Both walls of a variable have a multiplier at an interior point, and only the difference acts.
    let artificial_cost: f64 = walls.chunks(2).map(|pair| (pair[0] - pair[1]).abs()).sum();
    let residuals = solution.residuals;
    let unsolved = residuals.hidden_gap * residuals.gap_scale;
    Ok(Relaxed {
        x: primal_matrix(problem, cuts, multipliers),
        y: solution.y,
        value: residuals.primal_objective - unsolved + walls.iter().sum::<f64>() - artificial_cost,
        artificial_cost,
        iterations: solution.iterations,
    })
}

/// The relaxation as a problem. Its blocks are: the box with the cuts of rank one, each larger
/// cut, and each diagonal block of Z.
fn assemble(
    problem: &Problem,
    cuts: &[BlockCut],
    radius: f64,
    poll: Poll<'_>,
) -> Result<Problem, Stop> {
    let m = problem.b.len();
    let scalar = |row: usize, value: f64| Nonzero::new(row, row, value);
    let mut offsets: Vec<_> = (0..2 * m).map(|row| scalar(row, -1.0)).collect();
    let walls = |i: usize| {
        vec![
            scalar(2 * i, 1.0 / radius),
            scalar(2 * i + 1, -1.0 / radius),
        ]
    };
    let mut normals: Vec<_> = (0..m).map(walls).collect();
    let is_nonzero = |entry: &Nonzero| entry.value != 0.0;

    let (mut data, mut rows) = (Vec::new(), 2 * m);
    for BlockCut { block, subspace } in cuts.iter().filter(|cut| cut.subspace.rank() > 0) {
        poll()?;
        let projection = Projection::new(&problem.data[*block], subspace.basis());
        let objective = projection.objective().filter(is_nonzero);
        if subspace.rank() == 1 {
            offsets.extend(objective.map(|entry| scalar(rows, entry.value)));
            for (i, entries) in projection.constraints() {
                normals[i].extend(
                    entries
                        .filter(is_nonzero)
                        .map(|entry| scalar(rows, entry.value)),
                );
            }
            rows += 1;
        } else {
            let mut block = BlockData::new(Block::Dense(subspace.rank()), objective);
            for (i, entries) in projection.constraints() {
                block.push(i, entries.filter(is_nonzero));
            }
            data.push(block);
        }
    }
    let mut scalars = BlockData::new(Block::Diagonal(rows), offsets);
    normals
        .into_iter()
        .enumerate()
        .for_each(|(i, normal)| scalars.push(i, normal));
    data.insert(0, scalars);
    data.extend(
        problem
            .data
            .iter()
            .filter(|data| match data.shape {
                Block::Dense(_) => false,
                Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
                Block::Diagonal(_) => true,
            })
            .cloned(),
    );
    Ok(Problem {
        b: problem.b.clone(),
        data,
    })
}

/// X, given its diagonal blocks.
fn primal_matrix(
    problem: &Problem,
    cuts: &[BlockCut],
    mut diagonals: impl Iterator<Item = SymmetricBlock>,
) -> Vec<SymmetricBlock> {
    let mut terms = vec![Vec::new(); problem.data.len()];
    for BlockCut { block, subspace } in cuts {
        terms[*block].extend(subspace.terms());
    }
    let matrix = |(shape, terms): (Block, Vec<_>)| match shape {
        Block::Dense(order) => SymmetricBlock::from_terms(vec![0.0; order], &terms),
        Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
        Block::Diagonal(_) => diagonals
            .next()
            .expect("the relaxation holds each diagonal block"),
    };
    problem.blocks().zip(terms).map(matrix).collect()
}
