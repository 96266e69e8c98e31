//! Pivots that free the basis from variables about to be deleted.
//!
//! An active row becomes basic by a primal pivot, which keeps the point feasible. A basic column
//! becomes nonbasic by a dual pivot, which keeps the duals feasible.

use super::Engine;
use super::dual_ratio::Leaving;
use super::weak_pivots::{MIN_PIVOT, min_pivot_in};
use crate::model::Interval;

impl Engine<'_> {
    /// Makes the marked rows basic and the marked columns nonbasic. Returns false if some pivot is
    /// missing; the tableau must then be rebuilt, which repairs the basis.
    pub(super) fn release(&mut self, deleted: &[bool]) -> bool {
        let columns = self.model.columns();
        let deletes_rows = deleted[columns..].contains(&true);
        if self.refresh().is_err() || (deletes_rows && self.load_all_rows().is_err()) {
            return false;
        }
        // With such bounds a deleted variable never returns to the side that it left.
        for variable in (0..deleted.len()).filter(|&variable| deleted[variable]) {
            self.bounds[variable] = if variable < columns {
                Interval::ZERO
            } else {
                Interval::FREE
            };
        }
        self.load_basics();
        for q in (0..columns).filter(|&q| deleted[self.vertex.tableau.nonbasic()[q]]) {
            (self.nonbasics.may_rise[q], self.nonbasics.may_fall[q]) = (0.0, 0.0);
        }
        (0..deleted.len())
            .filter(|&variable| deleted[variable])
            .all(|variable| {
                !self.vertex.holds_basis(self.model, variable)
                    || if variable < columns {
                        self.release_column(variable)
                    } else {
                        self.release_row(variable)
                    }
                    .is_some()
            })
    }

    fn release_row(&mut self, variable: usize) -> Option<()> {
        let q = self
            .vertex
            .tableau
            .nonbasic()
            .iter()
            .position(|&other| other == variable)?;
        self.vertex.tableau.column(q, &mut self.column);
        let downhill = -self.nonbasics.reduced_cost[q].signum();
        let block = [downhill, -downhill]
            .into_iter()
            .find_map(|way| self.choose_blocking_row(way, min_pivot_in(&self.column)))?;
        self.vertex.tableau.row(block.row, &mut self.row);
        self.primal_pivot(&block, q);
        Some(())
    }

    fn release_column(&mut self, variable: usize) -> Option<()> {
        let r = self
            .vertex
            .tableau
            .basic()
            .iter()
            .position(|&other| other == variable)?;
        self.vertex.tableau.row(r, &mut self.row);
        let to_zero = -self.basics.value[r].signum();
        let q = [to_zero, -to_zero].into_iter().find_map(|direction| {
            let leaving = Leaving {
                row: &self.row,
                direction,
                violation: 0.0,
                min_pivot: MIN_PIVOT,
            };
            self.ratio_test
                .run(&leaving, &self.nonbasics, self.dual_tolerance, |_| 0.0)
        })?;
        self.vertex.tableau.column(q, &mut self.column);
        self.exchange(r, q, false);
        Some(())
    }
}
