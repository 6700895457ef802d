//! Catmull and Clark's (1978) subdivision, a few times over. A boundary is a cubic B-spline, and keeps its corners.

use std::cell::Cell;
use std::collections::HashMap;
use std::ops::{Add, Mul};

use crate::geometry::mesh::polygons::Polygons;
use crate::scene::mesh::{Crease, Mesh};

const MOST_LEVELS: u32 = 4;
/// A mesh is divided again only while it would have no more faces than this, and the file's have made fewer than that.
const MOST_FACES: usize = 100_000;
pub const SPARE_FACES: usize = 500_000;

/// For each new point, the old points that it is a weighted sum of.
type Stencils = Vec<Vec<(u32, f64)>>;

pub fn smoothed(mut mesh: Mesh, spare_faces: &Cell<usize>) -> Mesh {
    fn mixed<T: Copy + Default + Add<Output = T>>(
        values: &[T],
        stencils: &Stencils,
        scale: impl Fn(T, f64) -> T,
    ) -> Vec<T> {
        let mix = |stencil: &Vec<(u32, f64)>| {
            stencil.iter().fold(T::default(), |sum, &(point, weight)| sum + scale(values[point as usize], weight))
        };
        if values.is_empty() { Vec::new() } else { stencils.iter().map(mix).collect() }
    }
    for _ in 0..MOST_LEVELS {
        // Each point takes in all the corners of all its faces.
        let work: usize = mesh.faces.iter().map(|face| face.len() * face.len()).sum();
        if work > 4 * MOST_FACES.min(spare_faces.get()) {
            break;
        }
        spare_faces.update(|spare| spare.saturating_sub(mesh.faces.corners().len()));
        let (faces, stencils) = divided(&mesh.faces, mesh.points.len());
        mesh.points = mixed(&mesh.points, &stencils, Mul::mul);
        mesh.colors = mixed(&mesh.colors, &stencils, |color, weight| color * weight as f32).into();
        mesh.uvs = mixed(&mesh.uvs, &stencils, |uv, weight| uv * weight as f32).into();
        mesh.faces = faces.into();
    }
    Mesh { normals: Vec::new(), crease: Crease(180.0), ..mesh }
}

/// The new points are the old ones moved, then one for each face, and then one for each edge.
fn divided(faces: &Polygons, points: usize) -> (Polygons, Stencils) {
    let (mut edges, mut numbers, mut quads) =
        (Vec::<([u32; 2], Vec<&[u32]>)>::new(), HashMap::new(), Polygons::default());
    let mut faces_at = vec![Vec::new(); points];
    for (centre, face) in (points as u32..).zip(faces.iter()) {
        let mut middle = |side: usize| {
            let (from, to) = (face[side], face[(side + 1) % face.len()]);
            let number = *numbers.entry([from.min(to), from.max(to)]).or_insert(edges.len());
            edges.resize(edges.len().max(number + 1), ([from, to], Vec::new()));
            edges[number].1.push(face);
            (points + faces.len() + number) as u32
        };
        let middles: Vec<_> = (0..face.len()).map(&mut middle).collect();
        for (side, &point) in face.iter().enumerate() {
            quads.push([point, middles[side], centre, middles[(side + face.len() - 1) % face.len()]]);
            faces_at[point as usize].push(face);
        }
    }
    // Each point's neighbours, and whether the edge to each is on the boundary.
    let mut neighbours = vec![Vec::new(); points];
    for ([from, to], sides) in &edges {
        neighbours[*from as usize].push((*to, sides.len() != 2));
        neighbours[*to as usize].push((*from, sides.len() != 2));
    }

    fn centre(face: &[u32], weight: f64) -> impl Iterator<Item = (u32, f64)> {
        face.iter().map(move |&point| (point, weight / face.len() as f64))
    }
    let moved = (0..).zip(neighbours.iter().zip(&faces_at)).map(|(point, (neighbours, faces))| {
        let along_boundary: Vec<_> =
            neighbours.iter().filter(|neighbour| neighbour.1).map(|neighbour| neighbour.0).collect();
        let count = neighbours.len() as f64;
        match along_boundary[..] {
            [] if count > 2.0 => {
                let centres = faces.iter().flat_map(|face| centre(face, 1.0 / (count * faces.len() as f64)));
                let ring = neighbours.iter().map(|neighbour| (neighbour.0, 1.0 / (count * count)));
                centres.chain(ring).chain([(point, (count - 2.0) / count)]).collect()
            }
            [before, after] if count > 2.0 => vec![(before, 0.125), (point, 0.75), (after, 0.125)],
            _ => vec![(point, 1.0)],
        }
    });
    let middles = edges.iter().map(|(ends, sides)| match sides[..] {
        [left, right] => centre(ends, 0.5).chain(centre(left, 0.25)).chain(centre(right, 0.25)).collect(),
        _ => centre(ends, 1.0).collect(),
    });
    (quads, moved.chain(faces.iter().map(|face| centre(face, 1.0).collect())).chain(middles).collect())
}
