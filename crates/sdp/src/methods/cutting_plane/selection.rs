//! Which vectors become cuts.
//!
//! An eigenvector v_i of the pencil bounds only a diagonal entry of V'Z V. The pair v_i + v_j and
//! v_i - v_j bounds the entry (i, j) too, which the next vertex would otherwise exploit. In the same way
//! the deepest tangent of a second-order cone comes with pairs that are tilted to either side of it.

use std::f64::consts::FRAC_1_SQRT_2;

use eigencut_linalg::random::SplitMix;
use eigencut_linalg::{Diagonal, Mat, Side, Threads, Triangle, axpy, dot, norm2, scale, trsm};

use crate::data::{Block, Problem};
use crate::numerics::lorentz::Frame;
use crate::numerics::{Oracle, SlackFactor, Spectrum};
use crate::relax::{Cut, Direction};

/// The vectors that are taken from a block, and those among them that are paired, at the least.
const MIN_VECTORS: usize = 10;
const MIN_PAIRED: usize = 6;
/// Those for the end of a level step. More would not make the steps longer.
const LEVEL_VECTORS: usize = 4;
/// The pool must turn over for each digit, so with many constraints a block gives a pair cut for
/// this many of them. More cuts a round cost pivots in proportion, and save few rounds.
const CONSTRAINTS_PER_PAIR: usize = 4;
/// A single vector is ranked as if it were violated this many times as much as it is.
const SINGLE_BONUS: f64 = 2.0;
/// A tilted tangent is violated by this share of the deepest one's violation.
const TILTED: f64 = 0.5;
/// The cuts that are kept for each constraint. A larger pool means fewer rounds, but more and
/// dearer pivots.
const POOL: f64 = 1.4;
/// With a handful of constraints a few more cuts cost nothing.
const SPARE_CUTS: usize = 20;
/// By Wendel's theorem, random half-spaces bound a set once there are over two for each dimension.
const SCATTERED: f64 = 2.2;

/// What is being separated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// The LP's vertex, which satisfies every diagonal cut.
    Vertex,
    /// The end of a level step, which needs fewer cuts.
    Level,
}

/// One cut or a pair, of a block or of one of its cones.
enum Source {
    Row(usize),
    Eigenvectors(usize, usize),
    /// The first row of the cone, and whether this is a tilted pair.
    Cone(usize, bool),
}

/// How many cuts a round adds, and how many it keeps.
pub(super) struct Selection {
    vectors: usize,
    paired: usize,
    /// For all blocks together. More would only push useful cuts out of the pool.
    pub(super) budget: usize,
    /// The cuts that outlast a pruning.
    pub(super) pool: usize,
    random: SplitMix,
}

impl Selection {
    pub(super) fn new(problem: &Problem, cuts_per_block: Option<usize>) -> Self {
        let m = problem.b.len();
        let paired = MIN_PAIRED.max((m / CONSTRAINTS_PER_PAIR).isqrt());
        Selection {
            vectors: cuts_per_block.unwrap_or(MIN_VECTORS.max(2 * paired)),
            paired,
            budget: m + MIN_VECTORS,
            pool: (POOL * m as f64) as usize + SPARE_CUTS,
            random: SplitMix::default(),
        }
    }

    /// The eigenvectors that are asked of each block.
    pub(super) fn vectors(&self, purpose: Purpose) -> usize {
        match purpose {
            Purpose::Vertex => self.vectors,
            Purpose::Level => self.vectors.min(LEVEL_VECTORS),
        }
    }

    /// The most cuts that the LP holds at once.
    pub(super) fn max_cuts(problem: &Problem) -> usize {
        let selection = Selection::new(problem, None);
        let first = (SCATTERED * problem.b.len() as f64) as usize;
        selection.pool.max(first) + 2 * selection.budget
    }

    /// The cuts that `y` violates most, block by block, once the oracle has separated it from the
    /// point `inside`.
    pub(super) fn cuts(
        &mut self,
        problem: &Problem,
        y: &[f64],
        inside: &SlackFactor,
        oracle: &Oracle<'_>,
        purpose: Purpose,
    ) -> Vec<Cut> {
        let spectra: Vec<_> = oracle.spectra().collect();
        // Z of each block that is a vector, in the frames of the point inside.
        let (mut ranked, mut scaled) = (Vec::new(), vec![Vec::new(); spectra.len()]);
        for (block, data) in problem.data.iter().enumerate() {
            let (w, violated) = (&spectra[block].values, spectra[block].count_below(0.0));
            let mut offer = |violation: f64, source| {
                ranked.extend((violation < 0.0).then_some((violation, block, source)))
            };
            let (z, inside) = (&mut scaled[block], inside.block(block).col(0));
            match data.shape {
                _ if violated == 0 => (),
                Block::Dense(_) => {
                    (0..violated)
                        .for_each(|i| offer(SINGLE_BONUS * w[i], Source::Eigenvectors(i, i)));
                    for j in 0..self.paired.min(w.len()) {
                        (0..j).for_each(|i| offer(0.5 * (w[i] + w[j]), Source::Eigenvectors(i, j)));
                    }
                }
                Block::Diagonal(_) if purpose == Purpose::Vertex => (),
                Block::Diagonal(order) => {
                    data.combine(y, -1.0, z);
                    (0..order).for_each(|row| {
                        offer(SINGLE_BONUS * z[row] / inside[row], Source::Row(row))
                    });
                }
                Block::Vector(cones) => {
                    data.combine(y, -1.0, z);
                    // As many as a matrix block has pairs.
                    let tilts = (cones.size - 2).min((self.vectors(purpose) / 2).pow(2));
                    for rows in cones.ranges() {
                        let z = &mut z[rows.clone()];
                        Frame::of(&inside[rows.clone()]).apply(z);
                        let least = cones.kind.least_eigenvalue(z);
                        offer(SINGLE_BONUS * least, Source::Cone(rows.start, false));
                        (0..tilts)
                            .for_each(|_| offer(TILTED * least, Source::Cone(rows.start, true)));
                    }
                }
            }
        }
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));

        let mut cuts = Vec::new();
        for (_, block, source) in ranked {
            let directions = match source {
                Source::Row(row) => vec![Direction::Unit(row)],
                Source::Eigenvectors(i, j) => combinations(spectra[block], i, j),
                Source::Cone(first, is_tilted) => {
                    let cones = problem.data[block].shape.vector_cones();
                    let rows = first..first + cones.map_or(0, |cones| cones.size);
                    let frame = Frame::of(&inside.block(block).col(0)[rows.clone()]);
                    let z = &scaled[block][rows];
                    let tails = match is_tilted {
                        true => tilted(z, &mut self.random).into(),
                        false => vec![z[1..].to_vec()],
                    };
                    let normals = tails.iter().map(|tail| frame.tangent(tail));
                    normals
                        .map(|normal| Direction::Tangent { first, normal })
                        .collect()
                }
            };
            cuts.extend(
                directions
                    .into_iter()
                    .map(|direction| Cut { block, direction }),
            );
            if cuts.len() >= self.budget {
                break;
            }
        }
        cuts.sort_by_key(|cut| cut.block);
        cuts
    }
}

