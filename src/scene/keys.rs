//! Values that change with time, as a scene writes them.

use bevy_ecs::component::Component;
use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::values::sparse;

sparse! {
    /// A curve for each of a node's fields that moves.
    #[derive(Component)]
    pub struct Keys {
        pub at: Option<Curve<DVec3>>,
        pub rotate: Option<Curve<DVec3>>,
        pub scale: Option<Curve<DVec3>>,
        pub look_at: Option<Curve<DVec3>>,
    }
}

/// How a value gets from each key to the next. Before the first key and after the last it holds still.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Curve<T> {
    Step(KeyList<T>),
    Linear(KeyList<T>),
    Smooth(KeyList<T>),
}

/// One or more pairs of a time in seconds and a value, with the times rising.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(transparent)]
pub struct KeyList<T>(pub Vec<(f64, T)>);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for KeyList<T> {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let keys = Vec::<(f64, T)>::deserialize(deserializer)?;
        let fault = match keys.windows(2).find(|pair| pair[0].0 >= pair[1].0) {
            Some(pair) => format!("found a key at {} s after one at {} s, expected rising times", pair[1].0, pair[0].0),
            None if keys.is_empty() => "found no keys, expected one or more".to_owned(),
            None => return Ok(Self(keys)),
        };
        Err(serde::de::Error::custom(fault))
    }
}

impl<T> Curve<T> {
    pub fn keys(&self) -> &[(f64, T)] {
        let (Self::Step(list) | Self::Linear(list) | Self::Smooth(list)) = self;
        &list.0
    }
}

impl Keys {
    /// The time of the last key.
    pub fn end(&self) -> f64 {
        let curves = [&self.at, &self.rotate, &self.scale, &self.look_at].into_iter().flatten();
        curves.flat_map(Curve::keys).map(|key| key.0).fold(0.0, f64::max)
    }
}
