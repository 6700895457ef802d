//! The four kinds of polygon, and subdivision meshes.

use glam::{DVec3, Vec2};

use super::primitive::{Primitive, Setting};
use super::request::{Class, Parameters, Request};
use super::subdivision::smoothed;
use crate::geometry::mesh::Shading;
use crate::import::faces::Faces;
use crate::import::{Diagnostic, parts};

/// Faces are runs of loops, an outline and then its holes, and loops are runs of corners.
struct Topology {
    loops_of_face: Vec<usize>,
    corners_of_loop: Vec<usize>,
    point_of_corner: Vec<usize>,
}

/// One of the lists of numbers that a mesh carries.
struct Variable<'a> {
    numbers: &'a [f64],
    width: usize,
    class: Class,
}

/// Where a value is wanted.
#[derive(Clone, Copy)]
struct Site {
    face: usize,
    corner: usize,
    point: usize,
}

impl Variable<'_> {
    fn at(&self, Site { face, corner, point }: Site) -> &[f64] {
        let index = match self.class {
            Class::Constant => 0,
            Class::Uniform => face,
            Class::Vertex => point,
            Class::Corner => corner,
        };
        &self.numbers[index * self.width..][..self.width]
    }
}

pub fn read(request: &mut Request<'_>, setting: &Setting<'_>) -> Result<Option<Primitive>, Diagnostic> {
    let (name, is_subdivided) = (request.name, request.name.ends_with("SubdivisionMesh"));
    if is_subdivided {
        request.string("the name of a scheme")?;
        request.notes.push(format!("drew a `{name}` as Catmull-Clark polygons, with no creases, corners or holes"));
    }
    let mut indices = |is_there: bool, expected| is_there.then(|| request.indices(expected)).transpose();
    let loops = indices(name == "PointsGeneralPolygons", "the number of loops in each polygon")?;
    let corners = indices(name != "Polygon", "the number of corners in each polygon")?;
    let listed = indices(is_subdivided || name.starts_with("Points"), "the number of the point at each corner")?;
    if is_subdivided {
        request.skip_arrays();
    }
    let parameters = request.parameters()?;
    let points = points(&parameters, request)?;
    let corners_of_loop = corners.unwrap_or_else(|| vec![points.len()]);
    let each_alone =
        || if name == "GeneralPolygon" { vec![corners_of_loop.len()] } else { vec![1; corners_of_loop.len()] };
    let loops_of_face = loops.unwrap_or_else(each_alone);
    let topology = Topology {
        loops_of_face,
        corners_of_loop,
        point_of_corner: listed.unwrap_or_else(|| (0..points.len()).collect()),
    };
    topology.check(points.len()).map_err(|message| request.error(message))?;

    if parameters.get("Os").is_some() {
        request.skip("a primitive's own opacity, \"Os\"");
    }
    let mut variable = |name: &str, width: usize| {
        let given = parameters.get(name)?;
        let counts = [
            (Class::Vertex, points.len()),
            (Class::Corner, topology.point_of_corner.len()),
            (Class::Uniform, topology.loops_of_face.len()),
            (Class::Constant, 1),
        ];
        let fitting =
            || counts.into_iter().filter(|(_, count)| count * width == given.numbers.len()).map(|(class, _)| class);
        let declared = given.class.or(setting.classes.get(name).copied());
        let class = fitting().find(|&class| Some(class) == declared).or(fitting().next());
        // Subdivision must find its faces joined.
        let class = class.filter(|class| !is_subdivided || matches!(class, Class::Vertex | Class::Constant));
        if class.is_none() {
            request.skip(format!("{name:?} values that are not one for each point"));
        }
        Some(Variable { numbers: &given.numbers, width, class: class? })
    };
    let [normals, colors, st, s, t] =
        [("N", 3), ("Cs", 3), ("st", 2), ("s", 1), ("t", 1)].map(|(name, width)| variable(name, width));
    let is_shared = [&normals, &colors, &st, &s, &t]
        .into_iter()
        .flatten()
        .all(|it| matches!(it.class, Class::Vertex | Class::Constant));

    let mut faces = Faces::default();
    let mut add = |site: Site| {
        faces.points.push(points[site.point]);
        faces.normals.extend(normals.as_ref().map(|normals| DVec3::from_slice(normals.at(site)).as_vec3()));
        faces.colors.extend(colors.as_ref().map(|colors| parts::color(DVec3::from_slice(colors.at(site))).rgb()));
        if setting.look.surface.is_textured() {
            // Without any, they are the point's x and y.
            let part = |axis: usize, own: &Option<Variable<'_>>| {
                let both = || st.as_ref().map_or(points[site.point][axis], |st| st.at(site)[axis]);
                own.as_ref().map_or_else(both, |own| own.at(site)[0]) as f32
            };
            faces.uvs.push(Vec2::new(part(0, &s), part(1, &t)));
        }
    };
    if is_shared {
        (0..points.len()).for_each(|point| add(Site { face: 0, corner: 0, point }));
    } else {
        topology.walk(|face, _, corners| {
            corners.for_each(|corner| add(Site { face, corner, point: topology.point_of_corner[corner] }))
        });
    }
    let number = |corner: usize| if is_shared { topology.point_of_corner[corner] as u32 } else { corner as u32 };
    let mut has_slivers = false;
    topology.walk(|_, loops, corners| match loops {
        _ if loops.iter().any(|&count| count < 3) => has_slivers = true,
        [_] => faces.push(corners.map(number), None),
        _ => {
            let outline: Vec<_> =
                topology.point_of_corner[corners.clone()].iter().map(|&point| points[point]).collect();
            for triangle in around_holes(&outline, loops) {
                faces.push(triangle.map(|corner| number(corners.start + corner)), None);
            }
        }
    });
    if has_slivers || faces.is_empty() {
        request.skip("polygons of fewer than three corners");
    }
    let mesh = (!faces.is_empty()).then(|| {
        if is_subdivided {
            smoothed(faces.finish(Shading::Phong).0, setting.spare_faces)
        } else {
            faces.finish(Shading::Flat).0
        }
    });
    Ok(mesh.map(|mesh| Primitive::new(mesh, colors.map(|_| DVec3::ONE))))
}

