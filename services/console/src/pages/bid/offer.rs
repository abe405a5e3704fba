//! What a market offers one request: its usable channels, the incumbents in its way, its reserve.

use askama::Template;
use askama::filters::HtmlSafe;
use clearband_api::status::is_transient;
use clearband_api::v1;
use clearband_market::{Draft, Lease, Market, Objective, Obstacle, Request};
use clearband_report::PathFigure;

use crate::address::RoundRef;
use crate::view::problems::reworded;
use crate::view::words::money;
use crate::view::{Band, Clock, Row, Table, Tone, protection};
use crate::visit::Visit;

const PROTECTIONS_LISTED: usize = 10;

#[derive(Template)]
#[template(path = "parts/offer.html")]
pub(super) enum Offer {
    #[template(block = "clear")]
    Clear {
        band: Band,
        reserve: String,
        package: Option<Box<PackageOffer>>,
        protections: Table,
        /// The paths to the receivers that close channels to it alone.
        closures: Vec<PathFigure>,
        has_receivers: bool,
        warnings: Vec<String>,
    },
    /// The form does not yet make a request.
    #[template(block = "unclear")]
    Unclear { problems: Vec<String> },
}

impl HtmlSafe for Offer {}

/// What a package is offered besides.
pub(super) struct PackageOffer {
    parts: usize,
    /// The blocks that suit every part, in words.
    blocks: String,
    obstacles: Table,
}

impl PackageOffer {
    fn new(market: &Market, package: &Request, closed: &[String], clock: Clock) -> Self {
        let is_open =
            |&block: &Lease| market.channel_ids(block).iter().all(|id| !closed.contains(id));
        let labels = |blocks: &[Lease]| {
            let labels: Vec<_> = blocks.iter().map(|&block| market.label(block)).collect();
            labels.join(", ")
        };
        let row = |obstacle: &Obstacle| -> Row {
            vec![
                ("Part", obstacle.part.draft().id.as_str().into()),
                ("Time", clock.span(Some(obstacle.part.interval().into())).into()),
                ("Rules out", labels(&obstacle.blocks).into()),
                ("Because", obstacle.cause().into()),
            ]
        };
        Self {
            parts: package.parts().len(),
            blocks: labels(&Vec::from_iter(package.leases().filter(is_open))),
            obstacles: Table::new(
                "Parts that rule out a block",
                market.obstacles(package).iter().map(row),
            ),
        }
    }
}

impl Offer {
    /// `warnings` are the reader's, which say so if the request cannot win.
    pub(super) async fn new(
        visit: &Visit,
        round: &RoundRef,
        market: &Market,
        request: &Request,
        has_amount: bool,
        mut warnings: Vec<String>,
    ) -> Self {
        let preview = preview(visit, round, market, request).await.unwrap_or_else(|warning| {
            warnings.push(warning);
            v1::PreviewRequestResponse::default()
        });
        if !preview.closures.is_empty() && !preview.why_no_placement.is_empty() {
            let advice = "The receivers leave it no block, so it cannot win. Lower its antenna or \
                          its power, or aim it away.";
            warnings.push(advice.into());
        }
        let (settings, usable) = (market.settings(), request.placements().channels());
        let closed = &preview.closed_channels;
        let in_the_way = || market.protections_in_the_way(request);
        let judge = |position: usize| {
            let channel = &settings.channels[position];
            let leaves_it_out =
                |part: &Draft| !part.channels.is_empty() && !part.channels.contains(&channel.id);
            match (usable.contains(position), in_the_way().any(|one| one.covers(channel))) {
                _ if closed.contains(&channel.id) => (Tone::Bad, "closed by a receiver"),
                (true, false) => (Tone::Good, "usable"),
                (true, true) => (Tone::Wary, "usable at some starts"),
                (false, true) => (Tone::Bad, "protected"),
                _ if request.draft().all_parts().iter().any(leaves_it_out) => {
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
            package: request
                .draft()
                .is_package()
                .then(|| Box::new(PackageOffer::new(market, request, closed, visit.clock))),
            protections: Table::new("Protections in the way", listed),
            closures: PathFigure::list(preview.closures),
            has_receivers: !market.receivers().is_empty(),
            warnings: warnings.iter().map(|warning| reworded(warning, visit.clock)).collect(),
        }
    }
}

/// What the receivers take from `request` alone, or a warning if that cannot be had. Only the audit
/// service has the terrain, and bidding goes on while that is away.
async fn preview(
    visit: &Visit,
    round: &RoundRef,
    market: &Market,
    request: &Request,
) -> Result<v1::PreviewRequestResponse, String> {
    if market.receivers().is_empty() {
        return Ok(v1::PreviewRequestResponse::default());
    }
    let found = visit.client.preview(&round.market, round.round, request.draft()).await;
    found.map_err(|status| match is_transient(&status) {
        true => "What the receivers leave to this request cannot be checked just now.".into(),
        false => status.message().into(),
    })
}

/// Whether the visitor's bids can be held against a reserve as they stand. A credit or a prior
/// makes a bid weigh more or less than its amount.
pub(crate) fn weighs_its_amount(visit: &Visit, market: &Market) -> bool {
    let (settings, class) =
        (market.settings(), visit.bidder.as_ref().map_or("", |own| &own.bidder_class));
    settings.objective == Objective::Efficiency && !settings.class_credits.contains_key(class)
}
