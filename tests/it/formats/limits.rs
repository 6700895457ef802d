//! Files that ask for too much. `benches/formats.py` measures how soon they are refused.

use super::{Opened, refuses};
use crate::support::Folder;

#[test]
fn a_count_of_four_billion_is_refused() {
    for (name, text) in [
        ("a.bpt", "4000000000\n3 3\n0 0 0\n"),
        ("a.bpt", "1\n4000000000 3\n0 0 0\n"),
        ("a.bpt", "1\n1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1\n4000000000\n0,0,0\n"),
        ("a.nff", "p 4000000000\n0 0 0\n"),
        ("a.rib", "PatchMesh \"bilinear\" 4000000000 \"periodic\" 2 \"periodic\" \"P\" [0 0 0]"),
        ("a.rib", "PointsPolygons [4000000000] [0 1 2] \"P\" [0 0 0]"),
        ("a.obj", "v 0 0 0\nf 1 1 4000000000\n"),
    ] {
        refuses(name, text, &[name, "4000000000", "expected"]);
    }
}

#[test]
fn a_file_that_reads_itself_is_refused() {
    for (extension, text) in [
        ("ron", "Scene(version: 1, nodes: [(shape: File(\"NAME\"))])"),
        ("rib", "ReadArchive \"NAME\""),
        ("rat", "read NAME"),
    ] {
        let (folder, name) = (Folder::new(), |number: u32| format!("{number}.{extension}"));
        for (number, next) in
            [(0, 0), (1, 2), (2, 3), (3, 2)].into_iter().chain((10..50).map(|number| (number, number + 1)))
        {
            folder.write(&name(number), text.replace("NAME", &name(next)));
        }
        folder.run(&["info", &name(0)]).fails(1, &["reads itself"]);
        folder.run(&["info", &name(1)]).fails(1, &["reads itself"]);
        folder.run(&["info", &name(10)]).fails(1, &["nested more than 32"]);
    }
    refuses("a.rib", "ArchiveBegin \"a\" ReadArchive \"a\" ArchiveEnd ReadArchive \"a\"", &["reads itself"]);
}

#[test]
fn a_hundred_thousand_nested_blocks_are_refused() {
    for (name, start, block) in [
        ("a.ron", "Scene(version: 1, nodes: [", "(children: ["),
        ("a.rib", "", "AttributeBegin\n"),
        ("a.rib", "", "ObjectBegin 1\n"),
        ("a.rib", "", "IfBegin \"\" Else\n"),
        ("a.rat", "", "object A\n"),
    ] {
        refuses(name, format!("{start}{}", block.repeat(100_000)), &[name, "nested"]);
    }
}

#[test]
fn instances_that_multiply_without_end_are_refused() {
    let levels = |level: fn(u32) -> String| (1..25).map(level).collect::<String>();
    let objects = levels(|n| format!("ObjectBegin {n} {} ObjectEnd\n", format!("ObjectInstance {} ", n - 1).repeat(3)));
    refuses("a.rib", format!("ObjectBegin 0 Disk 0 1 360 ObjectEnd {objects} ObjectInstance 24"), &["too large"]);
    let archives =
        levels(|n| format!("ArchiveBegin \"{n}\" {} ArchiveEnd\n", format!("ReadArchive \"{}\" ", n - 1).repeat(3)));
    for (leaf, words) in [("Disk 0 1 360", "too large"), ("Translate 1 0 0", "too often")] {
        refuses("a.rib", format!("ArchiveBegin \"0\" {leaf} ArchiveEnd {archives} ReadArchive \"24\""), &[words]);
    }
    let copies = levels(|n| format!("object O{n}\n{}close\n", format!("instance O{}\n", n - 1).repeat(3)));
    refuses("a.rat", format!("surface A\nobject O0\ndot A 0 0 0\nclose\n{copies}"), &["instances"]);
    let sums: String = (0..60).map(|step| format!("0 2 {step} {step} ")).collect();
    refuses("a.rib", format!("Blobby 1 [1001 0 {sums}] [1 0 0 0 0 1 0 0 0 0 1 0 0 0 0 1] [\"\"]"), &["grows"]);
}

#[test]
fn a_forest_of_one_archive_is_within_the_limits() {
    let folder = Folder::new();
    folder.write("tree.rib", format!("Sphere 1 -1 1 360 # {}", "leaf ".repeat(200_000)));
    folder.write("a.rib", "Translate 1 0 0 ReadArchive \"tree.rib\"\n".repeat(1000));
    assert_eq!(Opened::of(&folder, "a.rib").count("solids"), 1000);
}

#[test]
fn a_file_or_a_picture_past_its_size_is_refused_unread() {
    let folder = Folder::new();
    std::fs::File::create(folder.path("a.obj")).unwrap().set_len((1 << 30) + 1).unwrap();
    folder.run(&["info", "a.obj"]).fails(1, &["a.obj", "1024 MB"]);
    // A TGA header for 60,000 by 60,000 pixels.
    folder.write("a.tga", [0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0x60, 0xea, 0x60, 0xea, 24, 0]);
    folder
        .write("a.ron", r#"Scene(version: 1, materials: {"a": (textures: [(pattern: Picture("a.tga"))])}, nodes: [])"#);
    folder.run(&["info", "a.ron"]).fails(1, &["a.tga", "60000 by 60000"]);
}
