//! `clearband up`

use std::fs::File;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use clearband_api::v1;
use clearband_local::{Options, Platform};

use super::LocalFlags;
use crate::client::Profile;
use crate::print;

/// Start the whole platform on this machine, and keep it running
#[derive(clap::Args)]
pub struct Args {
    /// Where to keep the database, keys and logs [default: ~/.local/share/clearband]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
    #[command(flatten)]
    local: LocalFlags,
}

impl Args {
    pub async fn run(self) -> Result<()> {
        let stop = clearband_server::shutdown_signal(false)?;
        let default = || std::env::home_dir().map(|home| home.join(".local/share/clearband"));
        let folder =
            std::path::absolute(self.data_dir.or_else(default).context("give --data-dir")?)?;
        let created = std::fs::DirBuilder::new().recursive(true).mode(0o700).create(&folder);
        let lock = created
            .and_then(|()| File::create(folder.join("lock")))
            .with_context(|| format!("cannot write in {}", folder.display()))?;
        lock.try_lock()
            .map_err(|_| anyhow!("another `clearband up` is using {}", folder.display()))?;

        let mut platform =
            Platform::start(&Options { usual_ports: true, ..self.local.options(&folder)? }).await?;
        let ended = match welcome(&platform, &folder).await {
            Ok(()) => stop.run_until_cancelled(platform.failure()).await.map_or(Ok(()), Err),
            failed => failed,
        };
        print::aside("Stopping.");
        platform.stop().await;
        ended
    }
}

/// Writes the regulator's profile, with a new key unless the last one still works.
async fn welcome(platform: &Platform, folder: &Path) -> Result<()> {
    let (path, endpoints) = (folder.join("regulator.toml"), platform.endpoints(0)?);
    let mut key = Profile::read(&path).ok().and_then(|profile| profile.key).unwrap_or_default();
    if platform
        .client()?
        .with_key(&key)?
        .registry()
        .get_caller(v1::GetCallerRequest {})
        .await
        .is_err()
    {
        key = platform.bootstrap("clearband up").await?.secret;
    }
    let profile = Profile {
        registry: Some(endpoints.registry.clone()),
        orchestrator: Some(endpoints.orchestrator.clone()),
        audit: Some(endpoints.audit.clone()),
        ca_cert: Some(platform.secrets.ca_cert.clone()),
        key: Some(key),
    };
    profile.write(&path)?;

    print::line("Clearband is running. Ctrl-C stops it.\n")?;
    print::facts([
        ("Registry", endpoints.registry),
        ("Orchestrator", endpoints.orchestrator),
        ("Audit", endpoints.audit),
        (
            "Public pages",
            platform
                .audit
                .addresses
                .web
                .map(|address| format!("http://{address}/"))
                .unwrap_or_default(),
        ),
        (
            "Database",
            platform
                .postgres
                .as_ref()
                .map(|postgres| postgres.url("clearband"))
                .unwrap_or_default(),
        ),
        ("Public key", platform.secrets.public_key()?.to_string()),
        ("Data and logs", folder.display().to_string()),
    ])?;
    print::line(format!(
        "
Next, in another terminal, as the regulator:

  export CLEARBAND_PROFILE={}
  clearband init starter
  clearband market create starter/market.toml
  clearband round open starter
  clearband bidder register field-news

The last one prints a key. Bid with it, and then close the round:

  clearband bid submit starter 1 roof-camera --key KEY --bid 75.50 \\
    --lat 40.7585 --lon -73.9850 --start 2027-01-04T10:00:00Z --duration 2h
  clearband round close starter 1 --reason 'first try' --wait",
        print::shell_word(&path)
    ))
}
