//! No exposure straddles a jump. A unit is 10 pixels, and the shutter is open for half a second around 1 s.

use std::f64::consts::{PI, TAU};

use glam::DVec3;

use super::{FLAT_CAMERA, WIDE, assert_near, position, staged};
use crate::support::Picture;

const FILM: &str = "film: (fps: 1, shutter: 180),";

fn exposed(settings: &str, nodes: &str, flags: &str) -> Picture {
    staged(&format!("{FILM} {settings}"), nodes).render("scene.ron", &format!("{WIDE} --frames 1 {flags}"))
}

/// The least and the greatest x of what shows in a row, in the scene's units.
fn extent(picture: &Picture, row: u32) -> [f64; 2] {
    let mut columns = (0..200).filter(|&x| picture.alpha(x, row) > 0.0);
    let first = columns.next().unwrap();
    [first, columns.next_back().unwrap_or(first) + 1].map(|x| (f64::from(x) - 100.0) / 10.0)
}

#[track_caller]
fn assert_extent(picture: &Picture, row: u32, wanted: [f64; 2]) {
    let found = extent(picture, row);
    assert!((found[0] - wanted[0]).abs().max((found[1] - wanted[1]).abs()) < 0.25, "{found:?} for {wanted:?}");
}

#[test]
fn a_step_in_any_field_shows_only_the_side_that_its_frame_is_on() {
    for time in [0.8, 1.0, 1.2] {
        let step = |before: &str, after: &str| format!("Step([(0, {before}), ({time}, {after})])");
        let ball = |keys: String| format!("(shape: Sphere(), keys: {{{keys}}})");
        let colored = r#"(material: "m", shape: Sphere())"#;
        for (settings, nodes) in [
            (String::new(), ball(format!(r#""at.x": {}"#, step("-3", "3")))),
            (String::new(), ball(format!(r#""radius": {}"#, step("1", "3")))),
            (String::new(), format!(r#"(keys: {{"at.y": Loop({})}}, children: [(shape: Box())])"#, step("-3", "3"))),
            (String::new(), format!("(shape: Box()), (light: Distant(), keys: (intensity: {}))", step("0", "1"))),
            (format!(r#"materials: {{"m": (keys: (color: {}))}},"#, step("(1, 0, 0)", "(0, 0, 1)")), colored.into()),
            (format!("keys: (ambient: {}),", step("0", "1")), "(shape: Box())".into()),
        ] {
            let [blurred, sharp] =
                ["", "--shutter 0"].map(|flags| exposed(&settings, &format!("{FLAT_CAMERA}, {nodes}"), flags));
            assert_eq!(blurred.differing(&sharp, 1), 0.0, "{settings} {nodes}");
        }
    }
}

#[test]
fn a_loop_is_exposed_in_full_on_its_frames_side_of_the_seam() {
    // A box of side 1 runs from -4 to 4 in a second, and so goes 4 while the shutter is open.
    for (seam, wanted) in [(1.0, [-4.5, 0.5]), (0.9, [-4.5, 0.5]), (1.1, [-0.5, 4.5])] {
        let line = |start: f64| format!("Linear([({start}, -4), ({}, 4)])", start + 1.0);
        let play = format!("play: (repeat: Loop, offset: {seam})");
        for node in [
            format!(r#"(shape: Box(), keys: {{"at.x": Loop({})}})"#, line(seam)),
            format!(r#"({play}, children: [(shape: Box(), keys: {{"at.x": {}}})])"#, line(0.0)),
            format!("({play}, shape: Box(), path: (points: [(-4, 0, 0), (4, 0, 0)], during: (0, 1)))"),
        ] {
            // Another box goes its own way meanwhile.
            let other = r#"(at: (0, 3, 0), shape: Box(), keys: {"at.x": Linear([(0, -8), (2, 8)])})"#;
            let picture = exposed("", &format!("{FLAT_CAMERA}, {node}, {other}"), "--samples 64");
            assert_extent(&picture, 50, wanted);
            assert_extent(&picture, 20, [-2.5, 2.5]);
        }
    }
}

#[test]
fn a_loop_with_no_jump_is_exposed_across_its_seam() {
    let spin = "Linear([(0, 0), (1, 360)])";
    let circle = "closed: true, points: [(0, 4, 0), (4, 0, 0), (0, -4, 0), (-4, 0, 0)]";
    let arm = "children: [(at: (0, 4, 0), shape: Sphere(radius: 0.5))]";
    for node in [
        format!(r#"(keys: {{"rotate.z": Loop({spin})}}, {arm})"#),
        format!(r#"(play: (repeat: Loop), keys: {{"rotate.z": {spin}}}, {arm})"#),
        format!("(play: (repeat: Loop), path: ({circle}, during: (0, 1)), shape: Sphere(radius: 0.5))"),
        format!("(path: ({circle}), keys: (along: Loop(Linear([(0, 0), (1, 1)]))), shape: Sphere(radius: 0.5))"),
    ] {
        let middle = exposed("", &format!("{FLAT_CAMERA}, {node}"), "").centroid();
        assert!((middle.x - 100.0).abs() < 1.0 && middle.y < 30.0, "{middle} for {node}");
    }
}

#[test]
fn a_camera_that_passes_over_its_target_shows_one_picture() {
    for aside in [0.0, 1e-3] {
        for time in [0.9, 1.0, 1.1] {
            let [start, end] =
                [(time - 1.0, 0.1), (time + 1.0, -0.1)].map(|(time, z)| format!("({time}, ({aside}, 20, {z}))"));
            let camera =
                format!("(look_at: (0, 0, 0), camera: (orthographic: 10), keys: (at: Linear([{start}, {end}])))");
            let nodes = format!("{camera}, (at: (3, 0, 1), shape: Sphere())");
            let [blurred, sharp] = ["", "--shutter 0"].map(|flags| exposed("", &nodes, flags));
            assert!(blurred.centroid().distance(sharp.centroid()) < 0.5, "{aside} aside at {time}");
            assert!((blurred.coverage() / (100.0 * PI) - 1.0).abs() < 0.02);
        }
    }
}

#[test]
fn a_node_that_turns_straight_back_shows_one_heading() {
    let path = "path: (points: [(0, 0, 0), (0.1, 0, 0), (0, 0, 0)], during: (0, 2.2), ahead: true)";
    let picture = exposed("", &format!("{FLAT_CAMERA}, ({path}, children: [(at: (0, 0, -4), shape: Box())])"), "");
    assert_extent(&picture, 50, [3.6, 4.6]);
}

/// Where the +X and +Y of a node that faces ahead point, at even shares of a path from its start to its end.
fn attitudes(points: impl Iterator<Item = DVec3>, closed: bool) -> Vec<[DVec3; 2]> {
    let points: String = points.map(|point| format!("({}, {}, {}),", point.x, point.y, point.z)).collect();
    let follower = |step: u32| {
        let path = format!("(points: [{points}], closed: {closed}, along: {}, ahead: true)", f64::from(step) / 120.0);
        let axes = format!(r#"(name: "x{step}", at: (1, 0, 0)), (name: "y{step}", at: (0, 1, 0))"#);
        format!(r#"(name: "{step}", path: {path}, children: [{axes}]),"#)
    };
    let info = staged("", &(0..=120).map(follower).collect::<String>()).info("scene.ron", 0.0);
    let axis = |name: &str, step: u32| position(&info, &format!("{name}{step}")) - position(&info, &step.to_string());
    (0..=120).map(|step| [axis("x", step), axis("y", step)]).collect()
}

/// A point of a vertical loop that starts at its lowest, heading along -Z.
fn on_loop(turns: f64, drift: f64) -> DVec3 {
    DVec3::new(drift * turns, -2.0 * (TAU * turns).cos(), -2.0 * (TAU * turns).sin())
}

#[test]
fn a_vertical_loop_is_flown_without_rolling() {
    for first in 0..8 {
        let flown = attitudes((0..8).map(|step| on_loop(f64::from(first + step) / 8.0, 0.0)), true);
        assert!(flown[0][0].x.abs() > 0.999_999);
        flown.iter().for_each(|[right, _]| assert_near(*right, flown[0][0], 1e-6));
    }
    // One that drifts aside passes near the vertical. Its node is upside down at the top, and upright again at the end.
    let flown = attitudes((0..=12).map(|step| on_loop(f64::from(step) / 12.0, 1.5)), false);
    assert!(flown.iter().all(|[right, _]| right.x > 0.95) && flown[60][1].y < -0.95 && flown[120][1].y > 0.9);
}

#[test]
fn a_closed_path_with_half_a_loop_rolls_upright_smoothly() {
    let points = [(0, 0, 0), (0, 0, -6), (0, 3, -9), (0, 6, -6), (0, 6, 0), (3, 4, 6), (6, 2, 6), (3, 0, 5), (0, 0, 3)];
    let flown = attitudes(points.into_iter().map(|point| glam::IVec3::from(point).as_dvec3()), true);
    assert_near(flown[120][1], flown[0][1], 1e-6);
    assert!(flown[0][1].y > 0.9 && flown.windows(2).all(|pair| pair[0][0].dot(pair[1][0]) > 0.0));
}

#[test]
fn a_spiral_climb_stays_upright() {
    let flown = attitudes((0..24).map(|step| f64::from(step) * 0.8).map(|t| DVec3::new(t.cos(), t, t.sin())), false);
    assert!(flown.iter().all(|[right, up]| right.y.abs() < 1e-9 && up.y > 0.0));
}

#[test]
fn keys_that_are_an_instant_apart_make_a_jump() {
    for (time, wanted) in [(0.9, [2.5, 3.5]), (1.0, [-3.5, -2.5]), (1.1, [-3.5, -2.5])] {
        let keys = format!("Linear([(0, -3), ({time}, -3), ({}, 3), (2, 3)])", time + 0.001);
        let picture = exposed("", &format!(r#"{FLAT_CAMERA}, (shape: Box(), keys: {{"at.x": {keys}}})"#), "");
        assert_extent(&picture, 50, wanted);
    }
}

#[test]
fn a_capture_that_leaps_from_its_first_pose_is_not_blurred_across_the_leap() {
    let joints = "ROOT a\n{\nOFFSET 0 0 0\nCHANNELS 1 Xposition\nEnd Site\n{\nOFFSET 0 2 0\n}\n}";
    let folder = staged(FILM, &format!(r#"{FLAT_CAMERA}, (shape: File("a.bvh"))"#));
    folder.write("a.bvh", format!("HIERARCHY\n{joints}\nMOTION\nFrames: 5\nFrame Time: 0.1\n-6\n6\n6\n6\n6\n"));
    let [open, shut] =
        ["", "--shutter 0"].map(|flags| folder.render("scene.ron", &format!("{WIDE} --frames 0 {flags}")));
    assert!(shut.coverage() > 1.0 && open.differing(&shut, 1) == 0.0);
}

#[test]
fn a_time_that_is_on_a_seam_or_a_step_but_for_rounding_is_after_it() {
    let looped = staged("", r#"(name: "n", keys: {"at.x": Loop(Linear([(0, 0), (0.8, 5)]))})"#);
    for frame in [20, 40, 60, 120, 140] {
        assert_near(position(&looped.info("scene.ron", f64::from(frame) / 25.0), "n"), DVec3::ZERO, 1e-9);
    }
    // A twenty-fourth is a little more in single precision.
    let key = f64::from(1f32 / 24.0);
    let stepped = staged("", &format!(r#"(name: "n", keys: {{"at.x": Step([(0, 0), ({key}, 1)])}})"#));
    assert_near(position(&stepped.info("scene.ron", 1.0 / 24.0), "n"), DVec3::X, 0.0);
}
