//! SDPA files as people write them.

use eigencut_sdp::io::{self, ReadError};
use eigencut_sdp::{Block, Problem};

use crate::support::{example, parse};

const HEADER: &str = "2\n1\n2\n1 1\n";
const ENTRIES: &str =
    "0 1 1 1 1\n0 1 1 2 2\n0 1 2 2 3\n1 1 1 1 2\n1 1 1 2 4\n2 1 1 1 2\n2 1 2 2 6\n";

/// Asserts that the text is the thesis's example, and returns the warnings.
#[track_caller]
fn read_young(text: &str) -> Vec<String> {
    let parsed =
        io::read_problem(text.as_bytes()).unwrap_or_else(|error| panic!("{error}\n{text}"));
    assert_eq!(parsed.value, example("young.dat-s"), "{text}");
    parsed.warnings.iter().map(ToString::to_string).collect()
}

#[track_caller]
fn assert_refused(text: &str, words: &str) {
    let message = io::read_problem(text.as_bytes())
        .expect_err(text)
        .to_string();
    assert!(message.contains(words), "{message}\n{text}");
}

#[test]
fn the_example_holds_the_thesis_data() {
    let mut builder = Problem::builder();
    let block = builder.add_block(Block::Dense(2));
    let (first, second) = (builder.add_constraint(1.0), builder.add_constraint(1.0));
    builder
        .objective_entry(block, 0, 0, 1.0)
        .objective_entry(block, 0, 1, 2.0)
        .objective_entry(block, 1, 1, 3.0)
        .constraint_entry(first, block, 0, 0, 2.0)
        .constraint_entry(first, block, 0, 1, 4.0)
        .constraint_entry(second, block, 0, 0, 2.0)
        .constraint_entry(second, block, 1, 1, 6.0);
    assert_eq!(example("young.dat-s"), builder.build().unwrap());
}

#[test]
fn every_form_of_header_is_read() {
    for header in [
        "\"a title\n* a second\n  # indented\n\n2\n\n1\n\n2\n\n1 1\n",
        "2 =mdim\n1= nblocks\n2 * an LP-block would be -3\n* 2 values follow\n1 1 the objective\n* 7 entries\n",
        "2\n1\n(2) = bLOCKsTRUCT\n{+1.0,+1.0}\n",
        "2\n1\n2\n1\n* between\n1\n",
        "2 1 2 1 1\n",
        "2.0\n1.0\n2.0\n.1D+01\t0.10000000000000000000e1\n",
        "\u{feff}\" caf\u{e9}\r\n2\r\n1\r2\r1\u{a0}1\r\n",
    ] {
        assert_eq!(read_young(&format!("{header}{ENTRIES}")), [""; 0]);
    }
}

#[test]
fn every_form_of_entry_is_read() {
    for (plain, quirk) in [
        (
            "0 1 2 2 3\n",
            "0 1 2 2 3 * a remark with 1 2 3\n\n* 1 1 1 1 9\n",
        ),
        ("0 1 2 2 3\n", "0 1 2 2 3 the corner\n"),
        ("0 1 2 2 3\n", "0,1,2,2,    3\n"),
        ("0 1 2 2 3\n", "0 1 2 2 3 "),
        ("0 1 2 2 3\n", "-0 1.0 2.0 2e0 0.3D+01\n"),
        ("0 1 1 2 2\n", "0 1 2 1 2\n"),
        ("2 1 2 2 6\n", "2 1 1 2 0.0\n2 1 1 2 -0\n2 1 2 2 6"),
    ] {
        assert_eq!(
            read_young(&format!("{HEADER}{}", ENTRIES.replace(plain, quirk))),
            [""; 0]
        );
    }
    let backwards: Vec<_> = ENTRIES.lines().rev().collect();
    read_young(&format!("{HEADER}{}", backwards.join("\n")));
}

#[test]
fn what_is_read_by_a_rule_gets_one_warning() {
    for (header, tail, warning) in [
        (
            "2\n1\n2\n1.0 1.0 7.0\n",
            "",
            "line 4: the objective has 3 values where m is 2",
        ),
        (
            HEADER,
            "0 1 2 1 2\n1 1 2 1 4\n",
            "line 12: entries (i, j) and (j, i)",
        ),
        (
            HEADER,
            "0 1 1 1 0\n",
            "line 12: an entry is given both as zero",
        ),
        (
            HEADER,
            "*INTEGER\n*1\n*2\n",
            "line 12: the *INTEGER section is ignored",
        ),
        (
            HEADER,
            "*RANK1\n*1\n",
            "line 12: the *RANK1 section is ignored",
        ),
    ] {
        let warnings = read_young(&format!("{header}{ENTRIES}{tail}"));
        assert!(
            warnings.len() == 1 && warnings[0].starts_with(warning),
            "{warnings:?}"
        );
    }
}

