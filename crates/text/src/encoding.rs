//! From bytes to characters.

use super::Error;

/// The end-of-file mark that old DOS programs append.
const CONTROL_Z: char = '\u{1a}';

/// The size and byte order of a code unit.
#[derive(Clone, Copy)]
pub(crate) struct Encoding {
    width: usize,
    big_endian: bool,
}

impl Encoding {
    /// Every format here opens with a byte-order mark or an ASCII character, so the zero bytes of
    /// the first code unit tell the encoding.
    pub(crate) fn detect(head: &[u8]) -> Result<Self, Error> {
        let (width, big_endian) = match head {
            [0xff, 0xfe, 0, 0, ..] | [1..=0xff, 0, 0, 0, ..] => (4, false),
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0xff, ..] => (4, true),
            [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => (2, false),
            [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => (2, true),
            _ if head.contains(&0) => return Err(Error::Binary),
            _ => (1, false),
        };
        Ok(Encoding { width, big_endian })
    }

    pub(crate) fn decode(self, bytes: Vec<u8>) -> Result<String, Error> {
        if self.width == 1 {
            return decode_bytes(bytes);
        }
        if !bytes.len().is_multiple_of(self.width) {
            return Err(Error::Binary);
        }
        let units = bytes.chunks(self.width).map(|unit| {
            let shift_in = |code: u32, &byte: &u8| code << 8 | u32::from(byte);
            if self.big_endian {
                unit.iter().fold(0, shift_in)
            } else {
                unit.iter().rev().fold(0, shift_in)
            }
        });
        let unknown = char::REPLACEMENT_CHARACTER;
        if self.width == 2 {
            let decoded = char::decode_utf16(units.map(|unit| unit as u16));
            normalize(decoded.map(|character| character.unwrap_or(unknown)))
        } else {
            normalize(units.map(|unit| char::from_u32(unit).unwrap_or(unknown)))
        }
    }
}

fn decode_bytes(bytes: Vec<u8>) -> Result<String, Error> {
    // No early exit, so that the loop over a clean file is vectorised.
    let is_plain = |byte: u8| (b' '..0x7f).contains(&byte) | (byte == b'\n') | (byte == b'\t');
    let is_clean = bytes.iter().fold(true, |all, &byte| all & is_plain(byte));
    match String::from_utf8(bytes) {
        Ok(text) if is_clean => Ok(text),
        Ok(text) => normalize(text.chars()),
        // Files that were joined or edited twice may mix UTF-8 with a code page.
        Err(error) => normalize(error.as_bytes().utf8_chunks().flat_map(|chunk| {
            let others = chunk.invalid().iter().map(|&byte| windows_1252(byte));
            chunk.valid().chars().chain(others)
        })),
    }
}

/// Latin-1, but for the few characters of Windows-1252 that matter outside a comment.
fn windows_1252(byte: u8) -> char {
    match byte {
        0x93 | 0x94 => '"',
        0x96 => '-',
        0x80..0xa0 => char::REPLACEMENT_CHARACTER,
        _ => char::from(byte),
    }
}

fn normalize(characters: impl Iterator<Item = char>) -> Result<String, Error> {
    let mut text = String::new();
    // A run of CRs before LF is one line end: text mode, applied twice, writes CR CR LF.
    let mut returns = 0;
    for character in characters {
        if character == '\r' {
            returns += 1;
            continue;
        }
        if character != '\n' {
            (0..returns).for_each(|_| text.push('\n'));
        }
        returns = 0;
        match character {
            '\0' => return Err(Error::Binary),
            '\n' | '\t' => text.push(character),
            '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2060}' => {}
            '\u{2212}' | '\u{2010}'..='\u{2013}' => text.push('-'),
            '\u{201c}'..='\u{201e}' => text.push('"'),
            _ if character.is_whitespace() => text.push(' '),
            _ => text.push(character),
        }
    }
    (0..returns).for_each(|_| text.push('\n'));
    text.truncate(text.trim_end_matches(CONTROL_Z).len());
    Ok(text)
}
