//! Python's exception for each of the libraries' errors.

use std::any::Any;
use std::sync::{Mutex, MutexGuard, TryLockError};

use eigencut_sdp::conic::DataError;
use eigencut_sdp::io::ReadError;
use eigencut_sdp::{SolveError, StateError};
use eigencut_simplex::Error as LpError;
use pyo3::exceptions::{PyIndexError, PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pub(crate) trait IntoException {
    fn into_exception(self) -> PyErr;
}

/// Makes a library's result one of Python.
pub(crate) trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T, E: IntoException> OrRaise<T> for Result<T, E> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(E::into_exception)
    }
}

impl IntoException for DataError {
    fn into_exception(self) -> PyErr {
        match self {
            DataError::TooLarge(message) => PyMemoryError::new_err(message),
            other => PyValueError::new_err(other.to_string()),
        }
    }
}

impl IntoException for ReadError {
    fn into_exception(self) -> PyErr {
        match self {
            ReadError::TooLarge(message) => PyMemoryError::new_err(message),
            other => PyValueError::new_err(other.to_string()),
        }
    }
}

impl IntoException for StateError {
    fn into_exception(self) -> PyErr {
        PyValueError::new_err(self.to_string())
    }
}

impl IntoException for SolveError {
    fn into_exception(self) -> PyErr {
        let message = self.to_string();
        match self {
            SolveError::OutOfMemory { .. } | SolveError::TooLarge(_) => {
                PyMemoryError::new_err(message)
            }
            SolveError::Threads(_) => PyRuntimeError::new_err(message),
            _ => PyValueError::new_err(message),
        }
    }
}

impl IntoException for LpError {
    fn into_exception(self) -> PyErr {
        let message = self.to_string();
        match self {
            LpError::NoSuchRow { .. } | LpError::NoSuchColumn { .. } => {
                PyIndexError::new_err(message)
            }
            LpError::TooLarge { .. } | LpError::OutOfMemory { .. } => {
                PyMemoryError::new_err(message)
            }
            _ => PyValueError::new_err(message),
        }
    }
}

/// An ordinary exception for a panic. That of pyo3 would pass `except Exception`, and cannot be pickled.
pub(crate) fn of_panic(payload: &(dyn Any + Send)) -> PyErr {
    let text = payload.downcast_ref::<String>().map(String::as_str);
    let cause = text.or(payload.downcast_ref::<&str>().copied());
    let cause = cause.unwrap_or("no message");
    PyRuntimeError::new_err(format!("eigencut has a bug, please report it: {cause}"))
}

/// The sole use of a solver. To wait for it could deadlock, since a callback may be what asks.
pub(crate) fn claim<T>(solver: &Mutex<T>) -> PyResult<MutexGuard<'_, T>> {
    solver.try_lock().map_err(|error| {
        PyRuntimeError::new_err(match error {
            TryLockError::WouldBlock => "this object is in use by a solve that is still running",
            TryLockError::Poisoned(_) => "this object was left unusable by an earlier bug",
        })
    })
}
