//! Edge lists without a header, as SNAP and NetworkX write them: `name name [weight]`.

use std::collections::HashMap;

use eigencut_text::{parse_number, quote};

use super::Evidence;
use super::edges::{BYTES_PER_EDGE, Edges, Listing};
use super::fields::{Row, rows, whole_number};
use crate::io::scanner::Scanner;
use crate::io::{Parsed, ReadError, limits};
use crate::model::Graph;

/// The end of a message about a file whose first line may be an edge.
pub(super) const HOW_TO_DECLARE: &str =
    " (if the file has no header, put the line `# FromNodeId ToNodeId` before its first edge)";
const HOW_TO_MIX: &str =
    " (if that is a name, put the line `# FromNodeId ToNodeId` before the first edge)";
/// A row with its fields, and its two names with their numbers, are held beside the edge.
const BYTES_PER_LINE: f64 = BYTES_PER_EDGE + 250.0;
/// What the columns of the two ends are commonly called, in lower case.
const TITLES: [[&str; 2]; 5] = [
    ["fromnodeid", "tonodeid"],
    ["source", "target"],
    ["from", "to"],
    ["src", "dst"],
    ["node1", "node2"],
];

/// Whether the file says that it has no header: by SNAP's comment, or by titles of its columns.
pub(super) fn is_declared(text: &str) -> bool {
    let Some(first) = rows(text).next() else {
        return false;
    };
    // A file that was converted to Gset's form may have kept SNAP's comments.
    let is_header = StatedSizes::find(text).is_some_and(|stated| {
        first.fields == [stated.vertices, stated.edges].map(|count| count.to_string())
            && rows(text).skip(1).count() == stated.edges
    });
    has_common_titles(&first) || (has_snap_comment(text) && !is_header)
}

fn has_snap_comment(text: &str) -> bool {
    top_comments(text).any(|(_, comment)| comment.contains("FromNodeId"))
}

/// The lines before the first row, with their numbers.
fn top_comments(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let first_row = rows(text).next().map_or(usize::MAX, |row| row.line);
    (1..first_row).zip(text.lines())
}

fn has_common_titles(row: &Row<'_>) -> bool {
    let is_pair = |titles: &[&str; 2]| {
        row.fields.len() >= 2
            && titles
                .iter()
                .zip(&row.fields)
                .all(|(a, b)| a.eq_ignore_ascii_case(b))
    };
    TITLES.iter().any(is_pair)
}

/// Whether a file that is not valid Gset or DIMACS was meant to be.
pub(super) fn header_evidence(text: &str) -> Evidence {
    let is_number = |field: &&str| whole_number(field).is_some();
    let is_dimacs = |row: &Row<'_>| match row.fields[..] {
        ["p" | "P", _, _, _] => true,
        ["e" | "E", from, to, ..] => [from, to].iter().all(is_number),
        _ => false,
    };
    if rows(text).any(|row| is_dimacs(&row)) {
        return Evidence::Strong;
    }
    // A title that lacks its comment mark may stand above a header.
    let mut rows = rows(text).peekable();
    rows.next_if(|row| !is_number(&row.fields[0]));
    let Some(first) = rows.next() else {
        return Evidence::None;
    };
    let numbers: Vec<i128> = first
        .fields
        .iter()
        .map_while(|field| whole_number(field))
        .collect();
    let (order, count) = match numbers[..] {
        [_] if first.fields.len() == 1 => return Evidence::Strong,
        [order, count] if order > 0 => (order, count),
        // The sizes of a Matrix Market file that has lost its banner.
        [order, columns, count] if order == columns && order > 0 => (order, count),
        _ => return Evidence::None,
    };
    let (mut listed, mut inside, mut differ) = (0, 0, 0);
    for row in rows {
        let is_vertex =
            |field: &&&str| whole_number(field).is_some_and(|v| (0..=order).contains(&v));
        listed += 1;
        inside += i128::from(row.fields.iter().take(2).filter(is_vertex).count() == 2);
        differ += i128::from(row.fields.len() != first.fields.len());
    }
    // One fault is likely: a wrong count, as in a file that was cut off, or a few wrong vertices.
    if 2 * differ > listed {
        Evidence::Strong
    } else if inside == listed || (count == listed && 2 * inside >= listed) {
        Evidence::Weak
    } else {
        Evidence::None
    }
}

