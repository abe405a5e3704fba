//! Checks a draft against a market, and works out its placements.

use std::sync::Arc;

use rust_decimal::Decimal;

use crate::hindrances::Hindrances;
use crate::limits::{MAX_REQUEST_PLACEMENTS, MAX_REQUEST_VERTICES};
use crate::place::Location;
use crate::point::Point;
use crate::rules_version::NEEDS_VERSION_2;
use crate::transmitter::Transmitter;
use crate::{
    ChannelSet, Draft, Interval, Invalid, Market, Model, Place, Placements, Pricing, Radii,
    Request, RulesVersion, Settings, Shape, Starts, Ticks, check_mhz, check_name, quoted, reserve,
    rfc3339,
};

/// What a market offers one part, were it alone.
pub(crate) struct PartOffer {
    transmitter: Transmitter,
    pub(crate) placements: Placements,
    /// The positions of the protections that took some placement from it.
    pub(crate) protections: Vec<usize>,
    reserve: Ticks,
}

impl Market {
    /// Checks `draft` against this market, and names the first field that is wrong. That of a
    /// package's part is named as `parts[N].field`, from 0.
    pub fn admit(&self, mut draft: Draft, bidder: &str, class: &str) -> Result<Request, Invalid> {
        check_name("id", &draft.id)?;
        check_name("bidder", bidder)?;
        let bid = self.tick().ticks("bid", draft.bid)?;
        self.scales.check_bid(bid, class, self.tick())?;
        self.check_alternative(&draft)?;
        draft.bid = self.tick().amount(bid);
        draft.mhz = draft.mhz.map(|mhz| check_mhz("mhz", mhz)).transpose()?;
        let offers = match draft.is_package() {
            true => self.admit_package(&mut draft)?,
            false => vec![self.admit_part(draft.mhz, &mut draft)?],
        };
        let hindrances = Hindrances::of(offers.iter().flat_map(|offer| &offer.protections));
        Ok(Request {
            draft,
            bidder: bidder.to_owned(),
            class: class.to_owned(),
            sequence: 0,
            bid,
            reserve: reserve::sum(offers.iter().map(|offer| offer.reserve)),
            placements: Placements::common_to(offers.iter().map(|offer| &offer.placements)),
            transmitters: offers.into_iter().map(|offer| offer.transmitter).collect(),
            hindrances,
        })
    }

    /// Checks one place and time of a request for `mhz`, and puts its channels in market order.
    pub(crate) fn admit_part(
        &self,
        mhz: Option<Decimal>,
        part: &mut Draft,
    ) -> Result<PartOffer, Invalid> {
        let interval = self.interval(part)?;
        let starts = self.starts(part, interval)?;
        let blocks = Arc::clone(self.raster.blocks(mhz)?);
        let reserve = self.reserve(mhz, interval)?;
        let wanted = self.wanted_channels(part)?;
        let mut transmitter = self.transmitter(part, &wanted)?;
        self.check_inside(&part.place, &transmitter.location)?;

        let is_usable = |&channel: &usize| self.licenses(channel, &part.place, &transmitter);
        let usable: ChannelSet = wanted.iter().filter(is_usable).collect();
        transmitter.reach_m =
            transmitter.reach_on(usable.iter().map(|channel| &self.channels()[channel]));
        let licensed = Placements::new(blocks, starts, |mut block| {
            block.all(|channel| usable.contains(channel))
        });
        let nearby = self.protections.at(&part.place, &transmitter.location);
        let (placements, protections) = self.without_protected(licensed, interval, nearby);
        Ok(PartOffer { transmitter, placements, protections, reserve })
    }

    /// What is left of the `licensed` placements of a request that runs in `first` from its first
    /// start, and which of the protections `at_its_place` took any.
    fn without_protected(
        &self,
        licensed: Placements,
        first: Interval,
        mut at_its_place: Vec<usize>,
    ) -> (Placements, Vec<usize>) {
        let (mut left, starts) = (licensed.offered().clone(), licensed.starts());
        at_its_place.retain(|&position| {
            let protection = &self.settings().protections[position];
            let Some(during) = protection.during(starts.span(first)) else { return false };
            let taken =
                licensed.meeting(first, during, self.protections.channels(position).clone());
            left -= &taken;
            !taken.is_empty()
        });
        (licensed.restricted(&left), at_its_place)
    }

