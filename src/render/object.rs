//! A geometry, placed in the world and dressed in its materials.

use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec3, Vec3};

use crate::geometry::mesh::Shading;
use crate::geometry::{Geometry, Surface, Times};
use crate::math::{DBounds, F32, Rays, Simd, V3, simd};
use crate::shading::material::{Material, RayKind, Simple};

/// A set of objects, as the bits that its members have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Among(u8);

impl Among {
    /// Those that stop all light.
    pub const OPAQUE: Self = Self(1 << 4);
    /// Those that cast a shadow but let some light through.
    pub const FILTERS: Self = Self(1 << 5);
    /// Those that the camera sees, other than patches.
    pub const ALL_BUT_PATCHES: Self = Self(1 << 6);

    #[inline(always)]
    pub fn seen_by(kind: RayKind) -> Self {
        Self(1 << kind as u8)
    }
}

pub struct Object {
    pub geometry: Arc<Geometry>,
    /// One for each of the geometry's slots.
    pub materials: Arc<[Material]>,
    /// For each pose. The object's space is measured from the geometry's anchor.
    pub object_from_world: Box<[DAffine3]>,
    /// Tells objects apart in the film's passes.
    pub id: u32,
    /// In the world, through all poses. `None` if it is endless.
    pub bounds: Option<DBounds>,
    /// Its material, if that is simple and is shaded with the normals that its geometry finds.
    pub simple: Option<Simple>,
    /// The y of a plane that is only shifted.
    pub floor: Option<f64>,
    /// From the world to its own space, if it stands still and is neither turned nor scaled.
    shift: Option<DVec3>,
    sets: u8,
}

/// A packet in an object's space.
#[derive(Clone, Copy)]
pub struct Local<S: Simd> {
    pub rays: Rays<S>,
    /// `None` where the object's axes and lengths are the world's.
    pub turn: Option<Turn<S>>,
}

/// A [`Local`] that does have a turn.
pub struct Turned<S: Simd> {
    pub rays: Rays<S>,
    pub turn: Turn<S>,
}

#[derive(Clone, Copy)]
pub struct Turn<S: Simd> {
    /// The columns of the matrix that takes a step in the world to the object's space.
    pub columns: [V3<S>; 3],
    /// Distance along each ray in the object's space, for each unit in the world.
    pub stretch: F32<S>,
}

impl<S: Simd> Turn<S> {
    /// Takes a normal to the world. Its length becomes the object's units of height for each of the world's.
    #[inline(always)]
    pub fn normal_to_world(&self, normal: V3<S>) -> V3<S> {
        V3::new(self.columns[0].dot(normal), self.columns[1].dot(normal), self.columns[2].dot(normal))
    }

    /// Takes a step to the world, by Cramer's rule.
    #[inline(always)]
    pub fn step_to_world(&self, step: V3<S>) -> V3<S> {
        let [x, y, z] = self.columns;
        V3::new(y.cross(z).dot(step), z.cross(x).dot(step), x.cross(y).dot(step)) * (1.0 / x.dot(y.cross(z)))
    }
}

