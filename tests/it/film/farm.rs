//! `whelk farm`, with scripts in the place of Slurm, and with Open Job Description's own runner.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use super::{SCENE, contents, names, outcome, render, studio, tool};
use crate::support::Folder;

/// A folder's name that a shell, Slurm or a template would each make something else of.
pub const AWKWARD: &str = r#"it's "a" $HOME `x` 100%j {b} {{Task.Param.Frames}}"#;
const CAMERA: &str = "--camera=it's {{far}}";

/// A command for the farm, whose frames go to the awkward folder's `out`.
pub fn farm_command(folder: &Folder) -> Command {
    let scene = format!("{AWKWARD}/{AWKWARD}.ron");
    let mut command = folder.write(&scene, SCENE).command();
    command.args(["farm", &scene, "-o", &format!("{AWKWARD}/out/$x %.##.exr"), "--frames=-1-6", "--chunk=3", CAMERA]);
    command
}

#[track_caller]
pub fn assert_equals_a_local_render(folder: &Folder) {
    folder.run(&["render", "scene.ron", "-o", "local/$x %.##.exr", "--frames=-1-6", CAMERA]).succeeds();
    let [local, farmed] = ["local", &format!("{AWKWARD}/out")].map(|name| folder.path(name));
    assert_eq!(names(&farmed), names(&local));
    assert!(contents(&farmed) == contents(&local));
}

pub fn write_script(folder: &Folder, name: &str, body: &str) {
    folder.write(name, format!("#!/bin/sh\n{body}\n"));
    std::fs::set_permissions(folder.path(name), PermissionsExt::from_mode(0o755)).unwrap();
}

/// Has `command` find a scheduler that runs each job as it is submitted, but for the task that `lost` matches.
fn with_mock(folder: &Folder, command: &mut Command, lost: &str) {
    let sbatch = format!(
        r#"echo >> jobs; job=$(($(wc -l < jobs))); cat > script
        for option; do case $option in --array=*) last=${{option##*-}} ;; esac; done
        task=0; while [ $task -le $last ]; do
            case ${{job}}_$task in {lost}) ;; *) SLURM_ARRAY_JOB_ID=$job SLURM_ARRAY_TASK_ID=$task sh script ;; esac
            task=$((task + 1))
        done; echo "$job;cluster""#
    );
    write_script(folder, "bin/sbatch", &sbatch);
    write_script(folder, "bin/squeue", "echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1");
    write_script(folder, "bin/scancel", "");
    command.env("PATH", format!("{}:{}", folder.path("bin").display(), std::env::var("PATH").unwrap()));
}

#[test]
fn a_lost_task_is_sent_again_though_an_old_frame_stands_in_its_place() {
    let folder = studio();
    render(&folder, &format!("{AWKWARD}/out/$x %.##.exr"), "--frames 3").succeeds();
    let mut command = farm_command(&folder);
    with_mock(&folder, &mut command, "1_1");
    let log = outcome(&mut command).succeeds().stderr;
    assert!(
        log.contains("sent frames -1-6 as job 1, in 3 tasks") && log.contains("missing frames 2-4 as job 2"),
        "{log}"
    );
    assert_equals_a_local_render(&folder);
    assert_eq!(outcome(command.arg("--skip-existing")).succeeds().stderr, "skipping 8 frames, already there\n");
}

#[test]
fn tasks_that_keep_failing_are_given_up_with_their_log() {
    let folder = studio();
    write_script(&folder, "broken", "echo 'no such scene here' >&2; exit 1");
    let mut command = farm_command(&folder);
    with_mock(&folder, command.args(["--whelk=./broken", "--retries=1"]), "none");
    outcome(&mut command).fails(1, &["as job 2", "frames -1-6 are still missing", "whelk-logs-", "no such scene here"]);
}

#[test]
#[ignore = "needs openjd"]
fn openjd_checks_and_runs_the_template() {
    let folder = studio();
    outcome(farm_command(&folder).arg("--openjd=job.json")).succeeds();
    tool(&folder, "openjd check job.json");
    tool(&folder, "openjd run job.json --step Render");
    assert_equals_a_local_render(&folder);
}
