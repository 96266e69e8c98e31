//! Tells a file's format from its first bytes, so that a message can name it.
//!
//! The answer is a guess from the look of a few lines. It explains why a reader has failed, and
//! must not be used to refuse a file that a reader would take.

use std::io::Read;

use crate::encoding::Encoding;
use crate::{parse_number, unpack};

/// The lines of data that are looked at. A header is shorter in every format.
const MAX_LINES: usize = 50;
/// The marks of comment lines in any of the text formats.
const COMMENT_MARKS: [char; 6] = ['"', '*', '#', '%', '!', '\\'];
/// An SDPA entry is a matrix, a block, a row, a column and a value.
const ENTRY_FIELDS: usize = 5;
/// The starts that give a format away.
const SIGNATURES: [(&[u8], Format); 5] = [
    (b"eigencut state\n", Format::State),
    (b"MATLAB ", Format::Matlab),
    (b"eigencut-factors", Format::Factors),
    (b"# eigencut lp solution", Format::LpSolution),
    (b"# eigencut cbf solution", Format::CbfSolution),
];

/// A kind of file that a user may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A semidefinite program in SDPA's sparse or dense layout.
    Sdpa,
    /// A linear program in MPS form.
    Mps,
    /// A linear program in the algebraic LP format of CPLEX or lp_solve.
    Lp,
    /// A conic program in the Conic Benchmark Format.
    Cbf,
    /// A MATLAB data file, as SeDuMi's problems are.
    Matlab,
    /// A matrix in Matrix Market form.
    MatrixMarket,
    /// A graph in DIMACS form.
    DimacsGraph,
    /// A graph as lines of two vertex numbers and perhaps a weight, with or without Gset's header.
    EdgeList,
    /// A solution in CSDP's layout.
    Solution,
    /// A saved state.
    State,
    /// X as rank-one terms.
    Factors,
    /// The table of a linear program's solution.
    LpSolution,
    /// The solution of a problem in the Conic Benchmark Format.
    CbfSolution,
    /// An HTML page, which a failed download often leaves in a file's place.
    WebPage,
}

impl Format {
    /// The start of a file that [`sniff`](Self::sniff) looks at. Comments may fill many lines.
    pub const HEAD_BYTES: usize = 1 << 16;

    /// The format of a file that starts with `head`, which may be gzipped, in any encoding that
    /// [`read`](crate::read) takes, and cut anywhere.
    pub fn sniff(head: &[u8]) -> Option<Format> {
        let mut bytes = Vec::new();
        let unpacked = unpack(head).ok()?;
        // A gzip stream that is cut off fails, after it has given all that it can.
        let outcome = unpacked
            .take(Self::HEAD_BYTES as u64)
            .read_to_end(&mut bytes);
        if let Some(&(_, format)) = SIGNATURES
            .iter()
            .find(|(start, _)| bytes.starts_with(start))
        {
            return Some(format);
        }
        let is_cut = outcome.is_err() || bytes.len() == Self::HEAD_BYTES;
        if is_cut {
            // To whole code units of any encoding.
            bytes.truncate(bytes.len() - bytes.len() % size_of::<u32>());
        }
        let text = Encoding::detect(&bytes).ok()?.decode(bytes).ok()?;
        let whole_lines = text.rsplit_once('\n').filter(|_| is_cut);
        of_text(
            &whole_lines
                .map_or(&*text, |(lines, _)| lines)
                .to_ascii_lowercase(),
        )
    }

    /// The name for a sentence, with its article: "an MPS file".
    pub fn description(self) -> &'static str {
        match self {
            Format::Sdpa => "an SDPA problem",
            Format::Mps => "an MPS file",
            Format::Lp => "a linear program in LP format",
            Format::Cbf => "a problem in the Conic Benchmark Format (CBF)",
            Format::Matlab => "a MATLAB .mat file",
            Format::MatrixMarket => "a Matrix Market file",
            Format::DimacsGraph => "a DIMACS graph",
            Format::EdgeList => "a graph's edge list",
            Format::Solution => "a solution file",
            Format::State => "a saved state",
            Format::Factors => "a file of factors",
            Format::LpSolution => "the solution of a linear program",
            Format::CbfSolution => "the solution of a CBF problem",
            Format::WebPage => "a web page",
        }
    }
}

/// The format of a text in lower case.
fn of_text(text: &str) -> Option<Format> {
    let text = text.trim_start();
    if text.starts_with("%%matrixmarket") {
        return Some(Format::MatrixMarket);
    }
    if text.starts_with("<!doctype html") || text.starts_with("<html") {
        return Some(Format::WebPage);
    }
    let lines = text.lines().map(str::trim_start);
    let data =
        lines.filter(|line| !line.starts_with(COMMENT_MARKS) && !line.starts_with(['/', 'c']));
    let lines: Vec<Vec<&str>> = (data.map(words).filter(|words| !words.is_empty()))
        .take(MAX_LINES)
        .collect();
    let has_line = |keyword: &str| lines.iter().any(|words| words[..] == [keyword]);
    match lines.first()?[..] {
        ["name" | "objsense" | "objname" | "rows", ..] if has_line("rows") => Some(Format::Mps),
        ["ver"] => Some(Format::Cbf),
        ["p", _, vertices, _] if is_whole(vertices) => Some(Format::DimacsGraph),
        [first, ..] if is_lp_sense(first) => Some(Format::Lp),
        _ => of_numbers(&lines),
    }
}

