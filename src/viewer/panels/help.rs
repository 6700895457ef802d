//! The list of keys, over the picture.

use bevy_egui::egui::{self, Align2, Grid, RichText, Ui, Window};

use crate::viewer::commands::Command::{self, *};
use crate::viewer::{Viewer, theme};

const MOUSE: &[(&str, &str)] = &[
    ("Drag", "Orbit about the point under it"),
    ("Shift+drag", "Pan"),
    ("Wheel", "Zoom"),
    ("Right drag", "Look around"),
    ("W A S D", "Fly, faster with Shift"),
    ("Q  E", "Sink, rise"),
    ("Right+wheel", "Change the flying speed"),
    ("Click", "Select a node, then its parts"),
];

/// A heading, the gestures under it with their meanings, and its commands.
type Group = (&'static str, &'static [(&'static str, &'static str)], &'static [Command]);

const COLUMNS: [[Group; 2]; 3] = [
    [
        ("Moving", MOUSE, &[]),
        (
            "Views",
            &[("1  3  7", "Front, right, top"), ("Ctrl+1  3  7", "Back, left, bottom")],
            &[FrameSelection, FrameAll, ThroughCamera, Orthographic],
        ),
    ],
    [
        ("Editing", &[("Ctrl+drag", "Snap")], &[Move, Rotate, Scale, Extrude, Duplicate, Delete, Deselect, Undo, Redo]),
        ("Files", &[], &[Open, Import, Save, Export]),
    ],
    [
        (
            "Time",
            &[("Shift+drag", "Loop a range")],
            &[Play, PreviousFrame, NextFrame, FirstFrame, LastFrame, LoopFrom, LoopTo, LoopAll],
        ),
        ("Keys", &[("Drag", "Move a key"), ("Delete", "Delete the chosen key")], &[KeyCamera, KeySelection, Record]),
    ],
];

impl Viewer {
    pub(super) fn help(&mut self, context: &egui::Context) {
        if !self.panels.shows_help {
            return;
        }
        let column = |ui: &mut Ui, groups: &[Group; 2]| {
            Grid::new(groups[0].0).spacing([12.0, 1.0]).show(ui, |ui| {
                for (heading, plain, commands) in groups {
                    ui.add_sized([0.0, 30.0], egui::Label::new(RichText::new(*heading).strong().size(14.0)));
                    ui.end_row();
                    let commands: Vec<_> = commands
                        .iter()
                        .map(|command| (command.keys(ui), command.label().trim_end_matches('…')))
                        .collect();
                    for (keys, meaning) in
                        commands.iter().map(|(keys, label)| (keys.as_str(), *label)).chain(plain.iter().copied())
                    {
                        ui.colored_label(theme::ACCENT, keys);
                        ui.label(meaning);
                        ui.end_row();
                    }
                }
            });
        };
        let window =
            Window::new("Keys and mouse").title_bar(false).resizable(false).anchor(Align2::CENTER_CENTER, [0.0, -20.0]);
        window.show(context, |ui| {
            ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
            ui.spacing_mut().item_spacing.x = 24.0;
            ui.horizontal_top(|ui| COLUMNS.iter().for_each(|groups| column(ui, groups)));
        });
        self.panels.shows_help &=
            !context.input(|input| input.pointer.any_pressed() || input.key_pressed(egui::Key::Escape));
    }
}
