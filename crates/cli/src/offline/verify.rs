//! `clearband verify`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use clearband_api::convert::text_of;
use clearband_formats::{Notes, Source, find_terrain};
use clearband_market::{Market, Survey, quoted, rfc3339};
use clearband_record::{Export, Hashed, PublicKey, Receipt, Trust};
use clearband_register::LicenceFile;

use crate::input::Threads;
use crate::{print, progress};

const MAX_EXPORT_BYTES: u64 = 4 << 30;

/// Check an exported round offline, down to every winner and price; or check a licence
#[derive(clap::Args)]
pub struct Args {
    /// The file from `clearband audit export` or `clearband lease licence`
    #[arg(required_unless_present = "receipt")]
    file: Option<PathBuf>,
    /// Also prove that this receipt's bid was counted. One from `bid prove` needs no FILE
    #[arg(long, value_name = "FILE")]
    receipt: Option<PathBuf>,
    /// A folder with a radio round's terrain, so that every path is computed again
    #[arg(long, value_name = "DIR", requires = "file")]
    terrain: Option<PathBuf>,
    #[command(flatten)]
    keys: TrustFlags,
    #[command(flatten)]
    threads: Threads,
}

#[derive(clap::Args)]
pub struct TrustFlags {
    /// The regulator's public key in hex, or a file that holds it. Repeat it for keys that were rotated
    #[arg(long = "public-key", value_name = "KEY", value_parser = public_key)]
    public_keys: Vec<PublicKey>,
}

fn public_key(text: &str) -> Result<PublicKey, &'static str> {
    text.parse().or_else(|error| std::fs::read_to_string(text).map_err(|_| error)?.parse())
}

impl TrustFlags {
    pub fn trust(&self) -> Trust {
        if self.public_keys.is_empty() {
            Trust::AnyKey
        } else {
            Trust::Only(self.public_keys.clone())
        }
    }

    /// What the signatures of `signer` are known to be worth.
    pub fn verdict(&self, signer: PublicKey) -> String {
        match self.public_keys.is_empty() {
            true => format!(
                "valid, but no --public-key was given, so the signer was NOT checked. It is {signer}"
            ),
            false => "valid, and made with the public key given".to_owned(),
        }
    }
}

fn read(path: &Path) -> Result<String> {
    Ok(Source::open_up_to(path, MAX_EXPORT_BYTES)?.text(None, &mut Notes::new())?.into_owned())
}

impl Args {
    pub fn run(self) -> Result<()> {
        self.threads.install()?;
        let trust = self.keys.trust();
        let receipt = self.receipt.as_deref().map(|path| {
            let receipt = Receipt::from_json(&read(path)?)
                .and_then(|receipt| receipt.verify(&trust).map(|()| receipt));
            receipt.with_context(|| format!("{} does not verify", path.display()))
        });
        let receipt = receipt.transpose()?;
        let mut facts = match (&self.file, &receipt) {
            (Some(path), _) => self
                .check_file(path, receipt.as_ref())
                .with_context(|| format!("{} does not verify", path.display()))?,
            (None, Some(receipt)) => {
                ensure!(
                    receipt.proof.is_some(),
                    "the receipt's signature holds, but it has no proof of being counted; give the round's export, or use `clearband bid prove`"
                );
                let root = receipt
                    .proof
                    .iter()
                    .map(|proof| proof.seal.statement.root.to_string())
                    .collect();
                vec![
                    ("Signatures", self.keys.verdict(receipt.signature.public_key)),
                    ("Merkle root", root),
                ]
            }
            (None, None) => Vec::new(),
        };
        facts.extend(receipt.map(|Receipt { entry, market, round, .. }| {
            (
                "Receipt",
                format!(
                    "entry {} ({} {}) was counted in round {round} of {}",
                    entry.sequence,
                    entry.action,
                    quoted(&entry.id),
                    quoted(&market)
                ),
            )
        }));
        print::facts(facts)
    }

