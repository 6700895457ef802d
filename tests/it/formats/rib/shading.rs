//! Shaders, lights and the attributes of a material, held to the formulas of the specification's Appendix A.

use glam::DVec3;

use super::{assert_light, flat, light_at};
use crate::formats::{assert_near, draw};

const DISK: &str = "Disk 0 1.9 360";

#[test]
fn ambient_light_is_taken_by_ka_whatever_kd_is() {
    let color = DVec3::new(1.0, 0.5, 0.25);
    let ambient = DVec3::new(0.2, 0.4, 0.6);
    // The distant light is 60 degrees from the normal, which a highlight this small does not reach.
    let lights = "LightSource \"ambientlight\" 1 \"lightcolor\" [0.1 0.2 0.3] \"intensity\" 2
        LightSource \"distantlight\" 2 \"to\" [1.7320508 0 1] \"intensity\" 0.8 Color 1 0.5 0.25";
    for (surface, ka, kd) in [
        ("\"matte\"", 1.0, 1.0),
        ("\"matte\" \"Kd\" 0", 1.0, 0.0),
        ("\"matte\" \"Ka\" 0 \"Kd\" 0.5", 0.0, 0.5),
        ("\"plastic\"", 1.0, 0.5),
        ("\"paintedplastic\" \"Ka\" 0.5", 0.5, 0.5),
        ("\"metal\" \"Ka\" 0.7", 0.7, 0.0),
        ("\"shinymetal\" \"Ka\" 0.7 \"Kr\" 0.5", 0.7, 0.0),
    ] {
        assert_light(&format!("{lights} Surface {surface} {DISK}"), [0.0; 2], color * (ka * ambient + kd * 0.4));
    }
}

#[test]
fn ambient_light_alone_is_flat_and_keeps_the_studio_away() {
    let picture = flat("LightSource \"ambientlight\" 1 \"intensity\" 0.3 Surface \"matte\" Sphere 1 -1 1 360");
    for at in [[0.0, 0.0], [-0.6, 0.6], [0.6, -0.6]] {
        assert!(light_at(&picture, at).abs_diff_eq(DVec3::splat(0.3), 0.01));
    }
    let red = flat(&format!("LightSource \"ambientlight\" 1 \"lightcolor\" [1 0 0] {DISK}")).light(48, 48);
    assert!(red.x > 0.5 && red.y == 0.0 && red.z == 0.0, "{red}");
    assert_light(&format!("LightSource \"distantlight\" 1 Illuminate 1 0 {DISK}"), [0.0; 2], DVec3::ZERO);
}

#[test]
fn a_metal_tints_its_highlight_and_what_it_mirrors() {
    let color = DVec3::new(1.0, 0.5, 0.25);
    let metal = "LightSource \"distantlight\" 1 Color 1 0.5 0.25 Surface \"metal\" \"Ks\" 0.6";
    assert_light(&format!("{metal} {DISK}"), [0.0; 2], color * 0.6);
    let wall = "Surface \"constant\" Disk -20 9 360";
    let mirror = "LightSource \"ambientlight\" 1 Color 1 0.5 0.25 Surface \"shinymetal\" \"Ka\" 0 \"Kr\" 0.5";
    assert_light(&format!("{wall} {mirror} {DISK}"), [0.0; 2], color * 0.5);
}

#[test]
fn opacity_scales_highlights_too_and_may_differ_by_colour() {
    let behind = "LightSource \"distantlight\" 1 Surface \"constant\" Color 0.2 0.2 0.2 Disk 1 1.9 360 Color 1 1 1";
    for (surface, opacity, lit) in [
        ("\"plastic\" \"Kd\" 0.2", DVec3::splat(0.5), 0.7),
        ("\"matte\"", DVec3::new(1.0, 0.5, 0.0), 1.0),
        ("\"constant\"", DVec3::new(0.0, 0.25, 0.75), 1.0),
    ] {
        let DVec3 { x, y, z } = opacity;
        let expected = opacity * lit + (1.0 - opacity) * 0.2;
        assert_light(&format!("{behind} Surface {surface} Opacity {x} {y} {z} {DISK}"), [0.0; 2], expected);
        assert_light(&format!("{behind} Surface {surface} {DISK} \"Os\" [{x} {y} {z}]"), [0.0; 2], expected);
    }
}

