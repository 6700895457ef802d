//! The systems that pose the world.
//!
//! Animation is a pure function of time: the world can be posed at any time, in any order, and nothing integrates.

mod curve;

use bevy_app::{App, Plugin};
use bevy_ecs::prelude::*;
use bevy_ecs::schedule::{ScheduleLabel, SingleThreadedExecutor};

use crate::math::DBounds;
use crate::scene::camera::{Camera, Viewpoint};
use crate::scene::keys::Keys;
use crate::scene::light::Light;
use crate::scene::placement::{Placement, place};
use crate::scene::still::{self, Still};
use crate::scene::summary::Surveyor;
use crate::scene::{Document, Settings, Take, spawn, studio};

/// Brings every component to the time of the [`Clock`].
#[derive(Clone, Debug, PartialEq, Eq, Hash, ScheduleLabel)]
pub struct Pose;

/// The time that the world is posed at.
#[derive(Clone, Copy, Debug, Default, PartialEq, Resource)]
pub struct Clock {
    pub seconds: f64,
}

/// What the viewer and the film renderer have in common: a scene that can be posed.
pub struct ScenePlugin;

impl Plugin for ScenePlugin {
    fn build(&self, app: &mut App) {
        let mut schedule = Schedule::new(Pose);
        schedule.set_executor(SingleThreadedExecutor::new()).add_systems((follow_keys, place).chain());
        app.init_resource::<Clock>().add_schedule(schedule);
        spawn::scene(app.world_mut(), &Document::new(Vec::new()));
    }
}

fn follow_keys(clock: Res<Clock>, mut nodes: Query<(&Keys, &mut Placement)>) {
    for (keys, mut placement) in &mut nodes {
        let now = |curve: &Option<_>| curve.as_ref().map(|curve| curve::value(curve, clock.seconds));
        placement.set_if_neq(Placement {
            at: now(&keys.at).unwrap_or(placement.at),
            rotate: now(&keys.rotate).unwrap_or(placement.rotate),
            scale: now(&keys.scale).unwrap_or(placement.scale),
            look_at: now(&keys.look_at).or(placement.look_at),
            ..placement.clone()
        });
    }
}

/// A world with no window that holds `document`'s scene.
pub fn headless(document: &Document) -> World {
    let mut app = App::empty();
    app.add_plugins(ScenePlugin);
    let mut world = std::mem::take(app.world_mut());
    open(&mut world, document);
    world
}

/// Makes `document` the world's scene, and gives it a camera and lights if it has none.
pub fn open(world: &mut World, document: &Document) {
    /// The camera frames all that is seen at this many times.
    const GLANCES: u32 = 12;
    spawn::scene(world, document);
    let camera = still::cameras(world).first().copied().unwrap_or_else(|| {
        let (duration, mut surveyor, mut bounds) = (duration(world), Surveyor::default(), DBounds::EMPTY);
        for glance in 0..=if duration > 0.0 { GLANCES } else { 0 } {
            pose(world, duration * f64::from(glance) / f64::from(GLANCES));
            bounds = bounds.union(surveyor.bounds(Still::of(world).actors.iter()));
        }
        studio::add_camera(world, bounds)
    });
    pose(world, 0.0);
    let has_own_sky =
        document.background.is_panorama() || document.sky.as_ref().is_some_and(|sky| *sky != studio::sky());
    if world.query::<&Light>().iter(world).next().is_none() && !has_own_sky {
        let forward = still::viewpoint(world, camera).map_or(glam::DVec3::NEG_Z, |viewpoint| viewpoint.axes()[2]);
        studio::add_lights(world, forward);
        pose(world, 0.0);
    }
}

pub fn pose(world: &mut World, seconds: f64) {
    world.resource_mut::<Clock>().set_if_neq(Clock { seconds });
    world.run_schedule(Pose);
}

/// How long the animation lasts, in seconds: to its last key, or else to the end of the film's frames.
pub fn duration(world: &mut World) -> f64 {
    let keyed = world.query::<&Keys>().iter(world).map(Keys::end).fold(0.0, f64::max);
    let film = &world.resource::<Settings>().film;
    match film.frames {
        Some(range) if keyed == 0.0 => film.fps.seconds_at(f64::from(range.last) + 1.0).max(0.0),
        _ => keyed,
    }
}

/// Whose picture a take is.
#[derive(Clone, Debug, PartialEq)]
pub enum Observer {
    /// The scene's own choice of camera.
    Director,
    Camera(Entity),
    /// One that stands still and is no part of the scene.
    Free(Viewpoint),
}

impl Observer {
    /// Where it is in the world as posed.
    pub fn viewpoint(&self, world: &mut World) -> Viewpoint {
        let chosen = match self {
            Self::Free(viewpoint) => return viewpoint.clone(),
            Self::Camera(entity) => Some(*entity),
            Self::Director => None,
        };
        let found = chosen.into_iter().chain(still::cameras(world)).find_map(|camera| still::viewpoint(world, camera));
        found.unwrap_or(Viewpoint {
            camera: Camera::default(),
            world_from_camera: glam::DAffine3::IDENTITY,
            focus: 1.0,
        })
    }
}

/// Records the frame at `seconds`, with the shutter open for `shutter_seconds`, and leaves the world posed there.
pub fn take(world: &mut World, seconds: f64, shutter_seconds: f64, observer: &Observer) -> Take {
    if shutter_seconds == 0.0 || duration(world) == 0.0 {
        pose(world, seconds);
        let viewpoint = observer.viewpoint(world);
        return Take::instant(world, viewpoint);
    }
    let take = Take::moving(world, |world, share| {
        pose(world, seconds + (share - 0.5) * shutter_seconds);
        observer.viewpoint(world)
    });
    pose(world, seconds);
    take
}
