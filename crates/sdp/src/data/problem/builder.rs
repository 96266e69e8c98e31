//! Builds a [`Problem`] entry by entry, and checks it.

use std::ops::Range;

use super::{Block, BlockData, Nonzero, Problem};

/// Indices are stored in 32 bits.
const MAX_INDICES: usize = u32::MAX as usize - 1;

/// Why a [`ProblemBuilder`] refused its data. Indices start at 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ProblemError {
    /// An entry or an edit names a constraint that was not added.
    #[error("there is no constraint {0}")]
    NoSuchConstraint(usize),
    /// An entry names a block that was not added.
    #[error("there is no block {0}")]
    NoSuchBlock(usize),
    /// An entry lies outside its block, or off the diagonal of a diagonal block.
    #[error("block {block} has no entry ({row}, {col})")]
    #[non_exhaustive]
    NoSuchEntry {
        /// The block.
        block: usize,
        /// The entry's row.
        row: usize,
        /// The entry's column.
        col: usize,
    },
    /// An entry is NaN or infinite.
    #[error("entry ({row}, {col}) of block {block} is not a finite number")]
    #[non_exhaustive]
    EntryNotFinite {
        /// The block.
        block: usize,
        /// The entry's row.
        row: usize,
        /// The entry's column.
        col: usize,
    },
    /// A right-hand side is NaN or infinite.
    #[error("the right-hand side of constraint {0} is not a finite number")]
    RhsNotFinite(usize),
    /// A block has order 0.
    #[error("block {0} has no rows")]
    EmptyBlock(usize),
    /// The rows, constraints or entries cannot be numbered in 32 bits.
    #[error("the problem has more than {MAX_INDICES} rows, constraints or entries")]
    TooLarge,
}

/// Collects the data of a [`Problem`]. Indices start at 0.
///
/// An entry stands at both (row, col) and (col, row), so give only one of the two. Entries given
/// for the same place add up. The first mistake is reported by [`build`](Self::build).
#[derive(Clone, Debug, Default)]
pub struct ProblemBuilder {
    b: Vec<f64>,
    /// The entries of each block, each with its matrix: 0 for C, i + 1 for A_i.
    blocks: Vec<(Block, Vec<(u32, Nonzero)>)>,
    mistake: Option<ProblemError>,
}

impl ProblemBuilder {
    /// Appends a block to X and Z, and returns its index.
    pub fn add_block(&mut self, block: Block) -> usize {
        self.blocks.push((block, Vec::new()));
        self.blocks.len() - 1
    }

    /// Appends the constraint tr(A_i X) = `rhs`, with A_i = 0 so far, and returns i.
    pub fn add_constraint(&mut self, rhs: f64) -> usize {
        self.b.push(rhs);
        self.b.len() - 1
    }

    /// Adds `value` to an entry of C.
    pub fn objective_entry(
        &mut self,
        block: usize,
        row: usize,
        col: usize,
        value: f64,
    ) -> &mut Self {
        let outcome = self.push(0, block, row, col, value);
        self.note(outcome)
    }

    /// Adds `value` to an entry of A_`constraint`.
    pub fn constraint_entry(
        &mut self,
        constraint: usize,
        block: usize,
        row: usize,
        col: usize,
        value: f64,
    ) -> &mut Self {
        let outcome = self
            .find(constraint)
            .and_then(|matrix| self.push(matrix, block, row, col, value));
        self.note(outcome)
    }

    /// Appends a constraint for each right-hand side, and returns their indices.
    pub fn add_constraints(&mut self, rhs: impl IntoIterator<Item = f64>) -> Range<usize> {
        let first = self.b.len();
        self.b.extend(rhs);
        first..self.b.len()
    }

    /// Adds to the entries of C, each given as (block, row, column, value).
    pub fn objective_entries(
        &mut self,
        entries: impl IntoIterator<Item = (usize, usize, usize, f64)>,
    ) -> &mut Self {
        for (block, row, col, value) in entries {
            self.objective_entry(block, row, col, value);
        }
        self
    }

    /// Adds to the entries of the A_i, each given as (i, block, row, column, value), in any order.
    pub fn constraint_entries(
        &mut self,
        entries: impl IntoIterator<Item = (usize, usize, usize, usize, f64)>,
    ) -> &mut Self {
        for (constraint, block, row, col, value) in entries {
            self.constraint_entry(constraint, block, row, col, value);
        }
        self
    }

