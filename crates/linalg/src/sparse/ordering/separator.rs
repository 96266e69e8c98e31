//! A small set of vertices that cuts a connected graph into two large sides.
//!
//! It is grown on a coarse copy of the graph, and improved on each finer one by moves that may make
//! it worse for a while (Hendrickson and Rothberg, "Improving the run time and quality of nested
//! dissection ordering").

use std::collections::BinaryHeap;

use super::coarsening::{Coarse, coarsen};
use super::graph::Graph;
use crate::random::SplitMix;

/// Coarsening ends at this many vertices, or when a level keeps more than this share of them.
const COARSEST: usize = 200;
const STALLED: f64 = 0.9;

/// Separators that are grown on the coarsest graph, of which the best is kept.
const TRIALS: usize = 4;

/// A pass ends after this many moves without a gain for each vertex of the separator. In a mesh a
/// whole layer may have to move before the separator shrinks.
const PATIENCE: usize = 3;

/// The most passes on one level. Later ones gain next to nothing.
const PASSES: usize = 10;

/// No side may have more than this share of the weight, which bounds the depth of the dissection.
const MAX_SIDE: f64 = 0.75;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Left,
    Right,
    Separator,
}

/// The side of each vertex in the best of several cuts, unless none is balanced.
pub(super) fn find(
    graph: &Graph,
    attempts: usize,
    random: &mut SplitMix,
    must_stop: &impl Fn() -> bool,
) -> Option<Vec<Side>> {
    let cuts = (0..attempts)
        .take_while(|_| !must_stop())
        .filter_map(|_| attempt(graph, random));
    Some(cuts.min_by(|a, b| a.cost().total_cmp(&b.cost()))?.sides)
}

fn attempt(graph: &Graph, random: &mut SplitMix) -> Option<Cut> {
    let total: u32 = graph.weights.iter().sum();
    // Twice the mean on the coarsest graph, so that its sides can still be balanced.
    let max_weight = 2 * total.div_ceil(COARSEST as u32);
    let mut levels: Vec<Coarse> = Vec::new();
    loop {
        let (fine, strengths) =
            (levels.last()).map_or((graph, &[][..]), |l| (&l.graph, &l.strengths));
        if fine.len() <= COARSEST {
            break;
        }
        let coarse = coarsen(fine, strengths, max_weight, random);
        if coarse.graph.len() as f64 > STALLED * fine.len() as f64 {
            break;
        }
        levels.push(coarse);
    }
    let coarsest = levels.last().map_or(graph, |level| &level.graph);
    let trials = (0..TRIALS).map(|_| {
        let seed = (random.unit() * coarsest.len() as f64) as u32;
        Cut::new(coarsest, grow(coarsest, seed, total / 2)).refined(coarsest)
    });
    let mut cut = trials.min_by(|a, b| a.cost().total_cmp(&b.cost()))?;
    while let Some(level) = levels.pop() {
        let fine = levels.last().map_or(graph, |level| &level.graph);
        let sides = level.images.iter().map(|&image| cut.sides[image as usize]);
        cut = Cut::new(fine, sides.collect()).refined(fine);
    }
    let larger = cut.weights[0].max(cut.weights[1]);
    (cut.cost().is_finite() && f64::from(larger) <= MAX_SIDE * f64::from(total)).then_some(cut)
}

/// A left side that is grown breadth first until it weighs `goal` with the separator around it.
fn grow(graph: &Graph, seed: u32, goal: u32) -> Vec<Side> {
    let (mut sides, mut queue) = (vec![Side::Right; graph.len()], vec![seed]);
    let (mut weight, mut next) = (0, 0);
    while let Some(&vertex) = queue.get(next).filter(|_| weight < goal) {
        (sides[vertex as usize], next) = (Side::Left, next + 1);
        for &other in graph.neighbours(vertex) {
            if sides[other as usize] == Side::Right {
                sides[other as usize] = Side::Separator;
                weight += graph.weights[other as usize];
                queue.push(other);
            }
        }
    }
    sides
}

struct Cut {
    sides: Vec<Side>,
    /// By side.
    weights: [u32; 3],
    separator: Vec<u32>,
}

