//! `clearband up`

use std::fs::File;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use clearband_api::v1;
use clearband_local::{Mail, Options, Platform, Process};

use super::{LocalFlags, example};
use crate::client::Profile;
use crate::print;

/// Start the whole platform on this machine, web console included, and keep it running
#[derive(clap::Args)]
pub struct Args {
    /// Where to keep the database, keys and logs [default: ~/.local/share/clearband]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
    /// Start with an example market that is open and has past rounds. Nothing is kept, so it takes no --data-dir
    #[arg(long, conflicts_with = "data_dir")]
    example: bool,
    /// A mail server, as smtp://user:password@host:587 [default: keep letters in the data folder]
    #[arg(long, env = "CLEARBAND_SMTP_URL", hide_env_values = true, value_name = "URL")]
    smtp_url: Option<String>,
    /// A tile server that maps can show streets from, as https://host/{z}/{x}/{y}.png
    #[arg(long, env = "CLEARBAND_MAP_TILES", value_name = "URL")]
    map_tiles: Option<String>,
    #[command(flatten)]
    local: LocalFlags,
}

impl Args {
    pub async fn run(self) -> Result<()> {
        let stop = clearband_server::shutdown_signal(false)?;
        let scratch = || tempfile::Builder::new().prefix("clearband-example-").tempdir();
        let scratch = self.example.then(scratch).transpose()?;
        let default = || std::env::home_dir().map(|home| home.join(".local/share/clearband"));
        let folder = scratch.as_ref().map(|scratch| scratch.path().to_owned()).or(self.data_dir);
        let folder = std::path::absolute(folder.or_else(default).context("give --data-dir")?)?;
        let _lock = claim(&folder)?;

        let server = self.smtp_url.filter(|url| !url.is_empty());
        let mail = server.map_or_else(|| Mail::Folder(folder.join("letters")), Mail::Server);
        let mut options = Options {
            usual_ports: true,
            console: true,
            mail: Some(mail.clone()),
            ..self.local.options(&folder)?
        };
        options
            .environment
            .extend(self.map_tiles.iter().map(|url| ("CLEARBAND_MAP_TILES".into(), url.into())));
        // The example's rounds are binding, so they must never enter a real database.
        options.database_url.take_if(|_| self.example);
        let mut platform = Platform::start(&options).await?;
        let running = async {
            let profile = folder.join("regulator.toml");
            let key = write_profile(&platform, &profile).await?;
            let cast = match self.example {
                true => Some(example::play(&platform.client()?.with_key(&key)?).await?),
                false => None,
            };
            show_addresses(&platform, &folder)?;
            show_what_is_not_set(&mail, self.map_tiles.is_some())?;
            let (console, profile) = (console_url(&platform), print::shell_word(&profile));
            match cast {
                Some(cast) => show_example_keys(&console, &profile, key, cast)?,
                None => first_steps(&console, &profile)?,
            }
            Err(platform.failure().await)
        };
        let ended = stop.run_until_cancelled(running).await.unwrap_or(Ok(()));
        print::aside("Stopping.");
        platform.stop().await;
        ended
    }
}

/// Makes `folder` if need be, and keeps other platforms out of it until the file is dropped.
fn claim(folder: &Path) -> Result<File> {
    let created = std::fs::DirBuilder::new().recursive(true).mode(0o700).create(folder);
    let lock = created
        .and_then(|()| File::create(folder.join("lock")))
        .with_context(|| format!("cannot write in {}", folder.display()))?;
    lock.try_lock().map_err(|_| anyhow!("another `clearband up` is using {}", folder.display()))?;
    Ok(lock)
}

fn console_url(platform: &Platform) -> String {
    platform.console.as_ref().map(Process::url).unwrap_or_default()
}

fn show_addresses(platform: &Platform, folder: &Path) -> Result<()> {
    let endpoints = platform.endpoints(0)?;
    let pages = platform.audit.addresses.web.map(|address| format!("http://{address}/"));
    let database = platform.postgres.as_ref().map(|postgres| postgres.url("clearband"));
    print::line("Clearband is running. Ctrl-C stops it.\n")?;
    print::facts([
        ("Console", format!("{}/", console_url(platform))),
        ("Registry", endpoints.registry),
        ("Orchestrator", endpoints.orchestrator),
        ("Audit", endpoints.audit),
        ("Public pages", pages.unwrap_or_default()),
        ("Database", database.unwrap_or_default()),
        ("Public key", platform.secrets.public_key()?.to_string()),
        ("Data and logs", folder.display().to_string()),
    ])
}

fn show_what_is_not_set(mail: &Mail, has_tiles: bool) -> Result<()> {
    if let Mail::Folder(folder) = mail {
        print::line(format!(
            "\nNo mail is sent, since --smtp-url names no server. Letters are kept in {}.\n\
             They hold links that sign people in, so let nobody else read them.",
            folder.display()
        ))?;
    }
    if !has_tiles {
        print::line(
            "\nMaps show no streets. To offer them, name a tile server whose terms allow it, with\n\
             --map-tiles 'https://HOST/{z}/{x}/{y}.png', and its credit line in CLEARBAND_MAP_CREDIT.",
        )?;
    }
    Ok(())
}

fn show_example_keys(console: &str, profile: &str, key: String, cast: example::Cast) -> Result<()> {
    let example::Cast { bidder, auditor } = cast;
    print::line(format!(
        "\nOpen {console}/ and look around, or sign in with one of these keys:\n"
    ))?;
    print::facts([("Bidder", bidder.secret), ("Regulator", key), ("Auditor", auditor.secret)])?;
    print::line(format!(
        "\nFor the command line, as the regulator: export CLEARBAND_PROFILE={profile}"
    ))
}

/// Writes the regulator's profile, with a new key unless the last one still works, and gives the key.
async fn write_profile(platform: &Platform, path: &Path) -> Result<String> {
    let mut key = Profile::read(path).ok().and_then(|profile| profile.key).unwrap_or_default();
    let mut registry = platform.client()?.with_key(&key)?.registry();
    if registry.get_caller(v1::GetCallerRequest {}).await.is_err() {
        key = platform.bootstrap("clearband up").await?.secret;
    }
    let endpoints = platform.endpoints(0)?;
    let profile = Profile {
        registry: Some(endpoints.registry),
        orchestrator: Some(endpoints.orchestrator),
        audit: Some(endpoints.audit),
        ca_cert: Some(platform.secrets.ca_cert.clone()),
        key: Some(key.clone()),
    };
    profile.write(path).map(|()| key)
}

fn first_steps(console: &str, profile: &str) -> Result<()> {
    print::line(format!(
        "
Open {console}/ and sign in as the regulator, with the key that this prints:

  grep ^key {profile}

Or, in another terminal:

  export CLEARBAND_PROFILE={profile}
  clearband init starter
  clearband market create starter/market.toml
  clearband round open starter
  clearband bidder register field-news

The last one prints a key. Bid with it, and then close the round:

  clearband bid submit starter 1 roof-camera --key KEY --bid 75.50 \\
    --lat 40.7585 --lon -73.9850 --start 2027-01-04T10:00:00Z --duration 2h
  clearband round close starter 1 --reason 'first try' --wait"
    ))
}
