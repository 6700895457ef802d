//! Where rays aim on a broad lamp or on the sky, and how those to the sky are kept in step.
//!
//! All the blocks of a bundle share sixteen places on the source, which each block deals to its pixels in its own order
//! (after Keller and Heidrich's interleaved sampling, 2001). Rays to the sky are then regrouped: one packet for each
//! place, with a ray from every block. They start further apart than a block's rays, but run side by side. Rays to a
//! lamp spread too little to gain by that.

use arrayvec::ArrayVec;

use super::sampler::{Purpose, Sampler, disc};
use super::search::{Found, NO_OBJECT, Shadow};
use crate::geometry::{Hits, Times};
use crate::math::{BUNDLE, F32, LANES, Mask, Rays, Simd, V3, simd};

/// With fewer packets than this, those that regrouping makes would be too empty to pay.
pub const LEAST_REGROUPED: usize = 6;

/// Places on a source: points of the unit square, and their images on the unit disc.
#[derive(Clone, Copy)]
pub struct Places<S: Simd> {
    pub square: [F32<S>; 2],
    pub disc: [F32<S>; 2],
}

impl<S: Simd> Places<S> {
    /// Those of the bundle that `sampler` is one of.
    #[simd]
    #[inline(never)]
    pub fn shared(_: S, sampler: &Sampler, purpose: Purpose) -> Self {
        let square = sampler.shared_square(purpose);
        Self { square, disc: disc(square) }
    }

    /// As one block deals them.
    #[inline(always)]
    pub fn dealt(&self, sampler: &Sampler) -> Self {
        let (Self { square: [u, v], disc: [x, y] }, twist) = (*self, sampler.twist());
        Self { square: [u.twisted(twist), v.twisted(twist)], disc: [x.twisted(twist), y.twisted(twist)] }
    }
}

/// One value for each ray of a bundle.
type Sheet<S> = [F32<S>; LANES];

/// A bundle's shadow rays, with a row for each place and a lane for each block.
pub struct Regrouped<S: Simd> {
    rays: [Sheet<S>; 6],
    far: Sheet<S>,
    times: ArrayVec<Times<S>, BUNDLE>,
    starts: ArrayVec<Found<S>, BUNDLE>,
}

impl<S: Simd> Regrouped<S> {
    #[inline(always)]
    pub fn blank() -> Self {
        let sheet = [F32::splat(-1.0); LANES];
        Self { rays: [sheet; 6], far: sheet, times: ArrayVec::new(), starts: ArrayVec::new() }
    }

    /// Fills a blank one. `twists` has that of each shadow's [sampler](Sampler::twist).
    #[inline(always)]
    pub fn fill(&mut self, shadows: &[Shadow<'_, S>], twists: &[u32]) {
        let mut others = [self.far; 5];
        for (block, (shadow, &twist)) in shadows.iter().zip(twists).enumerate() {
            let (Rays { origin, direction }, start) = (shadow.rays, shadow.start);
            for (sheet, value) in self.rays.iter_mut().zip([origin.to_array(), direction.to_array()].as_flattened()) {
                sheet[block] = value.twisted(twist);
            }
            self.far[block] = shadow.far.twisted(twist);
            let mut object = start.object;
            object.set(!shadow.leaving, NO_OBJECT);
            let ([u, v], primitive) = (start.hits.uv, F32::from_bits(start.hits.primitive));
            for (sheet, value) in others.iter_mut().zip([shadow.times.lanes, F32::from_bits(object), primitive, u, v]) {
                sheet[block] = value.twisted(twist);
            }
        }
        for sheet in self.rays.iter_mut().chain(&mut others).chain([&mut self.far]) {
            F32::transpose(S::proof(), sheet);
        }
        let [times, objects, primitives, u, v] = &others;
        for place in 0..LANES {
            let (object, primitive) = (objects[place].to_bits(), primitives[place].to_bits());
            let hits = Hits { primitive, uv: [u[place], v[place]], ..Hits::unwritten(self.far[place]) };
            self.starts.push(Found { lanes: Mask::splat(true), object, hits });
            self.times.push(Times { lanes: times[place], range: shadows[0].times.range });
        }
    }

    #[inline(always)]
    pub fn shadow(&self, place: usize) -> Shadow<'_, S> {
        let [x, y, z, dx, dy, dz] = &self.rays;
        let origin = V3::new(x[place], y[place], z[place]);
        let rays = Rays { origin, direction: V3::new(dx[place], dy[place], dz[place]) };
        let (times, start) = (&self.times[place], &self.starts[place]);
        Shadow { rays, times, far: self.far[place], start, leaving: Mask::splat(true) }
    }
}
