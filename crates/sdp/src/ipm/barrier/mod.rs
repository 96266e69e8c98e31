//! The barrier of the dual within a box, and Newton's method on it.

mod hessian;
mod line_search;
mod log_det;
mod newton;
mod solves;

pub(crate) use newton::{Newton, NewtonOptions, NewtonStep, Objective};
