//! The solution of a CBF problem: the nonzeros of its variables and of its multipliers, in sections
//! that are named after those which declare them.

use std::collections::HashMap;
use std::io::{self, Write};

use eigencut_text::quote;

use super::Layout;
use super::layout::{Rows, Side};
use super::lines::{self, Lines, Record};
use super::space::{Part, Space};
use super::write::write_section;
use crate::conic::{Model, Point};
use crate::io::{ReadError, limits};

const SECTIONS: [(&str, Side, Part); 4] = [
    ("VAR", Side::Variables, Part::Scalars),
    ("PSDVAR", Side::Variables, Part::Matrices),
    ("CON", Side::Multipliers, Part::Scalars),
    ("PSDCON", Side::Multipliers, Part::Matrices),
];
/// The multipliers of the cones of the model's x. They follow from the dual's equations, but only
/// with the residuals of those in them.
const REDUCED_COSTS: [(&str, Part); 2] =
    [("REDUCED", Part::Scalars), ("PSDREDUCED", Part::Matrices)];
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
        if let Some(value) = layout.values(side, point) {
            write_part(sink, keyword, layout.space(side), part, value)?;
        }
    }
    for (keyword, part) in REDUCED_COSTS {
        if let Some(value) = layout.of_x.multipliers(point) {
            write_part(sink, keyword, &layout.of_x.space, part, value)?;
        }
    }
    writeln!(sink, "\n{END}")
}

fn write_part(
    sink: &mut impl Write,
    keyword: &str,
    space: &Space,
    part: Part,
    value: impl Fn(usize) -> f64,
) -> io::Result<()> {
    let indices = match part {
        Part::Scalars => 0..space.scalar_count,
        Part::Matrices if space.orders.is_empty() => return Ok(()),
        Part::Matrices => space.scalar_count..space.len(),
    };
    let entries = indices.map(|index| ([index], value(index)));
    write_section(
        sink,
        keyword,
        [space],
        entries.filter(|entry| entry.1 != 0.0),
    )
}

pub(in crate::io) fn parse_solution(
    model: &Model,
    layout: &Layout,
    text: &str,
) -> Result<Point, ReadError> {
    let mut lines = Lines::new(text);
    limits::admit_entries(&lines.scanner, 0)?;
    let (mut x, mut z, mut reduced) = (None, None, None);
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
        } else if let Some(&(_, part)) = REDUCED_COSTS.iter().find(|section| section.0 == keyword) {
            lines.coordinates(
                [(&layout.of_x.space, part)],
                reduced.get_or_insert_default(),
            )?;
        } else if keyword != CERTIFICATE && keyword != END {
            let message = format!(
                "expected VAR, PSDVAR, CON, PSDCON, REDUCED or PSDREDUCED, and found {}",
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
        let mut z: HashMap<usize, f64> = entries_of_z(&layout.of_image, &records).collect();
        match &mut reduced {
            Some(records) => {
                lines::settle(records)?;
                z.extend(entries_of_z(&layout.of_x, records));
            }
            None => complete_z(model, layout, &mut z, is_certificate),
        }
        point = point.with_z_entries(z).map_err(ReadError::of_data)?;
    }
    Ok(point)
}

fn entries_of_z(rows: &Rows, records: &[Record<1>]) -> impl Iterator<Item = (usize, f64)> {
    records.iter().filter_map(|record| {
        let [index] = record.indices;
        let (row, sign) = rows.of(index)?;
        Some((row, sign * rows.space.weight(index) * record.value))
    })
}

/// Adds the reduced costs to the z of the image's rows. A row that puts x_j in its cone has just one
/// entry of A, so its z follows from the dual's equation j.
fn complete_z(model: &Model, layout: &Layout, z: &mut HashMap<usize, f64>, is_certificate: bool) {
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
}
