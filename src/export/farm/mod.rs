//! Shares a sequence out among machines, through a scheduler that is already there.
//!
//! Every task is a plain `whelk render` of some frames. The files are the only record of what is done.

mod openjd;
mod slurm;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant, SystemTime};

use clap::Args;

use super::production::Plan;
use super::whole::is_whole;
use super::{Draft, Error, FrameList, Production, Progress, WriteError, atomic};

/// The size of job array that Slurm allows unless it is told otherwise.
const MOST_TASKS: usize = 1000;
/// The scheduler is asked after a tenth of the time waited so far, within these.
const PAUSES: [Duration; 2] = [Duration::from_millis(500), Duration::from_secs(15)];
/// How long a scheduler may stay out of reach, as it is while it restarts.
const PATIENCE: Duration = Duration::from_secs(600);

/// How the work is shared out.
#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Farm")]
pub struct Farming {
    /// Frames for each task
    #[arg(long, value_name = "FRAMES", default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..))]
    chunk: u32,
    /// Threads for each task, and the cores that Slurm is asked for [default: whatever a task is given]
    #[arg(long, value_name = "N", value_parser = super::threads())]
    threads: Option<u16>,
    /// How many times missing frames are sent again
    #[arg(long, value_name = "N", default_value_t = 3)]
    retries: u32,
    /// An option for sbatch, such as --sbatch=--partition=render. Repeat it for more
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true)]
    sbatch: Vec<OsString>,
    /// Where the farm's machines find whelk [default: where this one is]
    #[arg(long, value_name = "PATH")]
    whelk: Option<PathBuf>,
}

/// What a farm has to tell while it works.
pub enum News {
    Skipped(usize),
    Submitted { job: String, tasks: usize, frames: FrameList, is_retry: bool },
    Finished(Progress),
}

/// A sequence, ready to be sent. Its paths hold on any machine that shares the file system.
pub struct Farm<'a> {
    plan: &'a Plan,
    farming: &'a Farming,
    whelk: PathBuf,
    scene: PathBuf,
    output: PathBuf,
}

/// A frame that is waited for.
struct Awaited {
    frame: i32,
    /// When the file that it is to replace was written. That one must not pass for it.
    stale: Option<SystemTime>,
}

impl<'a> Farm<'a> {
    pub fn new(production: &'a Production, scene: &Path, farming: &'a Farming) -> Result<Self, Error> {
        let plan = production.plan();
        if plan.pattern.is_none() {
            let output = plan.order.output.display();
            return Err(Error::Usage(format!("found the output {output}, expected a pattern such as shot.####.exr")));
        }
        let lost = |error| Error::Failed(format!("cannot make full paths for the farm: {error}"));
        let whelk = match &farming.whelk {
            // A bare name is for each machine to look up.
            Some(name) if name.components().count() == 1 => Ok(name.clone()),
            Some(path) => std::path::absolute(path),
            None => std::env::current_exe(),
        };
        let [scene, output] = [scene, &plan.order.output].map(std::path::absolute);
        Ok(Self {
            plan,
            farming,
            whelk: whelk.map_err(lost)?,
            scene: scene.map_err(lost)?,
            output: output.map_err(lost)?,
        })
    }

    /// Writes an Open Job Description template, and submits nothing.
    pub fn write_template(&self, path: &Path) -> Result<(), Error> {
        let template = openjd::template(self)?;
        Ok(Draft::begin(path)?.finish(|file| Ok(serde_json::to_writer_pretty(file, &template)?))?)
    }

