//! Finds what is wrong with a scene's animation that no single value shows: paths, names and cycles.

use std::collections::BTreeSet;

use bevy_ecs::name::Name;
use bevy_ecs::prelude::*;

use super::aim::{Aims, LONGEST_CHAIN};
use super::links::{self, family};
use super::{empty_world, keyed};
use crate::scene::camera::Camera;
use crate::scene::fields::{self, Fields, Kind};
use crate::scene::keys::{Clips, Curve, Keys, Play};
use crate::scene::material::Material;
use crate::scene::placement::{Links, Placement, Route};
use crate::scene::spawn::{self, Included, Rank};
use crate::scene::still::Still;
use crate::scene::values::{Fault, Located, Place, Reference};
use crate::scene::{Document, Node, Settings, Shape, Style};

/// A keyed shape is checked again at this many of the times at which its numbers are greatest or least.
const MOST_TRIALS: usize = 16;

/// A fault, and for one that is a name which means nothing, the names that there are.
pub struct Mistake {
    pub fault: Fault,
    pub found: String,
    pub known: Vec<String>,
}

impl Mistake {
    fn at(place: Place, message: impl Into<String>) -> Self {
        Self { fault: Fault::at(place, message), found: String::new(), known: Vec::new() }
    }

    fn unknown(role: &str, name: &Reference, known: impl IntoIterator<Item = String>) -> Self {
        let mut known: Vec<_> = known.into_iter().filter(|name| !name.is_empty()).collect();
        known.sort_unstable();
        known.dedup();
        let fault = Fault::at(name.place, format!("found the unknown {role} \"{}\"", name.value));
        Self { fault, found: name.value.clone(), known }
    }
}

/// Also spells out the short paths of the document's keys, such as `fov`.
pub fn check(document: &mut Document) -> Result<(), Mistake> {
    let (mut has_any, mut pending) = (false, Vec::from_iter(document.objects.values_mut().chain(&mut document.nodes)));
    while let Some(node) = pending.pop() {
        has_any |= node.is_animated();
        spell_out(node);
        pending.extend(&mut node.children);
    }
    for material in document.materials.values() {
        material.keys.iter().try_for_each(|keys| check_keys(keys, &[("", &material.value as &dyn Fields)]))?;
    }
    let settings = document.settings();
    check_keys(&settings.keys, &[("", &settings as &dyn Fields)])?;
    if let Some((path, curve)) =
        settings.keys.iter().find(|(path, _)| path.starts_with("film") && *path != "film.exposure")
    {
        return Err(Mistake::at(
            curve.place,
            format!("found keys on `{path}`: of the film, only `exposure` takes keys"),
        ));
    }
    if !has_any && settings.cuts.0.is_empty() {
        return Ok(());
    }

    let world = &mut empty_world();
    spawn::scene(world, document);
    world.run_system_cached(links::link).expect("it needs no resources");
    let mut nodes = world.query_filtered::<(Entity, &Rank, Option<&Included>), Without<Material>>();
    let is_own = |included: Option<&Included>| included.is_none_or(|included| included.palette.is_none());
    let own: Vec<_> = nodes.iter(world).sort::<&Rank>().filter(|node| is_own(node.2)).map(|node| node.0).collect();
    check_cuts(world)?;
    own.iter().try_for_each(|&node| check_node(world, node))?;
    let mut aims = Aims::new(world);
    for &node in &own {
        aims.look_at(node);
        if let Some(target) = world.get::<Placement>(node).and_then(|placement| placement.target.as_ref())
            && aims.tangled.is_some()
        {
            let expected = format!("expected a chain of at most {LONGEST_CHAIN} that ends at a node with no target");
            return Err(Mistake::at(
                target.place,
                format!("found a cycle of targets through \"{}\", {expected}", target.value),
            ));
        }
    }
    own.iter().try_for_each(|&node| try_extremes(world, node))
}

/// Makes the whole scene play the clip of this name.
pub fn choose_clip(document: &mut Document, name: &str) -> Result<(), String> {
    let (mut pending, mut known) = (Vec::from_iter(document.objects.values().chain(&document.nodes)), BTreeSet::new());
    while let Some(node) = pending.pop() {
        known.extend(node.clips.iter().flat_map(|clips| clips.0.keys()));
        pending.extend(&node.children);
        if let Some(Shape::File(link)) = node.shape.as_deref() {
            pending.extend(link.content.iter().flat_map(|file| &file.nodes));
        }
    }
    if !known.iter().any(|known| *known == name) {
        let expected =
            if known.is_empty() { "but the scene has none".to_owned() } else { format!("expected one of {known:?}") };
        return Err(format!("found the unknown clip {name:?}, {expected}"));
    }
    for node in &mut document.nodes {
        node.play.get_or_insert_default().clip = Some(name.to_owned().into());
    }
    Ok(())
}

fn spell_out(node: &mut Node) {
    if node.keys.is_none() && node.clips.is_none() {
        return;
    }
    let (mut keys, mut clips, placement) = (node.keys.take(), node.clips.take(), node.placement());
    for keys in keys.as_deref_mut().into_iter().chain(clips.iter_mut().flat_map(|clips| clips.0.values_mut())) {
        let is_short = |path: &&str| fields::find(&placement, path).is_none();
        for path in keys.iter().map(|(path, _)| path).filter(is_short).map(str::to_owned).collect::<Vec<_>>() {
            let owner = node.sections().into_iter().find(|(_, fields)| fields::find(*fields, &path).is_some());
            let full = owner.map(|(name, _)| format!("{name}.{path}")).filter(|full| keys.curve(full).is_none());
            if let Some((full, curve)) = full.and_then(|full| Some((full, keys.remove(&path)?))) {
                keys.insert(&full, curve);
            }
        }
    }
    (node.keys, node.clips) = (keys, clips);
}

