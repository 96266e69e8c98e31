//! Every reader on seeded mutations of valid files: it refuses them or gives something usable, and
//! never panics.

use eigencut_linalg::random::SplitMix;
use eigencut_sdp::{
    Method, Problem, Settings, Solver, StateError, WarmStart, check, conic, io, model,
};

use crate::mat_writer::Style;
use crate::support::{example, example_bytes, parse};
use crate::{cbf_files, sedumi_files};

const TRIALS: usize = 2000;
/// A state has its mark, version and length before the body, and the body's checksum after it.
const STATE_LENGTH_AT: usize = 19;
const STATE_BODY_AT: usize = 27;
const MIXED: &str = include_str!("../released/mixed.dat-s");
const MIXED_STATE: &[u8] = include_bytes!("../released/mixed.state");

fn below(dice: &mut SplitMix, count: usize) -> usize {
    (dice.bits() % count as u64) as usize
}

fn mutate_text(dice: &mut SplitMix, bytes: &mut Vec<u8>) {
    const WORDS: &str = "\n|\r|-|,|.|{|*|\"|=|#|%|0|9|e|D|nan|1e308|1e400|4294967296|-9223372036854775808|\u{feff}|\u{2212}|e\u{e9}|\0| ";
    let words: Vec<&str> = WORDS.split('|').collect();
    let start = below(dice, bytes.len() + 1);
    let span = start..bytes.len().min(start + below(dice, 12));
    match below(dice, 6) {
        0 => bytes.truncate(start),
        1 => bytes.insert(start, dice.bits() as u8),
        2 => bytes.extend_from_within(span),
        3 => drop(bytes.drain(span)),
        _ => drop(bytes.splice(start..start, words[below(dice, words.len())].bytes())),
    }
}

/// Changes a word of four bytes: a count, an index, or half of a number.
fn mutate_words(dice: &mut SplitMix, bytes: &mut Vec<u8>) {
    let at = 4 * below(dice, bytes.len() / 4);
    let old = u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap());
    let new = match below(dice, 8) {
        0 => return drop(bytes.drain(at..at + 4)),
        1 => old.wrapping_add(1),
        2 => old.wrapping_sub(1),
        3 => u32::MAX >> below(dice, 5),
        4 => old ^ 1 << 31,
        // As the upper half of a number, one of any size.
        5 => dice.bits() as u32,
        _ => below(dice, 4) as u32,
    };
    bytes[at..at + 4].copy_from_slice(&new.to_le_bytes());
}

/// Runs a reader on damaged copies of a file. It must refuse some and accept some, or the damage
/// would not be reaching all of it.
fn read_mutants(
    original: &[u8],
    mutate: fn(&mut SplitMix, &mut Vec<u8>),
    mut accepts: impl FnMut(&[u8]) -> bool,
) {
    assert!(accepts(original));
    let mut dice = SplitMix::new(original.len() as u64);
    let mut mutant = || {
        let mut bytes = original.to_vec();
        (0..=below(&mut dice, 3)).for_each(|_| mutate(&mut dice, &mut bytes));
        bytes
    };
    let accepted = (0..TRIALS).filter(|_| accepts(&mutant())).count();
    assert!((1..TRIALS).contains(&accepted), "{accepted}");
}

#[test]
fn a_damaged_problem_is_refused_or_can_be_written_back() {
    let young = String::from_utf8(example_bytes("young.dat-s")).unwrap();
    let wide: Vec<u8> = young.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let dense = "1\n2\n(2, -1)\n{1}\n{ {1, 2}, {2, 0} } {3}\n{ {1, 0}, {0, 1} } {1}\n";
    for file in [young.as_bytes(), &wide, dense.as_bytes(), MIXED.as_bytes()] {
        read_mutants(file, mutate_text, |bytes| {
            let round_trip = |parsed: &io::Parsed<Problem>| {
                let mut copy = Vec::new();
                io::write_problem(&parsed.value, &mut copy).unwrap();
                assert_eq!(io::read_problem(&copy[..]).unwrap().value, parsed.value);
            };
            io::read_problem(bytes).inspect(round_trip).is_ok()
        });
    }
}

