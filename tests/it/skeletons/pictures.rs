//! What skeletons look like.

use std::f64::consts::PI;

use super::{EVERY_BONE, scene, skeleton};
use crate::support::{Folder, render, shipped};

/// In square units.
fn outline_area(scene: &str, flags: &str) -> f64 {
    render(scene, &format!("--transparent {flags}")).coverage() / (24.0 * 24.0)
}

#[track_caller]
fn assert_disc(scene: &str, radius: f64) {
    let found = (outline_area(scene, "") / PI).sqrt();
    assert!((found - radius).abs() < 0.01, "found a radius of {found}, expected {radius}");
}

#[test]
fn the_nearest_setting_wins() {
    assert_disc(&scene("radius: 1.5", "Skeleton(bones: [Point()])"), 1.5);
    assert_disc(&scene("radius: 1.5", "Skeleton(radius: 1, bones: [Point()])"), 1.0);
    assert_disc(&scene("radius: 1.5", r#"Skeleton(radius: 1, bones: [Point(material: "thin")])"#), 0.25);
    assert_disc(&scene("radius: 1.5", r#"Skeleton(radius: 1, bones: [Point(material: "thin", radius: 0.5)])"#), 0.5);
}

#[test]
fn strength_and_reach_move_the_skin_as_the_kernel_says() {
    // 4 (1 - r^2 / R^2)^2 / q^2 = 1.
    let radius = |reach: f64| reach * (1.0 - (1.0 - reach.powi(-2)) / 2.0).sqrt();
    assert_disc(&skeleton("Point(radius: 1, strength: 4)"), radius(2.0));
    assert_disc(&scene("strength: 4, reach: 1.5", "Skeleton(bones: [Point(radius: 1)])"), radius(1.5));
    let blobby = scene("reach: 1.5", "Skeleton(blobbiness: -8, bones: [Point(radius: 1, strength: 4)])");
    assert_disc(&blobby, radius((1.0 + 100f64.ln() / 8.0).sqrt()));
}

#[test]
fn groups_do_not_blend_unless_they_are_listed() {
    let pair = |options: &str| {
        scene("", &format!(r#"Skeleton({options} radius: 1, bones: [Point(group: "a"), Point(group: "b")])"#))
    };
    assert_disc(&pair(""), 1.0);
    assert_disc(&pair(r#"blending: ["a"],"#), 2.0 * (1.0 - 0.75 / 2f64.sqrt()).sqrt());
}

#[test]
fn a_negative_bone_bores_a_hole() {
    let bored = render(
        &skeleton("Point(radius: 1.5), Segment(from: (0, 0, -9), to: (0, 0, 9), radius: 0.3, strength: -2)"),
        "--transparent",
    );
    assert_eq!([bored.alpha(48, 48), bored.alpha(70, 48)], [0.0, 1.0]);
}

#[test]
fn a_draft_is_a_capsule() {
    let area = outline_area(&skeleton("Segment(from: (-1, 0, 0), to: (1, 0, 0), radius: 0.5)"), "--draft");
    assert!((area - (2.0 + PI / 4.0)).abs() < 0.02, "{area}");
}

#[test]
fn colours_meet_halfway_between_equal_bones() {
    let picture = render(
        &skeleton("Points(points: [(-0.8, 0, 0), (0.8, 0, 0)], radius: 0.8, colors: [(1, 0, 0), (0, 0, 1)])"),
        "",
    );
    let red_share = |x: u32| picture.light(x, 48).x / picture.light(x, 48).element_sum();
    assert!(red_share(15) > 0.99 && red_share(80) < 0.01 && (red_share(47) + red_share(48) - 1.0).abs() < 0.02);
    assert!((0.4..0.6).contains(&red_share(48)));
}

#[test]
fn a_mesh_file_is_the_same_as_its_faces() {
    let mesh = |scale: f64| format!("Mesh(points: [(0, 0, 0), ({scale}, 0, 0), (0, {scale}, 0)], faces: [[0, 1, 2]])");
    let folder = Folder::new();
    folder.write("plate.ron", format!("Scene(version: 1, nodes: [(scale: (2, 2, 2), shape: {})])", mesh(0.75)));
    let linked =
        folder.write("scene.ron", skeleton(r#"MeshFile(path: "plate.ron")"#)).render("scene.ron", "--transparent");
    assert!(linked.coverage() > 600.0 && linked.differing(&render(&skeleton(&mesh(1.5)), "--transparent"), 1) == 0.0);
}

#[test]
fn a_generator_is_the_same_as_a_shape_and_as_a_bone() {
    for generator in ["Tree(at: (0, -2, 0))", "Shell(turns: 2)", "Horn()", "Sphereflake(levels: 2)"] {
        let [shape, bone] =
            [scene("", generator), skeleton(generator)].map(|scene| render(&scene, "--transparent --samples 1"));
        assert!(shape.coverage() > 200.0 && shape == bone, "{generator}");
    }
}

#[test]
fn neither_scale_nor_place_changes_the_picture() {
    let picture = |scale: f64, shift: f64| {
        let at =
            |x: f64, y: f64, z: f64| format!("({}, {}, {})", x * scale + shift, y * scale + shift, z * scale + shift);
        let (a, b, c) = (at(-1.0, -1.0, 0.0), at(1.0, -0.5, 0.5), at(0.0, 1.2, -0.5));
        let bones = format!(
            "Triangle(a: {a}, b: {b}, c: {c}), ArcThrough(from: {a}, via: {}, to: {c}), \
             Point(at: {b}, kernel: Gaussian), \
             Segment(from: {c}, to: {}, end_radius: {}, noise: (size: {}, amount: 0.3))",
            at(-1.3, 0.5, 1.0),
            at(1.5, 1.0, 1.0),
            0.05 * scale,
            0.3 * scale,
        );
        let scene = scene("", &format!("Skeleton(radius: {}, bones: [{bones}])", 0.25 * scale));
        render(
            &scene.replace("(0, 0, 20), camera: (orthographic: 4)", &format!("{}, camera: ()", at(0.0, 0.0, 6.0))),
            "",
        )
    };
    let wanted = picture(1.0, 0.0);
    for (scale, shift) in [(0.001, 0.0), (1000.0, 0.0), (1.0, 900_000.0)] {
        assert!(picture(scale, shift).differing(&wanted, 2) < 0.001, "at scale {scale}, {shift} away");
    }
}

#[test]
fn spikes_thinner_than_a_pixel_cover_their_share() {
    let spikes: String = (0..20)
        .map(|i| format!("Segment(from: ({0}, -3, 0), to: ({0}, 3, 0)),", -1.9 + 0.1937 * f64::from(i)))
        .collect();
    let area = outline_area(&scene("radius: 0.002", &format!("Skeleton(bones: [{spikes}])")), "--samples 64");
    assert!((area / (20.0 * 4.0 * 0.004) - 1.0).abs() < 0.05, "{area}");
}

#[test]
fn every_kind_of_bone_is_saved_as_it_was() {
    let folder = Folder::new();
    folder.write("scene.ron", skeleton(EVERY_BONE)).run(&["convert", "scene.ron", "saved.ron"]).succeeds();
    assert!(folder.render("scene.ron", "--samples 1") == folder.render("saved.ron", "--samples 1"));
}

#[test]
fn info_counts_the_bones_and_bounds_their_radii() {
    let scene = skeleton(
        "Polyline(points: [(0, 0, 0), (2, 0, 0), (2, 3, 0)], radius: 0.5), Plane(), \
         Sphereflake(levels: 1, radius: 0.1)",
    );
    let info = Folder::new().write("scene.ron", scene).info("scene.ron", 0.0);
    assert_eq!(info["counts"]["bones"], 13);
    assert_eq!(info["bounds"], serde_json::json!([[-0.5, -0.5, -0.5], [2.5, 3.5, 0.5]]));
}

#[test]
fn the_shipped_creatures_open_without_a_warning() {
    for name in ["shell", "coral", "starfish", "crab"] {
        let run = Folder::new().run(&["info", &shipped(&format!("scenes/{name}.ron"))]).succeeds();
        assert_eq!(run.stderr, "", "{name}");
    }
}

/// Each ray crosses these skins twice. A ray that met the same place again would lose a third share.
#[test]
fn a_hard_or_strong_skin_is_not_met_twice_in_one_place() {
    let (segment, arc) = ("Segment(from: (-1, -1, 0), to: (1, 0.8, 0.2)", "Arc(axis: (0, 0, 1), angles: (-20, 20)");
    let triangle = "Triangle(a: (-1, -1, 0), b: (1, -0.8, 0.4), c: (0, 1, -0.4)";
    for (bone, kernel, reach, strength) in [
        (segment, "Sextic", 1.005, 1),
        (segment, "Inverse", 1.05, 40),
        (arc, "Quartic", 1.005, 5),
        (triangle, "Quartic", 1.05, 40),
        (triangle, "Cauchy", 1.3, 1000),
    ] {
        let bone = format!("{bone}, radius: 0.7, kernel: {kernel}, reach: {reach}, strength: {strength})");
        let scene = scene("transparency: 0.7", &format!("Skeleton(bones: [{bone}])"));
        // From nearby, where the rounding of the rays themselves hides nothing.
        let picture = render(&scene.replace("(0, 0, 20)", "(0, 0, 2)"), "--transparent --samples 1");
        let darker = picture.places().filter(|&(x, y)| picture.alpha(x, y) > 1.0 - 0.7 * 0.7 + 0.01).count();
        assert!(picture.coverage() > 300.0 && darker == 0, "{darker} pixels of {bone}");
    }
}
