//! Stanford's polygon files, as text or binary: a mesh, or with no faces, particles.

mod table;

use std::path::Path;
use std::sync::Arc;

use glam::{DVec2, DVec3, Vec2, Vec3};
use table::{Element, File, Rows, Scalar};

use super::{Diagnostic, Loader, bytes_of, source};
use crate::geometry::mesh::polygons::Polygons;
use crate::scene::material::Material;
use crate::scene::mesh::Mesh;
use crate::scene::particles::{Particles, Sequence};
use crate::scene::texture::{Design, Texture};
use crate::scene::values::{Color, Link, Positive};
use crate::scene::{Document, Node, Shape, studio};
use crate::shading::display::from_srgb;

/// The names that programs give to each thing.
const POINT: &[[&str; 3]] = &[["x", "y", "z"]];
const NORMAL: &[[&str; 3]] = &[["nx", "ny", "nz"], ["normal_x", "normal_y", "normal_z"]];
const COLOR: &[[&str; 3]] =
    &[["red", "green", "blue"], ["r", "g", "b"], ["diffuse_red", "diffuse_green", "diffuse_blue"]];
const VELOCITY: &[[&str; 3]] = &[["vx", "vy", "vz"], ["velocity_x", "velocity_y", "velocity_z"], ["v1", "v2", "v3"]];
const UV: &[[&str; 2]] = &[["s", "t"], ["u", "v"], ["texture_u", "texture_v"], ["texture_s", "texture_t"]];
const RADIUS: &[[&str; 1]] = &[["radius"], ["pscale"]];
const ALPHA: &[[&str; 1]] = &[["alpha"]];
const CORNERS: &[[&str; 1]] = &[["vertex_indices"], ["vertex_index"]];
const CORNER_UVS: &[[&str; 1]] = &[["texcoord"]];

pub fn recognises(text: &str) -> bool {
    text.split_whitespace().next().is_some_and(|word| word.eq_ignore_ascii_case("ply"))
}

/// Each list is empty or has an entry for each point, each face or each corner.
#[derive(Default)]
struct Content {
    points: Vec<DVec3>,
    normals: Vec<Vec3>,
    colors: Vec<Vec3>,
    uvs: Vec<Vec2>,
    velocities: Vec<Vec3>,
    radii: Vec<f64>,
    faces: Polygons,
    face_colors: Vec<Vec3>,
    corner_uvs: Vec<Vec2>,
}

/// Finds an element's properties by name, and remembers which nobody asked for.
struct Columns<'a> {
    element: &'a Element,
    unused: Vec<bool>,
}

impl Columns<'_> {
    fn find<const N: usize>(&mut self, names: &[[&str; N]], is_list: bool) -> Option<[usize; N]> {
        let properties = &self.element.properties;
        let column = |name| properties.iter().position(|found| found.name == name && found.list.is_some() == is_list);
        let columns = names.iter().map(|names| names.map(column)).find(|columns| !columns.contains(&None))?;
        let columns = columns.map(Option::unwrap_or_default);
        columns.iter().for_each(|&column| self.unused[column] = false);
        Some(columns)
    }
}

fn cells<const N: usize>(rows: &Rows<'_>, columns: [usize; N]) -> Result<[f64; N], Diagnostic> {
    let mut cells = [0.0; N];
    for (cell, column) in cells.iter_mut().zip(columns) {
        *cell = rows.get(column)?[0];
    }
    Ok(cells)
}

fn vector(rows: &Rows<'_>, columns: Option<[usize; 3]>) -> Result<Option<Vec3>, Diagnostic> {
    columns.map(|columns| Ok(DVec3::from(cells(rows, columns)?).as_vec3())).transpose()
}

