//! One panel: a frame with axes and a legend, and shapes in the data's coordinates.
//!
//! Cuts and early iterates reach far outside the frame, and must keep their slopes inside it. So
//! shapes are clipped by the viewer. The `plotters` crate moves their ends onto the frame instead.

use std::ops::Range;

/// Colours that stay apart for colour-blind readers (Okabe and Ito).
pub(super) const BLUE: &str = "#0072b2";
pub(super) const RED: &str = "#d55e00";
pub(super) const GREEN: &str = "#009e73";
pub(super) const BLACK: &str = "#222222";

/// The widths of lines and the radii of dots, in pixels.
pub(super) const THIN: f64 = 0.7;
pub(super) const THICK: f64 = 1.6;
pub(super) const DOT: f64 = 2.5;
pub(super) const LARGE_DOT: f64 = 4.5;

/// Viewers overflow on huge coordinates, so a point far outside the frame is pulled in to here.
const FARTHEST_PIXEL: f64 = 1e5;
/// An axis has at most this many steps between its ticks.
const MAX_STEPS: f64 = 7.0;
/// About the mean width of a letter, in pixels.
const LETTER_WIDTH: f64 = 6.6;

/// A rectangle of the picture, in pixels.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub(super) left: f64,
    pub(super) top: f64,
    pub(super) width: f64,
    pub(super) height: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scale {
    Real,
    Count,
    /// The coordinate is the decimal logarithm of the value.
    Decades,
}

#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) scale: Scale,
    pub(super) name: &'static str,
}

impl Axis {
    fn share(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }

    /// Multiples of 1, 2 or 5 times a power of ten, with their labels.
    fn ticks(self) -> impl Iterator<Item = (f64, String)> {
        let least = (self.high - self.low) / MAX_STEPS;
        let least = if self.scale == Scale::Real {
            least
        } else {
            least.max(1.0)
        };
        let power = 10f64.powf(least.log10().floor());
        let steps = [1.0, 2.0, 5.0].map(|factor| factor * power);
        let step = steps
            .into_iter()
            .find(|&step| step >= least)
            .unwrap_or(10.0 * power);
        let first = (self.low / step).ceil();
        // Adding 0 turns -0 into 0.
        let values = (0..=MAX_STEPS as u8).map(move |k| (first + f64::from(k)) * step + 0.0);
        values
            .filter(move |&value| value <= self.high)
            .map(move |value| (value, self.label(value, step)))
    }

    fn label(&self, value: f64, step: f64) -> String {
        /// Keeps a power of ten that was rounded down in its own decade.
        const ROUNDING: f64 = 1e-9;
        /// Sizes whose labels are shorter without an exponent.
        const PLAIN: Range<f64> = 1e-3..1e6;
        let decade = |value: f64| (value.log10() + ROUNDING).floor();
        let largest = self.low.abs().max(self.high.abs());
        match self.scale {
            Scale::Decades => format!("1e{value}"),
            _ if PLAIN.contains(&largest) => format!("{value:.*}", -decade(step) as usize),
            _ => format!("{value:.*e}", (decade(largest) - decade(step)) as usize),
        }
    }
}

pub(super) struct Chart {
    place: Place,
    axes: [Axis; 2],
    shapes: String,
    legend: Vec<(String, &'static str)>,
}

impl Chart {
    pub(super) fn new(place: Place, axes: [Axis; 2]) -> Self {
        Chart {
            place,
            axes,
            shapes: String::new(),
            legend: Vec::new(),
        }
    }

    /// A point's offsets from the frame's upper left corner.
    pub(super) fn pixel(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let x = self.axes[0].share(x) * self.place.width;
        let y = (1.0 - self.axes[1].share(y)) * self.place.height;
        [x, y].map(|offset| offset.clamp(-FARTHEST_PIXEL, FARTHEST_PIXEL))
    }

    fn pixels(&self, points: &[[f64; 2]]) -> impl Iterator<Item = [f64; 2]> {
        let pixels = points.iter().map(|&point| self.pixel(point));
        pixels.filter(|[x, y]| !(x + y).is_nan())
    }

    fn add_path(&mut self, element: &str, points: &[[f64; 2]], style: &str) {
        let pairs: Vec<_> = self
            .pixels(points)
            .map(|[x, y]| format!("{x:.1},{y:.1}"))
            .collect();
        self.shapes += &format!("<{element} points='{}' {style}/>\n", pairs.join(" "));
    }

    pub(super) fn line(&mut self, points: &[[f64; 2]], color: &str, width: f64) {
        self.add_path(
            "polyline",
            points,
            &format!("stroke='{color}' stroke-width='{width}'"),
        );
    }

    pub(super) fn area(&mut self, points: &[[f64; 2]], color: &str) {
        let style =
            format!("fill='{color}' fill-opacity='0.2' stroke='{color}' stroke-width='1.5'");
        self.add_path("polygon", points, &style);
    }

    pub(super) fn dots(&mut self, points: &[[f64; 2]], color: &str, radius: f64) {
        let dot = |[x, y]: [f64; 2]| {
            format!("<circle cx='{x:.1}' cy='{y:.1}' r='{radius}' fill='{color}'/>\n")
        };
        let dots: String = self.pixels(points).map(dot).collect();
        self.shapes += &dots;
    }

    /// Writes beside a point, below it and to its left.
    pub(super) fn tag(&mut self, point: [f64; 2], words: &str) {
        let [x, y] = self.pixel(point);
        self.shapes += &text([x - 5.0, y + 15.0], "end", words);
    }

    /// Adds an entry to the legend above the frame.
    pub(super) fn explain(&mut self, words: &str, color: &'static str) {
        self.legend.push((words.to_owned(), color));
    }

    pub(super) fn finish(self) -> String {
        let Place {
            left,
            top,
            width,
            height,
        } = self.place;
        let [across, up] = self.axes;
        let rule = |path: String| format!("<path d='{path}' stroke='#e4e4e4'/>\n");
        let mut svg = format!("<g transform='translate({left} {top})'>\n");
        for (value, label) in across.ticks() {
            let x = across.share(value) * width;
            svg += &(rule(format!("M{x:.1} 0v{height}"))
                + &text([x, height + 16.0], "middle", &label));
        }
        for (value, label) in up.ticks() {
            let y = (1.0 - up.share(value)) * height;
            svg += &(rule(format!("M0 {y:.1}h{width}")) + &text([-6.0, y + 4.0], "end", &label));
        }
        svg += &text([width / 2.0, height + 34.0], "middle", across.name);
        svg += &text([-12.0, -11.0], "end", up.name);
        let mut x = 0.0;
        for (words, color) in &self.legend {
            svg += &format!("<rect x='{x:.1}' y='-20' width='10' height='10' fill='{color}'/>\n");
            svg += &text([x + 14.0, -11.0], "", words);
            x += 26.0 + LETTER_WIDTH * words.len() as f64;
        }
        // An inner <svg> clips what it holds.
        let size = format!("width='{width}' height='{height}'");
        svg + &format!(
            "<svg {size}>\n{}</svg>\n<rect {size} fill='none' stroke='#888'/>\n</g>\n",
            self.shapes
        )
    }
}

fn text([x, y]: [f64; 2], class: &str, words: &str) -> String {
    format!(
        "<text x='{x:.1}' y='{y:.1}' class='{class}'>{}</text>\n",
        escape(words)
    )
}

/// Text that is safe in XML, which has no way to write most control characters.
pub(super) fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            ..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(character),
        }
    }
    escaped
}
