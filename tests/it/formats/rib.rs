//! RenderMan's RIB.

mod omissions;
mod shading;
mod variables;

use std::f64::consts::PI;

use glam::{DVec2, DVec3};

use super::{Opened, assert_near, draw, open, refuses};
use crate::support::{Folder, Picture};

/// How many pixels a unit is in the pictures of [`flat`].
const UNIT: f64 = 24.0;

/// The world from -2 to 2 in x and y, seen along +z with parallel rays.
const FLAT: &str = "Format 96 96 1\nScreenWindow -2 2 -2 2\nShutter 0 1\nTranslate 0 0 10";

fn flat(world: &str) -> Picture {
    draw("a.rib", format!("{FLAT}\nWorldBegin\n{world}\nWorldEnd\n"), "--transparent")
}

/// The pixel of such a picture whose upper left corner is at this x and y.
fn pixel_at([x, y]: [f64; 2]) -> (u32, u32) {
    ((48.0 + x * UNIT).round() as u32, (48.0 - y * UNIT).round() as u32)
}

/// The mean of the four pixels around that corner.
fn light_at(picture: &Picture, at: [f64; 2]) -> DVec3 {
    let (x, y) = pixel_at(at);
    (picture.light(x - 1, y - 1) + picture.light(x, y - 1) + picture.light(x - 1, y) + picture.light(x, y)) / 4.0
}

#[track_caller]
fn assert_light(world: &str, at: [f64; 2], expected: DVec3) {
    let found = light_at(&flat(world), at);
    assert!(found.abs_diff_eq(expected, 0.012), "{world}: found {found}, expected {expected}");
}

fn area(world: &str) -> f64 {
    flat(world).coverage() / (UNIT * UNIT)
}

/// The matrix of a round blob.
fn blob(x: f64, size: f64) -> String {
    format!("{size} 0 0 0  0 {size} 0 0  0 0 {size} 0  {x} 0 0 1 ")
}

#[test]
fn the_camera_is_left_handed_and_its_angle_spans_the_shorter_side() {
    for (format, centre) in [("120 60", DVec2::new(60.0, 30.0)), ("60 120", DVec2::new(30.0, 60.0))] {
        let world = "WorldBegin\nTranslate 2 1 0\nDisk 0 0.5 360\nWorldEnd\n";
        let text = format!("Format {format} 1\nProjection \"perspective\" \"fov\" 90\nTranslate 0 0 5\n{world}");
        let picture = draw("a.rib", &text, "--transparent");
        assert!(
            picture.centroid().abs_diff_eq(centre + DVec2::new(2.0, -1.0) / 5.0 * 30.0, 0.2),
            "{}",
            picture.centroid()
        );
        open("a.rib", text).spans([1.5, 0.5, 0.0], [2.5, 1.5, 0.0]);
    }
}

#[test]
fn transforms_act_on_what_follows_them_in_reverse_order() {
    let text =
        "TransformBegin Translate 9 9 9 TransformEnd Translate 5 0 0 Rotate 90 0 0 1 Scale 2 1 1 Cylinder 1 0 3 360";
    open("a.rib", text).spans([4.0, -2.0, 0.0], [6.0, 2.0, 3.0]);
    let square = "Polygon \"P\" [0 0 0  1 0 0  1 1 0  0 1 0]";
    open("a.rib", format!("Skew 45 0 1 0 1 0 0 {square}")).spans([0.0; 3], [2.0, 1.0, 0.0]);
    open("a.rib", format!("Scale 7 7 7 Transform [1 0 0 0 0 1 0 0 0 0 1 0 1 2 3 1] {square}"))
        .spans([1.0, 2.0, 3.0], [2.0, 3.0, 3.0]);
}

#[test]
fn quadrics_sweep_from_x_towards_y() {
    let half = 0.5f64.sqrt();
    for (request, least, most) in [
        ("Sphere 2 0 2 90", [0.0; 3], [2.0; 3]),
        ("Sphere [1 -1 1 360]", [-1.0; 3], [1.0; 3]),
        ("Cylinder 1 -1 2 -90", [0.0, -1.0, -1.0], [1.0, 0.0, 2.0]),
        ("Cone 3 1 180", [-1.0, 0.0, 0.0], [1.0, 1.0, 3.0]),
        ("Cone -3 1 360", [-1.0, -1.0, -3.0], [1.0, 1.0, 0.0]),
        ("Disk 4 1 45", [0.0, 0.0, 4.0], [1.0, half, 4.0]),
        ("Torus 2 1 0 90 90", [0.0; 3], [3.0, 3.0, 1.0]),
        ("Torus 2 1 0 360 360", [-3.0, -3.0, -1.0], [3.0, 3.0, 1.0]),
        ("Paraboloid 2 1 4 90", [0.0, 0.0, 1.0], [2.0, 2.0, 4.0]),
        ("Hyperboloid 1 0 0  0 1 1  90", [-1.0, 0.0, 0.0], [1.0, 1.0, 1.0]),
    ] {
        open("a.rib", request).spans(least, most);
    }
}

