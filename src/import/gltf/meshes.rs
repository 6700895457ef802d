//! Joins the primitives of a glTF mesh into one mesh, with its weights and morph targets.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{DVec3, Vec2, Vec3};
use gltf::json::mesh::{Mode, Primitive, Semantic};
use gltf::json::validation::Checked;
use gltf::json::{self, Accessor, Index};

use super::Importer;
use super::data::valid;
use crate::geometry::mesh::Shading;
use crate::geometry::mesh::polygons::Polygons;
use crate::scene::Shape;
use crate::scene::mesh::Mesh;
use crate::scene::rig::{Morph, Rig};

/// Lists with an entry for each point so far. One stays empty until a primitive has it.
#[derive(Default)]
struct Lists {
    points: Vec<DVec3>,
    normals: Vec<Vec3>,
    uvs: Vec<Vec2>,
    colors: Vec<Vec3>,
    weights: Vec<Vec<(u32, f32)>>,
    morphs: Vec<(Vec<DVec3>, Vec<Vec3>)>,
    faces: Polygons,
    face_materials: Vec<u32>,
}

/// Adds a primitive's entries from `first` on, with `blank` for those of the primitives that had none.
fn append<T: Clone>(list: &mut Vec<T>, first: usize, blank: T, new: impl Iterator<Item = T>) {
    list.resize(first, blank);
    list.extend(new);
}

fn filled<T: Clone>(mut list: Vec<T>, count: usize, blank: T) -> Arc<Vec<T>> {
    if !list.is_empty() {
        list.resize(count, blank);
    }
    Arc::new(list)
}

fn narrow(vector: [f64; 3]) -> Vec3 {
    DVec3::from(vector).as_vec3()
}

