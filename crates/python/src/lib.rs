//! `eigencut._native`, the compiled part of the Python package.
//!
//! It passes flat arrays and dictionaries. The classes that users see are in `python/eigencut`, which
//! also holds this module's type stub.

#![cfg(feature = "extension")]
#![forbid(unsafe_code)]

mod background;
mod errors;
mod keywords;
mod lp;
mod model;
mod point;
mod pool;
mod settings;
mod solver;

use pyo3::prelude::*;

#[pymodule(name = "_native")]
mod native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        lp::LinearProgram,
        model::{Model, check_cones},
        point::Point,
        settings::check_settings,
        solver::Solver,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the `eigencut` command, and returns its exit status.
    #[pyfunction]
    fn command(py: Python<'_>, words: Vec<OsString>) -> u8 {
        py.detach(|| eigencut::main(words))
    }
}
