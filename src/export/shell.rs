//! Words for a POSIX shell, which stay the text that they are.

use std::ffi::OsStr;

/// Quotes a word unless it is plainly safe. The bytes need not be text.
pub fn quote(word: impl AsRef<OsStr>) -> Vec<u8> {
    let word = word.as_ref().as_encoded_bytes();
    let is_safe = |byte: &u8| byte.is_ascii_alphanumeric() || b"_-+=.,/:@".contains(byte);
    if !word.is_empty() && word[0] != b'=' && word.iter().all(is_safe) {
        return word.to_vec();
    }
    [b"'", &word.split(|&byte| byte == b'\'').collect::<Vec<_>>().join(&br"'\''"[..])[..], b"'"].concat()
}

/// A command, for a script.
pub fn command(words: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Vec<u8> {
    words.into_iter().map(quote).collect::<Vec<_>>().join(&b' ')
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn the_shell_reads_back_every_word() {
        let words = ["", "plain.png", "a b", "it's", "\"$HOME\" `x` $(y)", "#*?~{a,b}%j\\", "two\nlines", "é;&|"];
        let script = String::from_utf8(command(["printf", "%s\\0"].iter().chain(&words))).unwrap();
        let output = std::process::Command::new("sh").args(["-c", &script]).output().unwrap();
        assert_eq!(String::from_utf8(output.stdout).unwrap().split_terminator('\0').collect::<Vec<_>>(), words);
    }
}
