//! Wavefront's OBJ: [polygons](meshes), [free-form surfaces](surfaces) and [materials](mtl).

mod maps;
mod meshes;
mod mtl;
mod surfaces;

use std::collections::{BTreeMap, HashMap, HashSet};

use glam::{DVec3, Vec2, Vec3};
use meshes::{Face, Smoothing};

use super::diagnostic::{excerpt, suggestion};
use super::words::{Words, are_numbers, lines_of};
use super::{Diagnostic, Loader, Source, number};
use crate::math::DBounds;
use crate::scene::material::Material;
use crate::scene::values::{Color, Located, Place};
use crate::scene::{Document, Node, studio};

/// Statements that change nothing in a picture of exact surfaces.
const IDLE: [&str; 11] = ["g", "mg", "vp", "curv2", "con", "sp", "scrv", "lod", "ctech", "stech", "maplib"];
const DRAWN: [&str; 8] = ["usemtl", "mtllib", "cstype", "surf", "parm", "bmat", "step", "trim"];

pub fn recognises(text: &str) -> bool {
    let mut lines = lines_of(text).skip_while(|words| ["mtllib", "usemtl", "o", "g", "s"].contains(&words[0]));
    lines.next().is_some_and(|words| words[0] == "v" && words.len() > 3 && are_numbers(&words[1..]))
}

/// One corner's point, picture coordinates and normal, each counted from 1, with 0 for none.
type Corner = [u32; 3];

/// The lists that faces and surfaces pick from.
#[derive(Default)]
struct Vertices {
    points: Vec<DVec3>,
    /// By the number of the point, from 0, for those that have one.
    weights: HashMap<usize, f64>,
    /// As written. It may stop short of `points`, or have gaps.
    colors: Vec<Option<Vec3>>,
    /// The numbers, from 0, of the points that the file gives no place. Each holds that of the point before.
    unplaced: HashSet<usize>,
    uvs: Vec<Vec2>,
    normals: Vec<Vec3>,
}

#[derive(Default)]
struct Model<'a> {
    vertices: Vertices,
    corners: Vec<Corner>,
    faces: Vec<Face>,
    /// The name of each object, and its first face.
    objects: Vec<(&'a str, usize)>,
    /// Each `usemtl`. The last is in force.
    uses: Vec<Located<&'a str>>,
    smoothing: Smoothing,
    library: mtl::Library,
    form: surfaces::Form,
    surfaces: Vec<Node>,
    /// Those of each `p`, and where the first is.
    dots: Vec<Corner>,
    first_dot: Place,
    has_other_elements: bool,
}

pub fn read(source: &Source, loader: &mut Loader) -> Result<Document, Diagnostic> {
    let (mut words, mut model) = (Words::new(source).by_line(), Model::default());
    while words.next_line() {
        let keyword = words.next().unwrap_or_default();
        match keyword {
            "v" => model.vertices.point(&mut words, source, loader)?,
            "vn" => {
                let normal = numbers(&mut words, vector, "a part of a normal")?;
                if normal.is_none() {
                    loader.skip(source, words.place(), "a normal that is not a number, and made one from its face");
                }
                model.vertices.normals.push(normal.unwrap_or_default().as_vec3());
            }
            "vt" => {
                let uv = numbers(&mut words, uv, "a picture coordinate")?;
                if uv.is_none() {
                    loader.skip(source, words.place(), "picture coordinates that are not numbers, and took (0, 0)");
                }
                model.vertices.uvs.push(uv.unwrap_or_default());
                words.skip_line();
            }
            "f" | "fo" => model.face(&mut words, source, loader)?,
            _ => model.other(keyword, &mut words, source, loader)?,
        }
        words.finish("the end of the line")?;
    }
    if model.form.is_open() {
        return Err(words.unexpected("the surface's `end`"));
    }
    model.finish(source, loader)
}

/// Reads a statement's numbers. `None` if any is NaN or infinite, which exporters write in their C library's spelling.
#[inline]
fn numbers<'a, T>(
    words: &mut Words<'a>,
    read: impl Fn(&mut Words<'a>) -> Option<T>,
    expected: &str,
) -> Result<Option<T>, Diagnostic> {
    let mut start = words.clone();
    // What follows the `1.` of `1.#IND` would pass for a comment.
    if let Some(numbers) = read(words).filter(|_| !words.is_at_mark_after_point()) {
        return Ok(Some(numbers));
    }
    let line = start.name().to_ascii_lowercase();
    let spellings = ["nan", "inf", "1.#"];
    if !line
        .split_whitespace()
        .any(|word| spellings.iter().any(|it| word.trim_start_matches(['-', '+']).starts_with(it)))
    {
        return Err(words.unexpected(expected));
    }
    words.follow(&start);
    Ok(None)
}

