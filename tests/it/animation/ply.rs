//! PLY meshes, and sequences of particles.

use super::{FLAT_CAMERA, WIDE, assert_converts, assert_near, bounds, staged};
use crate::support::Folder;

const HEADER: &str = "ply\nformat ascii 1.0\ncomment end_header binary_ # café\nelement vertex 4\nproperty float x\nproperty double y\n\
    property short z\nproperty uchar red\nproperty uchar green\nproperty uchar blue\n\
    element face 1\nproperty list uchar int vertex_indices\nend_header\n";
const ROWS: &str = "0 0 -1 255 0 0\n2 0 -1 255 0 0\n2 1.5 -1 0 0 255\n0 1.5 -1 0 0 255\n4 0 1 2 3\n";

fn binary(is_big: bool) -> Vec<u8> {
    let format = if is_big { "binary_big_endian" } else { "binary_little_endian" };
    let mut bytes = HEADER.replace("ascii", format).into_bytes();
    let mut push = |cell: &[u8]| if is_big { bytes.extend(cell) } else { bytes.extend(cell.iter().rev()) };
    for (x, y, color) in
        [(0f32, 0f64, [255, 0, 0]), (2.0, 0.0, [255, 0, 0]), (2.0, 1.5, [0, 0, 255]), (0.0, 1.5, [0, 0, 255])]
    {
        push(&x.to_be_bytes());
        push(&y.to_be_bytes());
        push(&(-1i16).to_be_bytes());
        color.into_iter().for_each(|level| push(&[level]));
    }
    push(&[4]);
    (0..4i32).for_each(|corner| push(&corner.to_be_bytes()));
    bytes
}

#[test]
fn every_encoding_gives_the_same_mesh() {
    let (folder, text, flags) = (Folder::new(), [HEADER, ROWS].concat(), "--size 64x48 --samples 1");
    let clean = folder.write("a.ply", &text).render("a.ply", flags);
    assert!(clean.light(32, 36).x > clean.light(32, 36).z && clean.light(32, 12).z > clean.light(32, 12).x);
    assert_near(bounds(&folder.info("a.ply", 0.0))[1], [2.0, 1.5, -1.0], 0.0);
    assert_converts(&folder, "a.ply", 0);
    let wide = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [binary(true), binary(false), wide, text.replace('\n', "\r\n").trim_end().into()] {
        assert!(folder.write("b.PLY", bytes).render("b.PLY", flags) == clean);
    }
}

#[test]
fn a_binary_body_starts_after_the_whole_line_and_what_follows_it_is_named() {
    let (folder, plain) = (Folder::new(), binary(false));
    let (header, body) = plain.split_at(HEADER.replace("ascii", "binary_little_endian").len() - 1);
    let warnings = |bytes: &[u8]| folder.write("a.ply", bytes).run(&["info", "a.ply"]).succeeds().stderr;
    assert_eq!(warnings(&[header, b" \t", body, b"\n"].concat()), "");
    assert_near(bounds(&folder.info("a.ply", 0.0))[1], [2.0, 1.5, -1.0], 0.0);
    assert!(warnings(&[&plain[..], &[0; 17]].concat()).contains("skipped 17 bytes"));
    assert!(warnings(b"ply\nformat ascii 1.0\nelement vertex 0\nend_header\n").contains("nothing to draw"));
}

#[test]
fn normals_that_are_not_known_are_made_from_the_faces() {
    let header =
        HEADER.replace("element face", "property float nx\nproperty float ny\nproperty float nz\nelement face");
    let (folder, flags) = (Folder::new(), "--size 16x12 --samples 1");
    let without = folder.write("a.ply", [HEADER, ROWS].concat()).render("a.ply", flags);
    assert!(
        folder.write("a.ply", header + &ROWS.replacen('\n', " nan nan nan\n", 4)).render("a.ply", flags) == without
    );
}

#[test]
fn strips_are_drawn_and_the_rest_is_named() {
    let header = HEADER
        .replace("face", "tristrips")
        .replace("end_header\n", "element edge 2\nproperty int a\nend_header\n")
        .replace("blue", "heat");
    let folder = Folder::new();
    folder.write("a.ply", header + &ROWS.replace("4 0 1 2 3", "8 0 1 3 2 -1 0 1 2\n5\n6"));
    assert_eq!(folder.info("a.ply", 0.0)["counts"]["triangles"], 3);
    folder.run(&["info", "a.ply"]).fails(0, &["the element `edge`", "the property `heat`"]);
}

#[test]
fn bad_files_are_errors_at_their_line() {
    let text = [HEADER, ROWS].concat();
    for (bytes, words) in [
        (text.replace("vertex 4", "vertex 4000000000").into_bytes(), ["a.ply:4:", "no room"]),
        (text.replace("1 2 3", "1 2 4").into(), ["a.ply:18:", "point 4"]),
        (text.replace("4 0 1", "4000000000 0 1").into(), ["a.ply:18:", "cut off"]),
        (text.replace("2 1.5", "2 1,5").into(), ["a.ply:16:", "decimal comma"]),
        (text.replace("2 1.5", "2 1e30").into(), ["a.ply:16:", "1e30"]),
        (text.replace("-1 0 0 255", "-1 0 nan 255").into(), ["a.ply:16:", "NaN"]),
        (text.replace("property short", "proprety short").into(), ["a.ply:7:", "did you mean `property`?"]),
        (text.replace("\nend_header", "").into(), ["a.ply:13:", "`end_header`"]),
        (text.replace("short", "shrot").into(), ["a.ply:7:", "a type"]),
        (binary(true)[..binary(true).len() - 3].to_vec(), ["a.ply:11:", "cut off"]),
    ] {
        Folder::new().write("a.ply", bytes).run(&["info", "a.ply"]).fails(1, &words);
    }
}

