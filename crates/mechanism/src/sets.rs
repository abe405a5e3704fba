//! Small sets of numbers, as ordered lists and as words.

/// What two ordered lists share, in order. A list that is much the longer is searched, not walked.
pub(crate) fn common<'a>(a: &'a [usize], b: &'a [usize]) -> impl Iterator<Item = usize> + 'a {
    const MUCH_LONGER: usize = 8;
    let (short, mut long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let is_searched = long.len() > MUCH_LONGER * short.len();
    short.iter().copied().filter(move |&value| {
        let skipped = match is_searched {
            true => long.partition_point(|&other| other < value),
            false => long.iter().take_while(|&&other| other < value).count(),
        };
        long = &long[skipped..];
        long.first() == Some(&value)
    })
}

/// The positions of the bits that are set in `word`, in order.
pub(crate) fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(first)
    })
}
