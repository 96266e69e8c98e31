//! The meaning of the data lines in each section of an MPS file.

use std::collections::HashMap;

use eigencut_text::quote;

use super::Program;
use super::declared::{DeclaredColumn, DeclaredRow, FirstSet, pairs_in_set};
use super::fields::{Parsed, coefficient, limit};
use crate::Sense;
use crate::model::check_size;

const INFINITY: f64 = f64::INFINITY;

#[derive(Default)]
pub(super) struct Builder<'a> {
    program: Program,
    objective_name: Option<&'a str>,
    rows: Vec<DeclaredRow<'a>>,
    row_numbers: HashMap<&'a str, usize>,
    columns: Vec<DeclaredColumn>,
    column_numbers: HashMap<&'a str, usize>,
    within_integer_markers: bool,
    rhs_set: FirstSet<'a>,
    range_set: FirstSet<'a>,
    bound_set: FirstSet<'a>,
}

impl<'a> Builder<'a> {
    pub(super) fn set_name(&mut self, name: &str) {
        self.program.name = name.to_owned();
    }

    pub(super) fn set_sense(&mut self, word: &str) -> Parsed<()> {
        self.program.sense = match word.to_ascii_uppercase().as_str() {
            "MIN" | "MINIMIZE" | "MINIMISE" => Sense::Minimize,
            "MAX" | "MAXIMIZE" | "MAXIMISE" => Sense::Maximize,
            _ => {
                return Err(format!(
                    "OBJSENSE must be MIN or MAX, found {}",
                    quote(word)
                ));
            }
        };
        Ok(())
    }

    pub(super) fn set_objective_name(&mut self, name: &'a str) -> Parsed<()> {
        match self.objective_name.replace(name) {
            Some(_) => Err(format!(
                "OBJNAME takes one name, but {} follows it",
                quote(name)
            )),
            None => Ok(()),
        }
    }

    pub(super) fn row(&mut self, fields: &[&'a str]) -> Parsed<()> {
        let &[kind, name] = fields else {
            return Err(format!(
                "expected a row's type and name, found {} fields",
                fields.len()
            ));
        };
        let &[kind @ (b'N' | b'L' | b'G' | b'E')] = kind.to_ascii_uppercase().as_bytes() else {
            return Err(format!(
                "the type of a row must be N, L, G or E, found {}",
                quote(kind)
            ));
        };
        if self.row_numbers.insert(name, self.rows.len()).is_some() {
            return Err(format!("row {} is declared twice", quote(name)));
        }
        self.rows.push(DeclaredRow {
            name,
            kind,
            entries: Vec::new(),
            rhs: None,
            range: None,
        });
        self.check_size()
    }

    /// One of the rows is the objective, which is not part of the matrix.
    fn check_size(&self) -> Parsed<()> {
        check_size(self.rows.len().saturating_sub(1), self.columns.len())
            .map_err(|error| error.to_string())
    }

    pub(super) fn is_row(&self, name: &str) -> bool {
        self.row_numbers.contains_key(name)
    }

    pub(super) fn is_column(&self, name: &str) -> bool {
        self.column_numbers.contains_key(name)
    }

    fn find_row(&mut self, name: &str) -> Parsed<&mut DeclaredRow<'a>> {
        let number = self
            .row_numbers
            .get(name)
            .ok_or_else(|| format!("row {} is not in ROWS", quote(name)))?;
        Ok(&mut self.rows[*number])
    }

