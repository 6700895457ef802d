//! PLY as scanners and exporters write it. Its encodings are tested with particles.

use super::{Opened, assert_levels, assert_near, assert_quarters, evenly_lit, open, quarters};
use crate::support::{Folder, Picture};

const CORNERS: [&str; 4] = ["-1 -1 0", "1 -1 0", "1 1 0", "-1 1 0"];

/// `header` follows the points' x, y and z, and `face_header` the faces' corners.
fn file(header: &str, points: &[String], face_header: &str, faces: &[&str]) -> String {
    format!(
        "ply\nformat ascii 1.0\nelement vertex {}\nproperty float x\nproperty float y\nproperty float z\n{header}\
         element face {}\nproperty list uchar int vertex_indices\n{face_header}end_header\n{}\n{}\n",
        points.len(),
        faces.len(),
        points.join("\n"),
        faces.join("\n")
    )
}

fn rgb(kind: &str) -> String {
    ["red", "green", "blue"].map(|name| format!("property {kind} {name}\n")).concat()
}

fn corners_with(rest: &str) -> Vec<String> {
    CORNERS.map(|corner| format!("{corner} {rest}")).into()
}

#[track_caller]
fn seen(text: &str) -> Picture {
    evenly_lit(Folder::new().write("a.ply", text), "a.ply")
}

#[test]
fn a_point_that_is_not_a_number_is_left_out_with_its_faces() {
    for unknown in ["nan nan nan", "0 inf 0"] {
        let mut points = corners_with("");
        points.insert(1, unknown.to_owned());
        let cloud = open("a.ply", file("", &points, "", &[]));
        assert_eq!(cloud.warns(&["a point that is not a number", "1 time"]).count("bones"), 4);
        let picture = seen(&file("", &points, &rgb("uchar"), &["3 0 1 4 255 0 0", "3 0 2 3 0 255 0"]));
        assert_near(picture.coverage(), 800.0, 0.01);
        assert_levels(&picture, (30, 30), [0, 255, 0]);
    }
}

#[test]
fn a_line_of_the_header_with_no_keyword_is_named() {
    let text = file("Created by an exporter, before end_header\n", &corners_with(""), "", &["4 0 1 2 3"]);
    assert_eq!(open("a.ply", text).warns(&["a.ply:7:1", "a line of the header"]).count("triangles"), 2);
}

#[test]
fn colours_run_to_whatever_their_numbers_show() {
    for (kind, levels) in [
        ("uchar", "200 60 0"),
        ("float", "200 60 0"),
        ("ushort", "200 60 0"),
        ("ushort", "51400 15420 0"),
        ("int", "51400 15420 0"),
        // The same light, by the sRGB standard.
        ("float", "0.5776 0.0452 0"),
    ] {
        assert_levels(&seen(&file(&rgb(kind), &corners_with(levels), "", &["4 0 1 2 3"])), (20, 20), [200, 60, 0]);
    }
}

#[test]
fn of_two_sets_of_colours_the_one_that_says_more_is_drawn_and_the_other_named() {
    let both = |point: &str, faces| file(&rgb("uchar"), &corners_with(point), &rgb("uchar"), faces);
    let text = both("0 0 255", &["4 0 1 2 3 255 255 255"]);
    assert_levels(&seen(&text), (20, 20), [0, 0, 255]);
    open("a.ply", text).warns(&["skipped the colours of its faces"]);
    let text = both("192 192 192", &["3 0 1 2 255 0 0", "3 0 2 3 0 255 0"]);
    assert_levels(&seen(&text), (30, 30), [255, 0, 0]);
    open("a.ply", text).warns(&["skipped the colours of its points"]);
}

#[test]
fn a_texture_is_drawn_if_it_can_be_read_and_named_if_not() {
    let points: Vec<_> =
        CORNERS.iter().zip(["0 0", "1 0", "1 1", "0 1"]).map(|(at, uv)| format!("{at} {uv}")).collect();
    let folder = Folder::new();
    folder.write(
        "a.ply",
        file("comment TextureFile a.png\nproperty float s\nproperty float t\n", &points, "", &["4 0 1 2 3"]),
    );
    Opened::of(&folder, "a.ply").warns(&["a.png"]);
    quarters(16, [0, 100, 200, 255]).save(folder.path("a.png")).unwrap();
    assert_quarters(&evenly_lit(&folder, "a.ply"), [0, 1, 2, 3]);
    assert_eq!(Opened::of(folder.write("a.png", "no picture"), "a.ply").warns(&["a.png"]).count("triangles"), 2);
}
