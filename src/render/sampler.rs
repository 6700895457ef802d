//! Where each sample of a pixel falls: in the pixel, the shutter, the lens, a lamp and the sky.
//!
//! Each pair of dimensions is Sobol's first two, shuffled and scrambled after Burley (2020). That is done once for a
//! block, in plain integers. Each pixel then flips digits of its own, which keeps the points as even as they were.
//! Where rays would scatter, the leading digits are left alone, so that a packet stays within one stratum and together.

use std::cell::Cell;

use serde::{Deserialize, Serialize};

use super::tile::Block;
use crate::geometry::Times;
use crate::math::functions::{cos_turns, log2, sin_turns};
use crate::math::random::{fraction, hash, hash_one};
use crate::math::{F32, Simd, U32};

/// How much each place around a pixel's centre counts. Samples fall as densely as the filter is high, so that every
/// pixel is a plain mean of its own samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Filter {
    /// The pixel's own square, evenly: the sharpest.
    #[default]
    Box,
    /// Falls straight to nothing at the centres of its neighbours.
    Tent,
    /// A bell whose standard deviation is half a pixel: the smoothest.
    Gaussian,
}

/// Names a pair of dimensions.
#[derive(Clone, Copy)]
pub enum Purpose {
    Pixel,
    Shutter,
    Lens,
    Spectrum,
    Sky { depth: u32 },
    Lamp { depth: u32, number: u32 },
}

impl Purpose {
    #[inline(always)]
    fn number(self) -> u32 {
        match self {
            Self::Pixel => 0,
            Self::Shutter => 1,
            Self::Lens => 2,
            Self::Spectrum => 3,
            Self::Sky { depth } => 4 + (depth << 20),
            Self::Lamp { depth, number } => 5 + number + (depth << 20),
        }
    }
}

/// One sample of a block's pixels.
pub struct Sampler {
    block: Block,
    index: u32,
    count: u32,
    /// How many more packets this sample may send off from mirrors and glass.
    pub allowance: Cell<u32>,
}

/// A random permutation in which each bit is flipped by a hash of those below it (Laine and Karras, 2011).
#[inline(always)]
fn scramble(mut bits: u32, seed: u32) -> u32 {
    bits = bits.wrapping_add(seed);
    for factor in [0x6c50_b47c, 0xb82f_1e52, 0xc7af_e638, 0x8d22_f6e6] {
        bits ^= bits.wrapping_mul(factor);
    }
    bits
}

impl Sampler {
    /// Enough for any honest scene. It ends the doubling in one whose surfaces both mirror and pass all light.
    const ALLOWANCE: u32 = 600;

    /// Sample `index` of `count`.
    #[inline(always)]
    pub fn new(block: Block, index: u32, count: u32) -> Self {
        Self { block, index, count, allowance: Cell::new(Self::ALLOWANCE) }
    }

    /// A lone sample takes the middle of everything that has one.
    #[inline(always)]
    pub fn is_central(&self) -> bool {
        self.count == 1
    }

    #[inline(always)]
    fn seed(&self, purpose: Purpose) -> u32 {
        hash_one(hash_one(self.block.corner.x | self.block.corner.y << 16) ^ purpose.number())
    }

    /// A point of the unit square.
    #[inline(always)]
    pub fn square<S: Simd>(&self, purpose: Purpose) -> [F32<S>; 2] {
        let seed = self.seed(purpose);
        let index = scramble(self.index.reverse_bits(), seed).reverse_bits();
        // Sobol's second dimension is the product with Pascal's triangle, modulo two.
        let mut second = index;
        for (step, digits) in [0xaaaa_aaaa, 0xcccc_cccc, 0xf0f0_f0f0, 0xff00_ff00, 0xffff_0000].into_iter().enumerate()
        {
            second ^= (second & digits) >> (1 << step);
        }
        let shared_digits =
            if matches!(purpose, Purpose::Sky { .. }) { (self.count.trailing_zeros() / 2).min(2) } else { 0 };
        let own = hash(U32::lane_numbers() + seed);
        let x = scramble(index, hash_one(seed)).reverse_bits();
        let y = scramble(second, hash_one(!seed)).reverse_bits();
        [fraction((own >> shared_digits) ^ x), fraction((own << 16 >> shared_digits) ^ y)]
    }