/// At one frame a second, file N holds N drops. The first passes the middle at 2 s, at 4 units a second.
fn simulation() -> Folder {
    let folder = staged(
        "film: (fps: 1, shutter: 360),",
        &format!(r#"{FLAT_CAMERA}, (shape: Particles(files: "sim/drop.###.ply"))"#),
    );
    for frame in 1..=3 {
        let properties: String =
            ["x", "y", "z", "radius", "vx", "vy", "vz"].map(|name| format!("property float {name}\n")).concat();
        let rows: String = (0..frame).map(|drop| format!("{} {} 0 1 4 0 0\n", 4 * frame - 8, 50 * drop)).collect();
        folder.write(
            &format!("sim/drop.{frame:03}.ply"),
            format!("ply\nformat ascii 1.0\nelement vertex {frame}\n{properties}end_header\n{rows}"),
        );
    }
    folder
}

#[test]
fn a_sequence_shows_its_nearest_file_and_blurs_by_its_velocities() {
    let folder = simulation();
    let info = folder.info("scene.ron", 2.75);
    assert_eq!((&info["counts"]["bones"], &info["duration"]), (&3.into(), &4.0.into()));
    assert_near(bounds(&info)[0], [2.0, -1.0, -1.0], 1e-9);
    let picture = folder.render("scene.ron", &format!("{WIDE} --frames 2 --samples 64"));
    assert!((picture.coverage() / (100.0 * std::f64::consts::PI) - 1.0).abs() < 0.02);
    assert!(
        (picture.alpha(100, 50) - 0.5).abs() < 0.05 && picture.alpha(125, 50) > 0.0 && picture.alpha(131, 50) == 0.0
    );
    assert_converts(&folder, "scene.ron", 2);
}

#[test]
fn a_file_that_is_missing_from_a_sequence_is_named() {
    let folder = simulation();
    let warnings =
        || folder.run(&["render", "scene.ron", "-o", "a.png", "--size", "8x8", "--frames", "2"]).succeeds().stderr;
    assert!(!warnings().contains("warning"));
    let scene = whelk::Scene::open(folder.path("scene.ron")).unwrap().with_size(8, 8).unwrap();
    std::fs::rename(folder.path("sim/drop.002.ply"), folder.path("two.ply")).unwrap();
    assert!(scene.render(1).is_ok() && scene.render(2).unwrap_err().to_string().contains("drop.002.ply"));
    assert!(warnings().contains("sim/drop.###.ply: found no file for frame 2,"));
    std::fs::rename(folder.path("two.ply"), folder.path("sim/drop.007.ply")).unwrap();
    assert!(warnings().contains("no file for frames 2, 4 to 6,"));
}

#[test]
fn a_frame_past_the_end_of_a_sequence_is_named_once() {
    let run = simulation().run(&["render", "scene.ron", "-o", "a#.png", "--size", "8x8", "--frames", "2-6"]);
    run.fails(0, &["drop.003.ply is shown for frame 4", "only for 1 to 3"]);
    assert_eq!(run.stderr.matches("warning").count(), 1);
}

#[test]
fn what_any_file_of_a_sequence_leaves_out_is_named_once() {
    let folder = staged("film: (fps: 1),", r#"(shape: Particles(files: "drop.#.ply"))"#);
    let header = "ply\nformat ascii 1.0\nelement vertex 2\nproperty float x\nproperty float y\nproperty float z\n\
        property int id\nend_header\n0 0 0 1\n";
    for (frame, x) in ["nan", "1", "nan"].into_iter().enumerate() {
        folder.write(&format!("drop.{frame}.ply"), format!("{header}{x} 0 0 2\n"));
    }
    let run = folder.run(&["render", "scene.ron", "-o", "a#.png", "--size", "8x8", "--frames", "0-2"]);
    run.fails(0, &["the property `id`", "drop.0.ply: skipped a point that is not a number"]);
    assert_eq!(run.stderr.matches("warning").count(), 2);
}

#[test]
fn a_percent_sign_is_a_number_only_as_printf_has_it() {
    for (pattern, name) in [
        ("50%%.%03d.ply", "50%.001.ply"),
        ("%d my%20drops.ply", "1 my%20drops.ply"),
        ("%2d.x%2dy.ply", "01.x%2dy.ply"),
        ("%03dL.100%done.ply", "001L.100%done.ply"),
    ] {
        let folder = staged("", &format!("(shape: Particles(files: {pattern:?}))"));
        folder.write(name, [HEADER, ROWS].concat());
        assert_eq!(folder.info("scene.ron", 0.0)["counts"]["bones"], 4);
    }
}

#[test]
fn only_the_file_in_use_is_read_and_a_broken_one_is_an_error() {
    let folder = simulation();
    folder.write("sim/drop.003.ply", "ply\nformat ascii 1.0\nelement");
    folder.render("scene.ron", &format!("{WIDE} --frames 2"));
    folder.run(&["render", "scene.ron", "-o", "a.png", "--frames", "3"]).fails(1, &["drop.003.ply:3:", "cut off"]);
    folder.run(&["info", "scene.ron", "--time", "3"]).fails(1, &["drop.003.ply"]);
    std::fs::remove_dir_all(folder.path("sim")).unwrap();
    folder.run(&["info", "scene.ron"]).fails(1, &["scene.ron:1:", "no files like"]);
}
