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
    /// `None` if the file name has no place for a number. Of several places, the last counts.
    pub fn find(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_str()?;
        let hashes = name.rfind('#').map(|last| {
            let before = name[..last].trim_end_matches('#');
            (before, last + 1 - before.len(), &name[last + 1..])
        });
        let percent = || {
            name.rmatch_indices('%').find_map(|(at, _)| {
                let (width, after) = name[at + 1..].split_once('d')?;
                Some((&name[..at], if width.is_empty() { 1 } else { width.parse::<u8>().ok()?.into() }, after))
            })
        };
        let (before, digits, after) = hashes.or_else(percent)?;
        Some(Self { folder: path.parent()?.to_owned(), before: before.to_owned(), digits, after: after.to_owned() })
    }

    pub fn path(&self, frame: i32) -> PathBuf {
        self.folder.join(format!("{}{frame:0digits$}{}", self.before, self.after, digits = self.digits))
    }
}
