//! Sparse Gaussian elimination on equalities in y, row by row.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::data::CANCELLED;

/// A pivot is at least this share of the largest entry of its row.
const PIVOT_SHARE: f64 = 0.25;
/// An entry that elimination leaves at this share of its terms is taken for zero. Errors add up over
/// the steps, so it is more than one sum would leave.
const ELIMINATED: f64 = 100.0 * CANCELLED;

/// A sparse affine function of y. Index m stands for the constant 1.
pub(super) type Row = Vec<(u32, f64)>;

/// An equality, less multiples of earlier ones, that was solved for one entry of y.
#[derive(Debug)]
pub(super) struct Pivot {
    pub(super) equality: usize,
    pub(super) entry: usize,
    pub(super) value: f64,
    /// The rest of the row, which holds no earlier pivot's entry.
    pub(super) others: Row,
    /// The earlier pivots whose rows were taken off, with their multiples.
    pub(super) multiples: Row,
}

/// The equalities that were eliminated, and those that they imply.
#[derive(Debug, Default)]
pub(super) struct Echelon {
    pub(super) pivots: Vec<Pivot>,
    pub(super) implied: Vec<usize>,
}

/// A sparse sum that remembers the size of each entry's terms.
struct Accumulator {
    sums: Vec<[f64; 2]>,
    touched: Vec<u32>,
}

impl Accumulator {
    fn new(length: usize) -> Self {
        Accumulator {
            sums: vec![[0.0; 2]; length],
            touched: Vec::new(),
        }
    }

    /// Returns whether the entry is new.
    fn add(&mut self, index: u32, term: f64) -> bool {
        let [sum, size] = &mut self.sums[index as usize];
        let is_new = *size == 0.0 && term != 0.0;
        (*sum, *size) = (*sum + term, *size + term.abs());
        self.touched.extend(is_new.then_some(index));
        is_new
    }

    /// Clears an entry, and returns it unless it has cancelled.
    fn take(&mut self, index: u32) -> Option<f64> {
        let [sum, size] = std::mem::take(&mut self.sums[index as usize]);
        (sum.abs() > ELIMINATED * size).then_some(sum)
    }

    fn take_all(&mut self) -> Row {
        let touched = std::mem::take(&mut self.touched).into_iter();
        touched
            .filter_map(|index| Some((index, self.take(index)?)))
            .collect()
    }
}

impl Echelon {
    /// Eliminates the equalities of at most `max_length` entries, while the operations so far
    /// `may_go_on`. `uses` counts the nonzeros that depend on each entry of y.
    pub(super) fn of(
        equalities: &[Row],
        mut uses: Vec<usize>,
        max_length: usize,
        may_go_on: &dyn Fn(usize) -> bool,
    ) -> Option<Self> {
        let m = uses.len();
        let length = |row: &Row| row.iter().filter(|entry| entry.0 as usize != m).count();
        let mut order: Vec<usize> = (0..equalities.len())
            .filter(|&k| length(&equalities[k]) <= max_length)
            .collect();
        order.sort_by_key(|&k| length(&equalities[k]));
        let (mut echelon, mut step_of, mut work) = (Echelon::default(), vec![None; m + 1], 0);
        let (mut row, mut pending) = (Accumulator::new(m + 1), BinaryHeap::new());
        for equality in order {
            let (mut terms, mut factor, mut multiples) = (&equalities[equality], 1.0, Row::new());
            'substituting: loop {
                work += terms.len();
                for &(index, value) in terms {
                    if row.add(index, factor * value) {
                        pending.extend(step_of[index as usize].map(Reverse));
                    }
                }
                while let Some(Reverse(step)) = pending.pop() {
                    let pivot: &Pivot = &echelon.pivots[step as usize];
                    if let Some(value) = row.take(pivot.entry as u32) {
                        (terms, factor) = (&pivot.others, -value / pivot.value);
                        multiples.push((step, -factor));
                        continue 'substituting;
                    }
                }
                break;
            }
            may_go_on(work).then_some(())?;
            let mut others = row.take_all();
            let Some(place) = choose_pivot(&others, &uses) else {
                // One that is left with only a constant contradicts the others, and stays to show it.
                echelon
                    .implied
                    .extend(others.is_empty().then_some(equality));
                continue;
            };
            let (entry, value) = others.swap_remove(place);
            let entry = entry as usize;
            for &(other, _) in others.iter().filter(|other| other.0 as usize != m) {
                uses[other as usize] = uses[other as usize].saturating_add(uses[entry]);
            }
            step_of[entry] = Some(echelon.pivots.len() as u32);
            echelon.pivots.push(Pivot {
                equality,
                entry,
                value,
                others,
                multiples,
            });
        }
        Some(echelon)
    }

    /// Each entry of y as a function of u, whose length stands for the constant and is returned too.
    /// `None` unless the operations so far always `may_go_on`.
    pub(super) fn solved(
        &self,
        m: usize,
        may_go_on: &dyn Fn(usize) -> bool,
    ) -> Option<(Vec<Row>, usize)> {
        let mut is_eliminated = vec![false; m + 1];
        self.pivots
            .iter()
            .for_each(|pivot| is_eliminated[pivot.entry] = true);
        let mut functions = vec![Row::new(); m + 1];
        for (i, new) in (0..=m).filter(|&i| !is_eliminated[i]).zip(0..) {
            functions[i] = vec![(new, 1.0)];
        }
        let (unknowns, mut work) = (m - self.pivots.len(), 0);
        let mut sum = Accumulator::new(unknowns + 1);
        for pivot in self.pivots.iter().rev() {
            for &(other, value) in &pivot.others {
                work += functions[other as usize].len();
                for &(index, weight) in &functions[other as usize] {
                    sum.add(index, -value / pivot.value * weight);
                }
            }
            may_go_on(work).then_some(())?;
            functions[pivot.entry] = sum.take_all();
        }
        functions.pop();
        Some((functions, unknowns))
    }
}

/// Among the entries of a row that are large enough, the one on which the fewest nonzeros depend.
fn choose_pivot(row: &Row, uses: &[usize]) -> Option<usize> {
    let places = || (0..row.len()).filter(|&place| (row[place].0 as usize) < uses.len());
    let largest = places().fold(0.0, |most: f64, place| most.max(row[place].1.abs()));
    places()
        .filter(|&place| row[place].1.abs() >= PIVOT_SHARE * largest)
        .min_by_key(|&place| uses[row[place].0 as usize])
}
