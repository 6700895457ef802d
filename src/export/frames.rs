//! Which frames to render.

use std::str::FromStr;

use crate::scene::film::FrameRange;

/// More than a day of film.
const MOST_FRAMES: usize = 10_000_000;

/// Frame numbers, rising and each once.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FrameList(pub Vec<i32>);

impl TryFrom<FrameRange> for FrameList {
    type Error = String;

    fn try_from(range: FrameRange) -> Result<Self, String> {
        format!("{}-{}", range.first, range.last).parse()
    }
}

/// Reads single frames and ranges with an optional step, between commas: `1-96x2,120`.
impl FromStr for FrameList {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut frames = Vec::new();
        for part in text.split(',').map(str::trim) {
            let fault = || format!("found `{part}`, expected a frame or a rising range, such as 12, 0-47 or 1-96x2");
            let (range, step) = part.split_once('x').unwrap_or((part, "1"));
            let dash = range.char_indices().skip(1).find(|(_, letter)| *letter == '-');
            let (first, last) = dash.map_or((range, range), |(at, _)| (&range[..at], &range[at + 1..]));
            let (Ok(first), Ok(last), Ok(step @ 1..)) =
                (first.parse::<i32>(), last.parse::<i32>(), step.parse::<usize>())
            else {
                return Err(fault());
            };
            if first > last {
                return Err(fault());
            }
            if frames.len() + first.abs_diff(last) as usize / step >= MOST_FRAMES {
                return Err(format!("found more than the limit of {MOST_FRAMES} frames"));
            }
            frames.extend((first..=last).step_by(step));
        }
        frames.sort_unstable();
        frames.dedup();
        Ok(Self(frames))
    }
}
