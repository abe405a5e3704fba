//! Buying what the rounds have left unsold: the form of a bid, then the price, then the purchase.

use std::sync::Arc;

use askama::Template;
use clearband_api::v1;
use clearband_market::{Market, Model};

use super::fields::{self, BidFields};
use super::parts;
use crate::address::{self, market_trail};
use crate::failure::{Failure, problems_of};
use crate::form::Form;
use crate::pages::map_panel::Map;
use crate::pages::money;
use crate::reply::{Answer, Reply};
use crate::view::words::Style;
use crate::view::{Facts, Page, Table, lease};
use crate::visit::Visit;

/// The price that the review showed, which is the most that the purchase may cost.
const PRICE: &str = "price";

#[derive(Template)]
#[template(path = "buy.html")]
struct BuyForm<'a> {
    action: &'a str,
    back: &'a str,
    map: Map,
    fields: BidFields<'a>,
}

#[derive(Template)]
#[template(path = "buy_review.html")]
struct Review<'a> {
    action: &'a str,
    form: &'a Form,
    facts: Facts,
    sites: Table,
    price: &'a str,
    in_words: String,
}

struct Buying<'a> {
    visit: &'a Visit,
    bidder: &'a str,
    terms: Arc<Market>,
}

pub(crate) async fn start(visit: &Visit) -> Answer {
    Ok(Buying::new(visit).await?.form_page(&visit.form.blank()).into())
}

pub(crate) async fn advance(visit: &Visit) -> Answer {
    let (buying, mut form) = (Buying::new(visit).await?, visit.form.clone());
    let has_sites = buying.terms.settings().model == Model::Graph;
    if let Some(changed) = parts::after_button(&form, has_sites) {
        return Ok(buying.form_page(&changed).into());
    }
    // The reader of bids needs an amount, and a purchase has none.
    form.suggest("bid", "0");
    let is_final = form.step() == "send";
    let problems = match fields::read(&form, &buying.terms, buying.bidder) {
        _ if form.step() == "edit" => Vec::new(),
        Err(problems) => problems,
        Ok((request, _)) => {
            let purchase = v1::BuyLeaseRequest {
                market: buying.name().into(),
                request: Some(request.draft().into()),
                max_price: if is_final { form.text_of(PRICE) } else { String::new() },
                idempotency_key: if is_final { form.idempotency_key()? } else { String::new() },
                validate_only: !is_final,
            };
            match visit.client.register().buy_lease(purchase).await {
                Ok(bought) if is_final => return Ok(acknowledge(bought.into_inner())),
                Ok(offer) => return Ok(buying.review_page(offer.into_inner()).into()),
                Err(status) => problems_of(status)?,
            }
        }
    };
    Ok(buying.form_page(&form).with_problems(problems).into())
}

fn acknowledge(bought: v1::BuyLeaseResponse) -> Reply {
    let invoice = bought.invoice.map(|invoice| format!(" {} is issued.", money::title(&invoice)));
    let path = address::lease(&bought.lease.unwrap_or_default().reference);
    Reply::redirect(path).saying(format!("The lease is yours.{}", invoice.unwrap_or_default()))
}

impl<'a> Buying<'a> {
    async fn new(visit: &'a Visit) -> Result<Self, Failure> {
        let bidder = &visit.expect(v1::Role::Bidder)?.bidder;
        let market = visit.market().await?;
        let terms = visit.terms_by_digest(&market.name, &market.settings_digest).await?;
        Ok(Self { visit, bidder, terms })
    }

    fn name(&self) -> &str {
        &self.terms.settings().name
    }

    fn form_page(&self, form: &Form) -> Page {
        let back = &address::market(self.name());
        let hint = "Choose your place on the map. Pale marks are the last round's leases.";
        let body = BuyForm {
            action: self.visit.path(),
            back,
            map: Map::of(self.visit, back, hint),
            fields: BidFields::of_a_purchase(form, &self.terms),
        };
        Page::new("Buy what is unsold", body).under(market_trail(self.name()))
    }

    fn review_page(&self, offer: v1::BuyLeaseResponse) -> Page {
        let (one, style) =
            (offer.lease.unwrap_or_default(), Style::new(&self.terms, self.visit.clock));
        let body = Review {
            action: self.visit.path(),
            form: &self.visit.form,
            facts: Facts::new([
                ("Name", one.id.clone()),
                ("Spectrum", one.spectrum()),
                ("Price before tax", style.money(&offer.price)),
            ]),
            sites: lease::sites(&one, style.is_planar, &[], style.clock),
            price: &offer.price,
            in_words: style.money(&offer.price),
        };
        Page::new("Review your purchase", body).under(market_trail(self.name()))
    }
}
