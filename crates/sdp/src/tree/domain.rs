//! The bounds of a node, and what the constraints make of them.
//!
//! A row bounds each of its terms by what the others leave. A minor p r >= w^2 gives
//! |w| <= sqrt(max p * max r) and p >= min w^2 / max r. The minors are those of the program, and the
//! principal ones of its matrices. A bound of an integer variable is rounded inwards.

use std::collections::VecDeque;

use super::affine::{Affine, Interval};
use super::program::{Product, Program};
use crate::data::{CANCELLED, Ragged};

/// A constraint that the bounds miss by less than this share of its terms is left for the LP to judge.
const SLACK: f64 = 1e-7;
/// A continuous variable takes a new bound only if that cuts off this share of its interval, or two
/// rows could go on trading ever smaller steps.
const MIN_SHRINKAGE: f64 = 0.05;
/// A derived bound beyond this says nothing, and would cost the LP its digits.
const MAX_DERIVED_BOUND: f64 = 1e7;
/// The ranges in a minor with a longer w, or a longer p or r, are too wide to tell anything.
const MAX_W_TERMS: usize = 3;
const MAX_SIDE_TERMS: usize = 24;
/// Unbounded integers can push each other along for ever, so each constraint gets about this many turns.
const MAX_TURNS: usize = 10;

/// No point is left.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Infeasible;

pub(super) struct Domain<'a> {
    program: &'a Program,
    pub(super) bounds: Vec<Interval>,
    minors: Vec<Product>,
    /// For each variable, the constraints that it is in. The rows are numbered before the minors.
    watchers: Ragged<usize>,
    queue: VecDeque<usize>,
    is_queued: Vec<bool>,
}

impl<'a> Domain<'a> {
    /// The program's own bounds.
    pub(super) fn new(program: &'a Program) -> Self {
        let mut minors = Vec::new();
        let mut add = |p: &Affine, r: &Affine, w: &Affine| {
            if w.terms.len() <= MAX_W_TERMS && p.terms.len().max(r.terms.len()) <= MAX_SIDE_TERMS {
                minors.push(Product::minor(p.clone(), r.clone(), w.clone()));
            }
        };
        for Product { p, r, w } in &program.products {
            w.iter().for_each(|w| add(p, r, w));
        }
        for matrix in &program.matrices {
            let diagonal = matrix.diagonal();
            (matrix.off_diagonal()).for_each(|((i, j), w)| add(&diagonal[*i], &diagonal[*j], w));
        }
        let rows = program.rows.iter().map(|row| &row.function).enumerate();
        let in_minors = (program.rows.len()..).zip(&minors);
        let functions = rows.chain(in_minors.flat_map(|(k, m)| m.functions().map(move |f| (k, f))));
        let pairs = functions.flat_map(|(k, function)| function.variables().map(move |j| (j, k)));
        Domain {
            program,
            bounds: program.bounds.clone(),
            watchers: Ragged::grouped(program.variable_count(), pairs),
            queue: VecDeque::new(),
            is_queued: vec![false; program.rows.len() + minors.len()],
            minors,
        }
    }

    /// Draws the consequences of every constraint.
    pub(super) fn propagate_all(&mut self) -> Result<(), Infeasible> {
        self.queue = (0..self.is_queued.len()).collect();
        self.is_queued.fill(true);
        self.propagate()
    }

    /// Confines a variable to an interval, and draws the consequences.
    pub(super) fn restrict(&mut self, j: usize, interval: Interval) -> Result<(), Infeasible> {
        let new = self.bounds[j].meet(interval);
        if new.lower > new.upper {
            return Err(Infeasible);
        }
        self.set(j, new);
        self.propagate()
    }

    fn set(&mut self, j: usize, new: Interval) {
        if std::mem::replace(&mut self.bounds[j], new) != new {
            for &k in &self.watchers[j] {
                if !std::mem::replace(&mut self.is_queued[k], true) {
                    self.queue.push_back(k);
                }
            }
        }
    }

