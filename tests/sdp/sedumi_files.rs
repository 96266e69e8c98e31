//! Reading SeDuMi's problems, and writing their solutions.

use eigencut_sdp::io::{self, ModelFile, ProblemFile};
use eigencut_sdp::{Settings, Status, conic};

use crate::conic_support::{as_cbf, assert_optimum};
use crate::mat_writer::{EVERY_CONE_OPTIMUM, STORAGES, Style};

const PLAIN: Style = Style::PLAIN;

pub(crate) fn read(bytes: &[u8]) -> ModelFile {
    let parsed = io::read_any(bytes).unwrap();
    assert_eq!(parsed.warnings, []);
    match parsed.value {
        ProblemFile::Sedumi(file) => file,
        other => panic!("{other:?}"),
    }
}

/// Asserts the optimum, and that the solution file has these parts of x and passes the check.
fn assert_solution(variables: &[Vec<u8>], optimum: f64, x: &[&[f64]]) {
    /// The header, the tag of x, and its flags, dimensions and name.
    const BEFORE_X: usize = 128 + 8 + 48;
    let file = read(&PLAIN.file(variables));
    let solution = conic::solve(file.model(), &Settings::default()).unwrap();
    assert_optimum(file.model(), &solution, optimum);
    let mut written = Vec::new();
    file.write_solution(&solution.point, &mut written).unwrap();
    let mut numbers = written[BEFORE_X..]
        .as_chunks()
        .0
        .iter()
        .map(|&bytes| f64::from_le_bytes(bytes));
    for part in x {
        let found: Vec<f64> = numbers.by_ref().skip(1).take(part.len()).collect();
        assert!(
            found
                .iter()
                .zip(*part)
                .all(|(found, known)| (found - known).abs() < 1e-3),
            "{found:?}"
        );
    }
    let point = file.read_solution(&written[..]).unwrap().value;
    assert_eq!(
        conic::check(file.model(), &point, 1e-6).unwrap().status,
        Status::Optimal
    );

    let copy = io::read_model(as_cbf(file.model()).as_bytes())
        .unwrap()
        .value;
    assert_optimum(
        &copy,
        &conic::solve(&copy, &Settings::default()).unwrap(),
        optimum,
    );
}

#[test]
fn every_cone_has_its_meaning() {
    let x = [-1.0, 2.0, 4.0, 4.0, 2.0, 1.0, 2.0, 1.0, 1.0, 1.0, 1.0];
    assert_solution(&PLAIN.every_cone("A", false), EVERY_CONE_OPTIMUM, &[&x]);
}

#[test]
fn every_way_of_storing_gives_the_same_model() {
    let plain = read(&PLAIN.file(&PLAIN.every_cone("A", false)));
    for storage in STORAGES {
        for bits in 0..32 {
            let [
                is_big_endian,
                is_compressed,
                is_sparse,
                is_transposed,
                is_at,
            ] = [0, 1, 2, 3, 4].map(|bit| bits >> bit & 1 == 1);
            let style = Style {
                is_big_endian,
                is_compressed,
                is_sparse,
                storage,
            };
            let mut variables = style.every_cone(if is_at { "At" } else { "A" }, is_transposed);
            variables.insert(1, style.matrix("unrelated", 2, &[&[1.0; 2000]]));
            assert_eq!(read(&style.file(&variables)).model(), plain.model());
        }
    }
}

#[test]
fn a_hermitian_matrix_is_embedded() {
    // The least eigenvalue of [2 i; -i 2] is 1, with the vector (1, i).
    let variables = [
        PLAIN.matrix("A", 1, &[&[1.0, 0.0, 0.0, 1.0]]),
        PLAIN.matrix("b", 1, &[&[1.0]]),
        PLAIN.matrix("c", 4, &[&[2.0, 0.0, 0.0, 2.0], &[0.0, -1.0, 1.0, 0.0]]),
        PLAIN.cones(&[("s", &[2.0]), ("scomplex", &[1.0])]),
    ];
    assert_solution(
        &variables,
        1.0,
        &[&[0.5, 0.0, 0.0, 0.5], &[0.0, 0.5, -0.5, 0.0]],
    );
}

#[test]
fn complex_variables_and_constraints_are_split() {
    // The least t >= |w| with i w = 3 + 4i. At is the conjugate transpose of A.
    for a in [
        PLAIN.matrix("A", 1, &[&[0.0, 0.0], &[0.0, 1.0]]),
        PLAIN.matrix("At", 2, &[&[0.0, 0.0], &[0.0, -1.0]]),
    ] {
        let variables = [
            a,
            PLAIN.matrix("b", 1, &[&[3.0], &[4.0]]),
            PLAIN.matrix("c", 2, &[&[1.0, 0.0]]),
            PLAIN.cones(&[("q", &[2.0]), ("xcomplex", &[2.0]), ("ycomplex", &[1.0])]),
        ];
        assert_solution(&variables, 5.0, &[&[5.0, 4.0], &[0.0, -3.0]]);
    }
}