    pub(super) fn entries(&mut self, fields: &[&'a str]) -> Parsed<()> {
        if let [_, marker, kind] = fields
            && marker.trim_matches('\'').eq_ignore_ascii_case("MARKER")
            && !self.is_row(marker)
        {
            self.within_integer_markers =
                match kind.trim_matches('\'').to_ascii_uppercase().as_str() {
                    "INTORG" => true,
                    "INTEND" => false,
                    _ => {
                        return Err(format!(
                            "a marker must be 'INTORG' or 'INTEND', found {}",
                            quote(kind)
                        ));
                    }
                };
            return Ok(());
        }
        if !matches!(fields.len(), 3 | 5) {
            let found = fields.len();
            return Err(format!(
                "expected a column and one or two pairs of row and value, found {found} fields"
            ));
        }
        let name = fields[0];
        if self
            .program
            .column_names
            .last()
            .is_none_or(|last| last != name)
        {
            if self
                .column_numbers
                .insert(name, self.columns.len())
                .is_some()
            {
                return Err(format!(
                    "column {} returns after others; its lines must stand together",
                    quote(name)
                ));
            }
            self.program.column_names.push(name.to_owned());
            self.columns.push(DeclaredColumn {
                is_integer: self.within_integer_markers,
                ..Default::default()
            });
            self.check_size()?;
        }
        let column = self.columns.len() - 1;
        for pair in fields[1..].chunks(2) {
            let row = self.find_row(pair[0])?;
            if row.entries.last().is_some_and(|&(last, _)| last == column) {
                return Err(format!(
                    "column {} has two entries in row {}",
                    quote(name),
                    quote(pair[0])
                ));
            }
            row.entries.push((column, coefficient(pair[1])?));
        }
        Ok(())
    }

    pub(super) fn right_hand_sides(&mut self, fields: &[&'a str]) -> Parsed<()> {
        let pairs = pairs_in_set(&mut self.rhs_set, fields)?;
        self.row_values(pairs, "right-hand side", |row| &mut row.rhs)
    }

    pub(super) fn ranges(&mut self, fields: &[&'a str]) -> Parsed<()> {
        let pairs = pairs_in_set(&mut self.range_set, fields)?;
        self.row_values(pairs, "range", |row| &mut row.range)
    }

    fn row_values(
        &mut self,
        pairs: &[&str],
        what: &str,
        slot: for<'r> fn(&'r mut DeclaredRow<'a>) -> &'r mut Option<f64>,
    ) -> Parsed<()> {
        for pair in pairs.chunks(2) {
            let row = self.find_row(pair[0])?;
            if slot(row).replace(limit(pair[1])?).is_some() {
                return Err(format!("row {} has a second {what}", quote(row.name)));
            }
            row.bounds()?;
        }
        Ok(())
    }

    pub(super) fn bound(&mut self, fields: &[&'a str]) -> Parsed<()> {
        let kind = fields[0].to_ascii_uppercase();
        let needs_value = match kind.as_str() {
            "UP" | "LO" | "FX" | "LI" | "UI" => true,
            "FR" | "MI" | "PL" | "BV" | "SC" | "SI" => false,
            _ => return Err(format!("unknown type of bound {}", quote(fields[0]))),
        };
        let is_column = |name: &str| self.is_column(name);
        let (set, name, value) = match fields[1..] {
            [set, name, value] => (Some(set), name, Some(value)),
            [set, name] if !needs_value && (is_column(name) || !is_column(set)) => {
                (Some(set), name, None)
            }
            [name, value] if is_column(name) || !is_column(value) => (None, name, Some(value)),
            [name] if !needs_value => (None, name, None),
            _ => {
                return Err(format!(
                    "expected {kind}, the name of a set, a column and a value"
                ));
            }
        };
        let number = self
            .column_numbers
            .get(name)
            .ok_or_else(|| format!("column {} is not in COLUMNS", quote(name)))?;
        let value = value.map(limit).transpose()?;
        if !self.bound_set.includes(set) {
            return Ok(());
        }
        let (lower, upper) = match kind.as_str() {
            "UP" | "UI" | "SC" | "SI" => (None, value),
            "LO" | "LI" => (value, None),
            "FX" => (value, value),
            "FR" => (Some(-INFINITY), Some(INFINITY)),
            "MI" => (Some(-INFINITY), None),
            "PL" => (None, Some(INFINITY)),
            _ => (Some(0.0), Some(1.0)),
        };
        if lower == Some(INFINITY) || upper == Some(-INFINITY) {
            return Err(format!(
                "column {} cannot have this infinite {kind} bound",
                quote(name)
            ));
        }
        let column = &mut self.columns[*number];
        column.set_bounds(lower, upper);
        column.is_integer |= matches!(kind.as_str(), "BV" | "LI" | "UI" | "SI");
        column.is_semicontinuous |= matches!(kind.as_str(), "SC" | "SI");
        Ok(())
    }

    pub(super) fn finish(mut self) -> Parsed<Program> {
        let is_ranged = |row: &&DeclaredRow<'_>| row.kind == b'N' && row.range.is_some();
        if let Some(row) = self.rows.iter().find(is_ranged) {
            let name = quote(row.name);
            self.program
                .warnings
                .push(format!("a range on an N row is ignored: row {name}"));
        }
        self.take_objective()?;
        self.take_column_bounds();
        let program = &mut self.program;
        for row in self.rows {
            program.row_bounds.push(row.bounds()?);
            program.row_names.push(row.name.to_owned());
            program.rows.push(row.entries);
        }
        for (section, set) in [
            ("RHS", self.rhs_set),
            ("RANGES", self.range_set),
            ("BOUNDS", self.bound_set),
        ] {
            if let (Some(name), true) = (set.name, set.has_others) {
                program.warnings.push(format!(
                    "{section} has several sets; only {} is used",
                    quote(name)
                ));
            }
        }
        Ok(self.program)
    }

    fn take_objective(&mut self) -> Parsed<()> {
        self.program.cost = vec![0.0; self.columns.len()];
        let is_objective = |row: &DeclaredRow<'_>| {
            row.kind == b'N' && self.objective_name.is_none_or(|n| n == row.name)
        };
        let Some(number) = self.rows.iter().position(is_objective) else {
            self.program
                .warnings
                .push("there is no N row, so the objective is zero".into());
            return self.objective_name.map_or(Ok(()), |name| {
                Err(format!("OBJNAME {} is not an N row", quote(name)))
            });
        };
        let objective = self.rows.remove(number);
        objective
            .entries
            .iter()
            .for_each(|&(column, cost)| self.program.cost[column] = cost);
        // The objective row reads c'x - rhs.
        self.program.constant = 0.0 - objective.rhs.unwrap_or(0.0);
        if self.program.constant.is_infinite() {
            return Err(format!(
                "the right-hand side of the objective {} is infinite",
                quote(objective.name)
            ));
        }
        Ok(())
    }

    fn take_column_bounds(&mut self) {
        self.program.column_bounds = self.columns.iter().map(DeclaredColumn::bounds).collect();
        let mut warn = |applies: &dyn Fn(&DeclaredColumn) -> bool, what: &str| {
            let mut names = self
                .columns
                .iter()
                .zip(&self.program.column_names)
                .filter(|(column, _)| applies(column));
            if let Some((_, first)) = names.next() {
                let others = match names.count() {
                    0 => String::new(),
                    count => format!(" and {count} more"),
                };
                self.program
                    .warnings
                    .push(format!("{what}: column {}{others}", quote(first)));
            }
        };
        warn(
            &|column| column.is_integer,
            "integrality is dropped, so this is the LP relaxation",
        );
        warn(
            &DeclaredColumn::is_binary_by_default,
            "an integer without bounds lies in [0, 1]",
        );
        warn(
            &|column| column.has_replaced_bound,
            "a bound is given twice, and the last one counts",
        );
        warn(
            &|column| column.is_semicontinuous,
            "semi-continuous bounds are relaxed to an interval that holds zero",
        );
        warn(
            &DeclaredColumn::has_only_negative_upper,
            "a negative upper bound without a lower bound makes the lower bound minus infinity",
        );
    }
}
