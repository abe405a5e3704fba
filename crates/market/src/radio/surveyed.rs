//! Takes a round from its requests to a surveyed round, which is what can be cleared.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::emitter::Findings;
use super::paths::{PathWork, Watcher};
use super::survey::{Surveyor, Wanted};
use super::{Clash, ClosedChannel, Exposure, Survey, SurveyError};
use crate::request::PartId;
use crate::{Holding, Market, Part, Request, Round};

/// Two parts that cannot share a channel, and why.
#[derive(Debug, Clone, Copy)]
pub struct ClashingPair<'a> {
    /// The two.
    pub parts: [Part<'a>; 2],
    /// Along the great circle.
    pub distance_m: f64,
    /// What the path loses.
    pub loss_db: f64,
    /// By how much the louder one is over the limit at the other.
    pub excess_db: f64,
    /// Whether that is enough to keep them off adjacent channels too.
    pub is_adjacent_too: bool,
}

impl Round {
    /// Whether it is of the radio model, and its paths are not yet known.
    pub fn awaits_its_survey(&self) -> bool {
        self.market().radio.is_some() && self.path_work.is_none()
    }

    /// What its survey took, if it had one.
    pub fn path_work(&self) -> Option<PathWork> {
        self.path_work
    }

    /// Computes its paths and closes channels for its receivers, if it awaits that.
    pub fn surveyed(self) -> Result<Self, SurveyError> {
        self.surveyed_under(&|_| ControlFlow::Continue(()))
    }

    /// The same, under the eye of `watcher`.
    pub fn surveyed_under(mut self, watcher: Watcher) -> Result<Self, SurveyError> {
        let Some(surveyor) = self.surveyor().filter(|_| self.awaits_its_survey()) else {
            return Ok(self);
        };
        let (survey, work) = surveyor.run(Wanted::All, watcher)?;
        self.take_findings(&survey, work);
        Ok(self)
    }

    /// The round as `survey` says that it was surveyed. The losses are taken on trust, and all that
    /// follows from them is checked.
    pub fn with_survey(mut self, survey: &Survey) -> Result<Self, SurveyError> {
        let unwanted = SurveyError::Unfit("is of a round that needs none");
        self.surveyor().ok_or(unwanted)?.check(survey)?;
        self.take_findings(survey, PathWork::default());
        if !self.closed_channels().eq(survey.closures.iter().copied()) {
            return Err(SurveyError::Unfit("does not close the channels that its paths call for"));
        }
        Ok(self)
    }

    /// The same round, with no hold on the heights of its terrain.
    #[must_use]
    pub fn without_terrain(self) -> Self {
        if self.market().terrain().is_none() {
            return self;
        }
        let mut market = Market::clone(self.market());
        market.radio.iter_mut().for_each(|model| model.terrain = None);
        self.under(Arc::new(market))
    }

    /// What was found, if it was surveyed.
    pub fn survey(&self) -> Option<Survey> {
        self.path_work?;
        let mut survey = Survey { closures: self.closed_channels().collect(), ..Survey::default() };
        let requests = self.requests().iter().enumerate();
        for (a, part) in requests.flat_map(|(position, request)| request.parts_at(position)) {
            let Findings { clashes, exposures } = part.findings()?;
            let later = clashes.iter().filter(|&&(b, _)| a < b);
            survey.clashes.extend(later.map(|&(b, loss_db)| Clash { a, b, loss_db }));
            let exposure = |&(receiver, loss_db)| Exposure { part: a, receiver, loss_db };
            survey.exposures.extend(exposures.iter().map(exposure));
        }
        Some(survey)
    }

