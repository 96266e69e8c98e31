//! Random problems whose optimum is known.
//!
//! X and Z are drawn with XZ = 0, and y freely; then b = A(X) and C = A'(y) - Z make them optimal.
//! A_1 = I gives the dual an interior. Every A_i is made orthogonal to X - (tr X / n) I, so that
//! this multiple of I is feasible, which gives the primal one.
//!
//! Only plain loops and square roots are used, so a seed gives the same problem on every machine.

use eigencut_linalg::random::SplitMix;

use super::{ModelError, admit, require, triangle_size};
use crate::data::{Block, ONLY_SEMIDEFINITE, Problem};

/// This many reflections leave no trace of the axes in the eigenvectors of X that a method could use.
const REFLECTIONS: usize = 8;

/// The sizes and the seed of a random problem.
///
/// ```
/// use eigencut_sdp::model::RandomProblem;
/// use eigencut_sdp::{Block, Settings, solve};
///
/// let planted = RandomProblem::new(6, [Block::Dense(5), Block::Diagonal(3)]).seed(7).build()?;
/// let solution = solve(&planted.problem, &Settings::default())?;
/// assert!((solution.measures.dual_objective.unwrap() - planted.optimum).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct RandomProblem {
    constraint_count: usize,
    blocks: Vec<Block>,
    density: f64,
    seed: u64,
}

/// A problem with an interior on both sides, and its answer.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Planted {
    /// The problem.
    pub problem: Problem,
    /// Its optimal value, to rounding.
    pub optimum: f64,
    /// An optimal y; there may be others.
    pub y: Vec<f64>,
}

/// A position in the upper triangle of a block, with the optimal X and Z there.
struct Place {
    block: usize,
    row: usize,
    col: usize,
    x: f64,
    z: f64,
}

impl Place {
    fn identity(&self) -> f64 {
        f64::from(self.row == self.col)
    }

    /// How often the position counts in a trace.
    fn weight(&self) -> f64 {
        2.0 - self.identity()
    }
}

impl RandomProblem {
    /// A problem with dense constraints, from seed 0.
    pub fn new(constraint_count: usize, blocks: impl IntoIterator<Item = Block>) -> Self {
        let blocks = blocks.into_iter().collect();
        RandomProblem {
            constraint_count,
            blocks,
            density: 1.0,
            seed: 0,
        }
    }

    /// About what share of its entries each A_i but the first has. C is always dense.
    pub fn density(self, density: f64) -> Self {
        RandomProblem { density, ..self }
    }

    /// The seed, which with the sizes determines the problem.
    pub fn seed(self, seed: u64) -> Self {
        RandomProblem { seed, ..self }
    }

    /// Draws the problem.
    ///
    /// # Errors
    ///
    /// A size is 0, there are more constraints than X has entries, the density is not in (0, 1],
    /// or the problem would not fit in memory.
    pub fn build(&self) -> Result<Planted, ModelError> {
        self.validate()?;
        let mut random = SplitMix::new(self.seed);
        let mut builder = Problem::builder();
        let mut places = Vec::new();
        for &shape in &self.blocks {
            self.draw_block(builder.add_block(shape), &mut random, &mut places);
        }
        let order: f64 = places.iter().map(Place::identity).sum();
        let mean = places.iter().map(|p| p.identity() * p.x).sum::<f64>() / order;
        let excess = |p: &Place| p.weight() * (p.x - mean * p.identity());
        let by_excess = |&a: &usize, &b: &usize| {
            excess(&places[a])
                .abs()
                .total_cmp(&excess(&places[b]).abs())
        };
        let pivot = (0..places.len()).max_by(by_excess).unwrap_or(0);

        let mut c: Vec<f64> = places.iter().map(|p| -p.z).collect();
        let (mut y, mut optimum) = (Vec::new(), 0.0);
        for i in 0..self.constraint_count {
            let entries = if i == 0 {
                let diagonal = (0..places.len()).filter(|&k| places[k].row == places[k].col);
                diagonal.map(|k| (k, 1.0)).collect()
            } else {
                let mut entries = self.draw_entries(places.len(), &mut random);
                let residual: f64 = entries.iter().map(|&(k, a)| a * excess(&places[k])).sum();
                if residual != 0.0 {
                    entries.push((pivot, -residual / excess(&places[pivot])));
                }
                entries
            };
            let rhs: f64 = entries
                .iter()
                .map(|&(k, a)| a * places[k].weight() * places[k].x)
                .sum();
            builder.add_constraint(rhs);
            y.push(random.signed());
            optimum += rhs * y[i];
            for (k, a) in entries {
                builder.constraint_entry(i, places[k].block, places[k].row, places[k].col, a);
                c[k] += y[i] * a;
            }
        }
        for (place, value) in places.iter().zip(c) {
            builder.objective_entry(place.block, place.row, place.col, value);
        }
        Ok(Planted {
            problem: builder.build()?,
            optimum,
            y,
        })
    }

