//! The representation tree of MRRR (Dhillon and Parlett).
//!
//! An eigenvalue with large relative gaps gets its vector from a twisted factorisation. Each
//! cluster of the others gets a child representation, shifted close to it, in which its relative
//! gaps are larger. Only gaps between wanted eigenvalues matter: a vector that leans towards an
//! unwanted close neighbour still has a small residual.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use eigencut_linalg::Threads;

use super::bisection::Bisection;
use super::representation::{Row, VALUE_ERROR, choose_shift, factor_child};
use super::twisted::{Batch, Twisted};
use crate::parallel::share;

/// A thread with fewer eigenvalues than this would leave SIMD lanes empty.
pub(super) const SHARING_GRAIN: usize = 16;

/// Each level gains several digits, so a cluster that is still whole here will never part.
const MAX_DEPTH: usize = 8;

/// Eigenvalues with a relative gap below this over n form a cluster. Vectors lose ε / gap of their
/// orthogonality, which this keeps to a multiple of nε.
const GAP_TIMES_ORDER: f64 = 0.25;

/// The limits of that gap: a smaller one costs orthogonality, a larger one needless levels.
const GAP_LIMITS: (f64, f64) = (1e-5, 1e-2);

/// Threads share out the clusters only if none holds more than this part of the eigenvalues.
const MAX_CLUSTER_SHARE: f64 = 2.0 / 3.0;

/// Ever wider brackets of a child's cluster, in units of the expected error, in case it is exceeded.
const BRACKET_SLACKS: [f64; 3] = [4.0, 64.0, 1e4];

/// The scratch space of one thread.
#[derive(Default)]
pub(super) struct Worker {
    pub(super) bisection: Bisection,
    twisted: Twisted,
    /// The child that is in use at each depth.
    children: [Vec<Row>; MAX_DEPTH],
}

/// Consecutive eigenvalues of a representation, and the place for their vectors.
pub(super) struct Group<'a> {
    /// The index of the first among all eigenvalues of the block.
    pub(super) first: usize,
    /// Overwritten by those of the children.
    pub(super) values: &'a mut [f64],
    /// Zeros, in which column j starts at `j * stride`.
    pub(super) vectors: &'a mut [f64],
    pub(super) stride: usize,
}

impl<'a> Group<'a> {
    fn split_at(self, index: usize) -> (Self, Self) {
        let (left_values, right_values) = self.values.split_at_mut(index);
        let cut = self.vectors.len().min(index * self.stride);
        let (left_vectors, right_vectors) = self.vectors.split_at_mut(cut);
        let group = |first, values, vectors| Group {
            first,
            values,
            vectors,
            stride: self.stride,
        };
        (
            group(self.first, left_values, left_vectors),
            group(self.first + index, right_values, right_vectors),
        )
    }

    fn part(&mut self, indices: Range<usize>) -> Group<'_> {
        Group {
            first: self.first + indices.start,
            vectors: &mut self.vectors[indices.start * self.stride..],
            values: &mut self.values[indices],
            stride: self.stride,
        }
    }
}

/// A representation in the tree.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    rows: &'a [Row],
    /// The width of the block's spectrum.
    width: f64,
    /// The least relative gap of an eigenvalue that needs no child.
    min_gap: f64,
    depth: usize,
}

impl<'a> Node<'a> {
    pub(super) fn root(rows: &'a [Row], width: f64) -> Self {
        let min_gap = (GAP_TIMES_ORDER / rows.len() as f64).clamp(GAP_LIMITS.0, GAP_LIMITS.1);
        Self {
            rows,
            width,
            min_gap,
            depth: 0,
        }
    }

    /// Computes the vectors, and tells whether a child was needed. Only then can they be wrong,
    /// or left zero.
    pub(super) fn solve(self, mut group: Group<'_>, team: &mut [Worker]) -> bool {
        if team.len() > 1 && self.is_divisible(group.values) {
            return self.solve_shared(group, team);
        }
        team[0].twisted.reserve(self.rows.len());
        let (count, stride) = (group.values.len(), group.stride);
        let (mut batch, mut has_child, mut start) = (Batch::default(), false, 0);
        while start < count {
            let end = start + self.clusters(&group.values[start..]).next().unwrap_or(1);
            if end - start > 1 {
                self.solve_cluster(group.part(start..end), team);
                has_child = true;
            } else if batch.push(group.values[start], start) {
                (team[0].twisted).solve(self.rows, &mut batch, group.vectors, stride);
            }
            start = end;
        }
        (team[0].twisted).solve(self.rows, &mut batch, group.vectors, stride);
        has_child
    }

    /// The size of each run of eigenvalues that has no wide gap in it.
    fn clusters(self, values: &[f64]) -> impl Iterator<Item = usize> {
        let are_close = move |a: &f64, b: &f64| b - a <= self.min_gap * a.abs().max(b.abs());
        values.chunk_by(are_close).map(<[f64]>::len)
    }

    /// Otherwise the threads are better spent inside the largest cluster.
    fn is_divisible(self, values: &[f64]) -> bool {
        let max_len = MAX_CLUSTER_SHARE * values.len() as f64;
        values.len() > SHARING_GRAIN && self.clusters(values).all(|len| len as f64 <= max_len)
    }

    /// Gives each thread about as many eigenvalues, in whole clusters.
    fn solve_shared(self, group: Group<'_>, team: &mut [Worker]) -> bool {
        let (size, mut rest) = (team.len(), Some(group));
        let parts = team.chunks_mut(1).enumerate().map_while(|(index, worker)| {
            let group = rest.take()?;
            let (ideal, mut cut) = (group.values.len() / (size - index), 0);
            for len in self.clusters(group.values) {
                if cut + len / 2 >= ideal {
                    break;
                }
                cut += len;
            }
            let (part, later) = group.split_at(cut);
            rest = Some(later);
            Some((part, worker))
        });
        let has_child = AtomicBool::new(false);
        Threads::Pool.for_each(parts, |(part, worker)| {
            has_child.fetch_or(self.solve(part, worker), Ordering::Relaxed);
        });
        has_child.into_inner()
    }

    fn solve_cluster(self, cluster: Group<'_>, team: &mut [Worker]) {
        if self.depth == MAX_DEPTH {
            return;
        }
        let shift = choose_shift(self.rows, cluster.values, self.width);
        let mut rows = std::mem::take(&mut team[0].children[self.depth]);
        factor_child(self.rows, shift, &mut rows);

        // The child's eigenvalues differ from the shifted ones by a few units in their last place.
        let error = VALUE_ERROR * shift.abs();
        let spectrum = -2.0 * self.width..2.0 * self.width;
        share(
            team,
            cluster.values,
            SHARING_GRAIN,
            |worker, offset, values| {
                let (first, last) = (values[0] - shift, values[values.len() - 1] - shift);
                let outer =
                    BRACKET_SLACKS.map(|slack| [first - slack * error, last + slack * error]);
                let inner = values
                    .iter()
                    .map(|x| [x - shift - error, x - shift + error]);
                worker.bisection.hint(inner.chain(outer).flatten());
                (worker.bisection).solve(&rows, spectrum.clone(), cluster.first + offset, values);
            },
        );

        let child = Node {
            rows: &rows,
            depth: self.depth + 1,
            ..self
        };
        child.solve(cluster, team);
        team[0].children[self.depth] = rows;
    }
}
