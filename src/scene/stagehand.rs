//! Builds shots from takes, and remembers what it built.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::still::Actor;
use super::{Context, Settings, Shape, Style, Take};
use crate::geometry::Geometry;
use crate::render::{Camera, Object, Shot, Stage};
use crate::shading::sky::Background;

/// Keeps the last shot's parts. A new camera rebuilds nothing, a moved object only the stage, and a changed shape
/// only its own geometry.
#[derive(Default)]
pub struct Stagehand {
    /// By the identities of their poses.
    built: HashMap<Vec<usize>, Vec<Built>>,
    stage: Option<(Arc<[Actor]>, Style, Arc<Stage>)>,
    background: Option<(Settings, Background)>,
}

struct Built {
    /// Holding these keeps their identities from being used again.
    poses: Vec<Shape>,
    context: Context,
    geometry: Option<Arc<Geometry>>,
}

impl Stagehand {
    /// Does its work on rayon's current pool.
    pub fn shot(&mut self, take: &Take, style: Style) -> Shot {
        let (settings, eye) = (&take.settings, take.viewpoint.eye());
        let (stage, up) = (self.stage(take, style), settings.up.unit());
        self.background.take_if(|(old, _)| old != settings);
        let (_, background) = self.background.get_or_insert_with(|| (settings.clone(), settings.background.shaded(up)));
        let lights: Vec<_> = take.lights.iter().map(|(light, poses)| light.shaded(poses, eye)).collect();
        Shot {
            eye,
            camera: Camera {
                views: take.viewpoints.iter().map(|viewpoint| viewpoint.view(eye)).collect(),
                is_orthographic: take.viewpoint.camera.orthographic.is_some(),
                lens_radius: take.viewpoint.camera.aperture.0 as f32 / 2.0,
            },
            is_blurred: stage.moves
                || take.viewpoints.len() > 1
                || lights.iter().any(|light| light.positions.len() > 1),
            has_air: settings.fog.is_some() || lights.iter().any(|light| light.halo.is_some()),
            stage,
            lights,
            ambient: settings.ambient.0 as f32,
            sky: settings.sky.as_ref().map(|sky| sky.shaded(background)).filter(|sky| sky.intensity > 0.0),
            background: background.clone(),
            fog: settings.fog.as_ref().map(|fog| fog.shaded(up, eye)),
            display: settings.film.display(),
        }
    }

    fn stage(&mut self, take: &Take, style: Style) -> Arc<Stage> {
        if let Some((actors, old_style, stage)) = self.stage.take()
            && Arc::ptr_eq(&actors, &take.actors)
            && old_style == style
            && take.motions.is_empty()
            && !stage.moves
        {
            return self.stage.insert((actors, style, stage)).2.clone();
        }

        // Carry over the geometry that is still wanted, let go of the rest, and only then build what is new.
        let shapes = |index: usize| {
            take.motions.get(&index).map_or(std::slice::from_ref(&take.actors[index].shape), |motion| &motion.shapes)
        };
        let key = |index: usize| shapes(index).iter().map(Shape::identity).collect::<Vec<_>>();
        let mut old = std::mem::take(&mut self.built);
        for (index, actor) in take.actors.iter().enumerate() {
            let (key, context) = (key(index), actor.context(style));
            let before =
                old.get_mut(&key).and_then(|before| before.extract_if(.., |built| built.context == context).next());
            let wanted = self.built.entry(key).or_default();
            if !wanted.iter().any(|built| built.context == context) {
                wanted.push(before.unwrap_or_else(|| Built { poses: shapes(index).to_vec(), context, geometry: None }));
            }
        }
        drop(old);
        let new: Vec<_> = self.built.values_mut().flatten().filter(|built| built.geometry.is_none()).collect();
        new.into_par_iter().for_each(|built| built.geometry = Shape::build(&built.poses, &built.context).map(Arc::new));

        let object = |(index, actor): (usize, &Actor)| {
            let built = self.built[&key(index)].iter().find(|built| built.context.fields == actor.costume.fields)?;
            let poses = take
                .motions
                .get(&index)
                .map_or(std::slice::from_ref(&actor.world_from_object), |motion| &motion.world_from_object);
            Object::new(built.geometry.clone()?, actor.costume.materials.clone(), poses, actor.rank.0)
        };
        let stage =
            Arc::new(Stage::new(take.actors.par_iter().with_min_len(1024).enumerate().filter_map(object).collect()));
        self.stage = Some((take.actors.clone(), style, stage.clone()));
        stage
    }
}
