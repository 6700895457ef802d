//! Pictures of patches under all three methods, held to closed forms and to each other.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use image::RgbImage;

use crate::support;

const METHODS: [&str; 3] = ["trace", "subdivide", "resultant"];
/// Looks down -Z at a picture whose units are pixels, when it is 32 high.
const FLAT_ON: &str = "(at: (0, 0, 50), camera: (orthographic: 32))";
const SUN: &str = "(light: Distant(direction: (-0.5, -1, -0.6)))";
/// A light of no strength, which keeps the studio's away.
const DARK: &str = "(light: Distant(intensity: 0))";
const MATERIALS: &str = r#"{
    "white": (color: (1, 1, 1)), "red": (color: (1, 0, 0)), "green": (color: (0, 1, 0)), "blue": (color: (0, 0, 1)),
    "grey": (color: (0.6, 0.6, 0.6)),
    "red gauze": (color: (1, 0, 0), transparency: 0.5, tint: (1, 1, 1)),
    "green gauze": (color: (0, 1, 0), transparency: 0.5, tint: (1, 1, 1)),
    "checked": (color: (1, 1, 1), textures: [(pattern: Checker, mapping: Uv, size: 0.0005)]),
}"#;

/// A scene with a linear display and a black background.
fn scene(ambient: f64, film: &str, nodes: &[&str]) -> String {
    let nodes = nodes.join(",\n");
    format!(
        "Scene(version: 1, film: (display: Gamma(1), {film}), background: (0, 0, 0), ambient: {ambient}, materials: {MATERIALS}, nodes: [{nodes}])"
    )
}

fn render(scene: &str, method: &str, size: &str, samples: u32) -> RgbImage {
    let picture = support::render(scene, &format!("--method {method} --size {size} --samples {samples} --frames 0"));
    image::DynamicImage::from(picture.0).into_rgb8()
}

fn value(picture: &RgbImage, x: u32, y: u32, channel: usize) -> f64 {
    f64::from(picture.get_pixel(x, y)[channel]) / 255.0
}

fn column_sum(picture: &RgbImage, x: u32, channel: usize) -> f64 {
    (0..picture.height()).map(|y| value(picture, x, y, channel)).sum()
}

/// How many pixels differ by more than `levels` in some channel.
fn differing(a: &RgbImage, b: &RgbImage, levels: u8) -> usize {
    a.pixels().zip(b.pixels()).filter(|(a, b)| (0..3).any(|channel| a[channel].abs_diff(b[channel]) > levels)).count()
}

/// The unit sphere, with these further fields.
fn ball(fields: &str) -> String {
    let w = FRAC_1_SQRT_2;
    format!(
        "(shape: Lathe(basis: Degree(2), profile: [(0,-1), (1,-1), (1,0), (1,1), (0,1)], weights: [1, {w}, 1, {w}, 1]), {fields})"
    )
}

/// A strip across the picture of [`FLAT_ON`], between two heights.
fn strip(material: &str, from: f64, to: f64, z: f64) -> String {
    let points = format!("[[(-99, {from}, {z}), (99, {from}, {z})], [(-99, {to}, {z}), (99, {to}, {z})]]");
    format!("(material: \"{material}\", shape: Net(basis: Linear, points: {points}))")
}

#[test]
fn every_method_shades_and_shadows_a_sphere_as_the_solid_one_is() {
    let around = |ball: &str| {
        let camera = "(at: (1, 4, 4), look_at: (0, 0.8, 0), camera: ())";
        scene(0.1, "", &[camera, SUN, "(material: \"grey\", shape: Plane)", ball])
    };
    let truth = render(&around("(material: \"red\", at: (0, 0.9, 0), shape: Sphere())"), "trace", "320x240", 1);
    // Mirrored, and with a pole in view.
    let patches = around(&ball("material: \"red\", at: (0, 0.9, 0), rotate: (30, 0, 10), scale: (-1, 1, 1)"));
    for method in METHODS {
        let wrong = differing(&render(&patches, method, "320x240", 1), &truth, 2);
        assert!(wrong <= 8, "{method}: {wrong} pixels");
    }
}

