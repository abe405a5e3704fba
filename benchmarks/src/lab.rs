//! A whole platform on this machine, and its regulator.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use chrono::TimeDelta;
use clearband_api::v1::RoundState;
use clearband_api::{Client, v1};
use clearband_local::{Options, Platform, postgres_binary};
use clearband_market::{Interval, Request, Round};
use tempfile::TempDir;

use crate::market::{clearband, output};

pub const MARKET: &str = "bench";

pub struct Lab {
    pub platform: Platform,
    pub regulator: Client,
    pub folder: TempDir,
    window: Interval,
}

/// What a lab runs.
pub struct Setup {
    pub program: PathBuf,
    pub solvers: usize,
    pub threads_each: usize,
}

impl Setup {
    /// This build, with solvers of one thread each.
    pub fn with_solvers(solvers: usize) -> Result<Self> {
        Ok(Self { program: clearband()?, solvers, threads_each: 1 })
    }
}

impl Lab {
    /// Starts the services, and creates the market of `round`.
    pub async fn start(
        Setup { program, solvers, threads_each }: Setup,
        round: &Round,
    ) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let environment = vec![("CLEARBAND_THREADS".into(), threads_each.to_string().into())];
        let options = Options { solvers, environment, ..Options::new(program, folder.path()) };
        let platform = Platform::start(&options).await?;
        let regulator = platform.client()?.with_key(&platform.bootstrap("bench").await?.secret)?;

        let settings = round.market().settings();
        let window = settings.window.context("the market needs a [window]")?;
        let settings = Some(v1::Settings { name: MARKET.into(), ..settings.into() });
        let create = v1::CreateMarketRequest { settings, public: true, ..Default::default() };
        regulator.markets().create_market(create).await?;
        Ok(Self { platform, regulator, folder, window })
    }

    /// Starts the console, and gives its address.
    pub async fn start_console(&mut self) -> Result<SocketAddr> {
        let options = Options::new(clearband()?, self.folder.path());
        let console = self.platform.start_console(&options, 1).await?;
        self.platform.console.insert(console).addresses.web.context("the console has no pages")
    }

    pub fn sql(&self, statement: &str) -> Result<()> {
        let mut psql = Command::new(postgres_binary("psql")?);
        output(psql.args(["--command", statement, &self.platform.database_url])).map(drop)
    }

    /// A new bidder, on a connection of its own.
    pub async fn bidder(&self, id: String) -> Result<Client> {
        Ok(self.platform.client()?.with_key(&self.register(id).await?)?)
    }

    /// The key of a new bidder.
    pub async fn register(&self, id: String) -> Result<String> {
        let bidder = Some(v1::Bidder { id, ..Default::default() });
        let register = v1::RegisterBidderRequest { bidder };
        let added = self.regulator.registry().register_bidder(register).await?;
        Ok(added.into_inner().key.unwrap_or_default().secret)
    }

    /// Opens the next round, whose number the caller knows.
    pub async fn open(&self, round: u32) -> Result<()> {
        let window = Some(self.in_round(self.window, round)?);
        let open = v1::OpenRoundRequest { market: MARKET.into(), window, ..Default::default() };
        self.regulator.markets().open_round(open).await?;
        Ok(())
    }

    /// The same time of day in a later round, each of which follows the one before.
    pub fn in_round(&self, interval: Interval, round: u32) -> Result<v1::Interval> {
        let later = TimeDelta::microseconds(self.window.micros() * i64::from(round - 1));
        Ok(Interval::new(interval.start() + later, interval.end() + later)?.into())
    }

    pub fn request(&self, request: &Request, round: u32) -> Result<v1::Request> {
        let mut message = v1::Request::from(request.draft());
        let parts = if request.draft().is_package() {
            message.parts.as_mut_slice()
        } else {
            std::slice::from_mut(&mut message)
        };
        for (part, stated) in parts.iter_mut().zip(request.draft().all_parts()) {
            part.interval = Some(self.in_round(Interval::new(stated.start, stated.end)?, round)?);
        }
        Ok(message)
    }

    pub async fn upload(&self, bidder: &Client, round: u32, requests: &[Request]) -> Result<()> {
        let requests = requests.iter().map(|r| self.request(r, round)).collect::<Result<_>>()?;
        let upload = v1::UploadRequestsRequest {
            market: MARKET.into(),
            round,
            requests,
            ..Default::default()
        };
        bidder.upload(upload).await?;
        Ok(())
    }

    /// Closes a round, and gives the time until it is published.
    pub async fn clear(&self, round: u32) -> Result<Duration> {
        self.close_and_await(round, RoundState::Published).await
    }

    /// Closes a round, and gives the time until it is in the `wanted` state.
    pub async fn close_and_await(&self, round: u32, wanted: RoundState) -> Result<Duration> {
        let (mut events, began) = (self.regulator.watch(MARKET, None).await?, Instant::now());
        let close = v1::CloseRoundRequest { market: MARKET.into(), round, reason: "bench".into() };
        self.regulator.markets().close_round(close).await?;
        loop {
            let state = events.next().await?.state();
            ensure!(state != RoundState::Failed, "the round failed");
            if state == wanted {
                return Ok(began.elapsed());
            }
        }
    }
}
