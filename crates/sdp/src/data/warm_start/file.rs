//! The file of a saved state.
//!
//! ```text
//! "eigencut state\n"   version: u32   length of the body: u64   body   CRC-32 of the body: u32
//! ```
//!
//! Numbers are little-endian, a count or an index is a u32, and a list is its count and its items.
//! The body of version 1 is six lists:
//!
//! | List | Item |
//! |---|---|
//! | blocks | order; 1 if diagonal. Empty, like the next, for a bare point |
//! | constraints | fingerprint: u64 |
//! | y (none or one) | a list of f64 |
//! | X (a block each) | order; a list of parts |
//! | interior points | a list of f64 |
//! | cuts | block; 1 if active; a list of (row, f64) |
//!
//! A part of X is a list of rows, then either 0 and the list of its square's entries, or 1 and the
//! lists of its diagonal, its weights and its factor's entries.

use std::io::{
    Read, Write, {self},
};
use std::sync::Arc;

use eigencut_linalg::{Mat, MatRef};

use super::{Layout, SavedCut, WarmStart};
use crate::base::memory::shortage;
use crate::data::{
    Block, ONLY_SEMIDEFINITE, Part, Point, PrimalBlock, PrimalMatrix, SymmetricBlock,
};

const MAGIC: &[u8] = b"eigencut state\n";
const VERSION: u32 = 1;
/// The version, and the length of the body.
const HEADER_BYTES: u64 = (size_of::<u32>() + size_of::<u64>()) as u64;
const CHECKSUM_BYTES: u64 = size_of::<u32>() as u64;
/// A list has up to twice the room that it fills, and a matrix is copied out of its list.
const BYTES_PER_BODY_BYTE: f64 = 3.0;
/// A block of X keeps the place of each of its rows, whether the file lists the row or not.
const BYTES_PER_ROW: f64 = 12.0;
/// Rows of X that are zero take no room in the file. No SDPA file has more rows than this in all.
const MAX_UNLISTED_ROWS: u64 = 100_000_000;

/// Why a saved state could not be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StateError {
    /// The source failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The data do not begin as a saved state does. They may be a solution file.
    #[error("this is not a saved state")]
    NotAState,
    /// Another release wrote the state, in a format that this one does not know.
    #[error("the saved state has format version {0}, and this release reads version {VERSION}")]
    UnknownVersion(u32),
    /// The state was cut short or changed.
    #[error("the saved state is damaged: {0}")]
    Damaged(&'static str),
}

const CUT_SHORT: StateError = StateError::Damaged("it ends too early");
const INCONSISTENT: StateError = StateError::Damaged("its sizes contradict each other");

impl WarmStart {
    /// Writes the state, with a format version and a checksum.
    ///
    /// # Errors
    ///
    /// Those of `writer`.
    pub fn write(&self, mut writer: impl Write) -> io::Result<()> {
        let mut body = Encoder::default();
        body.state(self);
        writer.write_all(MAGIC)?;
        writer.write_all(&VERSION.to_le_bytes())?;
        writer.write_all(&(body.0.len() as u64).to_le_bytes())?;
        writer.write_all(&body.0)?;
        writer.write_all(&checksum(&body.0).to_le_bytes())
    }

    /// Reads what [`write`](Self::write) wrote, gzipped or not.
    ///
    /// # Errors
    ///
    /// The data are something else, of an unknown version, damaged, or too large for the memory.
    pub fn read(reader: impl Read) -> Result<WarmStart, StateError> {
        let mut reader = eigencut_text::unpack(reader)?;
        let magic = read_up_to(MAGIC.len() as u64, &mut reader)?;
        if magic.is_empty() || !MAGIC.starts_with(&magic) {
            return Err(StateError::NotAState);
        }
        let header = read_up_to(HEADER_BYTES, &mut reader)?;
        let mut header = Decoder(&header);
        let version = u32::from_le_bytes(header.bytes()?);
        if version != VERSION {
            return Err(StateError::UnknownVersion(version));
        }
        let length = u64::from_le_bytes(header.bytes()?);
        let body = &read_body(length, &mut reader)?;
        // One byte more shows whether the file goes on.
        let rest = &read_up_to(CHECKSUM_BYTES + 1, &mut reader)?;
        let mut rest = Decoder(rest);
        if u32::from_le_bytes(rest.bytes()?) != checksum(body) {
            return Err(StateError::Damaged("its checksum does not match"));
        }
        if !rest.0.is_empty() {
            return Err(StateError::Damaged("it goes on after its end"));
        }
        Decoder(body).state()
    }
}

