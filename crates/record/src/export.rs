//! A published round as one self-contained file.

use std::collections::BTreeMap;
use std::sync::Arc;

use clearband_market::propagation::Terrain;
use clearband_market::{Round, RulesVersion, Settings, Survey};
use clearband_mechanism::Plan;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{
    Digest, Flaw, Identity, Publication, RecordedOutcome, Seal, Signed, SignedEntry,
    StandingLeases, standing_round,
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
    /// The leases that stood in its way.
    #[serde(default, skip_serializing_if = "StandingLeases::is_empty")]
    pub standing: StandingLeases,
    /// Radio model: its clashes, its paths to receivers and its closures.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub survey: Option<Survey>,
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

    /// The version that holds a round with these `settings`. It is the oldest that can, so that a round always
    /// exports to the same bytes, which the release that cleared it can read.
    pub fn version_for(settings: &Settings) -> u32 {
        match settings.rules_version {
            _ if settings.needs_format_3() => 3,
            RulesVersion::V1 => 1,
            RulesVersion::V2 => 2,
            RulesVersion::V3 => 3,
        }
    }

    /// Reads an export file.
    pub fn from_json(json: &str) -> Result<Self, Flaw> {
        read_versioned(json, Self::FORMAT, Self::VERSION)
    }

    /// The requests that stood at the seal, as they were surveyed. A bidder with no name goes by its
    /// pseudonym.
    pub fn round(&self) -> Result<Round, Flaw> {
        self.round_over(None)
    }

    /// The same in a market that has its `terrain`, so that its paths can be drawn.
    pub fn round_over(&self, terrain: Option<Arc<Terrain>>) -> Result<Round, Flaw> {
        as_surveyed(self.standing.applied_to(self.round_as_sealed(terrain)?)?, self.survey.as_ref())
    }

    pub(crate) fn round_as_sealed(&self, terrain: Option<Arc<Terrain>>) -> Result<Round, Flaw> {
        let market = self.seal.statement.market(&self.settings);
        let market =
            market.and_then(|market| market.with_terrain(terrain)).map_err(Flaw::Settings)?;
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

/// `round` with the `survey` that was recorded for it. A round has one just if it needs one.
pub fn as_surveyed(round: Round, survey: Option<&Survey>) -> Result<Round, Flaw> {
    match survey {
        Some(survey) => Ok(round.with_survey(survey)?),
        None if round.awaits_its_survey() => Err(Flaw::Survey("it is missing".into())),
        None => Ok(round),
    }
}

/// Reads the format and version first, so that a newer file gets advice and not a parse error.
pub fn read_versioned<T: DeserializeOwned>(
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
