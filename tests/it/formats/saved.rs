//! Files as people and their programs save them.

use std::io::Write;

use super::{fixture, open, refuses};
use crate::support::Folder;

const FLAGS: &str = "--size 32x24 --samples 2";

/// Each way to save a text, with its name. `comment` starts a comment, in the formats that have them.
fn variants(text: &str, comment: Option<&str>) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(text.as_bytes()).unwrap();
    // A line that goes on in the next must stay beside it.
    let spaced = |filler: &str| text.replace('\n', filler).replace(&format!("\\{filler}"), "\\\n");
    let mut variants = vec![
        ("a byte-order mark", format!("\u{feff}{text}").into()),
        ("UTF-16 and CRLF", utf16(&format!("\u{feff}{text}").replace('\n', "\r\n"), u16::to_le_bytes)),
        ("big-endian UTF-16", utf16(text, u16::to_be_bytes)),
        ("Windows-1252", encoding_rs::WINDOWS_1252.encode(text).0.into_owned()),
        ("CR", text.replace('\n', "\r").into()),
        ("tabs and no last newline", text.trim_end().replace(' ', "\t").into()),
        ("blank lines", spaced(" \n\n").into()),
        ("a NUL at the end", format!("{text}\0\r\n").into()),
        ("NULs for the last newline", format!("{}\0\0", text.trim_end()).into()),
        ("UTF-16 and a NUL of one byte", [utf16(text, u16::to_le_bytes), vec![0]].concat()),
        ("gzip", packer.finish().unwrap()),
    ];
    variants.extend(comment.map(|comment| ("comments", spaced(&format!(" {comment} 1,5 \"so\"\n{comment}\n")).into())));
    variants
}

/// Also with no name to go by, and once converted.
fn gives_one_picture(name: &str, comment: Option<&str>) {
    let (folder, text) = (Folder::new(), fixture(name));
    folder.write("tent.mtl", fixture("tent.mtl"));
    let clean = folder.write(name, &text).render(name, FLAGS);
    assert!(clean.places().any(|place| clean.0[place] != clean.0[(0, place.1)]), "the picture is empty");
    let (odd_name, odd_material) = (format!("Mon Café/A B {}", name.to_uppercase()), "Mon Café/TENT.MTL");
    for ((how, bytes), (_, materials)) in
        variants(&text, comment).into_iter().zip(variants(&fixture("tent.mtl"), Some("#")))
    {
        assert!(
            folder.write(&odd_name, bytes).write(odd_material, materials).render(&odd_name, FLAGS) == clean,
            "{how}"
        );
    }
    assert!(folder.write("unnamed.txt", text).render("unnamed.txt", FLAGS) == clean, "by its content");
    folder.run(&["convert", name, "out/a.ron"]).succeeds();
    assert!(folder.render("out/a.ron", FLAGS) == clean, "converted");
}

macro_rules! formats {
    ($($test:ident: $name:literal $comment:expr,)*) => {$(
        #[test]
        fn $test() {
            gives_one_picture($name, $comment);
        }
    )*};
}

formats! {
    a_scene_gives_one_picture: "scene.ron" Some("//"),
    a_patch_list_gives_one_picture: "arch.bpt" Some("#"),
    newells_form_gives_one_picture: "indexed" Some("#"),
    rib_gives_one_picture: "still_life.rib" Some("#"),
    rats_gives_one_picture: "snail.rat" Some("#"),
    nff_gives_one_picture: "table.nff" Some("#"),
    obj_gives_one_picture: "tent.obj" Some("#"),
    swc_gives_one_picture: "fork.swc" Some("#"),
    bvh_gives_one_picture: "arm.bvh" None,
    ply_gives_one_picture: "kite.ply" None,
    gltf_gives_one_picture: "sail.gltf" None,
}

#[test]
fn a_stray_byte_spoils_no_other_name() {
    let opened = open("a.obj", [b"# 20\xb0C\n", "o crème\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3".as_bytes()].concat());
    assert_eq!(opened.info["nodes"][0]["name"], "crème");
}

#[test]
fn a_file_that_is_cut_off_says_so() {
    for (name, ends) in [
        ("scene.ron", &["Sphere(rad", "\"cr", "(0, 2,", "Lat", "/* the", "Linear([(0, (1.5, 0, 0)), (1, (1."][..]),
        ("arch.bpt", &["1.5 2.5 1\n", "1 1\n", "3.5 0 -"]),
        ("indexed", &["16\n16\n", "1.0,0.5"]),
        ("still_life.rib", &["\"amb", "Sphere 0.2", "[0.9 0.8", "TransformBeg", "ObjectInstance 1\n", "[1 2 -"]),
        ("snail.rat", &["Gray60,", "<0 1 0>", "<2 0.9 0.2>\n", "surface Stone {\n    bo"]),
        ("table.nff", &["2 2 0\n", "from 4", "s 1 -"]),
        ("tent.obj", &["v 1 0", "f 4/1/1 3", "parm u 0 0"]),
        ("fork.swc", &["2 3 0 3", "1 1 0 0 0 2 -"]),
        ("kite.ply", &["property float y\n", "0 2 0.5"]),
        ("arm.bvh", &["OFFSET 0 3"]),
    ] {
        let text = fixture(name);
        for end in ends {
            refuses(name, &text[..text.find(end).unwrap() + end.len()], &[name, "cut off"]);
        }
    }
    let (_, packed) = variants(&fixture("still_life.rib"), None).pop().unwrap();
    refuses("a.rib.gz", &packed[..packed.len() / 2], &["a.rib.gz", "cut off"]);
}
