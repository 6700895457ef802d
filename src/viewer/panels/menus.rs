//! The menu bar.

use bevy_ecs::world::World;
use bevy_egui::egui::{Align, Button, Label, Layout, MenuBar, RichText, ScrollArea, Ui};

use super::widgets::{choices, titled};
use crate::scene::Node;
use crate::viewer::commands::Command::{self, *};
use crate::viewer::editing::structure::ADDITIONS;
use crate::viewer::files::{Intent, file_name, shipped_scenes};
use crate::viewer::playback::Pace;
use crate::viewer::{Viewer, theme};

impl Viewer {
    /// Groups of commands, with a line between each and the next.
    pub(super) fn items(&mut self, ui: &mut Ui, world: &mut World, groups: &[&[Command]]) {
        ui.set_min_width(210.0);
        for (number, group) in groups.iter().enumerate() {
            if number > 0 {
                ui.separator();
            }
            for &command in *group {
                let step = match command {
                    Undo => self.editor.last_step(),
                    Redo => self.editor.next_step(),
                    _ => None,
                };
                let label = step.map_or(command.label().to_owned(), |step| format!("{} {step}", command.label()));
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
                let group = Node { name: "group".to_owned(), ..Node::default() };
                for node in ADDITIONS.iter().chain([&group]) {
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
}
