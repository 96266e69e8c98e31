//! The simplex crate's solver.

use std::convert::Infallible;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex};

use eigencut_simplex::{Basis, BasisStatus, Error, Proof, Sense, Settings, Solution, Solver};
use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::background::{self, guarded, pooled};
use crate::errors::{OrRaise, claim};
use crate::keywords::{self, Keyword};

const PROOFS: [(&str, Proof); 3] = [
    ("none", Proof::None),
    ("bound", Proof::Bound),
    ("status", Proof::Status),
];

#[rustfmt::skip]
const KEYWORDS: &[Keyword<Settings>] = &[
    ("primal_tolerance", |s, v| Ok(s.primal_tolerance(v.number()?))),
    ("dual_tolerance", |s, v| Ok(s.dual_tolerance(v.number()?))),
    ("max_iterations", |s, v| Ok(s.iteration_limit(v.count()? as u64))),
    ("time_limit", |s, v| Ok(s.time_limit(v.seconds()?))),
    ("cutoff", |s, v| Ok(s.cutoff(v.number()?))),
    ("proof", |s, v| Ok(s.proof(v.choice(&PROOFS, |proof| proof.0)?.1))),
    ("quick_resolve", |s, v| Ok(s.quick_resolve(v.flag()?))),
    ("parallel", |s, v| Ok(s.parallel(v.flag()?))),
];

/// Each status is passed as its place here, which `BasisStatus` in Python and its pickles share.
const STATUSES: [BasisStatus; 4] = [
    BasisStatus::Basic,
    BasisStatus::AtLower,
    BasisStatus::AtUpper,
    BasisStatus::Free,
];

type Array<'py, T> = Bound<'py, PyArray1<T>>;

fn codes<'py>(py: Python<'py>, statuses: &[BasisStatus]) -> Array<'py, u8> {
    let code = |status| STATUSES.iter().take_while(|&other| other != status).count() as u8;
    PyArray1::from_iter(py, statuses.iter().map(code))
}

fn statuses(codes: &PyReadonlyArray1<'_, usize>) -> PyResult<Vec<BasisStatus>> {
    let status = |&code: &usize| {
        let unknown = || PyValueError::new_err(format!("there is no basis status {code}"));
        STATUSES.get(code).copied().ok_or_else(unknown)
    };
    codes.as_array().iter().map(status).collect()
}

fn lines(table: &PyReadonlyArray2<'_, f64>) -> Vec<Vec<f64>> {
    let table = table.as_array();
    table.outer_iter().map(|line| line.to_vec()).collect()
}

/// Adds all `lines`, or none.
fn add_all(
    lp: &mut Solver,
    lines: &[Vec<f64>],
    add: impl Fn(&mut Solver, &[f64]) -> Result<usize, Error>,
    delete: fn(&mut Solver, &[usize]) -> Result<(), Error>,
) -> PyResult<()> {
    let mut added = Vec::new();
    let outcome = (lines.iter()).try_for_each(|line| add(lp, line).map(|index| added.push(index)));
    outcome
        .or_else(|error| delete(lp, &added).and(Err(error)))
        .or_raise()
}

#[pyclass(frozen, module = "eigencut._native")]
pub(crate) struct LinearProgram(Mutex<Solver>);

impl LinearProgram {
    /// For work that takes no pivot.
    fn with<T>(&self, work: impl FnOnce(&mut Solver) -> Result<T, Error>) -> PyResult<T> {
        guarded(|| work(&mut *claim(&self.0)?).or_raise())
    }

    /// For work that may.
    fn with_threads(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Solver) -> PyResult<()> + Send,
    ) -> PyResult<()> {
        pooled(py, || work(&mut *claim(&self.0)?))
    }
}

#[pymethods]
impl LinearProgram {
    #[new]
    fn new(maximize: bool, constant: f64, scale_columns: bool) -> PyResult<Self> {
        let mut lp = Solver::new(match maximize {
            true => Sense::Maximize,
            false => Sense::Minimize,
        });
        lp.set_objective_constant(constant).or_raise()?;
        if !scale_columns {
            lp = lp.without_column_scaling();
        }
        Ok(LinearProgram(Mutex::new(lp)))
    }

    fn shape(&self) -> PyResult<(usize, usize)> {
        self.with(|lp| Ok((lp.rows(), lp.columns())))
    }

    /// Each line of the table is a cost, two bounds, and the coefficients.
    fn add_columns(&self, table: PyReadonlyArray2<'_, f64>) -> PyResult<()> {
        let lines = lines(&table);
        let add =
            |lp: &mut Solver, line: &[f64]| lp.add_column(line[0], line[1]..=line[2], &line[3..]);
        self.with_threads(table.py(), |lp| {
            add_all(lp, &lines, add, Solver::delete_columns)
        })
    }

