//! `param.csdp`: lines of `key=value`, in any order and any case.

use std::fs::File;
use std::io::{self, Read};

const FILE: &str = "param.csdp";
/// A longer file is not a list of sixteen parameters.
const MAX_BYTES: u64 = 1 << 20;
/// The library takes tolerances strictly between 0 and 1, and none below rounding can be met.
const MIN_TOLERANCE: f64 = 1e-16;
const MAX_TOLERANCE: f64 = 0.5;
/// These steer the inside of CSDP's own iteration, and mean nothing to another.
const WITHOUT_EFFECT: [&str; 9] = [
    "pinftol",
    "dinftol",
    "minstepfrac",
    "maxstepfrac",
    "minstepp",
    "minstepd",
    "tweakgap",
    "affine",
    "fastmode",
];

pub(super) struct Parameters {
    /// `axtol`, `atytol` and `objtol`.
    pub(super) tolerances: [f64; 3],
    pub(super) max_iterations: usize,
    /// Whether the gap is tr(XZ), and not the difference of the objectives.
    pub(super) uses_xz_gap: bool,
    /// Whether a solve that stalls is tried again with a perturbed C.
    pub(super) may_perturb: bool,
    pub(super) prints: bool,
    /// What could not be understood, for standard output. None of it is fatal.
    pub(super) complaints: Vec<String>,
}

impl Parameters {
    /// CSDP's defaults, changed by the file in the working directory if there is one.
    pub(super) fn load() -> Self {
        match File::open(FILE) {
            Ok(file) => Self::read(file),
            Err(_) => Self::read(io::empty()),
        }
    }

    fn read(source: impl Read) -> Self {
        let mut parameters = Parameters {
            tolerances: [1e-8; 3],
            max_iterations: 100,
            uses_xz_gap: true,
            may_perturb: true,
            prints: true,
            complaints: Vec::new(),
        };
        match eigencut_text::read_at_most(source, MAX_BYTES) {
            Ok(text) => text
                .lines()
                .for_each(|line| parameters.apply(line.trim_start())),
            Err(error) => parameters.complaints.push(format!("{FILE}: {error}")),
        }
        parameters
    }

    /// The strictest of the tolerances, within the range that the library takes.
    pub(super) fn tolerance(&self) -> f64 {
        self.tolerances
            .into_iter()
            .fold(MAX_TOLERANCE, f64::min)
            .max(MIN_TOLERANCE)
    }

    fn apply(&mut self, line: &str) {
        if !line.starts_with(char::is_alphanumeric) {
            return;
        }
        let Some((name, value)) = line.split_once('=') else {
            return self
                .complaints
                .push(format!("{FILE} line missing =.  Skipping to next line."));
        };
        let name = crate::terminal::printable(name.trim());
        let set: fn(&mut Self, f64) = match name.to_ascii_lowercase().as_str() {
            "axtol" => |all, value| all.tolerances[0] = value,
            "atytol" => |all, value| all.tolerances[1] = value,
            "objtol" => |all, value| all.tolerances[2] = value,
            "maxiter" => |all, value| all.max_iterations = value as usize,
            "usexzgap" => |all, value| all.uses_xz_gap = value.trunc() != 0.0,
            "perturbobj" => |all, value| all.may_perturb = value > 0.0,
            "printlevel" => |all, value| all.prints = value >= 1.0,
            other if WITHOUT_EFFECT.contains(&other) => return,
            _ => {
                return self
                    .complaints
                    .push(format!("{FILE}: unrecognized parameter, {name}"));
            }
        };
        let word = value.trim_start().split([' ', '\t', ';', '#']).next();
        match eigencut_text::parse_number(word.unwrap_or("")) {
            Ok(value) => set(self, value),
            Err(error) => self
                .complaints
                .push(format!("{FILE}: {name} keeps its default: {error}")),
        }
    }
}

#[cfg(test)]
mod tests {
    use eigencut_linalg::random::SplitMix;
    use eigencut_text::Format;

    use super::*;

    #[test]
    fn a_damaged_file_leaves_usable_parameters() {
        const TRIALS: usize = 3000;
        const WORDS: [&str; 10] = [
            "=", "\n", "-", "0", "e308", "nan", ",", "\u{e9}", "\0", "\x1b",
        ];
        let mut dice = SplitMix::new(0);
        let mut below = |count: usize| (dice.bits() % count as u64) as usize;
        let mut understood = 0;
        for _ in 0..TRIALS {
            let mut bytes = b"axtol=1e-7\nobjtol = 1.0e-6\nmaxiter=50\nprintlevel=1\n".to_vec();
            for _ in 0..=below(3) {
                let start = below(bytes.len());
                let end = bytes.len().min(start + below(4));
                bytes.splice(start..end, WORDS[below(WORDS.len())].bytes());
            }
            let parameters = Parameters::read(&bytes[..]);
            assert!((MIN_TOLERANCE..=MAX_TOLERANCE).contains(&parameters.tolerance()));
            assert!(!parameters.complaints.concat().contains(char::is_control));
            assert_eq!(Format::sniff(&bytes), None);
            understood += usize::from(parameters.complaints.is_empty());
        }
        assert!((1..TRIALS).contains(&understood), "{understood}");
    }
}
