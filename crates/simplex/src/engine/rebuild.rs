//! Building the tableau afresh from the model, and deciding when rounding errors call for it.
//!
//! Starting from the active rows alone, the basic columns are pivoted in one by one, each on its
//! largest entry: Gauss-Jordan elimination with partial pivoting, by the tableau's own batched
//! pivots. A column without a usable entry stays nonbasic and a row that is left over stays basic,
//! so a singular basis, or one of the wrong size, is repaired along the way.

use eigencut_linalg::max_abs;

use super::lazy_rows::LOAD_CHUNK;
use super::{Engine, Stoppable};
use crate::BasisStatus;

/// A column that elimination shrinks by this factor depends on the others, but for rounding.
const DEPENDENT: f64 = 1e-13;

/// A basis that a solve has failed on also loses the columns that keep under half their digits.
const NEARLY_DEPENDENT: f64 = 1e-8;

/// A pivot must agree with the model to this relative error.
const DISAGREEMENT: f64 = 1e-6;

/// A pivot below this part of its row magnifies errors enough to be checked every time.
const SMALL_PIVOT: f64 = 1e-2;

/// Other pivots are checked once in so many, which is enough to notice errors that build up slowly.
const CHECK_INTERVAL: u64 = 8;

impl Engine<'_> {
    /// Whether no pivot has been made since the tableau was built.
    pub(super) fn is_fresh(&self) -> bool {
        self.vertex.clock == self.vertex.built_at
    }

    /// Builds the tableau, with every basic row lazy.
    pub(super) fn build_tableau(&mut self) -> Stoppable<()> {
        let columns = self.model.columns();
        let holds_basis = |&variable: &usize| self.vertex.holds_basis(self.model, variable);
        let wished: Vec<usize> = (0..self.model.variables()).filter(holds_basis).collect();
        let (basic_columns, active_rows) =
            wished.split_at(wished.partition_point(|&v| v < columns));

        let dependent = if std::mem::take(&mut self.vertex.is_singular) {
            NEARLY_DEPENDENT
        } else if self.polishes {
            // A basis that was reached by confirmed pivots is sound, however tiny they were.
            0.0
        } else {
            DEPENDENT
        };
        self.vertex.has_tableau = false;
        let tableau = &mut self.vertex.tableau;
        tableau.try_reserve(active_rows.len(), columns)?;
        tableau.reset(columns);
        for rows in active_rows.chunks(LOAD_CHUNK) {
            self.budget.check_clock()?;
            tableau.load_rows(self.model, rows);
        }
        let sizes: Vec<f64> = basic_columns
            .iter()
            .map(|&j| max_abs(tableau.top(active_rows.len()).col(j)))
            .collect();
        self.column.resize(active_rows.len(), 0.0);
        for (&j, size) in basic_columns.iter().zip(sizes) {
            self.budget.check_clock()?;
            tableau.column(j, &mut self.column);
            let (mut best, mut largest) = (None, dependent * size);
            for (r, (&variable, entry)) in tableau.basic().iter().zip(&self.column).enumerate() {
                if entry.abs() > largest && variable >= columns {
                    (best, largest) = (Some(r), entry.abs());
                }
            }
            if let Some(r) = best {
                tableau.row(r, &mut self.row);
                tableau.pivot(r, j, &self.row, &self.column);
            }
        }

        tableau
            .basic()
            .iter()
            .for_each(|&variable| self.vertex.status[variable] = BasisStatus::Basic);
        for &variable in tableau.nonbasic() {
            if self.vertex.status[variable] == BasisStatus::Basic {
                self.vertex.status[variable] = BasisStatus::Free;
            }
        }
        self.rebuilding_pivots += basic_columns.len() as u64;
        self.vertex.has_tableau = true;
        self.vertex.built_at = self.vertex.clock;
        Ok(())
    }

    /// Whether the tableau should be rebuilt rather than trusted with this pivot.
    pub(super) fn pivot_is_doubtful(&self, r: usize, q: usize) -> bool {
        let is_small = self.column[r].abs() < SMALL_PIVOT * max_abs(&self.row).max(1.0);
        let is_checked = is_small || self.vertex.clock.is_multiple_of(CHECK_INTERVAL);
        is_checked && !self.is_fresh() && !self.pivot_agrees(r, q)
    }

    /// Whether the pivot on row `r` and column `q` agrees with a second computation from the model.
    ///
    /// The pivot column is the edge along which the entering variable moves. Along it a leaving row
    /// must change at the rate of the pivot. If a column leaves, the active row on which it depends
    /// most must keep still, or move at rate 1 if it is the one that enters.
    fn pivot_agrees(&self, r: usize, q: usize) -> bool {
        let (basic, nonbasic) = (self.vertex.tableau.basic(), self.vertex.tableau.nonbasic());
        let columns = self.model.columns();
        let (variable, rate, influence) = if basic[r] >= columns {
            (basic[r], self.column[r], 1.0)
        } else {
            let active = (0..columns).filter(|&p| nonbasic[p] >= columns);
            let Some(p) = active.max_by(|&a, &b| self.row[a].abs().total_cmp(&self.row[b].abs()))
            else {
                return false;
            };
            (nonbasic[p], f64::from(p == q), self.row[p].abs())
        };
        let row = &self.model.rows[variable - columns];
        let edge = basic
            .iter()
            .zip(&self.column)
            .filter(|(j, _)| **j < columns);
        let recomputed =
            row.get(nonbasic[q]) + edge.map(|(&j, step)| row.get(j) * step).sum::<f64>();
        influence * (recomputed - rate).abs() <= DISAGREEMENT * self.column[r].abs()
    }
}
