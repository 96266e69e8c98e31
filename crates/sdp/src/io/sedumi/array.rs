//! The arrays of a .mat file: dense and sparse numbers, and structs.

use super::container::{Element, damaged, kind};
use crate::io::{ReadError, limits};

// The classes of arrays. Those from `DOUBLE` to `UINT64` are dense numbers.
const STRUCT: u32 = 2;
const SPARSE: u32 = 5;
pub(super) const DOUBLE: u32 = 6;
const UINT64: u32 = 15;
/// An object of a class, such as a string or a table, which has no dimensions.
const OPAQUE: u32 = 17;
// The bits of an array's flags.
const CLASS: u32 = 0xff;
const LOGICAL: u32 = 0x200;
pub(super) const COMPLEX: u32 = 0x800;

/// A nonzero, with the entries of a model that it becomes while that is built.
const BYTES_PER_NONZERO: f64 = 128.0;

/// An array whose content is not yet read.
pub(super) struct Array<'a> {
    pub(super) name: String,
    flags: u32,
    rows: usize,
    /// The product of all other dimensions.
    cols: usize,
    content: Element<'a>,
}

/// An entry with its real and its imaginary part.
pub(super) struct Nonzero {
    pub(super) row: usize,
    pub(super) col: usize,
    pub(super) value: [f64; 2],
}

pub(super) struct Matrix {
    pub(super) rows: usize,
    pub(super) cols: usize,
    pub(super) nonzeros: Vec<Nonzero>,
}

impl Matrix {
    pub(super) fn len(&self) -> usize {
        self.rows.saturating_mul(self.cols)
    }

    /// The nonzeros of the vector that has its columns end to end.
    pub(super) fn as_vector(&self) -> impl Iterator<Item = (usize, [f64; 2])> {
        self.nonzeros
            .iter()
            .map(|e| (e.col * self.rows + e.row, e.value))
    }
}

/// A count or an index.
fn whole(numbers: Element<'_>, index: usize) -> Result<usize, ReadError> {
    let number = (index < numbers.count()?).then(|| numbers.number(index));
    let is_whole =
        |number: &f64| (0.0..=f64::from(u32::MAX)).contains(number) && number.fract() == 0.0;
    let number = number
        .filter(is_whole)
        .ok_or_else(|| damaged("a size or an index is missing or negative"))?;
    Ok(number as usize)
}

fn text(bytes: &[u8]) -> String {
    let letters = bytes.iter().take_while(|&&byte| byte != 0);
    letters
        .map(|&byte| {
            if byte.is_ascii_graphic() {
                char::from(byte)
            } else {
                '?'
            }
        })
        .collect()
}

impl<'a> Array<'a> {
    pub(super) fn new(mut content: Element<'a>) -> Result<Self, ReadError> {
        // An empty field of a struct may have no elements at all.
        if content.bytes.is_empty() {
            return Ok(Array {
                name: String::new(),
                flags: DOUBLE,
                rows: 0,
                cols: 0,
                content,
            });
        }
        let flags = whole(content.next()?, 0)? as u32;
        let (mut rows, mut cols) = (0, 1usize);
        if flags & CLASS != OPAQUE {
            let dimensions = content.next()?;
            rows = whole(dimensions, 0)?;
            for index in 1..dimensions.count()? {
                cols = cols.saturating_mul(whole(dimensions, index)?);
            }
        }
        let name = text(content.next()?.bytes);
        Ok(Array {
            name,
            flags,
            rows,
            cols,
            content,
        })
    }

