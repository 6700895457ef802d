//! Streaks, measured in a flat view in which a unit is 10 pixels. The shutter is open for half a second around 1 s.

use std::f64::consts::PI;

use super::{FLAT_CAMERA, WIDE, staged};
use crate::support::Picture;

const FILM: &str = "film: (fps: 1, shutter: 180),";
/// 20 units a second, and so 100 pixels while the shutter is open.
const DASH: &str = "Linear([(0, -20), (2, 20)])";

fn exposed(nodes: &str, samples: u32) -> Picture {
    staged(FILM, nodes).render("scene.ron", &format!("{WIDE} --frames 1 --samples {samples}"))
}

fn spread(picture: &Picture) -> f64 {
    let middle = picture.centroid().x;
    picture.places().map(|(x, y)| picture.alpha(x, y) * (f64::from(x) + 0.5 - middle).powi(2)).sum::<f64>()
        / picture.coverage()
}

/// Holds a scene to the same one with its shutter shut. An even smear of length L adds L² / 12 to the variance.
#[track_caller]
fn assert_streak(nodes: &str, pixels: f64) {
    let (blurred, sharp) =
        (exposed(nodes, 32), staged(FILM, nodes).render("scene.ron", &format!("{WIDE} --frames 1 --shutter 0")));
    let length = (12.0 * (spread(&blurred) - spread(&sharp))).sqrt();
    assert!((length - pixels).abs() < 1.5, "a streak of {length} pixels from {nodes}");
    assert!((blurred.coverage() / sharp.coverage() - 1.0).abs() < 0.02, "{nodes}");
}

