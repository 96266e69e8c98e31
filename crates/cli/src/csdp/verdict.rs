//! A solution in CSDP's terms: its exit code, and the closing lines that its callers parse.

use eigencut_linalg::norm2;
use eigencut_sdp::io::Scientific;
use eigencut_sdp::{Entry, Problem, Solution, Status};

use super::parameters::Parameters;

/// CSDP calls a point that misses its tolerances by less than this factor a partial success.
const REDUCED_ACCURACY: f64 = 1000.0;

/// An entry's weight in a trace: it stands in both triangles.
fn weight(entry: &Entry) -> f64 {
    if entry.row == entry.col {
        entry.value
    } else {
        2.0 * entry.value
    }
}

/// The primal and the dual infeasibility in CSDP's norms. Its X and Z are always definite, so a
/// negative eigenvalue here counts as infeasibility.
fn infeasibilities(problem: &Problem, dimacs: &[f64; 6]) -> [f64; 2] {
    let b = problem.rhs();
    let (largest, squares) = problem
        .objective_entries()
        .fold((0.0f64, 0.0), |(largest, squares), e| {
            (largest.max(e.value.abs()), squares + weight(&e) * e.value)
        });
    [
        dimacs[0].max(dimacs[1]) * (1.0 + eigencut_linalg::max_abs(b)) / (1.0 + norm2(b)),
        dimacs[2].max(dimacs[3]) * (1.0 + largest) / (1.0 + f64::sqrt(squares)),
    ]
}

/// The exit code.
pub(super) fn code(problem: &Problem, solution: &Solution, parameters: &Parameters) -> u8 {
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
        Status::PrimalInfeasible => 1,
        Status::DualInfeasible => 2,
        _ if is_within(1.0, &[real_gap, xz_gap]) => 0,
        _ if is_within(
            REDUCED_ACCURACY,
            &[if parameters.uses_xz_gap {
                xz_gap
            } else {
                real_gap
            }],
        ) =>
        {
            3
        }
        Status::IterationLimit => 4,
        Status::Interrupted => 10,
        _ => 7,
    }
}

/// The reason, the status and the figures. The blanks that end some lines are CSDP's.
pub(super) fn closing_lines(problem: &Problem, solution: &Solution, code: u8) -> String {
    let status = match code {
        0 => "Success: SDP solved".to_owned(),
        1 => return primal_certificate(problem, solution),
        2 => return dual_certificate(problem, solution),
        3 => "Partial Success: SDP solved with reduced accuracy".to_owned(),
        4 => "Maximum iterations reached. \nFailure: return code is 4 ".to_owned(),
        7 => "Lack of progress.  Giving up!\nFailure: return code is 7 ".to_owned(),
        _ => format!("Failure: return code is {code} "),
    };
    let measures = &solution.measures;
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
        figures.map(|(label, value, digits)| format!("{label}: {:.digits$} \n", Scientific(value)));
    let errors = dimacs.map(|error| format!("{:.2}", Scientific(error)));
    format!(
        "{status}\n{}DIMACS error measures: {}\n",
        figures.concat(),
        errors.join(" ")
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
        Scientific(objective),
        Scientific(0.0)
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
        Scientific(problem.objective_entries().map(term).sum()),
        Scientific(norm2(&traces))
    )
}
