//! Which format a file is in.

use std::path::Path;

use super::{Diagnostic, Loader, Source, bpt, ron};
use crate::scene::Document;

struct Format {
    /// In lower case.
    extensions: &'static [&'static str],
    /// Whether a file whose name does not tell looks like one.
    recognises: fn(&str) -> bool,
    read: fn(&Source, &mut Loader) -> Result<Document, Diagnostic>,
}

const FORMATS: &[Format] = &[
    Format { extensions: &["ron"], recognises: ron::recognises, read: ron::read },
    Format { extensions: &["bpt"], recognises: bpt::recognises, read: bpt::read },
];

/// Returns the file's text too, which the document's places count into.
pub(super) fn read(path: &Path, bytes: Vec<u8>, loader: &mut Loader) -> Result<(Document, Source), Diagnostic> {
    let source = Source::decode(path, bytes);
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let named = FORMATS.iter().find(|format| format.extensions.contains(&extension.as_str()));
    let Some(format) = named.or_else(|| FORMATS.iter().find(|format| (format.recognises)(&source.text))) else {
        let known: Vec<_> =
            FORMATS.iter().flat_map(|format| format.extensions).map(|name| format!(".{name}")).collect();
        return Err(Diagnostic::about(
            path,
            format!("found a file of no known kind, expected one of {}", known.join(", ")),
        ));
    };
    Ok(((format.read)(&source, loader)?, source))
}
