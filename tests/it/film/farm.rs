//! `whelk farm`, with scripts in the place of Slurm, and with Open Job Description's own runner.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use super::{Running, SCENE, contents, names, outcome, render, studio, tool, wait_until};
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

/// A PATH that starts with the folder's `bin`.
pub fn mocks_first(folder: &Folder) -> String {
    format!("{}:{}", folder.path("bin").display(), std::env::var("PATH").unwrap())
}

/// Has `command` find a scheduler that runs each job as it is submitted, but for the task that `lost` matches.
/// The arguments of each call are noted in the file `calls`.
fn with_mock(folder: &Folder, command: &mut Command, lost: &str) {
    let sbatch = format!(
        r#"echo "sbatch $*" >> calls; echo >> jobs; job=$(($(wc -l < jobs))); cat > script
        for option; do case $option in --array=*) last=${{option##*-}}; last=${{last%\%*}} ;; esac; done
        task=0; while [ $task -le $last ]; do
            case ${{job}}_$task in {lost}) ;; *) SLURM_ARRAY_JOB_ID=$job SLURM_ARRAY_TASK_ID=$task sh script ;; esac
            task=$((task + 1))
        done; echo "$job;cluster""#
    );
    write_script(folder, "bin/sbatch", &sbatch);
    mock(folder, "squeue", "echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1");
    mock(folder, "scancel", "");
    command.env("PATH", mocks_first(folder));
}

fn mock(folder: &Folder, name: &str, body: &str) {
    write_script(folder, &format!("bin/{name}"), &format!("echo \"{name} $*\" >> calls\n{body}"));
}

/// Has the mock of sbatch do something first.
fn before_sbatch(folder: &Folder, lines: &str) {
    std::fs::rename(folder.path("bin/sbatch"), folder.path("bin/accept")).unwrap();
    write_script(folder, "bin/sbatch", &format!("{lines}\nexec accept \"$@\""));
}

fn calls(folder: &Folder, program: &str) -> Vec<String> {
    let calls = std::fs::read_to_string(folder.path("calls")).unwrap_or_default();
    calls.lines().filter(|line| line.starts_with(program)).map(str::to_owned).collect()
}

fn has_logs(folder: &Folder) -> bool {
    names(&folder.path(&format!("{AWKWARD}/out"))).iter().any(|name| name.starts_with("whelk-logs-"))
}

/// Presses Ctrl-C on a farm whose job waits on the cluster `gpu` until `scancel` makes the file `cancelled`, and
/// returns what the farm said.
fn interrupt(folder: &Folder, scancel: &str) -> String {
    let mut command = farm_command(folder);
    with_mock(folder, command.arg("--sbatch=--clusters=gpu").env("SCANCEL_PARTITION", "other"), "none");
    mock(folder, "sbatch", "echo '101;gpu'");
    mock(folder, "squeue", "echo 'CLUSTER: gpu'; [ -e cancelled ] || echo '101_[0-2] PENDING'");
    mock(folder, "scancel", scancel);
    let mut farm = Running(command.stderr(std::fs::File::create(folder.path("log")).unwrap()).spawn().unwrap());
    wait_until("the queue has been asked twice", || calls(folder, "squeue").len() > 1);
    farm.signal("INT");
    assert!(!farm.end().success());
    std::fs::read_to_string(folder.path("log")).unwrap()
}

