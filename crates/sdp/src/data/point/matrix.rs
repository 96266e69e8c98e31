//! The primal matrix X, in no more storage than its structure needs.

use eigencut_linalg::Mat;

use super::SymmetricBlock;
use crate::data::{Entry, Nonzero, Pattern, Short, components};

/// A matrix that lies on some rows of a block, in any order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Part {
    pub(crate) rows: Short<u32>,
    pub(crate) matrix: SymmetricBlock,
}

/// A part, and an index in it.
type Place = Option<(u32, u32)>;

/// One block of X: parts on disjoint sets of rows, and zero elsewhere.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct PrimalBlock {
    pub(crate) parts: Vec<Part>,
    order: usize,
    /// The part that covers each row, and the row's index in it. Missing if one part has all rows
    /// in their order.
    places: Option<Box<[Place]>>,
}

impl PrimalBlock {
    pub(crate) fn new(order: usize, mut parts: Vec<Part>) -> Self {
        parts.shrink_to_fit();
        let is_whole =
            matches!(&parts[..], [part] if part.rows.iter().copied().eq(0..order as u32));
        let places = (!is_whole).then(|| {
            let mut places = vec![None; order];
            for (index, part) in parts.iter().enumerate() {
                for (local, &row) in part.rows.iter().enumerate() {
                    places[row as usize] = Some((index as u32, local as u32));
                }
            }
            places.into()
        });
        PrimalBlock {
            parts,
            order,
            places,
        }
    }

    #[inline]
    fn place(&self, row: usize) -> Place {
        assert!(
            row < self.order,
            "a block of order {} has no row {row}",
            self.order
        );
        self.places
            .as_ref()
            .map_or(Some((0, row as u32)), |places| places[row])
    }

    /// The matrix with these entries: one dense part for each component of their pattern.
    pub(crate) fn from_nonzeros(order: usize, entries: &[Nonzero]) -> Self {
        let (joined, alone) = components(order, entries.iter().map(Nonzero::at));
        let dense = |rows: Vec<u32>| Part {
            matrix: SymmetricBlock::Dense(Mat::zeros(rows.len(), rows.len())),
            rows: rows.into(),
        };
        let mut parts: Vec<Part> = joined.into_iter().map(dense).collect();
        if !alone.is_empty() {
            parts.push(Part {
                matrix: SymmetricBlock::diagonal(vec![0.0; alone.len()]),
                rows: alone.into(),
            });
        }
        let mut block = PrimalBlock::new(order, parts);
        entries
            .iter()
            .for_each(|e| block.add(e.at().0, e.at().1, e.value));
        block
    }

    pub(crate) fn order(&self) -> usize {
        self.order
    }

    pub(crate) fn get(&self, i: usize, j: usize) -> f64 {
        match (self.place(i), self.place(j)) {
            (Some((part, i)), Some((other, j))) if part == other => {
                self.parts[part as usize].matrix.get(i as usize, j as usize)
            }
            _ => 0.0,
        }
    }

    /// Adds to the entry at (i, j) and (j, i), if it is stored as a number of its own.
    pub(crate) fn add(&mut self, i: usize, j: usize, value: f64) {
        if let (Some((part, i)), Some((other, j))) = (self.place(i), self.place(j))
            && part == other
        {
            let (i, j) = (i as usize, j as usize);
            match &mut self.parts[part as usize].matrix {
                SymmetricBlock::Dense(matrix) => {
                    matrix[(i, j)] += value;
                    matrix[(j, i)] = matrix[(i, j)];
                }
                SymmetricBlock::Terms { diagonal, .. } if i == j => diagonal[i] += value,
                SymmetricBlock::Terms { .. } => (),
            }
        }
    }

    /// The diagonal, which is the whole of a block that holds a vector.
    pub(crate) fn diagonal(&self) -> Vec<f64> {
        (0..self.order).map(|row| self.get(row, row)).collect()
    }

