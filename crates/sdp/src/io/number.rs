//! Numbers as they are written to files.

use std::fmt::{self, Write};

/// Displays a number as C's `%e` does, with a signed exponent of at least two digits. The callers
/// of CSDP parse no other form.
///
/// ```
/// use eigencut_sdp::io::Scientific;
///
/// assert_eq!(format!("{:.2}", Scientific(1234.5)), "1.23e+03");
/// assert_eq!(format!("{:>10.1}", Scientific(-1e-120)), " -1.0e-120");
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scientific(pub f64);

impl fmt::Display for Scientific {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = formatter.precision().unwrap_or(6);
        let mut text = String::with_capacity(digits + 9);
        write!(text, "{:.digits$e}", self.0.abs())?;
        match text.rfind('e') {
            Some(mark) => {
                if !text[mark + 1..].starts_with('-') {
                    text.insert(mark + 1, '+');
                }
                if text.len() == mark + 3 {
                    text.insert(mark + 2, '0');
                }
            }
            None => text.make_ascii_lowercase(),
        }
        formatter.pad_integral(self.0.is_sign_positive() || self.0.is_nan(), "", &text)
    }
}

/// Displays the fewest digits that read back as the same number.
pub(super) struct Shortest(pub(super) f64);

impl fmt::Display for Shortest {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Unlike `Display`, this switches to an exponent for very large and very small numbers.
        fmt::Debug::fmt(&self.0, formatter)
    }
}
