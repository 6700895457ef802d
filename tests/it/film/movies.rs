//! Animations and video.

use std::io::Cursor;

use image::codecs::gif::GifDecoder;
use image::codecs::png::PngDecoder;
use image::{AnimationDecoder, Frame};

use super::{SCENE, names, render, studio, tool};
use crate::support::{Folder, Picture};

/// The movie's bytes. The same frames are left in `frames/`.
fn movie(folder: &Folder, name: &str, flags: &str) -> Cursor<Vec<u8>> {
    render(folder, "frames/#.png", flags).succeeds();
    render(folder, name, flags).succeeds();
    Cursor::new(std::fs::read(folder.path(name)).unwrap())
}

fn frame(folder: &Folder, number: usize) -> Picture {
    Picture::open(&folder.path(&format!("frames/{number}.png")))
}

fn milliseconds(frames: &[Frame]) -> f64 {
    frames.iter().map(|frame| std::time::Duration::from(frame.delay()).as_secs_f64() * 1000.0).sum()
}

/// Checks that `--skip-existing` passes over the movie, but not over part of it.
#[track_caller]
fn assert_resumes(folder: &Folder, name: &str, flags: &str) {
    let (whole, flags) = (std::fs::read(folder.path(name)).unwrap(), format!("{flags} --skip-existing"));
    assert!(render(folder, name, &flags).succeeds().stderr.contains("skipping"));
    folder.write(name, &whole[..whole.len() - 9]);
    render(folder, name, &flags).succeeds();
    assert!(std::fs::read(folder.path(name)).unwrap() == whole);
}

#[test]
fn an_animated_png_holds_the_very_frames() {
    let folder = studio();
    let decoder = PngDecoder::new(movie(&folder, "a.apng", "--transparent")).unwrap();
    let frames = decoder.apng().unwrap().into_frames().collect_frames().unwrap();
    assert_eq!(frames.len(), 6);
    assert!((milliseconds(&frames) - 250.0).abs() < 0.01);
    assert!(frames.iter().enumerate().all(|(number, found)| *found.buffer() == frame(&folder, number).0));
    assert_resumes(&folder, "a.apng", "--transparent");
}

