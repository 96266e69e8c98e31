//! SDPA files as models, and models as SDPA files.
//!
//! The format has only semidefinite and nonnegative blocks. These restatements round nothing:
//!
//! ```text
//! s = 0          s >= 0 and -s >= 0
//! t >= |w|       [t w'; w tI] semidefinite
//! 2uv >= |w|^2   [2u w'; w vI] semidefinite
//! ```

use std::io::{self, Write};

use super::{INTEGERS_IGNORED, parse, write_problem};
use crate::base::memory::shortage;
use crate::conic::{Cone, Location, Model, Sense};
use crate::data::Problem;
use crate::io::number::Shortest;
use crate::io::scanner::Scanner;
use crate::io::{Parsed, ReadError};

/// An entry is held by a model, a builder and a problem, and once more while it is written.
const BYTES_PER_ENTRY: f64 = 128.0;

/// The problem, with the marks of SCIP-SDP's `*INTEGER` section.
pub(in crate::io) fn parse_marked(text: &str) -> Result<Parsed<(Problem, Vec<usize>)>, ReadError> {
    let mut parsed = parse(text)?;
    parsed
        .warnings
        .retain(|warning| warning.message != INTEGERS_IGNORED);
    let integers = integer_marks(text, parsed.value.constraint_count())?;
    Ok(parsed.map(|problem| (problem, integers)))
}

/// The model min b'y, with the same marks.
pub(in crate::io) fn parse_model(text: &str) -> Result<Parsed<Model>, ReadError> {
    let Parsed {
        value: (problem, integers),
        warnings,
    } = parse_marked(text)?;
    let mut value = Model::from(&problem);
    if !integers.is_empty() {
        let mut builder = value.to_builder();
        builder.integers(integers);
        value = builder.build().map_err(ReadError::of_data)?;
    }
    Ok(Parsed { value, warnings })
}

/// The section has a line such as `*3` for each variable, from 1.
fn integer_marks(text: &str, count: usize) -> Result<Vec<usize>, ReadError> {
    let (mut marks, mut is_inside) = (Vec::new(), false);
    for (index, line) in text.lines().enumerate() {
        let Some(comment) = line.trim_start().strip_prefix('*') else {
            is_inside &= line.trim().is_empty();
            continue;
        };
        let mut scanner = Scanner::new(comment);
        if is_inside && scanner.has_number() {
            let mark = scanner.index("", 1, count).map_err(|_| {
                ReadError::at(
                    index + 1,
                    format!("an integer variable must be from 1 to {count}"),
                )
            })?;
            marks.push(mark - 1);
            continue;
        }
        match scanner.word() {
            "INTEGER" => is_inside = true,
            "RANK1" => is_inside = false,
            _ => {}
        }
    }
    Ok(marks)
}

/// Writes a model as a sparse SDPA file whose y is the model's x, with SCIP-SDP's integer marks.
///
/// Equalities become pairs of inequalities, and second-order cones become arrow matrices. The format
/// has no sense and no constant: if the file's optimum is v, the model's is k + v, or k - v if it
/// maximises. A comment in the first line says so.
///
/// # Errors
///
/// The sink fails, or the arrow matrices would not fit in memory.
pub fn write_sdpa(model: &Model, mut sink: impl Write) -> io::Result<()> {
    let problem = semidefinite_form(model)?.to_problem();
    let sign = match model.sense() {
        Sense::Minimize => '+',
        Sense::Maximize => '-',
    };
    let constant = Shortest(model.constant());
    writeln!(
        sink,
        "\" The model's optimum is {constant} {sign} the optimum of this file."
    )?;
    write_problem(&problem, &mut sink)?;
    if !model.integers().is_empty() {
        let marks = model
            .integers()
            .iter()
            .map(|index| format!("*{}\n", index + 1));
        write!(sink, "*INTEGER\n{}", marks.collect::<String>())?;
    }
    sink.flush()
}

fn restated(cone: Cone) -> Cone {
    match cone {
        Cone::Zero(size) => Cone::Nonnegative(2 * size),
        Cone::SecondOrder(size) => Cone::Semidefinite(size),
        Cone::RotatedSecondOrder(size @ ..=2) => Cone::Nonnegative(size),
        Cone::RotatedSecondOrder(size) => Cone::Semidefinite(size - 1),
        Cone::Nonnegative(_) | Cone::Semidefinite(_) => cone,
    }
}

/// The rows of the restated cone that repeat the entry (i, j) of `cone`, each with its factor.
fn images(cone: Cone, i: usize, j: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
    let count = match (cone, i) {
        (Cone::Zero(_), _) => 2,
        (Cone::SecondOrder(size), 0) => size,
        (Cone::RotatedSecondOrder(size @ 3..), 1) => size - 2,
        _ => 1,
    };
    (0..count).map(move |k| match (cone, i) {
        (Cone::Zero(_), _) => (2 * i + k, [1.0, -1.0][k]),
        (Cone::Nonnegative(_) | Cone::RotatedSecondOrder(..=2), _) => (i, 1.0),
        (Cone::SecondOrder(_), 0) => (Cone::triangle_row(k, k), 1.0),
        (Cone::SecondOrder(_), _) => (Cone::triangle_row(i, 0), 1.0),
        (Cone::RotatedSecondOrder(_), 0) => (0, 2.0),
        (Cone::RotatedSecondOrder(_), 1) => (Cone::triangle_row(k + 1, k + 1), 1.0),
        (Cone::RotatedSecondOrder(_), _) => (Cone::triangle_row(i - 1, 0), 1.0),
        (Cone::Semidefinite(_), _) => (Cone::triangle_row(i, j), 1.0),
    })
}

/// The same model with only nonnegative and semidefinite cones, and with at least one row.
fn semidefinite_form(model: &Model) -> io::Result<Model> {
    let mut builder = Model::builder();
    builder
        .sense(model.sense())
        .add_variables(model.objective().iter().copied());
    let starts: Vec<_> = (model.kept_cones())
        .map(|cone| (cone, builder.add_cone(restated(cone)).start))
        .collect();
    if model.kept_cones().all(|cone| cone.row_count() == 0) {
        let row = builder.add_cone(Cone::Nonnegative(1)).start;
        builder.rhs_entries([(row, 1.0)]);
    }
    let copies = |row: usize| {
        model.locate(row).map(|Location { cone, i, j }| {
            let (cone, start) = starts[cone];
            images(cone, i, j).map(move |(row, factor)| (start + row, factor))
        })
    };
    let rows = model.matrix_entries().map(|entry| entry.0);
    let rows = rows.chain(model.rhs_entries().map(|entry| entry.0));
    let count: f64 = rows.filter_map(copies).map(|rows| rows.len() as f64).sum();
    if let Some(shortage) = shortage(count * BYTES_PER_ENTRY) {
        let message = format!("the SDPA form {shortage}");
        return Err(io::Error::new(io::ErrorKind::OutOfMemory, message));
    }
    for (row, col, a) in model.matrix_entries() {
        builder.matrix_entries(
            copies(row)
                .into_iter()
                .flatten()
                .map(|(row, by)| (row, col, by * a)),
        );
    }
    for (row, b) in model.rhs_entries() {
        builder.rhs_entries(
            copies(row)
                .into_iter()
                .flatten()
                .map(|(row, by)| (row, by * b)),
        );
    }
    builder
        .build()
        .map_err(|error| io::Error::new(io::ErrorKind::InvalidInput, error))
}
