//! `clearband audit chain`: checks a market's whole record here, trusting nothing the server says.

use anyhow::{Context, Result, bail, ensure};
use clearband_api::convert::{required, time};
use clearband_api::v1;
use clearband_record::{Digest, Export, Hashed, Publication, RegulatorAction, check_link};

use super::terrain::download;
use super::{ALL, Session, list};
use crate::offline::verify::TrustFlags;
use crate::{print, progress};

#[derive(clap::Args)]
#[group(id = "chain")]
pub struct Args {
    /// The market's name
    market: String,
    /// A publication's digest that you noted earlier. It shows if the chain's end was cut off
    #[arg(long, value_name = "DIGEST")]
    includes: Option<Digest>,
    /// Check signatures and digests, but do not solve each round or compute its paths again
    #[arg(long)]
    no_replay: bool,
    #[command(flatten)]
    keys: TrustFlags,
}

impl Args {
    pub async fn run(self, session: &Session) -> Result<()> {
        let (numbers, actions) =
            (self.published_rounds(session).await?, self.actions(session).await?);
        let (mut last, mut signer, mut digests) = (None::<Publication>, None, Vec::new());
        let bar = progress::bar().with_message("Checking rounds");
        bar.set_length(numbers.len() as u64);
        // That of the last round, with its terms. Most rounds have the same as the one before.
        let mut terrain = (None, None);
        for &number in bar.wrap_iter(numbers.iter()) {
            let checked = async {
                let export = Export::from_json(&String::from_utf8(
                    session.client.export(&self.market, number, false).await?,
                )?)?;
                let publication = &export.publication.statement;
                ensure!(
                    (&publication.market, publication.round) == (&self.market, number),
                    "it is the record of another round"
                );
                if self.no_replay {
                    export.verify_signatures(&self.keys.trust())
                } else {
                    if terrain.0 != export.settings.radio {
                        terrain = (
                            export.settings.radio.clone(),
                            download(&session.client, &export.settings).await?,
                        );
                    }
                    export.verify_over(terrain.1.clone(), &self.keys.trust()).map(drop)
                }?;
                check_link(last.as_ref(), publication, &actions)?;
                Ok(export.publication)
            };
            let publication =
                checked.await.with_context(|| format!("round {number} does not verify"))?;
            digests.push(publication.statement.digest());
            (last, signer) = (Some(publication.statement), Some(publication.signature.public_key));
        }
        drop(bar);
        if let Some(missing) = self.includes.filter(|digest| !digests.contains(digest)) {
            bail!("the chain does not include the publication {missing}");
        }
        if session.json {
            return print::json(
                &serde_json::json!({"market": self.market, "rounds": digests.len(), "head": digests.last(), "signer": signer}),
            );
        }
        print::facts([
            (
                "Verified",
                format!(
                    "{} published round(s) of {}, and the chain between them",
                    digests.len(),
                    self.market
                ),
            ),
            ("Signatures", signer.map(|signer| self.keys.verdict(signer)).unwrap_or_default()),
            (
                "Head",
                digests
                    .last()
                    .map(|head| format!("{head} (give it as --includes next time)"))
                    .unwrap_or_default(),
            ),
        ])
    }

    /// The rounds that have a publication, in its order, and then any that only claim to.
    async fn published_rounds(&self, session: &Session) -> Result<Vec<u32>> {
        let filter = Some(v1::RoundFilter {
            market: self.market.clone(),
            state: v1::RoundState::Published.into(),
            ..Default::default()
        });
        let request = v1::SearchRoundsRequest { filter: filter.clone(), ..Default::default() };
        let claimed = list!(session.client.audit(), search_rounds, rounds, ALL, request)?;
        let request = v1::ListStatisticsRequest { filter, ..Default::default() };
        let chained = list!(session.client.audit(), list_statistics, rounds, ALL, request)?;
        let mut seen = std::collections::HashSet::new();
        Ok(chained
            .iter()
            .chain(&claimed)
            .map(|round| round.number)
            .filter(|&number| seen.insert(number))
            .collect())
    }

    async fn actions(&self, session: &Session) -> Result<Vec<RegulatorAction>> {
        let request = v1::ListActionsRequest { market: self.market.clone(), ..Default::default() };
        let read = |v1::RegulatorAction { id, at, actor, action, market, subject, reason }| {
            Ok(RegulatorAction {
                id,
                at: time("at", required("at", at)?)?,
                actor,
                action,
                market,
                subject,
                reason,
            })
        };
        let actions: Vec<_> = list!(session.client.audit(), list_actions, actions, ALL, request)?
            .into_iter()
            .map(read)
            .collect::<Result<_>>()?;
        // Creating a market is an action, so a name with none is a misspelling or a wiped log.
        ensure!(
            !actions.is_empty(),
            "there is no record of a market {}",
            clearband_market::quoted(&self.market)
        );
        Ok(actions)
    }
}
