//! Turns nodes to their targets.

use bevy_ecs::entity::EntityHashMap;
use bevy_ecs::prelude::*;
use glam::{DAffine3, DVec3};

use crate::scene::Settings;
use crate::scene::placement::{Links, Placement};

/// A node may aim at a node that aims at a node, this many times.
pub const LONGEST_CHAIN: usize = 64;

/// Works out what the aiming nodes look at, each after those that it depends on.
pub struct Aims<'w> {
    world: &'w World,
    /// `None` while a node is being worked out.
    solved: EntityHashMap<Option<DVec3>>,
    depth: usize,
    /// A node whose aim depends on itself, or on too long a chain.
    pub tangled: Option<Entity>,
}

impl<'w> Aims<'w> {
    pub fn new(world: &'w World) -> Self {
        Self { world, solved: EntityHashMap::new(), depth: 0, tangled: None }
    }

    /// Where the node's target is, in its parent's space.
    pub fn look_at(&mut self, node: Entity) -> Option<DVec3> {
        let target = self.world.get::<Links>(node)?.find(self.world.get::<Placement>(node)?.target.as_ref()?)?;
        match self.solved.get(&node) {
            Some(&Some(point)) => return Some(point),
            None if self.depth < LONGEST_CHAIN => {}
            _ => {
                self.tangled.get_or_insert(node);
                return None;
            }
        }
        self.solved.insert(node, None);
        self.depth += 1;
        let parent = self.world.get::<ChildOf>(node).map(ChildOf::parent);
        let point = self.placed(parent).inverse().transform_point3(self.placed(Some(target)).translation);
        let point = if point.is_finite() { point } else { DVec3::ZERO };
        self.depth -= 1;
        self.solved.insert(node, Some(point));
        Some(point)
    }

    /// From a node's space to the world's, with no need for the hierarchy to be up to date.
    pub fn placed(&mut self, mut node: Option<Entity>) -> DAffine3 {
        let (up, mut above_from_node) = (self.world.resource::<Settings>().up.unit(), DAffine3::IDENTITY);
        while let Some((here, placement)) = node.and_then(|node| Some((node, self.world.get::<Placement>(node)?))) {
            above_from_node = placement.looking_at(self.look_at(here).or(placement.look_at), up) * above_from_node;
            node = self.world.get::<ChildOf>(here).map(ChildOf::parent);
        }
        above_from_node
    }
}

pub fn follow_targets(world: &mut World, linked: &mut QueryState<Entity, With<Links>>) {
    let mut aims = Aims::new(world);
    let solved: Vec<_> = linked.iter(world).filter_map(|node| Some((node, aims.look_at(node)?))).collect();
    for (node, point) in solved {
        if let Some(placement) = world.get_mut::<Placement>(node) {
            placement.map_unchanged(|placement| &mut placement.look_at).set_if_neq(Some(point));
        }
    }
}
