//! A published round as one self-contained file.

use std::collections::BTreeMap;
use std::sync::Arc;

use clearband_market::{Round, RulesVersion, Settings};
use clearband_mechanism::Plan;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{
    Digest, Flaw, Identity, Publication, RecordedOutcome, Seal, Signed, SignedEntry, standing_round,
};

/// All that is needed to check a round with no server.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Export {
    /// Always [`Export::FORMAT`].
    pub format: String,
    /// The version of the format.
    pub version: u32,
    /// The signed outcome's commitments.
    pub publication: Signed<Publication>,
    /// The signed input's commitments.
    pub seal: Signed<Seal>,
    /// The market's settings when the round opened.
    pub settings: Settings,
    /// Who is behind each pseudonym. Empty in an export under pseudonyms.
    pub bidders: BTreeMap<Digest, Identity>,
    /// Everything that bidders did, in order.
    pub entries: Vec<SignedEntry>,
    /// How the round was divided.
    pub plan: Plan,
    /// Who won, and at what price.
    pub outcome: RecordedOutcome,
}

impl Export {
    /// Names the format.
    pub const FORMAT: &str = "clearband-round";
    /// The newest version that this release reads.
    pub const VERSION: u32 = 3;

    /// The version that holds a round of `rules`. It is the oldest that can, so that a round always
    /// exports to the same bytes, which the release that cleared it can read.
    pub fn version_for(rules: RulesVersion) -> u32 {
        match rules {
            RulesVersion::V1 => 1,
            RulesVersion::V2 => 2,
            RulesVersion::V3 => 3,
        }
    }

    /// Reads an export file.
    pub fn from_json(json: &str) -> Result<Self, Flaw> {
        read_versioned(json, Self::FORMAT, Self::VERSION)
    }

    /// The requests that stood at the seal. A bidder with no name goes by its pseudonym.
    pub fn round(&self) -> Result<Round, Flaw> {
        let market = self.seal.statement.market(&self.settings).map_err(Flaw::Settings)?;
        let name = |party: &Digest| {
            self.bidders
                .get(party)
                .map_or_else(|| party.to_string()[..16].to_owned(), |who| who.name.clone())
        };
        let names: Vec<_> = self.entries.iter().map(|signed| name(&signed.entry.party)).collect();
        standing_round(
            Arc::new(market),
            names.iter().map(String::as_str).zip(self.entries.iter().map(|signed| &signed.entry)),
        )
    }
}

/// Reads the format and version first, so that a newer file gets advice and not a parse error.
pub(crate) fn read_versioned<T: DeserializeOwned>(
    json: &str,
    format: &'static str,
    newest: u32,
) -> Result<T, Flaw> {
    #[derive(Deserialize)]
    struct Label {
        format: String,
        version: u32,
    }
    let unreadable = |reason: String| Flaw::Unreadable(format, reason);
    let label: Label = serde_json::from_str(json).map_err(|error| unreadable(error.to_string()))?;
    if label.format != format {
        return Err(unreadable(format!(
            "its format is {}",
            clearband_market::quoted(&label.format)
        )));
    }
    if !(1..=newest).contains(&label.version) {
        return Err(unreadable(format!(
            "it is version {}, and this release reads up to {newest}",
            label.version
        )));
    }
    serde_json::from_str(json).map_err(|error| unreadable(error.to_string()))
}
