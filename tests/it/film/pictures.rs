//! Single pictures, in each format.

use exr::image::FlatSamples;
use exr::math::Vec2;

use super::{Exr, SCENE, contents, names, render, studio, tool};
use crate::support::{Folder, Picture, shipped};

/// Wider than the pieces that a band is rendered in, and no multiple of anything.
const AWKWARD: &str = "--size 531x83 --frames 6";

fn srgb(light: f64) -> f64 {
    if light <= 0.003_130_8 { 12.92 * light } else { 1.055 * light.min(1.0).powf(1.0 / 2.4) - 0.055 }
}

#[test]
fn every_format_holds_the_same_light() {
    let folder = studio();
    for alpha in ["", "--transparent"] {
        render(&folder, "light.exr", &format!("{AWKWARD} {alpha} --depth 32")).succeeds();
        let light = Exr::open(&folder.path("light.exr"));
        for (name, bits) in [("a.png", 8), ("b.PNG", 16), ("a.tif", 8), ("b.tiff", 16), ("a.tga", 8)] {
            render(&folder, name, &format!("{AWKWARD} {alpha} --depth {bits}")).succeeds();
            let picture = image::open(folder.path(name)).unwrap();
            assert_eq!(picture.color().has_alpha(), !alpha.is_empty());
            let allowed = 0.5 / f64::from((1 << bits) - 1) + 4e-6;
            for (x, y, pixel) in picture.into_rgba32f().enumerate_pixels() {
                let alpha = light.at("A", x, y);
                let straight = |name| if alpha == 0.0 { 0.0 } else { srgb(light.at(name, x, y) / alpha) };
                for (found, wanted) in pixel.0.into_iter().zip([straight("R"), straight("G"), straight("B"), alpha]) {
                    assert!((f64::from(found) - wanted).abs() <= allowed, "{name} at ({x}, {y}): {found} for {wanted}");
                }
            }
        }
    }
}

#[test]
fn tiny_pictures_are_written_in_every_format() {
    let folder = studio();
    for name in ["a.png", "a.exr", "a.tif", "a.tga", "a.gif"] {
        for size in [(1, 1), (1, 17), (17, 1)] {
            render(&folder, name, &format!("--size {}x{}", size.0, size.1)).succeeds();
            assert_eq!(image::open(folder.path(name)).unwrap().into_rgb8().dimensions(), size);
        }
    }
}

#[test]
fn exr_is_linear_premultiplied_and_never_tone_mapped() {
    let scene = SCENE.replace("fps: 24", "fps: 24, tone: Filmic").replace("(0.1, 0.2, 0.4)", "(0.25, 3, 40)");
    let folder = Folder::new();
    folder.write(
        "scene.ron",
        scene.replace("color: (0.9, 0.4, 0.1), specular: 0.5", "color: (0, 0, 0), specular: 0, emission: (2, 2, 2)"),
    );
    render(&folder, "solid.exr", "--fps 24000/1001").succeeds();
    let solid = Exr::open(&folder.path("solid.exr"));
    assert_eq!(["R", "G", "B", "A"].map(|name| solid.at(name, 66, 0)), [0.25, 3.0, 40.0, 1.0]);
    assert!(
        solid.0.layer_data.channel_data.list.iter().all(|channel| matches!(channel.sample_data, FlatSamples::F16(_)))
    );
    assert_eq!(solid.0.layer_data.attributes.frames_per_second, Some((24_000, 1001)));
    assert_eq!(solid.0.attributes.chromaticities.unwrap().white, Vec2(0.3127, 0.329));

    render(&folder, "clear.exr", "--transparent").succeeds();
    let clear = Exr::open(&folder.path("clear.exr"));
    let pixels = || (0..37).flat_map(|y| (0..67).map(move |x| (x, y)));
    assert!(pixels().any(|(x, y)| clear.at("A", x, y) == 0.5));
    assert!(pixels().all(|(x, y)| clear.at("G", x, y) == 2.0 * clear.at("A", x, y)));
}

