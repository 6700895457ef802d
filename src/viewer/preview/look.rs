//! The ways of looking at a scene, and how each becomes pixels.

use crate::render::passes::Pass;
use crate::render::{Cancelled, Film, Job, Region};
use crate::scene::Style;
use crate::shading::display::{Curve, Display, Tone};

static PLAIN: Display = Display { gain: 1.0, tone: Tone::Linear, curve: Curve::Srgb };

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Look {
    pub style: Style,
    /// Shown in false colour, in place of the picture.
    pub pass: Option<Pass>,
}

impl Look {
    /// Fills `pixels`, which are whole rows of the picture.
    pub fn paint(&self, job: &Job<'_>, rows: Region, pixels: &mut [[u8; 4]]) -> Result<(), Cancelled> {
        let film = &mut Film::new(Film::COLOR_CHANNELS);
        film.cover(rows);
        let display = match self.pass {
            Some(pass) => job.show(pass, film).map(|()| &PLAIN)?,
            None => job.expose(film).map(|()| &job.shot.display)?,
        };
        for (y, row) in (rows.min.y..).zip(pixels.chunks_mut(rows.size().x as usize)) {
            film.develop(y, display, job.level, row);
        }
        Ok(())
    }
}
