//! Lists of ellipsoids: their number and dimension, then A, b and c of each.

use std::io::Read;

use super::scanner::Scanner;
use super::{Parsed, ReadError, limits};
use crate::model::Ellipsoid;

/// Reads the number of ellipsoids and their dimension, and then for each x'A x + 2 b'x + c <= 0 the
/// matrix A row by row, b and c. Line breaks are free, but each ellipsoid ends a line.
///
/// # Errors
///
/// The source fails, the text is malformed, or the numbers do not describe an ellipsoid.
pub fn read_ellipsoids(mut source: impl Read) -> Result<Parsed<Vec<Ellipsoid>>, ReadError> {
    parse(&limits::read_text(&mut source)?)
}

fn parse(text: &str) -> Result<Parsed<Vec<Ellipsoid>>, ReadError> {
    let mut scanner = Scanner::new(text);
    let count = scanner.count("the number of ellipsoids", 1)?;
    let n = scanner.count("the dimension", 1)?;
    scanner.end_of("the number of ellipsoids and the dimension")?;
    let mut value = Vec::new();
    for index in 1..=count {
        let name = format!("ellipsoid {index}");
        scanner.seek(&name)?;
        let line = scanner.line();
        let numbers = scanner.list(&name, n.saturating_mul(n + 1).saturating_add(1))?;
        scanner.end_of(&name)?;
        let (a, rest) = numbers.split_at(n * n);
        let ellipsoid = Ellipsoid::new(a, &rest[..n], rest[n]);
        value.push(ellipsoid.map_err(|error| ReadError::at(line, format!("{name}: {error}")))?);
    }
    if scanner.seek_number()? {
        return Err(scanner.miscount(format!(
            "the file goes on after the {count} ellipsoids that it counts"
        )));
    }
    Ok(Parsed {
        value,
        warnings: Vec::new(),
    })
}
