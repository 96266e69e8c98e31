//! Splitting a data line into its fields, and reading numbers.

use std::ops::Range;

use eigencut_text::{parse_number, quote};

use crate::model::{MAX_MAGNITUDE, round_to_infinity};

/// A result whose error is the cause of a fault in the current line.
pub(super) type Parsed<T> = Result<T, String>;

/// The character positions of the type and the first two names in the fixed layout.
const LEADING_FIELDS: [Range<usize>; 3] = [1..3, 4..12, 14..22];

/// Those of the first number and the last name. The last number follows.
const TRAILING_FIELDS: [Range<usize>; 2] = [24..36, 39..47];

/// Where the third and the fifth field start, which name rows.
const ROW_NAME_STARTS: [usize; 2] = [LEADING_FIELDS[2].start, TRAILING_FIELDS[1].start];

/// Punched cards kept their sequence numbers from this position on.
const CARD_WIDTH: usize = 72;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layout {
    /// Fields stand in fixed columns, and names may hold spaces.
    Fixed,
    /// Fields are separated by white space.
    Free,
    /// The fixed layout with sequence numbers after column 72.
    Cards,
}

impl Layout {
    /// Replaces `fields` by those of the line that are not empty. `is_name` tells a name that
    /// starts with a dollar sign from a comment.
    pub(super) fn split<'a>(
        self,
        line: &'a str,
        is_name: &dyn Fn(&str) -> bool,
        fields: &mut Vec<&'a str>,
    ) -> Parsed<()> {
        fields.clear();
        if self == Self::Free {
            fields.extend(line.split_ascii_whitespace());
            return Ok(());
        }
        let mut card = Card {
            rest: line.trim_ascii_end(),
            position: 0,
        };
        for place in LEADING_FIELDS {
            if card.is_at_comment(&place, is_name) {
                return Ok(());
            }
            fields.extend(card.field(place)?);
        }
        // A lone number may overrun its field.
        if card.rest.split_ascii_whitespace().nth(1).is_some() {
            for place in TRAILING_FIELDS {
                if card.is_at_comment(&place, is_name) {
                    return Ok(());
                }
                fields.extend(card.field(place)?);
            }
        }
        if !card.rest.is_empty() && !card.rest.starts_with(' ') {
            return Err(MISPLACED.into());
        }
        fields.extend(card.rest.split_ascii_whitespace());
        Ok(())
    }

    /// The line without its sequence number, if it has one in this layout.
    pub(super) fn without_sequence_number(self, line: &str) -> Option<&str> {
        let (card, sequence) = split_at_character(line.trim_ascii_end(), CARD_WIDTH);
        (self == Self::Cards && card.ends_with(' ') && !sequence.is_empty()).then_some(card)
    }
}

const MISPLACED: &str =
    "names with spaces need the fixed layout, but a field here is outside its columns";

/// What is left of a line in the fixed layout.
struct Card<'a> {
    rest: &'a str,
    position: usize,
}

impl<'a> Card<'a> {
    /// Takes the field at this place, which only spaces may precede.
    fn field(&mut self, place: Range<usize>) -> Parsed<Option<&'a str>> {
        let (gap, rest) = split_at_character(self.rest, place.start - self.position);
        let (field, rest) = split_at_character(rest, place.len());
        if gap.bytes().any(|byte| byte != b' ') || field.contains('\t') {
            return Err(MISPLACED.into());
        }
        (self.rest, self.position) = (rest, place.end);
        Ok(Some(field.trim_ascii()).filter(|field| !field.is_empty()))
    }

    /// A dollar sign starts a comment if a space follows, or in the place of a row's name.
    fn is_at_comment(&self, place: &Range<usize>, is_name: &dyn Fn(&str) -> bool) -> bool {
        let (_, rest) = split_at_character(self.rest, place.start - self.position);
        let is_unknown_name = || {
            let field = split_at_character(rest, place.len()).0.trim_ascii();
            ROW_NAME_STARTS.contains(&place.start) && !is_name(field)
        };
        rest.starts_with('$') && (rest.starts_with("$ ") || is_unknown_name())
    }
}

fn split_at_character(text: &str, count: usize) -> (&str, &str) {
    text.split_at(
        text.char_indices()
            .nth(count)
            .map_or(text.len(), |(offset, _)| offset),
    )
}

/// A cost or an entry of the matrix.
pub(super) fn coefficient(field: &str) -> Parsed<f64> {
    let value = parse_number(field).map_err(|error| error.to_string())?;
    if value.abs() > MAX_MAGNITUDE {
        return Err(format!(
            "the coefficient {} is larger than {MAX_MAGNITUDE:e}",
            quote(field)
        ));
    }
    Ok(value)
}

/// A bound, a right-hand side or a range, which may be infinite.
pub(super) fn limit(field: &str) -> Parsed<f64> {
    let infinite = |error| {
        field
            .parse()
            .ok()
            .filter(|value: &f64| value.is_infinite())
            .ok_or(error)
    };
    parse_number(field)
        .or_else(infinite)
        .map(round_to_infinity)
        .map_err(|error| error.to_string())
}
