//! Bounds that hold in exact arithmetic, for the data as they were read.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use eigencut_linalg::{axpy, dot};

use super::equalities::{Enclosure, Equalities};
use super::measures::DualSide;
use super::neighbor::{Equations, Scales};
use super::primal::Traces;
use super::room::{self, Room};
use super::{Checker, Footprint, Measures, blend, dual, relative_gap, vector_cones};
use crate::base::tolerances::MAX_DUAL_VIOLATION;
use crate::base::{Halt, Poll, memory};
use crate::data::{PrimalMatrix, Ragged, SymmetricBlock};
use crate::numerics::{NearestIdentity, dense_rounding_share};

/// A lift that proves nothing is made this much longer, this many times.
const LIFT_GROWTH: f64 = 8.0;
const MAX_LIFTS: usize = 6;
/// The violation that a lift makes up for may be this much larger than it was measured.
const VIOLATION_MARGIN: f64 = 1.001;
/// A lift may cost this many times the gap that the tolerance allows. Beyond that the bound would
/// belong to another point.
const MAX_LIFT_COST: f64 = 100.0;
/// For that purpose a smaller tolerance counts as this one, since no proof is that cheap.
const FINEST_LIFT: f64 = 1e-10;
/// The room that is made is this many times what the proof is expected to need, and the second
/// attempt makes that many times more.
const ROOM_MARGIN: f64 = 4.0;
const ROOM_GROWTH: f64 = 30.0;
/// More room than this would cost more than a bound is worth.
const MAX_ROOM: f64 = 1e-3;
/// The shares of the allowed gap that a blend may cost, in the order in which they are tried.
const BLEND_COSTS: [f64; 2] = [0.4, 30.0];

/// A bound on the optimum, and the point that proves it.
#[derive(Clone, Debug)]
pub(crate) struct Bound<P> {
    pub(crate) value: f64,
    pub(crate) point: P,
}

/// What is proven of the optimum.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bounds {
    pub(crate) lower: Option<Bound<Arc<PrimalMatrix>>>,
    pub(crate) upper: Option<Bound<Vec<f64>>>,
}

impl Bounds {
    pub(crate) fn lower(&self) -> Option<f64> {
        self.lower.as_ref().map(|bound| bound.value)
    }

    pub(crate) fn upper(&self) -> Option<f64> {
        self.upper.as_ref().map(|bound| bound.value)
    }

    /// How far the objectives of a point lie outside them, on the scale of the fifth DIMACS error.
    pub(crate) fn miss(&self, measures: &Measures) -> f64 {
        let objectives = measures
            .primal_objective
            .iter()
            .chain(&measures.dual_objective);
        let of = |&value: &f64| {
            let below = self.lower().map_or(0.0, |lower| relative_gap(value, lower));
            below.max(self.upper().map_or(0.0, |upper| relative_gap(upper, value)))
        };
        objectives.map(of).fold(0.0, f64::max)
    }

    /// Keeps the better bound on each side.
    pub(crate) fn tighten(&mut self, other: Bounds) {
        let (lower, upper) = (other.lower(), other.upper());
        if lower > self.lower() {
            self.lower = other.lower;
        }
        if upper.is_some_and(|new| self.upper().is_none_or(|old| new < old)) {
            self.upper = other.upper;
        }
    }
}

