//! MTL files, which hold an OBJ's materials.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::rc::Rc;

use glam::DVec3;

use super::unknown;
use crate::import::diagnostic::{excerpt, suggestion};
use crate::import::words::{Words, are_numbers};
use crate::import::{Diagnostic, Loader, Source, identity, parts};
use crate::scene::material::Material;
use crate::scene::texture::{Design, Texture};
use crate::scene::values::{Located, Place, Positive};
use crate::shading::picture::Wrap;
use crate::shading::texture::{Blend, Channel};

/// The height of a bump map of strength 1, as a share of the model's size. The format gives it no unit.
const BUMP: f64 = 1e-3;
/// The ambient colour gives way to the scene's own ambient light. The rest refine what is not drawn, or is drawn exactly.
const IDLE: [&str; 10] = ["ka", "map_ka", "sharpness", "map_aat", "km", "ps", "pc", "pcr", "aniso", "anisor"];
const MAPS: [(&str, Channel); 7] = [
    ("map_kd", Channel::Color),
    ("map_ks", Channel::Specular),
    ("map_ns", Channel::Shininess),
    ("map_ke", Channel::Emission),
    ("map_d", Channel::Opacity),
    ("map_bump", Channel::Bump),
    ("bump", Channel::Bump),
];

#[derive(Default)]
pub struct Library {
    entries: HashMap<String, Entry>,
    files: HashSet<PathBuf>,
    /// Whether a file was missing, which is then why its materials are.
    lacks_a_file: bool,
}

#[derive(Default)]
struct Entry {
    diffuse: Option<DVec3>,
    specular: DVec3,
    emission: DVec3,
    filter: Option<DVec3>,
    exponent: Option<f64>,
    index: Option<f64>,
    /// `d`, and `Tr`, which is its opposite and counts only without it.
    opacity: Option<f64>,
    clearness: f64,
    metallic: f64,
    /// `illum`: 0 has no shading, 1 no highlight, 3 to 7 mirror, and 6 and 7 also refract.
    model: Option<usize>,
    maps: Vec<Map>,
}

struct Map {
    source: Rc<Source>,
    path: Located<String>,
    channel: Channel,
    offset: DVec3,
    scale: DVec3,
    strength: f64,
    wrap: Wrap,
}

impl Library {
    /// `written` is one name that may hold spaces, or else several.
    pub fn read(
        &mut self,
        written: &str,
        source: &Source,
        place: Place,
        loader: &mut Loader,
    ) -> Result<(), Diagnostic> {
        let is_list = !source.find(written).exists() && written.split_whitespace().all(|name| name.contains('.'));
        let names = if is_list { written.split_whitespace().collect() } else { vec![written] };
        for name in names {
            let path = source.find(name);
            if !self.files.insert(identity(&path)) {
                continue;
            }
            match loader.bytes(&path) {
                Ok(bytes) => self.parse(&Rc::new(Source::decode(&path, bytes)), loader)?,
                Err(error) => {
                    self.lacks_a_file = true;
                    loader.skip(
                        source,
                        place,
                        &format!("the materials of {}, which cannot be read: {error}", path.display()),
                    );
                }
            }
        }
        Ok(())
    }

    fn parse(&mut self, source: &Rc<Source>, loader: &mut Loader) -> Result<(), Diagnostic> {
        let (mut words, mut entry) = (Words::new(source).by_line(), &mut Entry::default());
        while words.next_line() {
            let written = words.next().unwrap_or_default();
            match written.to_ascii_lowercase().as_str() {
                "newmtl" => {
                    entry = self.entries.entry(words.name().to_owned()).insert_entry(Entry::default()).into_mut()
                }
                "kd" | "ks" | "ke" | "tf" if matches!(words.peek(), Some("spectral" | "xyz")) => {
                    loader.skip(source, words.place(), "a colour that is not red, green and blue");
                }
                "kd" => entry.diffuse = Some(color(&mut words)?),
                "ks" => entry.specular = color(&mut words)?,
                "ke" => entry.emission = color(&mut words)?,
                "tf" => entry.filter = Some(color(&mut words)?),
                "ns" => entry.exponent = Some(words.number("a highlight's exponent")?),
                "pr" => entry.exponent = Some(1000.0 * (1.0 - words.number("a roughness")?).powi(2)),
                "pm" => entry.metallic = words.number("how metallic it is")?,
                "ni" => entry.index = Some(words.number("an index of refraction")?),
                "tr" => entry.clearness = words.number("a transparency")?,
                "d" => {
                    if words.peek() == Some("-halo") {
                        words.next();
                    }
                    entry.opacity = Some(words.number("an opacity")?);
                }
                "illum" => entry.model = Some(words.count(0..=10, "a model of illumination")?),
                keyword => match MAPS.iter().find(|(name, _)| *name == keyword) {
                    Some(&(_, channel)) => {
                        entry.maps.retain(|map| map.channel != channel);
                        entry.maps.extend(map(&mut words, source, channel)?);
                    }
                    None if IDLE.contains(&keyword) => {}
                    None => unknown(written, &["newmtl", "illum"], &words, source, loader)?,
                },
            }
            words.skip_line();
        }
        Ok(())
    }

