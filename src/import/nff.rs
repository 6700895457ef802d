//! Haines's Neutral File Format, which the Standard Procedural Databases are written in.

use std::collections::HashMap;

use glam::DVec3;

use super::diagnostic::{one_of, suggestion};
use super::faces::Faces;
use super::parts::{self, Wardrobe};
use super::words::{Words, are_numbers, lines_of};
use super::{Diagnostic, Loader, Source};
use crate::geometry::mesh::Shading;
use crate::scene::camera::{Camera, FieldOfView};
use crate::scene::film::Side;
use crate::scene::light::{Light, Point};
use crate::scene::material::Material;
use crate::scene::solids::Sphere;
use crate::scene::surroundings::Background;
use crate::scene::values::{Direction, Reference};
use crate::scene::{Document, Node, Shape, studio};

const ENTITIES: [&str; 8] = ["v", "b", "l", "f", "c", "s", "p", "pp"];
const VIEW_FIELDS: [&str; 7] = ["from", "at", "up", "angle", "hither", "yon", "resolution"];
const MOST_CORNERS: usize = 1_000_000;
/// The format leaves the brightness of lights open. Each of n gets n to this power, as no surface faces them all.
const LIGHT_EXPONENT: f64 = -0.75;

pub fn recognises(text: &str) -> bool {
    let lines: Vec<_> = lines_of(text).take(40).collect();
    let has_view = lines.windows(2).any(|pair| pair[0] == ["v"] && VIEW_FIELDS.contains(&pair[1][0]));
    has_view && ENTITIES.contains(&lines[0][0]) && are_numbers(&lines[0][1..])
}

pub fn read(source: &Source, loader: &mut Loader) -> Result<Document, Diagnostic> {
    let (mut words, mut scene) = (Words::new(source), Scene::default());
    while let Some(entity) = words.next() {
        let place = words.place();
        let has_size = match entity {
            "s" => scene.sphere(&mut words)?,
            "c" => scene.cone(&mut words)?,
            _ => scene.other(entity, &mut words).map(|()| true)?,
        };
        if !has_size {
            loader.skip(source, place, "a sphere or a cone of no size");
        }
    }
    Ok(scene.finish())
}

#[derive(Default)]
struct Scene {
    view: Option<View>,
    background: Option<DVec3>,
    /// Each one's place and colour.
    lights: Vec<[DVec3; 2]>,
    wardrobe: Wardrobe,
    fill: Option<Reference>,
    solids: Vec<Node>,
    /// By radius, so that equal spheres share their geometry.
    spheres: HashMap<u64, Shape>,
    flat: Faces,
    smooth: Faces,
}

struct View {
    camera: Node,
    up: Direction,
    size: Option<[Side; 2]>,
}

impl Scene {
    fn add(&mut self, shape: Shape, node: Node) {
        self.solids.push(Node { material: self.fill.clone(), shape: Some(shape.into()), ..node });
    }

    /// A negative radius asks for only the inside to show. Both sides do.
    fn sphere(&mut self, words: &mut Words<'_>) -> Result<bool, Diagnostic> {
        let at = words.vector("a coordinate of the sphere's centre")?;
        let Some(radius) = parts::positive(words.number("the sphere's radius")?.abs()) else { return Ok(false) };
        let shape = self.spheres.entry(radius.0.to_bits()).or_insert_with(|| Sphere { radius }.into()).clone();
        self.add(shape, Node { at, ..Node::default() });
        Ok(true)
    }

    fn cone(&mut self, words: &mut Words<'_>) -> Result<bool, Diagnostic> {
        let mut end = || Ok((words.vector("a coordinate of a cone's end")?, words.number("that end's radius")?.abs()));
        let cone = parts::cone([end()?, end()?], false);
        Ok(cone.map(|(shape, place)| self.add(shape, parts::placed(&place))).is_some())
    }

    fn other(&mut self, entity: &str, words: &mut Words<'_>) -> Result<(), Diagnostic> {
        match entity {
            "v" => self.view = Some(view(words)?),
            "b" => self.background = Some(words.vector("a part of the background's colour")?),
            "l" => {
                let at = words.vector("a coordinate of the light")?;
                // An extension puts an intensity before the colour.
                let extras = if words.line_goes_on() { words.width(5) } else { 0 };
                let is_number = words.peek().is_some_and(|word| are_numbers(&[word]));
                let intensity = if is_number && matches!(extras, 1 | 4) { words.number("an intensity")? } else { 1.0 };
                let color =
                    if is_number && extras > 1 { words.vector("a part of the light's colour")? } else { DVec3::ONE };
                self.lights.push([at, color * intensity]);
            }
            "f" => self.fill = Some(self.wardrobe.name("fill", fill(words)?)),
            "p" | "pp" => {
                let count = words.count(3..=MOST_CORNERS, "the number of the polygon's corners")?;
                let (faces, mut points) = (if entity == "p" { &mut self.flat } else { &mut self.smooth }, Vec::new());
                for _ in 0..count {
                    points.push(words.vector("a coordinate of one of the polygon's corners")?);
                    if entity == "pp" {
                        faces.normals.push(words.vector("a part of that corner's normal")?.as_vec3());
                    }
                }
                faces.push_points(points, self.fill.as_ref().map(|name| name.as_str()));
            }
            _ => {
                let help = match entity {
                    "nff" => Some("this is WorldToolKit's NFF, which shares only its name with Haines's".to_owned()),
                    _ => suggestion(entity, VIEW_FIELDS)
                        .or_else(|| suggestion(entity, ENTITIES).filter(|_| !are_numbers(&[entity]))),
                };
                return Err(words.unexpected(&one_of(ENTITIES)).or_help(help));
            }
        }
        Ok(())
    }

