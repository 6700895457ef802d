//! Rows of widgets for any [`Fields`]. A form only reads the world, and notes what the user asks of it.

use bevy_egui::egui::{
    self, Align, CollapsingHeader, ComboBox, DragValue, Id, Label, Layout, Rect, Response, RichText, Sense, TextEdit,
    Ui, UiBuilder, WidgetInfo, WidgetType, vec2,
};

use super::Icon;
use super::bars::titled;
use crate::scene::fields::{Fields, Kind, Numbers, Range, Value};
use crate::scene::keys::Keys;
use crate::viewer::editing::key_at;
use crate::viewer::theme;

/// In points.
const LABEL_WIDTH: f32 = 90.0;
const KEY_WIDTH: f32 = 18.0;
const GAP: f32 = 3.0;
/// A long list shows this many entries at a time.
const PAGE: usize = 16;
/// Fields that hold degrees.
const ANGLES: [&str; 9] = ["rotate", "fov", "angle", "angles", "shutter", "sweep", "curl", "twist", "bend"];

pub enum Request {
    Set(String, Option<Value>),
    /// Sets a key at the present time, or takes away the one that is there.
    ToggleKey(String),
}

pub struct Form<'a> {
    pub keys: Keys,
    /// The owner's own time.
    pub now: f64,
    /// What an unset field stands for at present, where that is known.
    pub implied: &'a dyn Fn(&str) -> Option<Numbers>,
    pub requests: Vec<Request>,
}

/// Four digits, or all that come before the point.
fn digits(number: f64) -> String {
    let decimals = (3.0 - number.abs().log10().floor()).clamp(0.0, 9.0) as usize;
    let text = format!("{:.decimals$}", if number.abs() < 5e-10 { 0.0 } else { number });
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
}

/// A label, and room for widgets that leaves a margin for a key. Returns the label's place too.
pub fn row<R>(ui: &mut Ui, label: &str, widgets: impl FnOnce(&mut Ui) -> R) -> (Rect, R) {
    let (rect, _) = ui.allocate_exact_size(vec2(ui.available_width(), ui.spacing().interact_size.y), Sense::hover());
    // The rows of a nested group give up some of their labels' room, and keep their widgets in line with the rest.
    let indent = Some(rect.left() - ui.clip_rect().left()).filter(|&indent| indent < LABEL_WIDTH / 2.0).unwrap_or(0.0);
    let (left, right) = rect.split_left_right_at_x(rect.left() + LABEL_WIDTH - indent);
    let within = |ui: &mut Ui, rect| {
        ui.new_child(
            UiBuilder::new().id_salt((label, rect == left)).max_rect(rect).layout(Layout::left_to_right(Align::Center)),
        )
    };
    within(ui, left).add(Label::new(RichText::new(label).weak()).truncate());
    let mut inner = within(ui, right.with_max_x(right.max.x - KEY_WIDTH - GAP));
    (inner.spacing_mut().item_spacing.x, inner.spacing_mut().button_padding.x) = (GAP, 4.0);
    (left, widgets(&mut inner))
}

/// A line of text that takes effect when it is left. Escape leaves it as it was.
pub fn text(ui: &mut Ui, name: &str, old: &str) -> Option<String> {
    let id = ui.id().with(("text", name));
    let mut new = ui.data_mut(|data| data.remove_temp(id)).unwrap_or_else(|| old.to_owned());
    let response = ui.add(TextEdit::singleline(&mut new).id(id).desired_width(ui.available_width()));
    name_it(&response, WidgetType::TextEdit, name);
    if response.has_focus() {
        ui.data_mut(|data| data.insert_temp(id, new.clone()));
    }
    (response.lost_focus() && new != old && !ui.input(|input| input.key_pressed(egui::Key::Escape))).then_some(new)
}

/// Tells a screen reader what a widget with no words of its own is for.
pub fn name_it(response: &Response, kind: WidgetType, name: &str) {
    response.widget_info(|| WidgetInfo::labeled(kind, true, name));
}

