//! Input means the same however slowly the frames come: it reaches egui in the order in which it happened, and no
//! faster than the widgets can follow.

pub mod devices;
mod queue;

use bevy_egui::egui::{Event, Key, Modifiers, PointerButton, Pos2};
pub use queue::Queue;

/// The primary one, for the benchmark and the tests, which have no devices.
pub fn button(pos: Pos2, pressed: bool) -> Event {
    Event::PointerButton { pos, button: PointerButton::Primary, pressed, modifiers: Modifiers::NONE }
}

pub fn key(key: Key, pressed: bool) -> Event {
    Event::Key { key, physical_key: None, pressed, repeat: false, modifiers: Modifiers::NONE }
}
