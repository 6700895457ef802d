//! `whelk render`.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};

use super::{Failure, say};
use crate::animation::{self, Observer};
use crate::export::{Draft, FrameList, Pattern, write_png};
use crate::geometry::mesh::Shading;
use crate::math::Level;
use crate::render::{Exposure, Job, Method};
use crate::scene::film::{Rate, Samples, Shutter, Side};
use crate::scene::{Stagehand, Style};

#[derive(Args)]
pub struct Render {
    /// A scene or a model
    file: PathBuf,
    /// A picture, or a pattern such as shot.####.png or shot.%04d.png
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Such as 1-96x2,120 [default: the scene's range, or its first frame for a single picture]
    #[arg(long, allow_hyphen_values = true)]
    frames: Option<FrameList>,
    /// In pixels
    #[arg(long, value_name = "WIDTHxHEIGHT", value_parser = size)]
    size: Option<[Side; 2]>,
    /// For each pixel. 1 is a single ray through its centre, at the frame's very time
    #[arg(long, value_parser = checked::<u32, Samples>)]
    samples: Option<Samples>,
    /// How long the shutter is open: 360 is a whole frame's time
    #[arg(long, value_name = "DEGREES", value_parser = checked::<f64, Shutter>)]
    shutter: Option<Shutter>,
    /// Frames a second, such as 24 or 24000/1001
    #[arg(long)]
    fps: Option<Rate>,
    /// [default: one for each core]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    /// How patches are drawn
    #[arg(long, value_enum, default_value_t)]
    method: Method,
    /// Shade every mesh this way, whatever the scene says
    #[arg(long, value_enum)]
    shading: Option<Shading>,
    /// Draw skeletons as offset surfaces, with no blending
    #[arg(long)]
    draft: bool,
    /// Leave the background out, and write an alpha channel
    #[arg(long)]
    transparent: bool,
    /// The instruction set: avx512, avx2, neon or portable [default: the fastest that this machine has]
    #[arg(long, value_name = "LEVEL", value_parser = level)]
    simd: Option<Level>,
    /// Say how long each step took
    #[arg(long)]
    timings: bool,
}

fn checked<N: std::str::FromStr, T: TryFrom<N, Error = String>>(text: &str) -> Result<T, String> {
    T::try_from(text.parse().map_err(|_| "expected a number")?)
}

fn size(text: &str) -> Result<[Side; 2], String> {
    let (width, height) = text.split_once(['x', 'X']).ok_or("expected a width and a height, such as 1920x1080")?;
    Ok([checked::<u32, _>(width)?, checked::<u32, _>(height)?])
}

fn level(text: &str) -> Result<Level, String> {
    let levels = Level::available();
    let names = || levels.iter().map(|level| level.name()).collect::<Vec<_>>().join(", ");
    levels.iter().copied().find(|level| level.name() == text).ok_or_else(|| format!("this machine has {}", names()))
}

impl Render {
    pub(super) fn run(self) -> Result<(), Failure> {
        let pattern = Pattern::find(&self.output);
        if !self.output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png")) {
            return Err(Failure::Usage(format!(
                "found the output {}, expected a name that ends in .png",
                self.output.display()
            )));
        }
        if pattern.is_none() && self.frames.as_ref().is_some_and(|frames| frames.0.len() > 1) {
            return Err(Failure::Usage(
                "several frames need a pattern for their names, such as shot.####.png".to_owned(),
            ));
        }
        let threads =
            rayon::ThreadPoolBuilder::new().num_threads(self.threads.map_or(0, usize::from)).stack_size(16 << 20);
        let pool = threads.build().map_err(|error| Failure::Other(format!("cannot start threads: {error}")))?;
        pool.install(|| self.render(pattern))
    }

    fn render(self, pattern: Option<Pattern>) -> Result<(), Failure> {
        let mut clock = Instant::now();
        let mut lap = |step: &str| {
            if self.timings {
                say(format_args!(
                    "{step} {:.6} s",
                    std::mem::replace(&mut clock, Instant::now()).elapsed().as_secs_f64()
                ));
            }
        };
        let mut document = Arc::unwrap_or_clone(super::open(&self.file)?.document);
        let film = &mut document.film;
        film.size = self.size.unwrap_or(film.size);
        film.samples = self.samples.unwrap_or(film.samples);
        film.shutter = self.shutter.unwrap_or(film.shutter);
        film.fps = self.fps.unwrap_or(film.fps);
        let (world, film) = (&mut animation::headless(&document), &document.film);
        lap("open");

        let range = film.range(animation::duration(world));
        let frames = match self.frames {
            Some(frames) => frames,
            None if pattern.is_some() => range.try_into().map_err(Failure::Other)?,
            None => FrameList(vec![range.first]),
        };
        let exposure = &Exposure { transparent: self.transparent, ..film.exposure(self.method) };
        let style = Style { method: self.method, draft: self.draft, shading: self.shading };
        let (mut stagehand, cancel) = (Stagehand::default(), &AtomicBool::new(false));
        let bar = ProgressBar::new(frames.0.len() as u64 * u64::from(exposure.size.y));
        bar.set_style(
            ProgressStyle::with_template("{msg} {wide_bar} {percent}% {eta}").expect("the template is valid"),
        );
        for &frame in &frames.0 {
            bar.set_message(format!("frame {frame}"));
            let draft =
                Draft::begin(&pattern.as_ref().map_or_else(|| self.output.clone(), |pattern| pattern.path(frame)))?;
            let take =
                animation::take(world, film.fps.seconds_at(frame.into()), film.shutter_seconds(), &Observer::Director);
            lap("pose");
            let shot = &stagehand.shot(&take, style);
            lap("build");
            let job = Job { shot, exposure, level: self.simd.unwrap_or_else(Level::fastest), cancel };
            draft.finish(|file| write_png(&job, file, |rows| bar.inc(rows.into())))?;
            lap("render");
        }
        bar.finish_and_clear();
        Ok(())
    }
}
