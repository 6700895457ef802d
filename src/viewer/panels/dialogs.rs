//! The file dialog, the questions that guard unsaved work, and the banners that report on files.

use std::path::Path;

use bevy_ecs::world::World;
use bevy_egui::egui::{
    self, Align, Align2, Area, Button, Color32, Frame, Id, Key, Label, Layout, Modal, RichText, ScrollArea, Stroke, Ui,
    vec2,
};
use egui_file_dialog::{DialogState, FileDialog, Filter};

use crate::import;
use crate::viewer::files::{Intent, Loss, Question, Slot, backup_of, file_name};
use crate::viewer::{Viewer, theme};

/// What a file is being chosen for.
#[derive(Clone, Debug)]
pub enum Purpose {
    Open,
    Import,
    Link(Slot),
    /// With what to do once it is saved.
    Save(Option<Intent>),
}

pub struct Chooser {
    dialog: FileDialog,
    purpose: Purpose,
}

/// Those of the pictures that a scene may name.
const PICTURES: [&str; 9] = ["png", "jpg", "jpeg", "tif", "tiff", "tga", "gif", "exr", "hdr"];

fn for_reading(dialog: FileDialog, title: &str, kind: &str, extensions: Vec<&'static str>) -> FileDialog {
    let is_readable = move |path: &Path| {
        let name = file_name(path).to_lowercase();
        extensions.iter().any(|extension| name.trim_end_matches(".gz").ends_with(&format!(".{extension}")))
    };
    let mut dialog = dialog.title(title).add_file_filter(kind, Filter::new(is_readable)).default_file_filter(kind);
    dialog.pick_file();
    dialog
}

/// A row of buttons at the right. Returns which was clicked. The first is the usual answer, and stands out.
pub fn answers(ui: &mut Ui, names: &[&str]) -> Option<usize> {
    let buttons = |ui: &mut Ui| {
        ui.spacing_mut().button_padding = vec2(12.0, 4.0);
        let button = |(index, name): (usize, &&str)| {
            let fill = if index == 0 { theme::ACCENT_FILL } else { theme::RAISED };
            ui.add(Button::new(*name).fill(fill)).clicked().then_some(index)
        };
        names.iter().enumerate().filter_map(button).last()
    };
    ui.horizontal(|ui| ui.with_layout(Layout::right_to_left(Align::Center), buttons).inner).inner
}

pub fn modal(context: &egui::Context, name: &str) -> Modal {
    Modal::new(Id::new(name)).frame(Frame::window(&context.global_style()).inner_margin(18))
}

/// Enter gives the first answer and Escape the last.
fn ask(context: &egui::Context, title: &str, text: &str, names: &[&str]) -> Option<usize> {
    let shown = modal(context, title).show(context, |ui| {
        ui.set_width(420.0);
        ui.label(RichText::new(title).heading().strong());
        ui.add_space(6.0);
        ui.label(text);
        ui.add_space(14.0);
        answers(ui, names)
    });
    let key = |key| context.input_mut(|input| input.consume_key(egui::Modifiers::NONE, key));
    shown.inner.or(key(Key::Enter).then_some(0)).or(key(Key::Escape).then_some(names.len() - 1))
}

fn banner(ui: &mut Ui, color: Color32, title: &str, detail: &str, names: &[&str]) -> Option<usize> {
    let frame = Frame::window(ui.style()).inner_margin(10).stroke(Stroke::new(1.0, color.gamma_multiply(0.6)));
    let body = |ui: &mut Ui| {
        ui.colored_label(color, title);
        if !detail.is_empty() {
            // Wrapping a quoted line of a file would part it from the marks under it.
            let line = |ui: &mut Ui, line: &str| {
                let label = Label::new(RichText::new(line).monospace()).selectable(true);
                let is_quoted =
                    line.trim_start_matches(|letter: char| letter == ' ' || letter.is_ascii_digit()).starts_with('|');
                ui.add(if is_quoted { label.extend() } else { label.wrap() });
            };
            let width = ui.available_width();
            ScrollArea::both().id_salt(title).max_height(130.0).min_scrolled_height(130.0).show(ui, |ui| {
                (ui.spacing_mut().item_spacing.y, ui.spacing_mut().interact_size.y) = (0.0, 0.0);
                for text in detail.lines() {
                    ui.set_max_width(width);
                    line(ui, text);
                }
            });
        }
        answers(ui, names)
    };
    frame.show(ui, body).inner
}

impl Viewer {
    pub(in crate::viewer) fn choose_file(&mut self, purpose: Purpose) {
        let dialog = FileDialog::new()
            .initial_directory(self.files.folder())
            .anchor(Align2::CENTER_CENTER, [0.0, 0.0])
            .default_size([700.0, 400.0]);
        let for_model = |dialog, title| for_reading(dialog, title, "Scenes and models", import::extensions());
        let dialog = match &purpose {
            Purpose::Open => for_model(dialog, "Open"),
            Purpose::Import => for_model(dialog, "Import into the scene"),
            Purpose::Link(slot) if slot.holds_picture(self.editor.document()) => {
                for_reading(dialog, "Choose a picture", "Pictures", PICTURES.to_vec())
            }
            Purpose::Link(_) => for_model(dialog, "Choose a file"),
            Purpose::Save(_) => {
                let name = Path::new(&self.files.origin.name().to_lowercase()).with_extension("ron");
                let dialog = dialog.title("Save the scene").default_file_name(&name.to_string_lossy());
                let mut dialog = dialog.add_save_extension("Scene", "ron").default_save_extension("Scene");
                dialog.save_file();
                dialog
            }
        };
        self.panels.chooser = Some(Chooser { dialog, purpose });
    }

