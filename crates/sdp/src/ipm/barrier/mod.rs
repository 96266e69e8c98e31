//! The barrier of the dual within a box, and Newton's method on it.

mod line_search;
mod log_det;
mod metric;
mod newton;
mod solves;

pub(crate) use metric::Metric;
pub(crate) use newton::{Newton, NewtonOptions, NewtonStep, Objective};
