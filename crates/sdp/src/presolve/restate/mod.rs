//! Restates a problem in the form that suits a method, before any other step of presolve.
//!
//! The steps, in order: pairs of inequalities become equalities, the cheaper side of the duality is
//! chosen, rotated cones become plain ones, equalities eliminate entries of y, and for a method that
//! knows only semidefinite blocks the other cones are written as such.

mod arrows;
mod dual;
mod echelon;
mod elimination;
mod paired;
mod rotation;

use std::borrow::Cow;
use std::sync::Arc;

use arrows::Arrows;
use dual::Dual;
use elimination::Elimination;
use paired::Paired;
use rotation::Rotation;

use super::Depth;
use crate::base::Poll;
use crate::data::{Point, PrimalMatrix, Problem};

/// The cones that a method can work on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// Also free entries and plain second-order cones.
    Conic,
    /// The same cones, for a dense LP. A problem that has only semidefinite and nonnegative blocks stays
    /// as it is, so that cuts and points carry over from one solve to the next.
    Cuts,
    /// Only semidefinite and nonnegative blocks. A problem that has no others stays as it is too.
    Semidefinite,
    /// Every cone as it was stated, so that a point always carries over.
    Stated,
}

/// X and y of a point, or one of them as a ray.
#[derive(Default)]
pub(crate) struct Sides {
    pub(crate) x: Option<PrimalMatrix>,
    pub(crate) y: Option<Vec<f64>>,
}

#[derive(Debug)]
enum Step {
    Paired(Paired),
    Dual(Dual),
    Rotation(Rotation),
    Elimination(Elimination),
    Arrows(Arrows),
}

/// The steps that were taken; by default none.
#[derive(Debug, Default)]
pub(crate) struct Restatement {
    steps: Vec<Step>,
    /// Whether the new primal is the original dual.
    pub(crate) is_dual: bool,
    /// What is added to an objective of the new problem to give the original one, or its negative if
    /// the sides are swapped.
    pub(super) offset: f64,
}

impl Restatement {
    /// Below the full `depth`, only the steps that the `form` demands.
    pub(super) fn of<'a>(
        original: &'a Problem,
        form: Form,
        depth: Depth,
        poll: Poll<'_>,
    ) -> (Self, Cow<'a, Problem>) {
        let (mut done, mut problem) = (Restatement::default(), Cow::Borrowed(original));
        if form == Form::Stated || (form != Form::Conic && !original.has_vector_cones()) {
            return (done, problem);
        }
        let is_wanted = || depth == Depth::Full && poll().is_ok();
        if is_wanted()
            && let Some((step, next)) = Paired::of(&problem)
        {
            done.steps.push(Step::Paired(step));
            problem = Cow::Owned(next);
        }
        if is_wanted()
            && let Some((step, next)) = Dual::if_cheaper(&problem)
        {
            (done.is_dual, done.offset) = (true, -step.constant);
            done.steps.push(Step::Dual(step));
            problem = Cow::Owned(next);
        }
        // Opposite columns of the original have become opposite rows.
        if done.is_dual
            && let Some((step, next)) = Paired::of(&problem)
        {
            done.steps.push(Step::Paired(step));
            problem = Cow::Owned(next);
        }
        if let Some((step, next)) = Rotation::of(&problem) {
            done.steps.push(Step::Rotation(step));
            problem = Cow::Owned(next);
        }
        if is_wanted()
            && let Some((step, next)) = Elimination::of(&problem, form, poll)
        {
            done.offset += step.constant;
            done.steps.push(Step::Elimination(step));
            problem = Cow::Owned(next);
        }
        if form == Form::Semidefinite
            && let Some((step, next)) = Arrows::of(&problem)
        {
            done.steps.push(Step::Arrows(step));
            problem = Cow::Owned(next);
        }
        (done, problem)
    }

    /// Whether the problem is the original one.
    pub(crate) fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    /// The number of equalities that were found as pairs, and the number that were eliminated.
    pub(crate) fn equalities(&self) -> [usize; 2] {
        self.steps
            .iter()
            .fold([0; 2], |[paired, eliminated], step| match step {
                Step::Paired(step) => [paired + step.count(), eliminated],
                Step::Elimination(step) => [paired, step.count()],
                Step::Dual(_) | Step::Rotation(_) | Step::Arrows(_) => [paired, eliminated],
            })
    }

    /// The problems that the steps hold.
    pub(super) fn copies(&self) -> impl Iterator<Item = &Problem> {
        self.steps.iter().filter_map(|step| match step {
            Step::Dual(step) => Some(&step.dual),
            Step::Elimination(step) => Some(&step.before),
            Step::Paired(_) | Step::Rotation(_) | Step::Arrows(_) => None,
        })
    }

    /// The point of the new problem that stands for an original one, to start from. That takes both
    /// sides, and cones that have kept their kind.
    pub(crate) fn carry(&self, point: &Point) -> Option<Point> {
        let sides = (point.x()?.clone(), point.y()?.to_vec());
        let (x, y) = (self.steps.iter()).try_fold(sides, |(x, y), step| match step {
            Step::Paired(step) => Some((step.carry_x(x), y)),
            Step::Dual(step) => Some((step.carry_x(&y), step.carry_y(&x))),
            Step::Elimination(step) => Some((step.carry_x(x), step.carry_y(&y))),
            Step::Rotation(_) | Step::Arrows(_) => None,
        })?;
        Some(Point {
            x: Some(Arc::new(x)),
            y: Some(y),
            z: None,
        })
    }

    pub(super) fn restore_value(&self, value: f64) -> f64 {
        match self.is_dual {
            true => -(value + self.offset),
            false => value + self.offset,
        }
    }

    pub(super) fn restore_point(&self, sides: Sides) -> Sides {
        self.restore(sides, 1.0)
    }

    /// The ray of the original problem, which may be on the other side.
    pub(crate) fn restore_ray(&self, sides: Sides) -> Sides {
        self.restore(sides, 0.0)
    }

    /// `weight` is that of b and C: 1 for a point, and 0 for a ray.
    fn restore(&self, sides: Sides, weight: f64) -> Sides {
        self.steps
            .iter()
            .rev()
            .fold(sides, |Sides { x, y }, step| match step {
                Step::Paired(step) => Sides {
                    x: x.map(|x| step.restore_x(x, weight)),
                    y,
                },
                Step::Dual(step) => Sides {
                    x: y.map(|y| step.restore_x(&y, weight)),
                    y: x.map(|x| step.restore_y(&x, weight)),
                },
                Step::Rotation(step) => Sides {
                    x: x.map(|x| step.restore_x(x)),
                    y,
                },
                Step::Elimination(step) => Sides {
                    x: x.map(|x| step.restore_x(x, weight)),
                    y: y.map(|y| step.restore_y(&y, weight)),
                },
                Step::Arrows(step) => Sides {
                    x: x.map(|x| step.restore_x(x)),
                    y,
                },
            })
    }
}
