//! The root, whose cuts serve every node and so are worth more rounds.

use super::Worker;
use super::relaxation::{Effort, Relaxed};
use crate::base::Halt;
use crate::tree::lp::Lp;
use crate::tree::{Context, gomory};

const ROOT: Effort = Effort {
    rounds: 12,
    share: 0.01,
};
/// Each round of Gomory cuts builds on the last, and has fewer digits.
const GOMORY_ROUNDS: usize = 5;
/// They end with a round that raises the bound by less than this share.
const MIN_GAIN: f64 = 1e-3;

impl Worker<'_> {
    pub(super) fn relax_root(&mut self) -> Result<Relaxed, Halt> {
        if self.lp.is_none() {
            return self.relax(ROOT);
        }
        self.cut_around_minors();
        // From a cold start, cuts close in on a matrix far more slowly than an interior point does.
        if !self.context.program.matrices.is_empty() {
            let relaxed = self.relax_with_cones(f64::NEG_INFINITY)?;
            if self.goal.closes(relaxed.bound) {
                return Ok(relaxed);
            }
        }
        let mut relaxed = self.relax(ROOT)?;
        if relaxed.vertex.is_none() && relaxed.x.is_some() {
            // The LP was unbounded, and now has the cuts of a continuous solve.
            relaxed = self.relax(ROOT)?;
        }
        let mut has_gained = false;
        for _ in 0..GOMORY_ROUNDS {
            let Some((lp, vertex)) = self.lp.as_ref().zip(relaxed.vertex.as_ref()) else {
                break;
            };
            let Context {
                program, limits, ..
            } = self.context;
            self.separator.cuts = gomory::cuts(program, lp, vertex.values(), &|| limits.poll());
            if !self.add_cuts() {
                break;
            }
            let known = relaxed.bound;
            relaxed = self.relax(ROOT)?.at_least(known);
            if relaxed.bound - known <= MIN_GAIN * known.abs() + self.goal.allowed_gap(known) {
                break;
            }
            has_gained = true;
        }
        // Unlike the cuts of a cone, these cannot be found again once they have aged.
        if has_gained && relaxed.vertex.is_some() {
            self.lp.iter_mut().for_each(Lp::pin_binding_cuts);
            relaxed = self.relax(Effort::NODE)?.at_least(relaxed.bound);
        }
        Ok(relaxed)
    }

    /// Adds |w| <= (p + r) / 2 for each minor, which bounds w as soon as the diagonal is bounded.
    fn cut_around_minors(&mut self) {
        for minor in &self.context.program.products {
            self.separator.cut_minor(minor, [1.0, 1.0], None);
            self.separator.cut_minor(minor, [1.0, -1.0], None);
        }
        self.add_cuts();
    }
}
