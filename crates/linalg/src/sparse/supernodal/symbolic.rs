//! All that depends on the pattern alone: the order, the supernodes, and which updates which.

use std::ops::Range;

use super::LowerPattern;
use super::amalgamation::{Group, amalgamate};
use super::placement::Placement;
use super::schedule::Schedules;
use super::update::Workspace;
use crate::sparse::ordering::{self, Compressed, Graph};
use crate::sparse::{NONE, invert, running_sums};

/// A wider supernode is cut into equal ones. Products of this depth run at full speed, and little
/// is then lost to the unused triangle above the diagonal.
const MAX_WIDTH: usize = 384;

/// A supernode: `height` by `width` numbers, column by column, whose first rows are its own steps.
#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    first: u32,
    width: u32,
    height: u32,
    pub(super) parent: u32,
    rows_at: usize,
    values_at: usize,
}

impl Node {
    #[inline(always)]
    pub(super) fn first(&self) -> usize {
        self.first as usize
    }

    #[inline(always)]
    pub(super) fn width(&self) -> usize {
        self.width as usize
    }

    #[inline(always)]
    pub(super) fn height(&self) -> usize {
        self.height as usize
    }

    #[inline(always)]
    pub(super) fn steps(&self) -> Range<usize> {
        self.first()..self.first() + self.width()
    }

    /// Its place in the lists of rows.
    #[inline(always)]
    pub(super) fn rows(&self) -> Range<usize> {
        self.rows_at..self.rows_at + self.height()
    }

    /// Its place among the numbers of the factor.
    #[inline(always)]
    pub(super) fn values(&self) -> Range<usize> {
        self.values_at..self.values_at + self.width() * self.height()
    }

    /// The entries of each column, from the diagonal down.
    pub(super) fn col_counts(&self) -> impl Iterator<Item = usize> {
        (self.height() - self.width() + 1..self.height() + 1).rev()
    }
}

/// The `count` rows of the supernode `source` from position `start` on are columns of a later one.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Link {
    pub(super) source: u32,
    pub(super) start: u32,
    pub(super) count: u32,
}

/// The analysis of a pattern, which serves every matrix that has it.
#[derive(Debug)]
pub struct Symbolic {
    pub(super) row_of_step: Vec<u32>,
    pub(super) step_of_row: Vec<u32>,
    /// In postorder.
    pub(super) nodes: Vec<Node>,
    pub(super) node_of_step: Vec<u32>,
    /// The ascending steps of each supernode's rows. The parts of a cut one share a list.
    pub(super) rows: Vec<u32>,
    links: Vec<Link>,
    link_starts: Vec<usize>,
    pub(super) placement: Placement,
    pub(super) schedules: Schedules,
    pub(super) max_width: usize,
    pub(super) max_height: usize,
    nonzeros: usize,
    flops: f64,
}

impl Symbolic {
    /// Chooses the order and finds the supernodes.
    ///
    /// `late` is empty or has a flag for each row. A flagged row is eliminated after at least one of
    /// its unflagged neighbours, if it has any.
    #[track_caller]
    pub fn new(pattern: &LowerPattern, late: &[bool]) -> Symbolic {
        let Ok(symbolic) = Self::new_while(pattern, late, || Ok::<_, std::convert::Infallible>(()));
        symbolic
    }

    /// [`new`](Self::new), which ends at the first error of `poll`.
    #[track_caller]
    pub fn new_while<Halt>(
        pattern: &LowerPattern,
        late: &[bool],
        poll: impl Fn() -> Result<(), Halt>,
    ) -> Result<Symbolic, Halt> {
        pattern.check();
        assert!(
            late.is_empty() || late.len() == pattern.order(),
            "`late` must be empty or have a flag for each row"
        );
        let compressed = Compressed::new(pattern, late);
        let (groups, vertices) =
            amalgamate(&compressed.graph, &ordering::choose(&compressed, &poll)?);
        poll()?;
        let row_of_step = compressed.expand(&vertices);
        let rows = list_rows(&compressed.graph, &groups, &vertices);
        drop(compressed);

        let nodes = cut(&groups);
        let mut node_of_step = Vec::with_capacity(pattern.order());
        for (index, node) in nodes.iter().enumerate() {
            node_of_step.resize(node.steps().end, index as u32);
        }
        let counts = || nodes.iter().flat_map(Node::col_counts);
        let mut symbolic = Symbolic {
            step_of_row: invert(&row_of_step),
            row_of_step,
            node_of_step,
            rows,
            links: Vec::new(),
            link_starts: Vec::new(),
            placement: Placement::Narrow(Vec::new()),
            schedules: Schedules::default(),
            max_width: nodes.iter().map(Node::width).max().unwrap_or(0),
            max_height: nodes.iter().map(Node::height).max().unwrap_or(0),
            nonzeros: counts().sum(),
            flops: counts().map(|count| (count as f64).powi(2)).sum(),
            nodes,
        };
        (symbolic.links, symbolic.link_starts) = symbolic.find_links();
        poll()?;
        symbolic.placement = Placement::new(&symbolic, pattern);
        Ok(symbolic)
    }

    /// The order of the matrix.
    #[inline]
    pub fn order(&self) -> usize {
        self.row_of_step.len()
    }

    /// The entries of L that are stored, with the diagonal and the zeros inside supernodes.
    pub fn nonzeros(&self) -> usize {
        self.nonzeros
    }

    /// The floating-point operations of one factorisation; n³/3 would be those of a dense one.
    pub fn flops(&self) -> f64 {
        self.flops
    }