    /// Replaces b_`constraint`.
    pub fn set_rhs(&mut self, constraint: usize, rhs: f64) -> &mut Self {
        let outcome = self.find(constraint).map(|_| self.b[constraint] = rhs);
        self.note(outcome)
    }

    /// Sets C to zero.
    pub fn clear_objective(&mut self) -> &mut Self {
        for (_, entries) in &mut self.blocks {
            entries.retain(|&(matrix, _)| matrix != 0);
        }
        self
    }

    /// Removes a constraint. Those after it move down by one.
    pub fn remove_constraint(&mut self, constraint: usize) -> &mut Self {
        let outcome = self.find(constraint).map(|removed| {
            self.b.remove(constraint);
            for (_, entries) in &mut self.blocks {
                entries.retain(|&(matrix, _)| matrix != removed);
                for (matrix, _) in entries {
                    *matrix -= u32::from(*matrix > removed);
                }
            }
        });
        self.note(outcome)
    }

    /// Checks the data and returns the problem.
    ///
    /// # Errors
    ///
    /// The first index out of range, or a number that is not finite.
    pub fn build(self) -> Result<Problem, ProblemError> {
        if let Some(mistake) = self.mistake {
            return Err(mistake);
        }
        if let Some(constraint) = self.b.iter().position(|rhs| !rhs.is_finite()) {
            return Err(ProblemError::RhsNotFinite(constraint));
        }
        let places = self.blocks.iter().fold(0, |sum: usize, (shape, entries)| {
            sum.saturating_add(shape.order())
                .saturating_add(entries.len())
        });
        if places.max(self.b.len()) > MAX_INDICES {
            return Err(ProblemError::TooLarge);
        }
        let blocks = self.blocks.into_iter().enumerate();
        let data = blocks.map(|(index, (shape, entries))| assemble(index, shape, entries));
        Ok(Problem {
            b: self.b,
            data: data.collect::<Result<_, _>>()?,
        })
    }

    fn find(&self, constraint: usize) -> Result<u32, ProblemError> {
        if constraint < self.b.len() {
            Ok((constraint + 1) as u32)
        } else {
            Err(ProblemError::NoSuchConstraint(constraint))
        }
    }

    fn push(
        &mut self,
        matrix: u32,
        block: usize,
        row: usize,
        col: usize,
        value: f64,
    ) -> Result<(), ProblemError> {
        let (shape, entries) = self
            .blocks
            .get_mut(block)
            .ok_or(ProblemError::NoSuchBlock(block))?;
        if !shape.has_entry(row, col) {
            return Err(ProblemError::NoSuchEntry { block, row, col });
        }
        entries.push((matrix, Nonzero::new(row, col, value)));
        Ok(())
    }

    fn note(&mut self, outcome: Result<(), ProblemError>) -> &mut Self {
        if let Err(mistake) = outcome {
            self.mistake.get_or_insert(mistake);
        }
        self
    }
}

fn assemble(
    block: usize,
    shape: Block,
    mut entries: Vec<(u32, Nonzero)>,
) -> Result<BlockData, ProblemError> {
    if shape.order() == 0 {
        return Err(ProblemError::EmptyBlock(block));
    }
    entries.sort_by_key(|&(matrix, _)| matrix);
    let mut data = BlockData::new(shape, []);
    let mut matrix = Vec::new();
    for group in entries.chunk_by(|a, b| a.0 == b.0) {
        matrix.extend(group.iter().map(|&(_, entry)| entry));
        Nonzero::compress(&mut matrix);
        if let Some(entry) = matrix.iter().find(|entry| !entry.value.is_finite()) {
            let (col, row) = entry.at();
            return Err(ProblemError::EntryNotFinite { block, row, col });
        }
        match group[0].0 {
            0 => data = BlockData::new(shape, matrix.drain(..)),
            number => data.push(number as usize - 1, matrix.drain(..)),
        }
    }
    Ok(data)
}

impl Problem {
    /// A builder that holds this problem, for making a changed copy.
    pub fn to_builder(&self) -> ProblemBuilder {
        let blocks = self.data.iter().map(|block| {
            let constraints = block.constraints().map(|(i, a)| (i as u32 + 1, a));
            let matrices = [(0, block.objective())].into_iter().chain(constraints);
            let entries = matrices.flat_map(|(matrix, a)| a.iter().map(move |&e| (matrix, e)));
            (block.shape, entries.collect())
        });
        ProblemBuilder {
            b: self.b.clone(),
            blocks: blocks.collect(),
            mistake: None,
        }
    }
}
