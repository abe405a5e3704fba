//! What is around every page: the menu, the heading, and any notice or problems.

use askama::Template;
use axum::response::{Html, IntoResponse, Response};
use clearband_api::v1::{BidderState, Role};

use crate::address::with_query;
use crate::assets::asset_url;
use crate::form::Form;
use crate::view::problems::{self, Problem};
use crate::view::{Link, Page};
use crate::visit::Visit;

#[derive(Template)]
#[template(path = "layout.html")]
struct Layout<'a> {
    page: Page,
    problems: Vec<Problem>,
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

pub(super) fn lay_out(mut page: Page, visit: &Visit, notice: Option<String>) -> Response {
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
        problems: problems::place(&page.problems, &mut page.body, visit.clock),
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
    let record = [
        ("Rounds", "/rounds"),
        ("Register", "/leases"),
        ("Holders", "/holders"),
        ("Accounts", "/accounts"),
        ("Bidders", "/bidders"),
        ("Log", "/log"),
    ];
    let name = visit.session.holder.as_ref().map_or("", |holder| &holder.bidder);
    let own = match visit.role() {
        Role::Unspecified => vec![("Apply to bid", "/apply"), ("Sign in", "/sign-in")],
        Role::Bidder => {
            vec![("Your leases", "/leases"), ("Statement", "/statement"), (name, "/account")]
        }
        Role::Auditor => [&record[..], &[("Auditor", "/account")]].concat(),
        Role::Regulator => {
            [&record[..], &[("People", "/people"), ("Keys", "/keys"), ("Regulator", "/account")]]
                .concat()
        }
    };
    [("Markets", "/")].into_iter().chain(own).map(|(text, href)| Link::new(text, href)).collect()
}
