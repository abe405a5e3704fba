//! Why a page could not answer.

use axum::http::StatusCode;
use clearband_api::status::{faults, invalid, is_transient};
use clearband_market::Invalid;
use tonic::{Code, Status};

pub(crate) enum Failure {
    /// A service refused, or could not be reached.
    Call(Status),
    Plain(StatusCode, String),
}

impl Failure {
    pub(crate) fn plain(code: StatusCode, text: impl Into<String>) -> Self {
        Self::Plain(code, text.into())
    }

    pub(crate) fn not_found() -> Self {
        Self::plain(StatusCode::NOT_FOUND, "There is no such page.")
    }

    pub(crate) fn forged() -> Self {
        let text = "This form is not from your present session, so nothing was done. Your session \
            may have ended. Go back, reload the page, and send it again.";
        Self::plain(StatusCode::FORBIDDEN, text)
    }
}

impl From<Status> for Failure {
    fn from(status: Status) -> Self {
        Self::Call(status)
    }
}

impl From<Invalid> for Failure {
    fn from(fault: Invalid) -> Self {
        Self::Call(invalid(fault))
    }
}

/// What to list above a form that a service refused, in the service's own words. A refusal that no
/// change to the form could mend is passed on.
pub(crate) fn problems_of(status: Status) -> Result<Vec<String>, Failure> {
    if is_transient(&status)
        || matches!(status.code(), Code::Unauthenticated | Code::PermissionDenied)
    {
        return Err(status.into());
    }
    Ok(match faults(&status).as_slice() {
        [] => vec![status.message().to_owned()],
        listed => listed.iter().map(Invalid::to_string).collect(),
    })
}
