//! A problem in any format, told from its content.

use std::io::{self, BufWriter, Read, Write};

use eigencut_text::Format;

use super::{Parsed, ReadError, cbf, limits, sdpa, sedumi, warn_once};
use crate::conic::{Model, Point};
use crate::data::Problem;

/// Enough of a file to show MATLAB's signature, even after the header and the code tables of gzip.
const HEAD_BYTES: usize = 4096;
/// The starts of what Octave's `save` writes unless it is asked for MATLAB's format.
const OCTAVE_SIGNATURES: [&[u8]; 2] = [b"Octave-1-", b"\x89HDF"];

/// What [`read_any`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum ProblemFile {
    /// An SDPA file.
    Sdpa(Problem),
    /// A file in the Conic Benchmark Format.
    Cbf(ModelFile),
    /// A .mat file with SeDuMi's A, b, c and K.
    Sedumi(ModelFile),
}

/// A model from a CBF or .mat file, with the way from its points back to the file's own variables.
#[derive(Clone, Debug)]
pub struct ModelFile {
    model: Model,
    layout: Layout,
}

#[derive(Clone, Debug)]
enum Layout {
    Cbf(Box<cbf::Layout>),
    Sedumi(Box<sedumi::Layout>),
}

enum Content {
    Matlab(Vec<u8>),
    Cbf(String),
    Sdpa(String),
}

impl Content {
    fn read(source: &mut dyn Read) -> Result<Self, ReadError> {
        let mut head = Vec::new();
        let start = source.take(HEAD_BYTES as u64).read_to_end(&mut head);
        start.map_err(ReadError::Source)?;
        // A terminal that has given its end once would wait for a second.
        let rest = source.take(if head.len() == HEAD_BYTES {
            u64::MAX
        } else {
            0
        });
        let mut whole = head.as_slice().chain(rest);
        let format = Format::sniff(&head);
        if format == Some(Format::Matlab) {
            return sedumi::read_bytes(&mut whole).map(Content::Matlab);
        }
        let not_level_5 = || {
            ReadError::invalid(
                "this is HDF5 or a format of Octave's own: save the problem again with `save -v7 FILE.mat A b c K`",
            )
        };
        if OCTAVE_SIGNATURES
            .iter()
            .any(|start| head.starts_with(start))
        {
            return Err(not_level_5());
        }
        match limits::read_text(&mut whole)? {
            text if text.starts_with("# Created by Octave") && text.contains("\n# type: ") => {
                Err(not_level_5())
            }
            text if format == Some(Format::Cbf) || cbf::starts_with_keyword(&text) => {
                Ok(Content::Cbf(text))
            }
            text => Ok(Content::Sdpa(text)),
        }
    }
}

/// Reads an SDPA, CBF or SeDuMi file for a solve, and warns if that will relax integer variables.
///
/// # Errors
///
/// The source fails, the content is malformed or has a cone that is not supported, or the problem
/// is beyond the limits.
pub fn read_any(mut source: impl Read) -> Result<Parsed<ProblemFile>, ReadError> {
    Ok(match Content::read(&mut source)? {
        Content::Sdpa(text) => sdpa::parse(&text)?.map(ProblemFile::Sdpa),
        Content::Cbf(text) => {
            let mut parsed = cbf::parse(&text)?;
            if let Some(line) = parsed.value.1.integer_line {
                let message = "the INT section is ignored: this is the continuous relaxation; `eigencut solve --integer` honours it";
                warn_once(&mut parsed.warnings, line, message);
            }
            parsed.map(ProblemFile::of_cbf)
        }
        Content::Matlab(bytes) => sedumi::parse(&bytes)?.map(ProblemFile::of_sedumi),
    })
}

/// Reads the same files for a solve with [`Settings::integer`](crate::Settings::integer), and lists
/// their integer variables. A model holds its own marks. Those of an SDPA problem are entries of y, for
/// [`Solver::set_integers`](crate::Solver::set_integers).
///
/// # Errors
///
/// As for [`read_any`], or a mark names no variable.
pub fn read_with_integers(
    mut source: impl Read,
) -> Result<Parsed<(ProblemFile, Vec<usize>)>, ReadError> {
    Ok(match Content::read(&mut source)? {
        Content::Sdpa(text) => {
            sdpa::parse_marked(&text)?.map(|(problem, marks)| (ProblemFile::Sdpa(problem), marks))
        }
        Content::Cbf(text) => cbf::parse(&text)?.map(|found| {
            let marks = found.0.integers().to_vec();
            (ProblemFile::of_cbf(found), marks)
        }),
        Content::Matlab(bytes) => {
            sedumi::parse(&bytes)?.map(|found| (ProblemFile::of_sedumi(found), Vec::new()))
        }
    })
}

