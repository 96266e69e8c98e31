//! Writes a model as a CBF problem.

use std::io::{self, BufWriter, Write};

use super::space::{Domain, Space};
use crate::conic::{Cone, Location, Model, Sense};
use crate::io::number::Shortest;

/// Writes a model in the Conic Benchmark Format, with the same sense, constant, optimum and integer
/// marks. Nothing is rounded. For a model that was [stated as its dual](Model::is_stated_as_dual) it
/// writes that dual, so that primal and dual keep their meaning.
///
/// # Errors
///
/// The sink fails.
pub fn write_cbf(model: &Model, mut sink: impl Write) -> io::Result<()> {
    let mut sink = BufWriter::new(&mut sink as &mut dyn Write);
    // Only x can have integer marks.
    let is_dual = model.is_stated_as_dual() && model.integers().is_empty();
    let (rows, places) = space_of_rows(model, is_dual);
    let index = |row: usize| {
        let Location { cone, i, j } = model.locate(row)?;
        Some(match places[cone] {
            Place::Scalars { first } => first + i,
            Place::Matrix(matrix) => rows.index(matrix, i, j),
        })
    };
    let mut columns = Space::new("column");
    if model.variable_count() > 0 {
        columns.add_scalars(
            if is_dual { Domain::Zero } else { Domain::Free },
            model.variable_count(),
        );
    }
    let a = model
        .matrix_entries()
        .filter_map(|(row, col, a)| Some((index(row)?, col, a)));
    let b = |sign: f64| {
        model
            .rhs_entries()
            .filter_map(move |(row, b)| Some(([index(row)?], sign * b)))
    };
    let c = |sign: f64| {
        let costs = model.objective().iter().enumerate();
        costs
            .filter(|(_, c)| **c != 0.0)
            .map(move |(col, c)| ([col], sign * c))
    };
    if is_dual {
        let sign = model.sense().sign();
        write_structure(
            &mut sink,
            model,
            model.sense().opposite(),
            [&rows, &columns],
        )?;
        let g = a.map(|(index, col, a)| ([col, index], a));
        write_data(
            &mut sink,
            [&rows, &columns],
            (b(-sign), model.constant()),
            g,
            c(sign),
        )?;
    } else {
        write_structure(&mut sink, model, model.sense(), [&columns, &rows])?;
        let g = a.map(|(index, col, a)| ([index, col], -a));
        write_data(
            &mut sink,
            [&columns, &rows],
            (c(1.0), model.constant()),
            g,
            b(1.0),
        )?;
    }
    sink.flush()
}

/// Where a cone of the model lies in a space.
enum Place {
    Scalars { first: usize },
    Matrix(usize),
}

/// The space of s, or of z, with the place of each cone.
fn space_of_rows(model: &Model, is_dual: bool) -> (Space, Vec<Place>) {
    let mut space = Space::new("row");
    let places = model.kept_cones().map(|cone| {
        let first = space.scalar_count;
        let domain = match cone {
            _ if cone.row_count() == 0 => return Place::Scalars { first },
            Cone::Zero(_) => Domain::Zero,
            Cone::Nonnegative(_) | Cone::SecondOrder(1) => Domain::Nonnegative,
            Cone::SecondOrder(_) => Domain::SecondOrder,
            Cone::RotatedSecondOrder(_) => Domain::Rotated,
            Cone::Semidefinite(order) => {
                space.add_matrix(order);
                return Place::Matrix(space.orders.len() - 1);
            }
        };
        space.add_scalars(
            if is_dual { domain.dual() } else { domain },
            cone.row_count(),
        );
        Place::Scalars { first }
    });
    let places = places.collect();
    (space, places)
}

