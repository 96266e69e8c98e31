//! Reductions of the linear rows.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use eigencut_simplex::INFINITE_BOUND;

use crate::tree::affine::Interval;
use crate::tree::cut::shrink;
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

/// The interval without the ends that stand for infinity, as they do in the simplex method.
fn without_distant_ends(Interval { lower, upper }: Interval) -> Interval {
    Interval::new(
        if lower <= -INFINITE_BOUND {
            f64::NEG_INFINITY
        } else {
            lower
        },
        if upper >= INFINITE_BOUND {
            f64::INFINITY
        } else {
            upper
        },
    )
}

/// Drops empty rows, makes bounds of those with one term, joins parallel ones, and rounds the range
/// of a row that moves in whole steps.
pub(super) fn simplify(program: &mut Program) -> Result<(), Infeasible> {
    let mut directions: HashMap<Vec<(usize, u64)>, usize> = HashMap::new();
    for Row { function, range } in std::mem::take(&mut program.rows) {
        let range = without_distant_ends(range);
        match function.terms[..] {
            _ if range == Interval::ALL => {}
            [] => drop(nonempty(range.meet(Interval::ZERO))?),
            [(j, a)] if program.is_integer[j] => {
                program.bounds[j] = program.bounds[j].meet(range.over(a).whole(a));
            }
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
            row.range = nonempty(row.range.over(step).whole(step))?;
        }
    }
    for (bounds, _) in (program.bounds.iter_mut().zip(&program.is_integer)).filter(|pair| *pair.1) {
        *bounds = nonempty(bounds.whole(1.0))?;
    }
    Ok(())
}

/// Drops the sides of rows that the bounds imply, and shrinks the coefficients that are larger than
/// they need be.
pub(super) fn tighten(program: &mut Program) {
    for Row {
        mut function,
        mut range,
    } in std::mem::take(&mut program.rows)
    {
        let reach = function.range(&program.bounds);
        match (reach.lower < range.lower, reach.upper > range.upper) {
            (false, false) => continue,
            (true, true) => {}
            _ if range.is_point() => {}
            (binds_below, _) => {
                let sign = if binds_below { 1.0 } else { -1.0 };
                function = function.times(sign);
                let (lower, least) = (range.times(sign).lower, reach.times(sign).lower);
                let terms = function.terms.iter_mut().map(|(j, a)| (*j, a));
                range = Interval::at_least(shrink(program, terms, lower, least));
            }
        }
        program.rows.push(Row { function, range });
    }
}
