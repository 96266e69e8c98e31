//! What a solve takes: bytes, and operations at the speed of a large matrix product.

use eigencut_linalg::simd::MAX_LANES;

use super::lagrangian::{PASS_OPERATIONS, PASSES};
use super::products::product_work;
use super::rank::{first_rank, max_rank};
use crate::base::memory;
use crate::data::{Block, BlockData, Problem, Sizes};
use crate::numerics::{Ellipsoids, Mixing, Oracle};

/// The vectors of V's size that the ascent holds with the checker's two copies, and those of the
/// Newton steps with the best point.
const ASCENT_VECTORS: f64 = 3.0;
const NEWTON_VECTORS: f64 = 11.0;
/// Where the ascent applies, the estimate leaves out Newton steps that need more bytes than this. They
/// are then taken only if they fit.
const MAX_RESERVED: f64 = 1e9;
/// Any other V is expected to grow to this many numbers, if its rank allows.
const EXPECTED_NUMBERS: usize = 1 << 19;
/// Z and the penalised constraints as sparse matrices, the order of the sweeps, and vectors like y.
const BOOKKEEPING: Sizes = Sizes {
    constraints: 100.0,
    blocks: 1500.0,
    rows: 120.0,
    positions: 70.0,
    nonzeros: 20.0,
    ..Sizes::ZERO
};

/// The ascent takes about this many sweeps, times the tolerance to the minus the second number.
const SWEEPS: [f64; 2] = [15.0, 0.3];
/// The Newton steps take about this many products for each digit, and the second number of rounds.
const PRODUCTS_PER_DIGIT: f64 = 150.0;
const ROUNDS_PER_DIGIT: f64 = 3.0;
/// A round, and a check, cost about this many factorisations of a dense block.
const ROUND_FACTORISATIONS: f64 = 4.0;
const CHECK_FACTORISATIONS: f64 = 20.0;

/// A solve is expected to take this many times longer with more penalised constraints than the root of
/// the order, and again by the root of their number to a row, as the rank does. The second figure is
/// for rows on no ellipsoid, which nothing keeps bounded.
const MANY_PENALISED: f64 = 4.0;
const UNCOVERED: f64 = 100.0;

/// The most numbers that V may have in the bytes that are available.
#[derive(Clone, Copy)]
pub(super) struct Capacity {
    pub(super) ascent: usize,
    pub(super) newton: usize,
}

impl Capacity {
    /// What the estimate counts has been granted, whatever else is left of the bytes.
    pub(super) fn of(problem: &Problem, available: f64) -> Self {
        let spare = (available - memory(problem)).max(0.0);
        let numbers = (factor_bytes(problem) + spare) / memory::of_numbers(1.0);
        Capacity {
            ascent: (numbers / ASCENT_VECTORS) as usize,
            newton: (numbers / NEWTON_VECTORS).ceil() as usize,
        }
    }
}

/// An estimate of the bytes that a solve needs.
pub(in crate::methods) fn memory(problem: &Problem) -> f64 {
    let squares = problem.data.iter().map(super::products::dense_numbers);
    factor_bytes(problem)
        + problem.sizes().bytes(BOOKKEEPING)
        + memory::of_numbers(squares.sum())
        + Oracle::memory_to_resolve(problem, super::search::EIGENVECTORS)
}

/// The bytes of all vectors of V's size.
fn factor_bytes(problem: &Problem) -> f64 {
    let is_ascent = Ellipsoids::of(problem).are_everything();
    let numbers = |data: &BlockData| {
        let rank = match is_ascent {
            true => Mixing::first_rank(problem.b.len()) + MAX_LANES,
            false => (2 * first_rank(data))
                .max(EXPECTED_NUMBERS / data.order())
                .min(max_rank(data)),
        };
        rank as f64 * data.order() as f64
    };
    let vector = memory::of_numbers(problem.data.iter().map(numbers).sum());
    match is_ascent {
        true => (NEWTON_VECTORS * vector)
            .min(MAX_RESERVED)
            .max(ASCENT_VECTORS * vector),
        false => NEWTON_VECTORS * vector,
    }
}

/// The operations that a whole solve typically takes. Unless ellipsoids cover every row and the other
/// constraints are few, neither the rank nor the rate can be foreseen, and the figure is a cautious one.
pub(crate) fn expected_work(problem: &Problem, tolerance: f64) -> Option<f64> {
    (!problem.has_vector_cones()).then_some(())?;
    let ellipsoids = Ellipsoids::of(problem);
    let penalised = ellipsoids.is_member.iter().filter(|&&is| !is).count();
    let is_covered = ellipsoids.rows.iter().all(Option::is_some);
    let by_constraints = match penalised <= problem.order().isqrt() {
        true => 1.0,
        false => MANY_PENALISED * (1.0 + penalised as f64 / problem.order() as f64).sqrt(),
    };
    let caution = by_constraints * if is_covered { 1.0 } else { UNCOVERED };

    let factorisation = |data: &BlockData| match data.shape {
        Block::Dense(_) => Oracle::factor_work(data),
        Block::Diagonal(_) | Block::Vector(_) => 0.0,
    };
    let factorisation: f64 = problem.data.iter().map(factorisation).sum();
    let check = CHECK_FACTORISATIONS * factorisation;
    if penalised == 0 && is_covered {
        let sweep = Mixing::sweep_work(problem, Mixing::first_rank(problem.b.len()));
        return Some(SWEEPS[0] * tolerance.powf(-SWEEPS[1]) * sweep + check);
    }
    let product = |data: &BlockData| {
        let rank = first_rank(data);
        product_work(data, rank) + PASSES * PASS_OPERATIONS * (rank * data.order()) as f64
    };
    let product: f64 = problem.data.iter().map(product).sum();
    let digit =
        PRODUCTS_PER_DIGIT * product + ROUNDS_PER_DIGIT * ROUND_FACTORISATIONS * factorisation;
    Some((-tolerance.log10()).max(1.0) * digit * caution + check)
}
