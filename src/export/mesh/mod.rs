//! Turns a posed scene into triangles, for programs and printers that know nothing else.

mod files;
mod lattice;
mod patches;
mod skin;
mod solids;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::hash::{BuildHasherDefault, Hasher};
use std::path::Path;

use bevy_ecs::prelude::*;
pub use files::MeshFormat;
use glam::{DAffine3, DVec3, Vec3};

use super::{Draft, Error};
use crate::geometry::mesh::{Mesh, Shading};
use crate::geometry::{Geometry, Surface};
use crate::scene::still::{Actor, Still};
use crate::scene::{Settings, Shape, Style};
use crate::shading::material::Material;

/// Without a tolerance, each shape gets this share of its own box's diagonal.
const USUAL_TOLERANCE: f64 = 1e-3;
/// In one file. They take about 1.5 GB to make.
const MOST_TRIANGLES: usize = 20_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Vertex {
    point: DVec3,
    /// Of length 1.
    normal: Vec3,
    /// Linear.
    color: Vec3,
}

/// Each triangle runs anticlockwise, seen from the side that its normals point to.
#[derive(Clone, Debug, Default)]
struct Triangles {
    vertices: Vec<Vertex>,
    corners: Vec<[u32; 3]>,
}

/// One node's triangles, in the world.
struct Part {
    name: String,
    triangles: Triangles,
}

/// A shape needs more than the limits allow.
#[derive(Debug)]
struct TooFine;

/// A hash map for keys that we make ourselves. It is quick, and its order is the same on every run.
type Map<K, V> = HashMap<K, V, BuildHasherDefault<Mixer>>;

#[derive(Default)]
struct Mixer(u64);

impl Hasher for Mixer {
    fn write(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(8) {
            self.write_u64(chunk.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)));
        }
    }

    fn write_u64(&mut self, word: u64) {
        self.0 = crate::math::random::Random::new(self.0 ^ word).bits();
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

impl Triangles {
    fn points(&self, corners: [u32; 3]) -> [DVec3; 3] {
        corners.map(|corner| self.vertices[corner as usize].point)
    }

    fn reverse(&mut self) {
        self.corners.iter_mut().for_each(|corners| corners.swap(1, 2));
    }

    fn placed(&self, world_from_object: &DAffine3) -> Self {
        let (mut placed, turn) = (self.clone(), world_from_object.matrix3.inverse().transpose());
        for vertex in &mut placed.vertices {
            vertex.point = world_from_object.transform_point3(vertex.point);
            vertex.normal = (turn * vertex.normal.as_dvec3()).normalize_or(DVec3::Y).as_vec3();
        }
        if world_from_object.matrix3.determinant() < 0.0 {
            placed.reverse();
        }
        placed
    }
}

/// Writes the world as it is posed. No triangle strays from its surface by more than `tolerance`, in the world's
/// units. Returns a line for each kind of thing that was left out.
pub fn write(world: &mut World, tolerance: Option<f64>, format: MeshFormat, path: &Path) -> Result<Vec<String>, Error> {
    let draft = Draft::begin(path)?;
    let (mut parts, mut total, mut made) = (Vec::new(), 0, HashMap::new());
    let (mut unmeshed, mut textured) = (Vec::new(), Vec::new());
    let actors = Still::of(world).actors;
    for actor in actors.iter() {
        let given = world.get::<Name>(actor.entity).filter(|name| !name.is_empty());
        let name = given.map_or_else(|| format!("node {}", actor.rank.0), Name::to_string);

        // Instances share their triangles, unless a tolerance in the world's units tells them apart.
        let matrix = actor.world_from_object.matrix3;
        let stretch = (0..3).map(|axis| matrix.col(axis).length()).fold(0.0, f64::max);
        let own = tolerance.map(|tolerance| tolerance / stretch);
        let too_fine = |own: f64| {
            let tried = (own * stretch) as f32;
            Error::Failed(format!("`{name}` needs too many triangles: give a --tolerance well over {tried:.1e}"))
        };
        let key = (actor.shape.identity(), actor.costume.materials.as_ptr(), own.map(|own| (own as f32).to_bits()));
        if !matrix.inverse().is_finite() {
            continue;
        }
        let triangles = match made.entry(key) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(triangles(actor, own).map_err(too_fine)?),
        };
        let Some(triangles) = triangles else {
            unmeshed.push(name);
            continue;
        };
        total += triangles.corners.len();
        if total > MOST_TRIANGLES {
            return Err(Error::Failed(format!(
                "the scene needs over {MOST_TRIANGLES} triangles: give a greater --tolerance"
            )));
        }
        if format != MeshFormat::Stl && actor.costume.materials.iter().any(|material| !material.layers.is_empty()) {
            textured.push(name.clone());
        }
        if !triangles.corners.is_empty() {
            parts.push(Part { name, triangles: triangles.placed(&actor.world_from_object) });
        }
    }
    if parts.is_empty() {
        return Err(Error::Failed("found no finite surface to make a mesh of".to_owned()));
    }
    draft.finish(|file| format.write(&parts, world.resource::<Settings>().up.unit(), file))?;

    let notes = [("endless surfaces and quadrics", unmeshed), ("textures", textured)];
    let note = |(what, names): (&str, Vec<String>)| {
        let others = if names.len() > 1 { format!(" and {} more", names.len() - 1) } else { String::new() };
        Some(format!("a mesh leaves out {what}: `{}`{others}", names.first()?))
    };
    Ok(notes.into_iter().filter_map(note).collect())
}