fn read_body(length: u64, reader: &mut dyn Read) -> Result<Vec<u8>, StateError> {
    if let Err(too_large) = admit(length as f64 * BYTES_PER_BODY_BYTE) {
        // The length itself may be what is damaged.
        let found = io::copy(&mut reader.take(length), &mut io::sink())?;
        return Err(if found < length {
            CUT_SHORT
        } else {
            too_large.into()
        });
    }
    let body = read_up_to(length, reader)?;
    (body.len() as u64 == length)
        .then_some(body)
        .ok_or(CUT_SHORT)
}

/// The bytes grow as they arrive, so a false `count` reserves nothing.
fn read_up_to(count: u64, reader: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn admit(bytes: f64) -> io::Result<()> {
    shortage(bytes).map_or(Ok(()), |shortage| {
        let message = format!("the saved state {shortage}");
        Err(io::Error::new(io::ErrorKind::OutOfMemory, message))
    })
}

fn checksum(bytes: &[u8]) -> u32 {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum()
}

#[derive(Default)]
struct Encoder(Vec<u8>);

impl Encoder {
    fn index(&mut self, index: usize) {
        self.0.extend((index as u32).to_le_bytes());
    }

    fn list<T>(&mut self, items: &[T], mut item: impl FnMut(&mut Self, &T)) {
        self.index(items.len());
        items.iter().for_each(|value| item(self, value));
    }

    fn numbers(&mut self, numbers: &[f64]) {
        self.list(numbers, |out, number| out.0.extend(number.to_le_bytes()));
    }

    fn state(&mut self, state: &WarmStart) {
        let layout = state.layout.as_ref();
        self.list(layout.map_or(&[], |l| &l.blocks), |out, block| {
            out.index(block.order());
            out.index(match block {
                Block::Dense(_) => 0,
                Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
                Block::Diagonal(_) => 1,
            });
        });
        self.list(layout.map_or(&[], |l| &l.fingerprints), |out, hash| {
            out.0.extend(hash.to_le_bytes());
        });
        self.list(state.point.y.as_slice(), |out, y| out.numbers(y));
        self.list(state.point.x().map_or(&[], |x| &x.blocks), |out, block| {
            out.index(block.order());
            out.list(&block.parts, Self::part);
        });
        self.list(&state.trail, |out, y| out.numbers(y));
        self.list(&state.cuts, |out, cut| {
            out.index(cut.block);
            out.index(cut.is_active.into());
            out.list(&cut.entries, |out, &(row, value)| {
                out.index(row as usize);
                out.0.extend(value.to_le_bytes());
            });
        });
    }

    fn part(&mut self, part: &Part) {
        self.list(&part.rows, |out, &row| out.index(row as usize));
        match &part.matrix {
            SymmetricBlock::Dense(matrix) => {
                self.index(0);
                self.numbers(matrix.as_slice());
            }
            SymmetricBlock::Terms {
                diagonal,
                factor,
                weights,
            } => {
                self.index(1);
                for numbers in [diagonal, weights, factor.as_slice()] {
                    self.numbers(numbers);
                }
            }
        }
    }
}

type Decoded<T> = Result<T, StateError>;

/// The bytes that are left. A checksum guards only against accidents, so every size is checked too.
struct Decoder<'a>(&'a [u8]);

fn require(holds: bool) -> Decoded<()> {
    holds.then_some(()).ok_or(INCONSISTENT)
}

/// X from the order and the parts of each block. It takes memory in proportion to the orders.
fn primal_matrix(blocks: Vec<(usize, Vec<Part>)>) -> Decoded<Option<PrimalMatrix>> {
    let rows: u64 = blocks.iter().map(|&(order, _)| order as u64).sum();
    let parts = blocks.iter().flat_map(|(_, parts)| parts);
    let listed: u64 = parts.map(|part| part.rows.len() as u64).sum();
    if rows - listed > MAX_UNLISTED_ROWS {
        return Err(StateError::Damaged(
            "the order of its X is beyond that of any problem",
        ));
    }
    admit(rows as f64 * BYTES_PER_ROW)?;
    let build = |(order, parts)| PrimalBlock::new(order, parts);
    let blocks: Vec<_> = blocks.into_iter().map(build).collect();
    Ok((!blocks.is_empty()).then_some(PrimalMatrix { blocks }))
}

