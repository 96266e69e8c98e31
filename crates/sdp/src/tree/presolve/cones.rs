//! Reductions of the cones, and their extended form.
//!
//! A polyhedron needs exponentially many faces to come near a second-order cone, but few to come near
//! each term of it (Vielma, Dunning, Huchette and Lubin, "Extended formulations in mixed integer
//! conic quadratic programming"). So each term gets a variable and a minor of its own:
//!
//! ```text
//! sum w_i^2 / p_i <= r    becomes    w_i^2 <= p_i s_i  for each i,    sum s_i <= r.
//! ```
//!
//! In a product cone all p_i are the same. An arrow matrix has them on its diagonal.

use eigencut_linalg::{Mat, Threads, qr_in_place};

use crate::base::Poll;
use crate::base::tolerances::MAX_DUAL_VIOLATION;
use crate::data::components;
use crate::tree::affine::{Affine, Interval};
use crate::tree::program::{Matrix, Product, Program};

/// A larger QR factorisation would take seconds, during which no limit is seen.
const MAX_FACTORED_ENTRIES: usize = 1 << 23;

/// Splits the matrices, and makes rows of the cones that are linear.
pub(super) fn simplify(program: &mut Program, poll: Poll<'_>) {
    for matrix in std::mem::take(&mut program.matrices) {
        split(program, matrix);
    }
    for mut cone in std::mem::take(&mut program.products) {
        cone.w.retain(|w| *w != Affine::default());
        if cone.p == cone.r {
            rotate(&mut cone);
        }
        if cone.r.terms.len() < cone.p.terms.len() {
            std::mem::swap(&mut cone.p, &mut cone.r);
        }
        if poll().is_ok() {
            shorten(&mut cone.w);
        }
        keep_unless_linear(program, cone);
    }
}

/// Adds the connected components of a matrix: as a row, a minor, or a matrix.
fn split(program: &mut Program, mut matrix: Matrix) {
    matrix.entries.retain(|entry| entry.1 != Affine::default());
    let (groups, _) = components(matrix.order, matrix.entries.iter().map(|entry| entry.0));
    let mut places = vec![None; matrix.order];
    let mut parts = Vec::new();
    for (group, rows) in groups.iter().enumerate() {
        (rows.iter().enumerate()).for_each(|(k, &row)| places[row as usize] = Some((group, k)));
        let (order, entries) = (rows.len(), Vec::new());
        parts.push(Matrix { order, entries });
    }
    for ((i, j), entry) in matrix.entries {
        match places[i].zip(places[j]) {
            Some(((group, i), (_, j))) => parts[group].entries.push(((i.max(j), i.min(j)), entry)),
            None => program.require(entry, Interval::NONNEGATIVE),
        }
    }
    for part in parts {
        let w = part.off_diagonal().next().map(|entry| entry.1.clone());
        match (&part.diagonal()[..], w) {
            ([p, r], Some(w)) => program
                .products
                .push(Product::minor(p.clone(), r.clone(), w)),
            _ => program.matrices.push(part),
        }
    }
}

/// Writes t^2 >= v^2 + |w|^2 as (t + v)(t - v) >= |w|^2 where that leaves a minor, or undoes the
/// rotation by which a square was written as a second-order cone.
fn rotate(cone: &mut Product) {
    let sides = |v: &Affine| [1.0, -1.0].map(|sign| Affine::sum([(1.0, &cone.p), (sign, v)]));
    let length = |[p, r]: &[Affine; 2]| p.terms.len().min(r.terms.len());
    let candidates = cone.w.iter().map(sides).enumerate();
    if let Some((k, sides)) = candidates.min_by_key(|(_, sides)| length(sides))
        && (cone.w.len() <= 2 || length(&sides) < cone.p.terms.len())
    {
        cone.w.remove(k);
        [cone.p, cone.r] = sides;
    }
}

/// Replaces w by a vector of the same norm with at most one entry more than it has variables, and at
/// most one that is constant.
fn shorten(w: &mut Vec<Affine>) {
    let constants = w.extract_if(.., |entry| entry.terms.is_empty());
    let constant = constants.fold(0.0, |norm: f64, entry| norm.hypot(entry.constant));
    w.extend((constant != 0.0).then(|| Affine::constant(constant)));

    let mut variables: Vec<usize> = w.iter().flat_map(Affine::variables).collect();
    variables.sort_unstable();
    variables.dedup();
    let count = variables.len();
    if w.len() <= count + 1 || w.len().saturating_mul(count) > MAX_FACTORED_ENTRIES {
        return;
    }
    let mut matrix = Mat::zeros(w.len(), count + 1);
    for (i, entry) in w.iter().enumerate() {
        for &(j, a) in &entry.terms {
            matrix[(i, variables.partition_point(|&other| other < j))] = a;
        }
        matrix[(i, count)] = entry.constant;
    }
    qr_in_place(matrix.as_mut(), &mut vec![0.0; count + 1], Threads::Single);
    let row_of_r = |i: usize| {
        let terms = (i..count).map(|k| (variables[k], matrix[(i, k)]));
        Affine {
            terms: terms.filter(|term| term.1 != 0.0).collect(),
            constant: matrix[(i, count)],
        }
    };
    *w = (0..=count).map(row_of_r).collect();
}

