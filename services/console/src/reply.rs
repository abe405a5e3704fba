//! What a page answers with.

use axum::body::Body;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use chrono_tz::Tz;
use clearband_api::status::{faults, invalid, is_transient};
use clearband_market::Invalid;
use tonic::{Code, Status};

use crate::door::Session;
use crate::view::Page;

pub(crate) type Answer = Result<Reply, Failure>;

/// Something to send, and any change to the browser's cookies.
pub(crate) struct Reply {
    pub(crate) content: Content,
    pub(crate) session: Option<Session>,
    pub(crate) zone: Option<Tz>,
}

pub(crate) enum Content {
    Page(Box<Page>),
    /// After a change, so that a reload repeats nothing.
    Redirect {
        to: String,
        notice: Option<String>,
    },
    Raw(Response),
}

impl Reply {
    fn new(content: Content) -> Self {
        Self { content, session: None, zone: None }
    }

    pub(crate) fn redirect(to: impl Into<String>) -> Self {
        Self::new(Content::Redirect { to: to.into(), notice: None })
    }

    /// Something for a script to read.
    pub(crate) fn data(kind: &'static str, body: impl Into<Body>) -> Self {
        Self::new(Content::Raw(([(header::CONTENT_TYPE, kind)], body.into()).into_response()))
    }

    /// A file to save. Its `name` must be plain ASCII.
    pub(crate) fn download(name: &str, kind: &'static str, body: impl Into<Body>) -> Self {
        let disposition = format!("attachment; filename=\"{name}\"");
        let headers = [(header::CONTENT_TYPE, kind), (header::CONTENT_DISPOSITION, &disposition)];
        Self::new(Content::Raw((headers, body.into()).into_response()))
    }

    /// Has the page that is redirected to say `text`.
    pub(crate) fn saying(mut self, text: impl Into<String>) -> Self {
        if let Content::Redirect { notice, .. } = &mut self.content {
            *notice = Some(text.into());
        }
        self
    }

    pub(crate) fn with_session(self, session: Session) -> Self {
        Self { session: Some(session), ..self }
    }
}

impl From<Page> for Reply {
    fn from(page: Page) -> Self {
        Self::new(Content::Page(Box::new(page)))
    }
}

/// Why a page could not answer.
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
