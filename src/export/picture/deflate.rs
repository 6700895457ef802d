//! A deflate writer (RFC 1951) for pixels that have been through a predictor.
//!
//! Such bytes are small errors, between long runs where the picture is flat. A search for earlier matches finds little
//! else, and takes most of a general compressor's time. So this one finds only runs, and fits one Huffman code to
//! each text. The idea is that of the encoders fpng and fdeflate.

use std::ops::Range;

use super::huffman::Code;

pub const ZLIB_HEADER: [u8; 2] = [0x78, 0x01];
/// An empty block that is marked as the last.
pub const LAST_BLOCK: [u8; 2] = [0x03, 0x00];

/// Bytes, the end of the block, and the lengths of matches.
const SYMBOLS: usize = 286;
const END_OF_BLOCK: usize = 256;
const SHORTEST_MATCH: usize = 3;
const LONGEST_MATCH: usize = 258;
/// Four words, and the bits left over from before, then fit in 64.
const LONGEST_WORD: u8 = 14;
/// Runs are looked for this many bytes at a time. A shorter one is about as small when it is spelled out.
const PROBE: usize = 16;

/// How many bytes apart a run repeats itself.
#[derive(Clone, Copy)]
pub enum Period {
    One = 1,
    Two = 2,
}

/// A whole zlib stream.
pub fn zlib(text: &[u8], period: Period) -> Vec<u8> {
    let mut stream = ZLIB_HEADER.to_vec();
    deflate(text, period, &mut stream);
    stream.extend(LAST_BLOCK);
    stream.extend(simd_adler32::adler32(&text).to_be_bytes());
    stream
}

/// Appends a text that is not empty, as blocks that end on a byte's edge and look back at nothing before them. Such
/// pieces can be made apart and laid end to end.
pub fn deflate(text: &[u8], period: Period, stream: &mut Vec<u8>) {
    /// More than the header, the closing blocks and the writer's overshoot can take.
    const MARGIN: usize = 600;
    let runs = runs(text, period as usize);
    let counts = count(text, &runs);
    let code = Code::fitted(&counts, LONGEST_WORD);
    // A match has at most five more bits of length, and one of distance.
    let cost = |symbol: usize| usize::from(code.lengths[symbol]) + if symbol > END_OF_BLOCK { 6 } else { 0 };
    let most_bits: usize = (0..SYMBOLS).map(|symbol| counts[symbol] as usize * cost(symbol)).sum();
    let start = stream.len();
    stream.reserve_exact(most_bits / 8 + MARGIN);
    stream.resize(start + most_bits / 8 + MARGIN, 0);

    let mut writer = BitWriter { bytes: stream, at: start, bits: 0, count: 0 };
    writer.header(&code);
    let mut done = 0;
    for run in &runs {
        writer.literals(&text[done..run.start], &code);
        for Match { symbol, extra, extra_bits } in matches(run.len()) {
            let length = u32::from(code.lengths[symbol]);
            let rest = extra | (period as u64 - 1) << extra_bits;
            writer.put(u64::from(code.words[symbol]) | rest << length, length + extra_bits + 1);
        }
        done = run.end;
    }
    writer.literals(&text[done..], &code);
    writer.symbol(END_OF_BLOCK, &code);
    // An empty stored block reaches the byte's edge.
    writer.put(0, 3);
    writer.put(0, (8 - writer.count) % 8);
    writer.put(0xffff_0000, 32);
    let end = writer.at;
    stream.truncate(end);
}

/// The stretches in which each byte equals the one `period` before it.
fn runs(text: &[u8], period: usize) -> Vec<Range<usize>> {
    let word = |at: usize| u128::from_le_bytes(*text[at..].first_chunk().expect("the caller has checked"));
    let changes = |at: usize| word(at) ^ word(at - period);
    let (mut runs, mut at, mut floor) = (Vec::new(), period, period);
    while at + PROBE <= text.len() {
        if changes(at) != 0 {
            at += PROBE;
            continue;
        }
        let start = if at >= floor + PROBE { at - changes(at - PROBE).leading_zeros() as usize / 8 } else { at };
        at += PROBE;
        let (now, before) = (text[at..].as_chunks::<32>().0, text[at - period..].as_chunks::<32>().0);
        at += 32 * now.iter().zip(before).take_while(|(now, before)| now == before).count();
        while at + PROBE <= text.len() {
            let same = changes(at).trailing_zeros() as usize / 8;
            at += same;
            if same < PROBE {
                break;
            }
        }
        runs.push(start..at);
        floor = at;
    }
    runs
}

struct Match {
    symbol: usize,
    extra: u64,
    extra_bits: u32,
}

/// Cuts a run into matches.
#[inline(always)]
fn matches(mut left: usize) -> impl Iterator<Item = Match> {
    std::iter::from_fn(move || {
        if left == LONGEST_MATCH || left >= LONGEST_MATCH + SHORTEST_MATCH {
            left -= LONGEST_MATCH;
            return Some(Match { symbol: SYMBOLS - 1, extra: 0, extra_bits: 0 });
        }
        let length = if left > LONGEST_MATCH { left - SHORTEST_MATCH } else { left };
        let excess = length.checked_sub(SHORTEST_MATCH)?;
        left -= length;
        let extra_bits = (excess | 4).ilog2() - 2;
        let symbol = END_OF_BLOCK + 1 + 4 * extra_bits as usize + (excess >> extra_bits);
        Some(Match { symbol, extra: excess as u64 & ((1 << extra_bits) - 1), extra_bits })
    })
}