fn check_keys(keys: &Keys, sections: &[(&str, &dyn Fields)]) -> Result<(), Mistake> {
    for (path, curve) in keys.iter() {
        let (first, rest) = path.split_once('.').unwrap_or((path, ""));
        let named = sections.iter().find(|(name, _)| *name == first && !rest.is_empty());
        let (mut field, steps) = named.map_or((sections[0].1, path), |section| (section.1, rest));
        for (depth, step) in steps.split('.').enumerate() {
            field = field.part(step).ok_or_else(|| match field.kind() {
                Kind::List(length) => {
                    Mistake::at(curve.place, format!("found `{step}` in `{path}`, expected an index under {length}"))
                }
                _ => {
                    let is_top = depth == 0 && named.is_none();
                    let others = sections.iter().filter(|_| is_top).flat_map(|section| section.1.steps());
                    let name = Located { value: step.to_owned(), place: curve.place };
                    Mistake::unknown("field", &name, field.steps().into_iter().chain(others))
                }
            })?;
        }
        check_curve(path, curve, field.kind()).map_err(|message| Mistake::at(curve.place, message))?;
    }
    Ok(())
}

fn check_curve(path: &str, curve: &Curve, kind: Kind) -> Result<(), String> {
    if !kind.is_keyable() || path.starts_with("play.") {
        return Err(format!(
            "found keys on `{path}`, expected them on a number that need not be whole, a vector or a colour"
        ));
    }
    if curve.width() != kind.width() && (path, curve.width()) != ("rotate", 4) {
        return Err(format!("found keys of {} numbers on `{path}`, expected {}", curve.width(), kind.width()));
    }
    let range = kind.range();
    for key in curve.keys() {
        if let Some(number) =
            curve.numbers(key.value).as_slice().iter().find(|number| !(range.least..=range.most).contains(*number))
        {
            return Err(format!("found {number} in the key of `{path}` at {} s, expected {range}", key.seconds));
        }
    }
    Ok(())
}

fn all_keys(node: EntityRef<'_>) -> impl Iterator<Item = &Keys> {
    node.get::<Keys>().into_iter().chain(node.get::<Clips>().into_iter().flat_map(|clips| clips.0.values()))
}

fn check_cuts(world: &mut World) -> Result<(), Mistake> {
    let cameras: Vec<_> = world.query_filtered::<&Name, With<Camera>>().iter(world).map(Name::to_string).collect();
    let cuts = &world.resource::<Settings>().cuts.0;
    if let Some([before, after]) = cuts.array_windows().find(|[before, after]| before.0 >= after.0) {
        let message = format!("found a cut at {} s after one at {} s, expected rising times", after.0, before.0);
        return Err(Mistake::at(after.1.place, message));
    }
    let unknown = cuts.iter().find(|cut| !cameras.contains(&cut.1));
    unknown.map_or(Ok(()), |cut| Err(Mistake::unknown("camera", &cut.1, cameras)))
}

fn check_node(world: &World, node: Entity) -> Result<(), Mistake> {
    let entity = world.entity(node);
    all_keys(entity).try_for_each(|keys| check_keys(keys, &fields::sections(entity)))?;
    for (role, name) in links::wanted(entity) {
        if entity.get::<Links>().and_then(|links| links.find(name)).is_none() {
            let mut names = world.try_query_filtered::<&Name, With<Placement>>().expect("this node has both");
            return Err(Mistake::unknown(role, name, names.iter(world).map(Name::to_string)));
        }
    }
    if let Some(clip) = entity.get::<Play>().and_then(|play| play.clip.as_ref()) {
        let known = || family(world, node).filter_map(|node| world.get::<Clips>(node)).flat_map(|clips| clips.0.keys());
        if !known().any(|name| *name == clip.value) {
            return Err(Mistake::unknown("clip", clip, known().cloned()));
        }
    }
    match entity.get::<Route>() {
        Some(route) if route.points.len() < 2 => Err(Mistake::at(
            route.points.place,
            format!("found a path of {} points, expected two or more", route.points.len()),
        )),
        Some(route) if route.during.is_some_and(|[start, end]| start == end) => {
            Err(Mistake::at(route.points.place, "found a path flown `during` no time, expected two different times"))
        }
        _ => Ok(()),
    }
}

/// Checks a shape as its keys make it, so that none asks a generator for too much.
fn try_extremes(world: &mut World, node: Entity) -> Result<(), Mistake> {
    let entity = world.entity(node);
    let mut trials = Vec::new();
    for keys in all_keys(entity) {
        for (_, curve) in keys.iter().filter(|(path, curve)| path.starts_with("shape.") && curve.width() == 1) {
            let by_value = || curve.keys().iter().map(|key| (key.value.x, key.seconds));
            let ends = [by_value().min_by(|a, b| a.0.total_cmp(&b.0)), by_value().max_by(|a, b| a.0.total_cmp(&b.0))];
            trials.extend(ends.into_iter().flatten().map(|(_, seconds)| (keys.clone(), seconds, curve.place)));
        }
    }
    if trials.is_empty() {
        return Ok(());
    }
    let Some(costume) = Still::costume_of(world, node) else { return Ok(()) };
    let context = crate::scene::Context { style: Style::default(), fields: costume.fields };
    for (keys, seconds, place) in trials.into_iter().take(MOST_TRIALS) {
        keyed::apply_within(&mut world.entity_mut(node), &keys, seconds, |_, _| f64::INFINITY);
        if let Some(Err(fault)) = world.get::<Shape>(node).and_then(Shape::model).map(|model| model.check(&context)) {
            return Err(Mistake::at(place, format!("at {seconds} s: {}", fault.message)));
        }
    }
    Ok(())
}
