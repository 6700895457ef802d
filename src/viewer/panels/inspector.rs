//! The fields of what is selected.

use bevy_ecs::prelude::*;
use bevy_egui::egui::{Align, CollapsingHeader, ComboBox, Label, Layout, RichText, ScrollArea, Ui};

use super::bars::titled;
use super::form::{self, Form, Request, row};
use super::outliner::kind_of;
use crate::scene::fields::{self, Fields, Numbers, Value};
use crate::scene::film::Rate;
use crate::scene::material::Material;
use crate::scene::spawn::{Palette, Rank, Wears};
use crate::scene::texture::Design;
use crate::scene::{Settings, Shape};
use crate::viewer::Viewer;
use crate::viewer::editing::armature::Armature;
use crate::viewer::editing::{Owner, key_at, lineage};

fn section(ui: &mut Ui, title: &str, body: impl FnOnce(&mut Ui)) {
    ui.add_space(2.0);
    ui.separator();
    CollapsingHeader::new(RichText::new(title).strong()).default_open(true).show_unindented(ui, body);
}

/// What a material's preset gives a field that it leaves out.
fn implied(material: &Material, field: &str) -> Option<Numbers> {
    let shaded = material.shaded();
    let numbers: Numbers = match field {
        "color" => shaded.color.as_dvec3().into(),
        "emission" => shaded.emission.as_dvec3().into(),
        "specular" => f64::from(shaded.specular).into(),
        "shininess" => f64::from(shaded.shininess).into(),
        "metallic" => f64::from(shaded.metallic).into(),
        "reflection" => f64::from(shaded.reflection).into(),
        "transparency" => f64::from(shaded.transparency).into(),
        "ior" => f64::from(shaded.ior).into(),
        "dispersion" => f64::from(shaded.dispersion).into(),
        _ => return None,
    };
    Some(numbers.map(|number| (number * 1e3).round() / 1e3))
}

