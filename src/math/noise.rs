//! Gradient noise after Perlin (2002): a random slope at each whole-numbered point, blended by a quintic.

use super::random::hash;
use super::{F32, Simd, U32, V3, simd};

/// Odd numbers that spread a cell's three coordinates over all 32 bits.
const SPREAD: [u32; 3] = [0x8da6_b343, 0xd816_3841, 0xcb1a_b31f];
/// Each of a slope's three parts takes this many bits of the cell's hash.
const SLOPE_BITS: u32 = 10;
const SLOPE_MASK: u32 = (1 << SLOPE_BITS) - 1;

/// Noise at a point, with its gradient. Values stay within 1.5 of zero and seldom pass 0.6.
#[derive(Clone, Copy)]
pub struct Noise<S: Simd> {
    pub value: F32<S>,
    pub gradient: V3<S>,
}

#[inline(always)]
fn slope_part<S: Simd>(bits: U32<S>) -> F32<S> {
    (bits & SLOPE_MASK).to_float().mul_add(2.0 / SLOPE_MASK as f32, -1.0)
}

/// Features are about one unit wide.
#[simd]
#[inline(never)]
pub fn noise<S: Simd>(point: &V3<S>) -> Noise<S> {
    let zero = F32::splat(0.0);
    let (mut cell, mut within) = ([U32::splat(0); 3], [zero; 3]);
    let (mut fade, mut fade_slope) = ([[zero; 2]; 3], [[zero; 2]; 3]);
    for (axis, coordinate) in point.to_array().into_iter().enumerate() {
        let t = coordinate - coordinate.floor();
        let rise = t * t * t * t.mul_add(t.mul_add(6.0, -15.0), 10.0);
        let rate = t * t * (t - 1.0) * (t - 1.0) * 30.0;
        (cell[axis], within[axis]) = (coordinate.floor().to_int() * SPREAD[axis], t);
        (fade[axis], fade_slope[axis]) = ([1.0 - rise, rise], [-rate, rate]);
    }
    let mut sum = Noise { value: zero, gradient: V3::zero() };
    for corner in 0..8 {
        let [i, j, k] = [corner & 1, corner >> 1 & 1, corner >> 2];
        let bits = hash(
            (cell[0] + SPREAD[0] * i as u32) ^ (cell[1] + SPREAD[1] * j as u32) ^ (cell[2] + SPREAD[2] * k as u32),
        );
        let slope = V3::new(slope_part(bits), slope_part(bits >> SLOPE_BITS), slope_part(bits >> (2 * SLOPE_BITS)));
        let height = slope.dot(V3::new(within[0] - i as f32, within[1] - j as f32, within[2] - k as f32));
        let [x, y, z] = [fade[0][i], fade[1][j], fade[2][k]];
        let weight_gradient = V3::new(fade_slope[0][i] * y * z, x * fade_slope[1][j] * z, x * y * fade_slope[2][k]);
        sum.value = height.mul_add(x * y * z, sum.value);
        sum.gradient = weight_gradient.mul_add(height, slope.mul_add(x * y * z, sum.gradient));
    }
    sum
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;
    use crate::math::random::Random;
    use crate::math::simd::at_every_level;

    fn gradient_matches_differences<S: Simd>(_: S) {
        let mut random = Random::new(2);
        let point = V3::<S>::from_fn(|_| random.in_cube().as_vec3() * 3.0);
        for axis in Vec3::AXES {
            let difference = (noise(&(point + axis * 0.002)).value - noise(&(point - axis * 0.002)).value) / 0.004;
            assert!(difference.abs().greatest() > 0.2);
            assert!((difference - noise(&point).gradient.dot(axis)).abs().greatest() < 2e-3);
        }
    }

    #[test]
    fn the_gradient_matches_central_differences() {
        at_every_level!(gradient_matches_differences);
    }
}
