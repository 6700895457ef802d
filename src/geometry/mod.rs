//! Surfaces, and how rays meet them.

pub mod bvh;
pub mod mesh;
mod motion;
pub mod patch;
pub mod skeleton;
pub mod solid;
mod surface;
#[cfg(test)]
mod trials;

use glam::DVec3;
pub use motion::{Moment, Times};
pub use surface::{Coat, Culling, Flight, Hits, PartOffset, PreciseHit, Query, Surface, UvSet};

use crate::math::{DBounds, Simd, V3};

/// Any surface.
pub enum Geometry {
    Patches(patch::PatchSet),
    /// The same, met by Kajiya's method.
    Resultant(patch::PatchSet),
    Skin(skeleton::Skin),
    Mesh(mesh::Mesh),
    Solid(solid::Solid),
}

macro_rules! each_kind {
    ($geometry:expr, $surface:ident => $call:expr) => {
        match $geometry {
            Geometry::Patches($surface) => $call,
            Geometry::Resultant(set) => {
                let $surface = patch::ByResultant(set);
                $call
            }
            Geometry::Skin($surface) => $call,
            Geometry::Mesh($surface) => $call,
            Geometry::Solid($surface) => $call,
        }
    };
}

impl Surface for Geometry {
    fn anchor(&self) -> DVec3 {
        each_kind!(self, surface => surface.anchor())
    }

    fn bounds(&self) -> Option<DBounds> {
        each_kind!(self, surface => surface.bounds())
    }

    fn poses(&self) -> usize {
        each_kind!(self, surface => surface.poses())
    }

    #[inline(always)]
    fn trace<S: Simd, const NEAREST: bool>(&self, simd: S, flights: &mut [Flight<S>]) {
        each_kind!(self, surface => surface.trace::<S, NEAREST>(simd, flights));
    }

    fn height(&self, hit: &PreciseHit) -> Option<f64> {
        each_kind!(self, surface => surface.height(hit))
    }

    fn is_plain(&self) -> bool {
        each_kind!(self, surface => surface.is_plain())
    }

    #[inline(always)]
    fn coats<S: Simd>(&self, query: Query<'_, S>, hits: &Hits<S>, visit: &mut dyn FnMut(&Coat<S>)) {
        each_kind!(self, surface => surface.coats(query, hits, visit));
    }

    #[inline(always)]
    fn travel<S: Simd>(&self, query: Query<'_, S>, hits: &Hits<S>) -> V3<S> {
        each_kind!(self, surface => surface.travel(query, hits))
    }
}
