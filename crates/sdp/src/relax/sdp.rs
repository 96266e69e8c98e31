//! The relaxation  min b'y  subject to  D_j'Z D_j semidefinite  for some matrices D_j.
//!
//! Its multipliers V_j give X = sum D_j V_j D_j' (Mitchell and Krishnan, section 4). Of a diagonal
//! block it holds single rows, and the box round y is always part of it. The interior-point core
//! solves it.

use std::collections::BTreeSet;

use eigencut_eigen::SymmetricEigen;

use super::Relaxed;
use crate::base::{Poll, Stop};
use crate::data::{Block, BlockData, Nonzero, ONLY_SEMIDEFINITE, Problem, SymmetricBlock};
use crate::ipm::{Start, Subproblem};
use crate::numerics::{FactoredPrimal, Projection, Subspace, triangle};
use crate::run::Monitor;

/// One D_j, with orthonormal columns, and the V_j of the last solve.
#[derive(Clone)]
pub(crate) struct BlockCut {
    pub(crate) block: usize,
    pub(crate) subspace: Subspace,
}

/// The part of the problem that a relaxation holds.
#[derive(Clone, Default)]
pub(crate) struct Model {
    pub(crate) cuts: Vec<BlockCut>,
    /// Rows of diagonal blocks, each as (block, row).
    pub(crate) rows: BTreeSet<(usize, usize)>,
}

impl Model {
    /// One cut without columns for each matrix block.
    pub(crate) fn empty(problem: &Problem) -> Self {
        Self::spanning(problem, &FactoredPrimal::zero(problem))
    }

    /// The range of X, with one cut for each matrix block.
    pub(crate) fn spanning(problem: &Problem, x: &FactoredPrimal) -> Self {
        let mut model = Model::default();
        for (block, (shape, factor)) in problem.blocks().zip(&x.0).enumerate() {
            match shape {
                Block::Dense(order) => {
                    let (columns, mut subspace) =
                        (factor.as_ref().t().to_mat(), Subspace::empty(order));
                    for k in 0..columns.cols() {
                        subspace.extend(columns.col(k));
                    }
                    model.cuts.push(BlockCut { block, subspace });
                }
                Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
                Block::Diagonal(order) => {
                    let rows = (0..order).filter(|&row| factor.col(row).iter().any(|&x| x != 0.0));
                    model.rows.extend(rows.map(|row| (block, row)));
                }
            }
        }
        model
    }

    /// The columns of all D_j, and the rows.
    pub(crate) fn columns(&self) -> usize {
        self.rows.len() + self.ranks().sum::<usize>()
    }

    /// The unknowns of all V_j, and the rows.
    pub(crate) fn unknowns(&self) -> usize {
        self.rows.len() + self.ranks().map(triangle).sum::<usize>()
    }

    fn ranks(&self) -> impl Iterator<Item = usize> {
        self.cuts.iter().map(|cut| cut.subspace.rank())
    }

    /// The nonzeros of the rows: the place of the row, the constraint or `None` for C, and the value.
    pub(crate) fn row_entries(&self, problem: &Problem) -> Vec<(usize, Option<usize>, f64)> {
        let rows: Vec<_> = self.rows.iter().copied().collect();
        let mut entries = Vec::new();
        for block in rows.chunk_by(|a, b| a.0 == b.0).map(|run| run[0].0) {
            entries.extend(problem.data[block].entries().filter_map(|(matrix, entry)| {
                let place = rows.binary_search(&(block, entry.at().0)).ok()?;
                Some((place, matrix, entry.value))
            }));
        }
        entries
    }

