//! Amestoy, Davis and Duff, "An approximate minimum degree ordering algorithm".
//!
//! Eliminating a variable joins its neighbours into a clique. The quotient graph keeps that clique
//! as one *element* with a list of members. The next pivot is the variable with the least bound on
//! its degree; the bound counts the newest element exactly, and of each other element the members
//! outside the newest.

use std::ops::Range;

use super::buckets::Buckets;
use super::graph::Graph;
use crate::sparse::{NONE, group_by_key};

/// A variable, or once it has been a pivot, an element.
#[derive(Clone, Copy)]
struct Node {
    /// Where its list starts in the pool: a variable's elements and then the neighbours that they
    /// do not cover, or an element's members.
    start: usize,
    len: u32,
    elements: u32,
    /// The rows of a variable and its twins; 0 once it is eliminated, merged or set aside.
    weight: u32,
    /// A variable's bound. The weight of an element's members, or 0 once it is absorbed.
    degree: u32,
    /// The weight of an element's members outside the newest element.
    outside: u32,
    /// The last pivot whose element held this variable, or met this element.
    pivot: u32,
}

impl Node {
    #[inline]
    fn list(&self) -> Range<usize> {
        self.start..self.start + self.len as usize
    }

    #[inline]
    fn element_list(&self) -> Range<usize> {
        self.start..self.start + self.elements as usize
    }

    #[inline]
    fn variable_list(&self) -> Range<usize> {
        self.element_list().end..self.list().end
    }
}

/// The vertices in their order of elimination.
///
/// No vertex is a pivot before those of lower `stages`, and a `waiting` one only once it belongs to
/// an element. Either slice may be empty. Dense vertices come last.
pub(super) fn order<Halt>(
    graph: &Graph,
    stages: &[u32],
    waiting: &[bool],
    poll: &impl Fn() -> Result<(), Halt>,
) -> Result<Vec<u32>, Halt> {
    /// The members of new elements between two polls: some milliseconds' worth.
    const POLL_PERIOD: usize = 50_000;
    let mut unpolled = 0;
    let (count, zeros) = (graph.len(), vec![0; graph.len()]);
    let stages = if stages.is_empty() { &zeros } else { stages };
    let mut quotient = Quotient::new(graph, stages);
    let stage_count = stages.iter().max().map_or(0, |&last| last as usize + 1);
    let (by_stage, starts) = group_by_key(stages, stage_count);
    for (stage, ends) in starts.windows(2).enumerate() {
        quotient.stage = stage as u32;
        for &vertex in &by_stage[ends[0]..ends[1]] {
            let node = quotient.nodes[vertex as usize];
            let waits = node.elements == 0 && waiting.get(vertex as usize) == Some(&true);
            if node.weight > 0 && !waits {
                quotient.candidates.insert(vertex, node.degree);
            }
        }
        while let Some(pivot) = quotient.candidates.pop_least() {
            quotient.eliminate(pivot);
            unpolled += quotient.members.len();
            if unpolled > POLL_PERIOD {
                unpolled = 0;
                poll()?;
            }
        }
    }
    let (mut order, mut is_ordered) = (quotient.order, vec![false; count]);
    order.iter().for_each(|&v| is_ordered[v as usize] = true);
    let ordered = order.len();
    order.extend((0..count as u32).filter(|&v| !is_ordered[v as usize]));
    order[ordered..].sort_by_key(|&v| graph.neighbours(v).len());
    Ok(order)
}

struct Quotient<'a> {
    nodes: Vec<Node>,
    /// All the lists. New elements are appended: together they are no longer than the row indices
    /// of the factor, so the space of old ones is not reclaimed.
    pool: Vec<u32>,
    candidates: Buckets,
    stages: &'a [u32],
    stage: u32,
    /// The weight of the variables that are left.
    remaining: u32,
    /// Each variable forms a ring with the twins that it stands for.
    next_twin: Vec<u32>,
    order: Vec<u32>,
    /// The members of the newest element, each with a hash of its list.
    members: Vec<(u32, u32)>,
    /// A hash table of `members`: the first of each chain, then each member's successor.
    chains: Vec<u32>,
    /// The number of the last comparison of lists in which each node was on the first list.
    marks: Vec<usize>,
    comparisons: usize,
}

