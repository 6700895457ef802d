//! `whelk convert` to meshes.

use std::collections::HashMap;
use std::f64::consts::PI;

use glam::{DVec3, Vec3};

use super::{names, tool};
use crate::support::Folder;

const BALL: &str = "Skeleton(bones: [Point(at: (0, 0, 0), radius: 1)])";

fn convert(nodes: &str, output: &str, flags: &str) -> Folder {
    let folder = Folder::new();
    let materials = r#"{"red": (color: (1, 0, 0)), "grey": (color: (0.2, 0.2, 0.2))}"#;
    folder.write("scene.ron", format!("Scene(version: 1, materials: {materials}, nodes: [{nodes}])"));
    let arguments: Vec<_> = ["convert", "scene.ron", output].into_iter().chain(flags.split_whitespace()).collect();
    folder.run(&arguments).succeeds();
    folder
}

fn vector(bytes: &[u8]) -> Vec3 {
    Vec3::from([0, 4, 8].map(|at| f32::from_le_bytes(bytes[at..at + 4].try_into().unwrap())))
}

/// Triangles as a printer's software sees them: joined only where their corners are the same numbers.
struct Soup(Vec<[Vec3; 3]>);

impl Soup {
    fn of(nodes: &str, flags: &str) -> Self {
        let bytes = std::fs::read(convert(nodes, "a.stl", flags).path("a.stl")).unwrap();
        assert_eq!(bytes.len(), 84 + 50 * u32::from_le_bytes(bytes[80..84].try_into().unwrap()) as usize);
        Self(bytes[84..].chunks(50).map(|face| [12, 24, 36].map(|at| vector(&face[at..]))).collect())
    }

    fn triangles(&self) -> impl Iterator<Item = [DVec3; 3]> {
        self.0.iter().map(|triangle| triangle.map(Vec3::as_dvec3))
    }

    /// Positive if it faces outwards.
    fn volume(&self) -> f64 {
        self.triangles().map(|[a, b, c]| a.cross(b).dot(c) / 6.0).sum()
    }

    /// Checks that every edge is run once each way, and returns Euler's characteristic.
    #[track_caller]
    fn closed(&self) -> i64 {
        let (mut numbers, mut edges) = (HashMap::new(), HashMap::<_, u32>::new());
        for triangle in &self.0 {
            let corners = triangle.map(|corner| {
                let next = numbers.len();
                *numbers.entry(corner.to_array().map(f32::to_bits)).or_insert(next)
            });
            (0..3).for_each(|side| *edges.entry((corners[side], corners[(side + 1) % 3])).or_default() += 1);
        }
        assert!(edges.iter().all(|(&(from, to), &count)| from != to && count == 1 && edges.contains_key(&(to, from))));
        numbers.len() as i64 - edges.len() as i64 / 2 + self.0.len() as i64
    }

    /// The greatest `distance` of a corner, of an edge's middle or of a triangle's.
    fn error(&self, distance: impl Fn(DVec3) -> f64) -> f64 {
        let places = self.triangles().flat_map(|[a, b, c]| [a, (a + b) / 2.0, (b + c) / 2.0, (a + b + c) / 3.0]);
        places.map(|place| distance(place).abs()).fold(0.0, f64::max)
    }
}

#[test]
fn a_skin_is_closed_faces_outwards_and_keeps_its_tolerance() {
    for tolerance in [0.02, 0.002] {
        for scale in ["(2, 2, 2)", "(-2, 2, 2)"] {
            let soup = Soup::of(&format!("(scale: {scale}, shape: {BALL})"), &format!("--tolerance {tolerance}"));
            let error = soup.error(|place| place.length() - 2.0);
            assert!(error <= tolerance && error > tolerance / 10.0, "{error} for {tolerance}");
            assert_eq!(soup.closed(), 2);
            assert!((soup.volume() - 32.0 * PI / 3.0).abs() < 16.0 * PI * tolerance);
        }
    }
}

#[test]
fn small_parts_holes_and_hollows_are_all_there() {
    let cases = [
        // A speck far from a ball, and a long hair.
        ("Point(at: (0, 0, 0), radius: 1), Point(at: (9, 3, 1), radius: 0.03)", 4),
        ("Segment(from: (0, 0, 0), to: (5, 4, 3), radius: 0.02)", 2),
        ("Arc(center: (0, 0, 0), spoke: (1, 0, 0), angles: (0, 360), radius: 0.05)", 0),
        ("Triangle(a: (0, 0, 0), b: (1, 0, 0.3), c: (0, 1, 0.2), radius: 0.03)", 2),
        ("Point(at: (0, 0, 0), radius: 1), Point(at: (0.1, 0, 0), radius: 0.1, strength: -3)", 4),
    ];
    for (bones, characteristic) in cases {
        let soup = Soup::of(&format!("(shape: Skeleton(bones: [{bones}]))"), "");
        assert_eq!(soup.closed(), characteristic, "{bones}");
        assert!(soup.volume() > 0.0);
    }
}

