//! Media that touch, overlap or lie within each other, against Snell's law.
//!
//! Parallel rays come down at 45 degrees through level slabs, and land on a floor whose red tells where.

use image::Rgb32FImage;

use super::{DARK, scene};
use crate::support::{Folder, render};

const FLOOR: &str = r#"(material: "floor", shape: Mesh(points: [(-10, -1, 10), (10, -1, 10), (10, -1, -10), (-10, -1, -10)],
    faces: [[0, 1, 2, 3]], colors: [(0, 1, 0), (1, 1, 0), (1, 1, 0), (0, 1, 0)]))"#;
const OUTSIDE: &str = "(at: (-6, 8, 0.3), look_at: (0, 2, 0.3), camera: (orthographic: 0.2))";

#[derive(Clone, Copy, Debug)]
struct Slab {
    bottom: f64,
    top: f64,
    /// From side to side, which changes only its volume.
    width: f64,
    index: f64,
    priority: u32,
}

fn slab(bottom: f64, top: f64, index: f64) -> Slab {
    Slab { bottom, top, width: 16.0, index, priority: 0 }
}

impl Slab {
    fn points(&self) -> String {
        let corner = |index: usize| {
            let [x, z] = [1, 4].map(|bit| if index & bit == 0 { -0.5 } else { 0.5 } * self.width);
            format!("({x}, {}, {z}),", if index & 2 == 0 { self.bottom } else { self.top })
        };
        (0..8).map(corner).collect()
    }

    fn faces(first: usize) -> String {
        let faces = [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];
        faces.map(|face| format!("{:?},", face.map(|corner| corner + first))).concat()
    }

    /// As a solid, a mesh or patches.
    fn shape(&self, kind: usize) -> String {
        let Self { bottom, top, width, .. } = *self;
        match kind % 3 {
            0 => {
                format!("at: (0, {}, 0), shape: Box(size: ({width}, {}, {width}))", bottom.midpoint(top), top - bottom)
            }
            1 => format!("shape: Mesh(points: [{}], faces: [{}])", self.points(), Self::faces(0)),
            _ => {
                let radius = width / 2.0;
                format!(
                    "shape: Lathe(basis: Linear, profile: [(0, {bottom}), ({radius}, {bottom}), ({radius}, {top}), (0, {top})])"
                )
            }
        }
    }
}

fn nodes(slabs: &[Slab], kinds: impl Fn(usize) -> usize) -> String {
    let node = |(number, slab): (usize, &Slab)| format!(r#"(material: "{number}", {}),"#, slab.shape(kinds(number)));
    slabs.iter().enumerate().map(node).collect()
}

fn exr(text: &str, flags: &str) -> Rgb32FImage {
    let folder = Folder::new();
    let arguments = format!("render a.ron -o a.exr --depth 32 --size 16x16 --samples 1 {flags}");
    folder.write("a.ron", text).run(&arguments.split_whitespace().collect::<Vec<_>>()).succeeds();
    image::open(folder.path("a.exr")).unwrap().into_rgb32f()
}

/// Every ray must land `wanted` further on than it does with nothing in its way.
#[track_caller]
fn assert_shift(camera: &str, slabs: &[Slab], shapes: &str, flags: &str, wanted: f64) {
    let material = |(number, Slab { index, priority, .. }): (usize, &Slab)| {
        format!(
            r#""{number}": (color: (0, 0, 0), tint: (1, 1, 1), transparency: 1, ior: {index}, priority: {priority}),"#
        )
    };
    let materials = slabs.iter().enumerate().map(material).collect::<String>() + r#""floor": (color: (1, 1, 1))"#;
    let [through, bare] = [shapes, ""]
        .map(|shapes| exr(&scene("ambient: 1,", &materials, &format!("{camera}, {DARK} {shapes} {FLOOR}")), flags));
    for (through, bare) in through.pixels().zip(bare.pixels()) {
        let found = f64::from(through[0] - bare[0]) * 20.0;
        assert!((found - wanted).abs() < 2e-3, "{found} for {wanted} with {slabs:?} as {shapes}");
    }
}

/// How much further a ray goes through layers of these thicknesses and indices than in a straight line. It starts at 45
/// degrees in a medium of index `first`.
fn shift(first: f64, layers: &[(f64, f64)]) -> f64 {
    layers.iter().map(|(thickness, index)| thickness * ((first * 0.5f64.sqrt() / index).asin().tan() - 1.0)).sum()
}

#[test]
fn media_that_touch_have_no_air_between_them() {
    let slabs = [slab(1.0, 2.0, 1.5), slab(0.0, 1.0, 1.33)];
    let wanted = shift(1.0, &[(1.0, 1.5), (1.0, 1.33)]);
    assert!((wanted + 3.0 - 2.162).abs() < 1e-3);
    for kinds in 0..9 {
        assert_shift(OUTSIDE, &slabs, &nodes(&slabs, |number| [kinds, kinds / 3][number]), "", wanted);
    }
    for method in ["subdivide", "resultant"] {
        assert_shift(OUTSIDE, &slabs, &nodes(&slabs, |_| 2), &format!("--method {method}"), wanted);
    }
}

#[test]
fn two_media_of_one_mesh_can_touch() {
    let slabs = [slab(1.0, 2.0, 1.5), slab(0.0, 1.0, 1.33)];
    let mesh = format!(
        r#"(material: "0", shape: Mesh(points: [{}{}], faces: [{}{}], materials: ["1"], face_materials: {:?})),"#,
        slabs[0].points(),
        slabs[1].points(),
        Slab::faces(0),
        Slab::faces(8),
        [[0; 6], [1; 6]].concat()
    );
    assert_shift(OUTSIDE, &slabs, &mesh, "", shift(1.0, &[(1.0, 1.5), (1.0, 1.33)]));
}

#[test]
fn a_bubble_is_air_whether_its_index_is_its_own_or_a_ratio() {
    for index in [1.0, 1.0 / 1.5] {
        let slabs = [slab(0.0, 3.0, 1.5), Slab { width: 15.0, ..slab(1.0, 2.0, index) }];
        assert_shift(OUTSIDE, &slabs, &nodes(&slabs, |_| 0), "", shift(1.0, &[(2.0, 1.5)]));
    }
}

#[test]
fn in_any_stack_the_higher_priority_and_then_the_smaller_medium_fills_the_space() {
    let mut state = 7u64;
    let mut below = |count: u32| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) as u32 % count
    };
    for _ in 0..24 {
        // Whole heights make them touch and share faces often. No two have one volume.
        let slabs = [14.0, 15.3, 17.9].map(|width| {
            let bottom = below(4);
            let top = bottom + 1 + below(4 - bottom);
            let index = 1.0 + f64::from(below(8)) / 10.0;
            Slab { bottom: bottom.into(), top: top.into(), width, index, priority: below(3) / 2 }
        });
        let layer = |height: f64| {
            let holding = slabs.iter().filter(|slab| slab.bottom < height && height < slab.top);
            let volume = |slab: &Slab| (slab.width * slab.width * (slab.top - slab.bottom)) as i64;
            (1.0, holding.max_by_key(|slab| (slab.priority, -volume(slab))).map_or(1.0, |slab| slab.index))
        };
        let first = below(3) as usize;
        let wanted = shift(1.0, &[0.5, 1.5, 2.5, 3.5].map(layer));
        assert_shift(OUTSIDE, &slabs, &nodes(&slabs, |number| first + number), "", wanted);
    }
}

