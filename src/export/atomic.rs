//! Writes a file so that under its final name it is always whole.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::WriteError;

/// A hidden file beside its destination. It takes the destination's name when it is finished, and is removed if not.
pub struct Draft {
    file: NamedTempFile,
    path: PathBuf,
}

impl Draft {
    /// Makes any missing folders.
    pub fn begin(path: &Path) -> Result<Self, WriteError> {
        let begin = || {
            if path.is_dir() {
                return Err(io::Error::other("it is a folder"));
            }
            let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
            std::fs::create_dir_all(folder)?;
            // Opening the file ourselves gives it the user's usual permissions.
            tempfile::Builder::new().prefix(".whelk-").suffix(".part").make_in(folder, |path| File::create_new(path))
        };
        begin()
            .map(|file| Self { file, path: path.to_owned() })
            .map_err(|source| WriteError { path: path.to_owned(), source })
    }

    pub fn finish(self, write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>) -> Result<(), WriteError> {
        let mut writer = BufWriter::new(self.file.as_file());
        let written = write(&mut writer).and_then(|()| writer.flush());
        drop(writer);
        let kept = written.and_then(|()| self.file.persist(&self.path).map_err(|failure| failure.error));
        kept.map(drop).map_err(|source| WriteError { path: self.path, source })
    }
}
