//! The materials of an OBJ file.

use image::{DynamicImage, Rgb, RgbImage};

use super::{Opened, assert_alphas, assert_levels, assert_quarters, evenly_lit, quarters};
use crate::support::{Folder, Picture};

const SQUARE: &str =
    "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nusemtl m\nf 1/1 2/2 3/3 4/4\n";
const IN_ORDER: [usize; 4] = [0, 1, 2, 3];

/// A square that wears these statements, with some pictures beside it.
fn wearing(statements: &str) -> Folder {
    let folder = Folder::new();
    folder.write("a.obj", format!("mtllib a.mtl\n{SQUARE}")).write("a.mtl", format!("newmtl m\n{statements}\n"));
    quarters(16, [0, 51, 153, 255]).save(folder.path("holes.png")).unwrap();
    for name in ["solid.png", "solid copy.png"] {
        quarters(16, [255; 4]).save(folder.path(name)).unwrap();
    }
    let mask = RgbImage::from_fn(16, 16, |x, _| Rgb([if x < 8 { 51 } else { 255 }; 3]));
    DynamicImage::from(mask).into_rgba8().save(folder.path("mask.png")).unwrap();
    // The normals (-0.6, 0, 0.8) and (0.6, 0, 0.8).
    RgbImage::from_fn(16, 16, |x, _| Rgb([if x < 8 { 51 } else { 204 }, 128, 230]))
        .save(folder.path("normals.png"))
        .unwrap();
    folder
}

#[track_caller]
fn seen(statements: &str) -> Picture {
    evenly_lit(&wearing(statements), "a.obj")
}

#[track_caller]
fn opened(statements: &str) -> Opened {
    Opened::of(&wearing(statements), "a.obj")
}

#[test]
fn a_dissolve_has_no_colour_of_its_own() {
    for (statement, alpha) in
        [("d 0", 0.0), ("d 0.25", 0.25), ("Tr 0.25", 0.75), ("d 0.5\nTr 0\nillum 9", 0.5), ("d 1", 1.0)]
    {
        assert_alphas(&seen(&format!("Kd 1 0 0\n{statement}")), [alpha; 4]);
    }
    for model in [2, 4] {
        let folder = wearing(&format!("Kd 1 0 0\nd 0\nillum {model}"));
        let nodes = r#"(at: (0, 0, 5), camera: (orthographic: 2)), (shape: File("a.obj"))"#;
        folder.write("a.ron", format!("Scene(version: 1, background: (0, 1, 1), nodes: [{nodes}])"));
        assert_levels(&folder.render("a.ron", "--size 8x8"), (4, 4), [0, 255, 255]);
    }
}

#[test]
fn the_alpha_of_a_colour_map_counts_only_through_map_d() {
    let picture = seen("Kd 1 1 1\nmap_Kd holes.png");
    assert_quarters(&picture, IN_ORDER);
    assert_alphas(&picture, [1.0; 4]);
    opened("map_Kd holes.png").warns(&["a.mtl:2:8", "alpha", "`map_d`"]);
    let picture = seen("map_Kd holes.png\nmap_d holes.png\nd 0.5");
    assert_alphas(&picture, [0.0, 0.1, 0.3, 0.5]);
    assert_levels(&picture, (30, 10), [0, 255, 0]);
}

#[test]
fn map_d_is_a_mask_or_an_alpha() {
    for (map, alphas) in [
        ("solid.png", [1.0; 4]),
        ("solid copy.png", [1.0; 4]),
        ("mask.png", [0.2, 1.0, 0.2, 1.0]),
        ("-imfchan m mask.png", [1.0; 4]),
        ("-imfchan l holes.png", [1.0, 1.0, 1.0, 2.0].map(|lit| lit / 3.0)),
    ] {
        assert_alphas(&seen(&format!("map_Kd solid.png\nmap_d {map}")), alphas);
    }
}

#[test]
fn options_may_follow_the_name() {
    assert_quarters(&seen("map_Kd -clamp off solid copy.png -o 0.5 0.5 -s 1 1 # moved"), [3, 2, 1, 0]);
    assert_eq!(opened("bump mask.png -bm 0.5").warnings, "");
}

#[test]
fn a_library_may_be_named_in_quotes() {
    for names in [r#""my first.mtl""#, "'my first.mtl'", r#""my second.mtl" "my first.mtl""#] {
        let folder = Folder::new();
        folder.write("my first.mtl", "newmtl m\nKd 0 1 0\n").write("my second.mtl", "newmtl other\n");
        folder.write("a.obj", format!("mtllib {names}\n{SQUARE}"));
        assert_quarters(&evenly_lit(&folder, "a.obj"), [1; 4]);
    }
}

#[test]
fn what_is_not_drawn_is_named_and_what_changes_nothing_is_not() {
    for (statements, words) in [
        ("map_Bump -bm 1.0 normals.png", "a normal map"),
        ("norm normals.png", "`norm`"),
        ("Ka 0.5 0 0", "`Ka`"),
        ("map_Ka solid.png", "`map_Ka`"),
        ("map_Kd -mm 0.2 2 solid.png", "`-mm`"),
        ("map_Kd -t 1 solid.png", "`-t`"),
        ("map_Ns -imfchan g solid.png", "`-imfchan`"),
        ("d -halo 0.5", "`-halo`"),
        ("Tr 1", "`Tr 1`"),
        ("illum 0", "`illum 0`"),
        ("Pc 0.5", "`Pc`"),
        ("Ks 1 0.5 0", "`Ks`"),
        ("Kd 1 1 1 0.5", "the end of a `Kd`"),
        ("newmtl m", "the same name"),
    ] {
        opened(statements).warns(&[words]);
    }
    let idle = "Ka 1 1 1\nKs 0.5 0.5 0.5\nPc 0.0\nmap_Ka solid.png\nmap_Kd -mm 0 1 -blendu on -boost 2 solid.png\nbump mask.png";
    assert_eq!(opened(idle).warnings, "");
    let folder = wearing("map_Kd solid.png");
    folder.write("a.obj", format!("mtllib a.mtl\n{SQUARE}f 1 2 3\n"));
    Opened::of(&folder, "a.obj").warns(&["a.obj:12:1", "no coordinates", "\"m\""]);
}

#[test]
fn a_tinted_height_map_is_no_normal_map() {
    // Beige, a beige that is a unit vector, and pale blue.
    for tint in [[221, 211, 201], [210, 200, 190], [190, 200, 225]] {
        let folder = wearing("bump plaster.png");
        let plaster = RgbImage::from_fn(16, 16, |x, _| Rgb(tint.map(|level: u8| level + (x % 3) as u8)));
        plaster.save(folder.path("plaster.png")).unwrap();
        assert_eq!(Opened::of(&folder, "a.obj").warnings, "");
    }
}

#[test]
fn the_unused_alpha_of_any_map_is_named() {
    for keyword in ["map_Ke", "map_Ks", "map_Ns"] {
        opened(&format!("{keyword} holes.png")).warns(&["a.mtl:2:8", "alpha"]);
    }
    assert_eq!(opened("map_Ke holes.png\nmap_d holes.png").warnings, "");
}
