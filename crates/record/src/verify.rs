//! Checks an export from its signatures down to its last price.

use std::sync::Arc;

use clearband_market::propagation::Terrain;
use clearband_market::{Outcome, Round, check_outcome, over_the_cap, quoted, rfc3339};
use clearband_mechanism::{Clearing, Control, run_stages};
use rayon::prelude::*;

use crate::survey::first_difference;
use crate::{
    Export, Flaw, Hashed, RecordedOutcome, RecordedResult, StandingLease, Trust, as_surveyed,
    merkle_root,
};

impl Export {
    /// Checks everything, recomputing every winner and price. Gives the round and its outcome.
    ///
    /// If the round has terrain, the losses of its paths are taken as they were signed.
    pub fn verify(&self, trust: &Trust) -> Result<(Arc<Round>, Outcome), Flaw> {
        self.verify_over(None, trust)
    }

    /// The same, and with the round's `terrain` it computes every path again.
    pub fn verify_over(
        &self,
        terrain: Option<Arc<Terrain>>,
        trust: &Trust,
    ) -> Result<(Arc<Round>, Outcome), Flaw> {
        self.check_input(trust)?;
        let publication = &self.publication.statement;
        let rules = self.settings.rules_version;
        if publication.rules_version != u32::from(rules) {
            return Err(Flaw::RulesVersion(publication.rules_version));
        }
        if self.version != Self::version_for(&self.settings) {
            let problem =
                format!("it says version {}, but its round is of rules {rules}", self.version);
            return Err(Flaw::Unreadable(Self::FORMAT, problem));
        }
        let round = Arc::new(self.checked_round(terrain)?);
        if let Some((position, fault)) = over_the_cap(round.market(), round.requests()).pop() {
            let sequence = round.requests()[position].sequence() as u32;
            return Err(Flaw::Entry(sequence, format!("breaks the market's rules: {fault}")));
        }
        check_outcome(&round, &self.outcome.claim(&round)?)?;
        let mut clearing = Clearing::new(Arc::clone(&round))?;
        if *clearing.plan() != self.plan {
            return Err(Flaw::Plan);
        }
        run_stages(&mut clearing, &Control::default(), |_| {})?;
        let outcome = clearing.outcome()?;
        // Before the outcome's digest, because this can say which request is wrong.
        compare(&self.outcome, &RecordedOutcome::new(&round, &outcome))?;
        self.check_output().map(|()| (round, outcome))
    }

    /// The round as it was surveyed, which must be what its terrain gives, if that is at hand.
    fn checked_round(&self, terrain: Option<Arc<Terrain>>) -> Result<Round, Flaw> {
        self.check_findings()?;
        let sealed = self.round_as_sealed(terrain)?;
        let Some(survey) = self.survey.as_ref().filter(|_| !sealed.market().lacks_its_terrain())
        else {
            return as_surveyed(self.standing.applied_to(sealed)?, self.survey.as_ref());
        };
        let round = self.standing.recomputed_for(sealed)?;
        let computed = round.clone().surveyed()?.survey().unwrap_or_default();
        let round = round.with_survey(survey)?;
        first_difference(&round, survey, &computed)
            .map_or(Ok(round), |clause| Err(Flaw::Survey(clause)))
    }

    /// Checks the digests of what was found between the seal and the plan.
    fn check_findings(&self) -> Result<(), Flaw> {
        let publication = &self.publication.statement;
        let standing = StandingLease::digest_of(&self.standing.leases);
        require(standing == publication.standing, "the list of standing leases")?;
        require(self.survey.as_ref().map(Hashed::digest) == publication.survey, "the survey")
    }

    /// Checks every signature and digest, which shows that nothing changed since publication.
    /// It does not show that what was published was right.
    pub fn verify_signatures(&self, trust: &Trust) -> Result<(), Flaw> {
        self.check_input(trust)?;
        self.check_findings()?;
        self.check_output()
    }