#[test]
fn a_camera_under_water_knows_it() {
    let camera = "(at: (-2, 4, 0.3), look_at: (0, 2, 0.3), camera: (orthographic: 0.2))";
    let slabs = [slab(0.0, 2.0, 1.5), Slab { width: 30.0, ..slab(-2.0, 6.0, 1.33) }];
    let sea = format!(r#"{} (material: "1", at: (0, 6, 0), shape: Plane),"#, nodes(&slabs[..1], |_| 0));
    for shapes in [nodes(&slabs, |_| 0), nodes(&slabs, |_| 1), nodes(&slabs, |_| 2), sea] {
        assert_shift(camera, &slabs, &shapes, "", shift(1.33, &[(2.0, 1.5)]));
    }
}

#[test]
fn a_pane_with_no_thickness_does_not_hide_the_glass_behind_it() {
    // Rays cross the pane square on, and so are not bent by it.
    let slabs = [slab(0.0, 2.0, 1.5)];
    let small = r#"(material: "0", at: (-4, 6, 0), rotate: (0, 0, 45), shape: Disc(radius: 1)),"#;
    // This one's own box holds the glass.
    let slanted = r#"(material: "0", shape: Mesh(points: [(-12, -2, 9), (9, 19, 9), (9, 19, -9), (-12, -2, -9)],
        faces: [[0, 1, 2, 3]])),"#;
    for pane in [small, slanted] {
        assert_shift(OUTSIDE, &slabs, &(nodes(&slabs, |_| 0) + pane), "", shift(1.0, &[(2.0, 1.5)]));
    }
}

