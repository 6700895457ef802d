use glam::DVec3;

use super::*;
use crate::support::{Folder, render};

const PATTERNS: [&str; 8] = ["Checker", "Stripes", "Grid", "Noise", "Marble", "Wood", "Granite", "Ripples"];

/// Red and green above, blue and sRGB's middle grey below.
fn quarters() -> image::RgbImage {
    let colors = [[255, 0, 0], [0, 255, 0], [0, 0, 255], [128; 3]];
    image::RgbImage::from_fn(32, 32, |x, y| image::Rgb(colors[(x / 16 + y / 16 * 2) as usize]))
}

fn on_a_box(folder: &Folder, material: &str) -> crate::support::Picture {
    let nodes = format!(r#"{AHEAD} {DARK} (material: "m", shape: Box(size: (4, 4, 4)))"#);
    folder
        .write("scene.ron", scene("ambient: 1,", &format!(r#""m": ({material})"#), &nodes))
        .render("scene.ron", "--size 32x32")
}

#[test]
fn pictures_of_every_format_stand_upright_and_are_read_as_srgb() {
    let folder = Folder::new();
    for (name, grey) in [("a.png", 0.216), ("a.jpg", 0.216), ("a.tif", 0.216), ("a.tga", 0.216), ("a.exr", 0.502)] {
        let picture = image::DynamicImage::from(quarters());
        if name == "a.exr" { picture.into_rgb32f().into() } else { picture }.save(folder.path(name)).unwrap();
        let picture = on_a_box(&folder, &format!(r#"textures: [(pattern: Picture("{name}"))]"#));
        for ((x, y), color) in
            [(8, 8), (24, 8), (8, 24), (24, 24)].into_iter().zip([DVec3::X, DVec3::Y, DVec3::Z, DVec3::splat(grey)])
        {
            assert_near(picture.light(x, y), color, 0.02);
        }
    }
}

#[test]
fn a_picture_of_data_is_not_read_as_srgb() {
    let folder = Folder::new();
    quarters().save(folder.path("a.png")).unwrap();
    let material = r#"color: (1, 1, 1), textures: [(pattern: Picture("a.png"), channel: Opacity)]"#;
    let nodes = format!(r#"{AHEAD} {DARK} (material: "m", rotate: (90, 0, 0), shape: Disc(radius: 2))"#);
    folder.write("scene.ron", scene("ambient: 1,", &format!(r#""m": ({material})"#), &nodes));
    assert_near(folder.render("scene.ron", "--size 32x32").light(22, 22), DVec3::splat(0.502), 0.005);
}

#[test]
fn alpha_says_where_a_layer_shows_unless_it_is_ignored() {
    let folder = Folder::new();
    let alphas = [0, 51, 204, 255];
    image::RgbaImage::from_fn(32, 32, |x, _| image::Rgba([255, 0, 0, alphas[x as usize / 8]]))
        .save(folder.path("a.png"))
        .unwrap();
    let with =
        |fields| on_a_box(&folder, &format!(r#"color: (0, 0, 1), textures: [(pattern: Picture("a.png"), {fields})]"#));
    let [covering, ignoring] = ["", "alpha: Ignore"].map(with);
    for (x, share) in [(4, 0.0), (12, 0.2), (20, 0.8), (28, 1.0)] {
        assert_near(covering.light(x, 16), DVec3::new(share, 0.0, 1.0 - share), 0.005);
        assert_near(ignoring.light(x, 16), DVec3::X, 0.005);
    }
}

#[test]
fn a_pattern_refuses_the_fields_of_a_picture() {
    for (field, value) in [("wrap_v", "Clamp"), ("filter", "Nearest"), ("alpha", "Ignore"), ("orientation", "Stored")] {
        let text = scene("", &format!(r#""m": (textures: [(pattern: Checker, {field}: {value})])"#), "");
        Folder::new().write("a.ron", text).run(&["info", "a.ron"]).fails(1, &[&format!("`{field}` with a pattern")]);
    }
}

#[test]
fn layers_are_laid_on_in_order() {
    let layers = "(pattern: Ramp, mapping: Uv, colors: [(0, 0, 0), (1, 0, 0)]),
                  (pattern: Stripes, size: 2, colors: [(0.5, 0.5, 0.5), (1, 1, 1)], blend: Multiply),
                  (pattern: Checker, colors: [(0, 0.4, 0), (0, 0.4, 0)], blend: Add, amount: 0.5)";
    let picture = on_a_box(&Folder::new(), &format!("textures: [{layers}]"));
    assert_near(picture.light(7, 9), DVec3::new(7.5 / 32.0, 0.2, 0.0), 0.005);
    assert_near(picture.light(27, 9), DVec3::new(27.5 / 64.0, 0.2, 0.0), 0.005);
}

#[test]
fn a_receding_checker_turns_grey_without_moire() {
    let folder = Folder::new();
    image::GrayImage::from_fn(64, 64, |x, y| image::Luma([((x / 8 + y / 8) % 2 * 255) as u8]))
        .save(folder.path("a.png"))
        .unwrap();
    for texture in ["pattern: Checker, size: 0.25", r#"pattern: Picture("a.png"), size: 2"#] {
        let nodes =
            format!(r#"(at: (0.1, 2, 0), rotate: (0, 20, 0), camera: ()), {DARK} (material: "m", shape: Plane)"#);
        folder.write("scene.ron", scene("ambient: 1,", &format!(r#""m": (textures: [({texture})])"#), &nodes));
        let picture = folder.render("scene.ron", "--size 160x160 --samples 1");
        picture
            .places()
            .filter(|(_, y)| (80..92).contains(y))
            .for_each(|(x, y)| assert_near(picture.light(x, y), DVec3::splat(0.5), 0.04));
        assert!((0..160).any(|x| picture.light(x, 159).x > 0.9) && (0..160).any(|x| picture.light(x, 159).x < 0.1));
    }
}

#[test]
fn patterns_stick_to_an_object_as_it_moves() {
    for pattern in PATTERNS {
        let seen = |placement: &str| {
            let material = format!(r#""m": (textures: [(pattern: {pattern}, size: 0.6)])"#);
            let nodes =
                format!(r#"{DARK} ({placement} children: [{AHEAD} (material: "m", shape: Sphere(radius: 1.9))])"#);
            render(&scene("ambient: 1,", &material, &nodes), "--size 48x48 --samples 1")
        };
        let still = seen("");
        assert!(still.differing(&seen("at: (3, 1, 4), rotate: (10, 50, 90),"), 3) < 0.01, "{pattern}");
        let lights: Vec<_> = (12..36).flat_map(|x| [10, 16, 24].map(|y| still.light(x, y).x)).collect();
        assert!(lights.iter().any(|light| (light - lights[0]).abs() > 0.1), "{pattern} shows nothing");
    }
}

#[test]
fn a_bump_tilts_the_normal_by_its_slope() {
    // The floor seems to rise by 2 over 4 units along +X.
    let material =
        r#""m": (color: (1, 1, 1), textures: [(pattern: Ramp, at: (-2, 0, 0), size: 4, channel: Bump, amount: 2)])"#;
    let nodes = format!(r#"{ABOVE} (light: Distant(direction: (3, -4, 0))), (material: "m", shape: Plane)"#);
    let picture = render(&scene("", material, &nodes), "--size 16x16 --samples 1");
    assert_near(
        picture.light(8, 8),
        DVec3::splat(DVec3::new(-0.5, 1.0, 0.0).normalize().dot(DVec3::new(-0.6, 0.8, 0.0))),
        0.005,
    );
}

#[test]
fn a_height_field_is_as_high_as_its_picture_is_bright() {
    let folder = Folder::new();
    image::GrayImage::from_fn(6, 3, |x, _| image::Luma([(x * 51) as u8])).save(folder.path("ramp.png")).unwrap();
    let nodes = r#"(at: (0, 0, 10), camera: (orthographic: 4)), (rotate: (90, 0, 0), shape: HeightField(picture: "ramp.png", size: (2, 1, 2)))"#;
    folder.write("scene.ron", scene("", r#""m": ()"#, &format!("{nodes}, (light: Distant)")));
    let picture = folder.render("scene.ron", "--size 40x40 --transparent");
    assert!((picture.coverage() - 400.0).abs() < 1.0);
    assert_near(picture.light(11, 20), picture.light(28, 20), 0.1);
    let info = folder.info("scene.ron", 0.0);
    assert_eq!(info["counts"]["triangles"], 20);
    assert!((info["bounds"][1][2].as_f64().unwrap() - 1.0).abs() < 1e-6);
}

#[test]
fn a_missing_or_broken_picture_is_an_error_that_names_the_material_and_the_path() {
    let folder = Folder::new();
    quarters().save(folder.path("whole.png")).unwrap();
    folder.write("cut.png", &std::fs::read(folder.path("whole.png")).unwrap()[..70]).write("words.png", "no picture");
    for name in ["missing.png", "cut.png", "words.png"] {
        folder.write("scene.ron", scene("", &format!("\n\"bark\": (textures: [(pattern: Picture(\"{name}\"))])"), ""));
        folder.run(&["render", "scene.ron", "-o", "a.png"]).fails(1, &["scene.ron:2:", "material \"bark\"", name]);
    }
}
