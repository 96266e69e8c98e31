//! Tests of the library through its public interface: one module for each subject.

mod agreement;
mod bundle;
mod centers;
mod checking;
mod claims;
mod classic;
mod cutting_plane;
mod embedding;
mod exact;
mod fuzzing;
mod graph_files;
mod interior_point;
mod known;
mod layers;
mod memory;
mod models;
mod presolve;
mod proofs;
mod rank;
mod reading;
mod relaxations;
mod resolving;
mod round_trips;
mod support;
