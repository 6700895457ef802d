//! A thread's share of a film, and the loop that samples it.

use glam::UVec2;

use super::paths::{Path, Seen};
use super::sampler::Sampler;
use super::{Film, Job, Region};
use crate::math::{F32, Simd, U32, V3, simd};

/// Adaptive sampling decides after each round of this many samples, which together cover every stratum.
const ROUND: u32 = 16;
/// No pixel is brighter than this, the greatest number that a half-precision file can hold.
const BRIGHTEST: f32 = 65504.0;

/// Four by four pixels, one to a lane:
///
/// ```text
///  0  1  2  3
///  4  5  6  7
///  8  9 10 11
/// 12 13 14 15
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Block {
    /// The first pixel. Both its coordinates are multiples of four.
    pub corner: UVec2,
}

impl Block {
    pub const SIDE: u32 = 4;

    /// Each lane's column and row in the picture.
    #[inline(always)]
    pub fn pixels<S: Simd>(self) -> [U32<S>; 2] {
        [(U32::lane_numbers() & 3) + self.corner.x, (U32::lane_numbers() >> 2) + self.corner.y]
    }
}

type Plane = [[f32; Tile::SIZE.x as usize]; Tile::SIZE.y as usize];

pub struct Tile {
    /// The pixels that are wanted, all in one cell of the picture's grid of tiles.
    pub region: Region,
    planes: Vec<Plane>,
}

impl Tile {
    pub const SIZE: UVec2 = UVec2::new(64, 16);

    pub fn new(channels: usize) -> Self {
        Self { region: Region::whole(UVec2::ZERO), planes: vec![[[0.0; _]; _]; channels] }
    }

    /// Cuts a region along the grid.
    pub fn covering(region: Region) -> Vec<Region> {
        let cut = |min: UVec2| Region { min, max: min + Self::SIZE }.within(&region);
        corners(region, Self::SIZE).map(cut).collect()
    }

    /// The blocks that the region touches. Their pixels may lie outside it, and outside the picture.
    #[inline]
    pub fn blocks(&self) -> impl Iterator<Item = Block> + use<> {
        corners(self.region, UVec2::splat(Block::SIDE)).map(|corner| Block { corner })
    }

    #[inline(always)]
    pub fn put<S: Simd>(&mut self, block: Block, channel: usize, values: F32<S>) {
        let (corner, values) = ((block.corner % Self::SIZE) & !(Block::SIDE - 1), values.to_array());
        for (row, values) in values.as_chunks::<4>().0.iter().enumerate() {
            self.planes[channel][corner.y as usize + row][corner.x as usize..][..4].copy_from_slice(values);
        }
    }

    /// Stores a block's colour and alpha.
    #[inline(always)]
    pub fn put_seen<S: Simd>(&mut self, block: Block, seen: &Seen<S>) {
        for (channel, values) in [seen.color.x, seen.color.y, seen.color.z, 1.0 - seen.clear].into_iter().enumerate() {
            self.put(block, channel, values);
        }
    }

    pub fn copy_to(&self, film: &mut Film) {
        let (first, width) = (self.region.min % Self::SIZE, self.region.size().x as usize);
        let start = (self.region.min.x - film.region().min.x) as usize;
        for (channel, plane) in self.planes.iter().enumerate() {
            for (y, row) in (self.region.min.y..self.region.max.y).zip(&plane[first.y as usize..]) {
                film.row_mut(y, channel)[start..][..width].copy_from_slice(&row[first.x as usize..][..width]);
            }
        }
    }
}

/// The first pixel of each cell of a grid that a region touches.
#[inline]
fn corners(region: Region, cell: UVec2) -> impl Iterator<Item = UVec2> {
    let (first, end) = (region.min / cell, (region.max + cell - 1) / cell);
    let mut next = first;
    std::iter::from_fn(move || {
        let this = (next.cmplt(end).all()).then_some(next * cell);
        next = if next.x + 1 < end.x { next + UVec2::X } else { UVec2::new(first.x, next.y + 1) };
        this
    })
}

impl<S: Simd> Seen<S> {
    /// The last guard before the film: a NaN becomes black, and an infinity the brightest white.
    #[inline(always)]
    pub fn finite(self) -> Self {
        let mut channels = [self.color.x, self.color.y, self.color.z, self.clear];
        for channel in &mut channels {
            *channel = channel.gt(0.0).select(channel.min(BRIGHTEST), 0.0);
        }
        Self { color: V3::new(channels[0], channels[1], channels[2]), clear: channels[3].min(1.0), ..self }
    }
}

impl Job<'_> {
    #[simd]
    pub(super) fn trace_tile<S: Simd>(&self, _: S, tile: &mut Tile) {
        let (exposure, frame) = (self.exposure, self.shot.camera.frame(self.exposure.size));
        for block in tile.blocks() {
            let mut sum = Seen::<S>::nothing();
            let mut spread = [F32::splat(0.0); 2];
            let mut taken = 0;
            while taken < exposure.samples {
                let sampler = Sampler::new(block, taken, exposure.samples);
                let times = sampler.times(self.shot.is_blurred);
                let [x, y] = sampler.position(exposure.filter);
                let seen =
                    self.follow(&Path::from_camera(frame.cone(x, y, &times, &sampler), times), &sampler).finite();
                sum = Seen { color: sum.color + seen.color, clear: sum.clear + seen.clear, ..sum };
                taken += 1;

                if let Some(noise) = exposure.noise {
                    let grey = seen.color.mean();
                    spread = [spread[0] + grey, grey.mul_add(grey, spread[1])];
                    if taken % ROUND == 0 && displayed_error(spread, taken).le(noise).bits().len() == 16 {
                        break;
                    }
                }
            }
            let share = 1.0 / taken as f32;
            tile.put_seen(block, &Seen { color: sum.color * share, clear: sum.clear * share, ..sum });
        }
    }
}

/// The standard error of a mean, from the sums of its samples and their squares. A display shows about the square
/// root of the light, and nothing brighter than 1.
#[inline(always)]
fn displayed_error<S: Simd>([sum, squares]: [F32<S>; 2], count: u32) -> F32<S> {
    let mean = sum / count as f32;
    let error = ((squares / count as f32 - mean * mean).max(0.0) / (count - 1) as f32).sqrt();
    ((mean + error).min(1.0).sqrt() - (mean - error).clamp(0.0, 1.0).sqrt()) * 0.5
}