    /// Computes just the pairs of parts that clash, whatever their bids, in the round's order.
    pub fn clashing_pairs(&self, watcher: Watcher) -> Result<Vec<ClashingPair<'_>>, SurveyError> {
        let Some(surveyor) = self.surveyor() else { return Ok(Vec::new()) };
        let (survey, _) = surveyor.run(Wanted::ClashesOnly, watcher)?;
        let pair = |&Clash { a, b, loss_db }: &Clash| {
            let budget = surveyor.model.between(surveyor.emitter(a), surveyor.emitter(b));
            let excess_db = budget.excess_db(loss_db);
            ClashingPair {
                parts: [a, b].map(|id| id.among(self.requests())),
                distance_m: budget.path.distance_m(),
                loss_db,
                excess_db,
                is_adjacent_too: excess_db > surveyor.model.terms.adjacent_rejection_db,
            }
        };
        Ok(survey.clashes.iter().map(pair).collect())
    }

    /// The round as it would be if the request at `position` met its reserve, where that differs.
    /// It would then be heard, and so could lose channels, or take them from louder requests.
    pub fn if_it_took_part(&self, position: usize) -> Option<Self> {
        let takes_part = self.market().weight(&self.requests()[position]).is_some();
        if takes_part || self.market().receivers().is_empty() {
            return None;
        }
        let mut round = self.clone();
        round.close_channels(|other| other == position);
        Some(round)
    }

    /// Closes channels afresh, among the requests that meet their reserves and any that `also_count`.
    fn close_channels(&mut self, also_counts: impl Fn(usize) -> bool) {
        let market = Arc::clone(self.market());
        let Some(model) = market.radio.as_ref().filter(|_| self.path_work.is_some()) else {
            return;
        };
        let takes_part =
            |(at, request): (usize, &Request)| market.weight(request).is_some() || also_counts(at);
        let takes_part: Vec<_> = self.requests.iter().enumerate().map(takes_part).collect();
        let background: Vec<_> =
            self.standing.iter().flat_map(|one| market.background(one)).collect();
        let closures = model.closures(&self.requests, &takes_part, &background);
        self.requests
            .iter_mut()
            .zip(closures)
            .for_each(|(request, closures)| request.close(closures));
    }

    fn surveyor(&self) -> Option<Surveyor<'_>> {
        Some(Surveyor { round: self, model: self.market().radio.as_ref()? })
    }

    fn take_findings(&mut self, survey: &Survey, work: PathWork) {
        let transmitters = self.requests.iter_mut().flat_map(|request| &mut request.transmitters);
        for emitter in transmitters.filter_map(|transmitter| transmitter.emitter.as_mut()) {
            emitter.findings = Some(Findings::default());
        }
        // The survey is in order, so each part's lists come out in order too.
        for &Clash { a, b, loss_db } in &survey.clashes {
            self.findings_of(a).clashes.push((b, loss_db));
            self.findings_of(b).clashes.push((a, loss_db));
        }
        for &Exposure { part, receiver, loss_db } in &survey.exposures {
            self.findings_of(part).exposures.push((receiver, loss_db));
        }
        self.path_work = Some(work);
        self.close_channels(|_| false);
    }

    fn findings_of(&mut self, id: PartId) -> &mut Findings {
        let emitter = self.requests[id.position()].transmitters[id.index()].emitter.as_mut();
        emitter
            .and_then(|emitter| emitter.findings.as_mut())
            .expect("each part was just given some")
    }

    fn closed_channels(&self) -> impl Iterator<Item = ClosedChannel> {
        self.requests().iter().zip(0..).flat_map(|(of, request)| {
            of.closures().iter().map(move |closure| ClosedChannel {
                request,
                receiver: closure.receiver as u32,
                channel: closure.channel as u32,
            })
        })
    }
}

impl Market {
    /// `request` as `holdings` and the receivers would leave it if there were no other request. That
    /// much can be told to its bidder while bidding is open, since it betrays no other bid.
    pub fn alone(
        self: &Arc<Self>,
        request: Request,
        holdings: &[Arc<Holding>],
    ) -> Result<Request, SurveyError> {
        let mut round = Round::new(Arc::clone(self), vec![request]).against(holdings).surveyed()?;
        round.close_channels(|_| true);
        Ok(round.requests.remove(0))
    }
}
