//! Holds the manual, the shipped scenes and old scene files to the program.

use std::path::{Path, PathBuf};

use crate::support::{Folder, shipped};

fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(shipped(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> = paths.filter(|path| path.extension().is_some_and(|found| found == extension)).collect();
    paths.sort();
    assert!(!paths.is_empty());
    paths
}

fn pages() -> Vec<(PathBuf, String)> {
    let read = |path: PathBuf| (path.clone(), std::fs::read_to_string(path).unwrap());
    files("docs", "md").into_iter().chain([shipped("README.md").into()]).map(read).collect()
}

/// The language and the text of each fenced block.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
}

/// An example is a whole scene, some of a scene's fields, some nodes, or a shape.
fn as_scene(example: &str) -> String {
    let code: Vec<_> = example.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let code = code.join("\n");
    match code.trim_start() {
        whole if whole.starts_with("Scene(") => code,
        nodes if nodes.starts_with('(') => format!("Scene(version: 1, nodes: [{nodes}\n])"),
        shape if shape.starts_with(char::is_uppercase) => format!("Scene(version: 1, nodes: [(shape: {shape}\n)])"),
        fields if fields.lines().any(|line| line.starts_with("nodes:")) => format!("Scene(version: 1, {fields}\n)"),
        fields => format!("Scene(version: 1, nodes: [], {fields}\n)"),
    }
}

#[test]
fn every_example_loads() {
    let (folder, mut loaded, mut faults) = (Folder::new(), 0, String::new());
    for (path, page) in pages() {
        for (_, example) in blocks(&page).filter(|(language, _)| *language == "ron") {
            let run = folder.write("example.ron", as_scene(example)).run(&["info", "example.ron"]);
            // The whole text has been read by the time that a file which it names is found missing.
            if !run.stderr.is_empty() && !run.stderr.contains("cannot read") {
                faults += &format!("{}: {}\n", path.display(), run.stderr);
            }
            loaded += 1;
        }
    }
    assert!(faults.is_empty() && loaded > 10, "{faults}");
}

#[test]
fn every_field_and_name_is_in_the_manual() {
    let folder = Folder::new();
    // The program lists what it expected in place of a word that it does not know.
    let expected = |fields: &str| -> Vec<String> {
        let message = folder.write("a.ron", as_scene(fields)).run(&["info", "a.ron"]).stderr;
        let list = message.lines().next().and_then(|line| line.split_once("`zzz`, expected")).unwrap_or_default().1;
        list.split('`').skip(1).step_by(2).filter(|name| *name != ")").map(str::to_owned).collect()
    };
    let material = |fields: &str| format!("materials: {{ \"m\": ({fields}) }}");
    let mut places = ["zzz: 0", "film: (zzz: 0)", "sky: (zzz: 0)", "fog: (zzz: 0)", "film: (display: zzz)"]
        .map(String::from)
        .to_vec();
    places.extend(["(zzz: 0)", "(shape: zzz)", "(light: zzz)", "(shape: Skeleton(bones: [zzz]))"].map(String::from));
    places.extend(["camera", "path", "play", "rig", "flesh"].map(|part| format!("({part}: (zzz: 0))")));
    places.extend(["zzz: 0", "preset: zzz", "textures: [(zzz: 0)]", "textures: [(pattern: zzz)]"].map(material));
    assert!(places.iter().all(|place| !expected(place).is_empty()));
    places.extend(expected("(shape: zzz)").iter().map(|shape| format!("(shape: {shape}(zzz: 0))")));
    places.extend(expected("(light: zzz)").iter().map(|light| format!("(light: {light}(zzz: 0))")));
    places.extend(
        expected("(shape: Skeleton(bones: [zzz]))")
            .iter()
            .map(|bone| format!("(shape: Skeleton(bones: [{bone}(zzz: 0)]))")),
    );

    let manual: String = pages().into_iter().map(|(_, page)| page).collect();
    let code_words: Vec<_> = manual
        .split('`')
        .skip(1)
        .step_by(2)
        .flat_map(|code| code.split(|c: char| !c.is_alphanumeric() && c != '_'))
        .collect();
    let missing: Vec<_> =
        places.iter().flat_map(|place| expected(place)).filter(|name| !code_words.contains(&name.as_str())).collect();
    assert!(missing.is_empty(), "{missing:?}");
}

#[test]
fn every_link_leads_to_a_file() {
    for (path, page) in pages() {
        for target in page.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next()) {
            assert!(
                target.starts_with("http") || path.parent().unwrap().join(target).exists(),
                "{}: {target}",
                path.display()
            );
        }
    }
}

#[test]
fn the_tutorial_works_word_for_word() {
    let (folder, page) = (Folder::new(), std::fs::read_to_string(shipped("docs/tutorial.md")).unwrap());
    for (language, text) in blocks(&page) {
        if language == "ron" {
            folder.write("sprout.ron", text);
        }
        for command in text.lines().filter_map(|line| line.strip_prefix("whelk render ")) {
            let size = if command.contains("--size") { "--samples=1" } else { "--size=32x18" };
            let words: Vec<_> = ["render", size].into_iter().chain(command.split(' ')).collect();
            folder.run(&words).succeeds();
        }
    }
    assert_eq!(std::fs::read_dir(folder.path("shot")).unwrap().count(), 48);
    assert!(["sprout.png", "sprout.gif", "comp/sprout.0012.exr"].iter().all(|name| folder.path(name).exists()));
}

#[test]
fn every_shipped_scene_draws_something_and_has_no_warning() {
    let folder = Folder::new();
    for path in files("scenes", "ron").into_iter().chain([shipped("assets/new.ron").into()]) {
        let path = path.to_str().unwrap();
        assert_eq!(folder.run(&["info", path]).succeeds().stderr, "");
        let picture = folder.render(path, "--size 48x27 --samples 2");
        assert!(picture.places().any(|(x, y)| picture.light(x, y).distance(picture.light(0, 0)) > 0.1), "{path}");
    }
}

#[test]
fn a_scene_of_each_released_version_still_opens_whole() {
    for path in files("tests/data/versions", "ron") {
        let folder = Folder::new();
        let recorded = |extension: &str| Path::new(&path).with_extension(extension);
        let report: serde_json::Value = serde_json::from_slice(&std::fs::read(recorded("json")).unwrap()).unwrap();
        let info = folder.info(path.to_str().unwrap(), 0.0);
        for (name, count) in report["counts"].as_object().unwrap() {
            assert_eq!(&info["counts"][name], count, "{name}");
        }
        assert_eq!(info["duration"], report["duration"]);
        let picture = folder.render(path.to_str().unwrap(), "");
        assert!(picture.differing(&crate::support::Picture::open(&recorded("png")), 12) < 0.01);
    }
}
