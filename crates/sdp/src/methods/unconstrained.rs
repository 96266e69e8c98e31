//! The problem with no constraints, where every method has nothing to iterate on.
//!
//! Z = -C is the only dual point. If it is semidefinite, X = 0 is optimal. Otherwise the least
//! eigenvector d of Z gives the ray X = d d'.

use eigencut_eigen::{Select, SymmetricEigen};
use eigencut_linalg::{Mat, Threads};

use crate::base::Flow;
use crate::data::{BlockData, Candidate, Piece, Problem};
use crate::run::Monitor;

pub(super) fn solve(problem: &Problem, monitor: &mut Monitor<'_>) -> Flow {
    let zero = || {
        problem
            .blocks()
            .map(|block| Piece::diagonal(vec![0.0; block.order()]))
            .collect::<Vec<_>>()
    };
    for (index, data) in problem.data.iter().enumerate() {
        if let Some(ray) = ascent(data) {
            let mut x = zero();
            x[index] = ray;
            monitor.offer_primal_ray(x)?;
        }
    }
    monitor
        .offer(Candidate {
            x: Some(zero()),
            y: Some(Vec::new()),
        })
        .map(drop)
}

/// The bytes for the eigenvector of the largest block.
pub(super) fn memory(problem: &Problem) -> f64 {
    let dense = problem.blocks().filter(|block| !block.is_diagonal());
    16.0 * (dense.map(|block| block.order()).max().unwrap_or(0) as f64).powi(2)
}

/// A semidefinite X with tr(CX) > 0, if there is one.
fn ascent(data: &BlockData) -> Option<Piece> {
    let mut diagonal = vec![0.0; data.order()];
    if let Some(entry) = data
        .objective()
        .iter()
        .find(|e| e.row == e.col && e.value > 0.0)
    {
        diagonal[entry.row as usize] = 1.0;
        return Some(Piece::diagonal(diagonal));
    }
    if data.shape.is_diagonal() {
        return None;
    }
    let (mut z, mut eigen) = (Mat::default(), SymmetricEigen::new());
    data.combine_dense(&[], -1.0, &mut z);
    let pairs = eigen
        .pairs(z.as_ref(), Select::Least(1), Threads::Pool)
        .ok()?;
    (pairs.values()[0] < 0.0).then(|| Piece::Terms {
        diagonal,
        factor: pairs.vectors().t().to_mat(),
        weights: vec![1.0],
    })
}
