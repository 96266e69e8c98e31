//! CSDP's solution files: y on one line, then the entries of Z as matrix 1 and of X as matrix 2.

use std::io::{self, BufWriter, Read, Write};
use std::sync::Arc;

use super::entries::{self, Record};
use super::scanner::Scanner;
use super::{Parsed, ReadError, Scientific, limits};
use crate::data::{Block, Nonzero, Point, PrimalBlock, PrimalMatrix, Problem, components};

const Z: usize = 1;
const X: usize = 2;

/// Reads a point of `problem` in CSDP's layout. If the file lists no Z, Z is A'(y) - C.
///
/// # Errors
///
/// The source fails, the text is malformed or does not fit the problem, or X would not fit in
/// memory.
pub fn read_solution(problem: &Problem, mut source: impl Read) -> Result<Parsed<Point>, ReadError> {
    parse(problem, &limits::read_text(&mut source)?)
}

fn parse(problem: &Problem, text: &str) -> Result<Parsed<Point>, ReadError> {
    let mut scanner = Scanner::new(text);
    let y = read_y(&mut scanner, problem.constraint_count())?;
    let blocks: Vec<Block> = problem.blocks().collect();
    let mut warnings = Vec::new();
    let (mut z, mut x) = (Vec::new(), Vec::new());
    for mut records in entries::read(scanner, (Z, X), &blocks)? {
        entries::settle(&mut records, &mut warnings)?;
        let (of_z, of_x) = records.split_at(records.partition_point(|r| r.matrix as usize == Z));
        z.push(of_z.iter().map(Record::nonzero).collect::<Vec<_>>());
        x.push(of_x.iter().map(Record::nonzero).collect::<Vec<_>>());
    }

    let x = blocks.iter().map(|block| block.order()).zip(&x);
    let groups = x
        .clone()
        .flat_map(|(order, x)| components(order, x.iter().map(Nonzero::at)).0);
    // The checker factors a copy of each dense part.
    limits::admit_bytes(
        "X",
        groups.map(|rows| 16.0 * (rows.len() as f64).powi(2)).sum(),
    )?;
    let blocks = x
        .map(|(order, x)| PrimalBlock::from_nonzeros(order, x))
        .collect();
    let value = Point {
        x: Some(Arc::new(PrimalMatrix { blocks })),
        y: Some(y),
        z: z.iter().any(|block| !block.is_empty()).then_some(z),
    };
    Ok(Parsed { value, warnings })
}

fn read_y(scanner: &mut Scanner<'_>, m: usize) -> Result<Vec<f64>, ReadError> {
    if m == 0 {
        return Ok(Vec::new());
    }
    scanner.seek("the vector y")?;
    let mut start = *scanner;
    let y = scanner.list("y", m)?;
    if scanner.has_number() {
        let count = start.numbers().count();
        let message = format!("y has {count} values here, and the problem has {m} constraints");
        return Err(start.miscount(message));
    }
    Ok(y)
}

/// Writes a point of `problem` exactly as CSDP lays it out. A missing y or X is written as zero.
///
/// # Errors
///
/// The sink fails, or the point has other sizes than the problem.
pub fn write_solution(problem: &Problem, point: &Point, mut sink: impl Write) -> io::Result<()> {
    write(problem, point, BufWriter::new(&mut sink))
}

fn write(problem: &Problem, point: &Point, mut sink: BufWriter<&mut dyn Write>) -> io::Result<()> {
    require_fit(problem, point)?;
    // Coq's parser needs the blank after every number, the last of a line included.
    for i in 0..problem.constraint_count() {
        write!(sink, "{:.18} ", Scientific(point.y().map_or(0.0, |y| y[i])))?;
    }
    writeln!(sink)?;
    let z = point.z_entries(problem).into_iter().map(|entry| (Z, entry));
    let x = point.x().into_iter().flat_map(PrimalMatrix::entries);
    for (matrix, entry) in z.chain(x.map(|entry| (X, entry))) {
        entries::write_place(&mut sink, matrix, &entry)?;
        writeln!(sink, "{:.18} ", Scientific(entry.value))?;
    }
    sink.flush()
}

pub(super) fn require_fit(problem: &Problem, point: &Point) -> io::Result<()> {
    if !point.fits(problem) {
        let message = "the point has other sizes than the problem";
        return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
    }
    Ok(())
}