/// Side by side in the room that there is.
pub fn numbers(ui: &mut Ui, name: &str, old: Numbers, range: Range) -> Option<Numbers> {
    let (mut new, count) = (old, old.count as f32);
    let size = vec2((ui.available_width() - GAP * (count - 1.0)) / count, ui.spacing().interact_size.y);
    let is_angle = ANGLES.contains(&name.rsplit('.').next().unwrap_or(name));
    for (axis, &before) in old.as_slice().iter().enumerate() {
        let speed = match () {
            () if range.whole => (before.abs() * 0.005).max(0.1),
            () if is_angle => 0.4,
            () if range == Range::POSITIVE => before * 0.006,
            () => (old.values.abs().max_element() * 0.004).max(0.004),
        };
        let mut after = before;
        let widget =
            DragValue::new(&mut after).speed(speed).range(range.least..=range.most).clamp_existing_to_range(false);
        let widget = widget.update_while_editing(false).custom_formatter(|number, _| digits(number));
        let response = ui.add_sized(size, if range.whole { widget.max_decimals(0) } else { widget });
        let own = if old.count == 1 { name.to_owned() } else { format!("{name}.{}", ["x", "y", "z", "w"][axis]) };
        name_it(&response, WidgetType::DragValue, &own);
        // A field that was entered and left as it was shown keeps the digits that were not shown.
        if response.changed() && after.is_finite() && (response.dragged() || digits(before).parse() != Ok(after)) {
            new.values[axis] = after;
        }
    }
    (new != old).then_some(range.clamp(new))
}

fn join(path: &str, step: &str) -> String {
    if path.is_empty() { step.to_owned() } else { format!("{path}.{step}") }
}

