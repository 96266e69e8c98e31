//! Tests of the `eigencut` binary: one module for each subject.

mod check;
mod conic;
mod csdp;
mod files;
mod integer;
mod lp;
#[path = "../sdp/mat_writer.rs"]
mod mat_writer;
#[cfg(target_os = "linux")]
mod memory;
mod messages;
mod people;
mod released;
#[cfg(unix)]
mod signals;
mod solve;
mod support;
