//! Random mixed-integer models, and their optima by enumeration.

use eigencut_linalg::random::SplitMix;
use eigencut_sdp::conic::{self, Cone, Model, Sense, Solution};
use eigencut_sdp::{Settings, Status};

/// A constant, and then a coefficient for each variable.
pub(crate) type Function = Vec<f64>;

/// The least of a function, with some functions in each cone.
#[derive(Clone, Debug, Default)]
pub(crate) struct Mixed {
    pub(crate) objective: Function,
    pub(crate) cones: Vec<(Cone, Vec<Function>)>,
    /// The first variables are integers, within these bounds.
    pub(crate) ranges: Vec<[f64; 2]>,
}

struct Dice {
    random: SplitMix,
    /// A point that most constraints are made to allow, with a leading 1.
    planted: Vec<f64>,
    /// The lower bound of the first integer.
    least_first: f64,
    /// The kinds of constraints in use, of which the last two are hard on the tolerances.
    kinds: usize,
}

impl Dice {
    fn below(&mut self, count: usize) -> usize {
        (self.random.bits() % count as u64) as usize
    }

    fn whole(&mut self, limit: usize) -> f64 {
        self.below(2 * limit + 1) as f64 - limit as f64
    }

    /// A sparse or a dense function that has this value at the planted point.
    fn function(&mut self, value: f64) -> Function {
        let (count, spacing) = (self.planted.len(), 1 + self.below(3));
        let mut function = vec![0.0; count];
        for k in 1..count {
            function[k] = if self.below(spacing) == 0 {
                self.whole(4) / 2.0
            } else {
                0.0
            };
        }
        function[0] = value - eigencut_linalg::dot(&function, &self.planted);
        function
    }

    /// A constant, or a function as above.
    fn entry(&mut self, value: f64) -> Function {
        match self.below(3) {
            0 => term(self.planted.len(), value, 0, 0.0),
            _ => self.function(value),
        }
    }

    /// The value of a function that should leave the planted point room, and now and then does not.
    fn margin(&mut self) -> f64 {
        2.3 * self.random.unit() + if self.below(12) == 0 { -2.0 } else { 0.1 }
    }

    /// 2 (z - its least value) s >= w^2 for the first integer z, which has no interior where z is least.
    fn switch(&mut self) -> (Cone, Vec<Function>) {
        let (count, k) = (self.planted.len(), 1 + self.below(self.planted.len() - 1));
        let w = match self.below(2) {
            0 => term(count, -self.planted[k], k, 1.0),
            _ => self.function(0.0),
        };
        let sides = vec![term(count, -self.least_first, 1, 1.0), self.entry(1.5), w];
        (Cone::RotatedSecondOrder(3), sides)
    }

    /// A row that holds for sure unless the first integer is least.
    fn big_m(&mut self, margin: f64) -> (Cone, Vec<Function>) {
        let (mut row, big) = (self.function(margin), 10f64.powi(1 + self.below(4) as i32));
        (row[0], row[1]) = (row[0] - big * self.least_first, row[1] + big);
        (Cone::Nonnegative(1), vec![row])
    }

    fn cone(&mut self) -> (Cone, Vec<Function>) {
        let (size, margin) = (2 + self.below(4), self.margin());
        let mut values: Vec<f64> = (0..size).map(|_| self.whole(1)).collect();
        let norm = eigencut_linalg::norm2(&values);
        let cone = match self.below(self.kinds) {
            6 => return self.switch(),
            7 => return self.big_m(margin),
            0 => return (Cone::Zero(1), vec![self.function(0.0)]),
            1 => return (Cone::Nonnegative(1), vec![self.function(margin)]),
            2 => {
                values.insert(0, norm + margin);
                Cone::SecondOrder(size + 1)
            }
            3 => {
                values.splice(0..0, [1.0, 0.5 * norm * norm + margin]);
                Cone::RotatedSecondOrder(size + 2)
            }
            _ => {
                let is_arrow = self.below(4) == 0;
                let places = (0..size).flat_map(|i| (0..=i).map(move |j| (i, j)));
                let entry = |(i, j): (usize, usize)| match i == j {
                    true => self
                        .entry(values[i] * values[i] + margin + f64::from(is_arrow) * norm * norm),
                    false if is_arrow && j > 0 => vec![0.0; self.planted.len()],
                    false => self.entry(values[i] * values[j]),
                };
                return (Cone::Semidefinite(size), places.map(entry).collect());
            }
        };
        (
            cone,
            values.into_iter().map(|value| self.entry(value)).collect(),
        )
    }
}

/// constant + slope * variable `k`, which counts from 1.
pub(crate) fn term(count: usize, constant: f64, k: usize, slope: f64) -> Function {
    let mut function = vec![0.0; count];
    function[k] = slope;
    function[0] += constant;
    function
}

impl Mixed {
    /// Up to 4 integers with up to 4 values each, up to 3 boxed continuous variables, and a few cones of any kind.
    pub(crate) fn random(seed: u64) -> Self {
        let mut dice = Dice {
            random: SplitMix::new(seed),
            planted: vec![1.0],
            least_first: 0.0,
            kinds: if seed.is_multiple_of(2) { 8 } else { 6 },
        };
        let mut mixed = Mixed::default();
        for _ in 0..1 + dice.below(4) {
            let (lower, width) = (dice.whole(1), 1 + dice.below(3));
            let value = lower + dice.below(width + 1) as f64;
            dice.planted.push(value);
            mixed.ranges.push([lower, lower + width as f64]);
        }
        let continuous: Vec<f64> = (0..dice.below(4)).map(|_| dice.whole(4) / 2.0).collect();
        dice.planted.extend(continuous);
        dice.least_first = mixed.ranges[0][0];
        let count = dice.planted.len();
        for k in 1..count {
            let [lower, upper] = mixed.ranges.get(k - 1).copied().unwrap_or([-5.0, 5.0]);
            let sides = vec![term(count, -lower, k, 1.0), term(count, upper, k, -1.0)];
            mixed.cones.push((Cone::Nonnegative(2), sides));
        }
        (0..1 + dice.below(4)).for_each(|_| mixed.cones.push(dice.cone()));
        mixed.objective = (0..count).map(|_| dice.whole(9)).collect();
        mixed
    }