fn points(parameters: &Parameters<'_>, request: &Request<'_>) -> Result<Vec<DVec3>, Diagnostic> {
    let given = [("P", 3), ("Pw", 4)].into_iter().find_map(|(name, width)| Some((name, width, parameters.get(name)?)));
    let (name, width, given) = given.ok_or_else(|| request.lacks_points())?;
    if !given.numbers.len().is_multiple_of(width) {
        let message = format!("found {} numbers in {name:?}, expected {width} for each point", given.numbers.len());
        return Err(request.source.error(given.place, message));
    }
    /// A lighter point would lie at infinity, and is taken as it is written.
    const LEAST_WEIGHT: f64 = 1e-9;
    let weight = |numbers: &[f64]| numbers.get(3).copied().filter(|weight| weight.abs() > LEAST_WEIGHT).unwrap_or(1.0);
    Ok(given.numbers.chunks(width).map(|numbers| DVec3::from_slice(numbers) / weight(numbers)).collect())
}

impl Topology {
    fn check(&self, points: usize) -> Result<(), String> {
        for (what, found, counts) in [
            ("loops", self.corners_of_loop.len(), &self.loops_of_face),
            ("corners", self.point_of_corner.len(), &self.corners_of_loop),
        ] {
            let expected: usize = counts.iter().sum();
            if found != expected {
                return Err(format!(
                    "found {found} {what}, expected the {expected} that the counts before them add up to"
                ));
            }
        }
        match self.point_of_corner.iter().find(|&&point| point >= points) {
            Some(point) => {
                Err(format!("found point {point} at a corner, expected one of the {points} points, counted from 0"))
            }
            None => Ok(()),
        }
    }

    /// Visits each face that has a loop: its number, the sizes of its loops, and its corners.
    fn walk(&self, mut visit: impl FnMut(usize, &[usize], std::ops::Range<usize>)) {
        let (mut rest, mut first) = (&self.corners_of_loop[..], 0);
        for (face, &count) in self.loops_of_face.iter().enumerate().filter(|&(_, &count)| count > 0) {
            let loops;
            (loops, rest) = rest.split_at(count);
            let end = first + loops.iter().sum::<usize>();
            visit(face, loops, first..end);
            first = end;
        }
    }
}

/// Triangles that fill the first loop of `points` but for the others, wound as it is.
fn around_holes(points: &[DVec3], loops: &[usize]) -> Vec<[usize; 3]> {
    let from_first = |index: usize| points[index] - points[0];
    let normal: DVec3 = (2..loops[0]).map(|index| from_first(index - 1).cross(from_first(index))).sum();
    let (across, up) = normal.normalize_or(DVec3::Z).any_orthonormal_pair();
    let flat: Vec<_> = (0..points.len()).map(from_first).flat_map(|point| [point.dot(across), point.dot(up)]).collect();
    let holes: Vec<_> = loops[..loops.len() - 1]
        .iter()
        .scan(0, |start, count| Some(*start + count).inspect(|end| *start = *end))
        .collect();
    let wound = |ear: &[usize]| {
        let is_forward = (points[ear[1]] - points[ear[0]]).cross(points[ear[2]] - points[ear[0]]).dot(normal) >= 0.0;
        if is_forward { [ear[0], ear[1], ear[2]] } else { [ear[0], ear[2], ear[1]] }
    };
    earcutr::earcut(&flat, &holes, 2).unwrap_or_default().chunks_exact(3).map(wound).collect()
}
