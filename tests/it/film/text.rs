//! Text stays text: in the names of outputs, and in what is printed.

use super::{names, render, studio};
use crate::support::Folder;

#[test]
fn a_percent_sign_is_a_frames_number_only_where_it_is_meant_as_one() {
    let cases = [
        ("a.%04d.png", "a.0007.png"),
        ("a%d.png", "a7.png"),
        ("a%3d.png", "a007.png"),
        ("a%03dL.png", "a007L.png"),
        ("my%20dog.png", "my%20dog.png"),
        ("my%20d.png", "my%20d.png"),
        ("my%203d%20model.png", "my%203d%20model.png"),
        ("big%20demo.gif", "big%20demo.gif"),
        ("a.##.my%20dog.png", "a.07.my%20dog.png"),
        ("x%2dy.png", "x%2dy.png"),
        ("a.#.x%3d1.png", "a.7.x%3d1.png"),
        ("f.%2d.png", "f.07.png"),
        ("100%done.png", "100%done.png"),
        ("a%%04d.png", "a%04d.png"),
        ("a%%d.apng", "a%d.apng"),
        ("50%%%02d%%.png", "50%07%.png"),
    ];
    for (output, name) in cases {
        let folder = studio();
        render(&folder, &format!("%d%%/{output}"), "--frames 7 --size 4x4").succeeds();
        assert_eq!(names(&folder.path("%d%%")), [name]);
    }
}

/// A line break, a terminal's escape in both its forms, and a mark that reverses the text.
const NAME: &str = r"a\nforged\u{1b}[31m\u{9b}\u{7f}\u{202e}";

#[test]
fn control_characters_from_a_file_are_printed_as_escapes() {
    let folder = Folder::new();
    let scene = |nodes: &str| format!("Scene(version: 1, nodes: [{}])", nodes.replace("NAME", NAME));
    folder.write("good.ron", scene(r#"(name: "NAME", camera: ()), (name: "NAME!", shape: Plane), (shape: Box)"#));
    folder.write("flat.ron", scene(r#"(name: "NAME", scale: (0, 1, 1), shape: Box)"#));
    folder.write("bad.ron", scene(r#"(material: "NAME", shape: Box)"#));
    for line in [
        "info good.ron",
        "info good.ron --json",
        "info flat.ron",
        "info bad.ron",
        "convert good.ron a.obj",
        "convert flat.ron a.obj",
        "render good.ron -o a.png --camera other",
    ] {
        let run = folder.run(&line.split(' ').collect::<Vec<_>>());
        let said = run.stdout + &run.stderr;
        assert!(said.contains("forged") && !said.contains("\nforged"), "{line}: {said}");
        assert!(!said.contains(['\u{1b}', '\u{9b}', '\u{7f}', '\u{202e}']), "{line}: {said:?}");
    }
    assert!(folder.run(&["info", "good.ron"]).stdout.contains(NAME));
    assert_eq!(folder.info("good.ron", 0.0)["nodes"][0]["name"], "a\nforged\u{1b}[31m\u{9b}\u{7f}\u{202e}");
}
