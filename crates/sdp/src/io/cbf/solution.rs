//! The solution of a CBF problem: the nonzeros of its variables and of its multipliers, in sections
//! that are named after those which declare them.

use std::collections::HashMap;
use std::io::{self, Write};

use eigencut_text::quote;

use super::Layout;
use super::layout::Side;
use super::lines::{self, Lines, Record};
use super::space::Part;
use super::write::write_section;
use crate::conic::{Model, Point};
use crate::io::{ReadError, limits};

const SECTIONS: [(&str, Side, Part); 4] = [
    ("VAR", Side::Variables, Part::Scalars),
    ("PSDVAR", Side::Variables, Part::Matrices),
    ("CON", Side::Multipliers, Part::Scalars),
    ("PSDCON", Side::Multipliers, Part::Matrices),
];
/// Marks a direction, whose slacks are formed without the constant terms.
const CERTIFICATE: &str = "CERTIFICATE";
/// A file without this last line was cut off.
const END: &str = "END";

pub(in crate::io) fn write_solution(
    layout: &Layout,
    point: &Point,
    sink: &mut impl Write,
) -> io::Result<()> {
    writeln!(sink, "# eigencut cbf solution")?;
    if point.is_certificate() {
        writeln!(sink, "\n{CERTIFICATE}")?;
    }
    for (keyword, side, part) in SECTIONS {
        let space = layout.space(side);
        let indices = match part {
            Part::Scalars => 0..space.scalar_count,
            Part::Matrices if space.orders.is_empty() => continue,
            Part::Matrices => space.scalar_count..space.len(),
        };
        if let Some(value) = layout.values(side, point) {
            let entries = indices.map(|index| ([index], value(index)));
            write_section(
                sink,
                keyword,
                [space],
                entries.filter(|entry| entry.1 != 0.0),
            )?;
        }
    }
    writeln!(sink, "\n{END}")
}

pub(in crate::io) fn parse_solution(
    model: &Model,
    layout: &Layout,
    text: &str,
) -> Result<Point, ReadError> {
    let mut lines = Lines::new(text);
    limits::admit_entries(&lines.scanner, 0)?;
    let (mut x, mut z) = (None, None);
    while let Some(keyword) = lines.keyword()? {
        if let Some(&(_, side, part)) = SECTIONS.iter().find(|section| section.0 == keyword) {
            let records = if side == layout.x_side {
                &mut x
            } else {
                &mut z
            };
            lines.coordinates(
                [(layout.space(side), part)],
                records.get_or_insert_default(),
            )?;
        } else if keyword != CERTIFICATE && keyword != END {
            let message = format!(
                "expected VAR, PSDVAR, CON or PSDCON, and found {}",
                quote(&keyword)
            );
            return Err(lines.scanner.error(message));
        }
    }
    if lines.line_of(END).is_none() {
        return Err(lines
            .scanner
            .error(format!("the file has no line {END}: it may be cut off")));
    }
    let is_certificate = lines.line_of(CERTIFICATE).is_some();
    let mut point = Point::new(model).certificate_if(is_certificate);
    if let Some(mut records) = x {
        lines::settle(&mut records)?;
        let mut x = vec![0.0; model.variable_count()];
        records
            .iter()
            .for_each(|record| x[record.indices[0]] = record.value);
        point = point.with_x(x).map_err(ReadError::of_data)?;
    }
    if let Some(mut records) = z {
        lines::settle(&mut records)?;
        let z = complete_z(model, layout, &records, is_certificate);
        point = point.with_z_entries(z).map_err(ReadError::of_data)?;
    }
    Ok(point)
}

/// The entries of z. The file has those of the image's rows. A row that puts x_j in its cone has just
/// one entry of A, so its z follows from the dual's equation j.
fn complete_z(
    model: &Model,
    layout: &Layout,
    records: &[Record<1>],
    is_certificate: bool,
) -> HashMap<usize, f64> {
    let given = records.iter().filter_map(
        |&Record {
             indices: [index],
             value,
             ..
         }| {
            let (row, sign) = layout.of_image.of(index)?;
            Some((row, sign * layout.of_image.space.weight(index) * value))
        },
    );
    let mut z: HashMap<usize, f64> = given.collect();
    let cost_sign = if is_certificate {
        0.0
    } else {
        model.sense().sign()
    };
    let mut residuals: Vec<f64> = model.objective().iter().map(|c| cost_sign * c).collect();
    for (row, col, a) in model.matrix_entries() {
        residuals[col] += a * z.get(&row).unwrap_or(&0.0);
    }
    let residuals = residuals.into_iter().enumerate();
    z.extend(residuals.filter_map(|(col, residual)| {
        layout
            .of_x
            .of(col)
            .map(|(row, sign)| (row, sign * residual))
    }));
    z
}
