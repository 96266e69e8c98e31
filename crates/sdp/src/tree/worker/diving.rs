//! Dives: a search for incumbents that rounds one variable after another, and never opens a node.

use super::Worker;
use super::relaxation::{Effort, Relaxed};
use crate::base::Flow;
use crate::tree::affine::{INTEGRALITY, fractionality};
use crate::tree::node::Branch;

/// The share of the work that dives may take.
const DIVING_SHARE: f64 = 0.03;
/// A step rounds one in this many of the fractional variables, or if that fails, just one.
const BATCH_DIVISOR: usize = 8;

/// Which branch a dive takes next. The rules take turns, since each suits other problems.
#[derive(Clone, Copy)]
enum Rule {
    /// The shortest step up, which fills a limited number of places with the likeliest candidates.
    Up,
    /// The shortest step either way.
    Nearest,
    /// The shortest step towards the incumbent.
    Guided,
}

const RULES: [Rule; 3] = [Rule::Up, Rule::Guided, Rule::Nearest];

impl Worker<'_> {
    /// Dives from the current node if dives are short of their share. The node is left as it was.
    pub(super) fn dive_if_due(&mut self, relaxed: &Relaxed) -> Flow {
        let is_due = self.tally.diving as f64 <= DIVING_SHARE * self.tally.work as f64;
        let Some(x) = relaxed.x.as_ref().filter(|_| is_due) else {
            return Ok(());
        };
        let (bounds, work) = (self.domain.bounds.clone(), self.tally.work);
        let basis = self.lp.as_ref().map(|lp| lp.save());
        self.dives += 1;
        self.dive(x.clone(), RULES[(self.dives - 1) % RULES.len()])?;
        self.domain.bounds = bounds;
        (self.lp.iter_mut().zip(&basis)).for_each(|(lp, basis)| lp.restore(basis));
        self.tally.diving += self.tally.work - work;
        Ok(())
    }

    fn dive(&mut self, mut x: Vec<f64>, rule: Rule) -> Flow {
        let program = self.context.program;
        let guide = (self.goal.incumbent.as_ref()).map(|best| program.assignment(&best.y));
        // A dive among unbounded integers need not end by itself.
        for _ in 0..2 * self.context.integers.len() {
            let integers = self.context.integers.iter();
            let splits = integers
                .filter(|&&j| fractionality(x[j]) > INTEGRALITY)
                .map(|&j| {
                    let [down, up] = Branch::pair(j, x[j], self.domain.bounds[j]);
                    let goes_up = match (rule, &guide) {
                        (Rule::Up, _) => true,
                        (Rule::Guided, Some(guide)) => guide[j] > x[j],
                        (Rule::Nearest | Rule::Guided, _) => up.distance < down.distance,
                    };
                    if goes_up { [up, down] } else { [down, up] }
                });
            let mut splits: Vec<[Branch; 2]> = splits.collect();
            splits.sort_by(|a, b| a[0].distance.total_cmp(&b[0].distance));
            let Some(&[first, opposite]) = splits.first() else {
                break;
            };
            let batch: Vec<_> = splits
                .iter()
                .map(|split| split[0])
                .take(splits.len() / BATCH_DIVISOR)
                .collect();
            let (bounds, mut next) = (self.domain.bounds.clone(), None);
            for step in [&batch[..], &[first], &[opposite]]
                .into_iter()
                .skip(usize::from(batch.len() < 2))
            {
                self.domain.bounds.clone_from(&bounds);
                if step.iter().all(|branch| {
                    self.domain
                        .restrict(branch.variable, branch.interval())
                        .is_ok()
                }) {
                    let relaxed = self.relax(Effort::NODE)?;
                    next = relaxed.x.filter(|_| !self.goal.closes(relaxed.bound));
                }
                if next.is_some() {
                    break;
                }
            }
            let Some(next) = next else { break };
            x = next;
        }
        Ok(())
    }
}
