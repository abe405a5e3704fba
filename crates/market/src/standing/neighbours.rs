//! Finds the standing leases that are in the way of a transmitter, as one market judges them.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::HeldPart;
use super::contact::Contact;
use crate::boxes::{BoxTree, Extent};
use crate::conflicts::TIME_UNIT;
use crate::point::SLACK_M;
use crate::transmitter::Transmitter;
use crate::{Bounds, ChannelSet, Holding, Interval, Market, bounds};

/// A holding's position in its list, and that of one of its parts.
pub(crate) type HeldPartId = (usize, usize);

/// An index of some holdings, for one market's requests.
pub(crate) struct Neighbours<'a> {
    market: &'a Market,
    holdings: &'a [Arc<Holding>],
    /// For each holding, where its channels meet the market's.
    contacts: Vec<Vec<Contact>>,
    by_place: BoxTree<HeldPartId>,
    /// The market's own, by their numbers in its study.
    by_site: HashMap<usize, Vec<HeldPartId>>,
    /// No holding clashes from further away.
    margin_m: f64,
}

/// What one part of a standing lease takes from one transmitter, for as long as that part runs.
pub(crate) struct Spoiling {
    pub(crate) by: HeldPartId,
    pub(crate) interval: Interval,
    pub(crate) channels: ChannelSet,
    /// Radio model: what the path between the two loses.
    pub(crate) loss_db: Option<f64>,
}

/// Where a link budget gets the loss of its path.
#[derive(Clone, Copy)]
pub(crate) enum Losses<'a> {
    OverTheTerrain,
    /// A path that is not on record is taken to lose too much to matter.
    OnRecord(&'a dyn Fn(HeldPartId) -> Option<f64>),
}

impl<'a> Neighbours<'a> {
    pub(crate) fn new(market: &'a Market, holdings: &'a [Arc<Holding>]) -> Self {
        let own = market.settings();
        let (mut boxes, mut by_site) = (Vec::new(), HashMap::<_, Vec<_>>::new());
        let (mut contacts, mut distances_m) = (Vec::new(), BTreeMap::new());
        for (position, holding) in holdings.iter().enumerate() {
            let other = holding.market().settings();
            contacts.push(market.contacts(holding));
            distances_m
                .entry(holding.title().settings)
                .or_insert_with(|| own.clash_distance_m(other));
            for part in holding.parts() {
                let id = (position, part.index);
                if own.coordinates == other.coordinates && !contacts[position].is_empty() {
                    let ground = part.transmitter().location.bounds();
                    boxes.extend(ground.map(|ground| (extent(ground, part.interval()), id)));
                }
                if own.name == other.name
                    && let Some(site) = market.study.site(part.id())
                {
                    by_site.entry(site).or_default().push(id);
                }
            }
        }
        let margin_m = distances_m.into_values().fold(0.0, f64::max) + SLACK_M;
        Self { market, holdings, contacts, by_place: BoxTree::new(boxes), by_site, margin_m }
    }

    /// What is in the way of a transmitter of `bidder` at some time in `span`, in order of holding.
    pub(crate) fn spoiling(
        &self,
        ours: &Transmitter,
        span: Interval,
        bidder: &str,
        losses: Losses,
    ) -> Vec<Spoiling> {
        let coordinates = self.market.settings().coordinates;
        let around = ours
            .location
            .bounds()
            .map(|ground| bounds::widened(ground, self.margin_m, coordinates));
        let mut near =
            around.map(|around| self.by_place.meeting(&extent(around, span))).unwrap_or_default();
        let listed =
            ours.site.iter().flat_map(|&site| self.market.study.listed_against(site).keys());
        near.extend(listed.filter_map(|site| self.by_site.get(site)).flatten());
        near.sort_unstable();
        near.dedup();
        near.retain(|&id| {
            self.part(id).interval().overlaps(span) && !self.may_share(bidder, &self.holdings[id.0])
        });
        let all = near.into_iter().map(|id| self.spoiled_by(id, ours, losses));
        all.filter(|spoiling| !spoiling.channels.is_empty()).collect()
    }

    fn part(&self, (position, index): HeldPartId) -> HeldPart<'a> {
        HeldPart { holding: &self.holdings[position], index }
    }

    /// A holder coordinates its own sites only if both markets let it.
    fn may_share(&self, bidder: &str, holding: &Holding) -> bool {
        !bidder.is_empty()
            && holding.title().holder == bidder
            && self.market.settings().own_requests_share
            && holding.market().settings().own_requests_share
    }

    fn spoiled_by(&self, id: HeldPartId, ours: &Transmitter, losses: Losses) -> Spoiling {
        let (theirs, contacts) = (self.part(id), &self.contacts[id.0]);
        let on_record = match losses {
            Losses::OverTheTerrain => None,
            Losses::OnRecord(find) => Some(find(id).unwrap_or(f64::INFINITY)),
        };
        let mut spoiling = Spoiling {
            by: id,
            interval: theirs.interval(),
            channels: self.spoiled_by_study(ours, theirs),
            loss_db: None,
        };
        if ours.emitter.is_none() || theirs.transmitter().emitter.is_none() {
            spoiling.channels |= &self.market.spoiled_by_place(ours, theirs, contacts);
        } else if let Some(clash) = self.market.clash_with_standing(ours, theirs, on_record) {
            let spoiled = contacts
                .iter()
                .filter(|contact| clash.is_adjacent_too || !contact.is_only_adjacent);
            spoiled.for_each(|contact| spoiling.channels.insert(contact.ours));
            spoiling.loss_db = Some(clash.loss_db);
        }
        spoiling
    }

    fn spoiled_by_study(&self, ours: &Transmitter, theirs: HeldPart) -> ChannelSet {
        let (market, study) = (self.market, &self.market.study);
        let is_own = market.settings().name == theirs.holding.market().settings().name;
        let sites = if is_own { ours.site.zip(study.site(theirs.id())) } else { None };
        let listed = sites.and_then(|(ours, theirs)| study.listed_against(theirs).get(&ours));
        let Some(listed) = listed else { return ChannelSet::NONE };
        let mut spoiled = ChannelSet::NONE;
        for held in market.channels_under(theirs.holding).iter() {
            spoiled |= &listed.spoiled_by(held..held + 1, false);
        }
        spoiled
    }
}

fn extent([[west, south], [east, north]]: Bounds, during: Interval) -> Extent {
    let [first, last] =
        [during.start(), during.end()].map(|time| time.timestamp_micros() as f64 / TIME_UNIT);
    Extent::from_corners([west, south, 0.0, first], [east, north, 1.0, last])
}
