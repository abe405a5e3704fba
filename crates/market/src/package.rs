//! What a package must keep to, beyond what each of its parts must.

use crate::admit::PartOffer;
use crate::limits::{MAX_PARTS, MAX_REQUEST_VERTICES};
use crate::time::MICROS_PER_HOUR;
use crate::{
    Draft, Invalid, Market, Objective, Per, Place, Request, RulesVersion, check_name, quoted,
};

/// The parts' lengths may add up to 200 years, which keeps the rules' sums from overflowing.
const MAX_HOURS: i64 = 200 * 365 * 24;

impl Market {
    /// Checks the parts of `package`, puts them in order, and gives what each is offered.
    pub(crate) fn admit_package(&self, package: &mut Draft) -> Result<Vec<PartOffer>, Invalid> {
        self.check_whole(package)?;
        let (mhz, label) = (package.mhz, quoted(&package.id));
        self.raster.blocks(mhz).map_err(|fault| in_package(fault, &label))?;
        let mut offers = Vec::new();
        for (index, part) in package.parts.iter_mut().enumerate() {
            let offer = check_part(part).and_then(|()| self.admit_part(mhz, part));
            offers.push(offer.map_err(|fault| in_package(fault, &label).in_part(index))?);
        }
        check_namesakes(&package.parts, &label)?;
        let lengths = offers.iter().map(|offer| offer.placements.starts().length_us);
        if lengths.map(i128::from).sum::<i128>() > i128::from(MAX_HOURS) * MICROS_PER_HOUR {
            let problem = format!(
                "{label} lasts over the limit of {MAX_HOURS} hours in all; shorten its parts"
            );
            return Err(Invalid::new("package", problem));
        }
        let mut both: Vec<_> = std::mem::take(&mut package.parts).into_iter().zip(offers).collect();
        both.sort_by(|(a, _), (b, _)| a.order_in_package().cmp(&b.order_in_package()));
        let (parts, offers) = both.into_iter().unzip();
        *package = std::mem::take(package).with_parts(parts);
        Ok(offers)
    }

    fn check_whole(&self, package: &Draft) -> Result<(), Invalid> {
        let (label, parts, rules) =
            (quoted(&package.id), package.parts.len(), self.settings().rules_version);
        // Taken apart with no `..`, so that each new field is a package's or a part's on purpose.
        let Draft {
            id: _,
            start: _,
            end: _,
            bid: _,
            mhz: _,
            one_of: _,
            parts: _,
            place,
            channels,
            power,
            antenna,
            latest_start,
        } = package;
        let of_a_part = [
            ("place", *place != Place::Nowhere),
            ("channels", !channels.is_empty()),
            ("power", power.is_some()),
            ("antenna", antenna.is_some()),
        ];
        let (field, problem) = if rules < RulesVersion::V3 {
            (
                "package",
                format!(
                    "{label} needs rules_version = 3 or later, and this market is on version {rules}"
                ),
            )
        } else if parts > MAX_PARTS {
            (
                "package",
                format!(
                    "{label} has {parts} parts, over the limit of {MAX_PARTS}; split it into smaller packages"
                ),
            )
        } else if package.vertices() > MAX_REQUEST_VERTICES {
            (
                "package",
                format!(
                    "{label} has over the limit of {MAX_REQUEST_VERTICES} vertices in all; simplify its polygons"
                ),
            )
        } else if latest_start.is_some() {
            ("latest_start", format!("{HAS_FIXED_TIMES} (package {label})"))
        } else if let Some((field, _)) = of_a_part.into_iter().find(|&(_, is_stated)| is_stated) {
            (field, format!("belongs to the parts of package {label}; state it on each of them"))
        } else {
            return Ok(());
        };
        Err(Invalid::new(field, problem))
    }

    /// Refuses a package whose bid would be weighed by a prior for single requests.
    pub fn check_prior_takes(&self, request: &Request) -> Result<(), Invalid> {
        let settings = self.settings();
        let Some(label) =
            request.draft().label().filter(|_| settings.objective == Objective::Revenue)
        else {
            return Ok(());
        };
        let prior = settings.class_priors.get(request.class()).or(settings.prior.as_ref());
        if prior.is_some_and(|prior| prior.per == Per::Hour) {
            return Ok(());
        }
        let problem = format!(
            "{} cannot be weighed, since this market maximises revenue by a prior per request; bid for \
             its parts one by one, or have the market's prior set per hour",
            quoted(label)
        );
        Err(Invalid::new("package", problem))
    }
}

const HAS_FIXED_TIMES: &str = "is not taken, since a package has fixed times; leave it out";

fn check_part(part: &Draft) -> Result<(), Invalid> {
    check_name("id", &part.id)?;
    let of_the_whole = [
        ("bid", !part.bid.is_zero()),
        ("mhz", part.mhz.is_some()),
        ("one_of", part.one_of.is_some()),
    ];
    if let Some((field, _)) = of_the_whole.into_iter().find(|&(_, is_stated)| is_stated) {
        Err(Invalid::new(field, "belongs to the whole package; state it there, and not on a part"))
    } else if part.latest_start.is_some() {
        Err(Invalid::new("latest_start", HAS_FIXED_TIMES))
    } else if part.is_package() {
        Err(Invalid::new("parts", "a part cannot have parts; list them all in the package"))
    } else {
        Ok(())
    }
}

/// A part's id may name a site, so it may come again, but not at the same time.
fn check_namesakes(parts: &[Draft], label: &str) -> Result<(), Invalid> {
    for (index, part) in parts.iter().enumerate() {
        let is_its_double =
            |other: &Draft| other.id == part.id && other.start < part.end && part.start < other.end;
        if parts[..index].iter().any(is_its_double) {
            let problem = format!(
                "{} is a duplicate of another part for the same time; rename or remove one",
                quoted(&part.id)
            );
            return Err(in_package(Invalid::new("id", problem), label).in_part(index));
        }
    }
    Ok(())
}

/// The same fault, said to be of the package with this quoted `label`.
pub(crate) fn in_package(fault: Invalid, label: &str) -> Invalid {
    Invalid::new(fault.field, format!("{} (package {label})", fault.problem))
}
