//! From bytes to characters.

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::Error;

/// The end-of-file mark that old DOS programs append.
const CONTROL_Z: char = '\u{1a}';

#[derive(Clone, Copy)]
pub(crate) enum Encoding {
    /// UTF-8, where any byte that is not valid in it is Windows-1252.
    Bytes,
    Utf16(&'static encoding_rs::Encoding),
    /// With the reader of a code unit. The Encoding Standard, and so `encoding_rs`, has no UTF-32.
    Utf32(fn([u8; 4]) -> u32),
}

impl Encoding {
    /// Every format here opens with a byte-order mark or an ASCII character, so the zero bytes of
    /// the first code unit tell the encoding.
    pub(crate) fn detect(head: &[u8]) -> Result<Self, Error> {
        Ok(match head {
            [0xff, 0xfe, 0, 0, ..] | [1..=0xff, 0, 0, 0, ..] => Encoding::Utf32(u32::from_le_bytes),
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0xff, ..] => Encoding::Utf32(u32::from_be_bytes),
            [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => Encoding::Utf16(UTF_16LE),
            [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => Encoding::Utf16(UTF_16BE),
            _ if head.contains(&0) => return Err(Error::Binary),
            _ => Encoding::Bytes,
        })
    }

    pub(crate) fn decode(self, bytes: Vec<u8>) -> Result<String, Error> {
        match self {
            Encoding::Bytes => decode_bytes(bytes),
            Encoding::Utf16(order) if bytes.len().is_multiple_of(size_of::<u16>()) => {
                normalize(order.decode_without_bom_handling(&bytes).0.chars())
            }
            Encoding::Utf32(read) if bytes.len().is_multiple_of(size_of::<u32>()) => {
                let characters = bytes
                    .as_chunks()
                    .0
                    .iter()
                    .map(|&unit| char::from_u32(read(unit)));
                normalize(characters.map(|known| known.unwrap_or(char::REPLACEMENT_CHARACTER)))
            }
            Encoding::Utf16(_) | Encoding::Utf32(_) => Err(Error::Binary),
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
        Err(error) => {
            let mut text = String::new();
            for chunk in error.as_bytes().utf8_chunks() {
                text += chunk.valid();
                text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
            }
            drop(error);
            normalize(text.chars())
        }
    }
}

/// One kind of line end, and ASCII in place of what word processors make of blanks, hyphens and
/// quotes.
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
            // Byte-order marks, zero-width spaces and joiners, and marks of direction.
            '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2060}' => {}
            // The minus sign, hyphens and the en dash.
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
