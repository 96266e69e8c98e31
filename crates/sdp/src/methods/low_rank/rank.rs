//! The rank of each block: where it starts, how it is cut back, and how it grows.
//!
//! If Z u = w u with w < 0, then X + t uu' has a lower Lagrangian for a small t. So such
//! eigenvectors become new columns of V, and a V that has none is optimal.

use eigencut_eigen::EigenError;
use eigencut_linalg::random::SplitMix;
use eigencut_linalg::simd::MAX_LANES;
use eigencut_linalg::{Mat, dot, norm2, scale};

use super::lagrangian::Lagrangian;
use super::layout::Layout;
use crate::data::{Block, BlockData, ONLY_SEMIDEFINITE, Problem};
use crate::numerics::{FactoredPrimal, Mixing, Spectrum, principal_axes};

/// From this order on a rank is a whole number of vectors, since a part of one costs the same.
const MIN_PADDED_ORDER: usize = 64;
/// New columns add at most this share of tr X. Each further attempt adds the second share of the last.
const MAX_NEW_TRACE: f64 = 0.1;
const BACKTRACK: f64 = 0.1;
const MAX_ATTEMPTS: usize = 30;
/// They must gain this share of what their eigenvalues promise.
const SUFFICIENT: f64 = 0.4;

/// Some optimal X has a rank r with r (r + 1) / 2 at most the number of constraints in the block
/// (Pataki). One column more leaves no other local optimum, as a rule (Boumal, Voroninski and Bandeira).
pub(super) fn max_rank(data: &BlockData) -> usize {
    match data.shape {
        Block::Dense(order) => {
            let enough = (2 * data.ranges().len()).isqrt() + 2;
            order.min(enough.next_multiple_of(MAX_LANES))
        }
        Block::Diagonal(_) => 1,
        Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
    }
}

pub(super) fn first_rank(data: &BlockData) -> usize {
    Mixing::first_rank(data.ranges().len()).min(max_rank(data))
}

/// A random X of the first rank, whose diagonal is near 1.
pub(super) fn random_point(problem: &Problem) -> FactoredPrimal {
    let mut random = SplitMix::default();
    let factor = |data: &BlockData| {
        let rank = first_rank(data);
        let size = (3.0 / rank as f64).sqrt();
        Mat::from_fn(rank, data.order(), |_, _| match rank {
            1 => 1.0,
            _ => size * random.signed(),
        })
    };
    FactoredPrimal(problem.data.iter().map(factor).collect())
}

/// Turns each V to its principal axes, which suits a diagonal preconditioner, and drops those whose
/// eigenvalue is below `share` of the block's largest.
pub(super) fn truncate(
    problem: &Problem,
    x: &mut FactoredPrimal,
    share: f64,
) -> Result<(), EigenError> {
    for (data, factor) in problem.data.iter().zip(&mut x.0) {
        if factor.rows() == 1 {
            continue;
        } else if max_rank(data) == 1 || factor.rows() == 0 {
            *factor = Mat::from_fn(1, factor.cols(), |_, j| norm2(factor.col(j)));
            continue;
        }
        let axes = principal_axes(factor.as_ref(), usize::MAX)?;
        let mut squares = vec![0.0; axes.rows()];
        for j in 0..axes.cols() {
            let terms = squares.iter_mut().zip(axes.col(j));
            terms.for_each(|(sum, entry)| *sum += entry * entry);
        }
        let rank = (squares.iter().filter(|&&value| value > share * squares[0])).count();
        let rank = padded(data, rank.max(1)).min(axes.rows());
        *factor = axes.as_ref().sub(0, 0, rank, axes.cols()).to_mat();
    }
    Ok(())
}

fn padded(data: &BlockData, rank: usize) -> usize {
    match data.order() >= MIN_PADDED_ORDER {
        true => rank.next_multiple_of(MAX_LANES),
        false => rank,
    }
}

/// Adds the eigenvectors of Z whose values are below `level`, each weighted by its value, as far as
/// lowers f. Returns the most that a block got.
pub(super) fn escape<'s>(
    f: &mut Lagrangian<'_>,
    spectra: impl Iterator<Item = &'s Spectrum>,
    level: f64,
    may_widen: bool,
) -> usize {
    let (mut x, mut promise, mut count) = (f.point(), 0.0, 0);
    let mut step = FactoredPrimal(Vec::new());
    for ((data, factor), spectrum) in f.problem.data.iter().zip(&mut x.0).zip(spectra) {
        let (rank, order) = (factor.rows(), factor.cols());
        let mut new = negative_part(data, spectrum, &f.y, level);
        if !may_widen {
            new.resize(0, order);
        }
        for k in 0..new.rows() {
            let terms = (0..order).map(|j| new[(k, j)].powi(2));
            promise += match data.shape {
                Block::Dense(_) => terms.sum::<f64>().powi(2),
                Block::Diagonal(_) | Block::Vector(_) => terms.map(|value| value * value).sum(),
            };
        }
        count = count.max(new.rows());
        let stacked = |top: f64, bottom: f64| {
            Mat::from_fn(rank + new.rows(), order, |k, j| match k < rank {
                true => top * factor[(k, j)],
                false => bottom * new[(k - rank, j)],
            })
        };
        step.0.push(stacked(0.0, 1.0));
        *factor = stacked(1.0, 0.0);
    }
    if count == 0 {
        return 0;
    }
    f.set_point(&x);
    let direction = Layout::of(&step).1;
    let mut weight = MAX_NEW_TRACE * f.trace() / dot(direction.col(0), direction.col(0));
    for _ in 0..MAX_ATTEMPTS {
        let mut step = direction.clone();
        scale(weight.sqrt(), step.col_mut(0));
        f.retract(&mut step);
        if f.change(&step) <= -SUFFICIENT * 0.5 * weight * promise {
            f.advance(&step);
            return count;
        }
        weight *= BACKTRACK;
    }
    0
}

/// F' with FF' = -sum w uu', over the pairs of a block of Z with w below `level`. A diagonal block
/// gives all of its own, in one row.
fn negative_part(data: &BlockData, spectrum: &Spectrum, y: &[f64], level: f64) -> Mat {
    let count = spectrum.count_below(level);
    match data.shape {
        Block::Dense(order) => Mat::from_fn(count, order, |k, j| {
            (-spectrum.values[k]).sqrt() * spectrum.vectors[(j, k)]
        }),
        Block::Diagonal(order) => {
            let mut z = Vec::new();
            data.combine(y, -1.0, &mut z);
            let root = |_, j: usize| if z[j] < level { (-z[j]).sqrt() } else { 0.0 };
            Mat::from_fn(count.min(1), order, root)
        }
        Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
    }
}
