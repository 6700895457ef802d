//! The media that each ray is in: nested dielectrics, after Schmidt and Budge (2002).
//!
//! A ray keeps a list of the media that it has entered and not yet left. The one of highest rank fills the space, so
//! the boundary of any other bends nothing. Unlike theirs, our ranks need not be given: of two media with the same
//! `priority`, the smaller wins, which is right for anything that lies within or floats in another.

use arrayvec::ArrayVec;
use glam::{DVec3, Vec3};

use super::Stage;
use super::object::{Among, Object};
use crate::geometry::{Flight, Hits, Surface, Times};
use crate::math::random::Random;
use crate::math::{F32, LANES, Level, Mask, Rays, Simd, U32, V3, dispatch, simd};

/// A ray that is in more media than this takes no note of the next.
const MOST_MEDIA: usize = 8;
/// Two indices of refraction that are within this of each other are the same.
pub const SAME_INDEX: f32 = 1e-6;
/// A rank is a priority times this, plus [`Object::smallness`].
const RANKS_PER_PRIORITY: u32 = 1 << 16;
/// Of the rays from the eye that ask whether it is inside a shape, this many must say so. Others may slip through a crack.
const MAJORITY: u32 = 12;
/// Such a ray gives up after crossing the shape this often.
const MOST_CROSSINGS: usize = 32;

/// How a medium bends light.
#[derive(Clone, Copy)]
pub struct Optics<S: Simd> {
    pub index: F32<S>,
    pub dispersion: F32<S>,
}

impl<S: Simd> Optics<S> {
    #[inline(always)]
    pub fn air() -> Self {
        Self { index: 1.0.into(), dispersion: 0.0.into() }
    }
}

/// One medium for each ray.
#[derive(Clone, Copy)]
pub struct Medium<S: Simd> {
    pub object: U32<S>,
    /// Zero where there is no medium.
    pub rank: U32<S>,
    pub optics: Optics<S>,
}

impl<S: Simd> Medium<S> {
    #[inline(always)]
    fn none() -> Self {
        Self { object: 0.into(), rank: 0.into(), optics: Optics::air() }
    }

    #[inline(always)]
    pub fn rank(priority: U32<S>, smallness: U32<S>) -> U32<S> {
        priority * RANKS_PER_PRIORITY + smallness
    }

    #[inline(always)]
    pub fn is_present(&self) -> Mask<S> {
        self.rank.gt(0)
    }

    /// Of two objects that are alike, the later in the scene wins.
    #[inline(always)]
    pub fn wins_over(&self, other: &Self) -> Mask<S> {
        self.is_present() & (self.rank.gt(other.rank) | self.rank.eq(other.rank) & self.object.ge(other.object))
    }

    #[inline(always)]
    pub fn set(&mut self, lanes: Mask<S>, other: &Self) {
        self.object.set(lanes, other.object);
        self.rank.set(lanes, other.rank);
        self.optics.index.set(lanes, other.optics.index);
        self.optics.dispersion.set(lanes, other.optics.dispersion);
    }
}

/// The media that a packet's rays are in. Each ray uses any of the entries, in no order.
pub struct Media<S: Simd>(ArrayVec<Medium<S>, MOST_MEDIA>);

