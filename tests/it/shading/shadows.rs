//! A ray that leaves a surface skips nothing else.

use std::f64::consts::{PI, SQRT_2, TAU};

use glam::DVec2;

use super::{ABOVE, AHEAD, assert_near, scene};
use crate::support::{Picture, render};

const MATERIALS: &str = r#""white": (color: (1, 1, 1)), "unseen": (visible: (camera: false))"#;
/// At 45 degrees, and so bright that a level floor is white.
const SUN: &str = "(light: Distant(direction: (1, -1, 0), intensity: 1.41421356)),";

/// The area of what is dark and the middle of it, in a picture from above that is `height` units high.
fn shadow(picture: &Picture, height: f64) -> (f64, DVec2) {
    let pixel = height / f64::from(picture.0.height());
    let dark = |(x, y): (u32, u32)| 1.0 - picture.light(x, y).x;
    let place = |(x, y): (u32, u32)| (DVec2::new(x.into(), y.into()) + 0.5) * pixel - height / 2.0;
    let sum: f64 = picture.places().map(dark).sum();
    (sum * pixel * pixel, picture.places().map(|at| place(at) * dark(at)).sum::<DVec2>() / sum)
}

/// Shapes of about `size` whose top is y = 0 at the origin.
fn floors(size: f64) -> Vec<String> {
    let (h, deep) = (size / 2.0, -size / 2.0);
    let corners = format!("(-{h}, 0, {h}), ({h}, 0, {h})");
    vec![
        format!("at: (0, -0.5, 0), shape: Box(size: ({size}, 1, {size}))"),
        format!("at: (0, {deep}, 0), shape: Box(size: ({size}, {size}, {size}))"),
        format!("at: (0, {deep}, 0), scale: ({size}, {size}, {size}), shape: Box()"),
        format!("at: (0, {deep}, 0), shape: Sphere(radius: {h})"),
        format!("at: (0, -1, 0), shape: Cylinder(radius: {h}, height: 1)"),
        format!("at: (-{h}, {deep}, 0), rotate: (0, 0, -90), shape: Cylinder(radius: {h}, height: {size})"),
        format!("at: ({size}, {deep}, 0), shape: Torus(radius: {size}, tube_radius: {h})"),
        format!("at: ({}, 0, 0), shape: Disc(radius: {h})", size / 4.0),
        format!("at: ({size}, 0, 0), shape: Plane"),
        format!("shape: Mesh(points: [{corners}, ({h}, 0, -{h}), (-{h}, 0, -{h})], faces: [[0, 1, 2, 3]])"),
        format!("shape: Net(basis: Linear, points: [[{corners}], [(-{h}, 0, -{h}), ({h}, 0, -{h})]])"),
        format!(
            "rotate: (0, 0, -45), shape: Mesh(points: [(-{h}, -{h}, {h}), ({h}, {h}, {h}), (0, 0, -{h})], faces: [[0, 1, 2]])"
        ),
    ]
}

/// A ball of radius 0.05 rests on the floor. Its shadow is an ellipse whose middle is one radius downwind.
#[track_caller]
fn assert_contact_shadow(floor: &str, tilt: &str, flags: &str) {
    let nodes = format!(
        r#"(rotate: {tilt}, children: [
            (at: (0, 0.5, 0), rotate: (-90, 0, 0), camera: (orthographic: 0.3)), {SUN}
            (material: "white", {floor}), (at: (0, 0.05, 0), material: "unseen", shape: Sphere(radius: 0.05))])"#
    );
    let picture = render(&scene("", MATERIALS, &nodes), &format!("--size 64x64 --samples 4 {flags}"));
    let (area, middle) = shadow(&picture, 0.3);
    assert!((area / (PI * 0.05 * 0.05 * SQRT_2) - 1.0).abs() < 0.01, "an area of {area} on {floor} at {tilt}");
    assert!(middle.distance(DVec2::X * 0.05) < 3e-4, "a middle of {middle} on {floor} at {tilt}");
}

#[test]
fn a_floor_of_any_kind_and_size_keeps_its_contact_shadows() {
    for floor in [200.0, 20_000.0].into_iter().flat_map(floors) {
        for tilt in ["(0, 0, 0)", "(20, 30, 10)"] {
            assert_contact_shadow(&floor, tilt, "");
        }
        if floor.contains("Net") {
            assert_contact_shadow(&floor, "(0, 0, 0)", "--method resultant");
            assert_contact_shadow(&floor, "(0, 0, 0)", "--method subdivide");
        }
    }
}

