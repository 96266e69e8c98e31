//! The predictor-corrector iteration (Young, section 2.4), from an infeasible start.
//!
//! It solves  min b'y + y'Qy / 2  subject to  A'(y) - C semidefinite, whose multiplier X has
//! A(X) = b + Qy. Q is zero but for the proximal subproblems of the bundle methods.

use std::time::{Duration, Instant};

use eigencut_linalg::{Mat, axpy};

use super::blocks::{Blocks, add_product};
use super::cone::TraceOf;
use super::factoring::Factoring;
use super::residuals::Residuals;
use super::system::{DenseSystem, SparseSystem, System};
use super::{Iteration, Start};
use crate::base::{Flow, Halt, NEVER_HALT, Poll, Stall, StallCounter, Stop};
use crate::check::ResidualScales;
use crate::data::{Problem, SymmetricBlock};
use crate::numerics::{SchurLayout, SchurStorage};

/// A step that leaves the cone after all is shortened by this factor, this many times at most.
const BACKTRACK: f64 = 0.8;
const MAX_BACKTRACKS: usize = 30;
/// The engine has stalled after `PATIENCE` iterations in which no error fell by this share.
const MIN_DECREASE: f64 = 0.1;
const PATIENCE: usize = 8;
/// Within this factor of the tolerance, idle iterations mean that rounding has set the limit.
const NEAR_TOLERANCE: f64 = 10.0;
/// Rounding does not hold up an error larger than this.
const ROUNDING_ERRORS: f64 = 1e-5;
const PATIENCE_WHEN_NEAR: usize = 4;
/// The share of the way to the boundary that is taken: from the first after short steps to the
/// second after full ones.
const MIN_FRACTION: f64 = 0.9;
const MAX_FRACTION: f64 = 0.99;
/// An error below this share of the tolerance is settled, and its further fall is no progress.
const SETTLED: f64 = 0.1;
/// A run that converges takes under a hundred iterations.
const MAX_ITERATIONS: usize = 250;
/// The most steps to the central path that end a run with second-order cones. The first often
/// overshoots. One that could have been this many times longer is small, and so is the last.
const CENTERING_STEPS: usize = 3;
const CENTRAL_REACH: f64 = 4.0;

/// The kinds of work whose time is recorded.
#[derive(Clone, Copy)]
pub(super) enum Work {
    Schur,
    Cholesky,
    Direction,
    Step,
    Blocks,
}

const WORK_NAMES: [&str; 5] = [
    "Schur matrix",
    "Schur factorisation",
    "directions",
    "step lengths",
    "factors of X and Z",
];

/// The first of ever shorter steps that `holds`.
fn backtrack(
    first: f64,
    mut holds: impl FnMut(f64) -> Result<bool, Halt>,
) -> Result<Option<f64>, Halt> {
    let steps = std::iter::successors(Some(first), |step| Some(step * BACKTRACK));
    for step in steps.take(MAX_BACKTRACKS) {
        if holds(step)? {
            return Ok(Some(step));
        }
    }
    Ok(None)
}

pub(crate) struct Engine<'a> {
    pub(super) problem: &'a Problem,
    pub(super) quadratic: Option<&'a Mat>,
    pub(super) blocks: Blocks<'a>,
    pub(super) system: System<'a>,
    pub(super) factoring: Factoring,
    pub(super) scales: ResidualScales,
    pub(super) tolerance: f64,
    /// That of the barrier, and at least 1.
    pub(super) degree: f64,
    /// Whether an infeasibility falls no faster than mu for as long as it weighs on the gap.
    pub(super) keeps_pace: bool,
    /// Those that may yet be taken, once an iterate meets the tolerance.
    centering_steps: usize,
    pub(super) y: Vec<f64>,
    pub(super) shift: f64,
    /// Its change along the present direction.
    pub(super) shift_change: f64,
    /// The largest of the blocks' units for the shift.
    largest_unit: f64,
    pub(super) residuals: Residuals,
    /// The last primal and dual step.
    pub(super) steps: [f64; 2],
    /// The y and the residuals of the best iterate, if that is not the current one.
    kept: Option<(Vec<f64>, Residuals)>,
    stall: StallCounter<4>,
    iterations: usize,
    times: [Duration; WORK_NAMES.len()],
    clock: Instant,
}