    /// The block that holds this vector.
    pub(crate) fn of_vector(vector: Vec<f64>) -> Self {
        SymmetricBlock::diagonal(vector).into()
    }

    /// The entries at the positions of a pattern.
    pub(crate) fn sample(&self, pattern: &Pattern) -> Vec<f64> {
        let mut values = Vec::with_capacity(pattern.len());
        pattern
            .positions()
            .for_each(|(row, col)| values.push(self.get(row, col)));
        values
    }

    pub(crate) fn to_dense(&self) -> Mat {
        let mut square = Mat::zeros(self.order(), self.order());
        for Part { rows, matrix } in &self.parts {
            let matrix = matrix.to_dense();
            for (j, &col) in rows.iter().enumerate() {
                let column = square.col_mut(col as usize);
                rows.iter()
                    .zip(matrix.col(j))
                    .for_each(|(&row, &value)| column[row as usize] = value);
            }
        }
        square
    }

    /// The columns from `row` on in which that row may have a nonzero, ascending.
    fn columns_from(&self, row: usize) -> Vec<usize> {
        let Some((part, _)) = self.place(row) else {
            return Vec::new();
        };
        let part = &self.parts[part as usize];
        if part.matrix.has_no_terms() {
            return vec![row];
        }
        let mut columns: Vec<_> = part
            .rows
            .iter()
            .map(|&j| j as usize)
            .filter(|&j| j >= row)
            .collect();
        columns.sort_unstable();
        columns
    }
}

impl From<SymmetricBlock> for PrimalBlock {
    fn from(matrix: SymmetricBlock) -> Self {
        let order = matrix.order();
        PrimalBlock::new(
            order,
            vec![Part {
                rows: (0..order as u32).collect(),
                matrix,
            }],
        )
    }
}

/// The block-diagonal primal matrix X. Indices start at 0.
///
/// A method that builds X from rank-one terms keeps it in that form, so that a large X costs
/// memory only when [`to_dense`](Self::to_dense) asks for it.
#[derive(Clone, Debug, PartialEq)]
pub struct PrimalMatrix {
    pub(crate) blocks: Vec<PrimalBlock>,
}

impl PrimalMatrix {
    /// X from one matrix for each block.
    pub(crate) fn from_blocks(matrices: impl IntoIterator<Item = SymmetricBlock>) -> Self {
        PrimalMatrix {
            blocks: matrices.into_iter().map(PrimalBlock::from).collect(),
        }
    }

    /// The order of each block.
    pub fn block_orders(&self) -> impl ExactSizeIterator<Item = usize> {
        self.blocks.iter().map(PrimalBlock::order)
    }

    /// One entry, from either triangle.
    ///
    /// # Panics
    ///
    /// If an index is out of range.
    pub fn get(&self, block: usize, row: usize, col: usize) -> f64 {
        self.blocks[block].get(row, col)
    }

    /// One block as a full square, column by column.
    ///
    /// # Panics
    ///
    /// If there is no such block.
    pub fn to_dense(&self, block: usize) -> Vec<f64> {
        self.blocks[block].to_dense().as_slice().to_vec()
    }

    /// The nonzeros of the upper triangle, by block, row and column, computed as they are read.
    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        let entries = self.blocks.iter().enumerate().flat_map(|(index, block)| {
            (0..block.order()).flat_map(move |row| {
                let columns = block.columns_from(row).into_iter();
                columns.map(move |col| Entry {
                    block: index,
                    row,
                    col,
                    value: block.get(col, row),
                })
            })
        });
        entries.filter(|entry| entry.value != 0.0)
    }

    pub(crate) fn matrices(&self) -> impl Iterator<Item = &SymmetricBlock> {
        self.blocks
            .iter()
            .flat_map(|block| &block.parts)
            .map(|part| &part.matrix)
    }

    /// Multiplies X by a number.
    pub(crate) fn scale(&mut self, by: f64) {
        for part in self.blocks.iter_mut().flat_map(|block| &mut block.parts) {
            part.matrix.scale(by);
        }
    }
}