/// v_i, or the sum and the difference of v_i and v_j.
fn combinations(spectrum: &Spectrum, i: usize, j: usize) -> Vec<Direction> {
    let (first, second) = (spectrum.vectors.col(i), spectrum.vectors.col(j));
    let combined = |sign: f64| {
        let pairs = first.iter().zip(second);
        Direction::Dense(pairs.map(|(u, v)| FRAC_1_SQRT_2 * (u + sign * v)).collect())
    };
    match i == j {
        true => vec![Direction::Dense(first.into())],
        false => vec![combined(1.0), combined(-1.0)],
    }
}

/// The tail of a `z` outside its cone, turned towards a random direction and away from it.
fn tilted(z: &[f64], random: &mut SplitMix) -> [Vec<f64>; 2] {
    let (tail, length) = (&z[1..], norm2(&z[1..]));
    let cosine = (1.0 - (1.0 - TILTED) * (1.0 - z[0] / length)).max(0.0);
    let mut side: Vec<f64> = tail.iter().map(|_| random.signed()).collect();
    axpy(-dot(&side, tail) / (length * length), tail, &mut side);
    scale(
        length * (1.0 - cosine * cosine).sqrt() / norm2(&side),
        &mut side,
    );
    [1.0, -1.0].map(|sign| {
        let pairs = tail.iter().zip(&side);
        pairs
            .map(|(along, side)| cosine * along + sign * side)
            .collect()
    })
}

/// The rows of the cones that no finite set of cuts describes.
fn curved_order(problem: &Problem) -> usize {
    let order = |block: Block| match block {
        Block::Dense(order) => order,
        Block::Vector(cones) if !block.is_free() => cones.order(),
        Block::Diagonal(_) | Block::Vector(_) => 0,
    };
    problem.blocks().map(order).sum()
}

/// Vectors that point everywhere in the metric of Z, shared among the cones by their orders. The mean
/// of their terms is a multiple of Z^-1, which at a centre satisfies A(X) = b. So a few times m of them
/// bound the LP, which eigenvectors would take many rounds to do.
pub(super) fn scattered(problem: &Problem, inside: &SlackFactor) -> Vec<Cut> {
    let per_row = SCATTERED * problem.b.len() as f64 / curved_order(problem) as f64;
    let count = |order: usize| (per_row * order as f64).ceil() as usize;
    let (mut random, mut cuts, mut owed) = (SplitMix::default(), Vec::new(), 0.0);
    for (block, shape) in problem.blocks().enumerate() {
        let (factor, mut add) = (inside.block(block), |direction| {
            cuts.push(Cut { block, direction })
        });
        match shape {
            Block::Dense(order) => {
                let mut vectors = Mat::from_fn(order, count(order), |_, _| random.signed());
                let (factor, kind) = (factor.as_ref().t(), Diagonal::NonUnit);
                trsm(
                    Side::Left,
                    Triangle::Upper,
                    kind,
                    factor,
                    vectors.as_mut(),
                    Threads::Pool,
                );
                (0..vectors.cols()).for_each(|k| add(Direction::Dense(vectors.col(k).into())));
            }
            Block::Vector(cones) if !shape.is_free() => {
                for rows in cones.ranges() {
                    let (first, frame) = (rows.start, Frame::of(&factor.col(0)[rows]));
                    // Opposite tangents have the mean that is sought, however few they are.
                    owed += per_row * cones.size as f64;
                    while owed > 0.0 {
                        owed -= 2.0;
                        let mut tail: Vec<f64> = (1..cones.size).map(|_| random.signed()).collect();
                        for _ in 0..2 {
                            add(Direction::Tangent {
                                first,
                                normal: frame.tangent(&tail),
                            });
                            scale(-1.0, &mut tail);
                        }
                    }
                }
            }
            Block::Diagonal(_) | Block::Vector(_) => (),
        }
    }
    cuts
}
