//! From the bytes of a file to plain text: compression, encoding and line endings.

use std::io::Read;

use flate2::read::MultiGzDecoder;

use super::ReadError;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// The text is held in memory whole. This is room for some 60 million coefficients.
const MAX_BYTES: u64 = 1 << 31;

/// The text, with every line ended by a line feed and every odd space made plain.
pub(super) fn decode(source: impl Read) -> Result<String, ReadError> {
    let mut bytes = read_all(source)?;
    if bytes.starts_with(&GZIP_MAGIC) {
        bytes = read_all(MultiGzDecoder::new(bytes.as_slice())).map_err(|error| ReadError {
            cause: format!("cannot unpack the gzip data: {}", error.cause),
            ..error
        })?;
    }
    let text = match bytes.as_slice() {
        // Without a byte-order mark, the zero bytes of the first character, ASCII, tell the same.
        [0xff, 0xfe, 0, 0, ..] | [1..0x80, 0, 0, 0, ..] => utf32(&bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..0x80, ..] => utf32(&bytes, u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..0x80, 0, ..] => utf16(&bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..0x80, ..] => utf16(&bytes, u16::from_be_bytes),
        // In any one-byte code page, Latin-1 keeps distinct names distinct and the columns in place.
        _ => Some(String::from_utf8(bytes).unwrap_or_else(|error| latin1(error.as_bytes()))),
    };
    let text = text.ok_or_else(|| {
        ReadError::new(
            None,
            "the file is not text, or its UTF-16 or UTF-32 is damaged",
        )
    })?;
    Ok(
        if text.is_ascii() && !text.contains('\r') && !text.contains('\x1a') {
            text
        } else {
            normalise(&text)
        },
    )
}

fn read_all(source: impl Read) -> Result<Vec<u8>, ReadError> {
    let mut bytes = Vec::new();
    source.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(ReadError::new(None, "the file is larger than 2 GiB"));
    }
    Ok(bytes)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (pairs, []) = bytes.as_chunks() else {
        return None;
    };
    char::decode_utf16(pairs.iter().map(|&pair| unit(pair)))
        .map(Result::ok)
        .collect()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Option<String> {
    let (words, []) = bytes.as_chunks() else {
        return None;
    };
    words
        .iter()
        .map(|&word| char::from_u32(unit(word)))
        .collect()
}

fn latin1(bytes: &[u8]) -> String {
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    bytes.iter().map(|&byte| char::from(byte)).collect()
}

fn normalise(text: &str) -> String {
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
    let plain = |character| match character {
        '\r' => Some('\n'),
        // Byte-order marks, zero-width spaces and the end-of-file mark of DOS.
        '\u{feff}' | '\u{200b}' | '\x1a' => None,
        '\u{a0}' | '\u{2000}'..='\u{200a}' | '\u{202f}' | '\u{3000}' => Some(' '),
        other => Some(other),
    };
    text.chars().filter_map(plain).collect()
}