    fn validate(&self) -> Result<(), ModelError> {
        let size = |block: &Block| match *block {
            Block::Dense(order) => triangle_size(order),
            Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
            Block::Diagonal(order) => order as f64,
        };
        let (m, places) = (
            self.constraint_count as f64,
            self.blocks.iter().map(size).sum::<f64>(),
        );
        require(m > 0.0, "there must be at least one constraint")?;
        require(
            self.blocks.iter().all(|block| block.order() > 0),
            "a block has no rows",
        )?;
        require(
            m < places.max(2.0),
            "there must be fewer constraints than X has entries",
        )?;
        require(places > 0.0, "there must be at least one block")?;
        require(
            self.density > 0.0 && self.density <= 1.0,
            "the density must be above 0 and at most 1",
        )?;
        admit(2.0 * places + m * (self.density * places + 2.0))
    }

    /// X and Z start diagonal, on complementary rows, and turn together.
    fn draw_block(&self, block: usize, random: &mut SplitMix, places: &mut Vec<Place>) {
        let (shape, n) = (self.blocks[block], self.blocks[block].order());
        // An extreme X has a rank of at most sqrt(2m) (Pataki).
        let share = self.constraint_count / self.blocks.len();
        let rank = share.isqrt().clamp(1, n.div_ceil(2));
        let eigenvalues = (0..n).map(|row| {
            let size = 1.0 + random.signed() / 2.0;
            if row < rank { (size, 0.0) } else { (0.0, size) }
        });
        match shape {
            Block::Dense(_) => (),
            Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
            Block::Diagonal(_) => {
                places.extend(eigenvalues.enumerate().map(|(row, (x, z))| Place {
                    block,
                    row,
                    col: row,
                    x,
                    z,
                }));
                return;
            }
        }
        let (mut x, mut z) = (vec![0.0; n * n], vec![0.0; n * n]);
        for (row, pair) in eigenvalues.enumerate() {
            (x[row * n + row], z[row * n + row]) = pair;
        }
        for _ in 0..REFLECTIONS {
            let normal: Vec<f64> = (0..n).map(|_| random.signed()).collect();
            reflect(&mut x, &normal);
            reflect(&mut z, &normal);
        }
        places.extend(super::triangle(n).map(|(row, col)| Place {
            block,
            row,
            col,
            x: x[row * n + col],
            z: z[row * n + col],
        }));
    }

    /// One position from each of some equal stretches, so that the cost follows the density.
    fn draw_entries(&self, place_count: usize, random: &mut SplitMix) -> Vec<(usize, f64)> {
        let count = ((self.density * place_count as f64).ceil() as usize)
            .max(2)
            .min(place_count);
        let edge = |k: usize| (k as u128 * place_count as u128 / count as u128) as usize;
        let entry = |k| {
            (
                edge(k) + (random.bits() % (edge(k + 1) - edge(k)) as u64) as usize,
                random.signed(),
            )
        };
        (0..count).map(entry).collect()
    }
}

/// Replaces M by H M H for H = I - 2 v v' / v'v, as M - v w' - w v'.
fn reflect(matrix: &mut [f64], v: &[f64]) {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let tau = 2.0 / dot(v, v);
    let product: Vec<f64> = matrix
        .chunks(v.len())
        .map(|row| tau * dot(row, v))
        .collect();
    let along = tau * dot(&product, v) / 2.0;
    let w: Vec<f64> = product.iter().zip(v).map(|(p, v)| p - along * v).collect();
    for (i, row) in matrix.chunks_mut(v.len()).enumerate() {
        for (j, entry) in row.iter_mut().enumerate() {
            *entry -= v[i] * w[j] + w[i] * v[j];
        }
    }
}
