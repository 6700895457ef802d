//! Writes pictures to files.

mod atomic;
mod frames;
mod pattern;
mod png;
pub mod scene;

use std::io;
use std::path::PathBuf;

pub use frames::FrameList;
pub use pattern::Pattern;

pub use self::png::write_png;

/// A file could not be written. Nothing of it is left behind.
#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {source}", path.display())]
pub struct WriteError {
    pub path: PathBuf,
    pub source: io::Error,
}

pub use atomic::Draft;
