//! Input means the same however slowly the frames come: it reaches egui in the order in which it happened, and no
//! faster than the widgets can follow.

pub mod devices;
mod queue;

pub use queue::Queue;
