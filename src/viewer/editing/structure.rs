//! Edits that add and remove nodes and materials.

use std::collections::HashSet;
use std::path::Path;
use std::sync::LazyLock;

use bevy_ecs::name::Name;
use bevy_ecs::prelude::*;

use super::armature::Part;
use super::{Address, Editor, Owner, check_skins};
use crate::import;
use crate::scene::spawn::Wears;
use crate::scene::{Document, Node, studio};

/// What the Add menu offers.
pub static ADDITIONS: LazyLock<Vec<Node>> = LazyLock::new(|| {
    let loaded =
        import::from_bytes(Path::new("additions.ron"), include_bytes!("../../../assets/additions.ron").to_vec());
    loaded.expect("the additions are a sound scene").document.nodes.clone()
});

/// The list that holds the node at `places`, and its index there.
fn siblings<'a>(document: &'a mut Document, places: &[usize]) -> (&'a mut Vec<Node>, usize) {
    let (&last, above) = places.split_last().expect("a node has a place");
    (above.iter().fold(&mut document.nodes, |nodes, &place| &mut nodes[place].children), last)
}

/// `name`, or if that is taken, the same with the next free number.
fn fresh(name: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let stem = name.rsplit_once(' ').filter(|(_, number)| number.parse::<u32>().is_ok()).map_or(name, |(stem, _)| stem);
    let mut tries = std::iter::once(name.to_owned()).chain((2..).map(|number| format!("{stem} {number}")));
    tries.find(|name| name.is_empty() || !is_taken(name)).unwrap_or_default()
}

fn fresh_node_name(world: &mut World, name: &str) -> String {
    let mut nodes = world.query_filtered::<&Name, With<crate::scene::placement::Placement>>();
    let taken: HashSet<_> = nodes.iter(world).map(Name::as_str).collect();
    fresh(name, |name| taken.contains(name))
}

impl Editor {
    pub fn add(&mut self, world: &mut World, node: Node) {
        let name = fresh_node_name(world, &node.name);
        self.restructure(world, "add", |document| {
            document.nodes.push(Node { name, ..node });
            Address::Node(vec![document.nodes.len() - 1])
        });
    }

    pub fn duplicate(&mut self, world: &mut World) {
        let owner = self.selection.owner;
        if let (Some(node), Some(Part::Bone { index, .. })) = (owner.node(), self.selection.part) {
            return self.duplicate_bone(world, node, index);
        }
        match owner.address(world) {
            Address::Scene => {}
            Address::Material(name) => self.restructure(world, "duplicate", |document| {
                let copy = fresh(&name, |name| document.materials.contains_key(name));
                document.materials.insert(copy.clone(), document.materials[&name].clone());
                Address::Material(copy)
            }),
            Address::Node(mut places) => {
                let name = fresh_node_name(world, &owner.name(world));
                self.restructure(world, "duplicate", |document| {
                    let (nodes, index) = siblings(document, &places);
                    nodes.insert(index + 1, Node { name, ..nodes[index].clone() });
                    places.pop();
                    places.push(index + 1);
                    Address::Node(places)
                });
            }
        }
    }

    pub fn delete(&mut self, world: &mut World) {
        let owner = self.selection.owner;
        match (owner.address(world), owner.node().zip(self.selection.part)) {
            (_, Some((node, Part::Bone { index, .. }))) => self.delete_bone(world, node, index),
            (_, Some((_, Part::Control(_)))) => self.refusal = Some("a net needs all its control points".to_owned()),
            (Address::Scene, _) => {}
            (Address::Material(name), _) if is_worn(self.document(), &name) => {
                self.refusal = Some(format!("\"{name}\" is still worn: give its wearers another material first"));
            }
            (Address::Material(name), _) => self.restructure(world, "delete", |document| {
                document.materials.remove(&name);
                Address::Scene
            }),
            (Address::Node(places), _) => self.restructure(world, "delete", |document| {
                let (nodes, index) = siblings(document, &places);
                nodes.remove(index);
                Address::Scene
            }),
        }
    }

    pub fn rename(&mut self, world: &mut World, node: Entity, name: String) {
        if let Address::Node(places) = Owner::Node(node).address(world) {
            self.restructure(world, "rename", |document| {
                let (nodes, index) = siblings(document, &places);
                nodes[index].name = name;
                Address::Node(places)
            });
        }
    }

    /// `None` leaves the node with its parent's material.
    pub fn wear(&mut self, world: &mut World, node: Entity, material: Option<String>) {
        self.begin(world, "change material");
        match material {
            Some(name) => world.entity_mut(node).insert(Wears(name)),
            None => world.entity_mut(node).remove::<Wears>(),
        };
        if let Err(refusal) = check_skins(world) {
            self.refusal = Some(refusal);
            self.abandon(world);
        }
    }

    pub fn wear_new_material(&mut self, world: &mut World, node: Entity) {
        let Address::Node(places) = Owner::Node(node).address(world) else { return };
        self.restructure(world, "add material", |document| {
            let name = fresh("material", |name| document.materials.contains_key(name));
            document.materials.insert(name.clone(), studio::clay().into());
            let (nodes, index) = siblings(document, &places);
            nodes[index].material = Some(name.into());
            Address::Node(places)
        });
    }
}

fn is_worn(document: &Document, material: &str) -> bool {
    let mut pending: Vec<_> = document.nodes.iter().chain(document.objects.values()).collect();
    while let Some(node) = pending.pop() {
        let named = node.shape.as_ref().and_then(|shape| shape.model()).map(|model| model.materials());
        let fleshed = node.flesh.iter().flat_map(|flesh| flesh.materials.values());
        if named.into_iter().flatten().chain(fleshed).chain(&node.material).any(|name| name.value == material) {
            return true;
        }
        pending.extend(&node.children);
    }
    false
}
