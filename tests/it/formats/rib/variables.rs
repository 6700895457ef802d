//! A primitive's variables at each storage class, after section 5 of the specification, and the pictures that they place.

use glam::{DVec2, DVec3};

use super::{FLAT, assert_light, light_at, pixel_at};
use crate::formats::Opened;
use crate::support::Folder;

const MATTE: &str = "LightSource \"distantlight\" 1 Surface \"matte\"";
const PAINTED: &str = "LightSource \"ambientlight\" 1 Surface \"paintedplastic\" \"texturename\"";
/// Two squares side by side, from (-2, -1) to (2, 1), as each kind of primitive.
const POINTS: &str = "\"P\" [-2 -1 0  0 -1 0  2 -1 0  -2 1 0  0 1 0  2 1 0]";
const FACES: &str = "[4 4] [0 1 4 3  1 2 5 4]";

fn pairs_of_patches() -> [String; 3] {
    let net: String = (0..28).map(|index| format!("{} {} 0 ", (index % 7 - 3) * 2, index / 7 * 2 - 3)).collect();
    [
        format!("PatchMesh \"bilinear\" 3 \"nonperiodic\" 2 \"nonperiodic\" {POINTS}"),
        format!("Scale {0} {0} 1 PatchMesh \"bicubic\" 7 \"nonperiodic\" 4 \"nonperiodic\" \"P\" [{net}]", 1.0 / 3.0),
        format!("NuPatch 3 2 [0 0 1 9 9] 0 9 2 2 [0 0 1 1] 0 1 {POINTS}"),
    ]
}

fn pairs_of_faces() -> [String; 2] {
    [
        format!("PointsPolygons {FACES} {POINTS}"),
        format!("SubdivisionMesh \"catmull-clark\" {FACES} [\"interpolateboundary\"] [0 0] [] [] {POINTS}"),
    ]
}

/// A folder with a picture whose red level is its s, and whose green is its t.
fn with_chart(name: &str) -> Folder {
    let folder = Folder::new();
    let chart = image::RgbImage::from_fn(256, 256, |s, t| [s as u8, t as u8, 0].into());
    chart.save(folder.write(name, "").path(name)).unwrap();
    folder
}

/// Also checks that there is no warning.
#[track_caller]
fn assert_st(folder: &Folder, world: &str, expected: &[([f64; 2], [f64; 2])]) {
    assert_eq!(drawn_with_st(folder, world, expected).warnings, "");
}

#[track_caller]
fn drawn_with_st(folder: &Folder, world: &str, expected: &[([f64; 2], [f64; 2])]) -> Opened {
    let picture = folder.write("a.rib", format!("{FLAT} WorldBegin {world} WorldEnd")).render("a.rib", "");
    for &(at, st) in expected {
        let [red, green, ..] = picture.0[pixel_at(at)].0.map(f64::from);
        let found = DVec2::new(red, green) / 255.0;
        assert!(found.abs_diff_eq(st.into(), 0.02), "{world}: {found} at {at:?}");
    }
    Opened::of(folder, "a.rib")
}

#[test]
fn picture_coordinates_are_blended_by_their_class() {
    let folder = with_chart("a.png");
    let varying = [([-1.0, 0.0], [0.2, 0.4]), ([1.0, 0.5], [0.6, 0.5])];
    let apart = [([-1.0, 0.0], [0.8, 0.4]), ([1.0, 0.5], [0.2, 0.5])];
    for shape in pairs_of_patches().iter().chain(&pairs_of_faces()) {
        let is_patches = shape.contains("Patch");
        let corners = match is_patches {
            true => ".7 .2 .9 .2 .7 .6 .9 .6  .1 .2 .3 .2 .1 .6 .3 .6",
            false => ".7 .2 .9 .2 .9 .6 .7 .6  .1 .2 .3 .2 .3 .6 .1 .6",
        };
        for (variables, expected) in [
            ("\"st\" [.1 .2 .3 .2 .9 .2  .1 .6 .3 .6 .9 .6]", varying),
            ("\"s\" [.1 .3 .9 .1 .3 .9] \"t\" [.2 .2 .2 .6 .6 .6]", varying),
            ("\"uniform float[2] st\" [.8 .4 .2 .5]", apart),
            (&format!("\"facevarying float[2] st\" [{corners}]"), apart),
            ("\"constant float[2] st\" [.3 .7]", varying.map(|(at, _)| (at, [0.3, 0.7]))),
        ] {
            assert_st(&folder, &format!("{PAINTED} \"a.png\" {shape} {variables}"), &expected);
        }
    }
}

