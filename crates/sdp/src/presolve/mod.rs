//! Simplifies a problem for the methods, and carries their points back.
//!
//! The steps, in order: scaling, facial reduction, dropping dependent constraints, and splitting
//! blocks. None changes the value of either objective, so a bound for the reduced problem is a
//! bound for the original.

mod face;
mod postsolve;
mod restrict;
mod split;

use std::sync::OnceLock;

use face::Face;
use split::Split;

use crate::data::Problem;
use crate::numerics::{Dependency, NearestIdentity, Scaling, dependent};

/// Rows are rescaled only if their scales differ by more than this. Below it there is nothing
/// to gain, and the user's own scaling often carries structure.
const MIN_ROW_SPREAD: f64 = 100.0;
/// Nor are they rescaled unless that removes most of the spread of the entries. Otherwise the
/// spread does not come from units, and the fit only follows a few tiny entries.
const MAX_UNEXPLAINED: f64 = 0.3;
/// Each facial reduction copies the data, and long chains are rare.
const MAX_FACES: usize = 20;
/// Dependent constraints contradict each other if their right-hand sides disagree by this share
/// of the largest. Less is taken for rounding in the data, and shows in the first DIMACS error.
const CONTRADICTION: f64 = 1e-9;

/// How much presolve may change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Depth {
    /// Nothing.
    Off,
    /// Only what leaves the eigenvectors of Z as they are: constraints dropped, blocks split.
    Structure,
    /// Also scaling and facial reduction.
    Full,
}

/// A reduced problem, and the steps that led to it.
#[derive(Debug)]
pub(crate) struct Presolved {
    pub(crate) problem: Problem,
    scaling: Scaling,
    faces: Vec<Face>,
    dependencies: Vec<Dependency>,
    /// The original number of each constraint that is left.
    kept: Vec<usize>,
    split: Split,
    contradiction: Option<Vec<f64>>,
    identity: OnceLock<NearestIdentity>,
}

impl Presolved {
    pub(crate) fn new(original: &Problem, depth: Depth) -> Self {
        let scaling = if depth == Depth::Full {
            choose_scaling(original)
        } else {
            Scaling::none(original)
        };
        let mut problem = scaling.apply(original);

        let mut faces = Vec::new();
        while depth == Depth::Full
            && faces.len() < MAX_FACES
            && let Some((face, reduced)) = Face::find(&problem)
        {
            faces.push(face);
            problem = reduced;
        }

        let dependencies = if depth == Depth::Off {
            Vec::new()
        } else {
            dependent::find(&problem)
        };
        let contradiction = contradiction(&dependencies, &problem.b, &scaling, original);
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
            scaling,
            faces,
            dependencies,
            kept,
            split,
            contradiction,
            identity: OnceLock::new(),
        }
    }

    /// A y of the original problem with b'y < 0 and A'(y) semidefinite, if presolve met one.
    pub(crate) fn infeasibility_certificate(&self) -> Option<Vec<f64>> {
        Some(self.lift_ray(self.contradiction.clone()?, 0.0))
    }

    /// For the reduced problem; found on first use.
    pub(crate) fn nearest_identity(&self) -> &NearestIdentity {
        self.identity
            .get_or_init(|| NearestIdentity::of(&self.problem))
    }

    /// What each constraint that is left was multiplied by.
    pub(crate) fn constraint_scales(&self) -> Vec<f64> {
        self.kept
            .iter()
            .map(|&i| self.scaling.constraints[i])
            .collect()
    }

    /// The number of rows that facial reduction removed.
    pub(crate) fn rows_off_face(&self) -> usize {
        let Some(last) = self.faces.last() else {
            return 0;
        };
        let left: usize = last.bases.iter().map(|basis| basis.kept.len()).sum();
        self.scaling.rows.iter().map(Vec::len).sum::<usize>() - left
    }

    /// Whether the rows of any block were rescaled.
    pub(crate) fn has_scaled_rows(&self) -> bool {
        self.scaling.row_spread() > 1.0
    }
}

fn choose_scaling(problem: &Problem) -> Scaling {
    let (rows, unexplained) = Scaling::fit_rows(problem);
    // A fixed trace shows that the rows are in one unit, and scaling would hide it.
    let is_worthwhile = rows.row_spread() > MIN_ROW_SPREAD
        && unexplained < MAX_UNEXPLAINED
        && NearestIdentity::of(problem).fixed_trace.is_none();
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
    original: &Problem,
) -> Option<Vec<f64>> {
    let largest = eigencut_linalg::max_abs(&original.b);
    dependencies.iter().find_map(|dependency| {
        let terms = || dependency.null_vector().map(|(i, weight)| weight * b[i]);
        let disagreement: f64 = terms().sum();
        let size = terms().map(f64::abs).sum::<f64>()
            + largest * scaling.constraints[dependency.constraint];
        (disagreement.abs() > CONTRADICTION * size).then(|| {
            let mut y = vec![0.0; b.len()];
            dependency
                .null_vector()
                .for_each(|(i, weight)| y[i] = -weight / disagreement);
            y
        })
    })
}
