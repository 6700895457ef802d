use super::*;
use crate::support::Folder;

/// The eight-bit levels that a light comes to under a film's settings.
fn levels(folder: &Folder, film: &str, light: [f64; 3]) -> [u8; 3] {
    let settings = format!("film: ({film}), background: ({}, {}, {}),", light[0], light[1], light[2]);
    let pixel = folder.write("scene.ron", scene(&settings, "", "")).render("scene.ron", "--size 1x1").0[(0, 0)];
    [pixel[0], pixel[1], pixel[2]]
}

fn level(value: f64) -> u8 {
    (value * 255.0).round() as u8
}

#[test]
fn each_display_curve_follows_its_formula() {
    let (folder, light) = (Folder::new(), [0.002, 0.18, 0.7]);
    assert_eq!(levels(&folder, "", light), [7, 118, 218]);
    assert_eq!(levels(&folder, "exposure: 2", light.map(|light| light / 4.0)), [7, 118, 218]);
    assert_eq!(levels(&folder, "display: Gamma(3)", light), light.map(|light| level(light.cbrt())));
    let density = light.map(|shade| level(10f64.powf(-2.0 * (1.0 - shade)).powf(1.0 / 2.2)));
    assert_eq!(levels(&folder, "display: Density(range: 2, gamma: 2.2)", light), density);
}

#[test]
fn the_filmic_curve_keeps_middle_grey_and_does_not_clip() {
    let [grey, bright, brighter] = levels(&Folder::new(), "tone: Filmic", [0.18, 2.0, 4.0]);
    assert!(grey == 118 && bright < brighter && brighter < 255);
}

#[test]
fn cube_tables_of_one_and_three_dimensions_are_interpolated() {
    let folder = Folder::new();
    folder.write("curve.cube", "TITLE \"a # b\"\n# c\nLUT_1D_SIZE 3\nDOMAIN_MAX 2 2 2\n0 1 0\n0.8 0.4 0\n1 0 1\n");
    assert_eq!(levels(&folder, r#"display: Table("curve.cube")"#, [0.5, 1.5, 1.2]), [102, 51, 51]);
    folder.write("turn.cube", format!("LUT_3D_SIZE 2\n{}", turn()));
    assert_eq!(levels(&folder, r#"display: Table("turn.cube")"#, [0.2, 0.4, 0.6]), [153, 51, 102]);

    folder.write("turn.cube", "LUT_3D_SIZE 2\n0 0 0\n1 0");
    folder.run(&["render", "scene.ron", "-o", "a.png"]).fails(1, &["turn.cube:3:", "cut off", "8 entries"]);
}

/// The entries of a table of two by two by two that hands each channel to the next. Red runs fastest.
fn turn() -> String {
    (0..8).map(|entry| format!("{} {} {}\n", entry >> 2, entry & 1, entry >> 1 & 1)).collect()
}

#[test]
fn a_shaper_comes_before_its_table_and_each_has_its_own_range() {
    let header = "LUT_1D_SIZE 3\nLUT_1D_INPUT_RANGE 0 4\nLUT_3D_SIZE 2\nLUT_3D_INPUT_RANGE 0 2\n";
    let folder = Folder::new();
    folder.write("a.cube", format!("{header}0 0 0\n1.6 1.6 1.6\n2 2 2\n{}", turn()));
    assert_eq!(levels(&folder, r#"display: Table("a.cube")"#, [0.5, 1.0, 2.0]), [0.8, 0.2, 0.4].map(level));
}

#[test]
fn video_range_runs_from_64_to_940_of_1023() {
    let folder = Folder::new();
    let light = [0.0, 0.4, 0.8];
    let turned = [0.8, 0.0, 0.4];
    for (flags, expected) in [
        ("LUT_IN_VIDEO_RANGE", turned.map(|value| (64.0 + 876.0 * value) / 1023.0)),
        ("LUT_OUT_VIDEO_RANGE", turned.map(|value| (1023.0 * value - 64.0) / 876.0)),
        ("LUT_IN_VIDEO_RANGE\nLUT_OUT_VIDEO_RANGE", turned),
    ] {
        folder.write("a.cube", format!("LUT_3D_SIZE 2\n{flags}\n{}", turn()));
        assert_eq!(levels(&folder, r#"display: Table("a.cube")"#, light), expected.map(level), "{flags}");
    }
}
