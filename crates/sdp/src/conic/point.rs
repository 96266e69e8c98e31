//! Points (x, s, z) of a model.

use std::ops::Range;
use std::sync::Arc;

use super::builder::{merge, require_finite, require_length};
use super::{DataError, Model};
use crate::base::{SolveError, memory};
use crate::data::{self, Block, Nonzero, PrimalBlock, PrimalMatrix, SymmetricBlock, components};

/// The variables x with their slacks s, and the dual vector z. Either side may be missing.
///
/// s and z are formed only when they are asked for, since a semidefinite cone of order n has
/// n(n + 1)/2 rows however sparse it is.
#[derive(Clone, Debug, PartialEq)]
pub struct Point {
    model: Model,
    /// Its y is x, and its X is z.
    inner: data::Point,
    is_certificate: bool,
}

impl Point {
    /// A point of `model` with neither side.
    pub fn new(model: &Model) -> Self {
        Self::of_problem(model, data::Point::default())
    }

    pub(super) fn of_problem(model: &Model, inner: data::Point) -> Self {
        Point {
            model: model.clone(),
            inner: data::Point { z: None, ..inner },
            is_certificate: false,
        }
    }

    /// The same point with this x.
    ///
    /// # Errors
    ///
    /// The length is not the model's, or an entry is not finite.
    pub fn with_x(mut self, x: impl Into<Vec<f64>>) -> Result<Self, DataError> {
        let x: Vec<f64> = x.into();
        require_length("x", self.model.variable_count(), x.len())?;
        require_finite("x", &x)?;
        self.inner.y = Some(x);
        Ok(self)
    }

    /// The same point with this z.
    ///
    /// # Errors
    ///
    /// The length is not the model's, or as for [`with_z_entries`](Self::with_z_entries).
    pub fn with_z(self, z: &[f64]) -> Result<Self, DataError> {
        require_length("z", self.model.row_count(), z.len())?;
        self.with_z_entries(z.iter().copied().enumerate())
    }

    /// The same point with the z that has these entries, each (row, value). Entries for the same row
    /// add up, and those for a dropped row are ignored.
    ///
    /// # Errors
    ///
    /// An entry is out of place or not finite, or the matrices would not fit in memory.
    pub fn with_z_entries(
        mut self,
        entries: impl IntoIterator<Item = (usize, f64)>,
    ) -> Result<Self, DataError> {
        let mut entries: Vec<_> = entries.into_iter().filter(|entry| entry.1 != 0.0).collect();
        merge(&mut entries);
        let rows = &self.model.0.rows;
        let mut blocks = vec![Vec::new(); rows.blocks().len()];
        for (row, value) in entries {
            if row >= rows.row_count() {
                return Err(DataError::NoSuchRow(row));
            } else if !value.is_finite() {
                return Err(DataError::NotFinite(format!("entry {row} of z")));
            } else if let Some((block, i, j)) = rows.entry(row) {
                blocks[block].push(Nonzero::new(i, j, value / multiplicity(i, j)));
            }
        }
        self.inner.x = Some(Arc::new(assemble(rows.blocks(), blocks)?));
        Ok(self)
    }

    /// Marks it as a direction, and not a place.
    pub(crate) fn certificate_if(self, is_certificate: bool) -> Self {
        Point {
            is_certificate,
            ..self
        }
    }

    pub(crate) fn is_certificate(&self) -> bool {
        self.is_certificate
    }

    /// The variables.
    pub fn x(&self) -> Option<&[f64]> {
        self.inner.y()
    }

    /// The slacks b - Ax, or -Ax if x is a certificate. There are none without x.
    pub fn s(&self) -> Option<Vec<f64>> {
        self.s_in(0..self.model.row_count())
    }

    /// Some rows of [`s`](Self::s), such as those of one cone. Each call passes over all of A.
    ///
    /// # Panics
    ///
    /// If the model has no such rows.
    pub fn s_in(&self, rows: Range<usize>) -> Option<Vec<f64>> {
        self.require_rows(&rows);
        let (x, mut s) = (self.x()?, vec![0.0; rows.len()]);
        let b = self.model.rhs_entries().filter(|_| !self.is_certificate);
        let products = self
            .model
            .matrix_entries()
            .map(|(row, col, a)| (row, -a * x[col]));
        for (row, term) in b.chain(products).filter(|(row, _)| rows.contains(row)) {
            s[row - rows.start] += term;
        }
        Some(s)
    }

    /// The dual vector.
    pub fn z(&self) -> Option<Vec<f64>> {
        self.z_in(0..self.model.row_count())
    }

    /// Some rows of [`z`](Self::z), such as those of one cone.
    ///
    /// # Panics
    ///
    /// If the model has no such rows.
    pub fn z_in(&self, rows: Range<usize>) -> Option<Vec<f64>> {
        self.require_rows(&rows);
        Some(rows.map(self.z_by_row()?).collect())
    }

    /// z as a function of the row.
    pub(crate) fn z_by_row(&self) -> Option<impl Fn(usize) -> f64 + Copy> {
        let (matrix, rows) = (self.inner.x()?, &self.model.0.rows);
        let value = |(block, i, j)| multiplicity(i, j) * matrix.get(block, i, j);
        Some(move |row| rows.entry(row).map_or(0.0, value))
    }

    fn require_rows(&self, rows: &Range<usize>) {
        let count = self.model.row_count();
        assert!(
            rows.end <= count,
            "a model with {count} rows has no rows {rows:?}"
        );
    }

    /// The point of the problem that is solved in the place of `model`.
    pub(crate) fn in_problem_of(&self, model: &Model) -> Result<&data::Point, SolveError> {
        let own = &self.model;
        match own.variable_count() == model.variable_count() && own.0.rows == model.0.rows {
            true => Ok(&self.inner),
            false => Err(SolveError::Mismatch(
                "the point belongs to a model with other variables, cones or dropped rows"
                    .to_owned(),
            )),
        }
    }
}

/// The number of places where an entry of a symmetric matrix stands.
fn multiplicity(i: usize, j: usize) -> f64 {
    if i == j { 1.0 } else { 2.0 }
}

/// The matrix with these entries in each block.
fn assemble(shapes: &[Block], entries: Vec<Vec<Nonzero>>) -> Result<PrimalMatrix, DataError> {
    let blocks = shapes.iter().zip(&entries);
    let numbers = blocks.clone().map(|(&shape, entries)| match shape {
        Block::Dense(order) => {
            let (joined, _) = components(order, entries.iter().map(Nonzero::at));
            joined.iter().map(|rows| (rows.len() as f64).powi(2)).sum()
        }
        Block::Diagonal(_) | Block::Vector(_) => shape.order() as f64,
    });
    if let Some(shortage) = memory::shortage(memory::of_numbers(numbers.sum())) {
        return Err(DataError::TooLarge(format!("z {shortage}")));
    }
    let blocks = blocks.map(|(&shape, entries)| match shape {
        Block::Dense(order) => PrimalBlock::from_nonzeros(order, entries),
        Block::Diagonal(_) | Block::Vector(_) => {
            let mut diagonal = vec![0.0; shape.order()];
            entries.iter().for_each(|e| diagonal[e.at().0] = e.value);
            SymmetricBlock::diagonal(diagonal).into()
        }
    });
    Ok(PrimalMatrix {
        blocks: blocks.collect(),
    })
}