impl Viewer {
    pub(super) fn inspector(&mut self, ui: &mut Ui, world: &mut World) {
        let owner = self.editor.selection.owner;
        let (kind, rank) = match owner {
            Owner::Scene => (String::new(), None),
            Owner::Node(node) => (kind_of(world, node).0, world.get::<Rank>(node).map(|rank| rank.0)),
            Owner::Material(material) => ("Material".to_owned(), world.get::<Rank>(material).map(|rank| rank.0)),
        };
        ui.horizontal(|ui| {
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                ui.weak(&kind);
                let name = Some(owner.name(world)).filter(|name| !name.is_empty()).unwrap_or(kind);
                ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                    ui.add(Label::new(RichText::new(name).size(15.0).strong()).truncate())
                });
            });
        });
        ScrollArea::vertical().id_salt(rank).auto_shrink(false).show(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 3.0;
            ui.push_id(rank, |ui| match owner {
                Owner::Scene => self.inspect_scene(ui, world),
                Owner::Node(node) => self.inspect_node(ui, world, node),
                Owner::Material(material) => section(ui, "Surface", |ui| self.inspect_material(ui, world, material)),
            });
        });
    }

    /// Draws a form, and then does what was asked in it.
    fn form(&mut self, world: &mut World, owner: Owner, draw: impl FnOnce(&mut Form<'_>, &World)) {
        let material =
            if let Owner::Material(material) = owner { world.get::<Material>(material).cloned() } else { None };
        let implied = &|field: &str| implied(material.as_ref()?, field);
        let mut form = Form { keys: owner.keys(world), now: owner.time(world).now, implied, requests: Vec::new() };
        draw(&mut form, world);
        for request in form.requests {
            match request {
                // A name that must name something starts as the first that there is.
                Request::Set(path, Some(Value::Text(text))) if text.is_empty() && owner.get(world, &path).is_none() => {
                    let first = first_name(world, owner, &path);
                    self.editor.set(world, "change", owner, &[(path, Some(Value::Text(first)))]);
                }
                Request::Set(path, value) => self.editor.set(world, "change", owner, &[(path, value)]),
                Request::ToggleKey(path) => match key_at(&form.keys, &path, form.now) {
                    Some(index) => {
                        form.keys.remove_key(&path, index);
                        self.editor.set_keys(world, "delete key", owner, form.keys.clone());
                    }
                    None => self.editor.key(world, owner, &[path]),
                },
            }
        }
    }

    fn inspect_scene(&mut self, ui: &mut Ui, world: &mut World) {
        section(ui, "Film", |ui| {
            let film = world.resource::<Settings>().film.clone();
            let size = row(ui, "Size", |ui| {
                form::numbers(ui, "film.size", film.pixels().as_dvec2().into(), fields::Range::whole(1, 32_768))
            });
            if let Some(size) = size.1 {
                let side = |axis: usize| (format!("film.size.{axis}"), Some(Value::Numbers(size.values[axis].into())));
                self.editor.set(world, "change", Owner::Scene, &[side(0), side(1)]);
            }
            match row(ui, "Frame rate", |ui| form::text(ui, "film.fps", &film.fps.to_string()))
                .1
                .map(|text| text.parse::<Rate>())
            {
                Some(Ok(fps)) => {
                    self.editor.begin(world, "change");
                    world.resource_mut::<Settings>().film.fps = fps;
                }
                Some(Err(refusal)) => self.editor.refusal = Some(refusal),
                None => {}
            }
            self.form(world, Owner::Scene, |form, _| form.group(ui, "film", &Without(&film, "size")));
        });
        section(ui, "Surroundings", |ui| {
            self.form(world, Owner::Scene, |form, world| {
                form.group(ui, "", &Without(world.resource::<Settings>(), "film"))
            });
        });
    }

    fn inspect_node(&mut self, ui: &mut Ui, world: &mut World, node: Entity) {
        let owner = Owner::Node(node);
        let renamed = row(ui, "Name", |ui| form::text(ui, "name", &owner.name(world))).1;
        self.inspect_part(ui, world, node);
        self.form(world, owner, |form, world| {
            for (path, fields) in fields::sections(world.entity(node)) {
                let (title, source) = match (path, world.get::<Shape>(node)) {
                    ("", _) => ("Transform".to_owned(), None),
                    ("shape", Some(Shape::File(link))) => (titled(path), Some(("File", &link.path.value))),
                    ("shape", Some(Shape::Instance(name))) => (titled(path), Some(("Object", &name.value))),
                    _ => (titled(path), None),
                };
                match source {
                    Some((label, name)) => {
                        section(ui, &title, |ui| _ = row(ui, label, |ui| ui.add(Label::new(name).truncate())))
                    }
                    None if fields.steps().is_empty() => {}
                    None => section(ui, &title, |ui| form.group(ui, path, fields)),
                }
            }
        });
        if world.entity(node).contains::<Shape>() || world.entity(node).contains::<Children>() {
            section(ui, "Material", |ui| self.inspect_wear(ui, world, node));
        }
        if let (Some(name), Some(node)) = (renamed, self.editor.selection.owner.node()) {
            self.editor.rename(world, node, name);
        }
    }

    fn inspect_part(&mut self, ui: &mut Ui, world: &mut World, node: Entity) {
        let Some((part, armature)) =
            self.editor.selection.part.and_then(|part| Some((part, Armature::of(world, node)?)))
        else {
            return;
        };
        let path =
            part.bone().map(|index| format!("shape.bones.{index}")).or_else(|| armature.path(part)).unwrap_or_default();
        self.form(world, Owner::Node(node), |form, world| {
            let Some(fields) = Owner::Node(node).field(world, &path) else { return };
            match (part.bone(), armature.bone(part)) {
                (Some(index), Some(bone)) => {
                    section(ui, &format!("Bone {index}: {}", bone.kind.name()), |ui| form.group(ui, &path, fields))
                }
                _ => section(ui, "Control point", |ui| form.field(ui, &path, "At", fields)),
            }
        });
    }

    fn inspect_wear(&mut self, ui: &mut Ui, world: &mut World, node: Entity) {
        let (palette, own) =
            (world.resource::<Palette>().0.clone(), world.get::<Wears>(node).map(|wears| wears.0.clone()));
        let worn =
            lineage(world, node).find_map(|node| world.get::<Wears>(node)).and_then(|wears| palette.get(&wears.0));
        let none = if world.entity(node).contains::<ChildOf>() { "As its parent" } else { "None" };
        let (mut chosen, mut wants_new) = (own.clone(), false);
        row(ui, "Wears", |ui| {
            let menu = ComboBox::from_id_salt("wears")
                .width(ui.available_width())
                .truncate()
                .selected_text(own.as_deref().unwrap_or(none));
            menu.show_ui(ui, |ui| {
                ui.selectable_value(&mut chosen, None, none);
                palette.keys().for_each(|name| _ = ui.selectable_value(&mut chosen, Some(name.clone()), name));
                ui.separator();
                wants_new = ui.selectable_label(false, "New material").clicked();
            });
        });
        if let Some(&material) = worn {
            ui.push_id("material", |ui| self.inspect_material(ui, world, material));
        }
        if wants_new {
            self.editor.wear_new_material(world, node);
        } else if chosen != own {
            self.editor.wear(world, node, chosen);
        }
    }

    fn inspect_material(&mut self, ui: &mut Ui, world: &mut World, entity: Entity) {
        let Some(mut material) = world.get::<Material>(entity).cloned() else { return };
        self.form(world, Owner::Material(entity), |form, _| form.group(ui, "", &material));
        let count = material.textures.len();
        row(ui, "Texture", |ui| {
            if ui.button("Add one").clicked() {
                material.textures.push(Design::Marble.into());
            }
            if count > 0 && ui.button("Remove last").clicked() {
                material.textures.pop();
            }
        });
        if material.textures.len() != count {
            self.editor.begin(world, "change textures");
            world.entity_mut(entity).insert(material);
        }
    }
}

/// A name that the field at `path` may hold.
fn first_name(world: &World, owner: Owner, path: &str) -> String {
    let other_node = || {
        let own = owner.node();
        let nodes = crate::scene::gather::nodes(world, None)
            .into_iter()
            .filter(|&node| Some(node) != own && world.entity(node).contains::<Shape>());
        nodes.map(|node| Owner::Node(node).name(world)).rfind(|name| !name.is_empty())
    };
    let clip = || {
        let mut clips = world.try_query::<&crate::scene::keys::Clips>()?;
        clips.iter(world).find_map(|clips| clips.0.keys().next().cloned())
    };
    let name = match path.rsplit('.').next().unwrap_or(path) {
        "material" => world.resource::<Palette>().0.keys().next().cloned(),
        "target" | "focus_on" | "joint" | "end_joint" => other_node(),
        "clip" => clip(),
        _ => Some("limb".to_owned()),
    };
    name.unwrap_or_default()
}

/// A group with one of its fields left out, which is shown elsewhere.
struct Without<'a>(&'a dyn Fields, &'static str);

impl Fields for Without<'_> {
    fn steps(&self) -> Vec<String> {
        self.0.steps().into_iter().filter(|step| step != self.1).collect()
    }

    fn part(&self, step: &str) -> Option<&dyn Fields> {
        self.0.part(step)
    }
}
