//! Shapes on joints, and flesh.

use super::{FLAT_CAMERA, WIDE, assert_converts, assert_near, bounds, opened, staged};
use crate::support::{Picture, shipped};

/// By 1 s the elbow has turned a quarter, which takes the hand from (4, 0, 0) to (2, 2, 0).
const ARM: &str = r#"(name: "shoulder", children: [(name: "elbow", at: (2, 0, 0),
    keys: {"rotate.z": Linear([(0, 45), (1, 90)])}, children: [(name: "hand", at: (2, 0, 0))])])"#;

#[test]
fn bones_on_joints_make_the_skin_that_they_would_standing_there() {
    let picture = |bones: &str| {
        let nodes = format!("{FLAT_CAMERA}, {ARM}, (at: (1, 1, 0), shape: Skeleton(radius: 0.6, bones: [{bones}]))");
        staged("", &nodes).render("scene.ron", "--size 200x100 --samples 1 --frames 24")
    };
    let riding = r#"Segment(from: (0, 0, 0), to: (0, 0, 0), joint: "shoulder", end_joint: "hand"), Point(at: (1, 0, 0), joint: "elbow")"#;
    assert_eq!(
        picture(riding).differing(&picture("Segment(from: (-1, -1, 0), to: (1, 1, 0)), Point(at: (1, 0, 0))"), 2),
        0.0
    );
}

#[test]
fn points_blend_their_joints_by_weight_after_their_morphs() {
    let node = r#"(shape: Mesh(points: [(0, 0, 0), (0, 0, -1), (4, 0, 0)], faces: [[0, 1, 2]]),
        rig: (joints: ["shoulder", "elbow"], weights: [[(0, 1)], [], [(0, 1), (1, 3)]],
              morphs: [(points: [(0, 0, 0), (0, 0, 0), (4, 0, 2)])]),
        keys: {"morphs.0.weight": Linear([(0, 0), (2, 1)])})"#;
    let folder = staged("", &format!("{ARM}, {node}"));
    // A quarter of (6, 0, 1), and three quarters of (2, 4, 1).
    assert_near(bounds(&folder.info("scene.ron", 1.0))[1], [3.0, 3.0, 1.0], 1e-9);
    assert_converts(&folder, "scene.ron", 12);
}

#[test]
fn control_points_with_no_weights_follow_the_nearest_bone() {
    let node = r#"(shape: Net(basis: Linear, points: [[(0, 0, 0), (4, 0, 0)], [(0, 0, 0.1), (4, 0, 0.1)]]), rig: (joints: ["shoulder", "elbow", "hand"]))"#;
    assert_near(bounds(&staged("", &format!("{ARM}, {node}")).info("scene.ron", 1.0))[1], [2.0, 2.0, 0.1], 0.01);
}

