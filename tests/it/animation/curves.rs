//! Curves, clips and the paths of fields, read back as positions and bounds.

use glam::DVec3;

use super::{FLAT_CAMERA, WIDE, assert_converts, assert_near, bounds, opened, position, staged};

#[track_caller]
fn assert_curve(curve: &str, expected: &[(f64, f64)]) {
    let folder = staged("", &format!(r#"(name: "n", keys: {{"at.x": {curve}}})"#));
    for &(seconds, value) in expected {
        assert_near(position(&folder.info("scene.ron", seconds), "n"), [value, 0.0, 0.0], 1e-6);
    }
}

#[test]
fn steps_and_lines_hold_their_ends() {
    assert_curve("Step([(1, 2), (3, 6)])", &[(0.0, 2.0), (2.99, 2.0), (3.0, 6.0)]);
    assert_curve("Linear([(1, 2), (3, 6)])", &[(-5.0, 2.0), (1.5, 3.0), (9.0, 6.0)]);
}

#[test]
fn a_smooth_curve_follows_a_parabola_through_uneven_keys() {
    assert_curve("Smooth([(0, 0), (1, 1), (4, 16), (4.5, 20.25), (7, 49)])", &[(2.0, 4.0), (3.3, 10.89), (4.2, 17.64)]);
}

#[test]
fn bezier_handles_shape_both_time_and_value() {
    // The curve of (0, 0), (0.8, 0), (0.9, 2) and (1, 1), at the parameters 1/2 and 1/4.
    let curve = "Bezier([(0, 0, (0, 0), (0.8, 0)), (1, 1, (-0.1, 1), (0, 0))])";
    assert_curve(curve, &[(0.7625, 0.875), (0.479_687_5, 0.296_875)]);
}

#[test]
fn easings_follow_their_formulas() {
    assert_curve("Ease(CubicIn, [(0, 0), (2, 8)])", &[(1.0, 1.0)]);
    assert_curve("Ease(SineInOut, [(0, 0), (3, 1)])", &[(1.0, 0.25)]);
}

#[test]
fn curves_loop_and_go_back_and_forth() {
    assert_curve("Loop(Linear([(1, 0), (3, 4)]))", &[(3.5, 1.0), (0.5, 3.0)]);
    assert_curve("PingPong(Linear([(1, 0), (3, 4)]))", &[(3.5, 3.0), (5.5, 1.0), (0.5, 1.0)]);
    // With its two ends one key, a smooth loop is level there: 3t² - 2t³.
    assert_curve("Loop(Smooth([(0, 0), (1, 1), (2, 0)]))", &[(2.25, 0.156_25)]);
}

#[test]
fn angles_spin_on_and_quaternions_take_the_short_way() {
    let tip = |curve: &str, seconds| {
        let folder = staged("", &format!(r#"(keys: (rotate: {curve}), children: [(name: "tip", at: (1, 0, 0))])"#));
        position(&folder.info("scene.ron", seconds), "tip")
    };
    assert_near(tip("Linear([(0, (0, 0, 0)), (8, (0, 0, 720))])", 5.0), DVec3::Y, 1e-9);
    // A quarter turn about Y, written negated and too long. It passes through the angles' own singularity.
    for (seconds, degrees) in [(1.0, 30.0_f64), (3.0, 90.0)] {
        let (sine, cosine) = degrees.to_radians().sin_cos();
        assert_near(tip("Linear([(0, (0, 0, 0, 1)), (3, (0, -1, 0, -1))])", seconds), [cosine, 0.0, -sine], 1e-9);
    }
}

#[test]
fn a_play_shifts_speeds_repeats_and_chooses() {
    let node = |name: &str, play: &str| {
        format!(
            r#"(play: {play}, children: [(name: "{name}", clips: {{
        "slide": (at: Linear([(0, (0, 0, 0)), (4, (4, 0, 0))])), "rise": {{"at.y": Linear([(0, 0), (1, 1)])}}}})]),"#
        )
    };
    let nodes =
        node("late", r#"(clip: "slide", offset: 3, speed: 2)"#) + &node("again", r#"(clip: "rise", repeat: Loop)"#);
    let info = staged("", &nodes).info("scene.ron", 3.25);
    assert_near(position(&info, "late"), [0.5, 0.0, 0.0], 1e-9);
    assert_near(position(&info, "again"), [0.0, 0.25, 0.0], 1e-9);
    assert_eq!(info["duration"], 5.0);
}