impl Cut {
    fn new(graph: &Graph, sides: Vec<Side>) -> Self {
        let weight_of = |wanted: Side| {
            let pairs = sides.iter().zip(&graph.weights);
            pairs
                .map(|(&side, weight)| weight * u32::from(side == wanted))
                .sum()
        };
        let separator = (0..sides.len() as u32).filter(|&v| sides[v as usize] == Side::Separator);
        Self {
            weights: [Side::Left, Side::Right, Side::Separator].map(weight_of),
            separator: separator.collect(),
            sides,
        }
    }

    /// The weight of the separator over the product of those of the sides.
    fn cost(&self) -> f64 {
        let [left, right, separator] = self.weights.map(f64::from);
        separator.max(1.0) / (left * right)
    }

    #[inline]
    fn put(&mut self, graph: &Graph, vertex: u32, side: Side) {
        let old = std::mem::replace(&mut self.sides[vertex as usize], side);
        self.weights[old as usize] -= graph.weights[vertex as usize];
        self.weights[side as usize] += graph.weights[vertex as usize];
    }

    /// Passes in alternate directions, until neither gains.
    fn refined(mut self, graph: &Graph) -> Self {
        let (mut gains, mut failures) = (vec![0; graph.len()], 0);
        let mut direction = match self.weights[0] < self.weights[1] {
            true => (Side::Left, Side::Right),
            false => (Side::Right, Side::Left),
        };
        for _ in 0..PASSES {
            let has_gained = self.pass(graph, direction, &mut gains);
            failures = if has_gained { 0 } else { failures + 1 };
            if failures == 2 {
                break;
            }
            direction = (direction.1, direction.0);
        }
        self
    }

    /// Moves vertices from the separator to the side `growing`, the best first. Their neighbours in
    /// `shrinking` take their place. Then it goes back to the best cut that it saw.
    ///
    /// A vertex's gain can only rise, so its newest entry in the queue is the first to come out.
    fn pass(
        &mut self,
        graph: &Graph,
        (growing, shrinking): (Side, Side),
        gains: &mut [i64],
    ) -> bool {
        let weight = |vertex: u32| i64::from(graph.weights[vertex as usize]);
        let entries = (0u32..).zip(&self.separator).map(|(age, &vertex)| {
            let neighbours = graph.neighbours(vertex).iter();
            let pulled =
                neighbours.map(|&v| weight(v) * i64::from(self.sides[v as usize] == shrinking));
            gains[vertex as usize] = weight(vertex) - pulled.sum::<i64>();
            (gains[vertex as usize], age, vertex)
        });
        // Among equal gains the newest goes first, which follows one dent in the separator to its end.
        let mut queue = BinaryHeap::from_iter(entries);
        let mut age = queue.len() as u32;
        let mut enqueue = |queue: &mut BinaryHeap<_>, vertex: u32, gain: i64| {
            age = age.wrapping_add(1);
            queue.push((gain, age, vertex));
        };
        let max_side = MAX_SIDE * f64::from(self.weights.iter().sum::<u32>());
        let patience = PATIENCE * self.separator.len();
        let (mut history, mut best, mut idle) = (Vec::new(), (self.cost(), 0), 0);
        while let Some((_, _, vertex)) = queue.pop() {
            if self.sides[vertex as usize] != Side::Separator {
                continue;
            }
            let grown = self.weights[growing as usize] + graph.weights[vertex as usize];
            if idle > patience || f64::from(grown) > max_side {
                break;
            }
            self.put(graph, vertex, growing);
            history.push((vertex, Side::Separator));
            for &pulled in graph.neighbours(vertex) {
                if self.sides[pulled as usize] != shrinking {
                    continue;
                }
                self.put(graph, pulled, Side::Separator);
                self.separator.push(pulled);
                history.push((pulled, shrinking));
                let mut gain = weight(pulled);
                for &other in graph.neighbours(pulled) {
                    let side = self.sides[other as usize];
                    gain -= weight(other) * i64::from(side == shrinking);
                    if side == Side::Separator {
                        gains[other as usize] += weight(pulled);
                        enqueue(&mut queue, other, gains[other as usize]);
                    }
                }
                gains[pulled as usize] = gain;
                enqueue(&mut queue, pulled, gain);
            }
            idle += 1;
            if self.cost() < best.0 {
                (best, idle) = ((self.cost(), history.len()), 0);
            }
        }
        for &(vertex, side) in history[best.1..].iter().rev() {
            self.put(graph, vertex, side);
        }
        (self.separator).retain(|&vertex| self.sides[vertex as usize] == Side::Separator);
        best.1 > 0
    }
}