#[test]
fn each_instance_finds_its_own_joints() {
    let object = r#"objects: {"o": (children: [(name: "j", at: (0, 1, 0)), (shape: Skeleton(bones: [Point(radius: 1, joint: "j")]))])},"#;
    let folder = staged(object, r#"(at: (-5, 0, 0), shape: Instance("o")), (at: (5, 0, 0), shape: Instance("o"))"#);
    let [low, high] = bounds(&folder.info("scene.ron", 0.0));
    assert_near(high - low, [12.0, 2.0, 2.0], 1e-9);
}

/// The shipped walker from the front, 200 cm from the top of the picture to its bottom, a pixel to the centimetre.
fn walker(flesh: &str) -> Picture {
    let figure = format!(r#"(shape: File({:?}), {flesh})"#, shipped("scenes/walk.bvh"));
    let nodes = format!("(at: (0, 100, 900), camera: (orthographic: 200)), {figure}");
    staged(r#"materials: {"red": (color: (1, 0, 0))},"#, &nodes)
        .render("scene.ron", "--size 100x200 --samples 1 --transparent")
}

/// The widths of the covered stretches of a row.
fn widths(picture: &Picture, height: u32) -> Vec<usize> {
    let row: Vec<_> = (0..100).map(|x| picture.alpha(x, 200 - height) > 0.5).collect();
    row.split(|covered| !covered).map(<[bool]>::len).filter(|&width| width > 0).collect()
}

#[test]
fn a_person_has_a_head_a_trunk_and_limbs_that_stay_apart() {
    let picture = walker("");
    let [head, neck, waist, shins] = [162, 148, 105, 30].map(|height| widths(&picture, height));
    assert!(head.len() == 1 && head[0] > neck[0], "{head:?} {neck:?}");
    assert!(waist.len() == 3 && waist[1] > 2 * waist[0], "{waist:?}");
    assert_eq!(shins.len(), 2);
}

#[test]
fn a_scene_overrides_radii_and_materials_by_joint() {
    let picture = walker(r#"flesh: (radii: {"LeftShin": 2}, materials: {"Neck": "red"})"#);
    let shins = widths(&picture, 30);
    assert!(shins[1] <= 5 && shins[0] >= 8, "{shins:?}");
    assert!(picture.light(50, 38).y < 0.01 && picture.light(50, 90).y > 0.1);
}

#[test]
fn any_tree_of_nodes_can_be_fleshed() {
    let picture = staged("", &format!("{FLAT_CAMERA}, (flesh: (), children: [{ARM}])"))
        .render("scene.ron", &format!("{WIDE} --frames 24"));
    assert_eq!([(110, 50), (120, 40), (110, 40)].map(|(x, y)| picture.alpha(x, y).round()), [1.0, 1.0, 0.0]);
}

#[test]
fn bad_rigs_are_errors_at_their_line() {
    let mesh = "shape: Mesh(points: [(0, 0, 0), (1, 0, 0), (0, 1, 0)], faces: [[0, 1, 2]])";
    for (node, words) in [
        ("shape: Skeleton(bones: [Point(\njoint: \"elbwo\")])", "did you mean `elbow`"),
        ("shape: Sphere(),\nrig: (joints: [\"hand\"])", "needs a mesh"),
        (&format!("{mesh},\nrig: (joints: [\"hand\"], weights: [[(0, 1)]])"), "expected 3"),
        (&format!("{mesh},\nrig: (joints: [\"hand\"], weights: [[(1, 1)], [], []])"), "one of the 1 joints"),
        ("flesh: (radii: {\n\"knee\": 1})", "unknown joint"),
        ("flesh: (materials: {\"hand\":\n\"gold\"})", "unknown material"),
    ] {
        opened("", &format!("({node}), {ARM}")).fails(1, &["scene.ron:2:", words]);
    }
}

#[test]
fn a_generator_that_stands_alone_rides_on_its_joint() {
    let flake = r#"(shape: Sphereflake(levels: 0, joint: "hand"))"#;
    assert_near(bounds(&staged("", &format!("{ARM}, {flake}")).info("scene.ron", 1.0))[1], [3.0, 3.0, 1.0], 1e-9);
    opened("", flake).fails(1, &["unknown joint"]);
}

#[test]
fn flesh_keeps_its_own_kernel() {
    let picture = |material: &str| {
        let nodes = format!(r#"(material: "m", flesh: (), children: [{ARM}])"#);
        staged(&format!(r#"materials: {{"m": ({material})}},"#), &nodes).render("scene.ron", "--size 48x48 --samples 1")
    };
    assert_eq!(picture("kernel: Metaball").differing(&picture(""), 0), 0.0);
}

#[test]
fn what_could_only_be_drawn_wrongly_is_refused() {
    let tube = "Tube(basis: Hermite, path: [(0, 0, 0), (1, 0, 0), (1, 0, 0), (1, 0, 0)])";
    opened("", &format!(r#"{ARM}, (shape: {tube}, rig: (joints: ["hand"]))"#)).fails(1, &["all places"]);
    for (texture, words) in
        [("Ramp, wrap: Clamp", "only with a picture"), ("Picture(\"a\"), turbulence: 1", "only with a pattern")]
    {
        opened(&format!(r#"materials: {{"m": (textures: [(pattern: {texture})])}},"#), "").fails(1, &[words]);
    }
    opened("", "(shape: Vortex(radius: 1e-30))").fails(1, &["expected 1e-8 to 1e8"]);
    opened("", "(shape: Particles(fps: 30, points: [(0, 0, 0)]))").fails(1, &["`fps` with no `files`"]);
}
