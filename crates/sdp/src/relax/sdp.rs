//! The relaxation  min b'y  subject to  D_j'Z D_j semidefinite  for some matrices D_j.
//!
//! Its multipliers V_j give X = sum D_j V_j D_j' (Mitchell and Krishnan, section 4). The diagonal
//! blocks of Z and the box round y are always part of it. The interior-point core solves it.

use eigencut_eigen::{Select, SymmetricEigen};
use eigencut_linalg::{Mat, MatRef, Threads, gemm};

use super::Relaxed;
use crate::base::{Poll, Stop};
use crate::data::{Block, BlockData, Nonzero, Problem, SymmetricBlock};
use crate::ipm::{Start, Subproblem};
use crate::numerics::Projection;
use crate::run::Monitor;

/// One D_j, with orthonormal columns.
pub(crate) struct Subspace {
    pub(crate) block: usize,
    pub(crate) basis: Mat,
    /// After a solve V_j is diagonal, with these descending entries. New columns have none.
    pub(crate) weights: Vec<f64>,
}

impl Subspace {
    pub(crate) fn new(block: usize, basis: MatRef<'_>) -> Self {
        Subspace {
            block,
            basis: basis.to_mat(),
            weights: Vec::new(),
        }
    }

    pub(crate) fn rank(&self) -> usize {
        self.basis.cols()
    }

    /// Keeps the first columns.
    pub(crate) fn truncate(&mut self, rank: usize) {
        self.basis = self
            .basis
            .as_ref()
            .sub(0, 0, self.basis.rows(), rank)
            .to_mat();
        self.weights.truncate(rank);
    }

    /// Turns the basis to the eigenvectors of V.
    fn align(&mut self, v: &Mat, eigen: &mut SymmetricEigen) -> Result<(), Stop> {
        let pairs = eigen.pairs(v.as_ref(), Select::All, Threads::Pool)?;
        let rank = self.rank();
        let rotation = Mat::from_fn(rank, rank, |i, k| pairs.vectors()[(i, rank - 1 - k)]);
        let old = self.basis.clone();
        gemm(
            1.0,
            old.as_ref(),
            rotation.as_ref(),
            0.0,
            self.basis.as_mut(),
            Threads::Pool,
        );
        self.weights = pairs
            .values()
            .iter()
            .rev()
            .map(|value| value.max(0.0))
            .collect();
        Ok(())
    }
}

/// The ranks that keep the greatest weights, with at most `budget` unknowns in all V_j together.
pub(crate) fn ranks_within(subspaces: &[Subspace], budget: usize) -> Vec<usize> {
    let weights = subspaces.iter().enumerate();
    let weights = weights.flat_map(|(j, subspace)| subspace.weights.iter().map(move |&w| (w, j)));
    let mut weights: Vec<_> = weights.collect();
    weights.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (mut ranks, mut unknowns) = (vec![0; subspaces.len()], 0);
    for (_, j) in weights {
        unknowns += ranks[j] + 1;
        if unknowns > budget {
            break;
        }
        ranks[j] += 1;
    }
    ranks
}

/// The bytes of a relaxation with this many unknowns: the data stand in several forms.
pub(crate) fn memory(problem: &Problem, unknowns: usize) -> f64 {
    64.0 * problem.b.len() as f64 * unknowns as f64
}

/// Solves the relaxation to a relative `tolerance`, and sets the weights.
pub(crate) fn solve(
    problem: &Problem,
    subspaces: &mut [Subspace],
    radius: f64,
    tolerance: f64,
    monitor: &mut Monitor<'_>,
) -> Result<Relaxed, Stop> {
    let poll = monitor.poller();
    let relaxation = monitor.timed("coefficients", || {
        assemble(problem, subspaces, radius, &poll)
    })?;
    let subproblem = Subproblem {
        problem: &relaxation,

        tolerance,
    };
    let solution = monitor.timed("relaxations", || {
        subproblem.solve(Start::cold(&relaxation), &poll)
    })?;
    let solution = solution.ok_or(Stop::Stall)?;

    let mut multipliers = solution.x.into_iter();
    let Some(SymmetricBlock::Terms {
        diagonal: scalars, ..
    }) = multipliers.next()
    else {
        unreachable!("the first block is diagonal");
    };
    let (walls, rest) = scalars.split_at(2 * problem.b.len());
    let (mut rest, mut eigen) = (rest.iter().copied(), SymmetricEigen::new());
    for subspace in subspaces.iter_mut() {
        match subspace.rank() {
            0 => (),
            1 => subspace.weights = rest.next().into_iter().collect(),
            _ => subspace.align(
                &multipliers.next().ok_or(Stop::Stall)?.to_dense(),
                &mut eigen,
            )?,
        }
    }
    // Both walls of a variable have a multiplier at an interior point, and only the difference acts.
    let artificial_cost: f64 = walls.chunks(2).map(|pair| (pair[0] - pair[1]).abs()).sum();
    let residuals = solution.residuals;
    let unsolved = residuals.hidden_gap
        * (1.0 + residuals.primal_objective.abs() + residuals.dual_objective.abs());
    Ok(Relaxed {
        x: primal_matrix(problem, subspaces, multipliers),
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
    subspaces: &[Subspace],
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
    for subspace in subspaces.iter().filter(|subspace| subspace.rank() > 0) {
        poll()?;
        let projection = Projection::new(&problem.data[subspace.block], subspace.basis.as_ref());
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
                Block::Diagonal(_) => true,
            })
            .cloned(),
    );
    Ok(Problem {
        b: problem.b.clone(),
        data,
    })
}

/// X, given the pieces of its diagonal blocks.
fn primal_matrix(
    problem: &Problem,
    subspaces: &[Subspace],
    mut diagonals: impl Iterator<Item = SymmetricBlock>,
) -> Vec<SymmetricBlock> {
    let mut terms = vec![Vec::new(); problem.data.len()];
    for Subspace {
        block,
        basis,
        weights,
    } in subspaces
    {
        terms[*block].extend(
            weights
                .iter()
                .enumerate()
                .map(|(k, &weight)| (weight, basis.col(k))),
        );
    }
    let matrices = problem.blocks().zip(terms).map(|(shape, terms)| {
        let diagonal = match shape {
            Block::Dense(_) => None,
            Block::Diagonal(_) => diagonals.next(),
        };
        diagonal.unwrap_or_else(|| SymmetricBlock::Terms {
            diagonal: vec![0.0; shape.order()],
            factor: Mat::from_fn(terms.len(), shape.order(), |k, j| terms[k].1[j]),
            weights: terms.iter().map(|term| term.0).collect(),
        })
    });
    matrices.collect()
}
