//! The structure of an MPS file: comments, section headers and data lines.

use eigencut_text::quote;

use super::fields::{Layout, Parsed};
use super::sections::Builder;
use super::{Program, ReadError};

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

struct Parser<'a> {
    layout: Layout,
    section: Option<Section>,
    fields: Vec<&'a str>,
    builder: Builder<'a>,
}

pub(super) fn parse(text: &str, layout: Layout) -> Result<Program, ReadError> {
    let mut parser = Parser {
        layout,
        section: None,
        fields: Vec::new(),
        builder: Builder::default(),
    };
    let is_content = |line: &str| {
        !matches!(
            line.trim_ascii_start().as_bytes(),
            [] | [b'*'] | [b'*', b' ' | b'*', ..]
        )
    };
    let mut lines = (1..)
        .zip(text.lines())
        .filter(|(_, line)| is_content(line) && !line.starts_with(['*', '#']));
    let mut last = None;
    while let Some((number, line)) = lines.next() {
        last = Some(number);
        parser
            .line(line)
            .map_err(|cause| ReadError::new(last, cause))?;
        if parser.section == Some(Section::End) {
            let mut program = parser
                .builder
                .finish()
                .map_err(|cause| ReadError::new(last, cause))?;
            if let Some((number, _)) = lines.next() {
                program.warnings.push(format!(
                    "the text after ENDATA, from line {number} on, is ignored"
                ));
            }
            return Ok(program);
        }
    }
    let cause = if last.is_some() {
        "the file ends without ENDATA; is it cut short?"
    } else {
        "the file holds no model"
    };
    Err(ReadError::new(last, cause))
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
        let stands_alone = argument.is_empty() || argument.starts_with(['*', '$']);
        let header = (stands_alone || in_preamble || !is_indented)
            .then(|| Section::from_keyword(keyword))
            .flatten();
        match header {
            Some(Section::Unsupported) => Err(format!(
                "the section {keyword} is not supported: the model must be a linear program"
            )),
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
        self.layout.split(line, &mut self.fields)?;
        if let Some(comment) = self.fields.iter().position(|&field| field == "$") {
            self.fields.truncate(comment);
        }
        if self.fields.is_empty() {
            Ok(())
        } else {
            read(&mut self.builder, &self.fields)
        }
    }
}
