//! Materials, cameras and lights.

use std::f64::consts::PI;
use std::path::Path;
use std::sync::Arc;

use base64::Engine;
use glam::Vec3;
use gltf::json::extensions::scene::khr_lights_punctual as punctual;
use gltf::json::material::AlphaMode;
use gltf::json::texture::{Info, WrappingMode};
use gltf::json::{self, Index};

use super::Importer;
use super::data::{BASE64, embedded, unescaped, valid};
use crate::import::picture;
use crate::scene::camera::{Camera, FieldOfView};
use crate::scene::light::{Beam, Distant, Light, Point, Spot};
use crate::scene::material::Material;
use crate::scene::texture::{Design, Texture};
use crate::scene::values::{Color, Fraction, Link, NonNegative, Positive};
use crate::shading::picture::{Picture, Wrap};
use crate::shading::texture::{Blend, Channel};

fn color(rgb: [f32; 3]) -> Color {
    Color(Vec3::from(rgb).clamp(Vec3::ZERO, Vec3::splat(1e6)).as_dvec3())
}

pub fn camera(camera: &json::Camera) -> Result<Camera, String> {
    Ok(match (&camera.perspective, &camera.orthographic) {
        (Some(lens), _) => {
            Camera { fov: FieldOfView::try_from(f64::from(lens.yfov).to_degrees())?, ..Camera::default() }
        }
        (_, Some(lens)) => {
            Camera { orthographic: Some(Positive::try_from(2.0 * f64::from(lens.ymag).abs())?), ..Camera::default() }
        }
        _ => return Err("found a camera that is neither perspective nor orthographic".to_owned()),
    })
}

/// `gain` multiplies its intensity.
pub fn light(light: &punctual::Light, gain: f64) -> Result<Light, String> {
    let (intensity, color) = (NonNegative::try_from(f64::from(light.intensity) * gain / PI)?, color(light.color));
    let falloff = Some(Positive(1.0));
    Ok(match valid(&light.type_, "kind of light")? {
        punctual::Type::Directional => Light::Distant(Distant { intensity, color, ..Distant::default() }),
        punctual::Type::Point => Light::Point(Point { intensity, color, falloff, ..Point::default() }),
        punctual::Type::Spot => {
            let cone = light.spot.as_ref().map(|spot| [spot.inner_cone_angle, spot.outer_cone_angle].map(f64::from));
            let [inner, outer] = cone.unwrap_or([0.0, PI / 4.0]);
            let (angle, softness) =
                (Beam::try_from(2.0 * outer.to_degrees())?, Fraction((1.0 - inner / outer).clamp(0.0, 1.0)));
            Light::Spot(Spot { intensity, color, falloff, angle, softness, ..Spot::default() })
        }
    })
}