    pub(super) fn file_dialog(&mut self, context: &egui::Context, world: &mut World) {
        let Some(Chooser { mut dialog, purpose }) = self.panels.chooser.take() else { return };
        dialog.update(context);
        match (dialog.take_picked(), purpose) {
            (Some(path), Purpose::Open) => self.intend(world, Intent::Open(path)),
            (Some(path), Purpose::Import) => self.import(world, &path),
            (Some(path), Purpose::Link(slot)) => self.link(world, &slot, &path),
            (Some(path), Purpose::Save(then)) => self.save_as(world, &path, then),
            (None, purpose) if *dialog.state() == DialogState::Open => {
                return self.panels.chooser = Some(Chooser { dialog, purpose });
            }
            (None, _) => {}
        }
        // The Enter that chose a file must not answer a question about it too.
        context.input_mut(|input| input.consume_key(egui::Modifiers::NONE, Key::Enter));
        context.request_repaint();
    }

    pub(super) fn question(&mut self, context: &egui::Context, world: &mut World) {
        let Some(question) = self.files.question.take() else { return };
        let answer = match &question {
            Question::Unsaved(_) => {
                let text = format!("{} has changes that are not saved.", self.files.origin.name());
                ask(context, "Save your work?", &text, &["Save", "Discard", "Cancel"])
            }
            Question::Exporting => ask(
                context,
                "Stop the export?",
                "The frames that are finished will be kept.",
                &["Stop and quit", "Cancel"],
            ),
            Question::Overwrite { path, loss, .. } => {
                let (title, what) = match loss {
                    Loss::Comments => ("Save without the comments?", "has comments, which saving does not keep"),
                    Loss::ChangesOnDisk => ("Save over the newer file?", "has been changed by another program"),
                };
                let text = format!(
                    "{} {what}. The file as it is now will be kept as {}.",
                    file_name(path),
                    file_name(&backup_of(path))
                );
                ask(context, title, &text, &["Save", "Save as…", "Cancel"])
            }
        };
        match (answer, question) {
            (None, question) => return self.files.question = Some(question),
            (Some(0), Question::Unsaved(intent)) => self.save(world, Some(intent)),
            (Some(1), Question::Unsaved(intent)) => self.carry_out(world, intent),
            (Some(0), Question::Exporting) => {
                self.exporter.cancel();
                self.exporter.wait();
                self.intend(world, Intent::Close);
            }
            (Some(0), Question::Overwrite { path, then, .. }) => {
                self.write(world, &path, Some(&backup_of(&path)), then)
            }
            (Some(1), Question::Overwrite { then, .. }) => self.choose_file(Purpose::Save(then)),
            _ => {}
        }
        context.request_repaint();
    }

    pub(super) fn banners(&mut self, context: &egui::Context, world: &mut World) {
        let (files, viewport) = (&self.files, self.viewport.rect);
        if files.error.is_none() && files.warnings.is_empty() && files.stale.is_none() && files.orphan.is_none() {
            return;
        }
        let width = (viewport.width() - 24.0).clamp(200.0, 620.0);
        Area::new(Id::new("banners")).fixed_pos(viewport.center_top() + vec2(-width / 2.0, 12.0)).show(context, |ui| {
            ui.set_width(width);
            if let Some(error) = &self.files.error
                && banner(ui, theme::ALARM, "That did not work, and the scene is as it was.", error, &["Close"])
                    .is_some()
            {
                self.files.error = None;
            }
            if let Some(stale) = &self.files.stale {
                let title = format!("{} has changed on disk, and you have edits that are not saved.", file_name(stale));
                match banner(ui, theme::AMBER, &title, "", &["Keep my edits", "Reload and lose them"]) {
                    Some(0) => self.files.stale = None,
                    Some(_) => self.reload(world),
                    None => {}
                }
            }
            if let Some(orphan) = &self.files.orphan {
                let title = format!("whelk ended with unsaved work on {}.", orphan.origin.name());
                match banner(ui, theme::AMBER, &title, "", &["Recover it", "Throw it away"]) {
                    Some(0) => self.intend(world, Intent::Recover),
                    Some(_) => self.files.orphan.take().into_iter().for_each(|orphan| orphan.discard()),
                    None => {}
                }
            }
            let warnings = self.files.warnings.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n");
            if !warnings.is_empty()
                && banner(ui, theme::AMBER, "The file was opened, with warnings.", &warnings, &["Close"]).is_some()
            {
                self.files.warnings.clear();
            }
        });
    }
}
