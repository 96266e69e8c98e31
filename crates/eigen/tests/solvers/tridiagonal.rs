use eigencut_eigen::linalg::{Mat, Threads};
use eigencut_eigen::{EigenError, Operand, Select, TridiagonalEigen, TridiagonalMethod};

use crate::support::{EPSILON, Random, assert_close, assert_pairs, in_pool, one_norm};

struct Case {
    name: String,
    diagonal: Vec<f64>,
    off: Vec<f64>,
}

impl Case {
    fn new(
        name: &str,
        order: usize,
        diagonal: impl FnMut(usize) -> f64,
        off: impl FnMut(usize) -> f64,
    ) -> Self {
        Self {
            name: name.to_owned(),
            diagonal: (0..order).map(diagonal).collect(),
            off: (0..order.saturating_sub(1)).map(off).collect(),
        }
    }

    fn glued_wilkinson(half: usize, copies: usize, glue: f64) -> Self {
        let size = 2 * half + 1;
        Self::new(
            &format!("{copies} Wilkinson matrices of order {size}, glue {glue:e}"),
            size * copies,
            |i| (i % size).abs_diff(half) as f64,
            |i| if (i + 1) % size == 0 { glue } else { 1.0 },
        )
    }

    fn dense(&self) -> Mat {
        let order = self.diagonal.len();
        Mat::from_fn(order, order, |i, j| match i.abs_diff(j) {
            0 => self.diagonal[i],
            1 => self.off[i.min(j)],
            _ => 0.0,
        })
    }

    /// The eigenvalues, after a check that MRRR alone finds the right pairs.
    fn check(&self, threads: Threads) -> Vec<f64> {
        let (values, fallbacks) = self.check_with_fallbacks(threads);
        assert_eq!(fallbacks, 0, "{}, order {}", self.name, values.len());
        values
    }

    /// Checks both methods. Returns the eigenvalues and the number of fallbacks of MRRR.
    fn check_with_fallbacks(&self, threads: Threads) -> (Vec<f64>, usize) {
        assert_eq!(self.check_method(TridiagonalMethod::Divide, threads).1, 0);
        self.check_method(TridiagonalMethod::Mrrr, threads)
    }

    /// Checks all pairs, which proves the spectrum, and then parts of it against that.
    fn check_method(&self, method: TridiagonalMethod, threads: Threads) -> (Vec<f64>, usize) {
        let (a, order, name) = (self.dense(), self.diagonal.len(), &self.name);
        let (diagonal, off) = (&self.diagonal, &self.off);
        let mut solver = TridiagonalEigen::forced(method);
        let pairs = solver.pairs(diagonal, off, Select::All, threads).unwrap();
        assert_pairs(&a, pairs, name);
        let (all, mut fallbacks) = (pairs.values().to_vec(), pairs.fallbacks());
        assert_eq!(all.len(), order);
        let tolerance = 10.0 * order as f64 * EPSILON * one_norm(&a);
        for (select, indices) in [
            (Select::Least(10), 0..order.min(10)),
            (Select::Greatest(3), order.saturating_sub(3)..order),
            (Select::Indices(order / 3..order / 2), order / 3..order / 2),
        ] {
            let values = solver.values(diagonal, off, select.clone(), threads);
            assert_close(values.unwrap(), &all[indices.clone()], tolerance, name);
            let pairs = solver.pairs(diagonal, off, select, threads).unwrap();
            assert_close(pairs.values(), &all[indices], tolerance, name);
            assert_pairs(&a, pairs, name);
            fallbacks += pairs.fallbacks();
        }
        (all, fallbacks)
    }
}

#[test]
fn known_spectra_at_every_small_order() {
    for order in (0..45).chain([200]) {
        let angle = std::f64::consts::PI / (order + 1) as f64;
        let exact: Vec<f64> = (1..=order)
            .map(|k| 2.0 - 2.0 * (k as f64 * angle).cos())
            .collect();
        let found = Case::new("path", order, |_| 2.0, |_| -1.0).check(Threads::Single);
        assert_close(&found, &exact, 40.0 * EPSILON, "path");

        let off = |i| (((i + 1) * (order - i - 1)) as f64).sqrt();
        let exact: Vec<f64> = (0..order)
            .map(|k| (2 * k + 1) as f64 - order as f64)
            .collect();
        let found = Case::new("Clement", order, |_| 0.0, off).check(Threads::Single);
        assert_close(&found, &exact, 16.0 * order as f64 * EPSILON, "Clement");
    }
}

