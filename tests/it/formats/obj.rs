//! OBJ and MTL.

use std::f64::consts::PI;

use glam::DVec3;

use super::{Opened, assert_near, evenly_lit, open, refuses};
use crate::support::{Folder, Picture};

const SQUARE: &str = "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\n";

fn flat(folder: &Folder) -> Picture {
    evenly_lit(folder, "model/a.obj")
}

fn area(text: &str) -> f64 {
    flat(Folder::new().write("model/a.obj", text)).coverage() / 400.0
}

#[test]
fn faces_may_be_concave_and_count_from_either_end() {
    assert_near(area(&format!("{SQUARE}v 0 0 0\nf 3 -1 4 1 \\\n 2\n")), 3.0, 0.01);
    assert_near(area(&format!("f 1 2 3\n{SQUARE}")), 2.0, 0.02);
}

#[test]
fn a_normal_that_is_not_a_number_is_made_afresh() {
    for normal in ["nan nan nan", "-1.#IND00 -1.#IND00 -1.#IND00"] {
        assert_near(area(&format!("{SQUARE}vn {normal}\nf 1//1 2//1 3//1 4//1\n")), 4.0, 0.01);
    }
}

#[test]
fn other_numbers_that_are_not_known_are_named_and_the_rest_is_drawn() {
    for unknown in ["nan nan", "0.5 -nan(ind)", "inf 0", "-1.#IND00 -1.#IND00", "0 1.#QNAN0"] {
        let text = format!("{SQUARE}vt 0 0\nvt {unknown}\nvt 0 1\nf 1/1 2/2 3/3 4/3\n");
        assert_near(area(&text), 4.0, 0.01);
        open("a.obj", text).warns(&["a.obj:6:", "picture coordinates that are not numbers"]);
        let text = format!("v 0 {unknown}\n{SQUARE}f 2 3 4\nf 1 4 5\n");
        assert_near(area(&text), 2.0, 0.02);
        open("a.obj", text).warns(&["a.obj:1:", "a point that is not a number"]);
    }
}

#[test]
fn points_with_no_faces_are_particles() {
    let points = "v -0.5 0 0 1 0 0\nv 0.5 0 0 0 0 1\nv 0 4 0 0 1 0\n";
    assert_eq!(open("a.obj", points).warns(&["no face", "particles"]).count("bones"), 3);
    let picture = flat(Folder::new().write("model/a.obj", points));
    assert!(picture.light(10, 20).abs_diff_eq(DVec3::X, 0.01) && picture.light(30, 20).abs_diff_eq(DVec3::Z, 0.01));
    let listed = open("a.obj", format!("{points}p 1 -1\n"));
    assert_eq!((listed.count("bones"), &*listed.warnings), (2, ""));
    open("a.obj", format!("{points}p 1 2\nf 1 2 3\n")).warns(&["a.obj:4:1", "`p`", "2 times"]);
}

#[test]
fn what_would_change_the_picture_is_named() {
    for (text, words) in [
        ("shadow_obj other.obj\n", "`shadow_obj`"),
        ("v 0 0 0 1 0 0 0.5\n", "alpha"),
        ("# ZBrush\n#MRGB ffff0000\n", "polypaint"),
    ] {
        open("a.obj", format!("{SQUARE}{text}f 1 2 3\n")).warns(&[words]);
    }
}

#[test]
fn a_picture_is_found_from_a_windows_path_and_lies_with_v_upwards() {
    let folder = Folder::new();
    folder.write(
        "model/a.obj",
        format!(
            "mtllib Mes Matériaux.MTL\n{SQUARE}vt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nusemtl two tones\nf 1/1 2/2 3/3 4/4\n"
        ),
    );
    std::fs::create_dir(folder.path("model/Maps")).unwrap();
    let tones = image::RgbImage::from_fn(8, 8, |x, y| image::Rgb([u8::from(x >= 4) * 255, u8::from(y < 4) * 255, 255]));
    tones.save(folder.path("model/Maps/two tones.png")).unwrap();
    for (options, top_right) in [
        ("", DVec3::new(0.5, 1.0, 1.0)),
        ("-s 1 -1 -o 0 1", DVec3::new(0.5, 0.0, 1.0)),
        ("-o 0.5", DVec3::new(0.0, 1.0, 1.0)),
    ] {
        folder.write(
            "model/mes matériaux.mtl",
            format!("newmtl two tones\nKd 0.5 1 1\nmap_Kd {options} .\\maps\\Two Tones.PNG\n"),
        );
        let light = flat(&folder).light(30, 10);
        assert!(light.abs_diff_eq(top_right, 0.01), "{options}: {light}");
    }
    folder.run(&["convert", "model/a.obj", "far/away/b.ron"]).succeeds();
    assert!(folder.render("model/a.obj", "--size 32x32") == folder.render("far/away/b.ron", "--size 32x32"));
}