    /// The bytes of a relaxation with this many unknowns.
    pub(crate) fn memory(problem: &Problem, unknowns: usize) -> f64 {
        /// A coefficient stands in the projection, the problem, its pattern and the Schur matrix's plan.
        const BYTES_PER_COEFFICIENT: f64 = 40.0;
        /// An unknown has its entries in the matrices of a cone, and in the cuts.
        const BYTES_PER_UNKNOWN: f64 = 100.0;
        (BYTES_PER_COEFFICIENT * problem.b.len() as f64 + BYTES_PER_UNKNOWN) * unknowns as f64
    }

    /// Solves the relaxation within a box of this radius to a relative `tolerance`, and sets the weights.
    pub(crate) fn solve(
        &mut self,
        problem: &Problem,
        radius: f64,
        tolerance: f64,
        monitor: &mut Monitor<'_>,
    ) -> Result<Relaxed, Stop> {
        let poll = monitor.poller();
        let relaxation = monitor.timed("coefficients", || self.assemble(problem, radius, &poll))?;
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
        let (rows, rest) = rest.split_at(self.rows.len());
        let (mut rest, mut eigen) = (rest.iter().copied(), SymmetricEigen::new());
        for BlockCut { subspace, .. } in &mut self.cuts {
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
        let cost = |weight: f64| weight * radius / wall_scale(radius);
        let artificial_cost = cost(walls.chunks(2).map(|pair| (pair[0] - pair[1]).abs()).sum());
        let residuals = solution.residuals;
        let unsolved = residuals.hidden_gap * residuals.gap_scale;
        Ok(Relaxed {
            x: self.primal_matrix(problem, rows),
            y: solution.y,
            value: residuals.primal_objective - unsolved + cost(walls.iter().sum())
                - artificial_cost,
            artificial_cost,
            iterations: solution.iterations,
        })
    }

    /// The relaxation as a problem. Its first block has the box, the rows and the cuts of rank one.
    /// Each larger cut has a block of its own.
    fn assemble(&self, problem: &Problem, radius: f64, poll: Poll<'_>) -> Result<Problem, Stop> {
        let m = problem.b.len();
        let scale = wall_scale(radius);
        let scalar = |row: usize, value: f64| Nonzero::new(row, row, value);
        let mut offsets: Vec<_> = (0..2 * m).map(|row| scalar(row, -radius / scale)).collect();
        let walls = |i: usize| vec![scalar(2 * i, 1.0 / scale), scalar(2 * i + 1, -1.0 / scale)];
        let mut normals: Vec<_> = (0..m).map(walls).collect();
        let is_nonzero = |entry: &Nonzero| entry.value != 0.0;

        for (place, matrix, value) in self.row_entries(problem) {
            let entries = matrix.map_or(&mut offsets, |i| &mut normals[i]);
            entries.push(scalar(2 * m + place, value));
        }

        let (mut data, mut rows) = (Vec::new(), 2 * m + self.rows.len());
        for BlockCut { block, subspace } in self.cuts.iter().filter(|cut| cut.subspace.rank() > 0) {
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
        Ok(Problem {
            b: problem.b.clone(),
            data,
        })
    }

    /// X, given the weights of the rows.
    fn primal_matrix(&self, problem: &Problem, weights: &[f64]) -> Vec<SymmetricBlock> {
        let mut diagonals: Vec<_> = problem
            .blocks()
            .map(|shape| vec![0.0; shape.order()])
            .collect();
        for (&(block, row), &weight) in self.rows.iter().zip(weights) {
            diagonals[block][row] = weight;
        }
        let mut terms = vec![Vec::new(); problem.data.len()];
        for BlockCut { block, subspace } in &self.cuts {
            terms[*block].extend(subspace.terms());
        }
        let blocks = diagonals.into_iter().zip(terms);
        blocks
            .map(|(diagonal, terms)| SymmetricBlock::from_terms(diagonal, &terms))
            .collect()
    }
}

/// What the rows of the box are divided by. A wall's slack and its multiplier then both grow as the
/// root of the radius, so that neither outruns the interior-point method's start.
fn wall_scale(radius: f64) -> f64 {
    radius.sqrt()
}
