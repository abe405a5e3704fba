//! One value in several columns: a date beside a time of day, or degrees beside their minutes,
//! seconds and hemisphere. They are joined into the text that one cell would have held.

use chrono::{DateTime, NaiveTime, TimeDelta};

use super::{Cell, Column, squash};
use crate::values::pattern;
use crate::values::unit::Unit;
use crate::{Field, Kind};

// A shapefile cuts a header to ten letters, so some of these are cut too.
const MINUTES: [&str; 5] = ["minutes", "minute", "minut", "mins", "min"];
const SECONDS: [&str; 5] = ["seconds", "second", "secon", "secs", "sec"];
const HEMISPHERE: [&str; 9] =
    ["direction", "direct", "direc", "dir", "hemisphere", "hemisp", "hemis", "hemi", "hem"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Piece {
    /// The date, or the time of day, that the main column may lack.
    OtherHalf,
    Minutes,
    Seconds,
    Hemisphere,
}

/// The columns that may hold pieces of the values of the `main` ones.
pub(super) fn find(headers: &[String], main: &[Column]) -> Vec<Column> {
    let names: Vec<_> = headers.iter().map(|header| bare(header)).collect();
    let free = |wanted: &String| {
        names
            .iter()
            .position(|name| name == wanted)
            .filter(|&at| main.iter().all(|column| column.index != at))
    };
    let mut found = Vec::new();
    for column in main {
        let candidates = match column.field.kind() {
            Kind::Time => vec![(Piece::OtherHalf, other_halves(column, main))],
            Kind::Degrees => parts_of_an_angle(column),
            _ => continue,
        };
        let present = candidates
            .iter()
            .filter_map(|(piece, names)| Some((*piece, names.iter().find_map(free)?)));
        let mut present: Vec<_> = present.collect();
        if column.field.kind() == Kind::Degrees {
            let mut beside = pieces_beside(column, &names);
            beside.retain(|(piece, _)| present.iter().all(|(named, _)| named != piece));
            present.extend(beside);
        }
        // Beside a plain `lat`, a lone `lat_min` is the edge of a box.
        if !pattern!(r"(deg|degrees|d)$").is_match(&bare(&column.header))
            && present.iter().all(|(piece, _)| *piece != Piece::Seconds)
        {
            present.retain(|(piece, _)| *piece != Piece::Minutes);
        }
        let as_column = |(piece, index): (Piece, usize)| {
            let unit = Unit::of_header(column.field, &headers[index], "").ok();
            Column {
                field: column.field,
                index,
                header: headers[index].clone(),
                unit: unit.or(Some(Unit::Unstated)),
                piece: Some(piece),
            }
        };
        found.extend(present.into_iter().map(as_column));
    }
    found
}

/// A header's letters and digits. Words in brackets are left out, unless they name a part of an angle.
fn bare(header: &str) -> String {
    match header.split_once(['(', '[']) {
        Some((name, label))
            if !pattern!(r"^(deg|min|sec|dir|ns$|ew$)").is_match(&squash(label)) =>
        {
            squash(name)
        }
        _ => squash(header),
    }
}

/// Its own date or time; or else the date that all times share, or that of the start.
fn other_halves(column: &Column, main: &[Column]) -> Vec<String> {
    let stem = |column: &Column| {
        pattern!(r"^(date|time)|(date|time)$").replace(&bare(&column.header), "").into_owned()
    };
    let own = stem(column);
    let start =
        main.iter().find(|column| column.field == Field::Start).map(stem).unwrap_or_default();
    let spellings = [
        format!("{own}date"),
        format!("date{own}"),
        format!("{own}day"),
        format!("{own}time"),
        format!("time{own}"),
    ];
    spellings.into_iter().chain(["date".into(), "day".into(), format!("{start}date")]).collect()
}

fn parts_of_an_angle(column: &Column) -> Vec<(Piece, Vec<String>)> {
    let (axis, letters): (&[&str], _) = match column.field {
        Field::Lat => (&["latitude", "lat"], ["ns", "sn"]),
        _ => (&["longitude", "long", "lon", "lng"], ["ew", "we"]),
    };
    let name = bare(&column.header);
    let prefix = axis.iter().find_map(|word| Some(name.split_once(word)?.0)).unwrap_or_default();
    let ending_in = |endings: &[&str]| -> Vec<_> {
        axis.iter()
            .flat_map(|word| endings.iter().map(move |ending| format!("{prefix}{word}{ending}")))
            .collect()
    };
    let hemispheres = [
        ending_in(&HEMISPHERE),
        ending_in(&["ref", "h"]),
        ending_in(&letters),
        letters.map(String::from).to_vec(),
    ]
    .concat();
    vec![
        (Piece::Minutes, [ending_in(&MINUTES), ending_in(&["m"])].concat()),
        (Piece::Seconds, [ending_in(&SECONDS), ending_in(&["s"])].concat()),
        (Piece::Hemisphere, hemispheres),
    ]
}

/// The pieces that name no axis, since they follow their degrees: `Lat Deg, Min, Sec, Dir`.
fn pieces_beside(degrees: &Column, names: &[String]) -> Vec<(Piece, usize)> {
    let (mut found, mut next) = (Vec::new(), degrees.index + 1);
    for (piece, words) in [
        (Piece::Minutes, &MINUTES[..]),
        (Piece::Seconds, &SECONDS),
        (Piece::Hemisphere, &HEMISPHERE),
    ] {
        // Alone, a direction may be that of an antenna.
        let may_follow = piece == Piece::Minutes || !found.is_empty();
        if may_follow && names.get(next).is_some_and(|name| words.contains(&name.as_str())) {
            found.push((piece, next));
            next += 1;
        }
    }
    found
}

/// The whole value, unless `main` is whole by itself.
pub(super) fn joined(main: &Cell, pieces: &[(Piece, &Cell)]) -> Option<Cell> {
    let piece = |wanted: Piece| {
        pieces
            .iter()
            .find(|(piece, cell)| *piece == wanted && !cell.is_empty())
            .map(|(_, cell)| *cell)
    };
    if let Some(other) = piece(Piece::OtherHalf) {
        let (day, time) =
            date(other).zip(time_of_day(main)).or_else(|| date(main).zip(time_of_day(other)))?;
        return Some(Cell::from_text(&format!("{day} {time}")));
    }
    let degrees =
        main.text().ok().filter(|text| pattern!(r"^[-+]?[0-9]+([.,][0-9]+)?$").is_match(text))?;
    let without_zeros = |number: &str| pattern!(r"[.,]0+$").replace(number, "").into_owned();
    let is_whole = !without_zeros(&degrees).contains(['.', ',']);
    let text = |wanted: Piece| piece(wanted).map(|cell| cell.text().unwrap_or("?".into()));
    let size = match (text(Piece::Minutes), text(Piece::Seconds)) {
        (minutes, seconds) if is_whole && (minutes.is_some() || seconds.is_some()) => {
            let minutes = minutes.unwrap_or("?".into());
            format!(
                "{} {} {}",
                without_zeros(&degrees),
                without_zeros(&minutes),
                seconds.unwrap_or_default()
            )
        }
        _ => degrees.to_string(),
    };
    let letter = text(Piece::Hemisphere).and_then(|word| word.to_uppercase().chars().next());
    // A minus sign and a W say the same thing twice.
    let size = if matches!(letter, Some('S' | 'W')) { size.trim_start_matches('-') } else { &size };
    let whole = format!("{} {}", size.trim_end(), letter.unwrap_or(' '));
    (whole.trim_end() != degrees).then(|| Cell::from_text(&whole))
}

/// `cell` as text, if it is a date with no time, or with a midnight that a spreadsheet has added.
fn date(cell: &Cell) -> Option<String> {
    const UNIX_EPOCH_DAY: f64 = 25_569.0;
    match cell {
        Cell::Date(date) => Some(date.to_string()),
        Cell::Time(time) => (time.time() == NaiveTime::MIN).then(|| time.date().to_string()),
        Cell::Number(day @ 36_526.0..73_051.0) if day.fract() == 0.0 => Some(
            DateTime::from_timestamp(((day - UNIX_EPOCH_DAY) * 86_400.0) as i64, 0)?
                .date_naive()
                .to_string(),
        ),
        Cell::Text(text) => {
            let day = pattern!(r"(?i)[T ](0?0:00(:00)?|12:00(:00)? AM)$").replace(text, "");
            (!day.contains(':') && time_of_day(cell).is_none()).then(|| day.into_owned())
        }
        _ => None,
    }
}

/// `cell` as text, if it is a time with no date.
fn time_of_day(cell: &Cell) -> Option<String> {
    let since_midnight = match cell {
        Cell::Duration(length) => TimeDelta::seconds((length.num_milliseconds() + 500) / 1000),
        Cell::Number(days @ 0.0..1.0) => TimeDelta::seconds((days * 86_400.0).round() as i64),
        Cell::Text(text) => {
            return pattern!(r"(?i)^[0-9]{1,2}([:h][0-9]{2}| ?[ap]\.?m\b)")
                .is_match(text)
                .then(|| text.to_string());
        }
        _ => return None,
    };
    let seconds = since_midnight.num_seconds();
    Some(format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60))
}