#[test]
fn parts_of_quadrics_have_their_exact_outlines() {
    assert_near(area("Sphere 1.5 -1.5 1.5 270"), 0.75 * PI * 1.5 * 1.5, 0.005);
    assert_near(area("Paraboloid 2 1 4 360"), PI * (4.0 - 1.0), 0.005);
    // The line's nearest point to the axis is half of the square root of 2 from it.
    assert_near(area("Hyperboloid 1 0 0  0 1 1  360"), PI * (1.0 - 0.5), 0.01);
}

#[test]
fn each_basis_draws_its_own_part_of_an_even_net() {
    let net =
        |wide: usize| (0..4 * wide).map(|index| format!("{} {} 0 ", index % wide, index / wide)).collect::<String>();
    let patch = |basis: &str| open("a.rib", format!("Basis {basis} Patch \"bicubic\" \"P\" [{}]", net(4)));
    patch("\"bezier\" 3 \"b-spline\" 1").spans([0.0, 1.0, 0.0], [3.0, 2.0, 0.0]);
    patch("\"catmull-rom\" 1 [-1 3 -3 1 3 -6 3 0 -3 3 0 0 1 0 0 0] 1").spans([1.0, 0.0, 0.0], [2.0, 3.0, 0.0]);
    for (basis, wrap, wide, patches) in [
        ("\"bezier\" 3", "nonperiodic", 7, 2),
        ("\"bezier\" 3", "periodic", 9, 3),
        ("\"b-spline\" 1", "periodic", 6, 6),
    ] {
        let text = format!(
            "Basis {basis} \"bezier\" 3 PatchMesh \"bicubic\" {wide} \"{wrap}\" 4 \"nonperiodic\" \"P\" [{}]",
            net(wide)
        );
        assert_eq!(open("a.rib", text).count("patches"), patches);
    }
}

#[test]
fn a_nupatch_takes_homogeneous_points() {
    let half = 0.5f64.sqrt();
    let quarter = format!(
        "NuPatch 3 3 [0 0 0 1 1 1] 0 1 2 2 [0 0 1 1] 0 1 \"Pw\" [0 0 0 1  0 0 0 {half}  0 0 0 1  2 0 0 1  {0} {0} 0 {half}  0 2 0 1]",
        2.0 * half
    );
    assert_near(area(&quarter), PI, 0.005);
}

#[test]
fn polygons_may_be_concave_and_have_holes() {
    assert_near(area("Polygon \"P\" [1 1 0  0 0 0  -1 1 0  -1 -1 0  1 -1 0]"), 3.0, 0.005);
    let points = "\"P\" [-1 -1 0  1 -1 0  1 1 0  -1 1 0  -0.5 0 0  0.5 0 0  0 0.5 0]";
    assert_near(area(&format!("GeneralPolygon [4 3] {points}")), 3.75, 0.005);
    assert_near(area(&format!("PointsGeneralPolygons [2] [4 3] [3 2 1 0 4 5 6] {points}")), 3.75, 0.005);
}

#[test]
fn a_subdivided_cube_nears_its_limit() {
    // The limit point of a face's centre, by the mask of Halstead, Kass and DeRose (1993), is 68/81 from the middle.
    let corners: String =
        (0..8).map(|bits| format!("{} {} {} ", (bits & 1) * 2 - 1, (bits & 2) - 1, (bits & 4) / 2 - 1)).collect();
    let faces = "[4 4 4 4 4 4] [0 2 3 1  4 5 7 6  0 1 5 4  2 6 7 3  0 4 6 2  1 3 7 5]";
    open("a.rib", format!("SubdivisionMesh \"catmull-clark\" {faces} \"P\" [{corners}]"))
        .spans([-68.0 / 81.0; 3], [68.0 / 81.0; 3]);
}

