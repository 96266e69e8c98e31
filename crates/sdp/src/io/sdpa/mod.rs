//! SDPA files, sparse and dense. Their c, F_0 and F_i are b, C and A_i here.

mod dense;
mod header;
mod model;
pub(super) mod truncation;
mod write;

use std::io::Read;

use header::Header;
pub use model::write_sdpa;
pub(super) use model::{parse_marked, parse_model};
pub use write::write_problem;

use super::entries::{self, Record};
use super::scanner::Scanner;
use super::{Parsed, ReadError, Warning, limits, warn_once};
use crate::data::{Block, BlockData, Problem};

const INTEGERS_IGNORED: &str = "the *INTEGER section is ignored: this is the continuous relaxation; `eigencut solve --integer` honours it";

/// Reads an SDPA file, and tells sparse from dense by its content.
///
/// # Errors
///
/// The source fails, the text is malformed or ambiguous, or the problem is beyond the limits.
pub fn read_problem(mut source: impl Read) -> Result<Parsed<Problem>, ReadError> {
    parse(&limits::read_text(&mut source)?)
}

pub(super) fn parse(text: &str) -> Result<Parsed<Problem>, ReadError> {
    let header = Header::read(Scanner::new(text))?;
    let Parsed {
        value: data,
        mut warnings,
    } = read_either_layout(&header)?;
    warn_of_extensions(text, &mut warnings);
    warnings.sort_by_key(|warning| warning.line);
    let value = Problem { b: header.b, data };
    Ok(Parsed { value, warnings })
}

/// A body is dense only if it holds exactly the numbers of a dense file. A sparse one may have that
/// many by chance, so the look of its lines decides then.
fn read_either_layout(header: &Header<'_>) -> Result<Parsed<Vec<BlockData>>, ReadError> {
    let sparse = read_sparse(header);
    if sparse.is_ok() && !dense::may_fit(header) {
        return sparse;
    }
    let survey = dense::Survey::of(header);
    match sparse {
        _ if survey.fits && (survey.has_braces || !survey.looks_sparse) => dense::read(header),
        Err(error) if survey.fits => dense::read_if_evident(header).ok_or(error),
        Err(_) if survey.has_braces && !survey.looks_sparse => dense::read(header),
        Err(ReadError::Malformed { line, message }) if !survey.looks_sparse => {
            let note = dense::miscount(header, survey.numbers);
            Err(ReadError::at(
                line,
                format!("{message} (nor is the file dense: {note})"),
            ))
        }
        outcome => outcome,
    }
}

fn read_sparse(header: &Header<'_>) -> Result<Parsed<Vec<BlockData>>, ReadError> {
    let mut warnings = Vec::new();
    let mut body = header.skip_surplus(&mut warnings)?;
    body.seek("the first entry")?;
    let records = entries::read(body, (0, header.b.len()), &header.blocks)?;
    truncation::warn(header.end.text(), header.b.len(), &records, &mut warnings);
    let blocks = records.into_iter().zip(&header.blocks);
    let data = blocks.map(|(mut records, &shape)| {
        entries::settle(&mut records, &mut warnings)?;
        Ok(assemble(shape, &records))
    });
    let mut value = data.collect::<Result<Vec<_>, ReadError>>()?;
    value.shrink_to_fit();
    Ok(Parsed { value, warnings })
}

fn assemble(shape: Block, records: &[Record]) -> BlockData {
    let matrices = records
        .chunk_by(|a, b| a.matrix == b.matrix)
        .map(|run| (run[0].matrix, run.iter().map(Record::nonzero)));
    BlockData::from_matrices(shape, records.len(), matrices)
}

/// SCIP-SDP hides integrality and rank constraints in comments.
fn warn_of_extensions(text: &str, warnings: &mut Vec<Warning>) {
    if !text.contains('*') {
        return;
    }
    for (index, line) in text.lines().enumerate() {
        let section = line.trim_start().strip_prefix('*').unwrap_or("");
        let message = match section.split_whitespace().next() {
            Some("INTEGER") => INTEGERS_IGNORED,
            Some("RANK1") => {
                "the *RANK1 section is ignored: this is the relaxation without rank constraints"
            }
            _ => continue,
        };
        warn_once(warnings, index + 1, message);
    }
}
