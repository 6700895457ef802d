//! glTF, against the formulas of its specification.

use glam::{DVec3, DVec4};
use serde_json::{Value, json};

use super::{assert_converts, assert_near, bounds, position};
use crate::support::{Folder, sample};

/// A file in the making, with one buffer.
#[derive(Default)]
struct Asset {
    bytes: Vec<u8>,
    views: Vec<Value>,
    accessors: Vec<Value>,
}

impl Asset {
    fn view(&mut self, bytes: &[u8]) -> usize {
        self.views.push(json!({"buffer": 0, "byteOffset": self.bytes.len(), "byteLength": bytes.len()}));
        self.bytes.extend(bytes);
        self.bytes.resize(self.bytes.len().next_multiple_of(4), 0);
        self.views.len() - 1
    }

    fn floats<const N: usize>(&mut self, items: &[[f32; N]]) -> usize {
        let view = self.view(&items.as_flattened().iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<_>>());
        let kind = ["MAT4", "SCALAR", "VEC2", "VEC3", "VEC4"][N % 16];
        self.accessors.push(json!({"bufferView": view, "componentType": 5126, "count": items.len(), "type": kind}));
        self.accessors.len() - 1
    }

    fn triangle(&mut self) -> usize {
        self.floats(&[[0.0, 0.0, 0.0], [2.0, 0.0, 0.0], [0.0, 2.0, 0.0]])
    }

    fn json(&self, mut rest: Value) -> Value {
        (rest["asset"], rest["buffers"]) = (json!({"version": "2.0"}), json!([{"byteLength": self.bytes.len()}]));
        (rest["bufferViews"], rest["accessors"]) = (json!(self.views), json!(self.accessors));
        rest
    }

    fn glb(&self, rest: Value) -> Vec<u8> {
        let mut text = self.json(rest).to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');
        let [whole, first, second] = [28 + text.len() + self.bytes.len(), text.len(), self.bytes.len()]
            .map(|length| (length as u32).to_le_bytes());
        [&b"glTF\x02\0\0\0"[..], &whole, &first, b"JSON", &text, &second, b"BIN\0", &self.bytes].concat()
    }

    fn saved(&self, rest: Value) -> Folder {
        let folder = Folder::new();
        folder.write("a.glb", self.glb(rest));
        folder
    }
}

fn animation(name: &str, node: usize, path: &str, interpolation: &str, [input, output]: [usize; 2]) -> Value {
    json!({"name": name, "channels": [{"sampler": 0, "target": {"node": node, "path": path}}],
           "samplers": [{"input": input, "output": output, "interpolation": interpolation}]})
}

/// Where (1, 0, 0) is taken at 1.5 s, which is a quarter of the way between keys at 1 s and 3 s.
fn moved<const N: usize>(path: &str, interpolation: &str, values: &[[f32; N]]) -> DVec3 {
    let mut asset = Asset::default();
    let animation = animation("a", 0, path, interpolation, [asset.floats(&[[1.0], [3.0]]), asset.floats(values)]);
    let nodes = json!([{"children": [1]}, {"name": "tip", "translation": [1, 0, 0]}]);
    position(&asset.saved(json!({"nodes": nodes, "animations": [animation]})).info("a.glb", 1.5), "tip")
}

/// Appendix C's cubic spline, for the keys of [`moved`].
fn cubic<const N: usize>(rows: [[f32; N]; 6]) -> [f64; N] {
    let (t, span): (f64, f64) = (0.25, 2.0);
    let (squared, cubed) = (t * t, t * t * t);
    let weights = [
        0.0,
        2.0 * cubed - 3.0 * squared + 1.0,
        span * (cubed - 2.0 * squared + t),
        span * (cubed - squared),
        3.0 * squared - 2.0 * cubed,
        0.0,
    ];
    std::array::from_fn(|axis| rows.iter().zip(weights).map(|(row, weight)| f64::from(row[axis]) * weight).sum())
}

