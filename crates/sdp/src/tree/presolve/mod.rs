//! Presolve for a program with integer variables. No step loses a feasible point.
//!
//! A pivot costs rows times columns, so the first aim is few columns: equalities are solved for
//! variables. The second is a tight relaxation, from propagated bounds, smaller coefficients and the
//! extended form of second-order cones.

mod cones;
mod elimination;
mod rows;
mod scaling;

use super::domain::{Domain, Infeasible};
use super::program::Program;
use crate::base::Poll;

/// Later passes find next to nothing.
const MAX_PASSES: usize = 12;

/// Brings a program to the form that the search needs, in which every product cone is a minor. It
/// is simplified too if `reduces` is set, until `poll` halts.
pub(super) fn presolve(
    program: &mut Program,
    reduces: bool,
    poll: Poll<'_>,
) -> Result<(), Infeasible> {
    if reduces {
        reduce(program, false, poll)?;
    }
    cones::simplify(program, poll);
    cones::loosen(program);
    cones::extend(program);
    cones::bound_diagonals(program);
    rows::simplify(program)?;
    if reduces {
        reduce(program, true, poll)?;
        scaling::scale(program);
    }
    Ok(())
}

/// Bounds are propagated only once the cones have their final form, since a variable with a derived
/// bound would no longer be seen to be free.
fn reduce(program: &mut Program, propagates: bool, poll: Poll<'_>) -> Result<(), Infeasible> {
    for _ in 0..MAX_PASSES {
        rows::simplify(program)?;
        if propagates {
            let mut domain = Domain::new(program);
            domain.propagate_all()?;
            program.bounds = domain.bounds;
            rows::tighten(program);
        }
        if poll().is_err() || !elimination::eliminate(program, poll) {
            break;
        }
        if propagates {
            cones::simplify(program, poll);
            cones::extend(program);
        }
    }
    rows::simplify(program)
}
