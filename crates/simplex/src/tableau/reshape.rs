//! Adding, dropping and reordering the rows and columns of the tableau, at a fixed basis.

use eigencut_linalg::gemm;

use super::{Tableau, apply_swaps, reserve};
use crate::model::Model;

impl Tableau {
    /// Moves the rows of the model's basic columns to the top, and returns their number.
    pub(crate) fn group_columns_first(&mut self) -> usize {
        self.settle();
        let columns = self.nonbasic.len();
        let count = self
            .basic
            .iter()
            .filter(|&&variable| variable < columns)
            .count();
        let mut below = count;
        self.swaps.clear();
        for r in 0..count {
            if self.basic[r] >= columns {
                below += self.basic[below..]
                    .iter()
                    .take_while(|&&variable| variable >= columns)
                    .count();
                self.swaps.push((r, below));
                below += 1;
            }
        }
        self.swap_rows();
        count
    }

    /// Makes the listed swaps, all in one pass over the columns.
    fn swap_rows(&mut self) {
        if self.swaps.is_empty() {
            return;
        }
        apply_swaps(&self.swaps, &mut self.basic);
        (0..self.nonbasic.len()).for_each(|q| apply_swaps(&self.swaps, self.settled.col_mut(q)));
        if !self.weights_are_stale {
            self.edge_weights.swap_rows(&self.swaps);
        }
    }

    /// Appends the rows of these lazy variables: a'x, with each basic x_j replaced by its row.
    pub(crate) fn load_rows(&mut self, model: &Model, variables: &[usize]) {
        let basic_columns = self.group_columns_first();
        let (first, count, columns) = (self.basic.len(), variables.len(), self.nonbasic.len());
        self.basic.extend(variables);
        self.reserve();
        let row = |variable: usize| &model.rows[variable - columns];

        reserve(&mut self.loading, basic_columns, count);
        for (i, &variable) in variables.iter().enumerate() {
            let (row, coefficients) = (row(variable), self.loading.col_mut(i));
            coefficients
                .iter_mut()
                .zip(&self.basic[..basic_columns])
                .for_each(|(a, &j)| *a = row.get(j));
        }
        let coefficients = self.loading.as_ref().sub(0, 0, basic_columns, count).t();
        let threads = self.threads(count * basic_columns * columns);
        let (old, new) = self
            .settled
            .as_mut()
            .sub(0, 0, first + count, columns)
            .split_at_row(first);
        gemm(
            1.0,
            coefficients,
            old.rb().sub(0, 0, basic_columns, columns),
            0.0,
            new,
            threads,
        );

        for (q, &j) in self
            .nonbasic
            .iter()
            .enumerate()
            .filter(|(_, j)| **j < columns)
        {
            let entries = self.settled.col_mut(q)[first..].iter_mut();
            entries
                .zip(variables)
                .for_each(|(entry, &variable)| *entry += row(variable).get(j));
        }
        if !self.weights_are_stale {
            self.edge_weights.recompute(
                self.settled.as_ref().sub(0, 0, first + count, columns),
                first,
            );
        }
    }

    /// Drops the rows of the basic variables that `is_dropped` picks. The last rows fill the gaps.
    pub(crate) fn drop_rows(&mut self, is_dropped: impl Fn(usize) -> bool) {
        self.settle();
        self.swaps.clear();
        let mut kept = self.basic.len();
        for r in (0..kept).rev().filter(|&r| is_dropped(self.basic[r])) {
            kept -= 1;
            self.swaps.push((r, kept));
        }
        self.swap_rows();
        self.basic.truncate(kept);
        self.edge_weights.truncate(kept);
    }

    /// Removes the marked variables, rows basic and columns nonbasic, and renumbers the others.
    pub(crate) fn remove(&mut self, deleted: &[bool]) {
        self.drop_rows(|variable| deleted[variable]);
        for q in (0..self.nonbasic.len()).rev() {
            if deleted[self.nonbasic[q]] {
                self.nonbasic.swap_remove(q);
                let (stride, last) = (self.settled.rows(), self.nonbasic.len());
                self.settled
                    .as_mut_slice()
                    .copy_within(last * stride..(last + 1) * stride, q * stride);
                self.weights_are_stale = true;
            }
        }
        let kept_before = deleted.iter().scan(0, |kept, &gone| {
            *kept += usize::from(!gone);
            Some(*kept - usize::from(!gone))
        });
        let numbers: Vec<usize> = kept_before.collect();
        self.basic
            .iter_mut()
            .chain(&mut self.nonbasic)
            .for_each(|variable| *variable = numbers[*variable]);
    }

    /// Appends the model's last column, which is new, as a nonbasic variable.
    ///
    /// It moves each row directly by its coefficient, and the active rows must be moved back.
    pub(crate) fn push_column(&mut self, model: &Model) {
        let new = self.nonbasic.len();
        let variables = self.basic.iter_mut().chain(&mut self.nonbasic);
        variables.for_each(|variable| *variable += usize::from(*variable >= new));
        let coefficient = |variable: usize| model.row_of(variable).map_or(0.0, |row| row.get(new));
        let moves_back = self
            .nonbasic
            .iter()
            .map(|&variable| -coefficient(variable))
            .enumerate();
        let moves_back: Vec<(usize, f64)> = moves_back.filter(|&(_, by)| by != 0.0).collect();
        let mut column: Vec<f64> = self
            .basic
            .iter()
            .map(|&variable| coefficient(variable))
            .collect();
        self.settle();
        self.add_columns(&moves_back, &mut column);

        self.nonbasic.push(new);
        self.reserve();
        self.settled.col_mut(new)[..column.len()].copy_from_slice(&column);
        self.weights_are_stale = true;
    }
}
