//! The settings that are chosen by name.

use serde::{Deserialize, Serialize};

/// Declares an enum whose variants have one lower-case spelling in files, flags and storage.
macro_rules! named_choices {
    ($($(#[$meta:meta])* pub enum $name:ident $variants:tt)*) => {$(
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        #[derive(strum::Display, strum::EnumString, strum::VariantArray, strum::VariantNames)]
        #[serde(rename_all = "kebab-case")]
        #[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
        pub enum $name $variants
    )*};
}

named_choices! {
    /// What a request's place is, and so when two requests are too close.
    pub enum Model {
        /// A transmitter at a point, with radii by its power class or its channel.
        #[default]
        Point,
        /// A polygon, which conflicts with those it intersects.
        Area,
        /// No place: only the listed conflicts apply.
        Graph,
        /// An antenna at a point, which conflicts with those that its link budget reaches.
        Radio,
    }

    /// How to read a pair of coordinates.
    pub enum Coordinates {
        /// Longitude and latitude in degrees.
        #[default]
        Wgs84,
        /// x and y in metres.
        Planar,
    }

    /// What the allocation maximises.
    pub enum Objective {
        /// The sum of the winning bids.
        #[default]
        Efficiency,
        /// Expected revenue, through Myerson's virtual bids.
        Revenue,
    }

    /// For whom honest bidding is made best.
    pub enum Pricing {
        /// For each request on its own: a winner pays its critical value.
        #[default]
        Request,
        /// For a bidder with all its requests: where a component is solved exactly, it pays its
        /// reserves and the harm that it does to the others.
        Bidder,
    }

    /// The rule that allocates and prices.
    pub enum Mechanism {
        /// `mdca` for components within its budget, and for the rest `repack` or `layered`.
        #[default]
        Auto,
        /// LP-guided decisions request by request, ironed.
        Mdca,
        /// An exact independent set for one channel after another.
        Layered,
        /// The exact optimum.
        Vcg,
        /// Highest weight per channel first.
        Greedy,
        /// The paper's randomised rounding. No prices.
        PaperRounding,
        /// The paper's Algorithm 2. No prices.
        PaperDca,
        /// The paper's Algorithm 3, which is not monotone.
        PaperMdca,
        // Tasks are stored with a variant's position, so a new one goes last.
        /// Greedy, but it moves earlier winners to make room for later ones.
        Repack,
    }
}

impl Model {
    /// Whether a request's place is a point.
    pub fn has_points(self) -> bool {
        matches!(self, Self::Point | Self::Radio)
    }
}

impl Pricing {
    pub(crate) fn is_default(&self) -> bool {
        *self == Self::default()
    }
}

impl Mechanism {
    /// Whether bidding its true value is best for every request.
    pub fn is_truthful(self) -> bool {
        !matches!(self, Self::PaperRounding | Self::PaperDca | Self::PaperMdca)
    }

    /// Whether the rule charges its winners.
    pub fn sets_prices(self) -> bool {
        !matches!(self, Self::PaperRounding | Self::PaperDca)
    }

    /// Whether the rule takes blocks, flexible starts, and clashes between different channels.
    pub fn takes_any_placements(self) -> bool {
        self.is_truthful() && self != Self::Layered
    }

    /// The most requests that this rule takes in a market with so many channels.
    pub fn max_requests(self, channels: usize) -> usize {
        match self {
            Self::PaperMdca => 240 / channels.max(1),
            Self::PaperRounding | Self::PaperDca => 4000 / channels.max(1),
            _ => crate::limits::MAX_REQUESTS,
        }
    }
}
