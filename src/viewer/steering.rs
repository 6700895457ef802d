//! Turns the pointer and the flying keys into moves of the eye.

use bevy_ecs::world::World;
use bevy_egui::egui::{InputState, Key, PointerButton, Pos2, Response};
use glam::{DVec2, DVec3};

use super::Viewer;
use super::lens::Lens;
use super::navigation::Eye;
use crate::math::DBounds;
use crate::scene::Settings;

/// Radians for each point that the pointer moves.
const ORBIT_RATE: f64 = 0.007;
const LOOK_RATE: f64 = 0.003;
/// Powers of e for each point that the wheel scrolls.
const ZOOM_RATE: f64 = 0.004;
/// Of the eye's distance in each second.
const FLYING_SPEED: f64 = 0.7;
const HURRY: f64 = 4.0;
/// However late a frame comes, it flies for no more seconds than this.
const LONGEST_STEP: f64 = 0.1;

#[derive(Debug, Default)]
pub struct Steering {
    /// The place that the drag in hand turns about or carries along.
    pivot: Option<DVec3>,
    /// When the last step of a flight was taken.
    flown: Option<f64>,
    /// Powers of e by which the wheel has changed the flying speed.
    throttle: f64,
}

/// Right, up and forward. A key that went down and up within one frame counts too.
fn heading(input: &InputState) -> DVec3 {
    let held = |key| f64::from(u8::from(input.key_down(key) || input.key_pressed(key)));
    let is_shortcut = input.modifiers.command || input.modifiers.alt;
    let heading = [(Key::D, Key::A), (Key::E, Key::Q), (Key::W, Key::S)].map(|(more, less)| held(more) - held(less));
    if is_shortcut { DVec3::ZERO } else { heading.into() }
}

impl Viewer {
    /// The free eye, which starts where the camera is if the viewport was looking through that.
    pub(super) fn eye(&mut self, world: &mut World) -> &mut Eye {
        let eye = self.navigator.eye.take().unwrap_or_else(|| {
            let viewpoint = self.navigator.through_camera().viewpoint(world);
            let lens = Lens::new(&viewpoint, self.viewport.gate);
            let ahead = self.surface_under(&lens, lens.rect.center()).or(self.extent().map(|extent| extent.centre()));
            let distance = ahead.map(|place| place.distance(lens.eye)).filter(|&distance| distance > 0.0);
            Eye::of(&viewpoint, distance.unwrap_or(viewpoint.focus), world.resource::<Settings>().up.unit())
        });
        self.navigator.eye.insert(eye)
    }

    /// A loose box around all that is on the screen but endless shapes.
    fn extent(&self) -> Option<DBounds> {
        self.preview.shot()?.stage.objects.iter().filter_map(|object| object.bounds).reduce(DBounds::union)
    }

    /// Leaves out the far reaches of an endless floor, which nobody means to turn about.
    pub(super) fn surface_under(&self, lens: &Lens, at: Pos2) -> Option<DVec3> {
        let ray = lens.ray(at);
        let distance = self.preview.shot()?.pick(&ray)?.distance;
        let reach = |extent: DBounds| 2.0 * extent.centre().distance(ray.origin) + extent.size().length();
        (distance < self.extent().map_or(f64::INFINITY, reach)).then(|| ray.at(distance))
    }

    fn free_lens(&mut self, world: &mut World) -> Lens {
        let overscan = self.viewport.overscan();
        Lens::new(&self.eye(world).viewpoint(overscan), self.viewport.rect)
    }

    /// `may_drag` is false while a gizmo has the pointer.
    pub(super) fn steer(&mut self, world: &mut World, response: &Response, may_drag: bool) {
        let up = world.resource::<Settings>().up.unit();
        let input = response.ctx.input(InputState::clone);
        let is_looking = response.dragged_by(PointerButton::Secondary);
        let moved = DVec2::new(response.drag_delta().x.into(), response.drag_delta().y.into());

        if !response.dragged() {
            self.steering.pivot = None;
        } else if is_looking && moved != DVec2::ZERO {
            let eye = self.eye(world);
            eye.orbit(eye.at, moved * LOOK_RATE, up);
        } else if may_drag && moved != DVec2::ZERO {
            let lens = self.free_lens(world);
            let grabbed = || self.surface_under(&lens, input.pointer.press_origin()?);
            let pivot = self.steering.pivot.or_else(grabbed).unwrap_or_else(|| self.eye(world).target());
            self.steering.pivot = Some(pivot);
            let eye = self.eye(world);
            eye.attend_to(pivot);
            match input.modifiers.shift {
                true => eye.at += (lens.up * moved.y - lens.right * moved.x) * lens.point_at(pivot),
                false => eye.orbit(pivot, moved * ORBIT_RATE, up),
            }
        }

        let scrolled = f64::from(input.smooth_scroll_delta.y) * ZOOM_RATE + f64::from(input.zoom_delta()).ln();
        if let Some(pointer) = response.hover_pos().filter(|_| scrolled != 0.0) {
            if input.pointer.secondary_down() {
                self.steering.throttle = (self.steering.throttle + scrolled).clamp(-5.0, 5.0);
            } else {
                let (lens, target) = (self.free_lens(world), self.eye(world).target());
                let pivot = self.surface_under(&lens, pointer).unwrap_or(lens.beside(pointer, target));
                self.eye(world).zoom(pivot, (-scrolled).exp());
            }
        }

        let heading = if self.has_keys { heading(&input) } else { DVec3::ZERO };
        let flown = std::mem::replace(&mut self.steering.flown, (heading != DVec3::ZERO).then_some(input.time));
        if heading != DVec3::ZERO {
            let seconds = flown.map_or(1.0 / 60.0, |flown| (input.time - flown).min(LONGEST_STEP));
            let speed = FLYING_SPEED * self.steering.throttle.exp() * if input.modifiers.shift { HURRY } else { 1.0 };
            self.eye(world).fly(heading.normalize() * speed * seconds, up);
            response.ctx.request_repaint();
        }
    }
}