impl Importer<'_> {
    /// Adds a material to the scene's if it is not there yet, and returns its name.
    pub(super) fn material(&mut self, index: Option<Index<json::Material>>) -> Result<String, String> {
        let plain = json::Material::default();
        let given = index.map_or(Ok(&plain), |index| self.data.get(index, "material"))?;
        let name = self.material_names[index.map_or(self.material_names.len() - 1, |index| index.value())].clone();
        if self.materials.contains_key(&name) {
            return Ok(name);
        }
        let metal = &given.pbr_metallic_roughness;
        let ([red, green, blue, alpha], is_mapped) =
            (metal.base_color_factor.0, metal.metallic_roughness_texture.is_some());
        let roughness = f64::from(metal.roughness_factor.0).clamp(0.15, 1.0) * if is_mapped { 0.7 } else { 1.0 };
        let mut material = Material {
            color: Some(color([red, green, blue])),
            specular: Some(NonNegative(0.6 * (1.0 - roughness))),
            // The lobe of about the same width, with angles taken from the mirror direction.
            shininess: Some(NonNegative(0.5 / roughness.powi(4))),
            metallic: (!is_mapped).then_some(Fraction(f64::from(metal.metallic_factor.0).clamp(0.0, 1.0))),
            emission: (given.emissive_factor.0 != [0.0; 3]).then(|| color(given.emissive_factor.0)),
            ..Material::default()
        };
        let mode = *valid(&given.alpha_mode, "alpha mode")?;
        if mode == AlphaMode::Blend && alpha < 1.0 {
            let values = vec![NonNegative(alpha.max(0.0).into()); 2];
            material.textures.push(Texture { channel: Channel::Opacity, values, ..Design::Ramp.into() });
        }
        for (info, channel) in
            [(&metal.base_color_texture, Channel::Color), (&given.emissive_texture, Channel::Emission)]
        {
            let Some(texture) = info.as_ref().map(|info| self.texture(info, channel)).transpose()?.flatten() else {
                continue;
            };
            let has_alpha = matches!(&texture.pattern, Design::Picture(link) if link.content.as_deref().is_some_and(Picture::has_alpha));
            if channel == Channel::Color && mode != AlphaMode::Opaque && has_alpha {
                material.textures.push(Texture { channel: Channel::Opacity, ..texture.clone() });
            }
            material.textures.push(texture);
        }
        let maps = [
            (given.normal_texture.is_some(), "a normal map"),
            (given.occlusion_texture.is_some(), "an occlusion map"),
            (is_mapped, "a map of metalness and roughness"),
        ];
        maps.into_iter().filter(|map| map.0).for_each(|(_, what)| self.skip(what));
        self.materials.insert(name.clone(), material.into());
        Ok(name)
    }

    /// `None` if its picture cannot be used.
    fn texture(&mut self, info: &Info, channel: Channel) -> Result<Option<Texture>, String> {
        let texture = self.data.get(info.index, "texture")?;
        let sampler = texture.sampler.map(|index| self.data.get(index, "sampler")).transpose()?;
        let mode = |mode| valid(mode, "wrapping mode").copied().unwrap_or(WrappingMode::Repeat);
        let [across, down] = sampler.map_or([WrappingMode::Repeat; 2], |it| [&it.wrap_s, &it.wrap_t].map(mode));
        let wrap = match [across, down] {
            [WrappingMode::ClampToEdge, _] => Wrap::Clamp,
            [WrappingMode::MirroredRepeat, _] => Wrap::Mirror,
            [_, WrappingMode::ClampToEdge] => Wrap::Around,
            _ => Wrap::Repeat,
        };
        if across != down && wrap != Wrap::Around {
            self.skip("a texture's `wrapT`, and drew it with its `wrapS`");
        }
        let number = texture.source.value();
        if !self.pictures.contains_key(&number) {
            let picture = self.picture(texture.source).map_err(|why| self.skip(&format!("a texture: {why}"))).ok();
            self.pictures.insert(number, picture);
        }
        let Some(link) = &self.pictures[&number] else { return Ok(None) };
        self.data.spend(link.path.len() / size_of::<f64>())?;
        Ok(Some(Texture { channel, blend: Blend::Multiply, wrap, ..Design::Picture(link.clone()).into() }))
    }

    /// A picture from within the file keeps its bytes in its path, so that a saved scene still has them.
    fn picture(&mut self, index: Index<json::Image>) -> Result<Link<Picture>, String> {
        let image = self.data.get(index, "image")?;
        let (path, bytes) = match (&image.uri, image.buffer_view) {
            (Some(address), _) if let Some(bytes) = embedded(address) => (address.clone(), bytes?),
            (Some(address), _) => {
                let path = unescaped(address);
                let bytes = self.loader.needed(&self.source.neighbour(&path))?;
                (path, bytes)
            }
            (None, Some(view)) => {
                let (bytes, kind) = (self.data.view(view)?, image.mime_type.as_ref().map_or("", |kind| &kind.0));
                (format!("data:{kind};base64,{}", BASE64.encode(bytes)), bytes.to_vec())
            }
            (None, None) => return Err(format!("image {index} has no data")),
        };
        let picture = picture::decode(Path::new(&path), &bytes, true)?.picture;
        Ok(Link { content: Some(Arc::new(picture)), ..Link::to(path, None) })
    }
}
