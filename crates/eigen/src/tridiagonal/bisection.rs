//! Eigenvalues of L D L' to full relative accuracy.
//!
//! Sturm counts cut an interval until it holds one eigenvalue. Rational interpolation of the
//! determinant then closes in on it, inside a bracket that the counts keep valid. All intervals
//! advance together, so that their probes fill the SIMD lanes.

use std::ops::Range;

use super::representation::Row;
use super::sturm::{self, Probe};

/// A bracket of this relative width is finished.
const RELATIVE_WIDTH: f64 = 2.0 * f64::EPSILON;

/// So is one of this absolute width, which ends the search for an eigenvalue that is zero.
const ABSOLUTE_WIDTH: f64 = 1e-80;

/// The first minimum step, in final widths: below 1, so that a step over the zero ends the search.
const FIRST_MIN_STEP: f64 = 0.75;

/// A minimum step that does not pass the zero was lost in rounding, and grows by this factor.
const STEP_GROWTH: f64 = 4.0;

/// Beyond this minimum step, three growths on, bisection takes a turn before it is tried again.
const MAX_MIN_STEP: f64 = FIRST_MIN_STEP * STEP_GROWTH * STEP_GROWTH * STEP_GROWTH;

/// An interval that holds the eigenvalues with the indices `low.count..high.count`.
#[derive(Clone, Copy)]
struct Bracket {
    low: Probe,
    high: Probe,
    /// The number of probes inside it in this round.
    probes: usize,
    /// Whether the last round failed to part its eigenvalues.
    is_tight: bool,
    /// The latest three probes, newest first.
    history: [Probe; 3],
    /// The lengths of the latest two steps, newest first.
    steps: [f64; 2],
    /// The least step, in units of the final width.
    min_step: f64,
}

impl Bracket {
    fn new(low: Probe, high: Probe) -> Self {
        Self {
            low,
            high,
            probes: 0,
            is_tight: false,
            history: [low, high, Probe::at(f64::NAN)],
            steps: [f64::INFINITY; 2],
            min_step: FIRST_MIN_STEP,
        }
    }

    fn size(&self) -> usize {
        self.high.count - self.low.count
    }

    fn final_width(&self) -> f64 {
        RELATIVE_WIDTH * self.low.x.abs().max(self.high.x.abs()) + ABSOLUTE_WIDTH
    }

    fn is_finished(&self) -> bool {
        self.high.x - self.low.x <= self.final_width()
    }

    fn point(&self, fraction: f64) -> f64 {
        self.low.x + fraction * (self.high.x - self.low.x)
    }

    /// The best estimate of the eigenvalues in a finished bracket.
    fn value(&self) -> f64 {
        let secant = 1.0 / (1.0 - self.high.ratio(&self.low));
        let is_usable = self.size() == 1 && (0.0..=1.0).contains(&secant);
        self.point(if is_usable { secant } else { 0.5 })
    }

    /// Where to probe a bracket with one eigenvalue.
    fn next_point(&mut self) -> f64 {
        let [newest, second, third] = &self.history;
        let (u1, r1) = (second.x - newest.x, newest.ratio(second));
        let (u2, r2) = (third.x - newest.x, newest.ratio(third));
        // The zero of (x - λ) / (a + bx) through three probes, or else of the line through two.
        let mut step = (r2 - r1) * u1 * u2 / ((1.0 - r1) * u2 - (1.0 - r2) * u1);
        if step.is_nan() {
            step = r1 * u1 / (r1 - 1.0);
        }
        // Brent's safeguard: steps must halve every other round.
        let mut is_trusted = step.abs() < 0.5 * self.steps[1];
        let least = self.min_step * self.final_width();
        if step.abs() < least {
            // Interpolation converges from one side, so step over the zero to close the bracket.
            step = least.copysign(self.point(0.5) - newest.x);
            is_trusted = self.min_step <= MAX_MIN_STEP;
            self.min_step *= STEP_GROWTH;
        }
        let x = newest.x + step;
        if is_trusted && self.low.x < x && x < self.high.x {
            self.steps = [step.abs(), self.steps[0]];
            x
        } else {
            self.steps = [self.high.x - self.low.x; 2];
            self.min_step = self.min_step.min(MAX_MIN_STEP);
            self.point(0.5)
        }
    }

    /// Narrows a bracket with one eigenvalue.
    fn narrow(&mut self, probe: Probe) {
        let end = if probe.count <= self.low.count {
            &mut self.low
        } else {
            &mut self.high
        };
        let count = end.count;
        *end = probe;
        end.count = count;
        self.history = [probe, self.history[0], self.history[1]];
    }
}