#[test]
fn vertex_coordinates_follow_the_basis() {
    // These are the Bézier values of s = u^3.
    let points: String = (0..16).map(|index| format!("{} {} 0 ", index % 4, index / 4)).collect();
    let patch = format!("Patch \"bicubic\" \"P\" [{points}] \"vertex float s\" [{}]", "0 0 0 1 ".repeat(4));
    let expected = [([0.0, 0.0], [0.125, 0.5]), ([0.75, -0.75], [0.75f64.powi(3), 0.25])];
    assert_st(&with_chart("a.png"), &format!("{PAINTED} \"a.png\" Translate -1.5 -1.5 0 {patch}"), &expected);
}

#[test]
fn a_quadric_has_the_parameters_of_the_specification() {
    let folder = with_chart("a.png");
    // A paraboloid's v is its height, which is a quarter at half its radius.
    assert_st(&folder, &format!("{PAINTED} \"a.png\" Paraboloid 2 0 1 360"), &[([0.0, 1.0], [0.25, 0.25])]);
    let disk = "Disk 0 2 360 \"s\" [.2 .6 .2 .6]";
    let expected = [([0.0, -1.0], [0.5, 0.5])];
    assert_st(&folder, &format!("{PAINTED} \"a.png\" {disk}"), &expected);
    assert_st(&folder, &format!("ObjectBegin 1 {disk} ObjectEnd {PAINTED} \"a.png\" ObjectInstance 1"), &expected);
}

#[test]
fn a_texture_is_found_by_the_name_that_makes_it_and_on_the_search_path() {
    let folder = with_chart("maps/a.png");
    let square = "Patch \"bilinear\" \"P\" [-2 -2 0  2 -2 0  -2 2 0  2 2 0] \"st\" [0 0  2 0  0 2  2 2]";
    let path = "Option \"searchpath\" \"texture\" [\"none:maps:&\"]";
    let make = |picture: &str, modes: &str| format!("MakeTexture \"{picture}\" \"a.tex\" {modes} \"box\" 1 1");
    for (before, name, expected) in [
        (path.to_owned(), "a.png", [0.5, 0.5]),
        (make("maps/a.png", "\"periodic\" \"periodic\""), "a.tex", [0.5, 0.5]),
        (make("maps/a.png", "\"periodic\" \"clamp\""), "a.tex", [0.5, 1.0]),
        (format!("{path} {}", make("a.png", "\"clamp\" \"periodic\"")), "a.tex", [1.0, 0.5]),
    ] {
        assert_st(&folder, &format!("{before} {PAINTED} \"{name}\" {square}"), &[([1.0, 1.0], expected)]);
    }
}

#[test]
fn a_pictures_alpha_leaves_its_colour_alone() {
    let folder = Folder::new();
    image::RgbaImage::from_pixel(2, 2, [128, 64, 0, 30].into()).save(folder.path("a.png")).unwrap();
    let opened = drawn_with_st(&folder, &format!("{PAINTED} \"a.png\" Disk 0 2 360"), &[([0.5, 0.5], [0.5, 0.25])]);
    assert_eq!(opened.warns(&["the alpha", "a.png"]).warnings.matches("warning").count(), 1);
}

