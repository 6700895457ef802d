//! `whelk view`.

use std::path::{Path, PathBuf};

use clap::Args;

use super::Failure;

#[derive(Args)]
pub struct View {
    /// A scene or a model. Without one, a built-in scene plays
    file: Option<PathBuf>,
    /// [default: one for each core]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
}

/// Says why there is no window, and how to get a picture without one.
fn render_instead(reason: impl std::fmt::Display, file: &Path) -> Failure {
    Failure::Other(format!("{reason}, so try `whelk render {} -o picture.png`", file.display()))
}

impl View {
    #[cfg(feature = "viewer")]
    pub(super) fn run(self) -> Result<(), Failure> {
        use crate::viewer::{self, Home, Launch};

        let home = Home::find();
        let file = self.file.map_or_else(|| home.unpack(viewer::BUILT_IN), Ok)?;
        let threads =
            rayon::ThreadPoolBuilder::new().num_threads(self.threads.map_or(0, usize::from)).stack_size(16 << 20);
        let pool = threads.build().map_err(|error| Failure::Other(format!("cannot start threads: {error}")))?;
        let launch = Launch { scene: pool.install(|| super::open(&file))?, pool: pool.into() };
        viewer::run(launch).map_err(|reason| render_instead(reason, &file))
    }

    #[cfg(not(feature = "viewer"))]
    pub(super) fn run(self) -> Result<(), Failure> {
        let file = self.file.as_deref().unwrap_or(Path::new("scene.ron"));
        Err(render_instead("this whelk was built without the viewer", file))
    }
}
