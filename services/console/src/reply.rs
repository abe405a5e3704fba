//! What a page answers with.

use axum::body::Body;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use chrono_tz::Tz;

use crate::failure::Failure;
use crate::session::Session;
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
