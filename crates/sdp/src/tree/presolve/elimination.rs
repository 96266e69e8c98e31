//! Removes fixed variables, and solves equalities for others.
//!
//! The bounds of an eliminated variable become a row. So a long equality is solved only for a
//! variable that has none, or that is the slack of that one row.

use crate::base::Poll;
use crate::tree::affine::{Affine, Interval};
use crate::tree::program::{Program, Row};

/// A pivot is at least this share of the largest coefficient of a continuous variable in its row.
const MIN_PIVOT_SHARE: f64 = 1e-3;
/// The terms that one pass may add: a few hundred megabytes.
const MAX_FILL: usize = 1 << 24;

struct Elimination<'a> {
    program: &'a Program,
    /// By variable: the constraints that it is in.
    uses: Vec<usize>,
    /// By variable: whether it is in the w of a minor that an integer variable can switch off.
    /// Propagation then fixes it at zero, which cuts only approach.
    is_switched: Vec<bool>,
    /// By variable: itself, or a function of those that were left when it was eliminated.
    images: Vec<Affine>,
    /// By variable: its place in `order`.
    ranks: Vec<Option<usize>>,
    order: Vec<usize>,
}

/// Returns whether any variable has gone.
pub(super) fn eliminate(program: &mut Program, poll: Poll<'_>) -> bool {
    let mut elimination = Elimination::new(program);
    for (j, bounds) in program.bounds.iter().enumerate() {
        if bounds.is_point() {
            elimination.define(j, Affine::constant(bounds.lower));
        }
    }
    let mut equalities: Vec<usize> = (0..program.rows.len())
        .filter(|&i| program.rows[i].range.is_point())
        .collect();
    // What the short ones show is needed for the choice of pivots in the long ones.
    let is_short = |&i: &usize| program.rows[i].function.terms.len() <= 2;
    let mut is_used = vec![false; program.rows.len()];
    equalities.sort_by_key(|&i| program.rows[i].function.terms.len());
    let (short, long) = equalities.split_at(equalities.partition_point(is_short));
    let mut fill = 0;
    for group in [short, long] {
        for &i in group {
            if fill > MAX_FILL || poll().is_err() {
                break;
            }
            if let Some(j) = elimination.solve(&program.rows[i]) {
                is_used[i] = true;
                fill += elimination.images[j].terms.len() * elimination.uses[j];
            }
        }
        if is_used.contains(&true) {
            break;
        }
    }
    let Elimination { images, order, .. } = elimination;
    let mut marks = is_used.into_iter();
    program.rows.retain(|_| marks.next() == Some(false));
    remove(program, images, &order);
    !order.is_empty()
}

impl<'a> Elimination<'a> {
    fn new(program: &'a Program) -> Self {
        let count = program.variable_count();
        let (mut uses, mut is_switched) = (vec![0; count], vec![false; count]);
        let rows = program.rows.iter().map(|row| &row.function);
        let functions = rows.chain(program.cone_functions());
        functions
            .flat_map(Affine::variables)
            .for_each(|j| uses[j] += 1);
        let is_switch = |side: &Affine| {
            !side.terms.is_empty() && side.variables().all(|j| program.is_integer[j])
        };
        for cone in &program.products {
            if is_switch(&cone.p) || is_switch(&cone.r) {
                let variables = cone.w.iter().flat_map(Affine::variables);
                variables.for_each(|j| is_switched[j] = true);
            }
        }
        Elimination {
            program,
            uses,
            is_switched,
            images: (0..count).map(Affine::variable).collect(),
            ranks: vec![None; count],
            order: Vec::new(),
        }
    }

    fn define(&mut self, j: usize, image: Affine) {
        self.ranks[j] = Some(self.order.len());
        self.order.push(j);
        self.images[j] = image;
    }

    /// Eliminates a variable by an equality, if one suits, and returns it.
    fn solve(&mut self, row: &Row) -> Option<usize> {
        let mut zero = row.function.clone();
        zero.constant = -row.range.lower;
        while zero.variables().any(|j| self.ranks[j].is_some()) {
            zero = zero.composed(|j| &self.images[j]);
        }
        let (j, pivot) = self.choose_pivot(&zero)?;
        zero.terms.retain(|term| term.0 != j);
        zero.terms.iter_mut().for_each(|(_, a)| *a /= -pivot);
        zero.constant /= -pivot;
        self.define(j, zero);
        Some(j)
    }

    fn choose_pivot(&self, zero: &Affine) -> Option<(usize, f64)> {
        let Program {
            bounds, is_integer, ..
        } = self.program;
        let (terms, is_short) = (zero.terms.iter().copied(), zero.terms.len() <= 2);
        let continuous = terms.clone().filter(|&(j, _)| !is_integer[j]);
        let Some(largest) = continuous.clone().map(|term| term.1.abs()).reduce(f64::max) else {
            // An integer variable must come out whole by itself.
            let numbers = || terms.clone().map(|term| term.1).chain([zero.constant]);
            let divides = |pivot: f64| numbers().all(|a| (a / pivot).fract() == 0.0);
            return terms.clone().find(|term| is_short && divides(term.1));
        };
        let is_free = |j: usize| bounds[j] == Interval::ALL && !self.is_switched[j];
        continuous
            .filter(|&(_, a)| a.abs() >= MIN_PIVOT_SHARE * largest)
            .filter(|&(j, _)| is_short || is_free(j) || self.uses[j] == 1)
            .min_by(|&(j, a), &(k, b)| {
                let cost = |j: usize| (!is_free(j), self.uses[j]);
                cost(j).cmp(&cost(k)).then(b.abs().total_cmp(&a.abs()))
            })
    }
}

/// Takes the variables of `order` out of the program, and renumbers the others.
fn remove(program: &mut Program, mut images: Vec<Affine>, order: &[usize]) {
    if order.is_empty() {
        return;
    }
    let mut is_kept = vec![true; images.len()];
    for &j in order {
        is_kept[j] = false;
        if program.bounds[j] != Interval::ALL {
            program.require(Affine::variable(j), program.bounds[j]);
        }
    }
    let kept: Vec<usize> = (0..images.len()).filter(|&j| is_kept[j]).collect();
    for (new, &old) in kept.iter().enumerate() {
        images[old] = Affine::variable(new);
    }
    for &j in order.iter().rev() {
        images[j] = images[j].composed(|k| &images[k]);
    }
    program.substitute(&images);
    program.bounds = kept.iter().map(|&j| program.bounds[j]).collect();
    program.is_integer = kept.iter().map(|&j| program.is_integer[j]).collect();
    program.origins = kept.iter().map(|&j| program.origins[j]).collect();
}
