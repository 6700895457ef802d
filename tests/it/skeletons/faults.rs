//! Bad and degenerate skeletons.

use super::{scene, skeleton};
use crate::support::{Folder, Run, render};

/// The bones start on line 9.
fn open(bones: &str) -> Run {
    Folder::new().write("scene.ron", skeleton(&format!("\n{bones}"))).run(&["info", "scene.ron"])
}

#[test]
fn a_bad_bone_is_refused_with_its_line() {
    for (bone, words) in [
        ("Point(radius: 0)", "greater than zero"),
        ("Point(radius: 1e-30)", "expected 1e-8 to 1e8"),
        ("Point(), Point(at: (1e12, 0, 0))", "units from the first"),
        ("Point(reach: 1)", "a reach from 1.005"),
        ("Point(blobbiness: 0)", "less than zero"),
        ("Point(reach: 2, blobbiness: -1)", "both `reach` and `blobbiness`"),
        ("Point(strength: 1e9)", "at most 1000000"),
        ("Point(raduis: 1)", "radius"),
        ("Point(profile: Hat)", "only on a curve"),
        ("Point(material: \"blue\")", "blue"),
        ("Point(group: \"a//b\")", "a `/` between each two"),
        ("Point(noise: (size: 0, amount: 0.5))", "noise of size 0"),
        ("Segment(from: (0, 0, 0))", "to"),
        ("Circle(kernel: Gaussian)", "expected one of Quartic, Cauchy, InverseSquared"),
        ("Plane(kernel: Inverse)", "expected one of Quartic, Gaussian, Cauchy"),
        ("Circle(wrinkle: 0.5)", "made of triangles"),
        ("Circle(profile: Curve([(0.5, 1), (0.5, 2)]))", "rising places"),
        ("Circle(profile: Wave(count: 1e9, depth: 0.1))", "0 to 10000"),
        ("Arc(angles: (0, 400))", "at most 360"),
        ("Curve(points: [(0, 0, 0)])", "2 or more"),
        ("Points(points: [(0, 0, 0)], radii: [1, 2])", "one for each point"),
        ("Mesh(points: [(0, 0, 0)], faces: [[0, 0, 1]])", "found point 1"),
        ("Ellipsoid(axes: ((1, 0, 0), (2, 0, 0), (0, 0, 1)))", "flat ellipsoid"),
        ("Spikes()", "nothing for these spikes"),
    ] {
        open(bone).fails(1, &["scene.ron:9:", words]);
    }
}

#[test]
fn a_generator_refuses_too_many_bones() {
    for bone in [
        "Tree(levels: 4000000000)",
        "Tree(levels: 4000000000, branches: 1)",
        "Sphereflake(levels: 7)",
        "Sphereflake(levels: 6), Sphereflake(levels: 6)",
        "Shell(turns: 1e14)",
        "Horn(curl: 1e12)",
        "Helix(turns: -1e9)",
        "Point(), Spikes(count: 99000000000)",
    ] {
        open(bone).fails(1, &["scene.ron:9:", "at most 1000000"]);
    }
}

#[test]
fn an_unknown_blending_group_is_refused() {
    let scene = scene("", r#"Skeleton(blending: ["leg"], bones: [Point(group: "arm")])"#);
    Folder::new().write("scene.ron", scene).run(&["info", "scene.ron"]).fails(1, &["scene.ron:8:", "\"leg\""]);
}

#[test]
fn only_a_lone_segment_with_no_skin_is_warned_of() {
    let segment = |length: f64| format!("Segment(from: (0, 0, 0), to: ({length}, 0, 0), radius: 1)");
    for (length, has_skin) in [(0.0, false), (1.0, false), (1.2, true)] {
        assert_eq!(open(&segment(length)).succeeds().stderr.contains("too short to have a skin"), !has_skin);
        assert_eq!(render(&skeleton(&segment(length)), "--transparent").coverage() > 0.0, has_skin);
    }
    assert_eq!(open(&format!("{0}, {0}", segment(1.0))).succeeds().stderr, "");
}

#[test]
fn degenerate_bones_draw_as_their_limits() {
    let rod = "Segment(from: (-1, 0, 0), to: (1, 0, 0), radius: 0.4)";
    let wanted = render(&skeleton(rod), "");
    for bones in [
        "ArcThrough(from: (-1, 0, 0), via: (0.3, 0, 0), to: (1, 0, 0), radius: 0.4)".to_owned(),
        "ArcThrough(from: (-1, 0, 0), via: (0.3, 0.00001, 0), to: (1, 0, 0), radius: 0.4)".to_owned(),
        format!("{rod}, Segment(from: (0, 0.4, 0), to: (0, 0.4, 0)), Circle(spoke: (0, 0, 0)), Arc(angles: (5, 5))"),
        format!("{rod}, Triangle(a: (0, 0, 0), b: (1, 1, 0), c: (2, 2, 0))"),
    ] {
        assert!(render(&skeleton(&bones), "").differing(&wanted, 2) < 0.001, "{bones}");
    }
    assert_eq!(render(&skeleton(""), "--transparent").coverage(), 0.0);
}
