//! The standard surface and light shaders, as our materials and lights. No shader is ever loaded or run.

use glam::{DAffine3, DVec3};

use super::request::{Parameters, Request};
use crate::import::diagnostic::excerpt;
use crate::import::{Diagnostic, Loader, parts};
use crate::scene::light::{Beam, Distant, Light, Point, Spot};
use crate::scene::material::Material;
use crate::scene::studio;
use crate::scene::texture::{Design, Texture};
use crate::scene::values::{Color, Direction, Fraction, Located, Positive};
use crate::shading::texture::Blend;

/// RenderMan raises the cosine of the half angle to 8 / roughness. Phong's angle is twice as wide.
const SHININESS_TIMES_ROUGHNESS: f64 = 2.0;

/// All of a material but its colour and opacity.
#[derive(Clone, Default, PartialEq)]
pub struct Surface {
    pub name: String,
    /// In place of the current colour.
    color: Option<DVec3>,
    diffuse: f64,
    emission: f64,
    rest: Material,
}

impl Surface {
    /// What a primitive has before any `Surface`.
    pub fn plain() -> Self {
        Self { name: "plain".into(), diffuse: 0.8, rest: studio::clay(), ..Self::default() }
    }

    pub fn is_textured(&self) -> bool {
        !self.rest.textures.is_empty()
    }

    pub fn read(request: &mut Request<'_>, loader: &mut Loader) -> Result<Self, Diagnostic> {
        let name = request.string("a shader's name")?;
        if request.name == "Bxdf" {
            request.handle()?;
        }
        let parameters = request.parameters()?;
        let number = |name, default| parameters.number(name).unwrap_or(default);
        let shiny = |specular: f64| Material {
            specular: Some(parts::amount(
                number("Ks", specular) * parameters.vector("specularcolor").map_or(1.0, parts::mean),
            )),
            shininess: Some(parts::amount(SHININESS_TIMES_ROUGHNESS / number("roughness", 0.1).max(1e-4))),
            ..Material::default()
        };
        let mut surface = Self { name: excerpt(&name).to_owned(), ..Self::default() };
        match &*name {
            "null" | "defaultsurface" => surface = Self::plain(),
            "constant" => surface.emission = 1.0,
            "matte" => surface.diffuse = number("Kd", 1.0),
            "plastic" | "paintedplastic" => (surface.diffuse, surface.rest) = (number("Kd", 0.5), shiny(0.5)),
            "metal" | "shinymetal" => {
                // Our highlights take their colour from the diffuse one, so a metal keeps some of that.
                const BODY: f64 = 0.25;
                let (rest, mirror) = (shiny(1.0), if name == "metal" { 0.0 } else { number("Kr", 1.0) });
                let specular = rest.specular.map(|specular| parts::amount(specular.0 / BODY));
                surface.diffuse = BODY;
                surface.rest =
                    Material { metallic: Some(Fraction(1.0)), specular, reflection: parts::share(mirror), ..rest };
            }
            _ => {
                request.notes.push(format!("drew the surface shader {:?} as plastic", surface.name));
                surface.color = ["baseColor", "diffuseColor"].into_iter().find_map(|name| parameters.vector(name));
                (surface.diffuse, surface.rest) = (number("Kd", 0.7), shiny(0.3));
            }
        }
        if let Some(path) = parameters.string("texturename").filter(|_| !name.ends_with("metal")) {
            let path = Located { value: path.to_owned(), place: request.place() };
            let link = loader.texture(request.source, &path, true, &format!("the surface {:?}", surface.name));
            // RenderMan's t runs down the picture.
            let flipped = |link| Texture {
                blend: Blend::Multiply,
                rotate: DVec3::X * 180.0,
                at: DVec3::Y,
                ..Design::Picture(link).into()
            };
            surface.rest.textures.extend(link.map(flipped));
        }
        Ok(surface)
    }

    /// Without a `color`, that of a bare model.
    pub fn material(&self, color: Option<DVec3>, opacity: DVec3) -> Material {
        let clearness = (1.0 - opacity).clamp(DVec3::ZERO, DVec3::ONE);
        let transparency = parts::share(clearness.max_element());
        let color = self.color.or(color);
        Material {
            color: color
                .map(|color| parts::color(color * self.diffuse))
                .or(self.rest.color)
                .or(Some(parts::color(DVec3::splat(self.diffuse)))),
            emission: (self.emission > 0.0).then(|| parts::color(color.unwrap_or(DVec3::ONE) * opacity)),
            transparency,
            tint: transparency.map(|most| Color(clearness / most.0)),
            ..self.rest.clone()
        }
    }
}

pub enum Lamp {
    Ambient(f64),
    /// With its place in the space that it was declared in.
    Placed(Box<Light>, DAffine3),
}

/// Lights cast shadows only where the file asks: by a shadow map, or by an attribute that has set `has_shadows`.
pub fn lamp(name: &str, parameters: &Parameters<'_>, has_shadows: bool, request: &mut Request<'_>) -> Lamp {
    let (intensity, color) =
        (parameters.number("intensity").unwrap_or(1.0), parameters.vector("lightcolor").unwrap_or(DVec3::ONE));
    let from = parameters.vector("from").unwrap_or(DVec3::ZERO);
    let direction = Direction((parameters.vector("to").unwrap_or(DVec3::Z) / 2.0 - from / 2.0).normalize_or(DVec3::Z));
    let shadows =
        has_shadows || ["shadowname", "shadowmap", "sfpx"].iter().any(|name| parameters.string(name).is_some());
    let has = |part: &str| name.to_ascii_lowercase().contains(part);
    let kind = ["ambient", "distant", "spot", "point"].into_iter().find(|kind| has(kind));
    if !kind.is_some_and(|kind| name == format!("{kind}light") || name == format!("shadow{kind}")) {
        request.notes.push(format!(
            "drew the light shader {:?} as the standard {}light",
            excerpt(name),
            kind.unwrap_or("point")
        ));
    }
    let (ambient, intensity, color) = (intensity * parts::mean(color), parts::amount(intensity), parts::color(color));
    let falloff = Some(Positive(1.0));
    let light = match kind {
        Some("ambient") => return Lamp::Ambient(parts::amount(ambient).0),
        Some("distant") => Light::Distant(Distant { intensity, color, shadows, direction, ..Distant::default() }),
        Some("spot") => {
            let degrees = |name, default| parameters.number(name).map_or(default, f64::to_degrees);
            let half = degrees("coneangle", 30.0).clamp(1e-3, 180.0);
            let softness = Fraction((degrees("conedeltaangle", 5.0) / half).clamp(0.0, 1.0));
            Light::Spot(Spot {
                intensity,
                color,
                shadows,
                direction,
                angle: Beam(2.0 * half),
                softness,
                falloff,
                ..Spot::default()
            })
        }
        _ => Light::Point(Point { intensity, color, shadows, falloff, ..Point::default() }),
    };
    Lamp::Placed(light.into(), DAffine3::from_translation(from))
}