#[test]
fn all_three_interpolations_follow_the_specification() {
    let ends = [[0.0, 4.0, 0.0], [8.0, 0.0, 0.0]];
    assert_near(moved("translation", "STEP", &ends), [1.0, 4.0, 0.0], 1e-9);
    assert_near(moved("translation", "LINEAR", &ends), [3.0, 3.0, 0.0], 1e-9);
    assert_near(moved("scale", "LINEAR", &[[1.0; 3], [5.0; 3]]), [2.0, 0.0, 0.0], 1e-9);
    let rows = [[9.0; 3], [0.0, 4.0, 0.0], [1.0, -2.0, 3.0], [5.0, 0.5, -1.0], [8.0, 0.0, 2.0], [9.0; 3]];
    assert_near(moved("translation", "CUBICSPLINE", &rows), DVec3::from(cubic(rows)) + DVec3::X, 1e-9);

    // A third of a turn about Z, negated: a quarter of the short way is 30 degrees.
    let third = [0.0, 0.0, -(0.75f32.sqrt()), -0.5];
    assert_near(moved("rotation", "LINEAR", &[[0.0, 0.0, 0.0, 1.0], third]), [0.75f64.sqrt(), 0.5, 0.0], 1e-6);
    let rows = [[0.0; 4], [0.0, 0.0, 0.0, 1.0], [0.0, 0.0, 1.0, 0.5], [0.0, 0.0, -0.5, 0.25], third, [0.0; 4]];
    let turn = DVec4::from(cubic(rows));
    let (sine, cosine) = (2.0 * turn.z.atan2(turn.w)).sin_cos();
    assert_near(moved("rotation", "CUBICSPLINE", &rows), [cosine, sine, 0.0], 1e-9);
}

/// A triangle whose second point is half on a joint that rises or sinks, and whose third has a morph.
fn skinned() -> Folder {
    let mut asset = Asset::default();
    let weights = asset.floats(&[[1.0, 0.0, 0.0, 0.0], [0.5, 0.5, 0.0, 0.0], [1.0, 0.0, 0.0, 0.0]]);
    let attributes = json!({"POSITION": asset.triangle(), "JOINTS_0": asset.floats(&[[0.0, 1.0, 0.0, 0.0]; 3]), "WEIGHTS_0": weights});
    let sparse = json!({"count": 1, "indices": {"bufferView": asset.view(&[2]), "componentType": 5121},
                        "values": {"bufferView": asset.view(&[0, 4, 0])}});
    asset.accessors.push(json!({"componentType": 5121, "count": 3, "type": "VEC3", "sparse": sparse}));
    let primitive = json!({"attributes": attributes, "targets": [{"POSITION": asset.accessors.len() - 1}]});
    let binds = asset.floats(&[0.0, -2.0].map(|x| glam::Mat4::from_translation(glam::Vec3::X * x).to_cols_array()));
    let times = asset.floats(&[[0.0], [1.0]]);
    let [near, far] = [6.0, -6.0].map(|z| asset.floats(&[[2.0, 0.0, 0.0], [2.0, 0.0, z]]));
    let swell = asset.floats(&[[0.0], [1.0]]);
    asset.saved(json!({
        "scenes": [{"nodes": [0, 1]}], "meshes": [{"primitives": [primitive], "weights": [0.25]}],
        "nodes": [{"mesh": 0, "skin": 0, "translation": [50, 0, 0]}, {"name": "j", "children": [2]}, {"name": "j", "translation": [2, 0, 0]}],
        "skins": [{"joints": [1, 2], "inverseBindMatrices": binds}],
        "animations": [animation("near", 2, "translation", "LINEAR", [times, near]), animation("far", 2, "translation", "LINEAR", [times, far]),
                       animation("swell", 0, "weights", "LINEAR", [times, swell])],
    }))
}

