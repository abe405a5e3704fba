//! The short name that a lease keeps for life.

use serde::{Deserialize, Serialize};

/// They number 23, a prime, so any one wrong digit or swapped pair changes the letter.
const CHECK_LETTERS: &[u8; 23] = b"ABCDEFGHJKMNPQRSTUVWXYZ";

/// `L12-345K` is the winner with sequence number 345 in the round whose id is 12, and `D17C` is the
/// lease that event 17 made. The last letter catches a slip, which could else name another's lease.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Reference {
    /// Its round's id, or [`Reference::DIRECT`].
    pub series: i64,
    /// Its number in the series.
    pub number: u32,
}

impl Reference {
    /// The series of the leases that were bought or imported. It sorts after every round.
    pub const DIRECT: i64 = i64::MAX;

    /// That of the lease which the event at `position` makes.
    pub fn direct(position: u32) -> Self {
        Self { series: Self::DIRECT, number: position }
    }

    fn check_letter(self) -> char {
        let digits =
            u128::from(self.series.unsigned_abs()) * 10_000_000_000 + u128::from(self.number);
        CHECK_LETTERS[(digits % 23) as usize].into()
    }
}

impl std::fmt::Display for Reference {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.series {
            Self::DIRECT => write!(f, "D{}{}", self.number, self.check_letter()),
            series => write!(f, "L{series}-{}{}", self.number, self.check_letter()),
        }
    }
}

impl std::str::FromStr for Reference {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim().to_ascii_uppercase();
        let numbers = || {
            let digits = text.strip_suffix(|last: char| last.is_ascii_alphabetic())?;
            if let Some(number) = digits.strip_prefix('D') {
                return Some(Self::direct(number.parse().ok()?));
            }
            let (series, number) = digits.strip_prefix('L')?.split_once('-')?;
            Some(Self { series: series.parse().ok()?, number: number.parse().ok()? })
        };
        let reference =
            numbers().ok_or("is not a lease's reference, which is like L12-345K or D17C")?;
        match reference.to_string() == text {
            true => Ok(reference),
            false => Err("has a slip in it: its last letter does not match its digits"),
        }
    }
}

impl TryFrom<String> for Reference {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl From<Reference> for String {
    fn from(reference: Reference) -> Self {
        reference.to_string()
    }
}
