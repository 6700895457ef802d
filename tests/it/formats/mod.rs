//! Foreign formats, and bad input in all formats.

mod bad_scenes;
mod limits;
mod nff;
mod obj;
mod patch_lists;
mod rats;
mod rib;
mod samples;
mod saved;
mod swc;

use glam::DVec3;

use crate::support::{Folder, Picture, shipped};

/// The text of one of our own small files.
fn fixture(name: &str) -> String {
    std::fs::read_to_string(shipped(&format!("tests/it/formats/files/{name}"))).unwrap()
}

/// What `whelk info` says of a file.
struct Opened {
    info: serde_json::Value,
    warnings: String,
}

impl Opened {
    #[track_caller]
    fn of(folder: &Folder, name: &str) -> Self {
        let run = folder.run(&["info", name, "--json"]).succeeds();
        Self { info: serde_json::from_str(&run.stdout).unwrap(), warnings: run.stderr }
    }

    fn count(&self, kind: &str) -> u64 {
        self.info["counts"][kind].as_u64().unwrap()
    }

    /// Checks the least corner of its box and the greatest, to within a hundredth of its size.
    #[track_caller]
    fn spans(&self, least: [f64; 3], most: [f64; 3]) -> &Self {
        let found: [DVec3; 2] = serde_json::from_value(self.info["bounds"].clone()).unwrap();
        let (least, most) = (DVec3::from(least), DVec3::from(most));
        let tolerance = 0.01 * least.distance(most);
        assert!(found[0].abs_diff_eq(least, tolerance) && found[1].abs_diff_eq(most, tolerance), "{found:?}");
        self
    }

    /// Checks that exactly one warning holds all of `words`.
    #[track_caller]
    fn warns(&self, words: &[&str]) -> &Self {
        let holds_all = |line: &&str| line.starts_with("warning") && words.iter().all(|word| line.contains(word));
        assert_eq!(self.warnings.lines().filter(holds_all).count(), 1, "{words:?} in {}", self.warnings);
        self
    }
}

#[track_caller]
fn open(name: &str, content: impl AsRef<[u8]>) -> Opened {
    Opened::of(Folder::new().write(name, content), name)
}

#[track_caller]
fn refuses(name: &str, content: impl AsRef<[u8]>, words: &[&str]) {
    Folder::new().write(name, content).run(&["info", name]).fails(1, words);
}

#[track_caller]
fn draw(name: &str, content: impl AsRef<[u8]>, flags: &str) -> Picture {
    Folder::new().write(name, content).render(name, flags)
}

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found - expected).abs() <= share * expected.abs(), "found {found}, expected {expected}");
}
