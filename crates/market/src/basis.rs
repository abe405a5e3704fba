//! What each verdict rests on.

use serde::{Deserialize, Serialize};

/// The lies that cannot pay.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    strum::Display,
    strum::EnumString,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Guarantee {
    /// A change to any number of a bidder's amounts, as long as this stays their guarantee.
    Bidder,
    /// A change to this request's amount, judged by this request alone.
    Request,
}

/// What a request's verdict rests on.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Basis {
    /// The promise that it had. Rules version 1 and the paper's rules state none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub guarantee: Option<Guarantee>,
    /// Bidder pricing: its component's position in the plan, if it is in one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub component: Option<u32>,
}
