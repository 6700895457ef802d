//! The mesh formats.

use std::io::{self, Write};
use std::path::Path;

use glam::{DQuat, DVec3, Vec3};
use serde_json::json;

use super::{Part, Vertex};
use crate::math::DBounds;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MeshFormat {
    Obj,
    Ply,
    Stl,
    Glb,
}

impl MeshFormat {
    /// By the end of the name, in either case.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "obj" => Some(Self::Obj),
            "ply" => Some(Self::Ply),
            "stl" => Some(Self::Stl),
            "glb" => Some(Self::Glb),
            _ => None,
        }
    }

    pub(super) fn write(self, parts: &[Part], up: DVec3, file: &mut impl Write) -> io::Result<()> {
        match self {
            Self::Obj => obj(parts, file),
            Self::Ply => ply(parts, file),
            Self::Stl => stl(parts, file),
            Self::Glb => glb(parts, up, file),
        }
    }
}

/// A vertex's colour as a display's values, from 0 to 1.
fn srgb(vertex: &Vertex) -> [f32; 3] {
    let encode = |light: f32| if light <= 0.003_130_8 { light * 12.92 } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 };
    vertex.color.clamp(Vec3::ZERO, Vec3::ONE).to_array().map(encode)
}

fn bytes(vector: Vec3) -> [u8; 12] {
    bytemuck::cast(vector.to_array().map(f32::to_le_bytes))
}

fn count_triangles(parts: &[Part]) -> usize {
    parts.iter().map(|part| part.triangles.corners.len()).sum()
}

/// Colours follow the coordinates on each `v` line.
fn obj(parts: &[Part], file: &mut impl Write) -> io::Result<()> {
    /// A part that lies this many times its own size from the origin needs every digit.
    const FAR: f64 = 10.0;
    let mut first = 1;
    for Part { name, triangles } in parts {
        let is_special = |letter: char| letter.is_whitespace() || letter.is_control() || "#\\".contains(letter);
        writeln!(file, "o {}", name.replace(is_special, "_"))?;
        let bounds = DBounds::around(triangles.vertices.iter().map(|vertex| vertex.point));
        let is_far = bounds.centre().length() > FAR * bounds.size().length();
        for vertex in &triangles.vertices {
            let (DVec3 { x, y, z }, [red, green, blue]) = (vertex.point, srgb(vertex));
            if is_far {
                write!(file, "v {x} {y} {z}")
            } else {
                write!(file, "v {} {} {}", x as f32, y as f32, z as f32)
            }?;
            writeln!(file, " {red:.4} {green:.4} {blue:.4}")?;
        }
        for Vertex { normal, .. } in &triangles.vertices {
            writeln!(file, "vn {:.5} {:.5} {:.5}", normal.x, normal.y, normal.z)?;
        }
        for corners in &triangles.corners {
            let [a, b, c] = corners.map(|corner| first + corner);
            writeln!(file, "f {a}//{a} {b}//{b} {c}//{c}")?;
        }
        first += triangles.vertices.len() as u32;
    }
    Ok(())
}

fn ply(parts: &[Part], file: &mut impl Write) -> io::Result<()> {
    let vertices = || parts.iter().flat_map(|part| &part.triangles.vertices);
    writeln!(file, "ply\nformat binary_little_endian 1.0\nelement vertex {}", vertices().count())?;
    ["x", "y", "z", "nx", "ny", "nz"].iter().try_for_each(|name| writeln!(file, "property float {name}"))?;
    ["red", "green", "blue"].iter().try_for_each(|name| writeln!(file, "property uchar {name}"))?;
    writeln!(file, "element face {}\nproperty list uchar int vertex_indices\nend_header", count_triangles(parts))?;
    for vertex in vertices() {
        file.write_all([vertex.point.as_vec3(), vertex.normal].map(bytes).as_flattened())?;
        file.write_all(&srgb(vertex).map(|value| (value * 255.0).round() as u8))?;
    }
    let mut first = 0;
    for Part { triangles, .. } in parts {
        for corners in &triangles.corners {
            file.write_all(&[3])?;
            file.write_all(corners.map(|corner| (first + corner).to_le_bytes()).as_flattened())?;
        }
        first += triangles.vertices.len() as u32;
    }
    Ok(())
}

