//! Reading and writing the Conic Benchmark Format.

use eigencut_sdp::conic::{self, Model};
use eigencut_sdp::io::{self, ModelFile, ProblemFile, ReadError};
use eigencut_sdp::{Settings, Status};

use crate::conic_support::{as_cbf, assert_near, assert_optimum};

/// Every section and cone, with lines split at `|`. It maximises 7 - t + n - u - f - 2 X_10 - X_00 - X_11
/// subject to t >= |(3, w)|, w = 4, n <= -1, 2 u 1 >= 2^2, X_10 = 1 + e with e = 0, and [f 1; 1 1]
/// semidefinite. A free row does nothing.
const EVERYTHING: &str = "# A comment|VER|3||OBJSENSE|MAX||PSDVAR|1|2||VAR|9 5|Q 3|L- 1|QR 3|L= 1|F 1||PSDCON|1|2||\
CON|7 4|L= 4|F 1|L- 1|L= 1||OBJFCOORD|3|0 0 0 -1|0 1 0 -1|0 1 1 -1||OBJACOORD|4|0 -1|3 1|4 -1|8 -1||OBJBCOORD|7||\
FCOORD|1|6 0 0 1 0.5||ACOORD|7|0 1 1|1 2 1|2 5 1|3 6 1|4 0 9|5 3 1|6 7 -1||BCOORD|6|0 -3|1 -4|2 -1|3 -2|5 1|6 -1||\
HCOORD|1|0 8 0 0 1||DCOORD|2|0 1 0 1|0 1 1 1|";
const OPTIMUM: f64 = 7.0 - 5.0 - 1.0 - 2.0 - 1.0 - 4.0;
const VARIABLES: [f64; 9] = [5.0, 3.0, 4.0, -1.0, 2.0, 1.0, 2.0, 0.0, 1.0];

pub(crate) fn everything() -> String {
    EVERYTHING.replace('|', "\n")
}

/// The same with a larger matrix variable, whose last row stays zero. It is read as its dual.
pub(crate) fn everything_as_dual() -> String {
    let text = everything().replace("PSDVAR\n1\n2", "PSDVAR\n1\n3");
    text.replace("OBJFCOORD\n3\n", "OBJFCOORD\n4\n0 2 2 -1\n")
}

pub(crate) fn read(text: &str) -> ModelFile {
    match io::read_any(text.as_bytes()).unwrap().value {
        ProblemFile::Cbf(file) => file,
        other => panic!("{other:?}"),
    }
}

#[test]
fn every_section_has_its_meaning_on_either_side_of_the_duality() {
    let mut multipliers = Vec::new();
    for (text, is_dual) in [(everything(), false), (everything_as_dual(), true)] {
        let file = read(&text);
        let model = file.model();
        assert_eq!(model.is_stated_as_dual(), is_dual);
        let solution = conic::solve(model, &Settings::default()).unwrap();
        assert_optimum(model, &solution, OPTIMUM);
        let variables = file.variables(&solution.point).unwrap();
        assert_eq!(variables.len(), VARIABLES.len());
        variables
            .into_iter()
            .zip(VARIABLES)
            .for_each(|(found, known)| assert_near(found, known));
        multipliers.push(file.multipliers(&solution.point).unwrap());

        let mut written = Vec::new();
        file.write_solution(&solution.point, &mut written).unwrap();
        let point = file.read_solution(&written[..]).unwrap().value;
        assert_eq!(
            conic::check(model, &point, 1e-6).unwrap().status,
            Status::Optimal
        );
        assert_eq!(point.z(), solution.point.z());
        let text = String::from_utf8(written.clone()).unwrap();
        let without_reduced_costs = format!("{}END\n", &text[..text.find("REDUCED").unwrap()]);
        let rebuilt = file
            .read_solution(without_reduced_costs.as_bytes())
            .unwrap()
            .value;
        let pairs = rebuilt.z().unwrap().into_iter().zip(point.z().unwrap());
        pairs.for_each(|(rebuilt, stored)| assert_near(rebuilt, stored));
        let cut = file.read_solution(&written[..written.len() - "END\n".len()]);
        assert!(cut.unwrap_err().to_string().contains("cut off"));

        let copy = read(&as_cbf(model));
        assert_optimum(
            copy.model(),
            &conic::solve(copy.model(), &Settings::default()).unwrap(),
            OPTIMUM,
        );
    }
    // The rates at which the constants of the rows raise the optimum.
    for found in multipliers {
        let known = [0.6, 0.8, -2.0, 2.0, 0.0, -1.0, 4.0];
        assert!(
            found
                .iter()
                .zip(known)
                .all(|(found, known)| (found - known).abs() < 1e-3),
            "{found:?}"
        );
    }
}

#[test]
fn an_infeasible_file_is_primal_infeasible_on_either_side() {
    for text in [everything(), everything_as_dual()] {
        // The second entry of the rotated cone becomes -1.
        let file = read(&text.replace("\n2 -1\n", "\n2 1\n"));
        let solution = conic::solve(file.model(), &Settings::default()).unwrap();
        assert_eq!(solution.status, Status::PrimalInfeasible);
        let mut written = Vec::new();
        file.write_solution(&solution.point, &mut written).unwrap();
        let point = file.read_solution(&written[..]).unwrap().value;
        assert_eq!(
            conic::check(file.model(), &point, 1e-7).unwrap().status,
            Status::PrimalInfeasible
        );
    }
}