impl<'a> Engine<'a> {
    /// With a dense Schur matrix. `quadratic` is the lower triangle of Q.
    pub(crate) fn new(
        problem: &'a Problem,
        quadratic: Option<&'a Mat>,
        start: Start,
        scales: ResidualScales,
        tolerance: f64,
        poll: Poll<'_>,
    ) -> Result<Self, Stop> {
        let layout = SchurLayout::dense(problem);
        let (blocks, schur) = Blocks::new(problem, &layout, &start.units);
        let parts = (
            blocks,
            System::Dense(Box::new(DenseSystem::new(schur, layout.permutation))),
        );
        Self::from_parts(problem, quadratic, parts, start, scales, tolerance, poll)
    }

    /// For a problem with any cones, and no Q.
    pub(crate) fn with_layout(
        problem: &'a Problem,
        layout: &'a SchurLayout,
        start: Start,
        scales: ResidualScales,
        tolerance: f64,
        poll: Poll<'_>,
    ) -> Result<Self, Stop> {
        let (blocks, schur) = Blocks::new(problem, layout, &start.units);
        let system = match &layout.storage {
            SchurStorage::Dense => System::Dense(Box::new(DenseSystem::new(
                schur,
                layout.permutation.clone(),
            ))),
            SchurStorage::Sparse(sparse) => System::Sparse(Box::new(SparseSystem::new(
                schur,
                &layout.permutation,
                sparse,
                problem.objective_scale() / problem.rhs_scale(),
            ))),
            SchurStorage::Oversized => return Err(Stall::OutOfMemory.into()),
        };
        Self::from_parts(
            problem,
            None,
            (blocks, system),
            start,
            scales,
            tolerance,
            poll,
        )
    }

    fn from_parts(
        problem: &'a Problem,
        quadratic: Option<&'a Mat>,
        (mut blocks, system): (Blocks<'a>, System<'a>),
        start: Start,
        scales: ResidualScales,
        tolerance: f64,
        poll: Poll<'_>,
    ) -> Result<Self, Stop> {
        blocks
            .cones
            .iter_mut()
            .for_each(|cone| cone.start_x(&start));
        blocks
            .all(|cone| Ok(cone.try_x(0.0, poll)? && cone.try_slack(&start.y, start.shift, poll)?))?
            .then_some(())
            .ok_or(Stall::Rounding("an interior starting point"))?;
        let is_curved =
            (problem.blocks()).any(|block| block.vector_cones().is_some() && !block.is_free());
        let mut engine = Engine {
            problem,
            quadratic,
            blocks,
            system,
            tolerance,
            degree: problem.degree().max(1) as f64,
            keeps_pace: start.keeps_pace,
            centering_steps: if is_curved { CENTERING_STEPS } else { 0 },
            factoring: Factoring::Plain,
            scales,
            largest_unit: eigencut_linalg::max_abs(&start.units),
            y: start.y,
            shift: start.shift,
            shift_change: 0.0,
            residuals: Residuals::default(),
            steps: [0.0; 2],
            kept: None,
            stall: StallCounter::new(MIN_DECREASE),
            iterations: 0,
            times: Default::default(),
            clock: Instant::now(),
        };
        engine.measure()?;
        Ok(engine)
    }

    fn x_blocks(&self, kept: bool) -> Vec<SymmetricBlock> {
        let mut x = vec![SymmetricBlock::Dense(Mat::default()); self.problem.data.len()];
        self.blocks
            .cones
            .iter()
            .for_each(|cone| cone.write_x(kept, &mut x));
        self.blocks.free.write_x(kept, &mut x);
        x
    }

    /// The time so far, by kind of work.
    pub(crate) fn times(&self) -> impl Iterator<Item = (&'static str, Duration)> + use<> {
        WORK_NAMES.into_iter().zip(self.times)
    }

