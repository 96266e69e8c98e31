//! Which vectors become cuts.
//!
//! An eigenvector v_i of the pencil bounds only a diagonal entry of V'Z V. The pair v_i + v_j and
//! v_i - v_j bounds the entry (i, j) too, which the next vertex would otherwise exploit.

use std::f64::consts::FRAC_1_SQRT_2;

use eigencut_linalg::{Diagonal, Mat, MatRef, Side, Threads, Triangle, trsm};

use crate::data::Problem;
use crate::numerics::{Metric, Oracle};

/// The vectors that are taken from a block, and those among them that are paired, at the least.
const LEAST_VECTORS: usize = 10;
const LEAST_PAIRED: usize = 6;
/// The pool must turn over for each digit, so with many constraints a block gives a pair cut for
/// this many of them. More cuts a round cost pivots in proportion, and save few rounds.
const CONSTRAINTS_PER_PAIR: usize = 12;
/// A single vector is ranked as if it were violated this many times as much as it is.
const SINGLE_BONUS: f64 = 2.0;
/// The cuts that are kept for each constraint. A larger pool means fewer rounds, but more and
/// dearer pivots, so it pays only as far as a large block makes the rounds dear.
const LEAST_POOL: f64 = 1.5;
const MOST_POOL: f64 = 3.0;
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
        let paired = LEAST_PAIRED.max((m / CONSTRAINTS_PER_PAIR).isqrt());
        let pool = (LEAST_POOL * m as f64 + dense_order(problem) as f64).min(MOST_POOL * m as f64);
        Selection {
            vectors: cuts_per_block.unwrap_or(LEAST_VECTORS.max(2 * paired)),
            paired,
            budget: m + LEAST_VECTORS,
            pool: pool as usize + SPARE_CUTS,
        }
    }

    /// The most cuts that the LP holds at once.
    pub(super) fn most_cuts(problem: &Problem) -> usize {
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
            if !shape.is_diagonal() {
                ranked.extend((0..violated).map(|i| (SINGLE_BONUS * w[i], block, i, i)));
                let pairs = (0..self.paired.min(w.len())).flat_map(|j| (0..j).map(move |i| (i, j)));
                ranked.extend(pairs.map(|(i, j)| (0.5 * (w[i] + w[j]), block, i, j)));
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
    let dense = problem.blocks().filter(|block| !block.is_diagonal());
    dense.map(|block| block.order()).sum()
}

/// A matrix for each block from its columns, one after another.
fn batches(problem: &Problem, columns: &[Vec<f64>]) -> Vec<Mat> {
    let orders = problem.blocks().map(|block| block.order());
    let batch = |(n, entries): (usize, &Vec<f64>)| {
        MatRef::from_slice(entries, n, entries.len() / n).to_mat()
    };
    orders.zip(columns).map(batch).collect()
}

/// Vectors that point everywhere in the metric, shared among the dense blocks by their
/// orders. The mean of their squares is a multiple of Z^-1, which at a centre satisfies A(X) = b. So
/// a few times m of them bound the LP, which eigenvectors would take many rounds to do.
pub(super) fn scattered(problem: &Problem, metric: &Metric) -> Vec<Mat> {
    let per_row = SCATTERED * problem.b.len() as f64 / dense_order(problem) as f64;
    // Knuth's linear congruential generator; only its high bits are used.
    let mut state = 0u64;
    let mut uniform = |_, _| {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (state as i64) as f64 / i64::MAX as f64
    };
    let blocks = problem.blocks().enumerate();
    blocks
        .map(|(index, block)| {
            if block.is_diagonal() {
                return Mat::default();
            }
            let mut vectors = Mat::from_fn(
                block.order(),
                (per_row * block.order() as f64).ceil() as usize,
                &mut uniform,
            );
            let factor = metric.block(index).as_ref().t();
            trsm(
                Side::Left,
                Triangle::Upper,
                Diagonal::NonUnit,
                factor,
                vectors.as_mut(),
                Threads::Pool,
            );
            vectors
        })
        .collect()
}
