//! What is read and not honoured is named, and what changes nothing passes in silence.

use crate::formats::open;

const BALL: &str = "Sphere 1 -1 1 360";

fn frame(options: &str, world: &str) -> String {
    format!("Projection \"perspective\" {options}\nTranslate 0 0 5\nWorldBegin\n{world}\nWorldEnd\n")
}

#[test]
fn options_that_would_show_are_named() {
    for (option, words) in [
        ("\"fStop\" 2", "\"fStop\" of `Projection`"),
        ("Clipping 4.5 100", "`Clipping`"),
        ("Clipping 0.1 5", "`Clipping`"),
        ("PixelFilter \"sinc\" 4 4", "\"sinc\""),
        ("Quantize \"rgba\" 128 0 255 0", "`Quantize`"),
        ("Hider \"paint\"", "\"paint\""),
        ("Integrator \"PxrPathTracer\" \"a\"", "`Integrator`"),
        ("ColorSamples [0 1 0 1 0 0 0 0 1] [0 1 0 1 0 0 0 0 1]", "`ColorSamples`"),
        ("Display \"+n.tif\" \"file\" \"N\"", "channels \"N\""),
        ("Option \"trace\" \"maxdepth\" 2", "\"maxdepth\" of `Option` \"trace\""),
        ("Imager \"background\" \"alpha\" 0", "\"alpha\""),
    ] {
        open("a.rib", frame(option, BALL)).warns(&["a.rib:", words]);
    }
}

#[test]
fn attributes_and_parameters_that_would_show_are_named() {
    let mesh = "[3] [0 1 2]";
    let points = "\"P\" [0 0 0 1 0 0 0 1 0]";
    for (world, words) in [
        ("Sides 1", "`Sides 1`"),
        ("GeometricRepresentation \"lines\"", "\"lines\""),
        ("Attribute \"visibility\" \"subsurface\" 0", "\"subsurface\" of `Attribute` \"visibility\""),
        ("Attribute \"Ri\" \"Matte\" 1", "\"Matte\""),
        ("Surface \"matte\" \"Ks\" 1 \"Kr\" 1", "\"Ks\" and \"Kr\" of the surface shader \"matte\""),
        ("Surface \"plastic\" \"Kd\" \"high\"", "\"Kd\""),
        ("Surface \"plastic\" \"specularcolor\" [1 0 0]", "\"specularcolor\""),
        ("Surface \"shinymetal\" \"texturename\" \"sky.env\"", "environment map"),
        ("LightSource \"shadowspot\" 1 \"blur\" 0.1", "\"blur\" of the light shader"),
        ("LightSource \"pointlight\" 1 \"intensity\" -1", "negative"),
        ("Disk 0 1 360 \"float Kd\" 0.1", "\"Kd\" of a primitive"),
        ("Disk 0 1 360 \"Cs\" [1 0 0 0 1 0]", "\"Cs\" values"),
        ("Disk 0 1 360 \"N\" [0 1 1]", "as polygons"),
        (&format!("SubdivisionMesh \"loop\" {mesh} {points}"), "\"loop\""),
        (&format!("SubdivisionMesh \"catmull-clark\" {mesh} {points}"), "\"interpolateboundary\""),
        (&format!("SubdivisionMesh \"catmull-clark\" {mesh} [\"corner\"] [1 1] [0] [9] {points}"), "\"corner\""),
    ] {
        open("a.rib", frame("", &format!("{world}\n{BALL}"))).warns(&["a.rib:4:", words]);
    }
}

#[test]
fn what_only_tunes_a_renderer_passes_in_silence() {
    let options =
        "Clipping 0.1 1000 PixelFilter \"gaussian\" 2 2 Quantize \"rgba\" 255 0 255 0.5 Hider \"hidden\" \"jitter\" 1
        Option \"limits\" \"bucketsize\" [16 16] Display \"a.tif\" \"file\" \"rgba\"";
    let world = "Sides 2 ShadingRate 1 Attribute \"dice\" \"binary\" 1 Attribute \"visibility\" \"diffuse\" 1
        Polygon \"P\" [-99 -1 -99  99 -1 -99  0 -1 99] \"st\" [0 0 1 0 0 1]";
    assert_eq!(open("a.rib", frame(options, &format!("{world} {BALL}"))).warnings, "");
}

#[test]
fn each_model_is_drawn_at_its_finest_level_of_detail() {
    let coarse = "DetailRange [0 0 10 20] Sphere 9 -9 9 360";
    let model =
        |levels: &str| format!("AttributeBegin Detail [-1 1 -1 1 -1 1] {levels} AttributeEnd Translate 2 0 0\n");
    let text = model(&format!("{coarse} DetailRange [10 20 500 500] {BALL}"))
        + &model(&format!("DetailRange [10 20 1e38 1e38] {BALL} {coarse}"))
        + &model(&format!("DetailRange [0 0 10 20] {BALL}"));
    let opened = open("a.rib", text);
    assert_eq!(opened.spans([-1.0; 3], [5.0, 1.0, 1.0]).warns(&["finest `DetailRange`"]).count("solids"), 3);
}