/// Whole numbers are sRGB, and floating-point ones linear.
fn color(rows: &Rows<'_>, element: &Element, columns: Option<[usize; 3]>) -> Result<Option<Vec3>, Diagnostic> {
    let linear = |level: f32| match columns.map(|[red, ..]| element.properties[red].scalar) {
        Some(Scalar::Float(_)) => level,
        Some(Scalar::Unsigned(2)) => from_srgb(level / 65_535.0),
        _ => from_srgb(level.min(255.0) / 255.0),
    };
    Ok(vector(rows, columns)?.map(|levels| levels.max(Vec3::ZERO).map(linear)))
}

impl Content {
    fn read(file: &File, loader: &mut Loader) -> Result<Self, Diagnostic> {
        let (mut content, mut rows, source) = (Self::default(), file.rows()?, &file.source);
        let vertices = file.elements.iter().find(|element| element.name == "vertex");
        let points = vertices.ok_or_else(|| source.error(None, "found no element `vertex`, expected one"))?.count;
        let has_faces =
            file.elements.iter().any(|element| matches!(&*element.name, "face" | "tristrips") && element.count > 0);
        for element in file.elements.iter().filter(|element| element.count > 0 && !element.properties.is_empty()) {
            let columns = &mut Columns { element, unused: vec![true; element.properties.len()] };
            match element.name.as_str() {
                "vertex" if content.points.is_empty() => content.read_points(&mut rows, columns, has_faces)?,
                "face" | "tristrips" if content.faces.is_empty() => {
                    content.read_faces(&mut rows, columns, points, loader, file)?
                }
                name => {
                    (0..element.count).try_for_each(|_| rows.advance(element))?;
                    loader.note(source, element.place, &format!("skipped the element `{name}`"), element.count as u64);
                    continue;
                }
            }
            for (property, _) in element.properties.iter().zip(&columns.unused).filter(|(_, unused)| **unused) {
                loader.skip(source, property.place, &format!("the property `{}` of `{}`", property.name, element.name));
            }
        }
        match rows.finish()? {
            0 => {}
            left => loader.skip(source, None, &format!("{left} bytes after the rows that its header counts")),
        }
        Ok(content)
    }

    fn read_points(
        &mut self,
        rows: &mut Rows<'_>,
        columns: &mut Columns<'_>,
        has_faces: bool,
    ) -> Result<(), Diagnostic> {
        let element = columns.element;
        let point = columns
            .find(POINT, false)
            .ok_or_else(|| rows.error("found a `vertex` with no place, expected `x`, `y` and `z`".into()))?;
        let (colors, alpha) = (columns.find(COLOR, false), columns.find(ALPHA, false));
        let (mut normal, mut uv, mut velocity, mut radius) = (None, None, None, None);
        match has_faces {
            true => (normal, uv) = (columns.find(NORMAL, false), columns.find(UV, false)),
            false => (velocity, radius) = (columns.find(VELOCITY, false), columns.find(RADIUS, false)),
        }
        for _ in 0..element.count {
            rows.advance(element)?;
            self.points.push(cells(rows, point)?.into());
            // Scanners write NaN where they could not tell. It becomes zero, which is none.
            let is_unknown = normal.is_some_and(|normal| normal.iter().any(|&part| rows.unchecked(part).is_nan()));
            self.normals.extend(if is_unknown { Some(Vec3::ZERO) } else { vector(rows, normal)? });
            self.velocities.extend(vector(rows, velocity)?);
            self.colors.extend(color(rows, element, colors)?);
            self.uvs.extend(uv.map(|uv| cells(rows, uv)).transpose()?.map(|uv| DVec2::from(uv).as_vec2()));
            match radius.map(|radius| cells(rows, radius)).transpose()? {
                Some([radius]) if radius < 0.0 => {
                    return Err(rows.error(format!("found a radius of {radius}, expected zero or more")));
                }
                radius => self.radii.extend(radius.into_iter().flatten()),
            }
            // Most files with colours have an alpha that says nothing.
            if let Some([alpha]) = alpha.filter(|&alpha| !matches!(rows.unchecked(alpha[0]), 1.0 | 255.0 | 65_535.0)) {
                columns.unused[alpha] = true;
            }
        }
        Ok(())
    }

