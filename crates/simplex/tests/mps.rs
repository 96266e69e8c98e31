//! Tests of the MPS reader.

use std::fmt::Write as _;
use std::io::{ErrorKind, Write as _};

use eigencut_linalg::random::SplitMix;
use eigencut_simplex::mps::{self, Program};
use eigencut_simplex::{Proof, Sense, Settings, Solution, Status};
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
    CHAIR 1   NET GAIN            3.   HOURS 1             1.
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
        FREE.replace(
            "COLUMNS\n",
            "COLUMNS * two\n ** Part 1\n *** chairs ***\n *a note\n",
        ),
        FREE.replace(" L hours", " L hours $capacity")
            .replace("chairs balance 1", "chairs balance 1 $one of two")
            .replace("chairs 3.5", "chairs 3.5 $stock"),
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
        (" LO b x 2\n SI b x 9", [0.0, 9.0]),
        (" SI b x", [0.0, inf]),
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
    let integer = " UI bound chairs";
    for (old, new, warning) in [
        (
            " UP bound chairs",
            integer,
            "LP relaxation: column `chairs`",
        ),
        (" UP bound", " UP bound chairs 9\n UP bound", "given twice"),
        (
            "range balance 1",
            "range balance 1 profit 2",
            "row `profit`",
        ),
        (
            "profit -10",
            "profit -10 $hours 3",
            "comment, first on line 16",
        ),
        ("RANGES", " later hours 1\nRANGES", "only `rhs` is used"),
        ("ENDATA", "ENDATA\nNAME next", "from line 22 on"),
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
        (
            FREE,
            "ENDATA",
            "ENDATA\nNAME q\nQMATRIX",
            23,
            "not supported",
        ),
        (
            FREE,
            " chairs balance",
            " **c weight",
            11,
            "`weight` is not in ROWS",
        ),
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

#[test]
fn a_marked_integer_without_bounds_is_binary() {
    for (bounds, greatest) in [
        ("", 1.0),
        (" LO b x 0", 7.0),
        (" PL b x", 7.0),
        (" UP b x 3", 3.0),
    ] {
        let program = read(&format!(
            "OBJSENSE MAX\nROWS\n N c\n L r\nCOLUMNS\n m 'MARKER' 'INTORG'\n x c 1 r 1\n\
             RHS\n b r 7\nBOUNDS\n{bounds}\nENDATA"
        ));
        assert_eq!(solve(&program).objective(), greatest);
        let is_warned = program.warnings().iter().any(|w| w.contains("[0, 1]"));
        assert_eq!(is_warned, bounds.is_empty());
    }
}

#[test]
fn names_may_start_like_comments() {
    for mark in ["*", "**", "$", "#"] {
        for (name, set) in [
            ("tables", " rhs"),
            ("hours", " RHS"),
            ("hours", ""),
            ("rhs", " rhs"),
        ] {
            let text = FREE
                .replace(" rhs", set)
                .replace(name, &format!("{mark}{name}"));
            let program = read(&text);
            assert_eq!(solve(&program).values(), [3.5, 1.5], "{text}");
            assert_eq!(
                (solve(&program).objective(), program.warnings()),
                (23.5, &[][..])
            );
        }
    }
    assert_eq!(
        read(&FREE.replace("tables", "**")).column_names(),
        ["chairs", "**"]
    );
    let fixed = FIXED
        .replace("HOURS 1", "$HOUR 1")
        .replace("$ a comment", "$a long comment");
    assert_eq!(read(&fixed).row_names(), ["$HOUR 1", "BALANCÉ"]);
    assert_eq!(solve(&read(&fixed)).objective(), 23.5);
}

#[test]
fn a_line_with_a_star_that_names_a_row_is_never_dropped_in_silence() {
    let file = |line: &str| {
        format!(
            "ROWS\n N obj\n L c\n L **\nCOLUMNS\n x obj -1 c 1\n x ** 1\n{line}\nRHS\n c 4\n ** 2\nENDATA\n"
        )
    };
    assert_eq!(solve(&read(&file(""))).objective(), -2.0);
    assert!(mps::read(file(" *y obj -2,5 c 1,0").as_bytes()).is_err());
    let misspelt = read(&file(" *** ob -2 c 1"));
    assert!(matches!(misspelt.warnings(), [only] if only.contains("comment, first on line 8")));
}

#[test]
fn text_past_column_72_is_data_where_it_can_be() {
    let past = |line: &str, text: &str| FIXED.replace(line, &format!("{line:72}{text}"));
    let moved = past(" UP SET 1     CHAIR 1   ", "").replace(" UP ", " SC ");
    let numbered = past(" L  HOURS 1", "00000010");
    for (text, warning) in [(moved, "semi-continuous"), (numbered, "column 72")] {
        let program = read(&text);
        assert_eq!(solve(&program).objective(), 23.5);
        assert!(matches!(program.warnings(), [only] if only.contains(warning)));
    }
    let pair = format!(
        "ROWS\n N  c\n G  r\nCOLUMNS\n{:72}c 2\nRHS\n    b         r         3\nENDATA",
        "    x         r         1"
    );
    assert_eq!(solve(&read(&pair)).objective(), 6.0);
}

#[test]
fn a_sense_in_pulps_comment_is_warned_of_unless_it_is_followed() {
    let stated = format!("*SENSE:Maximize\n{FREE}");
    assert_eq!(read(&stated), read(FREE));
    let program = read(&stated.replace("OBJSENSE\n    MAX\n", ""));
    assert_eq!(program.sense(), Sense::Minimize);
    assert!(matches!(program.warnings(), [only] if only.contains("*SENSE")));
}

/// Changes a byte, puts in a troublesome word, or deletes or copies a stretch.
fn mutate(bytes: &mut Vec<u8>, random: &mut SplitMix) {
    const WORDS: [&str; 18] = [
        "*",
        "$",
        "\n",
        " ",
        "\t",
        "é",
        "-",
        "e99",
        "e-320",
        "1e19",
        "inf",
        "nan",
        "\nRHS\n",
        "\nENDATA\n",
        "\n m 'MARKER' 'INTORG'\n",
        "\n FR bound tables\n",
        "\n N free\n",
        "                                                        7",
    ];
    let mut below = |end: usize| random.bits() as usize % end;
    let start = below(bytes.len());
    let end = bytes.len().min(start + 1 + below(30));
    match below(5) {
        0 => bytes[start] = below(256) as u8,
        1 => drop(bytes.drain(start..end)),
        2 => drop(bytes.splice(start..start, bytes[start..end].to_vec())),
        _ => drop(bytes.splice(start..start, WORDS[below(WORDS.len())].bytes())),
    }
}

#[test]
fn a_mutated_file_is_refused_with_its_line_or_solved() {
    let mut random = SplitMix::new(1);
    let (mut refused, mut solved) = (0, 0);
    let files = [FREE.into(), FIXED.into(), gzip(FREE.as_bytes())];
    for file in files.iter().cycle().take(60_000) {
        let mut bytes = file.clone();
        (0..=random.bits() % 3).for_each(|_| mutate(&mut bytes, &mut random));
        let text = String::from_utf8_lossy(&bytes);
        match mps::read(bytes.as_slice()) {
            Err(error) => {
                let lines = text.split(['\n', '\r']).count();
                assert!(
                    error.line().is_none_or(|line| line <= lines),
                    "{error}: {text}"
                );
                refused += 1;
            }
            Ok(program) => {
                let settings = Settings::default().proof(Proof::Status);
                let solution = program.solver().unwrap().solve(&settings).unwrap();
                assert_eq!(solution.values().len(), program.column_names().len());
                assert!(
                    solution.status() != Status::Optimal || solution.objective().is_finite(),
                    "{text}"
                );
                solved += 1;
            }
        }
    }
    assert!(
        refused > 1000 && solved > 1000,
        "{refused} refused, {solved} solved"
    );
}

#[test]
fn a_limit_is_seen_while_the_matrix_is_filled() {
    let program = read(&FREE.replace("ENDATA", " LO bound tables 1\nENDATA"));
    assert_eq!(program.solve(&Settings::default()), Ok(solve(&program)));
    let no_time = Settings::default().time_limit(std::time::Duration::ZERO);
    let stopped = program.solve(&no_time).unwrap();
    assert_eq!(
        (stopped.status(), stopped.objective()),
        (Status::TimeLimit, 12.0)
    );
    assert_eq!(stopped.row_activities(), [1.0, -1.0]);
}