/// The formats without keywords differ in how many numbers their lines have.
fn of_numbers(lines: &[Vec<&str>]) -> Option<Format> {
    let numbers = |words: &Vec<&str>| words.iter().take_while(|w| parse_number(w).is_ok()).count();
    let is_count = |words: &Vec<&str>| numbers(words) == 1 && is_whole(words[0]);
    let is_edge = |words: &Vec<&str>| matches!(words[..], [from, to] | [from, to, _] if is_whole(from) && is_whole(to));
    let is_entry_of_z_or_x =
        |words: &Vec<&str>| numbers(words) == ENTRY_FIELDS && matches!(words[0], "1" | "2");
    match lines {
        [m, blocks, sizes, _, ..] if is_count(m) && is_count(blocks) && numbers(sizes) > 0 => {
            // A single column of numbers is more likely something else.
            lines
                .iter()
                .any(|words| words.len() > 1)
                .then_some(Format::Sdpa)
        }
        [_, _, ..] if lines.iter().all(is_edge) => Some(Format::EdgeList),
        [y, entries @ ..] if numbers(y) == y.len() && y[0].contains('.') => {
            let has_entries = !entries.is_empty() && entries.iter().all(is_entry_of_z_or_x);
            has_entries.then_some(Format::Solution)
        }
        _ => None,
    }
}

fn words(line: &str) -> Vec<&str> {
    let words = line.split([' ', '\t', ',', ';', ':', '=', '(', ')', '{', '}']);
    words.filter(|word| !word.is_empty()).collect()
}

fn is_whole(word: &str) -> bool {
    word.parse::<u64>().is_ok()
}

/// Whether this word opens the objective of an LP file.
fn is_lp_sense(word: &str) -> bool {
    let ending = word.strip_prefix("min").or(word.strip_prefix("max"));
    matches!(ending, Some("" | "imize" | "imise" | "imum"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::{encodings, gzip};

    #[test]
    fn each_text_format_is_known_in_every_encoding() {
        for (text, format) in [
            (
                "\" title\n2 = m\n1 = blocks\n{2}\n1 1\n0 1 1 1 1\n",
                Format::Sdpa,
            ),
            ("* note\nNAME  LP\nROWS\n N cost\nCOLUMNS\n", Format::Mps),
            ("ROWS\n N cost\n", Format::Mps),
            ("\\ note\nMaximize\n obj: x + y\nSubject To\n", Format::Lp),
            ("/* note */\nmin: 2x;\n", Format::Lp),
            ("# note\nVER\n3\n\nOBJSENSE\nMIN\n", Format::Cbf),
            (
                "%%MatrixMarket matrix coordinate real general\n",
                Format::MatrixMarket,
            ),
            ("c note\np edge 2 1\ne 1 2\n", Format::DimacsGraph),
            ("3 2\n1 2 0.5\n2 3 -1\n", Format::EdgeList),
            (
                "1.0e+00 \n1 1 1 1 2.0e+00 \n2 1 1 1 1.0e+00 \n",
                Format::Solution,
            ),
            ("\n<!DOCTYPE html>\n<html>", Format::WebPage),
        ] {
            for bytes in encodings(text) {
                assert_eq!(Format::sniff(&bytes), Some(format), "{text}");
                assert_eq!(Format::sniff(&gzip(&bytes)), Some(format), "{text}");
            }
        }
    }

    #[test]
    fn binary_formats_are_known_by_their_signatures() {
        let state = b"eigencut state\n\x01\0\0\0";
        assert_eq!(Format::sniff(state), Some(Format::State));
        assert_eq!(Format::sniff(&gzip(state)), Some(Format::State));
        assert_eq!(
            Format::sniff(b"MATLAB 5.0 MAT-file\0\x01IM"),
            Some(Format::Matlab)
        );
    }

    #[test]
    fn the_head_of_a_long_compressed_file_is_enough() {
        let edges: String = (0..50_000u64).map(|k| format!("{k} {}\n", k * k)).collect();
        let packed = gzip(edges.as_bytes());
        for length in [1000, Format::HEAD_BYTES] {
            assert_eq!(Format::sniff(&packed[..length]), Some(Format::EdgeList));
        }
    }

    #[test]
    fn anything_else_gets_no_name() {
        for bytes in [
            &b""[..],
            b"1 1 x",
            b"Dear Sir,\nhello\n",
            b"\x1f\x8b",
            b"ab\0\0\0c",
        ] {
            assert_eq!(Format::sniff(bytes), None);
        }
    }
}