    fn interval(&self, draft: &Draft) -> Result<Interval, Invalid> {
        let interval = Interval::new(draft.start, draft.end)?;
        let Some(window) = self.settings().window else { return Ok(interval) };
        let field = match (interval.start() < window.start(), interval.end() > window.end()) {
            (false, false) => return Ok(interval),
            (true, _) => "start",
            (false, true) => "end",
        };
        Err(Invalid::new(field, format!("{interval} is outside the window, {window}")))
    }

    fn starts(&self, draft: &Draft, first: Interval) -> Result<Starts, Invalid> {
        let step_s = self.settings().time_step_s.unwrap_or(Settings::TIME_STEP_S);
        let fixed =
            Starts { count: 1, step_us: i64::from(step_s) * 1_000_000, length_us: first.micros() };
        let Some(latest) = draft.latest_start else { return Ok(fixed) };
        let refusal = |problem: String| Err(Invalid::new("latest_start", problem));
        if self.settings().rules_version == RulesVersion::V1 {
            return refusal(NEEDS_VERSION_2.to_owned());
        }
        if latest < first.start() {
            return refusal(format!(
                "{} is before start {}",
                rfc3339(latest),
                rfc3339(first.start())
            ));
        }
        let end = latest.checked_add_signed(first.end() - first.start()).unwrap_or(latest);
        let last =
            Interval::new(latest, end).map_err(|e| Invalid::new("latest_start", e.problem))?;
        if let Some(window) = self.settings().window.filter(|window| last.end() > window.end()) {
            let latest_allowed = rfc3339(window.end() - (first.end() - first.start()));
            return refusal(format!(
                "{last} runs out of the window, {window}; the latest that fits is {latest_allowed}"
            ));
        }
        let slack_us = latest.timestamp_micros() - first.start().timestamp_micros();
        let (count, channels) = ((slack_us / fixed.step_us) as usize + 1, self.channels().len());
        let most = MAX_REQUEST_PLACEMENTS / channels;
        if count > most {
            return refusal(format!(
                "gives {count} starts on {channels} channels, over the limit of {MAX_REQUEST_PLACEMENTS} \
                 placements for a request; the latest that fits is {}",
                rfc3339(fixed.interval(first, most - 1).start())
            ));
        }
        Ok(Starts { count, ..fixed })
    }

    /// Under request pricing, one alternative would set the price of another.
    pub(crate) fn check_alternative(&self, draft: &Draft) -> Result<(), Invalid> {
        match (&draft.one_of, self.settings().pricing) {
            (None, _) => Ok(()),
            (Some(label), Pricing::Bidder) => check_name("one_of", label),
            (Some(_), Pricing::Request) => Err(Invalid::new(
                "one_of",
                "alternatives need pricing = \"bidder\", and this market prices each request on its own",
            )),
        }
    }

    fn reserve(&self, mhz: Option<Decimal>, interval: Interval) -> Result<Ticks, Invalid> {
        let mhz = mhz.or(self.raster.common_width_mhz);
        if mhz.is_none() && !self.settings().reserve_per_mhz_hour.is_zero() {
            let problem = "is needed, since the reserve is by MHz and the channels differ in width";
            return Err(Invalid::new("mhz", problem));
        }
        Ok(self.reserve_rates.for_lease(mhz.unwrap_or_default(), interval))
    }

    /// The channels that `draft` can use. Any that it lists are put in market order.
    fn wanted_channels(&self, draft: &mut Draft) -> Result<ChannelSet, Invalid> {
        if draft.channels.is_empty() {
            return Ok((0..self.channels().len()).collect());
        }
        let listed = draft.channels.iter().map(|id| self.channel("channels", id));
        let wanted: ChannelSet = listed.collect::<Result<_, _>>()?;
        draft.channels = wanted.iter().map(|channel| self.channels()[channel].id.clone()).collect();
        Ok(wanted)
    }

