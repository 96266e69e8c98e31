//! SeDuMi's A, b, c and K, as a model.

use super::Layout;
use super::array::{Array, Matrix};
use super::container::Variables;
use super::layout::{IMAGINARY, REAL};
use crate::conic::{Model, Sense};
use crate::io::{Parsed, ReadError, Warning, limits, warn_once};

/// A longer list of names does not fit on a line.
const MAX_NAMES_LISTED: usize = 8;

/// The variable with the first of these names that the file has.
pub(super) fn require<'a>(
    variables: &'a Variables<'_>,
    names: &[&str],
    needed: &str,
) -> Result<Array<'a>, ReadError> {
    let found = names
        .iter()
        .find_map(|name| variables.get(name).transpose());
    found.unwrap_or_else(|| {
        let listed = &variables.names[..variables.names.len().min(MAX_NAMES_LISTED)];
        let listed = match listed.is_empty() {
            true => "none".to_owned(),
            false => listed.join(", "),
        };
        Err(ReadError::invalid(format!(
            "the file has no variable {}: it needs {needed}, and has {listed}",
            names[0]
        )))
    })
}

pub(in crate::io) fn parse(bytes: &[u8]) -> Result<Parsed<(Model, Layout)>, ReadError> {
    let variables = Variables::read(bytes, &["A", "At", "b", "c", "C", "K"])?;
    let get = |names: &[&str]| require(&variables, names, "SeDuMi's A (or At), b, c and K");
    let mut warnings = Vec::new();
    if variables.get("A")?.is_some() && variables.get("At")?.is_some() {
        warn_once(
            &mut warnings,
            0,
            "the file has both A and At; At is ignored",
        );
    }
    let a = get(&["A", "At"])?;
    let name = a.name.clone();
    let (mut a, b, c) = (
        a.matrix()?,
        get(&["b"])?.matrix()?,
        get(&["c", "C"])?.matrix()?,
    );
    let nonzeros = a.nonzeros.len() + b.nonzeros.len() + c.nonzeros.len();
    let mut layout = Layout::of(get(&["K"])?, nonzeros)?;

    let m = orient(&mut a, &name, layout.len)?;
    limits::admit_rows(&format!("an {name} with {m} constraints"), m, 0, nonzeros)?;
    layout.constraint_count = m;
    if let Some(last) = layout.complex_constraints.last().filter(|&&last| last >= m) {
        let message = format!(
            "K.ycomplex lists constraint {}, and {name} has {m}",
            last + 1
        );
        return Err(ReadError::invalid(message));
    }
    for (vector, own, length, reason) in [(&b, "b", m, name.as_str()), (&c, "c", layout.len, "K")] {
        // SeDuMi takes 0 or [] for a vector of zeros.
        if vector.len() != length && !(vector.len() <= 1 && vector.nonzeros.is_empty()) {
            let message = format!(
                "{own} has {} entries, and {reason} calls for {length}",
                vector.len()
            );
            return Err(ReadError::invalid(message));
        }
    }
    let model = assemble(&layout, [a, b, c], &mut warnings)?;
    Ok(Parsed {
        value: (model, layout),
        warnings,
    })
}

/// Makes `a` SeDuMi's At, with a row for each of the `n` entries of x, and returns its number of
/// columns. As in SeDuMi, the shape counts for more than the name.
fn orient(a: &mut Matrix, name: &str, n: usize) -> Result<usize, ReadError> {
    if a.cols == n && (a.rows != n || name == "A") {
        for entry in &mut a.nonzeros {
            (entry.row, entry.col) = (entry.col, entry.row);
            entry.value[IMAGINARY] *= -1.0;
        }
        return Ok(a.rows);
    }
    if a.rows == n || (a.rows, a.cols) == (0, 0) {
        return Ok(a.cols);
    }
    Err(ReadError::invalid(format!(
        "{name} is {} by {}, and K describes {n} variables in its fields f, l, q, r and s",
        a.rows, a.cols
    )))
}

fn assemble(
    layout: &Layout,
    [at, b, c]: [Matrix; 3],
    warnings: &mut Vec<Warning>,
) -> Result<Model, ReadError> {
    let mut builder = Model::builder();
    builder.sense(Sense::Maximize).stated_as_dual(true);
    for &cone in &layout.cones {
        builder.add_cone(cone);
    }
    let (mut is_exact, mut has_idle_part) = (true, false);
    let mut objective = vec![0.0; layout.constraint_count + layout.complex_constraints.len()];
    for (constraint, value) in b.as_vector() {
        for part in [REAL, IMAGINARY] {
            match layout.column(constraint, part) {
                Some(col) => objective[col] += value[part],
                None => has_idle_part |= value[part] != 0.0,
            }
        }
    }
    builder.add_variables(objective);

    let mut rows = |entry: usize, value: [f64; 2], add: &mut dyn FnMut(usize, f64)| {
        for part in [REAL, IMAGINARY]
            .into_iter()
            .filter(|&part| value[part] != 0.0)
        {
            for share in layout.shares(entry, part) {
                let term = share.weight * value[part];
                is_exact &= term / share.weight == value[part];
                add(share.row, term);
            }
        }
    };
    for (entry, value) in c.as_vector() {
        has_idle_part |= value[IMAGINARY] != 0.0 && !layout.is_complex();
        rows(entry, value, &mut |row, b| {
            _ = builder.rhs_entries([(row, b)])
        });
    }
    for entry in at.nonzeros {
        let [real, imaginary] = entry.value;
        // The imaginary part of y_j multiplies i times column j.
        for (part, value) in [(REAL, entry.value), (IMAGINARY, [-imaginary, real])] {
            match layout.column(entry.col, part) {
                Some(col) => rows(entry.row, value, &mut |row, a| {
                    _ = builder.matrix_entries([(row, col, a)])
                }),
                None => has_idle_part |= imaginary != 0.0 && !layout.is_complex(),
            }
        }
    }
    if has_idle_part {
        let message = "some imaginary parts of the data are ignored, since K.scomplex, K.xcomplex and K.ycomplex do not call for them";
        warn_once(warnings, 0, message);
    }
    if !(builder.merge() && is_exact) {
        let message = "a matrix in A or c is not symmetric, and its symmetric part had to be rounded; the bounds hold for the rounded data";
        warn_once(warnings, 0, message);
    }
    builder.build().map_err(ReadError::of_data)
}
