//! An outcome as the rows of a table, in which a package has a row for each part.

use clearband_market::{Basis, Draft, Market, Outcome, Request, Round, Verdict};

use super::json::ResultJson;

/// One place and time of a request.
pub(super) struct Row<'a> {
    pub(super) bidder: &'a str,
    pub(super) package: Option<&'a str>,
    /// It has its package's terms, and on the first row the bid.
    pub(super) draft: Draft,
    pub(super) is_first: bool,
}

impl<'a> Row<'a> {
    pub(super) fn all_of(request: &'a Request) -> impl Iterator<Item = Self> {
        let (bidder, package) = (request.bidder(), request.draft().label());
        let rows = request.draft().rows().into_owned().into_iter().enumerate();
        rows.map(move |(index, draft)| Self { bidder, package, draft, is_first: index == 0 })
    }

    /// Only the first row of a package shows one.
    pub(super) fn bid(&self) -> Option<String> {
        self.is_first.then(|| self.draft.bid.to_string())
    }
}

/// Each row with its result, by the ids of their requests.
pub(super) fn with_results<'a>(
    round: &'a Round,
    outcome: &'a Outcome,
) -> impl Iterator<Item = (Row<'a>, ResultJson<'a>)> {
    outcome.by_id(round).into_iter().flat_map(|result| of_request(round.market(), result))
}

fn of_request<'a>(
    market: &'a Market,
    result: (&'a Request, Verdict, Basis),
) -> impl Iterator<Item = (Row<'a>, ResultJson<'a>)> {
    let (request, ..) = result;
    Row::all_of(request)
        .zip(request.parts().map(move |part| ResultJson::of_part(market, result, part)))
}
