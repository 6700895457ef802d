//! What lies along a single ray, for a pointer to pick.

use super::Shot;
use super::object::Among;
use super::search::Found;
use super::stage::Scope;
use crate::geometry::Times;
use crate::math::{Level, Mask, Ray, Rays, Simd, V3, dispatch, simd};
use crate::shading::material::RayKind;

/// The first surface that the camera would see.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Picked {
    /// See [`super::Object::id`].
    pub id: u32,
    pub distance: f64,
}

impl Shot {
    /// Follows a ray of the world, at the middle of the shutter.
    pub fn pick(&self, ray: &Ray) -> Option<Picked> {
        dispatch!(Level::fastest(), simd => self.pick_in_lanes(simd, ray))
    }

    #[simd]
    fn pick_in_lanes<S: Simd>(&self, _: S, ray: &Ray) -> Option<Picked> {
        let rays = &Rays::<S> { origin: V3::zero(), direction: V3::splat(ray.direction.as_vec3()) };
        let scope = Scope { eye: ray.origin, among: Among::seen_by(RayKind::Camera) };
        let mut found = Found::nothing_within(Mask::splat(true), f32::INFINITY);
        self.stage.find(scope, rays, &Times::at(0.5), &mut found);
        found.lanes.any().then(|| Picked {
            id: self.stage.objects[found.object.lane(0) as usize].id,
            distance: found.hits.distance.lane(0).into(),
        })
    }
}
