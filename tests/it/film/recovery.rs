//! Renders that are killed, stopped or run out of room.

use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use super::{Running, contents, names, outcome, render, studio, wait_until};
use crate::support::{Folder, Run};

fn start(folder: &Folder, output: &str, flags: &str) -> Running {
    let mut command = folder.command();
    command.args(["render", "scene.ron", "-o", output]).args(flags.split(' ')).stderr(Stdio::null());
    Running(command.spawn().unwrap())
}

/// Renders with a shell's setting, such as a limit.
pub fn render_under(setting: &str, folder: &Folder, output: &str, flags: &str) -> Run {
    let mut shell = Command::new("sh");
    shell.current_dir(folder.path("")).args(["-c", &format!("{setting}; exec \"$0\" \"$@\"")]);
    outcome(
        shell
            .arg(folder.command().get_program())
            .args(["render", "scene.ron", "-o", output])
            .args(flags.split_whitespace()),
    )
}

#[test]
fn a_killed_run_is_resumed_to_the_same_bytes() {
    let (folder, flags) = (studio(), "--frames 0-19 --size 160x90");
    render(&folder, "unbroken/##.exr", flags).succeeds();
    let unbroken = contents(&folder.path("unbroken"));

    let mut run = start(&folder, "out/##.exr", flags);
    wait_until("a frame is there", || folder.path("out/02.exr").exists());
    run.0.kill().unwrap();
    run.end();
    let left = contents(&folder.path("out"));
    assert!(left.iter().all(|(name, bytes)| name.starts_with('.') || unbroken[name] == *bytes));

    render(&folder, "out/##.exr", &format!("{flags} --skip-existing")).succeeds();
    assert!(contents(&folder.path("out")) == unbroken);
}

#[test]
fn only_the_drafts_of_dead_runs_are_swept_away() {
    let folder = studio();
    let mut run = start(&folder, "out/a.png", "--size 4000x4000 --samples 65536 --threads 1");
    wait_until("the draft is there", || names(&folder.path("out")).len() == 1);
    render(&folder, "out/a.png", "").succeeds();
    assert_eq!(names(&folder.path("out")).len(), 2);
    run.0.kill().unwrap();
    run.end();
    render(&folder, "out/a.png", "--skip-existing").succeeds();
    assert_eq!(names(&folder.path("out")), ["a.png"]);
}

#[test]
fn files_that_are_empty_or_cut_off_are_rendered_again() {
    for extension in ["png", "exr", "tif", "tga"] {
        let (folder, output) = (studio(), format!("out/#.{extension}"));
        let name = |frame: usize| format!("out/{frame}.{extension}");
        render(&folder, &output, "").succeeds();
        let unbroken = contents(&folder.path("out"));
        for (frame, bytes) in unbroken.values().enumerate().take(4) {
            folder.write(&name(frame), &bytes[..[0, 20, bytes.len() / 2, bytes.len() - 1][frame]]);
        }
        std::fs::remove_file(folder.path(&name(4))).unwrap();
        let identity = || folder.path(&name(5)).metadata().unwrap().ino();
        let before = identity();

        assert!(render(&folder, &output, "--skip-existing").succeeds().stderr.contains("skipping 1 frame,"));
        assert!(contents(&folder.path("out")) == unbroken, "{extension}");
        assert_eq!(identity(), before);
    }
}

#[test]
fn a_signal_stops_even_a_slow_tile_and_leaves_no_litter() {
    for (name, number, output) in [("INT", 2, "out/#.exr"), ("TERM", 15, "out/a.gif")] {
        let folder = studio();
        let mut run = start(&folder, output, "--size 4000x4000 --samples 65536 --threads 1");
        wait_until("the draft is there", || !names(&folder.path("out")).is_empty());
        run.signal(name);
        assert_eq!(run.end().signal(), Some(number));
        assert_eq!(names(&folder.path("out")), [""; 0]);
    }
}

#[test]
fn running_out_of_room_keeps_the_old_file_and_leaves_nothing_else() {
    for name in ["0.png", "0.exr", "0.tif", "0.tga", "0.gif", "0.apng"] {
        let folder = studio();
        folder.write(&format!("out/{name}"), "old");
        let numbered =
            if name.contains("gif") || name.contains("apng") { name.to_owned() } else { name.replace('0', "#") };
        for output in [name, &numbered] {
            render_under("ulimit -f 1", &folder, &format!("out/{output}"), "--size 200x200")
                .fails(1, &["cannot write", name]);
            assert_eq!(Vec::from_iter(contents(&folder.path("out"))), [(name.to_owned(), b"old".to_vec())]);
        }
    }
}

#[test]
fn files_follow_the_umask() {
    let folder = studio();
    render_under("umask 027", &folder, "a.png", "").succeeds();
    assert_eq!(folder.path("a.png").metadata().unwrap().permissions().mode() & 0o777, 0o640);
}
