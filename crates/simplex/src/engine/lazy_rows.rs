//! Which basic rows the tableau holds.
//!
//! A row in the tableau costs 2n operations at every pivot. A *lazy* row, one that is
//! left out, costs 2n at every review, once in a batch of pivots, and 2n^2 to load. So a row is
//! loaded when a review finds it violated, and unloaded when it has been slack for about n pivots.
//!
//! When far more rows are violated than the next batch can pivot on, only those with the best
//! steepest-edge scores are loaded: the pivots on them repair many of the others.

use eigencut_linalg::Mat;

use super::{Engine, Stoppable};
use crate::BasisStatus;
use crate::tableau::PROBES;

/// Rows are loaded in groups of this size, between which the clock is checked.
pub(super) const LOAD_CHUNK: usize = 384;

/// A review loads this many rows more than a batch has pivots. Measured on cut loops, the time is
/// flat for a factor of two either way: more rows save pivots, and make each one dearer.
const SPARE_LOADS: usize = 4;

/// A row is unloaded after n idle pivots and this many more, since small tableaus gain nothing.
const MIN_IDLE_PIVOTS: u64 = 32;

/// Scratch space for the choice of the rows to load.
#[derive(Default)]
pub(super) struct Ranking {
    loading: Vec<usize>,
    scores: Vec<(f64, usize)>,
    probes: Mat,
}

impl Engine<'_> {
    pub(super) fn list_lazy_rows(&mut self) {
        let mut is_lazy: Vec<bool> = self
            .vertex
            .status
            .iter()
            .map(|&s| s == BasisStatus::Basic)
            .collect();
        self.vertex
            .tableau
            .basic()
            .iter()
            .for_each(|&variable| is_lazy[variable] = false);
        self.lazy.clear();
        self.lazy.reserve(is_lazy.len());
        self.lazy
            .extend((0..is_lazy.len()).filter(|&variable| is_lazy[variable]));
    }

    /// Unloads idle rows and loads violated ones. Returns whether any was loaded.
    pub(super) fn review_rows(&mut self) -> Stoppable<bool> {
        self.update_values();
        self.unload_idle_rows();
        self.load_violated_rows()
    }

    /// Loads violated rows, given the current values by variable. Returns whether there were any.
    pub(super) fn load_violated_rows(&mut self) -> Stoppable<bool> {
        let mut lazy = std::mem::take(&mut self.lazy);
        let mut loading = std::mem::take(&mut self.ranking.loading);
        loading.clear();
        loading.extend(lazy.extract_if(.., |variable| self.is_violated(*variable)));
        let room = self.vertex.tableau.batch() + SPARE_LOADS;
        if loading.len() > room {
            self.put_best_first(&mut loading, room);
            lazy.extend(loading.drain(room..));
        }
        self.load_rows(&loading)?;
        (self.lazy, self.ranking.loading) = (lazy, loading);
        Ok(!self.ranking.loading.is_empty())
    }

    /// Loads every row, as the primal ratio test needs.
    pub(super) fn load_all_rows(&mut self) -> Stoppable<()> {
        self.update_values();
        let lazy = std::mem::take(&mut self.lazy);
        self.load_rows(&lazy)
    }

    /// Loads those of these variables, which are sorted, that are lazy rows.
    pub(super) fn load_if_lazy(&mut self, variables: &[usize]) -> Stoppable<()> {
        let is_wanted = |variable: &mut usize| variables.binary_search(variable).is_ok();
        let wanted: Vec<usize> = self.lazy.extract_if(.., is_wanted).collect();
        self.load_rows(&wanted)
    }

    pub(super) fn is_violated(&self, variable: usize) -> bool {
        self.violation(variable) > self.tolerance[variable]
    }

    pub(super) fn violation(&self, variable: usize) -> f64 {
        self.bounds[variable].violation(self.vertex.value[variable])
    }

    /// Brings the values by variable up to date, for loaded and lazy rows.
    pub(super) fn update_values(&mut self) {
        self.store_basics();
        let columns = self.model.columns();
        for &variable in &self.lazy {
            self.vertex.value[variable] =
                self.model.rows[variable - columns].dot(&self.vertex.value);
        }
    }

    /// Moves the `count` lazy rows with the best estimated scores to the front.
    fn put_best_first(&mut self, variables: &mut [usize], count: usize) {
        self.vertex.tableau.write_probes(&mut self.ranking.probes);
        self.ranking.scores.clear();
        for &variable in &*variables {
            let mut sketch = [0.0; PROBES];
            self.model.rows[variable - self.model.columns()]
                .times(&self.ranking.probes, &mut sketch);
            let weight = 1.0 + sketch.iter().map(|entry| entry * entry).sum::<f64>();
            self.ranking
                .scores
                .push((self.violation(variable).powi(2) / weight, variable));
        }
        self.ranking
            .scores
            .select_nth_unstable_by(count, |a, b| b.0.total_cmp(&a.0));
        variables
            .iter_mut()
            .zip(&self.ranking.scores)
            .for_each(|(slot, &(_, variable))| *slot = variable);
    }

    fn unload_idle_rows(&mut self) {
        let (columns, clock) = (self.model.columns(), self.vertex.clock);
        let max_idle = columns as u64 + MIN_IDLE_PIVOTS;
        for r in 0..self.vertex.tableau.basic().len() {
            let variable = self.vertex.tableau.basic()[r];
            // Whether a row is violated is as good as random, so this is written without a branch.
            let is_needed =
                (variable < columns) | (self.basics.violation(r) > self.basics.tolerance[r]);
            let last_needed = &mut self.vertex.last_needed[variable];
            *last_needed = (u64::from(is_needed) * clock).max(*last_needed);
            if clock - *last_needed > max_idle {
                self.lazy.push(variable);
            }
        }
        let last_needed = &self.vertex.last_needed;
        self.vertex
            .tableau
            .drop_rows(|variable| clock - last_needed[variable] > max_idle);
    }

    fn load_rows(&mut self, variables: &[usize]) -> Stoppable<()> {
        if !variables.is_empty() {
            self.budget.check_clock()?;
        }
        let tableau = &mut self.vertex.tableau;
        tableau.try_reserve(
            tableau.basic().len() + variables.len(),
            self.model.columns(),
        )?;
        for variables in variables.chunks(LOAD_CHUNK) {
            self.budget.check_clock()?;
            self.vertex.tableau.load_rows(self.model, variables);
            variables
                .iter()
                .for_each(|&variable| self.vertex.last_needed[variable] = self.vertex.clock);
        }
        self.load_basics();
        Ok(())
    }
}
