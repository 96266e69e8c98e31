//! A conic model, from and to flat arrays.

use eigencut_sdp::conic::{self, Cone, Sense};
use eigencut_sdp::io::{self, ProblemFile};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::background::detached;
use crate::errors::OrRaise;

type Kind = (&'static str, fn(usize) -> Cone);

const KINDS: [Kind; 5] = [
    ("zero", Cone::Zero),
    ("nonnegative", Cone::Nonnegative),
    ("second_order", Cone::SecondOrder),
    ("rotated_second_order", Cone::RotatedSecondOrder),
    ("semidefinite", Cone::Semidefinite),
];

fn cone(kind: &str, size: usize) -> PyResult<Cone> {
    let found = KINDS.iter().find(|known| known.0 == kind);
    found.map(|known| known.1(size)).ok_or_else(|| {
        let kinds = KINDS.map(|known| known.0).join(", ");
        PyValueError::new_err(format!("there is no cone '{kind}'; the cones are {kinds}"))
    })
}

/// Refuses an unknown kind of cone, before its rows are counted.
#[pyfunction]
pub(crate) fn check_cones(cones: Vec<(String, usize)>) -> PyResult<()> {
    (cones.iter()).try_for_each(|(kind, size)| cone(kind, *size).map(drop))
}

fn kind_and_size(cone: Cone) -> PyResult<(&'static str, usize)> {
    let size = match cone {
        Cone::Semidefinite(order) => order,
        vector => vector.row_count(),
    };
    let found = KINDS.iter().find(|known| known.1(size) == cone);
    let unknown = || PyValueError::new_err(format!("the cone {cone:?} has no name in Python"));
    found.map(|known| (known.0, size)).ok_or_else(unknown)
}

/// The arguments of a model, under the keys that [`Model::data`] gives them.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Data<'py> {
    c: PyReadonlyArray1<'py, f64>,
    a_rows: PyReadonlyArray1<'py, usize>,
    a_columns: PyReadonlyArray1<'py, usize>,
    a_values: PyReadonlyArray1<'py, f64>,
    b_rows: PyReadonlyArray1<'py, usize>,
    b_values: PyReadonlyArray1<'py, f64>,
    cones: Vec<(String, usize)>,
    integers: PyReadonlyArray1<'py, usize>,
    maximize: bool,
    constant: f64,
    is_stated_as_dual: bool,
}

#[pyclass(frozen, module = "eigencut._native")]
pub(crate) struct Model(pub(crate) conic::Model);

#[pymethods]
impl Model {
    #[new]
    fn new(py: Python<'_>, data: Data<'_>) -> PyResult<Self> {
        let mut builder = conic::Model::builder();
        builder.add_variables(data.c.as_array().iter().copied());
        for (kind, size) in &data.cones {
            builder.add_cone(cone(kind, *size)?);
        }
        let places = (data.a_rows.as_array().into_iter()).zip(data.a_columns.as_array());
        let a = places.zip(data.a_values.as_array());
        let b = (data.b_rows.as_array().into_iter()).zip(data.b_values.as_array());
        builder
            .matrix_entries(a.map(|((&row, &column), &value)| (row, column, value)))
            .rhs_entries(b.map(|(&row, &value)| (row, value)))
            .integers(data.integers.as_array().iter().copied())
            .constant(data.constant)
            .stated_as_dual(data.is_stated_as_dual);
        if data.maximize {
            builder.sense(Sense::Maximize);
        }
        detached(py, || builder.build().map(Model).or_raise())
    }

    /// The model in the content of a file, and the reader's warnings.
    #[staticmethod]
    fn parse(py: Python<'_>, content: &[u8]) -> PyResult<(Self, Vec<String>)> {
        detached(py, || {
            let parsed = io::read_with_integers(content).or_raise()?;
            let model = match parsed.value {
                // As in the command, X is the primal side.
                (ProblemFile::Sdpa(problem), integers) => {
                    let mut builder = conic::Model::from(&problem).to_builder();
                    builder.integers(integers).stated_as_dual(true);
                    builder.build().or_raise()?
                }
                (ProblemFile::Cbf(file) | ProblemFile::Sedumi(file), _) => file.model().clone(),
                _ => io::read_model(content).or_raise()?.value,
            };
            let warnings = parsed.warnings.iter().map(ToString::to_string);
            Ok((Model(model), warnings.collect()))
        })
    }

    /// A copy of all that the constructor takes.
    fn data<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (model, data) = (&self.0, PyDict::new(py));
        let (a, b) = (|| model.matrix_entries(), || model.rhs_entries());
        data.set_item("c", PyArray1::from_slice(py, model.objective()))?;
        data.set_item("a_rows", PyArray1::from_iter(py, a().map(|e| e.0)))?;
        data.set_item("a_columns", PyArray1::from_iter(py, a().map(|e| e.1)))?;
        data.set_item("a_values", PyArray1::from_iter(py, a().map(|e| e.2)))?;
        data.set_item("b_rows", PyArray1::from_iter(py, b().map(|e| e.0)))?;
        data.set_item("b_values", PyArray1::from_iter(py, b().map(|e| e.1)))?;
        data.set_item("cones", self.cones()?)?;
        data.set_item("integers", PyArray1::from_slice(py, model.integers()))?;
        data.set_item("maximize", model.sense() == Sense::Maximize)?;
        data.set_item("constant", model.constant())?;
        data.set_item("is_stated_as_dual", model.is_stated_as_dual())?;
        Ok(data)
    }

    fn cones(&self) -> PyResult<Vec<(&'static str, usize)>> {
        self.0.cones().iter().copied().map(kind_and_size).collect()
    }

    /// The numbers of rows and of variables.
    fn shape(&self) -> (usize, usize) {
        (self.0.row_count(), self.0.variable_count())
    }
}
