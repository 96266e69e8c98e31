//! The problem data: b, and the block-diagonal symmetric matrices C and A_1, ..., A_m.

mod block;
mod builder;
mod factors;
mod fill;
mod pattern;
mod sizes;
mod vector_cones;

pub(crate) use block::{BlockData, CANCELLED, Nonzero, sum_unless_cancelled};
pub use builder::{ProblemBuilder, ProblemError};
pub(crate) use factors::{Squares, restrict, support};
pub(crate) use fill::FactorCost;
pub(crate) use pattern::{Pattern, Places, components};
pub(crate) use sizes::Sizes;
pub(crate) use vector_cones::{ONLY_SEMIDEFINITE, VectorCones, VectorKind, rotated};

/// The kind and order of one diagonal block of X and Z.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Block {
    /// A symmetric matrix of this order, which must be positive semidefinite.
    Dense(usize),
    /// This many scalars, which must not be negative: a linear-programming block.
    Diagonal(usize),
    /// Only the problem inside a conic model has these, and no program sees that problem.
    #[doc(hidden)]
    Vector(VectorCones),
}

impl Block {
    /// The number of rows.
    pub fn order(self) -> usize {
        match self {
            Block::Dense(order) | Block::Diagonal(order) => order,
            Block::Vector(cones) => cones.order(),
        }
    }

    /// Whether only the diagonal may hold entries.
    // The crate itself matches on the kind instead, so that a new cone cannot pass for an old one.
    pub fn is_diagonal(self) -> bool {
        matches!(self, Block::Diagonal(_) | Block::Vector(_))
    }

    /// Whether X and the data may have a nonzero at this place.
    pub(crate) fn has_entry(self, row: usize, col: usize) -> bool {
        match self {
            Block::Dense(order) => row.max(col) < order,
            Block::Diagonal(_) | Block::Vector(_) => row == col && row < self.order(),
        }
    }

    /// Its cones, unless it is a semidefinite or a nonnegative block.
    pub(crate) fn vector_cones(self) -> Option<VectorCones> {
        match self {
            Block::Dense(_) | Block::Diagonal(_) => None,
            Block::Vector(cones) => Some(cones),
        }
    }

    /// Whether X is free in it, so that its rows of Z are equalities.
    pub(crate) fn is_free(self) -> bool {
        self.vector_cones()
            .is_some_and(|cones| cones.kind == VectorKind::Free)
    }
}

/// One nonzero in the upper triangle of a block-diagonal matrix. Indices start at 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Entry {
    /// The block that holds the entry.
    pub block: usize,
    /// The row within the block; at most `col`.
    pub row: usize,
    /// The column within the block.
    pub col: usize,
    /// The value at (row, col) and at (col, row).
    pub value: f64,
}

/// A semidefinite program and its dual:
///
/// ```text
/// primal  max tr(CX)  subject to  tr(A_i X) = b_i,  X positive semidefinite
/// dual    min b'y     subject to  Z = sum y_i A_i - C positive semidefinite
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub(crate) b: Vec<f64>,
    pub(crate) data: Vec<BlockData>,
}

impl Problem {
    /// Starts a problem with no blocks and no constraints.
    pub fn builder() -> ProblemBuilder {
        ProblemBuilder::default()
    }

    /// The number m of constraints, which is the length of y.
    pub fn constraint_count(&self) -> usize {
        self.b.len()
    }

    /// The right-hand side b.
    pub fn rhs(&self) -> &[f64] {
        &self.b
    }

    /// The blocks of X and Z.
    pub fn blocks(&self) -> impl ExactSizeIterator<Item = Block> {
        self.data.iter().map(|block| block.shape)
    }

    /// The order n of X and Z: the sum over the blocks.
    pub fn order(&self) -> usize {
        self.blocks().map(Block::order).sum()
    }

    /// The number of nonzeros in the upper triangles of C and all A_i.
    pub fn nonzero_count(&self) -> usize {
        self.data.iter().map(|block| block.nonzeros().len()).sum()
    }

    /// The nonzeros of C, by block, row and column.
    pub fn objective_entries(&self) -> impl Iterator<Item = Entry> {
        let blocks = self.data.iter().enumerate();
        blocks.flat_map(|(index, block)| block.objective().iter().map(move |e| e.in_block(index)))
    }

    /// The nonzeros of all A_i, each with its i, by block, i, row and column.
    pub fn constraint_entries(&self) -> impl Iterator<Item = (usize, Entry)> {
        self.data.iter().enumerate().flat_map(|(index, block)| {
            let matrices = block.constraints();
            matrices.flat_map(move |(i, a)| a.iter().map(move |e| (i, e.in_block(index))))
        })
    }

    /// The degree of the barrier: on the central path tr(XZ) is this many times mu.
    pub(crate) fn degree(&self) -> usize {
        let degree = |block: Block| match block {
            Block::Dense(order) | Block::Diagonal(order) => order,
            Block::Vector(_) if block.is_free() => 0,
            Block::Vector(cones) => cones.count,
        };
        self.blocks().map(degree).sum()
    }

    /// The blocks in which X is free, each with its index.
    pub(crate) fn free_blocks(&self) -> impl Iterator<Item = (usize, &BlockData)> + Clone {
        let blocks = self.data.iter().enumerate();
        blocks.filter(|(_, data)| data.shape.is_free())
    }

    /// Whether it has blocks that are neither semidefinite nor nonnegative.
    pub(crate) fn has_vector_cones(&self) -> bool {
        self.blocks().any(|block| block.vector_cones().is_some())
    }

    /// 1 + max |b_i|, which scales the primal DIMACS errors.
    pub(crate) fn rhs_scale(&self) -> f64 {
        1.0 + eigencut_linalg::max_abs(&self.b)
    }

    /// 1 + max |C_ij|, which scales the dual DIMACS errors.
    pub(crate) fn objective_scale(&self) -> f64 {
        1.0 + self
            .objective_entries()
            .fold(0.0, |most: f64, e| most.max(e.value.abs()))
    }

    /// The number of nonzeros of each A_i.
    pub(crate) fn constraint_lengths(&self) -> Vec<usize> {
        let mut lengths = vec![0; self.b.len()];
        for (i, range) in self.data.iter().flat_map(BlockData::ranges) {
            lengths[i] += range.len();
        }
        lengths
    }

    /// The Frobenius norm of each A_i.
    pub(crate) fn constraint_norms(&self) -> Vec<f64> {
        let mut squares = vec![0.0; self.b.len()];
        for (i, a) in self.data.iter().flat_map(BlockData::constraints) {
            squares[i] += Nonzero::squared_norm(a);
        }
        squares.into_iter().map(f64::sqrt).collect()
    }
}
