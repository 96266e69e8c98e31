//! Collects the edges of a file in any form, with one rule for loops and repeats.

use std::collections::HashMap;
use std::fmt::Display;

use crate::io::{Parsed, ReadError, Warning, warn_once};
use crate::model::Graph;

/// An edge in a hash table that is doubling, and in the graph.
pub(super) const BYTES_PER_EDGE: f64 = 200.0;

/// An edge as a file lists it.
#[derive(Clone, Copy)]
pub(super) struct Listing {
    /// From 0.
    pub(super) ends: [usize; 2],
    pub(super) weight: Option<f64>,
    pub(super) line: usize,
}

pub(super) struct Edges {
    graph: Graph,
    /// The first listing of each pair of vertices, the lesser first.
    seen: HashMap<[usize; 2], Listing>,
    listed: usize,
    warnings: Vec<Warning>,
}

impl Edges {
    pub(super) fn new(vertex_count: usize) -> Self {
        Edges {
            graph: Graph::new(vertex_count),
            seen: HashMap::new(),
            listed: 0,
            warnings: Vec::new(),
        }
    }

    /// The number of listings, and of different ones. Loops are among both.
    pub(super) fn counts(&self) -> [usize; 2] {
        [self.listed, self.seen.len()]
    }

    pub(super) fn warn(&mut self, line: usize, message: &str) {
        warn_once(&mut self.warnings, line, message);
    }

    /// Adds an edge, whose ends have these `names` in the file.
    pub(super) fn add(&mut self, edge: Listing, names: [impl Display; 2]) -> Result<(), ReadError> {
        let Listing {
            ends: [from, to],
            weight,
            line,
        } = edge;
        self.listed += 1;
        let pair = [from.min(to), from.max(to)];
        let earlier = self.seen.get(&pair).copied();
        self.seen.entry(pair).or_insert(edge);
        match earlier {
            _ if from == to => self.warn(line, "edges from a vertex to itself are ignored"),
            None => (self.graph.add_edge(from, to, weight.unwrap_or(1.0)))
                .map_err(|error| ReadError::at(line, error))?,
            // Two weights in one direction may be meant to add up.
            Some(first)
                if first.weight == weight && (weight.is_none() || first.ends != edge.ends) =>
            {
                self.warn(line, "edges are listed twice; each counts once");
            }
            Some(first) => {
                let [from, to] = names;
                let message = format!(
                    "the edge from {from} to {to} was already given on line {}: list it once, with its whole weight",
                    first.line
                );
                return Err(ReadError::at(line, message));
            }
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Parsed<Graph> {
        self.warnings.sort_by_key(|warning| warning.line);
        Parsed {
            value: self.graph,
            warnings: self.warnings,
        }
    }
}
