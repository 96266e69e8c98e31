//! The variables of a CBF file, or its constraints.

use crate::conic::{Cone, triangle_entry, triangle_size};

/// A cone of scalars.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Domain {
    Free,
    Zero,
    Nonnegative,
    Nonpositive,
    SecondOrder,
    Rotated,
}

impl Domain {
    pub(super) const ALL: [Domain; 6] = {
        use Domain::*;
        [Free, Zero, Nonnegative, Nonpositive, SecondOrder, Rotated]
    };

    pub(super) fn name(self) -> &'static str {
        match self {
            Domain::Free => "F",
            Domain::Zero => "L=",
            Domain::Nonnegative => "L+",
            Domain::Nonpositive => "L-",
            Domain::SecondOrder => "Q",
            Domain::Rotated => "QR",
        }
    }

    pub(super) fn dual(self) -> Self {
        match self {
            Domain::Free => Domain::Zero,
            Domain::Zero => Domain::Free,
            own_dual => own_dual,
        }
    }

    /// The cone that holds this many scalars, after they are multiplied by the sign.
    pub(super) fn cone(self, size: usize) -> Option<(Cone, f64)> {
        match self {
            Domain::Free => None,
            Domain::Zero => Some((Cone::Zero(size), 1.0)),
            Domain::Nonnegative => Some((Cone::Nonnegative(size), 1.0)),
            Domain::Nonpositive => Some((Cone::Nonnegative(size), -1.0)),
            Domain::SecondOrder => Some((Cone::SecondOrder(size), 1.0)),
            Domain::Rotated => Some((Cone::RotatedSecondOrder(size), 1.0)),
        }
    }
}

/// The two kinds of items in a space.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    Scalars,
    Matrices,
}

/// Scalars in cones, and then semidefinite matrices. An *index* counts the scalars, and goes on
/// through the lower triangle of each matrix.
#[derive(Clone, Debug)]
pub(super) struct Space {
    /// "variable" or "constraint".
    pub(super) noun: &'static str,
    pub(super) domains: Vec<(Domain, usize)>,
    pub(super) scalar_count: usize,
    pub(super) orders: Vec<usize>,
    /// The entries in the triangles before each matrix, and in all of them.
    starts: Vec<usize>,
}

impl Space {
    pub(super) fn new(noun: &'static str) -> Self {
        Space {
            noun,
            domains: Vec::new(),
            scalar_count: 0,
            orders: Vec::new(),
            starts: vec![0],
        }
    }

    pub(super) fn add_scalars(&mut self, domain: Domain, size: usize) {
        self.domains.push((domain, size));
        self.scalar_count += size;
    }

    pub(super) fn add_matrix(&mut self, order: usize) {
        self.starts
            .push(self.matrix_entries().saturating_add(triangle_size(order)));
        self.orders.push(order);
    }

    pub(super) fn matrix_entries(&self) -> usize {
        self.starts[self.orders.len()]
    }

    pub(super) fn len(&self) -> usize {
        self.scalar_count.saturating_add(self.matrix_entries())
    }

    pub(super) fn index(&self, matrix: usize, i: usize, j: usize) -> usize {
        self.scalar_count + self.starts[matrix] + Cone::triangle_row(i, j)
    }

    /// The matrix, the row and the column of an index, unless it is a scalar's.
    pub(super) fn entry(&self, index: usize) -> Option<[usize; 3]> {
        let place = index.checked_sub(self.scalar_count)?;
        let matrix = self.starts.partition_point(|&start| start <= place) - 1;
        let (i, j) = triangle_entry(place - self.starts[matrix]);
        Some([matrix, i, j])
    }

    /// How often an index counts in an inner product: twice off the diagonal of a matrix.
    pub(super) fn weight(&self, index: usize) -> f64 {
        match self.entry(index) {
            Some([_, i, j]) if i != j => 2.0,
            _ => 1.0,
        }
    }
}
