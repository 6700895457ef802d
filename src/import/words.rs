//! Reads the formats that are words and numbers between spaces, with comments from `#` to the end of a line.

use glam::DVec3;

use super::diagnostic::excerpt;
use super::{Diagnostic, Source};
use crate::scene::values::Place;

/// No number in a scene is larger than this. The square of a distance must still fit single precision.
pub const LARGEST_NUMBER: f64 = 1e15;

#[derive(Clone)]
pub struct Words<'a> {
    source: &'a Source,
    offset: usize,
    /// Where the last word started.
    last: usize,
}

impl<'a> Words<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self { source, offset: 0, last: 0 }
    }

    /// Where the last word started.
    pub fn place(&self) -> Place {
        Some(self.last as u32)
    }

    pub fn next(&mut self) -> Option<&'a str> {
        let text = &self.source.text;
        loop {
            let rest = text[self.offset..].trim_start();
            self.last = text.len() - rest.len();
            let is_comment = rest.starts_with('#');
            let length = rest
                .find(|letter: char| if is_comment { letter == '\n' } else { letter.is_whitespace() || letter == '#' });
            self.offset = self.last + length.unwrap_or(rest.len());
            if !is_comment {
                return Some(&text[self.last..self.offset]).filter(|word| !word.is_empty());
            }
        }
    }

    pub fn peek(&self) -> Option<&'a str> {
        self.clone().next()
    }

    /// Passes over the rest of the line.
    pub fn skip_line(&mut self) {
        self.offset += self.source.text[self.offset..].find('\n').unwrap_or(self.source.text.len() - self.offset);
    }

    /// An error at the last word, or at the end of a file that has run out.
    pub fn unexpected(&self, expected: &str) -> Diagnostic {
        let word = excerpt(&self.source.text[self.last..self.offset]);
        if word.is_empty() {
            return self.source.error(self.place(), format!("the file is cut off: found its end, expected {expected}"));
        }
        let has_comma = word.contains(',') && word.replacen(',', ".", 1).parse::<f64>().is_ok();
        let help = has_comma.then(|| "this looks like a decimal comma: write numbers with a point".to_owned());
        self.source.error(self.place(), format!("found `{word}`, expected {expected}")).with_help(help)
    }

    pub fn number(&mut self, expected: &str) -> Result<f64, Diagnostic> {
        let number = self.next().and_then(|word| word.parse::<f64>().ok());
        number.filter(|number| number.abs() <= LARGEST_NUMBER).ok_or_else(|| self.unexpected(expected))
    }

    pub fn vector(&mut self, expected: &str) -> Result<DVec3, Diagnostic> {
        Ok(DVec3::new(self.number(expected)?, self.number(expected)?, self.number(expected)?))
    }

    /// A whole number within `range`.
    pub fn count(&mut self, range: std::ops::RangeInclusive<usize>, what: &str) -> Result<usize, Diagnostic> {
        let count = self.next().and_then(|word| word.parse().ok()).filter(|count| range.contains(count));
        count.ok_or_else(|| self.unexpected(&format!("{what}, from {} to {}", range.start(), range.end())))
    }

    /// Fails unless the text has run out.
    pub fn finish(&mut self, expected: &str) -> Result<(), Diagnostic> {
        if self.next().is_some() { Err(self.unexpected(expected)) } else { Ok(()) }
    }
}
