//! Where a node is, and the system that works that out through the hierarchy.
//!
//! The hierarchy is Bevy's own `ChildOf`. The transforms are not: Bevy's are single precision, which is coarser than
//! a sixteenth of a unit at a million units from the origin, and have no room for a shear or a turn past 360 degrees.

use bevy_ecs::prelude::*;
use glam::{DAffine3, DMat3, DVec3};

use super::Settings;

/// A node's place in its parent's space. Points go through `matrix`, `scale`, `rotate`, `look_at` and `at` in turn.
#[derive(Clone, Debug, PartialEq, Component)]
#[require(Placed)]
pub struct Placement {
    pub at: DVec3,
    /// Degrees about X, then Y, then Z.
    pub rotate: DVec3,
    pub scale: DVec3,
    /// Turns the node's -Z to this point of its parent's space, and keeps its +Y as upright as it can.
    pub look_at: Option<DVec3>,
    /// Any affine transform, as three rows.
    pub matrix: Option<Box<Rows>>,
}

pub type Rows = [[f64; 4]; 3];

impl Default for Placement {
    fn default() -> Self {
        Self { at: DVec3::ZERO, rotate: DVec3::ZERO, scale: DVec3::ONE, look_at: None, matrix: None }
    }
}

/// Takes a node's space to the world's. [`place`] keeps it up to date.
#[derive(Clone, Copy, Debug, Default, PartialEq, Component)]
pub struct Placed(pub DAffine3);

/// The turn by these degrees about X, then Y, then Z.
pub fn rotation(degrees: DVec3) -> DMat3 {
    let [x, y, z] = degrees.to_array().map(f64::to_radians);
    DMat3::from_rotation_z(z) * DMat3::from_rotation_y(y) * DMat3::from_rotation_x(x)
}

/// The turn that points -Z along `forward`. Looking straight down a Y-up world, -Z is at the top of the picture.
pub fn facing(forward: DVec3, up: DVec3) -> DMat3 {
    let back = -forward.normalize_or(DVec3::NEG_Z);
    let right = up.cross(back);
    let right =
        if right.length() > 1e-9 { right.normalize() } else { DVec3::X.reject_from(back).normalize_or(DVec3::Z) };
    DMat3::from_cols(right, back.cross(right), back)
}

/// A transform as a scene file writes it.
pub fn rows(transform: &DAffine3) -> Box<Rows> {
    Box::new([0, 1, 2].map(|row| transform.matrix3.row(row).extend(transform.translation[row]).to_array()))
}

impl Placement {
    pub fn parent_from_node(&self, up: DVec3) -> DAffine3 {
        let mut linear = rotation(self.rotate) * DMat3::from_diagonal(self.scale);
        if let Some(target) = self.look_at {
            linear = facing(target - self.at, up) * linear;
        }
        let placed = DAffine3::from_mat3_translation(linear, self.at);
        let columns =
            |rows: &Rows| DAffine3::from_cols_array_2d(&[0, 1, 2, 3].map(|column| rows.map(|row| row[column])));
        self.matrix.as_deref().map_or(placed, |rows| placed * columns(rows))
    }
}

type Moved = Or<(Changed<Placement>, Changed<ChildOf>)>;

/// Updates [`Placed`] for the nodes that have moved, and for all below them.
pub fn place(
    settings: Res<Settings>,
    moved: Query<Entity, (With<Placement>, Moved)>,
    parents: Query<&ChildOf>,
    nodes: Query<(&Placement, Option<&Children>)>,
    mut placed: Query<&mut Placed>,
) {
    let up = settings.up.unit();
    let highest = moved.iter().filter(|&node| !parents.iter_ancestors(node).any(|above| moved.contains(above)));
    let parent_of = |node| parents.get(node).ok().and_then(|parent| placed.get(parent.parent()).ok());
    let mut pending: Vec<_> =
        highest.map(|node| (node, parent_of(node).map_or(DAffine3::IDENTITY, |above| above.0))).collect();
    while let Some((node, world_from_parent)) = pending.pop() {
        let (Ok((placement, children)), Ok(mut placed)) = (nodes.get(node), placed.get_mut(node)) else { continue };
        let world_from_node = world_from_parent * placement.parent_from_node(up);
        placed.set_if_neq(Placed(world_from_node));
        pending.extend(children.into_iter().flatten().map(|&child| (child, world_from_node)));
    }
}
