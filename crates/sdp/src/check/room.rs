//! Gives X the room that the proof of a feasible neighbour needs.
//!
//! An optimal X is singular, and one of low rank has no room at all. In the units of D, it is
//! replaced by F F' + t I for a tiny t, and Gauss-Newton steps on F then restore the equations.
//! Whatever they do to F, the result has the room t. Nothing here needs to be exact: the proof comes
//! afterwards.

use eigencut_linalg::{Mat, Threads, dot, pivoted_cholesky_in_place};

use super::neighbor::Scales;
use crate::base::{Halt, Poll, memory};
use crate::data::{Block, BlockData, Part, PrimalBlock, PrimalMatrix, Problem, SymmetricBlock};
use crate::numerics::{FactoredPrimal, Restoration, Scaling, cholesky_flops};

/// A part in factors is made dense up to this order, if F is to move in every direction.
pub(super) const MAX_DENSE_ORDER: usize = 600;
/// The equations are restored to a few roundings of their terms.
pub(super) const RESIDUAL_SHARE: f64 = 16.0 * f64::EPSILON;
/// Up to this many operations for a step, Gauss-Newton may converge as slowly as it does for a
/// degenerate X. Elsewhere it must be fast, or an X without an interior would cost more than its solve.
const CHEAP_STEP: f64 = 5e6;
const MAX_CHEAP_STEPS: usize = 30;
const MAX_STEPS: usize = 6;
const SLOWEST_CHEAP_RATE: f64 = 0.9;
const SLOWEST_RATE: f64 = 0.1;
/// A step by conjugate gradients costs about this many products with F.
const PRODUCTS_PER_STEP: f64 = 1000.0;
/// D is within a factor of two of the roots of X's diagonal, so making up for the room scales X by at most
/// this many times t.
const MAX_SCALING: f64 = 4.0;

/// How to make room.
#[derive(Clone, Copy)]
pub(super) struct Room {
    /// t.
    pub(super) size: f64,
    /// Whether F gains about as much again in every direction, so that it can move in those that X
    /// lacks. A degenerate X needs that.
    pub(super) has_full_rank: bool,
}

/// One part of X on the rows that have a scale, in the units of D, as Diag(`fixed`) + F F'.
struct Layout {
    block: usize,
    rows: Vec<u32>,
    fixed: Vec<f64>,
    is_dense: bool,
}

/// Whether room for a dense X costs little, or no more than the `effort` that found X.
pub(super) fn is_affordable(problem: &Problem, effort: f64) -> bool {
    /// What an entry of a product with F costs, in operations of a dense one.
    const SLOWNESS: f64 = 10.0;
    const NEGLIGIBLE_WORK: f64 = 2e9;
    let product = |data: &BlockData| match data.shape {
        Block::Dense(order) => (data.nonzeros().len() * order) as f64,
        Block::Diagonal(_) | Block::Vector(_) => data.nonzeros().len() as f64,
    };
    let work = SLOWNESS * PRODUCTS_PER_STEP * problem.data.iter().map(product).sum::<f64>();
    work <= effort.max(NEGLIGIBLE_WORK)
}

/// A matrix near `x` that has this room, and that meets A(X) = `rhs` as well as can be.
pub(super) fn make(
    problem: &Problem,
    rhs: &[f64],
    x: &PrimalMatrix,
    scales: &Scales,
    room: Room,
    max_bytes: f64,
    poll: Poll<'_>,
) -> Result<PrimalMatrix, Halt> {
    let (mut layouts, mut factors, mut data) = (Vec::new(), Vec::new(), Vec::new());
    for (index, block) in x.blocks.iter().enumerate() {
        let mut groups = Vec::new();
        for part in &block.parts {
            poll()?;
            if let Some((shape, layout, factor)) = split(index, part, &scales.0[index], room) {
                groups.push((shape, layout.rows.clone()));
                layouts.push(layout);
                factors.push(factor);
            }
        }
        data.extend(problem.data[index].on_groups(&groups));
    }
    let units = |layout: &Layout| -> Vec<f64> {
        layout
            .rows
            .iter()
            .map(|&row| scales.0[layout.block][row as usize])
            .collect()
    };
    let parts = Problem {
        b: rhs.to_vec(),
        data,
    };
    let scaling = Scaling {
        rows: layouts.iter().map(units).collect(),
        ..Scaling::none(&parts)
    };
    let scaling = scaling.with_unit_constraints(&parts);
    let parts = scaling.apply_to_parts(&parts.b, parts.data.into_iter());

    let mut target = parts.b.clone();
    for (data, layout) in parts.data.iter().zip(&layouts) {
        for (i, entries) in data.constraints() {
            let on_diagonal = entries.iter().filter(|e| e.row == e.col);
            target[i] -= on_diagonal
                .map(|e| e.value * layout.fixed[e.row as usize])
                .sum::<f64>();
        }
    }
    let mut factored = FactoredPrimal(factors);
    // Under a constant diagonal one scaling restores the equations, and takes no copy of F.
    let traces = factored.traces(&parts);
    let share = dot(&traces, &target) / dot(&traces, &traces);
    if (share - 1.0).abs() <= MAX_SCALING * room.size {
        factored.scale(share);
    }
    factored.restore(&parts, &target, limits(&parts, &factored, max_bytes), poll)?;

    let mut blocks = vec![Vec::new(); x.blocks.len()];
    for (mut matrix, layout) in factored.into_blocks(&parts).into_iter().zip(layouts) {
        if let SymmetricBlock::Terms { diagonal, .. } = &mut matrix {
            eigencut_linalg::axpy(1.0, &layout.fixed, diagonal);
        }
        if layout.is_dense {
            matrix = SymmetricBlock::Dense(matrix.to_dense());
        }
        matrix.scale_rows(&units(&layout));
        blocks[layout.block].push(Part {
            rows: layout.rows.into(),
            matrix,
        });
    }
    let blocks = x
        .block_orders()
        .zip(blocks)
        .map(|(order, parts)| PrimalBlock::new(order, parts));
    Ok(PrimalMatrix {
        blocks: blocks.collect(),
    })
}