    fn read_faces(
        &mut self,
        rows: &mut Rows<'_>,
        columns: &mut Columns<'_>,
        points: usize,
        loader: &mut Loader,
        file: &File,
    ) -> Result<(), Diagnostic> {
        let (element, mut too_small) = (columns.element, 0);
        let missing =
            || file.source.error(element.place, "found faces with no corners, expected the list `vertex_indices`");
        let ([list], is_strips) = (columns.find(CORNERS, true).ok_or_else(missing)?, element.name == "tristrips");
        let (colors, uvs) =
            if is_strips { (None, None) } else { (columns.find(COLOR, false), columns.find(CORNER_UVS, true)) };
        for _ in 0..element.count {
            rows.advance(element)?;
            let corners = rows.get(list)?;
            let is_good = |&corner: &f64| {
                ((0.0..points as f64).contains(&corner) && corner.fract() == 0.0) || (is_strips && corner == -1.0)
            };
            if let Some(corner) = corners.iter().find(|corner| !is_good(corner)) {
                return Err(rows.error(format!(
                    "found point {corner} in a face, expected one of the {points} points, counted from 0"
                )));
            }
            if is_strips {
                for (index, &[a, b, c]) in
                    corners.split(|&corner| corner < 0.0).flat_map(|strip| strip.array_windows().enumerate())
                {
                    self.faces.push(if index % 2 == 0 { [a, b, c] } else { [b, a, c] }.map(|corner| corner as u32));
                }
            } else if corners.len() < 3 {
                too_small += 1;
            } else {
                self.faces.push(corners.iter().map(|&corner| corner as u32));
                self.face_colors.extend(color(rows, element, colors)?);
                if let Some([uvs]) = uvs {
                    self.corner_uvs.extend(rows.get(uvs)?.as_chunks().0.iter().map(|&uv| DVec2::from(uv).as_vec2()));
                    self.corner_uvs.resize(self.faces.corners().len(), Vec2::ZERO);
                }
            }
        }
        if too_small > 0 {
            loader.note(&file.source, element.place, "skipped a face of fewer than three points", too_small);
        }
        Ok(())
    }

    /// Points with a radius of zero are left out: a simulation keeps its dead particles so.
    fn particles(self) -> Particles {
        fn living<T>(list: Vec<T>, radii: &[f64]) -> impl Iterator<Item = T> {
            list.into_iter().enumerate().filter(|(index, _)| radii.get(*index) != Some(&0.0)).map(|(_, entry)| entry)
        }
        Particles {
            points: Arc::new(living(self.points, &self.radii).collect()),
            velocities: Arc::new(living(self.velocities, &self.radii).collect()),
            colors: Arc::new(living(self.colors, &self.radii).map(|color| Color(color.as_dvec3())).collect()),
            radii: Arc::new(living(self.radii.clone(), &self.radii).map(Positive).collect()),
            ..Particles::default()
        }
    }

    fn mesh(mut self) -> Mesh {
        if self.normals.contains(&Vec3::ZERO) {
            self.normals.clear();
        }
        if !self.face_colors.is_empty() || !self.corner_uvs.is_empty() {
            self = self.with_point_at_each_corner();
        }
        let Self { points, normals, colors, uvs, faces, .. } = self;
        Mesh { points, normals, colors: colors.into(), uvs: uvs.into(), faces: faces.into(), ..Mesh::default() }
    }

    fn with_point_at_each_corner(self) -> Self {
        fn spread<T: Copy>(list: &[T], faces: &Polygons) -> Vec<T> {
            faces.corners().iter().filter_map(|&corner| list.get(corner as usize).copied()).collect()
        }
        let (old, mut faces) = (&self.faces, Polygons::default());
        for face in old.iter() {
            faces.push((faces.corners().len() as u32..).take(face.len()));
        }
        let of_faces = old.iter().zip(&self.face_colors).flat_map(|(face, &color)| face.iter().map(move |_| color));
        Self {
            points: spread(&self.points, old),
            normals: spread(&self.normals, old),
            colors: if self.face_colors.is_empty() { spread(&self.colors, old) } else { of_faces.collect() },
            uvs: if self.corner_uvs.is_empty() { spread(&self.uvs, old) } else { self.corner_uvs },
            faces,
            ..Self::default()
        }
    }
}

