//! What a market offers one request: its usable channels, the protections in its way, its reserve.

use askama::Template;
use askama::filters::HtmlSafe;
use clearband_market::{Market, Objective, Request};

use crate::view::words::money;
use crate::view::{Band, Table, Tone, protection};
use crate::visit::Visit;

const PROTECTIONS_LISTED: usize = 10;

#[derive(Template)]
#[template(path = "parts/offer.html")]
pub(super) enum Offer {
    #[template(block = "clear")]
    Clear { band: Band, reserve: String, protections: Table, warnings: Vec<String> },
    /// The form does not yet make a request.
    #[template(block = "unclear")]
    Unclear { problems: Vec<String> },
}

impl HtmlSafe for Offer {}

impl Offer {
    /// `warnings` are the reader's, which say so if the request cannot win.
    pub(super) fn new(
        visit: &Visit,
        market: &Market,
        request: &Request,
        has_amount: bool,
        mut warnings: Vec<String>,
    ) -> Self {
        let (settings, usable) = (market.settings(), request.placements().channels());
        let in_the_way = || market.protections_in_the_way(request);
        let judge = |position: usize| {
            let (channel, wanted) = (&settings.channels[position], &request.draft().channels);
            match (usable.contains(position), in_the_way().any(|one| one.covers(channel))) {
                (true, false) => (Tone::Good, "usable"),
                (true, true) => (Tone::Wary, "usable at some starts"),
                (false, true) => (Tone::Bad, "protected"),
                _ if !wanted.is_empty() && !wanted.contains(&channel.id) => {
                    (Tone::Plain, "not asked for")
                }
                _ => (Tone::Plain, "not usable"),
            }
        };
        let weighs_its_amount = weighs_its_amount(visit, market);
        if has_amount && weighs_its_amount && request.bid() < request.reserve() {
            warnings.push("Your bid is under the reserve, so it cannot win.".into());
        }
        let reserve =
            money(&market.tick().amount(request.reserve()).to_string(), &settings.currency);
        let listed = in_the_way().take(PROTECTIONS_LISTED).map(|one| protection(one, visit.clock));
        Self::Clear {
            band: Band::new(&settings.channels, judge),
            reserve: if weighs_its_amount {
                reserve
            } else {
                format!("{reserve}, against your bid as this market weighs it")
            },
            protections: Table::new("Protections in the way", listed),
            warnings,
        }
    }
}

/// Whether the visitor's bids can be held against a reserve as they stand. A credit or a prior
/// makes a bid weigh more or less than its amount.
pub(crate) fn weighs_its_amount(visit: &Visit, market: &Market) -> bool {
    let (settings, class) =
        (market.settings(), visit.bidder.as_ref().map_or("", |own| &own.bidder_class));
    settings.objective == Objective::Efficiency && !settings.class_credits.contains_key(class)
}
