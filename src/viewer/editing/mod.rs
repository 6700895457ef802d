//! Changes to the scene, and the way back from each.
//!
//! An edit changes the world's components at once, so the picture follows it live. When the hand lets go, the world is
//! gathered into a document, which is one step of the history. Documents share their shapes with the world and with
//! each other, so a step is small, and undoing it rebuilds only the geometry that it changed.

pub mod armature;
pub mod bones;
pub mod filming;
pub mod motion;
mod owner;
pub mod structure;

use std::sync::Arc;

use bevy_ecs::prelude::*;
pub use owner::{Address, OwnTime, Owner, lineage};

use self::armature::Part;
use crate::animation::{self, Clock};
use crate::scene::fields::{Numbers, Value};
use crate::scene::keys::Keys;
use crate::scene::spawn::Palette;
use crate::scene::still::Still;
use crate::scene::{Context, Document, Shape, Style, gather};

/// The history keeps this many steps, or as many as hold this many nodes, whichever is fewer.
const MOST_STEPS: usize = 200;
const MOST_REMEMBERED_NODES: usize = 2_000_000;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Selection {
    pub owner: Owner,
    /// Within a node's shape.
    pub part: Option<Part>,
}

impl From<Owner> for Selection {
    fn from(owner: Owner) -> Self {
        Self { owner, part: None }
    }
}

/// The scene as an edit left it.
#[derive(Clone)]
struct Step {
    /// No two steps have the same.
    number: u64,
    name: &'static str,
    document: Arc<Document>,
    selected: (Address, Option<Part>),
}

pub struct Editor {
    pub selection: Selection,
    /// Changes with every change of the world but that of its time.
    pub revision: u64,
    /// Changes whenever the world's entities are replaced.
    pub generation: u64,
    steps: Vec<Step>,
    /// The step that the world is at, or that the edit in hand began from.
    at: usize,
    /// The name of the edit in hand.
    open: Option<&'static str>,
    /// The step that the file holds.
    saved: Option<u64>,
    /// Why an edit was not made, until someone shows it.
    pub refusal: Option<String>,
}

impl Editor {
    pub fn new(world: &mut World, document: Arc<Document>) -> Self {
        let mut editor = Self {
            selection: Selection::default(),
            revision: 0,
            generation: 0,
            steps: Vec::new(),
            at: 0,
            open: None,
            saved: None,
            refusal: None,
        };
        editor.start(world, document, Address::Scene);
        editor
    }

    /// Makes `document` the scene, with no history.
    pub fn start(&mut self, world: &mut World, document: Arc<Document>, selected: Address) {
        self.steps = vec![Step { number: self.revision, name: "", document, selected: (selected, None) }];
        (self.at, self.saved) = (0, Some(self.revision));
        self.abandon(world);
    }

    /// The scene as the last finished edit left it.
    pub fn document(&self) -> &Arc<Document> {
        &self.steps[self.at].document
    }

    pub fn is_editing(&self) -> bool {
        self.open.is_some()
    }

    pub fn is_saved(&self) -> bool {
        !self.is_editing() && self.saved == Some(self.steps[self.at].number)
    }

    pub fn set_saved(&mut self, is_saved: bool) {
        self.saved = is_saved.then_some(self.steps[self.at].number);
    }

    /// Announces a change of the world, and must come before it. All changes until [`Self::commit`] are one step.
    pub fn begin(&mut self, world: &World, name: &'static str) {
        if self.open.is_none() {
            self.steps[self.at].selected = (self.selection.owner.address(world), self.selection.part);
            self.open = Some(name);
        }
        self.revision += 1;
    }

    /// Ends the edit in hand. If it left a scene that could not be opened again, it is taken back.
    pub fn commit(&mut self, world: &mut World) {
        let Some(name) = self.open.take() else { return };
        // Keyed fields are written as they are at the start, so that a file does not depend on the playhead.
        let seconds = world.resource::<Clock>().seconds;
        animation::pose(world, 0.0);
        let mut document = gather::document(world);
        animation::pose(world, seconds);
        if let Err(mistake) = animation::check(&mut document) {
            self.refusal = Some(mistake.fault.message);
            return self.abandon(world);
        }
        let selected = (self.selection.owner.address(world), self.selection.part);
        self.steps.truncate(self.at + 1);
        self.steps.push(Step { number: self.revision, name, document: Arc::new(document), selected });
        let room = (MOST_REMEMBERED_NODES / (world.entities().len() as usize).max(1)).clamp(2, MOST_STEPS);
        self.steps.drain(..self.steps.len().saturating_sub(room));
        self.at = self.steps.len() - 1;
    }

    /// Puts the world back to the last finished edit.
    pub fn abandon(&mut self, world: &mut World) {
        let Step { document, selected: (address, part), .. } = self.steps[self.at].clone();
        self.respawn(world, &document, &address);
        (self.open, self.selection.part) = (None, part);
    }

    fn respawn(&mut self, world: &mut World, document: &Document, selected: &Address) {
        let seconds = world.resource::<Clock>().seconds;
        animation::open(world, document);
        animation::pose(world, seconds);
        self.selection = selected.owner(world).into();
        self.revision += 1;
        self.generation += 1;
    }

    /// The names of the steps that can be undone and redone.
    pub fn neighbours(&self) -> [Option<&'static str>; 2] {
        [Some(self.at).filter(|&at| at > 0), Some(self.at + 1)].map(|at| Some(self.steps.get(at?)?.name))
    }

    pub fn undo(&mut self, world: &mut World) {
        self.commit(world);
        if self.at > 0 {
            self.at -= 1;
            self.abandon(world);
        }
    }