#[test]
fn keys_reach_bones_control_points_and_solids() {
    let top = |node: &str| bounds(&staged("", node).info("scene.ron", 0.5))[1];
    assert_near(top("(shape: Sphere(), keys: (radius: Linear([(0, 1), (1, 3)])))"), [2.0; 3], 1e-3);
    let bone = r#"(shape: Skeleton(bones: [Point(radius: 1)]),
        keys: {"bones.0.radius": Linear([(0, 1), (1, 2)]), "shape.bones.0.at.y": Linear([(0, 0), (1, 4)])})"#;
    assert_near(top(bone), [1.5, 3.5, 1.5], 1e-6);
    let net = r#"(shape: Net(basis: Linear, points: [[(0, 0, 0), (1, 0, 0)], [(0, 1, 0), (1, 1, 0)]]),
        keys: {"points.1.1": Linear([(0, (1, 1, 0)), (1, (1, 1, 6))])})"#;
    assert_near(top(net), [1.0, 1.0, 3.0], 1e-2);
}

#[test]
fn keys_reach_materials_lights_cameras_and_the_scene() {
    let scene = |[color, ambient, light, camera]: [&str; 4]| {
        let nodes = format!(r#"(at: (0, 0, 9), {camera}), ({light}), (material: "m", shape: Sphere())"#);
        staged(&format!(r#"{ambient}, materials: {{"m": ({color})}},"#), &nodes)
    };
    let keyed = scene([
        "keys: (color: Linear([(0, (1, 0, 0)), (1, (0, 0, 1))]))",
        "keys: (ambient: Linear([(0, 0), (1, 0.5)]))",
        "light: Distant(), keys: (intensity: Ease(SmoothStep, [(0, 0), (1, 1)]))",
        "camera: (), keys: (fov: PingPong(Bezier([(0, 10, (0, 0), (0.2, 0)), (1, 30, (-0.2, 0), (0, 0))])))",
    ]);
    let fixed = scene(["color: (0.5, 0, 0.5)", "ambient: 0.25", "light: Distant(intensity: 0.5)", "camera: (fov: 20)"]);
    let [keyed_frame, fixed_frame] =
        [&keyed, &fixed].map(|folder| folder.render("scene.ron", "--size 48x48 --samples 1 --frames 12"));
    assert_eq!(keyed_frame.differing(&fixed_frame, 1), 0.0);
    assert_converts(&keyed, "scene.ron", 30);
}

#[test]
fn a_curve_that_overshoots_leaves_a_tiny_radius() {
    for shape in ["Sphere()", "Skeleton(bones: [Point()])"] {
        let node = format!(
            "{FLAT_CAMERA}, (shape: {shape}, keys: (radius: Smooth([(0, 4), (0.1, 0.1), (2, 0.1), (2.1, 4)])))"
        );
        assert!(staged("", &node).render("scene.ron", &format!("{WIDE} --frames 24")).coverage() < 1.0);
    }
}

#[test]
fn frame_rates_that_are_ratios_are_exact() {
    // Frame 24000 is at 1001 s, when the ball is in the middle. It crosses the picture in a thousandth of a second.
    let ball = r#"(shape: Sphere(), keys: {"at.x": Linear([(1000.999, -20), (1001.001, 20)])})"#;
    let folder = staged("film: (fps: (24000, 1001)),", &format!("{FLAT_CAMERA}, {ball}"));
    assert!(
        (folder.render("scene.ron", &format!("{WIDE} --samples 1 --frames 24000")).centroid().x - 100.0).abs() < 0.01
    );
}

#[test]
fn bad_keys_are_errors_at_their_line() {
    for (node, words) in [
        ("(keys: (at: Linear([(1, (0, 0, 0)),\n(0.5, (1, 0, 0))])))", "after one at 1 s"),
        ("(keys: (at: Linear([(0, (0, 0, 0)),\n(1, 2)])))", "1 number, expected 3 like the one before"),
        ("(keys: (\nat: Linear([])))", "no keys"),
        ("(keys: (\nat: Linear([(0, 1)])))", "1 number on `at`, expected 3"),
        ("(keys:\n(at.y: Linear([(0, 1)])))", "`{\"at.y\": Linear([...])}`"),
        ("(keys: (\nrotate: Linear([(0, (0, 0, 0, 0))])))", "quaternion"),
        ("(camera: (), keys: (\nfvo: Linear([(0, 1)])))", "did you mean `fov`"),
        ("(shape: Sphere(), keys: (\nradius: Linear([(0, 1), (1, 0)])))", "more than zero"),
        ("(shape: Torus(), keys: (\ntube_radius: Linear([(0, 0.1), (1, 5)])))", "at most the `radius`"),
        ("(shape: Tree(), keys: (\nlevels: Linear([(0, 1)])))", "need not be whole"),
        ("(shape: Shell(), keys: (\nturns: Linear([(0, 1), (1, 1e12)])))", "at 1 s"),
        (
            "(shape: Skeleton(bones: [Point()]), keys: {\n\"shape.bones.1.at\": Step([(0, (0, 0, 0))])})",
            "index under 1",
        ),
        (
            "(shape: Skeleton(bones: [Arc(angles: (0, 9))]), keys: {\n\"bones.0.angles\": Step([(1, (0, 1e13))])})",
            "at most 360",
        ),
        ("(path: (points: [(0, 0, 0), (1, 0, 0)]), keys: {\n\"at.y\": Step([(0, 1)])})", "the node's `path` sets"),
        ("(name: \"a\"), (target: \"a\", keys: (\nlook_at: Step([(0, (1, 0, 0))])))", "the node's `target` sets"),
        ("(clips: {\"walk\": ()},\nplay: (clip: \"wlak\"))", "did you mean `walk`"),
    ] {
        opened("", node).fails(1, &["scene.ron:2:", words]);
    }
}

#[test]
fn curves_that_overshoot_stop_at_the_last_shape_that_a_file_could_hold() {
    let picture = |node: &str| {
        staged("", &format!("{FLAT_CAMERA}, {node}")).render("scene.ron", &format!("{WIDE} --samples 1 --frames 12"))
    };
    let leap =
        |from: f64, by: f64| format!("Bezier([(0, {from}, (0, 0), (0.3, {by})), (1, {from}, (-0.3, {by}), (0, 0))])");
    for (shape, path, curve, edge) in [
        ("Torus(radius: 2, tube_radius: #)", "tube_radius", leap(1.0, 5.0), "2"),
        ("Shell(radius: 2, hollow: #)", "hollow", leap(0.5, 0.6), "0.9"),
        ("Skeleton(bones: [Helix(radius: 0.3, turns: #)])", "bones.0.turns", leap(0.5, 1e12), "0.5"),
    ] {
        let keyed = picture(&format!("(shape: {}, keys: {{\"{path}\": {curve}}})", shape.replace('#', "0.5")));
        let fixed = picture(&format!("(shape: {})", shape.replace('#', edge)));
        assert!(keyed.coverage() > 100.0 && keyed.differing(&fixed, 8) < 0.002, "{shape}");
    }
}

#[test]
fn keys_that_break_a_shape_only_on_the_way_stop_the_frame_that_shows_it() {
    let node = r#"(name: "egg", shape: Skeleton(bones: [Ellipsoid(axes: ((1, 0, 0), (0, 1, 0), (0, 0, 1)))]),
        keys: {"bones.0.axes.0": Linear([(0, (1, 0, 0)), (1, (-1, 0, 0))])})"#;
    let folder = staged("", node);
    folder.run(&["info", "scene.ron", "--time", "0.4"]).succeeds();
    folder
        .run(&["render", "scene.ron", "-o", "a.png", "--frames", "12"])
        .fails(1, &["\"egg\" at 0.5 s", "flat ellipsoid"]);
}

#[test]
fn a_skin_is_checked_in_every_material_that_it_comes_to_wear() {
    let rod = "(shape: Skeleton(bones: [Segment(from: (0, 0, 0), to: (2, 0, 0))]))";
    let settings = format!(r#"materials: {{"drops": (kernel: Metaball)}}, objects: {{"rod": {rod}}},"#);
    for shape in [r#"Instance("rod")"#, r#"File("rod.ron")"#] {
        let folder = staged(&settings, &format!("(shape: {shape}),\n(material: \"drops\", shape: {shape})"));
        folder.write("rod.ron", format!("Scene(version: 1, nodes: [{rod}])"));
        folder.run(&["info", "scene.ron"]).fails(1, &["scene.ron:2:", "Metaball kernel"]);
    }
    let growing = "materials: {\"m\": (keys: (\nradius: Linear([(0, 1), (1, 1e12)])))},";
    opened(growing, r#"(material: "m", shape: Skeleton(bones: [Point()]))"#).fails(1, &["scene.ron:2:", "at 1 s"]);
}