#[test]
fn the_way_a_file_was_saved_or_typed_changes_nothing() {
    let (text, model) = (everything(), read(&everything()).model().clone());
    let wide = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let packed = {
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        std::io::Write::write_all(&mut packer, text.as_bytes()).unwrap();
        packer.finish().unwrap()
    };
    let retyped = [
        text.replace('\n', "\r\n"),
        text.replace('\n', " # remark\n\n# comment\n")
            .replace(' ', "\t"),
        text.replace("\n\n", "\n").trim_end().to_lowercase(),
        text.replace("VER\n", "\u{feff}  VER ")
            .replace('-', "\u{2212}"),
    ];
    for bytes in retyped
        .map(String::into_bytes)
        .into_iter()
        .chain([wide, packed])
    {
        assert_eq!(io::read_model(&bytes[..]).unwrap().value, model);
    }
}

#[test]
fn a_fault_is_named_with_its_line() {
    for (old, new, words) in [
        ("Q 3", "EXP 3", "exponential cones are not supported"),
        ("Q 3", "@0:POW* 3", "power cones are not supported"),
        ("PSDVAR", "POWCONES", "power cones are not supported"),
        ("Q 3", "R 3", "expected a cone"),
        ("QR 3", "QR 1", "from 2 to"),
        ("9 5", "8 5", "counts 8 variables, and its cones hold 9"),
        ("MAX", "BEST", "MIN or MAX"),
        ("OBJBCOORD", "OBJACOORD", "already given on line 37"),
        ("OBJBCOORD", "CHANGE", "another problem"),
        ("OBJBCOORD", "OBJCOORD", "not a keyword"),
        (
            "6 7 -1",
            "6 9 -1",
            "the scalar variable must be from 0 to 8",
        ),
        ("6 7 -1", "6 7 -1,5", "decimal comma"),
        ("6 7 -1", "6 7", "cut off before the value"),
        ("6 7 -1", "6 7 nan", "not a finite"),
        ("6 7 -1", "6 7 1 x", "goes on with `x`"),
        ("6 7 -1", "BCOORD", "ACOORD counts 7 lines"),
        ("6 7 -1", "0 1 2", "already given on line 53"),
        ("0 1 1 1", "0 0 1 1", "only one triangle"),
        ("0 1 1 1", "0 2 1 1", "the row must be from 0 to 1"),
        ("HCOORD", "1 1", "BCOORD has more lines"),
    ] {
        let text = everything();
        let mut lines: Vec<&str> = text.lines().collect();
        let index = lines.iter().position(|&line| line == old).unwrap();
        lines[index] = new;
        let message = io::read_any(lines.join("\n").as_bytes())
            .unwrap_err()
            .to_string();
        assert!(
            message.starts_with(&format!("line {}: ", index + 1)) && message.contains(words),
            "{new}: {message}"
        );
    }
}

#[test]
fn missing_sections_and_absurd_sizes_are_refused() {
    let error = |text: &str| io::read_any(text.replace('|', "\n").as_bytes()).unwrap_err();
    for (text, words) in [
        ("OBJSENSE|MIN|VAR|1 1|F 1", "must start with VER"),
        ("VER|3|VAR|1 1|F 1", "has no OBJSENSE"),
        ("% title|VER|3", "a comment starts with #"),
        ("VER|3|OBJSENSE|MIN", "has no VAR"),
        (
            "VER|3|OBJSENSE|MIN|VAR|1 1|F 1|OBJACOORD|2|0 1",
            "ends before item 2 of the 2",
        ),
        (
            "VER|3|OBJSENSE|MIN|VAR|1 1|F 1|OBJACOORD|0|CON|0 0",
            "CON must come before OBJACOORD",
        ),
        ("VER|3|OBJSENSE|MIN|INT|1|0", "none has been declared"),
    ] {
        assert!(error(text).to_string().contains(words), "{}", error(text));
    }
    for sizes in [
        "VAR|90000000 1|F 90000000",
        "PSDCON|1|90000000",
        "PSDVAR|1|50000|PSDCON|1|50000",
    ] {
        assert!(matches!(
            error(&format!("VER|3|OBJSENSE|MIN|{sizes}")),
            ReadError::TooLarge(_)
        ));
    }
}

#[test]
fn a_large_matrix_variable_is_not_spelt_out() {
    let text = "VER|1|OBJSENSE|MIN|PSDVAR|1|500000|CON|1 1|L= 1|FCOORD|1|0 0 499999 7 1";
    assert_eq!(read(&text.replace('|', "\n")).model().variable_count(), 1);
}

#[test]
fn a_file_cut_between_sections_or_in_its_last_number_gets_a_warning() {
    let text = everything();
    let costs: String = (0..5).map(|j| format!("{j} 0.123456\n")).collect();
    let costs = format!("VER\n1\nOBJSENSE\nMIN\nVAR\n5 1\nL+ 5\nOBJACOORD\n5\n{costs}");
    for cut in [
        text.split("HCOORD").next().unwrap(),
        &costs[..costs.len() - 3],
    ] {
        let warnings = io::read_any(cut.as_bytes()).unwrap().warnings;
        assert!(warnings[0].message.contains("may be cut off"));
    }
}

#[test]
fn integer_marks_are_kept_through_both_formats_and_relaxed_with_a_warning() {
    let text = everything_as_dual().replace("PSDCON", "INT\n2\n3\n0\nPSDCON");
    let warnings = io::read_any(text.as_bytes()).unwrap().warnings;
    assert!(
        warnings[0]
            .to_string()
            .starts_with("line 20: the INT section is ignored")
    );
    let mut model: Model = read(&text).model().clone();
    let mut sdpa = Vec::new();
    io::write_sdpa(&model, &mut sdpa).unwrap();
    for file in [as_cbf(&model).into_bytes(), sdpa] {
        let copy = io::read_model(&file[..]).unwrap();
        assert_eq!(copy.warnings, []);
        model = copy.value;
        assert_eq!(model.integers(), [0, 3]);
    }
}
