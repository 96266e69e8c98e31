//! The sections of a CBF problem.

use eigencut_text::quote;

use super::Layout;
use super::lines::{self, Lines, Record};
use super::space::Part::{Matrices, Scalars};
use super::space::{Domain, Space};
use crate::conic::{Model, Sense};
use crate::io::limits::{self, MAX_COUNT};
use crate::io::scanner::Scanner;
use crate::io::sdpa::truncation::{CUT_NUMBER, ends_within_a_number};
use crate::io::{Parsed, ReadError, Warning, warn_once};

const LAST_VERSION: usize = 3;
/// The sections that give sizes.
const STRUCTURE: [&str; 4] = ["VAR", "PSDVAR", "CON", "PSDCON"];
/// The sections whose indices depend on all sizes.
const COORDINATES: [&str; 7] = [
    "OBJACOORD",
    "OBJFCOORD",
    "ACOORD",
    "FCOORD",
    "HCOORD",
    "BCOORD",
    "DCOORD",
];

/// The problem as the file states it.
pub(super) struct Statement {
    pub(super) sense: Sense,
    pub(super) variables: Space,
    pub(super) constraints: Space,
    pub(super) c: Vec<Record<1>>,
    /// By constraint and variable.
    pub(super) g: Vec<Record<2>>,
    pub(super) h: Vec<Record<1>>,
    pub(super) constant: f64,
    pub(super) integers: Vec<usize>,
}

/// Whether a text is meant as CBF. Any other format of a problem starts with a number.
pub(in crate::io) fn starts_with_keyword(text: &str) -> bool {
    let mut lines = Lines::new(text);
    match lines.keyword().ok().flatten().as_deref() {
        Some("VER") => true,
        // An MPS file may start with OBJSENSE too.
        Some("OBJSENSE") => text.lines().any(|line| STRUCTURE.contains(&line.trim())),
        _ => false,
    }
}

pub(in crate::io) fn parse(text: &str) -> Result<Parsed<(Model, Layout)>, ReadError> {
    let (mut lines, mut warnings) = (Lines::new(text), Vec::new());
    limits::admit_entries(&lines.scanner, 0)?;
    let mut statement = Statement {
        sense: Sense::Minimize,
        variables: Space::new("variable"),
        constraints: Space::new("constraint"),
        c: Vec::new(),
        g: Vec::new(),
        h: Vec::new(),
        constant: 0.0,
        integers: Vec::new(),
    };
    while let Some(keyword) = lines.keyword()? {
        if keyword != "VER" && lines.line_of("VER").is_none() {
            return Err(lines
                .scanner
                .error("a CBF file must start with VER and its version; a comment starts with #"));
        }
        statement.read_section(&keyword, &mut lines, &mut warnings)?;
    }
    let has = |keyword: &&str| lines.line_of(keyword).is_some();
    for needed in [&["OBJSENSE"][..], &STRUCTURE] {
        if !needed.iter().any(has) {
            return Err(lines
                .scanner
                .error(format!("the file has no {} section", needed[0])));
        }
    }
    warn_if_cut_off(&statement, &lines, &mut warnings);
    lines::settle(&mut statement.c)?;
    lines::settle(&mut statement.g)?;
    lines::settle(&mut statement.h)?;
    let integer_line = lines
        .line_of("INT")
        .filter(|_| !statement.integers.is_empty());
    let value = Layout::arrange(statement, integer_line, text.len())?;
    Ok(Parsed { value, warnings })
}

/// Sections are optional, so a file that was cut between two of them is still valid, as is one that
/// was cut within its last number.
fn warn_if_cut_off(statement: &Statement, lines: &Lines<'_>, warnings: &mut Vec<Warning>) {
    let lacks = |keywords: &[&str]| {
        keywords
            .iter()
            .all(|keyword| lines.line_of(keyword).is_none())
    };
    let (variables, constraints) = (&statement.variables, &statement.constraints);
    let sign =
        if constraints.scalar_count > 0 && variables.len() > 0 && lacks(&["ACOORD", "FCOORD"]) {
            "no ACOORD or FCOORD section follows CON"
        } else if !constraints.orders.is_empty() && variables.scalar_count > 0 && lacks(&["HCOORD"])
        {
            "no HCOORD section follows PSDCON"
        } else if ends_within_a_number(lines.scanner.text()) {
            CUT_NUMBER
        } else {
            return;
        };
    warn_once(
        warnings,
        lines.scanner.line(),
        &format!("{sign}: the file may be cut off"),
    );
}

