//! The structure of an MPS file: comments, section headers and data lines.

use eigencut_text::quote;

use super::fields::{Layout, Parsed, limit};
use super::sections::Builder;
use super::{Program, ReadError};
use crate::memory::check_room;
use crate::{Error, Sense};

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    Rhs,
    Ranges,
    Bounds,
    End,
    /// Part of a model that is not a linear program.
    Unsupported,
}

impl Section {
    fn from_keyword(keyword: &str) -> Option<Self> {
        Some(match keyword.to_ascii_uppercase().as_str() {
            "NAME" => Self::Name,
            "OBJSENSE" | "OBJSENS" => Self::Sense,
            "OBJNAME" => Self::ObjectiveName,
            "ROWS" | "LAZYCONS" | "USERCUTS" => Self::Rows,
            "COLUMNS" => Self::Columns,
            "RHS" => Self::Rhs,
            "RANGES" => Self::Ranges,
            "BOUNDS" => Self::Bounds,
            "ENDATA" => Self::End,
            "QUADOBJ" | "QMATRIX" | "QSECTION" | "QCMATRIX" | "CSECTION" | "SOS" | "SETS"
            | "INDICATORS" | "GENCONS" | "PWLOBJ" => Self::Unsupported,
            _ => return None,
        })
    }
}

/// The memory is checked once in this many lines.
const LINES_PER_CHECK: usize = 1 << 15;

/// The lists that hold what has been read double as they grow, which takes room for up to this many
/// numbers for each line so far.
const NUMBERS_PER_LINE: usize = 16;

struct Parser<'a> {
    layout: Layout,
    section: Option<Section>,
    fields: Vec<&'a str>,
    builder: Builder<'a>,
    /// The number of the current line.
    number: usize,
    /// The first line with text that may be data, but was taken for a sequence number.
    first_sequence_number: Option<usize>,
    /// The same for a dollar comment.
    first_doubtful_comment: Option<usize>,
    /// The same for an indented comment.
    first_doubtful_star: Option<usize>,
}

pub(super) fn parse(text: &str, layout: Layout) -> Result<Program, ReadError> {
    let mut parser = Parser {
        layout,
        section: None,
        fields: Vec::new(),
        builder: Builder::default(),
        number: 0,
        first_sequence_number: None,
        first_doubtful_comment: None,
        first_doubtful_star: None,
    };
    let mut lines = (1..).zip(text.lines());
    while let Some((number, line)) = lines.next() {
        let at_line = |cause: String| ReadError::new(Some(number), cause);
        if number.is_multiple_of(LINES_PER_CHECK) {
            check_room(NUMBERS_PER_LINE * number)
                .map_err(|s| at_line(Error::from(s).to_string()))?;
        }
        if is_blank_or_comment(line) || parser.is_indented_comment(number, line) {
            continue;
        }
        parser.number = number;
        parser.line(line).map_err(at_line)?;
        if parser.section == Some(Section::End) {
            let mut program = parser.finish().map_err(at_line)?;
            program
                .warnings
                .extend(warning_of_sense(text, program.sense));
            program.warnings.extend(warning_of_rest(lines)?);
            return Ok(program);
        }
    }
    Err(match parser.number {
        0 => ReadError::new(None, "the file holds no model"),
        last => ReadError::new(Some(last), "the file ends without ENDATA; is it cut short?"),
    })
}

fn is_blank_or_comment(line: &str) -> bool {
    line.starts_with(['*', '#']) || line.trim_ascii_start().is_empty()
}

fn unsupported(keyword: &str) -> String {
    format!("the section {keyword} is not supported: the model must be a linear program")
}

/// PuLP states the sense in a comment at the top, which other readers of MPS ignore too.
fn warning_of_sense(text: &str, sense: Sense) -> Option<String> {
    let mut comments = text.lines().take_while(|line| is_blank_or_comment(line));
    let stated = comments.find_map(|line| line.strip_prefix("*SENSE:"))?;
    (stated.trim_ascii().eq_ignore_ascii_case("Maximize") && sense == Sense::Minimize).then(|| {
        "`*SENSE:Maximize` is only a comment, so the objective is minimised; \
         to maximise it, add the line `OBJSENSE MAX` before ROWS"
            .to_owned()
    })
}

/// Looks at the lines after ENDATA, where old files keep the quadratic part of their model.
fn warning_of_rest<'a>(
    lines: impl Iterator<Item = (usize, &'a str)>,
) -> Result<Option<String>, ReadError> {
    let mut first = None;
    for (number, line) in lines.filter(|(_, line)| !is_blank_or_comment(line.trim_ascii_start())) {
        let keyword = line.split_ascii_whitespace().next().unwrap_or_default();
        if Section::from_keyword(keyword) == Some(Section::Unsupported) {
            return Err(ReadError::new(Some(number), unsupported(keyword)));
        }
        first.get_or_insert(number);
    }
    Ok(first.map(|number| format!("the text after ENDATA, from line {number} on, is ignored")))
}