/// How often each symbol will be written.
fn count(text: &[u8], runs: &[Range<usize>]) -> [u32; SYMBOLS] {
    // Neighbours are often equal. Each has a table of its own, so that none waits for the other's sum.
    let mut tables = [[0u32; 256]; 8];
    let mut tally = |literals: &[u8]| {
        let (eights, rest) = literals.as_chunks::<8>();
        for eight in eights {
            tables.iter_mut().zip(eight).for_each(|(table, &byte)| table[usize::from(byte)] += 1);
        }
        tables.iter_mut().zip(rest).for_each(|(table, &byte)| table[usize::from(byte)] += 1);
    };
    let (mut counts, mut done) = ([0; SYMBOLS], 0);
    for run in runs {
        tally(&text[done..run.start]);
        matches(run.len()).for_each(|found| counts[found.symbol] += 1);
        done = run.end;
    }
    tally(&text[done..]);
    for table in &tables {
        counts.iter_mut().zip(table).for_each(|(sum, count)| *sum += count);
    }
    counts[END_OF_BLOCK] = 1;
    counts
}

struct BitWriter<'a> {
    bytes: &'a mut [u8],
    at: usize,
    /// The bits of the byte at `at` so far, and how many they are.
    bits: u64,
    count: u32,
}

impl BitWriter<'_> {
    /// Up to 56 bits, the lowest first.
    #[inline(always)]
    fn put(&mut self, bits: u64, count: u32) {
        self.bits |= bits << self.count;
        self.count += count;
        self.bytes[self.at..self.at + 8].copy_from_slice(&self.bits.to_le_bytes());
        self.at += self.count as usize / 8;
        self.bits >>= self.count & !7;
        self.count &= 7;
    }

    #[inline(always)]
    fn symbol<const N: usize>(&mut self, symbol: usize, code: &Code<N>) {
        self.put(code.words[symbol].into(), code.lengths[symbol].into());
    }

    #[inline(always)]
    fn literals(&mut self, text: &[u8], code: &Code<SYMBOLS>) {
        let (fours, rest) = text.as_chunks::<4>();
        for four in fours {
            let (mut bits, mut count) = (0, 0);
            for &byte in four.iter().rev() {
                let length = u32::from(code.lengths[usize::from(byte)]);
                bits = bits << length | u64::from(code.words[usize::from(byte)]);
                count += length;
            }
            self.put(bits, count);
        }
        for &byte in rest {
            self.symbol(byte.into(), code);
        }
    }

    /// Opens a block by listing the lengths of its code's words, which are themselves coded.
    #[inline(always)]
    fn header(&mut self, code: &Code<SYMBOLS>) {
        const ORDER: [usize; 19] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
        /// Stands for 11 to 138 zeros.
        const ZEROS: usize = 18;
        // The two distances take a bit each.
        let lengths = [&code.lengths[..], &[1, 1]].concat();
        let (mut entries, mut counts, mut rest) = (Vec::new(), [0; ORDER.len()], &lengths[..]);
        while let Some(&length) = rest.first() {
            let zeros = rest.iter().take(138).take_while(|&&length| length == 0).count();
            let (symbol, covers) = if zeros >= 11 { (ZEROS, zeros) } else { (length.into(), 1) };
            entries.push((symbol, covers));
            counts[symbol] += 1;
            rest = &rest[covers..];
        }
        let length_code = Code::fitted(&counts, 7);

        // Not the last block, and with a code of its own. Then the sizes of the three alphabets.
        self.put(0b100, 3);
        self.put((SYMBOLS - 257) as u64, 5);
        self.put(1, 5);
        self.put((ORDER.len() - 4) as u64, 4);
        for symbol in ORDER {
            self.put(length_code.lengths[symbol].into(), 3);
        }
        for (symbol, covers) in entries {
            self.symbol(symbol, &length_code);
            if symbol == ZEROS {
                self.put(covers as u64 - 11, 7);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;
    use crate::math::random::Random;

    #[track_caller]
    fn survives(text: &[u8]) {
        for period in [Period::One, Period::Two] {
            let mut inflated = Vec::new();
            flate2::read::ZlibDecoder::new(&zlib(text, period)[..]).read_to_end(&mut inflated).unwrap();
            assert!(inflated == text, "a text of {} bytes came back changed", text.len());
        }
    }

    #[test]
    fn runs_of_every_length_are_inflated_by_zlib() {
        for length in 1..800 {
            survives(&vec![7; length]);
            survives(&[&[1, 2, 3], &vec![0; length][..], &[9; 1], &[4, 5].repeat(20)].concat());
        }
    }

    #[test]
    fn mixtures_of_noise_and_runs_are_inflated_by_zlib() {
        let mut random = Random::new(1);
        for round in 0..100 {
            let mut text = Vec::new();
            for _ in 0..=round {
                let (length, mask) = (1 + random.bits() % 90, [0, 1, 7, 255][random.bits() as usize % 4]);
                text.extend((0..length).map(|_| random.bits() as u8 & mask));
            }
            survives(&text);
        }
    }

    #[test]
    fn counts_that_would_make_a_deep_tree_get_a_whole_code_within_the_limit() {
        let mut counts = [1; 30];
        (2..30).for_each(|index| counts[index] = counts[index - 1] + counts[index - 2]);
        let lengths = Code::fitted(&counts, 7).lengths;
        assert_eq!(lengths.iter().max(), Some(&7));
        assert_eq!(lengths.iter().map(|length| 128 >> length).sum::<u32>(), 128);
    }
}
