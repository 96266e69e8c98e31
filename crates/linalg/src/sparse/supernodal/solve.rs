//! Solves with one vector.
//!
//! Threads take branches, each in a vector of its own. What the forward substitution of the branches
//! takes from the trunk is summed in a fixed order.

use std::ops::Range;

use super::Factor;
use super::columns::{Group, for_each_group};
use super::schedule::{Job, SOLVE_SHARE};
use super::symbolic::Node;
use crate::Diagonal::NonUnit;
use crate::Triangle::{Lower, Upper};
use crate::buffer::{LINE, Scratch};
use crate::sparse::products::sparse_dot;
use crate::{Threads, gemv, trsv};

/// Entries of L that pay for waking a thread.
const THREAD_SHARE: usize = 50_000;

/// A solve is bound by memory, so more threads than this would only cost their vectors.
const MAX_WORKERS: usize = 8;

/// A supernode with more numbers than this, and more than one group of columns, pays for gathering
/// its rows and calling the dense routines.
const SMALL: usize = 1500;

/// Columns of a smaller one that are taken in one pass over its rows.
const GROUP: usize = 4;

impl Factor {
    /// x ← A⁻¹ x.
    #[track_caller]
    pub fn solve(&self, x: &mut [f64], threads: Threads) {
        self.check_solve(x.len());
        let (symbolic, all) = (&*self.symbolic, 0..self.symbolic.nodes.len());
        let workers = threads.for_work(symbolic.nonzeros(), THREAD_SHARE);
        if workers > 1 {
            return self.solve_shared(x, workers.min(MAX_WORKERS));
        }
        let mut y = Scratch::new(x.len());
        self.load(x, &mut y, 0..x.len());
        self.forward(&all, &mut y, Threads::Single);
        self.backward(&all, &mut y, Threads::Single);
        self.unload(&y, x);
    }

    /// x ← L⁻¹ P'x.
    #[track_caller]
    pub(in crate::sparse) fn solve_factor(&self, x: &mut [f64]) {
        self.check_solve(x.len());
        let mut original = Scratch::new(x.len());
        original.copy_from_slice(x);
        self.load(&original, x, 0..original.len());
        self.forward(&(0..self.symbolic.nodes.len()), x, Threads::Single);
    }

    /// x ← P L'⁻¹ S x.
    #[track_caller]
    pub(in crate::sparse) fn solve_factor_transposed(&self, x: &mut [f64]) {
        self.check_solve(x.len());
        let mut y = Scratch::new(x.len());
        y.copy_from_slice(x);
        self.backward(&(0..self.symbolic.nodes.len()), &mut y, Threads::Single);
        self.unload(&y, x);
    }

    #[track_caller]
    pub(super) fn check_solve(&self, len: usize) {
        self.check_factored();
        let order = self.symbolic.order();
        assert!(
            len == order,
            "shape mismatch in a sparse solve: a is {order}x{order}, a right-hand side has length {len}"
        );
    }

    fn solve_shared(&self, x: &mut [f64], workers: usize) {
        let (symbolic, stride) = (&*self.symbolic, x.len().next_multiple_of(LINE));
        let schedule = symbolic.schedule(Job::Solve, workers);
        let trunk_steps = || schedule.trunk.iter().map(|nodes| symbolic.steps(nodes));
        let branches_of = |worker: usize| {
            let own = schedule.branches.iter().filter(move |b| b.worker == worker);
            own.map(|branch| &branch.nodes)
        };
        let mut vectors = Scratch::new(workers * stride);
        Threads::Pool.for_each(vectors.chunks_mut(stride).enumerate(), |(worker, y)| {
            trunk_steps().for_each(|steps| match worker {
                0 => self.load(x, y, steps),
                _ => y[steps].fill(0.0),
            });
            for nodes in branches_of(worker) {
                self.load(x, y, symbolic.steps(nodes));
                self.forward(nodes, y, Threads::Single);
            }
        });

        let (y, others) = vectors.split_at_mut(stride);
        for other in others.chunks(stride) {
            trunk_steps()
                .flatten()
                .for_each(|step| y[step] += other[step]);
        }
        (schedule.trunk.iter()).for_each(|nodes| self.forward(nodes, y, Threads::Pool));
        (schedule.trunk.iter().rev()).for_each(|nodes| self.backward(nodes, y, Threads::Pool));
        for other in others.chunks_mut(stride) {
            trunk_steps().for_each(|steps| other[steps.clone()].copy_from_slice(&y[steps]));
        }

        Threads::Pool.for_each(vectors.chunks_mut(stride).enumerate(), |(worker, y)| {
            (branches_of(worker).rev()).for_each(|nodes| self.backward(nodes, y, Threads::Single));
        });
        for branch in schedule.branches.iter().filter(|branch| branch.worker > 0) {
            let (steps, at) = (symbolic.steps(&branch.nodes), branch.worker * stride);
            vectors.copy_within(at + steps.start..at + steps.end, steps.start);
        }
        self.unload(&vectors, x);
    }

