//! A market's publications, each of which commits to the one before.

use clearband_market::Time;
use serde::{Deserialize, Serialize};

use crate::{Digest, Flaw, Hashed};

/// The regulator's signed word on a round's outcome.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Publication {
    /// The market's name.
    pub market: String,
    /// The round's number.
    pub round: u32,
    /// Its place in the market's chain, from 1. Rounds join the chain in the order they finish.
    pub position: u32,
    /// The digest of the publication before it.
    pub previous: Option<Digest>,
    /// The digest of the round's seal.
    pub seal: Digest,
    /// The digest of its settings, as in the seal.
    pub settings: Digest,
    /// The root of its entries, as in the seal.
    pub root: Digest,
    /// The rules that cleared it.
    pub rules_version: u32,
    /// The digest of the standing leases that it was cleared against, if there were any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub standing: Option<Digest>,
    /// Radio model: the digest of its clashes, its paths to receivers and its closures.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub survey: Option<Digest>,
    /// The digest of its plan.
    pub plan: Digest,
    /// The digest of its outcome.
    pub outcome: Digest,
    /// All that the regulator had done in this market so far.
    pub actions: ActionLog,
    /// When, by the database's clock.
    pub published_at: Time,
}

impl Hashed for Publication {
    const DOMAIN: &'static str = "publication";
}

/// One thing that the regulator did.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct RegulatorAction {
    /// Its place in the log of all markets.
    pub id: i64,
    /// When.
    pub at: Time,
    /// The id of the key used.
    pub actor: String,
    /// What was done.
    pub action: String,
    /// The market concerned, or empty.
    pub market: String,
    /// The round, bidder, key or settings concerned.
    pub subject: String,
    /// Why.
    pub reason: String,
}

/// A commitment to the first so many of a market's actions.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ActionLog {
    /// How many.
    pub count: usize,
    /// Their digest.
    pub digest: Digest,
}

impl ActionLog {
    /// Commits to `actions`.
    pub fn of(actions: &[RegulatorAction]) -> Self {
        Self { count: actions.len(), digest: Digest::of("actions", actions) }
    }
}

/// Checks that `publication` comes right after `previous`, and agrees with the market's `actions`.
pub fn check_link(
    previous: Option<&Publication>,
    publication: &Publication,
    actions: &[RegulatorAction],
) -> Result<(), Flaw> {
    let position = previous.map_or(1, |previous| previous.position.saturating_add(1));
    if publication.position != position || publication.previous != previous.map(Hashed::digest) {
        return Err(Flaw::Chain(position));
    }
    if actions.get(..publication.actions.count).map(ActionLog::of) != Some(publication.actions) {
        return Err(Flaw::Digest("the log of regulator actions"));
    }
    let subject = format!("settings {}", publication.settings);
    if !actions[..publication.actions.count].iter().any(|action| action.subject == subject) {
        return Err(Flaw::UnloggedSettings);
    }
    Ok(())
}
