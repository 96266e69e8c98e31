//! Carries points and vectors from the original problem into the reduced one.
//!
//! Row k of a reduced block is a row r of an original one, scaled by some d_r. So the original
//! X_rs is d_r d_s times the reduced entry, and a vector's entry r is d_r times the reduced one.

use eigencut_linalg::Mat;

use super::Presolved;
use crate::data::{Block, PrimalMatrix};
use crate::numerics::{FactoredPrimal, max_rank};

/// The nonzeros of a vector, each with its row.
pub(crate) type SparseVector = Vec<(usize, f64)>;

/// For each row of each original block: its reduced block and row, and its scale, unless presolve
/// has removed it.
pub(crate) struct RowMap(Vec<Vec<Option<(usize, usize, f64)>>>);

impl RowMap {
    /// The parts of a vector of an original block, each with the reduced block that it falls in.
    pub(crate) fn reduce_vector(
        &self,
        block: usize,
        entries: impl Iterator<Item = (usize, f64)>,
    ) -> Vec<(usize, SparseVector)> {
        let place = |(row, value): (usize, f64)| {
            let (block, row, scale) = (*self.0.get(block)?.get(row)?)?;
            Some((block, (row, value / scale)))
        };
        let mut placed: Vec<_> = entries.filter_map(place).collect();
        placed.sort_by_key(|&(block, _)| block);
        let parts = placed.chunk_by(|a, b| a.0 == b.0);
        parts
            .map(|part| (part[0].0, part.iter().map(|entry| entry.1).collect()))
            .collect()
    }
}

impl Presolved {
    /// The reduced y that has the same Z as an original one.
    pub(crate) fn reduce_y(&self, y: &[f64]) -> Vec<f64> {
        let mut scaled: Vec<f64> = y
            .iter()
            .zip(&self.scaling.constraints)
            .map(|(y, s)| y / s * self.scaling.objective)
            .collect();
        for dependency in &self.dependencies {
            let value = scaled[dependency.constraint];
            dependency
                .terms
                .iter()
                .for_each(|&(i, weight)| scaled[i] += weight * value);
        }
        self.kept.iter().map(|&i| scaled[i]).collect()
    }

    /// The original block of a reduced one, and the original row and scale of each of its rows.
    fn origin_of(&self, block: usize) -> (usize, Vec<(usize, f64)>) {
        let origin = self.split.origins[block];
        let place = |&row: &u32| {
            let faces = self.faces.iter().rev();
            let row = faces.fold(row, |row, face| face.bases[origin].kept[row as usize]) as usize;
            (row, self.scaling.rows[origin][row])
        };
        (origin, self.split.rows[block].iter().map(place).collect())
    }

    pub(crate) fn row_map(&self) -> RowMap {
        let mut map: Vec<_> = self
            .scaling
            .rows
            .iter()
            .map(|rows| vec![None; rows.len()])
            .collect();
        for block in 0..self.problem.data.len() {
            let (original, rows) = self.origin_of(block);
            for (local, (row, scale)) in rows.into_iter().enumerate() {
                map[original][row] = Some((block, local, scale));
            }
        }
        RowMap(map)
    }

    /// X as a full square for each matrix block, and one column for each diagonal block.
    pub(crate) fn reduce_x(&self, x: &PrimalMatrix) -> Vec<Mat> {
        let block = |(index, shape): (usize, Block)| {
            let (original, rows) = self.origin_of(index);
            let entry = |i: usize, j: usize| {
                self.scaling.rhs * x.get(original, rows[i].0, rows[j].0) / (rows[i].1 * rows[j].1)
            };
            match shape {
                Block::Dense(order) => Mat::from_fn(order, order, entry),
                Block::Diagonal(_) | Block::Vector(_) => {
                    Mat::from_fn(shape.order(), 1, |i, _| entry(i, i))
                }
            }
        };
        self.problem.blocks().enumerate().map(block).collect()
    }

    /// The largest positive terms of X, as many as a factor of bounded rank holds.
    pub(crate) fn reduce_x_factored(&self, x: &PrimalMatrix) -> FactoredPrimal {
        let (map, mut columns) = (self.row_map(), vec![Vec::new(); self.problem.data.len()]);
        for term in x.terms().filter(|term| term.weight > 0.0) {
            let values = term
                .values
                .iter()
                .map(|value| (self.scaling.rhs * term.weight).sqrt() * value);
            for (block, part) in
                map.reduce_vector(term.block, term.rows.iter().copied().zip(values))
            {
                columns[block].push(part);
            }
        }
        for (shape, columns) in self.problem.blocks().zip(&mut columns) {
            match shape {
                Block::Dense(order) => {
                    let trace =
                        |column: &SparseVector| column.iter().map(|e| e.1 * e.1).sum::<f64>();
                    // Numbers that are not negative have the order of their bits.
                    columns.sort_by_cached_key(|column| std::cmp::Reverse(trace(column).to_bits()));
                    columns.truncate(max_rank(order));
                }
                Block::Diagonal(_) | Block::Vector(_) => (),
            }
        }
        FactoredPrimal::from_columns(&self.problem, columns)
    }
}
