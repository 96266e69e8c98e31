//! Cuts d'Z(x)d >= 0 from the cones. They hold for every d, and so in every node.

use std::sync::Arc;

use eigencut_linalg::{Mat, MatRef, Threads, dot, norm2};

use super::cut::Cut;
use super::program::{Product, Program};
use crate::base::Poll;
use crate::data::Problem;
use crate::numerics::{Coefficients, Oracle, SmallOracle};

/// The eigenvectors that a round takes from one matrix, unless the settings say otherwise.
pub(super) const CUTS_PER_BLOCK: usize = 4;

/// A vector whose d'Z d is the most negative, for the matrix Z = [p w; w r], or none if Z is semidefinite.
///
/// Where p is a constant the minor is the parabola r >= w^2 / p. The tangent at the same w then gives r
/// its exact value, whatever the units, which the eigenvector does not.
fn minor_direction(minor: &Product, x: &[f64]) -> Option<[f64; 2]> {
    let [p, r, w] = [&minor.p, &minor.r, &minor.w[0]].map(|function| function.value(x));
    if p * r >= w * w && p + r >= 0.0 {
        return None;
    } else if minor.p.terms.is_empty() {
        return Some([-w, p]);
    }
    let half = 0.5 * (p - r);
    let longer = half.abs() + (half * half + w * w).sqrt();
    Some(if half > 0.0 {
        [-w, longer]
    } else if longer > 0.0 {
        [longer, -w]
    } else {
        [1.0, 0.0]
    })
}

/// Finds the cuts of a program's cones.
pub(super) struct Separator<'a> {
    program: &'a Program,
    /// By matrix: its block alone, and the oracle that suits it.
    oracles: Vec<(&'a Problem, BlockOracle<'a>)>,
    /// The normal of the cut that is being formed; zero between cuts.
    normal: Vec<f64>,
    vectors: Mat,
    pub(super) cuts: Vec<Arc<Cut>>,
    /// The greatest depth of any cut at the last point, even of one too shallow to keep.
    pub(super) deepest: f64,
}

enum BlockOracle<'a> {
    Small(Box<SmallOracle>),
    Large(Oracle<'a>, Coefficients),
}

impl<'a> Separator<'a> {
    /// Each of the `blocks` holds one matrix of the program.
    pub(super) fn new(program: &'a Program, blocks: &'a [Problem]) -> Self {
        let oracle = |block: &'a Problem| match SmallOracle::new(&block.data[0]) {
            Some(small) => BlockOracle::Small(small.into()),
            None => BlockOracle::Large(Oracle::new(block), Coefficients::default()),
        };
        Separator {
            program,
            oracles: blocks.iter().map(|block| (block, oracle(block))).collect(),
            normal: vec![0.0; program.variable_count()],
            vectors: Mat::default(),
            cuts: Vec::new(),
            deepest: 0.0,
        }
    }

    /// Sets [`cuts`](Self::cuts) to some that cut `x` off by more than `min_depth`: at most one for each
    /// minor, if it has this `share` of the depth of the deepest, and up to `count` for each matrix.
    pub(super) fn separate(
        &mut self,
        x: &[f64],
        min_depth: f64,
        share: f64,
        count: usize,
        poll: Poll<'_>,
    ) {
        self.deepest = 0.0;
        self.cuts.clear();
        let point = Some((x, min_depth));
        for minor in &self.program.products {
            if let Some(direction) = minor_direction(minor, x) {
                self.cut_minor(minor, direction, point);
            }
        }
        let floor = share * self.deepest;
        self.cuts.retain(|cut| cut.depth(x) >= floor);
        let mut vectors = std::mem::take(&mut self.vectors);
        for matrix in 0..self.oracles.len() {
            let spectrum = match &mut self.oracles[matrix].1 {
                BlockOracle::Small(oracle) => oracle.separate(x, count).ok(),
                BlockOracle::Large(oracle, _) => {
                    let outcome = oracle.separate(x, None, count, poll);
                    outcome.ok().and(oracle.spectra().next())
                }
            };
            // An eigensolver that fails gives no cut, and leaves the point to the checker.
            if let Some(spectrum) = spectrum.filter(|found| found.count_below(0.0) > 0) {
                vectors.clone_from(&spectrum.vectors);
                let negative =
                    vectors
                        .as_ref()
                        .sub(0, 0, vectors.rows(), spectrum.count_below(0.0));
                self.cut_matrix(matrix, negative, point);
            }
        }
        self.vectors = vectors;
    }

    /// Adds the cut of a vector. With a point, only if it is cut off by more than the given depth.
    pub(super) fn cut_minor(&mut self, minor: &Product, [u, v]: [f64; 2], point: Point<'_>) {
        let mut lower = 0.0;
        for (function, weight) in minor.functions().zip([u * u, v * v, 2.0 * u * v]) {
            function.add_to(weight, &mut self.normal);
            lower -= weight * function.constant;
        }
        self.keep(lower, point);
    }

    /// The same for a matrix, and each of the `vectors`.
    pub(super) fn cut_matrix(&mut self, matrix: usize, vectors: MatRef<'_>, point: Point<'_>) {
        for k in 0..vectors.cols() {
            let lower = match &mut self.oracles[matrix] {
                (_, BlockOracle::Small(oracle)) => oracle.forms(vectors.col(k), &mut self.normal),
                (block, BlockOracle::Large(_, coefficients)) => {
                    let vector = vectors.sub(0, k, vectors.rows(), 1);
                    let forms = coefficients.compute(&block.data[0], vector, Threads::Single);
                    forms.write_normal(0, &mut self.normal);
                    forms.offset(0)
                }
            };
            self.keep(lower, point);
        }
    }

    fn keep(&mut self, lower: f64, point: Point<'_>) {
        let is_deep = point.is_none_or(|(x, min_depth)| {
            let length = norm2(&self.normal).max(MIN_NORMAL * lower.abs());
            let depth = (lower - dot(&self.normal, x)) / length;
            self.deepest = self.deepest.max(depth);
            depth > min_depth
        });
        if is_deep {
            (self.cuts).push(Cut::new(&self.normal, lower, &self.program.bounds));
        }
        self.normal.fill(0.0);
    }
}

/// Keeps a depth finite where the normal vanishes.
const MIN_NORMAL: f64 = f64::EPSILON;

/// A point to cut off, and the depth that a cut must exceed.
type Point<'a> = Option<(&'a [f64], f64)>;
