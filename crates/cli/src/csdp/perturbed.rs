//! CSDP's `perturbobj`, as a second attempt.
//!
//! A sum-of-squares problem often has no y with Z definite, and then the iteration can stall.
//! With C - e I in place of C there is such a y, and Z misses A'(y) - C by only e I, which is
//! chosen to lie within the tolerance on the dual infeasibility.

use eigencut_sdp::{Problem, Solution};

use super::verdict::objective_norm;

/// The share of the tolerance that the perturbation uses up. On problems from Coq a hundredth
/// took twice the iterations, and failed more often.
const SHARE: f64 = 0.5;

pub(super) fn problem(original: &Problem, tolerance: f64) -> Option<Problem> {
    let shift =
        SHARE * tolerance * (1.0 + objective_norm(original)) / (original.order() as f64).sqrt();
    let mut builder = original.to_builder();
    for (index, block) in original.blocks().enumerate() {
        for row in 0..block.order() {
            builder.objective_entry(index, row, row, -shift);
        }
    }
    builder.build().ok()
}

/// The solution as the caller will find it, with the perturbed Z, and measured on the original.
pub(super) fn restore(
    original: &Problem,
    perturbed: &Problem,
    mut solution: Solution,
    tolerance: f64,
) -> Option<Solution> {
    let z = solution.point.z_entries(perturbed);
    let z = z.iter().map(|e| (e.block, e.row, e.col, e.value));
    solution.point = solution.point.with_z(original, z).ok()?;
    let verdict = eigencut_sdp::check(original, &solution.point, tolerance).ok()?;
    (solution.status, solution.measures) = (verdict.status, verdict.measures);
    Some(solution)
}

#[cfg(test)]
mod tests {
    use eigencut_sdp::{Settings, io, solve};

    use super::*;

    #[test]
    fn the_perturbation_opens_an_interior_within_the_tolerance() {
        // min y subject to y >= 1 and y <= 1.
        let file = "1\n1\n-2\n1\n0 1 1 1 1\n0 1 2 2 -1\n1 1 1 1 1\n1 1 2 2 -1\n";
        let (original, tolerance) = (io::read_problem(file.as_bytes()).unwrap().value, 1e-4);
        let shifted = problem(&original, tolerance).unwrap();
        let solution = solve(&shifted, &Settings::default().tolerance(1e-8)).unwrap();
        let measures = restore(&original, &shifted, solution, tolerance)
            .unwrap()
            .measures;

        let allowed = tolerance * (1.0 + 2f64.sqrt());
        let [_, _, residual, negative_part, ..] = measures.dimacs.unwrap();
        assert!((2.0 * residual - SHARE * allowed).abs() < 1e-9 && negative_part < 1e-8);
        assert!((1.0 - allowed..1.0).contains(&measures.dual_objective.unwrap()));
    }
}
