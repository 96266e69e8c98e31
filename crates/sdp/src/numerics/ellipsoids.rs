//! The constraints that confine some rows of a factor of X to an ellipsoid.
//!
//! With X = VV', the constraint sum a_i X_ii = b says sum (a_i / b) |v_i|^2 = 1. If all a_i / b are
//! positive, scaling those rows of V meets it exactly. A fixed diagonal and a fixed trace are the
//! two extremes. Ellipsoids that share no row can all be met at once.

use crate::data::Problem;

/// Such constraints on disjoint rows, which are numbered through all blocks.
pub(crate) struct Ellipsoids {
    /// For each row: its constraint and a_i / b, if it has one.
    pub(crate) rows: Vec<Option<(u32, f64)>>,
    /// For each constraint, whether it is one of these.
    pub(crate) is_member: Vec<bool>,
}

impl Ellipsoids {
    /// Where two overlap, the one with fewer rows is taken.
    pub(crate) fn of(problem: &Problem) -> Self {
        let (mut is_member, mut terms, mut first) = (vec![true; problem.b.len()], Vec::new(), 0);
        for data in &problem.data {
            for (i, entries) in data.constraints() {
                let share = |value: f64| value / problem.b[i];
                is_member[i] &= entries
                    .iter()
                    .all(|e| e.row == e.col && share(e.value) > 0.0 && share(e.value).is_normal());
                if is_member[i] {
                    let rows = entries.iter();
                    terms.extend(rows.map(|e| (i, first + e.at().0, share(e.value))));
                }
            }
            first += data.order();
        }
        terms.retain(|term| is_member[term.0]);
        let lengths = problem.constraint_lengths();
        terms.sort_by_key(|term| (lengths[term.0], term.0));

        let mut rows = vec![None; first];
        is_member.fill(false);
        for group in terms.chunk_by(|a, b| a.0 == b.0) {
            if group.iter().all(|term| rows[term.1].is_none()) {
                is_member[group[0].0] = true;
                for &(i, row, share) in group {
                    rows[row] = Some((i as u32, share));
                }
            }
        }
        Ellipsoids { rows, is_member }
    }

    /// Each row that lies on one, with its constraint and its share.
    pub(crate) fn members(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let rows = self.rows.iter().enumerate();
        rows.filter_map(|(row, owner)| owner.map(|(i, share)| (row, i as usize, share)))
    }

    /// Whether every row lies on one, and there is no other constraint.
    pub(crate) fn are_everything(&self) -> bool {
        self.rows.iter().all(Option::is_some) && !self.is_member.contains(&false)
    }
}
