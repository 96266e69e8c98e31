//! Tests of the MPS reader.

use std::fmt::Write as _;
use std::io::{ErrorKind, Write as _};

use eigencut_simplex::mps::{self, Program};
use eigencut_simplex::{Sense, Settings, Solution, Status};
use flate2::write::GzEncoder;

/// Maximise 3 x + 2 y + 10 with x + y <= 6, 2 <= x - y <= 3 and x <= 3.5: the optimum is 23.5.
const FREE: &str = "\
* Café chairs
NAME workshop
OBJSENSE
    MAX
ROWS
 N profit
 L hours
 G balance
COLUMNS
 chairs profit 3 hours 1
 chairs balance 1
 tables profit 2.0D0 hours 1
 tables balance -1
RHS
 rhs hours 6 balance 2
 rhs profit -10
RANGES
 range balance 1
BOUNDS
 UP bound chairs 3.5
ENDATA
";

const FIXED: &str = "\
NAME          WORK SHOP
OBJSENSE
    MAX
ROWS
 N  NET GAIN
 L  HOURS 1
 G  BALANCÉ   $ between the two
COLUMNS
    CHAIR 1   NET GAIN            3.   HOURS 1             1.           00000010
    CHAIR 1   BALANCÉ             1.   $ a comment
    TABLE 1   NET GAIN            2.   HOURS 1             1.
    TABLE 1   BALANCÉ   -1.0000000000000000
RHS
              HOURS 1             6.   BALANCÉ             2.
              NET GAIN          -10.
RANGES
    SET 1     BALANCÉ             1.
BOUNDS
 UP SET 1     CHAIR 1            3.5
ENDATA
";

fn read(text: &str) -> Program {
    mps::read(text.as_bytes()).unwrap()
}

