//! PNG files, compressed band by band as they are rendered.
//!
//! A PNG holds one deflate stream, but that may be many pieces end to end if each stops on a byte's edge and none
//! looks back into another. So each thread renders a band, filters and compresses it while it is still in the cache,
//! and keeps only the result.

use std::io::{self, Write};

use flate2::{Compress, Compression, FlushCompress};
use rayon::prelude::*;

use crate::render::{Cancelled, Film, Job, Region};

const ZLIB_HEADER: [u8; 2] = [0x78, 0x01];
/// An empty block that is marked as the last.
const LAST_BLOCK: [u8; 2] = [0x03, 0x00];
/// Each byte less the one a pixel to its left, or less the one above it.
const FILTER_LEFT: u8 = 1;
const FILTER_ABOVE: u8 = 2;

struct Band {
    deflated: Vec<u8>,
    /// The length and the Adler-32 sum of what was deflated.
    length: usize,
    checksum: u32,
}

/// One thread's buffers.
struct Encoder {
    film: Film,
    rows: [Vec<[u8; 4]>; 2],
    filtered: Vec<u8>,
    deflater: Compress,
}

impl Encoder {
    fn new(width: usize) -> Self {
        let rows = [vec![[0; 4]; width], vec![[0; 4]; width]];
        Self {
            film: Film::new(Film::COLOR_CHANNELS),
            rows,
            filtered: Vec::new(),
            deflater: Compress::new(Compression::fast(), false),
        }
    }

    fn band(&mut self, job: &Job<'_>, region: Region) -> io::Result<Band> {
        job.expose(self.film.cover(region)).map_err(|Cancelled| io::Error::from(io::ErrorKind::Interrupted))?;
        let channels = if job.exposure.transparent { 4 } else { 3 };
        let stride = 1 + channels * region.size().x as usize;
        // The spare byte lets every pixel be stored as four.
        self.filtered.resize(stride * region.size().y as usize + 1, 0);
        for (index, y) in (region.min.y..region.max.y).enumerate() {
            self.rows.swap(0, 1);
            let [above, row] = &mut self.rows;
            self.film.develop(y, &job.shot.display, job.level, row);
            if index == 0 {
                above[0] = [0; 4];
                above[1..].copy_from_slice(&row[..row.len() - 1]);
            }
            for (before, now) in above.as_flattened_mut().iter_mut().zip(row.as_flattened()) {
                *before = now.wrapping_sub(*before);
            }
            let line = &mut self.filtered[index * stride..][..=stride];
            line[0] = if index == 0 { FILTER_LEFT } else { FILTER_ABOVE };
            for (x, pixel) in above.iter().enumerate() {
                line[1 + x * channels..][..4].copy_from_slice(pixel);
            }
        }

        let filtered = &self.filtered[..self.filtered.len() - 1];
        let mut deflated = Vec::with_capacity(filtered.len() + filtered.len() / 4 + 64);
        self.deflater.reset();
        self.deflater.compress_vec(filtered, &mut deflated, FlushCompress::Sync)?;
        deflated.shrink_to_fit();
        Ok(Band { deflated, length: filtered.len(), checksum: simd_adler32::adler32(&filtered) })
    }
}

/// The Adler-32 sum of two texts end to end, from the sum of each.
fn join_checksums(first: u32, second: &Band) -> u32 {
    const MODULUS: u64 = 65_521;
    let [(a1, b1), (a2, b2)] = [first, second.checksum].map(|sum| (u64::from(sum & 0xffff), u64::from(sum >> 16)));
    let carried = a1 + MODULUS - 1;
    (((carried + a2) % MODULUS) | (((b1 + b2 + carried * second.length as u64) % MODULUS) << 16)) as u32
}

/// Renders the job's picture, and calls `progress` as each band of rows is done.
pub fn write_png(job: &Job<'_>, file: impl Write, progress: impl Fn(u32) + Sync) -> io::Result<()> {
    let size = job.exposure.size;
    let encode =
        |encoder: &mut Encoder, region: Region| encoder.band(job, region).inspect(|_| progress(region.size().y));
    let regions = Region::whole(size).bands(Film::BAND_ROWS).into_par_iter();
    let bands: Vec<Band> = regions.map_init(|| Encoder::new(size.x as usize), encode).collect::<io::Result<_>>()?;

    let mut encoder = png::Encoder::new(file, size.x, size.y);
    encoder.set_color(if job.exposure.transparent { png::ColorType::Rgba } else { png::ColorType::Rgb });
    encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
    let mut writer = encoder.write_header()?;
    writer.write_chunk(png::chunk::IDAT, &ZLIB_HEADER)?;
    for band in &bands {
        writer.write_chunk(png::chunk::IDAT, &band.deflated)?;
    }
    let checksum = bands.iter().fold(1, join_checksums);
    writer.write_chunk(png::chunk::IDAT, &[&LAST_BLOCK[..], &checksum.to_be_bytes()].concat())?;
    Ok(writer.finish()?)
}
