//! Surfaces, and how rays meet them.

pub mod bvh;
mod motion;
pub mod patch;
pub mod skeleton;
mod surface;

pub use motion::{Moment, Times};
pub use surface::{Coat, Hits, Query, Surface};
