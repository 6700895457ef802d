//! All of a shot's objects, and the two questions that rays ask of them: what is nearest, and is anything in the way.

use glam::DVec3;

use super::object::{Among, Local, Object};
use crate::geometry::bvh::{Bvh, Probe};
use crate::geometry::solid::meet_plane;
use crate::geometry::{Geometry, Hits, Moment, Query, Surface, Times};
use crate::math::{Bounds, DBounds, F32, Mask, Rays, Simd, U32, simd};

/// Up to this many objects, trying each box in turn is quicker than starting a walk.
const FEW: usize = 10;

pub struct Stage {
    /// The endless ones come first.
    pub objects: Vec<Object>,
    endless: usize,
    /// The boxes of the others, measured from `anchor`, and the hierarchy over those.
    boxes: Vec<Bounds>,
    bvh: Bvh,
    anchor: DVec3,
    pub has_filters: bool,
    pub moves: bool,
}

/// A packet on its way through the stage.
#[derive(Clone, Copy)]
pub struct Search<'a, S: Simd> {
    /// Measured from `eye`.
    pub rays: &'a Rays<S>,
    pub times: &'a Times<S>,
    pub lanes: Mask<S>,
    pub eye: DVec3,
    pub among: Among,
}

/// What each ray of a packet met first.
#[derive(Clone, Copy)]
pub struct Found<S: Simd> {
    /// The rays that met anything.
    pub lanes: Mask<S>,
    /// Counts into [`Stage::objects`].
    pub object: U32<S>,
    /// The distance is the world's. All the rest is in the object's space.
    pub hits: Hits<S>,
}

impl<S: Simd> Found<S> {
    #[inline(always)]
    pub fn nothing_within(distance: F32<S>) -> Self {
        Self { lanes: Mask::splat(false), object: U32::splat(0), hits: Hits::within(distance) }
    }
}

impl Stage {
    pub fn new(mut objects: Vec<Object>) -> Self {
        objects.sort_by_key(|object| object.bounds.is_some());
        let endless = objects.partition_point(|object| object.bounds.is_none());
        let bounded = || objects.iter().filter_map(|object| object.bounds);
        let whole = bounded().fold(DBounds::EMPTY, DBounds::union);
        let anchor = if whole.is_empty() { DVec3::ZERO } else { whole.centre() };
        // A ray's origin is rounded anew when it is measured from the anchor.
        let margin = whole.size().max_element() * f64::from(4.0 * f32::EPSILON);
        let boxes: Vec<_> = bounded().map(|bounds| bounds.padded(margin).relative_to(anchor)).collect();
        Self {
            has_filters: objects.iter().any(|object| object.is(Among::FILTERS)),
            moves: objects.iter().any(Object::moves),
            bvh: Bvh::new(&boxes),
            objects,
            endless,
            boxes,
            anchor,
        }
    }

    /// The nearest hit of each ray before `far`.
    #[inline(always)]
    pub fn nearest<S: Simd>(&self, search: &Search<'_, S>, far: F32<S>) -> Found<S> {
        let mut found = Found::nothing_within(far);
        self.find(search, &mut found);
        found
    }

    /// [`Self::nearest`] in place: keeps whatever is nearer than what `found` holds.
    #[inline(always)]
    pub fn find<S: Simd>(&self, search: &Search<'_, S>, found: &mut Found<S>) {
        self.search::<S, true>(search.lanes, search, found);
    }

    /// The rays that meet anything before `far`. Those of `leaving` start just off the hits of `start` and head away
    /// from the surface, which spares a patch from finding those hits again.
    #[inline(always)]
    pub fn blocked<S: Simd>(&self, search: &Search<'_, S>, far: F32<S>, start: &Found<S>, leaving: Mask<S>) -> Mask<S> {
        let mut found = Found::nothing_within(far);
        (found.object, found.hits.primitive, found.hits.uv) = (start.object, start.hits.primitive, start.hits.uv);
        (found.hits.normal, found.hits.clearance) = (start.hits.normal, start.hits.clearance);
        found.object.set(!leaving, u32::MAX);
        self.search::<S, false>(search.lanes, search, &mut found);
        found.lanes
    }

