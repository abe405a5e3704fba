//! A look at a TIFF's first directory before the library's. The library reserves memory for as many
//! values as a tag claims, up to 256 MiB, before it finds that the file lacks them.

use crate::Fault;

/// Refuses a file in which a tag claims more values than the file has bytes.
pub(super) fn check_directory(bytes: &[u8]) -> Result<(), Fault> {
    match most_values(bytes) {
        Some(most) if most <= bytes.len() => Ok(()),
        _ => Err(Fault::damaged("its list of tags is cut short, or makes no sense")),
    }
}

fn most_values(bytes: &[u8]) -> Option<usize> {
    let number = |at: usize, size: usize| {
        let digits = bytes.get(at..at.checked_add(size)?)?.iter();
        let append = |number: usize, &byte: &u8| number << 8 | usize::from(byte);
        Some(if bytes[0] == b'M' { digits.fold(0, append) } else { digits.rev().fold(0, append) })
    };
    let is_big_tiff = number(2, 2)? == 43;
    let (word, length_size) = if is_big_tiff { (8, 8) } else { (4, 2) };
    let directory = number(word, word)?;
    // An entry is two bytes of tag, two of type, a word that counts the values, and one that finds them.
    let count = |entry: usize| number(directory + length_size + entry * (4 + 2 * word) + 4, word);
    (0..number(directory, length_size)?).try_fold(0, |most, entry| Some(count(entry)?.max(most)))
}
