//! The viewer from outside: in a real window, and where there can be none.

mod desktop;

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

/// How many pixels are the ball's.
fn red(picture: &Picture) -> usize {
    picture.0.pixels().filter(|pixel| pixel[0] > 240 && pixel[1] < 20 && pixel[2] < 20).count()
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
fn a_key_flies_the_camera_towards_the_ball() {
    let mut desktop = Desktop::new();
    desktop.folder.write("ball.ron", BALL);
    desktop.start(&["ball.ron"]);
    let before = red(&desktop.sees("the ball", |picture| red(picture) > 5000));
    desktop.act("mousemove 600 300 keydown w");
    desktop.sees("the ball to grow", |picture| red(picture) > before * 5 / 4);
}
