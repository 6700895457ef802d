//! The ways of looking at a scene, and how each becomes pixels.

use crate::render::{Cancelled, Film, Job, Region};
use crate::scene::Style;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Look {
    pub style: Style,
}

impl Look {
    /// Fills `pixels`, which are whole rows of the picture.
    pub fn paint(&self, job: &Job<'_>, rows: Region, pixels: &mut [[u8; 4]]) -> Result<(), Cancelled> {
        let film = &mut Film::new(Film::COLOR_CHANNELS);
        job.expose(film.cover(rows))?;
        for (y, row) in (rows.min.y..).zip(pixels.chunks_mut(rows.size().x as usize)) {
            film.develop(y, &job.shot.display, job.level, row);
        }
        Ok(())
    }
}
