//! Placing or amending one bid: the form, a review of what was read, and the sending.

pub(crate) mod buy;
mod fields;
mod offer;
mod parts;

use std::sync::Arc;

use askama::Template;
use clearband_api::status::not_found;
use clearband_api::v1;
use clearband_market::{Market, Model, Request};
use tonic::Status;

use self::fields::{AMENDS, BidFields};
use self::offer::Offer;
pub(super) use self::offer::weighs_its_amount;
use crate::address::RoundRef;
use crate::failure::{Failure, problems_of};
use crate::form::Form;
use crate::pages::map_panel::Map;
use crate::reply::{Answer, Reply};
use crate::view::words::{Style, closing, parts_table, practice, request_facts};
use crate::view::{Facts, Page, Table, problems};
use crate::visit::Visit;

/// The parameter that names one of the bidder's open requests.
pub(super) const REQUEST: &str = "request";

#[derive(Template)]
#[template(path = "bid.html")]
struct BidForm<'a> {
    which: &'a RoundRef,
    closes: String,
    map: Map,
    fields: BidFields<'a>,
}

#[derive(Template)]
#[template(path = "bid_review.html")]
struct Review<'a> {
    which: &'a RoundRef,
    form: &'a Form,
    request: Facts,
    parts: Table,
    offer: Offer,
    is_practice: bool,
}

/// A bidder at work on a bid in one round.
struct Bidding<'a> {
    visit: &'a Visit,
    bidder: &'a str,
    round: v1::Round,
    which: RoundRef,
    terms: Arc<Market>,
}

pub(crate) async fn start(visit: &Visit) -> Answer {
    let (bidding, mut form) = (Bidding::new(visit).await?, visit.form.blank());
    if let Some(request) = named_request(visit, &bidding.which).await? {
        fields::fill(&mut form, &request.try_into()?);
        form.add(AMENDS, "yes");
    }
    let window = bidding.round.window.unwrap_or_default();
    form.suggest("start", form.clock.field(window.start));
    form.suggest("end", form.clock.field(window.end));
    Ok(bidding.form_page(&form).with_problems(bidding.why_not_open()).into())
}

pub(crate) async fn advance(visit: &Visit) -> Answer {
    let (bidding, form) = (Bidding::new(visit).await?, &visit.form);
    if let Some(changed) = parts::after_button(form, bidding.terms.settings().model == Model::Graph)
    {
        return Ok(bidding.form_page(&changed).into());
    }
    let problems = match (form.step(), fields::read(form, &bidding.terms, bidding.bidder)) {
        ("edit", _) => Vec::new(),
        (_, Err(problems)) => problems,
        ("send", Ok((request, _))) => {
            match bidding.call(&request, Some(form.idempotency_key()?)).await {
                Ok(receipt) => return Ok(bidding.acknowledge(receipt.unwrap_or_default())),
                Err(status) => problems_of(status)?,
            }
        }
        (_, Ok((request, notes))) => match bidding.call(&request, None).await {
            Ok(_) => return Ok(bidding.review_page(&request, notes).await.into()),
            Err(status) => problems_of(status)?,
        },
    };
    Ok(bidding.form_page(form).with_problems(problems).into())
}

/// The part of the review that the form shows while it is filled in. It needs no name or amount.
pub(crate) async fn offer(visit: &Visit) -> Answer {
    let (bidding, mut form) = (Bidding::new(visit).await?, visit.form.clone());
    let has_amount = form.has("bid");
    form.suggest("id", "yours");
    form.suggest("bid", "0");
    let offer = match fields::read(&form, &bidding.terms, bidding.bidder) {
        Ok((request, notes)) => {
            Offer::new(visit, &bidding.which, &bidding.terms, &request, has_amount, notes).await
        }
        Err(_) if fields::lacks_place(&form, &bidding.terms) => Offer::Unclear {
            problems: vec!["Choose a place to see its channels and reserve.".into()],
        },
        Err(problems) => {
            Offer::Unclear { problems: problems::in_plain_words(&problems, visit.clock) }
        }
    };
    Ok(Reply::data("text/html; charset=utf-8", offer.to_string()))
}

