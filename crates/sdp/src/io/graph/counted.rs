//! Edge lists under a header that counts them. Gset: `n m`, then `u v [weight]`. DIMACS:
//! `p edge n m`, then `e u v [weight]` and `n v weight`, with `c` before a comment.

use super::edges::{Edges, Listing};
use crate::io::limits::{self, MAX_COUNT};
use crate::io::scanner::Scanner;
use crate::io::{Parsed, ReadError};
use crate::model::Graph;

pub(super) fn read(text: &str) -> Result<Parsed<Graph>, ReadError> {
    let mut scanner = Scanner::new(text);
    let Some(tag) = seek_record(&mut scanner, &["p"])? else {
        return Err(scanner.error("the file ends before the number of vertices"));
    };
    if !scanner.has_number() {
        // The name of the format: `edge`, `col` and others occur.
        scanner.word();
    }
    let (is_dimacs, header_line) = (tag == "p", scanner.line());
    let order = scanner.index("the number of vertices", 1, MAX_COUNT)?;
    limits::admit_shape(&scanner, order, 1)?;
    let count = scanner.count("the number of edges", 0)?;
    scanner.end_of("the numbers of vertices and edges")?;

    let mut edges = Edges::new(order);
    while scanner.next_line() {
        match seek_record(&mut scanner, &["e", "n"])? {
            Some("n") => skip_vertex_weight(&mut scanner, order, &mut edges)?,
            Some(_) => read_edge(&mut scanner, order, &mut edges)?,
            None => break,
        }
    }
    // Files that list each edge from both ends count either way.
    let [listed, different] = edges.counts();
    if count != listed && count != different {
        let miscount = format!("the header counts {count} edges, and the file lists {listed}");
        if !(is_dimacs && count == 2 * listed && listed == different) {
            return Err(scanner.error(miscount));
        }
        let message = "each is taken to be counted from both ends, unless the file is cut off";
        edges.warn(header_line, &format!("{miscount}: {message}"));
    }
    Ok(edges.finish())
}

/// Moves to the next line with data, and past its tag, which must be one of `tags`. Returns the
/// tag, or "" for a line without one, or nothing at the end of the text.
fn seek_record(
    scanner: &mut Scanner<'_>,
    tags: &[&'static str],
) -> Result<Option<&'static str>, ReadError> {
    while !scanner.has_number() {
        let word = { *scanner }.word();
        if let Some(tag) = tags.iter().find(|tag| word.eq_ignore_ascii_case(tag)) {
            scanner.word();
            return Ok(Some(tag));
        }
        if !word.starts_with(['c', 'C']) {
            scanner.check_remark()?;
        }
        if !scanner.next_line() {
            return Ok(None);
        }
    }
    Ok(Some(""))
}

fn read_edge(scanner: &mut Scanner<'_>, order: usize, edges: &mut Edges) -> Result<(), ReadError> {
    let from = scanner.index("the first vertex", 1, order)?;
    let to = scanner.index("the second vertex", 1, order)?;
    let weight = scanner
        .has_item()
        .then(|| scanner.real("the weight"))
        .transpose()?;
    scanner.end_of("an edge's two vertices and weight")?;
    scanner.check_remark()?;
    let (ends, line) = ([from - 1, to - 1], scanner.line());
    edges.add(Listing { ends, weight, line }, [from, to])
}

fn skip_vertex_weight(
    scanner: &mut Scanner<'_>,
    order: usize,
    edges: &mut Edges,
) -> Result<(), ReadError> {
    scanner.index("the vertex", 1, order)?;
    scanner.real("the vertex's weight")?;
    scanner.end_of("a vertex and its weight")?;
    edges.warn(scanner.line(), "the weights of vertices are ignored");
    Ok(())
}
