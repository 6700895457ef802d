//! Slurm, through its own commands.

use std::ffi::OsStr;
use std::fmt;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use super::Farm;
use crate::export::{Error, FrameList, shell};

/// How long cancelled tasks are given to go, so that none writes after we have tidied up.
const LEAVING: Duration = Duration::from_secs(5);

/// A job array, with a task for each chunk of frames.
pub struct Job(u64);

impl fmt::Display for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Job {
    pub fn submit(farm: &Farm<'_>, chunks: &[FrameList], logs: &Path) -> Result<Self, Error> {
        // Slurm reads a `%` in a log's path as a pattern, so the script opens its own log.
        let mut sbatch = Command::new("sbatch");
        sbatch.args(["--parsable", "--job-name=whelk", "--output=/dev/null"]);
        sbatch.args(farm.farming.threads.map(|threads| format!("--cpus-per-task={threads}")));
        sbatch.args(&farm.farming.sbatch).arg(format!("--array=0-{}", chunks.len() - 1));
        let answer = run(sbatch, &script(farm, chunks, logs))?;
        let number = answer.lines().find_map(|line| line.split(';').next()?.trim().parse().ok());
        number
            .map(Self)
            .ok_or_else(|| Error::Failed(format!("found `{}` from sbatch, expected a job's number", answer.trim())))
    }

    /// Whether any task is still waiting or running.
    pub fn is_queued(&self) -> Result<bool, Error> {
        let mut squeue = Command::new("squeue");
        // A user's own defaults for squeue might hide some of the tasks, or show finished ones.
        for (name, _) in std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"SQUEUE_")) {
            squeue.env_remove(name);
        }
        squeue.args(["--noheader", "--format=%i", &format!("--jobs={self}")]);
        match run(squeue, &[]) {
            // Slurm forgets a job some minutes after its end.
            Err(Error::Failed(message)) if message.contains("Invalid job id") => Ok(false),
            answer => Ok(!answer?.trim().is_empty()),
        }
    }

    pub fn cancel(&self) -> Result<(), Error> {
        let mut scancel = Command::new("scancel");
        scancel.arg(self.to_string());
        run(scancel, &[]).map_err(|error| Error::Failed(format!("job {self} may still be running: {error}")))?;
        let start = Instant::now();
        while start.elapsed() < LEAVING && self.is_queued().unwrap_or(false) {
            std::thread::sleep(LEAVING / 20);
        }
        Ok(())
    }

    pub fn log(&self, logs: &Path, task: usize) -> PathBuf {
        logs.join(format!("{self}_{task}.log"))
    }
}

fn script(farm: &Farm<'_>, chunks: &[FrameList], logs: &Path) -> Vec<u8> {
    let cases: String = chunks.iter().enumerate().map(|(task, chunk)| format!("{task}) frames={chunk} ;;\n")).collect();
    let flags = farm.flags();
    let words = [farm.whelk.as_os_str(), "render".as_ref(), farm.scene.as_ref(), "-o".as_ref(), farm.output.as_ref()];
    [
        b"#!/bin/sh\nexec >>",
        &shell::quote(logs)[..],
        b"/\"${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID.log\" 2>&1\ncase $SLURM_ARRAY_TASK_ID in\n",
        cases.as_bytes(),
        b"esac\nexec ",
        &shell::command(words.into_iter().chain(flags.iter().map(OsStr::new))),
        b" --frames=\"$frames\"\n",
    ]
    .concat()
}

/// Returns what the command prints.
fn run(mut command: Command, input: &[u8]) -> Result<String, Error> {
    let name = command.get_program().display().to_string();
    let failed = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => Error::Failed(format!(
            "{name} is not on the PATH. Run this where Slurm's commands are, or write a job for another scheduler \
             with --openjd job.json"
        )),
        _ => Error::Failed(format!("cannot run {name}: {error}")),
    };
    // Ctrl-C must not kill sbatch between its submitting a job and its telling us which.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().map_err(failed)?;
    // If it will not read, its own message says why.
    child.stdin.take().expect("it was piped").write_all(input).ok();
    let output = child.wait_with_output().map_err(failed)?;
    if !output.status.success() {
        return Err(Error::Failed(format!("{name} failed: {}", String::from_utf8_lossy(&output.stderr).trim())));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
