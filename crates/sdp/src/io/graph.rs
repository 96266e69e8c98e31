//! Edge lists. Gset: `n m`, then `u v [weight]`. DIMACS: `p edge n m`, then `e u v [weight]`, with
//! `c` before a comment.

use std::collections::HashMap;
use std::io::Read;

use super::limits::{self, MAX_COUNT};
use super::scanner::Scanner;
use super::{Parsed, ReadError, Warning, warn_once};
use crate::model::Graph;

/// Reads a graph in Gset or DIMACS form. The file's vertices count from 1, and a weight that is
/// left out is 1. Loops are dropped, and an edge that is listed again counts once, with a warning.
///
/// # Errors
///
/// The source fails, the text is malformed, the header miscounts the edges, or the weight of a
/// repeated edge is in doubt.
pub fn read_graph(mut source: impl Read) -> Result<Parsed<Graph>, ReadError> {
    parse(&limits::read_text(&mut source)?)
}

fn parse(text: &str) -> Result<Parsed<Graph>, ReadError> {
    let mut scanner = Scanner::new(text);
    if !seek_record(&mut scanner, "p")? {
        return Err(scanner.error("the file ends before the number of vertices"));
    }
    if !scanner.has_number() {
        // The name of the format: `edge`, `col` and others occur.
        scanner.word();
    }
    let vertex_count = scanner.index("the number of vertices", 1, MAX_COUNT)?;
    limits::admit_shape(&scanner, vertex_count, 1)?;
    let edge_count = scanner.count("the number of edges", 0)?;
    scanner.end_of("the numbers of vertices and edges")?;

    let mut edges = Edges {
        graph: Graph::new(vertex_count),
        seen: HashMap::new(),
        warnings: Vec::new(),
    };
    let mut listed = 0;
    while scanner.next_line() && seek_record(&mut scanner, "e")? {
        edges.read(&mut scanner)?;
        listed += 1;
    }
    // Files that list each edge from both ends count either way.
    if edge_count != listed && edge_count != edges.seen.len() {
        let message = format!("the header counts {edge_count} edges, and the file lists {listed}");
        return Err(scanner.error(message));
    }
    Ok(Parsed {
        value: edges.graph,
        warnings: edges.warnings,
    })
}

/// Moves to the next line with data, and past DIMACS's `tag` if it has one.
fn seek_record(scanner: &mut Scanner<'_>, tag: &str) -> Result<bool, ReadError> {
    while !scanner.has_number() {
        match { *scanner }.word() {
            word if word.eq_ignore_ascii_case(tag) => {
                scanner.word();
                break;
            }
            "n" => return Err(scanner.error("weights on vertices are not supported")),
            word if word.starts_with(['c', 'C']) => {}
            _ => scanner.check_remark()?,
        }
        if !scanner.next_line() {
            return Ok(false);
        }
    }
    Ok(true)
}

/// How an edge was first listed.
#[derive(Clone, Copy)]
struct Listing {
    from: usize,
    weight: Option<f64>,
    line: usize,
}

struct Edges {
    graph: Graph,
    seen: HashMap<(usize, usize), Listing>,
    warnings: Vec<Warning>,
}

impl Edges {
    fn read(&mut self, scanner: &mut Scanner<'_>) -> Result<(), ReadError> {
        let last = self.graph.vertex_count();
        let from = scanner.index("the first vertex", 1, last)?;
        let to = scanner.index("the second vertex", 1, last)?;
        let weight = scanner
            .has_item()
            .then(|| scanner.real("the weight"))
            .transpose()?;
        scanner.end_of("an edge's two vertices and weight")?;
        scanner.check_remark()?;

        let line = scanner.line();
        let first = *self
            .seen
            .entry((from.min(to), from.max(to)))
            .or_insert(Listing { from, weight, line });
        if from == to {
            warn_once(
                &mut self.warnings,
                line,
                "edges from a vertex to itself are ignored",
            );
        } else if first.line == line {
            let added = self.graph.add_edge(from - 1, to - 1, weight.unwrap_or(1.0));
            added.map_err(|error| scanner.error(error))?;
        } else if first.weight == weight && (weight.is_none() || first.from != from) {
            warn_once(
                &mut self.warnings,
                line,
                "edges are listed twice; each counts once",
            );
        } else {
            return Err(scanner.error(format!(
                "the edge from {from} to {to} was already given on line {}: list it once, with its whole weight",
                first.line
            )));
        }
        Ok(())
    }
}