    /// The transmitter of `draft`, with no reach until its channels are known.
    pub(crate) fn transmitter(
        &self,
        draft: &Draft,
        wanted: &ChannelSet,
    ) -> Result<Transmitter, Invalid> {
        Ok(Transmitter {
            power: self.radii_of(draft, wanted)?,
            site: self.site(&draft.id)?,
            location: self.locate(&draft.place)?,
            emitter: self.emitter(draft)?,
            reach_m: 0.0,
        })
    }

    /// Those of the power class that `draft` names. The radio model's classes have none.
    fn radii_of(&self, draft: &Draft, wanted: &ChannelSet) -> Result<Option<Radii>, Invalid> {
        let classes = &self.settings().power;
        let lacks_a_radius =
            |channel: usize| self.channels()[channel].interference_radius_m.is_none();
        match &draft.power {
            _ if self.radio.is_some() => Ok(None),
            Some(name) => {
                classes.get(name).copied().map(Some).ok_or_else(|| self.refuse_power(Some(name)))
            }
            None if !classes.is_empty() && wanted.iter().any(lacks_a_radius) => {
                Err(self.refuse_power(None))
            }
            None => Ok(None),
        }
    }

    /// The fault of a part that names an unknown power class, or none where it needs one.
    pub(crate) fn refuse_power(&self, name: Option<&str>) -> Invalid {
        let problem = match name {
            Some(name) => format!("unknown power class {}", quoted(name)),
            None => "is needed".to_owned(),
        };
        let known: Vec<_> = self.settings().power_classes().collect();
        let known = if known.is_empty() { "none".to_owned() } else { known.join(", ") };
        Invalid::new("power", format!("{problem}; the market has {known}"))
    }

    fn site(&self, id: &str) -> Result<Option<usize>, Invalid> {
        let site = self.study.site(id);
        if site.is_none() && self.settings().model == Model::Graph {
            return Err(Invalid::new(
                "id",
                format!("{} is not one of this market's sites", quoted(id)),
            ));
        }
        Ok(site)
    }

    pub(crate) fn locate(&self, place: &Place) -> Result<Location, Invalid> {
        let coordinates = self.settings().coordinates;
        match (self.settings().model, place) {
            (Model::Graph, Place::Nowhere) => Ok(Location::Nowhere),
            (Model::Point | Model::Radio, Place::Point(xy)) => {
                Point::new(*xy, coordinates).map(Location::Point)
            }
            (Model::Area, Place::Area(name)) => {
                let unknown =
                    || Invalid::unknown("area", "area", name, self.areas.keys().map(|k| &**k));
                self.areas.get(name).cloned().map(Location::Shape).ok_or_else(unknown)
            }
            (Model::Area, Place::Geometry(_)) if self.settings().max_mhz_per_bidder.is_some() => {
                let problem =
                    "is not taken, since max_mhz_per_bidder counts by named area; name one";
                Err(Invalid::new("geometry", problem))
            }
            (Model::Area, Place::Geometry(polygons)) => {
                let shape = Shape::new("geometry", polygons, coordinates, MAX_REQUEST_VERTICES)?;
                Ok(Location::Shape(Arc::new(shape)))
            }
            (Model::Graph, _) => Err(Invalid::new("place", "the graph model takes none")),
            (model @ (Model::Point | Model::Radio), _) => {
                Err(Invalid::new("place", format!("the {model} model needs a point")))
            }
            (Model::Area, _) => {
                Err(Invalid::new("place", "the area model needs an area or a geometry"))
            }
        }
    }

    /// Whether `channel` may be used at a place, by its licence areas and the site's domain.
    pub(crate) fn licenses(
        &self,
        channel: usize,
        place: &Place,
        transmitter: &Transmitter,
    ) -> bool {
        if transmitter.site.is_some_and(|site| !self.study.allows(site, channel)) {
            return false;
        }
        let names = &self.channels()[channel].licence_area;
        if names.is_empty() || matches!(place, Place::Area(name) if names.contains(name)) {
            return true;
        }
        let mut areas = names.iter().map(|name| &*self.areas[name]);
        match &transmitter.location {
            Location::Nowhere => true,
            Location::Point(point) => {
                areas.any(|area| area.covers_place(point.xy, self.settings().ruler()))
            }
            Location::Shape(shape) => shape.is_covered_by(&areas.collect::<Vec<_>>()),
        }
    }
}
