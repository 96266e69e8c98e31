//! Solves and re-solves a conic model.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex};

use eigencut_sdp::{Event, Progress, WarmStart, conic};
use pyo3::exceptions::PyBaseException;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::background::{self, detached};
use crate::errors::{OrRaise, claim};
use crate::model::Model;
use crate::point::Point;
use crate::settings::Options;

/// What a running solve asks of Python.
enum Message {
    Print(String),
    /// The solve waits for the answer, which is whether to stop.
    Report(Box<Progress>, Sender<bool>),
}

/// What a solve gave, its warnings, and the exception that stopped it, if any.
type Ending<'py> = (Bound<'py, PyDict>, Vec<String>, Option<Py<PyBaseException>>);

#[pyclass(frozen, module = "eigencut._native")]
pub(crate) struct Solver(Mutex<conic::Solver>);

impl Solver {
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut conic::Solver) -> PyResult<T> + Send,
    ) -> PyResult<T> {
        detached(py, || work(&mut *claim(&self.0)?))
    }
}

#[pymethods]
impl Solver {
    #[new]
    fn new(py: Python<'_>, model: &Model) -> PyResult<Self> {
        let solver = || conic::Solver::new(model.0.clone(), Default::default());
        detached(py, || Ok(Solver(Mutex::new(solver()))))
    }

    fn set_model(&self, py: Python<'_>, model: &Model) -> PyResult<()> {
        self.with(py, |solver| {
            solver.set_model(model.0.clone());
            Ok(())
        })
    }

    fn warm_start(&self, py: Python<'_>) -> PyResult<Point> {
        self.with(py, |s| Ok(Point::of(s.model(), s.warm_start())))
    }

    fn set_warm_start(&self, py: Python<'_>, point: &Point) -> PyResult<()> {
        self.with(py, |solver| solver.set_warm_start(&point.inner).or_raise())
    }

    /// The warm start with its cuts, as a state file, if that can hold the model's cones.
    fn state<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyBytes>>> {
        let file = self.with(py, |solver| {
            let mut file = Vec::new();
            let written = solver.state().map(|state| state.write(&mut file));
            Ok(written.transpose()?.map(|()| file))
        })?;
        Ok(file.map(|file| PyBytes::new(py, &file)))
    }

    fn set_state(&self, py: Python<'_>, file: &[u8]) -> PyResult<()> {
        self.with(py, |solver| {
            let state = WarmStart::read(file).or_raise()?;
            solver.set_state(state).or_raise()
        })
    }

    /// `report` takes the figures of each iteration and returns whether to stop. `print` takes each
    /// line of the log.
    #[pyo3(signature = (keywords, report, print))]
    fn solve<'py>(
        &self,
        keywords: &Bound<'py, PyDict>,
        report: Option<&Bound<'py, PyAny>>,
        print: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Ending<'py>> {
        let (py, solver) = (keywords.py(), &mut *claim(&self.0)?);
        let model = solver.model().clone();
        let Options { settings, threads } = Options::read(keywords, !model.integers().is_empty())?;
        let cancel = Arc::new(AtomicBool::new(false));
        solver.set_settings(settings.cancel_flag(Arc::clone(&cancel)));

        let (reports, prints, mut warnings) = (report.is_some(), print.is_some(), Vec::new());
        let work = |caller: &Sender<Message>| {
            let observer = |event: &Event<'_>| match event {
                Event::Iteration(progress) if reports => ask(caller, progress),
                Event::Warning { message, .. } => {
                    warnings.push(message.to_string());
                    ControlFlow::Continue(())
                }
                _ => ControlFlow::Continue(()),
            };
            let log = caller.clone();
            let print = move |line: &str| drop(log.send(Message::Print(line.to_owned())));
            match prints {
                true => eigencut::solve_aloud(solver, observer, print).or_raise(),
                false => solver.solve_while(observer).or_raise(),
            }
        };
        let serve = |message| match (message, report, print) {
            (Message::Print(line), _, Some(print)) => print.call1((line,)).map(drop),
            (Message::Report(progress, answer), Some(report), _) => {
                let stops = report.call1((progress_fields(py, &model, &progress)?,))?;
                let _ = answer.send(stops.is_truthy()?);
                Ok(())
            }
            _ => Ok(()),
        };
        let (solution, exception) = background::run(py, threads, &cancel, work, serve)?;
        warnings.dedup();
        let exception = exception.map(|exception| exception.into_value(py));
        Ok((solution_fields(py, &model, solution)?, warnings, exception))
    }
}

/// Reports an iteration, and waits to hear whether to go on. There is no answer after an exception.
fn ask(caller: &Sender<Message>, progress: &Progress) -> ControlFlow<()> {
    let (answer, stops) = mpsc::channel();
    let _ = caller.send(Message::Report(progress.clone().into(), answer));
    match stops.recv() {
        Ok(false) => ControlFlow::Continue(()),
        Ok(true) | Err(_) => ControlFlow::Break(()),
    }
}

/// The figures of x and of z, from those of the primal and of the dual.
fn by_side<T>(model: &conic::Model, primal: T, dual: T) -> (T, T) {
    match model.is_stated_as_dual() {
        true => (dual, primal),
        false => (primal, dual),
    }
}

fn progress_fields<'py>(
    py: Python<'py>,
    model: &conic::Model,
    progress: &Progress,
) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    let objectives = by_side(model, progress.primal_objective, progress.dual_objective);
    let (primal, dual) = (progress.primal_infeasibility, progress.dual_infeasibility);
    let infeasibilities = by_side(model, primal, dual);
    fields.set_item("iteration", progress.iteration)?;
    fields.set_item("seconds", progress.elapsed.as_secs_f64())?;
    fields.set_item("objective", objectives.0)?;
    fields.set_item("dual_objective", objectives.1)?;
    fields.set_item("infeasibility", infeasibilities.0)?;
    fields.set_item("dual_infeasibility", infeasibilities.1)?;
    fields.set_item("nodes", progress.nodes)?;
    fields.set_item("open_nodes", progress.open_nodes)?;
    Ok(fields)
}

fn solution_fields<'py>(
    py: Python<'py>,
    model: &conic::Model,
    solution: conic::Solution,
) -> PyResult<Bound<'py, PyDict>> {
    let (fields, measures) = (PyDict::new(py), &solution.measures);
    let objectives = by_side(model, measures.primal_objective, measures.dual_objective);
    let dimacs = measures.dimacs.map(<(_, _, _, _, _, _)>::from);
    fields.set_item("status", solution.status.name())?;
    fields.set_item("verified", solution.verified)?;
    fields.set_item("reason", solution.reason)?;
    fields.set_item("objective", objectives.0)?;
    fields.set_item("dual_objective", objectives.1)?;
    fields.set_item("lower_bound", solution.lower_bound)?;
    fields.set_item("upper_bound", solution.upper_bound)?;
    fields.set_item("best_bound", solution.best_bound)?;
    fields.set_item("nodes", solution.nodes)?;
    fields.set_item("dimacs", dimacs)?;
    fields.set_item("hidden_gap", measures.hidden_gap)?;
    fields.set_item("method", solution.method.name())?;
    fields.set_item("iterations", solution.iterations)?;
    fields.set_item("seconds", solution.time.as_secs_f64())?;
    fields.set_item("_point", Point::of(model, solution.point))?;
    Ok(fields)
}
