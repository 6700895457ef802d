//! The things that have fields and keys, and how to find one again after the scene is spawned anew.

use bevy_ecs::name::Name;
use bevy_ecs::prelude::*;

use crate::animation::{self, Clock};
use crate::scene::fields::{self, Fields, Value};
use crate::scene::keys::{Keys, Play};
use crate::scene::material::Material;
use crate::scene::spawn::Palette;
use crate::scene::studio::Automatic;
use crate::scene::{Settings, gather};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Owner {
    #[default]
    Scene,
    Node(Entity),
    Material(Entity),
}

/// Where an [`Owner`] is in the document.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Address {
    #[default]
    Scene,
    /// Its place among its siblings, and before that those of the nodes above it.
    Node(Vec<usize>),
    Material(String),
}

/// How an owner's own time runs around the present moment.
#[derive(Clone, Copy, Debug)]
pub struct OwnTime {
    scene_now: f64,
    pub now: f64,
    speed: f64,
}

impl OwnTime {
    pub fn to_scene(self, own: f64) -> f64 {
        (self.scene_now - self.now / self.speed) + own / self.speed
    }

    pub fn to_own(self, scene: f64) -> f64 {
        (self.now - self.scene_now * self.speed) + scene * self.speed
    }
}

/// A node, and then each of those above it.
pub fn lineage(world: &World, node: Entity) -> impl Iterator<Item = Entity> {
    std::iter::successors(Some(node), |&node| world.get::<ChildOf>(node).map(ChildOf::parent))
}

impl Owner {
    pub fn node(self) -> Option<Entity> {
        if let Self::Node(node) = self { Some(node) } else { None }
    }

    pub fn name(self, world: &World) -> String {
        match self {
            Self::Scene => "Scene".to_owned(),
            Self::Node(entity) | Self::Material(entity) => {
                world.get::<Name>(entity).map(Name::to_string).unwrap_or_default()
            }
        }
    }

    pub fn address(self, world: &World) -> Address {
        let place = |node| {
            let siblings = gather::nodes(world, world.get::<ChildOf>(node).map(ChildOf::parent));
            siblings.iter().position(|&sibling| sibling == node)
        };
        match self {
            Self::Scene => Address::Scene,
            Self::Material(_) => Address::Material(self.name(world)),
            Self::Node(node) => {
                let upwards: Option<Vec<_>> = lineage(world, node).map(place).collect();
                upwards.map_or(Address::Scene, |places| Address::Node(places.into_iter().rev().collect()))
            }
        }
    }

    pub fn field<'w>(self, world: &'w World, path: &str) -> Option<&'w dyn Fields> {
        match self {
            Self::Scene => fields::find(world.resource::<Settings>(), path),
            Self::Node(entity) | Self::Material(entity) => fields::of(world.get_entity(entity).ok()?, path),
        }
    }

    pub fn get(self, world: &World, path: &str) -> Option<Value> {
        self.field(world, path)?.get()
    }

    pub(super) fn write(self, world: &mut World, path: &str, value: Option<&Value>) -> Result<(), String> {
        match self {
            Self::Scene => fields::update(world.resource_mut::<Settings>(), path, value),
            Self::Node(entity) | Self::Material(entity) => fields::set(&mut world.entity_mut(entity), path, value),
        }
    }

    pub fn keys(self, world: &World) -> Keys {
        let keys = match self {
            Self::Scene => Some(&world.resource::<Settings>().keys),
            Self::Node(node) => world.get(node),
            Self::Material(material) => world.get::<Material>(material).and_then(|material| material.keys.as_deref()),
        };
        keys.cloned().unwrap_or_default()
    }

    /// A camera that the studio gave the scene becomes the scene's own, or its keys would not be saved.
    pub(super) fn put_keys(self, world: &mut World, keys: Keys) {
        if let Some(node) = self.node().filter(|&node| world.entity(node).contains::<Automatic>()) {
            world.entity_mut(node).remove::<Automatic>().insert(Name::new("camera"));
        }
        match self {
            Self::Scene => world.resource_mut::<Settings>().keys = keys,
            Self::Node(node) if keys.is_empty() => _ = world.entity_mut(node).remove::<Keys>(),
            Self::Node(node) => _ = world.entity_mut(node).insert(keys),
            Self::Material(material) => {
                if let Some(mut material) = world.get_mut::<Material>(material) {
                    material.keys = (!keys.is_empty()).then(|| Box::new(keys));
                }
            }
        }
    }

    pub fn time(self, world: &World) -> OwnTime {
        let scene_now = world.resource::<Clock>().seconds;
        let Self::Node(node) = self else { return OwnTime { scene_now, now: scene_now, speed: 1.0 } };
        let speed = lineage(world, node).filter_map(|node| world.get::<Play>(node)).map(|play| play.speed.0).product();
        OwnTime { scene_now, now: animation::local_seconds(world, node), speed }
    }
}

impl Address {
    /// The scene itself, if nothing is there.
    pub fn owner(&self, world: &World) -> Owner {
        let below = |parent, &place: &usize| gather::nodes(world, parent).get(place).map(|&node| Some(node));
        let found = match self {
            Self::Scene => None,
            Self::Node(places) => places.iter().try_fold(None, below).flatten().map(Owner::Node),
            Self::Material(name) => world.resource::<Palette>().0.get(name).copied().map(Owner::Material),
        };
        found.unwrap_or_default()
    }
}
