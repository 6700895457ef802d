//! Motion within one exposure.
//!
//! Whatever moves is given as poses spread evenly over the shutter, and travels in a straight line from each to the
//! next. Every ray has its own time, but a packet is only ever traced between one pair of poses:
//!
//! ```text
//! shutter time  0         1/2         1
//! poses         0          1          2
//! Moment           pose 0, blend 0..1 | pose 1, blend 0..1
//! ```

use glam::Vec3;

use crate::math::{F32, Mask, Simd, V3};

/// When each ray of a packet is traced: 0 as the shutter opens, 1 as it closes.
#[derive(Clone, Copy)]
pub struct Times<S: Simd> {
    pub lanes: F32<S>,
    /// No lane is outside these.
    pub range: [f32; 2],
}

impl<S: Simd> Times<S> {
    #[inline(always)]
    pub fn at(time: f32) -> Self {
        Self { lanes: time.into(), range: [time; 2] }
    }

    /// Each lane's value of a vector that `at` gives for each of so many poses.
    #[inline(always)]
    pub fn vector(&self, poses: usize, at: impl Fn(usize) -> Vec3) -> V3<S> {
        let mut vector = V3::splat(at(0));
        if poses > 1 {
            for (moment, lanes) in self.moments(poses, Mask::splat(true)) {
                vector.set(lanes, moment.vector(&at));
            }
        }
        vector
    }

    /// Sorts `lanes` by the pair of poses that they fall between, for something that has `poses` of them.
    #[inline(always)]
    pub fn moments(&self, poses: usize, lanes: Mask<S>) -> Moments<'_, S> {
        let steps = poses - 1;
        let first = if steps == 0 { 0 } else { ((self.range[0] * steps as f32) as usize).min(steps - 1) };
        Moments { times: self, steps, pose: first, left: lanes }
    }
}

/// See [`Times::moments`].
pub struct Moments<'a, S: Simd> {
    times: &'a Times<S>,
    steps: usize,
    pose: usize,
    left: Mask<S>,
}

impl<S: Simd> Iterator for Moments<'_, S> {
    type Item = (Moment<S>, Mask<S>);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        while self.left.any() {
            let (pose, steps) = (self.pose, self.steps as f32);
            let blend = self.times.lanes.mul_add(steps, -(pose as f32));
            let lanes = if pose + 1 >= self.steps { self.left } else { self.left & blend.le(1.0) };
            self.left &= !lanes;
            self.pose += 1;
            if lanes.any() {
                let [open, close] = self.times.range;
                let range = [(open * steps - pose as f32).max(0.0), (close * steps - pose as f32).min(1.0)];
                return Some((Moment { pose, moving: self.steps > 0, blend, range }, lanes));
            }
        }
        None
    }
}

/// Where a packet's rays lie between one pose and the next.
#[derive(Clone, Copy)]
pub struct Moment<S: Simd> {
    pub pose: usize,
    /// False for something that has a single pose, and so no next one.
    pub moving: bool,
    /// 0 at `pose`, 1 at the next.
    pub blend: F32<S>,
    /// No lane's `blend` is outside these.
    pub range: [f32; 2],
}

impl<S: Simd> Moment<S> {
    #[inline(always)]
    pub fn still() -> Self {
        Self { pose: 0, moving: false, blend: F32::splat(0.0), range: [0.0; 2] }
    }

    /// Each lane's value of a vector that `at` gives for a pose.
    #[inline(always)]
    pub fn vector(&self, at: impl Fn(usize) -> Vec3) -> V3<S> {
        let from = at(self.pose);
        if self.moving { V3::splat(at(self.pose + 1) - from).mul_add(self.blend, from) } else { from.into() }
    }
}
