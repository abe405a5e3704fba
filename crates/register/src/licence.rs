//! What a holder can show.

use clearband_market::{Grant, Time};
use clearband_record::{Digest, Flaw, Hashed, Signature, Signer, Trust, read_versioned};
use serde::{Deserialize, Serialize};

use crate::{LeaseState, Reference, RegisteredLease};

/// The regulator's word on one lease at one moment. It says nothing of the price.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[expect(missing_docs, reason = "as in `RegisteredLease`")]
pub struct Licence {
    pub reference: Reference,
    pub market: String,
    pub settings: Digest,
    pub holder: String,
    pub state: LeaseState,
    pub grant: Grant,
    /// When this was true. The register says whether it still is.
    pub issued_at: Time,
}

impl Hashed for Licence {
    const DOMAIN: &'static str = "licence";
}

/// A signed licence, as a file.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LicenceFile {
    format: String,
    version: u32,
    /// What is said.
    pub licence: Licence,
    /// Who said it.
    pub signature: Signature,
}

impl LicenceFile {
    /// Names the format.
    pub const FORMAT: &str = "clearband-licence";
    const VERSION: u32 = 3;

    /// That of `lease`, as it is `now`.
    pub fn issue(lease: RegisteredLease, now: Time, signer: &Signer) -> Self {
        let RegisteredLease { reference, market, settings, holder, state, grant, .. } = lease;
        let holder = holder.name().to_owned();
        let signed = signer.sign(Licence {
            reference,
            market,
            settings,
            holder,
            state,
            grant,
            issued_at: now,
        });
        Self {
            format: Self::FORMAT.into(),
            version: Self::VERSION,
            licence: signed.statement,
            signature: signed.signature,
        }
    }

    /// Reads a licence file.
    pub fn from_json(json: &str) -> Result<Self, Flaw> {
        read_versioned(json, Self::FORMAT, Self::VERSION)
    }

    /// Checks the signature.
    pub fn verify(&self, trust: &Trust) -> Result<(), Flaw> {
        trust.check(|| "the licence".into(), &self.licence, &self.signature)
    }
}
