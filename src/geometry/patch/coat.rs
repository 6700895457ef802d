//! The colours, picture coordinates and tangents at a packet's hits.

use glam::Vec3;

use super::PatchSet;
use super::bezier::{Grid, Paint};
use super::form::Form;
use crate::geometry::{Coat, Hits, Query};
use crate::math::{F32, Mask, Simd, U32, V3, simd};

/// Each distinct key among some lanes, with the lanes that have it.
pub struct Groups<S: Simd> {
    pub keys: U32<S>,
    pub left: Mask<S>,
}

impl<S: Simd> Iterator for Groups<S> {
    type Item = (usize, Mask<S>);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let key = self.keys.lane(self.left.bits().next()?);
        let lanes = self.left & self.keys.eq(key);
        self.left &= !lanes;
        Some((key as usize, lanes))
    }
}

#[simd]
pub(super) fn travel<S: Simd>(query: Query<'_, S>, set: &PatchSet, hits: &Hits<S>) -> V3<S> {
    let mut travel = V3::zero();
    for (patch, lanes) in (Groups { keys: hits.primitive, left: query.lanes }) {
        let form = set.form(patch, query.moment);
        let (from, to) = (Form { blend: 0.0.into(), ..form }, Form { blend: 1.0.into(), ..form });
        travel.set(lanes, to.jet(hits.uv).point - from.jet(hits.uv).point);
    }
    travel
}

#[simd]
pub(super) fn coat<S: Simd>(query: Query<'_, S>, set: &PatchSet, hits: &Hits<S>) -> Coat<S> {
    let mut coat = Coat::plain(query.lanes, V3::zero());
    let (u, v) = (hits.uv[0].mul_add(0.5, 0.5), hits.uv[1].mul_add(0.5, 0.5));
    for (patch, lanes) in (Groups { keys: hits.primitive, left: query.lanes }) {
        let form = set.form(patch, query.moment);
        let jet = form.jet(hits.uv);
        // Solid textures are read where the point is at the middle pose, so that they blur with the surface.
        let point = if form.to.is_some() { set.resting_form(patch).jet(hits.uv).point } else { jet.point };
        coat.point.set(lanes, point + (form.from.origin + set.anchor.as_vec3()));

        // The picture's coordinates are bilinear in the patch's. Their inverse derivatives give the tangents.
        let Paint { corners: [a, b, c, d], colors } = set.paint(patch);
        let (wide, tall, twist) = (*b - *a, *c - *a, *a + *d - *b - *c);
        let (mut by_u, mut by_v) = ([u; 2], [v; 2]);
        for axis in 0..2 {
            (by_u[axis], by_v[axis]) = (v.mul_add(twist[axis], wide[axis]), u.mul_add(twist[axis], tall[axis]));
            coat.uv[axis].set(lanes, by_u[axis].mul_add(u, v.mul_add(tall[axis], a[axis])));
        }
        let area = by_u[0] * by_v[1] - by_u[1] * by_v[0];
        let scale = area.abs().gt(1e-20).select(2.0 / area, 0.0);
        coat.tangents[0].set(lanes, (jet.by_u * by_v[1] - jet.by_v * by_u[1]) * scale);
        coat.tangents[1].set(lanes, (jet.by_v * by_u[0] - jet.by_u * by_v[0]) * scale);
        if let Some(colors) = colors {
            coat.tint.set(lanes, tint(colors, u, v));
        }
    }
    coat
}

#[inline(always)]
fn bernstein<S: Simd>(t: F32<S>) -> [F32<S>; 4] {
    let s = 1.0 - t;
    [s * s * s, s * s * t * 3.0, s * t * t * 3.0, t * t * t]
}

/// An interpolating basis can swing below zero, which no colour may.
#[inline(always)]
fn tint<S: Simd>(colors: &Grid<Vec3>, u: F32<S>, v: F32<S>) -> V3<S> {
    let (mut sum, along_u) = (V3::zero(), bernstein(u));
    for (row, row_share) in colors.iter().zip(bernstein(v)) {
        for (&color, share) in row.iter().zip(along_u) {
            sum = V3::splat(color).mul_add(share * row_share, sum);
        }
    }
    V3::new(sum.x.max(0.0), sum.y.max(0.0), sum.z.max(0.0))
}
