//! What survives from one solve to the next: the basis, its tableau and its point.

use eigencut_linalg::random::SplitMix;

use super::Engine;
use crate::model::Model;
use crate::row::remove_marked;
use crate::tableau::Tableau;
use crate::{Basis, BasisStatus, Settings};

#[derive(Clone, Debug, Default)]
pub(crate) struct Vertex {
    /// By variable. Without a tableau, a wish that need not be a basis.
    pub(super) status: Vec<BasisStatus>,
    /// By variable.
    pub(super) value: Vec<f64>,
    /// By variable: the reduced costs as last recomputed.
    pub(super) duals: Vec<f64>,
    /// By variable: the reading of `clock` when a row was last seen violated or active.
    pub(super) last_needed: Vec<u64>,
    /// The pivots of all solves so far.
    pub(super) clock: u64,
    pub(super) tableau: Tableau,
    pub(super) has_tableau: bool,
    /// The values and the reduced costs are those of the tableau, but for the values of lazy rows.
    pub(crate) is_current: bool,
    /// The last solve failed on this basis, so the next must not take it as it is.
    pub(super) is_singular: bool,
    /// The reading of `clock` when the tableau was last built from the model.
    pub(super) built_at: u64,
    pub(super) random: SplitMix,
}

impl Vertex {
    pub(crate) fn values(&self) -> &[f64] {
        &self.value
    }

    /// The numbers that a copy would hold.
    pub(crate) fn size(&self) -> usize {
        self.tableau.size()
    }

    pub(crate) fn basis(&self, columns: usize) -> Basis {
        let (columns, rows) = self.status.split_at(columns);
        Basis::new(columns.to_vec(), rows.to_vec())
    }

    pub(crate) fn set_basis(&mut self, model: &Model, basis: &Basis) {
        let status = [basis.columns(), basis.rows()].concat();
        self.has_tableau = self.has_tableau && self.rebase(model, &status).is_some();
        self.status = status;
    }

    /// By variable: the rate at which a basic column changes with each nonbasic variable.
    pub(crate) fn tableau_row(&self, column: usize) -> Option<Vec<f64>> {
        let (basic, nonbasic) = (self.tableau.basic(), self.tableau.nonbasic());
        let r = basic.iter().position(|&variable| variable == column);
        let mut row = vec![0.0; nonbasic.len()];
        self.tableau.row(r.filter(|_| self.has_tableau)?, &mut row);
        let mut rates = vec![0.0; self.status.len()];
        nonbasic
            .iter()
            .zip(row)
            .for_each(|(&variable, rate)| rates[variable] = rate);
        Some(rates)
    }

    pub(crate) fn discard_tableau(&mut self) {
        self.has_tableau = false;
    }

    pub(crate) fn push_row(&mut self) {
        self.insert(self.status.len(), BasisStatus::Basic);
    }

    /// Takes in the model's last column, which is new.
    pub(crate) fn push_column(&mut self, model: &Model) {
        // The next solve moves a "free" variable that has bounds to the one nearest to zero.
        self.is_current = false;
        self.insert(model.columns() - 1, BasisStatus::Free);
        if self.has_tableau {
            self.tableau.push_column(model);
        }
    }

    fn insert(&mut self, variable: usize, status: BasisStatus) {
        self.status.insert(variable, status);
        self.value.insert(variable, 0.0);
        self.duals.insert(variable, 0.0);
        self.last_needed.insert(variable, self.clock);
    }

    /// Removes the marked variables, which the model still has.
    pub(crate) fn remove(&mut self, model: &Model, deleted: &[bool]) {
        if self.has_tableau && (0..deleted.len()).any(|v| deleted[v] && self.holds_basis(model, v))
        {
            let settings = Settings::default().parallel(self.tableau.is_parallel);
            let released =
                Engine::new(model, self, &settings, &mut settings.start()).release(deleted);
            self.has_tableau &= released;
            self.is_current = false;
        }
        self.is_current &= !deleted[..model.columns()].contains(&true);
        if self.has_tableau {
            self.tableau.remove(deleted);
        }
        remove_marked(&mut self.status, deleted);
        remove_marked(&mut self.value, deleted);
        remove_marked(&mut self.duals, deleted);
        remove_marked(&mut self.last_needed, deleted);
    }

    /// Whether the variable is a basic column or an active row: one side of the square system.
    pub(super) fn holds_basis(&self, model: &Model, variable: usize) -> bool {
        (self.status[variable] == BasisStatus::Basic) == (variable < model.columns())
    }
}