impl Importer<'_> {
    /// `None` if it has no triangles. The rig has no joints yet.
    pub(super) fn mesh(&mut self, mesh: &json::Mesh) -> Result<Option<(Shape, Rig)>, String> {
        let (mut lists, mut materials, mut slots) = (Lists::default(), Vec::new(), HashMap::new());
        let (mut is_any_smooth, mut is_all_smooth) = (false, true);
        for primitive in &mesh.primitives {
            let attribute = |semantic| primitive.attributes.get(&Checked::Valid(semantic)).copied();
            let mode = *valid(&primitive.mode, "mode")?;
            let is_surface = matches!(mode, Mode::Triangles | Mode::TriangleStrip | Mode::TriangleFan);
            let Some(points) = attribute(Semantic::Positions).filter(|_| is_surface) else {
                self.skip("a primitive of points or lines");
                continue;
            };
            let first = lists.points.len();
            lists.points.extend(self.data.items(points)?.into_iter().map(DVec3::from));
            self.attributes(primitive, first, &mut lists)?;
            self.triangles(primitive, mode, first, &mut lists)?;
            let has_normals = attribute(Semantic::Normals).is_some();
            is_any_smooth |= has_normals;
            is_all_smooth &= has_normals;

            let slot = slots.entry(self.material(primitive.material)?).or_insert_with_key(|name| {
                materials.push(name.clone().into());
                materials.len() as u32
            });
            lists.face_materials.resize(lists.faces.len(), *slot);
        }
        if lists.faces.is_empty() {
            return Ok(None);
        }
        let count = lists.points.len();
        self.data.spend(count.saturating_mul(3 * lists.morphs.len()))?;
        let morph = |(mut points, normals): (Vec<_>, _)| {
            points.resize(count, DVec3::ZERO);
            Morph { weight: 0.0, points: Arc::new(points), normals: filled(normals, count, Vec3::ZERO) }
        };
        let rig = Rig {
            weights: filled(lists.weights, count, Vec::new()),
            morphs: lists.morphs.into_iter().map(morph).collect(),
            ..Rig::default()
        };
        let mesh = Mesh {
            points: lists.points,
            faces: Arc::new(lists.faces),
            normals: if is_all_smooth { lists.normals } else { Vec::new() },
            uvs: filled(lists.uvs, count, Vec2::ZERO),
            colors: filled(lists.colors, count, Vec3::ONE),
            materials,
            face_materials: Arc::new(lists.face_materials),
            shading: if is_any_smooth { Shading::Phong } else { Shading::Flat },
            ..Mesh::default()
        };
        Ok(Some((mesh.into(), rig)))
    }

    fn attributes(&self, primitive: &Primitive, first: usize, lists: &mut Lists) -> Result<(), String> {
        let (data, count) = (&self.data, lists.points.len() - first);
        let attribute = |semantic| primitive.attributes.get(&Checked::Valid(semantic)).copied();
        let read = |index: Index<Accessor>, widths: &[usize]| match data.numbers(index, widths)? {
            (numbers, width) if numbers.len() == count * width => Ok((numbers, width)),
            (numbers, width) => Err(format!(
                "found {} items in accessor {index}, expected {count}: one for each point",
                numbers.len() / width
            )),
        };
        let vectors = |index| {
            let (numbers, width) = read(index, &[3, 4])?;
            Ok::<_, String>((0..count).map(move |point| [0, 1, 2].map(|axis| numbers[point * width + axis])))
        };
        if let Some(normals) = attribute(Semantic::Normals) {
            append(&mut lists.normals, first, Vec3::ZERO, vectors(normals)?.map(narrow));
        }
        if let Some(colors) = attribute(Semantic::Colors(0)) {
            append(&mut lists.colors, first, Vec3::ONE, vectors(colors)?.map(|color| narrow(color).max(Vec3::ZERO)));
        }
        let material = primitive.material.map(|index| data.get(index, "material")).transpose()?;
        let picture = material.and_then(|material| material.pbr_metallic_roughness.base_color_texture.as_ref());
        if let Some(uvs) = attribute(Semantic::TexCoords(picture.map_or(0, |picture| picture.tex_coord))) {
            // A glTF picture starts at its top.
            let uvs = read(uvs, &[2])?.0;
            append(
                &mut lists.uvs,
                first,
                Vec2::ZERO,
                uvs.chunks(2).map(|uv| Vec2::new(uv[0] as f32, 1.0 - uv[1] as f32)),
            );
        }
        for (joints, weights) in
            (0..).map_while(|set| attribute(Semantic::Joints(set)).zip(attribute(Semantic::Weights(set))))
        {
            lists.weights.resize(first + count, Vec::new());
            let pairs = read(joints, &[4])?.0.into_iter().zip(read(weights, &[4])?.0).enumerate();
            for (place, (joint, weight)) in pairs.filter(|(_, pair)| pair.1 > 0.0) {
                lists.weights[first + place / 4].push((joint as u32, weight as f32));
            }
        }
        for (number, target) in primitive.targets.iter().flatten().enumerate() {
            lists.morphs.resize(lists.morphs.len().max(number + 1), Default::default());
            let morph = &mut lists.morphs[number];
            data.spend(first.saturating_sub(morph.0.len()))?;
            if let Some(points) = target.positions {
                append(&mut morph.0, first, DVec3::ZERO, vectors(points)?.map(DVec3::from));
            }
            if let Some(normals) = target.normals {
                append(&mut morph.1, first, Vec3::ZERO, vectors(normals)?.map(narrow));
            }
        }
        Ok(())
    }

    fn triangles(&self, primitive: &Primitive, mode: Mode, first: usize, lists: &mut Lists) -> Result<(), String> {
        let count = lists.points.len() - first;
        let listed = primitive.indices.map(|indices| self.data.numbers(indices, &[1])).transpose()?;
        let corners = listed.map_or_else(|| (0..count).map(|point| point as f64).collect(), |(corners, _)| corners);
        if let Some(corner) = corners.iter().find(|corner| !(0.0..count as f64).contains(corner)) {
            return Err(format!("found the index {corner}, expected one of the {count} points, counted from 0"));
        }
        let triangles = if mode == Mode::Triangles { corners.len() / 3 } else { corners.len().saturating_sub(2) };
        for index in 0..triangles {
            let places = match mode {
                Mode::TriangleStrip => [index, index + 1 + index % 2, index + 2 - index % 2],
                Mode::TriangleFan => [index + 1, index + 2, 0],
                _ => [3 * index, 3 * index + 1, 3 * index + 2],
            };
            lists.faces.push(places.map(|place| first as u32 + corners[place] as u32));
        }
        Ok(())
    }
}