/// The standing request that the page's link names, if it names one.
pub(super) async fn named_request(
    visit: &Visit,
    which: &RoundRef,
) -> Result<Option<v1::Request>, Failure> {
    let Some(id) = visit.unsealed(REQUEST)? else { return Ok(None) };
    let RoundRef { market, round } = which.clone();
    let request = v1::ListRequestsRequest { market, round, id, ..Default::default() };
    let found = visit.client.bidding().list_requests(request).await?.into_inner().requests.pop();
    Ok(Some(found.ok_or_else(|| {
        not_found("such request of yours in this round; it may have been withdrawn")
    })?))
}

impl<'a> Bidding<'a> {
    async fn new(visit: &'a Visit) -> Result<Self, Failure> {
        let bidder = &visit.expect(v1::Role::Bidder)?.bidder;
        let round = visit.round().await?;
        Ok(Self {
            visit,
            bidder,
            which: RoundRef::of(&round),
            terms: visit.terms_of_round(&round).await?,
            round,
        })
    }

    fn why_not_open(&self) -> Vec<String> {
        let is_open = self.round.state() == v1::RoundState::Open;
        Vec::from_iter((!is_open).then(|| "This round is not open for bids.".into()))
    }

    fn page(&self, title: &str, body: impl Template) -> Page {
        Page::new(title, body)
            .under(self.which.trail())
            .with_badges(Vec::from_iter(practice(self.round.practice)))
    }

    fn form_page(&self, form: &Form) -> Page {
        let hint = "Choose your place on the map. Diamonds are your requests, and pale marks the last round's leases.";
        let body = BidForm {
            which: &self.which,
            closes: closing(&self.round, self.visit.clock),
            map: Map::of(self.visit, &self.which.path(), hint),
            fields: BidFields::new(form, &self.terms),
        };
        self.page(if form.has(AMENDS) { "Amend a request" } else { "Place a bid" }, body)
    }

    async fn review_page(&self, request: &Request, notes: Vec<String>) -> Page {
        let offer = Offer::new(self.visit, &self.which, &self.terms, request, true, notes).await;
        let (stated, style) = (request.draft().into(), Style::new(&self.terms, self.visit.clock));
        let body = Review {
            which: &self.which,
            form: &self.visit.form,
            request: request_facts(&stated, &style),
            parts: parts_table(&stated, &style),
            offer,
            is_practice: self.round.practice,
        };
        self.page("Review your bid", body)
    }

    /// With no `idempotency_key`, the orchestrator checks everything and stores nothing.
    async fn call(
        &self,
        request: &Request,
        idempotency_key: Option<String>,
    ) -> Result<Option<v1::Receipt>, Status> {
        let (RoundRef { market, round }, request) =
            (self.which.clone(), Some(request.draft().into()));
        let (validate_only, idempotency_key) =
            (idempotency_key.is_none(), idempotency_key.unwrap_or_default());
        let mut bidding = self.visit.client.bidding();
        if self.visit.form.has(AMENDS) {
            let amendment =
                v1::AmendRequestRequest { market, round, request, idempotency_key, validate_only };
            Ok(bidding.amend_request(amendment).await?.into_inner().receipt)
        } else {
            let submission =
                v1::SubmitRequestRequest { market, round, request, idempotency_key, validate_only };
            Ok(bidding.submit_request(submission).await?.into_inner().receipt)
        }
    }

    fn acknowledge(&self, receipt: v1::Receipt) -> Reply {
        let done = if receipt.action() == v1::Action::Amend { "amended" } else { "stored" };
        let notice =
            format!("Your request {} is {done}, with receipt {}.", receipt.id, receipt.sequence);
        Reply::redirect(self.which.path()).saying(notice)
    }
}
