//! Recomputing the values and the duals from the model.
//!
//! The tableau's rows of the basic columns hold the inverse of the square system (active rows by
//! basic columns), with all the rounding errors of past pivots. Iterative refinement uses it only
//! to correct residuals that come from the model itself, so the results are accurate to rounding
//! while the inverse has a few digits left; and the rate of convergence tells how many it has.

use eigencut_linalg::{Threads, gemv, max_abs};

use super::{Engine, Stoppable};
use crate::{BasisStatus, Reason};

/// The rounding error of a sum, relative to the sum of its terms' magnitudes.
pub(super) const ROUNDING: f64 = 2.0 * f64::EPSILON;

/// With an inverse that is fit to keep, this many corrections reach rounding from any start.
const MAX_CORRECTIONS: usize = 6;

/// A correction should shrink the residual by this factor, or the inverse has lost too many digits.
const CONTRACTION: f64 = 1e-5;

/// A correction that leaves this part of the residual has met the limit of the arithmetic.
const STALLED: f64 = 0.25;

/// A residual within this multiple of its rounding error says nothing against the inverse.
const NOISE: f64 = 1e3;

/// A tolerance is at least this multiple of the rounding error in what it tests.
const HEADROOM: f64 = 4.0;

/// Rows and columns that scaling shrank get a tighter tolerance, by at most this factor, so that it
/// also holds in the caller's units.
const MAX_TIGHTENING: f64 = 1e-2;

/// Updated values are recomputed after this many pivots, to catch a tableau that has lost its digits.
const REFRESH_INTERVAL: u64 = 1000;

/// The progress of one refinement. Residuals are in multiples of their rounding error.
#[derive(Default)]
pub(super) struct Convergence {
    corrections: usize,
    residual: f64,
    size: f64,
    is_slow: bool,
}

impl Convergence {
    /// Records the residual, relative and absolute, and says whether to correct it.
    fn goes_on(&mut self, residual: f64, size: f64) -> bool {
        let stalled = self.corrections > 0 && size > STALLED * self.size;
        self.is_slow |= self.corrections > 0 && residual > NOISE && size > CONTRACTION * self.size;
        (self.residual, self.size) = (residual, size);
        self.corrections += 1;
        residual > 1.0 && !stalled && self.corrections <= MAX_CORRECTIONS
    }

    /// Whether the result is good enough to rest a verdict on.
    pub(super) fn is_accurate(&self) -> bool {
        self.residual <= NOISE * NOISE
    }
}

