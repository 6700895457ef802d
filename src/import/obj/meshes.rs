//! From faces, whose corners pick from three lists, to meshes, whose points carry all that they have.

use std::collections::HashMap;
use std::ops::Range;

use glam::{DVec3, Vec3};

use super::{Corner, Model};
use crate::geometry::mesh::Shading;
use crate::import::faces::Faces;
use crate::import::{Diagnostic, Source, parts};
use crate::math::DBounds;
use crate::scene::camera::Camera;
use crate::scene::placement::Placement;
use crate::scene::values::Place;
use crate::scene::{Node, studio};

/// How a face that has no normals is shaded.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Smoothing {
    /// The file does not say. Its faces are smooth but for sharp creases, which suits scans and boxes alike.
    #[default]
    Unsaid,
    Off,
    Group(u32),
}

pub struct Face {
    pub corners: Range<u32>,
    /// How many `usemtl` came before it.
    pub uses: u32,
    pub smoothing: Smoothing,
    pub place: Place,
}

/// Faces that can share a mesh.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    WithNormals,
    Grouped,
    Flat,
    Creased,
}

/// One mesh for each kind of face in each object.
pub fn nodes(model: &Model<'_>, source: &Source) -> Result<Vec<Node>, Diagnostic> {
    let kinds = model.faces.iter().map(|face| kind(model, face, source)).collect::<Result<Vec<_>, _>>()?;
    /// Colours run to 1 or to 255. The first kind may stray a little past their end.
    const BRIGHTEST_SHARE: f32 = 1.5;
    let is_in_bytes = model.vertices.colors.iter().flatten().any(|color| color.max_element() > BRIGHTEST_SHARE);
    let mut builder = Builder {
        model,
        white: if is_in_bytes { 255.0 } else { 1.0 },
        first_uses: vec![None; model.vertices.points.len()],
        other_uses: HashMap::new(),
    };
    let starts = || std::iter::once(("mesh", 0)).chain(model.objects.iter().copied());
    let ends = starts().skip(1).map(|(_, start)| start).chain([model.faces.len()]);
    let mut nodes = Vec::new();
    for ((name, start), end) in starts().zip(ends) {
        for kind in [Kind::WithNormals, Kind::Grouped, Kind::Flat, Kind::Creased] {
            let faces = (start..end).filter(|&face| kinds[face] == kind).map(|face| &model.faces[face]);
            let shading = if kind == Kind::Flat { Shading::Flat } else { Shading::Phong };
            nodes.extend(builder.mesh(faces, kind).into_node(name, shading));
        }
    }
    Ok(nodes)
}

fn corners_of<'a>(model: &'a Model<'_>, face: &Face) -> &'a [Corner] {
    &model.corners[face.corners.start as usize..face.corners.end as usize]
}

/// Twice the face's area, along its normal.
fn area(model: &Model<'_>, face: &Face) -> DVec3 {
    let (corners, point) = (corners_of(model, face), |corner: Corner| model.vertices.points[corner[0] as usize - 1]);
    corners.windows(2).map(|edge| (point(edge[0]) - point(corners[0])).cross(point(edge[1]) - point(corners[0]))).sum()
}

/// A camera for a room or a relief that is open to the back, of which the studio's would see only the outside.
pub fn camera_behind(model: &Model<'_>) -> Option<Node> {
    /// The faces of a closed model cancel. One side of a box is a fifth of the rest.
    const OPENNESS: f64 = 0.1;
    const STANDPOINT: DVec3 = DVec3::new(-0.08, 0.05, -1.0);
    let areas = model.faces.iter().map(|face| area(model, face));
    let (net, total) = areas.fold((DVec3::ZERO, 0.0), |(net, total), area| (net + area, total + area.length()));
    (-net.z > OPENNESS * total && net.abs().max_position() == 2).then(|| {
        let (bounds, camera) = (DBounds::around(model.vertices.points.iter().copied()), Camera::default());
        let Placement { at, look_at, .. } = studio::framing(bounds, &camera, 1.0, STANDPOINT, DVec3::Y);
        Node { name: "camera".into(), at, look_at, camera: Some(camera.into()), ..Node::default() }
    })
}

