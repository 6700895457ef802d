use std::f64::consts::PI;

use glam::DVec3;

use super::*;
use crate::support::{Folder, render};

const WHITE: &str = r#""white": (color: (1, 1, 1)), "unseen": (visible: (camera: false))"#;
const FLOOR: &str = r#"(material: "white", shape: Plane),"#;

#[test]
fn a_point_light_follows_the_inverse_square_and_the_cosine() {
    let nodes = format!("{ABOVE} {FLOOR} (at: (0, 2, 0), light: Point(falloff: 1.5, color: (1, 0.5, 0.25)))");
    let picture = render(&scene("", WHITE, &nodes), "--size 41x41 --samples 1");
    for x in [20, 28, 40] {
        let distance = ((f64::from(x) - 20.0) * 4.0 / 41.0).hypot(2.0);
        assert_near(
            picture.light(x, 20),
            DVec3::new(1.0, 0.5, 0.25) * (1.5 / distance).powi(2) * 2.0 / distance,
            0.005,
        );
    }
}

#[test]
fn a_spot_lights_the_circle_of_its_angle() {
    let nodes = format!("{ABOVE} {FLOOR} (at: (0, 2, 0), look_at: (0, 0, 0), light: Spot(angle: 60, softness: 0))");
    let picture = render(&scene("", WHITE, &nodes), "--size 100x100 --samples 1");
    let lit = picture.places().filter(|&(x, y)| picture.light(x, y).x > 0.5).count() as f64;
    assert!((lit / (PI * (25.0 * 2.0 * 30f64.to_radians().tan()).powi(2)) - 1.0).abs() < 0.01);
}

#[test]
fn a_penumbra_is_the_lights_disc_seen_past_the_edge() {
    // An edge at a height of 2 and x = 0, under a sun and then a lamp that each make a penumbra 1 unit wide.
    let sun = format!("light: Distant(direction: (0, -1, 0), size: {})", 2.0 * 0.25f64.atan().to_degrees());
    for light in [sun.as_str(), "at: (0, 2002, 0), light: Point(size: 1000)"] {
        let nodes = format!(
            r#"{ABOVE} {FLOOR} ({light}), (material: "unseen", at: (-50, 2, 0), shape: Box(size: (100, 0.001, 100)))"#
        );
        let picture = render(&scene("", WHITE, &nodes), "--size 80x80 --samples 16");
        let full = column(&picture, 79).x;
        for x in 0..80 {
            let edge = ((f64::from(x) - 39.5) / 10.0).clamp(-1.0, 1.0);
            let seen = 0.5 + (edge * (1.0 - edge * edge).sqrt() + edge.asin()) / PI;
            assert!((column(&picture, x).x / full - seen).abs() < 0.03, "column {x} under {light}");
        }
    }
}

#[test]
fn shadows_can_be_switched_off_at_the_light_or_at_the_material() {
    let shade = |light: &str, visible: &str| {
        let materials = format!(r#"{WHITE}, "m": (visible: (camera: false, {visible}))"#);
        let nodes = format!(
            r#"{ABOVE} {FLOOR} (light: Distant(direction: (0, -1, 0), {light})), (material: "m", at: (0, 2, 0), shape: Sphere)"#
        );
        render(&scene("", &materials, &nodes), "--size 8x8").light(4, 4).x
    };
    assert_eq!([shade("", ""), shade("shadows: false", ""), shade("", "shadow: false")], [0.0, 1.0, 1.0]);
}

#[test]
fn a_white_object_vanishes_under_a_white_sky() {
    let folder = Folder::new();
    image::Rgb32FImage::from_pixel(8, 4, image::Rgb([0.5; 3])).save(folder.path("grey.exr")).unwrap();
    let nodes =
        format!(r#"{AHEAD} (material: "white", shape: Sphere), (material: "white", at: (0, 0, -900), shape: Sphere)"#);
    for (sky, tolerance) in
        [("background: (0.5, 0.5, 0.5), sky: (),", 0.004), (r#"background: Panorama(picture: "grey.exr"),"#, 0.04)]
    {
        let picture =
            folder.write("scene.ron", scene(sky, WHITE, &nodes)).render("scene.ron", "--size 24x24 --samples 256");
        picture.places().for_each(|(x, y)| assert_near(picture.light(x, y), DVec3::splat(0.5), tolerance));
    }
}

#[test]
fn a_ball_hides_its_share_of_the_sky() {
    let nodes = format!(r#"{ABOVE} {FLOOR} (material: "unseen", at: (0, 1.5, 0), shape: Sphere)"#);
    let picture = render(&scene("sky: (color: (1, 1, 1)),", WHITE, &nodes), "--size 21x21 --samples 1024");
    for x in [10, 14, 20] {
        let distance = ((f64::from(x) - 10.0) * 4.0 / 21.0).hypot(1.5);
        assert_near(picture.light(x, 10), DVec3::splat(1.0 - 1.5 / distance.powi(3)), 0.012);
    }
}

#[test]
fn a_small_sun_in_a_panorama_lights_the_floor_by_its_cosine() {
    // One texel, 45 degrees up, in the middle of the picture: towards -Z.
    let folder = Folder::new();
    let sun = |x, y| image::Rgb([if (x, y) == (64, 16) { 1000.0 } else { 0.0 }; 3]);
    image::Rgb32FImage::from_fn(128, 64, sun).save(folder.path("sun.exr")).unwrap();
    let nodes = format!(r#"{ABOVE} {FLOOR} (material: "unseen", at: (0, 1, 0), shape: Sphere(radius: 0.3))"#);
    folder.write("scene.ron", scene(r#"background: Panorama(picture: "sun.exr"),"#, WHITE, &nodes));
    let picture = folder.render("scene.ron", "--size 20x20 --samples 16");
    let from_zenith = 16.5 * PI / 64.0;
    let solid_angle = (PI / 64.0).powi(2) * from_zenith.sin();
    assert_near(column(&picture, 0), DVec3::splat(1000.0 * solid_angle * from_zenith.cos() / PI), 0.01);
    assert!(picture.light(10, 15).x < 0.01, "the shadow falls towards +Z");
}

#[test]
fn fog_follows_beers_law_and_thins_with_height() {
    for (height, depth) in [("", 10.0_f64 / 8.0), ("height: 2", 2.0 / 8.0 * (1.0 - (-5.0f64).exp()))] {
        let settings = format!("ambient: 1, fog: (color: (0, 0, 0.5), distance: 8, {height}),");
        let picture = render(&scene(&settings, WHITE, &format!("{ABOVE} {DARK} {FLOOR}")), "--size 4x4");
        assert_near(picture.light(1, 1), DVec3::new(0.0, 0.0, 0.5).lerp(DVec3::ONE, (-depth).exp()), 0.005);
    }
}

#[test]
fn a_halo_glows_around_its_light_and_half_is_hidden_by_a_wall_through_it() {
    let light = "(light: Point(intensity: 0, halo: (radius: 0.5, intensity: 0.8))),";
    for (wall, share) in [("", 1.0), ("(rotate: (90, 0, 0), shape: Plane)", 0.5)] {
        let picture = render(&scene("", "", &format!("{AHEAD} {light} {wall}")), "--size 41x41 --samples 1");
        for x in [20, 25, 32] {
            let radii = (f64::from(x) - 20.0) * 4.0 / 41.0 / 0.5;
            assert_near(picture.light(x, 20), DVec3::splat(0.8 * share / (1.0 + radii * radii).powf(1.5)), 0.005);
        }
    }
}
