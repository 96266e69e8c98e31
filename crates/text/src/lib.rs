//! Text as other programs and editors save it, brought to one plain form.
//!
//! Every reader of eigencut starts with [`read`], so that compression, encodings and line ends are
//! handled in one place. The crate serves the other crates of the workspace, which pin its exact
//! version, and is no part of their interface.
//!
//! ```
//! let text = eigencut_text::read("\u{feff}1\u{a0}\u{2212}0.1D+01\r\n".as_bytes())?;
//! assert_eq!(text, "1 -0.1D+01\n");
//! assert_eq!(eigencut_text::parse_number("-0.1D+01"), Ok(-1.0));
//! # Ok::<(), eigencut_text::Error>(())
//! ```

#![forbid(unsafe_code)]

mod encoding;
mod format;
mod number;

use std::io::{self, Read};

use encoding::Encoding;
use flate2::read::MultiGzDecoder;
pub use format::Format;
pub use number::{NumberError, parse_number, quote};

/// The most bytes that [`read`] takes, after decompression: about 150 million matrix entries.
pub const MAX_BYTES: u64 = 1 << 32;

/// Enough of the start of a file to tell its packing and its encoding.
const HEAD_BYTES: u64 = 512;
const GZIP: &[u8] = b"\x1f\x8b";
/// The first bytes of the archives that are named, but not unpacked.
const ARCHIVES: [(&[u8], &str); 4] = [
    (b"BZh", "bzip2"),
    (b"\xfd7zXZ", "xz"),
    (b"\x28\xb5\x2f\xfd", "zstd"),
    (b"PK\x03\x04", "zip"),
];

/// Why a source gave no text.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The source failed.
    #[error("{0}")]
    Io(io::Error),
    /// The gzip stream is damaged or cut off.
    #[error("the gzip data are damaged or cut off: {0}")]
    Gzip(io::Error),
    /// The data are packed in another way than gzip.
    #[error("this is a {0} archive, and only gzip is read directly: unpack it first")]
    Archive(&'static str),
    /// The data hold NUL characters, or break off within a character.
    #[error("this is not text, or it is damaged: it holds NUL bytes or ends within a character")]
    Binary,
    /// The text has more than this many bytes.
    #[error("the text is longer than the limit of {0} bytes")]
    TooLong(u64),
}

/// Reads a source to its end, in one pass, so that pipes will do.
///
/// - gzip is unpacked.
/// - UTF-8, UTF-16 and UTF-32 are decoded, with or without a byte-order mark. Anything else is
///   taken as Windows-1252.
/// - Every line ends in `\n`.
/// - Typographic spaces, minus signs and quotes become their ASCII forms, one character for one.
///
/// # Errors
///
/// The source fails, is not text, or is longer than [`MAX_BYTES`].
pub fn read(source: impl Read) -> Result<String, Error> {
    read_at_most(source, MAX_BYTES)
}

/// [`read`] with another limit on the bytes after decompression.
///
/// # Errors
///
/// As for [`read`].
pub fn read_at_most(mut source: impl Read, limit: u64) -> Result<String, Error> {
    read_any(&mut source, limit)
}

/// The bytes of a source, unpacked if they are gzipped. This is for binary files; [`read`] does it
/// for text.
///
/// # Errors
///
/// The source fails.
pub fn unpack<'a>(mut source: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let mut start = Vec::new();
    source
        .by_ref()
        .take(GZIP.len() as u64)
        .read_to_end(&mut start)?;
    let is_packed = start == GZIP;
    let whole = io::Cursor::new(start).chain(source);
    Ok(if is_packed {
        Box::new(MultiGzDecoder::new(whole))
    } else {
        Box::new(whole)
    })
}

fn read_any(source: &mut dyn Read, limit: u64) -> Result<String, Error> {
    let head = read_head(source).map_err(Error::Io)?;
    if !head.starts_with(GZIP) {
        return read_plain(head, source, limit, Error::Io);
    }
    let mut unpacked = MultiGzDecoder::new(head.as_slice().chain(source));
    let head = read_head(&mut unpacked).map_err(Error::Gzip)?;
    read_plain(head, &mut unpacked, limit, Error::Gzip)
}

fn read_head(source: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    source.take(HEAD_BYTES).read_to_end(&mut head)?;
    Ok(head)
}

fn read_plain(
    mut bytes: Vec<u8>,
    rest: &mut dyn Read,
    limit: u64,
    failure: fn(io::Error) -> Error,
) -> Result<String, Error> {
    if let Some((_, name)) = ARCHIVES.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(Error::Archive(name));
    }
    let encoding = Encoding::detect(&bytes)?;
    // A short head has met the end already, and a terminal would wait for a second one.
    if bytes.len() as u64 == HEAD_BYTES {
        rest.take(limit).read_to_end(&mut bytes).map_err(|error| {
            if error.kind() == io::ErrorKind::OutOfMemory {
                Error::Io(error)
            } else {
                failure(error)
            }
        })?;
    }
    if bytes.len() as u64 > limit {
        return Err(Error::TooLong(limit));
    }
    encoding.decode(bytes)
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use flate2::{Compression, write::GzEncoder};

    use super::*;

    const TEXT: &str = "\" caf\u{e9}\n1 -2\n";

    pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    }

    pub(crate) fn encodings(text: &str) -> [Vec<u8>; 5] {
        let wide = || text.chars().map(u32::from);
        [
            text.as_bytes().to_vec(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            wide().flat_map(u32::to_le_bytes).collect(),
            wide().flat_map(u32::to_be_bytes).collect(),
        ]
    }

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        for mark in ["", "\u{feff}"] {
            for end in ["\n", "\r\n", "\r", "\r\r\n"] {
                for bytes in encodings(&format!("{mark}{}", TEXT.replace('\n', end))) {
                    assert_eq!(read(&bytes[..]).unwrap(), TEXT);
                    assert_eq!(read(&gzip(&bytes)[..]).unwrap(), TEXT);
                }
            }
        }
    }

    #[test]
    fn a_code_page_and_typography_become_plain() {
        assert_eq!(read(&b"\x93 caf\xe9\n1\xa0\x962\n\x1a"[..]).unwrap(), TEXT);
        let typeset = "\u{201c} caf\u{e9}\n1\u{202f}\u{200b}\u{2212}2\n";
        assert_eq!(read(typeset.as_bytes()).unwrap(), TEXT);
    }

    #[test]
    fn names_that_differ_in_a_code_page_stay_different() {
        let names = read(&b"x\x80 x\x8a x\x9c"[..]).unwrap();
        assert_eq!(names, "x\u{20ac} x\u{160} x\u{153}");
    }

    #[test]
    fn gzip_members_are_joined_and_a_cut_is_noticed() {
        let both = [gzip(b"1\n"), gzip(b"2\n")].concat();
        assert_eq!(read(&both[..]).unwrap(), "1\n2\n");
        assert!(matches!(read(&both[..both.len() - 3]), Err(Error::Gzip(_))));
    }

    #[test]
    fn endless_and_binary_sources_are_refused() {
        assert!(matches!(read(io::repeat(0)), Err(Error::Binary)));
        let spaces = read_at_most(io::repeat(b' '), 10_000);
        assert!(matches!(spaces, Err(Error::TooLong(10_000))));
        let bomb = gzip(&[b' '; 100_000]);
        assert!(matches!(
            read_at_most(&bomb[..], 999),
            Err(Error::TooLong(_))
        ));
        assert!(matches!(
            read(&b"BZh91AY"[..]),
            Err(Error::Archive("bzip2"))
        ));
    }
}
