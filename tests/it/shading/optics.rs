use std::f64::consts::PI;

use glam::DVec3;

use super::*;
use crate::support::render;

const LAMP: &str = r#""lamp": (color: (0, 0, 0), emission: (1, 1, 1)),"#;

/// How far to the side a ray is moved by a slab that it meets at an angle.
fn shift(thickness: f64, degrees: f64, index: f64) -> f64 {
    let bent = (degrees.to_radians().sin() / index).asin();
    thickness * (degrees.to_radians() - bent).sin() / bent.cos()
}

/// Where a small lamp seems to be, in each channel, behind a slab that is turned by 45 degrees.
fn seen_through_slab(glass: &str, flags: &str) -> [f64; 3] {
    let nodes = format!(
        r#"{AHEAD} {DARK} (material: "glass", rotate: (0, 45, 0), shape: Box(size: (9, 9, 2))),
           (material: "lamp", at: (0, 0, -9), shape: Sphere(radius: 0.3))"#
    );
    let picture = render(
        &scene("", &format!(r#"{LAMP} "glass": (transparency: 1, {glass})"#), &nodes),
        &format!("--size 200x200 {flags}"),
    );
    [0, 1, 2].map(|channel| (centre_of_light(&picture, channel).x - 100.0) / 50.0)
}

#[test]
fn a_slab_moves_a_ray_aside_by_snells_law() {
    for index in [1.0, 1.33, 2.4] {
        let found = seen_through_slab(&format!("ior: {index}"), "--samples 4")[1];
        assert!((found - shift(2.0, 45.0, index)).abs() < 0.003, "index {index}: {found}");
    }
}

#[test]
fn dispersion_bends_blue_more_than_red() {
    let found = seen_through_slab("ior: 1.5, dispersion: 0.3", "--samples 4");
    for (found, index) in found.into_iter().zip([1.4, 1.5, 1.6]) {
        assert!((found - shift(2.0, 45.0, index)).abs() < 0.004, "index {index}: {found}");
    }
}

#[test]
fn a_ball_of_any_kind_bends_light_alike() {
    let through = |shape: &str| {
        let materials = r#""glass": (preset: Glass), "wall": (textures: [(pattern: Ramp, at: (-2, 0, 0), size: 4)])"#;
        let nodes = format!(
            r#"{AHEAD} {DARK} (material: "glass", shape: {shape}), (material: "wall", at: (0, 0, -4), rotate: (90, 0, 0), shape: Plane)"#
        );
        render(&scene("ambient: 1,", materials, &nodes), "--size 64x64 --samples 1")
    };
    let (solid, skin) =
        (through("Sphere(radius: 1.5)"), through("Skeleton(bones: [Point(at: (0, 0, 0), radius: 1.5)])"));
    assert!(solid.differing(&skin, 8) < 0.005);
    assert!(solid.differing(&through("Sphere(radius: 0.001)"), 8) > 0.2);
}

#[test]
fn from_under_water_the_sky_is_a_window_with_a_mirror_around_it() {
    let nodes = format!(
        r#"(at: (0, -1, 0), look_at: (0, 0, 0), camera: (fov: 120)), {DARK} (material: "water", shape: Plane)"#
    );
    let sky = "background: Gradient(zenith: (1, 0, 0), horizon: (1, 0, 0), ground: (0, 1, 0)),";
    let picture = render(&scene(sky, r#""water": (transparency: 1, ior: 1.33)"#, &nodes), "--size 100x100 --samples 1");
    let window = picture.places().filter(|&(x, y)| picture.light(x, y).y == 0.0).count() as f64;
    let radius = 50.0 * (1.0f64 / 1.33).asin().tan() / 60f64.to_radians().tan();
    assert!((window / (PI * radius * radius) - 1.0).abs() < 0.01);
}

#[test]
fn a_pane_passes_what_fresnels_equations_leave() {
    let nodes = format!(
        r#"{AHEAD} {DARK} (material: "glass", shape: Box(size: (9, 9, 1))), (material: "lamp", at: (0, 0, -5), shape: Box)"#
    );
    let picture =
        render(&scene("", &format!(r#"{LAMP} "glass": (preset: Glass, ior: 2)"#), &nodes), "--size 16x16 --samples 1");
    // Each face turns back a ninth, and the light that goes to and fro adds up to (1 - R) / (1 + R).
    assert_near(picture.light(8, 8), DVec3::splat(0.8), 0.006);
}

#[test]
fn a_transparent_sheet_tints_its_shadow_and_what_lies_behind_it() {
    let materials =
        r#""floor": (color: (1, 1, 1)), "sheet": (color: (0, 0, 0), transparency: 0.8, tint: (1, 0.5, 0.25))"#;
    let nodes = format!(
        r#"{ABOVE} (light: Distant(direction: (1, -1, 0))), (material: "floor", shape: Plane),
           (material: "sheet", at: (-1, 2, 0), shape: Disc(radius: 0.5))"#
    );
    let picture = render(&scene("", materials, &nodes), "--size 16x16 --samples 1");
    for x in [4, 12] {
        assert_near(picture.light(x, 8), DVec3::new(1.0, 0.5, 0.25) * 0.8 * 0.5f64.sqrt(), 0.005);
    }
    let cut_out = render(&scene("", materials, &nodes.replace("shape: Plane", "")), "--size 16x16 --transparent");
    assert!((cut_out.alpha(4, 8) - (1.0 - 0.8 * 1.75 / 3.0)).abs() < 0.004);
}

#[test]
fn facing_mirrors_end_at_the_stated_depth() {
    let nodes =
        format!(r#"{ABOVE} {DARK} (material: "m", shape: Plane), (material: "m", at: (0, 20, 0), shape: Plane)"#);
    let material = r#""m": (color: (0, 0, 0), reflection: 1, emission: (0.01, 0.01, 0.01))"#;
    for bounces in [0, 5, 63] {
        let picture =
            render(&scene(&format!("film: (bounces: {bounces}),"), material, &nodes), "--size 4x4 --samples 1");
        assert_near(picture.light(0, 0), DVec3::splat(0.01 * f64::from(bounces + 1)), 0.004);
    }
}

#[test]
fn surfaces_that_both_mirror_and_pass_everything_still_end() {
    let sheets: String = (0..40).map(|y| format!(r#"(material: "m", at: (0, -{y}, 0), shape: Plane),"#)).collect();
    let material = r#""m": (reflection: 1, transparency: 1, emission: (1e15, 0, 0))"#;
    let picture = render(&scene("film: (bounces: 64),", material, &format!("{ABOVE} {DARK} {sheets}")), "--size 4x4");
    assert_eq!(picture.light(0, 0), DVec3::X);
}

#[test]
fn a_material_can_hide_from_mirrors_alone() {
    let brightness = |visible: &str| {
        let materials =
            format!(r#""mirror": (color: (0, 0, 0), reflection: 1), "m": (emission: (1, 1, 1), visible: ({visible}))"#);
        let nodes = format!(
            r#"{ABOVE} {DARK} (material: "mirror", shape: Plane), (material: "m", at: (0, 20, 0), shape: Sphere)"#
        );
        render(&scene("", &materials, &nodes), "--size 8x8").light(4, 4).x
    };
    assert_eq!([brightness(""), brightness("camera: false"), brightness("reflection: false")], [1.0, 1.0, 0.0]);
}

#[test]
fn a_point_out_of_focus_spreads_into_the_circle_of_confusion() {
    let nodes = format!(
        r#"(camera: (fov: 10, aperture: 0.5, focus: 4)), {DARK} (material: "m", at: (0, 0, -8), shape: Sphere(radius: 0.03))"#
    );
    let picture = render(&scene("", r#""m": (emission: (20, 20, 20))"#, &nodes), "--size 64x64 --samples 1024");
    // At the point's distance the cone through the lens is 0.5 wide. A disc's mean square radius is half its square.
    let pixel = 2.0 * 8.0 * 5f64.to_radians().tan() / 64.0;
    let weighed = |(x, y): (u32, u32)| {
        glam::DVec2::new((f64::from(x) - 31.5).powi(2) + (f64::from(y) - 31.5).powi(2), 1.0) * picture.light(x, y).x
    };
    let moments: glam::DVec2 = picture.places().map(weighed).sum();
    let diameter = 2.0 * (2.0 * moments.x / moments.y * pixel * pixel - 0.03 * 0.03).sqrt();
    assert!((diameter - 0.5).abs() < 0.01, "{diameter}");
}

/// Rays this faint are traced in only some of a pixel's samples.
#[test]
fn faint_reflections_keep_their_brightness() {
    for (first, second) in [(0.01, 1.0), (0.04, 0.2), (0.5, 0.03)] {
        let mirror = |name, share| format!(r#""{name}": (color: (0, 0, 0), reflection: {share}),"#);
        let materials = mirror("first", first) + &mirror("second", second);
        let nodes = format!(
            r#"{AHEAD} {DARK} (material: "first", rotate: (45, 0, 0), shape: Box(size: (9, 0.01, 9))),
               (material: "second", at: (0, 20, 0), rotate: (0, 0, 45), shape: Box(size: (30, 0.01, 30)))"#
        );
        for samples in [3, 16] {
            let flags = format!("--size 256x256 --samples {samples}");
            let picture = render(&scene("background: (20, 20, 20),", &materials, &nodes), &flags);
            let found = (0..256).map(|x| column(&picture, x).x).sum::<f64>() / 256.0;
            assert!((found / (20.0 * first * second) - 1.0).abs() < 0.02, "{first} of {second} gave {found}");
        }
    }
}

#[test]
fn a_mirror_behind_a_faint_veil_keeps_its_brightness() {
    // The second mirror gives back more than it gets, and a second veil makes its rays faint again.
    for (mirror, beyond, method) in [(0.8, 1.0, "subdivide"), (2.0, 0.5, "trace")] {
        let veil = |name, share| format!(r#""{name}": (color: (0, 0, 0), tint: (1, 1, 1), transparency: {share}),"#);
        let metal = format!(r#""metal": (color: ({mirror}, {mirror}, {mirror}), metallic: 1, reflection: 1),"#);
        let nodes = format!(
            r#"{AHEAD} {DARK} (material: "near", at: (0, 0, 8), rotate: (90, 0, 0), shape: Disc(radius: 4)),
               (material: "metal", rotate: (45, 0, 0), shape: Disc(radius: 5)),
               (material: "far", at: (0, 20, 0), shape: Plane)"#
        );
        let scene = scene("background: (20, 20, 20),", &(veil("near", 0.01) + &veil("far", beyond) + &metal), &nodes);
        let picture = render(&scene, &format!("--size 64x64 --samples 16 --method {method}"));
        let found = (0..64).map(|x| column(&picture, x).x).sum::<f64>() / 64.0;
        assert!((found / (20.0 * 0.01 * mirror * beyond) - 1.0).abs() < 0.02, "{method} gave {found}");
    }
}