/// The shape, the layout and F' of a part, unless none of its rows has a scale.
fn split(block: usize, part: &Part, scales: &[f64], room: Room) -> Option<(Block, Layout, Mat)> {
    let kept: Vec<usize> = (0..part.rows.len())
        .filter(|&k| scales[part.rows[k] as usize] != 0.0)
        .collect();
    let (rows, order) = (
        kept.iter().map(|&k| part.rows[k]).collect::<Vec<_>>(),
        kept.len(),
    );
    let inverse = |k: usize| scales[rows[k] as usize].recip();
    let seed = if room.has_full_rank { room.size } else { 0.0 };
    let mut fixed = vec![room.size; order];
    let (shape, factor, is_dense) = match &part.matrix {
        _ if order == 0 => return None,
        SymmetricBlock::Terms {
            diagonal, weights, ..
        } if weights.is_empty() => {
            let root = |_, k: usize| (diagonal[kept[k]] * inverse(k).powi(2)).max(seed).sqrt();
            (Block::Diagonal(order), Mat::from_fn(1, order, root), false)
        }
        SymmetricBlock::Terms {
            diagonal,
            factor,
            weights,
        } if !room.has_full_rank || order > MAX_DENSE_ORDER => {
            (0..order).for_each(|k| fixed[k] += diagonal[kept[k]].max(0.0) * inverse(k).powi(2));
            let roots: Vec<f64> = weights
                .iter()
                .map(|weight| weight.max(0.0).sqrt())
                .collect();
            let entry = |term: usize, k: usize| roots[term] * factor[(term, kept[k])] * inverse(k);
            (
                Block::Dense(order),
                Mat::from_fn(roots.len(), order, entry),
                false,
            )
        }
        matrix => {
            let whole = matrix.to_dense();
            let entry = |i: usize, j: usize| {
                whole[(kept[i], kept[j])] * inverse(i) * inverse(j)
                    + if i == j { seed } else { 0.0 }
            };
            (
                Block::Dense(order),
                semidefinite_factor(Mat::from_fn(order, order, entry)),
                true,
            )
        }
    };
    Some((
        shape,
        Layout {
            block,
            rows,
            fixed,
            is_dense,
        },
        factor,
    ))
}

/// F' for a matrix with a diagonal near 1, less what is negative or of rounding size.
fn semidefinite_factor(mut matrix: Mat) -> Mat {
    let mut pivots = vec![0; matrix.rows()];
    let rank =
        pivoted_cholesky_in_place(matrix.as_mut(), &mut pivots, RESIDUAL_SHARE, Threads::Pool);
    let mut factor = Mat::zeros(rank, pivots.len());
    for (step, &row) in pivots.iter().enumerate() {
        (0..rank.min(step + 1)).for_each(|k| factor[(k, row)] = matrix[(step, k)]);
    }
    factor
}

fn limits(parts: &Problem, factored: &FactoredPrimal, max_bytes: f64) -> Restoration {
    let m = parts.b.len() as f64;
    let product: f64 = parts
        .data
        .iter()
        .zip(&factored.0)
        .map(|(data, factor)| data.nonzeros().len() as f64 * factor.rows() as f64)
        .sum();
    let factorization = cholesky_flops(parts.b.len());
    let is_factored = factorization <= CHEAP_STEP.max(PRODUCTS_PER_STEP * product)
        && memory::of_numbers(m * m) <= max_bytes;
    let (max_steps, slowest_rate) = match factorization + product <= CHEAP_STEP {
        true => (MAX_CHEAP_STEPS, SLOWEST_CHEAP_RATE),
        false => (MAX_STEPS, SLOWEST_RATE),
    };
    Restoration {
        residual_share: RESIDUAL_SHARE,
        max_factored_order: if is_factored { usize::MAX } else { 0 },
        max_steps,
        slowest_rate,
    }
}
