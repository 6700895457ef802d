//! The public sample files. Their counts are worked out from what the samples' `SOURCES.md` says of each.

use super::Opened;
use crate::support::{Folder, sample};

/// Patches, bones, triangles and solids. `None` where the description does not tell.
type Counts = [Option<u64>; 4];

const fn all(patches: u64, bones: u64, triangles: u64, solids: u64) -> Counts {
    [Some(patches), Some(bones), Some(triangles), Some(solids)]
}

const UNTOLD: Counts = [None; 4];

const SAMPLES: &[(&str, Counts)] = &[
    ("bpt/teapot.bpt", all(32, 0, 0, 0)),
    ("bpt/teacup.bpt", all(26, 0, 0, 0)),
    ("bpt/teaspoon.bpt", all(16, 0, 0, 0)),
    ("bpt/sphere.bpt", all(8, 0, 0, 0)),
    ("bpt/wave.bpt", all(1, 0, 0, 0)),
    ("bpt/teapot_tall.bpt", all(32, 0, 0, 0)),
    ("newell/teapot", all(32, 0, 0, 0)),
    ("newell/teacup", all(26, 0, 0, 0)),
    // In the third hand, several fingers use the same blobs of the palm.
    ("rib/blobby_hand.rib", all(0, 3 * 22 + 18, 0, 0)),
    ("rib/blobby_blend.rib", all(0, 2 * 6, 0, 0)),
    ("rib/blobby_dent.rib", all(0, 4 * 2, 0, 0)),
    ("rib/blobby_segspiral.rib", all(0, 480, 0, 0)),
    // The product, the minimum and the quotient are skipped.
    ("rib/blobby_operators.rib", all(0, (9 - 3) * 2, 0, 0)),
    ("rib/blobby_repel.rib", all(1, 1, 0, 0)),
    ("rib/motion_camera.rib", all(0, 0, 0, 1)),
    ("rib/motion_deformation.rib", [None, Some(0), None, Some(0)]),
    // One frame of three. Its six meshes are the teapot's 28 patches.
    ("rib/vase_scene.rib", all(126 / 3 + 28, 0, 0, 0)),
    ("rib/gumbo.rib", all(128, 0, 0, 0)),
    ("rib/teapot_patchmesh.rib", all(28, 0, 0, 0)),
    // Its knots in u have five spans.
    ("rib/vase_nupatch.rib", all(5 * (20 - 2), 0, 0, 0)),
    // The paraboloid and three quarters of a hyperboloid are a patch for each quarter turn.
    ("rib/quadrics.rib", all(4 + 3, 0, 0, 5)),
    ("rib/hermite.rib", all(1, 0, 0, 0)),
    ("rib/all_requests.rib", [None, Some(3), None, None]),
    ("rib/TestArchive.rib", all(4, 0, 0, 0)),
    ("nff/balls4.nff", all(0, 0, 2, 7381)),
    ("nff/gears1.nff", all(0, 0, 2 * 142 + 145 * 2, 0)),
    ("nff/jacks3.nff", all(0, 0, 0, 438 + 219)),
    ("nff/mount4.nff", all(0, 0, 512, 4)),
    ("nff/teapot3.nff", all(0, 0, 9 * 2 + 552, 0)),
    ("nff/tree7.nff", all(0, 0, 2, 255 + 255)),
    ("obj/suzanne.obj", all(0, 0, 32 + 468 * 2, 0)),
    ("obj/spider.obj", all(0, 0, 1368, 0)),
    ("obj/concave_polygon.obj", all(0, 0, 66 - 2, 0)),
    ("obj/cornell_box.obj", all(0, 0, 18 * 2, 0)),
    ("obj/bspline_surface.obj", all(26 - 2, 0, 0, 0)),
    // A bone for each sample, less a soma's two marks, a root that is no soma, and a sample at its parent's place.
    ("swc/neuromorpho_pyramidal.swc", all(0, 5799 - 2, 0, 0)),
    ("swc/allen_cortex.swc", all(0, 4852, 0, 0)),
    ("swc/flywire_unsorted.swc", all(0, 2559, 0, 0)),
    ("swc/mouselight_AA0905.swc", all(0, 2260, 0, 0)),
    // Its soma is no root, and is both a segment and a ball.
    ("swc/hemibrain_two_roots.swc", all(0, 4881 - 2 + 1, 0, 0)),
    ("swc/simple_crlf.swc", all(0, 9 - 2, 0, 0)),
    ("rat/cowrie.rat", all(0, 3 + 100, 0, 0)),
    ("rat/seahorse.rat", [Some(0), None, Some(0), Some(2)]),
    ("gltf/Cameras.gltf", UNTOLD),
    ("looks/MetalRoughSpheresNoTextures.glb", UNTOLD),
    ("looks/TextureSettingsTest.glb", UNTOLD),
    ("looks/NegativeScaleTest.glb", UNTOLD),
    ("looks/AttenuationTest.glb", UNTOLD),
    ("looks/ClearCoatTest.glb", UNTOLD),
    ("looks/TextureTransformMultiTest.glb", UNTOLD),
    ("looks/NormalTangentTest.glb", UNTOLD),
    ("looks/UnlitTest.glb", UNTOLD),
    ("looks/SimpleInstancing.glb", UNTOLD),
    ("cages/knob-1.rib", UNTOLD),
    ("cages/shield-2.rib", UNTOLD),
];

