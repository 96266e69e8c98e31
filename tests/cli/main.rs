//! Tests of the `eigencut` binary: one module for each subject.

mod check;
mod lp;
mod support;
