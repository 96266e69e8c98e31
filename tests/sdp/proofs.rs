//! Every bound and every verified certificate of every method holds in rational arithmetic.

use eigencut_linalg::random::SplitMix;
use eigencut_sdp::{Block, Method, Problem, Settings, Solution, Status, solve};
use num_traits::Signed;

use crate::exact::{Exact, rational};

type Square = Vec<Vec<f64>>;

/// A problem of one block with small integer data, and what is known of it by construction.
#[derive(Clone, Debug)]
struct Case {
    c: Square,
    a: Vec<Square>,
    b: Vec<f64>,
    /// The supremum of tr(CX) and the infimum of b'y. They are infinite for an empty or unbounded side.
    optima: [f64; 2],
}

fn integer(random: &mut SplitMix, limit: u64) -> f64 {
    (random.bits() % (2 * limit + 1)) as f64 - limit as f64
}

fn square(order: usize, entries: &[(usize, usize, f64)]) -> Square {
    let mut matrix = vec![vec![0.0; order]; order];
    for &(i, j, value) in entries {
        (matrix[i][j], matrix[j][i]) = (value, value);
    }
    matrix
}

fn diagonal(values: &[f64]) -> Square {
    let entries: Vec<_> = values.iter().enumerate().map(|(i, &v)| (i, i, v)).collect();
    square(values.len(), &entries)
}

fn symmetric(order: usize, random: &mut SplitMix) -> Square {
    let places = (0..order).flat_map(|i| (0..=i).map(move |j| (i, j)));
    let entries: Vec<_> = places.map(|(i, j)| (i, j, integer(random, 4))).collect();
    square(order, &entries)
}

impl Case {
    /// The problem with these constraints whose solution has the diagonals `x` and `z`.
    fn around(a: Vec<Square>, x: [f64; 4], z: [f64; 4], random: &mut SplitMix) -> Self {
        let b: Vec<f64> = a
            .iter()
            .map(|a| (0..4).map(|i| a[i][i] * x[i]).sum())
            .collect();
        let y: Vec<f64> = b.iter().map(|_| integer(random, 2)).collect();
        let mut c = diagonal(&z.map(|z| -z));
        for (a, y) in a.iter().zip(&y) {
            c.iter_mut()
                .flatten()
                .zip(a.iter().flatten())
                .for_each(|(c, a)| *c += y * a);
        }
        let optimum = b.iter().zip(&y).map(|(b, y)| b * y).sum();
        Case {
            c,
            a,
            b,
            optima: [optimum; 2],
        }
    }

    /// Both sides have an interior, unless the `extra` constraints take it away.
    fn planted(extra: &[Square], random: &mut SplitMix) -> Self {
        let mut a = vec![
            diagonal(&[1.0; 4]),
            symmetric(4, random),
            symmetric(4, random),
        ];
        a.extend_from_slice(extra);
        Case::around(a, [3.0, 1.0, 0.0, 0.0], [0.0, 0.0, 2.0, 5.0], random)
    }

    fn with_row(mut self, weights: [f64; 2], extra: &Square, excess: f64) -> Self {
        let entry = |i: usize, j: usize| {
            weights[0] * self.a[0][i][j] + weights[1] * self.a[1][i][j] + extra[i][j]
        };
        let row = (0..4)
            .map(|i| (0..4).map(|j| entry(i, j)).collect())
            .collect();
        self.b
            .push(weights[0] * self.b[0] + weights[1] * self.b[1] + excess);
        self.a.push(row);
        if excess != 0.0 {
            self.optima = [f64::NEG_INFINITY; 2];
        }
        self
    }

    /// Adds rows of every matrix to others, with their columns, which changes no optimum.
    fn disguised(mut self, random: &mut SplitMix) -> Self {
        let order = self.c.len();
        for from in 0..order {
            let (to, weight) = ((from + 1) % order, integer(random, 1));
            for matrix in self.a.iter_mut().chain([&mut self.c]) {
                (0..order).for_each(|k| matrix[to][k] += weight * matrix[from][k]);
                (0..order).for_each(|k| matrix[k][to] += weight * matrix[k][from]);
            }
        }
        self
    }

    /// In other units for C, for b, for the first constraint and for the first row of X.
    fn rescaled(mut self, [of_c, of_b, of_constraint, of_row]: [f64; 4]) -> Self {
        self.c.iter_mut().flatten().for_each(|c| *c *= of_c);
        self.b.iter_mut().for_each(|b| *b *= of_b);
        self.a[0]
            .iter_mut()
            .flatten()
            .chain([&mut self.b[0]])
            .for_each(|a| *a *= of_constraint);
        for matrix in self.a.iter_mut().chain([&mut self.c]) {
            for k in 0..matrix.len() {
                matrix[0][k] *= of_row;
                matrix[k][0] *= of_row;
            }
        }
        self.optima = self.optima.map(|optimum| optimum * of_c * of_b);
        self
    }

