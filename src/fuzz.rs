//! What must hold for any bytes at all, in any format. `cargo fuzz` and a seeded test both ask it.

use std::path::Path;

use crate::export;
use crate::import::{Loaded, from_bytes};

/// Panics unless the bytes of a file with this extension are refused with a message, or open as a scene that can be
/// saved and opened again.
pub fn fuzz(extension: &str, bytes: &[u8]) {
    let folder = Path::new("no such folder");
    let opened = match extension {
        // These are read only where a scene names them.
        kind @ ("mtl" | "cube") => {
            let folder = tempfile::tempdir().expect("a temporary folder");
            std::fs::write(folder.path().join("other"), bytes).expect("a temporary file");
            let (name, text) = match kind {
                "mtl" => ("a.obj", "mtllib other\nv 0 0 0\nv 1 0 0\nv 0 1 0\nusemtl a\nf 1 2 3\nusemtl b\nf 3 2 1"),
                _ => ("a.ron", r#"Scene(version: 1, film: (display: Table("other")), nodes: [])"#),
            };
            return from_bytes(&folder.path().join(name), text.into())
                .map_or_else(|error| drop(error.to_string()), |loaded| reopen(&loaded, folder.path()));
        }
        kind => from_bytes(&folder.join("a").with_extension(kind), bytes.to_vec()),
    };
    opened.map_or_else(|error| drop(error.to_string()), |loaded| reopen(&loaded, folder));
}

fn reopen(loaded: &Loaded, folder: &Path) {
    loaded.warnings.iter().for_each(|warning| drop(warning.to_string()));
    let path = folder.join("saved.ron");
    match export::scene::text(&loaded.document, &path, &path) {
        Ok(text) => {
            let again = from_bytes(&path, text.clone().into()).unwrap_or_else(|error| panic!("{error}\n{text}"));
            assert!(again.document == loaded.document, "this does not read back as it was:\n{text}");
        }
        // Products of numbers that are each within the limit may pass it.
        Err(error) => assert!(!["NaN", "inf"].iter().any(|word| error.to_string().contains(word)), "{error}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    const AWKWARD: [&str; 16] =
        ["0", "-1", "1e15", "-1e15", "1e-300", "4000000000", "NaN", "\"", "[", "]", ")", "{", "\n", "\\", "é", ""];

    fn mutated(text: &str, random: &mut Random) -> Vec<u8> {
        let mut words: Vec<_> = text.split_inclusive([' ', '\n', ',', '(', '[']).map(str::to_owned).collect();
        let mut pick = |count: usize| (random.bits() % count as u64) as usize;
        for _ in 0..=pick(3) {
            let (one, other) = (pick(words.len()), pick(words.len()));
            let ending =
                words[one].trim_start_matches(|letter: char| letter.is_alphanumeric() || ".-".contains(letter));
            words[one] = match pick(4) {
                0 => words[other].clone(),
                1 => words[other..].iter().take(pick(20)).cloned().collect(),
                _ => format!("{}{ending}", AWKWARD[pick(AWKWARD.len())]),
            };
        }
        let mut bytes = words.concat().into_bytes();
        if pick(8) == 0 {
            bytes.truncate(pick(bytes.len()));
        }
        bytes
    }

    #[test]
    fn any_mutation_of_a_file_is_refused_or_can_be_saved() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/it/formats/files");
        for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let extension = path.extension().unwrap_or_default().to_str().unwrap();
            let (text, mut random) = (std::fs::read_to_string(&path).unwrap(), Random::new(8));
            for _ in 0..200 {
                let input = mutated(&text, &mut random);
                assert!(
                    std::panic::catch_unwind(|| fuzz(extension, &input)).is_ok(),
                    "{}",
                    String::from_utf8_lossy(&input)
                );
            }
        }
    }
}