pub(super) fn read(path: &Path, bytes: Vec<u8>, loader: &mut Loader) -> Result<Document, Diagnostic> {
    let file = File::open(path, bytes)?;
    let content = Content::read(&file, loader)?;
    if content.points.is_empty() {
        return Ok(studio::around(Vec::new(), DVec3::Y));
    }
    let mut material = Material { color: Some(Color::WHITE), ..studio::clay() };
    let is_coloured = !content.colors.is_empty() || !content.face_colors.is_empty();
    for name in file.comments.iter().filter_map(|comment| comment.strip_prefix("TextureFile")).map(str::trim) {
        match material.textures.is_empty() && !content.faces.is_empty() && file.source.neighbour(name).is_file() {
            true => material.textures.push(Texture::from(Design::Picture(Link::to(name, None)))),
            false => loader.skip(&file.source, None, &format!("the texture {name}")),
        }
    }
    let shape = if content.faces.is_empty() { Shape::from(content.particles()) } else { content.mesh().into() };
    let up = if file.comments.iter().any(|comment| comment.contains("Blender")) { DVec3::Z } else { DVec3::Y };
    let mut document =
        studio::around(vec![Node::with_shape(path.file_stem().unwrap_or_default().to_string_lossy(), shape)], up);
    if is_coloured || !material.textures.is_empty() {
        document.materials.insert("painted".to_owned(), material.into());
        document.nodes[0].material = Some("painted".to_owned().into());
    }
    Ok(document)
}

fn frame(path: &Path, loader: &mut Loader) -> Result<Particles, Diagnostic> {
    let file = File::open(path, bytes_of(path)?)?;
    let content = Content::read(&file, loader)?;
    if !content.faces.is_empty() {
        loader.note(&file.source, None, "skipped the faces of a file of particles", content.faces.len() as u64);
    }
    Ok(content.particles())
}

/// The number in a file's name, if `pattern` fits it. A run of `#` or the like of `%04d` stands for any number.
fn frame_number(pattern: &str, name: &str) -> Option<i32> {
    let (before, after) = match pattern.rsplit_once('#') {
        Some((before, after)) => (before.trim_end_matches('#'), after),
        None => pattern.rsplit_once('%').and_then(|(before, rest)| Some((before, rest.split_once('d')?.1)))?,
    };
    name.strip_prefix(before)?.strip_suffix(after)?.parse().ok()
}

/// Lists the files that fit a pattern, and reads the middle one. The inner error is that file's.
pub(super) fn sequence(pattern: &Path, loader: &mut Loader) -> Result<Result<Sequence, Diagnostic>, String> {
    let lower = |name: &std::ffi::OsStr| name.to_string_lossy().to_lowercase();
    let (folder, name) = (pattern.parent().unwrap_or(Path::new("")), lower(pattern.file_name().unwrap_or_default()));
    let names = source::names_in(folder);
    let mut frames: Vec<_> =
        names.filter_map(|found| Some((frame_number(&name, &lower(&found))?, folder.join(found)))).collect();
    frames.sort();
    if let Some([a, b]) = frames.array_windows().find(|[a, b]| a.0 == b.0) {
        return Err(format!("found both {} and {}, expected one file for frame {}", a.1.display(), b.1.display(), a.0));
    }
    let none = || {
        format!(
            "cannot read {}: found no files like it, expected numbered PLY files and a name such as drops.####.ply",
            pattern.display()
        )
    };
    let middle = frames.get(frames.len() / 2).ok_or_else(none)?.1.clone();
    loader.files.push(middle.clone());
    let read = |path: &Path| frame(path, &mut Loader::default()).map_err(|error| error.to_string());
    Ok(frame(&middle, loader).map(|particles| Sequence { frames, read, radius: particles.fitting_radius() }))
}
