//! The console's own URLs. Users' names enter one only through here, encoded.

use clearband_api::v1;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::view::Link;

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');

pub(crate) fn market(name: &str) -> String {
    format!("/markets/{}", utf8_percent_encode(name, RESERVED))
}

pub(crate) fn lease(reference: &str) -> String {
    format!("/leases/{}", utf8_percent_encode(reference, RESERVED))
}

/// That of an invoice, a credit note or a payment.
pub(crate) fn document(number: &str) -> String {
    format!("/documents/{}", utf8_percent_encode(number, RESERVED))
}

pub(crate) fn bidder(id: &str) -> String {
    with_query("/bidder", [("id", id)])
}

pub(crate) fn with_query<'a>(
    path: &str,
    pairs: impl IntoIterator<Item = (&'a str, &'a str)>,
) -> String {
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish();
    if query.is_empty() { path.to_owned() } else { format!("{path}?{query}") }
}

/// Whether `path` is on this site, so that a link cannot use us to send someone elsewhere.
pub(crate) fn is_own(path: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/%-_.".contains(&byte);
    path.starts_with('/') && !path.contains("//") && path.bytes().all(is_plain)
}

/// The way back from a page under a market.
pub(crate) fn market_trail(name: &str) -> Vec<Link> {
    vec![Link::new("Markets", "/"), Link::new(name, market(name))]
}

/// Names one round.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct RoundRef {
    pub(crate) market: String,
    pub(crate) round: u32,
}

impl RoundRef {
    pub(crate) fn new(market: &str, round: u32) -> Self {
        Self { market: market.to_owned(), round }
    }

    pub(crate) fn of(round: &v1::Round) -> Self {
        Self::new(&round.market, round.number)
    }

    pub(crate) fn path(&self) -> String {
        format!("{}/rounds/{}", market(&self.market), self.round)
    }

    pub(crate) fn page(&self, name: &str) -> String {
        format!("{}/{name}", self.path())
    }

    pub(crate) fn link(&self) -> Link {
        Link::new(format!("Round {}", self.round), self.path())
    }

    /// The way back from a page under this round.
    pub(crate) fn trail(&self) -> Vec<Link> {
        let mut trail = market_trail(&self.market);
        trail.push(self.link());
        trail
    }

    /// A name for a download, which is safe in a header and as a word of a command.
    pub(crate) fn file_name(&self, ending: &str) -> String {
        let plain = |c: char| if c.is_ascii_alphanumeric() { c } else { '-' };
        let market: String = self.market.chars().map(plain).take(60).collect();
        let name = format!("{market}-round-{}{ending}", self.round);
        name.trim_start_matches('-').to_owned()
    }
}