impl Checker<'_> {
    /// The bound of y, or of an exactly feasible vector near it.
    pub(super) fn upper_bound(
        &self,
        y: &[f64],
        side: &DualSide,
        poll: Poll<'_>,
    ) -> Result<Option<Bound<Vec<f64>>>, Halt> {
        let mut unproven = (0..side.blocks.len())
            .filter(|&block| !side.blocks[block].is_proven)
            .peekable();
        if unproven.peek().is_none() {
            return Ok(self.bound_of_feasible(y.to_vec()));
        }
        match self.equalities() {
            _ if side.is_estimated() => {
                self.lacks_factor.store(true, Ordering::Relaxed);
                Ok(None)
            }
            Some(equalities) if unproven.all(|block| equalities.are_in(block)) => {
                let bound = |enclosure: Enclosure| Bound {
                    value: enclosure.objective(self.problem),
                    point: enclosure.y,
                };
                let enclosure =
                    equalities.enclose(self.problem, y, -1.0, self.max_bytes(), poll)?;
                Ok(enclosure.map(bound).filter(|bound| bound.value.is_finite()))
            }
            None if !self.problem.has_vector_cones() => {
                self.lifted_bound(y, side.violation(), side.largest_magnitude(), poll)
            }
            Some(_) | None => Ok(None),
        }
    }

    pub(super) fn equalities(&self) -> Option<&Equalities> {
        self.equalities
            .get_or_init(|| Equalities::of(self.problem))
            .as_ref()
    }

    /// The bound of a y whose Z is proven semidefinite.
    fn bound_of_feasible(&self, y: Vec<f64>) -> Option<Bound<Vec<f64>>> {
        let value = dual::objective(self.problem, &y).upper();
        value.is_finite().then_some(Bound { value, point: y })
    }

    /// The bound of y + t v, where A'(v) - I is semidefinite and t just makes up for a small `violation`
    /// of y. With a fixed trace that costs t times the trace. `size` is about the norm of Z.
    fn lifted_bound(
        &self,
        y: &[f64],
        violation: f64,
        size: f64,
        poll: Poll<'_>,
    ) -> Result<Option<Bound<Vec<f64>>>, Halt> {
        if violation > MAX_DUAL_VIOLATION * self.problem.objective_scale() {
            return Ok(None);
        }
        if self.lift.get().is_none() {
            let lift = NearestIdentity::of(self.problem, poll)?.lift(self.problem, poll)?;
            self.lift.get_or_init(|| lift);
        }
        let Some(Some(lift)) = self.lift.get() else {
            return Ok(None);
        };
        let mut clearance = f64::EPSILON * size * self.problem.order() as f64;
        for _ in 0..MAX_LIFTS {
            poll()?;
            let mut lifted = y.to_vec();
            axpy(VIOLATION_MARGIN * violation + clearance, lift, &mut lifted);
            let (before, after) = (dot(&self.problem.b, y), dot(&self.problem.b, &lifted));
            if after - before
                > MAX_LIFT_COST
                    * self.allowed_gap(before, before)
                    * (FINEST_LIFT / self.tolerance).max(1.0)
            {
                break;
            }
            if dual::is_proven(self.problem, &lifted, -1.0, poll) {
                return Ok(self.bound_of_feasible(lifted));
            }
            clearance *= LIFT_GROWTH;
        }
        Ok(None)
    }

    /// A bound from below on tr(CX) over the semidefinite X with A(X) = `rhs`, from a matrix near
    /// `x`, which has these `traces`. Without `may_make_room`, only X and its projection are tried.
    pub(super) fn lower_bound(
        &self,
        rhs: &[f64],
        x: &Arc<PrimalMatrix>,
        traces: &Traces,
        may_make_room: bool,
        poll: Poll<'_>,
    ) -> Result<Option<Bound<Arc<PrimalMatrix>>>, Halt> {
        let equations = |diagonals: &Ragged<f64>| {
            Equations::new(
                self.problem,
                rhs,
                Scales::of(&vector_cones::with_mobile_free_entries(
                    self.problem,
                    diagonals,
                )),
                self.max_gram_bytes(),
                poll,
            )
        };
        let on_support = equations(&traces.diagonals)?;
        if let Some(equations) = &on_support {
            if let Some(bound) = prove(equations, x.clone(), traces, poll)? {
                return Ok(Some(bound));
            }
            if may_make_room
                && let Some(bound) = self.prove_with_room(equations, rhs, x, traces, None, poll)?
            {
                return Ok(Some(bound));
            }
        }
        if !may_make_room {
            return Ok(None);
        }
        // A degenerate X may need the rows in which it is zero, or that are tiny beside the others.
        let widened = self.widened(x, &traces.diagonals);
        let wide = if widened == traces.diagonals {
            on_support
        } else {
            equations(&widened)?
        };
        wide.map_or(Ok(None), |equations| {
            self.prove_with_room(&equations, rhs, x, traces, Some(&widened), poll)
        })
    }

    /// The diagonal of X, where each row that X stores is at least a small share of the largest in
    /// natural units.
    fn widened(&self, x: &PrimalMatrix, diagonals: &Ragged<f64>) -> Ragged<f64> {
        /// Far enough above rounding for the Gram matrix, and far enough below 1 to cost little.
        const MIN_SHARE: f64 = 1e-3;
        let floor = MIN_SHARE * self.relative_size(diagonals).min(1.0);
        let mut widened = diagonals.clone();
        for (index, block) in x.blocks.iter().enumerate() {
            for &row in block.parts.iter().flat_map(|part| &part.rows) {
                let entry = &mut widened[index][row as usize];
                *entry = entry.max(floor * self.units.primal(index, row as usize));
            }
        }
        widened
    }

    /// The largest X_jj over its natural size.
    pub(super) fn relative_size(&self, diagonals: &Ragged<f64>) -> f64 {
        let blocks = diagonals.iter().enumerate();
        let ratios = blocks.flat_map(|(block, diagonal)| {
            diagonal
                .iter()
                .enumerate()
                .map(move |(row, x)| x.abs() / self.units.primal(block, row))
        });
        ratios.fold(0.0, f64::max)
    }

    /// The bound of X after it has moved towards an inner point with these diagonals.
    fn prove_by_blending(
        &self,
        equations: &Equations<'_>,
        x: &PrimalMatrix,
        objective: f64,
        diagonals: &Ragged<f64>,
        poll: Poll<'_>,
    ) -> Result<Option<Bound<Arc<PrimalMatrix>>>, Halt> {
        let mut inner = blend::inner_point(self.problem, x, diagonals);
        let residual = equations.traces(&inner).residual;
        equations.project(&mut inner, &residual);
        let loss = objective - equations.traces(&inner).objective.center;
        let mut last = 0.0;
        for cost in BLEND_COSTS.map(|share| share * self.allowed_gap(objective, objective)) {
            let share = (cost / loss.abs()).min(MAX_ROOM);
            if share <= std::mem::replace(&mut last, share) {
                break;
            }
            let blended = blend::towards(x, &inner, share);
            let traces = equations.traces(&blended);
            if let Some(bound) = prove(equations, Arc::new(blended), &traces, poll)? {
                return Ok(Some(bound));
            }
        }
        Ok(None)
    }

    /// With `widened` diagonals, X may gain room in the directions that it lacks altogether.
    fn prove_with_room(
        &self,
        equations: &Equations<'_>,
        rhs: &[f64],
        x: &PrimalMatrix,
        traces: &Traces,
        widened: Option<&Ragged<f64>>,
        poll: Poll<'_>,
    ) -> Result<Option<Bound<Arc<PrimalMatrix>>>, Halt> {
        let has_full_rank = widened.is_some();
        // Room is made in the factors of X, which vector cones lack, and which may be too wide.
        let has_vector_cones = self.problem.has_vector_cones();
        if has_vector_cones
            || (x.matrices().all(is_explicit) && !room::is_affordable(self.problem, self.effort))
        {
            // An interior point has its own room, and may only have wanted the wider scales.
            if has_full_rank
                && has_vector_cones
                && let Some(bound) = prove(equations, Arc::new(x.clone()), traces, poll)?
            {
                return Ok(Some(bound));
            }
            let diagonals = widened.unwrap_or(&traces.diagonals);
            return self.prove_by_blending(equations, x, traces.objective.center, diagonals, poll);
        }
        // A factored X is left with the residual of Gauss-Newton and of computing its entries. A dense
        // one is projected once more, but needs room for Rump's test too.
        let (mut roundings, mut for_test) = (f64::EPSILON, 0.0f64);
        for matrix in x.matrices().filter(|matrix| !matrix.has_no_terms()) {
            match matrix {
                SymmetricBlock::Terms { weights, .. }
                    if !has_full_rank || matrix.order() > room::MAX_DENSE_ORDER =>
                {
                    roundings =
                        roundings.max(room::RESIDUAL_SHARE + weights.len() as f64 * f64::EPSILON);
                }
                SymmetricBlock::Terms { .. } | SymmetricBlock::Dense(_) => {
                    for_test = for_test.max(dense_rounding_share(matrix.order()))
                }
            }
        }
        let needed =
            for_test + equations.distance(|i| roundings * (traces.terms[i] + rhs[i].abs()));
        let size =
            ROOM_MARGIN * needed.max(f64::EPSILON) * if has_full_rank { ROOM_GROWTH } else { 1.0 };
        if size > MAX_ROOM || memory::shortage(Footprint::of_room(self.problem)).is_some() {
            return Ok(None);
        }
        let roomy = room::make(
            self.problem,
            rhs,
            x,
            &equations.scales,
            Room {
                size,
                has_full_rank,
            },
            self.max_bytes(),
            poll,
        )?;
        let traces = equations.traces(&roomy);
        prove(equations, Arc::new(roomy), &traces, poll)
    }
}

/// Whether every entry of a matrix is stored, so that a projection can move it.
fn is_explicit(matrix: &SymmetricBlock) -> bool {
    matches!(matrix, SymmetricBlock::Dense(_)) || matrix.has_no_terms()
}

/// The bound of X, after a projection onto the equations where its form allows that.
fn prove(
    equations: &Equations<'_>,
    mut x: Arc<PrimalMatrix>,
    traces: &Traces,
    poll: Poll<'_>,
) -> Result<Option<Bound<Arc<PrimalMatrix>>>, Halt> {
    let mut projected = None;
    if x.matrices().all(is_explicit) && !traces.residual.iter().all(|r| r.is_zero()) {
        equations.project(Arc::make_mut(&mut x), &traces.residual);
        projected = Some(equations.traces(&x));
    }
    let value = equations.lower_bound(&x, projected.as_ref().unwrap_or(traces), poll)?;
    Ok(value.map(|value| Bound { value, point: x }))
}