#[test]
fn colours_and_opacities_are_blended_by_their_class() {
    let greys = |values: &[f64]| values.iter().map(|value| format!("{value} ").repeat(3)).collect::<String>();
    let black = "Color 0 0 0 Disk 1 9 360 Color 1 1 1";
    for shape in pairs_of_patches().iter().chain(&pairs_of_faces()) {
        for (class, values, expected) in [
            ("varying", &[0.0, 0.4, 1.0, 0.0, 0.4, 1.0][..], 0.7),
            ("uniform", &[0.9, 0.3], 0.3),
            ("facevarying", &[1.0, 1.0, 1.0, 1.0, 0.6, 0.6, 0.6, 0.6], 0.6),
            ("constant", &[0.2], 0.2),
        ] {
            for (surface, name) in [(MATTE, "Cs"), (MATTE, "Os"), ("Surface \"constant\"", "Cs")] {
                let world = format!("{surface} {black} {shape} \"{class} color {name}\" [{}]", greys(values));
                assert_light(&world, [1.0, 0.0], DVec3::splat(expected));
            }
        }
    }
}

#[test]
fn varying_values_of_a_periodic_mesh_close_its_seam() {
    // The third patch runs from the last column back to the first, in front of the others.
    let points = "\"P\" [-2 -1 0  0 -1 1  2 -1 0  -2 1 0  0 1 1  2 1 0]";
    let mesh = format!("PatchMesh \"bilinear\" 3 \"periodic\" 2 \"nonperiodic\" {points} \"s\" [.1 .9 .5 .1 .9 .5]");
    assert_st(&with_chart("a.png"), &format!("{PAINTED} \"a.png\" {mesh}"), &[([1.0, 0.0], [0.4, 0.5])]);
}

#[test]
fn given_normals_shade_every_kind_of_primitive() {
    let normals = "\"N\" [-1 0 -1  0 0 -1  1 0 -1  -1 0 -1  0 0 -1  1 0 -1]";
    let lone =
        "Patch \"bilinear\" \"P\" [0 -1 0  2 -1 0  0 1 0  2 1 0] \"N\" [-.6 0 -.8  .6 0 -.8  -.6 0 -.8  .6 0 -.8]";
    let picture = super::flat(&format!("{MATTE} {lone}"));
    for (x, slope) in [(1.0, 0.0f64), (1.5, 0.3 / 0.8), (0.25, 0.45 / 0.8)] {
        assert!((light_at(&picture, [x, 0.0]).x - slope.atan().cos()).abs() < 0.015, "at {x}");
    }
    for shape in pairs_of_faces().iter().chain(pairs_of_patches().iter().step_by(2)) {
        assert_light(&format!("{MATTE} {shape} {normals}"), [1.9, 0.0], DVec3::splat(0.95f64.atan().cos()));
    }
}

#[test]
fn a_texture_file_wraps_as_its_own_tag_says() {
    use tiff::encoder::{TiffEncoder, colortype::RGB8};
    const WRAP_MODES: tiff::tags::Tag = tiff::tags::Tag::Unknown(33303);

    let chart = image::RgbImage::from_fn(256, 256, |s, t| [s as u8, t as u8, 0].into());
    let square = r#"Polygon "P" [-2 -2 0  2 -2 0  2 2 0  -2 2 0] "st" [1.2 1.2  1.3 1.2  1.3 1.3  1.2 1.3]"#;
    for (modes, st) in [("clamp,clamp", [1.0, 1.0]), ("periodic,clamp", [0.25, 1.0]), ("mirror", [0.75, 0.75])] {
        let mut bytes = std::io::Cursor::new(Vec::new());
        let mut encoder = TiffEncoder::new(&mut bytes).unwrap();
        let mut page = encoder.new_image::<RGB8>(256, 256).unwrap();
        page.encoder().write_tag(WRAP_MODES, modes).unwrap();
        page.write_data(chart.as_raw()).unwrap();
        let folder = Folder::new();
        folder.write("a.tx", bytes.get_ref());
        assert_st(&folder, &format!("{PAINTED} \"a.tx\" {square}"), &[([0.0, 0.0], st)]);
    }
}