impl<'a> Quotient<'a> {
    fn new(graph: &Graph, stages: &'a [u32]) -> Self {
        let mut weights = graph.weights.clone();
        for (weight, is_dense) in weights.iter_mut().zip(graph.dense_vertices()) {
            *weight *= u32::from(!is_dense);
        }
        let node = |vertex: usize| {
            let neighbours = graph.neighbours(vertex as u32);
            Node {
                start: graph.starts[vertex],
                len: neighbours.len() as u32,
                elements: 0,
                weight: weights[vertex],
                degree: neighbours.iter().map(|&v| weights[v as usize]).sum(),
                outside: 0,
                pivot: NONE,
            }
        };
        let (count, remaining) = (graph.len(), weights.iter().sum());
        let mut pool = Vec::with_capacity(2 * graph.neighbours.len());
        pool.extend(&graph.neighbours);
        Self {
            nodes: (0..count).map(node).collect(),
            pool,
            candidates: Buckets::new(count, remaining as usize + 1),
            stages,
            stage: 0,
            remaining,
            next_twin: (0..count as u32).collect(),
            order: Vec::with_capacity(count),
            members: Vec::new(),
            chains: Vec::new(),
            marks: vec![0; count],
            comparisons: 0,
        }
    }

    fn eliminate(&mut self, pivot: u32) {
        self.retire(pivot);
        self.gather_members(pivot);
        self.measure_elements(pivot);
        self.prune_lists(pivot);
        self.merge_twins();
        self.finish_element(pivot);
    }

    /// Puts a variable and its twins next in the order.
    fn retire(&mut self, variable: u32) {
        self.remaining -= std::mem::take(&mut self.nodes[variable as usize].weight);
        let mut twin = variable;
        loop {
            self.order.push(twin);
            twin = self.next_twin[twin as usize];
            if twin == variable {
                break;
            }
        }
    }

    /// Collects the neighbours of the pivot, and absorbs its elements.
    fn gather_members(&mut self, pivot: u32) {
        self.members.clear();
        let (nodes, pool) = (&mut self.nodes[..], &self.pool[..]);
        let mut gather = |nodes: &mut [Node], list: Range<usize>| {
            for &variable in &pool[list] {
                let node = &mut nodes[variable as usize];
                if node.weight > 0 && node.pivot != pivot {
                    node.pivot = pivot;
                    self.members.push((variable, 0));
                    self.candidates.remove(variable);
                }
            }
        };
        let own = nodes[pivot as usize];
        for &element in &pool[own.element_list()] {
            if std::mem::take(&mut nodes[element as usize].degree) > 0 {
                let list = nodes[element as usize].list();
                gather(nodes, list);
            }
        }
        gather(nodes, own.variable_list());
    }

    /// Sets `outside` for each element that shares a member with the new one.
    fn measure_elements(&mut self, pivot: u32) {
        let (nodes, pool) = (&mut self.nodes[..], &self.pool[..]);
        for &(member, _) in &self.members {
            let node = nodes[member as usize];
            for &element in &pool[node.element_list()] {
                let element = &mut nodes[element as usize];
                let is_new = std::mem::replace(&mut element.pivot, pivot) != pivot;
                let before = if is_new {
                    element.degree
                } else {
                    element.outside
                };
                // An absorbed element has degree 0, and stays at 0.
                element.outside = before.saturating_sub(node.weight);
            }
        }
    }