#[test]
fn png_is_tagged_with_its_curve() {
    let folder = studio();
    let tags = || {
        render(&folder, "a.png", "").succeeds();
        let file = std::io::Cursor::new(std::fs::read(folder.path("a.png")).unwrap());
        let reader = png::Decoder::new(file).read_info().unwrap();
        (reader.info().srgb.is_some(), reader.info().gama_chunk.map(png::ScaledFloat::into_scaled))
    };
    assert!(tags().0);
    folder.write("scene.ron", SCENE.replace("fps: 24", "fps: 24, display: Gamma(2)"));
    assert_eq!(tags(), (false, Some(50_000)));
}

#[test]
fn png_is_no_larger_than_the_png_crate_makes_it_at_speed() {
    let folder = studio();
    for scene in ["scene.ron".to_owned(), shipped("scenes/materials.ron")] {
        let picture = image::DynamicImage::from(folder.render(&scene, "--size 640x360 --samples 1").0).into_rgb8();
        let mut theirs = Vec::new();
        let mut encoder = png::Encoder::new(&mut theirs, 640, 360);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        encoder.write_header().unwrap().write_image_data(&picture).unwrap();
        let ours = folder.path("picture.png").metadata().unwrap().len();
        assert!(ours <= theirs.len() as u64, "{scene}: {ours} bytes against {}", theirs.len());
    }
}

#[test]
fn dither_keeps_the_mean_between_two_levels_and_leaves_black_and_white() {
    let scene = "Scene(version: 1, background: (0, 0.2, 1), nodes: [])";
    let picture = crate::support::render(scene, "--size 128x128 --samples 1 --dither").0;
    assert!(picture.pixels().all(|pixel| matches!(pixel.0, [0, 123 | 124, 255, 255])));
    let mean = picture.pixels().map(|pixel| f64::from(pixel[1])).sum::<f64>() / (128.0 * 128.0);
    assert!((mean - 255.0 * srgb(0.2)).abs() < 0.02, "{mean}");
}

#[test]
fn a_crop_is_the_same_pixels_and_keeps_its_place_in_an_exr() {
    let folder = studio();
    let (whole, part) =
        (folder.render("scene.ron", "--dither"), folder.render("scene.ron", "--dither --crop 13,5,30,29"));
    assert!(part.0 == image::imageops::crop_imm(&whole.0, 13, 5, 30, 29).to_image());

    render(&folder, "whole.exr", "--passes depth").succeeds();
    render(&folder, "part.exr", "--passes depth --crop 13,5,30,29").succeeds();
    let [whole, cropped] = ["whole.exr", "part.exr"].map(|name| Exr::open(&folder.path(name)));
    assert_eq!(cropped.0.layer_data.attributes.layer_position, Vec2(13, 5));
    assert_eq!(cropped.0.attributes.display_window.size, Vec2(67, 37));
    for (x, y) in part.places() {
        assert_eq!(["R", "Z"].map(|name| cropped.at(name, x, y)), ["R", "Z"].map(|name| whole.at(name, x + 13, y + 5)));
    }
}

#[test]
fn a_crop_off_the_grid_is_whole_in_every_format_on_any_threads() {
    let folder = studio();
    for name in ["a.png", "a.tif", "a.tga", "a.exr"] {
        let draw = |flags: &str| {
            render(&folder, name, &format!("--size 560x150 --samples 1 {flags}")).succeeds();
            (image::open(folder.path(name)).unwrap().into_rgba32f(), std::fs::read(folder.path(name)).unwrap())
        };
        let whole = draw("").0;
        for [x, y, width, height] in [[250, 7, 300, 135], [270, 75, 9, 3], [260, 70, 40, 16], [255, 47, 40, 17]] {
            let [alone, shared] =
                [1, 5].map(|threads| draw(&format!("--crop {x},{y},{width},{height} --threads {threads}")));
            // A cropped EXR is read in its place in the whole picture.
            let [left, top] = if name == "a.exr" { [x, y] } else { [0, 0] };
            let part = |picture, x, y| image::imageops::crop_imm(picture, x, y, width, height).to_image();
            assert!(part(&alone.0, left, top) == part(&whole, x, y) && alone.1 == shared.1, "{name} at {x}, {y}");
        }
    }
}

#[test]
fn a_camera_is_chosen_by_its_name() {
    let folder = studio();
    let flags =
        ["render", "scene.ron", "-o", "far.png", "--transparent", "--frames=6", "--shutter=0", "--size=200x200"];
    folder.run(&[&flags[..], &["--camera", "it's {{far}}"]].concat()).succeeds();
    // A unit ball at a distance d covers a cone whose tangent is 1 / sqrt(d² - 1).
    let radius = 100.0 / 143f64.sqrt() / 15f64.to_radians().tan();
    let share = Picture::open(&folder.path("far.png")).coverage() / (std::f64::consts::PI * radius * radius);
    assert!((share - 1.0).abs() < 0.005, "{share}");
}