/// In the object's space, as the tolerance is. `None` for a shape that has no mesh. The error is the tolerance
/// that was too fine.
fn triangles(actor: &Actor, tolerance: Option<f64>) -> Result<Option<Triangles>, f64> {
    let (context, materials) = (actor.context(Style::default()), &actor.costume.materials[..]);
    let Some(geometry) = Shape::build(std::slice::from_ref(&actor.shape), &context) else { return Ok(None) };
    let Some(bounds) = geometry.bounds() else { return Ok(None) };
    if bounds.is_empty() {
        return Ok(Some(Triangles::default()));
    }
    let size = || Some(actor.shape.bounds(&context)).filter(|close| !close.is_empty()).unwrap_or(bounds).size();
    let tolerance = tolerance.unwrap_or_else(|| size().length() * USUAL_TOLERANCE);
    match &geometry {
        Geometry::Patches(set) | Geometry::Resultant(set) => {
            patches::triangles(set, bounds, tolerance, materials[0].color).map(Some)
        }
        Geometry::Skin(skin) => skin::triangles(skin, bounds, tolerance, materials).map(Some),
        Geometry::Mesh(mesh) => Ok(Some(copy(mesh, materials))),
        Geometry::Solid(_) => solids::triangles(&actor.shape, tolerance, materials[0].color),
    }
    .map_err(|TooFine| tolerance)
}

/// A vertex is repeated where its faces differ in material, or in normal because they are flat.
fn copy(mesh: &Mesh, materials: &[Material]) -> Triangles {
    let (faces, mut copy, mut numbers) = (mesh.faces(), Triangles::default(), Map::default());
    for (index, corners) in faces.triangles.iter().enumerate() {
        let slot = faces.slots.get(index).copied().unwrap_or(0);
        let [a, b, c] = corners.map(|corner| mesh.vertex(corner as usize).0);
        let flat = (b - a).cross(c - a).normalize_or(DVec3::Y).as_vec3();
        let corners = corners.map(|corner| {
            let (point, smooth) = mesh.vertex(corner as usize);
            let normal = smooth.filter(|_| mesh.shading() != Shading::Flat).unwrap_or(flat);
            *numbers.entry((corner, slot, normal.to_array().map(f32::to_bits))).or_insert_with(|| {
                let tint = faces.colors.get(corner as usize).copied().unwrap_or(Vec3::ONE);
                copy.vertices.push(Vertex { point, normal, color: materials[slot as usize].color * tint });
                copy.vertices.len() as u32 - 1
            })
        });
        copy.corners.push(corners);
    }
    copy
}
