//! Tests of the library through its public interface: one module for each subject.

mod agreement;
mod centers;
mod known;
mod models;
mod rank;
mod reading;
mod relaxations;
mod round_trips;
mod support;