impl Object {
    /// `world_from_object` has one entry for each pose. `None` if one of them flattens the object to nothing.
    pub fn new(
        geometry: Arc<Geometry>,
        materials: Arc<[Material]>,
        world_from_object: &[DAffine3],
        id: u32,
    ) -> Option<Self> {
        /// A spinning object bulges a little between its poses: by this share of its size at most.
        const BULGE: f64 = 0.02;
        let anchored = DAffine3::from_translation(-geometry.anchor());
        let object_from_world: Box<[_]> = world_from_object.iter().map(|pose| anchored * pose.inverse()).collect();
        if !object_from_world.iter().all(|pose| pose.as_affine3a().is_finite()) {
            return None;
        }
        let bounds = geometry.bounds().map(|bounds| {
            let swept =
                world_from_object.iter().map(|pose| bounds.transformed(pose)).fold(DBounds::EMPTY, DBounds::union);
            let bulges = world_from_object.len() > 1 && !swept.is_empty();
            if bulges { swept.padded(swept.size().max_element() * BULGE) } else { swept }
        });
        if bounds.is_some_and(|bounds| bounds.is_empty()) {
            return None;
        }

        let worn = if geometry.is_plain() { &materials[..1] } else { &materials[..] };
        let is_seen_by = |kind| worn.iter().any(|material| material.seen_by.has(kind));
        let has_alphas = matches!(&*geometry, Geometry::Mesh(mesh) if !mesh.faces().alphas.is_empty());
        let is_opaque = !has_alphas && worn.iter().all(Material::casts_full_shadow);
        let is_patches = matches!(*geometry, Geometry::Patches(_));
        let memberships = [RayKind::Camera, RayKind::Reflection, RayKind::Refraction]
            .map(|kind| (Among::seen_by(kind), is_seen_by(kind)))
            .into_iter()
            .chain([
                (Among::OPAQUE, is_opaque),
                (Among::FILTERS, !is_opaque && is_seen_by(RayKind::Shadow)),
                (Among::ALL_BUT_PATCHES, !is_patches && is_seen_by(RayKind::Camera)),
            ]);
        let is_smoothed = matches!(&*geometry, Geometry::Mesh(mesh) if mesh.shading() != Shading::Flat);
        let is_only_shifted = matches!(world_from_object, [only] if only.matrix3 == DMat3::IDENTITY);
        let is_plane = matches!(*geometry, Geometry::Solid(_)) && bounds.is_none();
        Some(Self {
            sets: memberships.filter(|(_, belongs)| *belongs).fold(0, |sets, (set, _)| sets | set.0),
            simple: materials[0].as_simple().filter(|_| geometry.is_plain() && !is_smoothed),
            floor: (is_only_shifted && is_plane).then_some(world_from_object[0].translation.y),
            shift: is_only_shifted.then_some(object_from_world[0].translation),
            geometry,
            materials,
            object_from_world,
            id,
            bounds,
        })
    }

    #[inline(always)]
    pub fn is(&self, among: Among) -> bool {
        self.sets & among.0 != 0
    }

    pub fn moves(&self) -> bool {
        self.object_from_world.len() > 1 || self.geometry.poses() > 1
    }

    /// Brings rays that are measured from `eye` into the object's space.
    #[inline(always)]
    pub fn local<S: Simd>(&self, rays: &Rays<S>, times: &Times<S>, eye: DVec3) -> Local<S> {
        if let Some(shift) = self.shift(eye) {
            return Local { rays: Rays { origin: rays.origin + shift, ..*rays }, turn: None };
        }
        let Turned { rays, turn } = self.turn(rays, times, eye);
        Local { rays, turn: Some(turn) }
    }

    /// What takes a point that is measured from `eye` into the object's space, if a shift is all that it needs.
    #[inline(always)]
    pub fn shift(&self, eye: DVec3) -> Option<Vec3> {
        self.shift.map(|shift| (shift + eye).as_vec3())
    }

    /// [`Self::local`] for any other object.
    #[simd]
    #[inline(never)]
    pub fn turn<S: Simd>(&self, rays: &Rays<S>, times: &Times<S>, eye: DVec3) -> Turned<S> {
        let poses = &self.object_from_world;
        let mut columns = [rays.origin; 3];
        for (axis, column) in columns.iter_mut().enumerate() {
            *column = times.vector(poses.len(), |pose| poses[pose].matrix3.col(axis).as_vec3());
        }
        let shift = times.vector(poses.len(), |pose| poses[pose].transform_point3(eye).as_vec3());
        let direction = rays.direction.combine(&columns);
        let stretch = direction.length();
        let rays = Rays { origin: rays.origin.combine(&columns) + shift, direction: direction * (1.0 / stretch) };
        Turned { rays, turn: Turn { columns, stretch } }
    }
}
