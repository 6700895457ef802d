//! Each pass against its value on paper.

use glam::DVec3;

use super::{Exr, render};
use crate::support::Folder;

/// Half the picture's height is 32 pixels, and as far as the distance ahead.
const FOCAL_PIXELS: f64 = 32.0;
const CAMERA: &str = "(at: (0, 0, 4), camera: (fov: 90))";

fn passes(nodes: &str, flags: &str) -> Exr {
    let folder = Folder::new();
    folder.write("scene.ron", format!("Scene(version: 1, film: (size: (65, 64), fps: 10), nodes: [{nodes}])"));
    render(&folder, "a.exr", &format!("--frames 5 --depth 32 --passes depth,normal,motion,id,time {flags}")).succeeds();
    Exr::open(&folder.path("a.exr"))
}

/// One unit ahead of the camera, through a pixel's centre.
fn sight(x: u32, y: u32) -> DVec3 {
    DVec3::new(f64::from(x) - 32.0, 31.5 - f64::from(y), -FOCAL_PIXELS) / FOCAL_PIXELS
}

#[track_caller]
fn assert_motion(exr: &Exr, [x, y]: [u32; 2], wanted: [f64; 2]) {
    let found = ["motion.X", "motion.Y"].map(|name| exr.at(name, x, y));
    assert!((0..2).all(|axis| (found[axis] - wanted[axis]).abs() < 0.01), "{found:?} for {wanted:?}");
}

#[test]
fn depth_is_along_the_axis_and_normals_are_the_worlds() {
    let exr = passes(&format!("{CAMERA}, (rotate: (20, 30, 0), scale: (2, 2, 2), shape: Sphere(radius: 1))"), "");
    for (x, y) in [(32, 32), (20, 25), (40, 45)] {
        let (sight, eye) = (sight(x, y), DVec3::Z * 4.0);
        let (a, b) = (sight.length_squared(), sight.dot(eye));
        let depth = (-b - (b * b - a * 12.0).sqrt()) / a;
        assert!((exr.at("Z", x, y) - depth).abs() < 1e-5);
        let normal = DVec3::from(["normal.X", "normal.Y", "normal.Z"].map(|name| exr.at(name, x, y)));
        assert!(normal.distance((eye + sight * depth) / 2.0) < 1e-5);
    }
    assert_eq!(["Z", "normal.Z", "id", "motion.X"].map(|name| exr.at(name, 0, 0)), [1e10, 0.0, 0.0, 0.0]);
}

#[test]
fn each_object_has_one_id_and_edges_blend_none() {
    let exr = passes(&format!("{CAMERA}, (at: (-1, 0, 0), shape: Sphere()), (at: (1, 0, 0), shape: Box())"), "");
    let mut ids: Vec<_> = (0..65).map(|x| exr.at("id", x, 32)).collect();
    ids.dedup();
    ids.retain(|&id| id != 0.0);
    assert!(matches!(ids[..], [first, second] if first != second && (first + second).fract() == 0.0), "{ids:?}");
}

#[test]
fn motion_is_in_pixels_a_frame_whatever_the_shutter() {
    // The face towards the camera is 3 away, and moves by (0.3, 0.1) in a frame.
    let keys = "keys: (at: Linear([(0, (-1.5, -0.5, 0)), (1, (1.5, 0.5, 0))]))";
    for flags in ["", "--samples 1", "--shutter 0", "--shutter 360"] {
        let exr = passes(&format!("{CAMERA}, (shape: Box(size: (2, 2, 2)), {keys})"), flags);
        assert_motion(&exr, [30, 35], [0.3, 0.1].map(|speed| speed / 3.0 * FOCAL_PIXELS));
        assert_motion(&exr, [0, 0], [0.0; 2]);
    }
}

#[test]
fn a_turning_camera_moves_the_background() {
    let exr = passes("(camera: (fov: 90), keys: (rotate: Linear([(0, (0, -10, 0)), (1, (0, 10, 0))])))", "");
    assert_motion(&exr, [32, 32], [2f64.to_radians() * FOCAL_PIXELS, 0.0]);
}

#[test]
fn a_bone_carries_its_skin() {
    let bone = "Point(at: (0, 0, 0), radius: 1)";
    let keys = r#"keys: {"shape.bones.0.at": Linear([(0, (-1, 0, 0)), (1, (1, 0, 0))])}"#;
    let exr = passes(&format!("{CAMERA}, (shape: Skeleton(bones: [{bone}]), {keys})"), "");
    assert_motion(&exr, [32, 32], [0.2 / exr.at("Z", 32, 32) * FOCAL_PIXELS, 0.0]);
}

#[test]
fn the_cost_map_has_a_time_for_every_pixel() {
    let exr = passes(&format!("{CAMERA}, (shape: Sphere())"), "");
    assert!((0..64).all(|y| (0..65).all(|x| (0.0..1e5).contains(&exr.at("time", x, y)))));
    assert!(exr.at("time", 32, 32) > 0.0);
}