#[test]
fn the_mesh_is_taken_at_the_given_time() {
    let soup =
        Soup::of(&format!("(shape: {BALL}, keys: (at: Linear([(0, (0, 0, 0)), (2, (8, 0, 0))])))"), "--time 0.5");
    assert!(soup.error(|place| place.distance(DVec3::X * 2.0) - 1.0) < 0.005);
}

#[test]
fn patches_meet_without_cracks() {
    // A cushion: two patches with a common rim, one far more curved than the other. Both face inwards.
    let patch = |height: f64, is_turned: bool| {
        let point = |index: usize| {
            let (u, v) = if is_turned { (index / 4, index % 4) } else { (index % 4, index / 4) };
            format!("({u}, {v}, {})", if u % 3 > 0 && v % 3 > 0 { height } else { 0.0 })
        };
        (0..16).map(point).collect::<Vec<_>>().join(", ")
    };
    let patches = format!("(shape: Patches(patches: [[{}], [{}]]))", patch(4.0, true), patch(-0.4, false));
    let soup = Soup::of(&patches, "--tolerance 0.005");
    // Each patch is z = h x (3 - x) y (3 - y) / 9, with a volume of 9 h / 4.
    let off = |place: DVec3| {
        let bulge = place.x * (3.0 - place.x) * place.y * (3.0 - place.y) / 9.0;
        (place.z - 4.0 * bulge).abs().min((place.z + 0.4 * bulge).abs())
    };
    assert!(soup.error(off) <= 0.005);
    assert!((soup.volume() - 9.9).abs() < 0.05, "{}", soup.volume());
    assert_eq!(soup.closed(), 2);
}

#[test]
fn solids_and_meshes_have_their_volumes() {
    let corner = "Mesh(points: [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)],
        faces: [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])";
    let cases = [
        ("Sphere(radius: 1)", 4.0 * PI / 3.0, 2),
        ("Box(size: (1, 2, 3))", 6.0, 2),
        ("Cylinder(radius: 1, height: 2)", 2.0 * PI, 2),
        ("Cone(radius: 1, height: 3)", PI, 2),
        ("Torus(radius: 2, tube_radius: 0.5)", PI * PI, 0),
        (corner, 1.0 / 6.0, 2),
    ];
    for (shape, volume, characteristic) in cases {
        let soup = Soup::of(&format!("(shape: {shape})"), "--tolerance 0.001");
        assert!((soup.volume() / volume - 1.0).abs() < 0.004, "{shape}: {}", soup.volume());
        assert_eq!(soup.closed(), characteristic, "{shape}");
    }
}

/// A red ball about (-3, 0, 0) and a grey one about (3, 0, 0), in one skeleton, and a grey sphere about (9, 0, 0).
const BALLS: &str = r#"
    (name: "two balls", material: "grey", shape: Skeleton(bones: [
        Point(at: (-3, 0, 0), radius: 1, material: "red"), Point(at: (3, 0, 0), radius: 1)])),
    (at: (9, 0, 0), material: "grey", shape: Sphere())"#;

/// `grey` is how the file writes a light of 0.2.
#[track_caller]
fn assert_balls(vertices: &[[Vec3; 3]], corners: &[usize], grey: f32) {
    for &[point, normal, color] in vertices {
        let centre = Vec3::X * ((point.x / 6.0).floor() * 6.0 + 3.0);
        assert!(normal.distance(point - centre) < 0.01);
        assert!(color.distance(if point.x < 0.0 { Vec3::X } else { Vec3::splat(grey) }) < 0.005, "{color}");
    }
    let soup = Soup(corners.as_chunks().0.iter().map(|corners: &[_; 3]| corners.map(|at| vertices[at][0])).collect());
    assert_eq!(soup.closed(), 6);
    assert!((soup.volume() / (4.0 * PI) - 1.0).abs() < 0.03);
}