#[test]
fn blobs_add_rival_and_subtract_under_rendermans_field() {
    let pair = |operator: &str, second: String| {
        area(&format!("Blobby 2 [1001 0 1001 16 {operator}] [{}{second}] [\"\"]", blob(0.0, 2.0)))
    };
    // Two fields of (1 - r^2)^3 are at the level of 27/64 together where each is at half of it.
    let disc = |level: f64| PI * 4.0 * (1.0 - level.cbrt());
    assert_near(pair("2 2 0 1", blob(0.0, 2.0)), disc(27.0 / 64.0), 0.005);
    assert_near(pair("0 2 0 1", blob(0.0, 2.0)), disc(27.0 / 128.0), 0.005);
    assert_near(pair("0 3 0 0 0  4 2 1", blob(0.0, 2.0)), disc(27.0 / 128.0), 0.005);
    assert_near(pair("2 2 0 1  2 2 0 1  0 2 2 3", blob(0.0, 2.0)), disc(27.0 / 128.0), 0.005);
    assert_near(pair("1000 0  1 2 0 2", blob(0.0, 2.0)), disc(27.0 / 128.0), 0.005);
    assert_near(area("Blobby 1 [1001 0] [3 0 0 0  0 1 0 0  0 0 1 0  0 0 0 1] [\"\"]"), PI * 1.5 * 0.5, 0.005);
    assert_near(area(&format!("Blobby 1 [1002 0] [-9 0 0  9 0 0  1  {}] [\"\"]", blob(0.0, 1.0))), 4.0, 0.01);
}

#[test]
fn a_motion_block_is_spread_over_the_shutter() {
    let moving = flat("MotionBegin [0 2] Translate -1 0 0 Translate 3 0 0 MotionEnd Disk 0 0.25 360");
    assert!(moving.centroid().abs_diff_eq(DVec2::splat(48.0), 1.0), "{}", moving.centroid());
    assert!(moving.alpha(30, 48) > 0.0 && moving.alpha(66, 48) > 0.0 && moving.alpha(48, 48) < 0.5);
    // The mean of the square of a radius that grows from 1 to 2 is 7/3.
    assert_near(area("MotionBegin [0 1] Disk 0 1 360 Disk 0 2 360 MotionEnd"), PI * 7.0 / 3.0, 0.02);
    let turning = flat("MotionBegin [0 1] Rotate -45 0 0 1 Rotate 45 0 0 1 MotionEnd Translate 1.5 0 0 Disk 0 0.3 360");
    assert_near(turning.centroid().x - 48.0, UNIT * 1.5 * (PI / 4.0).sin() / (PI / 4.0), 0.03);
}

#[test]
fn standard_shaders_give_the_light_of_their_formulas() {
    for (world, expected) in [
        ("Surface \"constant\"", 0.5),
        ("LightSource \"distantlight\" 1 \"intensity\" 0.8 Surface \"matte\" \"Kd\" 0.5", 0.5 * 0.5 * 0.8),
        (
            "LightSource \"ambientlight\" 1 \"intensity\" 0.2 LightSource \"distantlight\" 2 \"to\" [0 0 -1] Surface \"matte\"",
            0.1,
        ),
        ("LightSource \"pointlight\" 1 \"from\" [0 0 -4] \"intensity\" 8 Surface \"matte\"", 0.5 * 8.0 / 16.0),
        (
            "LightSource \"distantlight\" 1 LightSource \"distantlight\" 2 Illuminate 2 0 Surface \"plastic\"",
            0.5 * 0.5 + 0.5,
        ),
    ] {
        let light = flat(&format!("{world} Color 0.5 0.5 0.5 Disk 0 1 360")).light(48, 48);
        assert!(light.abs_diff_eq(DVec3::splat(expected), 0.01), "{world}: {light}");
    }
}

#[test]
fn a_light_from_before_the_world_stays_with_the_camera() {
    let text = "Format 8 8 1 LightSource \"distantlight\" 1 Translate 0 0 5 Rotate 90 0 1 0 WorldBegin
        Surface \"matte\" Color 0.5 0.5 0.5 Rotate 90 0 1 0 Disk 0 9 360 WorldEnd";
    assert_near(draw("a.rib", text, "").light(4, 4).x, 0.5, 0.02);
}

#[test]
fn objects_and_archives_are_drawn_wherever_they_are_named() {
    let folder = Folder::new();
    folder
        .write("Parts/Ball.rib", "AttributeBegin Translate 0 1 0 Sphere 1 -1 1 360 AttributeEnd")
        .write("Parts/step.rib", "Translate 4 0 0");
    let row = "ReadArchive \"parts\\ball.RIB\" ReadArchive \"step.rib\" ".repeat(3);
    let options = "Option \"searchpath\" \"archive\" [\"Parts:&\"]";
    folder.write("a.rib", format!("{options} ObjectBegin \"row\" {row} ObjectEnd ObjectInstance \"row\" Translate 0 0 5 ObjectInstance \"row\""));
    assert_eq!(Opened::of(&folder, "a.rib").spans([-1.0, 0.0, -1.0], [9.0, 2.0, 6.0]).count("solids"), 6);
}

