//! One field's value against time.

use bevy_ecs::world::World;
use bevy_egui::egui::{
    Align, Align2, Color32, ComboBox, FontId, Layout, Rect, Shape, Stroke, Ui, UiBuilder, pos2, vec2,
};
use glam::DVec3;

use super::tracks::LEAST_KEY_GAP;
use super::{Chosen, Scale};
use crate::scene::keys::{Easing, Interpolation, Repeat};
use crate::viewer::editing::Owner;
use crate::viewer::editing::motion::tidy;
use crate::viewer::{Viewer, theme};

/// Above the greatest value and below the least, in points.
const MARGIN: f32 = 10.0;
/// A curve is sampled this many points apart.
const STEP: usize = 2;
const INTERPOLATIONS: [(Interpolation, &str); 4] = [
    (Interpolation::Smooth, "Smooth"),
    (Interpolation::Linear, "Linear"),
    (Interpolation::Step, "Step"),
    (Interpolation::Ease(Easing::SmoothStep), "Ease"),
];
const REPEATS: [(Repeat, &str); 3] = [(Repeat::Hold, "Hold"), (Repeat::Loop, "Loop"), (Repeat::PingPong, "Ping-pong")];

/// Of one of a value's `width` numbers.
pub fn color(axis: usize, width: usize) -> Color32 {
    theme::AXES.get(axis).copied().filter(|_| width > 1).unwrap_or(theme::AMBER)
}

pub fn value_at([least, most]: [f64; 2], field: Rect, y: f32) -> f64 {
    let share = f64::from((field.bottom() - MARGIN - y) / (field.height() - 2.0 * MARGIN).max(1.0));
    tidy(DVec3::X * (least + (most - least) * share), most - least).x
}

fn choice<T: Copy + PartialEq>(ui: &mut Ui, chosen: &mut T, all: &[(T, &str)], otherwise: &str) {
    let name = all.iter().find(|(value, _)| value == chosen).map_or(otherwise, |(_, name)| name);
    let list = |ui: &mut Ui| all.iter().for_each(|&(value, name)| _ = ui.selectable_value(chosen, value, name));
    ComboBox::from_id_salt(all[0].1).width(70.0).selected_text(name).show_ui(ui, list);
}

impl Viewer {
    pub(super) fn curves(
        &mut self,
        ui: &mut Ui,
        world: &mut World,
        owner: Owner,
        path: &str,
        field: Rect,
        scale: Scale,
    ) {
        let mut keys = owner.keys(world);
        let Some(mut curve) = keys.curve(path).cloned() else { return };
        let columns = (0..=field.width() as usize).step_by(STEP).map(|column| field.left() + column as f32);
        let samples: Vec<_> = columns.map(|x| (x, curve.value(scale.key_time(scale.frame(x))))).collect();
        if self.panels.timeline.carried.is_none() {
            let all = || samples.iter().flat_map(|(_, value)| value.as_slice()).copied();
            let (least, most) = (all().fold(f64::MAX, f64::min), all().fold(f64::MIN, f64::max));
            let slack = if most > least { 0.0 } else { least.abs().max(1.0) / 2.0 };
            self.panels.timeline.values = [least - slack, most + slack];
        }
        let [least, most] = self.panels.timeline.values;
        let y = |value: f64| {
            field.bottom() - MARGIN - (field.height() - 2.0 * MARGIN) * ((value - least) / (most - least)) as f32
        };

        let mut ui = ui.new_child(
            UiBuilder::new().max_rect(field.shrink2(vec2(6.0, 4.0))).layout(Layout::right_to_left(Align::Min)),
        );
        ui.set_clip_rect(field);
        for value in [least, most] {
            let text = tidy(DVec3::X * value, (most - least) * 10.0).x;
            ui.painter().text(
                pos2(field.left() + 4.0, y(value)),
                Align2::LEFT_CENTER,
                text,
                FontId::proportional(10.0),
                theme::FAINT,
            );
        }
        for axis in 0..curve.width() {
            let line = samples.iter().map(|(x, value)| pos2(*x, y(value.values[axis]))).collect();
            ui.painter().add(Shape::line(line, Stroke::new(1.4, color(axis, curve.width()))));
            let mut last = f32::MIN;
            for key in curve.keys() {
                let at = pos2(scale.x_of_key(key.seconds), y(key.value[axis]));
                if field.x_range().contains(at.x) && at.x - last >= LEAST_KEY_GAP {
                    self.key_widget(
                        &mut ui,
                        &keys,
                        Chosen { path: Some(path.to_owned()), seconds: key.seconds },
                        Some(axis),
                        at,
                        scale,
                    );
                    last = at.x;
                }
            }
        }
        let other = if curve.interpolation == Interpolation::Bezier { "Bézier" } else { "Ease" };
        choice(&mut ui, &mut curve.repeat, &REPEATS, "");
        choice(&mut ui, &mut curve.interpolation, &INTERPOLATIONS, other);
        if keys.curve(path) != Some(&curve) {
            keys.insert(path, curve);
            self.editor.set_keys(world, "change curve", owner, keys);
        }
    }
}
