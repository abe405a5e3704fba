//! `clearband audit register`: rebuilds the register here from what is signed, and checks it.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use clearband_api::convert::text_of;
use clearband_api::v1;
use clearband_market::{Market, clashes_among, quoted};
use clearband_record::{Digest, Export, Hashed, Signed, Trust};
use clearband_register::{Event, LeaseState, Origin, Reference, RegisteredLease, Replay};

use super::terrain::download;
use super::{ALL, Session, list};
use crate::offline::verify::TrustFlags;
use crate::{print, progress};

const MOST_NAMED: usize = 20;

#[derive(clap::Args)]
#[group(id = "register")]
pub struct Args {
    /// An event's digest that you noted earlier. It shows if the chain's end was cut off
    #[arg(long, value_name = "DIGEST")]
    includes: Option<Digest>,
    #[command(flatten)]
    keys: TrustFlags,
}

impl Args {
    pub async fn run(self, session: &Session) -> Result<()> {
        let (trust, mut chain) = (self.keys.trust(), Chain::default());
        let logged = last_logged_event(session).await?;
        let listed = chain.catch_up(session, &trust).await?;
        let Chain { replay, signer, .. } = chain;

        let count = replay.digests().len();
        ensure!(
            count >= logged as usize,
            "the register's chain ends at event {count}, but the log has event {logged}: its end was cut off"
        );
        if let Some(missing) = self.includes.filter(|digest| !replay.digests().contains(digest)) {
            bail!("the register's chain does not include the event {missing}");
        }
        check_listed(&listed, &replay)?;
        let standing: Vec<_> =
            replay.leases().values().filter(|lease| lease.state == LeaseState::Standing).collect();
        check_no_clash(session, &standing).await?;

        let head = replay.digests().last();
        if session.json {
            return print::json(&serde_json::json!({
                "events": count, "leases": replay.leases().len(), "standing": standing.len(), "head": head, "signer": signer,
            }));
        }
        print::facts([
            (
                "Verified",
                format!(
                    "{count} event(s), and the {} lease(s) that they and the rounds make",
                    replay.leases().len()
                ),
            ),
            ("Clashes", format!("none among the {} that stand", standing.len())),
            ("Signatures", text_of(signer.map(|signer| self.keys.verdict(signer)))),
            ("Head", text_of(head.map(|head| format!("{head} (give it as --includes next time)")))),
        ])
    }
}

/// The register as the signed record makes it.
#[derive(Default)]
struct Chain {
    replay: Replay,
    /// The series of the rounds that it has.
    rounds: BTreeSet<i64>,
    signer: Option<Digest>,
}

impl Chain {
    /// Enters all the rounds and events, and gives the platform's own list of the same moment. The
    /// platform goes on meanwhile, so this reads until nothing has happened while the list was read.
    async fn catch_up(
        &mut self,
        session: &Session,
        trust: &Trust,
    ) -> Result<Vec<v1::RegisteredLease>> {
        const TRIES: usize = 20;
        let mut listed = None;
        for _ in 0..TRIES {
            let before = (self.rounds.len(), self.replay.digests().len());
            // An event is of a round that was published before it, so the events are fetched first.
            let events = events(session).await?;
            self.enter_rounds(session, trust).await?;
            for signed in events.into_iter().skip(before.1) {
                self.signer = Some(signed.signature.public_key);
                self.replay.apply(signed, trust)?;
            }
            if let Some(listed) =
                listed.filter(|_| before == (self.rounds.len(), self.replay.digests().len()))
            {
                return Ok(listed);
            }
            listed = Some(list!(
                session.client.register(),
                list_register,
                leases,
                ALL,
                v1::ListRegisterRequest::default()
            )?);
        }
        bail!("the register changed each time that it was read; try again when it is quieter")
    }

