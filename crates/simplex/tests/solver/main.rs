//! Tests of the solver through its public interface.

mod cases;
mod cuts;
mod edits;
mod proofs;
mod random_lps;
mod rational;
mod reference;
