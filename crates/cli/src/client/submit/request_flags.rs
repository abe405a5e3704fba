//! The flags that state one request.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use clearband_formats::{Field, ReadOptions, Source, TypedRequest, read_upload};
use clearband_market::{Market, Repeat, Request, quoted};

use super::term_flags::{TermFlags, flag_name};
use crate::input::{choice, noting};
use crate::print;

#[derive(clap::Args)]
pub struct RequestFlags {
    /// From when
    #[arg(long, value_name = "TIME", required_unless_present = "from")]
    start: Option<String>,
    /// Until when
    #[arg(
        long,
        value_name = "TIME",
        required_unless_present_any = ["duration", "from"],
        conflicts_with = "duration"
    )]
    end: Option<String>,
    /// For how long, such as 90min
    #[arg(long)]
    duration: Option<String>,
    /// The IANA zone of times that have no offset, and the clock that repeats keep to
    #[arg(long, value_name = "ZONE", value_parser = crate::input::zone)]
    timezone: Option<chrono_tz::Tz>,
    /// Point and radio models: the latitude, or y in a planar market
    #[arg(long, visible_alias = "y", allow_hyphen_values = true, requires = "lon")]
    lat: Option<String>,
    /// Point and radio models: the longitude, or x in a planar market
    #[arg(long, visible_alias = "x", allow_hyphen_values = true, requires = "lat")]
    lon: Option<String>,
    /// Area model: one of the market's named areas
    #[arg(long, conflicts_with_all = ["lat", "geometry"])]
    area: Option<String>,
    /// Area model: your own polygon, as WKT or GeoJSON
    #[arg(long, conflicts_with = "lat")]
    geometry: Option<String>,
    #[command(flatten)]
    terms: TermFlags,
    /// Ask for it again on these days, at the same time on the clock. All win together, or none
    #[arg(long, requires = "count", value_parser = choice::<Repeat>())]
    repeat: Option<Repeat>,
    /// How many times it runs, the first included. The amount is for all of them together
    #[arg(long, value_name = "N", requires = "repeat")]
    count: Option<usize>,
    /// Take the request or package with this name from a file, in place of those flags
    #[arg(long, value_name = "FILE", conflicts_with_all = stated_by_a_file())]
    from: Option<PathBuf>,
}

fn stated_by_a_file() -> impl Iterator<Item = &'static str> {
    let own = ["start", "end", "duration", "lat", "lon", "area", "geometry", "repeat", "count"];
    own.into_iter().chain(Field::terms().map(|(field, _)| field.name()))
}

impl RequestFlags {
    /// The request of `bidder` that has this `id`. One that is from a file has the file's `bid`.
    pub fn read(
        &self,
        id: &str,
        bid: Option<&str>,
        market: &Market,
        bidder: &str,
    ) -> Result<Request> {
        if let Some(path) = &self.from {
            return self.find_in(path, id, market, bidder);
        }
        if self.repeat.is_some() && self.timezone.is_none() {
            print::aside(
                "note: the repeats keep to the clock of UTC; give --timezone for your own",
            );
        }
        let typed = TypedRequest {
            rows: vec![self.row(id, bid, market)?],
            repeat: self.repeat.zip(self.count),
            timezone: self.timezone,
        };
        noting(|notes| {
            typed.read(market, bidder, notes).map_err(|problems| anyhow!(problems.join("\n")))
        })
    }

    pub fn is_from_a_file(&self) -> bool {
        self.from.is_some()
    }

    fn find_in(&self, path: &Path, id: &str, market: &Market, bidder: &str) -> Result<Request> {
        let source = Source::open(path)?;
        let options = ReadOptions { timezone: self.timezone, ..ReadOptions::default() };
        let all = noting(|notes| read_upload(market, bidder, &source, &options, notes))?;
        let found = all.into_iter().map(|(_, request)| request).find(|request| request.id() == id);
        found.with_context(|| {
            format!("{} has no request or package named {}", path.display(), quoted(id))
        })
    }

    fn row(&self, id: &str, bid: Option<&str>, market: &Market) -> Result<Vec<(Field, String)>> {
        let flags = [
            (Field::Start, &self.start),
            (Field::End, &self.end),
            (Field::Duration, &self.duration),
            (Field::Y, &self.lat),
            (Field::X, &self.lon),
            (Field::Area, &self.area),
            (Field::Geometry, &self.geometry),
        ];
        let mut row = vec![(Field::Id, id.to_owned()), (Field::Bid, bid.unwrap_or("0").to_owned())];
        row.extend(flags.map(|(field, text)| (field, text.clone().unwrap_or_default())));
        for (field, text) in &self.terms.0 {
            // A file may have a column that means nothing here, but a flag is surely meant.
            if let Some(reason) = field.why_unused(market.settings()) {
                bail!("--{} does not apply, since {reason}", flag_name(*field));
            }
            row.push((*field, text.clone()));
        }
        Ok(row)
    }
}
