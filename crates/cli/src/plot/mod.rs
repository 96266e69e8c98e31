//! `--plot`: an SVG picture of the objectives and the gap, and for two constraints of the region.

mod chart;
mod convergence;
mod region;

use chart::{Place, escape};
use eigencut_sdp::{Event, HalfSpace, Problem, Progress, Solution};

use crate::problem::Notation;
use crate::report::{Answer, counted};

/// More points than this are finer than the pixels.
const MAX_SAMPLES: usize = 1000;
/// Later iterates and cuts crowd within a pixel of the optimum.
const MAX_SHAPES: usize = 200;

// The page, in pixels. The gaps between the panels hold their labels and legends.
const WIDTH: f64 = 940.0;
const HEIGHT: f64 = 540.0;
const REGION: Place = Place {
    left: 70.0,
    top: 75.0,
    width: 415.0,
    height: 415.0,
};
/// The left edge of the two panels of curves.
const CURVES_ALONE: f64 = 80.0;
const CURVES_BESIDE_REGION: f64 = 565.0;
const CURVES_RIGHT: f64 = 910.0;
const CURVES_HEIGHT: f64 = 170.0;
const STYLE: &str = "text{font:12px sans-serif;fill:#333}.title{font-size:15px;font-weight:bold}\
.middle{text-anchor:middle}.end{text-anchor:end}polyline{fill:none;stroke-linejoin:round}";

/// What the picture needs of a solve, in bounded memory.
pub(crate) struct History {
    /// Every `stride`-th iteration, and the latest.
    samples: Vec<Progress>,
    stride: usize,
    /// The first iterates of a problem with two constraints, each with its iteration.
    iterates: Vec<(usize, [f64; 2])>,
    cuts: Vec<HalfSpace>,
}

impl History {
    pub(crate) fn new() -> Self {
        History {
            samples: Vec::new(),
            stride: 1,
            iterates: Vec::new(),
            cuts: Vec::new(),
        }
    }

    pub(crate) fn observe(&mut self, event: &Event<'_>) {
        let Event::Iteration(progress) = event else {
            return;
        };
        let mut sample = Progress::clone(progress);
        let (y, cuts) = (sample.y.take(), std::mem::take(&mut sample.new_cuts));
        if let Some(&[first, second]) = y.as_deref()
            && self.iterates.len() < MAX_SHAPES
        {
            self.iterates.push((sample.iteration, [first, second]));
        }
        let room = MAX_SHAPES - self.cuts.len();
        self.cuts.extend(
            cuts.into_iter()
                .filter(|cut| cut.normal.len() == 2)
                .take(room),
        );

        let is_on_stride =
            |sample: &Progress, stride| (sample.iteration - 1).is_multiple_of(stride);
        if self.samples.len() == MAX_SAMPLES {
            self.stride *= 2;
            self.samples
                .retain(|sample| is_on_stride(sample, self.stride));
        }
        self.samples
            .pop_if(|latest| !is_on_stride(latest, self.stride));
        self.samples.push(sample);
    }

    /// The picture, under the name that the user gave the problem. Only an `sdpa` problem has a region.
    pub(crate) fn draw(
        &self,
        name: &str,
        answer: &Answer<'_>,
        notation: &Notation,
        sdpa: Option<(&Problem, &Solution)>,
    ) -> String {
        let iterations = match answer.search.filter(|_| notation.is_search) {
            Some(search) => counted(search.nodes, "node"),
            None => counted(answer.iterations, "iteration"),
        };
        let title = escape(&format!(
            "{name}: {}, {} after {iterations}",
            answer.method, answer.status
        ));
        let (region, left) = match sdpa {
            Some((problem, solution)) if problem.constraint_count() == 2 => (
                region::draw(REGION, self, problem, solution),
                CURVES_BESIDE_REGION,
            ),
            _ => (String::new(), CURVES_ALONE),
        };
        let place = |top| Place {
            left,
            top,
            width: CURVES_RIGHT - left,
            height: CURVES_HEIGHT,
        };
        format!(
            "<svg xmlns='http://www.w3.org/2000/svg' width='{WIDTH}' height='{HEIGHT}' viewBox='0 0 {WIDTH} {HEIGHT}'>\n\
             <title>{title}</title>\n<style>{STYLE}</style>\n\
             <rect width='100%' height='100%' fill='white'/>\n\
             <text x='20' y='28' class='title'>{title}</text>\n{region}{}{}</svg>\n",
            convergence::objectives(place(REGION.top), &self.samples, notation),
            convergence::errors(
                place(REGION.top + REGION.height - CURVES_HEIGHT),
                &self.samples,
                notation
            ),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_solve_keeps_few_samples_with_its_first_and_last() {
        let mut history = History::new();
        let mut progress = Progress::default();
        for iteration in 1..=12_346 {
            progress.iteration = iteration;
            history.observe(&Event::Iteration(&progress));
        }
        let kept: Vec<_> = history
            .samples
            .iter()
            .map(|sample| sample.iteration)
            .collect();
        assert!((MAX_SAMPLES / 2..=MAX_SAMPLES).contains(&kept.len()));
        assert!(matches!(kept[..], [1, 17, .., 12_337, 12_346]), "{kept:?}");
    }
}
