//! The light that comes straight to a surface from lamps and from the sky, and the shadows in its way.

use super::Job;
use super::camera::Cone;
use super::object::Among;
use super::paths::{FAINT, MOST_LAYERS, Path};
use super::sampler::{Purpose, Sampler, disc};
use super::spot::{Encounter, Smoothing, Spot};
use super::stage::{Found, Search};
use crate::geometry::Times;
use crate::math::{F32, Mask, Rays, Simd, V3, simd};
use crate::shading::light::Light;
use crate::shading::material::RayKind;
use crate::shading::optics::refract;
use crate::shading::phong::{Response, respond};
use crate::shading::sky::SkyLight;

/// A surface that counts for less than this in its pixel takes the sky's light without asking what blocks it.
const WORTH_OCCLUDING: f32 = 0.06;

/// Light that has arrived, before the surface's colours have their say.
#[derive(Clone, Copy)]
pub struct Lit<S: Simd> {
    pub diffuse: V3<S>,
    pub highlight: V3<S>,
}

/// Where a packet's shadow rays set out from.
struct Departure<'a, S: Simd> {
    path: &'a Path<S>,
    found: &'a Found<S>,
    spot: &'a Spot<S>,
    origin: V3<S>,
}

impl Job<'_> {
    #[inline(always)]
    pub(super) fn illuminate<S: Simd>(
        &self,
        path: &Path<S>,
        found: &Found<S>,
        spot: &Spot<S>,
        sampler: &Sampler,
    ) -> Lit<S> {
        let mut lit = Lit { diffuse: glam::Vec3::splat(self.shot.ambient).into(), highlight: V3::zero() };
        let (normal, to_eye) = (spot.shading_normal(), -path.cone.rays.direction);
        let mut origin = spot.above();
        if let Some(smoothing) = &spot.smoothing {
            origin += smoothing.lift;
        }
        let from = Departure { path, found, spot, origin };
        // What is wholly clear has no colour to show, only highlights.
        let mut colored = spot.lanes;
        if let Some(finish) = &spot.look.finish {
            colored &= ((1.0 - finish.transparency) * path.weight).gt(FAINT);
        }

        for (number, light) in (0..).zip(&self.shot.lights) {
            let mut place = None;
            if light.has_size() && !sampler.is_central() {
                place = Some(disc(sampler.square(Purpose::Lamp { depth: path.depth, number })));
            }
            let arrival = light.arrival(spot.point, &path.times, place);
            let mut response = respond(&spot.look, normal, arrival.to_light, to_eye);
            if let Some(smoothing) = &spot.smoothing
                && smoothing.gouraud.any()
            {
                respond_at_corners(smoothing.gouraud, smoothing, spot, light, path, &mut response);
            }
            let shows = (colored & response.diffuse.gt(0.0)) | (response.highlight * path.weight).gt(FAINT * 0.1);
            let lanes = spot.lanes & shows & arrival.strength.gt(0.0);
            if lanes.none() {
                continue;
            }
            let mut color = V3::splat(light.color) * lanes.select(arrival.strength, 0.0);
            if light.casts_shadows {
                color = self.shadowed(color, &from, arrival.to_light, lanes, arrival.distance);
            }
            lit.diffuse = color.mul_add(response.diffuse, lit.diffuse);
            lit.highlight = color.mul_add(response.highlight, lit.highlight);
        }
        if let Some(sky) = &self.shot.sky
            && colored.any()
        {
            lit.diffuse += self.sky_light(colored, sky, &from, sampler);
        }
        lit
    }

    #[simd]
    #[inline(never)]
    fn sky_light<S: Simd>(&self, lanes: Mask<S>, sky: &SkyLight, from: &Departure<'_, S>, sampler: &Sampler) -> V3<S> {
        let (path, normal) = (from.path, from.spot.shading_normal());
        let traced = lanes & path.weight.gt(WORTH_OCCLUDING) & Mask::splat(self.exposure.occlusion);
        let mut light = V3::zero();
        if (lanes & !traced).any() {
            light.set(lanes, sky.unblocked(normal, lanes & !traced));
        }
        if traced.any() {
            let square = sampler.square(Purpose::Sky { depth: path.depth });
            let ray = sky.ray(normal, square, disc(square), traced);
            light.set(traced, self.shadowed(ray.light, from, ray.direction, traced, sky.reach.into()));
        }
        light
    }

    /// What is left of `light` after it has come from `distance` away in `direction`.
    #[inline(always)]
    fn shadowed<S: Simd>(
        &self,
        light: V3<S>,
        from: &Departure<'_, S>,
        direction: V3<S>,
        lanes: Mask<S>,
        distance: F32<S>,
    ) -> V3<S> {
        let (rays, times) = (&Rays { origin: from.origin, direction }, &from.path.times);
        let search = Search { rays, times, lanes, eye: self.shot.eye, among: Among::OPAQUE };
        let leaving = from.spot.normal.dot(direction).gt(0.0);
        let open = lanes & !self.shot.stage.blocked(&search, distance, from.found, leaving);
        let mut light = V3::select(open, light, V3::zero());
        if self.shot.stage.has_filters && open.any() {
            light = light.times(self.filtered(rays, times, open, distance));
        }
        light
    }

    /// The share of each colour that gets through all the transparent things on the way. It is not bent.
    #[simd]
    #[inline(never)]
    fn filtered<S: Simd>(&self, rays: &Rays<S>, times: &Times<S>, mut lanes: Mask<S>, mut distance: F32<S>) -> V3<S> {
        let mut cone = Cone { rays: *rays, width: 0.0.into(), spread: 0.0 };
        let mut share = V3::splat(glam::Vec3::ONE);
        for _ in 0..MOST_LAYERS {
            let search = Search { rays: &cone.rays, times, lanes, eye: self.shot.eye, among: Among::FILTERS };
            let found = self.shot.stage.nearest(&search, distance);
            if found.lanes.none() {
                return share;
            }
            let mut spot = Spot::blank();
            self.examine_into(Encounter { cone: &cone, times, kind: RayKind::Shadow, found: &found }, &mut spot);
            let mut passes = V3::zero();
            if let Some(finish) = &spot.look.finish {
                let boundary = refract(cone.rays.direction, spot.normal, 1.0 / (1.0 + finish.bending));
                passes = finish.passes * (1.0 - boundary.reflectance * finish.fresnel);
            }
            share.set(found.lanes, share.times(passes));
            lanes = found.lanes & share.largest().gt(FAINT);
            if lanes.none() {
                return share;
            }
            cone.rays.origin = spot.below();
            distance -= found.lanes.select(found.hits.distance, 0.0);
        }
        V3::select(lanes, V3::zero(), share)
    }
}

/// Gouraud's shading: the response is found at the corners and blended. Shadows are still those of the hit.
#[simd]
#[inline(never)]
fn respond_at_corners<S: Simd>(
    lanes: Mask<S>,
    smoothing: &Smoothing<S>,
    spot: &Spot<S>,
    light: &Light,
    path: &Path<S>,
    response: &mut Response<S>,
) {
    let (mut diffuse, mut highlight) = (F32::splat(0.0), F32::splat(0.0));
    for corner in &smoothing.corners {
        let point = spot.point + corner.offset;
        let to_eye = if path.cone.spread > 0.0 {
            (path.cone.rays.origin - point).normalize()
        } else {
            -path.cone.rays.direction
        };
        let there = respond(&spot.look, corner.normal, light.arrival(point, &path.times, None).to_light, to_eye);
        diffuse = there.diffuse.mul_add(corner.weight, diffuse);
        highlight = there.highlight.mul_add(corner.weight, highlight);
    }
    response.diffuse.set(lanes, diffuse);
    response.highlight.set(lanes, highlight);
}
