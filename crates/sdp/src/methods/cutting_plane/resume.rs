//! Carries cuts and interior points between a [`WarmStart`] and the presolved problem.

use crate::data::{Block, ONLY_SEMIDEFINITE, SavedCut, WarmStart};
use crate::presolve::Presolved;
use crate::relax::{Cut, Direction};

/// A term of a given X becomes a cut if its trace is this share of the largest. The others are what
/// an interior-point method leaves of zero eigenvalues.
const MIN_TERM: f64 = 1e-9;

/// What one search hands to the next, for the presolved problem.
#[derive(Default)]
pub(super) struct Saved {
    /// Each with whether it is active.
    pub(super) cuts: Vec<(Cut, bool)>,
    /// A point that was far inside.
    pub(super) deep: Option<Vec<f64>>,
    /// The point to start near.
    pub(super) target: Option<Vec<f64>>,
}

impl Saved {
    /// Without saved cuts, the terms of the point's X serve. A state has no place for tangents, and
    /// its points need not meet any equalities, so a problem with vector cones starts cold.
    pub(super) fn load(start: &WarmStart, presolved: &Presolved) -> Self {
        if presolved.problem.has_vector_cones() {
            return Saved::default();
        }
        let terms = if start.cuts.is_empty() {
            terms_of(start)
        } else {
            Vec::new()
        };
        let target = start.point.y().or(start.trail.last().map(Vec::as_slice));
        Saved {
            cuts: reduce(start.cuts.iter().chain(&terms), presolved),
            deep: start.trail.first().map(|y| presolved.reduce_y(y)),
            target: target.map(|y| presolved.reduce_y(y)),
        }
    }

    pub(super) fn store(self, start: &mut WarmStart, presolved: &Presolved) {
        if presolved.problem.has_vector_cones() {
            return;
        }
        let trail = self.deep.iter().chain(&self.target);
        start.trail = trail.map(|y| presolved.expand_y(y)).collect();
        let is_needed = |(cut, is_active): &(Cut, bool)| {
            *is_active || matches!(cut.direction, Direction::Dense(_))
        };
        let expand = |(cut, is_active): (Cut, bool)| {
            let mut vector = vec![0.0; presolved.problem.data[cut.block].order()];
            cut.direction.write(&mut vector);
            let (block, vector) = presolved.expand_vector(cut.block, &vector);
            let entries = (0..)
                .zip(vector)
                .filter(|&(_, value)| value != 0.0)
                .collect();
            SavedCut {
                block,
                entries,
                is_active,
            }
        };
        let cuts: Vec<_> = self
            .cuts
            .into_iter()
            .filter(is_needed)
            .map(expand)
            .collect();
        // A search that was halted before it took up the old cuts has none of its own.
        if !cuts.is_empty() {
            start.cuts = cuts;
        }
    }
}

fn terms_of(start: &WarmStart) -> Vec<SavedCut> {
    let terms: Vec<_> = start
        .point
        .x()
        .into_iter()
        .flat_map(|x| x.terms())
        .collect();
    let trace = |term: &crate::data::RankOneTerm| {
        term.weight * eigencut_linalg::dot(&term.values, &term.values)
    };
    let largest = terms.iter().map(trace).fold(0.0, f64::max);
    let kept = terms.iter().filter(|term| trace(term) > MIN_TERM * largest);
    kept.map(|term| SavedCut {
        block: term.block,
        entries: term
            .rows
            .iter()
            .map(|&row| row as u32)
            .zip(term.values.iter().copied())
            .collect(),
        is_active: false,
    })
    .collect()
}

/// Each cut in the presolved block that holds most of it. It lies in just one, unless the pattern
/// of the data has changed, and any part of a vector still gives a valid cut.
fn reduce<'a>(cuts: impl Iterator<Item = &'a SavedCut>, presolved: &Presolved) -> Vec<(Cut, bool)> {
    let (data, mut cuts) = (&presolved.problem.data, cuts.peekable());
    if cuts.peek().is_none() {
        return Vec::new();
    }
    let map = presolved.row_map();
    let largest_of = |part: &[(usize, f64)]| {
        let sizes = part.iter().map(|&(row, value)| (row, value.abs()));
        sizes.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    };
    cuts.filter_map(|cut| {
        let entries = cut
            .entries
            .iter()
            .map(|&(row, value)| (row as usize, value));
        let parts = map.reduce_vector(cut.block, entries).into_iter();
        let (block, entries) =
            parts.max_by(|a, b| largest_of(&a.1).1.total_cmp(&largest_of(&b.1).1))?;
        let (row, largest) = largest_of(&entries);
        let is_unit = match data[block].shape {
            Block::Dense(_) => entries.len() == 1,
            Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
            Block::Diagonal(_) => true,
        };
        let direction = if is_unit {
            Direction::Unit(row)
        } else {
            // The length of a vector means nothing, and one from a file may be of any size.
            let mut vector = vec![0.0; data[block].order()];
            entries
                .iter()
                .for_each(|&(row, value)| vector[row] = value / largest);
            Direction::Dense(
                vector
                    .iter()
                    .all(|value| value.is_finite())
                    .then(|| vector.into())?,
            )
        };
        Some((Cut { block, direction }, cut.is_active))
    })
    .collect()
}