#[test]
fn obj_has_normals_and_colours() {
    let text = std::fs::read_to_string(convert(BALLS, "a.obj", "").path("a.obj")).unwrap();
    assert!(text.starts_with("o two_balls\n"));
    let lines =
        |key: &'static str| text.lines().filter_map(move |line| line.strip_prefix(key)).map(|rest| rest.split(' '));
    let numbers = |key| lines(key).map(|words| words.map(|word| word.parse().unwrap()).collect::<Vec<f32>>());
    let vertex = |(v, n): (Vec<_>, Vec<_>)| [&v[..], &n, &v[3..]].map(Vec3::from_slice);
    let corner = |word: &str| word.split_once("//").unwrap().0.parse::<usize>().unwrap() - 1;
    let vertices: Vec<_> = numbers("v ").zip(numbers("vn ")).map(vertex).collect();
    assert_balls(&vertices, &lines("f ").flatten().map(corner).collect::<Vec<_>>(), 0.4845);
}

#[test]
fn ply_has_normals_and_colours() {
    let bytes = std::fs::read(convert(BALLS, "a.ply", "").path("a.ply")).unwrap();
    let (header, body) = bytes.split_at(bytes.windows(11).position(|end| end == b"end_header\n").unwrap() + 11);
    let header = std::str::from_utf8(header).unwrap();
    let count = |key| header.lines().find_map(|line| line.strip_prefix(key)).unwrap().parse::<usize>().unwrap();
    let (vertices, faces) = body.split_at(27 * count("element vertex "));
    assert_eq!(faces.len(), 13 * count("element face "));
    let vertex =
        |bytes: &[u8]| [vector(bytes), vector(&bytes[12..]), glam::U8Vec3::from_slice(&bytes[24..]).as_vec3() / 255.0];
    let corners =
        faces.chunks(13).flat_map(|face| face[1..].as_chunks().0).map(|bytes| u32::from_le_bytes(*bytes) as usize);
    assert_balls(&vertices.chunks(27).map(vertex).collect::<Vec<_>>(), &corners.collect::<Vec<_>>(), 0.4845);
}

#[test]
fn the_gltf_crate_reads_glb() {
    let file = gltf::Gltf::from_slice(&std::fs::read(convert(BALLS, "a.glb", "").path("a.glb")).unwrap()).unwrap();
    let (mut vertices, mut corners) = (Vec::new(), Vec::new());
    for primitive in file.meshes().flat_map(|mesh| mesh.primitives()) {
        let reader = primitive.reader(|_| file.blob.as_deref());
        corners.extend(reader.read_indices().unwrap().into_u32().map(|corner| vertices.len() + corner as usize));
        let pairs = reader.read_positions().unwrap().zip(reader.read_normals().unwrap());
        let colors = reader.read_colors(0).unwrap().into_rgb_f32();
        vertices.extend(pairs.zip(colors).map(|((point, normal), color)| [point, normal, color].map(Vec3::from)));
    }
    assert_balls(&vertices, &corners, 0.2);
}

#[test]
#[ignore = "needs assimp"]
fn assimp_reads_every_format() {
    let faces = Soup::of(BALLS, "").0.len();
    for name in ["a.obj", "a.ply", "a.stl", "a.glb"] {
        let report = tool(&convert(BALLS, name, ""), &format!("assimp info {name} --raw"));
        let found = report.lines().find_map(|line| line.strip_prefix("Faces:")).unwrap();
        assert_eq!(found.trim(), faces.to_string(), "{name}");
    }
}

#[test]
fn what_has_no_mesh_is_named_and_too_fine_a_mesh_is_refused() {
    let folder = convert(r#"(name: "floor", shape: Plane), (name: "ball", shape: Sphere())"#, "a.obj", "");
    assert!(
        folder
            .run(&["convert", "scene.ron", "a.obj"])
            .succeeds()
            .stderr
            .contains("endless surfaces and quadrics: `floor`")
    );
    folder.run(&["convert", "scene.ron", "b.obj", "--tolerance", "1e-9"]).fails(1, &["`ball`", "--tolerance"]);
    folder.write("scene.ron", "Scene(version: 1, nodes: [(shape: Plane)])");
    folder.run(&["convert", "scene.ron", "b.obj"]).fails(1, &["no finite surface"]);
    assert_eq!(names(&folder.path("")), ["a.obj", "scene.ron"]);
}

#[test]
fn a_converted_scene_renders_the_same() {
    let folder = super::studio();
    folder.run(&["convert", "scene.ron", "new/copy.ron"]).succeeds();
    assert!(folder.render("new/copy.ron", "--frames 3") == folder.render("scene.ron", "--frames 3"));
}

/// A box that only casts a shadow, three finishes, and a square of which one half is hidden and the other fades.
const LOOKS: &str = r#"Scene(version: 1,
    materials: {
        "flag": (visible: (camera: false)),
        "glass": (preset: Glass, priority: 3),
        "lamp": (emission: (6, 3, 0), ambient: (0, 0, 0)),
        "leaf": (opacity: 0.25, cutoff: 0.5, textures: [(pattern: Checker)]),
    },
    nodes: [
        (name: "flag", material: "flag", shape: Box),
        (name: "glass", material: "glass", shape: Box),
        (name: "lamp", material: "lamp", shape: Box),
        (name: "leaf", material: "leaf", shape: Box),
        (name: "card", shape: Mesh(points: [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], faces: [[0, 1, 2], [0, 2, 3]],
            alphas: [1, 0.5, 0, 1], second_uvs: [(0, 0), (1, 0), (1, 1), (0, 1)],
            materials: ["flag"], face_materials: [0, 1], single_sided: [0])),
    ])"#;

