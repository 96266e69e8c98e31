//! Tests of the library through its public interface: one module for each subject.

mod agreement;
mod bundle;
mod centers;
mod classic;
mod cutting_plane;
mod known;
mod models;
mod rank;
mod checking;
mod interior_point;
mod presolve;
mod reading;
mod relaxations;
mod resolving;
mod round_trips;
mod support;