    fn check_input(&self, trust: &Trust) -> Result<(), Flaw> {
        let (seal, publication) = (&self.seal.statement, &self.publication.statement);
        trust.check(|| "the publication".into(), publication, &self.publication.signature)?;
        trust.check(|| "the seal".into(), seal, &self.seal.signature)?;
        let as_published = (
            &publication.market,
            publication.round,
            publication.seal,
            publication.settings,
            publication.root,
        );
        require(
            as_published == (&seal.market, seal.round, seal.digest(), seal.settings, seal.root),
            "the seal",
        )?;
        require(
            self.settings.digest() == seal.settings && self.settings.name == seal.market,
            "the settings",
        )?;
        require(self.bidders.iter().all(|(party, who)| who.digest() == *party), "a bidder's name")?;

        let sequence_at =
            |index: u32| self.entries.get(index as usize).map(|signed| signed.entry.sequence);
        if let Some(index) = (0..seal.entries).find(|&index| sequence_at(index) != Some(index + 1))
        {
            return Err(Flaw::Entry(
                index + 1,
                format!(
                    "of the {} that were sealed is missing: a request was dropped",
                    seal.entries
                ),
            ));
        }
        let leaves =
            self.entries.par_iter().map(|signed| signed.verify(&seal.market, seal.round, trust));
        let leaves: Vec<_> = leaves.collect::<Vec<_>>().into_iter().collect::<Result<_, _>>()?;
        require(
            leaves.len() == seal.entries as usize && merkle_root(&leaves) == seal.root,
            "the set of bids under the Merkle root",
        )?;
        match self.entries.iter().find(|signed| signed.entry.accepted_at > seal.closes_at) {
            Some(late) => {
                Err(Flaw::Entry(late.entry.sequence, "was accepted after the close".into()))
            }
            None => Ok(()),
        }
    }

    fn check_output(&self) -> Result<(), Flaw> {
        require(self.plan.digest() == self.publication.statement.plan, "the plan")?;
        require(self.outcome.digest() == self.publication.statement.outcome, "the outcome")
    }
}

fn require(unchanged: bool, what: &'static str) -> Result<(), Flaw> {
    if unchanged { Ok(()) } else { Err(Flaw::Digest(what)) }
}

fn compare(recorded: &RecordedOutcome, replayed: &RecordedOutcome) -> Result<(), Flaw> {
    let problem = match recorded.results.iter().zip(&replayed.results).find(|(a, b)| a != b) {
        _ if recorded.results.len() != replayed.results.len() => {
            "it lists a request that was not sealed".to_owned()
        }
        Some((recorded, replayed)) => {
            let (recorded, id, replayed) =
                (describe(recorded), quoted(&replayed.id), describe(replayed));
            format!("request {id} is recorded as {recorded}, but the rules make it {replayed}")
        }
        None if recorded.totals != replayed.totals => {
            "its totals or its upper bound are not those that the rules give".to_owned()
        }
        None => return Ok(()),
    };
    Err(Flaw::Outcome(problem))
}

fn describe(result: &RecordedResult) -> String {
    let mut text = match &result.channel {
        Some(channel) => format!("a winner of channel {}", quoted(channel)),
        None => "a loser".to_owned(),
    };
    if let [_, .., last] = &result.terms.channels[..] {
        text += &format!(" to {}", quoted(last));
    }
    let details = [
        result.reason.map(|reason| format!(" ({reason})")),
        result.terms.start.map(|start| format!(" from {}", rfc3339(start))),
        result.price.map(|price| format!(" at the price {price}")),
        result.credit.map(|credit| format!(" after a credit of {credit}")),
        result.basis.component.map(|component| format!(" in component {component}")),
        result.basis.guarantee.map(|guarantee| format!(" with the {guarantee} guarantee")),
    ];
    text.extend(details.into_iter().flatten());
    text
}