#[test]
fn a_damaged_solution_is_refused_or_can_be_checked() {
    for (problem, file) in [
        (
            example("young.dat-s"),
            "0.5 1 \n1 1 1 1 2\n1 1 2 2 3\n2 1 1 1 0.5\n2 1 1 2 0.1\n",
        ),
        (parse(MIXED), include_str!("../released/mixed.sol")),
    ] {
        read_mutants(file.as_bytes(), mutate_text, |bytes| {
            let point = io::read_solution(&problem, bytes);
            point.is_ok_and(|point| check(&problem, &point.value, 1e-7).is_ok())
        });
    }
}

/// Whether the file is read. Its model must then come through CBF with the same numbers.
fn is_a_usable_model(bytes: &[u8]) -> bool {
    let round_trip = |io::Parsed { value: model, .. }: &io::Parsed<conic::Model>| {
        let mut file = Vec::new();
        io::write_cbf(model, &mut file).unwrap();
        let copy = io::read_model(&file[..]).unwrap().value;
        assert_eq!(
            (copy.constant(), copy.integers()),
            (model.constant(), model.integers())
        );
        if copy.is_stated_as_dual() == model.is_stated_as_dual() {
            assert_eq!(copy.objective(), model.objective());
            assert_eq!(copy.matrix_entries().len(), model.matrix_entries().len());
        }
    };
    io::read_model(bytes).inspect(round_trip).is_ok()
}

#[test]
fn a_damaged_conic_problem_is_refused_or_can_be_written_back() {
    let with_integers = cbf_files::everything().replace("PSDCON", "INT\n1\n3\nPSDCON");
    for file in [with_integers, cbf_files::everything_as_dual()] {
        read_mutants(file.as_bytes(), mutate_text, is_a_usable_model);
    }
    for (is_sparse, is_compressed) in [(false, false), (true, false), (true, true)] {
        let style = Style {
            is_sparse,
            is_compressed,
            ..Style::PLAIN
        };
        read_mutants(
            &style.file(&style.every_cone("A", false)),
            mutate_words,
            is_a_usable_model,
        );
    }
    let style = Style {
        is_sparse: true,
        is_big_endian: true,
        ..Style::PLAIN
    };
    let complex = style.file(&[
        style.matrix("At", 6, &[&[1.0; 6], &[2.0; 6]]),
        style.matrix("b", 1, &[&[1.0], &[1.0]]),
        style.matrix("c", 1, &[&[0.0]]),
        style.cones(&[
            ("q", &[2.0]),
            ("s", &[2.0]),
            ("xcomplex", &[2.0]),
            ("scomplex", &[1.0]),
            ("ycomplex", &[1.0]),
        ]),
    ]);
    read_mutants(&complex, mutate_words, is_a_usable_model);
}

#[test]
fn a_damaged_conic_solution_is_refused_or_can_be_checked() {
    let mat = Style::PLAIN.file(&Style::PLAIN.every_cone("A", false));
    for (file, mutate) in [
        (
            cbf_files::read(&cbf_files::everything()),
            mutate_text as fn(&mut _, &mut _),
        ),
        (
            cbf_files::read(&cbf_files::everything_as_dual()),
            mutate_text,
        ),
        (sedumi_files::read(&mat), mutate_words),
    ] {
        let (model, mut written) = (file.model(), Vec::new());
        let point = conic::Point::new(model)
            .with_x(vec![1.0; model.variable_count()])
            .unwrap();
        let point = point.with_z(&vec![1.0; model.row_count()]).unwrap();
        file.write_solution(&point, &mut written).unwrap();
        read_mutants(&written, mutate, |bytes| {
            let point = file.read_solution(bytes);
            point.is_ok_and(|point| conic::check(model, &point.value, 1e-7).is_ok())
        });
    }
}