#[test]
fn a_bad_entry_is_refused_with_its_line_and_cause() {
    for (entry, cause) in [
        (
            "1 1 1 1 2",
            "entry (1, 1) of matrix 1 was already given on line 8",
        ),
        (
            "1 1 2 1 5",
            "entry (2, 1) of matrix 1 differs from its mirror image on line 9",
        ),
        ("-1 1 2 2 1", "the matrix number is negative"),
        (
            "3 1 2 2 1",
            "the matrix number must be from 0 to 2, and is 3",
        ),
        ("1 2 2 2 1", "the block number must be from 1 to 1"),
        ("1 1 0 2 1", "the row must be from 1 to 2"),
        (
            "1 1 2 99999999999999999999999 1",
            "the column must be from 1 to 2",
        ),
        ("1 1 1.5 2 1", "the row must be a whole number"),
        ("1 1 2 2", "the line is cut off before the entry's value"),
        ("1 1 2\n2 1", "the line is cut off before the column"),
        ("1 1 2 2 1e", "`1e` is not a number"),
        ("1 1 2 2 1.#INF", "`1.#INF` is not a number"),
        ("1 1 2 2 1e999", "`1e999` is too large"),
        ("1 1 2 2 -inf", "`-inf` is not a finite number"),
        (
            "1 1 2 2 NaN",
            "expected the entry's value, but `NaN` is not a finite",
        ),
        (
            "1 1 2 2 *****",
            "expected the entry's value, but `*****` is how Fortran",
        ),
        ("1 1 2 2 1.0 e-5", "the exponent `e-5` stands apart"),
        ("l 1 2 2 1", "expected a number and found `l 1 2 2 1`"),
    ] {
        assert_refused(
            &format!("{HEADER}{ENTRIES}{entry}\n"),
            &format!("line 12: {cause}"),
        );
    }
    assert_refused("1\n1\n-2\n1\n0 1 1 2 1\n", "line 5: block 1 is diagonal");
}

#[test]
fn a_bad_header_is_refused_with_its_line_and_cause() {
    for (header, cause) in [
        (
            "-2\n1\n2\n1 1\n",
            "line 1: the number of constraints must be from 0",
        ),
        (
            "2\n0\n2\n1 1\n",
            "line 2: the number of blocks must be from 1",
        ),
        ("2\n1\n0\n1 1\n", "line 3: block 1 has size 0"),
        ("2\n1\n2 2\n1 1\n", "line 3: the block sizes do not end"),
        ("2\n2\n2\n1 1\n", "line 4: the block sizes do not end"),
        (
            "2\n1\n2\n1\n",
            "line 5: the objective's 2 values end in the middle",
        ),
        (
            "2\n1\n2\n1 nan\n",
            "line 4: expected value 2 of the 2 in the objective, but `nan`",
        ),
        (
            "2\n1\n2\n1 1 2 1 1 2 7\n",
            "line 4: the objective has 7 values where m is 2",
        ),
    ] {
        assert_refused(&format!("{header}{ENTRIES}"), cause);
    }
    assert_refused("", "line 1: the file ends before the number of constraints");
    assert_refused(HEADER, "line 4: the file ends before the first entry");
}

#[test]
fn an_entry_is_not_taken_for_a_missing_objective() {
    assert_refused(
        &format!("2\n1\n2\n{ENTRIES}"),
        "line 4: the objective is missing",
    );
}

#[test]
fn decimal_commas_are_named() {
    for (text, line) in [
        (format!("2\n1\n2\n1,0 1,0\n{ENTRIES}"), "`1,0`"),
        (format!("{HEADER}{ENTRIES}1 1 2 2 0,5\n"), "`0,5`"),
        (format!("{HEADER}{ENTRIES}1;1;2;2;1.000,5\n"), "`1.000,5`"),
        (
            format!("{HEADER}{{1 2 2 3,5}}\n{{2 4 4 0}}\n{{2 0 0 6}}\n"),
            "`3,5`",
        ),
    ] {
        assert_refused(&text, &format!("{line} has a decimal comma"));
    }
}

