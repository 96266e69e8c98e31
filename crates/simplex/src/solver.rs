//! The public solver: checked edits of the model that keep the basis, and the solve.

use std::ops::{RangeBounds, RangeInclusive};

use crate::engine::{Engine, Vertex};
use crate::exact::add_up;
use crate::model::{Interval, MAX_MAGNITUDE, Model, check_number, check_size};
use crate::report::report;
use crate::settings::Budget;
use crate::verify::Verifier;
use crate::{Basis, Error, Proof, Settings, Solution};

/// The direction of optimisation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Sense {
    /// Find the least objective.
    #[default]
    Minimize,
    /// Find the greatest objective.
    Maximize,
}

impl Sense {
    /// The factor that turns the objective into one to minimise, and back.
    pub(crate) fn sign(self) -> f64 {
        match self {
            Self::Minimize => 1.0,
            Self::Maximize => -1.0,
        }
    }
}

/// A linear program together with its current basis.
///
/// Every edit keeps the basis, so the next [`solve`](Self::solve) starts where the last one ended.
/// Columns and rows are numbered from 0 in the order of their addition; a deletion closes the gaps
/// and keeps that order.
///
/// Bounds are ranges: `0.0..`, `..=5.0`, `-1.0..=1.0`, `3.0..=3.0` or `..`. Both ends always count
/// as included, and an end of magnitude [`INFINITE_BOUND`](crate::INFINITE_BOUND) or more as absent.
/// An edit that returns an [`Error`] changes nothing.
#[derive(Clone, Debug, Default)]
pub struct Solver {
    sense: Sense,
    constant: f64,
    keeps_column_units: bool,
    is_scaled: bool,
    model: Model,
    vertex: Vertex,
}

impl Solver {
    /// A model without columns or rows.
    pub fn new(sense: Sense) -> Self {
        Self {
            sense,
            ..Self::default()
        }
    }

    /// Leaves the columns in the caller's units; call it before the first solve.
    ///
    /// By default the first solve balances the columns if their entries differ widely in size.
    /// That misleads when the first rows are not typical of those to come, as in some cut loops.
    /// Rows are always scaled.
    #[must_use]
    pub fn without_column_scaling(mut self) -> Self {
        self.keeps_column_units = true;
        self
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.model.columns()
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.model.rows.len()
    }

    /// The cost of a column.
    pub fn cost(&self, column: usize) -> Result<f64, Error> {
        self.column_variable(column)?;
        Ok(self.sense.sign() * self.model.cost[column] / self.model.unit[column])
    }

    /// The bounds of a column. An absent end is infinite.
    pub fn column_bounds(&self, column: usize) -> Result<RangeInclusive<f64>, Error> {
        Ok(self.bounds(self.column_variable(column)?))
    }

    /// The bounds of a row. An absent end is infinite.
    pub fn row_bounds(&self, row: usize) -> Result<RangeInclusive<f64>, Error> {
        Ok(self.bounds(self.row_variable(row)?))
    }

    /// The coefficient of each column in a row.
    ///
    /// ```
    /// use eigencut_simplex::{Sense, Settings, Solver};
    ///
    /// let mut lp = Solver::new(Sense::Maximize);
    /// lp.add_column(3.0, 0.0..=4.0, &[])?;
    /// lp.add_column(0.1, 0.0.., &[])?;
    /// let row = lp.add_row(..=6.0, &[1e5, 1e-3])?;
    /// lp.solve(&Settings::default())?;
    /// // The solve has scaled the model, and that does not show.
    /// assert_eq!(lp.row_coefficients(row)?, [1e5, 1e-3]);
    /// assert_eq!(lp.row_bounds(row)?, f64::NEG_INFINITY..=6.0);
    /// assert_eq!((lp.cost(1)?, lp.column_bounds(0)?), (0.1, 0.0..=4.0));
    /// # Ok::<(), eigencut_simplex::Error>(())
    /// ```
    pub fn row_coefficients(&self, row: usize) -> Result<Vec<f64>, Error> {
        let (units, unit) = (&self.model.unit, self.model.unit[self.row_variable(row)?]);
        let (row, mut dense) = (&self.model.rows[row], vec![0.0; self.columns()]);
        for (column, a) in row.span().zip(row.values()) {
            dense[column] = a * (unit / units[column]);
        }
        Ok(dense)
    }

