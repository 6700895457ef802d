//! The menus, the toolbar over the viewport, and the status bar.

use bevy_ecs::world::World;
use bevy_egui::egui::{Align, Button, ComboBox, Label, Layout, MenuBar, ProgressBar, RichText, ScrollArea, Ui, vec2};

use crate::animation;
use crate::geometry::mesh::Shading;
use crate::render::Method;
use crate::render::passes::Pass;
use crate::scene::{gather, still};
use crate::viewer::commands::Command::{self, *};
use crate::viewer::editing::Owner;
use crate::viewer::editing::structure::ADDITIONS;
use crate::viewer::files::{Intent, file_name, shipped_scenes};
use crate::viewer::playback::Pace;
use crate::viewer::preview::Phase;
use crate::viewer::viewport::Tool;
use crate::viewer::{Viewer, theme};

const PASSES: [(Option<Pass>, &str); 4] =
    [(None, "Picture"), (Some(Pass::Normal), "Normals"), (Some(Pass::Depth), "Depth"), (Some(Pass::Time), "Cost")];
const METHODS: [(Method, &str); 3] =
    [(Method::Trace, "Trace"), (Method::Subdivide, "Subdivide"), (Method::Resultant, "Resultant")];
const SHADINGS: [(Option<Shading>, &str); 4] = [
    (None, "As the scene says"),
    (Some(Shading::Flat), "Flat"),
    (Some(Shading::Gouraud), "Gouraud"),
    (Some(Shading::Phong), "Phong"),
];

