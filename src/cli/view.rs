//! `whelk view`.

use std::path::{Path, PathBuf};

use clap::Args;

use super::Failure;

#[derive(Args)]
pub struct View {
    /// A scene or a model. Without one, a built-in scene plays
    file: Option<PathBuf>,
}

impl View {
    pub(super) fn run(self) -> Result<(), Failure> {
        let file = self.file.as_deref().unwrap_or(Path::new("scene.ron")).display();
        Err(Failure::Other(format!(
            "this whelk was built without the viewer; try `whelk render {file} -o picture.png`"
        )))
    }
}