    /// Each line of the table is two bounds, and the coefficients.
    fn add_rows(&self, table: PyReadonlyArray2<'_, f64>) -> PyResult<()> {
        let add = |lp: &mut Solver, line: &[f64]| lp.add_row(line[0]..=line[1], &line[2..]);
        self.with(|lp| Ok(add_all(lp, &lines(&table), add, Solver::delete_rows)))?
    }

    /// The cost and the bounds of a column.
    fn column(&self, column: usize) -> PyResult<(f64, f64, f64)> {
        self.with(|lp| {
            let bounds = lp.column_bounds(column)?;
            Ok((lp.cost(column)?, *bounds.start(), *bounds.end()))
        })
    }

    /// The coefficients and the bounds of a row.
    fn row<'py>(&self, py: Python<'py>, row: usize) -> PyResult<(Array<'py, f64>, f64, f64)> {
        let (values, bounds) =
            self.with(|lp| Ok((lp.row_coefficients(row)?, lp.row_bounds(row)?)))?;
        Ok((
            PyArray1::from_vec(py, values),
            *bounds.start(),
            *bounds.end(),
        ))
    }

    fn delete_columns(&self, columns: PyReadonlyArray1<'_, usize>) -> PyResult<()> {
        let indices = columns.as_array().to_vec();
        self.with_threads(columns.py(), |lp| lp.delete_columns(&indices).or_raise())
    }

    fn delete_rows(&self, rows: PyReadonlyArray1<'_, usize>) -> PyResult<()> {
        let indices = rows.as_array().to_vec();
        self.with_threads(rows.py(), |lp| lp.delete_rows(&indices).or_raise())
    }

    fn set_cost(&self, column: usize, cost: f64) -> PyResult<()> {
        self.with(|lp| lp.set_cost(column, cost))
    }

    fn set_column_bounds(&self, column: usize, lower: f64, upper: f64) -> PyResult<()> {
        self.with(|lp| lp.set_column_bounds(column, lower..=upper))
    }

    fn set_row_bounds(&self, row: usize, lower: f64, upper: f64) -> PyResult<()> {
        self.with(|lp| lp.set_row_bounds(row, lower..=upper))
    }

    fn basis<'py>(&self, py: Python<'py>) -> PyResult<(Array<'py, u8>, Array<'py, u8>)> {
        let basis = self.with(|lp| Ok(lp.basis()))?;
        Ok((codes(py, basis.columns()), codes(py, basis.rows())))
    }

    fn set_basis(
        &self,
        columns: PyReadonlyArray1<'_, usize>,
        rows: PyReadonlyArray1<'_, usize>,
    ) -> PyResult<()> {
        let basis = Basis::new(statuses(&columns)?, statuses(&rows)?);
        self.with_threads(rows.py(), |lp| lp.set_basis(&basis).or_raise())
    }

    fn tableau_row<'py>(
        &self,
        py: Python<'py>,
        column: usize,
    ) -> PyResult<Option<Array<'py, f64>>> {
        // The cost tells whether there is such a column.
        let row = self.with(|lp| lp.cost(column).map(|_| lp.tableau_row(column)))?;
        Ok(row.map(|row| PyArray1::from_vec(py, row)))
    }

    fn solve<'py>(&self, keywords: &Bound<'py, PyDict>) -> PyResult<Bound<'py, PyDict>> {
        let (py, lp) = (keywords.py(), &mut *claim(&self.0)?);
        let cancel = Arc::new(AtomicBool::new(false));
        let defaults = Settings::default().cancellation(Arc::clone(&cancel));
        let settings = keywords::apply(defaults, KEYWORDS, keywords)?;
        let work = |_: &Sender<Infallible>| lp.solve(&settings).or_raise();
        match background::run(py, None, &cancel, work, |never| match never {})? {
            (solution, None) => solution_fields(py, &solution),
            (_, Some(exception)) => Err(exception),
        }
    }
}

fn solution_fields<'py>(py: Python<'py>, solution: &Solution) -> PyResult<Bound<'py, PyDict>> {
    let (fields, array) = (PyDict::new(py), |values| PyArray1::from_slice(py, values));
    fields.set_item("status", solution.status().as_str())?;
    fields.set_item("verified", solution.verified())?;
    fields.set_item("reason", solution.reason().map(|reason| reason.to_string()))?;
    fields.set_item("objective", solution.objective())?;
    fields.set_item("dual_objective", solution.dual_objective())?;
    fields.set_item("dual_bound", solution.dual_bound())?;
    fields.set_item("iterations", solution.iterations())?;
    fields.set_item("x", array(solution.values()))?;
    fields.set_item("row_activities", array(solution.row_activities()))?;
    fields.set_item("row_duals", array(solution.row_duals()))?;
    fields.set_item("reduced_costs", array(solution.reduced_costs()))?;
    fields.set_item("farkas_ray", solution.farkas_ray().map(array))?;
    fields.set_item(
        "unbounded_direction",
        solution.unbounded_direction().map(array),
    )?;
    Ok(fields)
}
