//! What a bidder keeps.

use clearband_market::Draft;
use serde::{Deserialize, Serialize};

use crate::export::read_versioned;
use crate::{Entry, Export, Flaw, Hashed, Identity, Ledger, Proof, Signature, SignedEntry, Trust};

const FORMAT: &str = "clearband-receipt";
/// The newest version. A receipt has the oldest that can hold its request, so that the first
/// release still reads every receipt that it could have given.
const VERSION: u32 = 3;

/// The orchestrator's signed word that it accepted one action.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Receipt {
    format: String,
    version: u32,
    /// The market's name.
    pub market: String,
    /// The round's number.
    pub round: u32,
    /// Who is behind the entry's pseudonym.
    pub bidder: Identity,
    /// What was accepted.
    pub entry: Entry,
    /// The signature of its acceptance.
    pub signature: Signature,
    /// After the seal, a proof that it covers the entry.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub proof: Option<Proof>,
}

impl Receipt {
    /// The receipt for one of `bidder`'s entries.
    pub fn new(
        ledger: &Ledger,
        bidder: &str,
        SignedEntry { entry, signature }: SignedEntry,
    ) -> Self {
        let (market, round, bidder) =
            (ledger.market.clone(), ledger.round, ledger.identity(bidder));
        Self {
            format: FORMAT.into(),
            version: entry.request.as_ref().map_or(1, oldest_version_for),
            market,
            round,
            bidder,
            entry,
            signature,
            proof: None,
        }
    }

    /// Reads a receipt file.
    pub fn from_json(json: &str) -> Result<Self, Flaw> {
        read_versioned(json, FORMAT, VERSION)
    }

    /// Checks the signature, and any proof.
    pub fn verify(&self, trust: &Trust) -> Result<(), Flaw> {
        let leaf = SignedEntry { entry: self.entry.clone(), signature: self.signature }.verify(
            &self.market,
            self.round,
            trust,
        )?;
        if self.bidder.digest() != self.entry.party {
            return Err(Flaw::Digest("the bidder's name"));
        }
        self.proof.iter().try_for_each(|proof| {
            self.check_round(&proof.seal.statement.market, proof.seal.statement.round)?;
            proof.verify(leaf, self.entry.sequence, trust)
        })
    }

    /// Checks that `export`, which must itself verify, holds this entry under the same signature.
    pub fn check_counted_in(&self, export: &Export) -> Result<(), Flaw> {
        self.check_round(&export.seal.statement.market, export.seal.statement.round)?;
        let held = (self.entry.sequence as usize)
            .checked_sub(1)
            .and_then(|index| export.entries.get(index));
        match held {
            Some(held) if held.entry == self.entry && held.signature == self.signature => Ok(()),
            _ => Err(Flaw::NotCounted(self.entry.sequence)),
        }
    }

    fn check_round(&self, market: &str, round: u32) -> Result<(), Flaw> {
        if (self.market.as_str(), self.round) == (market, round) {
            Ok(())
        } else {
            Err(Flaw::OtherRound)
        }
    }
}

/// The draft is taken apart with no `..`, so that a new field cannot be left without its version.
fn oldest_version_for(draft: &Draft) -> u32 {
    let Draft {
        id: _,
        place: _,
        start: _,
        end: _,
        bid: _,
        channels: _,
        mhz,
        power,
        antenna,
        latest_start,
        one_of,
        parts,
    } = draft;
    if !parts.is_empty() || antenna.is_some() {
        return 3;
    }
    let has_terms_of_2 =
        mhz.is_some() || power.is_some() || latest_start.is_some() || one_of.is_some();
    if has_terms_of_2 { 2 } else { 1 }
}
