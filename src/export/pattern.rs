//! The names of a sequence's files.

use std::path::{Path, PathBuf};

/// A path whose file name holds a frame's number, as a run of `#` or as `%04d`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    folder: PathBuf,
    before: String,
    digits: usize,
    after: String,
}

impl Pattern {
    /// `None` if the file name has no place for a number. Of several places, the last counts. The marks in
    /// `take#2` and `100%done` run on into a word, and are only text.
    pub fn find(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_str()?;
        let place = |(at, mark): (usize, &str)| {
            let (before, digits, after) = if mark == "#" {
                let before = name[..at].trim_end_matches('#');
                (before, at + 1 - before.len(), &name[at + 1..])
            } else {
                let (width, after) = name[at + 1..].split_once('d')?;
                (&name[..at], if width.is_empty() { 1 } else { width.parse::<u8>().ok()?.into() }, after)
            };
            (digits > 1 || !after.starts_with(char::is_alphanumeric)).then_some((before, digits, after))
        };
        let (before, digits, after) = name.rmatch_indices(['#', '%']).find_map(place)?;
        Some(Self { folder: path.parent()?.to_owned(), before: before.to_owned(), digits, after: after.to_owned() })
    }

    /// A minus sign takes the place of one digit, as in `printf`.
    pub fn path(&self, frame: i32) -> PathBuf {
        self.folder.join(format!("{}{frame:0digits$}{}", self.before, self.after, digits = self.digits))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_last_place_in_the_file_name_takes_the_number() {
        let cases = [
            ("shot.####.png", 7, Some("shot.0007.png")),
            ("shot.%04d.png", -7, Some("shot.-007.png")),
            ("##/%d.png", 12, Some("##/12.png")),
            ("a##.##.png", 1234, Some("a##.1234.png")),
            ("take#2 50% %03d.png", 1, Some("take#2 50% 001.png")),
            ("take#2.png", 1, None),
            ("100%done.png", 1, None),
            ("####/shot.png", 1, None),
        ];
        for (pattern, frame, name) in cases {
            let found = Pattern::find(Path::new(pattern)).map(|pattern| pattern.path(frame));
            assert_eq!(found.as_deref(), name.map(Path::new), "{pattern}");
        }
    }
}
