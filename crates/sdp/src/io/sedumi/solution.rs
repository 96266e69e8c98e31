//! SeDuMi's x and y, as two dense columns in a level 5 .mat file.

use std::io::{self, Write};

use super::container::{HEADER_BYTES, LEVEL_5, ORDER_MARK, TAG_BYTES, Variables, kind};
use super::layout::{IMAGINARY, REAL};
use super::read::require;
use super::{Layout, array};
use crate::conic::{Model, Point};
use crate::io::ReadError;

/// MATLAB loads no larger variable from a level 5 file.
const MAX_VARIABLE_BYTES: usize = i32::MAX as usize;
/// The header's text is followed by an unused offset, the version and the mark of the byte order.
const TEXT_BYTES: usize = HEADER_BYTES - 12;
/// The flags, the dimensions and a short name each take a tag, and as much again.
const DESCRIPTION_BYTES: usize = 3 * 2 * TAG_BYTES;

/// The bytes of a column with this many entries, and one or two parts to each.
fn column_bytes(len: usize, is_complex: bool) -> usize {
    let part = len
        .saturating_mul(size_of::<f64>())
        .saturating_add(TAG_BYTES);
    part.saturating_mul(1 + usize::from(is_complex))
        .saturating_add(DESCRIPTION_BYTES)
}

pub(in crate::io) fn admit_solution(layout: &Layout) -> io::Result<()> {
    if column_bytes(layout.len, layout.is_complex()) > MAX_VARIABLE_BYTES {
        let message = format!(
            "x has {} entries, and a variable of a .mat file holds at most 2 GiB",
            layout.len
        );
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
    }
    Ok(())
}

/// A missing side is written as zero, as SeDuMi returns it beside a certificate.
pub(in crate::io) fn write_solution(
    layout: &Layout,
    point: &Point,
    sink: &mut impl Write,
) -> io::Result<()> {
    admit_solution(layout)?;
    write!(
        sink,
        "{:TEXT_BYTES$}",
        "MATLAB 5.0 MAT-file, written by eigencut"
    )?;
    write_words(
        sink,
        &[0, 0, u32::from(ORDER_MARK) << 16 | u32::from(LEVEL_5)],
    )?;
    let (z, y) = (point.z_by_row(), point.x());
    write_column(
        sink,
        b'x',
        layout.len,
        layout.is_complex(),
        |entry, part| z.map_or(0.0, |z| layout.x_entry(entry, part, z)),
    )?;
    let is_complex = !layout.complex_constraints.is_empty();
    write_column(
        sink,
        b'y',
        layout.constraint_count,
        is_complex,
        |entry, part| {
            y.zip(layout.column(entry, part))
                .map_or(0.0, |(y, col)| y[col])
        },
    )
}

fn write_words(sink: &mut impl Write, words: &[u32]) -> io::Result<()> {
    words
        .iter()
        .try_for_each(|word| sink.write_all(&word.to_le_bytes()))
}

fn write_column(
    sink: &mut impl Write,
    name: u8,
    len: usize,
    is_complex: bool,
    value: impl Fn(usize, usize) -> f64,
) -> io::Result<()> {
    const TWO_WORDS: u32 = 2 * size_of::<u32>() as u32;
    let flags = array::DOUBLE | if is_complex { array::COMPLEX } else { 0 };
    write_words(sink, &[kind::MATRIX, column_bytes(len, is_complex) as u32])?;
    write_words(sink, &[kind::UINT32, TWO_WORDS, flags, 0])?;
    write_words(sink, &[kind::INT32, TWO_WORDS, len as u32, 1])?;
    write_words(sink, &[kind::INT8, 1, name.into(), 0])?;
    for part in REAL..=usize::from(is_complex) {
        write_words(sink, &[kind::DOUBLE, (len * size_of::<f64>()) as u32])?;
        (0..len).try_for_each(|entry| sink.write_all(&value(entry, part).to_le_bytes()))?;
    }
    Ok(())
}

pub(in crate::io) fn parse_solution(
    model: &Model,
    layout: &Layout,
    bytes: &[u8],
) -> Result<Point, ReadError> {
    let variables = Variables::read(bytes, &["x", "y"])?;
    let vector = |name: &str, length: usize| {
        let vector = require(&variables, &[name], "SeDuMi's x and y")?.matrix()?;
        match vector.len() {
            found if found == length => Ok(vector),
            found => Err(ReadError::invalid(format!(
                "{name} has {found} entries here, and {length} in the problem"
            ))),
        }
    };
    let (mut y, mut z) = (vec![0.0; model.variable_count()], Vec::new());
    let (given_x, given_y) = (
        vector("x", layout.len)?,
        vector("y", layout.constraint_count)?,
    );
    for part in [REAL, IMAGINARY] {
        for (entry, value) in given_x.as_vector() {
            z.extend(
                layout
                    .shares(entry, part)
                    .map(|share| (share.row, share.inverse * value[part])),
            );
        }
        for (entry, value) in given_y.as_vector() {
            if let Some(col) = layout.column(entry, part) {
                y[col] += value[part];
            }
        }
    }
    let point = Point::new(model)
        .with_x(y)
        .and_then(|point| point.with_z_entries(z));
    point.map_err(ReadError::of_data)
}
