//! The JSON of the reports: objects on one line, with their keys in a fixed order.

use std::fmt::Write;

use crate::{Failure, terminal};

/// Something with a JSON form.
pub(crate) trait Value {
    fn to_json(&self) -> String;
}

/// An object, built key by key.
#[derive(Default)]
#[must_use]
pub(crate) struct Object {
    members: Vec<String>,
}

impl Object {
    pub(crate) fn with(mut self, key: &str, value: impl Value) -> Self {
        self.members
            .push(format!("{}: {}", key.to_json(), value.to_json()));
        self
    }

    /// Prints the object on standard output.
    pub(crate) fn print(&self) -> Result<(), Failure> {
        terminal::print(&(self.to_json() + "\n"))
    }
}

impl Value for Object {
    fn to_json(&self) -> String {
        format!("{{{}}}", self.members.join(", "))
    }
}

/// JSON has no NaN or infinity, so they are null.
impl Value for f64 {
    fn to_json(&self) -> String {
        if self.is_finite() {
            format!("{self:?}")
        } else {
            "null".to_owned()
        }
    }
}

macro_rules! display_is_json {
    ($($kind:ty),*) => {$(
        impl Value for $kind {
            fn to_json(&self) -> String {
                self.to_string()
            }
        }
    )*};
}
display_is_json!(bool, i64, u64, usize);

impl Value for str {
    fn to_json(&self) -> String {
        let mut text = String::from('"');
        for character in self.chars() {
            match character {
                '"' | '\\' => text.extend(['\\', character]),
                ..' ' => drop(write!(text, "\\u{:04x}", u32::from(character))),
                _ => text.push(character),
            }
        }
        text + "\""
    }
}

impl<T: Value> Value for [T] {
    fn to_json(&self) -> String {
        let items: Vec<String> = self.iter().map(T::to_json).collect();
        format!("[{}]", items.join(", "))
    }
}

impl<T: Value> Value for Option<T> {
    fn to_json(&self) -> String {
        self.as_ref().map_or_else(|| "null".to_owned(), T::to_json)
    }
}

impl<T: Value + ?Sized> Value for &T {
    fn to_json(&self) -> String {
        T::to_json(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parser_reads_back_what_was_written() {
        let (name, numbers) = ("a\"\\\n\u{e9}", [1e-300, -0.1, f64::NAN]);
        let text = Object::default().with(name, &numbers[..]).to_json();
        let parsed: serde_json::Value = serde_json::from_str(&text).unwrap();
        assert_eq!(parsed, serde_json::json!({name: [1e-300, -0.1, null]}));
    }
}