impl<'a> Parser<'a> {
    fn line(&mut self, line: &'a str) -> Parsed<()> {
        let trimmed = line.trim_ascii();
        let (keyword, argument) = trimmed.split_once([' ', '\t']).unwrap_or((trimmed, ""));
        let (argument, is_indented) = (argument.trim_ascii(), line.starts_with([' ', '\t']));
        let in_preamble = matches!(
            self.section,
            None | Some(Section::Name | Section::Sense | Section::ObjectiveName)
        );
        // Among the data, "RHS" with more on its line is the name of a set, and "NAME" a column's.
        let stands_alone = argument.is_empty() || self.is_remark(argument);
        let header = (stands_alone || in_preamble || !is_indented)
            .then(|| Section::from_keyword(keyword))
            .flatten();
        match header {
            Some(Section::Unsupported) => Err(unsupported(keyword)),
            Some(section) if stands_alone => {
                self.section = Some(section);
                Ok(())
            }
            Some(section)
                if in_preamble
                    || (section == Section::Sense && !argument.contains([' ', '\t'])) =>
            {
                self.section = Some(section);
                if section == Section::Name {
                    self.builder.set_name(argument);
                    return Ok(());
                }
                self.data(argument)
            }
            _ if stands_alone && !is_indented && !in_preamble => {
                Err(format!("unknown section {}", quote(keyword)))
            }
            _ => self.data(line),
        }
    }

    /// Whether the rest of a line is a comment, rather than a row whose name starts like one.
    fn is_remark(&self, rest: &str) -> bool {
        let mut names = rest.match_indices([' ', '\t']).map(|(end, _)| &rest[..end]);
        rest.starts_with(['*', '$']) && !names.any(|name| self.builder.is_row(name))
    }

    fn data(&mut self, line: &'a str) -> Parsed<()> {
        let read = match self.section {
            Some(Section::Sense) => return self.builder.set_sense(line.trim_ascii()),
            Some(Section::ObjectiveName) => {
                return self.builder.set_objective_name(line.trim_ascii());
            }
            Some(Section::Rows) => Builder::row,
            Some(Section::Columns) => Builder::entries,
            Some(Section::Rhs) => Builder::right_hand_sides,
            Some(Section::Ranges) => Builder::ranges,
            Some(Section::Bounds) => Builder::bound,
            _ => {
                return Err(format!(
                    "expected a section such as NAME or ROWS, found {}",
                    quote(line.trim_ascii())
                ));
            }
        };
        let card = self.layout.without_sequence_number(line);
        if card.is_some() {
            self.first_sequence_number.get_or_insert(self.number);
        }
        let is_name = |name: &str| self.builder.is_row(name) || self.builder.is_column(name);
        (self.layout).split(card.unwrap_or(line), &is_name, &mut self.fields)?;
        // The first two fields may be new names.
        let starts_comment = |(place, &field): (usize, &&str)| {
            field == "$" || (place >= 2 && field.starts_with('$') && !is_name(field))
        };
        if let Some(place) = self.fields.iter().enumerate().position(starts_comment) {
            self.fields.truncate(place);
        }
        // A comment that reads like a row and a value may be one whose name is misspelt.
        if line.contains('$')
            && let [.., name, value] = line.split_ascii_whitespace().collect::<Vec<_>>()[..]
            && name.starts_with('$')
            && name != "$"
            && limit(value).is_ok()
            && !self.fields.iter().any(|field| field.ends_with(name))
        {
            self.first_doubtful_comment.get_or_insert(self.number);
        }
        if self.fields.is_empty() {
            Ok(())
        } else {
            read(&mut self.builder, &self.fields)
        }
    }

    /// A comment has its star in column 1, and names may start with one. But people indent
    /// comments, so a line that starts with a star is data only if it has the form of data.
    fn is_indented_comment(&mut self, number: usize, line: &str) -> bool {
        if !line.trim_ascii_start().starts_with('*') {
            return false;
        }
        let words: Vec<&str> = line.split_ascii_whitespace().collect();
        let has_values = matches!(
            self.section,
            Some(Section::Columns | Section::Rhs | Section::Ranges)
        );
        let is_all_stars = words[0].bytes().all(|byte| byte == b'*');
        let is_data = match &words[..] {
            _ if self.section == Some(Section::ObjectiveName) => words.len() == 1 && !is_all_stars,
            [_, marker, _] if marker.trim_matches('\'') == "MARKER" => true,
            [row, value, ..] if has_values && self.builder.is_row(row) && limit(value).is_ok() => {
                true
            }
            [_, row, _, ..] if has_values && !is_all_stars && self.builder.is_row(row) => true,
            // "** Part 2" is a comment, unless there is a row of that name.
            [_, row, ..] if is_all_stars && !self.builder.is_row(row) => false,
            [_, rest @ ..] => rest.iter().any(|word| limit(word).is_ok()) && has_values,
            [] => false,
        };
        let has_number = || words.iter().any(|word| limit(word).is_ok());
        let has_row = || words[1..].iter().any(|word| self.builder.is_row(word));
        if !is_data && has_values && has_number() && has_row() {
            self.first_doubtful_star.get_or_insert(number);
        }
        !is_data
    }

    fn finish(self) -> Parsed<Program> {
        let mut program = self.builder.finish()?;
        for (first, what) in [
            (
                self.first_sequence_number,
                "the text after column 72 is ignored as a sequence number",
            ),
            (
                self.first_doubtful_comment,
                "a `$` that starts no known name starts a comment",
            ),
            (
                self.first_doubtful_star,
                "an indented line that starts with `*` and names a row is taken for a comment",
            ),
        ] {
            program
                .warnings
                .extend(first.map(|line| format!("{what}, first on line {line}")));
        }
        Ok(program)
    }
}