    pub fn redo(&mut self, world: &mut World) {
        self.commit(world);
        if self.at + 1 < self.steps.len() {
            self.at += 1;
            self.abandon(world);
        }
    }

    /// Makes a step that adds or removes entities. `change` returns what to select afterwards.
    pub fn restructure(
        &mut self,
        world: &mut World,
        name: &'static str,
        change: impl FnOnce(&mut Document) -> Address,
    ) {
        self.commit(world);
        self.begin(world, name);
        let mut document = gather::document(world);
        let selected = change(&mut document);
        match animation::check(&mut document) {
            Ok(()) => self.respawn(world, &document, &selected),
            Err(mistake) => (self.open, self.refusal) = (None, Some(mistake.fault.message)),
        }
        self.commit(world);
    }

    /// Sets fields, all or none. One that has keys gets a key at the present time, or they would undo the change.
    pub fn set(&mut self, world: &mut World, name: &'static str, owner: Owner, changes: &[(String, Option<Value>)]) {
        let is_new = |(path, value): &&(String, Option<Value>)| value.is_none() || owner.get(world, path) != *value;
        let changes: Vec<_> = changes.iter().filter(is_new).collect();
        if changes.is_empty() {
            return;
        }
        let was_open = self.open;
        self.begin(world, name);
        let shape = owner.node().and_then(|node| Some((node, world.get::<Shape>(node)?.clone())));
        let before: Vec<_> = changes.iter().map(|(path, _)| (path, owner.get(world, path))).collect();
        let written = changes.iter().try_for_each(|(path, value)| owner.write(world, path, value.as_ref()));
        let is_reshaped = changes.iter().any(|(path, _)| path.starts_with("shape.") || path.starts_with("rig."));
        let checked = written.and_then(|()| match owner {
            Owner::Node(node) if is_reshaped => check_shape(world, node),
            Owner::Material(_) => check_skins(world),
            _ => Ok(()),
        });
        if let Err(refusal) = checked {
            for (path, value) in before {
                owner.write(world, path, value.as_ref()).ok();
            }
            if let Some((node, shape)) = shape {
                world.entity_mut(node).insert(shape);
            }
            (self.open, self.refusal) = (was_open, Some(refusal));
            return;
        }
        let (old, now) = (owner.keys(world), owner.time(world).now);
        let mut keys = old.clone();
        for (path, value) in changes {
            let is_part = |keyed: &&str| {
                keyed.strip_prefix(path.as_str()).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
            };
            for keyed in old.iter().map(|(keyed, _)| keyed).filter(is_part) {
                match owner.get(world, keyed) {
                    Some(Value::Numbers(numbers)) if value.is_some() => set_key(&mut keys, keyed, now, numbers),
                    _ => drop(keys.remove(keyed)),
                }
            }
        }
        if !old.is_empty() {
            owner.put_keys(world, keys);
        }
    }

    pub fn set_keys(&mut self, world: &mut World, name: &'static str, owner: Owner, keys: Keys) {
        if keys != owner.keys(world) {
            self.begin(world, name);
            owner.put_keys(world, keys);
        }
    }

    /// Keys these fields as they stand.
    pub fn key(&mut self, world: &mut World, owner: Owner, paths: &[String]) {
        let (mut keys, now) = (owner.keys(world), owner.time(world).now);
        for path in paths {
            if let Some(Value::Numbers(numbers)) = owner.get(world, path) {
                set_key(&mut keys, path, now, numbers);
            }
        }
        self.set_keys(world, "set key", owner, keys);
    }
}

/// Times that are closer than this, in seconds, are the same moment: a file may have rounded a frame's time.
const SAME_MOMENT: f64 = 1e-4;

/// The index of a field's key at a moment.
pub fn key_at(keys: &Keys, path: &str, seconds: f64) -> Option<usize> {
    keys.curve(path)?.keys().iter().position(|key| (key.seconds - seconds).abs() < SAME_MOMENT)
}

/// Adds a key, or changes the one at that moment.
pub fn set_key(keys: &mut Keys, path: &str, seconds: f64, value: Numbers) {
    let known = key_at(keys, path, seconds).zip(keys.curve(path)).map(|(index, curve)| curve.keys()[index].seconds);
    keys.set_key(path, known.unwrap_or(seconds), value);
}

/// Holds a node's shape to the rules that a file is held to. Nothing may be built from one that breaks them.
fn check_shape(world: &mut World, node: Entity) -> Result<(), String> {
    let Some(costume) = Still::costume_of(world, node) else { return Ok(()) };
    let Some(model) = world.get::<Shape>(node).and_then(Shape::model) else { return Ok(()) };
    let palette = &world.resource::<Palette>().0;
    if let Some(name) = model.materials().into_iter().find(|name| !palette.contains_key(name.as_str())) {
        return Err(format!("found the unknown material \"{}\"", name.value));
    }
    let context = Context { style: Style::default(), fields: costume.fields };
    model.check(&context).map(drop).map_err(|fault| fault.message)
}

/// The same for the shapes that take sizes from their materials.
fn check_skins(world: &mut World) -> Result<(), String> {
    let has_bones = |shape: &Shape| shape.model().is_some_and(|model| model.counts().bones > 0);
    let mut shapes = world.query::<(EntityRef, &Shape)>();
    let skins = shapes.iter(world).filter(|(node, shape)| gather::is_own(*node) && has_bones(shape));
    let skins: Vec<_> = skins.map(|(node, _)| node.id()).collect();
    skins.into_iter().try_for_each(|node| check_shape(world, node))
}