    /// Charges the time since the last call.
    pub(super) fn lap(&mut self, work: Work) {
        let now = Instant::now();
        self.times[work as usize] += now - std::mem::replace(&mut self.clock, now);
    }

    /// Iterates until the residuals pass a test or fall no further, and returns the iterations.
    pub(crate) fn advance_until(
        &mut self,
        is_solved: impl Fn(&Residuals) -> bool,
        poll: Poll<'_>,
    ) -> Result<usize, Stop> {
        while !is_solved(&self.residuals) {
            match self.advance(poll) {
                Err(Stop::Stall(Stall::NoProgress | Stall::Rounding(_))) => break,
                outcome => outcome?,
            }
        }
        Ok(self.iterations)
    }

    /// Takes most of the steps that `reach` the boundary, but no more than full ones.
    fn move_along(&mut self, dy: &[f64], reach: [f64; 2], poll: Poll<'_>) -> Result<(), Stop> {
        poll()?;
        let fraction =
            MIN_FRACTION + (MAX_FRACTION - MIN_FRACTION) * reach[0].min(reach[1]).min(1.0);
        if !self.take_step(dy, reach.map(|reach| (fraction * reach).min(1.0)), poll)? {
            return Err(Stall::Rounding("a step that stays in the cone").into());
        }
        self.measure()?;
        self.note_progress();
        self.lap(Work::Blocks);
        Ok(())
    }

    /// tr(XZ) over the degree of the barrier.
    pub(super) fn mu(&self) -> f64 {
        self.residuals.complementarity / self.degree
    }

    /// Moves as far as `steps`, or less where the factorisations that confirm them fail.
    fn take_step(&mut self, dy: &[f64], steps: [f64; 2], poll: Poll<'_>) -> Result<bool, Halt> {
        let (dy, tail) = dy.split_at(self.y.len());
        let (mut y, mut shift) = (Vec::new(), 0.0);
        let blocks = &mut self.blocks;
        let mut move_dual = |step: f64, blocks: &mut Blocks<'_>| {
            y.clone_from(&self.y);
            axpy(step, dy, &mut y);
            shift = self.shift + step * self.shift_change;
            blocks.all(|cone| cone.try_slack(&y, shift, poll))
        };
        let found = match self.quadratic {
            // Qy is part of the primal equations, so both sides must move alike.
            Some(_) => backtrack(steps[0].min(steps[1]), |step| {
                Ok(blocks.all(|cone| cone.try_x(step, poll))? && move_dual(step, blocks)?)
            })?
            .map(|step| (step, step)),
            None => backtrack(steps[0], |step| blocks.all(|cone| cone.try_x(step, poll)))?
                .zip(backtrack(steps[1], |step| move_dual(step, blocks))?),
        };
        let Some(steps) = found else { return Ok(false) };
        let is_best = self.kept.is_none();
        blocks
            .cones
            .iter_mut()
            .for_each(|cone| cone.accept_x(is_best));
        blocks.free.advance(steps.0, tail, is_best);
        let left = std::mem::replace(&mut self.y, y);
        if is_best {
            self.kept = Some((left, self.residuals.clone()));
        }
        (self.shift, self.steps) = (shift, steps.into());
        Ok(true)
    }

    /// It is not halted, so that the residuals are always those of the current point.
    fn measure(&mut self) -> Flow {
        let mut rhs = self.problem.b.clone();
        add_product(self.quadratic, &self.y, &mut rhs);
        let mut traces = self.blocks.traces(TraceOf::X, NEVER_HALT)?;
        let (mut sums, free) = (self.blocks.sums(false), &mut self.blocks.free);
        free.add_traces(1.0, &free.x, &mut traces);
        sums.with_objective += free.measure(&self.y);
        self.residuals = Residuals::new(
            &self.problem.b,
            rhs,
            &traces,
            sums,
            &self.y,
            [self.shift, self.largest_unit],
            &self.scales,
        )
        .with_equalities(free, &self.scales);
        Ok(())
    }

    fn note_progress(&mut self) {
        let now = &self.residuals;
        self.kept.take_if(|(_, best)| now.merit() < best.merit());
        // A diverging objective is progress too: towards a certificate.
        let size = 1.0 / now.gap_scale;
        let floor = SETTLED * self.tolerance;
        let infeasibility = now.primal_infeasibility.max(floor) * now.dual_infeasibility.max(floor);
        let measures = [
            now.merit(),
            // Not the relative gap, which stays near 1 while a distant start closes in.
            now.complementarity.max(floor * now.gap_scale),
            infeasibility,
            size,
        ];
        self.iterations += 1;
        self.stall.observe(measures);
    }

    fn patience(&self) -> usize {
        let best = self.kept.as_ref().map_or(&self.residuals, |(_, best)| best);
        if best.error <= (NEAR_TOLERANCE * self.tolerance).min(ROUNDING_ERRORS) {
            PATIENCE_WHEN_NEAR
        } else {
            PATIENCE
        }
    }
}

