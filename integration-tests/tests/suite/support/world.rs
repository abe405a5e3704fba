//! A whole platform for one test.

use std::process::Command;

use clearband_local::{Options, Platform, Postgres, Process, postgres_binary};
use clearband_market::Round;
use clearband_record::Trust;

use super::{Client, Folder, Lot, Ran, Value, eventually, json, under_test, v1};

pub struct World {
    pub platform: Platform,
    pub regulator: Member,
    pub folder: Folder,
}

/// A client, and the key that it calls with.
#[derive(Clone)]
pub struct Member {
    client: Client,
    pub key: v1::Key,
}

impl std::ops::Deref for Member {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl World {
    pub async fn start() -> Self {
        Self::with(&[], |_| {}).await
    }

    pub async fn with(variables: &[(&str, &str)], adjust: impl FnOnce(&mut Options)) -> Self {
        let folder = Folder::new();
        let mut options = Options::new(under_test(), folder.path());
        let quick = [("CLEARBAND_RECOVER_AFTER_S", "3"), ("CLEARBAND_THREADS", "1")];
        let variables = quick.iter().chain(variables);
        options.environment = variables.map(|&(name, value)| (name.into(), value.into())).collect();
        adjust(&mut options);
        let platform = Platform::start(&options).await.unwrap();
        let key = platform.bootstrap("a test").await.unwrap();
        let client = platform.client().unwrap().with_key(&key.secret).unwrap();
        Self { platform, regulator: Member { client, key }, folder }
    }

    pub async fn with_console(variables: &[(&str, &str)]) -> Self {
        Self::with(variables, |options| options.console = true).await
    }

    pub fn console(&self) -> &Process {
        self.platform.console.as_ref().unwrap()
    }

    /// A platform on a new cluster, in `home`, that holds the `dump` there.
    pub async fn restored(
        home: &Folder,
        dump: &str,
        adjust: impl FnOnce(&mut Options),
    ) -> (Self, Postgres) {
        let postgres = Postgres::start(&home.join("cluster")).await.unwrap();
        let url = postgres.url("clearband");
        psql(&url, &["--file", home.join(dump).to_str().unwrap()]).ok();
        let world = Self::with(&[], |options| {
            options.database_url = Some(url);
            adjust(options);
        });
        (world.await, postgres)
    }

    pub fn member(&self, key: Option<v1::Key>) -> Member {
        let key = key.unwrap();
        Member { client: self.regulator.with_key(&key.secret).unwrap(), key }
    }

    /// The same key, by way of one of the orchestrator's replicas.
    pub fn via(&self, replica: usize, member: &Member) -> Client {
        let client = Client::new(&self.platform.endpoints(replica).unwrap()).unwrap();
        client.with_key(&member.key.secret).unwrap()
    }

    pub async fn bidder(&self, id: &str) -> Member {
        let added = call!(self.regulator.registry(), register_bidder, {"bidder": {"id": id}});
        self.member(added.unwrap().key)
    }

    pub async fn applicant(&self, id: &str) -> Member {
        self.member(call!(self.regulator.registry(), apply_as_bidder, {"id": id}).unwrap().key)
    }

    /// Restarts every service, so that it meets the database's settings anew.
    pub async fn reconnect(&mut self) {
        for process in self.platform.processes() {
            process.kill().await;
            process.restart().await.unwrap();
        }
        let platform = &self.platform;
        for process in platform.orchestrators.iter().chain([&platform.registry, &platform.audit]) {
            platform.wait_until_ready(process).await.unwrap();
        }
    }

    /// Ends once so many statements are waiting for a lock.
    pub async fn waits_for_locks(&self, count: usize) {
        eventually("a lock", async || (self.lock_waiters() >= count).then_some(())).await;
    }

    pub fn lock_waiters(&self) -> usize {
        self.sql("SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock'")
            .ok()
            .lines()
            .count()
    }

    pub async fn auditor(&self) -> Member {
        let issued = call!(self.regulator.registry(), issue_key, {"role": "ROLE_AUDITOR"});
        self.member(issued.unwrap().key)
    }

    /// One channel on a plane, on which requests under 200 m apart conflict.
    pub fn settings(name: &str) -> Value {
        json!({
            "name": name, "model": "MODEL_POINT", "coordinates": "COORDINATES_PLANAR",
            "currency": "USD", "channels": [{"id": "A", "interferenceRadiusM": 100}]
        })
    }

