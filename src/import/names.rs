//! Finds the files that a scene names, and registers every path that is tried, so that no output takes one.

use std::path::{Path, PathBuf};

use super::{Loader, Source};

/// Whether a word ends in an extension, as a number or a name such as `Cube.001` does not.
pub fn is_file_name(word: &str) -> bool {
    let has_extension = word.rsplit_once('.').is_some_and(|(_, end)| end.starts_with(char::is_alphabetic));
    has_extension && word.parse::<f64>().is_err()
}

impl Loader {
    pub(super) fn register(&mut self, path: &Path) {
        if self.registered.insert(path.to_owned()) {
            self.files.push(path.to_owned());
        }
    }

    /// As [`Source::neighbour`]. A file that was spelled more exactly would be read in place of the one that is found.
    pub(super) fn neighbour(&mut self, source: &Source, written: &str) -> PathBuf {
        let found = source.neighbour(written);
        if bare_name(written).is_empty() {
            return found;
        }
        let folder = source.path.parent().unwrap_or(Path::new(""));
        self.register(&found);
        if found != folder.join(written) {
            self.register(&folder.join(written));
            self.register(&folder.join(written.replace('\\', "/")));
            self.register(&found.with_file_name(bare_name(written)));
        }
        found
    }

    /// As [`Self::neighbour`]. Failing that, a file of that name beside `source`: exporters write the paths of their own
    /// machines.
    pub(super) fn find(&mut self, source: &Source, written: &str) -> PathBuf {
        let path = self.neighbour(source, written);
        if path.exists() || bare_name(written) == written {
            return path;
        }
        Some(self.neighbour(source, bare_name(written))).filter(|beside| beside.is_file()).unwrap_or(path)
    }

    /// Looks for a file beside the one that names it, then in `folders` of the outermost file, and then beside that.
    pub(super) fn search(&mut self, from: &Source, written: &str, folders: &[String]) -> Option<PathBuf> {
        let beside = self.neighbour(from, written);
        if beside.exists() {
            return Some(beside);
        }
        let outermost = Source::binary(&self.path);
        let elsewhere = folders.iter().map(|folder| format!("{folder}/{written}")).chain([written.to_owned()]);
        elsewhere.map(|name| self.neighbour(&outermost, &name)).find(|path| path.exists())
    }

    /// Registers a file that may never be opened, wherever [`Self::search`] and [`Self::find`] look for it.
    pub(super) fn mention(&mut self, source: &Source, written: &str, folders: &[String]) {
        let is_new = self.mentioned.insert((source.path.clone(), written.to_owned(), folders.to_vec()));
        if is_new && self.search(source, written, folders).is_none() {
            self.find(source, written);
        }
    }
}

/// What follows the last slash of either kind.
fn bare_name(written: &str) -> &str {
    written.rsplit(['/', '\\']).next().unwrap_or(written)
}
