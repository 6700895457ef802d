//! The viewer from outside: in a real window, and where there can be none.

mod desktop;
mod story;

use desktop::Desktop;

use crate::support::{Folder, Picture};

/// A red ball that fills a fair share of the picture, lit evenly.
const BALL: &str = r#"Scene(version: 1, film: (size: (160, 90), samples: 4), ambient: 1, background: (0, 0, 0.2),
    materials: {"red": (color: (1, 0, 0))},
    nodes: [
        (name: "camera", at: (0, 0, 12), look_at: (0, 0, 0), camera: ()),
        (name: "sun", light: Distant(intensity: 0)),
        (name: "ball", material: "red", shape: Sphere(radius: 1)),
    ])"#;

/// Its background, in sRGB.
const SKY: [u8; 3] = [0, 0, 124];

/// How many pixels are the ball's.
fn red(picture: &Picture) -> usize {
    count(picture, [255, 0, 0])
}

fn is_like(pixel: image::Rgba<u8>, color: [u8; 3]) -> bool {
    (0..3).all(|channel| pixel[channel].abs_diff(color[channel]) < 12)
}

fn count(picture: &Picture, color: [u8; 3]) -> usize {
    picture.0.pixels().filter(|&&pixel| is_like(pixel, color)).count()
}

#[track_caller]
fn assert_one_sentence(output: &std::process::Output, reason: &str) {
    let said = String::from_utf8_lossy(&output.stderr);
    assert_eq!((output.status.code(), said.lines().count()), (Some(1), 1), "{said}");
    assert!(said.contains(reason) && said.contains("`whelk render ball.ron -o picture.png`"), "{said}");
}

#[test]
#[cfg(target_os = "linux")]
fn with_no_display_one_sentence_gives_the_render_command() {
    let folder = Folder::new();
    let mut command = folder.write("ball.ron", BALL).command();
    command.arg("ball.ron").env("XDG_STATE_HOME", folder.path("state"));
    assert_one_sentence(&command.env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY").output().unwrap(), "no display");
}

#[test]
#[cfg(target_os = "linux")]
fn with_wayland_alone_one_sentence_names_xwayland() {
    let folder = Folder::new();
    let mut command = folder.write("ball.ron", BALL).command();
    command.arg("ball.ron").env("XDG_STATE_HOME", folder.path("state")).env("XDG_RUNTIME_DIR", folder.path(""));
    assert_one_sentence(&command.env_remove("DISPLAY").env("WAYLAND_DISPLAY", "none").output().unwrap(), "XWayland");
}

#[test]
#[ignore = "needs Xvfb"]
fn with_a_library_missing_one_sentence_names_it() {
    let desktop = Desktop::new();
    desktop.folder.write("ball.ron", BALL);
    for (library, version) in [("libxkbcommon-x11", 0), ("libXcursor", 1), ("libXi", 6), ("libX11-xcb", 1)] {
        // An empty file in its place cannot be loaded either.
        desktop.folder.write(&format!("{library}/{library}.so"), "");
        desktop.folder.write(&format!("{library}/{library}.so.{version}"), "");
        let output = desktop.command().arg("ball.ron").env("LD_LIBRARY_PATH", desktop.folder.path(library)).output();
        assert_one_sentence(&output.unwrap(), &format!("the library {library}.so"));
    }
}

#[test]
#[ignore = "needs Xvfb"]
fn with_no_graphics_driver_one_sentence_gives_the_render_command() {
    let desktop = Desktop::new();
    desktop.folder.write("ball.ron", BALL);
    let (mut command, none) = (desktop.command(), desktop.folder.path("no driver.json"));
    command.arg("ball.ron").env("VK_DRIVER_FILES", &none).env("VK_ICD_FILENAMES", &none);
    assert_one_sentence(&command.output().unwrap(), "no graphics driver");
}

#[test]
#[ignore = "needs Xvfb, a Vulkan driver, xdotool and ImageMagick"]
fn a_held_key_flies_the_camera_from_the_ball_and_then_the_processor_rests() {
    let mut desktop = Desktop::new();
    desktop.folder.write("ball.ron", BALL);
    desktop.start(&["ball.ron"]);
    let before = red(&desktop.rests_on("the ball", |picture| red(picture) > 5000));
    // Backwards, because a busy machine may let the key go late, and a flight forwards would pass through the ball.
    let is_far = |picture: &Picture| red(picture) < before / 2 && count(picture, SKY) > 150_000;
    desktop.act("mousemove 600 300 keydown s");
    desktop.glimpses("the ball to shrink", is_far);
    desktop.act("keyup s");
    desktop.rests_on("the ball far away", is_far);
}

#[test]
#[ignore = "needs a few seconds of both cores"]
fn the_benchmark_flies_plays_and_drags_with_no_display() {
    let scene = r#"Scene(version: 1, film: (samples: 1, frames: (0, 3), size: (8, 90)), nodes: [
        (at: (0, 0, 90), camera: ()), (light: Distant()), (shape: Skeleton(bones: [Point(radius: 1)]))])"#;
    let run = Folder::new().write("scene.ron", scene).run(&["view", "scene.ron", "--benchmark"]).succeeds();
    let report: serde_json::Value = serde_json::from_str(&run.stdout).unwrap();
    for activity in ["flying", "playing", "dragging"] {
        assert_eq!(report[activity]["seconds"].as_array().unwrap().len(), 120, "{activity}");
    }
}
