//! Light and materials, against answers known on paper.

mod display;
mod lights;
mod media;
mod optics;
mod phong;
mod shadows;
mod textures;

use glam::DVec3;

use crate::support::Picture;

/// A scene with no ambient light, unless `settings` says otherwise.
fn scene(settings: &str, materials: &str, nodes: &str) -> String {
    let ambient = if settings.contains("ambient") { "" } else { "ambient: 0," };
    format!("Scene(version: 1, {ambient} {settings} materials: {{ {materials} }}, nodes: [ {nodes} ])")
}

/// Looks down on the floor from a height of 10, at a picture that is 4 units high: +X is to the right, +Z down.
const ABOVE: &str = "(at: (0, 10, 0), look_at: (0, 0, 0), camera: (orthographic: 4)),";
/// The same along -Z, with +Y up.
const AHEAD: &str = "(at: (0, 0, 10), camera: (orthographic: 4)),";
/// Keeps the studio's lights away.
const DARK: &str = "(light: Distant(intensity: 0)),";

/// Eight bits of sRGB hold a light of up to 1 to within 0.005.
#[track_caller]
fn assert_near(found: DVec3, wanted: DVec3, tolerance: f64) {
    assert!(found.abs_diff_eq(wanted, tolerance), "found {found}, wanted {wanted}");
}

/// The mean light of a column, which quiets the noise in a picture whose rows are alike.
fn column(picture: &Picture, x: u32) -> DVec3 {
    (0..picture.0.height()).map(|y| picture.light(x, y)).sum::<DVec3>() / f64::from(picture.0.height())
}

/// The red light of a whole row, summed: how many pixels wide a white band is.
fn row_sum(picture: &Picture, y: u32) -> f64 {
    (0..picture.0.width()).map(|x| picture.light(x, y).x).sum()
}

/// The middle of the light in one channel, in pixels from the upper left corner.
fn centre_of_light(picture: &Picture, channel: usize) -> glam::DVec2 {
    let weighed =
        |(x, y): (u32, u32)| DVec3::new(f64::from(x) + 0.5, f64::from(y) + 0.5, 1.0) * picture.light(x, y)[channel];
    let sum: DVec3 = picture.places().map(weighed).sum();
    sum.truncate() / sum.z
}
