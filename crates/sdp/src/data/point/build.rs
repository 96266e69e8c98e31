//! Builds points from a caller's own numbers.

use std::sync::Arc;

use eigencut_linalg::{MatRef, Threads, symmetrize};

use super::{Point, PrimalBlock, PrimalMatrix, SymmetricBlock};
use crate::data::{Block, Nonzero, Problem};

/// Why numbers do not make a point. Indices start at 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum PointError {
    /// A number is NaN or infinite.
    #[error("{0} holds a number that is not finite")]
    NotFinite(&'static str),
    /// An entry lies outside the problem's blocks, or off the diagonal of a diagonal block.
    #[error("the problem has no entry ({row}, {col}) in a block {block}")]
    #[non_exhaustive]
    NoSuchEntry {
        /// The block.
        block: usize,
        /// The entry's row.
        row: usize,
        /// The entry's column.
        col: usize,
    },
    /// There are more or fewer blocks than the problem has.
    #[error("{found} blocks are given, and the problem has {expected}")]
    #[non_exhaustive]
    BlockCount {
        /// The problem's blocks.
        expected: usize,
        /// Those given.
        found: usize,
    },
    /// A block has more or fewer numbers than its shape takes.
    #[error("block {block} is given {found} numbers, and it takes {expected}")]
    #[non_exhaustive]
    BlockSize {
        /// The block.
        block: usize,
        /// The numbers that it takes.
        expected: usize,
        /// Those given.
        found: usize,
    },
}

impl PrimalMatrix {
    /// The X of `problem` with these entries, each (block, row, column, value). An entry stands in
    /// both triangles, and entries for the same place add up.
    ///
    /// # Errors
    ///
    /// An entry is out of place, or not finite.
    pub fn from_entries(
        problem: &Problem,
        entries: impl IntoIterator<Item = (usize, usize, usize, f64)>,
    ) -> Result<Self, PointError> {
        let blocks = problem.blocks().zip(by_block(problem, entries, "X")?);
        let blocks =
            blocks.map(|(shape, entries)| PrimalBlock::from_nonzeros(shape.order(), &entries));
        Ok(PrimalMatrix {
            blocks: blocks.collect(),
        })
    }

    /// The X of `problem` with these numbers in each block: the full square of a matrix block,
    /// whose two triangles are averaged, and the diagonal of a diagonal block.
    ///
    /// # Errors
    ///
    /// The sizes are not the problem's, or a number is not finite.
    pub fn from_dense(problem: &Problem, blocks: &[impl AsRef<[f64]>]) -> Result<Self, PointError> {
        let (expected, found) = (problem.data.len(), blocks.len());
        if expected != found {
            return Err(PointError::BlockCount { expected, found });
        }
        let mut matrices = Vec::with_capacity(found);
        for (block, (shape, numbers)) in problem.blocks().zip(blocks).enumerate() {
            let numbers = numbers.as_ref();
            let require_size = |expected: usize| match numbers.len() {
                found if found == expected => Ok(()),
                found => Err(PointError::BlockSize {
                    block,
                    expected,
                    found,
                }),
            };
            matrices.push(match shape {
                Block::Dense(order) => {
                    require_size(order.saturating_mul(order))?;
                    let mut square = MatRef::from_slice(numbers, order, order).to_mat();
                    symmetrize(square.as_mut(), Threads::Single);
                    SymmetricBlock::Dense(square)
                }
                Block::Diagonal(_) | Block::Vector(_) => {
                    let order = shape.order();
                    require_size(order)?;
                    SymmetricBlock::diagonal(numbers.to_vec())
                }
            });
        }
        match matrices.iter().all(SymmetricBlock::is_finite) {
            true => Ok(PrimalMatrix::from_blocks(matrices)),
            false => Err(PointError::NotFinite("X")),
        }
    }
}

impl Point {
    /// The same point with this X. `Point::default()` has neither side.
    ///
    /// ```
    /// use eigencut_sdp::{Block, Point, PrimalMatrix, Problem, Status, check};
    ///
    /// // The most of 2 X_01 with tr X = 2.
    /// let mut builder = Problem::builder();
    /// builder.add_block(Block::Dense(2));
    /// builder.add_constraints([2.0]);
    /// builder.constraint_entries([(0, 0, 0, 0, 1.0), (0, 0, 1, 1, 1.0)]);
    /// builder.objective_entries([(0, 0, 1, 1.0)]);
    /// let problem = builder.build()?;
    ///
    /// let x = PrimalMatrix::from_dense(&problem, &[[1.0; 4]])?;
    /// let point = Point::default().with_x(x).with_y([1.0])?;
    /// assert_eq!(check(&problem, &point, 1e-9)?.status, Status::Optimal);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn with_x(self, x: PrimalMatrix) -> Self {
        Point {
            x: Some(Arc::new(x)),
            ..self
        }
    }

    /// The same point with this y, and with Z = A'(y) - C.
    ///
    /// # Errors
    ///
    /// An entry is not finite.
    pub fn with_y(self, y: impl Into<Vec<f64>>) -> Result<Self, PointError> {
        let y: Vec<f64> = y.into();
        if !y.iter().all(|value| value.is_finite()) {
            return Err(PointError::NotFinite("y"));
        }
        Ok(Point {
            y: Some(y),
            z: None,
            ..self
        })
    }

    /// The same point with a Z of its own, whose distance from A'(y) - C is the third DIMACS error.
    /// The entries are given as for [`PrimalMatrix::from_entries`].
    ///
    /// # Errors
    ///
    /// An entry is out of place, or not finite.
    pub fn with_z(
        self,
        problem: &Problem,
        entries: impl IntoIterator<Item = (usize, usize, usize, f64)>,
    ) -> Result<Self, PointError> {
        Ok(Point {
            z: Some(by_block(problem, entries, "Z")?),
            ..self
        })
    }
}

/// The compressed entries of each block of the matrix with this `name`.
fn by_block(
    problem: &Problem,
    entries: impl IntoIterator<Item = (usize, usize, usize, f64)>,
    name: &'static str,
) -> Result<Vec<Vec<Nonzero>>, PointError> {
    let mut blocks = vec![Vec::new(); problem.data.len()];
    for (block, row, col, value) in entries {
        if !problem
            .data
            .get(block)
            .is_some_and(|data| data.shape.has_entry(row, col))
        {
            return Err(PointError::NoSuchEntry { block, row, col });
        }
        blocks[block].push(Nonzero::new(row, col, value));
    }
    blocks.iter_mut().for_each(Nonzero::compress);
    match blocks.iter().flatten().all(|entry| entry.value.is_finite()) {
        true => Ok(blocks),
        false => Err(PointError::NotFinite(name)),
    }
}
