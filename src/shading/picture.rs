//! Pictures that are read by area: a pyramid of halved copies (Williams, 1983), probed along the footprint's length.

use glam::{IVec2, UVec2, Vec2, Vec4};
use serde::{Deserialize, Serialize};

/// A footprint longer than this many of its widths is blurred across as well.
const MOST_PROBES: f32 = 8.0;

/// What lies beyond a picture's edge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Wrap {
    #[default]
    Repeat,
    Mirror,
    /// The edge's own colour.
    Clamp,
    /// Repeats from side to side only, as around a globe.
    Around,
}

#[derive(PartialEq)]
struct Level {
    size: UVec2,
    /// Linear and premultiplied, the top row first.
    texels: Vec<Vec4>,
}

#[derive(PartialEq)]
pub struct Picture {
    /// The full picture first, and a single texel last.
    levels: Vec<Level>,
    has_alpha: bool,
}

impl std::fmt::Debug for Picture {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Picture({})", self.size())
    }
}

impl Level {
    /// Resamples by area, so that the mean stays what it was.
    fn shrunk(&self, size: UVec2) -> Self {
        let shares = |index: u32, from: u32, to: u32| {
            let scale = f64::from(from) / f64::from(to);
            let (start, end) = (f64::from(index) * scale, f64::from(index + 1) * scale);
            let share = move |old: u32| ((end.min(f64::from(old + 1)) - start.max(old.into())) / scale) as f32;
            (start as u32..(end.ceil() as u32).min(from)).map(move |old| (old as usize, share(old)))
        };
        let mut texels = Vec::with_capacity(size.element_product() as usize);
        for y in 0..size.y {
            texels.extend((0..size.x).map(|x| {
                let row = |(row, height): (usize, f32)| {
                    let texels = &self.texels[row * self.size.x as usize..];
                    shares(x, self.size.x, size.x).map(|(column, width)| texels[column] * width).sum::<Vec4>() * height
                };
                shares(y, self.size.y, size.y).map(row).sum::<Vec4>()
            }));
        }
        Self { size, texels }
    }

    fn bilinear(&self, uv: Vec2, wrap: Wrap) -> Vec4 {
        let fold = |t: f32, wrap| match wrap {
            Wrap::Repeat | Wrap::Around => t - t.floor(),
            Wrap::Mirror => (t - 2.0 * (t * 0.5 + 0.5).floor()).abs(),
            Wrap::Clamp => t.clamp(0.0, 1.0),
        };
        let wraps = [wrap, if wrap == Wrap::Around { Wrap::Clamp } else { wrap }];
        let place = Vec2::new(fold(uv.x, wraps[0]), 1.0 - fold(uv.y, wraps[1])) * self.size.as_vec2() + 0.5;
        let (after, last) = (place.as_ivec2(), self.size.as_ivec2() - IVec2::ONE);
        let blend = place - after.as_vec2();
        let neighbours = |axis: usize| {
            let (low, high, last) = (after[axis] - 1, after[axis], last[axis]);
            match wraps[axis] {
                Wrap::Repeat | Wrap::Around => [if low < 0 { last } else { low }, if high > last { 0 } else { high }],
                Wrap::Mirror | Wrap::Clamp => [low.max(0), high.min(last)],
            }
        };
        let ([left, right], [top, bottom]) = (neighbours(0), neighbours(1));
        let row = |y: i32| {
            let texels = &self.texels[y as usize * self.size.x as usize..];
            texels[left as usize].lerp(texels[right as usize], blend.x)
        };
        row(top).lerp(row(bottom), blend.y)
    }
}

impl Picture {
    /// `texels` are linear and premultiplied, the top row first. There must be at least one.
    pub fn new(size: UVec2, texels: Vec<Vec4>) -> Self {
        assert!(!texels.is_empty() && texels.len() == size.x as usize * size.y as usize);
        let has_alpha = texels.iter().any(|texel| texel.w < 1.0);
        let halve = |level: &Level| (level.size != UVec2::ONE).then(|| level.shrunk((level.size / 2).max(UVec2::ONE)));
        Self { levels: std::iter::successors(Some(Level { size, texels }), halve).collect(), has_alpha }
    }

    pub fn size(&self) -> UVec2 {
        self.levels[0].size
    }

    pub fn has_alpha(&self) -> bool {
        self.has_alpha
    }

    /// Every texel, the top row first.
    pub fn texels(&self) -> &[Vec4] {
        &self.levels[0].texels
    }

    /// The texels of a copy of another size.
    pub fn resampled(&self, size: UVec2) -> Vec<Vec4> {
        self.levels[0].shrunk(size).texels
    }

    /// The mean over the parallelogram about `uv` that has these axes. (0, 0) is the lower left corner.
    pub fn average(&self, uv: Vec2, axes: [Vec2; 2], wrap: Wrap) -> Vec4 {
        let lengths = axes.map(|axis| (axis * self.size().as_vec2()).length());
        if !(uv + lengths[0] + lengths[1]).is_finite() {
            return self.levels[self.levels.len() - 1].texels[0];
        }
        let longer = usize::from(lengths[1] > lengths[0]);
        let width = lengths[1 - longer].max(lengths[longer] / MOST_PROBES).max(1.0);
        let depth = width.log2().min((self.levels.len() - 1) as f32);
        let (level, blend) = (depth as usize, depth - (depth as usize) as f32);
        let probes = (lengths[longer] / width + 0.9).max(1.0) as usize;
        let probe = |index: usize| {
            let uv = uv + axes[longer] * ((index as f32 + 0.5) / probes as f32 - 0.5);
            let fine = self.levels[level].bilinear(uv, wrap);
            if blend > 0.0 { fine.lerp(self.levels[level + 1].bilinear(uv, wrap), blend) } else { fine }
        };
        (0..probes).map(probe).sum::<Vec4>() / probes as f32
    }
}
