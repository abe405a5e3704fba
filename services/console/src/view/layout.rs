//! What is around every page: the menu, the heading, and any notice or problems.

use askama::Template;
use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Response};
use clearband_api::v1::{BidderState, Role};

use super::{Badge, Link, Table};
use crate::address::with_query;
use crate::door::asset_url;
use crate::form::Form;
use crate::visit::Visit;

/// A page, before it is laid out.
pub(crate) struct Page {
    title: String,
    body: String,
    trail: Vec<Link>,
    badges: Vec<Badge>,
    /// The first is the one that most visitors came for.
    actions: Vec<Link>,
    problems: Vec<String>,
    status: StatusCode,
    is_live: bool,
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

    /// Whether it keeps itself up to date.
    pub(crate) fn live(self, is_live: bool) -> Self {
        Self { is_live, ..self }
    }
}

#[derive(Template)]
#[template(path = "layout.html")]
struct Layout<'a> {
    page: Page,
    menu: Vec<Link>,
    path: &'a str,
    /// For signing out, if anyone is signed in.
    form: Option<Form>,
    notice: Option<String>,
    standing: Option<&'static str>,
    zone: Link,
    style: &'static str,
    script: &'static str,
}

pub(crate) fn lay_out(page: Page, visit: &Visit, notice: Option<String>) -> Response {
    let (status, path) = (page.status, visit.path());
    let standing = visit.bidder.as_ref().and_then(|bidder| match bidder.state() {
        BidderState::Pending => {
            Some("Your application awaits the regulator. You can look around, but not yet bid.")
        }
        BidderState::Suspended => {
            Some("The regulator has suspended you. You can withdraw requests, but not bid.")
        }
        _ => None,
    });
    let layout = Layout {
        page,
        menu: menu(visit),
        path,
        form: visit.session.holder.as_ref().map(|_| Form::new(&visit.session, visit.clock)),
        notice,
        standing,
        zone: Link::new(visit.clock.0.name(), with_query("/time-zone", [("next", path)])),
        style: asset_url("console.css"),
        script: asset_url("forms.js"),
    };
    (status, Html(layout.to_string())).into_response()
}

fn menu(visit: &Visit) -> Vec<Link> {
    let record =
        [("Rounds", "/rounds"), ("Holders", "/holders"), ("Bidders", "/bidders"), ("Log", "/log")];
    let name = visit.session.holder.as_ref().map_or("", |holder| &holder.bidder);
    let own = match visit.role() {
        Role::Unspecified => vec![("Apply to bid", "/apply"), ("Sign in", "/sign-in")],
        Role::Bidder => vec![("Your leases", "/leases"), (name, "/account")],
        Role::Auditor => [&record[..], &[("Auditor", "/account")]].concat(),
        Role::Regulator => [&record[..], &[("Keys", "/keys"), ("Regulator", "/account")]].concat(),
    };
    [("Markets", "/")].into_iter().chain(own).map(|(text, href)| Link::new(text, href)).collect()
}
