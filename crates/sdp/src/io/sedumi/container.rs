//! The container of a level 5 .mat file: a header, and then elements, each a tag and its data.
//!
//! A variable is an element that holds further elements, and may be compressed by zlib. No size that
//! a file claims is trusted before its bytes are there.

use std::borrow::Cow;
use std::io::{self, Read};

use flate2::read::ZlibDecoder;

use super::array::Array;
use crate::io::{ReadError, limits};

pub(super) const HEADER_BYTES: usize = 128;
/// The header ends with these two, in the file's byte order.
pub(super) const LEVEL_5: u16 = 0x0100;
pub(super) const ORDER_MARK: u16 = u16::from_be_bytes(*b"MI");
/// Version 7.3 has this in the place of `LEVEL_5`.
const HDF5: u16 = 0x0200;
/// The length of a tag, to a multiple of which data are padded.
pub(super) const TAG_BYTES: usize = 8;
/// Holds the flags, the dimensions and the name of a variable, which has at most 63 letters.
const NAME_BYTES: u64 = 512;

/// The types of elements.
pub(super) mod kind {
    pub(in crate::io) const INT8: u32 = 1;
    pub(in crate::io) const UINT8: u32 = 2;
    pub(in crate::io) const INT16: u32 = 3;
    pub(in crate::io) const UINT16: u32 = 4;
    pub(in crate::io) const INT32: u32 = 5;
    pub(in crate::io) const UINT32: u32 = 6;
    pub(in crate::io) const SINGLE: u32 = 7;
    pub(in crate::io) const DOUBLE: u32 = 9;
    pub(in crate::io) const INT64: u32 = 12;
    pub(in crate::io) const UINT64: u32 = 13;
    pub(in crate::io) const MATRIX: u32 = 14;
    pub(in crate::io) const COMPRESSED: u32 = 15;
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> ReadError {
    ReadError::invalid(format_args!("the .mat file is damaged or cut off: {cause}"))
}

/// The bytes of a source, which may be gzipped.
pub(in crate::io) fn read_bytes(source: &mut dyn Read) -> Result<Vec<u8>, ReadError> {
    let (limit, mut bytes) = (limits::most_bytes(), Vec::new());
    let read =
        eigencut_text::unpack(source).and_then(|all| all.take(limit + 1).read_to_end(&mut bytes));
    match read {
        Ok(length) if length as u64 > limit => Err(ReadError::TooLarge(format!(
            "the file is longer than the limit of {limit} bytes"
        ))),
        Ok(_) => Ok(bytes),
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Err(damaged(error)),
        Err(error) => Err(ReadError::Source(error)),
    }
}

/// The data of one element, or a run of elements that is yet to be read.
#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    pub(super) kind: u32,
    pub(super) bytes: &'a [u8],
    is_big_endian: bool,
}

impl<'a> Element<'a> {
    fn holding<'b>(self, bytes: &'b [u8]) -> Element<'b> {
        Element {
            kind: self.kind,
            bytes,
            is_big_endian: self.is_big_endian,
        }
    }

    /// Item `index` of `N` bytes, least significant first.
    fn item<const N: usize>(self, index: usize) -> [u8; N] {
        let mut item = self.bytes.as_chunks::<N>().0[index];
        if self.is_big_endian {
            item.reverse();
        }
        item
    }

    /// The type, the start and the length of the data of the first element within.
    fn tag(self) -> Result<(u32, usize, usize), ReadError> {
        if self.bytes.len() < TAG_BYTES {
            return Err(damaged("an element is missing"));
        }
        let [first, second] = [0, 1].map(|index| u32::from_le_bytes(self.item(index)));
        // Data of up to four bytes may share the tag, whose first word then holds their length too.
        match first >> 16 {
            0 => Ok((first, TAG_BYTES, second as usize)),
            length @ ..=4 => Ok((first & 0xffff, TAG_BYTES / 2, length as usize)),
            _ => Err(damaged("an element has no valid tag")),
        }
    }

    /// Takes the first element off those within.
    pub(super) fn next(&mut self) -> Result<Element<'a>, ReadError> {
        let (kind, start, length) = self.tag()?;
        let bytes = self.bytes[start..].get(..length);
        let bytes = bytes.ok_or_else(|| damaged("an element is longer than what is left"))?;
        let end = match kind {
            kind::COMPRESSED => start + length,
            _ => (start + length).next_multiple_of(TAG_BYTES),
        };
        self.bytes = self.bytes.get(end..).unwrap_or_default();
        Ok(Element {
            kind,
            bytes,
            ..*self
        })
    }

    /// The number of numbers that it holds.
    pub(super) fn count(self) -> Result<usize, ReadError> {
        let size = match self.kind {
            kind::INT8 | kind::UINT8 => 1,
            kind::INT16 | kind::UINT16 => 2,
            kind::INT32 | kind::UINT32 | kind::SINGLE => 4,
            kind::INT64 | kind::UINT64 | kind::DOUBLE => 8,
            other => {
                return Err(damaged(format_args!(
                    "numbers have the unknown type {other}"
                )));
            }
        };
        Ok(self.bytes.len() / size)
    }

    /// One of those numbers, by an index below [`count`](Self::count).
    pub(super) fn number(self, index: usize) -> f64 {
        match self.kind {
            kind::INT8 => i8::from_le_bytes(self.item(index)).into(),
            kind::UINT8 => u8::from_le_bytes(self.item(index)).into(),
            kind::INT16 => i16::from_le_bytes(self.item(index)).into(),
            kind::UINT16 => u16::from_le_bytes(self.item(index)).into(),
            kind::INT32 => i32::from_le_bytes(self.item(index)).into(),
            kind::UINT32 => u32::from_le_bytes(self.item(index)).into(),
            kind::SINGLE => f32::from_le_bytes(self.item(index)).into(),
            kind::INT64 => i64::from_le_bytes(self.item(index)) as f64,
            kind::UINT64 => u64::from_le_bytes(self.item(index)) as f64,
            _ => f64::from_le_bytes(self.item(index)),
        }
    }

    pub(super) fn with_kind(self, kind: u32) -> Self {
        Element { kind, ..self }
    }
}

