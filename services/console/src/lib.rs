//! The web console. It is a client of the other services, with no database and no authority of its
//! own: each call carries the key of whoever is signed in, and the access table decides.
//!
//! [`ROUTES`] lists every page. Each request passes through `middleware::answer` to one of `pages`.

mod address;
mod assets;
mod catalogue;
mod failure;
mod form;
mod geocoder;
mod headers;
mod limits;
mod middleware;
mod pages;
mod reply;
mod routes;
mod session;
mod state;
mod view;
mod visit;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use chrono_tz::Tz;
use clearband_api::{Client, Endpoints};
use clearband_server::{ListenFlags, Service, Web, shutdown_signal};

use self::catalogue::Catalogue;
use self::geocoder::Geocoder;
use self::headers::Tiles;
use self::limits::Limits;
pub use self::routes::{ROUTES, Route};
use self::session::Vault;
use self::state::Console;

/// Run the web console
#[derive(clap::Args)]
pub struct Config {
    #[command(flatten)]
    listen: ListenFlags,
    /// Serve the pages in plain HTTP even when there is a certificate
    #[arg(long, env = "CLEARBAND_WEB_PLAINTEXT")]
    web_plaintext: bool,
    /// The registry's URL
    #[arg(long, env = "CLEARBAND_REGISTRY", value_name = "URL")]
    registry: String,
    /// The orchestrator's URL
    #[arg(long, env = "CLEARBAND_ORCHESTRATOR", value_name = "URL")]
    orchestrator: String,
    /// The audit service's URL
    #[arg(long, env = "CLEARBAND_AUDIT", value_name = "URL")]
    audit: String,
    /// The authority that signed their certificates, in PEM [default: the system's]
    #[arg(long, env = "CLEARBAND_CA_CERT", value_name = "FILE")]
    ca_cert: Option<PathBuf>,
    /// A secret of 32 characters or more that encrypts cookies, the same for every replica
    #[arg(long, env = "CLEARBAND_SESSION_SECRET", hide_env_values = true, value_name = "SECRET")]
    session_secret: String,
    /// How long a sign-in lasts
    #[arg(long, env = "CLEARBAND_SESSION_S", value_name = "SECONDS", default_value_t = 28_800, value_parser = clap::value_parser!(u32).range(1..))]
    session_s: u32,
    /// The IANA zone that times are shown in, until a visitor chooses another
    #[arg(long, env = "CLEARBAND_TIME_ZONE", value_name = "ZONE", default_value = "UTC")]
    time_zone: Tz,
    /// Every request comes through a proxy that ends TLS and appends to X-Forwarded-For
    #[arg(long, env = "CLEARBAND_BEHIND_PROXY")]
    behind_proxy: bool,
    #[command(flatten)]
    tiles: Tiles,
    #[command(flatten)]
    geocoder: geocoder::Flags,
}

/// Serves until told to stop.
pub async fn run(config: Config) -> Result<()> {
    let Config { listen, registry, orchestrator, audit, .. } = config;
    let stop = shutdown_signal(listen.stop_with_stdin)?;
    let read = |path: PathBuf| {
        std::fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()))
    };
    let (ca_pem, allow_plaintext) = (config.ca_cert.map(read).transpose()?, listen.allow_plaintext);
    ca_pem.iter().for_each(|pem| clearband_server::report_expiry("ca_cert", pem.as_bytes()));
    let console = Console {
        client: Client::new(&Endpoints { registry, orchestrator, audit, ca_pem, allow_plaintext })?,
        vault: Vault::new(&config.session_secret, Duration::from_secs(config.session_s.into()))?,
        limits: Limits::default(),
        catalogue: Catalogue::default(),
        tiles: config.tiles,
        geocoder: Geocoder::new(config.geocoder)?,
        time_zone: config.time_zone,
        is_behind_proxy: config.behind_proxy,
    };
    let pages = middleware::router(&Arc::new(console));
    let web = Web { pages, address: listen.address(7405), plaintext: config.web_plaintext };
    Service { web: Some(web), ..Service::default() }.run(&listen, stop).await
}