#[test]
fn statuses_are_those_of_sedumi_s_primal() {
    for (a, b, c, status) in [
        ([1.0, 1.0], -1.0, 1.0, Status::PrimalInfeasible),
        ([1.0, -1.0], 1.0, -1.0, Status::DualInfeasible),
    ] {
        let file = read(&PLAIN.file(&[
            PLAIN.matrix("A", 1, &[&a]),
            PLAIN.matrix("b", 1, &[&[b]]),
            PLAIN.matrix("c", 2, &[&[c; 2]]),
            PLAIN.cones(&[("l", &[2.0])]),
        ]));
        let solution = conic::solve(file.model(), &Settings::default()).unwrap();
        let mut written = Vec::new();
        file.write_solution(&solution.point, &mut written).unwrap();
        let point = file.read_solution(&written[..]).unwrap().value;
        assert_eq!(
            [
                solution.status,
                conic::check(file.model(), &point, 1e-7).unwrap().status
            ],
            [status; 2]
        );
    }
}

/// The problem with every cone, in which a later variable replaces one of the same name.
fn with(variable: Vec<u8>) -> Vec<u8> {
    PLAIN.file(&[PLAIN.every_cone("A", false), vec![variable]].concat())
}

#[test]
fn each_fault_is_named() {
    let whole = PLAIN.file(&PLAIN.every_cone("A", false));
    let mut hdf5 = whole.clone();
    hdf5[125] = 2;
    let compressed = Style {
        is_compressed: true,
        ..PLAIN
    };
    let mut flipped = compressed.file(&compressed.every_cone("A", false));
    *flipped.last_mut().unwrap() ^= 1;
    for (bytes, words) in [
        (hdf5, "version 7.3"),
        (
            b"# Created by Octave 9\n# name: A\n# type: matrix\n".to_vec(),
            "save -v7",
        ),
        (whole[..whole.len() - 9].to_vec(), "damaged or cut off"),
        (flipped, "damaged or cut off"),
        (
            PLAIN.file(&PLAIN.every_cone("F", false)),
            "no variable A: it needs SeDuMi's A (or At), b, c and K, and has F, b, c, K",
        ),
        (
            with(PLAIN.cones(&[("l", &[8.0]), ("e", &[1.0])])),
            "K.e: exponential cones",
        ),
        (
            with(PLAIN.cones(&[("l", &[8.0]), ("p", &[3.0])])),
            "K.p: power cones",
        ),
        (
            with(PLAIN.cones(&[("l", &[10.0])])),
            "A is 6 by 11, and K describes 10",
        ),
        (
            with(PLAIN.cones(&[("l", &[-1.0])])),
            "K.l must hold whole numbers",
        ),
        (
            with(PLAIN.cones(&[("l", &[9e7])])),
            "far more than the file can fill",
        ),
        (with(PLAIN.cones(&[("r", &[1.0])])), "K.r has a cone of 1"),
        (
            with(PLAIN.cones(&[("l", &[11.0]), ("xcomplex", &[2.0])])),
            "K.xcomplex lists entry 2",
        ),
        (
            with(PLAIN.cones(&[("l", &[11.0]), ("scomplex", &[1.0])])),
            "K.scomplex lists matrix 1",
        ),
        (
            with(PLAIN.cones(&[("l", &[11.0]), ("ycomplex", &[7.0])])),
            "K.ycomplex lists constraint 7",
        ),
        (
            with(PLAIN.matrix("K", 1, &[&[1.0]])),
            "K must be a single struct",
        ),
        (
            with(PLAIN.matrix("b", 2, &[&[1.0; 2]])),
            "b has 2 entries, and A calls for 6",
        ),
        (
            with(PLAIN.matrix("b", 2, &[&[1.0, f64::NAN]])),
            "b(2, 1) is not a finite",
        ),
    ] {
        let message = io::read_any(&bytes[..]).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn data_that_are_not_taken_as_they_stand_get_a_warning() {
    let mut lopsided = [0.0; 11];
    (lopsided[8], lopsided[9]) = (1.0, 1e-20);
    for (variable, words) in [
        (
            PLAIN.matrix("c", 11, &[&lopsided]),
            "a matrix in A or c is not symmetric",
        ),
        (
            PLAIN.matrix("b", 6, &[&[1.0; 6], &[1.0; 6]]),
            "some imaginary parts",
        ),
        (
            PLAIN.matrix("At", 1, &[&[1.0]]),
            "the file has both A and At",
        ),
    ] {
        let warnings = io::read_any(&with(variable)[..]).unwrap().warnings;
        assert!(
            warnings.len() == 1 && warnings[0].to_string().starts_with(words),
            "{warnings:?}"
        );
    }
}