#[test]
fn an_archive_that_is_read_again_takes_the_colour_that_is_then_in_force() {
    let picture = flat("ArchiveBegin \"dot\" Disk 0 0.4 360 ArchiveEnd Surface \"constant\" Color 1 0 0 Translate -1 0 0 ReadArchive \"dot\"
        Translate 1 0 0 ReadArchive \"dot\" Color 0 0 1 Translate 1 0 0 ReadArchive \"dot\"");
    assert_eq!([24, 48, 72].map(|x| picture.light(x, 48)), [DVec3::X, DVec3::X, DVec3::Z]);
}

#[test]
fn the_first_frame_that_is_not_a_shadow_pass_is_kept() {
    let frame = |display: &str, size| {
        format!("FrameBegin 1 Display \"a\" {display} WorldBegin Sphere {size} -9 9 360 WorldEnd FrameEnd\n")
    };
    let text = frame("\"zfile\" \"z\"", 1) + &frame("\"file\" \"rgb\"", 2) + &frame("\"file\" \"rgb\"", 3);
    open("a.rib", text)
        .spans([-2.0; 3], [2.0; 3])
        .warns(&["a.rib:1:", "shadow map"])
        .warns(&["a.rib:3:", "after the first"]);
}

#[test]
fn what_cannot_be_drawn_is_named_once_and_nothing_is_run_or_written() {
    let folder = Folder::new();
    folder.write("a.rib", "Display \"picked.png\" \"file\" \"rgb\"\nMakeTexture \"a.rib\" \"made.tex\" \"clamp\" \"clamp\" \"box\" 1 1
System \"touch ran\"\nWorldBegin\nProcedural \"RunProgram\" [\"touch ran\" \"\"] [0 1 0 1 0 1]
Curves \"linear\" [2] \"nonperiodic\" \"P\" [0 0 0 1 1 1]\nSphere 1 -1 1 360\nCurves \"linear\" [2] \"nonperiodic\" \"P\" [0 0 0 1 1 1]
Hologram 3\nWorldEnd\n");
    let opened = Opened::of(&folder, "a.rib");
    opened
        .warns(&["a.rib:6:1", "`Curves`", "2 times"])
        .warns(&["a.rib:5:1", "RunProgram"])
        .warns(&["`System`"])
        .warns(&["`Hologram`"]);
    folder.render("a.rib", "--size 8x8");
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 2);
}

#[test]
fn faults_are_told_at_their_places() {
    for (text, words) in [
        ("WorldBegin\nShpere 1 -1 1 360\nWorldEnd", &["a.rib:2:1", "did you mean `Sphere`?"][..]),
        ("Sphere 1 -1 1\nSides 2", &["a.rib:1:1", "too few", "sweep"]),
        ("Translate 1 2 3 4", &["a.rib:1:17", "no more arguments"]),
        ("Translate 1,5 2 3", &["a.rib:1:11", "decimal comma"]),
        ("Translate 1 nan 3", &["a.rib:1:13", "found `nan`"]),
        ("Basis \"bezeir\" 3 \"bezier\" 3", &["a.rib:1:7", "did you mean `bezier`?"]),
        ("Patch \"bilinear\" \"P\" [0 0 0]", &["a.rib:1:18", "found 3 numbers", "expected 12"]),
        ("PointsPolygons [3] [0 1 3] \"P\" [0 0 0 1 0 0 0 1 0]", &["point 3", "3 points"]),
        ("AttributeBegin\nTransformEnd", &["a.rib:2:1", "expected `AttributeEnd`"]),
        ("ObjectInstance 7", &["a.rib:1:16", "defined before"]),
        ("ReadArchive \"gone.rib\"", &["a.rib:1:1", "cannot read gone.rib"]),
        ("MotionBegin [0 1] Scale 1 1 1 MotionEnd", &["one for each time"]),
        ("Blobby 1 [1001 8] [1 2 3] [\"\"]", &["16 numbers"]),
        ("version 3.03\n\u{cc}\u{1}", &["binary RIB"]),
    ] {
        refuses("a.rib", text, words);
    }
}

#[test]
fn an_archive_that_is_read_again_follows_a_name_that_has_been_given_anew() {
    for (define, name) in [
        ("ArchiveBegin \"leaf\" SHAPE ArchiveEnd", "ReadArchive \"leaf\""),
        ("ObjectBegin 1 SHAPE ObjectEnd", "ObjectInstance 1"),
    ] {
        let [small, large] = ["Sphere 1 -1 1 360", "Sphere 9 -9 9 360"].map(|shape| define.replace("SHAPE", shape));
        let tree = "ReadArchive \"tree\"";
        for large in [large.clone(), format!("ArchiveBegin \"spring\" {large} ArchiveEnd ReadArchive \"spring\"")] {
            open("a.rib", format!("{small} ArchiveBegin \"tree\" {name} ArchiveEnd {tree} {tree} {large} {tree}"))
                .spans([-9.0; 3], [9.0; 3]);
        }
    }
}