#[test]
fn motion_covers_the_same_pixels_as_the_other_passes_at_every_shutter_position() {
    // The box is 3 away and goes 1 in a frame, so in half a frame it goes 5 pixels and a third.
    let keys = r#"keys: {"at.x": Linear([(0, -5), (1, 5)])}"#;
    for (position, middle) in [("Opening", 0.5), ("Centred", 0.0), ("Closing", -0.5)] {
        let film = format!("(size: (65, 64), fps: 10, shutter: 360, shutter_position: {position})");
        let nodes = format!("{CAMERA}, (at: (0, 0, 1), shape: Box(size: (1.9, 2, 0.001)), {keys})");
        let folder = Folder::new();
        folder.write("scene.ron", format!("Scene(version: 1, film: {film}, nodes: [{nodes}])"));
        render(&folder, "a.exr", "--frames 5 --passes id,motion").succeeds();
        let exr = Exr::open(&folder.path("a.exr"));
        for x in 0..65 {
            let is_on_box = (sight(x, 32).x * 3.0 - middle).abs() < 0.95;
            assert_eq!([exr.at("id", x, 32) > 0.0, exr.at("motion.X", x, 32) > 0.0], [is_on_box; 2], "{position}, {x}");
        }
    }
}

#[test]
fn a_jump_is_not_a_speed() {
    let step = r#"keys: {"at.x": Step([(0, -9), (0.5, 0)])}"#;
    let looped = r#"keys: {"at.x": Loop(Linear([(0, 0), (0.5, 1.5)]))}"#;
    for flags in ["", "--shutter 0"] {
        for (keys, speed) in [(step, 0.0), (looped, 0.3)] {
            let exr = passes(&format!("{CAMERA}, (shape: Box(size: (2, 2, 2)), {keys})"), flags);
            assert!(exr.at("id", 32, 32) > 0.0);
            assert_motion(&exr, [32, 32], [speed / 3.0 * FOCAL_PIXELS, 0.0]);
        }
        // This camera passes straight over its target at a tenth of a unit a frame, and turns to keep it in the middle.
        let camera =
            "(look_at: (0, 0, 0), camera: (fov: 90), keys: (at: Linear([(0, (0, 4, 0.5)), (1, (0, 4, -0.5))])))";
        let exr = passes(&format!("{camera}, (shape: Plane)"), flags);
        assert!(exr.at("motion.X", 60, 32).hypot(exr.at("motion.Y", 60, 32)) < 0.1);
    }
}

#[test]
fn passes_look_through_holes_but_not_through_glass() {
    let holes = "textures: [(pattern: Stripes, size: 9, at: (-9, 0, 0), channel: Opacity, values: [0, 1])]";
    for (material, depths) in [(holes, [6.0, 3.0]), ("opacity: 0.2", [6.0; 2]), ("preset: Glass", [3.0; 2])] {
        let card = r#"(material: "m", at: (0, 0, 1), shape: Mesh(points: [(-5, -5, 0), (5, -5, 0), (0, 5, 0)], faces: [[0, 1, 2]]))"#;
        let wall = r#"(at: (0, 0, -2), rotate: (90, 0, 0), shape: Plane, keys: {"at.x": Linear([(0, 0), (1, 6)])})"#;
        let settings = format!(r#"film: (size: (65, 64), fps: 10), materials: {{"m": ({material})}}"#);
        let folder = Folder::new();
        folder.write("scene.ron", format!("Scene(version: 1, {settings}, nodes: [{CAMERA}, {card}, {wall}])"));
        render(&folder, "a.exr", "--frames 5 --passes depth,id,motion").succeeds();
        let exr = Exr::open(&folder.path("a.exr"));
        for (x, depth) in [22, 42].into_iter().zip(depths) {
            assert!((exr.at("Z", x, 32) - depth).abs() < 1e-4, "{} with {material}", exr.at("Z", x, 32));
            assert_eq!(exr.at("id", x, 32) == exr.at("id", 0, 0), depth == 6.0);
            assert_motion(&exr, [x, 32], [if depth == 6.0 { 0.6 / 6.0 * FOCAL_PIXELS } else { 0.0 }, 0.0]);
        }
    }
}

#[test]
fn passes_see_a_label_that_lies_on_glass() {
    let label = "(at: (0, 0, 1), rotate: (90, 0, 0), shape: Disc(radius: 0.8))";
    let nodes = format!(r#"{CAMERA}, (material: "m", rotate: (0, 0, 20), shape: Box(size: (3, 3, 2))), {label}"#);
    let folder = Folder::new();
    let settings = r#"film: (size: (65, 64)), materials: {"m": (preset: Glass)}"#;
    folder.write("scene.ron", format!("Scene(version: 1, {settings}, nodes: [{nodes}])"));
    render(&folder, "a.exr", "--passes id").succeeds();
    let exr = Exr::open(&folder.path("a.exr"));
    assert!((27..37).all(|x| (27..37).all(|y| exr.at("id", x, y) > exr.at("id", 43, 32))));
}
