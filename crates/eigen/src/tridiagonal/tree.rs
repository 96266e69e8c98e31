//! The representation tree of MRRR (Dhillon and Parlett).
//!
//! An eigenvalue with large relative gaps gets its vector from a twisted factorisation. Each
//! cluster of the others gets a child representation, shifted close to it, in which its relative
//! gaps are larger. Only gaps between wanted eigenvalues matter: a vector that leans towards an
//! unwanted close neighbour still has a small residual.

use std::ops::Range;

use super::bisection::Bisection;
use super::representation::{Row, choose_shift, factor_child};
use super::twisted::{Batch, Twisted};

/// Each level gains several digits, so a cluster that is still whole here will never part.
const MAX_DEPTH: usize = 8;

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
    least_gap: f64,
    depth: usize,
}

impl<'a> Node<'a> {
    pub(super) fn root(rows: &'a [Row], width: f64) -> Self {
        // Vectors lose ε / gap of their orthogonality, which this keeps to a multiple of nε.
        let least_gap = (0.25 / rows.len() as f64).clamp(1e-5, 1e-2);
        Self {
            rows,
            width,
            least_gap,
            depth: 0,
        }
    }

    /// Computes the vectors, and tells whether a child was needed. Only then can they be wrong,
    /// or left zero.
    pub(super) fn solve(self, mut group: Group<'_>, team: &mut [Worker]) -> bool {
        if let Some(cut) = self.fair_cut(group.values, team.len()) {
            let (left, right) = group.split_at(cut);
            let (left_team, right_team) = team.split_at_mut(team.len() / 2);
            let (left, right) = rayon::join(
                || self.solve(left, left_team),
                || self.solve(right, right_team),
            );
            return left || right;
        }

        team[0].twisted.reserve(self.rows.len());
        let (count, stride) = (group.values.len(), group.stride);
        let (mut batch, mut has_child, mut start) = (Batch::default(), false, 0);
        while start < count {
            let end = (start + 1..count).find(|&i| self.is_gap(group.values, i));
            let end = end.unwrap_or(count);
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

    /// Whether eigenvalue i is well apart from the one before it.
    fn is_gap(self, values: &[f64], i: usize) -> bool {
        values[i] - values[i - 1] > self.least_gap * values[i].abs().max(values[i - 1].abs())
    }

    /// A gap that gives both halves of a team a similar share.
    fn fair_cut(self, values: &[f64], team_size: usize) -> Option<usize> {
        /// Fewer eigenvalues leave SIMD lanes empty.
        const LEAST_SHARED: usize = 16;
        if team_size == 1 || values.len() < LEAST_SHARED {
            return None;
        }
        let ideal = values.len() * (team_size / 2) / team_size;
        let mut nearby =
            (0..ideal * 3 / 4).flat_map(|distance| [ideal - distance, ideal + distance]);
        nearby.find(|&i| self.is_gap(values, i))
    }

    fn solve_cluster(self, cluster: Group<'_>, team: &mut [Worker]) {
        if self.depth == MAX_DEPTH {
            return;
        }
        let shift = choose_shift(self.rows, cluster.values, self.width);
        let mut rows = std::mem::take(&mut team[0].children[self.depth]);
        factor_child(self.rows, shift, &mut rows);

        // The child's eigenvalues differ from the shifted ones by a few units in their last place.
        let error = 4.0 * f64::EPSILON * shift.abs();
        let last = cluster.values[cluster.values.len() - 1] - shift;
        let first = cluster.values[0] - shift;
        let outer = [4.0, 64.0, 1e4].map(|slack| [first - slack * error, last + slack * error]);
        let inner = (cluster.values.iter()).flat_map(|x| [x - shift - error, x - shift + error]);
        let bisection = &mut team[0].bisection;
        bisection.hint(inner.chain(outer.into_iter().flatten()));
        let spectrum = -2.0 * self.width..2.0 * self.width;
        bisection.solve(&rows, spectrum, cluster.first, cluster.values);

        let child = Node {
            rows: &rows,
            depth: self.depth + 1,
            ..self
        };
        child.solve(cluster, team);
        team[0].children[self.depth] = rows;
    }
}
