//! The command line's help, and what it refuses.

use super::{names, outcome, render, studio};

#[test]
fn bad_usage_exits_with_2_and_writes_nothing() {
    let folder = studio();
    let cases = [
        ("a.jpg", "", ".exr"),
        ("a", "", ".png"),
        ("a.png", "--frames 1-2", "shot.####.png"),
        ("a.####.mp4", "", "one file"),
        ("a.#.png", "--frames 5-1", "rising range"),
        ("a.png", "--size 0x10", "1 to 32768"),
        ("a.png", "--size 100000x100000", "1 to 32768"),
        ("a.exr", "--size 30000x30000", "limit of 268435456"),
        ("a.png", "--crop 60,0,8,8", "67x37"),
        ("a.png", "--crop 1,1,4294967295,1", "67x37"),
        ("a.png", "--crop 1,1,0,1", "a corner and a size"),
        ("a.png", "--camera side", "`front`"),
        ("a.png", "--clip walk", "unknown clip"),
        ("a.png", "--passes depth", ".exr"),
        ("a.exr", "--passes albedo", "normal"),
        ("a.exr", "--depth 8", "16 or 32"),
        ("a.exr", "--dither", "--dither"),
        ("a.mp4", "--transparent", ".mov"),
        ("a.gif", "--fps 60", "50"),
        ("a.png", "--fps 0", "frame rate"),
        ("a.png", "--shutter NaN", "0 to 360"),
        ("a.png", "--threads 0", "--threads"),
        ("a.png", "--simd mmx", "this machine has"),
        ("a.png", if cfg!(target_arch = "aarch64") { "--simd avx2" } else { "--simd neon" }, "this machine has"),
    ];
    for (output, flags, words) in cases {
        render(&folder, &format!("out/{output}"), flags).fails(2, &[words]);
    }
    folder.run(&["convert", "scene.ron", "a.fbx"]).fails(2, &[".stl"]);
    folder.run(&["convert", "scene.ron", "./scene.ron"]).fails(2, &["another name"]);
    folder.run(&["convert", "scene.ron", "a.obj", "--tolerance", "0"]).fails(2, &["over 0"]);
    folder.run(&["farm", "scene.ron", "-o", "a.mp4", "--openjd", "job.json"]).fails(2, &["pattern"]);
    for (line, command) in [
        ("rendr scene.ron -o a.png", "whelk render FILE"),
        ("scene.ron -o a.png", "whelk render FILE"),
        ("convert scene.ron a.png", "whelk render"),
        ("convert scene.ron -o a.stl", "whelk convert FILE OUT"),
        ("render scene.ron -o a.stl", "whelk convert"),
    ] {
        folder.run(&line.split(' ').collect::<Vec<_>>()).fails(2, &[command]);
    }
    assert_eq!(names(&folder.path("")), ["scene.ron"]);
}

#[test]
fn the_destination_is_checked_before_the_first_frame() {
    let folder = studio();
    folder.write("file", "").write("out/3.png/inside", "");
    let endless = "--size 8000x8000 --samples 65536";
    for output in
        ["file/a.png", "file/#.exr", "file/a.gif", "out/#.png", "out/3.png", &format!("{}.png", "a".repeat(300))]
    {
        render(&folder, output, endless).fails(1, &["cannot write"]);
    }
    assert_eq!(names(&folder.path("out")), ["3.png"]);
}

#[cfg(unix)]
#[test]
fn a_file_that_is_replaced_keeps_its_permissions_and_a_saved_scene_its_link() {
    use std::fs::{self, Permissions};
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = studio();
    folder.write("private.ron", "");
    fs::set_permissions(folder.path("private.ron"), Permissions::from_mode(0o600)).unwrap();
    symlink("private.ron", folder.path("link.ron")).unwrap();
    folder.run(&["convert", "scene.ron", "link.ron"]).succeeds();
    let saved = fs::metadata(folder.path("private.ron")).unwrap();
    assert!(folder.path("link.ron").is_symlink() && saved.len() > 0 && saved.permissions().mode() & 0o777 == 0o600);

    render(&folder, "1.png", "").succeeds();
    fs::set_permissions(folder.path("1.png"), Permissions::from_mode(0o444)).unwrap();
    render(&folder, "#.png", "--frames 1-2").fails(1, &["1.png", "read-only"]);
    render(&folder, "#.png", "--frames 1-2 --skip-existing").succeeds();
}

#[test]
fn a_missing_program_is_named_before_anything_is_rendered() {
    let folder = studio();
    let run = |arguments: &[&str]| outcome(folder.command().env("PATH", folder.path("nowhere")).args(arguments));
    run(&["render", "scene.ron", "-o", "a.mp4", "--size=8000x8000", "--samples=65536"])
        .fails(1, &["apt install ffmpeg"]);
    run(&["farm", "scene.ron", "-o", "#.png"]).fails(1, &["sbatch", "--openjd"]);
    assert_eq!(names(&folder.path("")), ["scene.ron"]);
}

#[test]
fn a_lone_picture_is_rendered_in_silence() {
    let run = render(&studio(), "a.png", "").succeeds();
    assert_eq!((&*run.stdout, &*run.stderr), ("", ""));
}

#[test]
fn every_command_has_examples_that_it_accepts() {
    let folder = studio();
    for command in ["render", "info", "convert", "farm"] {
        let help = folder.run(&[command, "--help"]).succeeds().stdout;
        let examples: Vec<_> = help.split_once("Examples:\n").unwrap().1.lines().collect();
        assert!(examples.len() >= 2);
        for example in examples {
            // With the file missing, an example gets as far as reading it.
            let mut words: Vec<_> = example.split_whitespace().skip(1).map(|word| word.trim_matches('\'')).collect();
            words[1] = "missing.ron";
            folder.run(&words).fails(1, &["missing.ron"]);
        }
    }
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(studio().run(&["completions", shell]).succeeds().stdout.contains("skip-existing"));
    }
}
