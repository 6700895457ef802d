//! The requests that set attributes, transforms and lights.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use glam::{DAffine3, DMat3, DVec3};

use super::Interpreter;
use super::patches::Stride;
use super::primitive::{Look, corners};
use super::request::Request;
use super::shaders::{Lamp, Surface, lamp};
use super::track::{Shutter, Track};
use crate::import::Diagnostic;
use crate::import::diagnostic::excerpt;
use crate::scene::Node;

pub const REQUESTS: [&str; 16] = [
    "Color",
    "Opacity",
    "Surface",
    "Bxdf",
    "Basis",
    "TextureCoordinates",
    "TrimCurve",
    "DetailRange",
    "Matte",
    "Attribute",
    "LightSource",
    "AreaLightSource",
    "Illuminate",
    "CoordinateSystem",
    "ScopedCoordinateSystem",
    "CoordSysTransform",
];
pub const TRANSFORMS: [&str; 7] = ["Translate", "Rotate", "Scale", "Skew", "ConcatTransform", "Transform", "Identity"];
/// At any one time.
const MOST_LIT: usize = 1000;
/// A level of detail that is not meant for this many pixels is a coarse one.
const FINE_DETAIL: f64 = 1e6;

/// The lights that are on, by number.
pub type Lit = Rc<BTreeSet<usize>>;

#[derive(Clone, Default, PartialEq)]
pub struct Attributes {
    pub look: Look,
    pub name: Rc<str>,
    pub lit: Lit,
    has_shadows: bool,
}

/// A transform that was set aside. One from before the world began leads to the camera's space.
#[derive(Clone)]
pub struct Space {
    transform: Track,
    is_in_world: bool,
}

impl Space {
    fn in_world(&self, world_from_camera: &Track) -> Track {
        if self.is_in_world { self.transform.clone() } else { world_from_camera.times(&self.transform) }
    }
}

/// RenderMan turns lights on and off between primitives. Ours shine on all, so any that lights one is kept.
#[derive(Default)]
pub struct Lamps {
    all: Vec<(String, Lamp, Space)>,
    handles: HashMap<String, usize>,
    /// Those that have lit anything in this frame.
    used: BTreeSet<usize>,
    last_lit: Option<Lit>,
    is_selective: bool,
}

impl Lamps {
    pub fn shine(&mut self, lit: &Lit) {
        if self.last_lit.as_ref() != Some(lit) {
            self.is_selective |= self.last_lit.replace(lit.clone()).is_some();
            self.used.extend(lit.iter());
        }
    }

    /// The frame's lights, and its ambient light.
    pub fn finish_frame(
        &mut self,
        world_from_camera: &Track,
        shutter: Shutter,
        notes: &mut Vec<String>,
    ) -> (Vec<Node>, f64) {
        self.last_lit = None;
        if std::mem::take(&mut self.is_selective) {
            notes.push("lit the whole frame with lights that are on for only a part of it".to_owned());
        }
        let (mut nodes, mut ambient) = (Vec::new(), 0.0);
        for (name, lamp, space) in std::mem::take(&mut self.used).into_iter().map(|number| &self.all[number]) {
            match lamp {
                Lamp::Ambient(intensity) => ambient += intensity,
                Lamp::Placed(light, place) => {
                    let node = space.in_world(world_from_camera).times(&(*place).into()).node(shutter, notes);
                    nodes.push(Node { name: name.clone(), light: Some(light.clone()), ..node });
                }
            }
        }
        (nodes, ambient)
    }
}

