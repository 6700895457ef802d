//! Keys, cameras, rigs, motion capture, glTF, particles and motion blur.

mod blur;
mod bvh;
mod cameras;
mod curves;
mod gltf;
mod jumps;
mod ply;
mod rigs;

use glam::DVec3;
use serde_json::Value;

use crate::support::{Folder, Run, shipped};

/// Sees 20 units across and 10 up, so that at `WIDE` a unit is 10 pixels.
const FLAT_CAMERA: &str = "(at: (0, 0, 20), camera: (orthographic: 10))";
const WIDE: &str = "--size 200x100 --transparent";

/// A folder that holds a scene of these nodes as `scene.ron`. `settings` ends with a comma.
fn staged(settings: &str, nodes: &str) -> Folder {
    let folder = Folder::new();
    folder.write("scene.ron", format!("Scene(version: 1, {settings} nodes: [{nodes}])"));
    folder
}

fn opened(settings: &str, nodes: &str) -> Run {
    staged(settings, nodes).run(&["info", "scene.ron"])
}

fn vector(value: &Value) -> DVec3 {
    serde_json::from_value(value.clone()).unwrap()
}

#[track_caller]
fn position(info: &Value, name: &str) -> DVec3 {
    vector(&info["nodes"].as_array().unwrap().iter().find(|node| node["name"] == name).unwrap()["position"])
}

fn bounds(info: &Value) -> [DVec3; 2] {
    [0, 1].map(|corner| vector(&info["bounds"][corner]))
}

#[track_caller]
fn assert_near(found: DVec3, expected: impl Into<DVec3>, tolerance: f64) {
    let expected = expected.into();
    assert!(found.distance(expected) <= tolerance, "found {found}, expected {expected}");
}

/// Converts a file to a scene, and checks that a frame of each is the same.
#[track_caller]
fn assert_converts(folder: &Folder, file: &str, frame: u32) {
    folder.run(&["convert", file, "saved/out.ron"]).succeeds();
    let flags = format!("--size 64x48 --samples 2 --frames {frame}");
    assert_eq!(folder.render(file, &flags).differing(&folder.render("saved/out.ron", &flags), 1), 0.0);
}

#[test]
fn shipped_animations_move_and_survive_saving() {
    for name in ["whelk.ron", "flight.ron", "walk.bvh"] {
        let (folder, file) = (Folder::new(), shipped(&format!("scenes/{name}")));
        let [early, late] =
            [0, 30].map(|frame| folder.render(&file, &format!("--size 64x48 --samples 1 --frames {frame}")));
        assert!(early.differing(&late, 8) > 0.02, "{name}");
        assert_converts(&folder, &file, 30);
    }
}

#[test]
fn a_frame_does_not_depend_on_those_before_it() {
    for name in ["whelk.ron", "walk.bvh"] {
        let (folder, file) = (Folder::new(), shipped(&format!("scenes/{name}")));
        for (pattern, frames) in [("run.##.png", "40,2-5"), ("alone.##.png", "5")] {
            folder
                .run(&["render", &file, "-o", pattern, "--frames", frames, "--size", "64x48", "--samples", "4"])
                .succeeds();
        }
        assert!(
            std::fs::read(folder.path("run.05.png")).unwrap() == std::fs::read(folder.path("alone.05.png")).unwrap()
        );
    }
}

#[test]
fn the_tornado_has_its_seventy_thousand_drops() {
    assert_eq!(Folder::new().info(&shipped("scenes/tornado.ron"), 1.0)["counts"]["bones"], 70_000);
}
