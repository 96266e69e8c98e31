//! The columns of a solved model, each with its weight in X and its price in Z.

use eigencut_linalg::Threads;

use crate::data::Problem;
use crate::numerics::Coefficients;
use crate::relax::{Model, Relaxed};

/// An eigenvector p of a model's X.
pub(super) struct Column {
    pub(super) block: usize,
    pub(super) place: Place,
    /// p'X p.
    pub(super) weight: f64,
    /// p'Z p.
    pub(super) price: f64,
}

#[derive(Clone, Copy)]
pub(super) enum Place {
    /// Column `index` of one of the model's cuts.
    Cut { cut: usize, index: usize },
    /// A row of a diagonal block.
    Row(usize),
}

impl Column {
    /// Those of a model that has just been solved, cheapest first.
    pub(super) fn all(problem: &Problem, model: &Model, optimum: &Relaxed) -> Vec<Column> {
        let (mut columns, mut coefficients) = (Vec::new(), Coefficients::default());
        for (cut, of) in model.cuts.iter().enumerate() {
            let (block, basis) = (of.block, of.subspace.basis());
            let forms = coefficients.compute(&problem.data[block], basis, Threads::Pool);
            for (index, &weight) in of.subspace.weights.iter().enumerate() {
                let form: f64 = forms.normal(index).map(|(i, a)| a * optimum.y[i]).sum();
                let (place, price) = (Place::Cut { cut, index }, form - forms.offset(index));
                columns.push(Column {
                    block,
                    place,
                    weight,
                    price,
                });
            }
        }
        let (mut prices, mut priced) = (Vec::new(), None);
        for &(block, row) in &model.rows {
            if priced.replace(block) != Some(block) {
                problem.data[block].combine(&optimum.y, -1.0, &mut prices);
            }
            let (weight, price) = (optimum.x[block].get(row, row), prices[row]);
            columns.push(Column {
                block,
                place: Place::Row(row),
                weight,
                price,
            });
        }
        columns.sort_by(|a, b| a.price.total_cmp(&b.price));
        columns
    }

    /// The nonzeros of its column of a factor of X.
    pub(super) fn term(&self, model: &Model) -> Vec<(usize, f64)> {
        let root = self.weight.sqrt();
        match self.place {
            Place::Cut { cut, index } => {
                let vector = model.cuts[cut].subspace.basis().col(index);
                vector
                    .iter()
                    .map(|entry| root * entry)
                    .enumerate()
                    .collect()
            }
            Place::Row(row) => vec![(row, root)],
        }
    }
}