impl Interpreter<'_> {
    pub(super) fn attribute(&mut self, request: &mut Request<'_>) -> Result<(), Diagnostic> {
        let look = &mut self.attributes.look;
        look.is_dressed |= matches!(request.name, "Color" | "Opacity" | "Surface" | "Bxdf");
        match request.name {
            "Color" => look.color = Some(request.vector("red, green and blue")?),
            "Opacity" => look.opacity = request.vector("an opacity for red, green and blue")?,
            "Surface" | "Bxdf" => look.surface = Surface::read(request, self.loader)?.into(),
            "Basis" => look.strides = [Stride::read(request)?, Stride::read(request)?],
            "TextureCoordinates" => look.uvs = Some(corners(request.numbers("s and t at four corners")?)),
            "DetailRange" => look.is_coarse = request.any_numbers::<4>("four sizes")?[3] < FINE_DETAIL,
            "TrimCurve" => {
                look.is_trimmed = request.array("the number of curves in each loop")?.iter().any(|&count| count > 0.0);
                return Ok(());
            }
            "Matte" => {
                if request.numbers("0 or 1")? != [0.0] {
                    request.notes.push("drew a `Matte` object as an ordinary one".to_owned());
                }
            }
            "Attribute" => {
                let (kind, parameters) = (request.string("an attribute's name")?, request.parameters()?);
                match (&*kind, parameters.string("name"), parameters.string("shadows")) {
                    ("identifier", Some(name), _) => self.attributes.name = excerpt(name).into(),
                    ("light", _, Some(shadows)) => self.attributes.has_shadows = shadows != "off",
                    _ => {}
                }
            }
            _ => {
                self.side_effects += 1;
                self.placed_attribute(request)?;
            }
        }
        request.finish()
    }

    /// Those that deal with lights and named spaces.
    fn placed_attribute(&mut self, request: &mut Request<'_>) -> Result<(), Diagnostic> {
        let here = Space { transform: self.transform.clone(), is_in_world: self.world.is_some() };
        match request.name {
            "LightSource" | "AreaLightSource" => {
                let (shader, handle, parameters) =
                    (request.string("a shader's name")?, request.handle()?, request.parameters()?);
                if request.name == "AreaLightSource" || self.stage.is_defining() {
                    request.skip(if self.stage.is_defining() {
                        "a light within an object"
                    } else {
                        "`AreaLightSource`"
                    });
                    return Ok(());
                }
                let (lamp, number) =
                    (lamp(&shader, &parameters, self.attributes.has_shadows, request), self.lamps.all.len());
                self.lamps.all.push((format!("light {}", excerpt(&handle)), lamp, here));
                self.lamps.handles.insert(handle, number);
                self.switch(number, true, request)?;
            }
            "Illuminate" => {
                let (handle, [state]) = (request.handle()?, request.numbers("0 or 1")?);
                match self.lamps.handles.get(&handle) {
                    Some(&number) => self.switch(number, state != 0.0, request)?,
                    None => request.skip("an `Illuminate` for a light that is not drawn"),
                }
            }
            "CoordSysTransform" => {
                let name = request.string("the name of a space")?;
                let camera = self.world.as_ref().map(|world| world.world_from_camera.clone()).unwrap_or_default();
                match (self.spaces.get(&*name), &*name) {
                    (Some(space), _) => self.apply(space.in_world(&camera), true, request)?,
                    (None, "world") => self.transform = Track::default(),
                    (None, "camera") => self.transform = camera,
                    (None, "object" | "current") => {}
                    (None, _) => request.skip(format!("the change to the space {:?}", excerpt(&name))),
                }
            }
            _ => drop(self.spaces.insert(request.string("a name for the space")?.into_owned(), here)),
        }
        Ok(())
    }

    fn switch(&mut self, number: usize, is_on: bool, request: &Request<'_>) -> Result<(), Diagnostic> {
        let lit = Rc::make_mut(&mut self.attributes.lit);
        _ = if is_on { lit.insert(number) } else { lit.remove(&number) };
        if lit.len() > MOST_LIT {
            Err(request.error(format!("found one light too many, expected at most {MOST_LIT}")))
        } else {
            Ok(())
        }
    }

    pub(super) fn transform(&mut self, request: &mut Request<'_>) -> Result<(), Diagnostic> {
        let transform = match request.name {
            "Translate" => DAffine3::from_translation(request.vector("three distances")?),
            "Scale" => DAffine3::from_scale(request.vector("three factors")?),
            "Rotate" => {
                let [degrees, x, y, z] = request.numbers("an angle and an axis")?;
                let axis = DVec3::new(x, y, z).try_normalize();
                axis.map_or(DAffine3::IDENTITY, |axis| DAffine3::from_axis_angle(axis, degrees.to_radians()))
            }
            "Skew" => {
                let numbers: [f64; 7] = request.numbers("an angle and two directions")?;
                let matrix =
                    skew(numbers[0].to_radians(), DVec3::from_slice(&numbers[1..]), DVec3::from_slice(&numbers[4..]));
                DAffine3::from_mat3(
                    matrix.ok_or_else(|| {
                        request.rejected(numbers[0], "an angle less than that between the directions")
                    })?,
                )
            }
            "Identity" => DAffine3::IDENTITY,
            _ => request.matrix()?,
        };
        request.finish()?;
        let is_absolute = matches!(request.name, "Transform" | "Identity");
        let Some(motion) = &mut self.motion else { return self.apply(transform.into(), is_absolute, request) };
        motion.transforms.push(transform);
        motion.is_absolute = is_absolute;
        Ok(())
    }

    pub(super) fn apply(
        &mut self,
        transform: Track,
        is_absolute: bool,
        request: &Request<'_>,
    ) -> Result<(), Diagnostic> {
        self.side_effects += u64::from(is_absolute);
        self.transform = if is_absolute { transform } else { self.transform.times(&transform) };
        match self.transform.is_within_limits() {
            true => Ok(()),
            false => Err(request.error("found a transform that overflows, expected one of ordinary size")),
        }
    }
}

/// Slides points along `towards`, so that the direction `turned` turns by `angle` to it.
fn skew(angle: f64, turned: DVec3, towards: DVec3) -> Option<DMat3> {
    let (turned, towards) = (turned.try_normalize()?, towards.try_normalize()?);
    let (across, lean) =
        (turned.reject_from_normalized(towards).try_normalize()?, turned.dot(towards).clamp(-1.0, 1.0).asin());
    let slope = ((lean + angle).abs() < std::f64::consts::FRAC_PI_2).then(|| (lean + angle).tan() - lean.tan())?;
    Some(DMat3::IDENTITY + DMat3::from_cols(towards * across.x, towards * across.y, towards * across.z) * slope)
}
