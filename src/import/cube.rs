//! Lookup tables in the `.cube` format, of one dimension or three.

use glam::Vec3;

use super::words::Words;
use super::{Diagnostic, Source};
use crate::shading::display::Table;

pub fn read(source: &Source) -> Result<Table, Diagnostic> {
    let mut words = Words::new(source);
    let mut table = Table { size: 0, entries: Vec::new(), domain: [Vec3::ZERO, Vec3::ONE] };
    let mut count = 0;
    while words.peek().is_some_and(|word| word.starts_with(char::is_alphabetic)) {
        match words.next().unwrap_or_default().to_uppercase().as_str() {
            "TITLE" => words.skip_line(),
            "DOMAIN_MIN" => table.domain[0] = words.vector("the least input")?.as_vec3(),
            "DOMAIN_MAX" => table.domain[1] = words.vector("the greatest input")?.as_vec3(),
            "LUT_1D_INPUT_RANGE" | "LUT_3D_INPUT_RANGE" => {
                table.domain = [words.number("the least input")?, words.number("the greatest input")?]
                    .map(|end| Vec3::splat(end as f32));
            }
            "LUT_1D_SIZE" if count == 0 => {
                table.size = words.count(2..=65_536, "the table's size")?;
                count = table.size;
            }
            "LUT_3D_SIZE" if count == 0 => {
                table.size = words.count(2..=256, "the table's size")?;
                count = table.size.pow(3);
            }
            _ => {
                return Err(
                    words.unexpected("`TITLE`, `DOMAIN_MIN`, `DOMAIN_MAX`, or a single `LUT_1D_SIZE` or `LUT_3D_SIZE`")
                );
            }
        }
    }
    if count == 0 {
        words.next();
        return Err(words.unexpected("`LUT_1D_SIZE` or `LUT_3D_SIZE` before the entries"));
    }
    if table.domain[0].cmpge(table.domain[1]).any() {
        return Err(source.error(words.place(), "found an empty domain, expected the least input below the greatest"));
    }
    let expected = format!("a number of one of the table's {count} entries");
    for _ in 0..count {
        table.entries.push(words.vector(&expected)?.as_vec3());
    }
    words.finish(&format!("the end of the file after its {count} entries"))?;
    Ok(table)
}
