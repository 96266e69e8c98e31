//! A Newton step within a trust region, by truncated conjugate gradients (Steihaug; on a manifold,
//! Absil, Baker and Gallivan, "Trust-region methods on Riemannian manifolds").
//!
//! The preconditioner is a diagonal M, in whose norm the radius is measured. Each residual loses its
//! part along the normals of the ellipsoids, in the metric of M's inverse, which keeps the
//! directions tangent (Gould, Hribar and Nocedal).

use eigencut_linalg::simd::{Simd, dispatch};
use eigencut_linalg::{Mat, axpy, dot};

use super::lagrangian::Lagrangian;
use crate::base::Halt;
use crate::run::Monitor;

/// The first radius, and the largest, as shares of V's own norm.
const RADII: [f64; 2] = [0.1, 1.0];
/// A step is taken if f falls by the first share of what the model predicted. Below the second the
/// radius shrinks, and above the third it may grow.
const AGREEMENTS: [f64; 3] = [0.05, 0.25, 0.75];
const SHRINK: f64 = 0.25;
const GROWTH: f64 = 2.0;
/// Conjugate gradients reduce the residual by this factor. A valley bends before more would pay.
const FORCING: f64 = 0.25;
/// They take at most this many steps for each unknown, which rounding makes more than one, and at
/// most the second number in all.
const MAX_PRODUCTS: [usize; 2] = [3, 3000];
/// What a step costs beside its conjugate gradients, in their products.
const STEP_PRODUCTS: f64 = 10.0;

pub(super) struct TrustRegion {
    /// As a share of V's norm, so that it carries over when M changes.
    radius: f64,
    /// The products with the Hessian so far.
    pub(super) products: usize,
}

impl TrustRegion {
    pub(super) fn new() -> Self {
        TrustRegion {
            radius: RADII[0],
            products: 0,
        }
    }

    /// Tries one step, and adapts the radius. Returns `false` if the step was lost in rounding.
    pub(super) fn step(
        &mut self,
        f: &mut Lagrangian<'_>,
        monitor: &mut Monitor<'_>,
    ) -> Result<bool, Halt> {
        let (mut cg, work) = (Iteration::new(f), f.hessian_work());
        let (goal, radius) = (FORCING.powi(2) * cg.square, self.radius * cg.size);
        let last = self.products + (MAX_PRODUCTS[0] * f.layout.len()).min(MAX_PRODUCTS[1]);
        let mut is_inside = true;
        while is_inside && cg.square > goal && self.products < last {
            monitor.spend(work);
            monitor.proceed()?;
            is_inside = cg.advance(f, radius);
            self.products += 1;
        }
        let (predicted, length) = (cg.decrease, cg.step_square.sqrt() / cg.size);
        let mut step = { cg }.step;
        f.retract(&mut step);
        let agreement = -f.change(&step) / predicted;
        if agreement >= AGREEMENTS[0] {
            f.advance(&step);
        }
        monitor.spend(STEP_PRODUCTS * work);
        if agreement > AGREEMENTS[2] && !is_inside {
            self.radius = (GROWTH * self.radius).min(RADII[1]);
        } else if agreement < AGREEMENTS[1] || agreement.is_nan() {
            self.radius = SHRINK * length.min(self.radius);
        }
        let has_moved = length > f64::EPSILON;
        if !has_moved {
            self.radius = RADII[0];
        }
        Ok(has_moved)
    }
}

/// The state of conjugate gradients. Norms of steps are M's, and those of residuals its inverse's.
struct Iteration {
    /// The inverse of M.
    weights: Mat,
    /// The norm of V.
    size: f64,
    step: Mat,
    residual: Mat,
    direction: Mat,
    /// The Hessian times the direction.
    image: Mat,
    /// For each ellipsoid, the inverse of its normal's squared norm.
    normals: Vec<f64>,
    /// For each row, the residual's square and its product with V.
    sums: Vec<[f64; 2]>,
    /// The squared norm of the residual.
    square: f64,
    step_square: f64,
    direction_square: f64,
    /// The product of the step and the direction.
    overlap: f64,
    /// That of the model so far.
    decrease: f64,
}

impl Iteration {
    fn new(f: &mut Lagrangian<'_>) -> Self {
        let (mut weights, mut size) = (f.diagonal(), 0.0);
        let missing = (f.trace() - dot(f.v.col(0), f.v.col(0))) / f.layout.len() as f64;
        for (weight, v) in weights.col_mut(0).iter_mut().zip(f.v.col(0)) {
            size += *weight * (v * v + missing);
            *weight = weight.recip();
        }
        let mut normals = vec![0.0; f.y.len()];
        for (row, i, share) in f.ellipsoids.members() {
            let row = f.layout.row(row);
            let terms = weights.col(0)[row.clone()].iter().zip(&f.v.col(0)[row]);
            normals[i] += share * share * terms.map(|(w, v)| w * v * v).sum::<f64>();
        }
        for normal in normals.iter_mut().filter(|normal| **normal > 0.0) {
            *normal = normal.recip();
        }
        let mut cg = Iteration {
            weights,
            size: size.sqrt(),
            step: f.layout.zeros(),
            residual: f.gradient.clone(),
            direction: f.layout.zeros(),
            image: f.layout.zeros(),
            normals,
            sums: vec![[0.0; 2]; f.layout.rows()],
            square: f64::INFINITY,
            step_square: 0.0,
            direction_square: 0.0,
            overlap: 0.0,
            decrease: 0.0,
        };
        cg.turn(f, 0.0);
        cg
    }

