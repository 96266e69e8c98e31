//! Simplifies a problem for the methods, and carries their points back.
//!
//! The problem is first restated in the form that the method takes. The steps on that are, in order:
//! scaling, facial reduction, dropping dependent constraints, and splitting blocks. None of these changes
//! the value of either objective, but for a power of two where the data are tiny. The interior-point
//! method may get a sparser equivalent of the result.

mod face;
mod footprint;
mod postsolve;
mod restate;
mod restrict;
mod sparsify;
mod split;

use std::sync::OnceLock;

use face::Face;
pub(crate) use restate::{Form, Restatement, Sides};
pub(crate) use sparsify::Sparsified;
use split::Split;

use crate::base::tolerances::MIN_SOLUTION_DISTANCE;
use crate::base::{Halt, NEVER_HALT, Poll, Settings};
use crate::check::{Checker, ResidualScales};
use crate::data::Problem;
use crate::numerics::{ConstraintRows, Dependency, NearestIdentity, Scaling, Units, dependent};

/// Rows are rescaled only if their scales differ by more than this. Below it there is nothing
/// to gain, and the user's own scaling often carries structure.
const MIN_ROW_SPREAD: f64 = 100.0;
/// Nor are they rescaled unless that removes most of the spread of the entries. Otherwise the
/// spread does not come from units, and the fit only follows a few tiny entries.
const MAX_UNEXPLAINED: f64 = 0.3;
/// Each facial reduction copies the data. So there are at most this many, beyond those that copy
/// the second number of entries and rows in all, which costs next to nothing.
const MAX_FACES: usize = 20;
const FREE_COPY_WORK: usize = 1_000_000;
/// Dependent constraints contradict each other if their right-hand sides disagree by this share
/// of their own terms. Less is taken for the rounding of the data to binary numbers.
const CONTRADICTION: f64 = 1e-13;

/// How much presolve may change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Depth {
    /// Nothing.
    Off,
    /// Only what leaves the eigenvectors of Z as they are: constraints dropped, blocks split.
    Structure,
    /// Also scaling, facial reduction, and whatever restatement pays.
    Full,
}

/// A reduced problem, and the steps that led to it.
#[derive(Debug)]
pub(crate) struct Presolved {
    pub(crate) problem: Problem,
    /// The other steps take the restated problem for the original.
    pub(crate) restatement: Restatement,
    depth: Depth,
    sparsified: OnceLock<Sparsified>,
    scaling: Scaling,
    faces: Vec<Face>,
    dependencies: Vec<Dependency>,
    /// The original number of each constraint that is left.
    kept: Vec<usize>,
    split: Split,
    contradiction: Option<Vec<f64>>,
    identity: OnceLock<NearestIdentity>,
    /// Whether scaling and facial reduction have rounded nothing.
    is_exact: bool,
    /// The problem just after facial reduction, if every feasible X of the original is singular and
    /// this one is exactly its restriction to the face.
    exact_face: Option<Problem>,
}

impl Presolved {
    /// After a halt the remaining steps are skipped, which leaves a valid result.
    pub(crate) fn in_form(
        original: &Problem,
        form: Form,
        depth: Depth,
        units: &Units,
        poll: Poll<'_>,
    ) -> Self {
        let (restatement, restated) = Restatement::of(original, form, depth, poll);
        if restatement.is_empty() {
            return Self::new(original, depth, units, poll);
        }
        // A restatement may round, so nothing that is proven on its faces holds for the original.
        Presolved {
            restatement,
            is_exact: false,
            exact_face: None,
            ..Self::new(&restated, depth, &Units::of(&restated, poll), poll)
        }
    }

    /// The same with the cones as they are.
    pub(crate) fn new(original: &Problem, depth: Depth, units: &Units, poll: Poll<'_>) -> Self {
        let scaling = match depth {
            Depth::Full => {
                choose_scaling(original, units, poll).with_visible_data(original, units.gap_floor())
            }
            Depth::Structure | Depth::Off => Scaling::none(original),
        };
        Self::with_scaling(original, depth, scaling, units, poll)
    }

