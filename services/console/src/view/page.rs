//! A page's own part: its heading, body and actions.

use askama::Template;
use axum::http::StatusCode;

use super::{Badge, Link, Table};

/// A page, before it is laid out.
pub(crate) struct Page {
    pub(crate) title: String,
    pub(crate) body: String,
    pub(crate) trail: Vec<Link>,
    pub(crate) badges: Vec<Badge>,
    /// The first is the one that most visitors came for.
    pub(crate) actions: Vec<Link>,
    pub(crate) problems: Vec<String>,
    pub(crate) status: StatusCode,
    pub(crate) is_live: bool,
    pub(crate) is_printable: bool,
}

impl Page {
    pub(crate) fn new(title: impl ToString, body: impl Template) -> Self {
        Self {
            title: title.to_string(),
            body: body.to_string(),
            trail: Vec::new(),
            badges: Vec::new(),
            actions: Vec::new(),
            problems: Vec::new(),
            status: StatusCode::OK,
            is_live: false,
            is_printable: false,
        }
    }

    /// A page that is only a list.
    pub(crate) fn of_list(title: impl ToString, table: Table) -> Self {
        #[derive(Template)]
        #[template(source = "<section>{{ table }}</section>", ext = "html")]
        struct List {
            table: Table,
        }
        Self::new(title, List { table })
    }

    pub(crate) fn under(self, trail: Vec<Link>) -> Self {
        Self { trail, ..self }
    }

    pub(crate) fn with_badges(self, badges: Vec<Badge>) -> Self {
        Self { badges, ..self }
    }

    pub(crate) fn with_actions(self, actions: Vec<Link>) -> Self {
        Self { actions, ..self }
    }

    pub(crate) fn with_status(self, status: StatusCode) -> Self {
        Self { status, ..self }
    }

    /// What was wrong with the form that it shows again, if anything.
    pub(crate) fn with_problems(self, problems: Vec<String>) -> Self {
        let status =
            if problems.is_empty() { self.status } else { StatusCode::UNPROCESSABLE_ENTITY };
        Self { problems, status, ..self }
    }

    /// Gives it a button that prints it.
    pub(crate) fn printable(self) -> Self {
        Self { is_printable: true, ..self }
    }

    /// Whether it keeps itself up to date.
    pub(crate) fn live(self, is_live: bool) -> Self {
        Self { is_live, ..self }
    }
}
