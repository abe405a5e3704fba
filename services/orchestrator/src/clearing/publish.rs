//! Publishing: the independent check, and then one transaction.

use clearband_record::{Digest, Hashed, Publication, RecordedOutcome, StandingLease, Totals};
use clearband_server::compute;
use clearband_store::results::{self, ResultRow};
use clearband_store::rounds::{self, RoundState, StoredRound};
use clearband_store::surveys::{self, Pieces};
use clearband_store::{commit, publications, standing};

use super::plans::Planned;
use super::{Clearer, Halt};
use crate::accounts::invoice_round;
use crate::metrics::METRICS;

impl Clearer {
    pub(super) async fn publish(&self, round: &StoredRound, planned: Planned) -> Result<(), Halt> {
        let prepare = move || Record::of(&planned).map(|record| (record, planned));
        let (record, planned) = compute(prepare).await??;
        let (seal, totals) = (&planned.sealed.seal.statement, &record.totals);

        let Some((mut tx, market, mut locked)) = self.lock(round).await? else { return Ok(()) };
        let (previous, actions) = publications::chain_head(&mut tx, &market).await?;
        let publication = self.shared.signer.sign(Publication {
            market: seal.market.clone(),
            round: seal.round,
            position: previous.as_ref().map_or(1, |previous| previous.position + 1),
            previous: previous.as_ref().map(Hashed::digest),
            seal: seal.digest(),
            settings: seal.settings,
            root: seal.root,
            rules_version: planned.sealed.settings.rules_version.into(),
            standing: record.standing.0,
            survey: record.survey.as_ref().map(|&(digest, _)| digest),
            plan: record.plan,
            outcome: record.outcome,
            actions,
            published_at: locked.now.max(seal.closes_at),
        });
        publications::insert(&mut tx, &locked, &publication, totals, planned.clearing.plan())
            .await?;
        if let Some((_, pieces)) = &record.survey {
            surveys::insert(&mut tx, &locked, pieces).await?;
        }
        standing::insert(&mut tx, &locked, &record.standing.1).await?;
        results::insert(&mut tx, &locked, &record.rows).await?;
        if !round.practice {
            invoice_round(&mut tx, round, totals).await?;
        }
        // A round that needed no solver has had no stage to store this with.
        locked.round.forecast = Some(planned.forecast.clone());
        rounds::move_to(&mut tx, &mut locked, RoundState::Published, "").await?;
        commit(tx).await?;
        METRICS
            .clearing_seconds
            .observe((publication.statement.published_at - seal.closes_at).as_seconds_f64());
        tracing::info!(
            requests = totals.counts.requests,
            winners = totals.counts.winners,
            "published"
        );
        tokio::task::block_in_place(|| drop((record, planned)));
        Ok(())
    }
}

/// What is signed and stored of a checked outcome.
struct Record {
    standing: (Option<Digest>, Vec<StandingLease>),
    survey: Option<(Digest, Pieces)>,
    plan: Digest,
    outcome: Digest,
    totals: Totals,
    rows: Vec<ResultRow>,
}

impl Record {
    fn of(Planned { sealed, clearing, .. }: &Planned) -> Result<Self, Halt> {
        let (round, outcome) = (clearing.round(), clearing.outcome()?);
        let recorded = RecordedOutcome::new(round, &outcome);
        let standing = StandingLease::all_of(round);
        Ok(Self {
            standing: (StandingLease::digest_of(&standing), standing),
            survey: round.survey().map(|survey| (survey.digest(), Pieces::of(&survey))),
            plan: clearing.plan().digest(),
            outcome: recorded.digest(),
            totals: recorded.totals,
            rows: ResultRow::all(round, &outcome, recorded.results, &sealed.entries),
        })
    }
}
