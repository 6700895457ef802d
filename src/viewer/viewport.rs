//! The middle of the window: the picture, and the pointer's work in it.

use bevy_ecs::world::World;
use bevy_egui::egui::emath::GuiRounding;
use bevy_egui::egui::{Color32, Rect, Sense, Ui, pos2, vec2};
use glam::UVec2;

use super::Viewer;
use super::preview::Subject;
use crate::scene::Settings;

/// Where things were last laid out.
#[derive(Clone, Copy, Debug)]
pub struct Viewport {
    pub rect: Rect,
    /// The largest part of it that has the film's shape.
    pub gate: Rect,
}

impl Default for Viewport {
    fn default() -> Self {
        let rect = Rect::from_min_size(pos2(0.0, 0.0), vec2(16.0, 9.0));
        Self { rect, gate: rect }
    }
}

impl Viewport {
    pub fn overscan(&self) -> f64 {
        f64::from(self.rect.height() / self.gate.height())
    }
}

impl Viewer {
    pub(super) fn viewport(&mut self, ui: &mut Ui, world: &mut World) {
        let density = ui.pixels_per_point();
        let rect = ui.available_rect_before_wrap().round_to_pixels(density);
        if rect.size().min_elem() < 2.0 {
            return;
        }
        let film = world.resource::<Settings>().film.clone();
        let shape = vec2(film.pixels().x as f32, film.pixels().y as f32);
        let gate = (shape * (rect.size() / shape).min_elem()).max(vec2(2.0, 2.0));
        self.viewport = Viewport { rect, gate: Rect::from_center_size(rect.center(), gate).round_to_pixels(density) };
        let response = ui.allocate_rect(rect, Sense::click_and_drag());
        self.steer(world, &response, true);

        let shown = if self.navigator.eye.is_some() { rect } else { self.viewport.gate };
        if let Some(texture) = &self.preview.texture {
            ui.painter().image(texture.id(), shown, Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)), Color32::WHITE);
        }
        let pixels = (shown.size() * density).round();
        let subject = Subject {
            revision: 0,
            seconds: self.playback.seconds(film.fps),
            observer: self.navigator.observer(self.viewport.overscan()),
            size: UVec2::new(pixels.x as u32, pixels.y as u32),
            look: self.look,
        };
        self.preview.order(world, subject, std::time::Duration::from_secs(1) / 30, !self.playback.is_playing);
    }
}
