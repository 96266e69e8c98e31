//! Certificates of infeasibility.
//!
//! If one side is infeasible, the other runs away along a ray, but only linearly: the iterate would
//! never be as exact a ray as the checker asks for. So the ray is made the solution of a problem of
//! its own, which the same splitting solves: a point v of the cones in an affine set,
//!
//! ```text
//! v = A'y with b'y = -1,      or      Av = 0 with c'v = 1.
//! ```
//!
//! It is first sought well inside the cones, where the proof is exact, and then on their boundary.

use eigencut_linalg::{axpy, dot, norm2, scale};

use super::anderson::Anderson;
use super::operators::{Iterate, Operators};
use super::splitting::ROUND;
use crate::base::{Stall, StallCounter, Stop};
use crate::run::Monitor;

/// A search starts once an objective shows any solution of the other side to be this many times larger
/// than the iterate, or the second figure times what b and c suggest, as when both sides run away.
const RUNAWAY: [f64; 2] = [2.0, 100.0];
/// How far inside the cones a ray is sought, relative to the norm of the first guess.
const DEPTHS: [f64; 2] = [1e-3, 0.0];
/// A search ends when its residual is this share of the ray, or has not halved in so many rounds.
const RESIDUAL_SHARE: f64 = 4.0 * f64::EPSILON;
const MAX_IDLE_ROUNDS: usize = 5;

/// The side that runs away.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    X,
    Y,
}

/// Offers a ray for each side of `point` that has run away. It leaves `anderson` to be restarted,
/// and returns whether it used it.
pub(super) fn seek(
    operators: &mut Operators<'_>,
    point: &Iterate,
    anderson: &mut Anderson,
    monitor: &mut Monitor<'_>,
) -> Result<bool, Stop> {
    let (b, mut traces) = (operators.space.b.clone(), vec![0.0; point.y.len()]);
    let mut violation = vec![0.0; point.x.len()];
    operators.apply(&point.x, &mut traces);
    operators.apply_transposed(&point.y, &mut violation);
    axpy(-1.0, &point.z, &mut violation);
    let [residual, least] = [&traces, &b].map(|rhs| operators.distance(rhs));
    let (c, cost) = (&operators.space.c, norm2(&operators.space.c));
    let far = |iterate: f64, data: f64| (RUNAWAY[0] * (iterate + data)).min(RUNAWAY[1] * data);
    let sides = [
        (
            Side::Y,
            -dot(&b, &point.y) > far(norm2(&point.x), least) * norm2(&violation),
        ),
        (
            Side::X,
            dot(c, &point.x) > far(norm2(&point.z), cost) * residual,
        ),
    ];
    for (side, _) in sides.into_iter().filter(|side| side.1) {
        for depth in DEPTHS {
            let search = Search::new(operators, side);
            match search.run(operators, point, depth, anderson, monitor) {
                Err(Stop::Stall(Stall::Diverged(_))) => (),
                outcome => outcome?,
            }
        }
    }
    Ok(sides.iter().any(|side| side.1))
}

/// The affine set of one side.
struct Search {
    side: Side,
    /// The set is that of the v in a subspace with `normal`'v = 1. For y, the normal is A' `normal_y`.
    normal: Vec<f64>,
    normal_y: Vec<f64>,
    /// The multipliers of the last projection onto the range of A', and their image.
    y: Vec<f64>,
    image: Vec<f64>,
}

impl Search {
    fn new(operators: &mut Operators<'_>, side: Side) -> Self {
        let (len, m) = (operators.space.len(), operators.space.b.len());
        let mut search = Search {
            side,
            normal: vec![0.0; len],
            normal_y: vec![0.0; m],
            y: vec![0.0; m],
            image: vec![0.0; len],
        };
        if side == Side::Y {
            axpy(-1.0, &operators.space.b, &mut search.normal_y);
            operators.solve(&mut search.normal_y);
            operators.apply_transposed(&search.normal_y, &mut search.normal);
        } else {
            let mut normal = operators.space.c.clone();
            // The second pass removes the error of the first solve.
            (0..2).for_each(|_| search.project_onto_subspace(operators, &mut normal));
            search.normal = normal;
        }
        search
    }

    fn project_onto_subspace(&mut self, operators: &mut Operators<'_>, v: &mut [f64]) {
        let mut correction = vec![0.0; self.y.len()];
        axpy(-1.0, &self.image, v);
        operators.apply(v, &mut correction);
        axpy(1.0, &self.image, v);
        operators.solve(&mut correction);
        axpy(1.0, &correction, &mut self.y);
        operators.apply_transposed(&self.y, &mut self.image);
        match self.side {
            Side::X => axpy(-1.0, &self.image, v),
            Side::Y => v.copy_from_slice(&self.image),
        }
    }

    /// Projects v onto the affine set, and returns the multiple of the normal that this took.
    fn project(&mut self, operators: &mut Operators<'_>, v: &mut [f64]) -> f64 {
        self.project_onto_subspace(operators, v);
        let multiple = (1.0 - dot(&self.normal, v)) / dot(&self.normal, &self.normal);
        axpy(multiple, &self.normal, v);
        multiple
    }

    fn run(
        mut self,
        operators: &mut Operators<'_>,
        point: &Iterate,
        depth: f64,
        anderson: &mut Anderson,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Stop> {
        let w = &mut anderson.w;
        w.copy_from_slice(if self.side == Side::X {
            &point.x
        } else {
            &point.z
        });
        scale(dot(&self.normal, w).recip(), w);
        let (size, mut shift) = (norm2(w), operators.space.identity());
        if !size.is_normal() {
            return Ok(());
        }
        let margin = depth * size / norm2(&shift).max(1.0);
        scale(margin, &mut shift);
        anderson.restart();
        let (mut v, mut multiple, mut stall) =
            (vec![0.0; shift.len()], 0.0, StallCounter::new(0.5));
        // The projection onto the dual cones is w plus that of -w onto the cones.
        let sign = if self.side == Side::X { 1.0 } else { -1.0 };
        let mut evaluate = |w: &[f64], g: &mut [f64]| {
            monitor.spend(operators.unspent_work());
            monitor.proceed()?;
            (g.iter_mut().zip(w).zip(&shift)).for_each(|((g, w), shift)| *g = sign * (w - shift));
            operators.work += operators.cones.project(g, &mut v, 0.0)?;
            axpy(1.0, if self.side == Side::X { &shift } else { w }, &mut v);
            (g.iter_mut().zip(&v).zip(w)).for_each(|((g, v), w)| *g = 2.0 * v - w);
            multiple = self.project(operators, g);
            axpy(-1.0, &v, g);
            operators.count_passes(Anderson::PASSES + 20);
            Ok(())
        };
        while stall.idle_rounds() < MAX_IDLE_ROUNDS {
            (0..ROUND).try_for_each(|_| anderson.step(&mut evaluate))?;
            stall.observe([anderson.residual]);
            if anderson.residual <= (0.1 * margin).max(RESIDUAL_SHARE * size) {
                break;
            }
        }
        axpy(multiple, &self.normal_y, &mut self.y);
        match self.side {
            Side::X => monitor.offer_primal_ray(operators.space.restore_x(&v))?,
            Side::Y => monitor.offer_dual_ray(&operators.space.restore_y(&self.y))?,
        }
        Ok(())
    }
}
