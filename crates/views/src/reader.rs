//! Whoever reads about a market: the holder of a key, or the public.

use clearband_api::convert::given;
use clearband_api::status::denied;
use clearband_store::keys::{Caller, Role};
use clearband_store::{Db, markets};
use tonic::{Request, Status};

/// How much of a market's record a caller is shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reader {
    /// No key: only public markets, and of those what a bidder sees.
    Public,
    /// No sum of bids, since in a small round that less one's own bid is another's.
    Bidder,
    /// The regulator or an auditor.
    Overseer,
}

impl Reader {
    /// The reader behind a call that the gate has admitted, and its message.
    pub fn split<T>(request: Request<T>) -> (Self, T) {
        (
            request.extensions().get::<Caller>().map_or(Self::Public, Self::from),
            request.into_inner(),
        )
    }

    /// Refuses the public a market that is not public, in words that do not say whether it exists.
    pub async fn may_read(self, db: &Db, market: &str) -> Result<(), Status> {
        if self != Self::Public || markets::get(db, market).await?.is_some_and(|m| m.public) {
            return Ok(());
        }
        Err(Status::unauthenticated(
            "this call needs the header `authorization: Bearer KEY`, unless it names a public market",
        ))
    }
}

impl From<&Caller> for Reader {
    fn from(caller: &Caller) -> Self {
        if caller.key.role == Role::Bidder { Self::Bidder } else { Self::Overseer }
    }
}

/// The bidder that a call may be about. A bidder gets itself, and may name no other. The regulator
/// and auditors get the one that they `named`, if any.
pub fn own_bidder<'a>(caller: &'a Caller, named: &'a str) -> Result<Option<&'a str>, Status> {
    match caller.key.bidder.as_deref() {
        Some(own) if named.is_empty() || named == own => Ok(Some(own)),
        Some(_) => Err(denied("a bidder's key reaches only that bidder's own records")),
        None => Ok(given(named)),
    }
}