#[test]
fn blocks_of_one_mesh_and_one_material_can_touch() {
    let slabs = [slab(1.0, 2.0, 1.5), slab(0.0, 1.0, 1.5)];
    let [points, faces] = [slabs[0].points() + &slabs[1].points(), Slab::faces(0) + &Slab::faces(8)];
    let mesh = format!(r#"(material: "0", shape: Mesh(points: [{points}], faces: [{faces}])),"#);
    assert_shift(OUTSIDE, &slabs, &mesh, "", shift(1.0, &[(2.0, 1.5)]));
}

/// Holds a block that stands on y = 0 to one that reaches below it. `shapes` are the block and a floor.
#[track_caller]
fn assert_as_if_sunk(material: &str, shapes: impl Fn(Slab) -> String) {
    let [standing, sunk] = [0.0, -0.01].map(|bottom| {
        let nodes = format!(
            "(at: (0.7, 2.5, 4), look_at: (0, 0.4, 0), camera: (fov: 22)), (light: Distant(direction: (-0.4, -1, -0.3))), {}",
            shapes(Slab { width: 1.0, ..slab(bottom, 1.0, 1.5) })
        );
        let materials = format!(r#""block": ({material}), "floor": (), "mirror": (reflection: 1)"#);
        render(&scene("background: (0.1, 0.2, 0.6),", &materials, &nodes), "--size 64x64 --samples 1")
    });
    let differing = standing.differing(&sunk, 2);
    assert!(differing < 0.002, "{differing} with {material} in {}", shapes(slab(0.0, 1.0, 1.5)));
}

#[test]
fn what_is_transparent_but_bends_nothing_can_stand_on_a_floor_too() {
    for material in ["transparency: 0.6, tint: (1, 0.5, 0.5)", "opacity: 0.4", "transparency: 0.6, ior: 1"] {
        for kind in 0..3 {
            assert_as_if_sunk(material, |block| {
                format!(r#"(material: "floor", shape: Plane), (material: "block", {})"#, block.shape(kind))
            });
        }
    }
}

#[test]
fn glass_can_stand_on_a_floor_of_its_own_mesh_whichever_way_that_faces() {
    for floor in ["[8, 9, 10]", "[10, 9, 8]"] {
        assert_as_if_sunk("preset: Glass", |block| {
            format!(
                r#"(material: "block", shape: Mesh(points: [{} (-9, 0, 9), (9, 0, 9), (0, 0, -9)], faces: [{} {floor}],
                    materials: ["floor"], face_materials: [0, 0, 0, 0, 0, 0, 1]))"#,
                block.points(),
                Slab::faces(0)
            )
        });
    }
}

#[test]
fn glass_that_stands_on_a_floor_looks_as_if_it_were_sunk_into_it() {
    let floors = [
        "shape: Plane",
        "at: (0, -0.5, 0), shape: Box(size: (9, 1, 9))",
        "at: (0, -9000, 0), shape: Cylinder(radius: 9000, height: 9000)",
        "shape: Mesh(points: [(-900, 0, 900), (900, 0, 900), (0, 0, -900)], faces: [[0, 1, 2]])",
        "shape: Net(basis: Linear, points: [[(-9, 0, 9), (9, 0, 9)], [(-9, 0, -9), (9, 0, -9)]])",
    ];
    for (floor, material) in floors.iter().zip(["floor", "mirror"].iter().cycle()) {
        for kind in 0..3 {
            assert_as_if_sunk("preset: Glass", |block| {
                format!(r#"(material: "{material}", {floor}), (material: "block", {})"#, block.shape(kind))
            });
        }
    }
}

#[test]
fn light_crosses_media_that_touch_as_fresnel_says() {
    let slabs = [slab(1.0, 2.0, 1.5), slab(0.0, 1.0, 1.33)];
    let clear = |index: f64, tint: &str| format!("(transparency: 1, fresnel: true, ior: {index}, tint: {tint})");
    let materials = format!(
        r#""0": {}, "1": {}, "floor": (color: (1, 1, 1))"#,
        clear(1.5, "(0.9, 1, 1)"),
        clear(1.33, "(0.8, 1, 1)")
    );
    let passed = |from: f64, to: f64| 1.0 - ((from - to) / (from + to)).powi(2);
    let wanted = passed(1.0, 1.5) * passed(1.5, 1.33) * passed(1.33, 1.0) * (0.9f64 * 0.8).powi(2);
    for first in 0..3 {
        let nodes = format!(
            r#"(at: (1, -0.5, 1), look_at: (1, -1, 1), camera: ()), (light: Distant(direction: (0, -1, 0))),
            (material: "floor", at: (0, -1, 0), shape: Plane), {}"#,
            nodes(&slabs, |number| first + number)
        );
        let picture = exr(&scene("", &materials, &nodes), "");
        assert!(picture.pixels().all(|pixel| (f64::from(pixel[0]) - wanted).abs() < 1e-4), "{:?}", picture[(0, 0)]);
    }
}

#[test]
fn two_veils_that_touch_cover_as_much_as_two_that_do_not() {
    for gap in [0.0, 0.5] {
        let veil =
            |z: f64| format!(r#"(material: "veil", at: (0, 0, {z}), rotate: (90, 0, 0), shape: Disc(radius: 9)),"#);
        let nodes = format!("{} {DARK} {} {}", super::AHEAD, veil(0.0), veil(gap));
        let picture = exr(&scene("ambient: 1,", r#""veil": (color: (1, 1, 1), opacity: 0.5)"#, &nodes), "");
        assert!(picture.pixels().all(|pixel| (pixel[0] - 0.75).abs() < 1e-4), "{:?} at {gap}", picture[(0, 0)]);
    }
}
