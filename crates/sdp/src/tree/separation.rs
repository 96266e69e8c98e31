//! Cuts d'Z(x)d >= 0 from the cones. They hold for every d, and so in every node.

use std::sync::Arc;

use eigencut_linalg::{Mat, MatRef, Threads, dot, max_abs, norm2};

use super::affine::Affine;
use super::cut::{Cut, shrink};
use super::program::{Product, Program};
use crate::base::Poll;
use crate::data::{BlockData, Nonzero, Problem};
use crate::numerics::{Coefficients, Oracle, SmallOracle};

/// The eigenvectors that a round takes from one matrix, unless the settings say otherwise.
pub(super) const CUTS_PER_BLOCK: usize = 4;

/// A sum that is less than this share of its terms has too few digits left for a cut.
const MIN_SHARE_OF_TERMS: f64 = 1e-7;

/// The sums of the absolute terms of a cut's normal, and of its constant.
#[derive(Clone, Copy, Default)]
struct Terms {
    normal: f64,
    constant: f64,
}

impl Terms {
    fn add(&mut self, weight: f64, function: &Affine) {
        let slopes: f64 = function.terms.iter().map(|term| term.1.abs()).sum();
        self.normal += weight.abs() * slopes;
        self.constant += (weight * function.constant).abs();
    }

    /// Those of d'Z d, where `entry` gives d.
    fn of_form(data: &BlockData, entry: impl Fn(usize) -> f64) -> Self {
        let term = |e: &Nonzero| (e.weight() * entry(e.at().0) * entry(e.at().1)).abs();
        let (constant, normal) = data.nonzeros().split_at(data.objective().len());
        let [normal, constant] = [normal, constant].map(|entries| entries.iter().map(term).sum());
        Terms { normal, constant }
    }

    /// Whether a cut is mostly rounding, as is that of a null vector that Z has at every x. Scaled to
    /// length 1 it would be an arbitrary half-space.
    fn drown(self, normal: &[f64], lower: f64) -> bool {
        norm2(normal) <= MIN_SHARE_OF_TERMS * self.normal
            && lower <= MIN_SHARE_OF_TERMS * (self.normal + self.constant)
    }
}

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

/// Where w and one side of a minor depend on one integer variable alone: that variable, the side that
/// they bound, and their own.
fn curve<'a>(program: &Program, minor: &'a Product) -> Option<(usize, [&'a Affine; 2])> {
    let mut orders = [[&minor.r, &minor.p], [&minor.p, &minor.r]].into_iter();
    orders.find_map(|sides| {
        let mut variables = minor.w[0].variables().chain(sides[1].variables());
        let j = variables.next().filter(|&j| program.is_integer[j])?;
        variables.all(|other| other == j).then_some((j, sides))
    })
}

/// Finds the cuts of a program's cones.
pub(super) struct Separator<'a> {
    program: &'a Program,
    /// By matrix: its block alone, and the oracle that suits it.
    oracles: Vec<(&'a Problem, BlockOracle<'a>)>,
    /// By matrix: the terms for a vector of ones, which bound those of any other.
    sizes: Vec<Terms>,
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
            sizes: blocks
                .iter()
                .map(|block| Terms::of_form(&block.data[0], |_| 1.0))
                .collect(),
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
            if !self.cut_by_secant(minor, x, point)
                && let Some(direction) = minor_direction(minor, x)
            {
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
        let (mut lower, mut terms) = (0.0, Terms::default());
        for (function, weight) in minor.functions().zip([u * u, v * v, 2.0 * u * v]) {
            function.add_to(weight, &mut self.normal);
            lower -= weight * function.constant;
            terms.add(weight, function);
        }
        self.keep(lower, terms, point);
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
            let (vector, sizes) = (vectors.col(k), self.sizes[matrix]);
            let square = max_abs(vector).powi(2);
            let mut terms = Terms {
                normal: square * sizes.normal,
                constant: square * sizes.constant,
            };
            if terms.drown(&self.normal, lower) {
                terms = Terms::of_form(&self.oracles[matrix].0.data[0], |row| vector[row]);
            }
            self.keep(lower, terms, point);
        }
    }

    /// Adds the secant of a minor that makes one side a convex function of an integer variable: the line
    /// through its values at the whole numbers around `x`. Returns false if there is none.
    fn cut_by_secant(&mut self, minor: &Product, x: &[f64], point: Point<'_>) -> bool {
        let Some((j, [side, other])) = curve(self.program, minor) else {
            return false;
        };
        let bounds = self.program.bounds[j];
        let left = x[j].floor().min(bounds.upper - 1.0).max(bounds.lower);
        let [first, second] = [left, left + 1.0].map(|k| {
            let at_k = |f: &Affine| f.terms.first().map_or(0.0, |term| term.1 * k) + f.constant;
            match [at_k(&minor.w[0]), at_k(other)] {
                [0.0, 0.0] => 0.0,
                [w, divisor] => w * w / divisor.max(0.0),
            }
        });
        let slope = second - first;
        if slope.is_finite() {
            side.add_to(1.0, &mut self.normal);
            self.normal[j] -= slope;
            let mut terms = Terms {
                normal: slope.abs(),
                constant: first.abs() + (slope * left).abs(),
            };
            terms.add(1.0, side);
            self.keep(first - slope * left - side.constant, terms, point);
        }
        slope.is_finite()
    }

    fn keep(&mut self, mut lower: f64, terms: Terms, point: Point<'_>) {
        if terms.drown(&self.normal, lower) {
            return self.normal.fill(0.0);
        }
        let terms = self
            .normal
            .iter()
            .zip(&self.program.bounds)
            .filter(|term| *term.0 != 0.0);
        let least: f64 = terms.map(|(&a, bounds)| bounds.times(a).lower).sum();
        if least.is_finite() {
            lower = shrink(
                self.program,
                self.normal.iter_mut().enumerate(),
                lower,
                least,
            );
        }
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
