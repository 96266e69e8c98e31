//! The problem with no constraints, where every method has nothing to iterate on.
//!
//! Z = -C is the only dual point. If it is semidefinite, X = 0 is optimal. Otherwise the least
//! eigenvector d of Z gives the ray X = d d'.

use eigencut_eigen::{EigenError, Select, SymmetricEigen};
use eigencut_linalg::{Mat, Threads, norm2};

use crate::base::{Outcome, Stall, memory};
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
        Block::Diagonal(_) | Block::Vector(_) => block.order() as f64,
    };
    memory::of_numbers(problem.blocks().map(numbers).fold(0.0, f64::max))
}

/// An X in the cone with tr(CX) > 0, if there is one.
fn ascent(data: &BlockData) -> Result<Option<SymmetricBlock>, EigenError> {
    let mut diagonal = vec![0.0; data.order()];
    if let Some(cones) = data.shape.vector_cones() {
        let costs = data.objective_by_position();
        for rows in cones.ranges() {
            let (c, x) = (&costs[rows.clone()], &mut diagonal[rows]);
            let tail = norm2(&c[1..]);
            if data.shape.is_free() || c[0] > tail {
                x.copy_from_slice(c);
            } else if c[0] + tail > 0.0 {
                x.copy_from_slice(c);
                x[0] = tail;
            }
        }
        return Ok(diagonal
            .iter()
            .any(|&x| x != 0.0)
            .then(|| SymmetricBlock::diagonal(diagonal)));
    }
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
        Block::Diagonal(_) | Block::Vector(_) => return Ok(None),
    }
    let (mut z, mut eigen) = (Mat::default(), SymmetricEigen::new());
    data.combine_dense(&[], -1.0, &mut z);
    let pairs = eigen.pairs(z.as_ref(), Select::Least(1), Threads::Pool)?;
    let ray = || SymmetricBlock::from_terms(diagonal, &[(1.0, pairs.vectors().col(0))]);
    Ok((pairs.values()[0] < 0.0).then(ray))
}
