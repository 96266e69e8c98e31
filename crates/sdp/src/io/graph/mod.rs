//! Graphs, in the forms in which they are published.

mod counted;
mod edge_list;
mod edges;
mod fields;
mod matrix_market;

use std::io::Read;

use super::{Parsed, ReadError, limits};
use crate::model::Graph;

/// Reads a graph, and tells its form by its content.
///
/// | Form | Header | Each edge |
/// |---|---|---|
/// | Gset | `n m` | `u v [weight]`, from vertex 1 |
/// | DIMACS | `p edge n m` | `e u v [weight]`, from vertex 1 |
/// | Matrix Market | `%%MatrixMarket matrix ...`, then the sizes | An entry of the adjacency matrix |
/// | Edge list, as SNAP's | None | `name name [weight]` |
///
/// A weight that is left out is 1. Loops and the weights of vertices are dropped, and an edge that
/// is listed again counts once, each with a warning. The vertices of an edge list are numbered in
/// ascending order if their names are whole numbers, and otherwise as they first occur.
///
/// # Errors
///
/// The source fails, the text is malformed, the header miscounts the edges, or the weight of a
/// repeated edge is in doubt.
pub fn read_graph(mut source: impl Read) -> Result<Parsed<Graph>, ReadError> {
    parse(&limits::read_text(&mut source)?)
}

fn parse(text: &str) -> Result<Parsed<Graph>, ReadError> {
    limits::admit_bytes(
        "the graph",
        text.lines().count() as f64 * edges::BYTES_PER_EDGE,
    )?;
    if matrix_market::has_banner(text) {
        return matrix_market::read(text);
    }
    if edge_list::is_declared(text) {
        return edge_list::read(text);
    }
    // Gset's header looks like an edge. It is a header whenever the rest of the file bears it out,
    // and a damaged Gset file must not pass for an edge list.
    counted::read(text).or_else(|error| match (edge_list::header_evidence(text), error) {
        (Evidence::None, _) => edge_list::read(text),
        (Evidence::Weak, ReadError::Malformed { line, message }) => Err(ReadError::at(
            line,
            format!("{message}{}", edge_list::HOW_TO_DECLARE),
        )),
        (_, error) => Err(error),
    })
}

/// How much a file looks as if it starts with a header.
enum Evidence {
    None,
    /// Its first line could be a header or an edge.
    Weak,
    Strong,
}
