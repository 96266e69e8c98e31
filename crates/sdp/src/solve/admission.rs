//! Refuses a method before it runs out of memory.

use crate::base::{Method, SolveError};
use crate::data::Problem;
use crate::methods;

/// Refuses a method that would not fit, and names one that would.
pub(super) fn admit(method: Method, problem: &Problem, available: f64) -> Result<(), SolveError> {
    let needed = methods::memory(method, problem);
    if needed <= available {
        return Ok(());
    }
    let general = [
        Method::InteriorPoint,
        Method::SpectralBundle,
        Method::CuttingPlane,
    ];
    let alternative = general
        .into_iter()
        .find(|&other| methods::memory(other, problem) <= available);
    Err(SolveError::OutOfMemory {
        method,
        needed: needed as u64,
        available: available as u64,
        alternative,
    })
}
