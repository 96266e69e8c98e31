//! Which basic rows the tableau holds.
//!
//! A row in the tableau costs 2n operations at every pivot. A sleeping row costs 2n at every
//! review, once in a batch of pivots, and 2n^2 to wake. So a row wakes when a review finds it
//! violated, and sleeps again when it has not been needed for a number of pivots of the order of n.
//!
//! When far more rows are violated than the next batch can pivot on, only those with the best
//! steepest-edge scores wake: the pivots on them repair many of the others.

use eigencut_linalg::Mat;

use super::{Engine, Stoppable};
use crate::BasisStatus;
use crate::tableau::PROBES;

/// Rows wake in groups of this size, between which the clock is checked.
pub(super) const WAKE_CHUNK: usize = 384;

/// A review wakes this many rows more than a batch has pivots. Measured on cut loops, the time is
/// flat for a factor of two either way: more rows save pivots, and make each one dearer.
const SPARE_WAKES: usize = 4;

/// A row sleeps after n idle pivots and this many more, since small tableaus gain nothing.
const LEAST_PATIENCE: u64 = 32;

/// Scratch space for the choice of the rows that wake.
#[derive(Default)]
pub(super) struct Ranking {
    waking: Vec<usize>,
    scores: Vec<(f64, usize)>,
    probes: Mat,
}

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

    /// Puts idle rows to sleep and wakes violated ones. Returns whether any woke.
    pub(super) fn review_rows(&mut self) -> Stoppable<bool> {
        self.update_values();
        self.retire_idle_rows();
        self.wake_violated()
    }

    /// Wakes violated rows, given the current values by variable. Returns whether any woke.
    pub(super) fn wake_violated(&mut self) -> Stoppable<bool> {
        let mut sleeping = std::mem::take(&mut self.sleeping);
        let mut waking = std::mem::take(&mut self.ranking.waking);
        waking.clear();
        waking.extend(sleeping.extract_if(.., |variable| self.is_violated(*variable)));
        let room = self.vertex.tableau.batch() + SPARE_WAKES;
        if waking.len() > room {
            self.put_best_first(&mut waking, room);
            sleeping.extend(waking.drain(room..));
        }
        self.wake(&waking)?;
        (self.sleeping, self.ranking.waking) = (sleeping, waking);
        Ok(!self.ranking.waking.is_empty())
    }

    /// Wakes every row, as the primal ratio test needs.
    pub(super) fn wake_all(&mut self) -> Stoppable<()> {
        self.update_values();
        let sleeping = std::mem::take(&mut self.sleeping);
        self.wake(&sleeping)
    }

    pub(super) fn is_violated(&self, variable: usize) -> bool {
        self.violation(variable) > self.tolerance[variable]
    }

    fn violation(&self, variable: usize) -> f64 {
        self.bounds[variable].violation(self.vertex.value[variable])
    }

    /// Brings the values by variable up to date, for rows awake and asleep.
    fn update_values(&mut self) {
        self.store_basics();
        let columns = self.model.columns();
        for &variable in &self.sleeping {
            self.vertex.value[variable] =
                self.model.rows[variable - columns].dot(&self.vertex.value);
        }
    }

    /// Moves the `count` sleeping rows with the best estimated scores to the front.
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

    fn retire_idle_rows(&mut self) {
        let (columns, clock) = (self.model.columns(), self.vertex.clock);
        let patience = columns as u64 + LEAST_PATIENCE;
        for r in 0..self.vertex.tableau.basic().len() {
            let variable = self.vertex.tableau.basic()[r];
            // Whether a row is violated is as good as random, so this is written without a branch.
            let is_needed =
                (variable < columns) | (self.basics.violation(r) > self.basics.tolerance[r]);
            let last_needed = &mut self.vertex.last_needed[variable];
            *last_needed = (u64::from(is_needed) * clock).max(*last_needed);
            if clock - *last_needed > patience {
                self.sleeping.push(variable);
            }
        }
        let last_needed = &self.vertex.last_needed;
        self.vertex
            .tableau
            .drop_rows(|variable| clock - last_needed[variable] > patience);
    }

    fn wake(&mut self, variables: &[usize]) -> Stoppable<()> {
        for variables in variables.chunks(WAKE_CHUNK) {
            self.budget.check_clock()?;
            self.vertex.tableau.wake(self.model, variables);
            variables
                .iter()
                .for_each(|&variable| self.vertex.last_needed[variable] = self.vertex.clock);
        }
        self.load_basics();
        Ok(())
    }
}