    fn problem(&self) -> Problem {
        let (order, mut builder) = (self.c.len(), Problem::builder());
        let places = || (0..order).flat_map(|i| (0..=i).map(move |j| (i, j)));
        builder.add_block(Block::Dense(order));
        builder.add_constraints(self.b.iter().copied());
        builder.objective_entries(places().map(|(i, j)| (0, i, j, self.c[i][j])));
        for (k, a) in self.a.iter().enumerate() {
            builder.constraint_entries(places().map(|(i, j)| (k, 0, i, j, a[i][j])));
        }
        builder.build().unwrap()
    }

    /// Solves, and asserts that nothing is claimed against what is known.
    fn solve(&self, settings: &Settings) -> Solution {
        let solution = solve(&self.problem(), settings).unwrap();
        let [primal, dual] = self.optima;
        let holds = match solution.status {
            Status::PrimalInfeasible => primal == f64::NEG_INFINITY,
            Status::DualInfeasible => dual == f64::INFINITY,
            Status::Optimal => {
                let error = solution.measures.dual_objective.unwrap() - dual;
                primal == dual
                    && dual.is_finite()
                    && error.abs() <= 10.0 * settings.get_tolerance() * (1.0 + dual.abs())
            }
            _ => !solution.verified,
        };
        let encloses = solution.lower_bound.is_none_or(|lower| lower <= primal)
            && solution.upper_bound.is_none_or(|upper| upper >= dual);
        assert!(
            holds && encloses,
            "{self:?} with {settings:?}: {solution:?}"
        );
        assert_eq!(solution.verified, solution.reason.is_none());
        solution
    }
}

fn every_method(iterations: usize) -> impl Iterator<Item = Settings> {
    let settings = move |&method| {
        Settings::default()
            .method(method)
            .threads(1)
            .max_iterations(iterations)
    };
    Method::ALL.iter().map(settings)
}

/// Rechecks each bound from its point, and returns how many there are.
fn recheck_bounds(exact: &Exact, solution: &Solution) -> usize {
    if let Some(upper) = solution.upper_bound {
        let value = exact.dual_value(solution.upper_bound_point().unwrap(), -1.0);
        assert!(
            value.is_some_and(|value| value <= rational(upper)),
            "{solution:?}"
        );
    }
    if let Some(lower) = solution.lower_bound {
        let value = exact.primal_value(solution.lower_bound_point().unwrap(), 1.0);
        assert!(
            value.is_some_and(|value| value >= rational(lower)),
            "{solution:?}"
        );
    }
    solution
        .lower_bound
        .iter()
        .chain(&solution.upper_bound)
        .count()
}

#[test]
fn each_bound_has_an_exactly_feasible_point_even_for_data_that_are_not_round() {
    let (mut random, mut bounds) = (SplitMix::new(1), 0);
    for iterations in [4, 15, 1000] {
        let case = Case::planted(&[], &mut random).disguised(&mut random);
        let problem = case.rescaled([0.1, 1.0 / 3.0, 7e5, 0.003]).problem();
        let exact = Exact::of(&problem);
        for settings in every_method(iterations) {
            bounds += recheck_bounds(&exact, &solve(&problem, &settings).unwrap());
        }
    }
    assert!(bounds >= 4 * Method::ALL.len(), "{bounds}");
}

#[test]
fn a_well_posed_problem_is_verified_by_every_method() {
    let mut random = SplitMix::new(2);
    for _ in 0..3 {
        let case = Case::planted(&[], &mut random);
        for settings in every_method(5000) {
            let solution = case.solve(&settings.clone().tolerance(1e-5));
            assert!(
                solution.status == Status::Optimal && solution.verified,
                "{settings:?}: {solution:?}"
            );
        }
    }
}

#[test]
fn the_answer_does_not_depend_on_the_units() {
    let mut random = SplitMix::new(3);
    for unit in [2f64.powi(-30), 2f64.powi(-16)] {
        for changed in 0..4 {
            let mut units = [1.0; 4];
            // A row's unit is squared in X, whose eigenvalues must stay measurable.
            units[changed] = if changed == 3 {
                unit.max(2f64.powi(-12))
            } else {
                unit
            };
            let case = Case::planted(&[], &mut random)
                .disguised(&mut random)
                .rescaled(units);
            let solution = case.solve(&Settings::default());
            assert!(
                solution.status == Status::Optimal && solution.verified,
                "{units:?}: {solution:?}"
            );
            let width = solution.upper_bound.unwrap() - solution.lower_bound.unwrap();
            assert!(width <= 0.1 * units[0] * units[1], "{units:?}: {width}");
        }
    }
}

