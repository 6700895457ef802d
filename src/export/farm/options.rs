//! The few of a user's options for sbatch that whelk has to know of.

use std::ffi::OsString;

/// An option of sbatch that takes a value.
#[derive(Clone, Copy)]
pub struct Flag {
    long: &'static str,
    short: &'static str,
}

pub const ARRAY: Flag = Flag { long: "--array", short: "-a" };
pub const CLUSTERS: Flag = Flag { long: "--clusters", short: "-M" };
pub const OUTPUT: Flag = Flag { long: "--output", short: "-o" };
pub const ERROR: Flag = Flag { long: "--error", short: "-e" };

/// Options, with one flag taken out.
pub struct Parted<'a> {
    /// The last that it was given, which is the one that sbatch heeds.
    pub value: Option<String>,
    pub others: Vec<&'a OsString>,
}

impl Flag {
    /// Reads `--array=VALUE`, `--array VALUE`, `-aVALUE` and `-a VALUE`.
    pub fn part(self, options: &[OsString]) -> Parted<'_> {
        let mut parted = Parted { value: None, others: Vec::new() };
        let mut words = options.iter();
        while let Some(word) = words.next() {
            let text = word.to_string_lossy();
            let after_long = text.strip_prefix(self.long).and_then(|rest| rest.strip_prefix('='));
            if text == self.long || text == self.short {
                parted.value = words.next().map(|value| value.to_string_lossy().into_owned());
            } else if let Some(value) = after_long.or(text.strip_prefix(self.short)) {
                parted.value = Some(value.to_owned());
            } else {
                parted.others.push(word);
            }
        }
        parted
    }
}
