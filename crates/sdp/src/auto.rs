//! How [`Method::Auto`] chooses.

use crate::presolve::Presolved;
use crate::{Method, Settings};

/// A method to try, and why.
pub(crate) struct Choice {
    pub(crate) method: Method,
    pub(crate) reason: String,
}

/// The methods to try in turn, best first. There is at least one.
pub(crate) fn plan(_presolved: &Presolved, _settings: &Settings, _available: f64) -> Vec<Choice> {
    vec![Choice {
        method: Method::InteriorPoint,
        reason: "it proves both bounds".to_owned(),
    }]
}
