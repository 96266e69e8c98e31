//! Relaxations of graph problems. L is the weighted Laplacian, so that x'L x / 4 is the weight of
//! the cut that a vector x of signs makes; X stands for x x'.

use super::{ModelError, admit, require, triangle, triangle_size};
use crate::data::{Block, Problem, ProblemBuilder};

/// An undirected graph with weighted edges. Vertices count from 0.
#[derive(Clone, Debug, PartialEq)]
pub struct Graph {
    vertex_count: usize,
    edges: Vec<(usize, usize, f64)>,
}

impl Graph {
    /// A graph without edges.
    pub fn new(vertex_count: usize) -> Self {
        Graph {
            vertex_count,
            edges: Vec::new(),
        }
    }

    /// Adds an edge. The weights of parallel edges add up.
    ///
    /// # Errors
    ///
    /// The ends are not two different vertices of the graph, or the weight is not finite.
    pub fn add_edge(&mut self, from: usize, to: usize, weight: f64) -> Result<(), ModelError> {
        require(
            from.max(to) < self.vertex_count,
            "an edge ends outside the graph",
        )?;
        require(from != to, "an edge joins a vertex to itself")?;
        require(
            weight.is_finite(),
            "an edge's weight is not a finite number",
        )?;
        self.edges.push((from.min(to), from.max(to), weight));
        Ok(())
    }

    /// The number of vertices.
    pub fn vertex_count(&self) -> usize {
        self.vertex_count
    }

    /// Each edge's lesser end, greater end and weight.
    pub fn edges(&self) -> impl ExactSizeIterator<Item = (usize, usize, f64)> {
        self.edges.iter().copied()
    }

    /// The relaxation of Goemans and Williamson: max tr(LX) / 4 with a unit diagonal. Its optimum
    /// is at least the weight of every cut.
    ///
    /// # Errors
    ///
    /// The graph has no vertices, or the problem would not fit in memory.
    pub fn max_cut(&self) -> Result<Problem, ModelError> {
        let mut builder = self.one_block(0.0)?;
        self.add_cut_relaxation(&mut builder, 1.0);
        Ok(builder.build()?)
    }

    /// The relaxation of the lightest cut into halves: max -tr(LX) / 4 with a unit diagonal, and
    /// with entries that add up to 0, or to 1 for an odd number of vertices. The **negative** of
    /// its optimum is at most the weight of every bisection.
    ///
    /// # Errors
    ///
    /// As for [`max_cut`](Self::max_cut).
    pub fn bisection(&self) -> Result<Problem, ModelError> {
        let mut builder = self.one_block(triangle_size(self.vertex_count))?;
        let balance = builder.add_constraint((self.vertex_count % 2) as f64);
        for (row, col) in triangle(self.vertex_count) {
            builder.constraint_entry(balance, 0, row, col, 1.0);
        }
        self.add_cut_relaxation(&mut builder, -1.0);
        Ok(builder.build()?)
    }

    /// Lovász's theta number: the greatest sum of the entries of an X that has trace 1 and is zero
    /// on the edges. It is at least the size of every independent set. Weights play no part.
    ///
    /// # Errors
    ///
    /// As for [`max_cut`](Self::max_cut).
    pub fn theta(&self) -> Result<Problem, ModelError> {
        let mut builder = self.one_block(triangle_size(self.vertex_count))?;
        for (row, col) in triangle(self.vertex_count) {
            builder.objective_entry(0, row, col, 1.0);
        }
        let trace = builder.add_constraint(1.0);
        for vertex in 0..self.vertex_count {
            builder.constraint_entry(trace, 0, vertex, vertex, 1.0);
        }
        let mut pairs: Vec<_> = self.edges().map(|(from, to, _)| (from, to)).collect();
        pairs.sort_unstable();
        pairs.dedup();
        for (from, to) in pairs {
            let edge = builder.add_constraint(0.0);
            builder.constraint_entry(edge, 0, from, to, 0.5);
        }
        Ok(builder.build()?)
    }

    /// A builder with a row for each vertex, once there is room for the graph and `more` entries.
    fn one_block(&self, more: f64) -> Result<ProblemBuilder, ModelError> {
        require(self.vertex_count > 0, "the graph has no vertices")?;
        admit(2.0 * self.vertex_count as f64 + 3.0 * self.edges.len() as f64 + more)?;
        let mut builder = Problem::builder();
        builder.add_block(Block::Dense(self.vertex_count));
        Ok(builder)
    }

    /// C = `sign` L / 4, and a unit diagonal.
    fn add_cut_relaxation(&self, builder: &mut ProblemBuilder, sign: f64) {
        for (from, to, weight) in self.edges() {
            let share = sign * weight / 4.0;
            builder
                .objective_entry(0, from, from, share)
                .objective_entry(0, to, to, share)
                .objective_entry(0, from, to, -share);
        }
        for vertex in 0..self.vertex_count {
            let unit = builder.add_constraint(1.0);
            builder.constraint_entry(unit, 0, vertex, vertex, 1.0);
        }
    }
}
