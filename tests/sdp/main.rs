//! Tests of the library through its public interface: one module for each subject.

mod models;
mod reading;
mod round_trips;
mod support;
