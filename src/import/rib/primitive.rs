//! What all geometric requests have in common.

use std::cell::Cell;
use std::collections::HashMap;
use std::rc::Rc;

use glam::{DAffine3, DVec3, Vec2};

use super::patches::Stride;
use super::request::{Class, Parameters, Request};
use super::shaders::Surface;
use super::{blobby, patches, polygons, quadrics};
use crate::import::{Diagnostic, parts};
use crate::scene::Shape;
use crate::scene::patches::Corners;
use crate::scene::values::Color;

/// The attributes that a primitive's shape and material depend on.
#[derive(Clone, PartialEq)]
pub struct Look {
    pub color: Option<DVec3>,
    pub opacity: DVec3,
    pub surface: Rc<Surface>,
    /// Whether the object that is being defined has set any of those three. If not, its instances give them.
    pub is_dressed: bool,
    pub strides: [Stride; 2],
    pub uvs: Option<Corners>,
    pub is_trimmed: bool,
    /// Whether this is a level of detail for when it is seen from afar.
    pub is_coarse: bool,
}

impl Default for Look {
    fn default() -> Self {
        Self {
            color: None,
            opacity: DVec3::ONE,
            surface: Rc::new(Surface::plain()),
            is_dressed: false,
            strides: Default::default(),
            uvs: None,
            is_trimmed: false,
            is_coarse: false,
        }
    }
}

pub struct Setting<'a> {
    pub look: &'a Look,
    /// The classes that `Declare` has given to variables.
    pub classes: &'a HashMap<String, Class>,
    /// Whether it is one pose of several, which must then all be built alike.
    pub is_deforming: bool,
    /// How many more faces subdivision may make in this file.
    pub spare_faces: &'a Cell<usize>,
}

pub struct Primitive {
    pub shape: Shape,
    /// Takes the shape's space to the request's.
    pub placement: DAffine3,
    /// In place of the current colour. White if the shape has colours of its own.
    pub color: Option<DVec3>,
}

impl Primitive {
    pub fn new(shape: impl Into<Shape>, color: Option<DVec3>) -> Self {
        Self { shape: shape.into(), placement: DAffine3::IDENTITY, color }
    }
}

/// `None` for a primitive that leaves nothing to draw.
type Reader = fn(&mut Request<'_>, &Setting<'_>) -> Result<Option<Primitive>, Diagnostic>;

pub const READERS: [(&str, Reader); 17] = [
    ("Patch", patches::patch),
    ("PatchMesh", patches::mesh),
    ("NuPatch", patches::nurbs),
    ("Polygon", polygons::read),
    ("GeneralPolygon", polygons::read),
    ("PointsPolygons", polygons::read),
    ("PointsGeneralPolygons", polygons::read),
    ("SubdivisionMesh", polygons::read),
    ("HierarchicalSubdivisionMesh", polygons::read),
    ("Sphere", quadrics::read),
    ("Cylinder", quadrics::read),
    ("Cone", quadrics::read),
    ("Disk", quadrics::read),
    ("Torus", quadrics::read),
    ("Paraboloid", quadrics::read),
    ("Hyperboloid", quadrics::read),
    ("Blobby", blobby::read),
];

/// A primitive's "Cs".
#[derive(Default)]
pub struct Paint {
    /// For [`Primitive::color`].
    pub color: Option<DVec3>,
    pub colors: Vec<Color>,
}

impl Paint {
    /// `counts` are the numbers of colours that the shape can take.
    pub fn read(parameters: &Parameters<'_>, counts: &[usize], request: &mut Request<'_>) -> Self {
        if parameters.get("Os").is_some() {
            request.skip("a primitive's own opacity, \"Os\"");
        }
        let Some(given) = parameters.get("Cs") else { return Self::default() };
        let colors: Vec<_> = given.numbers.chunks_exact(3).map(|rgb| parts::color(DVec3::from_slice(rgb))).collect();
        match colors[..] {
            [only] => Self { color: Some(only.0), colors: Vec::new() },
            _ if counts.contains(&colors.len()) => Self { color: Some(DVec3::ONE), colors },
            _ => {
                request.skip("colours, \"Cs\", that are not one for each point or corner");
                Self::default()
            }
        }
    }

    /// In rows of `wide`, or of two if they are the corners of a net of `points`.
    pub fn rows(&self, wide: usize, points: usize) -> Vec<Vec<Color>> {
        self.colors.chunks(if self.colors.len() == points { wide } else { 2 }).map(<[_]>::to_vec).collect()
    }
}

/// A picture's coordinates at the corners of a curved primitive.
pub fn corner_uvs(parameters: &Parameters<'_>, look: &Look) -> Option<Corners> {
    let given = parameters.get("st").and_then(|st| <[f64; 8]>::try_from(&st.numbers[..]).ok());
    given.map(corners).or(look.uvs).filter(|_| look.surface.is_textured())
}

pub fn corners(numbers: [f64; 8]) -> Corners {
    [0, 2, 4, 6].map(|first| Vec2::new(numbers[first] as f32, numbers[first + 1] as f32))
}
