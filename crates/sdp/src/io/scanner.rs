//! Splits a text into lines of numbers, without allocating.
//!
//! Blanks, commas, semicolons and brackets separate words. The numbers of a line end at its first
//! word that does not start like a number: the rest is a remark. A line with no numbers is a
//! comment only if it is marked as one, so that a mistyped line is never dropped.

use std::fmt::Display;

use eigencut_text::{parse_number, quote};

use super::ReadError;
use super::limits::MAX_COUNT;

const SEPARATORS: &[u8] = b" \t,;(){}[]";
const COMMENT_MARKS: [char; 5] = ['"', '*', '#', '%', '!'];
/// These end a word even without a blank, as in `2=mdim`. Of the comment marks, `%`, `#` and `!`
/// do not: `5%` and `1.#INF` must not pass for 5 and 1.
const REMARK_MARKS: &[u8] = b"\n=\"*";

const IS_SEPARATOR: [bool; 256] = table(&[SEPARATORS]);
const ENDS_WORD: [bool; 256] = table(&[SEPARATORS, REMARK_MARKS]);
const STARTS_NUMBER: [bool; 256] = table(&[b"0123456789+-."]);

const fn table(sets: &[&[u8]]) -> [bool; 256] {
    let mut table = [false; 256];
    let mut set = 0;
    while set < sets.len() {
        let mut index = 0;
        while index < sets[set].len() {
            table[sets[set][index] as usize] = true;
            index += 1;
        }
        set += 1;
    }
    table
}

fn is_comment(text: &str) -> bool {
    text.starts_with(COMMENT_MARKS) || text.starts_with("//")
}

