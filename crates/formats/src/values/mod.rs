//! Single values as people write them.

pub(crate) mod angle;
pub(crate) mod clock;
pub(crate) mod doubt;
pub(crate) mod duration;
pub(crate) mod frequency;
pub(crate) mod measure;
pub(crate) mod names;
pub(crate) mod number;
pub(crate) mod period;
pub(crate) mod time;
pub(crate) mod typed;
pub(crate) mod unit;

/// A pattern that is compiled on first use.
macro_rules! pattern {
    ($source:expr) => {{
        static PATTERN: std::sync::LazyLock<regex::Regex> =
            std::sync::LazyLock::new(|| regex::Regex::new($source).expect("a fixed pattern"));
        &*PATTERN
    }};
}
pub(crate) use pattern;