#[test]
fn frames_are_named_by_their_numbers() {
    let folder = studio();
    render(&folder, "new/er/a.####.png", "--frames -2-2x2,10..11").succeeds();
    assert_eq!(names(&folder.path("new/er")), ["a.-002.png", "a.0000.png", "a.0002.png", "a.0010.png", "a.0011.png"]);
    let log = render(&folder, "all/%02d.tga", "").succeeds().stderr;
    assert_eq!(names(&folder.path("all")), (0..6).map(|frame| format!("0{frame}.tga")).collect::<Vec<_>>());
    assert!(log.contains("frame 2 done: 3 of 6 frames") && log.contains(" left\n"), "{log}");
    assert!(!log.contains(['\r', '\x1b']), "{log}");
}

#[test]
fn the_bytes_depend_on_neither_the_threads_nor_the_other_frames() {
    let folder = studio();
    for (extension, flags) in
        [("png", "--dither"), ("exr", "--passes depth,normal,motion,id"), ("tif", ""), ("tga", "")]
    {
        render(&folder, &format!("all/#.{extension}"), &format!("{flags} --frames 1-4 --threads 5")).succeeds();
        render(&folder, &format!("one/#.{extension}"), &format!("{flags} --frames 3 --threads 1")).succeeds();
    }
    let (all, one) = (contents(&folder.path("all")), contents(&folder.path("one")));
    assert_eq!(one.len(), 4);
    assert!(one.iter().all(|(name, bytes)| all[name] == *bytes));
    assert!(all["3.png"] != all["4.png"]);
}

#[test]
fn other_instruction_sets_differ_only_by_rounding() {
    let folder = studio();
    let fastest = folder.render("scene.ron", AWKWARD);
    let refusal = render(&folder, "a.png", "--simd none").stderr;
    let levels = refusal.split_once("this machine has ").unwrap().1.lines().next().unwrap();
    for level in levels.split(", ") {
        let other = folder.render("scene.ron", &format!("{AWKWARD} --simd {level}"));
        assert!(fastest.differing(&other, 1) < 1e-3, "{level}");
    }
}

#[test]
#[ignore = "needs oiiotool"]
fn openimageio_reads_every_format() {
    let folder = studio();
    for alpha in ["", "--transparent"] {
        render(&folder, "light.exr", &format!("{AWKWARD} {alpha} --depth 32")).succeeds();
        render(&folder, "half.exr", &format!("{AWKWARD} {alpha}")).succeeds();
        tool(&folder, "oiiotool --fail 0.001 --warn 0.001 light.exr half.exr --diff");
        tool(&folder, "oiiotool light.exr --unpremult --colorconvert linear sRGB --clamp:max=1 -o shown.exr");
        let channels = if alpha.is_empty() { "R,G,B" } else { "R,G,B,A" };
        for (name, bits) in [("a.png", 8), ("b.png", 16), ("a.tif", 8), ("b.tif", 16), ("a.tga", 8)] {
            render(&folder, name, &format!("{AWKWARD} {alpha} --depth {bits}")).succeeds();
            let allowed = if bits == 8 { 0.0021 } else { 0.0002 };
            let read = format!("--iconfig oiio:UnassociatedAlpha 1 {name} shown.exr --ch {channels}");
            tool(&folder, &format!("oiiotool --no-autopremult --fail {allowed} --warn {allowed} {read} --diff"));
        }
    }
    render(&folder, "all.exr", "--passes depth,normal,motion,id,time --fps 30000/1001 --crop 3,4,50,20").succeeds();
    let report = tool(&folder, "oiiotool --info -v --stats all.exr");
    let facts = ["R (half)", "Z (float)", "normal.Y (half)", "motion.X (float)", "id (float)", "time (float)"];
    for fact in facts.into_iter().chain(["30000/1001", "chromaticities: 0.64, 0.33", "origin: x=3, y=4", "67 x 37"]) {
        assert!(report.contains(fact), "no `{fact}` in {report}");
    }
}
