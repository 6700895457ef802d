//! Paths, targets, focus and cuts.

use glam::{DVec2, DVec3};

use super::{WIDE, assert_near, opened, position, staged};

#[test]
fn a_path_is_flown_at_a_constant_speed_and_facing_ahead() {
    // The path runs through the origin, and each follower starts a step further along it.
    let points = "[(-1, 0, 0), (0, 0, 0), (6, 1, 0), (7, 1, -2), (7, 5, -9)]";
    let follower = |step| {
        let path = format!("(points: {points}, during: (0, 10), along: {}, ahead: true)", f64::from(step) / 400.0);
        format!(r#"(name: "{step}", path: {path}, children: [(name: "nose {step}", at: (0, 0, -1))]),"#)
    };
    let folder = staged("", &(0..=200).map(follower).collect::<String>());
    for seconds in [0.0, 5.0] {
        let info = folder.info("scene.ron", seconds);
        let places: Vec<_> = (0..=200).map(|step| position(&info, &step.to_string())).collect();
        let steps: Vec<_> = places.windows(2).map(|pair| pair[0].distance(pair[1])).collect();
        assert!(steps.iter().all(|step| (step / steps[100] - 1.0).abs() < 0.005), "{steps:?}");
        assert_near(position(&info, "nose 100") - places[100], (places[101] - places[99]).normalize(), 0.01);
    }
    assert_near(position(&folder.info("scene.ron", -1.0), "0"), [-1.0, 0.0, 0.0], 1e-9);
    assert_near(position(&folder.info("scene.ron", 11.0), "0"), [7.0, 5.0, -9.0], 1e-9);
}

#[test]
fn a_closed_path_goes_round_by_its_keys() {
    let node = r#"(name: "n", path: (closed: true, points: [(1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)]),
        keys: (along: Linear([(0, 0), (8, 2)])))"#;
    assert_near(position(&staged("", node).info("scene.ron", 7.0), "n"), DVec3::NEG_Y, 1e-6);
}

#[test]
fn a_target_stays_in_the_middle_of_the_picture_through_any_hierarchy() {
    let nodes = r#"(at: (1, 2, 9), rotate: (20, 70, 0), scale: (2, 2, 2), children: [(camera: (), target: "ball")]),
        (keys: (rotate: Linear([(0, (0, 0, 0)), (1, (0, 0, 200))])), children: [(name: "ball", at: (5, 0, 0), shape: Sphere())])"#;
    let centre = staged("", nodes).render("scene.ron", &format!("{WIDE} --frames 15")).centroid();
    assert!(centre.distance(DVec2::new(100.0, 50.0)) < 0.1, "{centre}");
}

#[test]
fn turning_about_z_rolls_a_camera_that_is_aimed() {
    let nodes = r#"(at: (0, 0, 20), rotate: (0, 0, 90), target: "middle", camera: (orthographic: 10)),
        (name: "middle"), (at: (0, 3, 0), shape: Sphere())"#;
    assert!(staged("", nodes).render("scene.ron", WIDE).centroid().distance(DVec2::new(130.0, 50.0)) < 0.1);
}

#[test]
fn focus_follows_a_node() {
    let frame = |focus: &str| {
        let ball = r#"(name: "ball", shape: Sphere(), keys: (at: Linear([(0, (1, 0, 0)), (1, (1, 0, -8))])))"#;
        let nodes = format!("(at: (0, 0, 6), camera: (aperture: 1, {focus})), {ball}");
        staged("", &nodes).render("scene.ron", "--size 64x48 --shutter 0 --frames 12")
    };
    let followed = frame(r#"focus_on: "ball""#);
    assert_eq!(followed.differing(&frame("focus: 10"), 1), 0.0);
    assert!(followed.differing(&frame("focus: 4"), 8) > 0.02);
}

#[test]
fn nothing_blurs_across_a_cut() {
    let camera = |name: &str, x: i32| format!(r#"(name: "{name}", at: ({x}, 0, 20), camera: (orthographic: 10)),"#);
    let two = camera("a", 5) + &camera("b", -5) + r#"(shape: Sphere(), keys: {"at.y": Step([(0, 2), (1, -2)])})"#;
    let stepped =
        r#"(camera: (orthographic: 10), keys: (at: Step([(0, (5, -2, 20)), (1, (-5, 2, 20))]))), (shape: Sphere())"#;
    for folder in [staged(r#"cuts: [(1, "b")],"#, &two), staged("", stepped)] {
        for (frame, centre) in [(23, DVec2::new(50.0, 30.0)), (24, DVec2::new(150.0, 70.0))] {
            let picture = folder.render("scene.ron", &format!("{WIDE} --shutter 360 --frames {frame}"));
            assert!(picture.centroid().distance(centre) < 0.1, "frame {frame}: {}", picture.centroid());
        }
    }
}

#[test]
fn bad_names_and_cycles_are_errors_at_their_line() {
    for (settings, nodes, words) in [
        ("", "(name: \"ball\"),\n(target: \"bal\")", "did you mean `ball`"),
        ("", "\n(camera: (focus_on: \"x\"))", "unknown node"),
        ("", "\n(name: \"a\", target: \"b\"), (name: \"b\", target: \"a\")", "cycle"),
        ("", "\n(name: \"a\", target: \"a\")", "cycle"),
        ("", "\n(target: \"child\", children: [(name: \"child\", at: (1, 0, 0))])", "cycle"),
        ("", "\n(path: (points: [(0, 0, 0)]))", "two or more"),
        ("\ncuts: [(1, \"b\")],", "(name: \"a\", camera: ())", "unknown camera"),
        ("cuts: [(1, \"a\"),\n(0, \"a\")],", "(name: \"a\", camera: ())", "rising"),
    ] {
        opened(settings, nodes).fails(1, &["scene.ron:2:", words]);
    }
}

#[test]
fn nothing_blurs_across_a_step_on_the_way_back() {
    let keys = "PingPong(Step([(0, (5, 0, 20)), (1, (-5, 0, 20)), (2, (-5, 0, 20))]))";
    let folder = staged("", &format!("(camera: (orthographic: 10), keys: (at: {keys})), (shape: Sphere())"));
    for (frame, x) in [(72, 150.0), (73, 50.0), (120, 150.0)] {
        let picture = folder.render("scene.ron", &format!("{WIDE} --shutter 360 --frames {frame}"));
        assert!((picture.centroid().x - x).abs() < 0.1, "frame {frame}: {}", picture.centroid());
    }
}

#[test]
fn where_a_path_turns_straight_back_its_node_faces_the_way_that_it_came() {
    let node = r#"(path: (points: [(0, 0, 0), (4, 0, 0), (0, 0, 0)], along: 0.5, ahead: true),
        children: [(name: "nose", at: (0, 0, -1))])"#;
    assert_near(position(&staged("", node).info("scene.ron", 0.0), "nose"), [5.0, 0.0, 0.0], 1e-3);
}
