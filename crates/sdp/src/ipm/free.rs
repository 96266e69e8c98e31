//! The free entries x of X. They have no cone, and their rows of Z are the equalities F'y = c.
//!
//! They are the border of the linear system. So each direction dy is followed by one more number for
//! each of them, which is -dx.

use std::ops::Range;

use eigencut_linalg::{axpy, dot};

use crate::data::{Problem, Ragged, SymmetricBlock};

#[derive(Default)]
pub(super) struct FreeEntries {
    /// The index of each block, and its place among the entries.
    blocks: Vec<(usize, Range<usize>)>,
    /// F.
    pub(super) columns: Ragged<(u32, f64)>,
    costs: Vec<f64>,
    pub(super) x: Vec<f64>,
    kept: Vec<f64>,
    /// F'y - c.
    pub(super) residual: Vec<f64>,
}

impl FreeEntries {
    /// They start at zero.
    pub(super) fn new(problem: &Problem) -> Self {
        let mut free = FreeEntries::default();
        for (index, data) in problem.free_blocks() {
            free.blocks
                .push((index, free.costs.len()..free.costs.len() + data.order()));
            free.costs.extend(data.objective_by_position());
            data.by_position()
                .iter()
                .for_each(|column| free.columns.push(column.iter().copied()));
        }
        free.x = vec![0.0; free.costs.len()];
        free
    }

    pub(super) fn is_empty(&self) -> bool {
        self.x.is_empty()
    }

    /// Adds `weight` F `vector` to `traces`.
    pub(super) fn add_traces(&self, weight: f64, vector: &[f64], traces: &mut [f64]) {
        for (column, entry) in self.columns.iter().zip(vector) {
            column
                .iter()
                .for_each(|&(i, value)| traces[i as usize] += weight * entry * value);
        }
    }

    /// F'y.
    pub(super) fn rows(&self, y: &[f64]) -> impl Iterator<Item = f64> {
        let row =
            |column: &[(u32, f64)]| column.iter().map(|&(i, value)| value * y[i as usize]).sum();
        self.columns.iter().map(row)
    }

    /// Sets the residual for this y, and returns c'x.
    pub(super) fn measure(&mut self, y: &[f64]) -> f64 {
        self.residual = self
            .rows(y)
            .zip(&self.costs)
            .map(|(row, cost)| row - cost)
            .collect();
        dot(&self.costs, &self.x)
    }

    /// Takes a step along the tail of a direction. With `keep`, the x that is left becomes the kept one.
    pub(super) fn advance(&mut self, step: f64, tail: &[f64], keep: bool) {
        if keep {
            self.kept.clone_from(&self.x);
        }
        axpy(-step, tail, &mut self.x);
    }

    /// Writes the current x, or the kept one, to its places among the problem's `blocks`.
    pub(super) fn write_x(&self, kept: bool, blocks: &mut [SymmetricBlock]) {
        let x = if kept { &self.kept } else { &self.x };
        for (index, range) in &self.blocks {
            blocks[*index] = SymmetricBlock::diagonal(x[range.clone()].to_vec());
        }
    }
}
