//! Sets every keyed field to its curve's value.

use bevy_ecs::prelude::*;

use super::Clock;
use super::timing::{self, local_seconds};
use crate::scene::fields::{self, Value};
use crate::scene::keys::{Clips, Keys};
use crate::scene::material::Material;
use crate::scene::values::Positive;
use crate::scene::{Settings, Shape};

type Keyed = Or<(With<Keys>, With<Clips>)>;

/// A curve whose field an edit has removed moves nothing.
pub fn follow_keys(
    world: &mut World,
    nodes: &mut QueryState<Entity, Keyed>,
    materials: &mut QueryState<(Entity, &Material)>,
) {
    let seconds = world.resource::<Clock>().seconds;
    for node in nodes.iter(world).collect::<Vec<_>>() {
        let seconds = local_seconds(world, node);
        for keys in timing::playing(world, node).map(Option::<&Keys>::cloned).into_iter().flatten() {
            apply(&mut world.entity_mut(node), &keys, seconds);
        }
    }
    let keyed = materials.iter(world).filter_map(|(entity, material)| Some((entity, material.keys.clone()?)));
    for (entity, keys) in keyed.collect::<Vec<_>>() {
        apply(&mut world.entity_mut(entity), &keys, seconds);
    }
    for (path, curve) in world.resource::<Settings>().keys.clone().iter() {
        let settings = world.resource_mut::<Settings>();
        if let Some(kind) = fields::find(&*settings, path).map(|field| field.kind()) {
            fields::update(settings, path, Some(&Value::Numbers(curve.setting(seconds, kind.range())))).ok();
        }
    }
}

fn apply(entity: &mut EntityWorldMut<'_>, keys: &Keys, seconds: f64) {
    apply_within(entity, keys, seconds, |shape, path| greatest(shape, path, keys, seconds));
}

/// `greatest` gives an upper bound for a field of the entity's shape.
pub fn apply_within(
    entity: &mut EntityWorldMut<'_>,
    keys: &Keys,
    seconds: f64,
    greatest: impl Fn(&Shape, &str) -> f64,
) {
    let mut settings = keys.iter().peekable();
    while let Some((path, curve)) = settings.next() {
        let Some(kind) = fields::of(entity.as_readonly(), path).map(|field| field.kind()) else { continue };
        let mut value = curve.setting(seconds, kind.range());
        // A vector and its axes are written at once, or each would undo the other at every pose.
        while let Some((axis, curve)) = settings.peek().and_then(|(next, curve)| Some((axis_of(path, next)?, curve))) {
            value.values[axis] = curve.value(seconds).values.x;
            settings.next();
        }
        if let Some(shape) = entity.get::<Shape>() {
            value.values.x = value.values.x.min(greatest(shape, path));
        }
        fields::set(entity, path, Some(&Value::Numbers(value))).ok();
    }
}

fn axis_of(vector: &str, path: &str) -> Option<usize> {
    let axis = path.strip_prefix(vector)?;
    [".x", ".y", ".z"].iter().position(|name| *name == axis)
}

/// The bound that one field of a shape puts on another, which a curve may overshoot between two good keys.
fn greatest(shape: &Shape, path: &str, keys: &Keys, seconds: f64) -> f64 {
    let now = |Positive(radius)| {
        keys.curve("shape.radius").map_or(radius, |curve| curve.setting(seconds, fields::Range::POSITIVE).values.x)
    };
    match (shape, path) {
        (Shape::Torus(torus), "shape.tube_radius") => now(torus.radius),
        (Shape::Disc(disc), "shape.hole_radius") => now(disc.radius),
        _ => f64::INFINITY,
    }
}