    /// The same with b and C as they are, so that the optimal value stays too.
    pub(crate) fn keeping_value(original: &Problem, depth: Depth, units: &Units) -> Self {
        let scaling = match depth {
            Depth::Full => choose_scaling(original, units, NEVER_HALT),
            Depth::Structure | Depth::Off => Scaling::none(original),
        };
        Self::with_scaling(original, depth, scaling, units, NEVER_HALT)
    }

    fn with_scaling(
        original: &Problem,
        depth: Depth,
        scaling: Scaling,
        units: &Units,
        poll: Poll<'_>,
    ) -> Self {
        let mut problem = scaling.apply(original);

        let (mut faces, copy_work) = (
            Vec::<Face>::new(),
            1 + problem.nonzero_count() + problem.order(),
        );
        while depth == Depth::Full
            && (faces.len() + 1) * copy_work <= MAX_FACES * copy_work + FREE_COPY_WORK
            && poll().is_ok()
            && footprint::can_afford_face(&problem)
            && let Some((face, reduced)) = Face::find(&problem)
        {
            faces.push(face);
            problem = reduced;
        }

        let is_exact = Scaling::is_exact(original)
            && (0..faces.len()).all(|k| {
                let after = faces.get(k + 1).map_or(&problem, Face::before);
                !faces[k].mixes_rows() || (poll().is_ok() && faces[k].is_exact(after))
            });
        let exact_face = (is_exact && faces.iter().any(Face::mixes_rows)).then(|| problem.clone());

        let dependencies = if depth == Depth::Off || poll().is_err() {
            Vec::new()
        } else {
            dependent::find(&ConstraintRows::new(&problem, |_, _| 1.0), poll)
        };
        let contradiction = contradiction(&dependencies, &problem.b, &scaling, units);
        let mut is_kept = vec![true; problem.b.len()];
        dependencies
            .iter()
            .for_each(|dependency| is_kept[dependency.constraint] = false);
        let kept: Vec<usize> = (0..is_kept.len()).filter(|&i| is_kept[i]).collect();
        if !dependencies.is_empty() {
            problem = dependent::keep(&problem, &kept);
        }

        let (split, problem) = Split::apply(problem, depth != Depth::Off);
        Presolved {
            problem,
            restatement: Restatement::default(),
            depth,
            sparsified: OnceLock::new(),
            scaling,
            faces,
            dependencies,
            kept,
            split,
            contradiction,
            identity: OnceLock::new(),
            is_exact,
            exact_face,
        }
    }

    /// What the interior-point method iterates on; found on first use.
    pub(crate) fn sparsified(&self) -> &Sparsified {
        self.sparsify(NEVER_HALT)
    }

    /// Finds it now. After a halt it is valid, but may be far larger than need be.
    pub(crate) fn sparsify(&self, poll: Poll<'_>) -> &Sparsified {
        self.sparsified
            .get_or_init(|| Sparsified::of(&self.problem, self.depth == Depth::Full, poll))
    }

    /// A y of the restated problem with b'y < 0 and A'(y) semidefinite, if presolve met one.
    pub(crate) fn infeasibility_certificate(
        &self,
        poll: Poll<'_>,
    ) -> Result<Option<Vec<f64>>, Halt> {
        self.contradiction
            .clone()
            .map(|y| self.restore_ray_from_face(y, 0.0, poll))
            .transpose()
    }

    /// Whether there are faces, and a y of the reduced problem is an exact certificate for that problem.
    pub(crate) fn is_refuted_on_face(&self, y: &[f64], poll: Poll<'_>) -> Result<bool, Halt> {
        if self.faces.is_empty() {
            return Ok(false);
        }
        let checker = Checker::new(&self.problem, &Settings::default(), poll);
        Ok(checker
            .dual_ray(y, MIN_SOLUTION_DISTANCE, poll)?
            .is_some_and(|ray| ray.is_exact()))
    }

    /// Whether an infeasibility that was found on the faces is certainly one of the original problem.
    pub(crate) fn has_certain_faces(&self, poll: Poll<'_>) -> bool {
        !self.faces.is_empty()
            && self.is_exact
            && self.faces.iter().all(|face| face.is_certain(poll))
    }

