//! The register's leases as messages.

use clearband_api::convert::text_of;
use clearband_api::status::{invalid, not_found};
use clearband_api::v1;
use clearband_market::{Grant, Invalid, LeaseTerms, Settings, Vicinity, clashes_among};
use clearband_register::{Event, LeaseState, Origin, Reference, RegisteredLease};
use clearband_server::compute;
use clearband_store::{Db, Error, leases};
use tonic::Status;

use crate::{Markets, Search, messages};

/// Whether a lease is shown with what it was sold for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Price {
    /// To its holder, the regulator and auditors.
    Shown,
    /// To anyone else.
    Hidden,
}

/// Reads the reference that a call gives.
pub fn reference(text: &str) -> Result<Reference, Status> {
    text.parse().map_err(|problem| invalid(Invalid::new("reference", problem)))
}

/// The lease that a call names, as it is now.
pub async fn find(db: &Db, text: &str) -> Result<RegisteredLease, Status> {
    let reference = reference(text)?;
    leases::get(db, reference).await?.ok_or_else(|| not_found(format!("lease {reference}")))
}

impl Markets {
    /// One lease.
    pub async fn show(
        &self,
        lease: &RegisteredLease,
        price: Price,
    ) -> Result<v1::RegisteredLease, Error> {
        Ok(self.show_all(std::slice::from_ref(lease), price).await?.remove(0))
    }

    /// Each of `leases`, flagged with any that it clashes with.
    pub async fn show_all(
        &self,
        leases: &[RegisteredLease],
        price: Price,
    ) -> Result<Vec<v1::RegisteredLease>, Error> {
        let (summaries, mut shown) = (self.summaries().await?, Vec::new());
        let mut last_judged = None;
        for lease in leases {
            let own = summaries.get(&lease.settings).ok_or(Error::Damaged("lease"))?;
            let may_clash = match last_judged {
                Some((settings, may_clash)) if settings == lease.settings => may_clash,
                _ => summaries.values().any(|other| may_sell_twice(own, other)),
            };
            last_judged = Some((lease.settings, may_clash));
            let mut message = message(lease, &own.currency, price);
            if may_clash && lease.state == LeaseState::Standing {
                message.clashes_with = self.clashes_with(lease).await?;
            }
            shown.push(message);
        }
        Ok(shown)
    }

    /// A flag is worked out when it is read, so it is right after every change and every upgrade.
    async fn clashes_with(&self, lease: &RegisteredLease) -> Result<Vec<String>, Error> {
        const MOST_NAMED: usize = 20;
        let mut holdings = self.holdings(vec![lease.clone()]).await?;
        let Some(vicinity) = Vicinity::of_holdings([&*holdings[0]]) else { return Ok(Vec::new()) };
        let search =
            Search { counts: may_sell_twice, ..Search::new(holdings[0].market(), vicinity) };
        let others = self.nearby(search).await?.all();
        if others.is_empty() {
            return Ok(Vec::new());
        }
        holdings.extend(others);
        let name = move || {
            let own = clashes_among(&holdings).into_iter().filter(|&[first, _]| first == 0);
            own.take(MOST_NAMED)
                .map(|[_, other]| holdings[other].title().reference.clone())
                .collect()
        };
        compute(name).await.map_err(|_| Error::Damaged("lease"))
    }
}

/// Whether two markets are on one map and one band, and do not keep clear of each other's leases.
fn may_sell_twice(own: &Settings, other: &Settings) -> bool {
    own.name != other.name
        && own.coordinates == other.coordinates
        && [own.model, other.model].iter().all(|&model| model != clearband_market::Model::Graph)
        && !own.can_share_with(other)
        && own.has_frequencies_near(other)
}

fn message(lease: &RegisteredLease, currency: &str, price: Price) -> v1::RegisteredLease {
    let (grant, cost) = (&lease.grant, lease.cost.filter(|_| price == Price::Shown));
    v1::RegisteredLease {
        reference: lease.reference.to_string(),
        market: lease.market.clone(),
        id: grant.id.clone(),
        bidder: lease.holder.name().to_owned(),
        state: lease.state.to_string(),
        origin: lease.origin.as_ref().to_owned(),
        round: round_of(lease),
        channels: grant.channels.clone(),
        low_mhz: text_of(grant.low_mhz),
        high_mhz: text_of(grant.high_mhz),
        interval: grant.span().map(Into::into),
        parts: messages::parts_of(&as_result(lease)),
        price: text_of(cost.map(|cost| cost.price)),
        currency: currency.to_owned(),
        ended_at: lease.ended_at.map(Into::into),
        clashes_with: Vec::new(),
        settings_digest: lease.settings.to_string(),
    }
}

fn round_of(lease: &RegisteredLease) -> u32 {
    if let Origin::Won(round) = lease.origin { round } else { 0 }
}

/// A lease in the form of a winner's result, with no bid.
pub fn as_result(lease: &RegisteredLease) -> v1::RequestResult {
    let Grant { channels, low_mhz, high_mhz, .. } = lease.grant.clone();
    let (start, end) = lease.grant.span().map(|span| (span.start(), span.end())).unzip();
    v1::RequestResult {
        reference: lease.reference.to_string(),
        market: lease.market.clone(),
        round: round_of(lease),
        bidder: lease.holder.name().to_owned(),
        sequence: lease.reference.number,
        request: Some(v1::Request { bid: String::new(), ..(&lease.grant.draft()).into() }),
        won: true,
        channel: channels.first().cloned().unwrap_or_default(),
        price: text_of(lease.cost.map(|cost| cost.price)),
        ..messages::with_terms(LeaseTerms { channels, start, end, low_mhz, high_mhz })
    }
}

/// What a lease's holder may know of one of its events.
pub fn event(Event { position, at, kind, reason, lease, .. }: Event) -> v1::LeaseEvent {
    v1::LeaseEvent {
        position,
        at: Some(at.into()),
        kind: kind.to_string(),
        reason,
        bidder: lease.holder.name().to_owned(),
        spectrum: lease.grant.label(),
        interval: lease.grant.span().map(Into::into),
    }
}
