//! Endpoints and a key, from flags, the environment or a profile, in that order.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use clearband_api::{Client, Endpoints};
use serde::{Deserialize, Serialize};

#[derive(clap::Args)]
#[command(next_help_heading = "Connection")]
pub struct Flags {
    /// A TOML file of these settings, or the name of one in ~/.config/clearband [default: default]
    #[arg(long, global = true, env = "CLEARBAND_PROFILE", value_name = "FILE")]
    profile: Option<PathBuf>,
    #[command(flatten)]
    given: Profile,
    /// Allow http:// beyond this machine
    #[arg(long, global = true, env = "CLEARBAND_ALLOW_PLAINTEXT")]
    allow_plaintext: bool,
}

#[derive(Default, Serialize, Deserialize, clap::Args)]
#[serde(deny_unknown_fields)]
pub struct Profile {
    /// Your API key. The variable or a profile keeps it out of the list of processes
    #[arg(long, global = true, env = "CLEARBAND_KEY", hide_env_values = true)]
    pub key: Option<String>,
    /// The registry's URL
    #[arg(long, global = true, env = "CLEARBAND_REGISTRY", value_name = "URL")]
    pub registry: Option<String>,
    /// The orchestrator's URL
    #[arg(long, global = true, env = "CLEARBAND_ORCHESTRATOR", value_name = "URL")]
    pub orchestrator: Option<String>,
    /// The audit service's URL
    #[arg(long, global = true, env = "CLEARBAND_AUDIT", value_name = "URL")]
    pub audit: Option<String>,
    /// The authority that signed the services' certificates, in PEM [default: the system's]
    #[arg(long, global = true, env = "CLEARBAND_CA_CERT", value_name = "FILE")]
    pub ca_cert: Option<PathBuf>,
}

impl Profile {
    pub fn read(path: &Path) -> Result<Self> {
        let text = std::fs::read_to_string(path)
            .with_context(|| format!("cannot read the profile {}", path.display()))?;
        // The parser's full message quotes the line, which may hold the key.
        let mut profile: Self = toml::from_str(&text)
            .map_err(|error| anyhow!("{}: {}", path.display(), error.message()))?;
        profile.ca_cert =
            profile.ca_cert.map(|cert| path.parent().unwrap_or(Path::new(".")).join(cert));
        Ok(profile)
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        let _ = std::fs::remove_file(path);
        clearband_local::write_private(path, &toml::to_string(self)?)
    }
}

impl Flags {
    pub fn connect(self) -> Result<Client> {
        let named = |name: &Path| {
            Some(
                std::env::home_dir()?
                    .join(".config/clearband")
                    .join(name)
                    .with_added_extension("toml"),
            )
            .filter(|path| path.exists())
        };
        let path = match self.profile {
            Some(path) if !path.is_file() => named(&path).or(Some(path)),
            given => given.or_else(|| named(Path::new("default"))),
        };
        let (given, saved) =
            (self.given, path.as_deref().map(Profile::read).transpose()?.unwrap_or_default());
        let url = |given: Option<String>, saved: Option<String>, port: u16| {
            given.or(saved).unwrap_or_else(|| format!("https://127.0.0.1:{port}"))
        };
        let read = |path: PathBuf| {
            std::fs::read_to_string(&path)
                .with_context(|| format!("cannot read {}", path.display()))
        };
        let client = Client::new(&Endpoints {
            registry: url(given.registry, saved.registry, 7401),
            orchestrator: url(given.orchestrator, saved.orchestrator, 7402),
            audit: url(given.audit, saved.audit, 7403),
            ca_pem: given.ca_cert.or(saved.ca_cert).map(read).transpose()?,
            allow_plaintext: self.allow_plaintext,
        })?;
        Ok(match given.key.or(saved.key) {
            Some(key) => client.with_key(&key)?,
            None => client,
        })
    }
}
