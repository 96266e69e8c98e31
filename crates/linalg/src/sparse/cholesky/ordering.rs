//! An elimination order that keeps the factor sparse: Amestoy, Davis and Duff's approximate minimum
//! degree.
//!
//! Eliminating a variable joins its neighbours into a clique. The quotient graph keeps that clique
//! as one *element* with a list of members, so it never grows. The next pivot is the variable with
//! the least bound on its degree; the bound counts the newest element exactly, and of each other
//! element the members outside the newest.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem::take;

use crate::SparseSymmetric;

/// A variable, or once it has been a pivot, an element.
#[derive(Clone, Default)]
struct Node {
    /// The neighbours that no element covers; for an element, its members.
    variables: Vec<usize>,
    elements: Vec<usize>,
    /// Variables with the same neighbours, which this one stands for.
    twins: Vec<usize>,
    /// This variable and its twins; 0 once it is eliminated, merged or put off.
    weight: usize,
    degree: usize,
    /// The weight of an element's members; 0 once another element has absorbed it.
    size: usize,
    /// The part of `size` outside the newest element.
    outside: usize,
    /// The last round in which this variable was a member of the newest element, or in which this
    /// element's `outside` was set.
    round: usize,
}

struct Graph {
    nodes: Vec<Node>,
    order: Vec<usize>,
    round: usize,
}

/// The rows of `matrix` in the order of their elimination.
pub(super) fn minimum_degree(matrix: &SparseSymmetric) -> Vec<usize> {
    let count = matrix.order();
    // A row this full would be in nearly every element and make the time quadratic. It goes last.
    let is_dense = |j: usize| matrix.col(j).0.len() > 16.max(10 * count.isqrt());
    let (dense, sparse): (Vec<_>, Vec<_>) = (0..count).partition(|&j| is_dense(j));

    let mut graph = Graph {
        nodes: vec![Node::default(); count],
        order: Vec::new(),
        round: 0,
    };
    // Entries go stale instead of being removed. Among equal degrees the newest comes first.
    let mut queue = BinaryHeap::new();
    for &j in &sparse {
        let (node, rows) = (
            &mut graph.nodes[j],
            matrix.col(j).0.iter().map(|&i| i as usize),
        );
        node.variables
            .extend(rows.filter(|&i| i != j && !is_dense(i)));
        (node.weight, node.degree) = (1, node.variables.len());
        queue.push((Reverse(node.degree), 0, j));
    }
    while let Some((Reverse(degree), _, pivot)) = queue.pop() {
        if graph.nodes[pivot].weight == 0 || graph.nodes[pivot].degree != degree {
            continue;
        }
        let mut members = graph.eliminate(pivot);
        graph.measure_elements(&members);
        members
            .iter()
            .for_each(|&member| graph.update_member(member, pivot));
        graph.merge_twins(&mut members);

        let size: usize = members
            .iter()
            .map(|&member| graph.nodes[member].weight)
            .sum();
        let remaining = sparse.len() - graph.order.len();
        for &member in &members {
            let node = &mut graph.nodes[member];
            node.degree = (node.degree + size).min(remaining) - node.weight;
            queue.push((Reverse(node.degree), graph.round, member));
        }
        (graph.nodes[pivot].variables, graph.nodes[pivot].size) = (members, size);
    }
    graph.order.extend(dense);
    graph.order
}

impl Graph {
    fn retire(&mut self, variable: usize) {
        self.order.push(variable);
        self.order.append(&mut self.nodes[variable].twins);
        self.nodes[variable].weight = 0;
    }

    /// Absorbs the pivot's elements, and returns the members of the new one.
    fn eliminate(&mut self, pivot: usize) -> Vec<usize> {
        self.round += 1;
        self.retire(pivot);
        let mut members = take(&mut self.nodes[pivot].variables);
        for element in take(&mut self.nodes[pivot].elements) {
            members.extend(take(&mut self.nodes[element].variables));
            self.nodes[element].size = 0;
        }
        members.retain(|&member| {
            let node = &mut self.nodes[member];
            node.weight > 0 && std::mem::replace(&mut node.round, self.round) != self.round
        });
        members
    }

    /// Sets `outside` for every element that shares a member with the new one.
    fn measure_elements(&mut self, members: &[usize]) {
        for &member in members {
            let (mut elements, weight) = (
                take(&mut self.nodes[member].elements),
                self.nodes[member].weight,
            );
            elements.retain(|&element| self.nodes[element].size > 0);
            for &element in &elements {
                let node = &mut self.nodes[element];
                if node.round != self.round {
                    (node.round, node.outside) = (self.round, node.size);
                }
                node.outside -= weight;
            }
            self.nodes[member].elements = elements;
        }
    }

    /// Drops the links that the new element covers, and bounds the degree outside it.
    fn update_member(&mut self, member: usize, pivot: usize) {
        let mut node = take(&mut self.nodes[member]);
        node.elements
            .retain(|&element| self.nodes[element].outside > 0);
        node.variables
            .retain(|&other| self.nodes[other].weight > 0 && self.nodes[other].round != self.round);
        let through_elements: usize = node.elements.iter().map(|&e| self.nodes[e].outside).sum();
        let direct: usize = node
            .variables
            .iter()
            .map(|&other| self.nodes[other].weight)
            .sum();
        node.degree = node.degree.min(through_elements + direct);
        node.elements.push(pivot);
        self.nodes[member] = node;
        // With no neighbour outside the clique, it can follow the pivot without any fill.
        if through_elements + direct == 0 {
            self.retire(member);
        }
    }

    /// Keeps one of each set of members with the same links. Lists stay in the order in which their
    /// entries arose, so equal sets are equal lists.
    fn merge_twins(&mut self, members: &mut Vec<usize>) {
        let links = |member: usize| (&self.nodes[member].elements, &self.nodes[member].variables);
        members.retain(|&member| self.nodes[member].weight > 0);
        members.sort_unstable_by_key(|&member| (links(member), member));
        members.dedup_by(|&mut twin, &mut kept| {
            let [twin_node, node] = self
                .nodes
                .get_disjoint_mut([twin, kept])
                .expect("members are distinct");
            let is_twin =
                twin_node.elements == node.elements && twin_node.variables == node.variables;
            if is_twin {
                let Node { weight, twins, .. } = take(twin_node);
                node.weight += weight;
                node.twins.push(twin);
                node.twins.extend(twins);
            }
            is_twin
        });
    }
}
