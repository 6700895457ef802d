//! Tests of skeletons.

mod faults;
mod pictures;

/// A scene whose one shape is on its eighth line. The camera looks along -Z at a square four units wide.
fn scene(materials: &str, shape: &str) -> String {
    format!(
        r#"Scene(
    version: 1,
    film: (size: (96, 96), samples: 4), ambient: 0.3,
    materials: {{ "own": (color: (1, 1, 1), {materials}), "red": (color: (1, 0, 0)), "thin": (radius: 0.25) }},
    nodes: [
        (at: (0, 0, 20), camera: (orthographic: 4)),
        (light: Distant(direction: (-0.3, -0.4, -1), intensity: 0.7)),
        (material: "own", shape: {shape}),
    ],
)"#
    )
}

fn skeleton(bones: &str) -> String {
    scene("", &format!("Skeleton(bones: [{bones}])"))
}

/// One of each kind of bone, with most of the tools.
const EVERY_BONE: &str = r#"
    Point(at: (-1.5, 1.5, 0), radius: 0.2, kernel: Metaball), Points(points: [(-1, 1.5, 0)], colors: [(0, 1, 0)]),
    Ellipsoid(at: (0, 1.5, 0), axes: ((3, 1, 0), (0, 1, 0), (0, 0, 1)), noise: (size: 0.1, amount: 0.3)),
    Segment(from: (0.6, 1.5, 0), to: (1.8, 1.5, 0), end_radius: 0.2, material: "red", blobbiness: -3),
    Polyline(points: [(-1.8, 1, 0), (-1, 0.6, 0), (-1, 1, 0)], profile: Wave(count: 5, depth: 0.3), group: "a/b"),
    Arc(center: (0, 0.5, 0), axis: (0, 0, 1), spoke: (0.5, 0, 0), angles: (0, 170), kernel: InverseSquared),
    ArcThrough(from: (0.8, 0.6, 0), via: (1.2, 1, 0), to: (1.8, 0.6, 0), profile: Curve([(0, 1), (1, 2)])),
    Circle(center: (-1.4, 0, 0), axis: (0, 0, 1), spoke: (0.3, 0, 0), kernel: Cauchy, reach: 3),
    Helix(center: (-0.5, -0.4, 0), spoke: (0.2, 0, 0), turns: 2, height: 0.7, radius: 0.05),
    Curve(points: [(0, 0, 0), (0.4, 0.2, 0), (0.9, -0.2, 0)], color: (0, 0, 1), end_color: (1, 1, 0)),
    Triangle(a: (1.1, 0.3, 0), b: (1.9, 0.3, 0), c: (1.5, -0.5, 0), kernel: Inverse, reach: 2),
    Polygon(points: [(-1.9, -0.7, 0), (-1, -0.7, 0), (-1, -1.3, 0), (-1.9, -1.3, 0)], wrinkle: 0.3),
    Mesh(points: [(-0.8, -0.7, 0), (0, -0.7, 0), (-0.4, -1.4, 0)], faces: [[0, 1, 2]]),
    Tree(at: (0.5, -1.6, 0), length: 0.3, levels: 2), Horn(at: (1, -1.6, 0), length: 1),
    Shell(center: (1.6, -1, 0), spoke: (0.1, 0, 0), height: 0.4, radius: 0.15, turns: 2),
    Sphereflake(at: (-1.3, -1.7, 0), radius: 0.15, levels: 1), Spikes(count: 20),
    Point(at: (-1.4, -1, 0.1), radius: 0.15, strength: -2)"#;