#[test]
fn a_vast_floor_does_not_shadow_itself_under_a_low_sun_or_the_sky() {
    for floor in floors(20_000.0) {
        let nodes = format!(
            r#"(rotate: (20, 30, 10), children: [(at: (0, 2, 3), look_at: (0, 0, 0), camera: ()),
                (light: Distant(direction: (-0.99498744, -0.1, 0), intensity: 5)), (material: "white", {floor})])"#
        );
        let picture =
            render(&scene("sky: (color: (0.25, 0.25, 0.25)),", MATERIALS, &nodes), "--size 32x32 --samples 2");
        assert!(picture.places().all(|(x, y)| (picture.light(x, y).x - 0.75).abs() < 0.01), "{floor}");
    }
}

#[test]
fn a_small_part_of_a_vast_shape_shadows_the_rest_of_it() {
    // An upright square of side 0.1, seen edge on, throws a square.
    let floor = ["(-1e4, 0, 1e4), (1e4, 0, 1e4)", "(-1e4, 0, -1e4), (1e4, 0, -1e4)"];
    let wall = ["(0, 0, -0.05), (0, 0, 0.05)", "(0, 0.1, -0.05), (0, 0.1, 0.05)"];
    let points = [floor, wall].map(|rows| rows.join(", "));
    let mesh = format!("Mesh(points: [{}], faces: [[0, 1, 3, 2], [4, 5, 7, 6]])", points.join(", "));
    let patches = format!("Patches(basis: Linear, patches: [[{}], [{}]])", points[0], points[1]);
    for shape in [mesh, patches] {
        let camera = "(at: (0, 0.5, 0), rotate: (-90, 0, 0), camera: (orthographic: 0.4))";
        let nodes = format!(r#"{camera}, {SUN} (material: "white", shape: {shape})"#);
        let (area, middle) = shadow(&render(&scene("", MATERIALS, &nodes), "--size 64x64 --samples 4"), 0.4);
        assert!((area - 0.01).abs() < 1e-4 && (middle.x - 0.05).abs() < 3e-4, "{area} at {middle} on {shape}");
    }
}

/// The points and faces of a hill with a level top of 10 by 10, whose sides are smoothed into it.
fn hill() -> (String, String) {
    let point = |index: usize| {
        let [x, z] = [index % 4, index / 4].map(|step| step as f64 * 10.0 - 15.0);
        format!("({x}, {}, {z}),", if x.abs().max(z.abs()) < 10.0 { 0.0 } else { -3.6 })
    };
    let face = |first: usize| format!("[{first}, {}, {}, {}],", first + 4, first + 5, first + 1);
    ((0..16).map(point).collect(), [0, 1, 2, 4, 5, 6, 8, 9, 10].map(face).concat())
}

#[test]
fn what_stands_on_a_coarse_smooth_mesh_casts_its_shadow() {
    let (points, faces) = hill();
    let wall = "(-1, 0, -0.25), (-1, 0, 0.25), (-1, 0.25, 0.25), (-1, 0.25, -0.25)";
    let apart = format!(
        "(shape: Mesh(points: [{points}], faces: [{faces}])), (shape: Mesh(points: [{wall}], faces: [[0, 1, 2, 3]]))"
    );
    let joined = format!("(shape: Mesh(points: [{points} {wall}], faces: [{faces} [16, 17, 18, 19]]))");
    for shapes in [apart, joined] {
        for length in [0.25, 2.0] {
            let sun = format!("(light: Distant(direction: ({length}, -0.25, 0), intensity: 100)),");
            let picture = render(&scene("", "", &format!("{ABOVE} {sun} {shapes}")), "--size 64x64 --samples 1");
            let (area, _) = shadow(&picture, 4.0);
            assert!((area / (0.5 * length) - 1.0).abs() < 0.01, "{area} for a length of {length} from {shapes}");
        }
    }
}

#[test]
fn a_coarse_smooth_ball_shows_no_facets_where_its_light_ends() {
    let (rows, columns) = (8, 12);
    let point = |index: u32| {
        let (down, around) =
            (PI * f64::from(index / columns) / f64::from(rows), TAU * f64::from(index) / f64::from(columns));
        format!("({}, {}, {}),", down.sin() * around.cos(), down.cos(), down.sin() * around.sin())
    };
    let face = |first: u32| {
        let next = first - first % columns + (first + 1) % columns;
        format!("[{first}, {next}, {}, {}],", next + columns, first + columns)
    };
    let points: String = (0..(rows + 1) * columns).map(point).collect();
    let faces: String = (0..rows * columns).map(face).collect();
    let [with, without] = [true, false].map(|shadows| {
        let light = format!("(light: Distant(direction: (-1, -0.6, -0.2), shadows: {shadows})),");
        let ball =
            format!("(scale: (1.8, 1.8, 1.8), shape: Mesh(points: [{points}], normals: [{points}], faces: [{faces}]))");
        render(&scene("", "", &format!("{AHEAD} {light} {ball}")), "--size 128x128 --samples 1")
    });
    // A ball casts no shadow on its own lit side.
    assert!(with.places().all(|(x, y)| (with.light(x, y).x - without.light(x, y).x).abs() < 0.05));
}

#[test]
fn a_surface_through_a_lamp_does_not_shadow_it() {
    let sheet = "[(-9, 1.1, -9), (9, 1.1, -9)], [(-9, 1.1, 9), (9, 1.1, 9)]";
    for ceiling in [
        "at: (0, 1.1, 0), shape: Plane".to_owned(),
        "at: (0, 1.6, 0), shape: Box(size: (18, 1, 18))".to_owned(),
        format!("shape: Net(basis: Linear, points: [{sheet}])"),
        format!("shape: Mesh(points: [{}], faces: [[0, 1, 3, 2]])", sheet.replace(['[', ']'], "")),
    ] {
        let room = |ceiling: &str| {
            let nodes = format!(
                "(at: (0, 0, 4), look_at: (0, -0.5, 0), camera: (fov: 30)), (at: (0.1, 1.1, 0.3), light: Point()),
                (at: (0, -1.1, 0), shape: Plane), (at: (0, 0, -1), rotate: (90, 0, 0), shape: Plane), ({ceiling})"
            );
            render(&scene("", "", &nodes), "--size 64x48 --samples 1")
        };
        assert_eq!(room(&ceiling).differing(&room(""), 1), 0.0, "{ceiling}");
    }
}

#[test]
fn a_single_sided_face_is_there_only_for_what_is_in_front_of_it() {
    for (corners, is_in_front) in [("0, 1, 2, 3", true), ("3, 2, 1, 0", false)] {
        let points = "(-1, 1, 1), (0, 1, 1), (0, 1, -1), (-1, 1, -1)";
        let card = format!("Mesh(points: [{points}], faces: [[{corners}]], single_sided: [0])");
        let nodes = format!(r#"{ABOVE} {SUN} (material: "white", shape: Plane), (material: "red", shape: {card})"#);
        let materials = format!(r#"{MATERIALS}, "red": (color: (1, 0, 0))"#);
        let picture = render(&scene("", &materials, &nodes), "--size 8x8 --samples 1");
        let [on_card, in_shadow] = if is_in_front { [[1.0, 0.0, 0.0], [0.0; 3]] } else { [[1.0; 3]; 2] };
        assert_near(picture.light(2, 4), on_card.into(), 0.01);
        assert_near(picture.light(5, 4), in_shadow.into(), 0.01);
    }
}

#[test]
fn a_small_shade_holds_its_lamps_light_from_however_far_it_is_seen() {
    for distance in [5, 1000] {
        let nodes = format!(
            r#"(at: (0, {distance}, 0), look_at: (0, 0, 0), camera: (orthographic: 4)), (material: "white", shape: Plane),
            (at: (0, 1, 0), light: Point(intensity: 9)),
            (at: (0, 0.97, 0), material: "unseen", shape: Cylinder(radius: 0.03, height: 0.06, capped: false))"#
        );
        let (dark, _) = shadow(&render(&scene("", MATERIALS, &nodes), "--size 64x64 --samples 4"), 4.0);
        assert!(((16.0 - dark) / PI - 1.0).abs() < 0.05, "a pool of {} from {distance}", 16.0 - dark);
    }
}

#[test]
fn a_gentle_ramp_in_the_grounds_own_mesh_casts_its_shadow_under_a_low_sun() {
    // It falls by 0.25 over 0.5 on the side away from the sun, so the shadow of its top edge is 1.5 longer than it is.
    let (points, faces) = hill();
    let ramp = "(-1.5, 0.25, -0.25), (-1.5, 0.25, 0.25), (-1, 0, 0.25), (-1, 0, -0.25)";
    let shape = format!("(shape: Mesh(points: [{points} {ramp}], faces: [{faces} [16, 17, 18, 19]]))");
    let sun = "(light: Distant(direction: (2, -0.25, 0), intensity: 100)),";
    let (area, _) = shadow(&render(&scene("", "", &format!("{ABOVE} {sun} {shape}")), "--size 64x64 --samples 1"), 4.0);
    assert!((area - 1.0).abs() < 0.01, "{area}");
}