impl<S: Simd> Media<S> {
    #[inline(always)]
    pub fn none() -> Self {
        Self(ArrayVec::new())
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Becomes a copy of `other`, less any last entries that none of `lanes` uses.
    #[inline(always)]
    pub fn copy_from(&mut self, other: &Self, lanes: Mask<S>) {
        let mut count = other.0.len();
        while count > 0 && (lanes & other.0[count - 1].is_present()).none() {
            count -= 1;
        }
        self.0.clear();
        for medium in &other.0[..count] {
            self.0.push(*medium);
        }
    }

    /// The rays that are in any medium.
    #[inline(always)]
    pub fn lanes(&self) -> Mask<S> {
        let mut lanes = Mask::splat(false);
        for medium in &self.0 {
            lanes |= medium.is_present();
        }
        lanes
    }

    /// Those of the medium that fills the space.
    #[inline(always)]
    pub fn optics(&self) -> Optics<S> {
        let mut winner = Medium::none();
        let mut densest = F32::splat(1.0);
        for medium in &self.0 {
            winner.set(medium.wins_over(&winner), medium);
            densest.set(medium.is_present(), densest.max(medium.optics.index));
        }
        // No substance has an index under 1, so that is a ratio to the one around it: a bubble of 1 / 1.5 in glass.
        let Optics { index, dispersion } = winner.optics;
        Optics { index: index.lt(1.0).select(index * densest, index), dispersion }
    }

    #[inline(always)]
    pub fn enter(&mut self, mut lanes: Mask<S>, medium: &Medium<S>) {
        for entry in &mut self.0 {
            let free = lanes & !entry.is_present();
            entry.set(free, medium);
            lanes &= !free;
        }
        if lanes.any() && !self.0.is_full() {
            let mut entry = Medium::none();
            entry.set(lanes, medium);
            self.0.push(entry);
        }
    }

    /// Makes sure that rays which are about to leave `medium` have it in their list.
    ///
    /// A ray may have come in by another object of the same glass, by a part of a skin with another index, or unseen,
    /// through a hole or an open side.
    #[inline(always)]
    pub fn expect(&mut self, mut lanes: Mask<S>, medium: &Medium<S>) {
        for [needs_object, needs_index] in [[true, true], [false, true], [true, false]] {
            if lanes.none() {
                return;
            }
            for entry in &mut self.0 {
                let has_object = entry.object.eq(medium.object) | Mask::splat(!needs_object);
                let has_index =
                    (entry.optics.index - medium.optics.index).abs().le(SAME_INDEX) | Mask::splat(!needs_index);
                let matches = lanes & entry.is_present() & has_object & has_index;
                entry.set(matches, medium);
                lanes &= !matches;
            }
        }
        self.enter(lanes, medium);
    }

    /// Follows [`Self::expect`] for the same medium.
    #[inline(always)]
    pub fn leave(&mut self, mut lanes: Mask<S>, medium: &Medium<S>) {
        for entry in &mut self.0 {
            let is_same = entry.object.eq(medium.object) & entry.optics.index.eq(medium.optics.index);
            let matches = lanes & entry.is_present() & is_same;
            entry.rank.set(matches, 0);
            lanes &= !matches;
        }
    }

    /// Forgets the media that cannot hold these hits on `objects`, which lie outside their bounds by more than `margin`.
    /// A ray that passes through an open surface, such as a pane that has no thickness, never meets a way out.
    #[inline(always)]
    pub fn forget_distant(&mut self, lanes: Mask<S>, at: &Whereabouts<'_, S>) {
        for entry in &mut self.0 {
            for (number, lanes) in entry.object.groups(lanes & entry.is_present() & !entry.object.eq(at.objects)) {
                let object = &at.stage.objects[number as usize];
                entry.rank.set(lanes & !object.may_hold(at.points, at.margin, at.times, at.eye), 0);
            }
        }
    }
}

/// Where a packet's hits are.
pub struct Whereabouts<'a, S: Simd> {
    pub stage: &'a Stage,
    pub eye: DVec3,
    pub times: &'a Times<S>,
    pub objects: U32<S>,
    pub points: V3<S>,
    pub margin: F32<S>,
}

/// A medium that the camera is in.
#[derive(Clone, Copy, Debug)]
pub struct Immersion {
    object: u32,
    priority: u32,
    smallness: u32,
    index: f32,
    dispersion: f32,
}

impl Immersion {
    #[inline(always)]
    pub(super) fn medium<S: Simd>(&self) -> Medium<S> {
        Medium {
            object: self.object.into(),
            rank: Medium::rank(self.priority.into(), self.smallness.into()),
            optics: Optics { index: self.index.into(), dispersion: self.dispersion.into() },
        }
    }
}

impl Stage {
    /// The closed shapes and the planes whose media hold `eye`, at the middle of the shutter.
    pub fn immersions(&self, eye: DVec3) -> Vec<Immersion> {
        let mut immersions = Vec::new();
        if !self.has_media {
            return immersions;
        }
        let level = Level::fastest();
        for (number, object) in (0..).zip(&self.objects).filter(|(_, object)| object.is(Among::MEDIA)) {
            let is_inside = match object.bounds {
                None => object.pose_at(0.5).transform_point3(eye).y < 0.0,
                Some(bounds) if eye.cmplt(bounds.min).any() || eye.cmpgt(bounds.max).any() => false,
                Some(_) => dispatch!(level, simd => encloses(simd, object, eye)),
            };
            if is_inside
                && let Some(material) =
                    object.materials(object.material_poses / 2).iter().find(|material| material.is_medium())
            {
                immersions.push(Immersion {
                    object: number,
                    priority: material.priority.unwrap_or(0),
                    smallness: object.smallness,
                    index: material.ior,
                    dispersion: material.dispersion,
                });
            }
        }
        immersions
    }
}

/// Whether rays from `eye` in most directions leave the object more often than they enter it.
#[simd]
fn encloses<S: Simd>(simd: S, object: &Object, eye: DVec3) -> bool {
    let mut random = Random::new(1);
    let directions: [Vec3; LANES] = std::array::from_fn(|_| random.direction().as_vec3());
    let times = Times::<S>::at(0.5);
    let world = Rays { origin: V3::zero(), direction: V3::from_fn(|lane| directions[lane]) };
    let mut rays = object.local(&world, &times, eye).rays;
    let poses = object.geometry.poses();
    let (moment, mut lanes) = times.moment(poses, times.poses(poses).start);
    let mut exits = F32::splat(0.0);
    for _ in 0..MOST_CROSSINGS {
        let mut flights = [Flight::new(rays, moment, Hits::within(lanes.select(f32::INFINITY, -1.0)))];
        object.geometry.trace::<S, true>(simd, &mut flights);
        let [Flight { hits, met, .. }] = flights;
        lanes = met;
        if lanes.none() {
            break;
        }
        let side = F32::splat(1.0).copysign(hits.normal.dot(rays.direction));
        exits += lanes.select(side, 0.0);
        let clearance = (rays.origin.largest() + hits.distance).mul_add(super::offset::RAY_ROUNDING, hits.clearance);
        rays.origin.set(lanes, hits.normal.mul_add(side * clearance, rays.at(hits.distance)));
    }
    exits.gt(0.0).bits().len() >= MAJORITY
}
