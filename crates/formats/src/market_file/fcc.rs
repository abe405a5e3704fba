//! The FCC's repacking files, as it publishes them: `Domain.csv` and `Interference_Paired.csv`.
//!
//! They cover a whole country and every television channel, so what the market lacks is ignored.

use std::collections::BTreeSet;

use clearband_market::{ListedConflict, Settings, quoted};

use crate::values::names::Names;
use crate::values::pattern;
use crate::{Notes, Problem, Source, read_records};

/// Reads lines of `DOMAIN,station,channel...`. These stations are the market's sites.
pub(super) fn read_domains(
    source: &Source,
    settings: &mut Settings,
    notes: &mut Notes,
) -> Result<(), Problem> {
    let Settings { channels, domains, .. } = settings;
    let channels = Names::new(channels.iter().map(|channel| channel.id.as_str()));
    each_line(source, notes, |fields| {
        let (station, listed) = match fields {
            [kind, station, listed @ ..] if kind.eq_ignore_ascii_case("DOMAIN") => {
                (station, listed)
            }
            _ => return Err("is not DOMAIN,station,channel...".into()),
        };
        let usable = listed.iter().filter_map(|channel| channels.find(channel)).map(str::to_owned);
        match domains.insert((*station).to_owned(), usable.collect()) {
            Some(_) => Err(format!("station {} is listed twice", quoted(station))),
            None => Ok(()),
        }
    })?;
    if domains.values().all(Vec::is_empty) {
        return Err(source.problem("gives no station any of this market's channels, whose ids must be the FCC's channel numbers"));
    }
    Ok(())
}

/// Reads lines of `CO or ADJ+n or ADJ-n,channel,other channel,station,other station...`.
pub(super) fn read_interference(
    source: &Source,
    settings: &mut Settings,
    notes: &mut Notes,
) -> Result<(), Problem> {
    let Settings { channels, domains, conflicts, .. } = settings;
    let channels = Names::new(channels.iter().map(|channel| channel.id.as_str()));
    let stations = Names::new(domains.keys().map(String::as_str));
    let mut has_ranges = false;
    each_line(source, &mut Notes::new(), |fields| {
        has_ranges |= Line::of(fields)?.is_of_a_range();
        Ok(())
    })?;
    if has_ranges {
        notes.push(format!("{} has the FCC's older layout, so each line's two channels were read as the ends of a range", source.name));
    }
    // Most clashes are listed from both ends, and are kept once.
    let mut clashes = BTreeSet::new();
    each_line(source, notes, |fields| {
        let line = Line::of(fields)?;
        for [ours, theirs] in line.pairs(has_ranges)? {
            if let (Some(a), Some(on_a), Some(on_b)) =
                (stations.find(line.station), channels.find(&ours), channels.find(&theirs))
            {
                let others = line.others.iter().filter_map(|other| stations.find(other));
                clashes.extend(others.map(|b| (a, b, on_a, on_b).min((b, a, on_b, on_a))));
            }
        }
        Ok(())
    })?;
    if clashes.is_empty() {
        notes.push(format!(
            "{} lists no clash among this market's stations and channels",
            source.name
        ));
    }
    conflicts.extend(clashes.into_iter().map(|(a, b, on_a, on_b)| ListedConflict {
        a: a.to_owned(),
        b: b.to_owned(),
        channel: Some(on_a.to_owned()),
        channel_b: (on_b != on_a).then(|| on_b.to_owned()),
    }));
    Ok(())
}

/// One line of the interference file.
struct Line<'a> {
    /// How far above the station's channel the others may not be.
    offset: i16,
    channels: [&'a str; 2],
    station: &'a str,
    others: &'a [&'a str],
}

impl<'a> Line<'a> {
    fn of(fields: &'a [&'a str]) -> Result<Self, String> {
        const UNREADABLE: &str =
            "is not CO or ADJ+n or ADJ-n,channel,other channel,station,other station...";
        let [kind, first, second, station, others @ ..] = fields else {
            return Err(UNREADABLE.into());
        };
        let kind =
            pattern!(r"(?i)^(?:CO|ADJ([+-][0-9]{1,2}))$").captures(kind).ok_or(UNREADABLE)?;
        let offset = kind.get(1).and_then(|offset| offset.as_str().parse().ok()).unwrap_or(0);
        Ok(Self { offset, channels: [first, second], station, others })
    }

    fn numbers(&self) -> Option<(i16, i16)> {
        let [first, second] =
            self.channels.map(|channel| channel.parse::<u8>().ok().map(i16::from));
        first.zip(second)
    }

    /// Today's files have the station's channel and the others'. Older ones have the lowest and the
    /// highest of the station's, which shows wherever the two are not `offset` apart.
    fn is_of_a_range(&self) -> bool {
        self.numbers().is_some_and(|(first, second)| second - first != self.offset)
    }

    /// Each channel of the station, with the one that it denies to the others.
    fn pairs(&self, has_ranges: bool) -> Result<Vec<[String; 2]>, String> {
        match self.numbers() {
            _ if !has_ranges => Ok(vec![self.channels.map(str::to_owned)]),
            Some((low, high)) if low <= high => Ok((low..=high).map(|own| [own, own + self.offset].map(|number| number.to_string())).collect()),
            _ => Err("is not a range of channels, the lower first, though other lines are; do not mix the FCC's two layouts".into()),
        }
    }
}

/// Visits each line that is not blank, without the empty cells that a spreadsheet pads it with.
fn each_line(
    source: &Source,
    notes: &mut Notes,
    mut visit: impl FnMut(&[&str]) -> Result<(), String>,
) -> Result<(), Problem> {
    let text = source.text(None, notes)?;
    let delimiter = text.bytes().find(|byte| b",;\t".contains(byte)).unwrap_or(b',');
    for (line, record) in read_records(&text, delimiter) {
        let visited = record.and_then(|record| {
            if record.as_slice().contains('\n') {
                return Err(
                    "a quotation mark opens here and swallows the lines after it; take it out"
                        .into(),
                );
            }
            let mut fields: Vec<_> = record.iter().map(str::trim).collect();
            while fields.pop_if(|field| field.is_empty()).is_some() {}
            if fields.is_empty() { Ok(()) } else { visit(&fields) }
        });
        visited.map_err(|message| source.problem(message).at("line", line))?;
    }
    Ok(())
}