pub(super) fn read(text: &str) -> Result<Parsed<Graph>, ReadError> {
    limits::admit_bytes("the graph", text.lines().count() as f64 * BYTES_PER_LINE)?;
    let mut rows: Vec<Row<'_>> = rows(text).collect();
    let titles = starts_with_titles(&rows).then(|| rows.remove(0));
    let Some(first) = rows.first() else {
        return Err(ReadError::at(
            text.lines().count().max(1),
            "the file lists no edges",
        ));
    };
    let doubt = titles.as_ref().map(check_titles).transpose()?.flatten();
    let weights = rows
        .iter()
        .map(|row| weight(row, titles.as_ref().unwrap_or(first)));
    let weights: Vec<Option<f64>> = weights.collect::<Result<_, _>>()?;
    let names: Vec<&str> = rows
        .iter()
        .flat_map(|row| [row.fields[0], row.fields[1]])
        .collect();
    let (vertices, named) = number_vertices(&names);

    let stated = StatedSizes::find(text);
    // Vertices without edges can show only in the comment.
    let order = stated.map_or(named, |stated| stated.vertices.max(named));
    let mut edges = Edges::new(order);
    for ((row, weight), &ends) in rows.iter().zip(weights).zip(vertices.as_chunks().0) {
        let edge = Listing {
            ends,
            weight,
            line: row.line,
        };
        edges.add(edge, [row.fields[0], row.fields[1]].map(quote))?;
    }

    match stated {
        Some(stated) => stated.compare(text, named, &mut edges)?,
        None if is_declared(text) => {}
        None => {
            let message =
                format!("there is no header, so the vertices are the {named} that the edges name");
            edges.warn(first.line, &message);
        }
    }
    for (line, message) in doubt.into_iter().chain(doubts_about_rows(text, &rows)) {
        edges.warn(line, &message);
    }
    if let Some(titles) = titles.filter(|titles| !has_common_titles(titles)) {
        edges.warn(
            titles.line,
            "this line is taken for the titles of the columns",
        );
    }
    if let Some(k) = stray_name(&names) {
        let (line, name) = (rows[k / 2].line, quote(names[k]));
        if !has_snap_comment(text) {
            let message = format!("expected a vertex's number and found {name}{HOW_TO_MIX}");
            return Err(ReadError::at(line, message));
        }
        edges.warn(
            line,
            &format!("{name} is taken for a vertex, though most are numbers"),
        );
    }
    Ok(edges.finish())
}

/// Refuses titles that put the ends or the weight in other columns than they are read from. Returns
/// a warning, with its line, if the third column may hold something other than weights.
fn check_titles(titles: &Row<'_>) -> Result<Option<(usize, String)>, ReadError> {
    let is_weight = |title: &str| title.eq_ignore_ascii_case("weight");
    for (column, title) in titles.fields.iter().enumerate() {
        let is_end = |end: &usize| {
            TITLES
                .iter()
                .any(|pair| pair[*end].eq_ignore_ascii_case(title))
        };
        let proper = (0..2).find(is_end).or(is_weight(title).then_some(2));
        // The two ends may change places.
        if proper.is_some_and(|proper| (proper < 2) != (column < 2)) {
            let message = format!(
                "column {} is titled {}, but the columns must be the two ends and then the weight",
                column + 1,
                quote(title)
            );
            return Err(ReadError::at(titles.line, message));
        }
    }
    let third = titles.fields.get(2).filter(|title| !is_weight(title));
    Ok(third.map(|title| {
        (
            titles.line,
            format!("the column {} is taken for the weights", quote(title)),
        )
    }))
}

/// Warnings, with their lines, about what may have been meant otherwise than it is read.
fn doubts_about_rows(text: &str, edges: &[Row<'_>]) -> impl Iterator<Item = (usize, String)> {
    let has_no_weight = |row: &&Row<'_>| {
        row.attributes
            .is_some_and(|all| all.contains(':') && weight_attribute(all).is_none())
    };
    let unweighted = edges.iter().find(has_no_weight).map(|row| row.line);
    // Numbered vertices have no such names, so there the line can only be an edge that was put aside.
    let is_edge = |line: &str| {
        let fields = |rest: &str| rows(rest).next().map(|row| row.fields.len());
        let name = line
            .trim_start()
            .strip_prefix('#')
            .filter(|rest| rest.starts_with(char::is_alphabetic));
        name.and_then(fields) == Some(edges[0].fields.len())
    };
    let has_names = edges
        .iter()
        .any(|row| whole_number(row.fields[0]).is_none());
    let first_line = rows(text).next().map_or(0, |row| row.line);
    let mut later = (1..).zip(text.lines()).skip(first_line);
    let tagged = later
        .find(|(_, line)| has_names && is_edge(line))
        .map(|(line, _)| line);
    let are_titles = |row: &&Row<'_>| row.fields[..2] == ["u", "v"];
    let titled = edges.first().filter(are_titles).map(|row| row.line);
    let doubts = [
        (
            unweighted,
            "these attributes have no `weight`, so the edge gets the weight 1",
        ),
        (
            tagged,
            "this line is taken for a comment; put a name that starts with `#` in double quotes",
        ),
        (
            titled,
            "this line is taken for an edge, not for the titles of the columns",
        ),
    ];
    doubts
        .into_iter()
        .filter_map(|(line, message)| Some((line?, message.to_string())))
}

/// The value of `weight` among a row's attributes, in Python's quotes or in JSON's.
fn weight_attribute(attributes: &str) -> Option<&str> {
    let after = |key| attributes.split_once(key)?.1.trim_start().strip_prefix(':');
    let value = ["'weight'", "\"weight\""].into_iter().find_map(after)?;
    value.split([',', '}']).next().map(str::trim)
}

