//! A node of the scene file: the components of one entity, and its children.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::Shape;
use super::camera::Camera;
use super::keys::Keys;
use super::light::Light;
use super::placement::{Placement, Rows};
use super::values::{Located, Reference, is_default};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Node {
    #[serde(skip_serializing_if = "is_default")]
    pub name: String,
    #[serde(skip_serializing_if = "is_default")]
    pub at: DVec3,
    #[serde(skip_serializing_if = "is_default")]
    pub rotate: DVec3,
    #[serde(skip_serializing_if = "is_default")]
    pub scale: Option<DVec3>,
    #[serde(skip_serializing_if = "is_default")]
    pub look_at: Option<DVec3>,
    #[serde(skip_serializing_if = "is_default")]
    pub matrix: Option<Box<Rows>>,
    /// Children that name no material wear this one too.
    #[serde(skip_serializing_if = "is_default")]
    pub material: Option<Reference>,
    #[serde(skip_serializing_if = "is_default")]
    pub camera: Option<Box<Camera>>,
    #[serde(skip_serializing_if = "is_default")]
    pub light: Option<Box<Light>>,
    #[serde(skip_serializing_if = "is_default")]
    pub keys: Option<Box<Keys>>,
    #[serde(skip_serializing_if = "is_default")]
    pub shape: Option<Located<Shape>>,
    #[serde(skip_serializing_if = "is_default")]
    pub children: Vec<Node>,
}

impl Node {
    pub fn with_shape(name: impl Into<String>, shape: impl Into<Shape>) -> Self {
        Self { name: name.into(), shape: Some(shape.into().into()), ..Self::default() }
    }

    pub fn placement(&self) -> Placement {
        let scale = self.scale.unwrap_or(DVec3::ONE);
        Placement { at: self.at, rotate: self.rotate, scale, look_at: self.look_at, matrix: self.matrix.clone() }
    }
}
