//! A graph of half the size with the same shape, by merging the ends of heavy edges (Karypis and
//! Kumar, "A fast and high quality multilevel scheme for partitioning irregular graphs").

use super::graph::Graph;
use crate::random::SplitMix;
use crate::sparse::NONE;

/// Vertices choose their partners in random order within runs of this many, which stay in cache.
const RUN: usize = 1024;

pub(super) struct Coarse {
    pub(super) graph: Graph,
    /// The edges of the finest graph behind each entry of `graph.neighbours`.
    pub(super) strengths: Vec<u32>,
    /// The vertex that each one of the finer graph has become.
    pub(super) images: Vec<u32>,
}

/// `strengths` is empty for the finest graph. No two vertices merge above `max_weight`.
pub(super) fn coarsen(
    fine: &Graph,
    strengths: &[u32],
    max_weight: u32,
    random: &mut SplitMix,
) -> Coarse {
    let partners = pair_up(fine, strengths, max_weight, random);
    let (mut images, mut firsts) = (vec![0; fine.len()], Vec::with_capacity(fine.len()));
    for (vertex, &partner) in (0..).zip(&partners) {
        if vertex <= partner {
            images[vertex as usize] = firsts.len() as u32;
            images[partner as usize] = firsts.len() as u32;
            firsts.push(vertex);
        }
    }
    // Entry 0 collects the edges inside pairs, so that the loop needs no branch.
    let room = fine.neighbours.len() + 2;
    let (mut neighbours, mut sums, mut len) = (vec![0; room], vec![0u32; room], 1);
    let (mut starts, mut weights) = (vec![0], Vec::with_capacity(firsts.len()));
    let mut places = vec![0; firsts.len()];
    for (image, &first) in firsts.iter().enumerate() {
        let (pair, start, mut weight) = ([first, partners[first as usize]], len, 0);
        for &vertex in &pair[..1 + usize::from(pair[0] != pair[1])] {
            weight += fine.weights[vertex as usize];
            for (at, &other) in (fine.starts[vertex as usize]..).zip(fine.neighbours(vertex)) {
                let other = images[other as usize] as usize;
                let is_new = (places[other] < start) & (other != image);
                let place = if is_new { len } else { places[other] };
                places[other] = place;
                let place = if other == image { 0 } else { place };
                neighbours[place] = other as u32;
                sums[place] = sums[place].wrapping_add(strengths.get(at).map_or(1, |&s| s));
                len += usize::from(is_new);
            }
        }
        starts.push(len - 1);
        weights.push(weight);
    }
    for list in [&mut neighbours, &mut sums] {
        list.truncate(len);
        list.remove(0);
    }
    Coarse {
        graph: Graph {
            starts,
            neighbours,
            weights,
        },
        strengths: sums,
        images,
    }
}

/// The partner of each vertex, which may be itself.
fn pair_up(graph: &Graph, strengths: &[u32], max_weight: u32, random: &mut SplitMix) -> Vec<u32> {
    let mut partners = vec![NONE; graph.len()];
    let mut turns = Vec::from_iter(0..RUN.min(graph.len()));
    for last in 1..turns.len() {
        turns.swap(last, (random.unit() * (last + 1) as f64) as usize);
    }
    for first in (0..graph.len()).step_by(RUN) {
        for vertex in turns.iter().map(|turn| first + turn) {
            if partners.get(vertex) != Some(&NONE) {
                continue;
            }
            let room = max_weight.saturating_sub(graph.weights[vertex]);
            let (mut best, mut partner) = (0, vertex as u32);
            for (at, &other) in (graph.starts[vertex]..).zip(graph.neighbours(vertex as u32)) {
                let is_free = partners[other as usize] == NONE;
                let fits = graph.weights[other as usize] <= room;
                let strength = strengths.get(at).map_or(1, |&s| s) * u32::from(is_free & fits);
                partner = if strength > best { other } else { partner };
                best = best.max(strength);
            }
            (partners[vertex], partners[partner as usize]) = (partner, vertex as u32);
        }
    }
    partners
}