/// The variables of a file that were asked for, unpacked.
pub(super) struct Variables<'a> {
    file: Element<'a>,
    found: Vec<(String, Cow<'a, [u8]>)>,
    /// The names of all variables.
    pub(super) names: Vec<String>,
}

impl<'a> Variables<'a> {
    pub(super) fn read(bytes: &'a [u8], wanted: &[&str]) -> Result<Self, ReadError> {
        let mut file = after_header(bytes)?;
        let (mut found, mut names) = (Vec::new(), Vec::new());
        while !file.bytes.is_empty() {
            let element = file.next()?;
            let head = match element.kind {
                kind::MATRIX => Cow::Borrowed(element.bytes),
                kind::COMPRESSED => inflate(element, Some(NAME_BYTES))?.into(),
                other => {
                    return Err(damaged(format_args!(
                        "a variable has the unknown type {other}"
                    )));
                }
            };
            let name = Array::new(file.holding(&head))?.name;
            if wanted.contains(&name.as_str()) {
                let whole = match element.kind {
                    kind::COMPRESSED => inflate(element, None)?.into(),
                    _ => head,
                };
                // `save -append` leaves the last one in force.
                found.retain(|(other, _)| *other != name);
                found.push((name.clone(), whole));
            }
            names.push(name);
        }
        Ok(Variables { file, found, names })
    }

    pub(super) fn get(&self, name: &str) -> Result<Option<Array<'_>>, ReadError> {
        let found = self.found.iter().find(|(other, _)| other == name);
        found
            .map(|(_, bytes)| Array::new(self.file.holding(bytes)))
            .transpose()
    }
}

fn after_header(bytes: &[u8]) -> Result<Element<'_>, ReadError> {
    let (header, bytes) = bytes.split_at_checked(HEADER_BYTES).unwrap_or((bytes, &[]));
    if !header.starts_with(b"MATLAB ") {
        return Err(ReadError::invalid("this is not a .mat file"));
    }
    let end = header
        .get(HEADER_BYTES - 4..HEADER_BYTES)
        .ok_or_else(|| damaged("the header is too short"))?;
    let end = Element {
        kind: kind::MATRIX,
        bytes: end,
        is_big_endian: end.ends_with(b"MI"),
    };
    match [0, 1].map(|index| u16::from_le_bytes(end.item(index))) {
        [LEVEL_5, ORDER_MARK] => Ok(end.holding(bytes)),
        [HDF5, ORDER_MARK] => Err(ReadError::invalid(
            "this is a .mat file of version 7.3, which is HDF5 and is not read: load it and save it again with `save -v7`",
        )),
        _ => Err(damaged("the header has no known version")),
    }
}

/// The data of the variable in a compressed element, or at most the `first` bytes of them.
fn inflate(element: Element<'_>, first: Option<u64>) -> Result<Vec<u8>, ReadError> {
    let (mut stream, mut tag) = (ZlibDecoder::new(element.bytes), [0; TAG_BYTES]);
    stream.read_exact(&mut tag).map_err(damaged)?;
    let (kind::MATRIX, TAG_BYTES, length) = element.holding(&tag).tag()? else {
        return Err(damaged("a compressed element holds no variable"));
    };
    if first.is_none() {
        // The list may double as it grows.
        limits::admit_bytes("a compressed variable", 2.0 * length as f64)?;
    }
    // Reading on to the end of the stream has its checksum tested.
    let most = first.unwrap_or((length + TAG_BYTES) as u64);
    let mut bytes = Vec::new();
    stream.take(most).read_to_end(&mut bytes).map_err(damaged)?;
    if first.is_none() && !(length..length + TAG_BYTES).contains(&bytes.len()) {
        return Err(damaged(
            "a compressed variable has another length than it claims",
        ));
    }
    bytes.truncate(length);
    Ok(bytes)
}
