//! Prints a report as JSON on one line. The keys come in the order of the report's fields, and a
//! number that is not finite is `null`.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::Serializer;
use serde_json::ser::Formatter;

use crate::{Failure, terminal};

/// Prints a report on standard output.
pub(crate) fn print(report: &impl Serialize) -> Result<(), Failure> {
    terminal::print(&line(report)?)
}

fn line(report: &impl Serialize) -> Result<String, Failure> {
    let mut bytes = Vec::new();
    report.serialize(&mut Serializer::with_formatter(&mut bytes, Spaced))?;
    Ok(String::from_utf8(bytes)? + "\n")
}

/// A blank after each comma and colon: scripts search the report for `"status": "optimal"`.
struct Spaced;

impl Formatter for Spaced {
    fn begin_array_value<W: Write + ?Sized>(
        &mut self,
        sink: &mut W,
        first: bool,
    ) -> io::Result<()> {
        sink.write_all(if first { b"" } else { b", " })
    }

    fn begin_object_key<W: Write + ?Sized>(&mut self, sink: &mut W, first: bool) -> io::Result<()> {
        self.begin_array_value(sink, first)
    }

    fn begin_object_value<W: Write + ?Sized>(&mut self, sink: &mut W) -> io::Result<()> {
        sink.write_all(b": ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_report_is_one_spaced_line_with_null_for_what_is_not_finite() {
        #[derive(Serialize)]
        struct Report {
            status: &'static str,
            numbers: [f64; 4],
        }
        let report = Report {
            status: "optimal",
            numbers: [1e-300, -0.1, f64::NAN, f64::INFINITY],
        };
        assert_eq!(
            line(&report).unwrap(),
            "{\"status\": \"optimal\", \"numbers\": [1e-300, -0.1, null, null]}\n"
        );
    }
}
