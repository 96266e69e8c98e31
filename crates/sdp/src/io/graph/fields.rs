//! Splits the lines of an edge list, whose names can be any words.

use eigencut_text::parse_number;

const SEPARATORS: [char; 4] = [' ', '\t', ',', ';'];
const CELL_ENDS: [char; 2] = [',', ';'];
const QUOTE: char = '"';
/// These start a comment wherever a field could start.
const COMMENT_MARKS: [&str; 3] = ["#", "%", "//"];
/// SDPA's marks of comments. Names may start with them too, so here a blank must follow.
const SDPA_MARKS: [&str; 3] = ["\"", "*", "!"];
/// What a spreadsheet writes in a cell that it could not compute. These are no comments.
const CELL_ERRORS: [&str; 7] = [
    "#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!",
];
/// Up to here `f64` holds every whole number.
const MAX_EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// A line that is neither blank nor a comment.
pub(super) struct Row<'a> {
    /// From 1.
    pub(super) line: usize,
    pub(super) fields: Vec<&'a str>,
    /// What NetworkX writes after the two names, without its opening brace: `'weight': 2}`.
    pub(super) attributes: Option<&'a str>,
    /// Whether an empty cell of a table stands between two fields, which moves the later ones up.
    pub(super) has_empty_cell: bool,
}

pub(super) fn rows(text: &str) -> impl Iterator<Item = Row<'_>> {
    let rows = (1..)
        .zip(text.lines())
        .map(|(line, text)| split(line, text));
    rows.filter(|row| !row.fields.is_empty())
}

fn split(line: usize, text: &str) -> Row<'_> {
    let mut rest = unwrap_tuple(text).unwrap_or(text);
    let (mut fields, mut has_empty_cell, mut ends_of_cells) = (Vec::new(), false, 0);
    loop {
        let trimmed = rest.trim_start_matches(SEPARATORS);
        ends_of_cells += rest[..rest.len() - trimmed.len()]
            .matches(CELL_ENDS)
            .count();
        rest = trimmed;
        let attributes = rest.strip_prefix('{').filter(|_| !fields.is_empty());
        let plain = rest.split_at(rest.find(SEPARATORS).unwrap_or(rest.len()));
        let quoted = rest
            .strip_prefix(QUOTE)
            .and_then(|rest| rest.split_once(QUOTE));
        let is_marked = COMMENT_MARKS.iter().any(|mark| rest.starts_with(mark));
        let is_comment = (is_marked && !CELL_ERRORS.contains(&plain.0))
            || (quoted.is_none() && SDPA_MARKS.contains(&plain.0));
        if rest.is_empty() || is_comment || attributes.is_some() {
            return Row {
                line,
                fields,
                attributes,
                has_empty_cell,
            };
        }
        let (field, after) = quoted.unwrap_or(plain);
        // A spreadsheet may quote its empty cells.
        if !field.trim().is_empty() {
            has_empty_cell |= !fields.is_empty() && ends_of_cells > 1;
            fields.push(field.trim());
            ends_of_cells = 0;
        }
        rest = after;
    }
}

/// The inside of a line such as `(1, 2),`.
fn unwrap_tuple(line: &str) -> Option<&str> {
    let (opening, closing) = (['(', '['], [')', ']']);
    let inside = line
        .trim_matches(SEPARATORS)
        .strip_prefix(opening)?
        .strip_suffix(closing)?;
    (!inside.contains(closing)).then_some(inside)
}

/// The whole number that a field is, even if it is written as `1.0e+00`.
pub(super) fn whole_number(field: &str) -> Option<i128> {
    let is_whole = |value: &f64| value.fract() == 0.0 && value.abs() < MAX_EXACT;
    // Without a point or a sign, `12e3` and `4d2` are more likely hashes than numbers.
    let decimal = || {
        parse_number(field)
            .ok()
            .filter(is_whole)
            .filter(|_| field.contains(['.', '+']))
    };
    field
        .parse()
        .ok()
        .or_else(|| decimal().map(|value| value as i128))
}
