//! Follows packets from the camera, and on from mirrors and through glass, after Whitted (1980).

use glam::Vec3;

use super::Job;
use super::camera::Cone;
use super::illumination::Lit;
use super::object::Among;
use super::sampler::{Purpose, Sampler};
use super::spot::{Encounter, Spot};
use super::stage::{Found, Search};
use crate::geometry::Times;
use crate::math::simd::holds_lanes;
use crate::math::{F32, Mask, Rays, Simd, V3, simd};
use crate::shading::material::{Finish, RayKind};
use crate::shading::optics::{dispersed, mirror, refract, schlick};

/// A ray that counts for less than this in its pixel is not traced.
pub const FAINT: f32 = 1.0 / 512.0;
/// No ray meets more surfaces than this in all, counting those that it passes straight through.
pub const MOST_LAYERS: u32 = 64;

/// A packet, and how it came to be traced.
#[derive(Clone, Copy)]
pub struct Path<S: Simd> {
    pub cone: Cone<S>,
    pub times: Times<S>,
    pub lanes: Mask<S>,
    /// How much each ray counts in its pixel.
    pub weight: F32<S>,
    pub kind: RayKind,
    /// Surfaces met so far, and how many of them mirrored or bent it.
    pub depth: u32,
    pub bounces: u32,
    /// Red, green or blue, once dispersion has split it.
    pub band: Option<usize>,
    /// Whether the background is left out when this path reaches it.
    pub is_cut_out: bool,
    /// Leaves what lies straight behind a transparent surface to the caller, as [`Seen::owed`].
    pub stops_at_layers: bool,
}

holds_lanes!(Path);

impl<S: Simd> Path<S> {
    #[inline(always)]
    pub fn from_camera(cone: Cone<S>, times: Times<S>) -> Self {
        let (lanes, weight) = (Mask::splat(true), 1.0.into());
        Self {
            cone,
            times,
            lanes,
            weight,
            kind: RayKind::Camera,
            depth: 0,
            bounces: 0,
            band: None,
            is_cut_out: true,
            stops_at_layers: false,
        }
    }
}

/// What a packet's rays see.
#[derive(Clone, Copy)]
pub struct Seen<S: Simd> {
    pub color: V3<S>,
    /// The share of a background that was left out: one less the alpha.
    pub clear: F32<S>,
    /// The share of what lies straight behind that a path which [stops at layers](Path::stops_at_layers) left out.
    pub owed: V3<S>,
}

impl<S: Simd> Seen<S> {
    #[inline(always)]
    pub fn nothing() -> Self {
        Self { color: V3::zero(), clear: 0.0.into(), owed: V3::zero() }
    }
}