impl Engine<'_> {
    pub(super) fn needs_refresh(&self) -> bool {
        !self.vertex.has_tableau || self.vertex.clock - self.refreshed_at >= REFRESH_INTERVAL
    }

    /// Recomputes all values and duals for the working bounds and costs, building the tableau if
    /// there is none or if it has lost too many digits.
    pub(super) fn refresh(&mut self) -> Stoppable<()> {
        loop {
            if !self.vertex.has_tableau {
                self.build_tableau()?;
            }
            let (primal, dual) = (self.refresh_values(), self.refresh_duals());
            let is_accurate = primal.is_accurate() && dual.is_accurate();
            if self.is_fresh() || (is_accurate && !primal.is_slow && !dual.is_slow) {
                self.is_polished = false;
                if self.polishes && is_accurate {
                    self.polish_vertex();
                }
                self.refreshed_at = self.vertex.clock;
                self.vertex.tableau.prepare_weights();
                return if is_accurate {
                    Ok(())
                } else {
                    Err(Reason::SingularBasis.into())
                };
            }
            self.vertex.discard_tableau();
        }
    }

    pub(super) fn refresh_values(&mut self) -> Convergence {
        let columns = self.model.columns();
        for q in 0..columns {
            self.hold_nonbasic(q, self.vertex.status[self.vertex.tableau.nonbasic()[q]]);
        }
        let mut value = std::mem::take(&mut self.vertex.value);
        value
            .iter_mut()
            .filter(|x| !x.is_finite())
            .for_each(|x| *x = 0.0);
        let convergence = self.solve_for_values(&mut value);

        for variable in 0..value.len() {
            let mut magnitude = value[variable].abs();
            if let Some(row) = self.model.row_of(variable)
                && self.vertex.status[variable] == BasisStatus::Basic
            {
                (value[variable], magnitude) = row.dot_and_magnitude(&value);
            }
            let tightening = (1.0 / self.model.unit[variable]).clamp(MAX_TIGHTENING, 1.0);
            self.tolerance[variable] = (self.asked_primal_tolerance() * tightening)
                .max(HEADROOM * ROUNDING * magnitude)
                .max(self.relaxed_tolerance[variable]);
        }
        self.vertex.value = value;
        self.list_lazy_rows();
        self.load_basics();
        convergence
    }

    pub(super) fn refresh_duals(&mut self) -> Convergence {
        let (cost, mut duals) = (
            std::mem::take(&mut self.cost),
            std::mem::take(&mut self.vertex.duals),
        );
        // The updated reduced costs are a start that is nearly right.
        for (&variable, &d) in self
            .vertex
            .tableau
            .nonbasic()
            .iter()
            .zip(&self.nonbasics.reduced_cost)
        {
            duals[variable] = if self.is_fresh() { 0.0 } else { d };
        }
        let convergence = self.solve_for_duals(&cost, &mut duals);

        let rounding = HEADROOM * ROUNDING * max_abs(&duals[self.model.columns()..]);
        self.dual_tolerance = self
            .asked_dual_tolerance()
            .max(rounding)
            .min(self.max_dual_tolerance);
        (self.cost, self.vertex.duals) = (cost, duals);
        self.load_reduced_costs();
        convergence
    }

    /// Corrects the basic columns of `value` until the active rows have the activities given there.
    pub(super) fn solve_for_values(&mut self, value: &mut [f64]) -> Convergence {
        // A row whose terms all vanish has no rounding error of its own to be measured against.
        let min_rounding = self.asked_primal_tolerance() * MAX_TIGHTENING / NOISE;
        let tableau = &mut self.vertex.tableau;
        let basic_columns = tableau.group_columns_first();
        let mut convergence = Convergence::default();
        loop {
            let (residual, mut relative) = (&mut self.spare, 0.0);
            residual.clear();
            residual.extend(tableau.nonbasic().iter().map(|&variable| {
                let Some(row) = self.model.row_of(variable) else {
                    return 0.0;
                };
                let (activity, magnitude) = row.dot_and_magnitude(value);
                let miss = value[variable] - activity;
                relative = worse(relative, miss.abs() / (ROUNDING * magnitude + min_rounding));
                miss
            }));
            if !convergence.goes_on(relative, max_abs(residual)) {
                return convergence;
            }
            self.column.resize(tableau.basic().len(), 0.0);
            let correction = &mut self.column[..basic_columns];
            gemv(
                1.0,
                tableau.top(basic_columns),
                residual,
                0.0,
                correction,
                Threads::Single,
            );
            tableau
                .basic()
                .iter()
                .zip(correction)
                .for_each(|(&j, change)| value[j] += *change);
        }
    }

    /// Makes `duals` the reduced costs of `cost`, starting from its entries for the active rows.
    pub(super) fn solve_for_duals(&mut self, cost: &[f64], duals: &mut [f64]) -> Convergence {
        let columns = self.model.columns();
        let min_rounding = self.asked_dual_tolerance() * ROUNDING;
        let tableau = &mut self.vertex.tableau;
        let basic_columns = tableau.group_columns_first();
        let basic = &tableau.basic()[..basic_columns];
        let largest_cost = basic
            .iter()
            .fold(0.0, |largest, &j| worse(largest, cost[j].abs()));
        let mut convergence = Convergence::default();
        loop {
            let (column_duals, row_duals) = duals.split_at_mut(columns);
            column_duals.copy_from_slice(&cost[..columns]);
            let mut largest = largest_cost;
            for (i, row) in self.model.rows.iter().enumerate() {
                if self.vertex.status[columns + i] == BasisStatus::Basic {
                    row_duals[i] = 0.0;
                }
                let multiplier = row_duals[i] - cost[columns + i];
                if multiplier != 0.0 {
                    row.add_to(-multiplier, column_duals);
                    largest = largest.max(multiplier.abs());
                }
            }
            self.column.resize(tableau.basic().len(), 0.0);
            let residual = &mut self.column[..basic_columns];
            basic
                .iter()
                .zip(&mut *residual)
                .for_each(|(&j, miss)| *miss = column_duals[j]);
            let size = residual
                .iter()
                .fold(0.0, |size, miss| worse(size, miss.abs()));
            let rounding = ROUNDING * largest + min_rounding;
            if !convergence.goes_on(size / rounding, size) {
                return convergence;
            }
            self.spare.resize(columns, 0.0);
            gemv(
                1.0,
                tableau.top(basic_columns).t(),
                residual,
                0.0,
                &mut self.spare,
                Threads::Single,
            );
            tableau
                .nonbasic()
                .iter()
                .zip(&self.spare)
                .for_each(|(&variable, change)| duals[variable] += change);
        }
    }
}

/// The larger error, where NaN counts as infinite.
fn worse(known: f64, new: f64) -> f64 {
    if new.is_nan() {
        f64::INFINITY
    } else {
        known.max(new)
    }
}
