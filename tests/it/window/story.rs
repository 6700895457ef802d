//! Five minutes of work in the real window. Each step waits until the window or the disk shows that it was done.

use super::desktop::{Desktop, wait_for};
use super::{BALL, count, is_like, red};
use crate::support::Picture;

/// The colours of the gizmo's Y arrow, of a bone's knobs, of a dialog and of a field in it.
const ARROW: [u8; 3] = [138, 204, 92];
const KNOB: [u8; 3] = [244, 184, 92];
const DIALOG: [u8; 3] = [31, 34, 40];
const FIELD: [u8; 3] = [0, 0, 0];

/// The file dialog's button for typing a path.
const PENCIL: [u32; 2] = [436, 112];

fn middle_of(picture: &Picture, color: [u8; 3]) -> [u32; 2] {
    let places: Vec<_> = picture.places().filter(|&place| is_like(picture.0[place], color)).collect();
    [places.iter().map(|place| place.0).sum::<u32>(), places.iter().map(|place| place.1).sum()]
        .map(|sum| sum / places.len() as u32)
}

fn has_dialog(picture: &Picture) -> bool {
    count(picture, DIALOG) > 40_000
}

fn type_path(desktop: &Desktop, name: &str) {
    desktop.act("key ctrl+a");
    desktop.type_text(&desktop.folder.path(name).to_string_lossy());
    desktop.act("key Return");
}

#[test]
#[ignore = "needs Xvfb, a Vulkan driver, xdotool and ImageMagick"]
fn keys_and_clicks_that_arrive_in_one_frame_are_taken_in_order() {
    let mut desktop = Desktop::new();
    desktop.folder.write("first.ron", BALL).write("second.ron", BALL);
    desktop.start(&["first.ron"]);
    let middle = middle_of(&desktop.rests_on("the ball", |picture| red(picture) > 5000), [255, 0, 0]);
    desktop.at_once(|desktop| {
        desktop.click(middle);
        desktop.act("key ctrl+d");
        desktop.act("mousedown 1 mousemove_relative 100 0 mouseup 1 key ctrl+s ctrl+o");
    });
    desktop.rests_on("the file dialog", has_dialog);
    let copy = &desktop.folder.info("first.ron", 0.0)["nodes"][3];
    assert!(copy["name"] == "ball 2" && copy["position"][0].as_f64().unwrap() > 1.0, "{copy}");
    desktop.at_once(|desktop| {
        desktop.click(PENCIL);
        type_path(desktop, "second.ron");
    });
    desktop.has_title("second.ron - whelk");
}

#[test]
#[ignore = "needs Xvfb, a Vulkan driver, xdotool and ImageMagick"]
fn a_creature_is_shaped_filmed_saved_and_exported() {
    let mut desktop = Desktop::new();
    let creature = BALL.replace("Sphere(radius: 1)", "Skeleton(bones: [Point(radius: 1)])");
    desktop
        .folder
        .write("empty.ron", "Scene(version: 1, background: (0, 1, 0), nodes: [])")
        .write("creature.ron", creature);

    // Open.
    desktop.start(&["empty.ron"]);
    desktop.rests_on("the empty scene", |picture| count(picture, [0, 255, 0]) > 100_000);
    desktop.act("mousemove 600 100 key ctrl+o");
    desktop.rests_on("the file dialog", has_dialog);
    desktop.click(PENCIL);
    desktop.rests_on("its path field", |picture| count(picture, FIELD) > 5000);
    type_path(&desktop, "creature.ron");
    desktop.has_title("creature.ron - whelk");
    let far = red(&desktop.rests_on("the creature", |picture| red(picture) > 5000));

    // Fly.
    desktop.act("key w w w w");
    let picture = desktop.rests_on("the creature from nearer", |picture| red(picture) > far * 21 / 20);

    // Pick the creature, and then its bone.
    let middle = middle_of(&picture, [255, 0, 0]);
    desktop.click(middle);
    desktop.rests_on("the gizmo", |picture| count(picture, ARROW) > 40);
    desktop.click(middle);
    let bare = red(&desktop.rests_on("the bone's knobs", |picture| count(picture, KNOB) > 150));

    // Edit, undo and redo.
    desktop.act("key b");
    desktop.has_title("creature.ron* - whelk");
    desktop.rests_on("a limb", |picture| red(picture) > bare * 5 / 4);
    desktop.act("key ctrl+z");
    desktop.has_title("creature.ron - whelk");
    desktop.rests_on("no limb", |picture| red(picture) < bare * 9 / 8);
    desktop.act("key ctrl+shift+z");
    desktop.has_title("creature.ron* - whelk");

    // Key the camera in front, and four frames later above.
    desktop.act("key k Right Right Right Right 7 k 0 shift+Left");
    let first =
        desktop.rests_on("the first frame", |picture| count(picture, ARROW) == 0 && red(picture) > bare * 5 / 4);

    // Play.
    desktop.act("key space");
    desktop.glimpses("a later frame", |picture| picture.differing(&first, 128) > 0.03);

    // Save, quit and open again.
    desktop.act("key space ctrl+s");
    desktop.has_title("creature.ron - whelk");
    desktop.act("key ctrl+q");
    assert_eq!(wait_for("the viewer to quit", || desktop.exit_status()), 0);
    assert_eq!(desktop.folder.info("creature.ron", 0.0)["counts"]["bones"], 2);
    desktop.start(&["creature.ron"]);
    desktop.rests_on("the creature with its limb", |picture| red(picture) > bare * 5 / 4);

    // Export, and hold the frames to those of the command line.
    desktop.act("key ctrl+e");
    desktop.rests_on("the export dialog", has_dialog);
    desktop.act("key Return");
    let path = |frame| desktop.folder.path(&format!("out/creature.000{frame}.png"));
    wait_for("four frames", || (0..4).all(|frame| path(frame).exists()).then_some(()));
    let frames = [0, 1, 2, 3].map(|frame| Picture::open(&path(frame)));
    for (number, frame) in frames.iter().enumerate() {
        assert!(*frame == desktop.folder.render("creature.ron", &format!("--frames {number}")), "frame {number}");
    }
    assert!(red(&frames[0]) > 400 && frames[0].differing(&frames[3], 60) > 0.01);
}