impl Job<'_> {
    /// Lanes outside the path's own may hold anything.
    #[simd]
    #[inline(never)]
    pub(super) fn follow<S: Simd>(&self, path: &Path<S>, sampler: &Sampler) -> Seen<S> {
        let (rays, among) = (&path.cone.rays, Among::seen_by(path.kind));
        let search = Search { rays, times: &path.times, lanes: path.lanes, eye: self.shot.eye, among };
        let mut found = Found::nothing_within(f32::INFINITY.into());
        self.shot.stage.find(&search, &mut found);
        self.shade(path, &found, sampler)
    }

    /// What a path sees, given what it met first. A ray that met nothing has an infinite distance.
    #[simd]
    #[inline(never)]
    pub(super) fn shade<S: Simd>(&self, path: &Path<S>, found: &Found<S>, sampler: &Sampler) -> Seen<S> {
        let mut seen = Seen::nothing();
        if found.lanes.any() {
            let mut spot = Spot::blank();
            self.examine_into(Encounter { cone: &path.cone, times: &path.times, kind: path.kind, found }, &mut spot);
            let lit = self.illuminate(path, found, &spot, sampler);
            match &spot.look.finish {
                None => seen.color = spot.look.color.times(lit.diffuse) + lit.highlight,
                Some(finish) => seen = self.finish(path, found, &spot, finish, &lit, sampler),
            }
        }

        let missed = path.lanes & !found.lanes;
        let is_cut_out = self.exposure.transparent && path.is_cut_out;
        if missed.any() {
            if is_cut_out {
                seen.color.set(missed, Vec3::ZERO);
                seen.clear.set(missed, 1.0);
            } else {
                seen.color.set(missed, self.shot.background.color(&path.cone.rays.direction, path.cone.spread, missed));
            }
        }
        if self.shot.has_air {
            self.cross_air(path, found.hits.distance, if is_cut_out { found.lanes } else { path.lanes }, &mut seen);
        }
        seen
    }

    /// Adds fog to the lanes of `fogged`, and halos to all.
    #[simd]
    #[inline(never)]
    fn cross_air<S: Simd>(&self, path: &Path<S>, distance: F32<S>, fogged: Mask<S>, seen: &mut Seen<S>) {
        let rays = &path.cone.rays;
        if let Some(fog) = &self.shot.fog {
            let veiled = V3::splat(fog.color) * (1.0 - seen.clear);
            let clearness = fog.clearness(rays, distance);
            seen.color.set(fogged, veiled.lerp(seen.color, clearness));
            seen.owed = seen.owed * clearness;
        }
        for light in &self.shot.lights {
            let Some(halo) = &light.halo else { continue };
            let centre = light.position(&path.times);
            let mut glow = halo.glow(centre, rays, distance);
            if let Some(fog) = &self.shot.fog {
                glow = glow * fog.clearness(rays, (centre - rays.origin).length().min(distance));
            }
            seen.color += glow;
            // A file with straight alpha can show a glow only where it has some.
            seen.clear *= 1.0 - glow.largest().min(1.0);
        }
    }

    /// Shades a surface that may glow, mirror or let light through.
    #[simd]
    #[inline(never)]
    fn finish<S: Simd>(
        &self,
        path: &Path<S>,
        found: &Found<S>,
        spot: &Spot<S>,
        finish: &Finish<S>,
        lit: &Lit<S>,
        sampler: &Sampler,
    ) -> Seen<S> {
        let (direction, normal) = (path.cone.rays.direction, spot.shading_normal());
        let sheen = V3::splat(Vec3::ONE).lerp(spot.look.color, finish.metallic);
        let rise = (schlick(finish.reflection, -direction.dot(normal)) - finish.reflection) * finish.fresnel;
        // What a metal mirrors it does not also scatter.
        let scattered =
            (1.0 - finish.transparency) * (1.0 - rise) * (1.0 - finish.metallic * finish.reflection).max(0.0);
        let body = spot.look.color.times(lit.diffuse) * scattered;
        let mut seen = Seen { color: body + sheen.times(lit.highlight) + finish.emission, ..Seen::nothing() };
        let mut mirrored = sheen * finish.reflection + V3::new(rise, rise, rise);

        let mut onward = *path;
        onward.cone.width = found.hits.distance.mul_add(path.cone.spread, path.cone.width);
        onward.depth += 1;
        onward.stops_at_layers = false;

        let clear = spot.lanes & finish.transparency.gt(0.0);
        let bent = clear & (finish.bending.abs() + finish.dispersion).gt(1e-6);
        if path.stops_at_layers {
            seen.owed.set(clear & !bent, finish.passes * (1.0 - rise));
        } else if (clear & !bent).any() {
            let rays = Rays { origin: spot.below(), direction };
            self.branch(clear & !bent, &onward, rays, finish.passes * (1.0 - rise), sampler, &mut seen);
        }
        onward.bounces += 1;
        if bent.any() {
            let splits = path.band.is_none() && (bent & finish.dispersion.gt(0.0)).any();
            for band in 0..if splits { 3 } else { 1 } {
                let refracted =
                    Path { kind: RayKind::Refraction, band: if splits { Some(band) } else { path.band }, ..onward };
                let mut index = finish.bending + 1.0;
                if let Some(band) = refracted.band {
                    let within = if sampler.is_central() { 0.5.into() } else { sampler.square(Purpose::Spectrum)[0] };
                    index = dispersed(index, finish.dispersion, (within + band as f32) * (1.0 / 3.0));
                }
                let boundary = refract(direction, normal, spot.entering.select(1.0 / index, index));
                // Past the critical angle all is turned back, whether or not the material follows Fresnel.
                let turned = boundary.reflectance.ge(1.0).select(1.0, boundary.reflectance * finish.fresnel);
                let colors = V3::splat(if splits { Vec3::AXES[band] } else { Vec3::ONE }) * (1.0 - rise);
                mirrored.set(bent, colors.mul_add(turned * finish.transparency, mirrored));
                let rays = Rays { origin: spot.below(), direction: leaving(boundary.direction, -spot.normal) };
                self.branch(bent, &refracted, rays, finish.passes.times(colors) * (1.0 - turned), sampler, &mut seen);
            }
        }
        let rays = Rays { origin: spot.above(), direction: leaving(mirror(direction, normal), spot.normal) };
        let reflected = Path { kind: RayKind::Reflection, is_cut_out: false, ..onward };
        self.branch(spot.lanes, &reflected, rays, mirrored, sampler, &mut seen);
        seen
    }

    /// Sends `path` on along `rays`, and adds `share` of what it sees.
    #[simd]
    #[inline(never)]
    fn branch<S: Simd>(
        &self,
        lanes: Mask<S>,
        path: &Path<S>,
        rays: Rays<S>,
        share: V3<S>,
        sampler: &Sampler,
        seen: &mut Seen<S>,
    ) {
        let weight = path.weight * path.band.map_or(share.largest(), |band| share.to_array()[band]);
        let lanes = lanes & weight.gt(FAINT);
        let allowance = sampler.allowance.get();
        if lanes.none() || path.bounces > self.exposure.bounces || path.depth >= MOST_LAYERS || allowance == 0 {
            return;
        }
        sampler.allowance.set(allowance - 1);
        let beyond = self.follow(&Path { cone: Cone { rays, ..path.cone }, lanes, weight, ..*path }, sampler);
        seen.color.set(lanes, seen.color + beyond.color.times(share));
        seen.clear.set(lanes, beyond.clear.mul_add(share.mean(), seen.clear));
    }
}

/// Mirrors a direction that a smoothed normal has sent to the wrong side of the true surface.
#[inline(always)]
fn leaving<S: Simd>(direction: V3<S>, side: V3<S>) -> V3<S> {
    V3::select(direction.dot(side).lt(0.0), mirror(direction, side), direction).normalize()
}
