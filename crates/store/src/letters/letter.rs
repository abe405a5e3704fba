//! What a letter is about, and whom it is for. Its JSON form is stored.

use clearband_market::{Decimal, Time};
use clearband_register::accounts::Posting;
use serde::{Deserialize, Serialize};

use crate::keys::Role;
use crate::rounds::StoredRound;

/// Whom a letter is for.
#[derive(Debug, Clone, Copy)]
pub enum Audience<'a> {
    /// The person with this id.
    Person(&'a str),
    /// Whoever has this address, in any account.
    Address(&'a str),
    /// The people of this bidder.
    Bidder(&'a str),
    /// The people of the regulator, or the auditors.
    Role(Role),
    /// Those who follow this market.
    Followers(&'a str),
}

impl<'a> Audience<'a> {
    /// The people of the account that has this `role`, and for a bidder this id.
    pub fn of_account(role: Role, bidder: Option<&'a str>) -> Self {
        bidder.map_or(Self::Role(role), Self::Bidder)
    }
}

/// What a person can choose not to be told of.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::EnumString, strum::VariantNames,
)]
#[strum(serialize_all = "lowercase")]
#[expect(missing_docs, reason = "the names say it")]
pub enum Topic {
    Applications,
    Results,
    Leases,
}

/// A round, as a letter names it.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[expect(missing_docs, reason = "as in `StoredRound`")]
pub struct RoundNews {
    pub market: String,
    pub number: u32,
    pub practice: bool,
    pub closes_at: Option<Time>,
}

impl From<&StoredRound> for RoundNews {
    fn from(round: &StoredRound) -> Self {
        let (market, number) = (round.ledger.market.clone(), round.ledger.round);
        Self { market, number, practice: round.practice, closes_at: round.closes_at }
    }
}

/// What happened to a lease.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[expect(missing_docs, reason = "the names say it")]
pub enum LeaseNews {
    Offered { seller: String, buyer: String },
    Accepted { buyer: String },
    CalledOff,
    Transferred { buyer: String },
    Moved { spectrum: String },
    Shortened { until: Option<Time> },
    Revoked,
}

/// What a letter says. None holds a key, a link, or anything of an open bid. `by` is whoever did it.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[expect(missing_docs, reason = "the names say it")]
pub enum Letter {
    SignIn,
    /// To the person who applied.
    Confirmation,
    Invitation {
        by: String,
        shares_bids: bool,
    },
    Application {
        bidder: String,
        display_name: String,
    },
    Approved,
    Refused,
    Suspended,
    Reinstated,
    NewKey {
        id: String,
        by: String,
    },
    NewPerson {
        person: String,
        by: String,
        is_by_regulator: bool,
    },
    Removed {
        by: String,
    },
    /// A key of the person's family has been rotated.
    Parted,
    WithdrawnUnseen {
        round: RoundNews,
        by: String,
    },
    RoundOpened(RoundNews),
    RoundClosing(RoundNews),
    RoundFailed(RoundNews),
    RoundCancelled(RoundNews),
    Results {
        round: RoundNews,
        requests: i64,
        won: i64,
    },
    /// An invoice or a credit note.
    Issued(Box<Posting>),
    Overdue {
        invoice: Box<Posting>,
        outstanding: Decimal,
    },
    Lease {
        reference: String,
        name: String,
        news: LeaseNews,
        reason: String,
    },
}

impl Letter {
    /// Whether it is sent with a link that signs its reader in.
    pub fn has_link(&self) -> bool {
        matches!(self, Self::SignIn | Self::Confirmation | Self::Invitation { .. })
    }

    pub(super) fn answers_an_application(&self) -> bool {
        matches!(self, Self::Approved | Self::Refused)
    }

    /// Letters of money, of access and of a lease that the regulator changed cannot be turned off.
    /// Those of rounds go only to whoever chose to follow the market.
    pub fn topic(&self) -> Option<Topic> {
        use LeaseNews::{Accepted, CalledOff, Offered};
        match self {
            Self::Application { .. } => Some(Topic::Applications),
            Self::Results { .. } | Self::RoundCancelled(_) => Some(Topic::Results),
            Self::Lease { news: Offered { .. } | Accepted { .. } | CalledOff, .. } => {
                Some(Topic::Leases)
            }
            _ => None,
        }
    }
}
