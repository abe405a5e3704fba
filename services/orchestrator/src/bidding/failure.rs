//! Why a change was not stored, and the status that its caller gets.

use clearband_api::status::{denied, invalid_fields, over_limit, refusal, wrong_state};
use clearband_views::rounds::Needed;
use tonic::{Code, Status};

use super::policy::Refusal;

/// Why a change was not stored, or is not known to be.
#[derive(Debug, Clone)]
pub(super) enum Failure {
    /// The round does not take it.
    Refused(Refusal),
    /// The platform could not do its part.
    Broken(Status),
}

impl From<Refusal> for Failure {
    fn from(refused: Refusal) -> Self {
        Self::Refused(refused)
    }
}

impl From<clearband_store::Error> for Failure {
    fn from(error: clearband_store::Error) -> Self {
        Self::Broken(error.into())
    }
}

impl From<Failure> for Status {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Refused(refused) => refused.into(),
            Failure::Broken(status) => status,
        }
    }
}

impl From<Refusal> for Status {
    fn from(refused: Refusal) -> Self {
        match &refused {
            Refusal::MayNotBid { .. } | Refusal::UnrelatedKey => denied(refused),
            Refusal::Overdue(_) => wrong_state("INVOICE_OVERDUE", refused),
            Refusal::Closed(_) => wrong_state(Needed::Open.reason(), refused),
            Refusal::Invalid(faults) => invalid_fields(faults),
            Refusal::IdempotencyKeyUsed => {
                refusal(Code::AlreadyExists, "IDEMPOTENCY_KEY_USED", refused)
            }
            Refusal::NoSuchRequest(_) => refusal(Code::NotFound, "NOT_FOUND", refused),
            Refusal::OverLimit(_) => over_limit(refused),
        }
    }
}
