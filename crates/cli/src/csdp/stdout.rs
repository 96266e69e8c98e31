//! Standard output, from which callers take the result.

use std::sync::OnceLock;

use eigencut_sdp::io::Scientific;

use crate::{Failure, terminal};

/// Stands for a figure that overflowed. It parses as a finite number at any count of digits.
const OVERFLOW: f64 = 1e308;

/// Prints, and remembers the first failure: the solve goes on, for the sake of its solution file.
#[derive(Default)]
pub(super) struct Stdout(OnceLock<Failure>);

impl Stdout {
    pub(super) fn say(&self, text: &str) {
        if let Err(failure) = terminal::print(text) {
            let _ = self.0.set(failure);
        }
    }

    pub(super) fn into_failure(self) -> Option<Failure> {
        self.0.into_inner()
    }
}

/// A number in CSDP's form. The parsers of its callers know neither `nan` nor `inf`.
pub(super) fn figure(value: f64) -> Scientific {
    Scientific(if value.is_nan() {
        OVERFLOW
    } else {
        value.clamp(-OVERFLOW, OVERFLOW)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_figure_is_finite() {
        let printed = [f64::NAN, f64::NEG_INFINITY, -0.25].map(|v| format!("{:.1}", figure(v)));
        assert_eq!(printed, ["1.0e+308", "-1.0e+308", "-2.5e-01"]);
    }
}