#[test]
fn a_verified_certificate_holds_exactly() {
    let (mut random, mut verified) = (SplitMix::new(4), 0);
    for unit in [1.0, 2f64.powi(-35), 0.7] {
        let no_x = Case::planted(&[], &mut random).with_row(
            [-1.0, 2.0],
            &diagonal(&[1.0, 2.0, 1.0, 3.0]),
            -1.0,
        );
        // X = I changes no equation, and raises the objective.
        let mut no_y = Case::planted(&[], &mut random);
        no_y.a = vec![
            diagonal(&[1.0, -1.0, 2.0, -2.0]),
            square(4, &[(0, 2, 1.0), (1, 3, 3.0)]),
        ];
        (no_y.b, no_y.c, no_y.optima) = (
            vec![1.0, 0.0],
            square(4, &[(0, 0, 1.0), (0, 1, 2.0)]),
            [f64::INFINITY; 2],
        );
        for case in
            [no_x, no_y].map(|case| case.disguised(&mut random).rescaled([unit, unit, 1.0, 1.0]))
        {
            let exact = Exact::of(&case.problem());
            for settings in every_method(300) {
                let solution = case.solve(&settings);
                let gain = match (solution.verified, solution.point.y()) {
                    (false, _) => continue,
                    (true, Some(y)) => exact.dual_value(y, 0.0).map(|value| -value),
                    (true, None) => exact.primal_value(solution.point.x().unwrap(), 0.0),
                };
                assert!(gain.is_some_and(|gain| gain.is_positive()), "{solution:?}");
                verified += 1;
            }
        }
    }
    assert!(verified >= 5 * Method::ALL.len(), "{verified}");
}

/// Problems on which a point with tiny errors can be far from the optimum.
fn ill_posed(random: &mut SplitMix) -> Vec<Case> {
    let of = |order, c: &[_], a: &[&[_]], b: &[f64], optima| Case {
        c: square(order, c),
        a: a.iter().map(|a| square(order, a)).collect(),
        b: b.to_vec(),
        optima,
    };
    let infinity = f64::INFINITY;
    vec![
        Case::planted(&[diagonal(&[0.0, 0.0, 1.0, 4.0])], random),
        // X_00 = 0 makes X_02 zero, then X_11, then X_12: an error e moves the optimum by e^(1/4).
        of(
            3,
            &[(1, 2, 1.0), (2, 2, 2.0)],
            &[&[(0, 0, 1.0)], &[(1, 1, 1.0), (0, 2, 1.0)], &[(2, 2, 1.0)]],
            &[0.0, 0.0, 1.0],
            [2.0; 2],
        ),
        // A duality gap of 6.
        of(
            3,
            &[(2, 2, -3.0)],
            &[&[(0, 0, 1.0)], &[(0, 1, 1.0), (2, 2, 1.0)]],
            &[0.0, 2.0],
            [-6.0, 0.0],
        ),
        // Weakly infeasible on either side.
        of(
            2,
            &[],
            &[&[(0, 0, 1.0)], &[(0, 1, 1.0)]],
            &[0.0, 3.0],
            [-infinity, 0.0],
        ),
        of(2, &[(0, 1, 2.0)], &[&[(1, 1, 1.0)]], &[1.0], [infinity; 2]),
        // The least y_1 with y_1 >= y_0^2 and y_0 >= 2^16.
        of(
            3,
            &[(0, 0, -1.0), (2, 2, 65536.0)],
            &[&[(0, 1, 1.0), (2, 2, 1.0)], &[(1, 1, 1.0)]],
            &[0.0, 1.0],
            [2f64.powi(32); 2],
        ),
    ]
}

#[test]
fn no_method_claims_too_much_of_an_ill_posed_problem() {
    let mut random = SplitMix::new(5);
    for plain in ill_posed(&mut random) {
        for case in [
            plain.clone().disguised(&mut random),
            plain.clone().disguised(&mut random),
            plain,
        ] {
            for settings in every_method(150) {
                case.solve(&settings);
            }
            case.solve(&Settings::default().presolve(false));
            let beyond = case.optima[0].clamp(-1e3, 1e12) + 1e-3;
            let problem = case.problem();
            let solution = solve(&problem, &Settings::default().stop_above(beyond)).unwrap();
            assert!(solution.status != Status::ProvenAbove || case.optima[0] > beyond);
        }
    }
}

#[test]
fn a_dependent_row_counts_only_as_it_holds_exactly() {
    let (mut random, zero) = (SplitMix::new(6), square(4, &[]));
    let repeated = Case::planted(&[], &mut random).with_row([3.0, -7.0], &zero, 0.0);
    assert!(repeated.solve(&Settings::default()).verified);
    // The clash is 1e-11 of the right-hand sides.
    let large = Case::planted(&[], &mut random).rescaled([1.0, 2f64.powi(30), 1.0, 1.0]);
    let solution = large
        .with_row([3.0, -7.0], &zero, 0.5)
        .solve(&Settings::default());
    assert!(solution.status == Status::PrimalInfeasible && solution.verified);
    // A clash of one rounding passes for consistent data, but no X is feasible.
    let mut rounded = repeated;
    rounded.b[3] = rounded.b[3].next_up();
    let solution = solve(&rounded.problem(), &Settings::default()).unwrap();
    assert_eq!(
        (solution.status, solution.lower_bound),
        (Status::Optimal, None)
    );
}
