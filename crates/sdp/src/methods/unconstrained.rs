//! The problem with no constraints, where every method has nothing to iterate on.
//!
//! Z = -C is the only dual point. If it is semidefinite, X = 0 is optimal. Otherwise the least
//! eigenvector d of Z gives the ray X = d d'.

use eigencut_eigen::{EigenError, Select, SymmetricEigen};
use eigencut_linalg::{Mat, Threads};

use crate::base::{Outcome, Stall, memory};
use crate::data::ONLY_SEMIDEFINITE;
use crate::data::{Block, BlockData, Candidate, Problem, SymmetricBlock};
use crate::run::Monitor;

pub(super) fn solve(problem: &Problem, monitor: &mut Monitor<'_>) -> Outcome {
    let zero = || {
        problem
            .blocks()
            .map(|block| SymmetricBlock::diagonal(vec![0.0; block.order()]))
            .collect::<Vec<_>>()
    };
    for (index, data) in problem.data.iter().enumerate() {
        if let Some(ray) = ascent(data)? {
            let mut x = zero();
            x[index] = ray;
            monitor.offer_primal_ray(x)?;
        }
    }
    monitor.offer(Candidate::new(zero(), Vec::new()))?;
    Err(Stall::Converged.into())
}

/// The bytes for the eigenvector of the largest block.
pub(super) fn memory(problem: &Problem) -> f64 {
    let numbers = |block| match block {
        Block::Dense(order) => 2.0 * (order as f64).powi(2),
        Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
        Block::Diagonal(order) => order as f64,
    };
    memory::of_numbers(problem.blocks().map(numbers).fold(0.0, f64::max))
}

/// A semidefinite X with tr(CX) > 0, if there is one.
fn ascent(data: &BlockData) -> Result<Option<SymmetricBlock>, EigenError> {
    let mut diagonal = vec![0.0; data.order()];
    if let Some(entry) = data
        .objective()
        .iter()
        .find(|e| e.row == e.col && e.value > 0.0)
    {
        diagonal[entry.row as usize] = 1.0;
        return Ok(Some(SymmetricBlock::diagonal(diagonal)));
    }
    match data.shape {
        Block::Dense(_) => (),
        Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
        Block::Diagonal(_) => return Ok(None),
    }
    let (mut z, mut eigen) = (Mat::default(), SymmetricEigen::new());
    data.combine_dense(&[], -1.0, &mut z);
    let pairs = eigen.pairs(z.as_ref(), Select::Least(1), Threads::Pool)?;
    let ray = || SymmetricBlock::from_terms(diagonal, &[(1.0, pairs.vectors().col(0))]);
    Ok((pairs.values()[0] < 0.0).then(ray))
}