/// A field's name as a label: `look_at` becomes "Look at".
pub fn titled(name: &str) -> String {
    let plainer = [("fov", "field of view"), ("ior", "refraction"), ("shutter_position", "timing")];
    let name = plainer.into_iter().find(|(field, _)| *field == name).map_or(name, |(_, words)| words);
    let mut letters = name.chars().map(|letter| if letter == '_' { ' ' } else { letter });
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// A heading, and under it one choice of several.
fn choices<T: Copy + PartialEq>(ui: &mut Ui, heading: &str, chosen: &mut T, all: &[(T, &str)]) {
    ui.label(RichText::new(heading).small().weak());
    all.iter().for_each(|&(value, name)| _ = ui.radio_value(chosen, value, name));
}

impl Viewer {
    /// Groups of commands, with a line between each and the next.
    fn items(&mut self, ui: &mut Ui, world: &mut World, groups: &[&[Command]]) {
        ui.set_min_width(210.0);
        for (number, group) in groups.iter().enumerate() {
            if number > 0 {
                ui.separator();
            }
            for &command in *group {
                let step = [Undo, Redo].into_iter().zip(self.editor.neighbours()).find(|(own, _)| *own == command);
                let label = step
                    .and_then(|(_, name)| name)
                    .map_or(command.label().to_owned(), |name| format!("{} {name}", command.label()));
                if ui.add_enabled(self.can(command), Button::new(label).shortcut_text(command.keys(ui))).clicked() {
                    self.run(world, command);
                }
            }
        }
    }

    pub(super) fn menus(&mut self, ui: &mut Ui, world: &mut World) {
        MenuBar::new().ui(ui, |ui| {
            ui.spacing_mut().button_padding.x = 8.0;
            ui.spacing_mut().item_spacing.x = 2.0;
            ui.menu_button("File", |ui| {
                self.items(ui, world, &[&[New, Open]]);
                ui.add_enabled_ui(!self.preferences.recent.is_empty(), |ui| {
                    ui.menu_button("Open recent", |ui| self.recent(ui, world))
                });
                ui.menu_button("Examples", |ui| {
                    ScrollArea::vertical().max_height(560.0).show(ui, |ui| self.examples(ui, world))
                });
                self.items(ui, world, &[&[Import], &[Save, SaveAs], &[Export], &[Quit]]);
            });
            ui.menu_button("Edit", |ui| {
                self.items(ui, world, &[&[Undo, Redo], &[Duplicate, Delete, Extrude, Deselect], &[Move, Rotate, Scale]])
            });
            ui.menu_button("Add", |ui| {
                ui.set_min_width(130.0);
                for node in ADDITIONS.iter() {
                    if ["patch", "sphere", "sun", "camera"].contains(&node.name.as_str()) {
                        ui.separator();
                    }
                    if ui.button(titled(&node.name)).clicked() {
                        self.add(world, node.clone());
                    }
                }
            });
            ui.menu_button("View", |ui| {
                self.items(
                    ui,
                    world,
                    &[
                        &[FrameSelection, FrameAll, ThroughCamera],
                        &[Front, Back, Right, Left, Top, Bottom, Orthographic],
                    ],
                );
                ui.separator();
                let rates = [(15, "15 frames a second"), (30, "30 frames a second"), (60, "60 frames a second")];
                choices(ui, "While things move, hold", &mut self.preferences.frames_a_second, &rates);
            });
            ui.menu_button("Animate", |ui| {
                let steps = [Play, PreviousFrame, NextFrame, FirstFrame, LastFrame];
                self.items(ui, world, &[&[KeyCamera, KeySelection, Record], &steps, &[LoopFrom, LoopTo, LoopAll]]);
                ui.separator();
                choices(
                    ui,
                    "Play",
                    &mut self.playback.pace,
                    &[(Pace::RealTime, "In real time"), (Pace::EveryFrame, "Every frame")],
                );
            });
            ui.menu_button("Help", |ui| self.items(ui, world, &[&[Help]]));
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                if ui.add(Button::new("Export").fill(theme::ACCENT_FILL)).on_hover_text(Export.keys(ui)).clicked() {
                    self.run(world, Export);
                }
                ui.add_space(10.0);
                let state = if self.editor.is_saved() { "" } else { ", not saved" };
                ui.add(Label::new(RichText::new(format!("{}{state}", self.files.origin.name())).weak()).truncate());
            });
        });
    }

    fn recent(&mut self, ui: &mut Ui, world: &mut World) {
        for path in self.preferences.recent.clone() {
            if ui.button(file_name(&path)).on_hover_text(path.display().to_string()).clicked() {
                self.intend(world, Intent::Open(path));
            }
        }
    }

    fn examples(&mut self, ui: &mut Ui, world: &mut World) {
        ui.set_min_width(140.0);
        for name in shipped_scenes() {
            if ui.button(titled(name.trim_end_matches(".ron"))).clicked() {
                match self.files.home.unpack(name) {
                    Ok(path) => self.intend(world, Intent::Open(path)),
                    Err(error) => self.files.error = Some(error.to_string()),
                }
            }
        }
    }

    pub(super) fn toolbar(&mut self, ui: &mut Ui, world: &mut World) {
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 3.0;
            for (tool, command) in [(Tool::Move, Move), (Tool::Rotate, Rotate), (Tool::Scale, Scale)] {
                ui.selectable_value(&mut self.tool, tool, command.label()).on_hover_text(command.keys(ui));
            }
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                ui.spacing_mut().item_spacing.x = 5.0;
                ui.menu_button("Overlays", |ui| {
                    let overlays = &mut self.preferences.overlays;
                    ui.checkbox(&mut overlays.bones, "Bones");
                    ui.checkbox(&mut overlays.nets, "Control nets");
                    ui.checkbox(&mut overlays.lights, "Lights");
                    ui.checkbox(&mut overlays.cameras, "Cameras and paths");
                });
                ui.menu_button("Look", |ui| {
                    ui.set_min_width(150.0);
                    choices(ui, "Show", &mut self.look.pass, &PASSES);
                    ui.separator();
                    choices(ui, "Skeletons", &mut self.look.style.draft, &[(false, "Skin"), (true, "Draft")]);
                    ui.separator();
                    choices(ui, "Patches", &mut self.look.style.method, &METHODS);
                    ui.separator();
                    choices(ui, "Meshes", &mut self.look.style.shading, &SHADINGS);
                });
                let room = vec2(ui.available_width().clamp(60.0, 150.0), ui.available_height());
                ui.allocate_ui(room, |ui| self.camera_choice(ui, world));
            });
        });
    }

    fn camera_choice(&mut self, ui: &mut Ui, world: &mut World) {
        let name = |world: &World, camera| {
            Some(Owner::Node(camera).name(world)).filter(|name| !name.is_empty()).unwrap_or("camera".to_owned())
        };
        let shown = match (&self.navigator.eye, self.navigator.through_camera().camera(world)) {
            (Some(eye), _) if eye.is_orthographic => "Orthographic".to_owned(),
            (None, Some(camera)) => format!("Through {}", name(world, camera)),
            _ => "Free view".to_owned(),
        };

        ComboBox::from_id_salt("camera").width(ui.available_width()).truncate().selected_text(shown).show_ui(
            ui,
            |ui| {
                let is_free = self.navigator.eye.is_some();
                if ui.selectable_label(is_free, "Free view").clicked() {
                    self.eye(world);
                }
                if ui.selectable_label(!is_free && self.navigator.camera().is_none(), "The film's camera").clicked() {
                    self.navigator.look_through(world, None);
                }
                for camera in still::cameras(world) {
                    let is_chosen = !is_free && self.navigator.camera() == Some(camera);
                    if gather::is_own(world.entity(camera))
                        && ui.selectable_label(is_chosen, name(world, camera)).clicked()
                    {
                        self.navigator.look_through(world, Some(camera));
                    }
                }
            },
        );
    }

    /// What to do next.
    fn hint(&self) -> &'static str {
        let selection = self.editor.selection;
        match selection.part.map(|part| part.bone()) {
            _ if self.flight.is_some() => "Recording: fly the shot. Space ends it, Escape drops it.",
            Some(Some(_)) => "Drag the plus to grow a bone, the ring's knob for its radius, or the arrows to move it.",
            Some(None) => "Drag the arrows to move the control point. Hold Ctrl to snap.",
            None if selection.owner.node().is_some() => {
                "Drag the handles, or click a bone or a control point. I sets a key, F frames it."
            }
            None if self.navigator.eye.is_some() => "K keys the camera here, 0 looks through it, H lists the keys.",
            None => "Drag to orbit, scroll to zoom, W A S D to fly, click to select. H lists the keys.",
        }
    }

    pub(super) fn status(&mut self, ui: &mut Ui, world: &World) {
        let small = |text: String| RichText::new(text).size(12.0).weak();
        ui.horizontal(|ui| {
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                if let Some(timing) = self.preview.timing {
                    let state = match self.preview.phase {
                        Phase::Refining(share) => format!("Refining, {:.0}%  ·  ", share * 100.0),
                        Phase::Finished => "Finished  ·  ".to_owned(),
                        _ => String::new(),
                    };
                    let milliseconds = timing.frame.as_secs_f64() * 1e3;
                    ui.label(small(format!(
                        "{state}{milliseconds:.0} ms a moving frame, at {} × {}",
                        timing.size.x, timing.size.y
                    )));
                }
                if let Some(progress) = self.exporter.progress() {
                    if super::Icon::Cross.button(ui, 20.0, theme::TEXT, "Cancel the export").clicked() {
                        self.exporter.cancel();
                    }
                    ui.add(
                        ProgressBar::new(progress.share as f32)
                            .desired_width(110.0)
                            .desired_height(6.0)
                            .fill(theme::ACCENT),
                    );
                    ui.label(small(format!("Exporting frame {}", progress.frame)));
                }
                ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                    let text = match (&self.notice, animation::trouble(world)) {
                        (Some(notice), _) => {
                            small(notice.text.clone()).color(if notice.is_warning { theme::AMBER } else { theme::TEXT })
                        }
                        (None, Some(trouble)) => small(trouble).color(theme::AMBER),
                        (None, None) => small(self.hint().to_owned()),
                    };
                    ui.add(Label::new(text).truncate());
                });
            });
        });
    }
}
