//! Real numbers as C and Fortran programs print them.

/// A message shows no more of a word than this many characters.
const MAX_QUOTE_LENGTH: usize = 40;

/// Why a word is not a finite number. The message quotes the word.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{word} {cause}")]
pub struct NumberError {
    word: String,
    cause: &'static str,
}

/// Parses a finite decimal number, whose exponent may be marked by Fortran's `D`.
///
/// # Errors
///
/// The word is NaN, infinite, too large for `f64`, or no number at all.
#[inline]
pub fn parse_number(word: &str) -> Result<f64, NumberError> {
    match word.parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        _ => parse_unusual(word),
    }
}

fn parse_unusual(word: &str) -> Result<f64, NumberError> {
    let cause = match word.replace(['D', 'd'], "e").parse::<f64>() {
        Ok(value) if value.is_finite() => return Ok(value),
        Ok(_) if word.contains(|c: char| c.is_ascii_digit()) => "is too large for a 64-bit number",
        Ok(_) => "is not a finite number",
        Err(_) if word.starts_with("**") => {
            "is how Fortran prints a number that overflowed its field"
        }
        Err(_)
            if word
                .replace('.', "")
                .replace(',', ".")
                .parse::<f64>()
                .is_ok()
                && word.contains(',') =>
        {
            "has a decimal comma or a thousands separator: write numbers with a decimal point only"
        }
        Err(_) => "is not a number",
    };
    Err(NumberError {
        word: quote(word),
        cause,
    })
}

/// A word from a file, fit for a message: quoted, shortened, and without control characters.
pub fn quote(word: &str) -> String {
    let visible = |character: char| match character {
        '\t' => ' ',
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    };
    let start: String = word.chars().take(MAX_QUOTE_LENGTH).map(visible).collect();
    let is_cut = word.chars().nth(MAX_QUOTE_LENGTH).is_some();
    format!("`{start}{}`", if is_cut { "..." } else { "" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_forms_that_programs_print() {
        for word in [
            ".5",
            "+0.5",
            "5.E-1",
            "0.05D+01",
            "5d-1",
            "0.50000000000000000000e0",
        ] {
            assert_eq!(parse_number(word), Ok(0.5), "{word}");
        }
    }

    #[test]
    fn names_the_cause() {
        for (word, cause) in [
            ("NaN", "not a finite"),
            ("-inf", "not a finite"),
            ("1e999", "too large"),
            ("*****", "Fortran"),
            ("0,5", "decimal comma"),
            ("1.5.2", "not a number"),
            ("\u{1b}[2J", "`\u{fffd}[2J`"),
        ] {
            let message = parse_number(word).unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }
}
