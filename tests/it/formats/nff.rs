//! NFF.

use glam::{DVec2, DVec3};

use super::{assert_near, draw, fixture, open, refuses};

const VIEW: &str = "v\nfrom 0 -4 0\nat 0 0 0\nup 0 0 1\nangle 90\nhither 1\nresolution 41 41\n";

#[test]
fn the_angle_spans_the_centres_of_the_outer_pixels() {
    let picture = draw("a.nff", format!("{VIEW}p 4\n1 0 2\n3 0 2\n3 0 4\n1 0 4\n"), "--transparent");
    // A unit is 5 pixels, and the centre of the picture is at 20.5.
    assert!(picture.centroid().abs_diff_eq(DVec2::new(30.5, 5.5), 0.1), "{}", picture.centroid());
    assert_near(picture.coverage(), 100.0, 0.02);
}

#[test]
fn a_fill_colours_what_follows_it_and_mirrors_by_its_specular_share() {
    let picture =
        draw("a.nff", format!("b 0 0 1\n{VIEW}l 0 -4 0\nf 1 0.5 0 0.5 0.25 0 0 0\ns 0 0 0 1\n"), "--samples 1");
    // One light, the ambient tenth, and the background in the mirror.
    assert!(picture.light(20, 20).abs_diff_eq(DVec3::new(0.55, 0.275, 0.25), 0.01), "{}", picture.light(20, 20));
    assert_eq!(picture.light(0, 0), DVec3::Z);
}

#[test]
fn cones_are_open_and_may_be_given_either_way_round() {
    open("a.nff", "c 1 0 0 0  3 0 0 -1").spans([1.0, -1.0, -1.0], [3.0, 1.0, 1.0]);
    assert_eq!(draw("a.nff", format!("{VIEW}c\n0 0 0 1\n0 1 0 1\n"), "--transparent").alpha(20, 20), 0.0);
}

#[test]
fn all_entities_are_counted() {
    let opened = open("a.nff", fixture("table.nff") + "s 0 0 0 0\n");
    assert_eq!(["triangles", "solids", "lights"].map(|kind| opened.count(kind)), [4, 2, 2]);
    opened.warns(&["no size"]);
}

#[test]
fn faults_are_told_at_their_places() {
    refuses("a.nff", VIEW.replace("angle", "angel"), &["a.nff:5:1", "did you mean `angle`?"]);
    refuses("a.nff", "p 2\n0 0 0\n1 1 1\n", &["a.nff:1:3", "from 3"]);
    refuses("a.nff", "s 0 0 0,5 1\n", &["a.nff:1:7", "decimal comma"]);
}

#[test]
fn another_programs_entities_are_skipped_and_named() {
    let view = VIEW.replace("hither", "aperture 0.1\nhither");
    let opened = open("a.nff", format!("{view}amb 0.2 0.2 0.2\ns 0 0 0 1\ntri\n0 0 0\n9 0 0\n0 9 0\ns 2 0 0 1\n"));
    opened.spans([-1.0; 3], [3.0, 1.0, 1.0]).warns(&["a.nff:6:1", "`aperture`"]).warns(&["a.nff:9:1", "`amb`"]);
    assert_eq!(opened.warns(&["a.nff:11:1", "`tri`"]).warnings.matches("warning").count(), 3);
    refuses("a.nff", "s 0 0 0 1 1\n", &["a.nff:1:11", "found `1`"]);
}

#[test]
fn what_is_not_honoured_is_named() {
    for (text, words) in [
        (format!("{VIEW}s 0 0 0 -1"), "negative radius"),
        (format!("{VIEW}f 1 1 1 1 0 0 0 1 0.5\ns 0 0 0 1"), "ninth number"),
        (format!("{VIEW}{VIEW}s 0 0 0 1"), "the view before"),
        (format!("{VIEW}s 0 -3 0 0.5"), "`hither`"),
        (format!("{VIEW}yon 4\ns 0 0 0 1"), "`yon`"),
    ] {
        open("a.nff", text).warns(&[words]);
    }
}