/// Also checks that the face's points exist. Exporters do name normals and picture coordinates that they then leave
/// out altogether, so an empty list of those is no fault.
fn kind(model: &Model<'_>, face: &Face, source: &Source) -> Result<Kind, Diagnostic> {
    let (vertices, corners) = (&model.vertices, corners_of(model, face));
    let lists = [
        ("point", vertices.points.len()),
        ("picture coordinate", vertices.uvs.len()),
        ("normal", vertices.normals.len()),
    ];
    for (list, (what, count)) in lists.into_iter().enumerate().filter(|&(list, (_, count))| list == 0 || count > 0) {
        if let Some(corner) = corners.iter().find(|corner| corner[list] as usize > count) {
            let message = format!("found {what} {} in this face, expected one of the file's {count}", corner[list]);
            return Err(source.error(face.place, message));
        }
    }
    let has_normal = |corner: &Corner| {
        vertices.normals.get((corner[2] as usize).wrapping_sub(1)).is_some_and(|normal| *normal != Vec3::ZERO)
    };
    Ok(match face.smoothing {
        _ if corners.iter().all(has_normal) => Kind::WithNormals,
        Smoothing::Group(_) => Kind::Grouped,
        Smoothing::Off => Kind::Flat,
        Smoothing::Unsaid => Kind::Creased,
    })
}

struct Builder<'a> {
    model: &'a Model<'a>,
    /// What the file writes for full brightness.
    white: f64,
    /// The mesh's own number for each corner that it has met. Most points have only one kind of corner.
    first_uses: Vec<Option<(Corner, u32)>>,
    other_uses: HashMap<Corner, u32>,
}

impl Builder<'_> {
    fn mesh<'f>(&mut self, faces: impl Iterator<Item = &'f Face> + Clone, kind: Kind) -> Faces {
        let (model, vertices) = (self.model, &self.model.vertices);
        // In a smoothing group, the group stands in for the normal.
        let key = |face: &Face, [point, uv, normal]: Corner| match (kind, face.smoothing) {
            (Kind::WithNormals, _) => [point, uv, normal],
            (_, Smoothing::Group(group)) => [point, uv, group],
            _ => [point, uv, 0],
        };
        let (mut mesh, mut met) = (Faces::default(), Vec::new());
        for face in faces.clone() {
            let numbers = corners_of(model, face).iter().map(|&corner| self.number(key(face, corner), &mut met));
            mesh.push(numbers, face.uses.checked_sub(1).map(|last| model.uses[last as usize].value));
        }
        for [point, ..] in &met {
            self.first_uses[*point as usize - 1] = None;
        }
        self.other_uses = HashMap::new();

        let picked = |list: usize| met.iter().map(move |corner| (corner[list] as usize).wrapping_sub(1));
        mesh.points = picked(0).map(|point| vertices.points[point]).collect();
        if picked(1).any(|uv| uv < vertices.uvs.len()) {
            mesh.uvs = picked(1).map(|uv| vertices.uvs.get(uv).copied().unwrap_or_default()).collect();
        }
        if !vertices.colors.is_empty() {
            let linear = |color: Vec3| parts::screen_color(color.as_dvec3() / self.white).min(DVec3::ONE).as_vec3();
            mesh.colors = picked(0)
                .map(|point| vertices.colors.get(point).copied().flatten().map_or(Vec3::ONE, linear))
                .collect();
        }
        if kind == Kind::WithNormals {
            mesh.normals = picked(2).map(|normal| vertices.normals[normal]).collect();
        } else if kind == Kind::Grouped {
            let mut sums = HashMap::<_, DVec3>::new();
            for face in faces {
                let (corners, area) = (corners_of(model, face), area(model, face));
                for [point, _, group] in corners.iter().map(|&corner| key(face, corner)) {
                    *sums.entry([point, group]).or_default() += area;
                }
            }
            mesh.normals =
                met.iter().map(|&[point, _, group]| sums[&[point, group]].normalize_or_zero().as_vec3()).collect();
        }
        mesh
    }

    fn number(&mut self, corner: Corner, met: &mut Vec<Corner>) -> u32 {
        let mut meet = || {
            met.push(corner);
            met.len() as u32 - 1
        };
        match *self.first_uses[corner[0] as usize - 1].get_or_insert_with(|| (corner, meet())) {
            (first, number) if first == corner => number,
            _ => *self.other_uses.entry(corner).or_insert_with(meet),
        }
    }
}