    fn propagate(&mut self) -> Result<(), Infeasible> {
        let (rows, minors) = (&self.program.rows, std::mem::take(&mut self.minors));
        let (mut outcome, mut turns) = (Ok(()), MAX_TURNS * self.is_queued.len());
        while let Some(k) = self.queue.pop_front() {
            if outcome.is_ok() && turns > 0 {
                turns -= 1;
                outcome = match rows.get(k) {
                    Some(row) => self.confine(&row.function, row.range),
                    None => self.apply_minor(&minors[k - rows.len()]),
                };
            }
            self.is_queued[k] = false;
        }
        self.minors = minors;
        outcome
    }

    fn apply_minor(&mut self, Product { p, r, w }: &Product) -> Result<(), Infeasible> {
        let [most_p, most_r] = [p, r].map(|side| side.range(&self.bounds).upper.max(0.0));
        let reach = match most_p.min(most_r) == 0.0 {
            true => 0.0,
            false => (most_p * most_r).sqrt(),
        };
        self.confine(&w[0], Interval::new(-reach, reach))?;
        let least_square = w[0].range(&self.bounds).nearest(0.0).powi(2);
        if least_square > 0.0 && reach > 0.0 {
            self.confine(p, Interval::at_least((least_square / most_r).min(most_p)))?;
            self.confine(r, Interval::at_least((least_square / most_p).min(most_r)))?;
        }
        Ok(())
    }

    /// Tightens the bounds of a function's variables, given that its value is in the `range`.
    fn confine(&mut self, function: &Affine, range: Interval) -> Result<(), Infeasible> {
        let range = range.plus(-function.constant);
        for (sign, most) in [(1.0, range.upper), (-1.0, -range.lower)] {
            if most.is_finite() {
                self.cap(&function.terms, sign, most)?;
            }
        }
        Ok(())
    }

    /// The same for `sign` a'x <= `most`.
    fn cap(&mut self, terms: &[(usize, f64)], sign: f64, most: f64) -> Result<(), Infeasible> {
        let (mut room, mut size, mut widest, mut endless) = (most, most.abs(), 0.0f64, None);
        for &(j, a) in terms {
            let term = self.bounds[j].times(sign * a);
            if term.lower.is_finite() {
                room -= term.lower;
                size += term.lower.abs();
                widest = widest.max(term.width());
            } else if endless.replace((j, a)).is_some() {
                return Ok(());
            }
        }
        let rounding = CANCELLED * size;
        if let Some((j, a)) = endless {
            return self.tighten(j, Interval::at_most(room + rounding).over(sign * a));
        } else if room < -SLACK * size.max(1.0) {
            return Err(Infeasible);
        } else if room >= widest {
            return Ok(());
        }
        // A row without room is forcing, and then fixes its variables exactly.
        let room = if room <= rounding {
            0.0
        } else {
            room + rounding
        };
        for &(j, a) in terms {
            let (Interval { lower, upper }, reach) = (self.bounds[j], room / a.abs());
            if reach < upper - lower {
                let allowed = match sign * a > 0.0 {
                    true => Interval::at_most(lower + reach),
                    false => Interval::at_least(upper - reach),
                };
                self.tighten(j, allowed)?;
            }
        }
        Ok(())
    }

    /// Takes a derived bound if it is worth having.
    fn tighten(&mut self, j: usize, allowed: Interval) -> Result<(), Infeasible> {
        let (old, is_integer) = (self.bounds[j], self.program.is_integer[j]);
        let new = old.meet(if is_integer {
            allowed.whole(1.0)
        } else {
            allowed
        });
        let (end, old_end) = match allowed.lower.is_finite() {
            true => (new.lower, old.lower),
            false => (new.upper, old.upper),
        };
        let scale = match old.width().is_finite() {
            true => old.width(),
            false => end.abs().max(1.0),
        };
        if new.lower > new.upper {
            // The LP judges a near miss.
            let is_near = new.lower - new.upper <= SLACK * end.abs().max(1.0);
            return if is_near { Ok(()) } else { Err(Infeasible) };
        }
        let is_large_step = (end - old_end).abs() > MIN_SHRINKAGE * scale;
        if (is_integer || is_large_step) && end.abs() <= MAX_DERIVED_BOUND {
            self.set(j, new);
        }
        Ok(())
    }
}