    pub async fn market(&self, name: &str) {
        call!(self.regulator.markets(), create_market, {"settings": Self::settings(name)}).unwrap();
    }

    pub fn lot(&self, round: &v1::Round) -> Lot {
        Lot {
            market: round.market.clone(),
            round: round.number,
            window: round.window.unwrap(),
            regulator: self.regulator.client.clone(),
            trust: Trust::Only(vec![self.platform.secrets.public_key().unwrap()]),
        }
    }

    /// A binding round for one day of January 2027.
    pub async fn open(&self, market: &str, day: u32) -> Lot {
        let midnight = |day: u32| format!("2027-01-{day:02}T00:00:00Z");
        let window = json!({"start": midnight(day), "end": midnight(day + 1)});
        let opened =
            call!(self.regulator.markets(), open_round, {"market": market, "window": window});
        self.lot(&opened.unwrap().round.unwrap())
    }

    /// A new market of [`World::settings`], with its first round open.
    pub async fn first_round(&self, market: &str) -> Lot {
        self.market(market).await;
        self.open(market, 4).await
    }

    /// The same, for a test that needs an LP.
    pub async fn first_round_by_mdca(&self, market: &str) -> Lot {
        let mut settings = Self::settings(market);
        settings["mechanism"] = json!("MECHANISM_MDCA");
        call!(self.regulator.markets(), create_market, {"settings": settings}).unwrap();
        self.open(market, 4).await
    }

    /// A new market with the settings of `round`, open and still without bids.
    pub async fn open_like(&self, market: &str, round: &Round) -> Lot {
        let settings = v1::Settings { name: market.into(), ..round.market().settings().into() };
        call!(self.regulator.markets(), create_market, {"settings": settings}).unwrap();
        self.open(market, 4).await
    }

    /// The same with all its requests, from one bidder who is named after the market.
    pub async fn load(&self, market: &str, round: &Round) -> Lot {
        let lot = self.open_like(market, round).await;
        let requests: Vec<v1::Request> =
            round.requests().iter().map(|r| r.draft().into()).collect();
        lot.upload(&*self.bidder(market).await, json!(requests), "").await.unwrap();
        lot
    }

    /// Points a program at this platform, with `member`'s key.
    pub fn connect<'a>(&self, command: &'a mut Command, member: &Member) -> &'a mut Command {
        command
            .env("CLEARBAND_REGISTRY", self.platform.registry.url())
            .env("CLEARBAND_ORCHESTRATOR", self.platform.orchestrators[0].url())
            .env("CLEARBAND_AUDIT", self.platform.audit.url())
            .env("CLEARBAND_CA_CERT", &self.platform.secrets.ca_cert)
            .env("CLEARBAND_KEY", &member.key.secret)
    }

    pub fn run(&self, member: &Member, arguments: &str) -> Ran {
        Ran::of(self.connect(&mut self.folder.command(arguments), member))
    }

    /// Runs SQL as the database's superuser.
    pub fn sql(&self, sql: &str) -> Ran {
        psql(&self.platform.database_url, &["--command", sql])
    }

    /// What every service, and Postgres, has logged.
    pub fn logs(&self) -> String {
        let files =
            std::fs::read_dir(self.folder.path()).unwrap().flatten().map(|file| file.path());
        let logs = files.filter(|path| path.extension().is_some_and(|kind| kind == "log"));
        let logs = logs.chain([self.folder.join("postgres/log")]);
        logs.filter_map(|path| std::fs::read_to_string(path).ok()).collect()
    }
}

pub fn psql(url: &str, arguments: &[&str]) -> Ran {
    let mut psql = Command::new(postgres_binary("psql").unwrap());
    let flags = ["--no-psqlrc", "--quiet", "--no-align", "--tuples-only", "--set=ON_ERROR_STOP=1"];
    Ran::of(psql.args(flags).args(arguments).arg(url))
}

impl Drop for World {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let logs = self.logs();
            let trouble = logs.lines().filter(|line| !line.contains("\"INFO\""));
            trouble.take(60).for_each(|line| eprintln!("{line}"));
        }
        let stopped = async {
            futures::future::join_all(self.platform.processes().map(|process| process.kill()))
                .await;
            self.platform.stop().await;
        };
        tokio::task::block_in_place(|| tokio::runtime::Handle::current().block_on(stopped));
    }
}