    /// Minimises the model along the direction, and returns whether that stayed within the radius.
    fn advance(&mut self, f: &mut Lagrangian<'_>, radius: f64) -> bool {
        f.apply_hessian(&self.direction, &mut self.image);
        let curvature = dot(self.direction.col(0), self.image.col(0));
        let room = (radius * radius - self.step_square).max(0.0);
        let to_boundary =
            room / (self.overlap + (self.overlap.powi(2) + self.direction_square * room).sqrt());
        let is_inside = self.square < to_boundary * curvature;
        let length = if is_inside {
            self.square / curvature
        } else {
            to_boundary
        };
        self.decrease += length * (self.square - 0.5 * length * curvature);
        self.step_square += length * (2.0 * self.overlap + length * self.direction_square);
        match is_inside {
            true => self.turn(f, length),
            false => axpy(length, self.direction.col(0), self.step.col_mut(0)),
        }
        is_inside
    }

    /// Goes this far along the direction, and finds the next.
    fn turn(&mut self, f: &Lagrangian<'_>, length: f64) {
        let (layout, v) = (&f.layout, f.v.col(0));
        let (weights, image) = (self.weights.col(0), self.image.col(0));
        layout.for_each_share(
            [&mut self.residual],
            &mut self.sums,
            |rows, [residual], sums| {
                let first = layout.row(rows.start).start;
                dispatch!(simd => for (row, sums) in rows.zip(sums) {
                    let at = layout.row(row);
                    let residual = &mut residual[at.start - first..at.end - first];
                    let given = [&image[at.clone()], &weights[at.clone()], &v[at]];
                    *sums = update_residual(simd, length, given, residual);
                })
            },
        );

        let (mut parts, mut square) = (vec![0.0; self.normals.len()], 0.0);
        for (sums, owner) in self.sums.iter().zip(&f.ellipsoids.rows) {
            square += sums[0];
            if let Some((i, share)) = *owner {
                parts[i as usize] += share * sums[1];
            }
        }
        for (part, normal) in parts.iter_mut().zip(&self.normals) {
            square -= *part * *part * normal;
            *part *= normal;
        }
        let kept = square / std::mem::replace(&mut self.square, square);
        self.overlap = kept * (self.overlap + length * self.direction_square);
        self.direction_square = square + kept * kept * self.direction_square;

        let vectors = [&mut self.residual, &mut self.direction, &mut self.step];
        layout.for_each_share(vectors, &mut self.sums, |rows, mut vectors, _| {
            let first = layout.row(rows.start).start;
            dispatch!(simd => for row in rows {
                let at = layout.row(row);
                let normal = f.ellipsoids.rows[row].map_or(0.0, |(i, share)| share * parts[i as usize]);
                let own = vectors.each_mut().map(|vector| &mut vector[at.start - first..at.end - first]);
                update_direction(simd, [length, normal, kept], [&weights[at.clone()], &v[at]], own);
            })
        });
    }
}

/// Adds `length` times the image to one row of the residual, and returns its two sums.
#[inline(always)]
fn update_residual<S: Simd>(
    simd: S,
    length: f64,
    [image, weights, v]: [&[f64]; 3],
    residual: &mut [f64],
) -> [f64; 2] {
    let (length, mut square, mut overlap) = (simd.splat(length), simd.splat(0.0), simd.splat(0.0));
    for at in (0..v.len()).step_by(S::LANES) {
        let new = simd.mul_add(
            length,
            load(simd, &image[at..]),
            load(simd, &residual[at..]),
        );
        store(simd, &mut residual[at..], new);
        let weighted = new * load(simd, &weights[at..]);
        square = simd.mul_add(weighted, new, square);
        overlap = simd.mul_add(weighted, load(simd, &v[at..]), overlap);
    }
    [simd.reduce_sum(square), simd.reduce_sum(overlap)]
}

/// In one row: moves the step by `length` directions, takes `normal` times V off the residual, and
/// adds the preconditioned descent to what is `kept` of the direction.
#[inline(always)]
fn update_direction<S: Simd>(
    simd: S,
    [length, normal, kept]: [f64; 3],
    [weights, v]: [&[f64]; 2],
    [residual, direction, step]: [&mut [f64]; 3],
) {
    let (length, normal, kept) = (simd.splat(length), simd.splat(normal), simd.splat(kept));
    for at in (0..v.len()).step_by(S::LANES) {
        let old = load(simd, &direction[at..]);
        let moved = simd.mul_add(length, old, load(simd, &step[at..]));
        store(simd, &mut step[at..], moved);
        let tangent = simd.neg_mul_add(normal, load(simd, &v[at..]), load(simd, &residual[at..]));
        store(simd, &mut residual[at..], tangent);
        let new = simd.neg_mul_add(tangent, load(simd, &weights[at..]), kept * old);
        store(simd, &mut direction[at..], new);
    }
}

/// The next vector of a row, which may be cut short. Masked moves are slow on some processors.
#[inline(always)]
fn load<S: Simd>(simd: S, source: &[f64]) -> S::Vector {
    match source.len() >= S::LANES {
        true => simd.load(source),
        false => simd.load_partial(source),
    }
}

#[inline(always)]
fn store<S: Simd>(simd: S, target: &mut [f64], value: S::Vector) {
    match target.len() >= S::LANES {
        true => simd.store(target, value),
        false => simd.store_partial(target, value),
    }
}
