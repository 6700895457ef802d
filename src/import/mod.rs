//! Opens files: whelk's own scene file, and one module for each foreign format.
//!
//! Every format returns a [`Document`]. The [`Loader`] then opens the files that it names and checks it as a whole,
//! in the same way whatever format it came from.

mod bpt;
mod bvh;
mod cube;
mod diagnostic;
mod formats;
mod omissions;
mod gltf;
mod picture;
mod ply;
mod resolve;
mod ron;
mod source;
mod words;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use diagnostic::Diagnostic;
#[cfg(feature = "viewer")]
pub use {self::ron::has_comments, formats::extensions};
use omissions::Omissions;
use resolve::Extent;
use source::Source;

use crate::scene::Document;
use crate::scene::values::Place;
use crate::shading::picture::Picture;

/// A file may name a file that names a file, this many deep.
const MOST_INCLUDES: usize = 32;

/// A scene that is whole and has passed its checks.
#[derive(Clone, Debug)]
pub struct Loaded {
    pub document: Arc<Document>,
    pub warnings: Vec<Diagnostic>,
    /// Every file that was read, the scene's own first.
    pub files: Vec<PathBuf>,
}

pub fn open(path: &Path) -> Result<Loaded, Diagnostic> {
    let bytes = source::read(path).map_err(|error| Diagnostic::about(path, format!("cannot read it: {error}")))?;
    from_bytes(path, bytes)
}

/// Opens a file that is already in memory. `path` names its format, and is where its references are looked for.
pub fn from_bytes(path: &Path, bytes: Vec<u8>) -> Result<Loaded, Diagnostic> {
    let mut loader = Loader::default();
    let (document, _) = loader.document(path, bytes)?;
    loader.warnings.extend(loader.omissions.into_warnings());
    Ok(Loaded { document, warnings: loader.warnings, files: loader.files })
}

/// The state of one opening. Each file is read once, however often it is named.
#[derive(Default)]
struct Loader {
    warnings: Vec<Diagnostic>,
    omissions: Omissions,
    files: Vec<PathBuf>,
    /// The files that are being read, the outermost first.
    chain: Vec<PathBuf>,
    documents: HashMap<PathBuf, (Arc<Document>, Extent)>,
    /// By path, and by whether it holds colours.
    pictures: HashMap<(PathBuf, bool), Arc<Picture>>,
}

impl Loader {
    fn document(&mut self, path: &Path, bytes: Vec<u8>) -> Result<(Arc<Document>, Extent), Diagnostic> {
        self.files.push(path.to_owned());
        self.chain.push(identity(path));
        let (mut document, source) = formats::read(path, bytes, self)?;
        let extent = resolve::resolve(&mut document, &source, self)?;
        self.chain.pop();
        Ok((Arc::new(document), extent))
    }

    /// Names something that is left out of the picture. `what` follows the word "skipped".
    fn skip(&mut self, source: &Source, place: Place, what: &str) {
        self.note(source, place, &format!("skipped {what}"), 1);
    }

    /// Gives a warning once, however often it is made, with the sum of the counts and the first place.
    fn note(&mut self, source: &Source, place: Place, message: &str, count: u64) {
        self.omissions.add(source, place, message, count);
    }

    /// Reads a file that `source` names at `place`, and returns where it was found.
    fn companion(&mut self, source: &Source, place: Place, written: &str) -> Result<(PathBuf, Vec<u8>), Diagnostic> {
        let path = source.neighbour(written);
        self.files.push(path.clone());
        match source::read(&path) {
            Ok(bytes) => Ok((path, bytes)),
            Err(error) => Err(source.error(place, format!("cannot read {}: {error}", path.display()))),
        }
    }

    /// Why a file may not be read from within those that are being read.
    fn refuses(&self, path: &Path) -> Option<String> {
        if self.chain.contains(&identity(path)) {
            return Some(format!("{} reads itself", path.display()));
        }
        (self.chain.len() >= MOST_INCLUDES).then(|| format!("found files nested more than {MOST_INCLUDES} deep"))
    }
}

/// The same for every path to one file.
fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}