#[test]
fn wilkinson_matrices_alone_and_glued() {
    for half in [1, 5, 10, 30, 100] {
        Case::glued_wilkinson(half, 1, 0.0).check(Threads::Single);
    }
    let mut fallbacks = 0;
    for glue in [0.0, 1e-15, 1e-14, 1e-12, 1e-8, 1e-4, 1.0, 1e6, 1e12] {
        for (half, copies) in [(1, 40), (10, 2), (10, 15), (40, 3)] {
            let case = Case::glued_wilkinson(half, copies, glue);
            fallbacks += case.check_with_fallbacks(Threads::Single).1;
        }
    }
    // These are MRRR's hardest known inputs, with over 6000 vectors in all.
    assert!(fallbacks <= 20, "{fallbacks} fallbacks");
}

#[test]
fn graded_clustered_and_repeated() {
    for order in [9, 30, 150] {
        let grade = |i: usize| 1e-20f64.powf(i as f64 / order as f64);
        for case in [
            Case::new("graded down", order, grade, grade),
            Case::new(
                "graded up",
                order,
                |i| grade(order - i),
                |i| grade(order - i),
            ),
            Case::new("graded off-diagonal", order, |_| 0.0, grade),
            Case::new("clustered", order, |i| (i % 3) as f64, |_| 1e-9),
            Case::new("nearly the identity", order, |_| 1.0, |_| 3.0 * EPSILON),
            Case::new("repeated pairs", order, |_| 1.0, |i| (i % 2) as f64),
            Case::new("identity", order, |_| 1.0, |_| 0.0),
            Case::new("zero", order, |_| 0.0, |_| 0.0),
        ] {
            let fallbacks = case.check_with_fallbacks(Threads::Single).1;
            assert!(
                fallbacks <= order / 10,
                "{}: {fallbacks} fallbacks",
                case.name
            );
        }
    }
}

#[test]
fn random_mixtures_of_scales_and_copies() {
    let (mut random, mut fallen_back) = (Random(7), 0);
    for trial in 0..1500 {
        let (order, period) = (2 + random.below(70), 1 + random.below(12));
        let entry = |random: &mut Random| match random.below(5) {
            0 => random.uniform(),
            1 => 10f64.powi(-(random.below(18) as i32)),
            _ => random.below(3) as f64 - 1.0 + [0.0, 1e-14][random.below(2)],
        };
        let pattern: Vec<_> = (0..2 * period).map(|_| entry(&mut random)).collect();
        let (diagonal, off) = (|i| pattern[i % period], |i| pattern[period + i % period]);
        let case = Case::new(&format!("trial {trial}"), order, diagonal, off);
        fallen_back += usize::from(case.check_with_fallbacks(Threads::Single).1 > 0);
    }
    assert!(fallen_back <= 30, "{fallen_back} matrices");
}

#[test]
fn large_ordinary_matrices_need_no_fallback() {
    // The first has the spectrum of a random dense matrix, in which a few gaps are always about as
    // small as the tree leaves without a child.
    const ORDER: usize = 1500;
    let mut solver = TridiagonalEigen::forced(TridiagonalMethod::Mrrr);
    let (mut random, mut other) = (Random(8), Random(9));
    for _ in 0..3 {
        let root = |i: usize| ((ORDER - 1 - i) as f64).sqrt();
        for Case {
            name,
            diagonal,
            off,
        } in [
            Case::new(
                "semicircle",
                ORDER,
                |_| 2.5 * random.uniform(),
                |i| root(i) + other.uniform(),
            ),
            Case::new("random", ORDER, |_| random.uniform(), |_| other.uniform()),
        ] {
            let pairs = solver.pairs(&diagonal, &off, Select::All, Threads::Single);
            assert_eq!(pairs.unwrap().fallbacks(), 0, "{name}");
        }
    }
}

#[test]
fn extreme_scales_change_only_the_exponents() {
    let base = Case::glued_wilkinson(10, 3, 1e-8);
    let expected = base.check(Threads::Single);
    for scale in [1e-300, 1e-150, 1e150, 1e300] {
        let (diagonal, off) = (|i| scale * base.diagonal[i], |i| scale * base.off[i]);
        let found = Case::new("scaled", expected.len(), diagonal, off).check(Threads::Single);
        let found: Vec<f64> = found.iter().map(|value| value / scale).collect();
        assert_close(&found, &expected, 1e-13, "scaled");
    }
    let mut solver = TridiagonalEigen::new();
    let values = solver.values(&[0.0; 2], &[5e-324], Select::All, Threads::Single);
    assert_eq!(values.unwrap(), [-5e-324, 5e-324]);
}