    pub(crate) fn is_contradictory(&self) -> bool {
        self.contradiction.is_some()
    }

    /// For the reduced problem; found on first use.
    pub(crate) fn nearest_identity(&self, poll: Poll<'_>) -> Result<&NearestIdentity, Halt> {
        if let Some(identity) = self.identity.get() {
            return Ok(identity);
        }
        let identity = NearestIdentity::of(&self.problem, poll)?;
        Ok(self.identity.get_or_init(|| identity))
    }

    /// What turns residuals of the reduced problem into errors of `original`, with b and C at the sizes
    /// that presolve gave them. A model may add a `constant` to the objectives of `original`.
    pub(crate) fn residual_scales(&self, original: &Problem, constant: f64) -> ResidualScales {
        let scales: Vec<f64> = self
            .kept
            .iter()
            .map(|&i| self.scaling.constraints[i])
            .collect();
        let mut data_scales = [original.rhs_scale(), original.objective_scale()];
        if self.restatement.is_dual {
            data_scales.reverse();
        }
        ResidualScales::new(
            data_scales,
            &scales,
            [self.scaling.rhs, self.scaling.objective],
        )
        .with_offsets([self.offset(0.0), self.offset(constant)])
    }

    /// What the original objective plus a `constant` has beyond the reduced one, in the latter's units.
    pub(crate) fn offset(&self, constant: f64) -> f64 {
        let sign = if self.restatement.is_dual { -1.0 } else { 1.0 };
        (self.restatement.offset + sign * constant) * self.scaling.rhs * self.scaling.objective
    }

    /// What b, and with it X, was multiplied by.
    pub(crate) fn rhs_factor(&self) -> f64 {
        self.scaling.rhs
    }

    /// An objective value of the reduced problem, for the original.
    pub(crate) fn restore_value(&self, value: f64) -> f64 {
        self.restatement
            .restore_value(value / (self.scaling.rhs * self.scaling.objective))
    }

    /// Whether the original X lies on a face that is not just some of its rows being zero.
    pub(crate) fn has_face_that_mixes_rows(&self) -> bool {
        !self.restatement.is_dual && self.faces.iter().any(Face::mixes_rows)
    }

    /// The number of rows that facial reduction removed.
    pub(crate) fn rows_off_face(&self) -> usize {
        let Some(last) = self.faces.last() else {
            return 0;
        };
        let left: usize = last.bases.iter().map(|basis| basis.kept.len()).sum();
        self.scaling.rows.items().len() - left
    }

    /// Whether the rows of any block were rescaled.
    pub(crate) fn has_scaled_rows(&self) -> bool {
        self.scaling.row_spread() > 1.0
    }
}

fn choose_scaling(problem: &Problem, units: &Units, poll: Poll<'_>) -> Scaling {
    let rows = Scaling::of_rows(problem, &units.fit);
    // A fixed trace shows that the rows are in one unit, and scaling would hide it.
    let is_worthwhile = rows.row_spread() > MIN_ROW_SPREAD
        && units.fit.unexplained < MAX_UNEXPLAINED
        && NearestIdentity::of(problem, poll).is_ok_and(|identity| identity.fixed_trace.is_none());
    if is_worthwhile {
        rows
    } else {
        Scaling::none(problem)
    }
    .with_unit_constraints(problem)
}

/// A y of the scaled problem with A'(y) = 0 on the face and b'y < 0.
fn contradiction(
    dependencies: &[Dependency],
    b: &[f64],
    scaling: &Scaling,
    units: &Units,
) -> Option<Vec<f64>> {
    dependencies.iter().find_map(|dependency| {
        let terms = || dependency.null_vector().map(|(i, weight)| weight * b[i]);
        let disagreement: f64 = terms().sum();
        let own = dependency.constraint;
        let size = terms().map(f64::abs).sum::<f64>()
            + units.equation(own) * scaling.constraints[own] * scaling.rhs;
        (disagreement.abs() > CONTRADICTION * size).then(|| {
            let mut y = vec![0.0; b.len()];
            dependency
                .null_vector()
                .for_each(|(i, weight)| y[i] = -weight / disagreement);
            y
        })
    })
}
