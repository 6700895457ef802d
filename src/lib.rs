//! whelk is a real-time viewer and film renderer for exact curved surfaces: bicubic patches, and convolution
//! surfaces, which grow a smooth skin over a skeleton.
//!
//! Its promised interfaces are the `whelk` program and the scene file. `docs/architecture.md` is the guide to
//! this source.

mod animation;
mod cli;
mod export;
mod geometry;
mod import;
mod math;
mod render;
mod scene;
mod shading;
#[cfg(feature = "viewer")]
mod viewer;

#[cfg(fuzzing)]
pub use import::fuzz::fuzz;

/// Runs the `whelk` program with this process's arguments.
pub fn main() -> std::process::ExitCode {
    cli::main()
}
