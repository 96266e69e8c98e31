//! A solution in CSDP's terms: its exit code, and the closing lines that its callers parse.

use eigencut_linalg::norm2;
use eigencut_sdp::{Entry, Measures, PrimalMatrix, Problem, Solution, Status};

use super::parameters::Parameters;
use super::stdout::figure;

/// CSDP calls a point that misses its tolerances by less than this factor a partial success.
const REDUCED_ACCURACY: f64 = 1000.0;

/// How a solve ended, with CSDP's exit code as its value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    Solved = 0,
    PrimalInfeasible = 1,
    DualInfeasible = 2,
    ReducedAccuracy = 3,
    IterationLimit = 4,
    NoProgress = 7,
    Signal = 10,
}

/// An entry's weight in a trace: it stands in both triangles.
fn weight(entry: &Entry) -> f64 {
    if entry.row == entry.col {
        entry.value
    } else {
        2.0 * entry.value
    }
}

/// The Frobenius norm of C.
pub(super) fn objective_norm(problem: &Problem) -> f64 {
    problem
        .objective_entries()
        .map(|e| weight(&e) * e.value)
        .sum::<f64>()
        .sqrt()
}

/// The primal and the dual infeasibility in CSDP's norms. Its X and Z are always definite, so a
/// negative eigenvalue here counts as infeasibility.
fn infeasibilities(problem: &Problem, dimacs: &[f64; 6]) -> [f64; 2] {
    let b = problem.rhs();
    let largest = problem
        .objective_entries()
        .fold(0.0, |most: f64, e| most.max(e.value.abs()));
    [
        dimacs[0].max(dimacs[1]) * (1.0 + eigencut_linalg::max_abs(b)) / (1.0 + norm2(b)),
        dimacs[2].max(dimacs[3]) * (1.0 + largest) / (1.0 + objective_norm(problem)),
    ]
}

/// Judges by CSDP's tolerances. Unlike CSDP, a full success needs the objectives to agree too.
pub(super) fn ending(problem: &Problem, solution: &Solution, parameters: &Parameters) -> Ending {
    let [axtol, atytol, objtol] = parameters.tolerances;
    // Whether the errors are within `factor` times their tolerances, with these of the two gaps.
    let is_within = |factor: f64, gaps: &[usize]| {
        solution.measures.dimacs.is_some_and(|dimacs| {
            let [primal, dual] = infeasibilities(problem, &dimacs);
            let gaps_are_within = gaps.iter().all(|&gap| dimacs[gap].abs() <= factor * objtol);
            primal <= factor * axtol && dual <= factor * atytol && gaps_are_within
        })
    };
    let (real_gap, xz_gap) = (4, 5);
    match solution.status {
        Status::PrimalInfeasible => Ending::PrimalInfeasible,
        Status::DualInfeasible => Ending::DualInfeasible,
        _ if is_within(1.0, &[real_gap, xz_gap]) => Ending::Solved,
        _ if is_within(
            REDUCED_ACCURACY,
            &[if parameters.uses_xz_gap {
                xz_gap
            } else {
                real_gap
            }],
        ) =>
        {
            Ending::ReducedAccuracy
        }
        Status::IterationLimit => Ending::IterationLimit,
        Status::Interrupted => Ending::Signal,
        _ => Ending::NoProgress,
    }
}

/// The reason, the status and the figures. The blanks that end some lines are CSDP's.
pub(super) fn closing_lines(problem: &Problem, solution: &Solution, ending: Ending) -> String {
    let status = match ending {
        Ending::Solved => "Success: SDP solved",
        Ending::PrimalInfeasible => return primal_certificate(problem, solution),
        Ending::DualInfeasible => return dual_certificate(problem, solution),
        Ending::ReducedAccuracy => "Partial Success: SDP solved with reduced accuracy",
        Ending::IterationLimit => "Maximum iterations reached. \nFailure: return code is 4 ",
        Ending::NoProgress => "Lack of progress.  Giving up!\nFailure: return code is 7 ",
        Ending::Signal => "Failure: return code is 10 ",
    };
    let completed = measures_with_zeros(problem, solution);
    let measures = completed.as_ref().unwrap_or(&solution.measures);
    let dimacs = measures.dimacs.unwrap_or([f64::NAN; 6]);
    let [primal, dual] = infeasibilities(problem, &dimacs);
    let figures = [
        (
            "Primal objective value",
            measures.primal_objective.unwrap_or(f64::NAN),
            7,
        ),
        (
            "Dual objective value",
            measures.dual_objective.unwrap_or(f64::NAN),
            7,
        ),
        ("Relative primal infeasibility", primal, 2),
        ("Relative dual infeasibility", dual, 2),
        ("Real Relative Gap", dimacs[4], 2),
        ("XZ Relative Gap", dimacs[5], 2),
    ];
    let figures =
        figures.map(|(label, value, digits)| format!("{label}: {:.digits$} \n", figure(value)));
    let errors = dimacs.map(|error| format!("{:.2}", figure(error)));
    format!(
        "{status}\n{}DIMACS error measures: {}\n",
        figures.concat(),
        errors.join(" ")
    )
}

/// The measures of a point that lacks X or y, with the zeros that its solution file has for them.
fn measures_with_zeros(problem: &Problem, solution: &Solution) -> Option<Measures> {
    /// Only the status depends on it, and that is not used.
    const ANY_TOLERANCE: f64 = 0.5;
    if solution.measures.dimacs.is_some() {
        return None;
    }
    let mut point = solution.point.clone();
    if point.x().is_none() {
        point = point.with_x(PrimalMatrix::from_entries(problem, []).ok()?);
    }
    if point.y().is_none() {
        point = point.with_y(vec![0.0; problem.constraint_count()]).ok()?;
    }
    Some(
        eigencut_sdp::check(problem, &point, ANY_TOLERANCE)
            .ok()?
            .measures,
    )
}

/// The certificate's Z is A'(y) itself, so their difference is 0.
fn primal_certificate(problem: &Problem, solution: &Solution) -> String {
    let objective = solution
        .point
        .y()
        .map_or(f64::NAN, |y| eigencut_linalg::dot(problem.rhs(), y));
    format!(
        "Declaring primal infeasibility.\nSuccess: SDP is primal infeasible\n\
         Certificate of primal infeasibility: a'*y={:.5}, ||A'(y)-Z||={:.5}\n",
        figure(objective),
        figure(0.0)
    )
}

fn dual_certificate(problem: &Problem, solution: &Solution) -> String {
    let x = solution.point.x();
    let term = |e: Entry| weight(&e) * x.map_or(f64::NAN, |x| x.get(e.block, e.row, e.col));
    let mut traces = vec![0.0; problem.constraint_count()];
    problem
        .constraint_entries()
        .for_each(|(i, entry)| traces[i] += term(entry));
    format!(
        "Declaring dual infeasibility.\nSuccess: SDP is dual infeasible\n\
         Certificate of dual infeasibility: tr(CX)={:.5}, ||A(X)||={:.5}\n",
        figure(problem.objective_entries().map(term).sum()),
        figure(norm2(&traces))
    )
}
