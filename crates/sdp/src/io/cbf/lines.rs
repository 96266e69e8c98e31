//! The lines of a CBF file: keywords, counts and coordinates.

use std::fmt::Display;

use eigencut_text::quote;

use super::space::{Part, Space};
use crate::io::ReadError;
use crate::io::limits::MAX_COUNT;
use crate::io::scanner::Scanner;

/// A coefficient, with the index that it has in each of one or two spaces.
#[derive(Clone, Copy)]
pub(super) struct Record<const N: usize> {
    pub(super) indices: [usize; N],
    pub(super) value: f64,
    line: usize,
}

/// A scanner that is moved from one line with content to the next.
pub(super) struct Lines<'a> {
    pub(super) scanner: Scanner<'a>,
    /// The keywords so far, each with its line. The last opened the current section.
    sections: Vec<(String, usize)>,
}

impl<'a> Lines<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Lines {
            scanner: Scanner::new(text),
            sections: Vec::new(),
        }
    }

    fn is_line_over(&mut self) -> bool {
        matches!(self.scanner.peek(), None | Some(b'\n' | b'#'))
    }

    /// Moves past blank lines and comments. Returns false at the end of the text.
    fn seek(&mut self) -> bool {
        while self.is_line_over() {
            if !self.scanner.next_line() {
                return false;
            }
        }
        true
    }

    fn section(&self) -> &str {
        self.sections.last().map_or("", |section| &section.0)
    }

    /// The next keyword, in capitals; missing at the end of the text. What it introduces may start on
    /// its own line.
    pub(super) fn keyword(&mut self) -> Result<Option<String>, ReadError> {
        if !self.seek() {
            return Ok(None);
        }
        if self.scanner.has_number() {
            return Err(self.scanner.error(match self.section() {
                "" => "expected a keyword, and found a number".to_owned(),
                section => {
                    format!("{section} has more lines than it counts, or a keyword is missing")
                }
            }));
        }
        let keyword = self.scanner.name().to_ascii_uppercase();
        if let Some(line) = self.line_of(&keyword) {
            return Err(self
                .scanner
                .error(format!("{keyword} was already given on line {line}")));
        }
        self.sections.push((keyword.clone(), self.scanner.line()));
        Ok(Some(keyword))
    }

    /// The line of a keyword that has been read.
    pub(super) fn line_of(&self, keyword: &str) -> Option<usize> {
        let section = self.sections.iter().find(|section| section.0 == keyword);
        section.map(|section| section.1)
    }

    /// Reads the next line, which must hold `what` and nothing more.
    pub(super) fn line<T>(
        &mut self,
        what: impl Display,
        read: impl FnOnce(&mut Scanner<'a>) -> Result<T, ReadError>,
    ) -> Result<T, ReadError> {
        if !self.seek() {
            let message = format!("the file ends before {what} of {}", self.section());
            return Err(self.scanner.error(message));
        }
        let value = read(&mut self.scanner)?;
        if !self.is_line_over() {
            let rest = quote(self.scanner.rest_of_line());
            let message = format!("{what} of {} goes on with {rest}", self.section());
            return Err(self.scanner.miscount(message));
        }
        Ok(value)
    }

    /// Reads `count` lines.
    pub(super) fn items(
        &mut self,
        count: usize,
        mut read: impl FnMut(&mut Scanner<'a>) -> Result<(), ReadError>,
    ) -> Result<(), ReadError> {
        (1..=count)
            .try_for_each(|item| self.line(format_args!("item {item} of the {count}"), &mut read))
    }

    /// Reads a count, and that many lines of numbers.
    pub(super) fn list(
        &mut self,
        mut read: impl FnMut(&mut Scanner<'a>) -> Result<(), ReadError>,
    ) -> Result<(), ReadError> {
        let count = self.line("the count", |line| line.index("the count", 0, MAX_COUNT))?;
        let section = self.section().to_owned();
        self.items(count, |line| {
            if !line.has_number() {
                let word = quote(line.name());
                return Err(line.error(format!(
                    "{section} counts {count} lines, and {word} stands in the place of one"
                )));
            }
            read(line)
        })
    }

    /// Reads a list of coefficients. A line has an item of each space, then a row and a column if one
    /// of those is a matrix, and then the value.
    pub(super) fn coordinates<const N: usize>(
        &mut self,
        axes: [(&Space, Part); N],
        records: &mut Vec<Record<N>>,
    ) -> Result<(), ReadError> {
        let names = axes.map(|(space, part)| item_name(space, part));
        self.list(|line| {
            let mut indices = [0; N];
            for (k, (space, part)) in axes.into_iter().enumerate() {
                indices[k] = item(line, space, part, &names[k])?;
            }
            for (index, (space, part)) in indices.iter_mut().zip(axes) {
                if part == Part::Matrices {
                    let last = space.orders[*index] - 1;
                    let (i, j) = (
                        line.index("the row", 0, last)?,
                        line.index("the column", 0, last)?,
                    );
                    *index = space.index(*index, i, j);
                }
            }
            let value = line.real("the value")?;
            if value != 0.0 {
                records.push(Record {
                    indices,
                    value,
                    line: line.line(),
                });
            }
            Ok(())
        })
    }
}

pub(super) fn item_name(space: &Space, part: Part) -> String {
    match part {
        Part::Scalars => format!("the scalar {}", space.noun),
        Part::Matrices => format!("the matrix {}", space.noun),
    }
}

/// Reads the number of a scalar or of a matrix.
pub(super) fn item(
    line: &mut Scanner<'_>,
    space: &Space,
    part: Part,
    name: &str,
) -> Result<usize, ReadError> {
    let count = match part {
        Part::Scalars => space.scalar_count,
        Part::Matrices => space.orders.len(),
    };
    match count.checked_sub(1) {
        Some(last) => line.index(name, 0, last),
        None => Err(line.error(format!(
            "{name} on this line does not exist: none has been declared"
        ))),
    }
}

/// Sorts the records, and refuses two for one place: they might be meant to add up, or not.
pub(super) fn settle<const N: usize>(records: &mut [Record<N>]) -> Result<(), ReadError> {
    records.sort_by_key(|record| record.indices);
    match records
        .windows(2)
        .find(|pair| pair[0].indices == pair[1].indices)
    {
        Some(pair) => Err(ReadError::at(
            pair[1].line,
            format!(
                "this coefficient was already given on line {}; give each once, and only one triangle of a matrix",
                pair[0].line
            ),
        )),
        None => Ok(()),
    }
}