fn shows_no_background_from_inside(size: &str) {
    let knot = "(material: \"white\", shape: Tube(closed: true, radius: 0.6, path: [(0,0,0), (1,0.5,-2), (4,0,-1), (3,-1,2), (0.5,0,2)]))";
    for shape in [&ball("material: \"white\", at: (0.3, 0.1, -0.2), rotate: (70, 0, 0)"), knot] {
        for method in METHODS {
            let picture = render(&scene(1.0, "", &["(camera: (fov: 120))", DARK, shape]), method, size, 1);
            assert_eq!(picture.pixels().filter(|pixel| pixel.0 != [255; 3]).count(), 0, "{method}");
        }
    }
}

#[test]
fn a_closed_surface_has_no_cracks() {
    shows_no_background_from_inside("241x135");
}

#[test]
#[ignore = "needs a minute"]
fn a_closed_surface_has_no_cracks_at_4k() {
    shows_no_background_from_inside("3840x2160");
}

#[test]
fn an_outline_magnified_a_thousand_times_is_the_true_circle() {
    // The sphere is 128,000 pixels across, and its outline sags by 8 pixels from the middle to each side.
    let camera = "(at: (0, 0.9999, 3), camera: (orthographic: 0.0005))";
    let scene = scene(1.0, "", &[camera, DARK, &ball("material: \"white\", rotate: (20, 30, 40)")]);
    for method in METHODS {
        let picture = render(&scene, method, "2048x32", 1);
        for x in 0..2048 {
            let across = (f64::from(x) - 1023.5) / 64_000.0;
            let height = ((1.0 - across * across).sqrt() - 0.9999) * 64_000.0 + 16.0;
            assert!((column_sum(&picture, x, 0) - height).abs() < 0.55, "{method}, column {x}");
        }
    }
}

#[test]
fn a_patch_that_passes_behind_the_eye_is_clipped_and_its_checks_turn_grey() {
    let floor = "(material: \"checked\", shape: Net(basis: Linear, points: [[(-999,0,999), (999,0,999)], [(-999,0,-999), (999,0,-999)]]))";
    let scene = scene(1.0, "", &["(at: (0.3, 2, 0), camera: (fov: 40))", DARK, floor]);
    let traced = render(&scene, "trace", "128x96", 1);
    for method in METHODS {
        let picture = render(&scene, method, "128x96", 1);
        assert!(differing(&picture, &traced, 8) < 10, "{method}");
        assert!(
            (0..128).all(|x| value(&picture, x, 47, 0) == 0.0 && (value(&picture, x, 50, 0) - 0.5).abs() < 0.05),
            "{method}"
        );
        assert!((0..128).any(|x| value(&picture, x, 95, 0) > 0.9), "{method}");
    }
}

#[test]
fn transparent_patches_blend_in_order_with_a_solid_between_them() {
    let slab = "(material: \"blue\", at: (0, 8, 1), shape: Sphere(radius: 0.9))";
    let leaning = "(material: \"green gauze\", shape: Net(basis: Linear, points: [[(-16,-99,-5), (16,-99,11)], [(-16,99,-5), (16,99,11)]]))";
    let scene = scene(
        1.0,
        "",
        &[FLAT_ON, DARK, &strip("red gauze", -99.0, 99.0, 3.0), leaning, slab, &strip("white", -99.0, 0.0, -9.0)],
    );
    for (method, samples) in [("trace", 1), ("resultant", 1), ("subdivide", 1), ("subdivide", 4)] {
        let picture = render(&scene, method, "32x32", samples);
        for (x, y, pixel) in picture.enumerate_pixels().filter(|(_, y, _)| !(7..=8).contains(y)) {
            let behind = if y >= 16 { 0.25 } else { 0.0 };
            let wanted = if x < 16 { [0.5, 0.25, 0.0] } else { [0.25, 0.5, 0.0] }.map(|own| (own + behind) * 255.0);
            assert!((0..3).all(|c| (f64::from(pixel[c]) - wanted[c]).abs() < 1.5), "{method}: {pixel:?} at {x}, {y}");
        }
        assert!(samples > 1 || (value(&picture, 15, 7, 2) - 0.25).abs() < 0.01, "{method}");
    }
}

