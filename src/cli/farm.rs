//! `whelk farm`.

use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use clap::Args;

use super::meter::{Meter, counted};
use super::{Failure, signals};
use crate::export::farm::{self, Farming, News};
use crate::export::{Event, Order, Production};

/// Time enough, after Ctrl-C, to cancel the job on a busy scheduler.
const GRACE: Duration = Duration::from_secs(30);

#[derive(Args)]
#[command(after_help = "\
Examples:
  whelk farm scene.ron -o '/shared/out/shot.####.exr' --frames 1-960 --chunk 20 --threads 16
  whelk farm scene.ron -o 'out/shot.####.exr' --skip-existing --sbatch=--partition=render --sbatch=--time=60
  whelk farm scene.ron -o 'out/shot.####.exr' --openjd job.json")]
pub struct Farm {
    /// A scene or a model, where the farm's machines can read it
    file: PathBuf,
    #[command(flatten)]
    order: Order,
    #[command(flatten)]
    farming: Farming,
    /// Write an Open Job Description template, as JSON, and submit nothing
    #[arg(long, value_name = "FILE", conflicts_with_all = ["sbatch", "retries"])]
    openjd: Option<PathBuf>,
}

impl Farm {
    pub(super) fn run(self) -> Result<(), Failure> {
        self.order.check()?;
        // Opening the scene here finds its faults before a thousand tasks do.
        let production = Production::new(super::document(&self.file, None, self.openjd.as_deref())?, &self.order)?;
        let farm = farm::Farm::new(&production, &self.file, &self.farming)?;
        if let Some(path) = &self.openjd {
            return Ok(farm.write_template(path)?);
        }
        let meter = Meter::new();
        let hear = |news| match news {
            News::Skipped(count) => meter.hear(Event::Skipped(count)),
            News::Submitted { job, tasks, frames, is_retry } => {
                let verb = if is_retry { "sent missing" } else { "sent" };
                meter.say(&format!("{verb} frames {frames} as job {job}, in {}", counted(tasks, "task")));
            }
            News::Finished(progress) => {
                meter.hear(Event::Progress(progress));
                meter.hear(Event::Written(progress));
            }
        };
        let work = |cancel: &AtomicBool| {
            let outcome = farm.run(cancel, hear);
            meter.finish(outcome.is_ok());
            Ok(outcome?)
        };
        signals::supervise(Some(1), GRACE, work, || meter.tick())
    }
}