impl Iteration for Engine<'_> {
    fn advance(&mut self, poll: Poll<'_>) -> Result<(), Stop> {
        self.clock = Instant::now();
        if self.stall.idle_rounds() >= self.patience() || self.iterations >= MAX_ITERATIONS {
            return Err(Stall::NoProgress.into());
        }
        self.factor_system(poll)?;
        let (dy, reach) = self.predict_and_correct(poll)?;
        self.move_along(&dy, reach, poll)?;
        // Off the central path a point is only within about sqrt(mu) of the optimum, along the curved
        // boundary of a second-order cone. On the path it is within about mu.
        while self.centering_steps > 0
            && self.residuals.error.max(self.residuals.hidden_gap) <= self.tolerance
        {
            self.factor_system(poll)?;
            let (dy, reach) = self.center(CENTRAL_REACH, poll)?;
            self.centering_steps = match reach[0].min(reach[1]) >= CENTRAL_REACH {
                true => 0,
                false => self.centering_steps - 1,
            };
            self.move_along(&dy, reach, poll)?;
        }
        Ok(())
    }

    fn residuals(&self) -> &Residuals {
        &self.residuals
    }

    fn y(&self) -> &[f64] {
        &self.y
    }

    fn steps(&self) -> [f64; 2] {
        self.steps
    }

    fn x(&self) -> Vec<SymmetricBlock> {
        self.x_blocks(false)
    }

    fn best(&self) -> (Vec<SymmetricBlock>, Vec<f64>, &Residuals) {
        match &self.kept {
            Some((y, residuals)) => (self.x_blocks(true), y.clone(), residuals),
            None => (self.x(), self.y.clone(), &self.residuals),
        }
    }

    fn release_system(&mut self) {
        self.system.release();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;
    use crate::base::Status;
    use crate::data::Block;
    use crate::model::RandomProblem;

    #[test]
    fn a_halt_anywhere_in_an_iteration_leaves_the_last_point() {
        let random = RandomProblem::new(40, [Block::Dense(40), Block::Diagonal(3)]);
        let problem = random.build().unwrap().problem;
        let halt = Halt(Status::TimeLimit);
        let start = |poll: Poll<'_>| {
            let scales = ResidualScales::of(&problem);
            Engine::new(&problem, None, Start::cold(&problem), scales, 1e-7, poll)
        };
        assert_eq!(start(&|| Err(halt)).err(), Some(halt.into()));

        let halts = (0..).take_while(|&allowed| {
            let mut engine = start(NEVER_HALT).unwrap();
            engine.advance(NEVER_HALT).unwrap();
            let (before, polls) = ((engine.x(), engine.y.clone()), AtomicUsize::new(0));
            let poll = || match polls.fetch_add(1, Ordering::Relaxed) < allowed {
                true => Ok(()),
                false => Err(halt),
            };
            let Err(stop) = engine.advance(&poll) else {
                return false;
            };
            assert_eq!(stop, halt.into());
            assert_eq!((engine.x(), engine.y.clone()), before);
            true
        });
        // The inverse, the Schur matrix, its factor, two directions and the two new factors.
        assert!(halts.count() >= 7);
    }
}
