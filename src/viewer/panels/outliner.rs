//! The scene as a tree. Only the rows in sight are drawn, so it may have any number.

use std::collections::BTreeSet;

use bevy_ecs::prelude::*;
use bevy_egui::egui::{Align2, Color32, Rect, Rgba, ScrollArea, Sense, TextStyle, Ui, WidgetInfo, WidgetType, vec2};

use super::Icon;
use crate::scene::camera::Camera;
use crate::scene::fields::Value;
use crate::scene::light::Light;
use crate::scene::material::Material;
use crate::scene::spawn::{Palette, Rank};
use crate::scene::{Shape, gather};
use crate::viewer::editing::{Owner, lineage};
use crate::viewer::{Viewer, theme};

const ROW_HEIGHT: f32 = 22.0;
const INDENT: f32 = 12.0;

#[derive(Clone, Copy)]
struct Row {
    /// `None` for the heading of the materials.
    owner: Option<Owner>,
    depth: usize,
    has_children: bool,
}

#[derive(Default)]
pub struct Outliner {
    /// By rank, which outlasts an undo as an entity does not.
    unfolded: BTreeSet<Rank>,
    rows: Vec<Row>,
    /// The editor's generation and the number of its nodes at the top, when the rows were made.
    made_for: Option<(u64, u64)>,
    /// The selection that was last brought into sight.
    revealed: Owner,
}

/// What a node is, in a word and a symbol.
pub fn kind_of(world: &World, node: Entity) -> (String, Icon) {
    let Ok(node) = world.get_entity(node) else { return (String::new(), Icon::Group) };
    let variant = |fields: &dyn crate::scene::fields::Fields| {
        if let Some(Value::Choice(name)) = fields.get() { name } else { String::new() }
    };
    match (node.get::<Shape>(), node.get::<Light>()) {
        (Some(shape), _) => {
            let icon = match shape {
                Shape::File(_) | Shape::Instance(_) => Icon::File,
                Shape::Patches(_) | Shape::Net(_) | Shape::Nurbs(_) | Shape::Lathe(_) | Shape::Tube(_) => Icon::Patch,
                Shape::Skeleton(_) | Shape::Tree(_) | Shape::Shell(_) | Shape::Horn(_) | Shape::Sphereflake(_) => {
                    Icon::Skeleton
                }
                _ => Icon::Solid,
            };
            (variant(shape), icon)
        }
        (None, Some(light)) => (format!("{} light", variant(light)), Icon::Light),
        (None, None) if node.contains::<Camera>() => ("Camera".to_owned(), Icon::Camera),
        (None, None) => ("Group".to_owned(), Icon::Group),
    }
}

pub fn swatch(world: &World, material: Entity) -> Color32 {
    let color = world.get::<Material>(material).map(|material| material.shaded().color).unwrap_or_default();
    Rgba::from_rgb(color.x, color.y, color.z).into()
}

impl Outliner {
    fn make_rows(&mut self, world: &World) {
        self.rows = vec![Row { owner: Some(Owner::Scene), depth: 0, has_children: false }];
        let mut pending: Vec<_> = gather::nodes(world, None).into_iter().rev().map(|node| (node, 0)).collect();
        while let Some((node, depth)) = pending.pop() {
            let children = gather::nodes(world, Some(node));
            self.rows.push(Row { owner: Some(Owner::Node(node)), depth, has_children: !children.is_empty() });
            if world.get::<Rank>(node).is_some_and(|rank| self.unfolded.contains(rank)) {
                pending.extend(children.into_iter().rev().map(|child| (child, depth + 1)));
            }
        }
        let materials = world.resource::<Palette>().0.values().map(|&material| Some(Owner::Material(material)));
        let heading = (materials.len() > 0).then_some(None);
        self.rows.extend(heading.into_iter().chain(materials).map(|owner| Row {
            owner,
            depth: 0,
            has_children: false,
        }));
    }
}

