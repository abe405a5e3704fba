//! The error of every check on a record.

use clearband_market::{Fault, Invalid, SurveyError};

use crate::Digest;

/// Why a record does not hold.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum Flaw {
    #[error("this is not a readable {0} file: {1}")]
    Unreadable(&'static str, String),
    #[error("{0} does not match its signature")]
    Signature(String),
    #[error("{0} is signed by the key {1}, which is not one of the public keys given")]
    UntrustedKey(String, Digest),
    #[error("{0} changed after being signed: the digest differs")]
    Digest(&'static str),
    #[error("entry {0} {1}")]
    Entry(u32, String),
    #[error("the settings are not valid: {0}")]
    Settings(Invalid),
    #[error("the round was cleared by rules version {0}, which is not the version of its settings")]
    RulesVersion(u32),
    #[error("the standing lease {0} {1}")]
    Standing(String, String),
    #[error("the survey is wrong: {0}")]
    Survey(String),
    #[error("the plan is not the one that the rules make from these requests")]
    Plan,
    #[error("the outcome is wrong: {0}")]
    Outcome(String),
    #[error("the outcome is wrong: {0}")]
    Unfair(#[from] Fault),
    #[error("the round cannot be replayed: {0}")]
    Replay(#[from] clearband_mechanism::Error),
    #[error("the receipt is for another round")]
    OtherRound,
    #[error("the receipt's entry {0} is not among the sealed entries")]
    NotCounted(u32),
    #[error("the chain is broken at position {0}: a publication is missing or was replaced")]
    Chain(u32),
    #[error("the round ran under settings that no logged action of the regulator set")]
    UnloggedSettings,
}

impl From<SurveyError> for Flaw {
    fn from(error: SurveyError) -> Self {
        match error {
            SurveyError::Unfit(clause) => Self::Survey(format!("it {clause}")),
            other => Self::Replay(other.into()),
        }
    }
}