fn write_structure(
    sink: &mut impl Write,
    model: &Model,
    sense: Sense,
    [variables, constraints]: [&Space; 2],
) -> io::Result<()> {
    let sense = match sense {
        Sense::Minimize => "MIN",
        Sense::Maximize => "MAX",
    };
    // Version 1 has all of these cones, and every reader takes it.
    writeln!(sink, "VER\n1\n\nOBJSENSE\n{sense}")?;
    write_list(sink, "PSDVAR", &variables.orders)?;
    write_domains(sink, "VAR", variables)?;
    write_list(sink, "INT", model.integers())?;
    write_list(sink, "PSDCON", &constraints.orders)?;
    match constraints.scalar_count {
        0 => Ok(()),
        _ => write_domains(sink, "CON", constraints),
    }
}

fn write_list(sink: &mut impl Write, keyword: &str, items: &[usize]) -> io::Result<()> {
    if !items.is_empty() {
        writeln!(sink, "\n{keyword}\n{}", items.len())?;
    }
    items.iter().try_for_each(|item| writeln!(sink, "{item}"))
}

fn write_domains(sink: &mut impl Write, keyword: &str, space: &Space) -> io::Result<()> {
    writeln!(
        sink,
        "\n{keyword}\n{} {}",
        space.scalar_count,
        space.domains.len()
    )?;
    let mut domains = space.domains.iter();
    domains.try_for_each(|(domain, size)| writeln!(sink, "{} {size}", domain.name()))
}

/// Coefficients, each with its index in one or two spaces.
pub(super) trait Entries<const N: usize>:
    Iterator<Item = ([usize; N], f64)> + Clone
{
}

impl<const N: usize, T: Iterator<Item = ([usize; N], f64)> + Clone> Entries<N> for T {}

fn write_data(
    sink: &mut impl Write,
    [variables, constraints]: [&Space; 2],
    (c, constant): (impl Entries<1>, f64),
    g: impl Entries<2>,
    h: impl Entries<1>,
) -> io::Result<()> {
    let both = [constraints, variables];
    write_part(sink, "OBJFCOORD", [variables], [true], &c)?;
    write_part(sink, "OBJACOORD", [variables], [false], &c)?;
    if constant != 0.0 {
        writeln!(sink, "\nOBJBCOORD\n{}", Shortest(constant))?;
    }
    write_part(sink, "FCOORD", both, [false, true], &g)?;
    write_part(sink, "ACOORD", both, [false, false], &g)?;
    write_part(sink, "BCOORD", [constraints], [false], &h)?;
    write_part(sink, "HCOORD", both, [true, false], &g)?;
    write_part(sink, "DCOORD", [constraints], [true], &h)
}

/// Writes those entries, if any, that lie in a matrix of just the spaces that `in_matrix` marks.
fn write_part<const N: usize>(
    sink: &mut impl Write,
    keyword: &str,
    spaces: [&Space; N],
    in_matrix: [bool; N],
    entries: &impl Entries<N>,
) -> io::Result<()> {
    let belongs = |(indices, _): &([usize; N], f64)| {
        (0..N).all(|k| (indices[k] >= spaces[k].scalar_count) == in_matrix[k])
    };
    let part = entries.clone().filter(belongs);
    match part.clone().next() {
        Some(_) => write_section(sink, keyword, spaces, part),
        None => Ok(()),
    }
}

/// Writes a keyword, a count and the lines of coordinates.
pub(super) fn write_section<const N: usize>(
    sink: &mut impl Write,
    keyword: &str,
    spaces: [&Space; N],
    entries: impl Entries<N>,
) -> io::Result<()> {
    writeln!(sink, "\n{keyword}\n{}", entries.clone().count())?;
    for (indices, value) in entries {
        let mut in_matrix = None;
        for (space, index) in spaces.into_iter().zip(indices) {
            let entry = space.entry(index);
            write!(sink, "{} ", entry.map_or(index, |[matrix, ..]| matrix))?;
            in_matrix = in_matrix.or(entry);
        }
        if let Some([_, i, j]) = in_matrix {
            write!(sink, "{i} {j} ")?;
        }
        writeln!(sink, "{}", Shortest(value))?;
    }
    Ok(())
}
