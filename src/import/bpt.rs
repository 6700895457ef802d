//! Lists of Bezier patches: their number, then for each its two degrees and its points, row by row.

use glam::DVec3;

use super::words::Words;
use super::{Diagnostic, Loader, Source};
use crate::math::DBounds;
use crate::scene::patches::Patches;
use crate::scene::{Document, Node, studio};

const MOST_PATCHES: usize = 10_000_000;

pub fn recognises(text: &str) -> bool {
    let counts = |line: &str| line.split_whitespace().map(|word| word.parse::<u32>().ok()).collect::<Option<Vec<_>>>();
    let mut lines =
        text.lines().filter(|line| !line.trim().is_empty()).map(|line| counts(line).map(|counts| counts.len()));
    (lines.next(), lines.next()) == (Some(Some(1)), Some(Some(2)))
}

pub fn read(source: &Source, _: &mut Loader) -> Result<Document, Diagnostic> {
    let mut words = Words::new(source);
    let count = words.count(1..=MOST_PATCHES, "the number of patches")?;
    let mut patches = Vec::new();
    for _ in 0..count {
        words.count(3..=3, "a patch's degree")?;
        words.count(3..=3, "a patch's degree")?;
        patches.push(
            (0..16)
                .map(|_| words.vector("a coordinate of one of a patch's 16 points"))
                .collect::<Result<Vec<_>, _>>()?,
        );
    }
    words.finish(&format!("the end of the file after its {count} patches"))?;
    let up = upward(DBounds::around(patches.iter().flatten().copied()));
    Ok(studio::around(vec![Node::with_shape("patches", Patches::bezier(patches))], up))
}

/// The format does not say which way is up. A model that stands on z = 0, and not on y = 0, has Z up.
fn upward(bounds: DBounds) -> DVec3 {
    let stands = |axis: usize| bounds.min[axis].abs() <= 0.05 * bounds.size()[axis];
    if stands(2) && !stands(1) { DVec3::Z } else { DVec3::Y }
}