#[test]
fn a_spotlight_follows_its_beam_distribution_and_its_falloff() {
    // One unit off the axis, the light is the square root of 5 away.
    let distance = 5f64.sqrt();
    let cosine = 2.0 / distance;
    for (shader, more, expected) in [
        ("spotlight", "\"intensity\" 4", 4.0 * cosine.powi(2) / 5.0),
        ("spotlight", "\"intensity\" 4 \"beamdistribution\" 10", 4.0 * cosine.powi(10) / 5.0),
        ("shadowspot", "\"float falloff\" 0 \"beamdistribution\" 0", 1.0),
        ("shadowspot", "\"float falloff\" 1 \"beamdistribution\" 0", 1.0 / distance),
        ("pointlight", "\"float falloff\" 1", 1.0 / distance),
    ] {
        let light = format!("LightSource \"{shader}\" 1 \"from\" [0 0 -2] \"coneangle\" 1 {more}");
        assert_light(&format!("{light} Surface \"matte\" {DISK}"), [1.0, 0.0], DVec3::splat(expected * cosine));
    }
}

#[test]
fn a_light_fades_by_distances_in_the_cameras_space() {
    for shader in ["pointlight", "spotlight"] {
        let text = format!(
            "Format 65 65 1 Translate 0 0 4 Scale 0.1 0.1 0.1 WorldBegin
            LightSource \"{shader}\" 1 \"from\" [0 0 -20] \"intensity\" 2 Surface \"matte\" Disk 0 9 360 WorldEnd"
        );
        assert_near(draw("a.rib", text, "").light(32, 32).x, 2.0 / 4.0, 0.02);
    }
}

#[test]
fn an_instance_gives_each_attribute_that_its_object_has_not_set() {
    let objects = "LightSource \"distantlight\" 1 Color 0 1 0
        ObjectBegin 1 Surface \"matte\" \"Kd\" 0.5 Disk 0 0.4 360 ObjectEnd
        ObjectBegin 2 Color 1 1 0 Disk 0 0.4 360 ObjectEnd
        ObjectBegin 3 ObjectInstance 1 ObjectEnd Surface \"constant\"";
    let row = "Color 1 0 0 Translate -1.5 0 0 ObjectInstance 1 Color 0 0 1 Translate 1 0 0 ObjectInstance 1
        Translate 1 0 0 ObjectInstance 2 Color 0 1 1 Translate 1 0 0 ObjectInstance 3";
    let picture = flat(&format!("{objects} {row}"));
    for (x, expected) in
        [(-1.5, [0.5, 0.0, 0.0]), (-0.5, [0.0, 0.0, 0.5]), (0.5, [1.0, 1.0, 0.0]), (1.5, [0.0, 0.5, 0.5])]
    {
        assert!(light_at(&picture, [x, 0.0]).abs_diff_eq(expected.into(), 0.01), "at {x}");
    }
}

#[test]
fn each_renderers_word_for_visibility_hides_from_its_own_rays() {
    let is_dark = |world: String| flat(&world).light(48, 48).max_element() < 0.01;
    for (attribute, hidden) in [
        ("\"visibility\" \"camera\" 1", [false; 3]),
        ("\"visibility\" \"int camera\" [0]", [true, false, false]),
        ("\"visibility\" \"int transmission\" 0", [false, true, false]),
        ("\"visibility\" \"string transmission\" \"transparent\"", [false, true, false]),
        ("\"visibility\" \"string transmission\" \"opaque\"", [false; 3]),
        ("\"visibility\" \"shadow\" 0", [false, true, false]),
        ("\"visibility\" \"trace\" 0", [false, false, true]),
        ("\"visibility\" \"specular\" 0", [false, false, true]),
        ("\"visibility\" \"indirect\" 0", [false, false, true]),
        ("\"visibility\" \"reflection\" 0", [false, false, true]),
        ("\"render\" \"visibility\" 4", [true, false, true]),
        ("\"render\" \"casts_shadows\" \"none\"", [false, true, false]),
    ] {
        let blocker = |place: &str| {
            format!("AttributeBegin Attribute {attribute} Color 0 0 0 Translate {place} Disk 0 0.4 360 AttributeEnd")
        };
        let slanting = "Attribute \"light\" \"shadows\" \"on\" LightSource \"distantlight\" 1 \"to\" [1 0 1]";
        let mirror = format!("Disk -20 9 360 Surface \"shinymetal\" {DISK}");
        let found = [
            format!("Surface \"constant\" {} {DISK}", blocker("0 0 -1")),
            format!("{slanting} Surface \"matte\" {} {DISK}", blocker("-1 0 -1")),
            format!(
                "LightSource \"distantlight\" 1 \"intensity\" 0 Surface \"constant\" {} {mirror}",
                blocker("0 0 -15")
            ),
        ];
        assert_eq!(found.map(|world| !is_dark(world)), hidden, "{attribute}");
    }
}