/// A place in a text. A copy is a bookmark.
#[derive(Clone, Copy)]
pub(super) struct Scanner<'a> {
    text: &'a str,
    at: usize,
    line_start: usize,
    line: usize,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Scanner {
            text,
            at: 0,
            line_start: 0,
            line: 1,
        }
    }

    /// The number of the current line, from 1.
    pub(super) fn line(&self) -> usize {
        self.line
    }

    /// The whole text.
    pub(super) fn text(&self) -> &'a str {
        self.text
    }

    /// All that is not yet read.
    pub(super) fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// What is left of the current line, from its next word on.
    pub(super) fn rest_of_line(&mut self) -> &'a str {
        self.peek();
        self.rest().lines().next().unwrap_or("")
    }

    /// Skips separators, and returns the byte after them.
    #[inline]
    pub(super) fn peek(&mut self) -> Option<u8> {
        loop {
            let byte = *self.text.as_bytes().get(self.at)?;
            if !IS_SEPARATOR[usize::from(byte)] {
                return Some(byte);
            }
            self.at += 1;
        }
    }

    /// Whether a number is next on this line.
    #[inline]
    pub(super) fn has_number(&mut self) -> bool {
        self.peek()
            .is_some_and(|byte| STARTS_NUMBER[usize::from(byte)])
    }

    /// The next word of this line, whatever it is; empty at the line's end or a remark mark.
    #[inline]
    pub(super) fn word(&mut self) -> &'a str {
        self.peek();
        let (start, bytes) = (self.at, self.text.as_bytes());
        while self.at < bytes.len() && !ENDS_WORD[usize::from(bytes[self.at])] {
            self.at += 1;
        }
        &self.text[start..self.at]
    }

    /// The next word of this line up to a separator, with any remark marks in it, as in `L=`.
    pub(super) fn name(&mut self) -> &'a str {
        let line = self.rest_of_line();
        let end = line
            .bytes()
            .position(|byte| IS_SEPARATOR[usize::from(byte)]);
        let name = &line[..end.unwrap_or(line.len())];
        self.at += name.len();
        name
    }

    /// The words that are left of this line's numbers.
    pub(super) fn numbers(&mut self) -> impl Iterator<Item = &'a str> {
        std::iter::from_fn(|| self.has_number().then(|| self.word()))
    }

    /// Moves to the start of the next line. Returns false at the end of the text.
    #[inline]
    pub(super) fn next_line(&mut self) -> bool {
        let rest = self.rest();
        let end = if rest.starts_with('\n') {
            Some(0)
        } else {
            rest.find('\n')
        };
        match end {
            Some(end) if end + 1 < rest.len() => {
                self.at += end + 1;
                (self.line_start, self.line) = (self.at, self.line + 1);
                true
            }
            _ => {
                self.at = self.text.len();
                false
            }
        }
    }

    /// Moves to the next number, past a remark and any comment lines. Returns false at the end of
    /// the text.
    #[inline]
    pub(super) fn seek_number(&mut self) -> Result<bool, ReadError> {
        while !self.has_number() {
            self.check_remark()?;
            if !self.next_line() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Refuses the rest of this line if it may be data, and not a remark.
    #[inline]
    pub(super) fn check_remark(&mut self) -> Result<(), ReadError> {
        match self.peek() {
            None | Some(b'\n') => Ok(()),
            Some(_) => self.check_text(),
        }
    }

    fn check_text(&mut self) -> Result<(), ReadError> {
        let before = &self.text.as_bytes()[self.line_start..self.at];
        let is_alone = before.iter().all(|&byte| IS_SEPARATOR[usize::from(byte)]);
        let (remark, word) = (self.rest_of_line(), { *self }.word());
        let is_exponent = word.len() > 2
            && word.starts_with(['e', 'E', 'd', 'D'])
            && word[1..].starts_with(['+', '-'])
            && word[2..].parse::<u32>().is_ok();
        if is_alone && !is_comment(remark) {
            let word = quote(remark);
            Err(self.error(format!(
                "expected a number and found {word}; a comment starts with \" or *"
            )))
        } else if is_exponent {
            Err(self.error(format!(
                "the exponent {} stands apart from its number",
                quote(word)
            )))
        } else {
            Ok(())
        }
    }

    /// Moves to the next number of a list that may run over several lines.
    pub(super) fn seek_item(&mut self, what: impl Display) -> Result<(), ReadError> {
        if self.has_item() {
            Ok(())
        } else {
            self.seek(what)
        }
    }

    /// Whether this line goes on with a number, or with a word that stands in the place of one:
    /// anything but a marked remark. Asterisks are Fortran's overflow.
    pub(super) fn has_item(&mut self) -> bool {
        self.has_number() || {
            let remark = self.rest_of_line();
            let is_marked = is_comment(remark) || remark.starts_with('=');
            !remark.is_empty() && (!is_marked || remark.starts_with("**"))
        }
    }

    /// Moves to the next number, which must be there.
    pub(super) fn seek(&mut self, what: impl Display) -> Result<(), ReadError> {
        if self.seek_number()? {
            Ok(())
        } else {
            Err(self.error(format!("the file ends before {what}")))
        }
    }

    /// The next number of this line.
    #[inline]
    pub(super) fn real(&mut self, what: impl Display) -> Result<f64, ReadError> {
        if !self.has_number() {
            return Err(self.missing(what));
        }
        match self.short_decimal() {
            Some(value) => Ok(value),
            None => parse_number(self.word()).map_err(|error| self.error(error)),
        }
    }

    /// The next number of this line, which must be whole, though it may be written as `1.0`.
    pub(super) fn integer(&mut self, what: &str) -> Result<i64, ReadError> {
        match self.real(what)? {
            value if value.fract() == 0.0 => Ok(value as i64),
            value => Err(self.miscount(format!("{what} must be a whole number, and is {value:?}"))),
        }
    }

    /// The next number of this line, which must lie in `first..=last`.
    #[inline(always)]
    pub(super) fn index(
        &mut self,
        what: &str,
        first: usize,
        last: usize,
    ) -> Result<usize, ReadError> {
        self.peek();
        let (end, value) = self.digits(self.at, 0);
        if self.is_short_word(self.at, end) && (first as u64..=last as u64).contains(&value) {
            self.at = end;
            return Ok(value as usize);
        }
        self.unusual_index(what, first, last)
    }

    #[cold]
    fn unusual_index(&mut self, what: &str, first: usize, last: usize) -> Result<usize, ReadError> {
        let value = self.integer(what)?;
        let index = usize::try_from(value)
            .ok()
            .filter(|index| (first..=last).contains(index));
        index.ok_or_else(|| {
            self.miscount(format!(
                "{what} must be from {first} to {last}, and is {value}"
            ))
        })
    }

    /// Reads a word such as `-0.25` in one pass. Its digits and the power of ten are exact, so
    /// their quotient is correctly rounded (Clinger).
    #[inline(always)]
    fn short_decimal(&mut self) -> Option<f64> {
        let bytes = self.text.as_bytes();
        let is_negative = bytes[self.at] == b'-';
        let start = self.at + usize::from(is_negative);
        let (point, whole) = self.digits(start, 0);
        let ((end, digits), first_decimal) = match bytes.get(point) {
            Some(b'.') if point > start => (self.digits(point + 1, whole), point + 1),
            _ => ((point, whole), point),
        };
        self.is_short_word(start, end).then(|| {
            self.at = end;
            let size = digits as f64 / 10u64.pow((end - first_decimal) as u32) as f64;
            if is_negative { -size } else { size }
        })
    }

    /// The end of the digits from `at`, and `value` with them appended.
    #[inline(always)]
    fn digits(&self, mut at: usize, mut value: u64) -> (usize, u64) {
        while let Some(digit @ b'0'..=b'9') = self.text.as_bytes().get(at) {
            value = value.wrapping_mul(10).wrapping_add(u64::from(digit - b'0'));
            at += 1;
        }
        (at, value)
    }

    /// Whether a word ends at `end`, with so few digits from `start` that `f64` holds them all.
    #[inline(always)]
    fn is_short_word(&self, start: usize, end: usize) -> bool {
        let next = self.text.as_bytes().get(end);
        (1..=f64::DIGITS as usize).contains(&(end - start))
            && next.is_none_or(|&byte| ENDS_WORD[usize::from(byte)])
    }

    /// The next number of the text: a count of items that follow, in two bytes each at least.
    pub(super) fn count(&mut self, what: &str, least: usize) -> Result<usize, ReadError> {
        self.seek(what)?;
        let count = self.index(what, least, MAX_COUNT)?;
        if count > self.rest().len() / 2 {
            return Err(self.error(format!("{what} is {count}, more than the file can hold")));
        }
        Ok(count)
    }

    /// Refuses a further number on this line.
    pub(super) fn end_of(&mut self, what: &str) -> Result<(), ReadError> {
        if self.has_number() {
            return Err(self.miscount(format!("the line goes on after {what}")));
        }
        Ok(())
    }

    /// The next `count` numbers of the text, which may run over several lines.
    pub(super) fn list(&mut self, what: &str, count: usize) -> Result<Vec<f64>, ReadError> {
        let item = |index| {
            let what = format_args!("value {index} of the {count} in {what}");
            if index == 1 {
                self.seek(what)?
            } else {
                self.seek_item(what)?
            }
            self.real(what)
        };
        (1..=count).map(item).collect()
    }

    /// The error for a line that has something else, or nothing, where a number should be.
    #[cold]
    fn missing(&mut self, what: impl Display) -> ReadError {
        let word = self.rest_of_line().split([' ', '\t', ',']).next();
        match word.filter(|word| !word.is_empty()).map(parse_number) {
            Some(Err(error)) => self.error(format!("expected {what}, but {error}")),
            _ => self.miscount(format!("the line is cut off before {what}")),
        }
    }

    #[cold]
    pub(super) fn error(&self, message: impl Display) -> ReadError {
        ReadError::at(self.line, message)
    }

    /// An error that a decimal comma would explain, since it splits one number into two.
    #[cold]
    pub(super) fn miscount(&self, message: impl Display) -> ReadError {
        match self.decimal_comma() {
            Some(word) => self.error(format!(
                "{message}; if {} has a decimal comma or a thousands separator, write it with a decimal point only",
                quote(word)
            )),
            None => self.error(message),
        }
    }

    /// The first word of this line that would be one number if its comma were a point.
    pub(super) fn decimal_comma(&self) -> Option<&'a str> {
        let line = self.text[self.line_start..].lines().next()?;
        let words = line.split(|c: char| c != ',' && c.is_ascii() && ENDS_WORD[c as usize]);
        words.map(|word| word.trim_matches(',')).find(|word| {
            word.contains(',') && parse_number(&word.replace('.', "").replace(',', ".")).is_ok()
        })
    }
}