#[test]
fn a_header_that_claims_too_much_is_refused() {
    assert_refused(
        "90000000\n1\n2\n1 1\n",
        "line 1: the number of constraints is 90000000, more than",
    );
    assert_refused(
        "1\n90000000\n2\n1\n",
        "line 2: the number of blocks is 90000000, more than",
    );
    assert_refused(
        "1\n1\n40000\n1\n{{1, 2}, {2, 3}}\n",
        "have 3200000000 numbers, and there are 4",
    );
    for sizes in [
        "1\n2000000",
        "1\n2000000000",
        "1\n-1e30",
        "2\n60000000 60000000",
    ] {
        let text = format!("1\n{sizes}\n1\n1 1 1 1 1\n");
        assert!(matches!(
            io::read_problem(text.as_bytes()),
            Err(ReadError::TooLarge(_))
        ));
    }
}

#[test]
fn dense_files_are_told_by_content() {
    for body in [
        "{{1, 2}, {2, 3}}\n{{2, 4}, {4, 0}} = A1\n{{2, 0},\n{0, 6}}\n",
        "1 2\n2 3\n* next\n2 4\n4 0\n2 0\n0 6\n",
        "1 2 2 3 2\n4 4 0 2 0\n0 6",
    ] {
        assert_eq!(read_young(&format!("{HEADER}{body}")), [""; 0]);
    }
    read_young("2 1 2 1 1 1 2 2 3 2 4 4 0 2 0 0 6");
    let warnings = read_young(&format!("{HEADER}1 2 0 3\n2 4 0 0\n2 0 0 6\n"));
    assert!(warnings[0].starts_with("line 5: a matrix is not symmetric"));
    assert_refused(
        &format!("{HEADER}{{1 2 2 3}} {{2 4 4 0}} {{2 0 0}}"),
        "have 12 numbers, and there are 11",
    );
    assert_refused(
        &format!("{HEADER}1 2 2 3\n2 4 4 0\n2 0 0 6 7\n"),
        "have 12 numbers, and there are 13",
    );
}

#[test]
fn a_count_that_fits_both_layouts_is_settled_by_the_look_of_the_lines() {
    let nonzeros = |body: &str| parse(&format!("1\n1\n-5\n1\n{body}")).nonzero_count();
    assert_eq!(nonzeros("0 1 1 1 1\n1 1 2 2 1\n"), 2);
    assert_eq!(nonzeros("{0 1 1 1 1}\n{1 1 2 2 1}\n"), 9);
    assert_eq!(nonzeros("0 0 1 1 1\n1 1 0.5 2 1\n"), 8);
    assert_refused(
        "1\n1\n-5\n1\n0 1 1 1 1\n1 1 6 6 1\n",
        "line 6: the row must be",
    );
    let ones = format!("1\n1\n5\n1\n{}", "1 1 1 1 1\n".repeat(10));
    assert_eq!(parse(&ones).nonzero_count(), 30);
}

#[test]
fn there_need_be_no_constraints() {
    for objective in ["", "\n", "{}\n", "0\n", "0.1e1 0.1e1\n"] {
        let problem = parse(&format!("0\n1\n-2\n{objective}0 1 2 2 -1\n"));
        assert_eq!(
            (problem.constraint_count(), problem.nonzero_count()),
            (0, 1)
        );
    }
    assert_refused(
        "0\n1\n-2\n0 1 2 2\n0 1 1 1 1\n",
        "line 4: the line is cut off",
    );
    assert_refused("0\n1\n-2\n1 1 2 2 1\n0 1 1 1 1\n", "line 4");
}

#[test]
fn a_file_that_looks_cut_off_gets_a_warning() {
    let warnings = |text: &str| -> Vec<String> {
        let parsed = io::read_problem(text.as_bytes()).unwrap();
        parsed.warnings.iter().map(ToString::to_string).collect()
    };
    let entries = ["0 1 1 1", "1 1 1 1", "2 1 1 2", "3 1 2 2", "1 2 1 1"];
    let entries = entries.map(|place| format!("{place} 1.500000e+01\n"));
    let whole = format!("3\n2\n2 -1\n1 1 1\n{}", entries.concat());
    assert!(warnings(&whole).is_empty() && warnings(whole.trim_end()).is_empty());
    let line = entries[0].len();
    for (lost, sign) in [
        (2, "line 9: the last number is shorter than the others"),
        (7, "line 9: the last number is shorter than the others"),
        (line, "line 8: the last block, number 2, has no entries"),
        (
            2 * line,
            "line 7: the last constraint, number 3, has no entries",
        ),
        (3 * line, "line 6: constraints 2 to 3 have no entries"),
    ] {
        let found = warnings(&whole[..whole.len() - lost]);
        let is_right = |text: &String| text.starts_with(sign) && text.ends_with("may be cut off");
        assert!(matches!(&found[..], [only] if is_right(only)), "{found:?}");
    }
    // An explicit zero shows that the writer got that far.
    assert!(warnings("2\n1\n1\n1 0\n1 1 1 1 1\n2 1 1 1 0\n").is_empty());
}
