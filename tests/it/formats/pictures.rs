//! Picture files of every kind. Most are laid out here byte by byte, as their specifications have them.

use std::process::Command;

use exr::prelude::{AnyChannel, AnyChannels, FlatSamples, Image, WritableImage};
use image::ImageEncoder;

use super::{MIDDLES, Opened, QUARTERS, assert_alphas, assert_levels, assert_quarters, evenly_lit, quarters};
use crate::support::{Folder, Picture};

const IN_ORDER: [usize; 4] = [0, 1, 2, 3];
const GREYS: [f32; 4] = [0.0, 0.2, 0.6, 1.0];

/// A scene file that has a picture on a square, with these further fields.
fn square<'a>(folder: &'a Folder, name: &str, fields: &str) -> &'a Folder {
    let mesh = "Mesh(points: [(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)], faces: [[0, 1, 2, 3]], \
                uvs: [(0, 0), (1, 0), (1, 1), (0, 1)])";
    let material = format!("(color: (0, 0, 0), textures: [(pattern: Picture({name:?}), filter: Nearest, {fields})])");
    folder.write(
        "a.ron",
        format!(r#"Scene(version: 1, materials: {{"m": {material}}}, nodes: [(material: "m", shape: {mesh})])"#),
    )
}

#[track_caller]
fn seen(name: &str, bytes: impl AsRef<[u8]>, fields: &str) -> Picture {
    let folder = Folder::new();
    assert_eq!(Opened::of(square(folder.write(name, bytes), name, fields), "a.ron").warnings, "");
    evenly_lit(&folder, "a.ron")
}

#[track_caller]
fn opened(name: &str, bytes: impl AsRef<[u8]>, fields: &str) -> Opened {
    Opened::of(square(Folder::new().write(name, bytes), name, fields), "a.ron")
}

/// A little-endian TIFF file of 2 by 2 pixels in one strip, with these tags of short numbers besides.
fn tiff(tags: &[(u16, &[u16])], strip: &[u8]) -> Vec<u8> {
    let length = [strip.len() as u16];
    let mut tags = [&[(256, &[2][..]), (257, &[2]), (273, &[8]), (278, &[2]), (279, &length)], tags].concat();
    tags.sort();
    let mut bytes = [b"II*\0\0\0\0\0", strip].concat();
    let mut directory = (tags.len() as u16).to_le_bytes().to_vec();
    for (tag, shorts) in tags {
        let mut value: Vec<_> = shorts.iter().flat_map(|short| short.to_le_bytes()).collect();
        if value.len() > 4 {
            let offset = bytes.len() as u32;
            bytes.append(&mut value);
            value.extend(offset.to_le_bytes());
        }
        value.resize(4, 0);
        directory.extend([&tag.to_le_bytes()[..], &[3, 0], &(shorts.len() as u32).to_le_bytes(), &value].concat());
    }
    let offset = bytes.len() as u32;
    bytes[4..8].copy_from_slice(&offset.to_le_bytes());
    [bytes, directory, vec![0; 4]].concat()
}

const BITS: u16 = 258;
const PHOTOMETRIC: u16 = 262;
const ORIENTATION: u16 = 274;
const SAMPLES: u16 = 277;
const COLOR_MAP: u16 = 320;
const EXTRA_SAMPLES: u16 = 338;
const SAMPLE_FORMAT: u16 = 339;

fn exr(channels: &[(&str, [f32; 4])]) -> Vec<u8> {
    let channels = channels.iter().map(|(name, values)| AnyChannel::new(*name, FlatSamples::F32(values.to_vec())));
    let mut bytes = std::io::Cursor::new(Vec::new());
    Image::from_channels((2, 2), AnyChannels::sort(channels.collect())).write().to_buffered(&mut bytes).unwrap();
    bytes.into_inner()
}

pub fn webp() -> Vec<u8> {
    let mut bytes = std::io::Cursor::new(Vec::new());
    quarters(16, [255; 4]).write_to(&mut bytes, image::ImageFormat::WebP).unwrap();
    bytes.into_inner()
}

