//! Faults in the scene file, and in naming files.

use super::refuses;
use crate::support::Folder;

#[test]
fn a_fault_in_a_scene_is_told_with_its_place_and_what_was_expected() {
    let patch = format!("(shape: Patches(patches: [[{}]]))", "(0, 0, 0), ".repeat(15));
    for (node, place, words) in [
        ("(at: (0, 0, 0) shape: Plane)", ":3:16:", &["found `shape`", "expected `,` or `)`"][..]),
        ("(shpae: Plane)", ":3:2:", &["unknown field `shpae`", "did you mean `shape`?"]),
        ("(shape: Sphear)", ":3:9:", &["did you mean `Sphere`?"]),
        ("(material: \"corel\")", ":3:12:", &["unknown material \"corel\"", "did you mean `coral`?"]),
        ("(at: (0, NaN, 0))", ":3:10:", &["found `NaN`", "a finite number"]),
        ("(at: (0, 1e99, 0))", ":3:10:", &["no larger than 1e15"]),
        ("(at: (0, 1))", ":3:6:", &["found 2 values, expected 3"]),
        ("(at: (0,5, 1,5, 2))", ":3:14:", &["after 3 values", "decimal comma"]),
        ("(shape: Skeleton(bones: [Point(radius: 0)]))", ":3:40:", &["greater than zero"]),
        ("(shape: Sphere(radius: -1))", ":3:24:", &["found -1", "greater than zero"]),
        ("(shape: Box(size: (1, 0, 1)))", ":3:23:", &["greater than zero"]),
        ("(shape: Mesh(points: [], faces: [[0, 1.5, 2]]))", ":3:38:", &["found `1.5`", "a whole number"]),
        ("(shape: Mesh(points: [1, 2, 3], faces: []))", ":3:23:", &["found `1`", "round brackets"]),
        (&patch, ":3:27:", &["15 points, expected 16"]),
        ("(shape: File(\"gone.bpt\"))", ":3:14:", &["cannot read gone.bpt"]),
    ] {
        let text = format!("Scene(version: 1, materials: {{\"coral\": ()}},\nnodes: [\n{node}\n])");
        refuses("a.ron", text, &[&[&format!("a.ron{place}"), &node[..10]], words].concat());
    }
}

#[test]
fn a_newer_scene_is_refused_for_being_newer() {
    refuses("a.ron", "Scene(holograms: [Shiny(3)], version: 2, nodes: [])", &["a.ron:1:39", "version 2", "newer"]);
}

#[test]
fn a_file_that_is_missing_empty_or_of_no_known_kind_is_named() {
    Folder::new().run(&["info", "gone.ron"]).fails(1, &["gone.ron", "cannot read"]);
    refuses("a.rib", " \n", &["a.rib", "empty"]);
    refuses("letter.txt", "Dear reader,\n", &["letter.txt", "no known kind", ".rib"]);
}

#[test]
fn an_output_that_cannot_be_written_is_named() {
    let folder = Folder::new();
    folder.write("a.ron", "Scene(version: 1, nodes: [])").write("file", "");
    folder.run(&["render", "a.ron", "-o", "file/a.png", "--size", "8x8"]).fails(1, &["cannot write file/a.png"]);
    folder.run(&["convert", "a.ron", "file/b.ron"]).fails(1, &["cannot write file/b.ron"]);
}

#[test]
fn a_value_of_the_wrong_form_is_quoted_beside_the_right_form() {
    for (node, words) in [
        ("(scale: 2)", "found `2`, expected 3 values"),
        ("(at: \"#ff0000\")", "found `\"#ff0000\"`"),
        ("(shape: Cube)", "did you mean `Box`?"),
        ("(position: (0, 1, 0))", "did you mean `at`?"),
        ("(material: (color: (1, 0, 0)))", "under `materials`"),
        ("Sphere(radius: 1)", "such as `(shape: Sphere("),
    ] {
        refuses("a.ron", format!("Scene(version: 1, nodes: [{node}])"), &[words]);
    }
}
