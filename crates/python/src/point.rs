//! A point of a model, whose s and z are formed only when they are asked for.

use std::ops::Range;

use eigencut_sdp::conic;
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyIndexError, PyMemoryError};
use pyo3::prelude::*;

use crate::background::detached;
use crate::errors::OrRaise;
use crate::model::Model;

/// A vector this short is granted unasked: asking the system takes longer than filling it.
const TRIVIAL_BYTES: f64 = 1e7;

type Vector<'py> = Option<Bound<'py, PyArray1<f64>>>;

#[pyclass(frozen, module = "eigencut._native")]
pub(crate) struct Point {
    pub(crate) inner: conic::Point,
    row_count: usize,
}

impl Point {
    pub(crate) fn of(model: &conic::Model, inner: conic::Point) -> Self {
        let row_count = model.row_count();
        Point { inner, row_count }
    }

    fn form<'py>(
        &self,
        py: Python<'py>,
        rows: Range<usize>,
        vector: fn(&conic::Point, Range<usize>) -> Option<Vec<f64>>,
    ) -> PyResult<Vector<'py>> {
        if rows.end > self.row_count {
            return Err(PyIndexError::new_err(format!("there are no rows {rows:?}")));
        }
        // A failed allocation would end the process.
        let bytes = rows.len() as f64 * size_of::<f64>() as f64;
        let fits = || eigencut_linalg::memory::available().is_none_or(|free| bytes < free as f64);
        if bytes > TRIVIAL_BYTES && !fits() {
            let count = rows.len();
            let message = format!("a vector of {count} rows does not fit in memory");
            return Err(PyMemoryError::new_err(message));
        }
        let vector = detached(py, || Ok(vector(&self.inner, rows)))?;
        Ok(vector.map(|vector| PyArray1::from_vec(py, vector)))
    }
}

#[pymethods]
impl Point {
    #[new]
    #[pyo3(signature = (model, x, z))]
    fn new(
        py: Python<'_>,
        model: &Model,
        x: Option<PyReadonlyArray1<'_, f64>>,
        z: Option<PyReadonlyArray1<'_, f64>>,
    ) -> PyResult<Self> {
        let [x, z] = [x, z].map(|side| side.map(|side| side.as_array().to_vec()));
        detached(py, || {
            let mut point = conic::Point::new(&model.0);
            if let Some(x) = x {
                point = point.with_x(x).or_raise()?;
            }
            if let Some(z) = z {
                point = point.with_z(&z).or_raise()?;
            }
            Ok(Point::of(&model.0, point))
        })
    }

    fn x<'py>(&self, py: Python<'py>) -> Vector<'py> {
        self.inner.x().map(|x| PyArray1::from_slice(py, x))
    }

    fn s<'py>(&self, py: Python<'py>, start: usize, stop: usize) -> PyResult<Vector<'py>> {
        self.form(py, start..stop, conic::Point::s_in)
    }

    fn z<'py>(&self, py: Python<'py>, start: usize, stop: usize) -> PyResult<Vector<'py>> {
        self.form(py, start..stop, conic::Point::z_in)
    }
}
