//! All cones of a problem, with their scaled coordinates end to end.

use std::ops::Range;

use eigencut_linalg::{Mat, Threads};

use super::scaled::{Kind, Scaled};
use crate::base::{Flow, Poll};
use crate::data::{Block, Nonzero, Problem, SymmetricBlock};
use crate::numerics::packed;

pub(super) struct Cones<'a> {
    problem: &'a Problem,
    /// Each cone with its coordinates.
    pub(super) all: Vec<(Scaled, Range<usize>)>,
    /// The first cone of each block.
    firsts: Vec<usize>,
    /// For each constraint, the blocks that it has entries in, with those entries.
    constraints: Vec<Vec<(usize, &'a [Nonzero])>>,
}

/// The kind and the order of a block's cones.
pub(super) fn kind_of(shape: Block) -> (Kind, usize) {
    match shape {
        Block::Dense(order) => (Kind::Matrix, order),
        Block::Diagonal(_) => (Kind::Scalar, 1),
        Block::Vector(cones) => (Kind::SecondOrder, cones.size),
    }
}

impl<'a> Cones<'a> {
    /// X and Z are these multiples of the identity. The problem has no free entries.
    pub(super) fn new(problem: &'a Problem, sizes: [f64; 2]) -> Self {
        let (mut all, mut firsts, mut len) = (Vec::new(), Vec::new(), 0);
        let mut constraints = vec![Vec::new(); problem.b.len()];
        for (block, data) in problem.data.iter().enumerate() {
            let (kind, order) = kind_of(data.shape);
            firsts.push(all.len());
            let spans = packed::cones(data.shape, len).filter(|span| !span.is_empty());
            all.extend(spans.map(|span| (Scaled::new(kind, order, sizes), span)));
            len += packed::dimension(data.shape);
            (data.constraints()).for_each(|(i, entries)| constraints[i].push((block, entries)));
        }
        Cones {
            problem,
            all,
            firsts,
            constraints,
        }
    }

    /// The number of coordinates.
    pub(super) fn len(&self) -> usize {
        self.all.last().map_or(0, |cone| cone.1.end)
    }

    /// λ.
    pub(super) fn point(&self) -> Vec<f64> {
        let mut point = vec![0.0; self.len()];
        (self.all.iter()).for_each(|(cone, span)| cone.point(&mut point[span.clone()]));
        point
    }

    /// Writes the scaled form of a block of the dual space to its place in `image`, which was zero.
    pub(super) fn scale(&self, block: usize, entries: &[Nonzero], image: &mut [f64]) {
        let (cones, (kind, order)) = (
            &self.all[self.firsts[block]..],
            kind_of(self.problem.data[block].shape),
        );
        if kind == Kind::Matrix && !entries.is_empty() {
            return cones[0]
                .0
                .congruence(entries, &mut image[cones[0].1.clone()]);
        }
        for entry in entries {
            let (cone, span) = &cones[entry.row as usize / order];
            cone.add_row(
                entry.row as usize % order,
                entry.value,
                &mut image[span.clone()],
            );
        }
    }

    /// Sets the columns of `matrix`, which were zero, to the scaled forms of these constraints.
    pub(super) fn scale_constraints(
        &self,
        members: &[usize],
        matrix: &mut Mat,
        poll: Poll<'_>,
    ) -> Flow {
        let rows = matrix.rows();
        let columns = matrix.as_mut_slice().chunks_mut(rows).zip(members);
        Threads::Pool.for_each(columns, |(column, &i)| {
            for &(block, entries) in self.constraints[i].iter().take_while(|_| poll().is_ok()) {
                self.scale(block, entries, column);
            }
        });
        poll()
    }

    /// X.
    pub(super) fn x(&self) -> Vec<SymmetricBlock> {
        let block = |(shape, &first): (Block, &usize)| match kind_of(shape) {
            (Kind::Matrix, 1..) => SymmetricBlock::Dense(self.all[first].0.matrix()),
            (Kind::Matrix | Kind::Scalar | Kind::SecondOrder, _) => {
                let entries = self.all[first..].iter().flat_map(|cone| cone.0.vector());
                SymmetricBlock::diagonal(entries.take(shape.order()).collect())
            }
        };
        self.problem.blocks().zip(&self.firsts).map(block).collect()
    }
}