    /// Without `NEAREST`, only `found.lanes` is filled in, and a blocked ray's distance is made negative.
    #[simd]
    #[inline(never)]
    fn search<S: Simd, const NEAREST: bool>(&self, lanes: Mask<S>, search: &Search<'_, S>, found: &mut Found<S>) {
        for number in 0..self.endless {
            self.visit_endless::<S, NEAREST>(number, search, found);
        }
        if self.boxes.is_empty() {
            return;
        }
        let origin = search.rays.origin + (search.eye - self.anchor).as_vec3();
        let probe = Probe::new(&Rays { origin, direction: search.rays.direction });
        if self.boxes.len() <= FEW {
            for (number, bounds) in (self.endless..).zip(&self.boxes) {
                let lanes = lanes & probe.span(bounds, found.hits.distance).exists();
                if lanes.any() {
                    self.visit::<S, NEAREST>(lanes, number, search, found);
                }
            }
            return;
        }
        let lanes = lanes & probe.span(&self.bvh.bounds(), found.hits.distance).exists();
        if lanes.any() {
            self.walk::<S, NEAREST>(lanes, &probe, search, found);
        }
    }

    #[simd]
    #[inline(never)]
    fn walk<S: Simd, const NEAREST: bool>(
        &self,
        lanes: Mask<S>,
        probe: &Probe<S>,
        search: &Search<'_, S>,
        found: &mut Found<S>,
    ) {
        let moment = Moment::still();
        let mut walk = self.bvh.walk::<S, NEAREST>(probe, &moment, lanes);
        while let Some(leaf) = walk.next(found.hits.distance) {
            self.visit::<S, NEAREST>(leaf.lanes, self.endless + leaf.primitive, search, found);
        }
    }

    /// Most pixels of most pictures are floor, so a level plane that stands still is met without a call.
    #[inline(always)]
    fn visit_endless<S: Simd, const NEAREST: bool>(&self, number: usize, search: &Search<'_, S>, found: &mut Found<S>) {
        let object = &self.objects[number];
        let Some(floor) = object.floor.filter(|_| object.is(search.among)) else {
            return self.visit::<S, NEAREST>(search.lanes, number, search, found);
        };
        let height = search.rays.origin.y + (search.eye.y - floor) as f32;
        let (met, distance) = meet_plane(height, search.rays.direction.y, found.hits.distance);
        let met = met & search.lanes;
        found.lanes |= met;
        found.hits.distance.set(met, if NEAREST { distance } else { F32::splat(-1.0) });
        if NEAREST {
            found.object.set(met, number as u32);
            found.hits.normal.set(met, glam::Vec3::Y);
            found.hits.clearance.set(met, 0.0);
        }
    }

    #[simd]
    #[inline(never)]
    fn visit<S: Simd, const NEAREST: bool>(
        &self,
        lanes: Mask<S>,
        number: usize,
        search: &Search<'_, S>,
        found: &mut Found<S>,
    ) {
        let object = &self.objects[number];
        let lanes = if NEAREST { lanes } else { lanes & !found.lanes };
        if lanes.none() || !object.is(search.among) {
            return;
        }
        let (mut local, far) = (Local { rays: *search.rays, turn: None }, found.hits.distance);
        object.enter(&mut local, search.times, search.eye);
        if let Some(turn) = &local.turn {
            found.hits.distance = far * turn.stretch;
        }
        let mut met = Mask::splat(false);
        for (moment, lanes) in search.times.moments(object.geometry.poses(), lanes) {
            let query = Query { rays: &local.rays, moment: &moment, lanes };
            met |= match &*object.geometry {
                geometry if NEAREST => geometry.intersect(query, &mut found.hits),
                Geometry::Patches(set) => {
                    set.occludes_leaving(query, found.hits.distance, &found.hits, found.object.eq(number as u32))
                }
                geometry => geometry.occludes(query, found.hits.distance),
            };
        }
        found.lanes |= met;
        if !NEAREST {
            found.hits.distance = met.select(-1.0, far);
            return;
        }
        found.object.set(met, number as u32);
        if let Some(turn) = &local.turn {
            found.hits.distance = met.select(found.hits.distance / turn.stretch, far);
        }
    }
}
