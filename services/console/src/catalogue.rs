//! What is dear to fetch and never changes: checked settings, and a published round's leases.
//!
//! Nothing is given from here until a service has just let the visitor's own key read it.

use std::sync::Arc;

use axum::body::Bytes;
use clearband_api::status::invalid;
use clearband_api::{Client, list, v1};
use clearband_market::Market;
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
    leases: Recent<RoundRef, Arc<Vec<v1::Lease>>, KEPT>,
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
    let settings = client.settings(market, round).await?;
    Ok(Arc::new(clearband_server::compute(|| Market::new(settings)).await?.map_err(invalid)?))
}