/// The first name that is no whole number, where at least half are numbers. It is more likely a
/// slip, a title or a weight than a vertex.
fn stray_name(names: &[&str]) -> Option<usize> {
    let stray = names.iter().position(|name| whole_number(name).is_none())?;
    let numbers = names.iter().filter(|name| parse_number(name).is_ok());
    (2 * numbers.count() >= names.len()).then_some(stray)
}

/// Whether the first row names the columns: by common titles, or by words above numbers.
fn starts_with_titles(rows: &[Row<'_>]) -> bool {
    let is_number = |row: &Row<'_>, column: usize| {
        row.fields
            .get(column)
            .map(|field| parse_number(field).is_ok())
    };
    let is_title = |column| {
        is_number(&rows[0], column) == Some(false)
            && rows[1..]
                .iter()
                .all(|row| is_number(row, column) == Some(true))
    };
    match rows {
        [first, ..] if has_common_titles(first) => true,
        [first, _, ..] => {
            let is_weight = |column: usize| first.fields[column].eq_ignore_ascii_case("weight");
            (is_title(0) && is_title(1))
                || (0..first.fields.len()).any(|k| is_weight(k) && is_title(k))
        }
        _ => false,
    }
}

/// The weight of a row, which must have the same columns as the `first`. With free names, nothing
/// else would show that a field is missing or split.
fn weight(row: &Row<'_>, first: &Row<'_>) -> Result<Option<f64>, ReadError> {
    let fault = |message: String| {
        let advice =
            "write a name that has blanks in double quotes, and a weight without a decimal comma";
        ReadError::at(row.line, format!("{message}; {advice}"))
    };
    let word = match (&row.fields[..], row.attributes) {
        ([name], _) => {
            let message = format!(
                "the line is cut off after its first vertex, {}",
                quote(name)
            );
            return Err(ReadError::at(row.line, message));
        }
        ([_, _], None) => None,
        ([_, _], Some(attributes)) => weight_attribute(attributes),
        ([_, _, word], None) => Some(*word),
        _ => {
            return Err(fault(
                "the line goes on after an edge's two vertices and weight".into(),
            ));
        }
    };
    let weight = word.map(parse_number).transpose();
    let weight = weight.map_err(|error| {
        ReadError::at(
            row.line,
            format!("expected the weight after two names, but {error}"),
        )
    })?;
    let (found, expected) = (row.fields.len(), first.fields.len());
    if found != expected {
        let line = first.line;
        return Err(fault(format!(
            "this edge has {found} fields, and line {line} has {expected}"
        )));
    }
    if row.has_empty_cell {
        return Err(ReadError::at(row.line, "this edge has an empty cell"));
    }
    Ok(weight)
}

/// The vertex, from 0, of each of the `names`, and the number of different ones.
fn number_vertices(names: &[&str]) -> (Vec<usize>, usize) {
    let numbers: Option<Vec<i128>> = names.iter().map(|name| whole_number(name)).collect();
    if let Some(numbers) = numbers {
        let mut sorted = numbers.clone();
        sorted.sort_unstable();
        sorted.dedup();
        let rank = |number: &i128| sorted.partition_point(|other| other < number);
        return (numbers.iter().map(rank).collect(), sorted.len());
    }
    let mut known = HashMap::new();
    let vertex = |name| {
        let next = known.len();
        *known.entry(name).or_insert(next)
    };
    (names.iter().map(vertex).collect(), known.len())
}

/// SNAP's comment `# Nodes: 5 Edges: 7`.
#[derive(Clone, Copy)]
struct StatedSizes {
    line: usize,
    vertices: usize,
    edges: usize,
}

impl StatedSizes {
    fn find(text: &str) -> Option<Self> {
        top_comments(text).find_map(|(line, comment)| {
            let after = |label| {
                Scanner::new(comment.split_once(label)?.1)
                    .word()
                    .parse()
                    .ok()
            };
            Some(StatedSizes {
                line,
                vertices: after("Nodes:")?,
                edges: after("Edges:")?,
            })
        })
    }

    /// A comment may be stale, so a difference is only a warning.
    fn compare(self, text: &str, named: usize, edges: &mut Edges) -> Result<(), ReadError> {
        let StatedSizes {
            line,
            vertices,
            edges: count,
        } = self;
        let mut scanner = Scanner::new(text);
        while scanner.line() < line && scanner.next_line() {}
        limits::admit_shape(&scanner, vertices, 1)?;
        if vertices != named {
            let rest = if vertices > named {
                "; the others get no edges"
            } else {
                ""
            };
            edges.warn(
                line,
                &format!(
                    "the comment counts {vertices} vertices, and the edges name {named}{rest}"
                ),
            );
        }
        let [listed, different] = edges.counts();
        if ![listed, different, 2 * different].contains(&count) {
            let doubt = if count > listed {
                ": it may be cut off"
            } else {
                ""
            };
            edges.warn(
                line,
                &format!("the comment counts {count} edges, and the file lists {listed}{doubt}"),
            );
        }
        Ok(())
    }
}
