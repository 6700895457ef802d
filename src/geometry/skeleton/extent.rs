//! How far each bone's field goes, what carves it, and how much of it lies too deep to matter.

use glam::{Vec3, Vec3A};

use super::Skin;
use super::piece::{Form, Piece, Placement};
use super::stretch::{AREA_FILL, HORN_SWELL, LINE_FILL};
use crate::math::Bounds;

/// A field is buried where it passes this, unless carving or a profile may lay it bare.
const BURIED_FIELD: f64 = 4.0;
const BURIED_FIELD_IF_BARED: f64 = 100.0;
/// With more bones that carve than this, every bone is taken to be carved, which is only slower.
const MOST_CARVERS_TRACKED: usize = 256;

/// For each bone, whether a negative field may reach into its own.
pub fn carved(skin: &Skin, boxes: &[Vec<Bounds>]) -> Vec<bool> {
    let of_balls = skin.balls.chunks(skin.poses).map(|poses| poses.iter().any(|ball| ball.weight < 0.0));
    let of_pieces = skin.placements.chunks(skin.poses).map(|poses| poses.iter().any(|at| at.weight < 0.0));
    let carvers: Vec<_> = of_balls.chain(of_pieces).enumerate().filter(|pair| pair.1).map(|pair| pair.0).collect();
    let is_plane = |bone: usize| boxes[0][bone].is_empty();
    if carvers.len() > MOST_CARVERS_TRACKED || carvers.iter().any(|&bone| is_plane(bone)) {
        return vec![true; skin.bones()];
    }
    let mut carved = vec![false; skin.bones()];
    for bone in carvers {
        let swept = boxes.iter().map(|pose| pose[bone]).fold(Bounds::EMPTY, Bounds::union);
        let touches = |other: &Bounds| (other.min.cmple(swept.max) & other.max.cmpge(swept.min)).all();
        skin.bvh.each_where(touches, |other| carved[other] = true);
        skin.planes.iter().for_each(|plane| carved[skin.ball_looks.len() + plane] = true);
    }
    carved
}

/// The value of u within which the field of a piece, or of the whole curve that it is a part of, is buried.
pub fn buried(piece: &Piece, at: &Placement, carved: bool) -> f32 {
    let (run, depth) = (at.axes[0], at.depths[0].max(at.depths[1]));
    let whole = run.length() / (depth * (piece.along[1] - piece.along[0]).max(f32::EPSILON));
    let field = |u: f64| {
        let room = 1.0 - u as f32;
        let extent = match piece.form {
            Form::Ellipsoid => 1.0,
            Form::Segment => whole.min(LINE_FILL * room.sqrt()),
            Form::Arc | Form::Horn => (2.0 * whole).min(LINE_FILL * room.sqrt()),
            Form::Triangle => (0.5 * run.cross(at.axes[1]).length() / (depth * depth)).min(AREA_FILL * room),
            Form::Plane => AREA_FILL * room,
        };
        piece.kernel.at::<f64, true>(u).value * f64::from(extent * at.weight.abs())
    };
    let thinned = if carved { 0.0 } else { piece.detail.as_ref().map_or(1.0, |detail| detail.trough()) };
    let ceiling = (BURIED_FIELD / thinned).min(BURIED_FIELD_IF_BARED);
    let (mut inner, mut outer) = (f64::from(piece.radius) / 8.0, 1.0);
    for _ in 0..10 {
        let middle = (inner + outer) / 2.0;
        *(if field(middle * middle) > ceiling { &mut inner } else { &mut outer }) = middle;
    }
    (inner * inner) as f32
}

/// Every ball's box at a pose, and then every piece's.
pub fn boxes(skin: &Skin, pose: usize) -> Vec<Bounds> {
    let around = |centre: Vec3, half: Vec3| {
        let (centre, half) = (Vec3A::from(centre), Vec3A::from(half));
        let half = half + (half + centre.abs()) * (2.0 * f32::EPSILON);
        Bounds { min: centre - half, max: centre + half }
    };
    let of_piece = |(piece, poses): (&Piece, &[Placement])| {
        let Placement { origin, axes, depths, .. } = poses[pose];
        let [first, last] = depths.map(Vec3::splat);
        let neighbours = &poses[pose.saturating_sub(1)..poses.len().min(pose + 2)];
        let change = |axis: usize| neighbours.iter().map(|at| at.axes[axis].distance(axes[axis])).fold(0.0, f32::max);
        match piece.form {
            Form::Ellipsoid if poses.iter().any(|at| at.axes != axes) => around(origin, first),
            Form::Ellipsoid => {
                let rows =
                    glam::Mat3::from_cols(axes[0] * depths[0], axes[1] * depths[0], axes[2] * depths[0]).inverse();
                around(origin, Vec3::new(rows.x_axis.length(), rows.y_axis.length(), rows.z_axis.length()) * depths[0])
            }
            Form::Segment => around(origin, first).union(around(origin + axes[0], last)),
            Form::Arc | Form::Horn => {
                // It lies within the rectangle of its length and its sag. Between poses that bends out of true.
                let (length, half_angle) = (axes[0].length(), axes[1].length());
                let stray = 0.25 * change(0) * change(1) + 0.5 * change(0) * half_angle;
                let sag = axes[1] * (length / 4.0);
                around(origin - sag, axes[0].abs() + sag.abs() + first.max(last) * HORN_SWELL + stray)
            }
            Form::Triangle => {
                around(origin, first).union(around(origin + axes[0], first)).union(around(origin + axes[1], first))
            }
            Form::Plane => Bounds::EMPTY,
        }
    };
    let balls =
        skin.balls.chunks_exact(skin.poses).map(|poses| around(poses[pose].centre, Vec3::splat(poses[pose].depth)));
    balls.chain(skin.pieces.iter().zip(skin.placements.chunks_exact(skin.poses)).map(of_piece)).collect()
}
