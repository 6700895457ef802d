//! From a place in the picture to a ray.

use glam::{UVec2, Vec2, Vec3};

use super::sampler::{Purpose, Sampler, disc};
use crate::geometry::Times;
use crate::math::{F32, Rays, Simd};

/// The camera at one pose.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    /// Measured from where the camera is at the frame's time.
    pub position: Vec3,
    /// Of length 1, and square to each other.
    pub right: Vec3,
    pub up: Vec3,
    pub forward: Vec3,
    /// Half the picture's height: one unit ahead in perspective, and anywhere otherwise.
    pub half_height: f32,
    /// The distance along `forward` that is sharp.
    pub focus: f32,
}

#[derive(Clone, Debug)]
pub struct Camera {
    /// One for each pose.
    pub views: Vec<View>,
    pub is_orthographic: bool,
    /// Zero for a pinhole.
    pub lens_radius: f32,
}

/// A camera and the size of its picture.
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    camera: &'a Camera,
    centre: Vec2,
    /// A pixel's side, in half heights of the picture.
    pixel: f32,
}

/// Rays, and how wide a bundle each stands for. Textures are averaged over that width.
#[derive(Clone, Copy)]
pub struct Cone<S: Simd> {
    pub rays: Rays<S>,
    /// At the rays' origin.
    pub width: F32<S>,
    /// How much wider with each unit of distance.
    pub spread: f32,
}

impl Camera {
    pub fn frame(&self, size: UVec2) -> Frame<'_> {
        Frame { camera: self, centre: size.as_vec2() * 0.5, pixel: 2.0 / size.y as f32 }
    }
}

impl Frame<'_> {
    /// The rays through points of the picture, given in pixels from its upper left corner.
    #[inline(always)]
    pub fn cone<S: Simd>(&self, x: F32<S>, y: F32<S>, times: &Times<S>, sampler: &Sampler) -> Cone<S> {
        let Camera { views, is_orthographic, lens_radius } = self.camera;
        let (x, y) = ((x - self.centre.x) * self.pixel, (self.centre.y - y) * self.pixel);
        let mut origin = times.vector(views.len(), |pose| views[pose].position);
        let right = times.vector(views.len(), |pose| views[pose].right * views[pose].half_height);
        let up = times.vector(views.len(), |pose| views[pose].up * views[pose].half_height);
        let mut direction = times.vector(views.len(), |pose| views[pose].forward);
        // The small parts are summed first, so that a long lens rounds only once.
        let aside = right.mul_add(x, up * y);
        *(if *is_orthographic { &mut origin } else { &mut direction }) += aside;

        let middle = &views[views.len() / 2];
        if *lens_radius > 0.0 && !sampler.is_central() {
            let [x, y] = disc(sampler.square(Purpose::Lens));
            let shift = right.normalize().mul_add(x, up.normalize() * y) * *lens_radius;
            origin += shift;
            direction = direction * times.vector(views.len(), |pose| Vec3::splat(views[pose].focus)).x - shift;
        }

        // Many samples share the averaging of a pixel between them.
        let size = middle.half_height * self.pixel * if sampler.is_central() { 1.0 } else { 0.5 };
        let (width, spread) = if *is_orthographic { (size, 0.0) } else { (0.0, size) };
        Cone { rays: Rays { origin, direction: direction.normalize() }, width: width.into(), spread }
    }
}