#[test]
fn intervals_are_closed_below_and_open_above() {
    let mut solver = TridiagonalEigen::new();
    for order in [6, 60] {
        let case = Case::new("", order, |i| (order - i) as f64, |_| 0.0);
        let mut values = |select| {
            let values = solver.values(&case.diagonal, &case.off, select, Threads::Single);
            values.unwrap().to_vec()
        };
        assert_eq!(
            values(Select::Values {
                lower: 2.0,
                upper: 5.0
            }),
            [2.0, 3.0, 4.0]
        );
        assert_eq!(
            values(Select::LeastBelow {
                count: 2,
                bound: 4.0
            }),
            [1.0, 2.0]
        );
        assert_eq!(
            values(Select::LeastBelow {
                count: 5,
                bound: 3.0
            }),
            [1.0, 2.0]
        );
        assert_eq!(
            values(Select::LeastBelow {
                count: 5,
                bound: 1.0
            }),
            []
        );
        assert_eq!(values(Select::Least(0)), []);
    }
}

#[test]
fn intervals_gather_from_every_block() {
    use TridiagonalMethod::{Divide, Mrrr};
    for (glue, method) in [(0.0, Mrrr), (1e-6, Mrrr), (0.0, Divide), (1e-6, Divide)] {
        let mut solver = TridiagonalEigen::forced(method);
        let case = Case::glued_wilkinson(10, 4, glue);
        let all = case.check(Threads::Single);
        for (lower, upper) in [
            (0.5, 7.5),
            (f64::NEG_INFINITY, 0.0),
            (9.5, 1e308),
            (20.0, 30.0),
            (-9.0, -8.0),
        ] {
            let expected: Vec<f64> = all
                .iter()
                .copied()
                .filter(|x| (lower..upper).contains(x))
                .collect();
            let select = Select::Values { lower, upper };
            let pairs = solver
                .pairs(&case.diagonal, &case.off, select, Threads::Single)
                .unwrap();
            assert_close(pairs.values(), &expected, 1e-13, "interval");
            assert_pairs(&case.dense(), pairs, "interval");
        }
    }
}

#[test]
fn threads_give_sound_and_repeatable_answers() {
    in_pool(|| {
        for case in [
            Case::glued_wilkinson(10, 15, 1e-7),
            Case::glued_wilkinson(150, 1, 0.0),
        ] {
            assert_eq!(case.check(Threads::Pool), case.check(Threads::Pool));
            let vectors = || {
                let mut solver = TridiagonalEigen::forced(TridiagonalMethod::Divide);
                let pairs = solver.pairs(&case.diagonal, &case.off, Select::All, Threads::Pool);
                pairs.unwrap().vectors().to_mat()
            };
            assert!(vectors() == vectors());
        }
    });
}

#[test]
fn bad_input_names_its_cause() {
    let mut solver = TridiagonalEigen::new();
    let mut error = |diagonal: [f64; 3], off: [f64; 2], select| {
        solver
            .pairs(&diagonal, &off, select, Threads::Single)
            .unwrap_err()
    };
    let (ones, operand) = ([1.0; 3], Operand::Matrix);
    let not_finite = |row, col| EigenError::NotFinite { operand, row, col };
    assert_eq!(
        error([1.0, f64::NAN, 1.0], [1.0; 2], Select::All),
        not_finite(1, 1)
    );
    assert_eq!(
        error(ones, [1.0, f64::INFINITY], Select::All),
        not_finite(2, 1)
    );
    assert_eq!(
        error([f64::MAX; 3], [f64::MAX; 2], Select::All),
        EigenError::Overflow
    );
    let message = error(ones, [1.0; 2], Select::Indices(2..4)).to_string();
    assert_eq!(message, "the indices 2..4 do not lie within 0..3");
    let message = error(
        ones,
        [1.0; 2],
        Select::LeastBelow {
            count: 1,
            bound: f64::NAN,
        },
    )
    .to_string();
    assert_eq!(message, "[-inf, NaN) is not an interval");
}