#[test]
fn colours_of_points_are_srgb_in_either_range() {
    for color in ["1 0.5 0", "255 127.5 0"] {
        let light =
            flat(Folder::new().write("model/a.obj", SQUARE.replace('\n', &format!(" {color}\n")) + "f 1 2 3 4\n"))
                .light(20, 20);
        assert!(light.abs_diff_eq(DVec3::new(1.0, 0.214, 0.0), 0.01), "{light}");
    }
}

#[test]
fn free_form_surfaces_of_each_type_have_their_exact_outlines() {
    let half = 0.5f64.sqrt();
    let points = format!("v 0 0 0\nv 0 0 0 {half}\nv 0 0 0\nv 1 0 0\nv 1 1 0 {half}\nv 0 1 0\n");
    let surface =
        |kind, u, v| format!("{points}cstype {kind}\ndeg 2 1\nsurf 0 1 0 1 1 2 3 4 5 6\nparm u {u}\nparm v {v}\nend\n");
    assert_near(area(&surface("rat bezier", "0 1", "0 1")), PI / 4.0, 0.01);
    assert_near(area(&surface("rat bspline", "0 0 0 1 1 1", "0 0 1 1")), PI / 4.0, 0.01);
    // A parabola cuts off two thirds of the triangle of its control points.
    assert_near(area(&surface("bezier", "0 1", "0 1")), 0.5 + 0.5 * 2.0 / 3.0, 0.01);

    let net: String = (0..16).map(|index| format!("v {} {} 0\n", index % 4, index / 4)).collect();
    let surf = "surf 0 1 0 1 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16\nparm u 0 1\nparm v 0 1\nend\n";
    open("a.obj", format!("{net}cstype cardinal\n{surf}")).spans([1.0, 1.0, 0.0], [2.0, 2.0, 0.0]);
    let half = surf.replacen("surf 0 1", "surf 0 0.5", 1);
    open("a.obj", format!("{net}cstype cardinal\n{half}")).warns(&["the range of a `surf`"]);
    let bezier = "1 -3 3 -1 0 3 -6 3 0 0 3 -3 0 0 0 1";
    open("a.obj", format!("{net}cstype bmatrix\ndeg 3 3\nstep 3 3\nbmat u {bezier}\nbmat v {bezier}\n{surf}"))
        .spans([0.0; 3], [3.0, 3.0, 0.0]);
}

#[test]
fn a_room_that_is_open_to_the_back_is_seen_from_there() {
    let has_camera = |face: &str| open("a.obj", format!("{SQUARE}{face}")).info["nodes"].to_string().contains("camera");
    assert_eq!([has_camera("f 1 2 3 4"), has_camera("f 4 3 2 1")], [false, true]);
}

#[test]
fn what_is_missing_or_cannot_be_drawn_is_named_once() {
    let folder = Folder::new();
    folder.write("a.mtl", "newmtl wood\nmap_Kd gone.png\ndisp bumps.png\n");
    folder.write("a.obj", format!("mtllib a.mtl\n{SQUARE}usemtl wood\nl 1 2\nl 2 3\nf 1 2 3\nusemtl wool\nf 1 3 4\n"));
    let opened = Opened::of(&folder, "a.obj");
    opened
        .warns(&["a.obj:7:1", "`l`", "2 times"])
        .warns(&["a.mtl:2:8", "gone.png", "\"wood\""])
        .warns(&["a.mtl:3:1", "`disp`"]);
    opened.warns(&["a.obj:10:8", "\"wool\"", "did you mean `wood`?"]);
    open("a.obj", format!("mtllib gone.mtl\n{SQUARE}usemtl a\nf 1 2 3\n")).warns(&["gone.mtl"]);
}

#[test]
fn faults_are_told_at_their_places() {
    for (text, words) in [
        ("f 1 2 5\n", &["a.obj:5:1", "point 5", "4"][..]),
        ("f 1 2 0\n", &["a.obj:5:7", "found `0`"]),
        ("f 1 2 -5\n", &["a.obj:5:7", "found `-5`"]),
        ("v 1 2\nf 1 2 3\n", &["a.obj:5:6", "end of the line"]),
        ("v 1,5 2 3\n", &["a.obj:5:3", "decimal comma"]),
        ("usemlt a\nf 1 2 3\n", &["a.obj:5:1", "did you mean `usemtl`?"]),
        ("cstype bezier\ndeg 3 3\nsurf 0 1 0 1 1 2 3 4\nparm u 0 1\nparm v 0 1\nend\n", &["a.obj:7:1", "4 by 4"]),
        ("p 1 5\n", &["a.obj:5:1", "point 5", "4"]),
        ("vt 0 nought\nf 1 2 3\n", &["a.obj:5:6", "`nought`"]),
    ] {
        refuses("a.obj", format!("{SQUARE}{text}"), words);
    }
    refuses("a.obj", "o nothing\n", &["no face"]);
}
