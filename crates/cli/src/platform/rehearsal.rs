//! Plays a file's round through the platform as its regulator and all of its bidders.

use std::collections::BTreeMap;
use std::time::Instant;

use anyhow::Result;
use clearband_api::{Client, v1};
use clearband_market::{Interval, Request, Round, Time};
use clearband_record::Digest;
use futures::{StreamExt, TryStreamExt};
use tonic::{Code, Status};

use crate::client::round::wait_until_over;
use crate::client::terrain;
use crate::print;

const CALLS_AT_ONCE: usize = 48;
const REQUESTS_PER_UPLOAD: usize = 10_000;

/// Gives the published round and its export. Each bidder's key is left in `keys`.
pub async fn rehearse<'a>(
    regulator: &Client,
    round: &'a Round,
    keys: &mut BTreeMap<&'a str, v1::Key>,
) -> Result<(v1::Round, Vec<u8>)> {
    let (settings, requests) = (round.market().settings(), round.requests());
    terrain::upload(regulator, round.market()).await?;
    let market = first_free_name(&settings.name, async |name| {
        let settings = Some(v1::Settings { name: name.clone(), ..settings.into() });
        regulator
            .markets()
            .create_market(v1::CreateMarketRequest {
                settings,
                practice: true,
                ..Default::default()
            })
            .await
            .map(|_| name)
    })
    .await?;
    let open = v1::OpenRoundRequest {
        market: market.clone(),
        window: Some(window(round)?.into()),
        ..Default::default()
    };
    let number =
        regulator.markets().open_round(open).await?.into_inner().round.unwrap_or_default().number;

    let classes: BTreeMap<_, _> =
        requests.iter().map(|request| (request.bidder(), request.class())).collect();
    let mut registered = futures::stream::iter(classes)
        .map(|(bidder, class)| register(regulator, bidder, class))
        .buffer_unordered(CALLS_AT_ONCE);
    while let Some((bidder, key)) = registered.try_next().await? {
        keys.insert(bidder, key);
    }
    print::aside(format!("Opened a practice round, and registered {} bidder(s).", keys.len()));

    // Ties go by the order of submission, but only among requests that start together. So those
    // are sent in the file's order of ids, and the rest side by side.
    let lanes = requests.chunk_by(|a, b| a.interval().start() == b.interval().start());
    let send = |lane| send_in_order(regulator, keys, &market, number, lane);
    futures::stream::iter(lanes).map(Ok).try_for_each_concurrent(CALLS_AT_ONCE, send).await?;
    print::aside(format!("Sent {} sealed bid(s) over gRPC.", requests.len()));

    let began = Instant::now();
    regulator
        .markets()
        .close_round(v1::CloseRoundRequest {
            market: market.clone(),
            round: number,
            reason: "all bids are in".into(),
        })
        .await?;
    let published = wait_until_over(regulator, &market, number).await?;
    let (seconds, tasks, solvers) =
        (began.elapsed().as_secs_f64(), published.tasks_done, published.solvers.len());
    print::aside(format!(
        "Sealed, cleared and published in {seconds:.2} s: {tasks} task(s) on {solvers} solver(s)."
    ));
    Ok((published, regulator.export(&market, number, false).await?))
}

/// The market's window, or else the span of its requests.
fn window(round: &Round) -> Result<Interval> {
    let intervals = || round.requests().iter().map(Request::span);
    let start = intervals().map(Interval::start).min().unwrap_or(Time::UNIX_EPOCH);
    let end = intervals().map(Interval::end).max().unwrap_or(start + chrono::TimeDelta::days(1));
    Ok(round.market().settings().window.map_or_else(|| Interval::new(start, end), Ok)?)
}

/// Creates something under `name`, or under a variant of it in a database that already has one.
async fn first_free_name<T>(
    name: &str,
    create: impl AsyncFn(String) -> Result<T, Status>,
) -> Result<T, Status> {
    match create(name.to_owned()).await {
        Err(status) if status.code() == Code::AlreadyExists => {
            create(format!(
                "{}-demo-{}",
                &name[..name.floor_char_boundary(180)],
                &Digest::random().to_string()[..8]
            ))
            .await
        }
        created => created,
    }
}

pub(super) async fn register<'a>(
    regulator: &Client,
    bidder: &'a str,
    class: &str,
) -> Result<(&'a str, v1::Key), Status> {
    let registered = first_free_name(bidder, async |id| {
        let bidder = Some(v1::Bidder { id, bidder_class: class.to_owned(), ..Default::default() });
        regulator.registry().register_bidder(v1::RegisterBidderRequest { bidder }).await
    });
    Ok((bidder, registered.await?.into_inner().key.unwrap_or_default()))
}

async fn send_in_order(
    client: &Client,
    keys: &BTreeMap<&str, v1::Key>,
    market: &str,
    round: u32,
    lane: &[Request],
) -> Result<()> {
    for run in lane
        .chunk_by(|a, b| a.bidder() == b.bidder())
        .flat_map(|run| run.chunks(REQUESTS_PER_UPLOAD))
    {
        let (bidder, market) = (client.with_key(&keys[run[0].bidder()].secret)?, market.to_owned());
        if let [only] = run {
            bidder
                .bidding()
                .submit_request(v1::SubmitRequestRequest {
                    market,
                    round,
                    request: Some(only.draft().into()),
                    ..Default::default()
                })
                .await?;
        } else {
            let requests = run.iter().map(|request| request.draft().into()).collect();
            bidder
                .upload(v1::UploadRequestsRequest { market, round, requests, ..Default::default() })
                .await?;
        }
    }
    Ok(())
}
