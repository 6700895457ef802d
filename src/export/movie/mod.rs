//! Files that hold all the frames.

mod apng;
mod gif;
mod palette;
mod video;

use std::io;

use glam::UVec2;

use super::picture::{Layout, Picture};
use super::{Draft, Error, Format};
use crate::scene::film::Rate;
use crate::shading::display::Display;

/// What all of a movie's frames have in common.
#[derive(Clone, Copy)]
pub struct Movie {
    pub size: UVec2,
    pub layout: Layout,
    pub fps: Rate,
    pub frames: usize,
}

/// A movie that is being written.
pub trait Reel: Send {
    /// Renders the next frame into it.
    fn add(&mut self, picture: &Picture<'_>) -> io::Result<()>;

    fn finish(self: Box<Self>) -> io::Result<()>;
}

impl Movie {
    /// Finds out whether it can be written, before anything is rendered.
    pub fn check(&self, format: Format) -> Result<(), Error> {
        match format {
            Format::Apng => Ok(()),
            Format::Gif => gif::check(self),
            _ => video::check(self, format),
        }
    }

    pub fn reel<'a>(self, format: Format, display: &Display, draft: &'a Draft) -> io::Result<Box<dyn Reel + 'a>> {
        Ok(match format {
            Format::Apng => Box::new(apng::Apng::begin(self, display, draft.writer())?),
            Format::Gif => Box::new(gif::Gif::begin(self, draft.writer())?),
            _ => Box::new(video::Video::new(self, format, draft.hidden_path())),
        })
    }
}
