//! RATS datasets.

use std::f64::consts::PI;

use glam::{DVec2, DVec3};

use super::{Opened, assert_near, draw, open, refuses};
use crate::support::Folder;

#[test]
fn the_first_angle_spans_the_width_and_pixels_are_square() {
    let text = "eyep 0 0 5\nfov 90 10\nframesize 60 120\nsurface A\ncylinder A 1, <2 1 0>, <2 1 0.001>\n";
    let picture = draw("a.rat", text, "--transparent");
    assert!(picture.centroid().abs_diff_eq(DVec2::new(30.0 + 12.0, 60.0 - 6.0), 0.2), "{}", picture.centroid());
    assert_near(picture.coverage(), PI * 6.0 * 6.0, 0.02);
}

#[test]
fn every_primitive_lies_where_its_arguments_say() {
    for (command, least, most) in [
        ("sphere A 2, 1 0 0", [-1.0, -2.0, -2.0], [3.0, 2.0, 2.0]),
        ("box A 1 2 3, 2 4 6", [1.0, 2.0, 3.0], [2.0, 4.0, 6.0]),
        ("brick A 2 4 6", [-1.0, -2.0, -3.0], [1.0, 2.0, 3.0]),
        ("cone A 0 <0 0 3> 1 <0 0 1>", [-1.0, -1.0, 1.0], [1.0, 1.0, 3.0]),
        ("pipe A 1 <0 0 0> <4 0 0>", [0.0, -1.0, -1.0], [4.0, 1.0, 1.0]),
        ("torus A 3 1 <0 0 0> <1 0 0>", [-1.0, -4.0, -4.0], [1.0, 4.0, 4.0]),
        ("arc A 3 1 <0 0 0> <0 0 1> 90 90", [-4.0, 0.0, -1.0], [0.0, 4.0, 1.0]),
        ("arc A 3 1 <0 0 0> <0 0 -1> 0 90", [0.0, -4.0, -1.0], [4.0, 0.0, 1.0]),
        ("arch A 1 { 3 0 0,\n 0 3 0,\n -3 0 0 }", [-4.0, 0.0, -1.0], [4.0, 4.0, 1.0]),
        ("polygon A 0 0 0, 1 0 0, 1 2 0, 0 3 0", [0.0; 3], [1.0, 3.0, 0.0]),
        ("patch A 0 0 0 0 0 1, 1 0 0 0 0 1, 0 2 0 0 0 1", [0.0; 3], [1.0, 2.0, 0.0]),
        ("dot A 1 1 1", [0.5; 3], [1.5; 3]),
        ("line A 0 0 0, 0 9 0", [-0.5; 3], [0.5, 9.5, 0.5]),
        ("triad A 0 0 0, 9 0 0, 0 9 0", [-0.5; 3], [9.5, 9.5, 0.5]),
    ] {
        open("a.rat", format!("surface A radius 0.5\n{command}\n")).spans(least, most);
    }
}

#[test]
fn soft_and_fragile_decide_a_primitives_form_and_radius() {
    for (options, bones, radius) in
        [("", 1, 2.0), ("fragile all", 1, 0.5), ("fragile arc", 1, 2.0), ("soft off", 0, 2.0)]
    {
        let opened = open("a.rat", format!("surf A blob -4 rad 0.5\nsph A 2 <0 0 0>\n{options}\n"));
        assert_eq!(
            [opened.spans([-radius; 3], [radius; 3]).count("bones"), opened.count("solids")],
            [bones, 1 - bones]
        );
    }
}

#[test]
fn soft_primitives_blend_across_objects() {
    let gap = |soft: &str| {
        let balls = "object L\nsphere A 1, -1.05 0 0\nclose\nobject R\nsphere A 1, 1.05 0 0\nclose\n";
        draw(
            "a.rat",
            format!("eyep 0 0 9\nframesize 129 9\nsoft {soft}\nsurface A blob -1\n{balls}"),
            "--transparent --samples 1",
        )
        .alpha(64, 4)
    };
    assert_eq!([gap("on"), gap("off")], [1.0, 0.0]);
}

#[test]
fn transforms_and_instances_move_hard_and_soft_objects_alike() {
    for blobbiness in [0, -9] {
        let folder = Folder::new();
        folder.write("ball.dat", "sphere A size, Place\nreturn\nsphere A 99, 0 0 0\n");
        folder.write(
            "a.rat",
            format!(
                "var size = 1\nvar Place = 4 0 0\nsurface A blob {blobbiness}\nobject ONE\nread ball.dat\nclose
            instance TWO = ONE\nscale 2 2 2\nrotate 0 0 1 90, TWO\ntranslate 0 0 -size ONE\n"
            ),
        );
        Opened::of(&folder, "a.rat").spans([-2.0, -1.0, -2.0], [5.0, 10.0, 2.0]);
    }
}

#[test]
fn surfaces_take_names_variables_and_percentages() {
    for (surface, expected) in [
        ("ambient Red", DVec3::X),
        ("body 0.5 1 0, amb 50%", DVec3::new(0.25, 0.5, 0.0)),
        ("amb Mine", DVec3::new(0.0, 0.2, 0.4)),
        ("amb Gray50", DVec3::splat(0.214)),
        ("amb Red\nsurface B = A\nsurface A amb Blue", DVec3::Z),
    ] {
        let text = format!(
            "eyep 0 0 5\nframesize 9 9\nlight Black\nvar Mine = 0 0.2 0.4\nsurface A diff Black {surface}\nsphere A 1, 0 0 0\n"
        );
        let light = draw("a.rat", text, "").light(4, 4);
        assert!(light.abs_diff_eq(expected, 0.01), "{surface}: {light}");
    }
}