/// Scratch space for finding eigenvalues.
#[derive(Default)]
pub(super) struct Bisection {
    /// Brackets with several eigenvalues, in this round and in the next.
    crowded: Vec<Bracket>,
    parts: Vec<Bracket>,
    /// Brackets with one.
    isolated: Vec<Bracket>,
    probes: Vec<Probe>,
}

impl Bisection {
    /// Gives the next search points near the wanted eigenvalues, in any order.
    pub(super) fn hint(&mut self, points: impl Iterator<Item = f64>) {
        self.probes.extend(points.map(Probe::at));
        self.probes.sort_unstable_by(|a, b| a.x.total_cmp(&b.x));
        self.probes.dedup_by_key(|probe| probe.x);
    }

    /// Fills `values` with the eigenvalues from index `first` on. All lie in `spectrum`.
    pub(super) fn solve(
        &mut self,
        rows: &[Row],
        spectrum: Range<f64>,
        first: usize,
        values: &mut [f64],
    ) {
        let batch = sturm::batch_size();
        self.probes.retain(|probe| spectrum.contains(&probe.x));
        self.reserve(values.len(), batch);
        let low = Probe::counted(spectrum.start, 0);
        let mut whole = Bracket::new(low, Probe::counted(spectrum.end, rows.len()));
        whole.probes = self.probes.len();
        self.crowded.push(whole);

        let wanted = first..first + values.len();
        let mut finish = |bracket: &Bracket| {
            let indices = overlap(bracket, &wanted);
            values[indices.start - first..indices.end - first].fill(bracket.value());
        };
        while !(self.crowded.is_empty() && self.isolated.is_empty()) {
            sturm::evaluate(rows, &mut self.probes);
            self.absorb_probes(&wanted);
            for brackets in [&mut self.crowded, &mut self.isolated] {
                brackets.retain(|bracket| {
                    let is_finished = bracket.is_finished();
                    if is_finished {
                        finish(bracket);
                    }
                    !is_finished
                });
            }
            self.place_probes(&wanted, batch);
        }
    }

    /// Makes room for the worst case, so that a later call of this size does not allocate.
    fn reserve(&mut self, wanted: usize, batch: usize) {
        for brackets in [&mut self.crowded, &mut self.parts, &mut self.isolated] {
            brackets.reserve(wanted);
        }
        let most = 2 * (wanted + batch);
        self.probes.reserve(most.saturating_sub(self.probes.len()));
    }

    /// One probe for each isolated eigenvalue, then evenly spaced ones in the other brackets.
    fn place_probes(&mut self, wanted: &Range<usize>, batch: usize) {
        self.probes.clear();
        let points = self.isolated.iter_mut().map(Bracket::next_point);
        self.probes.extend(points.map(Probe::at));
        if self.crowded.is_empty() {
            return;
        }
        let mut total = self.probes.len();
        for bracket in &mut self.crowded {
            // Halving gains the most bits for each probe while eigenvalues stay together.
            bracket.probes = match bracket.is_tight {
                true => 1,
                false => overlap(bracket, wanted).len(),
            };
            total += bracket.probes;
        }
        let spare = (total.next_multiple_of(batch) - total) / self.crowded.len();
        for bracket in &mut self.crowded {
            bracket.probes += spare;
            let spacing = 1.0 / (bracket.probes + 1) as f64;
            let points = (1..=bracket.probes).map(|i| bracket.point(i as f64 * spacing));
            self.probes.extend(points.map(Probe::at));
        }
    }

    /// Cuts each bracket at its probes, and keeps the parts that hold a wanted eigenvalue.
    fn absorb_probes(&mut self, wanted: &Range<usize>) {
        let mut probes = self.probes.iter().copied();
        for (bracket, probe) in self.isolated.iter_mut().zip(&mut probes) {
            bracket.narrow(probe);
        }
        for whole in self.crowded.drain(..) {
            let mut low = whole.low;
            for mut high in probes.by_ref().take(whole.probes).chain([whole.high]) {
                // Rounding can make counts fall as x rises.
                high.count = high.count.clamp(low.count, whole.high.count);
                if low.count.max(wanted.start) < high.count.min(wanted.end) {
                    let mut part = Bracket::new(low, high);
                    part.is_tight = part.size() == whole.size() && whole.probes > 0;
                    match part.size() {
                        1 => self.isolated.push(part),
                        _ => self.parts.push(part),
                    }
                }
                low = high;
            }
        }
        std::mem::swap(&mut self.crowded, &mut self.parts);
    }
}

fn overlap(bracket: &Bracket, wanted: &Range<usize>) -> Range<usize> {
    bracket.low.count.max(wanted.start)..bracket.high.count.min(wanted.end)
}