impl Decoder<'_> {
    fn bytes<const N: usize>(&mut self) -> Decoded<[u8; N]> {
        let (bytes, rest) = self.0.split_first_chunk().ok_or(CUT_SHORT)?;
        self.0 = rest;
        Ok(*bytes)
    }

    fn index(&mut self) -> Decoded<usize> {
        Ok(u32::from_le_bytes(self.bytes()?) as usize)
    }

    fn flag(&mut self) -> Decoded<bool> {
        let flag = self.index()?;
        require(flag <= 1).map(|()| flag == 1)
    }

    fn number(&mut self) -> Decoded<f64> {
        let number = Some(f64::from_le_bytes(self.bytes()?)).filter(|number| number.is_finite());
        number.ok_or(StateError::Damaged("it holds a number that is not finite"))
    }

    /// The list grows as its items are read, so a false count reserves nothing.
    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Decoded<T>) -> Decoded<Vec<T>> {
        (0..self.index()?).map(|_| item(self)).collect()
    }

    fn numbers(&mut self) -> Decoded<Vec<f64>> {
        self.list(Self::number)
    }

    fn matrix(&mut self, rows: usize, cols: usize) -> Decoded<Mat> {
        let entries = self.numbers()?;
        require(Some(entries.len()) == rows.checked_mul(cols))?;
        Ok(MatRef::from_slice(&entries, rows, cols).to_mat())
    }

    fn state(&mut self) -> Decoded<WarmStart> {
        let blocks = self.list(|input| {
            let order = input.index()?;
            Ok(if input.flag()? {
                Block::Diagonal(order)
            } else {
                Block::Dense(order)
            })
        })?;
        let fingerprints = self.list(|input| input.bytes().map(u64::from_le_bytes))?;
        let mut y = self.list(Self::numbers)?;
        let x = self.list(Self::primal_block)?;
        let trail = self.list(Self::numbers)?;
        let cuts = self.list(|input| {
            Ok(SavedCut {
                block: input.index()?,
                is_active: input.flag()?,
                entries: input.list(|input| Ok((input.index()? as u32, input.number()?)))?,
            })
        })?;
        require(self.0.is_empty() && y.len() <= 1)?;

        let layout = (!blocks.is_empty()).then_some(Layout {
            blocks,
            fingerprints,
        });
        require(match &layout {
            None => trail.is_empty() && cuts.is_empty(),
            Some(layout) => {
                let orders = layout.blocks.iter().map(|block| block.order());
                y.iter()
                    .chain(&trail)
                    .all(|y| y.len() == layout.fingerprints.len())
                    && (x.is_empty() || x.iter().map(|&(order, _)| order).eq(orders))
                    && cuts.iter().all(|cut| layout.holds(cut))
            }
        })?;
        let point = Point {
            x: primal_matrix(x)?.map(Arc::new),
            y: y.pop(),
            z: None,
        };
        Ok(WarmStart {
            point,
            restated: None,
            cuts,
            trail,
            layout,
        })
    }

    /// The order of a block of X, which is only a claim so far, and its parts.
    fn primal_block(&mut self) -> Decoded<(usize, Vec<Part>)> {
        let (order, parts) = (self.index()?, self.list(Self::part)?);
        let mut rows: Vec<u32> = parts.iter().flat_map(|part| part.rows.clone()).collect();
        rows.sort_unstable();
        let is_inside = rows.last().is_none_or(|&row| (row as usize) < order);
        require(is_inside && rows.is_sorted_by(|a, b| a < b))?;
        Ok((order, parts))
    }

    fn part(&mut self) -> Decoded<Part> {
        let rows = self.list(|input| Ok(input.index()? as u32))?;
        let matrix = if self.flag()? {
            let (diagonal, weights) = (self.numbers()?, self.numbers()?);
            require(diagonal.len() == rows.len())?;
            let factor = self.matrix(weights.len(), rows.len())?;
            SymmetricBlock::Terms {
                diagonal,
                factor,
                weights,
            }
        } else {
            SymmetricBlock::Dense(self.matrix(rows.len(), rows.len())?)
        };
        Ok(Part {
            rows: rows.into(),
            matrix,
        })
    }
}