#[inline]
fn vector(words: &mut Words<'_>) -> Option<DVec3> {
    Some(DVec3::new(words.maybe_number()?, words.maybe_number()?, words.maybe_number()?))
}

#[inline]
fn uv(words: &mut Words<'_>) -> Option<Vec2> {
    let u = words.maybe_number()?;
    let v = if words.line_goes_on() { words.maybe_number()? } else { 0.0 };
    Some(Vec2::new(u as f32, v as f32))
}

impl Vertices {
    fn point(&mut self, words: &mut Words<'_>, source: &Source, loader: &mut Loader) -> Result<(), Diagnostic> {
        let Some(point) = numbers(words, vector, "a point's coordinate")? else {
            loader.skip(source, words.place(), "a point that is not a number, with its faces");
            self.unplaced.insert(self.points.len());
            self.points.push(self.points.last().copied().unwrap_or_default());
            return Ok(());
        };
        self.points.push(point);
        let (mut extras, mut count) = ([0.0; 4], 0);
        while count < extras.len() && words.line_goes_on() {
            extras[count] = words.number("a point's weight or a part of its colour")?;
            count += 1;
        }
        match count {
            0 => {}
            1 => self.weights.extend((extras[0] != 1.0).then_some((self.points.len() - 1, extras[0]))),
            2 => return words.number("the third part of a point's colour").map(drop),
            _ => {
                if count == 4 && ![1.0, 255.0].contains(&extras[3]) {
                    loader.skip(source, words.place(), "the alpha of a point's colour");
                }
                self.colors.resize(self.points.len() - 1, None);
                self.colors.push(Some(DVec3::from_slice(&extras).as_vec3()));
            }
        }
        Ok(())
    }

    /// Reads `point`, `point/uv`, `point//normal` or `point/uv/normal`. Negative numbers count back from here.
    /// Positive ones may name what comes later, and are checked when all is read.
    #[inline]
    fn corner(&self, word: &str) -> Option<Corner> {
        let (text, mut offset, mut corner) = (word.as_bytes(), 0, [0; 3]);
        for (index, known) in corner.iter_mut().zip([self.points.len(), self.uvs.len(), self.normals.len()]) {
            let is_relative = text.get(offset) == Some(&b'-');
            let (start, mut value) = (offset + usize::from(is_relative), 0);
            offset = number::digits(text, start, &mut value);
            let value = u32::try_from(value).ok().filter(|_| offset - start <= 10)?;
            *index = if is_relative { (known as u32).checked_sub(value).filter(|_| value > 0)? + 1 } else { value };
            offset += usize::from(text.get(offset) == Some(&b'/'));
        }
        (corner[0] > 0 && offset == text.len()).then_some(corner)
    }

    /// Reads corners to the end of the line.
    fn corners(&self, words: &mut Words<'_>, corners: &mut Vec<Corner>) -> Result<(), Diagnostic> {
        while let Some(word) = words.next() {
            corners.push(self.corner(word).ok_or_else(|| {
                let count = self.points.len();
                words.unexpected(&format!(
                    "a corner such as `7`, `7/2/5` or `-1`, naming one of the {count} points from 1"
                ))
            })?);
        }
        Ok(())
    }
}

impl<'a> Model<'a> {
    fn face(&mut self, words: &mut Words<'_>, source: &Source, loader: &mut Loader) -> Result<(), Diagnostic> {
        let (place, start) = (words.place(), self.corners.len());
        self.vertices.corners(words, &mut self.corners)?;
        if self.corners.len() < start + 3 {
            if !words.clone().next_line() {
                return Err(words.unexpected("a face of three or more corners"));
            }
            self.corners.truncate(start);
            self.skip_element(source, place, "a face of fewer than three corners", loader);
            return Ok(());
        }
        let (corners, uses) = (start as u32..self.corners.len() as u32, self.uses.len() as u32);
        self.faces.push(Face { corners, uses, smoothing: self.smoothing, place });
        Ok(())
    }

    fn skip_element(&mut self, source: &Source, place: Place, what: &str, loader: &mut Loader) {
        self.has_other_elements = true;
        loader.skip(source, place, what);
    }