    fn finish(self) -> Document {
        let intensity = parts::amount((self.lights.len() as f64).powf(LIGHT_EXPONENT));
        let light = |(&[at, color], number): (&[DVec3; 2], u32)| {
            let light = Light::Point(Point { intensity, color: parts::color(color), ..Point::default() });
            Node { name: format!("light {number}"), at, light: Some(light.into()), ..Node::default() }
        };
        let meshes =
            [self.flat.into_node("polygons", Shading::Flat), self.smooth.into_node("smooth polygons", Shading::Phong)];
        let nodes =
            self.lights.iter().zip(1..).map(light).chain(meshes.into_iter().flatten()).chain(self.solids).collect();
        let mut document = if self.lights.is_empty() { studio::around(nodes, DVec3::Z) } else { Document::new(nodes) };
        document.materials = self.wardrobe.materials;
        if let Some(color) = self.background {
            document.background = Background::Color(parts::color(color));
        }
        document.up = Some(self.view.as_ref().map_or(Direction(DVec3::Z), |view| view.up));
        if let Some(View { camera, size, .. }) = self.view {
            document.film.size = size.unwrap_or(document.film.size);
            document.nodes.insert(0, camera);
        }
        document
    }
}

fn view(words: &mut Words<'_>) -> Result<View, Diagnostic> {
    let (mut from, mut at, mut up, mut angle, mut size) = (None, DVec3::ZERO, Direction(DVec3::Z), 45.0, None);
    while let Some(field) = words.peek().filter(|word| VIEW_FIELDS.contains(word)) {
        words.next();
        match field {
            "from" => from = Some(words.vector("a coordinate of the eye")?),
            "at" => at = words.vector("a coordinate of the point that the eye looks at")?,
            "up" => {
                let direction = Direction::try_from(words.vector("a part of the upward direction")?);
                up = direction.map_err(|_| words.unexpected("an upward direction that is not all zeros"))?;
            }
            "angle" => {
                let degrees = FieldOfView::try_from(words.number("the angle of view")?);
                angle = degrees.map_err(|_| words.unexpected("an angle between 0 and 180 degrees"))?.0;
            }
            "resolution" => {
                let mut side =
                    || words.count(1..=Side::MOST as usize, "a number of pixels").map(|pixels| Side(pixels as u32));
                size = Some([side()?, side()?]);
            }
            _ if words.next().is_some_and(|word| are_numbers(&[word])) => {}
            _ => return Err(words.unexpected("a distance")),
        }
    }
    let Some(from) = from else {
        let help = words.next().and_then(|word| suggestion(word, VIEW_FIELDS));
        return Err(words.unexpected("`from` and the eye's place").or_help(help));
    };
    // The angle is measured between the centres of the top and bottom rows of pixels.
    let widening =
        size.map(|[_, Side(rows)]| f64::from(rows)).filter(|&rows| rows > 1.0).map_or(1.0, |rows| rows / (rows - 1.0));
    let fov = parts::field_of_view((angle / 2.0).to_radians().tan() * widening);
    let camera = Some(Camera { fov, ..Camera::default() }.into());
    Ok(View {
        camera: Node { name: "camera".into(), at: from, look_at: Some(at), camera, ..Node::default() },
        up,
        size,
    })
}

fn fill(words: &mut Words<'_>) -> Result<Material, Diagnostic> {
    let color = words.vector("a part of the fill's colour")?;
    let (diffuse, specular) = (words.number("the diffuse share")?, words.number("the specular share")?);
    let (shine, clearness) = (words.number("Phong's exponent")?, words.number("the transmittance")?);
    let index = words.number("the index of refraction")?;
    if words.line_goes_on() && words.peek().is_some_and(|word| are_numbers(&[word])) {
        words.number("the ambient share")?;
    }
    // Here the diffuse share is on top of what passes through. In a material it is a share of what does not.
    let solid = if clearness > 0.0 { (diffuse / (1.0 - clearness)).clamp(0.0, 1.0) } else { diffuse };
    Ok(Material {
        color: Some(parts::color(color * solid)),
        specular: (specular > 0.0 && shine > 0.0).then(|| parts::amount(specular)),
        shininess: (specular > 0.0 && shine > 0.0).then(|| parts::amount(shine)),
        reflection: parts::share(specular),
        transparency: parts::share(clearness),
        ior: parts::positive(index).filter(|_| clearness > 0.0),
        ..Material::default()
    })
}