    /// Where in the picture each lane's ray starts, in pixels from its upper left corner.
    #[inline(always)]
    pub fn position<S: Simd>(&self, filter: Filter) -> [F32<S>; 2] {
        let [column, row] = self.block.pixels::<S>();
        let centre = [column.to_float() + 0.5, row.to_float() + 0.5];
        if self.is_central() {
            return centre;
        }
        let mut offset = self.square(Purpose::Pixel);
        match filter {
            Filter::Box => offset = [offset[0] - 0.5, offset[1] - 0.5],
            Filter::Tent => {
                for part in &mut offset {
                    let signed = part.mul_add(2.0, -1.0);
                    *part = (1.0 - (1.0 - signed.abs()).sqrt()).copysign(signed);
                }
            }
            Filter::Gaussian => {
                // Box and Muller's transform, cut off at three standard deviations.
                let radius = (log2(offset[0].mul_add(-0.989, 1.0)) * (-0.5 * std::f32::consts::LN_2)).max(0.0).sqrt();
                offset = [radius * cos_turns(offset[1]), radius * sin_turns(offset[1])];
            }
        }
        [centre[0] + offset[0], centre[1] + offset[1]]
    }

    /// The shutter is cut into as many strata as there are samples. A packet's rays are scattered over one of them.
    #[inline(always)]
    pub fn times<S: Simd>(&self, is_blurred: bool) -> Times<S> {
        if !is_blurred || self.is_central() {
            return Times::at(0.5);
        }
        let seed = self.seed(Purpose::Shutter);
        let stratum = ((self.index * golden_stride(self.count) + (seed >> 8)) % self.count) as f32;
        let width = 1.0 / self.count as f32;
        let lanes = (fraction(hash(U32::lane_numbers() + seed)) + stratum) * width;
        Times { lanes, range: [stratum * width, (stratum + 1.0) * width] }
    }
}

/// A step that visits each of `count` strata once, and keeps the first few that it visits well apart.
fn golden_stride(count: u32) -> u32 {
    let is_coprime = |&stride: &u32| {
        let (mut a, mut b) = (count, stride);
        while b != 0 {
            (a, b) = (b, a % b);
        }
        a == 1
    };
    ((count as f32 * 0.382) as u32..).find(is_coprime).unwrap_or(1)
}

/// Shirley and Chiu's map from the unit square to the unit disc, which keeps strata compact.
#[inline(always)]
pub fn disc<S: Simd>([u, v]: [F32<S>; 2]) -> [F32<S>; 2] {
    let (x, y) = (u.mul_add(2.0, -1.0), v.mul_add(2.0, -1.0));
    let wide = x.abs().gt(y.abs());
    let radius = wide.select(x, y);
    let turns = radius.eq(0.0).select(0.0, wide.select(y, x) / radius * 0.125);
    let (along, across) = (radius * cos_turns(turns), radius * sin_turns(turns));
    [wide.select(along, across), wide.select(across, along)]
}

#[cfg(test)]
mod tests {
    use glam::UVec2;

    use super::*;
    use crate::math::LANES;
    use crate::math::simd::at_every_level;

    fn fill_every_stratum<S: Simd>(_: S) {
        let block = Block { corner: UVec2::new(12, 40) };
        let samplers = |count| (0..count).map(move |index| Sampler::new(block, index, count));
        let cells = |mut cells: Vec<u32>| {
            cells.sort_unstable();
            assert_eq!(cells, (0..cells.len() as u32).collect::<Vec<_>>());
        };
        for lane in 0..LANES {
            for purpose in [Purpose::Pixel, Purpose::Sky { depth: 0 }] {
                for columns in [1, 2, 4, 8, 16] {
                    let cell = |sampler: Sampler| {
                        let [x, y] = sampler.square::<S>(purpose).map(|part| part.lane(lane));
                        (x * columns as f32) as u32 + columns * (y * (16 / columns) as f32) as u32
                    };
                    cells(samplers(16).map(cell).collect());
                }
            }
            for count in [2, 6, 16, 30] {
                let stratum = |sampler: Sampler| (sampler.times::<S>(true).lanes.lane(lane) * count as f32) as u32;
                cells(samplers(count).map(stratum).collect());
            }
        }
    }

    #[test]
    fn every_pixel_has_one_sample_in_every_stratum() {
        at_every_level!(fill_every_stratum);
    }
}