impl ProblemFile {
    fn of_cbf((model, layout): (Model, cbf::Layout)) -> Self {
        let layout = Layout::Cbf(layout.into());
        ProblemFile::Cbf(ModelFile { model, layout })
    }

    fn of_sedumi((model, layout): (Model, sedumi::Layout)) -> Self {
        let layout = Layout::Sedumi(layout.into());
        ProblemFile::Sedumi(ModelFile { model, layout })
    }
}

/// Reads an SDPA, CBF or SeDuMi file as a model with the same optimum and integer marks.
///
/// | File | The model's x | The file's own problem |
/// |---|---|---|
/// | SDPA | y | The model is min b'y |
/// | SeDuMi | y, then the imaginary parts of its complex entries | [The model's dual](Model::is_stated_as_dual) |
/// | CBF without integers, whose matrix variables have more entries than its matrix constraints | The multipliers of the constraints | The model's dual |
/// | Any other CBF | The scalar variables, then the lower triangle of each matrix variable | The model |
///
/// So the matrix variables of a sparse problem take no memory for their entries.
///
/// # Errors
///
/// As for [`read_any`].
pub fn read_model(mut source: impl Read) -> Result<Parsed<Model>, ReadError> {
    Ok(match Content::read(&mut source)? {
        Content::Sdpa(text) => sdpa::parse_model(&text)?,
        Content::Cbf(text) => cbf::parse(&text)?.map(|(model, _)| model),
        Content::Matlab(bytes) => sedumi::parse(&bytes)?.map(|(model, _)| model),
    })
}

impl ModelFile {
    /// The model, as [`read_model`] describes it.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The scalar variables of a CBF file, or those entries of SeDuMi's x that come before its
    /// matrices, without any imaginary parts. Missing if the point lacks them, or is another model's.
    pub fn variables(&self, point: &Point) -> Option<Vec<f64>> {
        point.in_problem_of(&self.model).ok()?;
        match &self.layout {
            Layout::Cbf(layout) => layout.scalar_variables(point),
            Layout::Sedumi(layout) => layout.scalar_variables(point),
        }
    }

    /// The multipliers of the scalar constraints of a CBF file, or SeDuMi's y followed by the
    /// imaginary parts of its complex entries. Missing as for [`variables`](Self::variables).
    pub fn multipliers(&self, point: &Point) -> Option<Vec<f64>> {
        point.in_problem_of(&self.model).ok()?;
        match &self.layout {
            Layout::Cbf(layout) => layout.scalar_multipliers(point),
            Layout::Sedumi(_) => point.x().map(<[f64]>::to_vec),
        }
    }

    /// Writes a point: for SeDuMi a .mat file with x and y, and for CBF a text in the style of its
    /// coordinate sections.
    ///
    /// # Errors
    ///
    /// The sink fails, the point is another model's, or x is too long for a .mat file.
    pub fn write_solution(&self, point: &Point, mut sink: impl Write) -> io::Result<()> {
        let misfit = |error| io::Error::new(io::ErrorKind::InvalidInput, error);
        point.in_problem_of(&self.model).map_err(misfit)?;
        let mut sink = BufWriter::new(&mut sink as &mut dyn Write);
        match &self.layout {
            Layout::Cbf(layout) => cbf::write_solution(layout, point, &mut sink),
            Layout::Sedumi(layout) => sedumi::write_solution(layout, point, &mut sink),
        }?;
        sink.flush()
    }

    /// Tells before a solve whether [`write_solution`](Self::write_solution) can hold its result.
    ///
    /// # Errors
    ///
    /// x is too long for a .mat file.
    pub fn admit_solution(&self) -> io::Result<()> {
        match &self.layout {
            Layout::Cbf(_) => Ok(()),
            Layout::Sedumi(layout) => sedumi::admit_solution(layout),
        }
    }

    /// Reads a point in the layout of [`write_solution`](Self::write_solution), from any solver.
    ///
    /// # Errors
    ///
    /// The source fails, or the content is malformed, does not fit the model, or would not fit in
    /// memory.
    pub fn read_solution(&self, mut source: impl Read) -> Result<Parsed<Point>, ReadError> {
        let value = match &self.layout {
            Layout::Cbf(layout) => {
                cbf::parse_solution(&self.model, layout, &limits::read_text(&mut source)?)
            }
            Layout::Sedumi(layout) => {
                sedumi::parse_solution(&self.model, layout, &sedumi::read_bytes(&mut source)?)
            }
        }?;
        Ok(Parsed {
            value,
            warnings: Vec::new(),
        })
    }
}
