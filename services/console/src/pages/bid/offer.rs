//! What a market offers one request: its usable channels, the protections in its way, its reserve.

use askama::Template;
use askama::filters::HtmlSafe;
use clearband_market::{Draft, Lease, Market, Objective, Obstacle, Request};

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
    fn new(market: &Market, package: &Request, clock: Clock) -> Self {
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
            blocks: labels(&Vec::from_iter(package.leases())),
            obstacles: Table::new(
                "Parts that rule out a block",
                market.obstacles(package).iter().map(row),
            ),
        }
    }
}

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
            let channel = &settings.channels[position];
            let leaves_it_out =
                |part: &Draft| !part.channels.is_empty() && !part.channels.contains(&channel.id);
            match (usable.contains(position), in_the_way().any(|one| one.covers(channel))) {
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
                .then(|| Box::new(PackageOffer::new(market, request, visit.clock))),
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
