//! What is dear to fetch and never changes: checked settings, terrain, and a published round's leases.
//!
//! Nothing is given from here until a service has just let the visitor's own key read it.

use std::sync::Arc;

use axum::body::Bytes;
use clearband_api::status::invalid;
use clearband_api::{Client, list, v1};
use clearband_market::propagation::Relief;
use clearband_market::{Market, Settings};
use clearband_server::Recent;
use tonic::Status;

use crate::address::RoundRef;

/// How many of each kind of thing are kept.
const KEPT: usize = 8;
/// The most marks of one kind that a map is given.
pub(crate) const MAX_MARKS: usize = 50_000;

#[derive(Default)]
pub(crate) struct Catalogue {
    /// By the digest of their settings, and the window of their round.
    markets: Recent<(String, Option<v1::Interval>), Arc<Market>, KEPT>,
    /// By the digest of their settings.
    windowless: Recent<String, Arc<Market>, KEPT>,
    leases: Recent<RoundRef, Arc<Vec<v1::Lease>>, KEPT>,
    /// By the digests of their terrain, and what missing ground is taken for.
    reliefs: Recent<String, Option<Arc<Relief>>, KEPT>,
    /// Maps that hold nothing of the visitor's own, by all that they are made from.
    pub(crate) maps: Recent<String, Bytes, KEPT>,
}

impl Catalogue {
    /// The settings that `market` has now.
    pub(crate) async fn terms_of_market(
        &self,
        client: &Client,
        market: &v1::Market,
    ) -> Result<Arc<Market>, Status> {
        self.current_terms(client, market, 0, None).await
    }

    /// The settings that `round` froze, or that it would if it opened now, with its window.
    pub(crate) async fn terms_of_round(
        &self,
        client: &Client,
        round: &v1::Round,
    ) -> Result<Arc<Market>, Status> {
        if round.settings_digest.is_empty() {
            let market = fetch_market(client, &round.market).await?;
            return self.current_terms(client, &market, round.number, round.window).await;
        }
        let key = (round.settings_digest.clone(), round.window);
        self.markets.get_or(key, fetch_terms(client, &round.market, round.number)).await
    }

    /// The settings with this `digest`, which `market` has had, with no window.
    pub(crate) async fn terms_by_digest(
        &self,
        client: &Client,
        market: &str,
        digest: &str,
    ) -> Result<Arc<Market>, Status> {
        let fetch = async {
            checked(Settings { window: None, ..client.settings_by_digest(market, digest).await? })
                .await
        };
        self.windowless.get_or(digest.to_owned(), fetch).await
    }

    async fn current_terms(
        &self,
        client: &Client,
        market: &v1::Market,
        round: u32,
        window: Option<v1::Interval>,
    ) -> Result<Arc<Market>, Status> {
        let fetch = async {
            let terms = fetch_terms(client, &market.name, round).await?;
            if fetch_market(client, &market.name).await?.settings_digest != market.settings_digest {
                return Err(Status::unavailable("the market has just changed"));
            }
            Ok(terms)
        };
        self.markets.get_or((market.settings_digest.clone(), window), fetch).await
    }

    /// The terrain of `terms`, which are those of this `round`, or with 0 those of their market.
    pub(crate) async fn relief(
        &self,
        client: &Client,
        terms: &Market,
        round: u32,
    ) -> Result<Option<Arc<Relief>>, Status> {
        let settings = terms.settings();
        let Some(radio) = settings.radio.as_ref().filter(|radio| !radio.terrain.is_empty()) else {
            return Ok(None);
        };
        let digests: Vec<_> = radio.terrain.iter().map(|file| &file.digest).collect();
        let fetch = async {
            let request = v1::GetReliefRequest { market: settings.name.clone(), round };
            let relief = client.audit().get_relief(request).await?.into_inner().relief;
            Ok(relief.map(Relief::try_from).transpose().map_err(invalid)?.map(Arc::new))
        };
        self.reliefs.get_or(format!("{digests:?} {}", radio.missing_terrain), fetch).await
    }

    /// The leases of a published round, as many as a map takes.
    pub(crate) async fn leases(
        &self,
        client: &Client,
        which: &RoundRef,
    ) -> Result<Arc<Vec<v1::Lease>>, Status> {
        let RoundRef { market, round } = which.clone();
        let request = v1::ListLeasesRequest { market, round, page_size: 1, ..Default::default() };
        client.audit().list_leases(request.clone()).await?;
        let fetch =
            async { list!(client.audit(), list_leases, leases, MAX_MARKS, request).map(Arc::new) };
        self.leases.get_or(which.clone(), fetch).await
    }
}

pub(crate) async fn fetch_market(client: &Client, name: &str) -> Result<v1::Market, Status> {
    let request = v1::GetMarketRequest { market: name.into() };
    Ok(client.markets().get_market(request).await?.into_inner().market.unwrap_or_default())
}

async fn fetch_terms(client: &Client, market: &str, round: u32) -> Result<Arc<Market>, Status> {
    checked(client.settings(market, round).await?).await
}

async fn checked(settings: Settings) -> Result<Arc<Market>, Status> {
    Ok(Arc::new(clearband_server::compute(|| Market::new(settings)).await?.map_err(invalid)?))
}