#[test]
fn skins_and_morphs_move_points_in_the_chosen_clip() {
    let folder = skinned();
    assert_near(bounds(&folder.info("a.glb", 1.0))[1], [2.0, 3.0, 3.0], 1e-9);
    for (clip, corner, expected) in [("far", 0, [0.0, 0.0, -3.0]), ("swell", 1, [2.0, 6.0, 0.0])] {
        folder.write("a.ron", format!(r#"Scene(version: 1, nodes: [(shape: File("a.glb"), play: (clip: "{clip}"))])"#));
        assert_near(bounds(&folder.info("a.ron", 1.0))[corner], expected, 1e-9);
    }
    assert_converts(&folder, "a.glb", 12);
}

#[test]
fn flesh_takes_the_place_of_a_skinned_mesh() {
    let info =
        skinned().write("a.ron", r#"Scene(version: 1, nodes: [(shape: File("a.glb"), flesh: ())])"#).info("a.ron", 0.0);
    assert!(info["counts"]["triangles"] == 0 && info["counts"]["bones"] != 0, "{info}");
}

#[test]
fn a_picture_a_camera_and_a_light_arrive_and_survive_saving() {
    let (mut asset, mut png) = (Asset::default(), std::io::Cursor::new(Vec::new()));
    image::RgbImage::from_fn(8, 8, |_, y| image::Rgb(if y < 4 { [255, 0, 0] } else { [0, 0, 255] }))
        .write_to(&mut png, image::ImageFormat::Png)
        .unwrap();
    let attributes =
        json!({"POSITION": asset.triangle(), "TEXCOORD_0": asset.floats(&[[0.0, 1.0], [1.0, 1.0], [0.0, 0.0]])});
    let image = json!({"bufferView": asset.view(png.get_ref()), "mimeType": "image/png"});
    let folder = asset.saved(json!({
        "nodes": [{"mesh": 0}, {"camera": 0, "translation": [1, 1, 5], "extensions": {"KHR_lights_punctual": {"light": 0}}}],
        "meshes": [{"primitives": [{"attributes": attributes, "material": 0}, {"attributes": attributes, "mode": 1}]}],
        "materials": [{"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}], "textures": [{"source": 0}], "images": [image],
        "cameras": [{"type": "orthographic", "orthographic": {"xmag": 1, "ymag": 1, "znear": 0.1, "zfar": 9}}],
        "extensions": {"KHR_lights_punctual": {"lights": [{"type": "directional", "intensity": 2}]}},
        "extensionsUsed": ["KHR_lights_punctual", "KHR_materials_sheen"],
    }));
    let picture = folder.render("a.glb", "--size 40x40");
    assert!(picture.light(3, 10).x > 0.6 && picture.light(3, 10).z < 0.01 && picture.light(3, 30).z > 0.6);
    assert_eq!(folder.info("a.glb", 0.0)["counts"]["lights"], 1);
    folder.run(&["info", "a.glb"]).fails(0, &["points or lines", "KHR_materials_sheen"]);
    assert_converts(&folder, "a.glb", 0);
}

#[test]
fn a_buffer_beside_the_file_is_found_by_its_escaped_name() {
    let mut asset = Asset::default();
    let mesh = json!({"primitives": [{"attributes": {"POSITION": asset.triangle()}}]});
    let mut json = asset.json(json!({"nodes": [{"mesh": 0}], "meshes": [mesh]}));
    json["buffers"][0]["uri"] = json!("My%20caf%C3%A9.bin");
    let info =
        Folder::new().write("a.gltf", format!("\u{feff}{json}")).write("my café.BIN", &asset.bytes).info("a.gltf", 0.0);
    assert_eq!(info["counts"]["triangles"], 1);
}

#[test]
fn bad_files_are_refused_with_a_reason() {
    let with = |change: fn(&mut Asset, &mut Value)| {
        let mut asset = Asset::default();
        let mut rest = json!({"nodes": [{"mesh": 0}], "scenes": [{"nodes": [0]}], "meshes": [{"primitives": [{"attributes": {"POSITION": asset.triangle()}}]}]});
        change(&mut asset, &mut rest);
        asset.glb(rest)
    };
    for (bytes, words) in [
        (with(|_, _| ())[..90].to_vec(), "cut off"),
        (b"{\"asset\": {\"version\": \"2.0\"},\n\"nodes\": 3}".to_vec(), "a.glb:2:"),
        (with(|_, rest| rest["nodes"][0]["children"] = json!([0])), "expected a tree"),
        (with(|_, rest| rest["nodes"][0]["mesh"] = json!(7)), "mesh 7"),
        (with(|_, rest| rest["extensionsRequired"] = json!(["KHR_draco_mesh_compression"])), "draco"),
        (with(|asset, _| asset.accessors[0]["count"] = json!(4)), "past the end"),
        (
            with(|asset, _| {
                asset.accessors[0] = json!({"componentType": 5126, "count": 4_000_000_000u64, "type": "VEC3"})
            }),
            "unfolds",
        ),
        (with(|asset, _| asset.bytes[..4].fill(255)), "NaN"),
        (
            with(|asset, rest| {
                rest["meshes"][0]["primitives"][0]["indices"] = json!(asset.floats(&[[0.0], [1.0], [3.0]]))
            }),
            "index 3",
        ),
        (
            with(|asset, rest| {
                rest["animations"] =
                    json!([animation("a", 0, "scale", "STEP", [asset.floats(&[[1.0], [0.0], [2.0]]), 0])])
            }),
            "rising",
        ),
    ] {
        Folder::new().write("a.glb", bytes).run(&["info", "a.glb"]).fails(1, &["a.glb", words]);
    }
}

#[test]
fn a_material_called_default_is_not_that_of_a_primitive_with_none() {
    let mut asset = Asset::default();
    let attributes = json!({"POSITION": asset.triangle()});
    let folder = asset.saved(json!({
        "nodes": [{"mesh": 0}, {"mesh": 1, "translation": [2, 0, 0]}],
        "meshes": [{"primitives": [{"attributes": attributes}]}, {"primitives": [{"attributes": attributes, "material": 0}]}],
        "materials": [{"name": "default", "pbrMetallicRoughness": {"baseColorFactor": [1, 0, 0, 1]}}],
    }));
    let picture = folder.render("a.glb", "--size 48x24 --samples 1 --transparent");
    let lights: Vec<_> =
        picture.places().filter(|&(x, y)| picture.alpha(x, y) == 1.0).map(|(x, y)| picture.light(x, y)).collect();
    assert!(lights.iter().any(|light| light.x > 10.0 * light.y) && lights.iter().any(|light| light.x < 2.0 * light.y));
}

#[test]
fn morph_targets_that_multiply_with_the_nodes_are_refused() {
    let mut asset = Asset::default();
    let primitive = json!({"attributes": {"POSITION": asset.triangle()}, "targets": vec![json!({}); 2000]});
    let folder = asset.saved(json!({"nodes": vec![json!({"mesh": 0}); 2000], "meshes": [{"primitives": [primitive]}]}));
    folder.run(&["info", "a.glb"]).fails(1, &["unfolds"]);
}

#[test]
fn an_empty_scene_is_named() {
    assert!(Asset::default().saved(json!({})).run(&["info", "a.glb"]).succeeds().stderr.contains("nothing to draw"));
}

#[test]
#[ignore = "needs the public samples"]
fn the_samples_survive_saving() {
    for name in
        ["Fox.glb", "RiggedFigure.glb", "RiggedSimple.gltf", "InterpolationTest.glb", "Cameras.gltf", "SimpleSkin.gltf"]
    {
        assert_converts(&Folder::new(), &sample(&format!("gltf/{name}")), 12);
    }
}