impl Viewer {
    pub(super) fn outliner(&mut self, ui: &mut Ui, world: &mut World) {
        let (outliner, selected) = (&mut self.panels.outliner, self.editor.selection.owner);
        let is_newly_selected = std::mem::replace(&mut outliner.revealed, selected) != selected;
        if let Some(node) = selected.node().filter(|_| is_newly_selected) {
            outliner.unfolded.extend(lineage(world, node).skip(1).filter_map(|above| world.get::<Rank>(above)));
        }
        let state = Some((self.editor.generation, self.editor.document().nodes.len() as u64));
        if is_newly_selected || outliner.made_for != state {
            outliner.make_rows(world);
            outliner.made_for = state;
        }
        let rows = std::mem::take(&mut outliner.rows);
        ui.spacing_mut().item_spacing.y = 0.0;
        ScrollArea::vertical().auto_shrink(false).show_rows(ui, ROW_HEIGHT, rows.len(), |ui, in_sight| {
            if let Some(index) = rows.iter().position(|row| is_newly_selected && row.owner == Some(selected)) {
                let top = ui.cursor().min + vec2(0.0, (index as f32 - in_sight.start as f32) * ROW_HEIGHT);
                ui.scroll_to_rect(Rect::from_min_size(top, vec2(1.0, ROW_HEIGHT)), None);
            }
            rows[in_sight].iter().for_each(|&row| self.outliner_row(ui, world, row));
        });
        self.panels.outliner.rows = rows;
    }

    fn outliner_row(&mut self, ui: &mut Ui, world: &mut World, row: Row) {
        let (rect, response) = ui.allocate_exact_size(vec2(ui.available_width(), ROW_HEIGHT), Sense::CLICK);
        let (painter, start) = (ui.painter_at(rect), rect.left_center() + vec2(row.depth as f32 * INDENT, 0.0));
        let Some(owner) = row.owner else {
            painter.text(
                start + vec2(14.0, 3.0),
                Align2::LEFT_CENTER,
                "Materials",
                TextStyle::Small.resolve(ui.style()),
                theme::FAINT,
            );
            return;
        };
        let is_selected = self.editor.selection.owner == owner;
        if is_selected || response.hovered() {
            painter.rect_filled(rect, 4.0, if is_selected { theme::ACCENT_FILL } else { theme::RAISED });
        }
        let (mut name, symbol) = (owner.name(world), start + vec2(21.0, 0.0));
        let ink = if is_selected { Color32::WHITE } else { theme::TEXT };
        match owner {
            Owner::Scene => Icon::Scene.paint(&painter, symbol, ink.gamma_multiply(0.7)),
            Owner::Material(material) => _ = painter.circle_filled(symbol, 5.5, swatch(world, material)),
            Owner::Node(node) => {
                let (kind, icon) = kind_of(world, node);
                icon.paint(&painter, symbol, ink.gamma_multiply(0.7));
                name = match world.get::<Shape>(node) {
                    _ if !name.is_empty() => name,
                    Some(Shape::Instance(object)) => object.value.clone(),
                    Some(Shape::File(link)) => link.path.value.clone(),
                    _ => kind,
                };
            }
        }
        response.widget_info(|| WidgetInfo::selected(WidgetType::SelectableLabel, true, is_selected, &name));
        painter.text(start + vec2(35.0, 0.0), Align2::LEFT_CENTER, &name, TextStyle::Body.resolve(ui.style()), ink);

        let outliner = &mut self.panels.outliner;
        let rank = owner.node().filter(|_| row.has_children).and_then(|node| world.get::<Rank>(node).copied());
        if let Some(rank) = rank {
            let icon = if outliner.unfolded.contains(&rank) { Icon::Unfolded } else { Icon::Folded };
            icon.paint(&painter, start + vec2(7.0, 0.0), theme::FAINT);
        }
        let is_on_arrow = response.interact_pointer_pos().is_some_and(|pointer| pointer.x < symbol.x + 7.0);
        match rank.filter(|_| is_on_arrow) {
            _ if !response.clicked() => {}
            Some(rank) => {
                _ = outliner.unfolded.remove(&rank) || outliner.unfolded.insert(rank);
                outliner.made_for = None;
            }
            None if response.double_clicked() && is_selected && owner.node().is_some() => self.frame_selection(world),
            None => {
                self.editor.selection = owner.into();
                self.panels.timeline.forget_chosen_key();
            }
        }
    }
}
