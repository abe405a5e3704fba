//! Publishing: the independent check, and then one transaction.

use clearband_record::{Hashed, Publication, RecordedOutcome};
use clearband_server::compute;
use clearband_store::results::{self, ResultRow};
use clearband_store::rounds::{self, RoundState, StoredRound};
use clearband_store::{commit, publications};

use super::advance::Planned;
use super::{Clearer, Halt};
use crate::metrics::METRICS;

impl Clearer {
    pub(super) async fn publish(&self, round: &StoredRound, planned: Planned) -> Result<(), Halt> {
        let rules_version = planned.sealed.settings.rules_version.into();
        let prepare = move || {
            let Planned { sealed, clearing, .. } = planned;
            let outcome = clearing.outcome()?;
            let recorded = RecordedOutcome::new(clearing.round(), &outcome);
            let digests = (clearing.plan().digest(), recorded.digest());
            let rows =
                ResultRow::all(clearing.round(), &outcome, recorded.results, &sealed.entries);
            Ok::<_, Halt>((
                sealed.seal.statement,
                clearing.plan().clone(),
                digests,
                recorded.totals,
                rows,
            ))
        };
        let (seal, plan, (plan_digest, outcome_digest), totals, rows) = compute(prepare).await??;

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
            rules_version,
            plan: plan_digest,
            outcome: outcome_digest,
            actions,
            published_at: locked.now,
        });
        publications::insert(&mut tx, &locked, &publication, &totals, &plan).await?;
        results::insert(&mut tx, &locked, &rows).await?;
        rounds::move_to(&mut tx, &mut locked, RoundState::Published, "").await?;
        commit(tx).await?;
        METRICS.clearing_seconds.observe((locked.now - seal.closes_at).as_seconds_f64());
        tracing::info!(
            requests = totals.counts.requests,
            winners = totals.counts.winners,
            "published"
        );
        Ok(())
    }
}