#[test]
fn area_sampling_gives_each_of_many_surfaces_its_share_of_a_pixel() {
    // Within one row of pixels: three strips side by side, a fourth exactly behind one, and a fifth partly behind.
    let strips = [
        strip("red", 0.1, 0.13, 3.0),
        strip("green", 0.13, 0.5, 2.0),
        strip("blue", 0.7, 0.9, 1.0),
        strip("white", 0.1, 0.13, 0.0),
        strip("red", 0.8, 1.0, -1.0),
    ];
    let nodes: Vec<&str> = [FLAT_ON, DARK].into_iter().chain(strips.iter().map(String::as_str)).collect();
    let picture = render(&scene(1.0, "", &nodes), "subdivide", "32x32", 64);
    for (channel, share) in [0.13, 0.37, 0.2].into_iter().enumerate() {
        let found: Vec<f64> = (0..32).map(|x| column_sum(&picture, x, channel)).collect();
        assert!(found.iter().all(|found| (found - share).abs() < if channel == 1 { 0.004 } else { 0.05 }), "{found:?}");
        assert!((found.iter().sum::<f64>() / 32.0 - share).abs() < 0.008, "{found:?}");
    }
}

#[test]
fn a_wire_far_thinner_than_a_pixel_is_as_bright_all_along() {
    let wire = "(material: \"green\", shape: Tube(radius: 0.025, path: [(-80, -8, 0), (80, 8, 0)]))";
    let moving = wire.replace("(material", "(keys: (at: Linear([(-1, (0, -9, 0)), (1, (0, 9, 0))])), material");
    let wall = strip("red", -99.0, 99.0, -5.0);
    for nodes in [vec![wire], vec![wire, &wall], vec![&moving]] {
        let picture = render(&scene(1.0, "", &[&[FLAT_ON, DARK], &nodes[..]].concat()), "subdivide", "128x32", 4);
        let found: Vec<f64> = (0..128).map(|x| column_sum(&picture, x, 1)).collect();
        assert!(found.iter().all(|found| (found - 0.05).abs() < 0.015), "{found:?}");
    }
}

#[test]
fn an_area_sampled_disc_has_the_area_of_a_circle_under_every_filter() {
    for filter in ["Box", "Tent", "Gaussian"] {
        let disc = ball("material: \"white\", scale: (9.3, 9.3, 9.3), rotate: (40, 10, 0)");
        let picture =
            render(&scene(1.0, &format!("filter: {filter}"), &[FLAT_ON, DARK, &disc]), "subdivide", "32x32", 16);
        let area: f64 = (0..32).map(|x| column_sum(&picture, x, 0)).sum();
        assert!((area - PI * 9.3 * 9.3).abs() < 0.6, "{filter}: {area}");
    }
}

#[test]
fn subdivision_blurs_as_the_tracer_does() {
    let still = ball("material: \"white\", scale: (0.4, 0.4, 0.4), at: (0.5, 0, 2)");
    let swung = format!("(keys: (rotate: Linear([(-1, (0, 0, -8640)), (1, (0, 0, 8640))])), children: [{still}])");
    let lens = "(at: (0, 0, 8), camera: (aperture: 1.5, focus: 12))";
    let flat_lens = "(at: (0, 0, 8), camera: (orthographic: 4, aperture: 1.5, focus: 12))";
    let dolly = "(camera: (), keys: (at: Linear([(-1, (-40, 0, 8)), (1, (40, 0, 8))])))";
    for nodes in [["(at: (0, 0, 6), camera: ())", &swung], [lens, &still], [flat_lens, &still], [dolly, &still]] {
        let scene = scene(0.3, "", &[nodes[0], nodes[1], SUN]);
        let [traced, subdivided] = ["trace", "subdivide"].map(|method| render(&scene, method, "48x32", 128));
        assert!(traced.pixels().any(|pixel| pixel[0] > 50));
        assert_eq!(differing(&traced, &subdivided, 24), 0, "{nodes:?}");
        let [wanted, found] =
            [&traced, &subdivided].map(|picture| (0..48).map(|x| column_sum(picture, x, 0)).sum::<f64>());
        assert!((found / wanted - 1.0).abs() < 0.02, "{found} for {wanted}: {nodes:?}");
    }
}

