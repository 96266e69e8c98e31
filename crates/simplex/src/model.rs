//! The linear program as the solver holds it: scaled, and always a minimisation.
//!
//! ```text
//! minimise c'x   subject to   r = Ax,   lower <= (x, r) <= upper
//! ```
//!
//! Columns and row activities are both *variables*: column j is variable j, and row i is variable
//! n + i. Each has a `unit`, a power of two such that the caller's value is `unit` times ours, so
//! scaling adds no rounding error.

use std::ops::{Bound, RangeBounds};

use crate::kernels::dot_and_magnitude;
use crate::row::{Row, remove_marked};
use crate::scaling;
use crate::settings::Budget;
use crate::{Error, Reason};

/// A bound of this magnitude or more is infinite, as in most LP files and solvers.
pub const INFINITE_BOUND: f64 = 1e20;

/// The matrix and the tableau take up to 1 GiB each at this size, and a pivot milliseconds.
pub(crate) const MAX_ENTRIES: usize = 1 << 27;

/// Sums of squares of numbers up to this size do not overflow.
pub(crate) const MAX_MAGNITUDE: f64 = 1e100;

/// A closed interval whose ends may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

impl Interval {
    pub(crate) const FREE: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub(crate) const ZERO: Self = Self::new(0.0, 0.0);

    pub(crate) const fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }

    pub(crate) const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// Reads a caller's range. An excluded end counts as included: an LP is closed.
    pub(crate) fn from_range(range: impl RangeBounds<f64>) -> Result<Self, Error> {
        let end = |bound: Bound<&f64>, missing| match bound {
            Bound::Included(&end) | Bound::Excluded(&end) => end,
            Bound::Unbounded => missing,
        };
        let lower = end(range.start_bound(), f64::NEG_INFINITY);
        let upper = end(range.end_bound(), f64::INFINITY);
        if !(lower < INFINITE_BOUND && upper > -INFINITE_BOUND) {
            return Err(Error::InvalidBounds { lower, upper });
        }
        Ok(Self::new(
            round_to_infinity(lower),
            round_to_infinity(upper),
        ))
    }

    /// Multiplies both ends by a power of two, as [`scaled`] does.
    fn times(self, factor: f64, has_underflow: &mut bool) -> Self {
        let [lower, upper] = [self.lower, self.upper].map(|end| scaled(end, factor, has_underflow));
        Self::new(lower, upper)
    }

    /// The point of the interval that is nearest to `value`.
    pub(crate) fn nearest(self, value: f64) -> f64 {
        value.max(self.lower).min(self.upper)
    }

    /// The nearest points to those of `other`.
    pub(crate) fn clamp(self, other: Self) -> Self {
        Self::new(self.nearest(other.lower), self.nearest(other.upper))
    }

    /// The steps that can be repeated for ever within the interval.
    pub(crate) fn recession_cone(self) -> Self {
        let end = |end: f64| if end.is_finite() { 0.0 } else { end };
        Self::new(end(self.lower), end(self.upper))
    }

    /// The slopes of the linear functions that are bounded below on the interval.
    pub(crate) fn dual_cone(self) -> Self {
        let reach = |end: f64| if end.is_finite() { f64::INFINITY } else { 0.0 };
        Self::new(-reach(self.upper), reach(self.lower))
    }

    pub(crate) fn width(self) -> f64 {
        self.upper - self.lower
    }

    /// How far `value` lies outside; negative inside.
    pub(crate) fn violation(self, value: f64) -> f64 {
        (self.lower - value).max(value - self.upper)
    }

    /// The end at which a linear function of this nonzero slope is least.
    pub(crate) fn minimiser(self, slope: f64) -> f64 {
        if slope > 0.0 { self.lower } else { self.upper }
    }
}

/// `value` times a power of two, which is exact unless it sets `has_underflow`.
#[inline]
fn scaled(value: f64, factor: f64, has_underflow: &mut bool) -> f64 {
    let product = value * factor;
    *has_underflow |= (product.abs() < f64::MIN_POSITIVE) & (value != 0.0);
    product
}

pub(crate) fn round_to_infinity(bound: f64) -> f64 {
    if bound.abs() < INFINITE_BOUND {
        bound
    } else {
        bound * f64::INFINITY
    }
}

pub(crate) fn check_number(what: &'static str, value: f64) -> Result<(), Error> {
    if value.abs() <= MAX_MAGNITUDE {
        Ok(())
    } else {
        Err(Error::InvalidNumber { what, value })
    }
}