/// Of 2 by 2 pixels, whose rows start at the bottom.
fn bmp(bits: u16, palette: &[u8], rows: &[u8]) -> Vec<u8> {
    let start = 54 + palette.len() as u32;
    let colors = palette.len() as u32 / 4;
    let words = [start + rows.len() as u32, 0, start, 40, 2, 2, 1 | u32::from(bits) << 16, 0, 0, 0, 0, colors, 0];
    [b"BM", words.map(u32::to_le_bytes).as_flattened(), palette, rows].concat()
}

/// Of 2 by 2 pixels of 32 bits, whose rows start at the top.
fn tga(attribute_bits: u8, fourths: [u8; 4]) -> Vec<u8> {
    let header = [0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 0, 2, 0, 32, 0x20 | attribute_bits];
    let pixels = QUARTERS.iter().zip(fourths).flat_map(|(&[red, green, blue], fourth)| [blue, green, red, fourth]);
    header.into_iter().chain(pixels).collect()
}

#[test]
fn one_channel_is_a_grey_whatever_its_type_and_its_name() {
    let grey =
        |bits, format, strip: &[u8]| tiff(&[(BITS, &[bits]), (PHOTOMETRIC, &[1]), (SAMPLE_FORMAT, &[format])], strip);
    for (name, bytes) in [
        ("a.exr", exr(&[("Y", GREYS)])),
        ("a.exr", exr(&[("Z", GREYS)])),
        ("a.exr", exr(&[("R", GREYS)])),
        ("a.exr", exr(&[("A", GREYS)])),
        ("a.exr", exr(&[("Y", [0.0; 4]), ("A", GREYS)])),
        ("a.tif", grey(32, 3, GREYS.map(f32::to_le_bytes).as_flattened())),
        ("a.tif", grey(64, 3, GREYS.map(|grey| f64::from(grey).to_le_bytes()).as_flattened())),
        ("a.tif", grey(16, 3, [0, 0x3266, 0x38cd, 0x3c00].map(u16::to_le_bytes).as_flattened())),
        ("a.tif", grey(32, 1, [0, 1, 3, 5].map(|fifths| (u32::MAX / 5 * fifths).to_le_bytes()).as_flattened())),
        ("a.tif", grey(16, 2, [0, 6553, 19660, 32767].map(i16::to_le_bytes).as_flattened())),
        ("a.tif", grey(4, 1, &[0x03, 0x9f])),
        ("a.tif", tiff(&[(BITS, &[8]), (PHOTOMETRIC, &[0])], &[255, 204, 102, 0])),
        (
            "a.tif",
            tiff(
                &[(BITS, &[8, 8]), (PHOTOMETRIC, &[1]), (SAMPLES, &[2]), (EXTRA_SAMPLES, &[2])],
                &[9, 0, 9, 51, 9, 153, 9, 255],
            ),
        ),
    ] {
        assert_alphas(&seen(name, bytes, "channel: Opacity"), GREYS.map(f64::from));
    }
}

#[test]
fn colours_arrive_from_palettes_layers_and_every_format() {
    let map = |entries: usize| -> Vec<u16> {
        (0..3)
            .flat_map(|channel| (0..entries).map(move |entry| 257 * u16::from(QUARTERS[entry % 4][channel])))
            .collect()
    };
    let paletted =
        |bits: u16, strip| tiff(&[(BITS, &[bits]), (PHOTOMETRIC, &[3]), (COLOR_MAP, &map(1 << bits))], strip);
    let plane = |channel: usize| QUARTERS.map(|color| f32::from(color[channel]) / 255.0);
    let [red, green, blue, yellow] = QUARTERS.map(|[red, green, blue]| [blue, green, red]);
    let padded = |colors: [[u8; 3]; 4]| colors.map(|[blue, green, red]| [blue, green, red, 0]).concat();
    let inks = QUARTERS.map(|[red, green, blue]| [!red, !green, !blue, 0]).concat();
    for (name, bytes) in [
        ("a.tif", paletted(8, &[0, 101, 202, 255])),
        ("a.tif", paletted(4, &[0x05, 0xaf])),
        ("a.tif", paletted(2, &[0x10, 0xb0])),
        ("a.tif", tiff(&[(BITS, &[8; 4]), (PHOTOMETRIC, &[5]), (SAMPLES, &[4])], &inks)),
        ("a.exr", exr(&[("beauty.R", plane(0)), ("beauty.G", plane(1)), ("beauty.B", plane(2))])),
        ("a.bmp", bmp(24, &[], &[&blue[..], &yellow, &[0; 2], &red, &green, &[0; 2]].concat())),
        ("a.bmp", bmp(32, &[], &padded([blue, yellow, red, green]))),
        ("a.bmp", bmp(8, &padded([red, green, blue, yellow]), &[2, 3, 0, 0, 0, 1, 0, 0])),
        ("a.bmp", bmp(4, &padded([red, green, blue, yellow]), &[0x23, 0, 0, 0, 0x01, 0, 0, 0])),
        ("a.tga", tga(0, [0; 4])),
        ("a.webp", webp()),
    ] {
        assert_quarters(&seen(name, bytes, ""), IN_ORDER);
    }
}

