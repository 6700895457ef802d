//! Pictures, for textures, panoramas and height fields.

use std::io::Cursor;
use std::path::Path;

use glam::{UVec2, Vec3, Vec4};
use image::{ColorType, DynamicImage, ImageDecoder, ImageFormat, ImageReader};
use rayon::prelude::*;

use crate::shading::display::from_srgb;
use crate::shading::picture::Picture;

/// 16384 by 8192, which takes about 3 GB with its smaller copies.
const MOST_PIXELS: u64 = 1 << 27;
/// Stands in for an infinite texel.
const BRIGHTEST: f32 = 1e6;

/// Whole-numbered pictures of colours are sRGB. Pictures of data, and floating-point ones, are taken as they are.
/// `path` tells the format only where the bytes do not.
pub fn decode(path: &Path, bytes: &[u8], is_color: bool) -> Result<Picture, String> {
    let format = image::guess_format(bytes).or_else(|_| ImageFormat::from_path(path));
    let format = format.map_err(|_| "it is not a PNG, JPEG, TIFF, TGA, GIF, EXR or Radiance picture")?;
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    let mut limits = image::Limits::default();
    limits.max_alloc = Some(MOST_PIXELS * size_of::<Vec4>() as u64);
    reader.limits(limits);
    let decoder = reader.into_decoder().map_err(|error| error.to_string())?;
    let size = UVec2::from(decoder.dimensions());
    if !(1..=MOST_PIXELS).contains(&size.as_u64vec2().element_product()) {
        return Err(format!("found {} by {} pixels, expected 1 to {MOST_PIXELS} in all", size.x, size.y));
    }
    let image = DynamicImage::from_decoder(decoder).map_err(|error| error.to_string())?;

    let texels = if matches!(image.color(), ColorType::Rgb32F | ColorType::Rgba32F) {
        let tidy = |value: f32| if value > 0.0 { value.min(BRIGHTEST) } else { 0.0 };
        image
            .into_rgba32f()
            .pixels()
            .map(|pixel| Vec4::from(pixel.0.map(tidy)))
            .map(|texel| texel.with_w(texel.w.min(1.0)))
            .collect()
    } else {
        let share = |level: u16| f32::from(level) / f32::from(u16::MAX);
        let light: Vec<f32> =
            (0..=u16::MAX).map(|level| if is_color { from_srgb(share(level)) } else { share(level) }).collect();
        let texel = |pixel: &[u16]| {
            Vec3::from([0, 1, 2].map(|channel| light[usize::from(pixel[channel])])).extend(1.0) * share(pixel[3])
        };
        image.into_rgba16().par_chunks_exact(4).map(texel).collect()
    };
    Ok(Picture::new(size, texels))
}
