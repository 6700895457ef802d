//! From a film's light to the whole numbers that a display shows.

use super::{Band, Picture};
use crate::export::Depth;
use crate::math::random::{fraction, hash};
use crate::math::{F32, LANES, Mask, Simd, U32, dispatch, simd};
use crate::render::{Cancelled, Film};

/// How pixels are stored: red, green, blue and perhaps a straight alpha, with the high byte of each first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub depth: Depth,
    pub has_alpha: bool,
    pub is_dithered: bool,
}

impl Layout {
    pub fn channels(self) -> usize {
        3 + usize::from(self.has_alpha)
    }

    pub fn channel_bytes(self) -> usize {
        match self.depth {
            Depth::Eight => 1,
            Depth::Sixteen => 2,
            Depth::ThirtyTwo => 4,
        }
    }

    pub fn pixel_bytes(self) -> usize {
        self.channels() * self.channel_bytes()
    }
}

impl Picture<'_> {
    /// Renders a band's rows in the picture's layout, which is of 8 or 16 bits.
    pub(super) fn develop<'b>(&self, mut band: Band<'_>, bytes: &'b mut Vec<u8>) -> Result<&'b mut [u8], Cancelled> {
        bytes.resize(self.row_bytes() * band.region.size().y as usize, 0);
        band.expose(|film| {
            let start = (film.region().min.x - self.region.min.x) as usize * self.layout.pixel_bytes();
            dispatch!(self.job.level, simd => self.develop_in_lanes(simd, film, &mut bytes[start..]));
            Ok(())
        })?;
        Ok(bytes)
    }

    /// `bytes` starts at the film's first pixel, and has rows as long as the picture's.
    #[simd]
    fn develop_in_lanes<S: Simd>(&self, _: S, film: &Film, bytes: &mut [u8]) {
        let (region, layout, row_bytes) = (film.region(), self.layout, self.row_bytes());
        let length = region.size().x as usize * layout.pixel_bytes();
        let group_bytes = LANES * layout.pixel_bytes();
        let white = if layout.depth == Depth::Eight { 255.0 } else { 65_535.0 };
        let groups = |y: u32| [0, 1, 2, 3].map(|channel| film.row(y, channel).as_chunks::<LANES>().0);
        for (row, y) in (region.min.y..region.max.y).enumerate() {
            // Much of most pictures is flat. Where the light is as it was a row above, so are the bytes.
            let (start, repeats) = (row * row_bytes, row > 0 && !layout.is_dithered);
            if repeats {
                bytes.copy_within(start - row_bytes..start - row_bytes + length, start);
            }
            let (now, above) = (groups(y), groups(y - u32::from(repeats)));
            let comparable = if repeats { now[0].len() } else { 0 };
            for (group, bytes) in bytes[start..][..length].chunks_mut(group_bytes).enumerate() {
                if group < comparable {
                    let mut same = Mask::<S>::splat(true);
                    for channel in 0..Film::COLOR_CHANNELS {
                        same &= F32::load(&now[channel][group]).eq(F32::load(&above[channel][group]));
                    }
                    if (!same).none() {
                        continue;
                    }
                }

                let (color, alpha) = film.displayed::<S>(y, group, &self.job.shot.display);
                let mut rounding = F32::splat(0.5);
                if layout.is_dithered {
                    let x = U32::lane_numbers() + (region.min.x + (group * LANES) as u32);
                    // Short of a whole step, so that white cannot round up and wrap.
                    rounding = fraction(hash(x + (y << 16))).mul_add(0.99, 0.005);
                }
                let levels = [
                    color.x.mul_add(white, rounding).to_int(),
                    color.y.mul_add(white, rounding).to_int(),
                    color.z.mul_add(white, rounding).to_int(),
                    alpha.mul_add(white, 0.5).to_int(),
                ];
                pack(levels, layout, bytes);
            }
        }
    }
}

/// Stores as many pixels as there is room for.
#[inline(always)]
fn pack<S: Simd>([red, green, blue, alpha]: [U32<S>; 4], layout: Layout, bytes: &mut [u8]) {
    if layout.depth != Depth::Eight {
        let pairs = [(red << 16 | green).to_array(), (blue << 16 | alpha).to_array()];
        for (lane, pixel) in bytes.chunks_exact_mut(layout.pixel_bytes()).enumerate() {
            let whole = (u64::from(pairs[0][lane]) << 32 | u64::from(pairs[1][lane])).to_be_bytes();
            if layout.has_alpha { pixel.copy_from_slice(&whole) } else { pixel.copy_from_slice(&whole[..6]) }
        }
        return;
    }
    let pixels = (red | green << 8 | blue << 16 | alpha << 24).to_array().map(u32::to_le_bytes);
    if layout.has_alpha {
        bytes.copy_from_slice(&pixels.as_flattened()[..bytes.len()]);
    } else if let Some(bytes) = bytes.first_chunk_mut::<{ 3 * LANES }>() {
        // Each pixel's fourth byte is overwritten by the next pixel.
        for lane in 0..LANES - 1 {
            bytes[3 * lane..][..4].copy_from_slice(&pixels[lane]);
        }
        bytes[3 * (LANES - 1)..].copy_from_slice(&pixels[LANES - 1][..3]);
    } else {
        for (bytes, pixel) in bytes.chunks_exact_mut(3).zip(&pixels) {
            bytes.copy_from_slice(&pixel[..3]);
        }
    }
}
