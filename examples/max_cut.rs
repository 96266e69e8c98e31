//! Bounds on the heaviest cut of a graph whose weights drift, re-solved from the old cuts.
//!
//! The relaxation of Goemans and Williamson bounds every cut from above. Its X = sum w_j d_j d_j'
//! gives cuts too: the signs of sum g_j sqrt(w_j) d_j, for a Gaussian g, are the sides of a random
//! hyperplane. X is never formed.
//!
//!     cargo run --release -p eigencut-sdp --example max_cut

use std::error::Error;
use std::f64::consts::TAU;

use eigencut_sdp::model::Graph;
use eigencut_sdp::{Method, Problem, RankOneTerm, Settings, Solver};

const VERTICES: usize = 120;
const EDGE_PROBABILITY: f64 = 0.08;
const HYPERPLANES: usize = 200;
/// The most by which a weight changes in one step.
const DRIFT: f64 = 0.01;

type Edge = (usize, usize, f64);

fn main() -> Result<(), Box<dyn Error>> {
    let mut random = Random(1);
    let pairs = (0..VERTICES).flat_map(|to| (0..to).map(move |from| (from, to, 1.0)));
    let mut edges: Vec<Edge> = pairs
        .filter(|_| random.uniform() < EDGE_PROBABILITY)
        .collect();
    let settings = Settings::default()
        .method(Method::CuttingPlane)
        .tolerance(1e-4);
    let mut solver = Solver::new(relaxation(&edges)?, settings.clone());

    println!("step  rounds  seconds  best cut  upper bound");
    let mut best = 0.0;
    for step in 0..6 {
        if step > 0 {
            for (_, _, weight) in &mut edges {
                *weight *= 1.0 + DRIFT * (2.0 * random.uniform() - 1.0);
            }
            let changed = relaxation(&edges)?;
            solver.set_objective(
                changed
                    .objective_entries()
                    .map(|e| (e.block, e.row, e.col, e.value)),
            )?;
        }
        let solution = solver.solve()?;
        let terms: Vec<_> = solution.point.x().ok_or("no X")?.terms().collect();
        let cuts = (0..HYPERPLANES).map(|_| round(&terms, &edges, &mut random));
        best = cuts.fold(0.0, f64::max);
        let (rounds, seconds) = (solution.iterations, solution.time.as_secs_f64());
        let bound = solution.upper_bound.ok_or("no upper bound")?;
        println!("{step:4}  {rounds:6}  {seconds:7.3}  {best:8.2}  {bound:11.2}");
    }

    // Branch and bound asks only which side of a value the bound is on, and that is known early.
    let goal = 1.1 * best;
    let settings = settings.stop_below(goal).stop_above(goal);
    let solution = eigencut_sdp::solve(solver.problem(), &settings)?;
    let (status, rounds) = (solution.status, solution.iterations);
    println!("against {goal:.2}, from a cold start: {status} after {rounds} rounds");
    Ok(())
}

fn relaxation(edges: &[Edge]) -> Result<Problem, Box<dyn Error>> {
    let mut graph = Graph::new(VERTICES);
    for &(from, to, weight) in edges {
        graph.add_edge(from, to, weight)?;
    }
    Ok(graph.max_cut()?)
}

/// The weight of the cut of one random hyperplane.
fn round(terms: &[RankOneTerm], edges: &[Edge], random: &mut Random) -> f64 {
    let mut heights = [0.0; VERTICES];
    for term in terms {
        let share = term.weight.sqrt() * random.gaussian();
        for (&vertex, value) in term.rows.iter().zip(&term.values) {
            heights[vertex] += share * value;
        }
    }
    let crossing = edges
        .iter()
        .filter(|&&(from, to, _)| heights[from] * heights[to] < 0.0);
    crossing.map(|&(_, _, weight)| weight).sum()
}

/// Marsaglia's xorshift, so that every run draws the same graph.
struct Random(u64);

impl Random {
    fn uniform(&mut self) -> f64 {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        self.0 as f64 / u64::MAX as f64
    }

    /// By the method of Box and Muller.
    fn gaussian(&mut self) -> f64 {
        (-2.0 * self.uniform().ln()).sqrt() * (TAU * self.uniform()).cos()
    }
}
