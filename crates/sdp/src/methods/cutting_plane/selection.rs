//! Which vectors become cuts.
//!
//! An eigenvector v_i of the pencil bounds only a diagonal entry of V'Z V. The pair v_i + v_j and
//! v_i - v_j bounds the entry (i, j) too, which the next vertex would otherwise exploit.

use std::f64::consts::FRAC_1_SQRT_2;

use eigencut_linalg::random::SplitMix;
use eigencut_linalg::{Diagonal, Mat, MatRef, Side, Threads, Triangle, trsm};

use crate::data::{Block, ONLY_SEMIDEFINITE, Problem};
use crate::numerics::{Oracle, SlackFactor};

/// The vectors that are taken from a block, and those among them that are paired, at the least.
const MIN_VECTORS: usize = 10;
const MIN_PAIRED: usize = 6;
/// The pool must turn over for each digit, so with many constraints a block gives a pair cut for
/// this many of them. More cuts a round cost pivots in proportion, and save few rounds.
const CONSTRAINTS_PER_PAIR: usize = 12;
/// A single vector is ranked as if it were violated this many times as much as it is.
const SINGLE_BONUS: f64 = 2.0;
/// The cuts that are kept for each constraint. A larger pool means fewer rounds, but more and
/// dearer pivots, so it pays only as far as a large block makes the rounds dear.
const MIN_POOL: f64 = 1.5;
const MAX_POOL: f64 = 3.0;
/// With a handful of constraints a few more cuts cost nothing.
const SPARE_CUTS: usize = 20;
/// By Wendel's theorem, random half-spaces bound a set once there are over two for each dimension.
const SCATTERED: f64 = 2.6;

/// How many cuts a round adds, and how many it keeps.
pub(super) struct Selection {
    /// The eigenvectors that are asked of each block.
    pub(super) vectors: usize,
    paired: usize,
    /// For all blocks together. More would only push useful cuts out of the pool.
    budget: usize,
    /// The cuts that outlast a pruning.
    pub(super) pool: usize,
}

impl Selection {
    pub(super) fn new(problem: &Problem, cuts_per_block: Option<usize>) -> Self {
        let m = problem.b.len();
        let paired = MIN_PAIRED.max((m / CONSTRAINTS_PER_PAIR).isqrt());
        let pool = (MIN_POOL * m as f64 + dense_order(problem) as f64).min(MAX_POOL * m as f64);
        Selection {
            vectors: cuts_per_block.unwrap_or(MIN_VECTORS.max(2 * paired)),
            paired,
            budget: m + MIN_VECTORS,
            pool: pool as usize + SPARE_CUTS,
        }
    }

    /// The most cuts that the LP holds at once.
    pub(super) fn max_cuts(problem: &Problem) -> usize {
        let selection = Selection::new(problem, None);
        let offered = problem.data.len() * (selection.vectors + selection.paired.pow(2));
        let first = (SCATTERED * problem.b.len() as f64) as usize;
        selection.pool.max(first) + selection.budget.min(offered)
    }

    /// The most violated vectors and pairs, as a batch for each block.
    pub(super) fn cuts(&self, problem: &Problem, oracle: &Oracle<'_>) -> Vec<Mat> {
        let spectra: Vec<_> = oracle.spectra().collect();
        let mut ranked = Vec::new();
        for (block, shape) in problem.blocks().enumerate() {
            let (w, violated) = (&spectra[block].values, spectra[block].count_below(0.0));
            match shape {
                Block::Dense(_) => {
                    ranked.extend((0..violated).map(|i| (SINGLE_BONUS * w[i], block, i, i)));
                    let pairs =
                        (0..self.paired.min(w.len())).flat_map(|j| (0..j).map(move |i| (i, j)));
                    ranked.extend(pairs.map(|(i, j)| (0.5 * (w[i] + w[j]), block, i, j)));
                }
                Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
                // The diagonal cuts cover such a block.
                Block::Diagonal(_) => (),
            }
        }
        ranked.retain(|&(violation, ..)| violation < 0.0);
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));

        let (mut columns, mut count) = (vec![Vec::new(); spectra.len()], 0);
        for (_, block, i, j) in ranked {
            let (first, second) = (spectra[block].vectors.col(i), spectra[block].vectors.col(j));
            let weights: &[(f64, f64)] = match i == j {
                true => &[(1.0, 0.0)],
                false => &[
                    (FRAC_1_SQRT_2, FRAC_1_SQRT_2),
                    (FRAC_1_SQRT_2, -FRAC_1_SQRT_2),
                ],
            };
            for (a, b) in weights {
                columns[block].extend(first.iter().zip(second).map(|(u, v)| a * u + b * v));
            }
            count += weights.len();
            if count >= self.budget {
                break;
            }
        }
        batches(problem, &columns)
    }
}

fn dense_order(problem: &Problem) -> usize {
    let order = |block| match block {
        Block::Dense(order) => order,
        Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
        Block::Diagonal(_) => 0,
    };
    problem.blocks().map(order).sum()
}

/// A matrix for each block from its columns, one after another.
fn batches(problem: &Problem, columns: &[Vec<f64>]) -> Vec<Mat> {
    let orders = problem.blocks().map(|block| block.order());
    let batch = |(n, entries): (usize, &Vec<f64>)| {
        MatRef::from_slice(entries, n, entries.len() / n).to_mat()
    };
    orders.zip(columns).map(batch).collect()
}

/// Vectors that point everywhere in the metric of Z, shared among the dense blocks by their
/// orders. The mean of their squares is a multiple of Z^-1, which at a centre satisfies A(X) = b. So
/// a few times m of them bound the LP, which eigenvectors would take many rounds to do.
pub(super) fn scattered(problem: &Problem, slack_factor: &SlackFactor) -> Vec<Mat> {
    let per_row = SCATTERED * problem.b.len() as f64 / dense_order(problem) as f64;
    let mut random = SplitMix::default();
    let batch = |(index, block)| match block {
        Block::Dense(order) => {
            let count = (per_row * order as f64).ceil() as usize;
            let mut vectors = Mat::from_fn(order, count, |_, _| random.signed());
            let factor = slack_factor.block(index).as_ref().t();
            trsm(
                Side::Left,
                Triangle::Upper,
                Diagonal::NonUnit,
                factor,
                vectors.as_mut(),
                Threads::Pool,
            );
            vectors
        }
        Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
        Block::Diagonal(_) => Mat::default(),
    };
    problem.blocks().enumerate().map(batch).collect()
}
