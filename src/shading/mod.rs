//! What a surface looks like: Phong's model, lights, textures, the surroundings and the display.

pub mod air;
pub mod display;
pub mod light;
pub mod material;
pub mod optics;
pub mod pattern;
pub mod phong;
pub mod picture;
pub mod sky;
pub mod texture;
