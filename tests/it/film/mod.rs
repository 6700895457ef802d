//! What `whelk render`, `convert` and `farm` write.

#[cfg(target_os = "linux")]
mod cluster;
mod far;
#[cfg(unix)]
mod farm;
mod inputs;
mod meshes;
mod movies;
mod passes;
mod pictures;
#[cfg(unix)]
mod recovery;
mod text;
mod usage;

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

use crate::support::{Folder, Run};

/// An orange ball that crosses a blue background in a second, seen by one of two cameras.
const SCENE: &str = r#"Scene(
    version: 1,
    film: (size: (67, 37), samples: 4, fps: 24, frames: (0, 5)),
    background: (0.1, 0.2, 0.4),
    materials: {"orange": (color: (0.9, 0.4, 0.1), specular: 0.5, shininess: 20)},
    nodes: [
        (name: "front", at: (0, 0, 6), look_at: (0, 0, 0), camera: (fov: 30)),
        (name: "it's {{far}}", at: (0, 0, 12), look_at: (0, 0, 0), camera: (fov: 30)),
        (light: Distant(direction: (-0.5, -1, -0.8), intensity: 0.9)),
        (material: "orange", shape: Sphere(radius: 1), keys: (at: Linear([(0, (-1, 0, 0)), (1, (3, 0, 0))]))),
    ],
)"#;

/// A folder that holds [`SCENE`] as `scene.ron`.
fn studio() -> Folder {
    let folder = Folder::new();
    folder.write("scene.ron", SCENE);
    folder
}

/// Renders `scene.ron`, with flags that are parted by spaces.
fn render(folder: &Folder, output: &str, flags: &str) -> Run {
    folder.run(&["render", "scene.ron", "-o", output].into_iter().chain(flags.split_whitespace()).collect::<Vec<_>>())
}

/// Everything in a folder, hidden or not, by name.
fn contents(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .map(|entry| (entry.file_name().into_string().unwrap(), std::fs::read(entry.path()).unwrap_or_default()))
        .collect()
}

fn names(folder: &Path) -> Vec<String> {
    contents(folder).into_keys().collect()
}

/// Runs a command to its end.
#[track_caller]
fn outcome(command: &mut Command) -> Run {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Run { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
}

/// Runs another program in the folder, with arguments that are parted by spaces, and returns what it prints.
#[track_caller]
fn tool(folder: &Folder, line: &str) -> String {
    let mut words = line.split_whitespace();
    let run = outcome(Command::new(words.next().unwrap()).args(words).current_dir(folder.path("")));
    assert_eq!(run.status, Some(0), "{line}: {}{}", run.stdout, run.stderr);
    run.stdout
}

#[cfg(unix)]
#[track_caller]
fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let start = std::time::Instant::now();
    while !holds() {
        assert!(start.elapsed().as_secs() < 60, "waited in vain until {what}");
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
}

/// A process that does not outlive its test.
#[cfg(unix)]
struct Running(std::process::Child);

#[cfg(unix)]
impl Running {
    fn signal(&self, name: &str) {
        outcome(Command::new("sh").args(["-c", &format!("kill -s {name} {}", self.0.id())])).succeeds();
    }

    #[track_caller]
    fn end(&mut self) -> std::process::ExitStatus {
        wait_until("the process ends", || self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap()
    }
}

#[cfg(unix)]
impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

/// An OpenEXR file, as the `exr` crate reads it.
struct Exr(exr::image::Image<exr::image::Layer<exr::image::AnyChannels<exr::image::FlatSamples>>>);

impl Exr {
    fn open(path: &Path) -> Self {
        Self(exr::prelude::read_first_flat_layer_from_file(path).unwrap())
    }

    #[track_caller]
    fn at(&self, name: &str, x: u32, y: u32) -> f64 {
        let layer = &self.0.layer_data;
        let channel = layer.channel_data.list.iter().find(|channel| channel.name == *name).unwrap();
        channel.sample_data.value_by_flat_index(y as usize * layer.size.width() + x as usize).to_f32().into()
    }
}