#[test]
fn console_commands_pass_in_silence_and_others_are_named() {
    let opened = open(
        "a.rat",
        "@echo off\nfilename /no/where\nsurface A\nfog White\nfog Red\nsphere A 1, 0 0 0\nshoot\nsphere A 9, 0 0 0\n",
    );
    opened
        .spans([-1.0; 3], [1.0; 3])
        .warns(&["a.rat:4:1", "`fog`", "2 times"])
        .warns(&["a.rat:8:1", "after the first `shoot`"]);
    assert_eq!(opened.warnings.matches("warning").count(), 2);
}

#[test]
fn faults_are_told_at_their_places() {
    for (text, words) in [
        ("shpere Stone 1, 0 0 0", &["a.rat:2:1", "did you mean `sphere`?"][..]),
        ("sphere Stoen 1, 0 0 0", &["a.rat:2:8", "did you mean `Stone`?"]),
        ("surface B diff OrangeRde", &["a.rat:2:16", "did you mean `OrangeRed`?"]),
        ("surface B s 1", &["a.rat:2:11", "`specular`"]),
        ("sphere Stone 0, 0 0 0", &["a.rat:2:14", "greater than zero"]),
        ("sphere Stone 1,5 0 0 0", &["a.rat:2:22", "decimal comma"]),
        ("sphere Stone 1 0 0\nshoot", &["a.rat:2:19", "end of the line"]),
        ("close", &["a.rat:2:1", "`object`"]),
        ("read gone.dat", &["a.rat:2:6", "cannot read gone.dat"]),
    ] {
        refuses("a.rat", format!("surface Stone\n{text}\n"), words);
    }
}

#[test]
fn turbulence_on_a_picture_is_named_and_the_picture_drawn() {
    let folder = crate::support::Folder::new();
    image::RgbImage::new(1, 1).save(folder.path("a.png")).unwrap();
    folder.write("a.rat", "texture T diffuse a.png turbulence 2\nsurface A texture T\nsphere A 1 0 0 0");
    super::Opened::of(&folder, "a.rat").warns(&["`turbulence`"]);
}

#[test]
fn ambient_light_keeps_its_colour_and_may_be_the_only_light() {
    let text = "eyep 0 0 5\nframesize 9 9\nlight 0.8 0.4 0 ambient\nsurface A diffuse 0.5 1 1\nsphere A 1, 0 0 0\n";
    let light = draw("a.rat", text, "").light(4, 4);
    assert!(light.abs_diff_eq(DVec3::new(0.4, 0.4, 0.0), 0.01), "{light}");
}

#[test]
fn a_pigment_multiplies_the_ambient_colour_too() {
    let surface = "texture T pigment 1 0.5 0\nsurface A ambient 0.8 0.8 0.8 texture T";
    let light = draw(
        "a.rat",
        format!("eyep 0 0 5\nframesize 9 9\nlight Black\n{surface} diffuse Black\nsphere A 1, 0 0 0"),
        "",
    );
    assert!(light.light(4, 4).abs_diff_eq(DVec3::new(0.8, 0.4, 0.0), 0.01), "{}", light.light(4, 4));
}

#[test]
fn a_pictures_alpha_leaves_its_colour_alone() {
    let folder = Folder::new();
    image::RgbaImage::from_pixel(1, 1, [255, 0, 0, 30].into()).save(folder.path("a.png")).unwrap();
    let surface = "texture T ambient a.png\nsurface A diffuse Black ambient White texture T";
    folder.write("a.rat", format!("eyep 0 0 5\nframesize 9 9\nlight Black\n{surface}\nsphere A 1, 0 0 0"));
    assert_eq!(folder.render("a.rat", "").light(4, 4), DVec3::X);
    Opened::of(&folder, "a.rat").warns(&["a picture's alpha"]);
}

#[test]
fn settings_that_are_not_honoured_are_named() {
    for (text, words) in [
        ("gamma 2.2", "`gamma 2.2`"),
        ("double off", "`double off`"),
        ("penumbra off", "`penumbra off`"),
        ("transform", "`transform`"),
        ("fov 30 30", "neither `eyep` nor `cp`"),
        ("fov 30 60\neyep 0 0 5", "square pixels"),
        ("light White directional radius 1", "`radius`"),
        ("light White intensity -1", "negative"),
        ("surface B specular Red", "`specular` colour"),
        ("texture T diffuse marble octaves 2", "`octaves`"),
        ("texture T diffuse marble mask 1 0", "`mask`"),
        ("texture T strength saw one", "sine wave"),
        ("box Soft 0 0 0 1 1 1", "hard"),
        ("line Soft 0 0 0 1 0 0\nscale 1 2 1", "stretched"),
        ("shoot twice", "options of a `shoot`"),
    ] {
        open("a.rat", format!("surface Soft blob -4\nsphere Soft 1 0 0 0\n{text}\n")).warns(&["a.rat:3:1", words]);
    }
    assert_eq!(open("a.rat", "surface A\ngamma 1.0\ndouble ON\nsphere A 1 0 0 0\n").warnings, "");
}
