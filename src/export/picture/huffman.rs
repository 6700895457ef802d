//! Huffman codes as deflate has them (RFC 1951, section 3.2.2).

/// A prefix code for an alphabet of `N` symbols.
pub struct Code<const N: usize> {
    /// Zero for a symbol that does not occur.
    pub lengths: [u8; N],
    /// Each word's first bit is its lowest.
    pub words: [u16; N],
}

impl<const N: usize> Code<N> {
    /// Fits a code to how often each symbol occurs, with no word over `longest` bits. At least two symbols occur.
    pub fn fitted(counts: &[u32; N], longest: u8) -> Self {
        let mut symbols: Vec<_> = (0..N).filter(|&symbol| counts[symbol] > 0).collect();
        symbols.sort_by_key(|&symbol| counts[symbol]);
        // Taking the rarest symbols for commoner than they are makes the tree shallower.
        let mut floor = (counts.iter().sum::<u32>() >> longest).max(1);
        let depths = loop {
            let depths = depths(symbols.iter().map(|&symbol| counts[symbol].max(floor)).collect());
            if depths.iter().all(|&depth| depth <= longest) {
                break depths;
            }
            floor *= 2;
        };
        let mut lengths = [0; N];
        for (&symbol, depth) in symbols.iter().zip(depths) {
            lengths[symbol] = depth;
        }

        // Words count upwards, by length and then by symbol.
        symbols.sort_unstable_by_key(|&symbol| (lengths[symbol], symbol));
        let (mut words, mut next) = ([0; N], 0u16);
        for symbol in symbols {
            words[symbol] = next.reverse_bits();
            next = next.wrapping_add(1 << (16 - lengths[symbol]));
        }
        Self { lengths, words }
    }
}

/// The depth of each leaf in Huffman's tree, for rising weights. Joined nodes come out in rising order too, so the
/// two lightest are always at the heads of two queues.
fn depths(mut weights: Vec<u32>) -> Vec<u8> {
    let leaves = weights.len();
    let mut parents = vec![0; 2 * leaves - 1];
    let (mut leaf, mut joined) = (0, leaves);
    for parent in leaves..parents.len() {
        let mut weight = 0;
        for _ in 0..2 {
            let takes_leaf = leaf < leaves && (joined == parent || weights[leaf] <= weights[joined]);
            let head = if takes_leaf { &mut leaf } else { &mut joined };
            weight += weights[*head];
            parents[*head] = parent;
            *head += 1;
        }
        weights.push(weight);
    }
    let mut depths = vec![0; parents.len()];
    for node in (0..parents.len() - 1).rev() {
        depths[node] = depths[parents[node]] + 1;
    }
    depths.truncate(leaves);
    depths
}
