//! The input of a clearing.

use std::sync::Arc;

use crate::{Market, PathWork, Request, Standing};

/// A market and a closed set of its requests, in the order that breaks every tie: by start time,
/// then by sequence number, then by id.
#[derive(Debug, Clone)]
pub struct Round {
    market: Arc<Market>,
    pub(crate) requests: Vec<Request>,
    pub(crate) standing: Vec<Standing>,
    /// `None` until it is surveyed, which only a round of the radio model ever is.
    pub(crate) path_work: Option<PathWork>,
}

impl Round {
    /// Puts `requests`, which `market` admitted, in order.
    pub fn new(market: Arc<Market>, mut requests: Vec<Request>) -> Self {
        fn rank(request: &Request) -> impl Ord {
            (
                request.interval().start(),
                request.sequence(),
                id_order(request.id()),
                request.bidder(),
            )
        }
        requests.sort_unstable_by(|a, b| rank(a).cmp(&rank(b)));
        Self { market, requests, standing: Vec::new(), path_work: None }
    }

    /// The same round in a `market` that differs only in its rule, its budgets or its pricing.
    #[must_use]
    pub fn under(self, market: Arc<Market>) -> Self {
        Self { market, ..self }
    }

    /// The market.
    pub fn market(&self) -> &Arc<Market> {
        &self.market
    }

    /// The requests, in order.
    pub fn requests(&self) -> &[Request] {
        &self.requests
    }
}

/// Sorts ids by their bytes, except that those made only of digits come first, by value. So a
/// spreadsheet that drops leading zeros cannot change a tie.
pub fn id_order(id: &str) -> impl Ord + '_ {
    let digits = id.bytes().all(|byte| byte.is_ascii_digit()).then(|| id.trim_start_matches('0'));
    (digits.map_or(usize::MAX, str::len), digits, id)
}