/// It has a normal for each face, and no colours.
fn stl(parts: &[Part], file: &mut impl Write) -> io::Result<()> {
    write!(file, "{:80}", "whelk")?;
    file.write_all(&(count_triangles(parts) as u32).to_le_bytes())?;
    for Part { triangles, .. } in parts {
        for &corners in &triangles.corners {
            let [a, b, c] = triangles.points(corners);
            let vectors = [(b - a).cross(c - a).normalize_or_zero(), a, b, c];
            file.write_all(vectors.map(|vector| bytes(vector.as_vec3())).as_flattened())?;
            file.write_all(&[0; 2])?;
        }
    }
    Ok(())
}

/// Binary glTF 2.0. Its colours are linear, and its Y is always up.
fn glb(parts: &[Part], up: DVec3, file: &mut impl Write) -> io::Result<()> {
    const FLOAT: u32 = 5126;
    const UNSIGNED: u32 = 5125;
    const VERTICES: u32 = 34962;
    const INDICES: u32 = 34963;
    let (mut data, mut views, mut accessors, mut meshes, mut nodes) = (vec![], vec![], vec![], vec![], vec![]);
    for Part { name, triangles } in parts {
        let mut add = |bytes: Vec<u8>, target: u32, mut accessor: serde_json::Value| {
            accessor["bufferView"] = views.len().into();
            views.push(json!({"buffer": 0, "byteOffset": data.len(), "byteLength": bytes.len(), "target": target}));
            data.extend(bytes);
            accessors.push(accessor);
            accessors.len() - 1
        };
        let mut attribute = |read: fn(&Vertex) -> Vec3| {
            let values = || triangles.vertices.iter().map(read);
            let (min, max) = (values().fold(Vec3::MAX, Vec3::min), values().fold(Vec3::MIN, Vec3::max));
            let accessor =
                json!({"type": "VEC3", "componentType": FLOAT, "count": values().len(), "min": min, "max": max});
            add(values().flat_map(bytes).collect(), VERTICES, accessor)
        };
        let attributes = json!({
            "POSITION": attribute(|vertex| vertex.point.as_vec3()),
            "NORMAL": attribute(|vertex| vertex.normal),
            "COLOR_0": attribute(|vertex| vertex.color.clamp(Vec3::ZERO, Vec3::ONE)),
        });
        let corners = triangles.corners.as_flattened();
        let accessor = json!({"type": "SCALAR", "componentType": UNSIGNED, "count": corners.len()});
        let indices = add(corners.iter().flat_map(|corner| corner.to_le_bytes()).collect(), INDICES, accessor);
        let mut node = json!({"name": name, "mesh": meshes.len()});
        if up != DVec3::Y {
            node["rotation"] = json!(DQuat::from_rotation_arc(up, DVec3::Y));
        }
        nodes.push(node);
        meshes.push(json!({"primitives": [{"attributes": attributes, "indices": indices, "material": 0}]}));
    }
    let mut text = serde_json::to_vec(&json!({
        "asset": {"version": "2.0", "generator": "whelk"},
        "scene": 0,
        "scenes": [{"nodes": (0..nodes.len()).collect::<Vec<_>>()}],
        "nodes": nodes,
        "meshes": meshes,
        "materials": [{"pbrMetallicRoughness": {"metallicFactor": 0, "roughnessFactor": 0.6}, "doubleSided": true}],
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{"byteLength": data.len()}],
    }))?;
    text.resize(text.len().next_multiple_of(4), b' ');

    let length = |bytes: usize| u32::try_from(bytes).map(u32::to_le_bytes).map_err(io::Error::other);
    file.write_all([*b"glTF", 2u32.to_le_bytes(), length(12 + 8 + text.len() + 8 + data.len())?].as_flattened())?;
    for (kind, chunk) in [(b"JSON", text), (b"BIN\0", data)] {
        file.write_all([length(chunk.len())?, *kind].as_flattened())?;
        file.write_all(&chunk)?;
    }
    Ok(())
}