    fn check_licence(&self, json: &str) -> Result<Vec<(&'static str, String)>> {
        let file = LicenceFile::from_json(json)?;
        file.verify(&self.keys.trust())?;
        let (licence, reference) = (&file.licence, file.licence.reference);
        Ok(vec![
            (
                "Verified",
                format!("the licence for lease {reference} in {}", quoted(&licence.market)),
            ),
            ("Signature", self.keys.verdict(file.signature.public_key)),
            ("Holder", quoted(&licence.holder)),
            ("Spectrum", licence.grant.label()),
            ("Time", text_of(licence.grant.span())),
            (
                "State",
                format!(
                    "{} at {}; `clearband lease check {reference}` says what it is now",
                    licence.state,
                    rfc3339(licence.issued_at)
                ),
            ),
        ])
    }

    fn check_file(
        &self,
        path: &Path,
        receipt: Option<&Receipt>,
    ) -> Result<Vec<(&'static str, String)>> {
        let advice = "it should come from `audit export` or `demo --export`, and a receipt goes after --receipt";
        let json = read(path)?;
        if is_a_licence(&json) {
            ensure!(
                receipt.is_none(),
                "it is a licence, and a receipt is checked against a round's export"
            );
            return self.check_licence(&json);
        }
        let export = Export::from_json(&json).map_err(|flaw| anyhow!("{flaw}; {advice}"))?;
        drop(json);
        let bar = progress::bar().with_message("Replaying");
        let terrain = match (&self.terrain, &export.settings.radio) {
            (Some(folder), Some(radio)) => find_terrain(radio, folder)?,
            _ => None,
        };
        let (round, outcome) = export.verify_over(terrain, &self.keys.trust())?;
        drop(bar);
        receipt.iter().try_for_each(|receipt| receipt.check_counted_in(&export))?;
        let (seal, publication) = (&export.seal.statement, &export.publication);
        let standing = export.standing.leases.len();
        let practice = if seal.practice { " (practice: not binding)" } else { "" };
        Ok(vec![
            ("Verified", format!("round {} of {}{practice}", seal.round, seal.market)),
            ("Signatures", self.keys.verdict(publication.signature.public_key)),
            ("Merkle root", format!("{}, over {} entries", seal.root, seal.entries)),
            (
                "Standing",
                text_of((standing > 0).then(|| {
                    format!("it kept clear of {standing} lease(s) that stood at its seal")
                })),
            ),
            (
                "Paths",
                text_of(export.survey.as_ref().map(|survey| paths_verdict(survey, round.market()))),
            ),
            (
                "Replay",
                format!(
                    "{} gives the same plan, {} winners and prices, with no interference",
                    outcome.mechanism, outcome.counts.winners
                ),
            ),
            (
                "Efficiency",
                format!("at least {} of the optimum", outcome.certified_percent(&round)),
            ),
            (
                "Publication",
                format!(
                    "{}, number {} in its chain",
                    publication.statement.digest(),
                    publication.statement.position
                ),
            ),
        ])
    }
}

/// A licence is small, and so a large file is not read twice to find that it is none.
fn is_a_licence(json: &str) -> bool {
    const MAX_BYTES: usize = 8 << 20;
    json.len() < MAX_BYTES
        && serde_json::from_str::<serde_json::Value>(json)
            .is_ok_and(|file| file["format"] == LicenceFile::FORMAT)
}

/// How far the survey of a radio round in `market` was checked.
fn paths_verdict(survey: &Survey, market: &Market) -> String {
    let found = format!("{} clashes and {} closures", survey.clashes.len(), survey.closures.len());
    match market.lacks_its_terrain() {
        true => format!(
            "{found} as signed. Their losses were NOT recomputed; give --terrain DIR for that"
        ),
        false => format!("{found}, all recomputed with the same result"),
    }
}