#[test]
fn whatever_a_format_drops_of_a_look_is_named() {
    let folder = Folder::new();
    folder.write("scene.ron", LOOKS);
    let always = ["not see: `flag` and 1 more", "textures: `leaf`", "coordinates: `card`", "`ambient`: `lamp`"];
    let but_glb = ["transparency: `glass`", "emission: `lamp`", "opacity: `leaf` and 1 more", "single-sided: `card`"];
    for name in ["a.obj", "a.ply", "a.stl", "a.glb"] {
        let said = folder.run(&["convert", "scene.ron", name]).succeeds().stderr;
        assert!(always.iter().all(|words| said.contains(words)), "{name}: {said}");
        assert!(but_glb.iter().all(|words| said.contains(words) != (name == "a.glb")), "{name}: {said}");
        assert_eq!(said.contains("`priority`: `glass`"), name == "a.glb", "{said}");
        assert_eq!(said.contains("colours: `glass`"), name == "a.stl", "{said}");
    }
    // Three boxes, and half of the square.
    assert_eq!(folder.path("a.stl").metadata().unwrap().len(), 84 + 50 * (3 * 12 + 1));

    folder.write("scene.ron", "Scene(version: 1, nodes: [(shape: Sphere())])");
    for name in ["a.obj", "a.ply", "a.stl", "a.glb"] {
        assert_eq!(folder.run(&["convert", "scene.ron", name]).succeeds().stderr, "");
    }
}

#[test]
fn glb_keeps_glass_emission_opacity_and_sides() {
    let folder = Folder::new();
    folder.write("scene.ron", LOOKS).run(&["convert", "scene.ron", "a.glb"]).succeeds();
    let bytes = std::fs::read(folder.path("a.glb")).unwrap();
    let file = gltf::Gltf::from_slice(&bytes).unwrap();
    let text: serde_json::Value = serde_json::from_slice(&gltf::Glb::from_slice(&bytes).unwrap().json).unwrap();
    let primitive = |name| {
        file.nodes().find(|node| node.name() == Some(name)).unwrap().mesh().unwrap().primitives().next().unwrap()
    };
    let extensions = |name| &text["materials"][primitive(name).material().index().unwrap()]["extensions"];

    assert_eq!(extensions("glass")["KHR_materials_transmission"]["transmissionFactor"], 1.0);
    assert_eq!(extensions("glass")["KHR_materials_ior"]["ior"], 1.5);
    assert_eq!(primitive("lamp").material().emissive_factor(), [1.0, 0.5, 0.0]);
    assert_eq!(extensions("lamp")["KHR_materials_emissive_strength"]["emissiveStrength"], 6.0);
    assert_eq!(file.extensions_used().count(), 4);

    let leaf = primitive("leaf").material();
    assert_eq!((leaf.alpha_mode(), leaf.alpha_cutoff()), (gltf::material::AlphaMode::Mask, Some(0.5)));
    assert!(leaf.double_sided() && leaf.pbr_metallic_roughness().base_color_factor()[3] == 0.25);
    let card = primitive("card");
    assert_eq!(
        (card.material().alpha_mode(), card.material().double_sided()),
        (gltf::material::AlphaMode::Blend, false)
    );
    let colors = card.reader(|_| file.blob.as_deref()).read_colors(0).unwrap().into_rgba_f32();
    assert_eq!(colors.map(|color| color[3]).collect::<Vec<_>>(), [1.0, 0.5, 0.0]);
}
