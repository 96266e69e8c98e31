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

use eigencut_linalg::scale;

use crate::Error;
use crate::row::{Row, remove_marked};
use crate::scaling;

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

    pub(crate) fn times(self, factor: f64) -> Self {
        Self::new(self.lower * factor, self.upper * factor)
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
        self.bounds[variable] = bounds.times(1.0 / self.unit[variable]);
    }

    pub(crate) fn push_row(&mut self, bounds: Interval, coefficients: &[f64]) {
        let mut row = Row::new(coefficients);
        if self.has_column_units {
            apply_column_units(&mut row, &self.unit);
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
        let scaled: Vec<f64> = entries
            .iter()
            .zip(row_units)
            .map(|(a, unit)| a / unit)
            .collect();
        let unit = if balance {
            scaling::unit_of_new_column(&scaled)
        } else {
            1.0
        };
        self.has_column_units |= unit != 1.0;
        for (row, entry) in self.rows.iter_mut().zip(scaled) {
            row.append(column, entry * unit);
        }
        self.cost.push(cost * unit);
        self.bounds.insert(column, bounds.times(1.0 / unit));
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
    pub(crate) fn rescale(&mut self, balance_columns: bool) {
        let factors = balance_columns.then(|| scaling::column_units(&self.rows, self.columns()));
        if let Some(factors) = factors.flatten() {
            self.has_column_units = true;
            self.rows
                .iter_mut()
                .for_each(|row| apply_column_units(row, &factors));
            for (column, &factor) in factors.iter().enumerate() {
                self.cost[column] *= factor;
                self.grow_unit(column, factor);
            }
        }
        (0..self.rows.len()).for_each(|row| self.normalise_row(row));
    }

    fn normalise_row(&mut self, row: usize) {
        let length = scaling::rounded_length(self.rows[row].values());
        if length != 1.0 {
            scale(1.0 / length, self.rows[row].values_mut());
            self.grow_unit(self.columns() + row, length);
        }
    }

    fn grow_unit(&mut self, variable: usize, factor: f64) {
        self.unit[variable] *= factor;
        self.bounds[variable] = self.bounds[variable].times(1.0 / factor);
    }
}

fn apply_column_units(row: &mut Row, units: &[f64]) {
    let units = &units[row.span()];
    row.values_mut()
        .iter_mut()
        .zip(units)
        .for_each(|(a, unit)| *a *= unit);
}