    /// Adds a column with one coefficient for each row (`&[]` while there are no rows), and
    /// returns its index. It starts nonbasic.
    pub fn add_column(
        &mut self,
        cost: f64,
        bounds: impl RangeBounds<f64>,
        coefficients: &[f64],
    ) -> Result<usize, Error> {
        let bounds = Interval::from_range(bounds)?;
        check_number("a cost", cost)?;
        check_coefficients("the column", coefficients, self.rows())?;
        check_size(self.rows(), self.columns() + 1)?;
        let balance = self.is_scaled && !self.keeps_column_units;
        self.model
            .push_column(self.sense.sign() * cost, bounds, coefficients, balance);
        self.vertex.push_column(&self.model);
        Ok(self.columns() - 1)
    }

    /// Like [`add_column`](Self::add_column), from (row, coefficient) pairs. Repeats are summed.
    pub fn add_sparse_column(
        &mut self,
        cost: f64,
        bounds: impl RangeBounds<f64>,
        entries: &[(usize, f64)],
    ) -> Result<usize, Error> {
        let mut dense = vec![0.0; self.rows()];
        for &(row, coefficient) in entries {
            self.row_variable(row)?;
            dense[row] += coefficient;
        }
        self.add_column(cost, bounds, &dense)
    }

    /// Adds a row with one coefficient for each column, and returns its index. It starts basic.
    ///
    /// This only copies the row. The next solve prepares all new rows together.
    pub fn add_row(
        &mut self,
        bounds: impl RangeBounds<f64>,
        coefficients: &[f64],
    ) -> Result<usize, Error> {
        let bounds = Interval::from_range(bounds)?;
        check_coefficients("the row", coefficients, self.columns())?;
        check_size(self.rows() + 1, self.columns())?;
        self.model.push_row(bounds, coefficients);
        self.vertex.push_row();
        Ok(self.rows() - 1)
    }

    /// Like [`add_row`](Self::add_row), from (column, coefficient) pairs. Repeats are summed.
    pub fn add_sparse_row(
        &mut self,
        bounds: impl RangeBounds<f64>,
        entries: &[(usize, f64)],
    ) -> Result<usize, Error> {
        let mut dense = vec![0.0; self.columns()];
        for &(column, coefficient) in entries {
            dense[self.column_variable(column)?] += coefficient;
        }
        self.add_row(bounds, &dense)
    }

    /// Deletes rows, given in any order. A basic row is free to delete; any other costs a pivot.
    pub fn delete_rows(&mut self, rows: &[usize]) -> Result<(), Error> {
        self.delete(rows, Self::row_variable)
    }

    /// Deletes columns, given in any order. A basic column costs a pivot.
    pub fn delete_columns(&mut self, columns: &[usize]) -> Result<(), Error> {
        self.delete(columns, Self::column_variable)
    }

    /// Replaces the bounds of a column.
    pub fn set_column_bounds(
        &mut self,
        column: usize,
        bounds: impl RangeBounds<f64>,
    ) -> Result<(), Error> {
        self.model
            .set_bounds(self.column_variable(column)?, Interval::from_range(bounds)?);
        Ok(())
    }

    /// Replaces the bounds of a row: its right-hand side.
    pub fn set_row_bounds(
        &mut self,
        row: usize,
        bounds: impl RangeBounds<f64>,
    ) -> Result<(), Error> {
        self.model
            .set_bounds(self.row_variable(row)?, Interval::from_range(bounds)?);
        Ok(())
    }

    /// Replaces the cost of a column.
    pub fn set_cost(&mut self, column: usize, cost: f64) -> Result<(), Error> {
        self.column_variable(column)?;
        check_number("a cost", cost)?;
        self.model.set_cost(column, self.sense.sign() * cost);
        self.vertex.is_current = false;
        Ok(())
    }

    /// Replaces the constant that is added to the objective, 0 at first.
    pub fn set_objective_constant(&mut self, constant: f64) -> Result<(), Error> {
        check_number("the objective constant", constant)?;
        self.constant = constant;
        Ok(())
    }

    /// The basis from which the next solve starts.
    pub fn basis(&self) -> Basis {
        self.vertex.basis(self.columns())
    }

