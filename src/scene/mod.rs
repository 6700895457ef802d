//! The scene as entities and components, and the systems that take a shot of it.
//!
//! The components are also the scene file's own types: a [`Node`] is the bundle that one entity is spawned from.

pub mod camera;
mod document;
pub mod fields;
pub mod film;
pub mod gather;
pub mod keys;
pub mod light;
pub mod material;
pub mod mesh;
mod node;
pub mod particles;
pub mod patches;
pub mod placement;
pub mod rig;
mod shape;
pub mod skeleton;
pub mod solids;
pub mod spawn;
mod stagehand;
pub mod still;
pub mod studio;
pub mod summary;
pub mod surroundings;
mod take;
pub mod texture;
pub mod values;

pub use document::{Document, Settings, Version};
pub use node::Node;
pub use shape::{Context, Counts, Files, Model, Shape, Style};
pub use stagehand::Stagehand;
pub use take::Take;
