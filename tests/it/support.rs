//! Runs the program in a folder of its own, and reads the pictures that it makes.

use std::path::{Path, PathBuf};
use std::process::Command;

use glam::{DVec2, DVec3};

/// A folder that is removed with this value.
pub struct Folder(tempfile::TempDir);

/// How a run ended.
#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    /// The program, ready to run here.
    pub fn command(&self) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_whelk"));
        command.current_dir(self.0.path());
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Run {
        let output = self.command().args(arguments).output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Run { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    /// Renders a file, with flags that are parted by spaces.
    #[track_caller]
    pub fn render(&self, file: &str, flags: &str) -> Picture {
        let arguments: Vec<_> =
            ["render", file, "-o", "picture.png"].into_iter().chain(flags.split_whitespace()).collect();
        self.run(&arguments).succeeds();
        Picture::open(&self.path("picture.png"))
    }

    #[track_caller]
    pub fn info(&self, file: &str, seconds: f64) -> serde_json::Value {
        serde_json::from_str(&self.run(&["info", file, "--json", "--time", &seconds.to_string()]).succeeds().stdout)
            .unwrap()
    }
}

impl Run {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self
    }

    /// Checks the exit status, and that standard error holds each of `words`.
    #[track_caller]
    pub fn fails(&self, status: i32, words: &[&str]) {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        for word in words {
            assert!(self.stderr.contains(word), "no `{word}` in: {}", self.stderr);
        }
    }
}

/// Renders the text of a scene file.
#[track_caller]
pub fn render(scene: &str, flags: &str) -> Picture {
    Folder::new().write("scene.ron", scene).render("scene.ron", flags)
}

/// The path of a file of this repository.
pub fn shipped(name: &str) -> String {
    format!("{}/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// The path of a public sample file. Only tests that are ignored by default may ask for one.
pub fn sample(name: &str) -> String {
    format!("{}/{name}", std::env::var("WHELK_SAMPLES").expect("WHELK_SAMPLES names the folder of samples"))
}

#[derive(Clone, PartialEq)]
pub struct Picture(pub image::RgbaImage);

impl Picture {
    pub fn open(path: &Path) -> Self {
        Self(image::open(path).unwrap().into_rgba8())
    }

    /// The linear light that a pixel stands for, by the sRGB standard.
    pub fn light(&self, x: u32, y: u32) -> DVec3 {
        let decode = |level: u8| match f64::from(level) / 255.0 {
            value @ ..=0.04045 => value / 12.92,
            value => ((value + 0.055) / 1.055).powf(2.4),
        };
        DVec3::from([0, 1, 2].map(|channel| decode(self.0[(x, y)][channel])))
    }

    pub fn alpha(&self, x: u32, y: u32) -> f64 {
        f64::from(self.0[(x, y)][3]) / 255.0
    }

    /// The column and row of every pixel.
    pub fn places(&self) -> impl Iterator<Item = (u32, u32)> + use<> {
        let (width, height) = self.0.dimensions();
        (0..height).flat_map(move |y| (0..width).map(move |x| (x, y)))
    }

    /// How many pixels' worth is covered, in a picture rendered with `--transparent`.
    pub fn coverage(&self) -> f64 {
        self.places().map(|(x, y)| self.alpha(x, y)).sum()
    }

    /// The middle of what is covered, in pixels from the upper left corner.
    pub fn centroid(&self) -> DVec2 {
        let weighed = self.places().map(|(x, y)| (DVec2::new(x.into(), y.into()) + 0.5) * self.alpha(x, y));
        weighed.sum::<DVec2>() / self.coverage()
    }

    /// The share of pixels that differ by more than `levels` of 255 in any channel.
    pub fn differing(&self, other: &Self, levels: u8) -> f64 {
        assert_eq!(self.0.dimensions(), other.0.dimensions());
        let differs = |&(x, y): &(u32, u32)| {
            (0..4).any(|channel| self.0[(x, y)][channel].abs_diff(other.0[(x, y)][channel]) > levels)
        };
        self.places().filter(differs).count() as f64 / self.places().count() as f64
    }
}
