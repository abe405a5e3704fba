//! The log of what bidders did in a round, and the requests that it leaves standing.

use std::collections::HashMap;
use std::sync::Arc;

use clearband_market::{Draft, Market, Round, Time, quoted};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::{Digest, Flaw, Hashed, Signature, Signer, Trust};

/// What a bidder did to a request.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    strum::AsRefStr,
    strum::Display,
    strum::EnumString,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[expect(missing_docs, reason = "the names say it")]
pub enum Action {
    Submit,
    Amend,
    Withdraw,
}

/// One accepted action. Its digest is a leaf of the round's Merkle tree.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    /// Its number in the round, from 1.
    pub sequence: u32,
    /// What was done.
    pub action: Action,
    /// The bidder's pseudonym in this round: the digest of its [`Identity`].
    pub party: Digest,
    /// The bidder's class at the time.
    pub class: String,
    /// The request's id.
    pub id: String,
    /// The request from now on. `None` for a withdrawal.
    pub request: Option<Draft>,
    /// When, by the database's clock.
    pub accepted_at: Time,
    /// Keeps the digest, which is in other bidders' proofs, from being guessed.
    pub salt: Digest,
}

/// Who is behind a pseudonym.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Identity {
    /// The bidder's id.
    pub name: String,
    /// Keeps the pseudonym from being matched to a list of names.
    pub salt: Digest,
}

/// What a receipt's signature says.
#[derive(Debug, Clone, Serialize)]
pub struct Acceptance<'a> {
    market: &'a str,
    round: u32,
    entry: Digest,
}

/// An entry with the signature of its [`Acceptance`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SignedEntry {
    /// The entry.
    pub entry: Entry,
    /// The orchestrator's signature.
    pub signature: Signature,
}

impl Hashed for Entry {
    const DOMAIN: &'static str = "entry";
}

impl Hashed for Identity {
    const DOMAIN: &'static str = "identity";
}

impl Hashed for Acceptance<'_> {
    const DOMAIN: &'static str = "acceptance";
}

/// What is needed to write one round's entries.
#[derive(Debug, Clone)]
pub struct Ledger {
    /// The market's name.
    pub market: String,
    /// The round's number.
    pub round: u32,
    /// The source of the round's pseudonyms. It is never exported.
    pub secret: Digest,
}

impl Ledger {
    /// The identity of `bidder` in this round.
    pub fn identity(&self, bidder: &str) -> Identity {
        Identity {
            name: bidder.to_owned(),
            salt: Digest::of("identity-salt", &(self.secret, bidder)),
        }
    }

    /// Signs `entry`, and also gives its digest.
    pub fn sign(&self, entry: Entry, signer: &Signer) -> (SignedEntry, Digest) {
        let digest = entry.digest();
        let signature = signer
            .sign(Acceptance { market: &self.market, round: self.round, entry: digest })
            .signature;
        (SignedEntry { entry, signature }, digest)
    }
}

impl SignedEntry {
    /// Checks the signature, and gives the entry's digest.
    pub(crate) fn verify(&self, market: &str, round: u32, trust: &Trust) -> Result<Digest, Flaw> {
        let digest = self.entry.digest();
        let what = || {
            format!("the bid in entry {} (request {})", self.entry.sequence, quoted(&self.entry.id))
        };
        trust
            .check(what, &Acceptance { market, round, entry: digest }, &self.signature)
            .map(|()| digest)
    }
}

/// The requests that stand after all `entries`, each given with its bidder's name. A request is
/// numbered by its first submission; one that is withdrawn and submitted again starts afresh.
pub fn standing_round<'a>(
    market: Arc<Market>,
    entries: impl IntoIterator<Item = (&'a str, &'a Entry)>,
) -> Result<Round, Flaw> {
    let mut standing = HashMap::<_, (u32, &Draft, &str, &Entry)>::new();
    for (bidder, entry) in entries {
        let first = match (entry.action, standing.remove(&(entry.party, &entry.id)), &entry.request)
        {
            (Action::Submit, None, Some(draft)) if draft.id == entry.id => (entry.sequence, draft),
            (Action::Amend, Some((first, ..)), Some(draft)) if draft.id == entry.id => {
                (first, draft)
            }
            (Action::Withdraw, Some(_), None) => continue,
            _ => {
                return Err(Flaw::Entry(
                    entry.sequence,
                    "does not follow from the entries before it".into(),
                ));
            }
        };
        standing.insert((entry.party, &entry.id), (first.0, first.1, bidder, entry));
    }
    let mut standing: Vec<_> = standing.into_values().collect();
    standing.sort_unstable_by_key(|&(first, ..)| first);
    let admitted = standing.into_par_iter().map(|(first, draft, bidder, entry)| {
        let request = market.admit(draft.clone(), bidder, &entry.class);
        request
            .map(|request| request.numbered(first.into()))
            .map_err(|e| Flaw::Entry(entry.sequence, format!("breaks the market's rules: {e}")))
    });
    let requests = admitted.collect::<Vec<_>>().into_iter().collect::<Result<_, _>>()?;
    Ok(Round::new(market, requests))
}
