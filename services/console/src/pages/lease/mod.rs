//! The register: its list, one lease, and all that can be done to one.

pub(crate) mod disturbed;
pub(crate) mod import;
pub(crate) mod licence;
pub(crate) mod list;
pub(crate) mod orders;

use askama::Template;
use clearband_api::v1;
use tonic::Status;

use super::money;
use super::place::power_choices;
use crate::address::{self, RoundRef, with_query};
use crate::failure::Failure;
use crate::reply::Answer;
use crate::view::words::Style;
use crate::view::{Facts, Link, Page, Row, Table, capital, lease};
use crate::visit::Visit;

#[derive(Template)]
#[template(path = "lease.html")]
struct LeasePage {
    facts: Facts,
    /// Who it is offered to, and who must act.
    transfer: Option<String>,
    clashes: Vec<Link>,
    sites: Table,
    history: Table,
    documents: Table,
}

/// The lease in the path.
struct Found {
    lease: v1::RegisteredLease,
    history: Vec<v1::LeaseEvent>,
    transfer: Option<v1::Transfer>,
}

impl Found {
    async fn of(visit: &Visit) -> Result<Self, Failure> {
        let request = v1::GetLeaseRequest { reference: visit.parameter("reference")?.into() };
        let v1::GetLeaseResponse { lease, history, transfer } =
            visit.client.register().get_lease(request).await?.into_inner();
        Ok(Self { lease: lease.unwrap_or_default(), history, transfer })
    }

    fn path(&self) -> String {
        address::lease(&self.lease.reference)
    }

    /// The way back from a page under it.
    fn trail(&self, visit: &Visit) -> Vec<Link> {
        vec![list::link(visit), lease::link(&self.lease.reference)]
    }

    fn is_held_by_the_visitor(&self, visit: &Visit) -> bool {
        visit.is_bidder() && !self.is_offered_to_the_visitor(visit)
    }

    fn is_offered_to_the_visitor(&self, visit: &Visit) -> bool {
        let own = visit.session.holder.as_ref().map(|holder| &holder.bidder);
        self.transfer.as_ref().is_some_and(|transfer| Some(&transfer.buyer) == own)
    }
}

pub(crate) async fn show(visit: &Visit) -> Answer {
    let found = Found::of(visit).await?;
    let (lease, clock) = (&found.lease, visit.clock);
    let of_lease =
        v1::ListPostingsRequest { reference: lease.reference.clone(), ..Default::default() };
    let documents = visit.client.accounts().list_postings(of_lease).await?.into_inner().postings;
    let event = |event: &v1::LeaseEvent| -> Row {
        vec![
            ("When", clock.time(event.at).into()),
            ("Event", capital(&event.kind).into()),
            ("Reason", event.reason.as_str().into()),
            ("Holder afterwards", event.bidder.as_str().into()),
            ("Spectrum", event.spectrum.as_str().into()),
            ("Time", clock.span(event.interval).into()),
        ]
    };
    let body = LeasePage {
        facts: lease::facts(lease, clock),
        transfer: found.transfer.as_ref().map(|transfer| {
            format!("It is offered to {}, and awaits {}.", transfer.buyer, lease::awaited(transfer))
        }),
        clashes: lease.clashes_with.iter().map(|other| lease::link(other)).collect(),
        sites: sites(visit, lease).await?,
        history: Table::new("History", found.history.iter().map(event))
            .or_say("Nothing has happened to it since it was won."),
        documents: Table::new("Documents", documents.iter().map(|one| money::row(visit, one))),
    };
    let page = Page::new(format!("Lease {}", lease.reference), body).under(vec![list::link(visit)]);
    Ok(page.with_badges(vec![lease::state(lease)]).with_actions(actions(visit, &found)).into())
}

fn actions(visit: &Visit, found: &Found) -> Vec<Link> {
    let (lease, mut actions) = (&found.lease, Vec::new());
    if !found.is_offered_to_the_visitor(visit) {
        actions.push(Link::new("Licence", format!("{}/licence", found.path())));
    }
    let was_transferred = found.history.iter().any(|event| event.kind == "transferred");
    if lease.round > 0 && !was_transferred && !found.is_offered_to_the_visitor(visit) {
        let invoice = RoundRef::new(&lease.market, lease.round).page("invoice");
        actions.push(Link::new("Invoice", with_query(&invoice, [("bidder", &*lease.bidder)])));
    }
    actions.extend(orders::links(visit, found));
    actions
}

/// Its sites, with the radii or the power of the settings that it was granted under.
async fn sites(visit: &Visit, lease: &v1::RegisteredLease) -> Result<Table, Status> {
    let terms = visit.terms_by_digest(&lease.market, &lease.settings_digest).await?;
    let mut powers = power_choices(terms.settings()).unwrap_or_default();
    // A site with no power class has the reach of its channels.
    let held = terms.channels().iter().filter(|channel| lease.channels.contains(&channel.id));
    let reach_m = held.filter_map(|channel| channel.interference_radius_m).reduce(f64::max);
    powers.splice(0..0, reach_m.map(|metres| (String::new(), format!("Standard ({metres} m)"))));
    Ok(lease::sites(lease, Style::new(&terms, visit.clock).is_planar, &powers, visit.clock))
}