/// The eye is before the wall for three tenths of the shutter, whether it moves or the wall does.
#[test]
fn a_wall_that_the_eye_passes_through_shows_for_its_share_of_the_shutter() {
    let flight = |from: f64, to: f64| format!("keys: (at: Linear([(-1, (0, 0, {from})), (1, (0, 0, {to}))])),");
    let wall = "material: \"white\", shape: Net(basis: Linear, points: [[(-3,-3,0), (3,-3,0)], [(-3,3,0), (3,3,0)]])";
    for (eye_keys, wall_keys) in [(flight(47.8, -48.2), String::new()), (String::new(), flight(-47.8, 48.2))] {
        let nodes = [&format!("({eye_keys} camera: (fov: 60))"), DARK, &format!("({wall_keys} {wall})")];
        for (method, samples) in [("trace", 4), ("subdivide", 4), ("subdivide", 16)] {
            let picture = render(&scene(1.0, "", &nodes), method, "32x32", samples);
            let found = (0..32).map(|x| column_sum(&picture, x, 0)).sum::<f64>() / 1024.0;
            assert!((found - 0.3).abs() < 0.015, "{method} gave {found} at {samples} samples");
        }
    }
}

#[test]
fn a_patch_collapsed_to_a_line_or_a_point_draws_nothing() {
    let shapes = "(shape: Patches(basis: Linear, patches: [[(0,0,0), (0,0,0), (0,0,0), (0,0,0)], [(-9,0.5,0), (9,0.5,0), (-9,0.5,0), (9,0.5,0)]]))";
    let scene = scene(1.0, "", &[FLAT_ON, SUN, shapes, "(shape: Tube(path: [(0,0,0), (0,0,0)], radii: [0, 0]))"]);
    for (method, samples) in [("trace", 1), ("resultant", 1), ("subdivide", 1), ("subdivide", 4)] {
        assert!(render(&scene, method, "32x32", samples).pixels().all(|pixel| pixel.0 == [0; 3]), "{method}");
    }
}

#[test]
fn the_shipped_scenes_look_the_same_subdivided() {
    for name in ["bottles", "spiral_tube", "klein", "sheet"] {
        let (folder, file) = (support::Folder::new(), support::shipped(&format!("scenes/{name}.ron")));
        let [traced, subdivided] = ["trace", "subdivide"]
            .map(|method| folder.render(&file, &format!("--method {method} --size 160x90 --samples 1")));
        assert!(traced.differing(&subdivided, 10) < 0.01, "{name}: {}", traced.differing(&subdivided, 10));
    }
}

#[test]
#[ignore = "needs the samples"]
fn the_methods_agree_on_the_public_patch_files() {
    for name in ["sphere", "teacup", "teapot", "teaspoon", "wave"] {
        let (folder, file) = (support::Folder::new(), support::sample(&format!("bpt/{name}.bpt")));
        let pictures =
            METHODS.map(|method| folder.render(&file, &format!("--method {method} --size 480x270 --samples 1")));
        let shares = [1, 2].map(|other| pictures[0].differing(&pictures[other], 10));
        assert!(shares[0] < 1e-3 && shares[1] < 5e-5, "{name}: {shares:?}");
    }
}
