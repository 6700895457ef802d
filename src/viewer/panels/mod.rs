//! All of the window but the picture.
//!
//! ```text
//! +--------------------- menus ----------------------+
//! | outliner |          toolbar          | inspector |
//! |          |          viewport         |           |
//! +-------------- timeline --------------+           |
//! +--------------------- status ---------------------+
//! ```

mod dialogs;
mod export;
mod form;
mod help;
mod icons;
mod inspector;
mod menus;
mod outliner;
mod status;
mod timeline;
mod toolbar;
mod widgets;

use bevy_ecs::world::World;
use bevy_egui::egui::{Margin, Panel, Ui};
use dialogs::Chooser;
pub use dialogs::Purpose;
pub use icons::Icon;
use outliner::Outliner;
use timeline::Timeline;

use super::{Viewer, theme};

#[derive(Default)]
pub struct Panels {
    outliner: Outliner,
    pub timeline: Timeline,
    chooser: Option<Chooser>,
    pub shows_help: bool,
}

impl Panels {
    pub fn forget_scene(&mut self) {
        (self.outliner, self.timeline) = Default::default();
    }
}

impl Viewer {
    /// Leaves the viewport's place free.
    pub(super) fn lay_out(&mut self, ui: &mut Ui, world: &mut World) {
        let room = ui.available_size();
        Panel::top("menus").frame(theme::panel(8, 4)).show(ui, |ui| self.menus(ui, world));
        Panel::bottom("status").frame(theme::panel(10, 2)).show(ui, |ui| self.status(ui, world));

        let inspector = Panel::right("inspector")
            .default_size(self.preferences.inspector_width)
            .size_range(270.0..=(room.x * 0.36).max(270.0));
        // Its right margin is its own, for the scroll bar to lie in.
        let frame = theme::panel(0, 0).inner_margin(Margin { left: 10, right: 0, top: 8, bottom: 8 });
        let rect = inspector.resizable(true).frame(frame).show(ui, |ui| self.inspector(ui, world)).response.rect;
        self.preferences.inspector_width = rect.width().round();

        let timeline = Panel::bottom("timeline")
            .default_size(self.preferences.timeline_height)
            .size_range(64.0..=(room.y * 0.55).max(64.0));
        let rect =
            timeline.resizable(true).frame(theme::panel(0, 0)).show(ui, |ui| self.timeline(ui, world)).response.rect;
        self.preferences.timeline_height = rect.height().round();

        let outliner = Panel::left("outliner")
            .default_size(self.preferences.outliner_width)
            .size_range(120.0..=(room.x * 0.28).max(120.0));
        let rect =
            outliner.resizable(true).frame(theme::panel(6, 8)).show(ui, |ui| self.outliner(ui, world)).response.rect;
        self.preferences.outliner_width = rect.width().round();

        Panel::top("toolbar").frame(theme::panel(8, 4)).show(ui, |ui| self.toolbar(ui, world));
    }

    /// Whatever lies over the rest.
    pub(super) fn float(&mut self, ui: &mut Ui, world: &mut World) {
        self.banners(ui, world);
        self.help(ui);
        self.export_dialog(ui, world);
        self.file_dialog(ui, world);
        self.question(ui, world);
    }

    /// Whether a dialog has the window to itself.
    pub(super) fn is_asking(&self) -> bool {
        self.panels.chooser.is_some() || self.files.question.is_some() || self.exporter.is_open
    }
}
