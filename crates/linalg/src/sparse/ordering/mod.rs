//! Orders of elimination that keep the factor sparse.

mod buckets;
mod coarsening;
mod dissection;
mod graph;
mod minimum_degree;
mod separator;
mod tree;

pub(super) use graph::{Compressed, Graph};
pub(super) use tree::Tree;

/// Nested dissection is tried if minimum degree leaves more operations than this for each vertex and
/// each end of an edge. It then takes about as long as five factorisations, and may halve each.
const DISSECTION_FLOPS: f64 = 3000.0;

/// The tree of the cheapest order that is worth looking for.
pub(super) fn choose<Halt>(
    compressed: &Compressed,
    poll: &impl Fn() -> Result<(), Halt>,
) -> Result<Tree, Halt> {
    let (graph, tree) = (&compressed.graph, by_stages(compressed, &[], poll)?);
    let flops = tree.flops(graph);
    if flops <= DISSECTION_FLOPS * (graph.len() + graph.neighbours.len()) as f64 {
        return Ok(tree);
    }
    let stages = dissection::stages(graph, flops, || poll().is_err());
    let dissected = stages
        .map(|stages| by_stages(compressed, &stages, poll))
        .transpose()?;
    Ok(dissected
        .filter(|other| other.flops(graph) < flops)
        .unwrap_or(tree))
}

pub(super) fn by_minimum_degree<Halt>(
    compressed: &Compressed,
    poll: &impl Fn() -> Result<(), Halt>,
) -> Result<Tree, Halt> {
    by_stages(compressed, &[], poll)
}

fn by_stages<Halt>(
    Compressed { graph, late, .. }: &Compressed,
    stages: &[u32],
    poll: &impl Fn() -> Result<(), Halt>,
) -> Result<Tree, Halt> {
    let has_early_neighbour = |v: usize| {
        let mut neighbours = graph.neighbours(v as u32).iter();
        neighbours.any(|&other| !late[other as usize])
    };
    let waiting = Vec::from_iter((0..late.len()).map(|v| late[v] && has_early_neighbour(v)));
    let mut order = minimum_degree::order(graph, stages, &waiting, poll)?;
    if waiting.contains(&true) {
        order = delay(graph, &order, late, waiting);
    }
    Ok(Tree::new(graph, &order))
}

/// Moves each waiting vertex that precedes all its neighbours that are not late to just after the
/// first of them. Minimum degree leaves few such: twins, and neighbours of late or dense vertices.
fn delay(graph: &Graph, order: &[u32], late: &[bool], mut waiting: Vec<bool>) -> Vec<u32> {
    let (mut delayed, mut is_due) = (Vec::with_capacity(order.len()), vec![false; order.len()]);
    for &vertex in order {
        if waiting[vertex as usize] {
            is_due[vertex as usize] = true;
            continue;
        }
        delayed.push(vertex);
        if !late[vertex as usize] {
            for &other in graph.neighbours(vertex) {
                if std::mem::take(&mut waiting[other as usize]) && is_due[other as usize] {
                    delayed.push(other);
                }
            }
        }
    }
    delayed
}