    /// The same model with its continuous variables and its cones in other units, of up to 10^`decades`.
    pub(crate) fn in_other_units(&self, seed: u64, decades: f64) -> Self {
        let mut random = SplitMix::new(seed);
        let mut unit = || 10f64.powf(decades * random.signed());
        let units =
            (0..self.objective.len()).map(|k| if k > self.ranges.len() { unit() } else { 1.0 });
        let (units, mut other): (Vec<f64>, _) = (units.collect(), self.clone());
        let convert = |function: &mut Function, scale: f64| {
            (function.iter_mut().zip(&units)).for_each(|(a, unit)| *a *= unit * scale);
        };
        for (_, functions) in &mut other.cones {
            let scale = unit();
            functions
                .iter_mut()
                .for_each(|function| convert(function, scale));
        }
        convert(&mut other.objective, 1.0);
        other
    }

    /// The model, which in the other sense is that of the negated objective.
    pub(crate) fn model(&self, sense: Sense) -> Model {
        let sign = if sense == Sense::Minimize { 1.0 } else { -1.0 };
        let mut builder = Model::builder();
        builder.sense(sense).constant(sign * self.objective[0]);
        builder.add_variables(self.objective[1..].iter().map(|c| sign * c));
        builder.integers(0..self.ranges.len());
        for (cone, functions) in &self.cones {
            for (row, function) in builder.add_cone(*cone).zip(functions) {
                let entries = function[1..].iter().enumerate().map(|(j, a)| (row, j, -a));
                builder
                    .rhs_entries([(row, function[0])])
                    .matrix_entries(entries);
            }
        }
        builder.build().unwrap()
    }

    /// The model with its first integer fixed.
    fn with_first(&self, value: f64) -> Self {
        let mut rest = self.clone();
        let functions = rest.cones.iter_mut().flat_map(|cone| &mut cone.1);
        for function in functions.chain([&mut rest.objective]) {
            let slope = function.remove(1);
            function[0] += slope * value;
        }
        rest.ranges.remove(0);
        rest
    }

    /// The optimum, from a continuous solve for each assignment; infinite if there is no point, and
    /// missing if one of those solves is in doubt.
    pub(crate) fn enumerate(&self) -> Option<f64> {
        if let Some(&[lower, upper]) = self.ranges.first() {
            let mut values = (lower as i32..=upper as i32).map(f64::from);
            return values.try_fold(f64::INFINITY, |best, value| {
                Some(best.min(self.with_first(value).enumerate()?))
            });
        }
        let solution = conic::solve(&self.model(Sense::Minimize), &Settings::default()).unwrap();
        match solution.status {
            Status::Optimal => solution.measures.primal_objective,
            Status::PrimalInfeasible => Some(f64::INFINITY),
            _ => None,
        }
    }

    /// Asserts that the integers of `x` are whole, and that it is feasible.
    pub(crate) fn assert_feasible(&self, x: &[f64]) {
        assert!(
            x[..self.ranges.len()]
                .iter()
                .all(|value| value.fract() == 0.0),
            "{x:?}"
        );
        for (cone, functions) in &self.cones {
            let value = |function: &Function| function[0] + eigencut_linalg::dot(&function[1..], x);
            let s: Vec<f64> = functions.iter().map(value).collect();
            let norm = eigencut_linalg::norm2;
            let slack = 1e-5
                * functions
                    .iter()
                    .fold(1.0, |most: f64, function| most.max(function[0].abs()));
            let holds = match *cone {
                Cone::Zero(_) => norm(&s) <= slack,
                Cone::SecondOrder(_) => norm(&s[1..]) <= s[0] + slack,
                Cone::RotatedSecondOrder(_) => {
                    norm(&s[2..]).powi(2) <= 2.0 * (s[0] + slack) * (s[1] + slack)
                }
                Cone::Semidefinite(order) => {
                    crate::conic_support::is_semidefinite(order, &s, slack)
                }
                _ => s.iter().all(|&s| s >= -slack),
            };
            assert!(holds, "{cone:?} at {s:?}");
        }
    }
}

/// Asserts that a solve has found this optimum, or that there is none, and that no bound passes it.
#[track_caller]
pub(crate) fn assert_solved(solution: &Solution, sense: Sense, optimum: f64, label: &str) {
    if optimum == f64::INFINITY {
        return assert_eq!(solution.status, Status::PrimalInfeasible, "{label}");
    }
    assert_eq!(
        solution.status,
        Status::Optimal,
        "{label}: {:?}",
        solution.reason
    );
    let sign = if sense == Sense::Minimize { 1.0 } else { -1.0 };
    let values = [solution.measures.primal_objective, solution.best_bound];
    let [value, bound] = values.map(|value| sign * value.unwrap());
    let allowed = 2e-6 * (1.0 + optimum.abs());
    assert!(
        (value - optimum).abs() <= allowed,
        "{label}: {value} for {optimum}"
    );
    assert!(
        (value - allowed..=value).contains(&bound),
        "{label}: {bound} for {optimum}"
    );
}
