use std::f64::consts::TAU;

use glam::DVec3;

use super::*;
use crate::support::render;

#[test]
fn a_ball_shows_equation_4_5_whatever_it_is_made_of() {
    let (color, to_light) = (DVec3::new(0.6, 0.3, 0.1), DVec3::new(1.0, 2.0, 2.0) / 3.0);
    let material = r#""m": (color: (0.6, 0.3, 0.1), specular: 0.4, shininess: 12)"#;
    let shapes = [
        "shape: Sphere(radius: 1.5)",
        "scale: (3, 3, 3), rotate: (20, 30, 40), shape: Sphere(radius: 0.5)",
        "shape: Quadric(squares: (1, 1, 1), constant: -2.25, size: (4, 4, 4))",
        "shape: Skeleton(bones: [Point(at: (0, 0, 0), radius: 1.5)])",
    ];
    for shape in shapes {
        let nodes =
            format!(r#"{AHEAD} (light: Distant(direction: (-1, -2, -2), intensity: 0.8)), (material: "m", {shape})"#);
        let picture = render(&scene("ambient: 0.15,", material, &nodes), "--size 40x40 --samples 1");
        for (x, y) in picture.places() {
            let across = glam::DVec2::new(f64::from(x) - 19.5, 19.5 - f64::from(y)) / 15.0;
            if across.length() < 0.99 {
                let normal = across.extend((1.0 - across.length_squared()).sqrt());
                let cos_i = normal.dot(to_light).max(0.0);
                let cos_s = if cos_i > 0.0 { (2.0 * cos_i * normal - to_light).z.max(0.0) } else { 0.0 };
                assert_near(picture.light(x, y), color * (0.15 + 0.8 * cos_i) + 0.4 * 0.8 * cos_s.powi(12), 0.005);
            }
        }
    }
}

#[test]
fn a_fresnel_highlight_rises_with_the_angle_of_incidence() {
    for degrees in [10.0_f64, 60.0, 80.0] {
        let (sin, cos) = degrees.to_radians().sin_cos();
        let nodes = format!(
            r#"(at: ({sin}, {cos}, 0), look_at: (0, 0, 0), camera: (orthographic: 0.1)),
               (light: Distant(direction: ({sin}, -{cos}, 0))), (material: "m", shape: Plane)"#
        );
        let material = r#""m": (color: (0, 0, 0), specular: 0.1, fresnel: true)"#;
        let picture = render(&scene("", material, &nodes), "--size 4x4 --samples 1");
        assert_near(picture.light(2, 2), DVec3::splat(0.1 + 0.9 * (1.0 - cos).powi(5)), 0.005);
    }
}

/// The peak and the width in pixels of the highlight on a 12-sided cylinder, turned by each of a few angles.
fn highlights(shading: &str) -> Vec<(f64, f64)> {
    let corner = |side: u32, y: i32| {
        format!("({}, {y}, {})", (f64::from(side) * TAU / 12.0).sin(), (f64::from(side) * TAU / 12.0).cos())
    };
    let points: Vec<_> = (0..12).flat_map(|side| [corner(side, -3), corner(side, 3)]).collect();
    let faces: Vec<_> = (0..12)
        .map(|side| format!("[{}, {}, {}, {}]", 2 * side, (2 * side + 2) % 24, (2 * side + 3) % 24, 2 * side + 1))
        .collect();
    let measure = |turn: f64| {
        let mesh = format!("Mesh(points: [{}], faces: [{}])", points.join(","), faces.join(","));
        let nodes = format!(r#"{AHEAD} (light: Distant), (material: "m", rotate: (0, {turn}, 0), shape: {mesh})"#);
        let material = r#""m": (color: (0, 0, 0), specular: 0.9, shininess: 30)"#;
        let picture = render(&scene("", material, &nodes), &format!("--size 400x400 --samples 1 --shading {shading}"));
        let peak = (0..400).map(|x| picture.light(x, 200).x).fold(0.0, f64::max);
        (peak, row_sum(&picture, 200) / 0.9)
    };
    [0.0, 5.0, 10.0, 15.0].map(measure).into()
}

#[test]
fn a_highlight_stays_steady_on_a_turning_cylinder_only_under_phong_shading() {
    // On a true cylinder cos^30(2 a) is close to a bell of this area, at 100 pixels to the radius.
    let width = 100.0 * (TAU / 120.0).sqrt();
    for (peak, found) in highlights("phong") {
        assert!((peak - 0.9).abs() < 0.01 && (found / width - 1.0).abs() < 0.06, "peak {peak}, width {found}");
    }
    // With an edge towards the light Gouraud's highlight is at a corner, and with a face it is lost between two.
    let (gouraud, lost) = (highlights("gouraud"), 0.9 * 30f64.to_radians().cos().powi(30));
    assert!(gouraud[0].0 > 0.88 && (gouraud[3].0 - lost).abs() < 0.003, "{gouraud:?}");
    let flat = highlights("flat");
    assert!((flat[0].0 - lost).abs() < 0.003 && flat[3].0 > 0.88, "{flat:?}");
}

#[test]
fn phongs_paints_have_the_reflectances_that_he_measured() {
    for (preset, reflectance) in [("White", 0.8), ("Yellow", 0.6), ("Orange", 0.38), ("Blue", 0.23), ("Violet", 0.14)] {
        let nodes = format!(r#"{ABOVE} {DARK} (material: "m", shape: Plane)"#);
        let picture = render(&scene("ambient: 1,", &format!(r#""m": (preset: {preset})"#), &nodes), "--size 4x4");
        assert!((picture.light(0, 0).dot(DVec3::new(0.2126, 0.7152, 0.0722)) - reflectance).abs() < 0.005, "{preset}");
    }
}

#[test]
fn a_material_can_take_ambient_and_direct_light_in_shares_of_its_own() {
    let nodes = format!(
        r#"{} (light: Distant(direction: (0, -1, 0), intensity: 0.5)), (material: "m", shape: Plane)"#,
        super::ABOVE
    );
    for more in ["", "metallic: 1, reflection: 1"] {
        let material = format!(r#""m": (color: (0.8, 0.8, 0.8), ambient: (2, 1, 0), diffuse: 0.5, {more})"#);
        let picture = render(&scene("ambient: 0.25,", &material, &nodes), "--size 4x4 --samples 1");
        assert_near(picture.light(1, 1), [0.6, 0.4, 0.2].into(), 0.005);
    }
}
