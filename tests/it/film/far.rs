//! Meshes of shapes that lie at map coordinates, where single precision steps by a half.

use glam::{DQuat, DVec3, Vec3};

use crate::support::Folder;

const FAR: DVec3 = DVec3::new(512_345.678, 231.5, 5_412_345.678);

/// A mesh file's points, and what was said as it was written.
struct Converted {
    points: Vec<DVec3>,
    said: String,
}

fn convert(scene: &str, name: &str) -> Converted {
    let folder = Folder::new();
    folder.write("scene.ron", scene);
    // By way of a saved scene, which must keep the digits too.
    folder.run(&["convert", "scene.ron", "saved.ron"]).succeeds();
    let said = folder.run(&["convert", "saved.ron", name]).succeeds().stderr;
    let bytes = std::fs::read(folder.path(name)).unwrap();
    let points = match name {
        "a.obj" => obj_points(&bytes),
        "a.ply" => ply_points(&bytes),
        "a.glb" => glb_points(&bytes),
        _ => Vec::new(),
    };
    Converted { points, said }
}

fn obj_points(bytes: &[u8]) -> Vec<DVec3> {
    let numbers = |line: &str| line.split(' ').map(|word| word.parse().unwrap()).collect::<Vec<_>>();
    let lines = std::str::from_utf8(bytes).unwrap().lines().filter_map(|line| line.strip_prefix("v "));
    lines.map(|line| DVec3::from_slice(&numbers(line))).collect()
}

fn ply_points(bytes: &[u8]) -> Vec<DVec3> {
    let (header, body) = bytes.split_at(bytes.windows(11).position(|end| end == b"end_header\n").unwrap() + 11);
    let header = std::str::from_utf8(header).unwrap();
    assert!(header.contains("property double x\nproperty double y\nproperty double z\nproperty float nx"), "{header}");
    let count = header.lines().find_map(|line| line.strip_prefix("element vertex ")).unwrap().parse().unwrap();
    let point = |row: &[u8]| [0, 8, 16].map(|at| f64::from_le_bytes(*row[at..].first_chunk().unwrap())).into();
    body.chunks(3 * 8 + 3 * 4 + 3).take(count).map(point).collect()
}

/// The `gltf` crate reads a node's place in single precision.
fn glb_points(bytes: &[u8]) -> Vec<DVec3> {
    let file = gltf::Gltf::from_slice(bytes).unwrap();
    let mut points = Vec::new();
    for node in file.nodes() {
        let (translation, rotation, _) = node.transform().decomposed();
        let rotation = DQuat::from_array(rotation.map(f64::from));
        let place = |point| Vec3::from(translation).as_dvec3() + rotation * Vec3::from(point).as_dvec3();
        let primitive = node.mesh().unwrap().primitives().next().unwrap();
        points.extend(primitive.reader(|_| file.blob.as_deref()).read_positions().unwrap().map(place));
    }
    points
}

fn written(offset: [f64; 3]) -> String {
    let point = FAR + DVec3::from(offset);
    format!("({}, {}, {})", point.x, point.y, point.z)
}

#[test]
fn every_kind_of_shape_keeps_its_place_in_every_format_that_can_hold_it() {
    let centre = written([0.0; 3]);
    let corners = [[0.5, 0.0, 0.0], [0.0, 0.5, 0.0], [0.0, 0.0, 0.5]].map(written).join(", ");
    let net: Vec<_> =
        (0..16).map(|at| [at % 4, at / 4].map(f64::from)).map(|[u, v]| written([u, 0.0, v + u])).collect();
    let ball: fn(DVec3) -> f64 = |point| point.length() - 0.5;
    let on_lattice: fn(DVec3) -> f64 = |point| (point - point.round()).length();
    // A skin's points are found to a sixteenth of the tolerance, and the others exactly.
    let cases = [
        (format!("at: {centre}, shape: Sphere(radius: 0.5)"), ball, 1e-6),
        (format!("at: {centre}, shape: Box(size: (2, 4, 6))"), on_lattice, 1e-6),
        (format!("shape: Mesh(points: [{corners}], faces: [[0, 1, 2]])"), ball, 1e-6),
        (format!("shape: Patches(patches: [[{}]])", net.join(", ")), on_lattice, 1e-6),
        (format!("shape: Skeleton(bones: [Point(at: {centre}, radius: 0.5)])"), ball, 2e-4),
        (format!("shape: Particles(points: [{centre}], radius: 0.5)"), ball, 2e-4),
    ];
    for (node, distance, allowed) in cases {
        let scene = format!(r#"Scene(version: 1, nodes: [(name: "site", {node})])"#);
        for name in ["a.obj", "a.ply", "a.glb"] {
            let Converted { points, said } = convert(&scene, name);
            let worst = points.iter().map(|point| distance(point - FAR).abs()).fold(0.0, f64::max);
            assert!(points.len() >= 3 && worst < allowed && said.is_empty(), "{node} in {name}: {worst} {said}");
        }
        let said = convert(&scene, "a.stl").said;
        assert!(said.contains("single precision") && said.contains("`site`"), "{said}");
    }
}

#[test]
fn a_far_node_is_turned_with_the_rest_when_z_is_up() {
    let scene =
        format!("Scene(version: 1, up: (0, 0, 1), nodes: [(at: {}, shape: Sphere(radius: 1))])", written([0.0; 3]));
    let points = convert(&scene, "a.glb").points;
    let centre = DVec3::new(FAR.x, FAR.z, -FAR.y);
    assert!(!points.is_empty() && points.iter().all(|point| (point.distance(centre) - 1.0).abs() < 1e-6));
}

#[test]
fn a_mesh_that_reaches_from_the_origin_to_far_off_is_kept_or_named() {
    let far = [[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
    let points = format!("[(0, 0, 0), (1, 0, 0), (0, 1, 0), {}]", far.map(written).join(", "));
    let scene = format!("Scene(version: 1, nodes: [(shape: Mesh(points: {points}, faces: [[0, 1, 2], [3, 4, 5]]))])");
    let wanted = [DVec3::ZERO, FAR].map(|corner| far.map(|offset| corner + DVec3::from(offset)));
    for name in ["a.obj", "a.ply"] {
        assert_eq!(convert(&scene, name).points, wanted.as_flattened(), "{name}");
    }
    for name in ["a.glb", "a.stl"] {
        assert!(convert(&scene, name).said.contains("single precision"), "{name}");
    }
}

#[test]
fn info_prints_a_far_place_to_three_decimals() {
    let folder = Folder::new();
    folder.write("scene.ron", format!(r#"Scene(version: 1, nodes: [(name: "site", at: {})])"#, written([0.0; 3])));
    assert!(folder.run(&["info", "scene.ron"]).stdout.contains("site at (512345.678, 231.5, 5412345.678)"));
}