    /// Takes from each member's list what the new element covers, and adds that element. An element
    /// that lies inside the new one is absorbed, and a member with nothing else is eliminated.
    fn prune_lists(&mut self, pivot: u32) {
        for index in 0..self.members.len() {
            let (nodes, pool) = (&mut self.nodes[..], &mut self.pool[..]);
            let member = self.members[index].0;
            let node = nodes[member as usize];
            let list = &mut pool[node.list()];
            let (mut kept, mut degree, mut hash) = (0, 0u64, 0u32);
            for at in 0..node.elements as usize {
                let (name, element) = (list[at], &mut nodes[list[at] as usize]);
                let stays = element.outside > 0;
                element.degree *= u32::from(stays);
                degree += u64::from(element.outside);
                list[kept] = name;
                hash = hash.wrapping_add(name * u32::from(stays));
                kept += usize::from(stays);
            }
            let elements = kept;
            for at in node.elements as usize..list.len() {
                let (name, other) = (list[at], &nodes[list[at] as usize]);
                let stays = (other.weight > 0) & (other.pivot != pivot);
                degree += u64::from(other.weight * u32::from(stays));
                list[kept] = name;
                hash = hash.wrapping_add(name * u32::from(stays));
                kept += usize::from(stays);
            }
            if kept == 0 {
                self.retire(member);
                continue;
            }
            // There is room, since the list has lost the pivot or an element of the pivot.
            list[kept] = list[elements];
            list[elements] = list[0];
            list[0] = pivot;
            let node = &mut nodes[member as usize];
            (node.elements, node.len) = (elements as u32 + 1, kept as u32 + 1);
            node.degree = degree.min(node.degree.into()) as u32;
            self.members[index].1 = hash;
        }
    }

    /// Lets one variable stand for all the members of its stage that have its list.
    fn merge_twins(&mut self) {
        let slots = (2 * self.members.len()).next_power_of_two();
        self.chains.clear();
        self.chains.resize(slots + self.members.len(), NONE);
        for index in 0..self.members.len() {
            let (member, hash) = self.members[index];
            if self.nodes[member as usize].weight == 0 {
                continue;
            }
            let slot = hash as usize & (slots - 1);
            let mut link = self.chains[slot];
            while let Some(&(other, other_hash)) = self.members.get(link as usize) {
                if other_hash == hash && self.are_twins(other, member) {
                    let weight = std::mem::take(&mut self.nodes[member as usize].weight);
                    self.nodes[other as usize].weight += weight;
                    self.next_twin.swap(other as usize, member as usize);
                    break;
                }
                link = self.chains[slots + link as usize];
            }
            if link == NONE {
                self.chains[slots + index] = self.chains[slot];
                self.chains[slot] = index as u32;
            }
        }
    }

    fn are_twins(&mut self, first: u32, second: u32) -> bool {
        let (a, b) = (self.nodes[first as usize], self.nodes[second as usize]);
        if a.len != b.len || self.stages[first as usize] != self.stages[second as usize] {
            return false;
        }
        self.comparisons += 1;
        for &name in &self.pool[a.list()] {
            self.marks[name as usize] = self.comparisons;
        }
        let is_marked = |&name: &u32| self.marks[name as usize] == self.comparisons;
        self.pool[b.list()].iter().all(is_marked)
    }

    /// Stores the new element, and makes its members candidates under their new bounds.
    fn finish_element(&mut self, pivot: u32) {
        let (nodes, start) = (&mut self.nodes[..], self.pool.len());
        let members = self.members.iter().map(|&(member, _)| member);
        let size: u32 = members.clone().map(|v| nodes[v as usize].weight).sum();
        for member in members {
            let node = &mut nodes[member as usize];
            if node.weight > 0 {
                node.degree = node.degree.saturating_add(size).min(self.remaining) - node.weight;
                self.pool.push(member);
                if self.stages[member as usize] <= self.stage {
                    self.candidates.insert(member, node.degree);
                }
            }
        }
        let element = &mut nodes[pivot as usize];
        (element.start, element.len) = (start, (self.pool.len() - start) as u32);
        element.degree = size;
    }
}
