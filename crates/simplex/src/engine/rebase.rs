//! Moving the tableau to a given basis by pivots.
//!
//! Two nodes of a search tree have most of their basis in common. Each variable that must leave is
//! exchanged for the one that must enter on which it depends most, so the move takes as many pivots
//! as there are differences, where a rebuild takes one for each basic column.

use eigencut_linalg::{axpy, max_abs};

use super::Vertex;
use crate::BasisStatus;
use crate::model::Model;

/// A pivot below this part of its row would cost more digits than a rebuild costs time.
const MIN_PIVOT_SHARE: f64 = 1e-5;

impl Vertex {
    /// Pivots to the basis of these statuses. After `None` the tableau must be rebuilt.
    pub(super) fn rebase(&mut self, model: &Model, wished: &[BasisStatus]) -> Option<()> {
        let columns = model.columns();
        let is_wished = |variable: usize| wished[variable] == BasisStatus::Basic;
        let leaving: Vec<usize> = (0..wished.len())
            .filter(|&v| self.status[v] == BasisStatus::Basic && !is_wished(v))
            .collect();
        let tableau = &mut self.tableau;
        let mut entering: Vec<usize> = (0..columns)
            .filter(|&q| is_wished(tableau.nonbasic()[q]))
            .collect();
        let rebuilding_pivots = (0..columns).filter(|&j| is_wished(j)).count();
        (leaving.len() == entering.len() && leaving.len() <= rebuilding_pivots).then_some(())?;

        let mut lazy = leaving.clone();
        lazy.retain(|variable| !tableau.basic().contains(variable));
        if !lazy.is_empty() {
            let rows = tableau.basic().len() + lazy.len();
            tableau.try_reserve(rows, columns).ok()?;
            tableau.load_rows(model, &lazy);
            for variable in lazy {
                self.value[variable] = model.rows[variable - columns].dot(&self.value);
            }
        }
        let (mut row, mut column) = (vec![0.0; columns], vec![0.0; tableau.basic().len()]);
        let mut reduced_costs: Vec<f64> =
            tableau.nonbasic().iter().map(|&v| self.duals[v]).collect();
        for variable in leaving {
            let r = tableau.basic().iter().position(|&v| v == variable)?;
            tableau.row(r, &mut row);
            let size = |&k: &usize| row[entering[k]].abs();
            let best = (0..entering.len()).max_by(|a, b| size(a).total_cmp(&size(b)))?;
            (size(&best) > MIN_PIVOT_SHARE * max_abs(&row)).then_some(())?;
            let q = entering.swap_remove(best);
            self.clock += 1;
            self.last_needed[tableau.nonbasic()[q]] = self.clock;
            tableau.column(q, &mut column);
            let dual_step = std::mem::take(&mut reduced_costs[q]);
            axpy(
                dual_step,
                tableau.pivot(r, q, &row, &column),
                &mut reduced_costs,
            );
        }
        self.duals.fill(0.0);
        (tableau.nonbasic().iter().zip(reduced_costs)).for_each(|(&v, d)| self.duals[v] = d);
        Some(())
    }
}
