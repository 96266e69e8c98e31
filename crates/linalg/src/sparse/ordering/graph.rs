//! The graph of a symmetric pattern, with indistinguishable rows as one vertex (Ashcraft,
//! "Compressed graphs and the minimum degree algorithm").

use crate::random::SplitMix;
use crate::sparse::supernodal::LowerPattern;
use crate::sparse::{NONE, group_by_key, running_sums};

/// An undirected graph without loops, with each edge listed at both ends.
pub(in crate::sparse) struct Graph {
    pub(super) starts: Vec<usize>,
    pub(super) neighbours: Vec<u32>,
    /// The rows that each vertex stands for.
    pub(in crate::sparse) weights: Vec<u32>,
}

impl Graph {
    #[inline]
    pub(in crate::sparse) fn len(&self) -> usize {
        self.weights.len()
    }

    #[inline]
    pub(in crate::sparse) fn neighbours(&self, vertex: u32) -> &[u32] {
        &self.neighbours[self.starts[vertex as usize]..self.starts[vertex as usize + 1]]
    }

    /// Flags the vertices with so many neighbours that ordering them would take quadratic time.
    /// They would come last in any good order.
    pub(super) fn dense_vertices(&self) -> Vec<bool> {
        /// Times both the root of the order and the mean degree. The mean spares large cliques.
        const DENSE: f64 = 10.0;
        let order = self.len() as f64;
        let limit = DENSE * order.sqrt().max(self.neighbours.len() as f64 / order);
        let degrees = self.starts.windows(2).map(|ends| ends[1] - ends[0]);
        degrees.map(|degree| degree as f64 > limit).collect()
    }
}

/// A graph, and the rows behind its vertices.
pub(in crate::sparse) struct Compressed {
    pub(in crate::sparse) graph: Graph,
    /// Empty, or whether the rows of each vertex are late.
    pub(super) late: Vec<bool>,
    rows: Vec<u32>,
    row_starts: Vec<usize>,
}

impl Compressed {
    pub(in crate::sparse) fn new(pattern: &LowerPattern, late: &[bool]) -> Self {
        let (vertex_of_row, count) = find_twins(pattern, late);
        let (rows, row_starts) = group_by_key(&vertex_of_row, count);
        let groups = || row_starts.windows(2).map(|ends| &rows[ends[0]..ends[1]]);

        // A vertex gets the edges of all its rows, so a chance collision of hashes costs only fill.
        let (mut edges, mut ends) = (Vec::new(), Vec::with_capacity(count));
        let (mut degrees, mut seen_by) = (vec![0; count], vec![NONE; count]);
        for (vertex, group) in groups().enumerate() {
            seen_by[vertex] = vertex as u32;
            let first = pattern.col(group[0] as usize);
            for (index, &row) in group.iter().enumerate() {
                let column = pattern.col(row as usize);
                if index > 0 && first.ends_with(column) {
                    continue;
                }
                for &other in column {
                    let other = vertex_of_row[other as usize] as usize;
                    if std::mem::replace(&mut seen_by[other], vertex as u32) != vertex as u32 {
                        edges.push(other as u32);
                        degrees[vertex] += 1;
                        degrees[other] += 1;
                    }
                }
            }
            ends.push(edges.len());
        }
        let starts = running_sums(degrees);
        let (mut neighbours, mut next, mut start) = (vec![0; starts[count]], starts.clone(), 0);
        for (vertex, end) in ends.into_iter().enumerate() {
            for &other in &edges[std::mem::replace(&mut start, end)..end] {
                for (from, to) in [(vertex, other), (other as usize, vertex as u32)] {
                    neighbours[next[from]] = to;
                    next[from] += 1;
                }
            }
        }
        let mut graph = Graph {
            starts,
            neighbours,
            weights: groups().map(|group| group.len() as u32).collect(),
        };
        if count < pattern.order() {
            remove_repeats(&mut graph);
        }
        let flags = groups().filter_map(|group| late.get(group[0] as usize).copied());
        Self {
            graph,
            late: flags.collect(),
            rows,
            row_starts,
        }
    }

    /// The rows of these vertices, in turn.
    pub(in crate::sparse) fn expand(&self, vertices: &[u32]) -> Vec<u32> {
        let mut rows = Vec::with_capacity(self.rows.len());
        for &vertex in vertices {
            let vertex = vertex as usize;
            rows.extend(&self.rows[self.row_starts[vertex]..self.row_starts[vertex + 1]]);
        }
        rows
    }
}

/// Numbers the classes of rows that have the same flag and the same hash of their pattern, and
/// counts them. Such rows are neighbours, so the column of the first lists all the others.
fn find_twins(pattern: &LowerPattern, late: &[bool]) -> (Vec<u32>, usize) {
    let (order, mut random) = (pattern.order(), SplitMix::default());
    // The key of each row, and the sum of the keys in its pattern.
    let mut hashes = Vec::from_iter((0..order).map(|_| (random.bits(), 0u64)));
    for j in 0..order {
        let (key, mut sum) = hashes[j];
        for &i in &pattern.col(j)[1..] {
            let other = &mut hashes[i as usize];
            (sum, other.1) = (sum.wrapping_add(other.0), other.1.wrapping_add(key));
        }
        let flag = u64::from(late.get(j) == Some(&true));
        hashes[j].1 = sum.wrapping_add(key).wrapping_add(flag);
    }
    let (mut classes, mut count) = (vec![NONE; order], 0);
    for j in 0..order {
        if classes[j] == NONE {
            for &i in pattern.col(j) {
                if hashes[i as usize].1 == hashes[j].1 && classes[i as usize] == NONE {
                    classes[i as usize] = count;
                }
            }
            count += 1;
        }
    }
    (classes, count as usize)
}

/// An edge between two vertices whose rows interleave has been found from both ends.
fn remove_repeats(graph: &mut Graph) {
    let (mut seen_by, mut start, mut kept) = (vec![NONE; graph.len()], 0, 0);
    for vertex in 0..graph.len() {
        let end = graph.starts[vertex + 1];
        for at in std::mem::replace(&mut start, end)..end {
            let other = graph.neighbours[at];
            graph.neighbours[kept] = other;
            let last = std::mem::replace(&mut seen_by[other as usize], vertex as u32);
            kept += usize::from(last != vertex as u32);
        }
        graph.starts[vertex + 1] = kept;
    }
    graph.neighbours.truncate(kept);
}
