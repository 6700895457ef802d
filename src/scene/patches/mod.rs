//! Patches as a scene writes them.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::values::Fault;
use super::{Context, Counts, Model};
use crate::geometry::Geometry;
use crate::geometry::patch::{Paint, Patch, PatchSet};
use crate::render::Method;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Basis {
    #[default]
    Bezier,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Patches {
    #[serde(default)]
    pub basis: Basis,
    pub patches: Vec<super::values::Located<Vec<DVec3>>>,
}

impl Patches {
    pub fn bezier(patches: Vec<Vec<DVec3>>) -> Self {
        Self { basis: Basis::Bezier, patches: patches.into_iter().map(Into::into).collect() }
    }
}

impl Model for Patches {
    fn check(&self, _: &Context) -> Result<Vec<Fault>, Fault> {
        match self.patches.iter().find(|patch| patch.len() != 16) {
            Some(patch) => Err(Fault::at(patch.place, format!("found a patch of {} points, expected 16", patch.len()))),
            None => Ok(Vec::new()),
        }
    }

    fn counts(&self) -> Counts {
        Counts { patches: self.patches.len() as u64, ..Counts::default() }
    }

    fn build(poses: &[&Self], context: &Context) -> Geometry {
        let patch = |points: &[DVec3]| {
            Patch::polynomial([0, 4, 8, 12].map(|row| [0, 1, 2, 3].map(|column| points[row + column])))
        };
        let posed: Vec<Vec<_>> =
            poses.iter().map(|pose| pose.patches.iter().map(|points| patch(points)).collect()).collect();
        let set = PatchSet::new(&posed, vec![Paint::default(); posed[0].len()]);
        if context.style.method == Method::Resultant { Geometry::Resultant(set) } else { Geometry::Patches(set) }
    }
}