/// Of p and r, only p may be constant alone.
fn keep_unless_linear(program: &mut Program, cone: Product) {
    let tail: Option<Vec<f64>> = cone.w.iter().map(Affine::as_constant).collect();
    match (cone.p.as_constant(), cone.r.as_constant(), tail) {
        (p, ..) if cone.w.is_empty() || p.is_some_and(|p| p <= 0.0) => {
            (cone.w.into_iter()).for_each(|w| program.require(w, Interval::ZERO));
            program.require(cone.p, Interval::NONNEGATIVE);
            program.require(cone.r, Interval::NONNEGATIVE);
        }
        (Some(p), _, Some(tail)) => {
            let square: f64 = tail.iter().map(|w| w * w).sum();
            program.require(cone.r, Interval::at_least(square / p));
        }
        (Some(p), Some(r), _) if cone.w.len() == 1 || r <= 0.0 => {
            let reach = (p * r.max(0.0)).sqrt();
            let range = Interval::new(-reach, reach);
            (cone.w.into_iter()).for_each(|w| program.require(w, range));
            program.require(cone.r, Interval::NONNEGATIVE);
        }
        _ => program.products.push(cone),
    }
}

/// Widens the cones that hold only integer variables, by nearly what the checker allows.
///
/// Their feasible points often lie on the boundary, as in partitioning, and a file that writes 1/3 with
/// nine digits puts them just outside. No continuous variable can make up for that, or profit from the room.
/// But room can switch on a cone that a variable has switched off. So there is none where no number can have
/// been rounded, nor in an entry without a constant.
pub(super) fn loosen(program: &mut Program) {
    const SHARE: f64 = 0.9;
    let is_whole = |function: &Affine| function.variables().all(|j| program.is_integer[j]);
    /// A multiple of the inverse of this is taken to be exact.
    const DENOMINATOR: f64 = 1024.0;
    let is_rounded = |function: &Affine| {
        let mut numbers = function
            .terms
            .iter()
            .map(|term| term.1)
            .chain([function.constant]);
        numbers.any(|number| (number * DENOMINATOR).fract() != 0.0)
    };
    let widen = |diagonal: Vec<&mut Affine>| {
        let numbers = |entry: &Affine| {
            entry
                .terms
                .iter()
                .fold(entry.constant.abs(), |most, term| most.max(term.1.abs()))
        };
        let size = diagonal
            .iter()
            .map(|entry| numbers(entry))
            .fold(0.0, f64::max);
        let room = SHARE * MAX_DUAL_VIOLATION * size.min(1.0);
        diagonal
            .into_iter()
            .filter(|entry| entry.constant != 0.0)
            .for_each(|entry| entry.constant += room);
    };
    for cone in &mut program.products {
        if cone.functions().all(is_whole) && cone.functions().any(is_rounded) {
            widen(vec![&mut cone.p, &mut cone.r]);
        }
    }
    for Matrix { entries, .. } in &mut program.matrices {
        if entries.iter().all(|entry| is_whole(&entry.1))
            && entries.iter().any(|entry| is_rounded(&entry.1))
        {
            let diagonal = entries.iter_mut().filter(|((i, j), _)| i == j);
            widen(diagonal.map(|entry| &mut entry.1).collect());
        }
    }
}

/// Brings the product cones with several terms, and the arrow matrices, to their extended form.
pub(super) fn extend(program: &mut Program) {
    let long = program.products.extract_if(.., |cone| cone.w.len() > 1);
    for Product { p, r, w } in long.collect::<Vec<_>>() {
        add_terms(program, r, w.into_iter().map(|w| (w, p.clone())));
    }
    for matrix in std::mem::take(&mut program.matrices) {
        let Some(tip) = tip_of_arrow(&matrix) else {
            program.matrices.push(matrix);
            continue;
        };
        let diagonal = matrix.diagonal();
        let term = |((i, j), w): &(_, Affine)| (w.clone(), Affine::clone(&diagonal[i + j - tip]));
        add_terms(
            program,
            diagonal[tip].clone(),
            matrix.off_diagonal().map(term),
        );
    }
}

/// The row that holds all entries off the diagonal, if there is one.
fn tip_of_arrow(matrix: &Matrix) -> Option<usize> {
    let places = || matrix.off_diagonal().map(|entry| entry.0);
    let is_tip = |&tip: &usize| places().all(|(i, j)| i == tip || j == tip);
    <[usize; 2]>::from(places().next()?)
        .into_iter()
        .find(is_tip)
}

/// Requires that the sum of w^2 / p over the `terms` (w, p) is at most r.
fn add_terms(program: &mut Program, r: Affine, terms: impl Iterator<Item = (Affine, Affine)>) {
    let mut shares = Vec::new();
    for (w, p) in terms {
        let share = program.add_variable(Interval::NONNEGATIVE);
        keep_unless_linear(program, Product::minor(p, share.clone(), w));
        shares.push(share);
    }
    let parts = shares.iter().map(|share| (-1.0, share)).chain([(1.0, &r)]);
    program.require(Affine::sum(parts), Interval::NONNEGATIVE);
}

/// States as rows that no diagonal entry of a minor or a matrix is negative.
pub(super) fn bound_diagonals(program: &mut Program) {
    let of_minors = (program.products.iter()).flat_map(|cone| [cone.p.clone(), cone.r.clone()]);
    let of_matrices = program.matrices.iter().flat_map(Matrix::diagonal);
    for entry in of_minors.chain(of_matrices).collect::<Vec<_>>() {
        program.require(entry, Interval::NONNEGATIVE);
    }
}
