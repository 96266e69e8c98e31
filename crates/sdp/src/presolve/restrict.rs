//! Carries X and vectors from the original problem into the reduced one.

use eigencut_linalg::Mat;

use super::Presolved;
use crate::data::PrimalMatrix;
use crate::numerics::{FactoredPrimal, max_rank};

impl FactoredPrimal {
    /// The positive terms of an X of the original problem, in the presolved one.
    pub(crate) fn of_original(x: &PrimalMatrix, presolved: &Presolved) -> Self {
        let problem = &presolved.problem;
        let mut places: Vec<Vec<_>> = x.block_orders().map(|order| vec![None; order]).collect();
        for block in 0..problem.data.len() {
            let place = presolved.placement(block);
            for (local, (&row, &scale)) in place.rows.iter().zip(&place.scales).enumerate() {
                places[place.block][row] = Some((block, local, scale));
            }
        }
        // The terms that reach each block, as sparse rows of its factor.
        let mut terms: Vec<Vec<Vec<(usize, f64)>>> = vec![Vec::new(); problem.data.len()];
        let mut last_term = vec![usize::MAX; problem.data.len()];
        for (index, term) in x.terms().filter(|term| term.weight > 0.0).enumerate() {
            for (&row, value) in term.rows.iter().zip(&term.values) {
                let Some((block, local, scale)) = places[term.block][row] else {
                    continue;
                };
                if std::mem::replace(&mut last_term[block], index) != index {
                    terms[block].push(Vec::new());
                }
                let entry = (local, term.weight.sqrt() * value / scale);
                terms[block]
                    .last_mut()
                    .into_iter()
                    .for_each(|row| row.push(entry));
            }
        }
        let factor = |(shape, mut terms): (crate::data::Block, Vec<Vec<(usize, f64)>>)| {
            if shape.is_diagonal() {
                let mut factored = Mat::zeros(1, shape.order());
                for &(j, value) in terms.iter().flatten() {
                    factored[(0, j)] = factored[(0, j)].hypot(value);
                }
                return factored;
            }
            let size = |term: &Vec<(usize, f64)>| term.iter().map(|e| e.1 * e.1).sum::<f64>();
            terms.sort_by_cached_key(|term| std::cmp::Reverse(size(term).to_bits()));
            terms.truncate(max_rank(shape.order()));
            let mut factor = Mat::zeros(terms.len(), shape.order());
            for (k, term) in terms.iter().enumerate() {
                term.iter().for_each(|&(j, value)| factor[(k, j)] = value);
            }
            factor
        };
        FactoredPrimal(problem.blocks().zip(terms).map(factor).collect())
    }
}