/// Files with a rig or with animation, and how many joints or nodes each has.
const MOVING: &[(&str, usize)] = &[
    ("bvh/cmu_12_01_walk.bvh", 31),
    ("bvh/pirouette.bvh", 43),
    ("bvh/mixamo.bvh", 55),
    ("bvh/walk01.bvh", 19),
    ("bvh/mixed_orders_zup.bvh", 24),
    ("bvh/rotation_first_root.bvh", 4),
    ("bvh/bandai_walk.bvh", 22),
    ("gltf/Fox.glb", 24),
    ("gltf/RiggedFigure.glb", 19),
    ("gltf/RiggedSimple.gltf", 2),
    ("gltf/BoxAnimated.glb", 4),
    ("gltf/InterpolationTest.glb", 12),
    ("gltf/SimpleSkin.gltf", 2),
];

/// Opens a sample, and checks that it shows and that it looks the same as a scene file.
fn shown(name: &str) -> Opened {
    const FLAGS: &str = "--size 160x120 --samples 4 --transparent";
    let (folder, path) = (Folder::new(), sample(name));
    let picture = folder.render(&path, FLAGS);
    assert!(picture.coverage() > 2.0, "{name} covers {} pixels", picture.coverage());
    assert!(picture.places().any(|(x, y)| picture.light(x, y).max_element() > 0.05), "{name} is black");
    folder.run(&["convert", &path, "a.ron"]).succeeds();
    assert!(folder.render("a.ron", FLAGS) == picture, "{name} looks different once converted");
    Opened::of(&folder, &path)
}

#[test]
#[ignore = "needs the samples"]
fn every_model_has_its_counts_and_a_picture() {
    for (name, counts) in SAMPLES {
        let opened = shown(name);
        for (kind, expected) in ["patches", "bones", "triangles", "solids"].into_iter().zip(counts) {
            assert!(
                expected.is_none_or(|expected| opened.count(kind) == expected),
                "{name} has {} {kind}",
                opened.count(kind)
            );
        }
    }
}

#[test]
#[ignore = "needs the samples"]
fn every_animation_has_its_joints_and_a_picture() {
    for &(name, joints) in MOVING {
        let info = shown(name).info;
        assert!(
            info["nodes"].as_array().unwrap().len() >= joints && info["duration"].as_f64() > Some(0.0),
            "{name}: {info}"
        );
    }
}

#[test]
#[ignore = "needs the samples"]
fn every_sample_is_listed_or_is_of_a_kind_that_is_refused() {
    let is_companion =
        |name: &str| [".mtl", ".jpg", ".png", ".bin", ".dat"].iter().any(|extension| name.ends_with(extension));
    let sources = std::fs::read_to_string(sample("SOURCES.md")).unwrap();
    for name in sources
        .lines()
        .filter_map(|line| line.strip_prefix("| `")?.split('`').next())
        .filter(|name| !is_companion(name))
    {
        if !SAMPLES.iter().any(|entry| entry.0 == name) && !MOVING.iter().any(|entry| entry.0 == name) {
            let is_compressed = name.starts_with("looks/draco/");
            assert!(
                is_compressed
                    || ["cad/", "usd/", "liquid/"].iter().any(|folder| name.starts_with(folder))
                    || name.contains(".usd"),
                "{name}"
            );
            Folder::new()
                .run(&["info", &sample(name)])
                .fails(1, &[name, if is_compressed { "draco" } else { "expected" }]);
        }
    }
}
