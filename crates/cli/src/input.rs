//! The flags and steps shared by every command that reads files.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use anyhow::Result;
use chrono_tz::Tz;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clearband_formats::{
    DateOrder, DecimalMark, Field, MarketFile, Notes, ReadOptions, Source, parse_duration,
    read_round,
};
use clearband_market::{Mechanism, Pricing, Round, Settings};
use encoding_rs::Encoding;
use strum::VariantNames;

use crate::print;

/// Parses one of an enum's names, and lists them in help and completions.
pub fn choice<T>() -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = strum::ParseError> + VariantNames + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(T::VARIANTS).try_map(|name| name.parse::<T>())
}

/// A length of time such as `90s` or `1h30m`. A bare number is seconds.
pub fn duration(text: &str) -> Result<Duration, String> {
    let length = parse_duration(text)
        .or_else(|error| parse_duration(&format!("{text}s")).map_err(|_| error))?;
    length.to_std().map_err(|error| error.to_string())
}

pub fn zone(name: &str) -> Result<Tz, String> {
    name.parse().map_err(|_| "expected an IANA time zone, such as UTC or America/New_York".into())
}

fn column(text: &str) -> Result<(Field, String), String> {
    let (field, header) =
        text.split_once('=').ok_or("expected FIELD=HEADER, such as lat=Y_COORD")?;
    let fields =
        || Field::VARIANTS.split(|&name| name == "a").next().unwrap_or_default().join(", ");
    Ok((
        field.trim().parse().map_err(|_| format!("the fields are {}", fields()))?,
        header.to_owned(),
    ))
}

fn encoding(label: &str) -> Result<&'static Encoding, String> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or_else(|| "expected a name such as windows-1252".into())
}

/// Runs a reading step, and tells the user what it assumed, whether or not it succeeded.
pub fn noting<T, E: Into<anyhow::Error>>(
    read: impl FnOnce(&mut Notes) -> Result<T, E>,
) -> Result<T> {
    let mut notes = Notes::new();
    let result = read(&mut notes);
    notes.iter().for_each(|note| print::aside(format!("note: {note}")));
    result.map_err(Into::into)
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading the requests")]
pub struct ReadFlags {
    /// The header that holds a field, such as lat=Y_COORD. May be repeated
    #[arg(long = "column", value_name = "FIELD=HEADER", value_parser = column)]
    columns: Vec<(Field, String)>,
    /// A column to leave out, although its header looks like a field's. May be repeated
    #[arg(long = "ignore-column", value_name = "HEADER")]
    ignored_columns: Vec<String>,
    /// The IANA zone of times that have no offset
    #[arg(long, value_name = "ZONE", value_parser = zone)]
    timezone: Option<Tz>,
    /// How to read a date such as 04/01/2027
    #[arg(long, value_name = "ORDER", value_parser = choice::<DateOrder>(), ignore_case = true)]
    date_order: Option<DateOrder>,
    /// How to read a number such as 1,234
    #[arg(long, value_name = "MARK", value_parser = choice::<DecimalMark>(), ignore_case = true)]
    decimal_mark: Option<DecimalMark>,
    /// The code page of a file that is not Unicode, such as windows-1252
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,
    /// The worksheet, or the layer of a map, that holds the requests
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The coordinate system of the places, such as EPSG:27700. They are converted to WGS84
    #[arg(long, value_name = "SYSTEM")]
    crs: Option<String>,
}

impl ReadFlags {
    pub fn options(&self) -> ReadOptions {
        let Self { timezone, date_order, decimal_mark, encoding, .. } = *self;
        ReadOptions {
            columns: self.columns.clone(),
            ignored_columns: self.ignored_columns.clone(),
            sheet: self.sheet.clone(),
            crs: self.crs.clone(),
            timezone,
            date_order,
            decimal_mark,
            encoding,
        }
    }

    /// Reads the requests in `source` for the market in `file`, as `overrides` changes it.
    pub fn round(
        &self,
        mut file: MarketFile,
        source: &Source,
        overrides: Overrides,
    ) -> Result<Round> {
        overrides.apply(&mut file.settings);
        noting(|notes| read_round(file, source, &self.options(), notes))
    }
}

#[derive(clap::Args, Clone, Copy, Default)]
pub struct Overrides {
    /// The rule, in place of the market's own
    #[arg(long, value_parser = choice::<Mechanism>())]
    mechanism: Option<Mechanism>,
    /// The pricing, in place of the market's own
    #[arg(long, value_parser = choice::<Pricing>())]
    pricing: Option<Pricing>,
}

impl Overrides {
    pub fn apply(self, settings: &mut Settings) {
        settings.mechanism = self.mechanism.unwrap_or(settings.mechanism);
        settings.pricing = self.pricing.unwrap_or(settings.pricing);
    }
}

#[derive(clap::Args)]
pub struct RoundFiles {
    /// The market's settings, in TOML
    pub market: PathBuf,
    /// The requests: CSV, TSV, xlsx, ods or GeoJSON, or - for standard input
    pub requests: PathBuf,
    #[command(flatten)]
    read: ReadFlags,
}

impl RoundFiles {
    pub fn read(&self, overrides: Overrides) -> Result<Round> {
        let file = noting(|notes| MarketFile::open(&self.market, notes))?;
        self.read.round(file, &Source::open(&self.requests)?, overrides)
    }
}

#[derive(clap::Args)]
pub struct Threads {
    /// How many threads to use. It never changes the outcome [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl Threads {
    pub fn install(&self) -> Result<()> {
        let threads = self.threads.map_or(0, usize::from);
        Ok(rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .stack_size(16 << 20)
            .build_global()?)
    }
}