#[test]
fn a_job_on_another_cluster_is_watched_and_cancelled_there() {
    let folder = studio();
    let log = interrupt(&folder, r#"[ -n "$SCANCEL_PARTITION" ] || : > cancelled"#);
    assert!(!log.contains("error") && !has_logs(&folder), "{log}");
    assert_eq!(calls(&folder, "sbatch").len(), 1);
    assert!(calls(&folder, "squeue").iter().all(|call| call.contains(" --clusters=gpu ")));
    assert_eq!(calls(&folder, "scancel"), ["scancel --clusters=gpu 101"]);
}

#[test]
fn a_job_that_could_not_be_cancelled_is_named_and_keeps_its_logs() {
    for (scancel, why) in [("echo 'Unable to contact slurm controller' >&2; exit 1", "contact"), ("", "still lists")] {
        let folder = studio();
        let log = interrupt(&folder, scancel);
        for words in ["job 101 may still be running", "`scancel --clusters=gpu 101`", why, "whelk-logs-"] {
            assert!(log.contains(words), "no `{words}` in {log}");
        }
        assert!(has_logs(&folder));
    }
}

#[test]
fn a_submission_that_gets_no_answer_is_made_again_once_the_controller_is_back() {
    let folder = studio();
    let mut command = farm_command(&folder);
    with_mock(&folder, &mut command, "none");
    let silence = "{ echo 'error: Socket timed out on send/recv operation' >&2; exit 1; }";
    before_sbatch(&folder, &format!("echo try >> calls; [ -e back ] || {silence}"));
    mock(&folder, "squeue", &format!("[ $(grep -c squeue calls) -gt 2 ] || {silence}; : > back"));
    assert!(outcome(&mut command).succeeds().stderr.contains("Socket timed out"));
    assert_eq!(calls(&folder, "try").len(), 2);
    assert_equals_a_local_render(&folder);
}

#[test]
fn a_refused_retry_keeps_the_logs_that_say_why_frames_are_missing() {
    let folder = studio();
    write_script(&folder, "broken", "echo 'no such scene here' >&2; exit 1");
    let mut command = farm_command(&folder);
    with_mock(&folder, command.arg("--whelk=./broken"), "none");
    before_sbatch(&folder, "[ ! -e jobs ] || { echo 'error: Invalid account' >&2; exit 1; }");
    outcome(&mut command).fails(1, &["Invalid account", "frames -1-6 are still missing", "no such scene here"]);
    assert!(has_logs(&folder));
}

#[test]
fn frames_that_show_after_their_job_has_ended_are_not_sent_again() {
    let folder = studio();
    let late = r#"scene=$2 output=$4; shift 4; unseen=unseen$SLURM_ARRAY_TASK_ID
        "$REAL" render "$scene" -o "$unseen/${output##*/}" "$@"
        (until grep -q squeue calls; do sleep 1; done; sleep 2; mv $unseen/* "${output%/*}") > /dev/null 2>&1 &"#;
    write_script(&folder, "late", late);
    let mut command = farm_command(&folder);
    with_mock(&folder, command.arg("--whelk=./late").env("REAL", folder.command().get_program()), "none");
    outcome(&mut command).succeeds();
    assert_eq!(calls(&folder, "sbatch").len(), 1);
    assert_equals_a_local_render(&folder);
}

#[test]
fn an_array_is_throttled_by_either_flag() {
    let cases = [
        ("--throttle=2", false),
        ("--sbatch=--array=%2", false),
        ("--sbatch=--array=0-99%2", true),
        ("--sbatch=-a --sbatch=0-99%2", true),
        ("--sbatch=-a0-99%7 --throttle=2", true),
    ];
    for (flags, is_warned) in cases {
        let folder = studio();
        let mut command = farm_command(&folder);
        with_mock(&folder, command.args(flags.split(' ')).arg("--sbatch=--time=5"), "none");
        assert_eq!(outcome(&mut command).succeeds().stderr.contains("numbers the tasks itself"), is_warned, "{flags}");
        let call = &calls(&folder, "sbatch")[0];
        assert!(call.ends_with("--output=/dev/null --time=5 --array=0-2%2"), "{call}");
    }
}

#[test]
fn slurms_own_messages_may_not_go_to_a_file_of_the_scene() {
    let folder = studio();
    for flags in ["--sbatch=--output=scene.ron", "--sbatch=-e --sbatch=./scene.ron"] {
        let mut command = folder.command();
        with_mock(&folder, command.args(["farm", "scene.ron", "-o", "#.png"]).args(flags.split(' ')), "none");
        outcome(&mut command).fails(2, &["another name"]);
    }
    assert_eq!(calls(&folder, "sbatch"), [""; 0]);
}

#[test]
fn the_farm_may_have_an_instruction_set_that_this_machine_lacks() {
    let folder = studio();
    for level in ["avx512", "avx2", "neon", "portable"] {
        folder.run(&["farm", "scene.ron", "-o", "#.png", "--simd", level, "--openjd", "job.json"]).succeeds();
        assert!(std::fs::read_to_string(folder.path("job.json")).unwrap().contains(&format!("\"--simd={level}\"")));
    }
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