    fn other(
        &mut self,
        keyword: &str,
        words: &mut Words<'a>,
        source: &Source,
        loader: &mut Loader,
    ) -> Result<(), Diagnostic> {
        let place = words.place();
        match keyword {
            "o" => self.objects.push((words.name(), self.faces.len())),
            "usemtl" => self.uses.push(Located { value: words.name(), place: words.place() }),
            "mtllib" => self.library.read(words.name(), source, words.place(), loader)?,
            "s" => {
                self.smoothing = match words.next().unwrap_or("off") {
                    "off" | "0" => Smoothing::Off,
                    group => Smoothing::Group(group.parse().unwrap_or(1)),
                };
            }
            "cstype" | "deg" | "bmat" | "step" | "surf" | "parm" => self.form.read(keyword, words, &self.vertices)?,
            "end" => {
                self.has_other_elements |= self.form.is_open();
                self.surfaces.extend(self.form.end(&self.vertices, source, loader)?.map(|shape| Node {
                    name: self.objects.last().map_or("surface", |object| object.0).to_owned(),
                    material: self.uses.last().map(|name| name.value.to_owned().into()),
                    shape: Some(shape),
                    ..Node::default()
                }));
            }
            _ => {
                match keyword {
                    _ if IDLE.contains(&keyword) => {}
                    "p" => {
                        self.first_dot = self.first_dot.or(place);
                        self.vertices.corners(words, &mut self.dots)?;
                    }
                    "l" => self.skip_element(source, place, "the line of an `l`", loader),
                    "curv" => self.skip_element(source, place, "the curve of a `curv`", loader),
                    "trim" | "hole" => {
                        loader.skip(source, place, &format!("a `{keyword}`, and drew its surface whole"))
                    }
                    _ => unknown(keyword, &DRAWN, words, source, loader)?,
                }
                while words.next().is_some() {}
            }
        }
        Ok(())
    }

    fn finish(mut self, source: &Source, loader: &mut Loader) -> Result<Document, Diagnostic> {
        let is_bare = self.faces.is_empty() && self.surfaces.is_empty();
        if is_bare && self.vertices.points.is_empty() && !self.has_other_elements {
            let end = Some(source.text.len() as u32);
            let error = source.error(end, "found no point and no face or surface, expected something to draw");
            return Err(error.with_help(Some("the file may be cut off".to_owned())));
        }
        let mut nodes = meshes::nodes(&self, source)?;
        match (is_bare, self.dots.len()) {
            (true, 0) if self.has_other_elements => {}
            (true, _) => nodes.push(meshes::particles(&self, source, loader)?),
            (false, 0) => {}
            (false, dots) => loader.note(source, self.first_dot, "skipped a point of a `p`", dots as u64),
        }
        name_polypaint(source, loader);
        nodes.append(&mut self.surfaces);
        let camera = meshes::camera_behind(&self);

        let (size, mut materials) =
            (DBounds::around(self.vertices.points.iter().copied()).size().length(), BTreeMap::new());
        // The colours of points multiply a material's, and must not be dimmed by a default.
        let color = (!self.vertices.colors.is_empty()).then_some(Color::WHITE);
        let plain = Material { color: color.or(studio::clay().color), ..studio::clay() };
        for name in &self.uses {
            materials.entry(name.value.to_owned()).or_insert_with(|| {
                self.library.material(name, size, source, loader).unwrap_or_else(|| plain.clone()).into()
            });
        }
        meshes::name_unmapped_faces(&self, &materials, source, loader);
        if color.is_some() {
            let name = "colours of points";
            materials.entry(name.to_owned()).or_insert(plain.into());
            nodes.iter_mut().for_each(|node| _ = node.material.get_or_insert_with(|| name.to_owned().into()));
        }
        nodes.extend(camera);
        Ok(Document { materials, ..studio::around(nodes, DVec3::Y) })
    }
}

/// ZBrush, which names itself at the top, keeps the colours of points in comments.
fn name_polypaint(source: &Source, loader: &mut Loader) {
    const TOP_BYTES: usize = 256;
    if source.text[..source.text.floor_char_boundary(TOP_BYTES)].contains("ZBrush")
        && let Some(line_end) = source.text.find("\n#MRGB ")
    {
        loader.skip(source, Some(line_end as u32 + 1), "ZBrush's polypaint");
    }
}

/// Programs add statements of their own, which are skipped. What is no word at all, or is nearly a `known` one, is
/// an error.
fn unknown(
    keyword: &str,
    known: &[&str],
    words: &Words<'_>,
    source: &Source,
    loader: &mut Loader,
) -> Result<(), Diagnostic> {
    let is_word = keyword.starts_with(|letter: char| letter.is_ascii_alphabetic())
        && keyword.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.".contains(&byte));
    let near = known.iter().copied().filter(|name| name.len() > 3 && strsim::osa_distance(excerpt(keyword), name) <= 1);
    let help = suggestion(keyword, near);
    if !is_word || help.is_some() {
        return Err(words.unexpected("the name of a statement").or_help(help));
    }
    loader.skip(source, words.place(), &format!("the statement `{}`", excerpt(keyword)));
    Ok(())
}