#[test]
fn an_alpha_is_what_its_file_says_it_is() {
    assert_alphas(&seen("a.tga", tga(8, [0, 51, 153, 255]), "channel: Opacity"), GREYS.map(f64::from));
    opened("a.tga", tga(0, [0, 51, 153, 255]), "").warns(&["a.tga", "its fourth channel"]);
    // Red at an alpha of 0.2, premultiplied and straight. Over black it is a light of 0.2.
    for (kind, red) in [(1, 51), (2, 255)] {
        let tags = [(BITS, &[8; 4][..]), (PHOTOMETRIC, &[2]), (SAMPLES, &[4]), (EXTRA_SAMPLES, &[kind])];
        assert_levels(&seen("a.tif", tiff(&tags, &[red, 0, 0, 51].repeat(4)), ""), MIDDLES[0], [124, 0, 0]);
    }
}

/// For each EXIF orientation from 1, which of the stored quarters each upright one is.
const ORIENTATIONS: [[usize; 4]; 8] =
    [[0, 1, 2, 3], [1, 0, 3, 2], [3, 2, 1, 0], [2, 3, 0, 1], [0, 2, 1, 3], [2, 0, 3, 1], [3, 1, 2, 0], [1, 3, 0, 2]];

/// Wider than it is high.
fn tagged_jpeg(orientation: u8) -> Vec<u8> {
    let picture = image::imageops::resize(&quarters(2, [255; 4]), 64, 32, image::imageops::Nearest);
    let mut bytes = Vec::new();
    let mut encoder = image::codecs::jpeg::JpegEncoder::new_with_quality(&mut bytes, 100);
    let exif = [&b"II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0"[..], &[orientation], &[0; 7]].concat();
    encoder.set_exif_metadata(exif).unwrap();
    encoder.encode_image(&image::DynamicImage::from(picture).into_rgb8()).unwrap();
    bytes
}

#[test]
fn a_scene_turns_its_pictures_upright() {
    for (orientation, upright) in (1..).zip(ORIENTATIONS) {
        assert_quarters(&seen("a.jpg", tagged_jpeg(orientation), ""), upright);
        assert_quarters(&seen("a.jpg", tagged_jpeg(orientation), "orientation: Stored"), IN_ORDER);
    }
    let tags = [(BITS, &[8; 3][..]), (PHOTOMETRIC, &[2]), (SAMPLES, &[3]), (ORIENTATION, &[6])];
    assert_quarters(&seen("a.tif", tiff(&tags, QUARTERS.as_flattened()), ""), ORIENTATIONS[5]);
}

#[test]
fn a_model_keeps_its_pictures_as_they_are_stored_and_so_does_its_scene_file() {
    let folder = Folder::new();
    let square =
        "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nusemtl m\nf 1/1 2/2 3/3 4/4\n";
    folder.write("a.obj", format!("mtllib a.mtl\n{square}")).write("a.mtl", "newmtl m\nmap_Kd a.jpg\n");
    folder.write("a.jpg", tagged_jpeg(6)).run(&["convert", "a.obj", "b.ron"]).succeeds();
    for model in ["a.obj", "b.ron"] {
        assert_quarters(&evenly_lit(&folder, model), IN_ORDER);
    }
}

