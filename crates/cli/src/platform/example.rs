//! Gives a new platform a living market: three published rounds, an open one, and an applicant.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use chrono::{DurationRound, TimeDelta, Utc};
use clearband_api::{Client, v1};
use clearband_formats::{MarketFile, Notes, ReadOptions, Source, read_round};
use clearband_market::{Draft, Interval, Round, Settings, Time};

use super::rehearsal::register;
use crate::client::round::wait_until_over;
use crate::examples::ESTUARY;

/// The days of the published rounds and of the open one, counted from today.
const PAST_DAYS: [i64; 3] = [-2, -1, 0];
const OPEN_DAY: i64 = 2;

/// The keys that a newcomer can sign in with, besides the regulator's.
pub struct Cast {
    pub bidder: v1::Key,
    pub auditor: v1::Key,
}

struct Stage<'a> {
    regulator: &'a Client,
    example: &'a Round,
    window: Interval,
    today: Time,
    bidders: BTreeMap<&'a str, v1::Key>,
}

pub async fn play(regulator: &Client) -> Result<Cast> {
    let example = &read_example()?;
    let mut stage = Stage {
        regulator,
        example,
        window: example.market().settings().window.context("the example has no window")?,
        today: Utc::now().duration_trunc(TimeDelta::days(1))?,
        bidders: BTreeMap::new(),
    };
    stage.create_market().await?;
    for request in example.requests() {
        if !stage.bidders.contains_key(request.bidder()) {
            stage.bidders.extend([register(regulator, request.bidder(), "").await?]);
        }
    }
    for (turn, day) in PAST_DAYS.into_iter().enumerate() {
        let round = stage.open(day, None).await?;
        // Each day a different third of the requests stay away.
        stage.bid(&round, day, |position| position % PAST_DAYS.len() != turn).await?;
        stage.publish(round).await?;
    }
    let close = stage.today + TimeDelta::days(OPEN_DAY) - TimeDelta::hours(6);
    stage
        .bid(&stage.open(OPEN_DAY, Some(close)).await?, OPEN_DAY, |position| position % 3 == 0)
        .await?;

    let applicant = v1::ApplyAsBidderRequest {
        id: "ferry-terminal".into(),
        display_name: "Ferry terminal".into(),
        ..Default::default()
    };
    regulator.registry().apply_as_bidder(applicant).await?;
    let auditor = v1::IssueKeyRequest {
        role: v1::Role::Auditor.into(),
        label: "the example".into(),
        ..Default::default()
    };
    Ok(Cast {
        bidder: stage.bidders.into_values().next().context("the example has no bidder")?,
        auditor: regulator
            .registry()
            .issue_key(auditor)
            .await?
            .into_inner()
            .key
            .unwrap_or_default(),
    })
}

fn read_example() -> Result<Round> {
    let files: Vec<_> = ESTUARY.iter().map(|&(name, bytes)| Source::new(name, bytes)).collect();
    let named =
        |name| files.iter().find(|file| file.name() == name).context("the example lacks a file");
    let market = MarketFile::among(named("market.toml")?, &files, &mut Notes::new())?;
    Ok(read_round(market, named("requests.csv")?, &ReadOptions::default(), &mut Notes::new())?)
}

impl Stage<'_> {
    /// One of the example's times, moved to `day`.
    fn on(&self, day: i64, time: Time) -> Time {
        time + (self.today + TimeDelta::days(day) - self.window.start())
    }

    fn moved_to(&self, day: i64, draft: &Draft) -> Draft {
        Draft {
            start: self.on(day, draft.start),
            end: self.on(day, draft.end),
            latest_start: draft.latest_start.map(|time| self.on(day, time)),
            parts: draft.parts.iter().map(|part| self.moved_to(day, part)).collect(),
            ..draft.clone()
        }
    }

    async fn create_market(&self) -> Result<()> {
        let mut settings = Settings { window: None, ..self.example.market().settings().clone() };
        for protection in &mut settings.protections {
            protection.start = protection.start.map(|time| self.on(OPEN_DAY, time));
            protection.end = protection.end.map(|time| self.on(OPEN_DAY, time));
        }
        let request = v1::CreateMarketRequest {
            settings: Some((&settings).into()),
            public: true,
            ..Default::default()
        };
        Ok(self.regulator.markets().create_market(request).await.map(drop)?)
    }

    async fn open(&self, day: i64, closes_at: Option<Time>) -> Result<v1::Round> {
        let window =
            Interval::new(self.on(day, self.window.start()), self.on(day, self.window.end()))?;
        let request = v1::OpenRoundRequest {
            market: self.example.market().settings().name.clone(),
            window: Some(window.into()),
            closes_at: closes_at.map(Into::into),
            ..Default::default()
        };
        Ok(self
            .regulator
            .markets()
            .open_round(request)
            .await?
            .into_inner()
            .round
            .unwrap_or_default())
    }

    /// Sends the requests whose positions are `chosen`, each with its own bidder's key.
    async fn bid(&self, round: &v1::Round, day: i64, chosen: impl Fn(usize) -> bool) -> Result<()> {
        for (&bidder, key) in &self.bidders {
            let all = self.example.requests().iter().enumerate();
            let own =
                all.filter(|&(position, request)| chosen(position) && request.bidder() == bidder);
            let upload = v1::UploadRequestsRequest {
                market: round.market.clone(),
                round: round.number,
                requests: own
                    .map(|(_, request)| (&self.moved_to(day, request.draft())).into())
                    .collect(),
                ..Default::default()
            };
            self.regulator.with_key(&key.secret)?.upload(upload).await?;
        }
        Ok(())
    }

    async fn publish(&self, v1::Round { market, number, .. }: v1::Round) -> Result<()> {
        let order = v1::CloseRoundRequest {
            market: market.clone(),
            round: number,
            reason: "the example's bids are in".into(),
        };
        self.regulator.markets().close_round(order).await?;
        wait_until_over(self.regulator, &market, number).await.map(drop)
    }
}