#[test]
fn a_damaged_graph_is_refused_or_has_proper_edges() {
    for file in [
        &example_bytes("petersen.col")[..],
        b"p edge 3 4\nn 1 2\ne 1 2\ne 2 3\n",
        b"3 2\n1 2 1.5\n2 3 -1\n",
        b"%%MatrixMarket matrix coordinate real general\n3 3 3\n1 2 1.5\n2 1 1.5\n3 2 -1\n",
        b"%%MatrixMarket matrix array real symmetric\n2 2\n0\n1\n0\n",
        b"# Nodes: 3 Edges: 2\n# FromNodeId ToNodeId\n0 1\n1 7\n",
        b"from,to\n\"a b\",c {'weight': 2}\nc,d {}\n",
    ] {
        read_mutants(file, mutate_text, |bytes| {
            io::read_graph(bytes).is_ok_and(|io::Parsed { value: graph, .. }| {
                let is_proper = |(from, to, weight): (usize, usize, f64)| {
                    from < to && to < graph.vertex_count() && weight.is_finite()
                };
                assert!(graph.edges().all(is_proper));
                true
            })
        });
    }
}

#[test]
fn damaged_ellipsoids_are_refused_or_make_a_model() {
    read_mutants(&example_bytes("ellipses.txt"), mutate_text, |bytes| {
        io::read_ellipsoids(bytes).is_ok_and(|read| model::enclosing_ball(&read.value).is_ok())
    });
}

fn body_of(state: &[u8]) -> &[u8] {
    &state[STATE_BODY_AT..state.len() - size_of::<u32>()]
}

/// A state file with this body, and with the length and the checksum that fit it.
fn sealed(body: &[u8]) -> Vec<u8> {
    let mut checksum = flate2::Crc::new();
    checksum.update(body);
    let (length, checksum) = (
        (body.len() as u64).to_le_bytes(),
        checksum.sum().to_le_bytes(),
    );
    [&MIXED_STATE[..STATE_LENGTH_AT], &length, body, &checksum].concat()
}

#[test]
fn a_damaged_state_with_a_valid_checksum_is_refused_or_starts_a_solve() {
    let petersen = parse(include_str!("../released/petersen.dat-s"));
    let petersen_state = &include_bytes!("../released/petersen.state")[..];
    for (problem, state) in [(parse(MIXED), MIXED_STATE), (petersen, petersen_state)] {
        let methods = [
            Method::CuttingPlane,
            Method::InteriorPoint,
            Method::SpectralBundle,
        ];
        let mut methods = methods.into_iter().cycle();
        read_mutants(body_of(state), mutate_words, |body| {
            let settings = Settings::default().method(methods.next().unwrap());
            let mut solver = Solver::new(problem.clone(), settings.max_iterations(1));
            WarmStart::read(&sealed(body)[..])
                .is_ok_and(|state| solver.set_warm_start(state).is_ok() && solver.solve().is_ok())
        });
    }
}

#[test]
fn an_absurd_order_in_a_state_is_refused() {
    const HUGE: u32 = u32::MAX;
    // The six lists: blocks, constraints, y, X as one block without parts, interior points, cuts.
    for words in [
        &[0, 0, 0, 1, HUGE, 0, 0, 0][..],
        &[1, 2, 0, 0, 0, 1, HUGE, 0, 0, 0],
        &[1, HUGE, 0, 0, 0, 1, HUGE, 0, 0, 0],
    ] {
        let read = |order: u32| {
            let words = words
                .iter()
                .map(|&word| if word == HUGE { order } else { word });
            WarmStart::read(&sealed(&words.flat_map(u32::to_le_bytes).collect::<Vec<_>>())[..])
        };
        assert!(read(2).is_ok());
        assert!(
            matches!(read(HUGE), Err(StateError::Damaged(_))),
            "{words:?}"
        );
    }
}
