//! Which basic rows the tableau holds.
//!
//! A row in the tableau costs 2n operations at every pivot. A sleeping row costs 2n at every
//! review, once in a batch of pivots, and 2n^2 to wake. So a row wakes when a review finds it
//! violated, and sleeps again when it has not been needed for a number of pivots of the order of n.

use super::{Engine, Stoppable};
use crate::BasisStatus;

/// Rows wake in groups of this size, between which the clock is checked.
pub(super) const WAKE_CHUNK: usize = 384;

impl Engine<'_> {
    pub(super) fn list_sleeping_rows(&mut self) {
        let mut sleeps: Vec<bool> = self
            .vertex
            .status
            .iter()
            .map(|&s| s == BasisStatus::Basic)
            .collect();
        self.vertex
            .tableau
            .basic()
            .iter()
            .for_each(|&variable| sleeps[variable] = false);
        self.sleeping.clear();
        self.sleeping
            .extend((0..sleeps.len()).filter(|&variable| sleeps[variable]));
    }

    /// Puts idle rows to sleep and wakes the violated ones. Returns whether any woke.
    pub(super) fn review_rows(&mut self) -> Stoppable<bool> {
        self.store_basics();
        self.update_sleeping_values();
        self.retire_idle_rows();
        self.wake_where(|engine, variable| engine.is_violated(variable))
    }

    /// Wakes every row, as the primal ratio test needs.
    pub(super) fn wake_all(&mut self) -> Stoppable<()> {
        self.store_basics();
        self.update_sleeping_values();
        self.wake_where(|_, _| true).map(drop)
    }

    pub(super) fn is_violated(&self, variable: usize) -> bool {
        self.bounds[variable].violation(self.vertex.value[variable]) > self.tolerance[variable]
    }

    fn update_sleeping_values(&mut self) {
        let columns = self.model.columns();
        for &variable in &self.sleeping {
            self.vertex.value[variable] =
                self.model.rows[variable - columns].dot(&self.vertex.value);
        }
    }

    fn retire_idle_rows(&mut self) {
        let (columns, clock) = (self.model.columns(), self.vertex.clock);
        let patience = columns as u64 / 2 + 32;
        for r in 0..self.vertex.tableau.basic().len() {
            let variable = self.vertex.tableau.basic()[r];
            if variable < columns || self.is_violated(variable) {
                self.vertex.last_needed[variable] = clock;
            } else if clock - self.vertex.last_needed[variable] > patience {
                self.sleeping.push(variable);
            }
        }
        let last_needed = &self.vertex.last_needed;
        self.vertex
            .tableau
            .drop_rows(|variable| clock - last_needed[variable] > patience);
    }

    fn wake_where(&mut self, wakes: impl Fn(&Self, usize) -> bool) -> Stoppable<bool> {
        let (mut sleeping, mut waking) = (
            std::mem::take(&mut self.sleeping),
            std::mem::take(&mut self.chosen),
        );
        waking.clear();
        waking.extend(sleeping.extract_if(.., |variable| wakes(self, *variable)));
        (self.sleeping, self.chosen) = (sleeping, waking);
        for variables in self.chosen.chunks(WAKE_CHUNK) {
            self.budget.check_clock()?;
            self.vertex.tableau.wake(self.model, variables);
            variables
                .iter()
                .for_each(|&variable| self.vertex.last_needed[variable] = self.vertex.clock);
        }
        self.load_basics();
        Ok(!self.chosen.is_empty())
    }
}