    /// Submits the frames to Slurm, waits, and submits again those that did not come. Setting `cancel` cancels the job.
    pub fn run(&self, cancel: &AtomicBool, mut listener: impl FnMut(News)) -> Result<(), Error> {
        let frames = self.plan.wanted()?;
        if frames.len() < self.plan.frames.0.len() {
            listener(News::Skipped(self.plan.frames.0.len() - frames.len()));
        }
        let Some(&first) = frames.first() else { return Ok(()) };
        drop(Draft::begin(&self.plan.path(first))?);
        let folder = atomic::folder_of(&self.output);
        let logs = tempfile::Builder::new().prefix("whelk-logs-").tempdir_in(folder).map_err(WriteError::at(folder))?;

        let awaited = |&frame: &i32| Awaited { frame, stale: written_at(&self.plan.path(frame)) };
        let mut missing: Vec<_> = frames.iter().map(awaited).collect();
        let list = |missing: &[Awaited]| FrameList(missing.iter().map(|awaited| awaited.frame).collect());
        let mut last_log = None;
        for round in 0..=self.farming.retries {
            let chunks = self.chunks(&list(&missing));
            let job = slurm::Job::submit(self, &chunks, logs.path())?;
            let (tasks, is_retry) = (chunks.len(), round > 0);
            listener(News::Submitted { job: job.to_string(), tasks, frames: list(&missing), is_retry });
            let waited = wait(&job, cancel, || self.collect(&mut missing, frames.len(), &mut listener));
            if waited.is_err() {
                job.cancel()?;
            }
            self.plan.sweep();
            waited?;
            let Some(lost) = missing.first() else { return Ok(()) };
            last_log =
                chunks.iter().position(|chunk| chunk.0.contains(&lost.frame)).map(|task| job.log(logs.path(), task));
        }

        let log = last_log.and_then(|path| std::fs::read(path).ok()).unwrap_or_default();
        let log = String::from_utf8_lossy(&log);
        let lines: Vec<_> = log.lines().collect();
        let message = format!(
            "frames {} are still missing, and --retries is used up. The tasks' logs are in {}\n{}",
            list(&missing),
            logs.keep().display(),
            lines[lines.len().saturating_sub(10)..].join("\n")
        );
        Err(Error::Failed(message.trim_end().to_owned()))
    }

    fn chunks(&self, frames: &FrameList) -> Vec<FrameList> {
        let length = (self.farming.chunk as usize).max(frames.0.len().div_ceil(MOST_TASKS));
        frames.0.chunks(length).map(|chunk| FrameList(chunk.to_vec())).collect()
    }

    /// The flags of every task, but for its output and its frames.
    fn flags(&self) -> Vec<String> {
        let threads = self.farming.threads.map(|threads| format!("--threads={threads}"));
        self.plan.order.flags().into_iter().chain(threads).collect()
    }

    /// Strikes off the frames that have come.
    fn collect(&self, missing: &mut Vec<Awaited>, total: usize, listener: &mut impl FnMut(News)) {
        let mut done = total - missing.len();
        missing.retain(|&Awaited { frame, stale }| {
            let path = self.plan.path(frame);
            let has_come = written_at(&path) != stale && is_whole(&path, self.plan.format);
            if has_come {
                done += 1;
                listener(News::Finished(Progress { frame, done, total, share: done as f64 / total as f64 }));
            }
            !has_come
        });
    }
}

fn written_at(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|found| found.modified()).ok()
}

/// Calls `look` every so often until the job has left the queue, and once after that.
fn wait(job: &slurm::Job, cancel: &AtomicBool, mut look: impl FnMut()) -> Result<(), Error> {
    let (start, mut answered) = (Instant::now(), Instant::now());
    loop {
        let until = Instant::now() + (start.elapsed() / 10).clamp(PAUSES[0], PAUSES[1]);
        while Instant::now() < until {
            std::thread::sleep(Duration::from_millis(50));
            if cancel.load(Ordering::Relaxed) {
                return Err(Error::Cancelled);
            }
        }
        let is_queued = job.is_queued();
        look();
        match is_queued {
            Ok(true) => answered = Instant::now(),
            Ok(false) => return Ok(()),
            Err(error) if answered.elapsed() > PATIENCE => return Err(error),
            Err(_) => {}
        }
    }
}