    /// Makes the next solve start from this basis, repaired if it is singular.
    ///
    /// It costs a pivot for each variable that enters the basis, so returning to a nearby one is cheap.
    pub fn set_basis(&mut self, basis: &Basis) -> Result<(), Error> {
        check_length(
            "the basis's list of columns",
            basis.columns().len(),
            self.columns(),
        )?;
        check_length("the basis's list of rows", basis.rows().len(), self.rows())?;
        self.vertex.set_basis(&self.model, basis);
        Ok(())
    }

    /// A basic column in terms of the nonbasic variables, as for a Gomory cut: the coefficients of
    /// all columns, and then those of all row activities. Basic variables have zeros.
    ///
    /// It is `None` unless the column is basic and a solve has left a tableau. The entries carry the
    /// rounding errors of past pivots, so form a cut from the rows themselves, with these multipliers.
    pub fn tableau_row(&self, column: usize) -> Option<Vec<f64>> {
        let mut rates = self
            .vertex
            .tableau_row(self.column_variable(column).ok()?)?;
        let units = &self.model.unit;
        rates
            .iter_mut()
            .zip(units)
            .for_each(|(rate, unit)| *rate *= units[column] / unit);
        Some(rates)
    }

    /// Solves the model from the current basis. Only invalid settings and a want of memory are
    /// errors: every other outcome is a [`Status`](crate::Status). After a limit, another call resumes.
    pub fn solve(&mut self, settings: &Settings) -> Result<Solution, Error> {
        settings.validate()?;
        self.solve_within(settings, settings.start())
    }

    /// Solves with valid settings, on a clock that may have been started earlier.
    pub(crate) fn solve_within(
        &mut self,
        settings: &Settings,
        mut budget: Budget,
    ) -> Result<Solution, Error> {
        if !self.is_scaled && self.rows() > 0 && self.columns() > 0 {
            // If the time is up, the engine finds that out too, and the next solve scales.
            self.is_scaled = self
                .model
                .rescale(!self.keeps_column_units, &budget)
                .is_ok();
            self.vertex.discard_tableau();
        }
        let sign = self.sense.sign();
        let cutoff = (settings.cutoff).map(|cutoff| add_up(sign * cutoff, -sign * self.constant));
        let engine = Engine::new(&self.model, &mut self.vertex, settings, &mut budget);
        let outcome = match settings.is_quick && settings.proof == Proof::None {
            true => engine.resolve(cutoff)?,
            false => engine.solve(cutoff)?,
        };
        let verifier = Verifier {
            model: &mut self.model,
            vertex: &self.vertex,
            outcome: &outcome,
            settings,
            budget: &budget,
        };
        let verdict = verifier.verdict();
        Ok(report(
            &self.model,
            &self.vertex,
            outcome,
            verdict,
            self.sense,
            self.constant,
        ))
    }

    fn delete(
        &mut self,
        indices: &[usize],
        variable_of: fn(&Self, usize) -> Result<usize, Error>,
    ) -> Result<(), Error> {
        let mut deleted = vec![false; self.model.variables()];
        for &index in indices {
            deleted[variable_of(self, index)?] = true;
        }
        self.vertex.remove(&self.model, &deleted);
        self.model.remove(&deleted);
        Ok(())
    }

    fn bounds(&self, variable: usize) -> RangeInclusive<f64> {
        let (bounds, unit) = (self.model.bounds[variable], self.model.unit[variable]);
        unit * bounds.lower..=unit * bounds.upper
    }

    fn column_variable(&self, index: usize) -> Result<usize, Error> {
        let columns = self.columns();
        (index < columns)
            .then_some(index)
            .ok_or(Error::NoSuchColumn { index, columns })
    }

    fn row_variable(&self, index: usize) -> Result<usize, Error> {
        let rows = self.rows();
        (index < rows)
            .then(|| self.columns() + index)
            .ok_or(Error::NoSuchRow { index, rows })
    }
}

fn check_length(what: &'static str, found: usize, expected: usize) -> Result<(), Error> {
    if found == expected {
        Ok(())
    } else {
        Err(Error::WrongLength {
            what,
            expected,
            found,
        })
    }
}

fn check_coefficients(
    what: &'static str,
    coefficients: &[f64],
    expected: usize,
) -> Result<(), Error> {
    check_length(what, coefficients.len(), expected)?;
    // Without an early exit the common case vectorises.
    if coefficients
        .iter()
        .fold(true, |valid, a| valid & (a.abs() <= MAX_MAGNITUDE))
    {
        return Ok(());
    }
    coefficients
        .iter()
        .try_for_each(|&a| check_number("a coefficient", a))
}