    /// The fields of a single struct, each named as in `K.s`.
    pub(super) fn fields(mut self) -> Result<Vec<Array<'a>>, ReadError> {
        if self.flags & CLASS != STRUCT || (self.rows, self.cols) != (1, 1) {
            return Err(ReadError::invalid(format!(
                "{} must be a single struct",
                self.name
            )));
        }
        let width = whole(self.content.next()?, 0)?.max(1);
        let names = self.content.next()?.bytes.chunks(width);
        let fields = names.map(|name| {
            let field = Array::new(self.content.next()?)?;
            Ok(Array {
                name: format!("{}.{}", self.name, text(name)),
                ..field
            })
        });
        fields.collect()
    }

    /// The nonzeros of an array of numbers, which must be finite.
    pub(super) fn matrix(mut self) -> Result<Matrix, ReadError> {
        let (rows, cols) = (self.rows, self.cols);
        let nonzeros = match self.flags & CLASS {
            _ if rows == 0 || cols == 0 => Vec::new(),
            SPARSE => self.sparse()?,
            DOUBLE..=UINT64 => {
                self.nonzeros(rows.saturating_mul(cols), |k| Ok((k % rows, k / rows)))?
            }
            _ => {
                let message = format!(
                    "{} must be an array of numbers, and is a cell array, a struct or text",
                    self.name
                );
                return Err(ReadError::invalid(message));
            }
        };
        Ok(Matrix {
            rows,
            cols,
            nonzeros,
        })
    }

    fn sparse(&mut self) -> Result<Vec<Nonzero>, ReadError> {
        let (indices, starts) = (self.content.next()?, self.content.next()?);
        let mut count = 0;
        for col in 0..=self.cols {
            let start = whole(starts, col)?;
            if start < count || (col == 0 && start > 0) {
                return Err(damaged(format_args!(
                    "the columns of {} are out of order",
                    self.name
                )));
            }
            count = start;
        }
        let (rows, name, mut col) = (self.rows, self.name.clone(), 0);
        self.nonzeros(count, |k| {
            while whole(starts, col + 1)? <= k {
                col += 1;
            }
            match whole(indices, k)? {
                row if row < rows => Ok((row, col)),
                _ => Err(damaged(format_args!(
                    "an entry of {name} is below its last row"
                ))),
            }
        })
    }

    /// The next element, which must hold `count` numbers. A sparse array may have room for more.
    fn numbers(&mut self, count: usize) -> Result<Element<'a>, ReadError> {
        let (mut numbers, is_sparse) = (self.content.next()?, self.flags & CLASS == SPARSE);
        // MATLAB gives a sparse logical array one byte an entry, and calls those doubles.
        if is_sparse && self.flags & LOGICAL != 0 && numbers.count()? < count {
            numbers = numbers.with_kind(kind::UINT8);
        }
        match numbers.count()? {
            found if found == count || (is_sparse && found > count) => Ok(numbers),
            found => Err(damaged(format_args!(
                "{} has {found} numbers in the place of {count}",
                self.name
            ))),
        }
    }

    /// Those of the `count` stored entries that are not zero. `place` is asked for ascending entries.
    fn nonzeros(
        &mut self,
        count: usize,
        mut place: impl FnMut(usize) -> Result<(usize, usize), ReadError>,
    ) -> Result<Vec<Nonzero>, ReadError> {
        if count == 0 {
            return Ok(Vec::new());
        }
        let real = self.numbers(count)?;
        let imaginary = (self.flags & COMPLEX != 0)
            .then(|| self.numbers(count))
            .transpose()?;
        let values = (0..count).map(|k| {
            (
                k,
                [real.number(k), imaginary.map_or(0.0, |part| part.number(k))],
            )
        });
        let values = values.filter(|(_, value)| *value != [0.0; 2]);
        let length = values.clone().count();
        limits::admit_bytes(
            &format!("reading {}", self.name),
            length as f64 * BYTES_PER_NONZERO,
        )?;
        let mut nonzeros = Vec::with_capacity(length);
        for (k, value) in values {
            let (row, col) = place(k)?;
            if !value.iter().all(|part| part.is_finite()) {
                let message = format!(
                    "{}({}, {}) is not a finite number",
                    self.name,
                    row + 1,
                    col + 1
                );
                return Err(ReadError::invalid(message));
            }
            nonzeros.push(Nonzero { row, col, value });
        }
        Ok(nonzeros)
    }
}
