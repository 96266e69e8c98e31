//! Tests of the solver through its public interface.

mod cases;
mod cuts;
mod edits;
mod random_lps;
mod reference;
