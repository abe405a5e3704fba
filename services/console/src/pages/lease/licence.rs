//! A licence to print, its signed file, and the check that anyone can make.

use askama::Template;
use clearband_api::v1;
use clearband_register::LicenceFile;
use tonic::{Code, Status};

use super::{Found, sites};
use crate::failure::problems_of;
use crate::form::Form;
use crate::pages::money::terms::{billing_terms, customer};
use crate::pages::place::PlanarMarkets;
use crate::reply::{Answer, Reply};
use crate::view::{Badge, Facts, Link, Page, Table, lease};
use crate::visit::Visit;

#[derive(Template)]
#[template(path = "licence.html")]
struct LicencePage<'a> {
    lease: &'a v1::RegisteredLease,
    is_current: bool,
    issuer: v1::Party,
    holder: v1::Party,
    facts: Facts,
    sites: Table,
    issued: String,
    public_key: String,
}

#[derive(Template)]
#[template(path = "check.html")]
struct Check<'a> {
    form: &'a Form,
    answer: Option<(Badge, Facts, Table)>,
}

async fn signed(visit: &Visit, reference: &str) -> Result<String, Status> {
    let request = v1::GetLicenceRequest { reference: reference.into() };
    Ok(visit.client.register().get_licence(request).await?.into_inner().document)
}

pub(crate) async fn show(visit: &Visit) -> Answer {
    let found = Found::of(visit).await?;
    let lease = &found.lease;
    let file = LicenceFile::from_json(&signed(visit, &lease.reference).await?)
        .map_err(|flaw| Status::internal(flaw.to_string()))?;
    let holder = match customer(visit, &lease.bidder).await {
        // The holder of an imported licence may have no account.
        Err(status) if status.code() == Code::NotFound => v1::Party::default(),
        details => details?,
    };
    let body = LicencePage {
        lease,
        is_current: lease::is_current(lease),
        issuer: billing_terms(visit).await?.issuer.unwrap_or_default(),
        holder,
        facts: lease::facts(
            &v1::RegisteredLease { price: String::new(), ..lease.clone() },
            visit.clock,
        ),
        sites: sites(visit, lease).await?,
        issued: visit.clock.time(Some(file.licence.issued_at.into())),
        public_key: file.signature.public_key.to_string(),
    };
    let download = Link::new("Download the signed file", format!("{}/licence.json", found.path()));
    let page = Page::new(format!("Spectrum licence {}", lease.reference), body).printable();
    let page = page.with_badges(vec![lease::state(lease)]).with_actions(vec![download]);
    Ok(page.under(found.trail(visit)).into())
}

pub(crate) async fn download(visit: &Visit) -> Answer {
    let reference = Found::of(visit).await?.lease.reference;
    let file = signed(visit, &reference).await?;
    Ok(Reply::download(&format!("licence-{reference}.json"), "application/json", file))
}

pub(crate) async fn check(visit: &Visit) -> Answer {
    let (form, mut answer, mut problems) = (&visit.form, None, Vec::new());
    if form.has("reference") {
        let request = v1::CheckLeaseRequest { reference: form.text_of("reference") };
        match visit.client.register().check_lease(request).await {
            Ok(found) => {
                let one = found.into_inner().lease.unwrap_or_default();
                let is_planar = PlanarMarkets::fetch(visit).await?.has(&one.market);
                let sites = lease::sites(&one, is_planar, &[], visit.clock);
                answer = Some((lease::state(&one), lease::facts(&one, visit.clock), sites));
            }
            Err(status) => problems = problems_of(status)?,
        }
    }
    Ok(Page::new("Check a licence", Check { form, answer }).with_problems(problems).into())
}