    /// `size` is the model's. Only the materials that are worn have their pictures read.
    pub fn material(&self, name: &Located<&str>, size: f64, source: &Source, loader: &mut Loader) -> Option<Material> {
        let Some(entry) = self.entries.get(name.value) else {
            if !self.lacks_a_file && !["", "None", "(null)", "default"].contains(&name.value) {
                let hint = suggestion(name, self.entries.keys().take(1000).map(String::as_str));
                let hint = hint.map_or(String::new(), |hint| format!(": {hint}"));
                loader.skip(
                    source,
                    name.place,
                    &format!("the material \"{}\", which no `mtllib` holds{hint}", excerpt(name)),
                );
            }
            return None;
        };
        let textures: Vec<_> = entry.maps.iter().filter_map(|map| map.texture(name, size, loader)).collect();
        // A picture multiplies its colour, which exporters often leave black or leave out.
        let under = |channel, color: DVec3| {
            if color == DVec3::ZERO && textures.iter().any(|texture| texture.channel == channel) {
                DVec3::ONE
            } else {
                color
            }
        };
        let diffuse = under(Channel::Color, entry.diffuse.unwrap_or_default());
        let diffuse = if entry.diffuse.is_none() && diffuse == DVec3::ZERO { DVec3::splat(0.8) } else { diffuse };
        let (emission, specular) =
            (under(Channel::Emission, entry.emission), parts::mean(under(Channel::Specular, entry.specular)));
        let model = entry.model.unwrap_or(2);
        let has_highlight = model >= 2 && specular > 0.0 && entry.exponent.is_none_or(|exponent| exponent >= 1.0);
        let filter = entry.filter.filter(|filter| matches!(model, 4 | 6 | 7) && filter.max_element() > 0.0);
        let has_cutout = textures.iter().any(|texture| texture.channel == Channel::Opacity);
        let clearness = entry.opacity.map_or(entry.clearness, |opacity| 1.0 - opacity);
        // Some exporters write `Tr 1` for what is opaque, and nothing is meant to be wholly unseen.
        let clearness = if clearness >= 1.0 && (entry.opacity.is_none() || has_cutout) { 0.0 } else { clearness };
        let transparency = parts::share(clearness.max(filter.filter(|_| model != 4).map_or(0.0, DVec3::max_element)));
        Some(Material {
            color: Some(parts::color(diffuse)),
            specular: has_highlight.then(|| parts::amount(specular)),
            shininess: entry.exponent.filter(|_| has_highlight).map(parts::amount),
            fresnel: matches!(model, 5 | 7).then_some(true),
            metallic: parts::share(entry.metallic),
            reflection: parts::share(specular).filter(|_| matches!(model, 3 | 5)),
            transparency,
            tint: filter.filter(|_| transparency.is_some()).map(|filter| parts::color(filter / filter.max_element())),
            ior: entry.index.and_then(parts::positive).filter(|_| transparency.is_some() && matches!(model, 4 | 6 | 7)),
            emission: (emission != DVec3::ZERO).then(|| parts::color(emission)),
            textures,
            ..Material::default()
        })
    }
}

/// One number is a grey.
fn color(words: &mut Words<'_>) -> Result<DVec3, Diagnostic> {
    const EXPECTED: &str = "a part of a colour";
    let red = words.number(EXPECTED)?;
    Ok(if words.line_goes_on() {
        DVec3::new(red, words.number(EXPECTED)?, words.number(EXPECTED)?)
    } else {
        DVec3::splat(red)
    })
}

/// `None` if it names no picture.
fn map(words: &mut Words<'_>, source: &Rc<Source>, channel: Channel) -> Result<Option<Map>, Diagnostic> {
    const OTHER_OPTIONS: [&str; 10] =
        ["-blendu", "-blendv", "-cc", "-imfchan", "-type", "-texres", "-boost", "-colorspace", "-mm", "-t"];
    let (mut offset, mut scale, mut strength, mut wrap) = (DVec3::ZERO, DVec3::ONE, 1.0, Wrap::Repeat);
    let more_numbers = |words: &Words<'_>| words.peek().is_some_and(|word| are_numbers(&[word]));
    while let Some(option) =
        words.peek().filter(|word| ["-o", "-s", "-bm", "-clamp"].contains(word) || OTHER_OPTIONS.contains(word))
    {
        words.next();
        match option {
            "-o" | "-s" => {
                let vector = if option == "-o" { &mut offset } else { &mut scale };
                for axis in 0..3 {
                    if axis == 0 || more_numbers(words) {
                        vector[axis] = words.number("a number")?;
                    }
                }
            }
            "-bm" => strength = words.number("the bump's strength")?,
            "-clamp" => wrap = if words.next() == Some("on") { Wrap::Clamp } else { Wrap::Repeat },
            _ => while words.next().is_some() && more_numbers(words) {},
        }
    }
    let path = Located { value: words.name().trim_matches('"').to_owned(), place: words.place() };
    Ok((!path.is_empty()).then(|| Map { source: source.clone(), path, channel, offset, scale, strength, wrap }))
}

impl Map {
    fn texture(&self, material: &str, size: f64, loader: &mut Loader) -> Option<Texture> {
        let is_color = matches!(self.channel, Channel::Color | Channel::Emission);
        let link =
            loader.texture(&self.source, &self.path, is_color, &format!("the material \"{}\"", excerpt(material)))?;
        // The picture is read at uv * scale + offset. Half a turn about the other axis mirrors it.
        let scale = self.scale.with_z(1.0).map(|factor| if factor.abs() < 1e-6 { 1.0 } else { factor });
        let half_turn = |factor: f64| if factor < 0.0 { 180.0 } else { 0.0 };
        Some(Texture {
            channel: self.channel,
            blend: if self.channel == Channel::Bump { Blend::Replace } else { Blend::Multiply },
            amount: (self.channel == Channel::Bump)
                .then(|| parts::amount(size * BUMP).0 * self.strength.clamp(-1e3, 1e3)),
            scale: (scale.abs() != DVec3::ONE).then(|| scale.abs().recip().to_array().map(Positive)),
            rotate: DVec3::new(half_turn(scale.y), half_turn(scale.x), 0.0),
            at: (-self.offset / scale).with_z(0.0),
            wrap: self.wrap,
            ..Design::Picture(link).into()
        })
    }
}