    /// Enters the winners of the published binding rounds that it lacks.
    async fn enter_rounds(&mut self, session: &Session, trust: &Trust) -> Result<()> {
        let filter =
            Some(v1::RoundFilter { state: v1::RoundState::Published.into(), ..Default::default() });
        let rounds = list!(
            session.client.audit(),
            search_rounds,
            rounds,
            ALL,
            v1::SearchRoundsRequest { filter, ..Default::default() }
        )?;
        let bar = progress::bar().with_message("Reading rounds");
        bar.set_length(rounds.len() as u64);
        for round in bar.wrap_iter(rounds.iter()) {
            if !self.rounds.insert(round.lease_series) {
                continue;
            }
            let enter = async {
                let export = Export::from_json(&String::from_utf8(
                    session.client.export(&round.market, round.number, false).await?,
                )?)?;
                export.verify_signatures(trust)?;
                let seal = &export.seal.statement;
                ensure!(
                    (&seal.market, seal.round) == (&round.market, round.number),
                    "it is the record of another round"
                );
                if !seal.practice {
                    self.replay.enter(&export, round.lease_series)?;
                }
                Ok(export.publication)
            };
            let publication = enter.await.with_context(|| {
                format!("round {} of {} does not verify", round.number, quoted(&round.market))
            })?;
            self.signer = Some(publication.signature.public_key);
        }
        Ok(())
    }
}

async fn events(session: &Session) -> Result<Vec<Signed<Event>>> {
    let request = v1::ListRegisterEventsRequest::default();
    let documents =
        list!(session.client.register(), list_register_events, documents, ALL, request)?;
    let read = |(json, position): (&String, u32)| {
        serde_json::from_str(json)
            .with_context(|| format!("event {position} of the register cannot be read"))
    };
    documents.iter().zip(1..).map(read).collect()
}

async fn last_logged_event(session: &Session) -> Result<u32> {
    let actions = list!(
        session.client.audit(),
        list_actions,
        actions,
        ALL,
        v1::ListActionsRequest::default()
    )?;
    let of_leases = actions
        .iter()
        .filter(|action| action.action.contains("_lease") || action.action == "approve_transfer");
    Ok(of_leases.filter_map(|action| Event::logged_position(&action.subject)).max().unwrap_or(0))
}

/// What the platform lists is what its rules go by, so it must be just what the record makes.
fn check_listed(listed: &[v1::RegisteredLease], replay: &Replay) -> Result<()> {
    for shown in listed {
        let reference: Reference = shown.reference.parse().map_err(anyhow::Error::msg)?;
        let is_it = |lease: &RegisteredLease| {
            (
                &lease.market,
                lease.holder.name(),
                &lease.state.to_string(),
                &lease.grant.channels,
                lease.grant.span().map(Into::into),
            ) == (&shown.market, &shown.bidder, &shown.state, &shown.channels, shown.interval)
        };
        ensure!(
            replay.leases().get(&reference).is_some_and(is_it),
            "the platform lists lease {reference} as no signed record has it"
        );
    }
    let (listed, signed) = (listed.len(), replay.leases().len());
    ensure!(
        listed == signed,
        "the platform lists {listed} lease(s), and the signed record has {signed}"
    );
    Ok(())
}

async fn check_no_clash(session: &Session, standing: &[&RegisteredLease]) -> Result<()> {
    let (mut markets, mut holdings) = (BTreeMap::new(), Vec::new());
    for lease in standing {
        if let Entry::Vacant(entry) = markets.entry(lease.settings) {
            entry.insert(market_of(session, lease).await?);
        }
        holdings.push(
            lease
                .holding(&markets[&lease.settings])
                .with_context(|| format!("lease {} is not valid", lease.reference))?,
        );
    }
    let mut clashes = clashes_among(&holdings);
    clashes.retain(|pair| pair.iter().any(|&one| standing[one].origin != Origin::Imported));
    let in_words = |&[a, b]: &[usize; 2]| format!("\n{} clashes with {}", holdings[a], holdings[b]);
    let named: String = clashes.iter().take(MOST_NAMED).map(in_words).collect();
    ensure!(
        clashes.is_empty(),
        "the chain holds, but {} pair(s) of standing leases clash; move or revoke one of each{named}",
        clashes.len()
    );
    Ok(())
}

async fn market_of(session: &Session, lease: &RegisteredLease) -> Result<Arc<Market>> {
    let settings =
        session.client.settings_by_digest(&lease.market, &lease.settings.to_string()).await?;
    ensure!(
        settings.digest() == lease.settings,
        "the settings of lease {} have been altered: their digest differs",
        lease.reference
    );
    let terrain = download(&session.client, &settings).await?;
    Ok(Arc::new(Market::new(settings)?.with_terrain(terrain)?))
}