#[test]
fn a_streak_is_speed_times_shutter_for_every_kind_of_shape() {
    let square = "[[(-1, -1, 0), (1, -1, 0)], [(-1, 1, 0), (1, 1, 0)]]";
    let (net, mesh) = (
        format!("Net(basis: Linear, points: {square})"),
        "Mesh(points: [(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)], faces: [[0, 1, 2, 3]])",
    );
    for shape in [&net, mesh, "Sphere()", "Skeleton(bones: [Point(radius: 1)])"] {
        assert_streak(&format!(r#"{FLAT_CAMERA}, (shape: {shape}, keys: {{"at.x": {DASH}}})"#), 100.0);
    }
    let joint = format!(r#"{FLAT_CAMERA}, (name: "j", keys: {{"at.x": {DASH}}})"#);
    for shape in [&net, mesh] {
        assert_streak(&format!(r#"{joint}, (shape: {shape}, rig: (joints: ["j"]))"#), 100.0);
    }
    assert_streak(
        &format!(
            r#"{joint}, (shape: Skeleton(bones: [Segment(from: (0, -2, 0), to: (0, 2, 0), radius: 1, joint: "j")]))"#
        ),
        100.0,
    );
    assert_streak(
        &format!("{FLAT_CAMERA}, (shape: Particles(radius: 1, points: [(-20, 0, 0)], velocities: [(20, 0, 0)]))"),
        100.0,
    );
}

#[test]
fn a_moving_camera_streaks_what_stands_still() {
    assert_streak(
        &format!(r#"(at: (0, 0, 20), camera: (orthographic: 10), keys: {{"at.x": {DASH}}}), (shape: Sphere())"#),
        100.0,
    );
}

#[test]
fn a_swung_ball_draws_an_arc() {
    let arm = |turn: i32, shape: &str, other: &str| {
        let keys = format!(r#"{{"rotate.z": Linear([(0.75, 0), (1.25, {turn})])}}"#);
        exposed(
            &format!(r#"{FLAT_CAMERA}, (keys: {keys}, children: [(name: "j", at: (4, 0, 0), {shape})]), {other}"#),
            32,
        )
    };
    let (ball, skin) = ("shape: Sphere(radius: 0.5)", r#"(shape: Skeleton(bones: [Point(radius: 0.5, joint: "j")]))"#);
    // The middle of a half circle's line lies 2 r / pi from its centre.
    for (picture, rise) in [(arm(180, ball, ""), 80.0 / PI), (arm(180, "", skin), 80.0 / PI), (arm(720, ball, ""), 0.0)]
    {
        let stray = |(x, y): (u32, u32)| ((f64::from(x) - 99.5).hypot(f64::from(y) - 49.5) - 40.0).abs();
        assert!(picture.places().all(|(x, y)| picture.alpha(x, y) == 0.0 || stray((x, y)) < 7.0));
        assert!((50.0 - picture.centroid().y - rise).abs() < 1.0, "{}", picture.centroid());
        assert!((picture.coverage() / (25.0 * PI) - 1.0).abs() < 0.06);
    }
}

#[test]
fn sixteen_samples_give_a_ramp_and_no_ghosts() {
    let picture = exposed(
        &format!(
            r#"{FLAT_CAMERA}, (at: (0, 0, 0), shape: Box(size: (40, 20, 1)), keys: {{"at.x": Linear([(0, 0), (2, 40)])}})"#
        ),
        16,
    );
    // Sixteen copies would be stairs, which stray from the ramp by 1/32.
    for x in 52..148 {
        let mean = (0..100).map(|y| picture.alpha(x, y)).sum::<f64>() / 100.0;
        assert!((mean - (f64::from(x) - 49.5) / 100.0).abs() < 0.015, "column {x}: {mean}");
    }
}

#[test]
fn the_shutter_opens_is_centred_or_closes_at_the_frame() {
    for (position, x) in [("Opening", 125.0), ("Centred", 100.0), ("Closing", 75.0)] {
        let film = format!("film: (fps: 1, shutter: 90, shutter_position: {position}),");
        let folder = staged(&film, &format!(r#"{FLAT_CAMERA}, (shape: Sphere(), keys: {{"at.x": {DASH}}})"#));
        assert!((folder.render("scene.ron", &format!("{WIDE} --frames 1")).centroid().x - x).abs() < 0.5, "{position}");
    }
}

#[test]
fn shadows_and_reflections_blur_by_the_same_clock() {
    let ball =
        format!(r#"(at: (0, 0, 30), material: "black", shape: Box(size: (2, 20, 1)), keys: {{"at.x": {DASH}}})"#);
    for (wall, light) in [("(color: (1, 1, 1))", 1), ("(color: (0, 0, 0), reflection: 1)", 0)] {
        let settings = format!(
            r#"{FILM} ambient: 0, background: (1, 1, 1), materials: {{"wall": {wall}, "black": (color: (0, 0, 0))}},"#
        );
        let nodes = format!(
            r#"{FLAT_CAMERA}, {ball}, (light: Distant(intensity: {light})), (rotate: (90, 0, 0), material: "wall", shape: Plane)"#
        );
        let picture = staged(&settings, &nodes).render("scene.ron", "--size 200x100 --frames 1");
        // A bar 20 pixels wide hides each point of its way for a fifth of the time.
        for (x, expected) in [(30, 1.0), (50, 0.9), (70, 0.8), (130, 0.8), (170, 1.0)] {
            let mean = (0..100).map(|y| picture.light(x, y).x).sum::<f64>() / 100.0;
            assert!((mean - expected).abs() < 0.02, "{wall}, column {x}: {mean}");
        }
    }
}

#[test]
fn drops_that_merge_blur_as_the_mean_of_their_instants() {
    let drops = r#"(shape: Skeleton(bones: [Point(radius: 2), Point(radius: 2)]), keys: {"bones.1.at.x": Linear([(0.75, 8), (1.25, 2)])})"#;
    let folder = staged(FILM, &format!("{FLAT_CAMERA}, {drops}"));
    let instant = |step: u32| {
        folder.render("scene.ron", &format!("{WIDE} --samples 4 --shutter 0 --fps 32 --frames {}", 25 + 2 * step))
    };
    let mean = (0..8).map(|step| instant(step).coverage()).sum::<f64>() / 8.0;
    assert!((folder.render("scene.ron", &format!("{WIDE} --frames 1")).coverage() / mean - 1.0).abs() < 0.01);
}

#[test]
fn a_thing_that_leaps_from_a_scale_of_zero_is_there_in_its_first_frame() {
    let ball = "(shape: Sphere(), keys: (scale: Step([(0, (0, 0, 0)), (1, (1, 1, 1))])))";
    assert!((exposed(&format!("{FLAT_CAMERA}, {ball}"), 16).coverage() / (100.0 * PI) - 1.0).abs() < 0.02);
}

#[test]
fn a_flash_of_any_colour_or_intensity_shows_as_its_mean() {
    // A triangle of height 1 and half the exposure's length, which is dark at the frame's own time.
    let flash = |dark: &str, bright: &str| format!("Linear([(1, {dark}), (1.125, {bright}), (1.25, {dark})])");
    let (number, color) = (flash("0", "1"), flash("(0, 0, 0)", "(1, 1, 1)"));
    let white = r#"materials: {"m": (color: (1, 1, 1))},"#;
    let keyed = |field: &str| format!(r#"materials: {{"m": (color: (0, 0, 0), keys: ({field}: {color}))}},"#);
    let wall = r#"(material: "m", shape: Box(size: (30, 30, 1)))"#;
    let painted = format!(
        r#"(material: "m", shape: Skeleton(bones: [Point(radius: 15, color: (0, 0, 0))]), keys: {{"bones.0.color": {color}}})"#
    );
    for (settings, light, shape) in [
        (format!("ambient: 1, {white}"), "light: Distant(intensity: 0)".into(), &*painted),
        (format!("ambient: 0, {white}"), format!("keys: (intensity: {number}), light: Distant()"), wall),
        (format!("ambient: 0, {white}"), format!("keys: (color: {color}), light: Distant()"), wall),
        (format!("ambient: 0, {}", keyed("color")), "light: Distant()".into(), wall),
        (format!("ambient: 0, {}", keyed("emission")), "light: Distant()".into(), wall),
        (format!("keys: (ambient: {number}), {white}"), "light: Distant(intensity: 0)".into(), wall),
        (format!(r#"sky: (color: (1, 1, 1)), keys: {{"sky.intensity": {number}}}, {white}"#), String::new(), wall),
        (format!("keys: (background: {color}),"), String::new(), ""),
    ] {
        let folder = staged(&format!("{FILM} {settings}"), &format!("{FLAT_CAMERA}, ({light}), {shape}"));
        let picture = folder.render("scene.ron", "--size 16x16 --frames 1");
        let mean = picture.places().map(|(x, y)| picture.light(x, y).x).sum::<f64>() / 256.0;
        assert!((mean - 0.25).abs() < 0.01, "{mean} for {settings} {light}");
    }
}

#[test]
fn a_flash_that_falls_between_the_first_few_poses_is_not_lost() {
    // A triangle of height 4 and an eighth of the exposure's length.
    let flash =
        |dark: &str, bright: &str| format!("Linear([(1.03125, {dark}), (1.0625, {bright}), (1.09375, {dark})])");
    let glowing = format!("color: (0, 0, 0), keys: (emission: {})", flash("(0, 0, 0)", "(4, 4, 4)"));
    let flashing = format!("keys: (intensity: {}),", flash("0", "4"));
    for (material, keys) in [(&*glowing, ""), ("color: (1, 1, 1)", &*flashing)] {
        let settings = format!(r#"{FILM} ambient: 0, materials: {{"m": ({material})}},"#);
        let nodes =
            format!(r#"{FLAT_CAMERA}, ({keys} light: Distant()), (material: "m", shape: Box(size: (30, 30, 1)))"#);
        let picture = staged(&settings, &nodes).render("scene.ron", "--size 16x16 --frames 1");
        let mean = picture.places().map(|(x, y)| picture.light(x, y).x).sum::<f64>() / 256.0;
        assert!((mean - 0.25).abs() < 0.02, "{mean} for {material}");
    }
}

#[test]
fn a_ball_that_changes_colour_leaves_a_streak_of_both() {
    let color = "Linear([(0.75, (1, 0, 0)), (1.25, (0, 0, 1))])";
    let settings = format!(r#"{FILM} materials: {{"m": (color: (0, 0, 0), keys: (emission: {color}))}},"#);
    let bar = format!(r#"(material: "m", shape: Box(size: (1, 20, 1)), keys: {{"at.x": {DASH}}})"#);
    let picture = staged(&settings, &format!("{FLAT_CAMERA}, {bar}")).render("scene.ron", "--size 200x100 --frames 1");
    for (x, blue) in [(70, 0.2), (100, 0.5), (130, 0.8)] {
        let light: glam::DVec3 = (0..100).map(|y| picture.light(x, y)).sum();
        assert!((light.z / (light.x + light.z) - blue).abs() < 0.03, "{light} in column {x}");
    }
}

#[test]
fn a_texture_that_slides_is_smeared() {
    // Stripes move by one of their periods, and so are an even grey.
    let texture = "(pattern: Stripes, size: 2, channel: Emission)";
    let keys = r#"{"textures.0.at.x": Linear([(0.75, 0), (1.25, 4)])}"#;
    let settings = format!(r#"{FILM} materials: {{"m": (color: (0, 0, 0), textures: [{texture}], keys: {keys})}},"#);
    let folder = staged(&settings, &format!(r#"{FLAT_CAMERA}, (material: "m", shape: Box(size: (30, 30, 1)))"#));
    let picture = folder.render("scene.ron", "--size 200x100 --frames 1");
    for x in 0..200 {
        assert!(((0..100).map(|y| picture.light(x, y).x).sum::<f64>() / 100.0 - 0.5).abs() < 0.04, "column {x}");
    }
}