#[test]
fn a_gif_keeps_time_and_comes_close_in_colour() {
    for flags in ["--size 160x90", "--size 160x90 --transparent --samples 1"] {
        let folder = studio();
        let frames = GifDecoder::new(movie(&folder, "a.gif", flags)).unwrap().into_frames().collect_frames().unwrap();
        assert_eq!((frames.len(), milliseconds(&frames).round()), (6, 250.0));
        for (number, found) in frames.into_iter().enumerate() {
            let differing = Picture(found.into_buffer()).differing(&frame(&folder, number), 4);
            assert!(differing < 0.005, "{differing}");
        }
        assert_resumes(&folder, "a.gif", flags);
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn video_is_bt709_and_within_three_levels_of_the_frames() {
    for (name, codec, size) in
        [("a.mp4", "h264", (162, 92)), ("a.mov", "prores", (161, 91)), ("a.webm", "vp9", (161, 91))]
    {
        // These backgrounds would be far off under BT.601, or in the wrong range.
        for background in ["(0.8, 0.02, 0.03)", "(0.02, 0.7, 0.05)"] {
            let (folder, flags) = (Folder::new(), "--size 161x91 --fps 24000/1001");
            folder.write("scene.ron", SCENE.replace("(0.1, 0.2, 0.4)", background));
            movie(&folder, name, flags);
            let report = tool(&folder, &format!("ffprobe -v error -count_frames -show_streams {name}"));
            let tags = ["color_space=bt709", "color_primaries=bt709", "color_transfer=iec61966-2-1", "color_range=tv"];
            for fact in tags.into_iter().chain(["nb_read_frames=6", "r_frame_rate=24000/1001", codec]) {
                assert!(report.contains(fact), "no `{fact}` in {report}");
            }

            tool(
                &folder,
                &format!("ffmpeg -v error -i {name} -sws_flags accurate_rnd+full_chroma_int -pix_fmt rgb24 %d.png"),
            );
            for number in 0..6 {
                let (found, wanted) =
                    (Picture::open(&folder.path(&format!("{}.png", number + 1))), frame(&folder, number));
                assert_eq!(found.0.dimensions(), size);
                let error =
                    |(x, y)| (0..3).map(|part| found.0[(x, y)][part].abs_diff(wanted.0[(x, y)][part])).max().unwrap();
                // Colour is stored at a lower resolution, so only the ball's edge may be further off.
                assert!([(0, 0), (160, 90), (160, 0), (140, 45)].into_iter().all(|place| error(place) <= 3), "{name}");
                let mean = wanted.places().map(|place| f64::from(error(place))).sum::<f64>() / (161.0 * 91.0);
                assert!(mean < 3.0, "{name}: {mean}");
            }
            assert_resumes(&folder, name, flags);
        }
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn video_keeps_its_alpha_and_takes_any_name() {
    for (extension, decoder) in [("mov", "prores"), ("webm", "libvpx-vp9")] {
        let (folder, name) = (studio(), format!("pipe:1 it's 50%/-a $b.{extension}"));
        folder.write("plain", movie(&folder, &name, "--transparent").into_inner());
        tool(&folder, &format!("ffmpeg -v error -c:v {decoder} -i plain -frames:v 1 -pix_fmt rgba first.png"));
        let share = Picture::open(&folder.path("first.png")).coverage() / frame(&folder, 0).coverage();
        assert!((share - 1.0).abs() < 0.02, "{extension}: {share}");
    }
}

#[test]
#[cfg(unix)]
#[ignore = "needs ffmpeg"]
fn a_video_that_fails_or_is_stopped_leaves_nothing() {
    let folder = studio();
    for name in ["out/a.mp4", "out/a.mov", "out/a.webm"] {
        super::recovery::render_under("ulimit -f 1", &folder, name, "--size 320x180").fails(1, &["ffmpeg failed"]);
    }
    let mut command = folder.command();
    command.args(["render", "scene.ron", "-o", "out/a.mov", "--frames=0-99999"]).stderr(std::process::Stdio::null());
    let mut run = super::Running(command.spawn().unwrap());
    super::wait_until("ffmpeg writes", || super::contents(&folder.path("out")).values().any(|bytes| !bytes.is_empty()));
    run.signal("INT");
    run.end();
    assert_eq!(names(&folder.path("out")), [""; 0]);
}

/// A scene of one even light, 0.05, shown through this `display`.
fn grey(display: &str) -> Folder {
    let folder = Folder::new();
    let film = format!("(size: (32, 32), samples: 1, frames: (0, 0), display: {display})");
    folder.write("scene.ron", format!("Scene(version: 1, film: {film}, background: (0.05, 0.05, 0.05), nodes: [])"));
    folder
}

#[test]
#[ignore = "needs ffmpeg"]
fn video_that_is_decoded_by_its_tags_gives_back_the_light() {
    // Density shows the shade 0.05 at 10^(-range * 0.95). The table gives sRGB's value for 0.05 throughout.
    let displays = [
        ("Srgb", 0.05),
        ("Gamma(1)", 0.05),
        ("Gamma(2.2)", 0.05),
        ("Gamma(2.4)", 0.05),
        ("Gamma(2.8)", 0.05),
        ("Density(range: 1, gamma: 2.2)", 0.1122),
        (r#"Table("even.cube")"#, 0.05),
    ];
    for (display, light) in displays {
        let folder = grey(display);
        folder.write("even.cube", "LUT_1D_SIZE 2\n0.2478 0.2478 0.2478\n0.2478 0.2478 0.2478\n");
        for name in ["a.mp4", "a.mov", "a.webm"] {
            assert!(!render(&folder, name, "").succeeds().stderr.contains("warning"));
            tool(
                &folder,
                &format!("ffmpeg -v error -y -i {name} -vf zscale=t=linear,format=gbrpf32le -f rawvideo raw"),
            );
            let found = f32::from_le_bytes(*std::fs::read(folder.path("raw")).unwrap().first_chunk().unwrap());
            assert!((found / light - 1.0).abs() < 0.05, "{display} in {name}: {found}");
        }
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_gamma_that_video_has_no_tag_for_is_named_and_not_tagged() {
    let folder = grey("Gamma(1.8)");
    for name in ["a.mp4", "a.mov", "a.webm"] {
        assert!(render(&folder, name, "").succeeds().stderr.contains("gamma of 1.8"));
        assert!(tool(&folder, &format!("ffprobe -v error -show_streams {name}")).contains("color_transfer=unknown"));
    }
}

#[test]
fn a_gamma_that_a_gif_is_not_shown_with_is_named() {
    assert!(render(&grey("Gamma(1.8)"), "a.gif", "").succeeds().stderr.contains("gamma of 1.8"));
    assert!(!render(&grey("Gamma(1.8)"), "a.apng", "").succeeds().stderr.contains("warning"));
}

#[test]
#[cfg(unix)]
fn the_file_that_ffmpeg_writes_is_not_locked_yet_is_swept_only_once_its_run_is_dead() {
    let folder = studio();
    // It writes at once, and then reads for as long as it is fed.
    let ffmpeg = r#"for last; do :; done; [ "$last" = - ] || echo video > "${last#file:}"; cat > /dev/null"#;
    super::farm::write_script(&folder, "bin/ffmpeg", ffmpeg);
    let command = |frames: &str| {
        let mut command = folder.command();
        command.env("PATH", super::farm::mocks_first(&folder)).args(["render", "scene.ron", "-o", "out/a.mov", frames]);
        command
    };
    let written = || super::contents(&folder.path("out")).into_iter().find(|(_, bytes)| bytes == b"video\n");
    let mut run = super::Running(command("--frames=0-999999").stderr(std::process::Stdio::null()).spawn().unwrap());
    super::wait_until("ffmpeg writes", || written().is_some());
    let draft = folder.path("out").join(written().unwrap().0);
    std::fs::File::open(&draft).unwrap().try_lock().unwrap();

    super::outcome(&mut command("--frames=0")).succeeds();
    assert!(draft.exists());
    run.0.kill().unwrap();
    run.end();
    super::outcome(&mut command("--frames=0")).succeeds();
    assert_eq!(names(&folder.path("out")), ["a.mov"]);
}