    fn load(&self, x: &[f64], y: &mut [f64], steps: Range<usize>) {
        let rows = &self.symbolic.row_of_step[steps.clone()];
        (y[steps].iter_mut().zip(rows)).for_each(|(y, &row)| *y = x[row as usize]);
    }

    fn unload(&self, y: &[f64], x: &mut [f64]) {
        let steps = &self.symbolic.step_of_row;
        (x.iter_mut().zip(steps)).for_each(|(x, &step)| *x = y[step as usize]);
    }

    /// The part of y ← L⁻¹ y that belongs to these supernodes.
    fn forward(&self, nodes: &Range<usize>, y: &mut [f64], threads: Threads) {
        let columns = self.columns();
        for node in &self.symbolic.nodes[nodes.clone()] {
            columns.fetch_beyond(node, 1);
            if is_small(node) {
                for_each_group!(columns, node, GROUP, into_iter, |group| forward_group(
                    group, y
                ));
            } else {
                self.forward_dense(node, y, threads);
            }
        }
    }

    /// The part of y ← L'⁻¹ S y that belongs to these supernodes.
    fn backward(&self, nodes: &Range<usize>, y: &mut [f64], threads: Threads) {
        let steps = self.symbolic.steps(nodes);
        let signs = self.signs.get(steps.clone()).unwrap_or(&[]);
        (y[steps].iter_mut().zip(signs)).for_each(|(y, sign)| *y *= sign);
        let columns = self.columns();
        for node in self.symbolic.nodes[nodes.clone()].iter().rev() {
            columns.fetch_beyond(node, -1);
            if is_small(node) {
                for_each_group!(columns, node, GROUP, rev, |group| backward_group(group, y));
            } else {
                self.backward_dense(node, y, threads);
            }
        }
    }

    #[inline(never)]
    fn forward_dense(&self, node: &Node, y: &mut [f64], threads: Threads) {
        let (square, below) = self.block(node).split_at_row(node.width());
        let threads = threads.if_worth(node.values().len(), SOLVE_SHARE);
        let mut product = Scratch::new(below.rows());
        trsv(Lower, NonUnit, square, &mut y[node.steps()]);
        gemv(1.0, below, &y[node.steps()], 0.0, &mut product, threads);
        let rows = &self.symbolic.rows(node)[node.width()..];
        (rows.iter().zip(&*product)).for_each(|(&step, term)| y[step as usize] -= term);
    }

    #[inline(never)]
    fn backward_dense(&self, node: &Node, y: &mut [f64], threads: Threads) {
        let (square, below) = self.block(node).split_at_row(node.width());
        let threads = threads.if_worth(node.values().len(), SOLVE_SHARE);
        let mut known = Scratch::new(below.rows());
        let rows = &self.symbolic.rows(node)[node.width()..];
        (known.iter_mut().zip(rows)).for_each(|(known, &step)| *known = y[step as usize]);
        gemv(-1.0, below.t(), &known, 1.0, &mut y[node.steps()], threads);
        trsv(Upper, NonUnit, square.t(), &mut y[node.steps()]);
    }
}

#[inline(always)]
fn is_small(node: &Node) -> bool {
    node.width() <= GROUP || node.values().len() <= SMALL
}

#[inline(always)]
fn forward_group<const W: usize>(Group { first, rows, l }: Group<'_, W>, y: &mut [f64]) {
    let (own, mut x) = (&mut y[first..first + W], [0.0; W]);
    for j in 0..W {
        // A reciprocal does not wait for the earlier entries, as a division has to.
        x[j] = (0..j).fold(own[j], |rest, k| rest - l[k][j] * x[k]) * (1.0 / l[j][j]);
        own[j] = x[j];
    }
    for i in W..rows.len() {
        y[rows[i] as usize] -= (1..W).fold(l[0][i] * x[0], |sum, k| sum + l[k][i] * x[k]);
    }
}

#[inline(always)]
fn backward_group<const W: usize>(Group { first, rows, l }: Group<'_, W>, y: &mut [f64]) {
    let mut sums = [0.0; W];
    if W == 1 {
        sums[0] = sparse_dot(&rows[1..], &l[0][1..], y);
    } else {
        // The nearest rows were solved last, so they enter last.
        for i in (W..rows.len()).rev() {
            let known = y[rows[i] as usize];
            (0..W).for_each(|k| sums[k] += l[k][i] * known);
        }
    }
    let own = &mut y[first..first + W];
    for j in (0..W).rev() {
        own[j] = (own[j] - sums[j]) * (1.0 / l[j][j]);
        (0..j).for_each(|k| sums[k] += l[k][j] * own[j]);
    }
}