#[test]
fn what_a_picture_holds_besides_is_named() {
    let png = |change: fn(&mut png::Info<'_>)| {
        let mut info = png::Info::with_size(1, 1);
        change(&mut info);
        let mut bytes = Vec::new();
        png::Encoder::with_info(&mut bytes, info).unwrap().write_header().unwrap().write_image_data(&[0]).unwrap();
        bytes
    };
    let mut gif = Vec::new();
    let frames = [0, 1].map(|_| image::Frame::new(quarters(2, [255; 4])));
    image::codecs::gif::GifEncoder::new(&mut gif).encode_frames(frames).unwrap();
    for (name, bytes, fields, words) in [
        ("a.exr", exr(&[("Y", GREYS), ("Z", GREYS)]), "", "`Z`"),
        ("a.exr", exr(&[("Y", [-1.0, f32::NAN, 0.0, 1.0])]), "channel: Bump", "2 pixels"),
        ("a.png", png(|info| info.icc_profile = Some(b"Display P3".into())), "", "colour profile"),
        ("a.png", png(|info| info.source_gamma = Some(png::ScaledFloat::new(1.0))), "", "gamma"),
        ("a.gif", gif, "", "frames"),
    ] {
        opened(name, bytes, fields).warns(&["a.ron:1:", name, words]);
    }
    assert_eq!(opened("a.png", png(|info| info.icc_profile = Some(b"sRGB IEC61966-2.1".into())), "").warnings, "");
}

#[test]
fn a_picture_that_cannot_be_drawn_is_an_error_that_says_why() {
    let mut huge = bmp(24, &[], &[0; 16]);
    huge[18..26].copy_from_slice([30_000u32; 2].map(u32::to_le_bytes).as_flattened());
    for (name, bytes, words) in [
        ("a.exr", exr(&[("U", GREYS), ("V", GREYS)]), "`U` or `V`"),
        (
            "a.tif",
            tiff(&[(BITS, &[8]), (PHOTOMETRIC, &[3]), (COLOR_MAP, &[0; 6])], &[0; 4]),
            "2 colours in its palette",
        ),
        ("a.bmp", huge, "30000 by 30000"),
        ("a.bmp", bmp(24, &[], &[0; 3]), "a.bmp"),
        ("a.webp", webp()[..30].to_vec(), "a.webp"),
    ] {
        square(Folder::new().write(name, bytes), name, "").run(&["info", "a.ron"]).fails(1, &[name, words]);
    }
}

#[test]
#[ignore = "needs OpenImageIO"]
fn pictures_that_openimageio_writes_show_their_colours() {
    for (name, options) in [
        ("a.tif", "-d half --tile 16 16"),
        ("a.tif", "-d double --planarconfig separate"),
        ("a.tif", "-d uint32 --compression lzw"),
        ("a.tif", "--ch R,G,B --compression jpeg:100"),
        ("a.exr", "-d half --tile 16 16 --compression piz"),
        ("a.exr", "--crop 48x48+8+8"),
        ("a.bmp", "--ch R,G,B"),
        ("a.bmp", "-d uint8"),
        ("a.webp", "--compression webp:100"),
    ] {
        let folder = Folder::new();
        quarters(64, [255; 4]).save(folder.path("a.png")).unwrap();
        let mut oiiotool = Command::new("oiiotool");
        oiiotool.arg(folder.path("a.png")).args(options.split(' ')).arg("-o").arg(folder.path(name));
        assert!(oiiotool.status().unwrap().success());
        assert_quarters(&seen(name, std::fs::read(folder.path(name)).unwrap(), ""), IN_ORDER);
    }
}

#[test]
fn the_fourth_byte_of_a_bmp_is_named_if_it_varies() {
    let file = |fourths: [u8; 4]| bmp(32, &[], fourths.map(|fourth| [9, 9, 9, fourth]).as_flattened());
    opened("a.bmp", file([0, 51, 153, 255]), "").warns(&["a.bmp", "its fourth channel"]);
    assert_eq!(opened("a.bmp", file([255; 4]), "").warnings, "");
}
