//! Values that could mean two things, and the advice that settles each where it was written.

/// Why a value cannot be read without a word from the user.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Doubt {
    /// A time names no zone.
    Zone,
    /// 1,234 could be a thousand times 1.234.
    DecimalMark,
}

/// Where a value was written, and so what its writer can do about a [`Doubt`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Medium {
    /// A file of requests, which flags can explain.
    RequestFile,
    /// market.toml.
    MarketFile,
    /// The flags or the form of one request.
    OneRequest,
    /// One flag or field, by itself.
    OneValue,
}

impl Doubt {
    /// The problem and its remedy.
    pub(crate) fn in_words(self, medium: Medium) -> String {
        let problem = match self {
            Self::Zone => "has no UTC offset",
            Self::DecimalMark => "has a mark that could be for decimals or for thousands",
        };
        let remedy = match (self, medium) {
            (Self::Zone, Medium::RequestFile | Medium::OneRequest) => {
                "give --timezone, such as UTC or America/New_York"
            }
            (Self::Zone, Medium::MarketFile) => {
                "add Z, or set timezone, such as UTC or America/New_York"
            }
            (Self::Zone, Medium::OneValue) => "end it with Z, or one such as -05:00",
            (Self::DecimalMark, Medium::RequestFile) => {
                "give --decimal-mark point or --decimal-mark comma"
            }
            (Self::DecimalMark, _) => "write it with no mark for thousands",
        };
        format!("{problem}; {remedy}")
    }
}
