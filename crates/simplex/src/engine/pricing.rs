//! The dual method's choice of the leaving variable: steepest edge.
//!
//! The best row has the largest violation^2 / (1 + |T_i|^2). The sketch's estimates of the lengths
//! give a short list, whose rows are formed and measured exactly.

use eigencut_linalg::dot;
use eigencut_linalg::simd::{Simd, dispatch};

use super::{Basics, Engine};
use crate::kernels::{each_vector, set_lanes};

/// Each row on the list costs a strided pass over the tableau.
const SHORT_LIST: usize = 3;

/// A row whose estimate is below this part of the best exact score is unlikely to beat it.
const MIN_SCORE_SHARE: f64 = 0.7;

impl Engine<'_> {
    /// The row to leave, which `self.row` then holds; `None` if no row of the tableau is violated.
    pub(super) fn choose_leaving_row(&mut self) -> Option<usize> {
        let tableau = &self.vertex.tableau;
        let list = short_list(&self.basics, tableau.weights());
        let (mut best, mut best_score) = (None, -1.0);
        self.spare.resize(self.row.len(), 0.0);
        for (estimate, r) in list
            .into_iter()
            .take_while(|&(estimate, _)| estimate >= 0.0)
        {
            if estimate < MIN_SCORE_SHARE * best_score {
                break;
            }
            tableau.row(r, &mut self.spare);
            let score = self.basics.violation(r).powi(2) / (1.0 + dot(&self.spare, &self.spare));
            if best.is_none() || score > best_score {
                (best, best_score) = (Some(r), score);
                std::mem::swap(&mut self.row, &mut self.spare);
            }
        }
        best
    }
}

impl Basics {
    pub(super) fn violation(&self, r: usize) -> f64 {
        (self.lower[r] - self.value[r]).max(self.value[r] - self.upper[r])
    }
}

/// The violated rows with the best estimated scores, best first, filled up with negative scores.
fn short_list(basics: &Basics, weights: &[f64]) -> [(f64, usize); SHORT_LIST] {
    let mut list = [(-1.0, 0); SHORT_LIST];

    dispatch!(simd => each_vector!(simd, lanes in weights.len() => {
        let value = simd.load_partial(&basics.value[lanes()]);
        let below = simd.load_partial(&basics.lower[lanes()]) - value;
        let violation = simd.max(below, value - simd.load_partial(&basics.upper[lanes()]));
        let violated = simd.lt(simd.load_partial(&basics.tolerance[lanes()]), violation);
        let to_beat = simd.splat(list[SHORT_LIST - 1].0) * simd.load_partial(&weights[lanes()]);
        let listed = simd.and(violated, simd.not(simd.le(violation * violation, to_beat)));
        for r in set_lanes(lanes().start, simd.bits(listed)) {
            let mut entry = ((basics.violation(r).powi(2) / weights[r]).max(0.0), r);
            for place in &mut list {
                if entry.0 > place.0 {
                    std::mem::swap(place, &mut entry);
                }
            }
        }
    }));
    list
}
