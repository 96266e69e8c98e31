//! Reductions of the linear rows.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use crate::tree::affine::Interval;
use crate::tree::domain::Infeasible;
use crate::tree::program::{Program, Row};

/// Ends that cross by less than this share of their size are taken to meet: a file rounds its numbers.
const CROSSING: f64 = 1e-8;

/// The interval, or the point at which its ends nearly meet.
fn nonempty(range: Interval) -> Result<Interval, Infeasible> {
    match range.lower - range.upper {
        ..=0.0 => Ok(range),
        excess if excess <= CROSSING * range.lower.abs().max(1.0) => {
            Ok(Interval::point(range.upper))
        }
        _ => Err(Infeasible),
    }
}

/// Drops empty rows, makes bounds of those with one term, joins parallel ones, and rounds the range
/// of a row that moves in whole steps.
pub(super) fn simplify(program: &mut Program) -> Result<(), Infeasible> {
    let mut directions: HashMap<Vec<(usize, u64)>, usize> = HashMap::new();
    for Row { function, range } in std::mem::take(&mut program.rows) {
        match function.terms[..] {
            [] => drop(nonempty(range.meet(Interval::ZERO))?),
            [(j, a)] => program.bounds[j] = nonempty(program.bounds[j].meet(range.over(a)))?,
            [(_, first), ..] => {
                let ratios = function.terms.iter();
                let direction = ratios.map(|&(j, a)| (j, (a / first).to_bits()));
                match directions.entry(direction.collect()) {
                    Entry::Occupied(place) => {
                        let twin = &mut program.rows[*place.get()];
                        let ratio = twin.function.terms[0].1 / first;
                        twin.range = nonempty(twin.range.meet(range.times(ratio)))?;
                    }
                    Entry::Vacant(place) => {
                        place.insert(program.rows.len());
                        program.rows.push(Row { function, range });
                    }
                }
            }
        }
    }
    for row in &mut program.rows {
        if let Some(step) = row.function.step(&program.is_integer) {
            row.function
                .terms
                .iter_mut()
                .for_each(|(_, a)| *a = (*a / step).round());
            row.range = nonempty(row.range.over(step).whole())?;
        }
    }
    for (bounds, _) in (program.bounds.iter_mut().zip(&program.is_integer)).filter(|pair| *pair.1) {
        *bounds = nonempty(bounds.whole())?;
    }
    Ok(())
}

/// Drops the sides of rows that the bounds imply, and shrinks the coefficients that are larger than
/// they need be.
pub(super) fn tighten(program: &mut Program) {
    let (bounds, is_integer) = (&program.bounds, &program.is_integer);
    for row in program.rows.iter_mut().filter(|row| !row.range.is_point()) {
        let reach = row.function.range(bounds);
        if reach.lower >= row.range.lower {
            row.range.lower = f64::NEG_INFINITY;
        }
        if reach.upper <= row.range.upper {
            row.range.upper = f64::INFINITY;
        }
        let (sign, excess) = match (row.range.lower.is_finite(), row.range.upper.is_finite()) {
            (false, true) => (1.0, reach.upper - row.range.upper),
            (true, false) => (-1.0, row.range.lower - reach.lower),
            _ => continue,
        };
        // One step of such a variable from its worst bound makes the row hold whatever the others
        // are, and so does a coefficient of the size of the excess (Savelsbergh).
        let is_oversized = |(j, a): &&mut (usize, f64)| is_integer[*j] && a.abs() > excess;
        if row
            .function
            .terms
            .iter()
            .all(|term| CROSSING * term.1.abs() < excess)
        {
            for (j, a) in row.function.terms.iter_mut().filter(is_oversized) {
                let worst = match sign * *a > 0.0 {
                    true => bounds[*j].upper,
                    false => bounds[*j].lower,
                };
                let smaller = excess.copysign(*a);
                row.range = row.range.plus((smaller - *a) * worst);
                *a = smaller;
            }
        }
    }
    program.rows.retain(|row| row.range != Interval::ALL);
}