fn solve(program: &Program) -> Solution {
    program
        .solver()
        .unwrap()
        .solve(&Settings::default())
        .unwrap()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn both_layouts_give_the_model() {
    for (text, name, columns) in [
        (FREE, "workshop", ["chairs", "tables"]),
        (FIXED, "WORK SHOP", ["CHAIR 1", "TABLE 1"]),
    ] {
        let program = read(text);
        assert_eq!((program.name(), program.sense()), (name, Sense::Maximize));
        assert_eq!(program.column_names(), columns);
        assert_eq!(
            (program.row_names().len(), program.warnings()),
            (2, &[][..])
        );
        let solution = solve(&program);
        assert_eq!(
            (solution.objective(), solution.values()),
            (23.5, &[3.5, 1.5][..])
        );
        assert_eq!(solution.row_duals(), [0.0, -2.0]);
    }
}

#[test]
fn encodings_and_line_endings_do_not_matter() {
    for text in [FREE, FIXED] {
        let marked = format!("\u{feff}{text}");
        let mut files: Vec<Vec<u8>> = vec![
            marked.clone().into(),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            text.replace('\n', " \t\n\n").into(),
            text.replace(' ', "\u{a0}").into(),
            format!("{text}\x1a").into(),
            text.trim_end().into(),
            text.chars().map(|character| character as u8).collect(),
            gzip(text.as_bytes()),
        ];
        for text in [text, &marked] {
            files.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
            files.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
            files.push(
                text.chars()
                    .flat_map(|character| u32::from(character).to_le_bytes())
                    .collect(),
            );
        }
        for file in files {
            assert_eq!(mps::read(file.as_slice()).unwrap(), read(text));
        }
    }
}

#[test]
fn the_free_layout_takes_common_liberties() {
    for text in [
        FREE.replace(' ', "\t"),
        FREE.replace("\n ", "\n"),
        FREE.replace('\n', "\n  "),
        FREE.to_lowercase(),
        FREE.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        FREE.replace("OBJSENSE\n    MAX\n", "")
            .replace("ENDATA", "OBJSENSE MAX\nENDATA"),
        FREE.replace("\n rhs", "\nRHS"),
        FREE.replace(" rhs", "").replace(" bound", ""),
        FREE.replace("RHS\n", "RHS\n   * indented comment\n"),
    ] {
        assert_eq!(read(&text), read(FREE), "{text}");
    }
}

/// The least and the greatest x in a model with one column x and one row r = x.
fn extent(row_type: &str, sections: &str) -> [f64; 2] {
    [("MIN", f64::NEG_INFINITY), ("MAX", f64::INFINITY)].map(|(sense, endless)| {
        let text = format!(
            "OBJSENSE {sense}\nROWS\n N c\n {row_type} r\nCOLUMNS\n x c 1 r 1\n{sections}\nENDATA"
        );
        let solution = solve(&read(&text));
        match solution.status() {
            Status::Optimal => solution.objective(),
            Status::Unbounded => endless,
            other => panic!("{other}: {text}"),
        }
    })
}

#[test]
fn ranges_follow_the_type_of_the_row() {
    for (row_type, range, expected) in [
        ("L", "2", [3.0, 5.0]),
        ("L", "-2", [3.0, 5.0]),
        ("G", "-2", [5.0, 7.0]),
        ("E", "2", [5.0, 7.0]),
        ("E", "-2", [3.0, 5.0]),
        ("G", "0", [5.0, 5.0]),
        ("E", "1e30", [5.0, f64::INFINITY]),
    ] {
        assert_eq!(
            extent(row_type, &format!("RHS\n b r 5\nRANGES\n s r {range}")),
            expected
        );
    }
}

#[test]
fn every_type_of_bound_is_read() {
    let inf = f64::INFINITY;
    for (lines, expected) in [
        ("", [0.0, inf]),
        (" UP b x 4", [0.0, 4.0]),
        (" UP b x -4", [-inf, -4.0]),
        (" UP b x -4\n LO b x -6", [-6.0, -4.0]),
        (" LO b x -1e30\n UP b x Infinity", [-inf, inf]),
        (" FX b x 2", [2.0, 2.0]),
        (" FR b x", [-inf, inf]),
        (" FR x", [-inf, inf]),
        (" MI b x 0\n UP b x 3", [-inf, 3.0]),
        (" UP b x 3\n PL b x", [0.0, inf]),
        (" BV b x", [0.0, 1.0]),
        (" LI b x 2\n UI b x 9", [2.0, 9.0]),
        (" LO b x 2\n SC b x 9", [0.0, 9.0]),
        (" UP b x 3\n UP other x 1", [0.0, 3.0]),
    ] {
        assert_eq!(
            extent("N", &format!("BOUNDS\n{lines}")),
            expected,
            "{lines}"
        );
    }
}

#[test]
fn objname_picks_among_free_rows() {
    let text = "OBJNAME\n second\nROWS\n N first\n N second\nCOLUMNS\n x first 1 second 7\nBOUNDS\n LO b x 1\nENDATA";
    let program = read(text);
    assert_eq!(program.row_names(), ["first"]);
    assert_eq!(solve(&program).objective(), 7.0);
}

#[test]
fn what_is_relaxed_or_ignored_is_warned_of() {
    let integer = " m 'MARKER' 'INTORG'\n tables profit";
    for (old, new, warning) in [
        (" tables profit", integer, "LP relaxation: column `tables`"),
        ("RANGES", " later hours 1\nRANGES", "only `rhs` is used"),
        ("ENDATA", "ENDATA\nQUADOBJ", "from line 22 on"),
    ] {
        let program = read(&FREE.replace(old, new));
        assert!(
            matches!(program.warnings(), [only] if only.contains(warning)),
            "{:?}",
            program.warnings()
        );
        assert_eq!(solve(&program).objective(), 23.5);
    }
}

#[test]
fn a_malformed_file_is_an_error_with_its_line() {
    for (text, old, new, line, cause) in [
        (FREE, "MAX", "MOST", 4, "MIN or MAX"),
        (FREE, " L hours", " X hours", 7, "N, L, G or E"),
        (FREE, " G balance", " G hours", 8, "declared twice"),
        (FREE, "COLUMNS", "COLUMS", 9, "unknown section"),
        (
            FREE,
            "chairs balance 1",
            "chairs balance",
            11,
            "found 2 fields",
        ),
        (
            FREE,
            "chairs balance",
            "chairs weight",
            11,
            "`weight` is not in ROWS",
        ),
        (FREE, "chairs balance", "chairs hours", 11, "two entries"),
        (
            FREE,
            "tables balance",
            "chairs balance",
            13,
            "must stand together",
        ),
        (FREE, "2.0D0", "2,0", 12, "decimal point"),
        (FREE, "2.0D0", "nan", 12, "not a finite"),
        (FREE, "2.0D0", "1e200", 12, "larger than"),
        (
            FREE,
            "rhs profit -10",
            "rhs hours 1",
            16,
            "second right-hand side",
        ),
        (FREE, "rhs profit -10", "rhs profit", 16, "not a number"),
        (FREE, "balance 2", "balance 1e30", 15, "row `balance`"),
        (FREE, "RANGES", "QUADOBJ", 17, "not supported"),
        (FREE, "UP bound", "XX bound", 20, "type of bound"),
        (FREE, "chairs 3.5", "chairs", 20, "a value"),
        (FREE, "chairs 3.5", "stools 1", 20, "not in COLUMNS"),
        (FREE, "chairs 3.5", "chairs -inf", 20, "infinite UP bound"),
        (FREE, "ENDATA", "", 20, "without ENDATA"),
        (FREE, "NAME", "Minimize", 2, "expected a section"),
        (FIXED, "3.5", "3.x", 19, "not a number"),
        (
            FIXED,
            "    TABLE 1   NET",
            "  TABLE 1     NET",
            11,
            "outside its columns",
        ),
    ] {
        let error = mps::read(text.replace(old, new).as_bytes()).unwrap_err();
        let message = error.to_string();
        assert!(
            error.line() == Some(line) && message.contains(cause),
            "{new}: {message}"
        );
    }
}

#[test]
fn a_file_cut_short_anywhere_is_an_error() {
    for bytes in [
        FREE.trim_end().into(),
        FIXED.trim_end().into(),
        gzip(FREE.as_bytes()),
    ] {
        assert!((0..bytes.len()).all(|end| mps::read(&bytes[..end]).is_err()));
    }
}

#[test]
fn a_missing_file_is_named() {
    let error = mps::read_file("no/such.mps").unwrap_err();
    assert_eq!(error.io_kind(), Some(ErrorKind::NotFound));
    assert!(error.to_string().starts_with("no/such.mps: "));
}

#[test]
fn a_model_too_large_for_dense_storage_is_refused_while_reading() {
    let mut text = String::from("ROWS\n N cost\n");
    (0..20_000).for_each(|i| writeln!(text, " L r{i}").unwrap());
    text.push_str("COLUMNS\n");
    (0..20_000).for_each(|j| writeln!(text, " x{j} r{j} 1").unwrap());
    let message = mps::read(text.as_bytes()).unwrap_err().to_string();
    assert!(message.contains("too large for dense storage"), "{message}");
}
