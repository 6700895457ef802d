//! Foreign formats, and bad input in all formats.

mod bad_scenes;
mod gltf;
mod limits;
mod mtl;
mod nff;
mod obj;
mod patch_lists;
mod pictures;
mod ply;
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

/// A model from -1 to 1 in x and y, 40 pixels wide, under an even light of 1.
#[track_caller]
fn evenly_lit(folder: &Folder, model: &str) -> Picture {
    let camera = "(at: (0, 0, 5), camera: (orthographic: 2))";
    let nodes = format!("{camera}, (light: Distant(intensity: 0)), (shape: File({model:?}))");
    folder
        .write("lit.ron", format!("Scene(version: 1, ambient: 1, nodes: [{nodes}])"))
        .render("lit.ron", "--size 40x40 --transparent")
}

/// Red and green above, blue and yellow below.
const QUARTERS: [[u8; 3]; 4] = [[255, 0, 0], [0, 255, 0], [0, 0, 255], [255, 255, 0]];

/// A picture of [`QUARTERS`], with this alpha in each.
fn quarters(side: u32, alphas: [u8; 4]) -> image::RgbaImage {
    image::RgbaImage::from_fn(side, side, |x, y| {
        let quarter = (2 * x / side + 2 * y / side * 2) as usize;
        let [red, green, blue] = QUARTERS[quarter];
        image::Rgba([red, green, blue, alphas[quarter]])
    })
}

/// The middles of the quarters of a picture that is 40 pixels wide.
const MIDDLES: [(u32, u32); 4] = [(10, 10), (30, 10), (10, 30), (30, 30)];

/// Checks which of [`QUARTERS`] each quarter of a picture shows.
#[track_caller]
fn assert_quarters(picture: &Picture, expected: [usize; 4]) {
    for (place, quarter) in MIDDLES.into_iter().zip(expected) {
        assert_levels(picture, place, QUARTERS[quarter]);
    }
}

/// To within what lossy formats keep.
#[track_caller]
fn assert_levels(picture: &Picture, place: (u32, u32), expected: [u8; 3]) {
    let found = picture.0[place].0;
    let is_near = found.iter().zip(expected).all(|(found, expected)| found.abs_diff(expected) <= 4);
    assert!(is_near, "found {found:?} at {place:?}, expected {expected:?}");
}

#[track_caller]
fn assert_alphas(picture: &Picture, expected: [f64; 4]) {
    let found = MIDDLES.map(|(x, y)| picture.alpha(x, y));
    assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 0.01), "{found:?}");
}

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found - expected).abs() <= share * expected.abs(), "found {found}, expected {expected}");
}
