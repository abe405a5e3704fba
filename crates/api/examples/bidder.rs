//! A bidder with no human present: it bids once in a market's next open round, and prints its result.
//!
//! ```sh
//! CLEARBAND_KEY=... CLEARBAND_CA_CERT=ca.pem \
//!   cargo run -p clearband-api --example bidder -- https://127.0.0.1:7402 starter
//! ```
//!
//! Each struct literal ends with `..Default::default()`, so that it still compiles when a later
//! release adds a field.

use std::env;
use std::error::Error;

use clearband_api::v1::{self, RoundState};
use clearband_api::{Client, Endpoints};

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let [_, url, market] = <[String; 3]>::try_from(env::args().collect::<Vec<_>>())
        .map_err(|_| "usage: bidder ORCHESTRATOR_URL MARKET")?;
    let ca_pem = env::var("CLEARBAND_CA_CERT").ok().map(std::fs::read_to_string).transpose()?;
    let endpoints = Endpoints {
        registry: url.clone(),
        orchestrator: url.clone(),
        audit: url,
        ca_pem,
        ..Default::default()
    };
    let client = Client::new(&endpoints)?.with_key(&env::var("CLEARBAND_KEY")?)?;

    // The watch starts first, so that a round that opens in between is not missed.
    let mut events = client.watch(&market, None).await?;
    let filter = Some(v1::RoundFilter {
        market: market.clone(),
        state: RoundState::Open.into(),
        ..Default::default()
    });
    let round = loop {
        let open = client
            .markets()
            .list_rounds(v1::ListRoundsRequest { filter: filter.clone(), ..Default::default() })
            .await?;
        match open.into_inner().rounds.into_iter().next() {
            Some(round) => break round,
            None => events.next().await?,
        };
    };

    // Bidding what the lease is really worth is the best strategy.
    let place = Some(v1::request::Place::Point(v1::Point::new(-73.9855, 40.7580)));
    let request = Some(v1::Request {
        id: "mast".into(),
        place,
        interval: round.window,
        bid: "250.00".into(),
        ..Default::default()
    });
    let submit = v1::SubmitRequestRequest {
        market: market.clone(),
        round: round.number,
        request,
        idempotency_key: "mast".into(),
        ..Default::default()
    };
    let receipt =
        client.bidding().submit_request(submit).await?.into_inner().receipt.ok_or("no receipt")?;
    println!("round {}: receipt {}", round.number, receipt.sequence);

    let is_over = |event: &v1::WatchMarketResponse| {
        event.round == round.number
            && matches!(event.state(), RoundState::Published | RoundState::Cancelled)
    };
    while !is_over(&events.next().await?) {}
    let results = client
        .bidding()
        .list_results(v1::ListResultsRequest { market, round: round.number, ..Default::default() })
        .await?;
    for result in results.into_inner().results {
        match result.won {
            true => println!(
                "round {}: won channel {} for {}",
                result.round, result.channel, result.price
            ),
            false => println!("round {}: lost", result.round),
        }
    }
    Ok(())
}
