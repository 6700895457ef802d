//! The look of a glTF file, against its specification. Its animation is tested with the rest of animation.

use base64::Engine;
use glam::DVec3;
use serde_json::{Value, json};

use super::{MIDDLES, Opened, assert_alphas, assert_levels, assert_near, assert_quarters, evenly_lit, quarters};
use crate::support::{Folder, Picture};

const CORNERS: [[f32; 3]; 4] = [[-1.0, 1.0, 0.0], [-1.0, -1.0, 0.0], [1.0, 1.0, 0.0], [1.0, -1.0, 0.0]];
const UVS: [[f32; 2]; 4] = [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]];
const IN_ORDER: [usize; 4] = [0, 1, 2, 3];

/// A file that starts as a square from -1 to 1 which faces +Z and wears the picture `a.png`.
struct Model {
    json: Value,
    folder: Folder,
}

impl Model {
    fn new(alphas: [u8; 4]) -> Self {
        let json = json!({
            "asset": {"version": "2.0"}, "scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0}],
            "meshes": [{"primitives": [{"attributes": {}, "mode": 5, "material": 0}]}],
            "materials": [{"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}, "metallicFactor": 0}}],
            "textures": [{"source": 0, "sampler": 0}], "samplers": [{}], "images": [{"uri": "a.png"}],
            "accessors": [], "bufferViews": [], "buffers": [],
        });
        let mut model = Self { json, folder: Folder::new() };
        quarters(16, alphas).save(model.folder.path("a.png")).unwrap();
        model.attribute("POSITION", &CORNERS);
        model.attribute("TEXCOORD_0", &UVS);
        model
    }

    fn opaque() -> Self {
        Self::new([255; 4])
    }

    fn push(&mut self, list: &str, item: Value) -> usize {
        let list = self.json[list].as_array_mut().unwrap();
        list.push(item);
        list.len() - 1
    }

    fn floats<const N: usize>(&mut self, items: &[[f32; N]]) -> usize {
        let bytes: Vec<_> = items.as_flattened().iter().flat_map(|number| number.to_le_bytes()).collect();
        let uri = format!("data:application/octet-stream;base64,{}", base64::prelude::BASE64_STANDARD.encode(&bytes));
        let buffer = self.push("buffers", json!({"uri": uri, "byteLength": bytes.len()}));
        let view = self.push("bufferViews", json!({"buffer": buffer, "byteLength": bytes.len()}));
        let kind = ["SCALAR", "VEC2", "VEC3", "VEC4"][N - 1];
        self.push("accessors", json!({"bufferView": view, "componentType": 5126, "count": items.len(), "type": kind}))
    }

    fn attribute<const N: usize>(&mut self, name: &str, items: &[[f32; N]]) {
        let accessor = self.floats(items);
        self.primitive()["attributes"][name] = accessor.into();
    }

    fn primitive(&mut self) -> &mut Value {
        &mut self.json["meshes"][0]["primitives"][0]
    }

    fn material(&mut self) -> &mut Value {
        &mut self.json["materials"][0]
    }

    fn add_to_scene(&mut self, node: Value) {
        let node = self.push("nodes", node);
        self.json["scenes"][0]["nodes"].as_array_mut().unwrap().push(node.into());
    }

    fn require(&mut self, extension: &str) {
        self.json["extensionsUsed"] = json!([extension]);
        self.json["extensionsRequired"] = json!([extension]);
    }

    fn saved(&self) -> &Folder {
        self.folder.write("a.gltf", self.json.to_string())
    }

    #[track_caller]
    fn opened(&self) -> Opened {
        Opened::of(self.saved(), "a.gltf")
    }

    /// Under an even light. Also checks that it has no warning, and looks the same as a scene file.
    #[track_caller]
    fn seen(&self) -> Picture {
        assert_eq!(self.opened().warnings, "");
        self.folder.run(&["convert", "a.gltf", "saved/a.ron"]).succeeds();
        let picture = evenly_lit(&self.folder, "a.gltf");
        assert!(evenly_lit(&self.folder, "saved/a.ron") == picture);
        picture
    }
}

#[test]
fn alpha_covers_as_each_mode_says_and_never_changes_the_colour() {
    for (mode, cutoff, factor, expected) in [
        ("OPAQUE", 0.5, 0.25, [1.0; 4]),
        ("BLEND", 0.5, 1.0, [0.0, 0.2, 0.6, 1.0]),
        ("BLEND", 0.5, 0.5, [0.0, 0.1, 0.3, 0.5]),
        ("MASK", 0.5, 1.0, [0.0, 0.0, 1.0, 1.0]),
        ("MASK", 0.5, 0.7, [0.0, 0.0, 0.0, 1.0]),
        ("MASK", 0.1, 1.0, [0.0, 1.0, 1.0, 1.0]),
        ("MASK", 0.0, 1.0, [1.0; 4]),
        ("MASK", 1.1, 1.0, [0.0; 4]),
    ] {
        let mut model = Model::new([0, 51, 153, 255]);
        model.material()["alphaMode"] = mode.into();
        if cutoff != 0.5 {
            model.material()["alphaCutoff"] = cutoff.into();
        }
        model.material()["pbrMetallicRoughness"]["baseColorFactor"] = json!([1, 1, 1, factor]);
        let picture = model.seen();
        assert_alphas(&picture, expected);
        for quarter in (0..4).filter(|&quarter| expected[quarter] > 0.0) {
            assert_levels(&picture, MIDDLES[quarter], super::QUARTERS[quarter]);
        }
    }
}

#[test]
fn the_alpha_of_points_counts_unless_the_material_is_opaque() {
    // The middles of the quarters are 10.5 and 30.5 pixels of 40 across.
    for (mode, [left, right]) in [("OPAQUE", [1.0; 2]), ("BLEND", [0.2625, 0.7625]), ("MASK", [0.0, 1.0])] {
        let mut model = Model::opaque();
        model.attribute("COLOR_0", &UVS.map(|[s, _]| [1.0, 1.0, 1.0, s]));
        model.material()["alphaMode"] = mode.into();
        assert_alphas(&model.seen(), [left, right, left, right]);
    }
}

#[test]
fn each_axis_wraps_in_its_own_way() {
    // From 1 to 2, a repeated axis shows the picture again, a mirrored one backwards, and a clamped one its last half.
    let halves = [(10497, [0, 1]), (33648, [1, 0]), (33071, [1, 1])];
    for (wrap_s, columns) in halves {
        for (wrap_t, rows) in halves {
            let mut model = Model::opaque();
            model.attribute("TEXCOORD_0", &UVS.map(|uv| uv.map(|part| part + 1.0)));
            model.json["samplers"][0] = json!({"wrapS": wrap_s, "wrapT": wrap_t});
            assert_quarters(&model.seen(), IN_ORDER.map(|quarter| 2 * rows[quarter / 2] + columns[quarter % 2]));
        }
    }
}

#[test]
fn a_nearest_filter_keeps_texels_square() {
    let mut model = Model::opaque();
    quarters(2, [255; 4]).save(model.folder.path("a.png")).unwrap();
    assert_near(model.seen().light(19, 9).y, 0.475, 0.1);
    model.json["samplers"][0]["magFilter"] = 9728.into();
    assert_eq!(model.seen().differing(&Picture(quarters(40, [255; 4])), 0), 0.0);
}

#[test]
fn each_texture_is_read_at_its_own_coordinates() {
    for [color_set, emission_set] in [[0, 1], [1, 0], [2, 1]] {
        let mut model = Model::opaque();
        model.attribute("TEXCOORD_0", &[[0.25, 0.25]; 4]);
        model.attribute(&format!("TEXCOORD_{color_set}"), &[[0.25, 0.75]; 4]);
        model.attribute(&format!("TEXCOORD_{emission_set}"), &UVS);
        model.material()["pbrMetallicRoughness"]["baseColorTexture"]["texCoord"] = color_set.into();
        model.material()["emissiveTexture"] = json!({"index": 0, "texCoord": emission_set});
        model.material()["emissiveFactor"] = json!([0.25, 0.25, 0]);
        model.material()["extensions"] = json!({"KHR_materials_emissive_strength": {"emissiveStrength": 4}});
        let picture = model.seen();
        for (place, levels) in MIDDLES.into_iter().zip([[255, 0, 255], [0, 255, 255], [0, 0, 255], [255; 3]]) {
            assert_levels(&picture, place, levels);
        }
    }
}

#[test]
fn a_texture_transform_scales_then_turns_then_shifts() {
    let quarter_turn = std::f64::consts::FRAC_PI_2;
    for (transform, expected) in [
        // The extension's two examples: the lower left quarter alone, and t inverted.
        (json!({"offset": [0, 1], "rotation": quarter_turn, "scale": [0.5, 0.5]}), [2; 4]),
        (json!({"offset": [0, 1], "scale": [1, -1]}), [2, 3, 0, 1]),
        // The picture turned clockwise, and then only what that puts on the left.
        (json!({"offset": [0, 1], "rotation": quarter_turn}), [2, 0, 3, 1]),
        (json!({"offset": [0, 1], "rotation": quarter_turn, "scale": [0.5, 1]}), [2, 2, 3, 3]),
        (json!({"offset": [0.75, 0.25], "scale": [0, 0]}), [1; 4]),
        (json!({"scale": [16, 16], "texCoord": 1}), IN_ORDER),
    ] {
        let mut model = Model::opaque();
        model.require("KHR_texture_transform");
        model.attribute("TEXCOORD_1", &UVS.map(|uv| uv.map(|part| part / 16.0)));
        model.material()["pbrMetallicRoughness"]["baseColorTexture"]["extensions"] =
            json!({"KHR_texture_transform": transform});
        assert_quarters(&model.seen(), expected);
    }
}

#[test]
fn required_extensions_are_drawn_or_refused() {
    let mut glossy = Model::opaque();
    glossy.require("KHR_materials_pbrSpecularGlossiness");
    *glossy.material() =
        json!({"extensions": {"KHR_materials_pbrSpecularGlossiness": {"diffuseTexture": {"index": 0}}}});
    assert_quarters(&glossy.seen(), IN_ORDER);

    let mut webp = Model::opaque();
    webp.require("EXT_texture_webp");
    webp.folder.write("a.webp", super::pictures::webp());
    webp.json["images"][0]["uri"] = "a.webp".into();
    webp.json["textures"][0] = json!({"extensions": {"EXT_texture_webp": {"source": 0}}});
    assert_quarters(&webp.seen(), IN_ORDER);

    let mut unlit = Model::opaque();
    unlit.require("KHR_materials_unlit");
    unlit.material()["extensions"] = json!({"KHR_materials_unlit": {}});
    unlit.json["cameras"] =
        json!([{"type": "orthographic", "orthographic": {"xmag": 1, "ymag": 1, "znear": 1, "zfar": 9}}]);
    unlit.add_to_scene(json!({"camera": 0, "translation": [0, 0, 5]}));
    assert_quarters(&unlit.saved().render("a.gltf", "--size 40x40"), IN_ORDER);

    for extension in ["KHR_materials_transmission", "KHR_texture_basisu", "ACME_unheard_of"] {
        let mut model = Model::opaque();
        model.require(extension);
        model.saved().run(&["info", "a.gltf"]).fails(1, &["a.gltf", extension]);
        model.json["extensionsRequired"] = json!([]);
        model.opened().warns(&[extension]);
    }
}

#[test]
fn a_face_is_seen_from_behind_only_if_it_is_double_sided() {
    // A mirroring transform also reverses which way round the front is.
    for (node, is_double_sided, alpha) in [
        (json!({"mesh": 0, "rotation": [0, 1, 0, 0]}), false, 0.0),
        (json!({"mesh": 0, "rotation": [0, 1, 0, 0]}), true, 1.0),
        (json!({"mesh": 0, "scale": [-1, 1, 1]}), false, 1.0),
        (json!({"mesh": 0, "scale": [1, 1, -1]}), false, 0.0),
    ] {
        let mut model = Model::opaque();
        model.json["nodes"][0] = node;
        model.material()["doubleSided"] = is_double_sided.into();
        assert_alphas(&model.seen(), [alpha; 4]);
    }
}

#[test]
fn a_primitive_keeps_its_normals_beside_one_that_has_none() {
    let mut model = Model::opaque();
    *model.material() = json!({"pbrMetallicRoughness": {"metallicFactor": 0}});
    model.attribute("POSITION", &CORNERS.map(|[x, y, z]| [x.min(0.0), y, z]));
    let flat = model.primitive().clone();
    model.attribute("POSITION", &CORNERS.map(|[x, y, z]| [x.max(0.0), y, z]));
    model.attribute("NORMAL", &[[0.8, 0.0, 0.6]; 4]);
    model.json["meshes"][0]["primitives"].as_array_mut().unwrap().push(flat);
    let nodes = r#"(at: (0, 0, 5), camera: (orthographic: 2)), (light: Distant), (shape: File("a.gltf"))"#;
    let picture = model
        .saved()
        .write("a.ron", format!("Scene(version: 1, ambient: 0, nodes: [{nodes}])"))
        .render("a.ron", "--size 40x40");
    assert_near(picture.light(10, 20).x, 1.0, 0.01);
    assert_near(picture.light(30, 20).x, 0.6, 0.01);
}

#[test]
fn a_light_is_as_bright_wherever_the_tree_and_the_origin_put_it() {
    let lamp = json!({"KHR_lights_punctual": {"light": 0}});
    let lit = |nodes: Value, tops: Value| {
        let mut model = Model::opaque();
        *model.material() =
            json!({"pbrMetallicRoughness": {"baseColorFactor": [0.5, 0.5, 0.5, 1], "metallicFactor": 0}});
        model.json["extensions"] = json!({"KHR_lights_punctual": {"lights": [{"type": "point", "intensity": 54000}]}});
        model.json["nodes"] = nodes;
        model.json["scenes"][0]["nodes"] = tops;
        model.saved().render("a.gltf", "--size 40x40").light(20, 20).x
    };
    let direct = lit(json!([{"mesh": 0}, {"translation": [0, 0, 20], "extensions": lamp}]), json!([0, 1]));
    // A light of 1, and the studio's sky of 0.17.
    assert_near(direct, 0.5 * 1.17, 0.03);
    let parent = json!({"translation": [0, 0, 10], "scale": [5, 5, 5], "children": [2]});
    let child = json!({"translation": [0, 0, 2], "extensions": lamp});
    assert_near(lit(json!([{"mesh": 0}, parent, child, {"extensions": lamp}]), json!([0, 1])), direct, 0.01);
    let far = json!({"translation": [500, 0, 0], "children": [1, 2]});
    assert_near(
        lit(json!([far, {"mesh": 0}, {"translation": [0, 0, 20], "extensions": lamp}]), json!([0])),
        direct,
        0.01,
    );
}

#[test]
fn a_closed_room_with_no_lights_is_lit_on_every_side() {
    let half = 0.5f64.sqrt();
    let turns = [
        [0.0, 0.0, 0.0, 1.0],
        [0.0, 1.0, 0.0, 0.0],
        [0.0, half, 0.0, half],
        [0.0, -half, 0.0, half],
        [half, 0.0, 0.0, half],
        [-half, 0.0, 0.0, half],
    ];
    let mut model = Model::opaque();
    *model.material() = json!({"pbrMetallicRoughness": {"metallicFactor": 0}, "doubleSided": true});
    model.attribute("POSITION", &CORNERS.map(|[x, y, _]| [x, y, -1.0]));
    for rotation in &turns[1..] {
        model.add_to_scene(json!({"mesh": 0, "rotation": rotation}));
    }
    model.json["cameras"] = json!([{"type": "perspective", "perspective": {"yfov": 2.2, "znear": 0.01}}]);
    model.add_to_scene(json!({"camera": 0}));
    let picture = model.saved().render("a.gltf", "--size 40x40");
    for (x, y) in [(20, 20), (2, 20), (37, 20), (20, 2), (20, 37)] {
        assert!(picture.light(x, y).min_element() > 0.2, "{} at {x}, {y}", picture.light(x, y));
    }
}

#[test]
fn the_film_has_the_shape_of_the_first_camera() {
    for (camera, size) in [
        (json!({"type": "perspective", "perspective": {"yfov": 0.6, "aspectRatio": 4, "znear": 0.1}}), (1280, 320)),
        (json!({"type": "perspective", "perspective": {"yfov": 0.6, "znear": 0.1}}), (1280, 720)),
        (json!({"type": "orthographic", "orthographic": {"xmag": 1, "ymag": 4, "znear": 0, "zfar": 9}}), (180, 720)),
    ] {
        let mut model = Model::opaque();
        model.json["cameras"] = json!([camera]);
        model.add_to_scene(json!({"camera": 0, "translation": [0, 0, -5]}));
        assert_eq!(model.saved().render("a.gltf", "--samples 1").0.dimensions(), size);
    }
}

/// A change to a [`Model`].
type Change = fn(&mut Model);

fn animate(model: &mut Model, target: Value) {
    let keys = model.floats(&[[0.0], [1.0]]);
    model.json["animations"] =
        json!([{"channels": [{"sampler": 0, "target": target}], "samplers": [{"input": keys, "output": keys}]}]);
}

#[test]
fn all_that_the_specification_allows_is_opened() {
    let changes: [Change; 4] = [
        |model| _ = model.push("scenes", json!({"name": "spare"})),
        |model| model.json["nodes"][0] = json!({"mesh": 0.0, "extras": "any type"}),
        |model| model.material()["extras"] = json!([1, 2]),
        |model| animate(model, json!({"path": "pointer", "extensions": {"KHR_animation_pointer": {}}})),
    ];
    for change in changes {
        let mut model = Model::opaque();
        change(&mut model);
        assert_eq!(model.opened().count("triangles"), 2);
    }
    let mut lines = Model::opaque();
    lines.primitive()["mode"] = 1.into();
    lines.primitive()["targets"] = json!([{"POSITION": 0}]);
    animate(&mut lines, json!({"node": 0, "path": "weights"}));
    lines.opened().warns(&["points or lines"]).warns(&["an animation of morph targets"]);
}

#[test]
fn what_is_not_drawn_is_named() {
    let changes: [(Change, &str); 11] = [
        (|model| model.material()["pbrMetallicRoughness"]["metallicFactor"] = 1.into(), "metal"),
        (|model| model.material()["normalTexture"] = json!({"index": 0}), "a normal map"),
        (|model| model.material()["extensions"] = json!({"KHR_materials_sheen": {}}), "KHR_materials_sheen"),
        (|model| model.material()["pbrMetallicRoughness"]["baseColorTexture"]["texCoord"] = 3.into(), "TEXCOORD_3"),
        (|model| model.json["textures"][0] = json!({}), "a texture that has no picture"),
        (|model| model.attribute("COLOR_1", &CORNERS), "COLOR_1"),
        (|model| model.primitive()["mode"] = 4.into(), "no whole triangle"),
        (|model| model.primitive()["targets"] = json!([{"TEXCOORD_0": 1}]), "morph targets of TEXCOORD_0"),
        (|model| animate(model, json!({"path": "pointer"})), "an animation of something other"),
        (
            |model| {
                model.json["extensions"] = json!({"KHR_lights_punctual": {"lights": [{"type": "point", "range": 2}]}});
                model.add_to_scene(json!({"extensions": {"KHR_lights_punctual": {"light": 0}}}));
            },
            "`range`",
        ),
        (
            |model| {
                model.json["cameras"] =
                    json!([{"type": "perspective", "perspective": {"yfov": 1, "znear": 1, "zfar": 4}}]);
                model.add_to_scene(json!({"camera": 0, "translation": DVec3::Z * 5.0}));
            },
            "`zfar`",
        ),
    ];
    for (change, words) in changes {
        let mut model = Model::opaque();
        change(&mut model);
        model.opened().warns(&[words]);
    }
}

#[test]
fn a_scene_on_a_wide_floor_is_metered_where_it_stands() {
    // The floor reaches the origin in each. Its pivot is under the lamp, or 20 away.
    for (pivot, has_camera) in [(20, true), (0, true), (20, false)] {
        let mut model = Model::opaque();
        *model.material() =
            json!({"pbrMetallicRoughness": {"baseColorFactor": [0.5, 0.5, 0.5, 1], "metallicFactor": 0}});
        model.json["nodes"][0] = json!({"mesh": 0, "translation": [pivot, 0, 0], "scale": [32, 32, 1]});
        model.json["extensions"] = json!({"KHR_lights_punctual": {"lights": [{"type": "point", "intensity": 54000}]}});
        model.add_to_scene(json!({"translation": [20, 0, 5], "extensions": {"KHR_lights_punctual": {"light": 0}}}));
        if has_camera {
            model.json["cameras"] = json!([{"type": "perspective", "perspective": {"yfov": 0.4, "znear": 0.1}}]);
            model.add_to_scene(json!({"camera": 0, "translation": [20, 0, 9]}));
        }
        // A light of 1, and the studio's sky of 0.17.
        assert_near(model.saved().render("a.gltf", "--size 200x200").light(100, 100).x, 0.5 * 1.17, 0.03);
    }
}

#[test]
fn a_far_node_keeps_every_digit_of_its_place() {
    let place = DVec3::new(512_345.678, 231.5, 5_412_345.678);
    let matrix = json!([1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, place.x, place.y, place.z, 1]);
    for node in [json!({"mesh": 0, "translation": place}), json!({"mesh": 0, "matrix": matrix})] {
        let mut model = Model::opaque();
        model.json["nodes"][0] = node;
        model.saved().run(&["convert", "a.gltf", "a.obj"]).succeeds();
        let text = std::fs::read_to_string(model.folder.path("a.obj")).unwrap();
        let numbers = text.lines().find_map(|line| line.strip_prefix("v ")).unwrap().split(' ');
        let corner = DVec3::from_slice(&numbers.map(|number| number.parse().unwrap()).collect::<Vec<f64>>());
        assert!((corner - place).abs().abs_diff_eq(DVec3::new(1.0, 1.0, 0.0), 1e-6), "{corner}");
    }
}

#[test]
fn the_automatic_camera_finds_the_front_of_an_open_model() {
    let half = 0.5f64.sqrt();
    // It faces -Z, -Z by a mirror, -X, and down.
    for node in [
        json!({"mesh": 0, "rotation": [0, 1, 0, 0]}),
        json!({"mesh": 0, "scale": [1, 1, -1]}),
        json!({"mesh": 0, "rotation": [0, -half, 0, half]}),
        json!({"mesh": 0, "rotation": [half, 0, 0, half]}),
    ] {
        let mut model = Model::opaque();
        model.json["nodes"][0] = node.clone();
        assert_eq!(model.saved().render("a.gltf", "--size 40x40 --transparent").alpha(20, 20), 1.0, "{node}");
    }
}

#[test]
fn an_unlit_colour_survives_in_formats_that_have_no_emission() {
    let mut model = Model::opaque();
    *model.material() =
        json!({"pbrMetallicRoughness": {"baseColorFactor": [1, 0, 1, 1]}, "extensions": {"KHR_materials_unlit": {}}});
    for name in ["a.obj", "a.ply"] {
        model.saved().run(&["convert", "a.gltf", name]).succeeds();
    }
    let text = std::fs::read_to_string(model.folder.path("a.obj")).unwrap();
    let vertices: Vec<_> = text.lines().filter(|line| line.starts_with("v ")).collect();
    assert!(vertices.len() >= 4 && vertices.iter().all(|line| line.ends_with(" 1.0000 0.0000 1.0000")), "{text}");
    // The last vertex ends with its colour. Two faces of 13 bytes follow it.
    let bytes = std::fs::read(model.folder.path("a.ply")).unwrap();
    assert!(bytes[..bytes.len() - 2 * 13].ends_with(&[255, 0, 255]));
}