pub(crate) fn check_size(rows: usize, columns: usize) -> Result<(), Error> {
    if rows.saturating_mul(columns) <= MAX_ENTRIES {
        Ok(())
    } else {
        Err(Error::TooLarge { rows, columns })
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Model {
    pub(crate) rows: Vec<Row>,
    /// By column.
    pub(crate) cost: Vec<f64>,
    /// By variable.
    pub(crate) bounds: Vec<Interval>,
    /// By variable.
    pub(crate) unit: Vec<f64>,
    has_column_units: bool,
    /// Scaling has rounded a number near 1e-308, so this is not exactly the caller's model.
    pub(crate) has_underflow: bool,
}

impl Model {
    pub(crate) fn columns(&self) -> usize {
        self.cost.len()
    }

    pub(crate) fn variables(&self) -> usize {
        self.bounds.len()
    }

    /// The row whose activity is this variable, or `None` for a column.
    pub(crate) fn row_of(&self, variable: usize) -> Option<&Row> {
        self.rows.get(variable.wrapping_sub(self.columns()))
    }

    pub(crate) fn set_bounds(&mut self, variable: usize, bounds: Interval) {
        self.bounds[variable] = bounds.times(1.0 / self.unit[variable], &mut self.has_underflow);
    }

    pub(crate) fn set_cost(&mut self, column: usize, cost: f64) {
        self.cost[column] = scaled(cost, self.unit[column], &mut self.has_underflow);
    }

    /// The magnitude of the terms of the primal objective, or of the dual one if that is greater.
    /// Errors of the objective are measured against it, since it changes with no unit but its own.
    pub(crate) fn objective_terms(&self, values: &[f64], duals: &[f64]) -> f64 {
        let primal = dot_and_magnitude(&self.cost, &values[..self.columns()]).1;
        primal.max(dot_and_magnitude(duals, values).1)
    }

    pub(crate) fn push_row(&mut self, bounds: Interval, coefficients: &[f64]) {
        let mut row = Row::new(coefficients);
        if self.has_column_units {
            apply_column_units(&mut row, &self.unit, &mut self.has_underflow);
        }
        self.rows.push(row);
        self.bounds.push(bounds);
        self.unit.push(1.0);
        self.normalise_row(self.rows.len() - 1);
    }

    /// Appends a column. `balance` chooses its unit from its entries, in place of 1.
    pub(crate) fn push_column(
        &mut self,
        cost: f64,
        bounds: Interval,
        entries: &[f64],
        balance: bool,
    ) {
        let column = self.columns();
        let row_units = &self.unit[column..];
        let entries: Vec<f64> = entries
            .iter()
            .zip(row_units)
            .map(|(&a, unit)| scaled(a, 1.0 / unit, &mut self.has_underflow))
            .collect();
        let unit = if balance {
            scaling::unit_of_new_column(&entries)
        } else {
            1.0
        };
        self.has_column_units |= unit != 1.0;
        for (row, entry) in self.rows.iter_mut().zip(entries) {
            row.append(column, scaled(entry, unit, &mut self.has_underflow));
        }
        self.cost.push(scaled(cost, unit, &mut self.has_underflow));
        self.bounds
            .insert(column, bounds.times(1.0 / unit, &mut self.has_underflow));
        self.unit.insert(column, unit);
    }

    /// Removes the marked variables, columns and rows alike.
    pub(crate) fn remove(&mut self, deleted: &[bool]) {
        let (columns, rows) = deleted.split_at(self.columns());
        remove_marked(&mut self.rows, rows);
        if columns.contains(&true) {
            self.rows
                .iter_mut()
                .for_each(|row| row.remove_columns(columns));
            remove_marked(&mut self.cost, columns);
        }
        remove_marked(&mut self.bounds, deleted);
        remove_marked(&mut self.unit, deleted);
    }

    /// Balances the columns if asked to, and brings every row to about unit length.
    /// Changes nothing if the time is up first.
    pub(crate) fn rescale(&mut self, balance_columns: bool, budget: &Budget) -> Result<(), Reason> {
        if balance_columns
            && let Some(factors) = scaling::column_units(&self.rows, self.columns(), budget)?
        {
            self.has_column_units = true;
            self.rows
                .iter_mut()
                .for_each(|row| apply_column_units(row, &factors, &mut self.has_underflow));
            for (column, &factor) in factors.iter().enumerate() {
                self.cost[column] = scaled(self.cost[column], factor, &mut self.has_underflow);
                self.grow_unit(column, factor);
            }
        }
        (0..self.rows.len()).for_each(|row| self.normalise_row(row));
        Ok(())
    }

    fn normalise_row(&mut self, row: usize) {
        let length = scaling::rounded_length(self.rows[row].values());
        if length != 1.0 {
            let (factor, mut has_underflow) = (1.0 / length, false);
            for a in self.rows[row].values_mut() {
                *a = scaled(*a, factor, &mut has_underflow);
            }
            self.has_underflow |= has_underflow;
            self.grow_unit(self.columns() + row, length);
        }
    }

    fn grow_unit(&mut self, variable: usize, factor: f64) {
        self.unit[variable] *= factor;
        self.bounds[variable] = self.bounds[variable].times(1.0 / factor, &mut self.has_underflow);
    }
}

fn apply_column_units(row: &mut Row, units: &[f64], has_underflow: &mut bool) {
    let units = &units[row.span()];
    row.values_mut()
        .iter_mut()
        .zip(units)
        .for_each(|(a, &unit)| *a = scaled(*a, unit, has_underflow));
}