    /// The bytes of this analysis, of one factor, and of the workspace of the caller's pool in a
    /// factorisation or a solve with one vector.
    pub fn bytes(&self) -> f64 {
        let analysis = 3 * size_of_val(&self.row_of_step[..])
            + size_of_val(&self.nodes[..])
            + size_of_val(&self.rows[..])
            + size_of_val(&self.links[..])
            + size_of_val(&self.link_starts[..])
            + self.placement.bytes();
        let workspace = Workspace::numbers(self) + self.order() + self.max_height;
        let numbers = self.storage() + self.order() + crate::Threads::Pool.count() * workspace;
        analysis as f64 + (size_of::<f64>() as f64) * numbers as f64
    }

    /// For each row of A, the stored entries in its row of L and in its column.
    pub(in crate::sparse) fn row_and_column_counts(&self) -> Vec<[usize; 2]> {
        let mut counts = vec![[0; 2]; self.order()];
        for node in &self.nodes {
            for (position, &step) in self.rows(node).iter().enumerate() {
                let row = self.row_of_step[step as usize] as usize;
                counts[row][0] += node.width().min(position + 1);
            }
            for (step, count) in node.steps().zip(node.col_counts()) {
                counts[self.row_of_step[step] as usize][1] = count;
            }
        }
        counts
    }

    /// The numbers in a factor.
    pub(super) fn storage(&self) -> usize {
        self.nodes.last().map_or(0, |node| node.values().end)
    }

    #[inline(always)]
    pub(super) fn rows(&self, node: &Node) -> &[u32] {
        &self.rows[node.rows()]
    }

    /// The updates that a supernode receives, by ascending source.
    #[inline(always)]
    pub(super) fn links(&self, target: usize) -> &[Link] {
        &self.links[self.link_starts[target]..self.link_starts[target + 1]]
    }

    /// The steps of a run of supernodes.
    pub(super) fn steps(&self, nodes: &Range<usize>) -> Range<usize> {
        let first = |index: usize| self.nodes.get(index).map_or(self.order(), Node::first);
        first(nodes.start)..first(nodes.end)
    }

    fn find_links(&self) -> (Vec<Link>, Vec<usize>) {
        let (mut found, mut counts) = (Vec::new(), vec![0; self.nodes.len()]);
        for (source, node) in (0..).zip(&self.nodes) {
            let (target_of, mut start) = (|step: u32| self.node_of_step[step as usize], node.width);
            let below = &self.rows(node)[node.width()..];
            for run in below.chunk_by(|&a, &b| target_of(a) == target_of(b)) {
                let (target, count) = (target_of(run[0]), run.len() as u32);
                let link = Link {
                    source,
                    start,
                    count,
                };
                found.push((target, link));
                counts[target as usize] += 1;
                start += count;
            }
        }
        let starts = running_sums(counts);
        let (mut links, mut next) = (vec![Link::default(); found.len()], starts.clone());
        for (target, link) in found {
            links[next[target as usize]] = link;
            next[target as usize] += 1;
        }
        (links, starts)
    }
}

/// The rows of all groups, end to end. Each vertex in turn joins the groups on the paths from its
/// earlier neighbours up to its own, so the lists ascend.
fn list_rows(graph: &Graph, groups: &[Group], vertices: &[u32]) -> Vec<u32> {
    let mut next = running_sums(groups.iter().map(|g| (g.width + g.below) as usize));
    let (mut rows, mut group_of) = (vec![0; next[groups.len()]], vec![NONE; graph.len()]);
    let mut last_vertices = vec![NONE; groups.len()];
    let (mut own, mut first, mut step) = (0, 0, 0);
    for &vertex in vertices {
        if step == first + groups[own].width {
            (own, first) = (own + 1, step);
        }
        let steps = step..step + graph.weights[vertex as usize];
        (group_of[vertex as usize], step) = (own as u32, steps.end);
        for &neighbour in std::iter::once(&vertex).chain(graph.neighbours(vertex)) {
            let mut group = group_of[neighbour as usize] as usize;
            while group <= own && last_vertices[group] != vertex {
                last_vertices[group] = vertex;
                for step in steps.clone() {
                    rows[next[group]] = step;
                    next[group] += 1;
                }
                group = groups[group].parent as usize;
            }
        }
    }
    rows
}

/// The supernodes of the groups, none wider than `MAX_WIDTH`.
fn cut(groups: &[Group]) -> Vec<Node> {
    let parts = |group: &Group| (group.width as usize).div_ceil(MAX_WIDTH);
    let starts = running_sums(groups.iter().map(parts));
    let mut nodes = Vec::with_capacity(starts[groups.len()]);
    let (mut first, mut rows_at, mut values_at) = (0, 0, 0);
    for group in groups {
        let mut left = group.width;
        for parts in (1..=parts(group) as u32).rev() {
            let even = left.div_ceil(parts);
            let width = left.min(even.next_multiple_of(crate::buffer::LINE as u32));
            let parent = match starts.get(group.parent as usize) {
                _ if parts > 1 => nodes.len() as u32 + 1,
                Some(&start) => start as u32,
                None => NONE,
            };
            let node = Node {
                first,
                width,
                height: left + group.below,
                parent,
                rows_at,
                values_at,
            };
            (first, left) = (first + width, left - width);
            (rows_at, values_at) = (rows_at + node.width(), node.values().end);
            nodes.push(node);
        }
        rows_at += group.below as usize;
    }
    nodes
}
