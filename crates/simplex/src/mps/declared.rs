//! Rows, columns and named sets as a file declares them, before the defaults are filled in.

use eigencut_text::quote;

use super::fields::{Parsed, limit};
use crate::model::Interval;

/// A row as the file declares it, the objective included.
pub(super) struct DeclaredRow<'a> {
    pub(super) name: &'a str,
    /// N, L, G or E.
    pub(super) kind: u8,
    pub(super) entries: Vec<(usize, f64)>,
    pub(super) rhs: Option<f64>,
    pub(super) range: Option<f64>,
}

impl DeclaredRow<'_> {
    pub(super) fn bounds(&self) -> Parsed<Interval> {
        let rhs = self.rhs.unwrap_or(0.0);
        let range = self.range.unwrap_or(if self.kind == b'E' {
            0.0
        } else {
            f64::INFINITY
        });
        let other_end = |side: f64| side * range.abs() + if range.is_finite() { rhs } else { 0.0 };
        let bounds = match self.kind {
            b'N' => Ok(Interval::FREE),
            b'L' => Interval::from_range(other_end(-1.0)..=rhs),
            b'E' if range < 0.0 => Interval::from_range(other_end(-1.0)..=rhs),
            _ => Interval::from_range(rhs..=other_end(1.0)),
        };
        bounds.map_err(|error| format!("row {}: {error}", quote(self.name)))
    }
}

/// What the file says of a column beyond its entries.
#[derive(Default)]
pub(super) struct DeclaredColumn {
    pub(super) lower: Option<f64>,
    pub(super) upper: Option<f64>,
    pub(super) is_integer: bool,
    pub(super) is_semicontinuous: bool,
    /// A later line has changed a finite bound.
    pub(super) has_replaced_bound: bool,
}

impl DeclaredColumn {
    /// Between integer markers, and without a line in BOUNDS.
    pub(super) fn is_binary_by_default(&self) -> bool {
        self.is_integer && !self.is_semicontinuous && self.lower.is_none() && self.upper.is_none()
    }

    pub(super) fn has_only_negative_upper(&self) -> bool {
        self.lower.is_none() && self.upper.is_some_and(|upper| upper < 0.0)
    }

    /// Takes the ends that a line of BOUNDS gives.
    pub(super) fn set_bounds(&mut self, lower: Option<f64>, upper: Option<f64>) {
        for (end, new) in [(&mut self.lower, lower), (&mut self.upper, upper)] {
            if let Some(new) = new {
                let old = end.replace(new);
                self.has_replaced_bound |= old.is_some_and(|old| old.is_finite() && old != new);
            }
        }
    }

    /// The bounds in the LP relaxation.
    pub(super) fn bounds(&self) -> Interval {
        let default = if self.is_binary_by_default() {
            Interval::new(0.0, 1.0)
        } else if self.has_only_negative_upper() {
            Interval::FREE
        } else {
            Interval::new(0.0, f64::INFINITY)
        };
        let (lower, upper) = (
            self.lower.unwrap_or(default.lower),
            self.upper.unwrap_or(default.upper),
        );
        if self.is_semicontinuous {
            Interval::new(lower.min(0.0), upper.max(0.0))
        } else {
            Interval::new(lower, upper)
        }
    }
}

/// A file may hold several named sets of right-hand sides, ranges or bounds. The first is used.
#[derive(Default)]
pub(super) struct FirstSet<'a> {
    pub(super) name: Option<&'a str>,
    pub(super) has_others: bool,
}

impl<'a> FirstSet<'a> {
    /// A line without the name of a set belongs to the one in use.
    pub(super) fn includes(&mut self, set: Option<&'a str>) -> bool {
        let is_first = set.is_none_or(|set| *self.name.get_or_insert(set) == set);
        self.has_others |= !is_first;
        is_first
    }
}

/// The pairs of row and value on a line of RHS or RANGES; none if it belongs to a later set.
pub(super) fn pairs_in_set<'f, 'a>(
    set: &mut FirstSet<'a>,
    fields: &'f [&'a str],
) -> Parsed<&'f [&'a str]> {
    if !(2..=5).contains(&fields.len()) {
        return Err(format!(
            "expected a set and one or two pairs of row and value, found {} fields",
            fields.len()
        ));
    }
    let (name, pairs) = fields.split_at(fields.len() % 2);
    // A line that lacks a value must not pass for one of another set.
    pairs
        .chunks(2)
        .try_for_each(|pair| limit(pair[1]).map(drop))?;
    Ok(if set.includes(name.first().copied()) {
        pairs
    } else {
        &[]
    })
}
