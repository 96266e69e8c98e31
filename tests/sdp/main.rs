//! Tests of the library through its public interface: one module for each subject.

mod reading;
mod support;
