//! The attributes that a material depends on, and the materials of a frame.

use std::collections::HashMap;

use glam::DVec3;

use super::surfaces::{Lighting, Surfaces};
use crate::import::parts::{self, Ambient};
use crate::scene::Document;
use crate::scene::material::Visible;
use crate::scene::values::Reference;

/// A colour that can be a key.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Rgb([u64; 3]);

impl From<DVec3> for Rgb {
    fn from(rgb: DVec3) -> Self {
        Self(rgb.to_array().map(f64::to_bits))
    }
}

impl From<Rgb> for DVec3 {
    fn from(rgb: Rgb) -> Self {
        rgb.0.map(f64::from_bits).into()
    }
}

/// What a primitive within an object leaves at `None`, each instance gives it.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Dress {
    pub color: Option<Rgb>,
    pub opacity: Option<Rgb>,
    /// Its number among the [`Surfaces`].
    pub surface: Option<usize>,
    /// Whether each kind of ray meets it.
    pub camera: Option<bool>,
    pub shadow: Option<bool>,
    pub reflection: Option<bool>,
    pub refraction: Option<bool>,
    /// Whether the shape has colours of its own.
    pub has_colors: bool,
}

impl Dress {
    /// With what it leaves open taken from `outer`.
    pub fn over(self, outer: Self) -> Self {
        Self {
            color: self.color.or(outer.color),
            opacity: self.opacity.or(outer.opacity),
            surface: self.surface.or(outer.surface),
            camera: self.camera.or(outer.camera),
            shadow: self.shadow.or(outer.shadow),
            reflection: self.reflection.or(outer.reflection),
            refraction: self.refraction.or(outer.refraction),
            has_colors: self.has_colors,
        }
    }

    pub fn visible(self) -> Visible {
        let [camera, shadow, reflection, refraction] =
            [self.camera, self.shadow, self.reflection, self.refraction].map(|is_met| is_met != Some(false));
        Visible { camera, shadow, reflection, refraction }
    }
}

/// Names a frame's materials as they are met. They are made at the end, when its ambient light is known.
pub struct Wardrobe<'a> {
    surfaces: &'a Surfaces,
    names: HashMap<Dress, Reference>,
}

impl<'a> Wardrobe<'a> {
    pub fn new(surfaces: &'a Surfaces) -> Self {
        Self { surfaces, names: HashMap::new() }
    }

    pub fn is_textured(&self, dress: Dress) -> bool {
        self.surfaces.of(dress).is_textured()
    }

    /// `None` where a node is to wear what is above it.
    pub fn material(&mut self, dress: Dress) -> Option<Reference> {
        (dress != Dress::default()).then(|| self.name(dress))
    }

    fn name(&mut self, dress: Dress) -> Reference {
        let number = self.names.len() + 1;
        self.names.entry(dress).or_insert_with(|| format!("{} {number}", self.surfaces.of(dress).name).into()).clone()
    }

    /// Gives a document its materials and its ambient light. `light` is `None` if the file has no lights at all.
    pub fn finish(mut self, light: Option<DVec3>, document: &mut Document) {
        let mut ambient = Ambient::of(light.unwrap_or_default());
        let is_needed = self.names.keys().any(|&dress| self.surfaces.of(dress).glows_by_ambient_light(dress));
        if is_needed {
            ambient = Ambient { strength: 1.0, hue: ambient.hue * ambient.strength };
        }
        document.ambient = (is_needed || light.is_some()).then(|| parts::amount(ambient.strength));
        if ambient.taken(1.0).is_some() {
            for node in document.nodes.iter_mut().filter(|node| node.shape.is_some() && node.material.is_none()) {
                node.material = Some(self.name(Dress::default()));
            }
        }
        let lighting = Lighting { ambient, is_studio: light.is_none() };
        let material =
            |(dress, name): (Dress, Reference)| (name.value, self.surfaces.of(dress).material(dress, lighting).into());
        document.materials = self.names.into_iter().map(material).collect();
    }
}
