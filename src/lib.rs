//! x

mod geometry;
mod math;
