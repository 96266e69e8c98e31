//! Reads keyword arguments into a library's settings, with errors that name the keyword.

use std::time::Duration;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// A keyword, and how its value changes the settings.
pub(crate) type Keyword<Settings> = (&'static str, fn(Settings, &Value<'_>) -> PyResult<Settings>);

/// Applies each of the `given` keywords. One that is `None` keeps its default.
pub(crate) fn apply<Settings>(
    mut settings: Settings,
    known: &[Keyword<Settings>],
    given: &Bound<'_, PyDict>,
) -> PyResult<Settings> {
    for (key, object) in given {
        let key = key.to_string();
        let Some(&(name, set)) = known.iter().find(|keyword| keyword.0 == key) else {
            let names: Vec<_> = known.iter().map(|keyword| keyword.0).collect();
            return Err(PyTypeError::new_err(format!(
                "there is no setting '{key}'; the settings are {}",
                names.join(", ")
            )));
        };
        if !object.is_none() {
            settings = set(settings, &Value { name, object })?;
        }
    }
    Ok(settings)
}

/// What was given for a keyword.
pub(crate) struct Value<'py> {
    name: &'static str,
    object: Bound<'py, PyAny>,
}

impl Value<'_> {
    fn complaint(&self, expected: &str) -> String {
        format!("{} must be {expected}, not {:?}", self.name, self.object)
    }

    fn wrong_type(&self, expected: &str) -> PyErr {
        PyTypeError::new_err(self.complaint(expected))
    }

    pub(crate) fn out_of_range(&self, expected: &str) -> PyErr {
        PyValueError::new_err(self.complaint(expected))
    }

    pub(crate) fn flag(&self) -> PyResult<bool> {
        (self.object.extract()).map_err(|_| self.wrong_type("True or False"))
    }

    pub(crate) fn number(&self) -> PyResult<f64> {
        (self.object.extract()).map_err(|_| self.wrong_type("a number"))
    }

    /// A number that is not negative, and may be infinite.
    pub(crate) fn amount(&self) -> PyResult<f64> {
        let amount = Some(self.number()?).filter(|&number| number >= 0.0);
        amount.ok_or_else(|| self.out_of_range("zero or more"))
    }

    /// A whole amount, also as in `1e6`. One that is too large to represent becomes the largest.
    pub(crate) fn count(&self) -> PyResult<usize> {
        let count = Some(self.amount()?).filter(|amount| amount.trunc() == *amount);
        let count = count.ok_or_else(|| self.out_of_range("a whole number"))?;
        Ok(count as usize)
    }

    pub(crate) fn seconds(&self) -> PyResult<Duration> {
        Ok(Duration::try_from_secs_f64(self.amount()?).unwrap_or(Duration::MAX))
    }

    /// The one of `all` whose `name` was given.
    pub(crate) fn choice<T: Copy>(&self, all: &[T], name: fn(T) -> &'static str) -> PyResult<T> {
        let expected = || {
            let names: Vec<_> = all.iter().map(|&one| format!("'{}'", name(one))).collect();
            format!("one of {}", names.join(", "))
        };
        let given: String = (self.object.extract()).map_err(|_| self.wrong_type(&expected()))?;
        let found = all.iter().copied().find(|&one| name(one) == given);
        found.ok_or_else(|| self.out_of_range(&expected()))
    }
}
