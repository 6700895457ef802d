use super::*;
use crate::scene::film::Rate;
use crate::scene::keys::{Curve, Interpolation};
use crate::viewer::editing::curves::interpolated;
use crate::viewer::editing::filming::{Station, steadied};

fn keyed() -> Desk {
    let keys = r#"name: "ball", keys: (at: Linear([(0, (-4, 0, 0)), (1, (-2, 1, 0)), (2, (0, 0, 0))])),"#;
    let mut desk = Desk::new(&SCENE.replace(r#"name: "ball","#, keys));
    desk.click("ball");
    desk
}

#[test]
fn space_plays_arrows_step_and_the_ruler_scrubs() {
    let desk = &mut keyed();
    desk.tap(Key::Space);
    desk.harness.run_steps(10);
    desk.tap(Key::Space);
    let frame = desk.viewer().playback.frame;
    assert!(frame >= 5 && !desk.viewer().playback.is_playing);
    desk.tap(Key::ArrowLeft);
    assert_eq!(desk.viewer().playback.frame, frame - 1);
    let (first, second) = (desk.rect("Key of at at 0").center(), desk.rect("Key of at at 10").center());
    desk.click_at(first.lerp(second, 0.5) - vec2(0.0, 20.0));
    assert_near(desk.vector("ball", "at"), [-3.0, 0.5, 0.0], 1e-12);
}

#[test]
fn a_key_is_dragged_past_another_without_harm_and_deleted() {
    let desk = &mut keyed();
    let [first, second, third] = [0, 10, 20].map(|frame| desk.rect(&format!("Key of at at {frame}")).center());
    desk.drag_through(second, &[second.lerp(third, 0.5), third, third + (second - first)]);
    assert_eq!(desk.key_times("ball", "at"), [0.0, 2.0, 3.0]);
    desk.tap(Key::Delete);
    assert_eq!(desk.key_times("ball", "at"), [0.0, 2.0]);
    desk.press(CTRL, Key::Z);
    desk.press(CTRL, Key::Z);
    assert_eq!(desk.key_times("ball", "at"), [0.0, 1.0, 2.0]);
}

#[test]
fn the_curve_view_drags_one_number_of_a_key() {
    let desk = &mut keyed();
    desk.click("Curves");
    let dots: Vec<_> = desk.harness.get_all_by_label("Key of at at 10").map(|dot| dot.rect().center()).collect();
    // X is -2 there and Z is 0, so as far again below X is -4.
    desk.drag(dots[0], dots[0] + (dots[0] - dots[2]));
    desk.go_to(10);
    assert_near(desk.vector("ball", "at"), [-4.0, 1.0, 0.0], 0.05);
}

#[test]
fn moving_a_keyed_node_keys_it_at_the_playhead() {
    let desk = &mut keyed();
    desk.go_to(5);
    desk.type_into("at.y", "3");
    assert_eq!(desk.key_times("ball", "at"), [0.0, 0.5, 1.0, 2.0]);
    assert_near(desk.vector("ball", "at"), [-3.0, 3.0, 0.0], 1e-12);
}

#[test]
fn one_key_press_keys_the_camera_wherever_it_hangs_and_however_it_moved() {
    let plain = r#"(name: "camera", at: (0, 0, 12), look_at: (0, 0, 0), camera: ())"#;
    for camera in [
        plain,
        r#"(name: "camera", at: (0, 0, 12), rotate: (5, 10, 0), camera: ())"#,
        r#"(name: "camera", target: "ball", path: (points: [(0, 0, 12), (5, 2, 9)], during: (0, 4)), camera: ())"#,
        r#"(name: "camera", keys: (at: Linear([(0, (0, 0, 12)), (4, (0, 3, 9))])), camera: ())"#,
        r#"(at: (1, 0, 0), scale: (2, 2, 2), keys: (rotate: Linear([(0, (0, 0, 0)), (4, (0, 90, 0))])), children: [(at: (0, 0, 6), camera: ())])"#,
    ] {
        let desk = &mut Desk::new(&SCENE.replace(plain, camera));
        let view =
            |desk: &mut Desk| desk.with(|viewer, world| viewer.lens(world)).ray(desk.viewer().viewport.gate.left_top());
        let start = view(desk);
        desk.tap(Key::K);
        desk.go_to(20);
        desk.tap(Key::Num3);
        let flown = view(desk);
        desk.tap(Key::K);
        desk.tap(Key::Num0);
        for (frame, expected) in [(20, flown), (0, start)] {
            desk.go_to(frame);
            let found = view(desk);
            assert!(
                found.origin.distance(expected.origin) < 0.01 && found.direction.distance(expected.direction) < 0.003,
                "{camera} at {frame}"
            );
        }
    }
}

#[test]
fn a_flight_is_recorded_from_where_it_began_to_where_it_ended() {
    let desk = &mut Desk::new(SCENE);
    desk.press(Modifiers::SHIFT, Key::K);
    desk.harness.key_down(Key::D);
    desk.harness.run_steps(30);
    desk.harness.key_up(Key::D);
    desk.steps();
    let end = desk.eye();
    desk.tap(Key::Space);
    assert!(
        end.x > 3.0 && desk.viewer().navigator.eye.is_none() && (5..12).contains(&desk.key_times("camera", "at").len())
    );
    assert_near(desk.eye(), end.into(), 0.01);
    desk.go_to(0);
    assert_near(desk.eye(), [0.0, 0.0, 12.0], 0.01);
    desk.press(CTRL, Key::Z);
    assert!(desk.key_times("camera", "at").is_empty());
}

#[test]
fn steadying_takes_out_a_tremor_and_leaves_the_course() {
    let station = |step: u32| {
        let seconds = f64::from(step) / 120.0;
        Station {
            seconds,
            at: DVec3::new(seconds, 0.1 * (seconds * 10.0 * std::f64::consts::PI).sin(), 0.0),
            look_at: DVec3::ZERO,
        }
    };
    let stations = steadied(&(0..=240).map(station).collect::<Vec<_>>(), Rate { frames: 24.0, seconds: 1.0 });
    assert_eq!(stations.len(), 7);
    stations.iter().for_each(|station| assert_near(station.at, [station.seconds, 0.0, 0.0], 0.005));
}

#[test]
fn a_curve_keeps_its_shape_when_it_is_given_handles() {
    let smooth = Curve::new(Interpolation::Smooth, [(0.0, 1.0), (0.5, 4.0), (2.0, -3.0), (3.0, 0.0)]);
    let bezier = interpolated(&smooth, Interpolation::Bezier);
    for seconds in (0..30).map(|tenths| f64::from(tenths) / 10.0) {
        assert!(bezier.value(seconds).values.abs_diff_eq(smooth.value(seconds).values, 1e-5), "at {seconds}");
    }
}

#[test]
fn a_handle_is_pulled_and_the_other_stays_in_line() {
    let keys = r#"name: "ball", keys: {"at.y": Linear([(0, 0), (2, 3), (4, 0)])},"#;
    let desk = &mut Desk::new(&SCENE.replace(r#"name: "ball","#, keys));
    desk.click("ball");
    desk.click("Curves");
    desk.click("Interpolation");
    desk.click("Bézier");
    assert_eq!(desk.viewer().playback.frame, 0);
    let [key, last] = [20, 40].map(|frame| desk.rect(&format!("Key of at.y at {frame}")).center());
    desk.drag(desk.rect("Handle after the key of at.y at 20").center(), key.lerp(last, 0.5));
    let [before, after] = desk.saved().nodes[2].keys.as_ref().unwrap().curve("at.y").unwrap().handles(1);
    assert!((after.seconds - 1.0).abs() < 0.01 && (after.value.x + 1.5).abs() < 0.02, "{after:?}");
    assert!((before.value.x / before.seconds + 1.5).abs() < 0.03, "{before:?}");
    assert_eq!(desk.viewer().editor.last_step(), Some("move handle"));
}

#[test]
fn a_flight_that_runs_past_a_cut_goes_to_the_camera_that_it_began_on() {
    let scene =
        SCENE.replace("nodes: [", r#"cuts: [(0, "camera"), (0.5, "other")], nodes: [(name: "other", camera: ()),"#);
    let desk = &mut Desk::new(&scene);
    desk.press(Modifiers::SHIFT, Key::K);
    desk.harness.run_steps(30);
    desk.tap(Key::Space);
    assert!(desk.key_times("camera", "at").len() > 2 && desk.key_times("other", "at").is_empty());
}
