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

struct Group {
    heading: &'static str,
    commands: &'static [Command],
    /// What no command stands for, each with its meaning.
    gestures: &'static [(&'static str, &'static str)],
}

const COLUMNS: [[Group; 2]; 3] = [
    [
        Group { heading: "Moving", commands: &[], gestures: MOUSE },
        Group {
            heading: "Views",
            commands: &[FrameSelection, FrameAll, ThroughCamera, Orthographic],
            gestures: &[("1  3  7", "Front, right, top"), ("Ctrl+1  3  7", "Back, left, bottom")],
        },
    ],
    [
        Group {
            heading: "Editing",
            commands: &[Move, Rotate, Scale, Extrude, Duplicate, Delete, Deselect, Undo, Redo],
            gestures: &[("Ctrl+drag", "Snap")],
        },
        Group { heading: "Files", commands: &[New, Open, Import, Save, Export], gestures: &[] },
    ],
    [
        Group {
            heading: "Time",
            commands: &[Play, PreviousFrame, NextFrame, FirstFrame, LastFrame, LoopFrom, LoopTo, LoopAll],
            gestures: &[("Shift+drag", "Loop a range")],
        },
        Group {
            heading: "Keys",
            commands: &[KeyCamera, KeySelection, Record],
            gestures: &[("Drag", "Move a key"), ("Delete", "Delete the chosen key")],
        },
    ],
];

impl Viewer {
    pub(super) fn help(&mut self, context: &egui::Context) {
        if !self.panels.shows_help {
            return;
        }
        let column = |ui: &mut Ui, groups: &[Group; 2]| {
            Grid::new(groups[0].heading).spacing([12.0, 1.0]).show(ui, |ui| {
                for Group { heading, commands, gestures } in groups {
                    ui.add_sized([0.0, 30.0], egui::Label::new(RichText::new(*heading).strong().size(14.0)));
                    ui.end_row();
                    let commands: Vec<_> = commands
                        .iter()
                        .map(|command| (command.keys(ui), command.label().trim_end_matches('…')))
                        .collect();
                    for (keys, meaning) in
                        commands.iter().map(|(keys, label)| (keys.as_str(), *label)).chain(gestures.iter().copied())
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
        self.panels.shows_help &= !context.input(|input| input.pointer.any_pressed());
    }
}