impl Statement {
    fn read_section(
        &mut self,
        keyword: &str,
        lines: &mut Lines<'_>,
        warnings: &mut Vec<Warning>,
    ) -> Result<(), ReadError> {
        let earlier = COORDINATES
            .iter()
            .find(|other| lines.line_of(other).is_some());
        if let Some(earlier) = earlier.filter(|_| STRUCTURE.contains(&keyword)) {
            return Err(lines
                .scanner
                .error(format!("{keyword} must come before {earlier}")));
        }
        let (variables, constraints) = (&self.variables, &self.constraints);
        match keyword {
            "VER" => lines.line("the version", |line| read_version(line, warnings)),
            "OBJSENSE" => lines.line("the sense", read_sense).map(|sense| self.sense = sense),
            "VAR" => read_domains(lines, &mut self.variables),
            "CON" => read_domains(lines, &mut self.constraints),
            "PSDVAR" => read_orders(lines, &mut self.variables),
            "PSDCON" => read_orders(lines, &mut self.constraints),
            "INT" => {
                let name = lines::item_name(variables, Scalars);
                lines.list(|line| lines::item(line, variables, Scalars, &name).map(|index| self.integers.push(index)))
            }
            "OBJBCOORD" => {
                let constant = lines.line("the value", |line| line.real("the objective's constant"));
                constant.map(|constant| self.constant = constant)
            }
            "OBJACOORD" => lines.coordinates([(variables, Scalars)], &mut self.c),
            "OBJFCOORD" => lines.coordinates([(variables, Matrices)], &mut self.c),
            "ACOORD" => lines.coordinates([(constraints, Scalars), (variables, Scalars)], &mut self.g),
            "FCOORD" => lines.coordinates([(constraints, Scalars), (variables, Matrices)], &mut self.g),
            "HCOORD" => lines.coordinates([(constraints, Matrices), (variables, Scalars)], &mut self.g),
            "BCOORD" => lines.coordinates([(constraints, Scalars)], &mut self.h),
            "DCOORD" => lines.coordinates([(constraints, Matrices)], &mut self.h),
            "POWCONES" | "POW*CONES" => Err(lines.scanner.error(crate::io::POWER_CONES)),
            "CHANGE" => Err(lines.scanner.error(
                "CHANGE starts another problem, and a file may hold only one: remove this line and all after it",
            )),
            _ => Err(lines.scanner.error(format!(
                "{} is not a keyword of CBF; a comment starts with #",
                quote(keyword)
            ))),
        }
    }
}

fn read_version(line: &mut Scanner<'_>, warnings: &mut Vec<Warning>) -> Result<(), ReadError> {
    let version = line.index("the version", 1, MAX_COUNT)?;
    if version > LAST_VERSION {
        let message = format!("version {version} is read by the rules of version {LAST_VERSION}");
        warn_once(warnings, line.line(), &message);
    }
    Ok(())
}

fn read_sense(line: &mut Scanner<'_>) -> Result<Sense, ReadError> {
    let word = line.name();
    match word.to_ascii_uppercase().as_str() {
        "MIN" => Ok(Sense::Minimize),
        "MAX" => Ok(Sense::Maximize),
        _ => Err(line.error(format!(
            "the sense must be MIN or MAX, and is {}",
            quote(word)
        ))),
    }
}

fn read_domains(lines: &mut Lines<'_>, space: &mut Space) -> Result<(), ReadError> {
    let (total, count) = lines.line("the header", |line| {
        let total = line.index("the number of scalars", 0, MAX_COUNT)?;
        Ok((total, line.index("the number of cones", 0, MAX_COUNT)?))
    })?;
    let header = lines.scanner.line();
    let what = format!("line {header}: a list of {total} {}s", space.noun);
    limits::admit_rows(&what, total, 0, lines.scanner.text().len())?;
    lines.items(count, |line| {
        let domain = read_domain(line)?;
        let least = if domain == Domain::Rotated { 2 } else { 0 };
        space.add_scalars(
            domain,
            line.index("the size of this cone", least, MAX_COUNT)?,
        );
        Ok(())
    })?;
    if space.scalar_count != total {
        let message = format!(
            "this line counts {total} {}s, and its cones hold {}",
            space.noun, space.scalar_count
        );
        return Err(ReadError::at(header, message));
    }
    Ok(())
}

fn read_domain(line: &mut Scanner<'_>) -> Result<Domain, ReadError> {
    let word = line.name();
    let is_named = |domain: &Domain| domain.name().eq_ignore_ascii_case(word);
    Domain::ALL.into_iter().find(is_named).ok_or_else(|| {
        match word.to_ascii_uppercase().trim_end_matches('*') {
            "EXP" => line.error(crate::io::EXPONENTIAL_CONES),
            name if name.ends_with("POW") => line.error(crate::io::POWER_CONES),
            _ => line.error(format!(
                "expected a cone, which is F, L=, L+, L-, Q or QR, and found {}",
                quote(word)
            )),
        }
    })
}

fn read_orders(lines: &mut Lines<'_>, space: &mut Space) -> Result<(), ReadError> {
    lines.list(|line| {
        line.index("the order", 1, MAX_COUNT)
            .map(|order| space.add_matrix(order))
    })?;
    let order = space.orders.iter().copied().fold(0, usize::saturating_add);
    limits::admit_shape(&lines.scanner, order, space.orders.len())
}