impl Form<'_> {
    fn set(&mut self, path: &str, value: Option<Value>) {
        self.requests.push(Request::Set(path.to_owned(), value));
    }

    /// The fields of a group that are set, and a menu of those that are not.
    pub fn group(&mut self, ui: &mut Ui, path: &str, fields: &dyn Fields) {
        let steps = fields.steps();
        let parts = steps.iter().filter_map(|step| Some((step, fields.part(step)?)));
        let is_unset = |part: &dyn Fields| part.is_optional() && part.get().is_none() && part.steps().is_empty();
        let (unset, set): (Vec<_>, Vec<_>) = parts.partition(|(_, part)| is_unset(*part));
        for (step, part) in set.into_iter().filter(|(_, part)| part.kind() != Kind::List(0)) {
            self.field(ui, &join(path, step), &titled(step), part);
        }
        if !unset.is_empty() {
            let mut menu = |ui: &mut Ui| {
                for (step, part) in &unset {
                    if ui.button(titled(step)).clicked() {
                        self.set(&join(path, step), Some(self.first_value(step, *part)));
                    }
                }
            };
            ui.push_id(path, |ui| {
                row(ui, "", |ui| {
                    ui.visuals_mut().widgets.inactive.weak_bg_fill = theme::PANEL;
                    let response = ui.menu_button(RichText::new("More…").weak(), &mut menu).response;
                    name_it(&response, WidgetType::Button, format!("More {path}").trim_end());
                })
            });
        }
    }

    fn first_value(&self, step: &str, field: &dyn Fields) -> Value {
        let usual = match step {
            "look_at" | "noise" if field.kind().width() == 3 => 0.0,
            "noise" => 0.01,
            "reach" => 2.0,
            "blobbiness" => -2.0,
            "orthographic" | "focus" | "falloff" => 8.0,
            _ => 1.0,
        };
        match field.kind() {
            Kind::Choice(names) => Value::Choice(names.first().copied().unwrap_or_default().to_owned()),
            Kind::Text => Value::Text(String::new()),
            Kind::Group | Kind::List(_) | Kind::Switch => Value::Switch(true),
            kind => {
                let spread =
                    if step == "during" || step.starts_with("range") { [0.0, 1.0, 0.0, 0.0] } else { [usual; 4] };
                Value::Numbers((self.implied)(step).unwrap_or(Numbers::new(&spread[..kind.width()])))
            }
        }
    }

    pub fn field(&mut self, ui: &mut Ui, path: &str, label: &str, field: &dyn Fields) {
        let (kind, value) = (field.kind(), field.get());
        if let Kind::Group | Kind::List(_) = kind {
            let note = match (kind, &value) {
                (Kind::List(length), _) => format!(" ({length})"),
                (_, Some(Value::Choice(name))) => format!("  {name}"),
                _ => String::new(),
            };
            let is_open = !matches!(kind, Kind::List(4..)) && label.parse::<usize>().is_err() && label != "Visible";
            let header = CollapsingHeader::new(format!("{label}{note}")).id_salt(path).default_open(is_open);
            let header = header.show(ui, |ui| match kind {
                Kind::List(length) => self.list(ui, path, field, length),
                _ => self.group(ui, path, field),
            });
            let rect = header.header_response.rect;
            return self.unsetter(ui, path, field, rect.with_max_x(ui.max_rect().right()));
        }
        let widgets = |ui: &mut Ui| match (kind, value?) {
            (Kind::Color, Value::Numbers(old)) => {
                let mut rgb = old.values.truncate().as_vec3().to_array();
                ui.spacing_mut().interact_size.x = 24.0;
                let is_picked = ui.color_edit_button_rgb(&mut rgb).changed();
                let picked = is_picked.then(|| Numbers::new(&rgb.map(|part| (f64::from(part) * 1e3).round() / 1e3)));
                numbers(ui, path, old, kind.range()).or(picked).map(Value::Numbers)
            }
            (_, Value::Numbers(old)) => numbers(ui, path, old, kind.range()).map(Value::Numbers),
            (_, Value::Switch(mut is_on)) => ui.checkbox(&mut is_on, "").changed().then_some(Value::Switch(is_on)),
            (_, Value::Text(old)) => text(ui, path, &old).map(Value::Text),
            (kind, Value::Choice(old)) => {
                let names = if let Kind::Choice(names) = kind { names } else { &[] };
                let list =
                    |ui: &mut Ui| names.iter().filter(|&&name| ui.selectable_label(old == name, name).clicked()).last();
                let menu = ComboBox::from_id_salt(path).width(ui.available_width()).height(420.0).selected_text(&old);
                menu.show_ui(ui, list).inner.flatten().map(|&name| Value::Choice(name.to_owned()))
            }
        };
        let (label, new) = ui.push_id(path, |ui| row(ui, label, widgets)).inner;
        if new.is_some() {
            self.set(path, new);
        }
        self.unsetter(ui, path, field, label);
        if kind.is_keyable() && !path.starts_with("play.") && (!path.starts_with("film.") || path == "film.exposure") {
            let (icon, color) = match (self.keys.curve(path), key_at(&self.keys, path, self.now)) {
                (_, Some(_)) => (Icon::Key, theme::AMBER),
                (Some(_), None) => (Icon::NoKey, theme::AMBER),
                (None, _) => (Icon::NoKey, theme::FAINT.gamma_multiply(0.55)),
            };
            if overlaid(ui, label.with_max_x(ui.max_rect().right()), |ui| {
                icon.button(ui, KEY_WIDTH, color, &format!("Key {path}"))
            }) {
                self.requests.push(Request::ToggleKey(path.to_owned()));
            }
        }
    }

    /// A cross at the right of `rect`, while the pointer is there, for a field that may be left out.
    fn unsetter(&mut self, ui: &mut Ui, path: &str, field: &dyn Fields, rect: Rect) {
        let cross = |ui: &mut Ui| {
            ui.painter().rect_filled(ui.max_rect(), 0.0, theme::PANEL);
            Icon::Cross.button(ui, KEY_WIDTH, theme::FAINT, &format!("Unset {path}"))
        };
        if field.is_optional() && ui.rect_contains_pointer(rect) && overlaid(ui, rect, cross) {
            self.set(path, None);
        }
    }

    fn list(&mut self, ui: &mut Ui, path: &str, list: &dyn Fields, length: usize) {
        let id = ui.id().with(("page", path));
        let mut first = ui.data(|data| data.get_temp(id)).unwrap_or(0_usize).min(length.saturating_sub(PAGE));
        if length > PAGE {
            row(ui, "Starting at", |ui| ui.add(DragValue::new(&mut first).range(0..=length - PAGE)));
            ui.data_mut(|data| data.insert_temp(id, first));
        }
        for step in (first..length.min(first + PAGE)).map(|index| index.to_string()) {
            if let Some(entry) = list.part(&step) {
                self.field(ui, &join(path, &step), &step, entry);
            }
        }
    }
}

/// Whether a button that lies over the right end of `rect`, and takes no room of its own, was clicked.
fn overlaid(ui: &Ui, rect: Rect, button: impl FnOnce(&mut Ui) -> Response) -> bool {
    let rect = rect.with_min_x(rect.max.x - KEY_WIDTH);
    let (id, builder) =
        (Id::new((rect.min.x as i32, rect.min.y as i32)), UiBuilder::new().layer_id(ui.layer_id()).max_rect(rect));
    let mut own = Ui::new(ui.ctx().clone(), id, builder);
    own.set_clip_rect(ui.clip_rect());
    button(&mut own).clicked()
}

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_show_four_digits_at_any_size() {
        let shown = [0.0, -1e-16, 0.5, 1.23456, -0.000_123_456, 1280.0, 123_456.7].map(super::digits);
        assert_eq!(shown, ["0", "0", "0.5", "1.235", "-0.0001235", "1280", "123457"]);
    }
}
