//! Writes a file so that under its final name it is always whole.

use std::collections::HashSet;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::NamedTempFile;

use super::WriteError;

const PREFIX: &str = ".whelk-";
const SUFFIX: &str = ".part";
const RANDOM_LETTERS: usize = 6;
const BUFFER_BYTES: usize = 1 << 16;

/// A hidden file beside its destination. It takes the destination's name when it is finished, and is removed if not.
pub struct Draft {
    file: NamedTempFile,
    path: PathBuf,
    _entry: Entry,
}

/// A draft's place in the list of those that are open.
struct Entry(PathBuf);

fn open_drafts() -> MutexGuard<'static, Vec<PathBuf>> {
    static OPEN: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    OPEN.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Drop for Entry {
    fn drop(&mut self) {
        open_drafts().retain(|path| *path != self.0);
    }
}

/// The folder that a file is in, never as an empty path.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// How the names of a destination's drafts begin. The destination's own name might leave no room for more.
fn prefix(path: &Path) -> String {
    let mut hasher = DefaultHasher::new();
    path.file_name().hash(&mut hasher);
    format!("{PREFIX}{:016x}-", hasher.finish())
}

/// Finds the faults that would only show when a finished draft is given this name.
pub fn check_name(path: &Path) -> Result<(), WriteError> {
    match fs::metadata(path) {
        Ok(found) if found.is_dir() => Err(io::Error::other("it is a folder")),
        Ok(found) if !found.is_file() => Err(io::Error::other("it is not an ordinary file")),
        // Renaming would replace it all the same.
        Ok(found) if found.permissions().readonly() => Err(io::Error::other("it is read-only")),
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
        _ => Ok(()),
    }
    .map_err(WriteError::at(path))
}

impl Draft {
    /// Makes any missing folders. A file that it is to replace hands on its permissions.
    pub fn begin(path: &Path) -> Result<Self, WriteError> {
        check_name(path)?;
        let folder = folder_of(path);
        fs::create_dir_all(folder).map_err(WriteError::at(path))?;
        let mut open = open_drafts();
        let file = tempfile::Builder::new()
            .prefix(&prefix(path))
            .rand_bytes(RANDOM_LETTERS)
            .suffix(SUFFIX)
            // Opening the file ourselves gives it the user's usual permissions.
            .make_in(folder, |path| File::create_new(path))
            .map_err(WriteError::at(path))?;
        if let Ok(older) = fs::metadata(path) {
            // Some file systems have none to set.
            file.as_file().set_permissions(older.permissions()).ok();
        }
        // The lock tells `sweep` that the writer lives. Only on Unix does it still let ffmpeg write.
        if cfg!(unix) {
            file.as_file().try_lock().ok();
        }
        open.push(file.path().to_owned());
        Ok(Self { _entry: Entry(file.path().to_owned()), file, path: path.to_owned() })
    }

    /// Writes the whole file, and keeps it.
    pub fn finish(self, write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>) -> Result<(), WriteError> {
        let mut writer = self.writer();
        let written = write(&mut writer).and_then(|()| writer.flush());
        drop(writer);
        written.map_err(WriteError::at(&self.path))?;
        self.keep()
    }

    /// It has to be flushed before the draft is kept.
    pub(super) fn writer(&self) -> BufWriter<&File> {
        BufWriter::with_capacity(BUFFER_BYTES, self.file.as_file())
    }

    /// Where another program can write it.
    pub(super) fn hidden_path(&self) -> &Path {
        self.file.path()
    }

    /// Waits until the disk has the file, so that it outlasts a power cut too, and then gives it its name.
    pub(super) fn keep(self) -> Result<(), WriteError> {
        match self.file.as_file().sync_data() {
            // Some file systems have no such thing.
            Err(error) if !matches!(error.kind(), io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput) => {
                Err(WriteError { path: self.path, source: error })
            }
            _ => self.keep_at_once(),
        }
    }

    /// Gives the file its name without waiting for the disk.
    pub(super) fn keep_at_once(self) -> Result<(), WriteError> {
        self.file.persist(&self.path).map(drop).map_err(|failure| WriteError { path: self.path, source: failure.error })
    }
}

/// Removes the drafts that killed processes left of these destinations, which are all in `folder`.
pub fn sweep(folder: &Path, destinations: impl Iterator<Item = PathBuf>) {
    let names = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.file_name().into_string());
    let drafts: Vec<_> = names.flatten().filter(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX)).collect();
    if drafts.is_empty() {
        return;
    }
    let prefixes: HashSet<_> = destinations.map(|path| prefix(&path)).collect();
    for name in drafts {
        let start = name.get(..name.len().saturating_sub(RANDOM_LETTERS + SUFFIX.len())).unwrap_or_default();
        let is_orphan = |file: File| !matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock));
        let path = folder.join(&name);
        if prefixes.contains(start) && File::options().write(true).open(&path).is_ok_and(is_orphan) {
            fs::remove_file(path).ok();
        }
    }
}

/// Removes every open draft and lets no other begin. For a process that is about to end without unwinding.
pub fn abandon_all() {
    let open = open_drafts();
    for path in open.iter() {
        fs::remove_file(path).ok();
    }
    std::mem::forget(open);
}
