//! `clearband demo`

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clearband_api::v1;
use clearband_formats::{MarketFile, Source};
use clearband_local::Platform;
use clearband_market::{Round, check_outcome};
use clearband_record::{Export, Trust};

use super::LocalFlags;
use super::rehearsal::rehearse;
use crate::input::{Overrides, ReadFlags, noting};
use crate::offline::present::{OnPlatform, Origin, Outputs};
use crate::{examples, print};

/// Start the whole platform, run one practice round over gRPC, print it, and stop
#[derive(clap::Args)]
pub struct Args {
    /// The market's settings, in TOML [default: a built-in example]
    #[arg(requires = "requests")]
    market: Option<PathBuf>,
    /// The requests: CSV, TSV, xlsx, ods or GeoJSON, or - for standard input
    requests: Option<PathBuf>,
    #[command(flatten)]
    overrides: Overrides,
    /// Save the signed round, for `clearband verify`
    #[arg(long, value_name = "FILE")]
    export: Option<PathBuf>,
    #[command(flatten)]
    local: LocalFlags,
    #[command(flatten)]
    outputs: Outputs,
    #[command(flatten)]
    read: ReadFlags,
}

impl Args {
    pub async fn run(self) -> Result<()> {
        let inputs: Vec<_> =
            self.market.iter().chain(&self.requests).map(PathBuf::as_path).collect();
        self.outputs.check(&inputs)?;
        self.export.iter().try_for_each(|path| print::check_target(path, &inputs))?;
        let round = self.read_round()?;

        let (stop, folder) = (
            clearband_server::shutdown_signal(false)?,
            tempfile::Builder::new().prefix("clearband-demo-").tempdir()?,
        );
        print::aside(format!(
            "Starting the registry, the orchestrator, the audit service and {} solver(s).",
            self.local.solvers
        ));
        let mut platform = Platform::start(&self.local.options(folder.path())?).await?;
        let signer = platform.secrets.public_key();
        let ran = stop.run_until_cancelled(run_round(&platform, &round)).await;
        platform.stop().await;
        let (published, file) = ran.context("interrupted")??;

        let (export, signer) = (Export::from_json(std::str::from_utf8(&file)?)?, signer?);
        export.verify_signatures(&Trust::Only(vec![signer]))?;
        let round = export.round_over(round.market().terrain().cloned())?;
        let outcome = export.outcome.claim(&round)?;
        check_outcome(&round, &outcome)?;
        print::aside(format!("Read the round back from the audit service, signed by {signer}.\n"));
        self.export.iter().try_for_each(|path| print::save(path, |out| out.write_all(&file)))?;
        let origin = if inputs.is_empty() { Origin::BuiltInExample } else { Origin::GivenFiles };
        self.outputs.present(
            &round,
            &outcome,
            origin,
            Some(OnPlatform {
                provenance: crate::client::provenance(&export),
                solvers: published.solvers,
            }),
        )
    }

    fn read_round(&self) -> Result<Round> {
        let read = |market: &Path, requests: &Path| {
            let file = noting(|notes| MarketFile::open(market, notes))?;
            self.read.round(file, &Source::open(requests)?, self.overrides)
        };
        if let Some((market, requests)) = self.market.as_ref().zip(self.requests.as_ref()) {
            return read(market, requests);
        }
        let example = tempfile::tempdir()?;
        print::save_new(example.path(), examples::ESTUARY)?;
        read(&example.path().join("market.toml"), &example.path().join("requests.csv"))
    }
}

/// Every key made on the way is revoked if the database is not ours to throw away.
async fn run_round(platform: &Platform, round: &Round) -> Result<(v1::Round, Vec<u8>)> {
    let key = platform.bootstrap("clearband demo").await?;
    let (regulator, mut keys) = (platform.client()?.with_key(&key.secret)?, BTreeMap::new());
    let ran = rehearse(&regulator, round, &mut keys).await;
    for key in keys.into_values().chain([key]).filter(|_| platform.postgres.is_none()) {
        regulator.registry().revoke_key(v1::RevokeKeyRequest { id: key.id }).await?;
    }
    ran
}
