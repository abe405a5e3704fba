//! Which of a file's columns holds each field.

use clearband_market::{nearest, quoted};

use super::headers::{may_mean_a_field, squash};
use super::pieces::{self, Piece};
use crate::Field;
use crate::values::unit::{NoUnit, Unit, names_and_labels};

/// The fields to look for.
pub(crate) struct Schema<'a> {
    /// Each need is met by the first of its groups of fields that the header has in full.
    pub(crate) needs: Vec<Vec<Vec<Field>>>,
    pub(crate) optional: Vec<Field>,
    /// Fields that mean nothing in this market. A column for one is picked only to be warned about.
    pub(crate) unused: Vec<Field>,
    /// Headers that the user named.
    pub(crate) named: &'a [(Field, String)],
    /// Headers that the user said to leave out.
    pub(crate) left_out: &'a [String],
    /// The market's currency, which a bid's header may mention.
    pub(crate) currency: &'a str,
    pub(crate) max_rows: usize,
    /// The file is someone else's map, with columns for its own ends and no flags to explain them.
    /// Of two columns that fit a field the first is taken, and the others are no cause for refusal.
    pub(crate) is_lenient: bool,
}

/// Where a field is in a file.
#[derive(Debug, Clone)]
pub(crate) struct Column {
    pub(crate) field: Field,
    pub(crate) index: usize,
    pub(crate) header: String,
    /// `None` if the header has something in brackets that is not understood.
    pub(crate) unit: Option<Unit>,
    /// What it adds to an earlier column of the same field, if it holds only a piece of the value.
    pub(super) piece: Option<Piece>,
}

impl Schema<'_> {
    pub(super) fn fields(&self) -> impl Iterator<Item = Field> {
        self.needs.iter().flatten().flatten().chain(&self.optional).copied()
    }

    /// How many of the fields a row names. The header is the first row with the best score.
    pub(super) fn score(&self, row: &[String]) -> usize {
        let is_worth_a_look = |cell: &&String| !self.named.is_empty() || may_mean_a_field(cell);
        let cells: Vec<_> = row.iter().filter(is_worth_a_look).cloned().collect();
        self.fields().filter(|&field| !self.candidates(field, &cells).is_empty()).count()
    }

    pub(super) fn leaves_out(&self, header: &str) -> bool {
        self.left_out.iter().any(|named| named.trim().to_lowercase() == header.to_lowercase())
    }

    /// The columns that fit `field` best.
    fn candidates(&self, field: Field, headers: &[String]) -> Vec<usize> {
        let named = self.named.iter().rfind(|(named, _)| *named == field).map(|(_, header)| header);
        let is_taken = |header: &str| {
            self.named.iter().any(|(_, other)| other.trim() == header) || self.leaves_out(header)
        };
        let distance = |header: &String| match named {
            Some(wanted) if wanted.trim() == header => Some(0),
            Some(wanted) => (squash(wanted) == squash(header) && !header.is_empty()).then_some(1),
            None => field.distance(header, self.currency).filter(|_| !is_taken(header)),
        };
        let distances: Vec<_> = headers.iter().map(distance).collect();
        let least = distances.iter().flatten().min();
        (0..headers.len())
            .filter(|&at| least.is_some() && distances[at].as_ref() == least)
            .collect()
    }

    /// What to do about a field that no header names.
    fn advice(&self, missing: Field, headers: &[String]) -> String {
        if matches!(missing, Field::A | Field::B) {
            return "needs a first line that names its columns: a,b or a,b,channel".into();
        }
        if self.is_lenient {
            return format!(
                "has no places; give it lat and lon columns, or a geometry; {}",
                listing(headers)
            );
        }
        let names_it = |header: &&String| {
            names_and_labels(header)
                .any(|(name, _)| missing.distance(name, self.currency).is_some())
        };
        let unfit = |header: &String| self.column(missing, 0, header).err();
        if let Some(reason) = headers.iter().filter(names_it).find_map(unfit) {
            return reason;
        }
        let is_used =
            |header: &&str| self.fields().any(|f| f.distance(header, self.currency).is_some());
        let (name, unused) =
            (missing.to_string(), headers.iter().map(String::as_str).filter(|h| !is_used(h)));
        let header = nearest(&name, unused).map_or("HEADER".into(), quoted);
        let unit = if missing == Field::Bid {
            " in the market's currency, for the whole interval"
        } else {
            ""
        };
        format!(
            "has no {name} column{unit}; name one with --column {name}={header}; {}",
            listing(headers)
        )
    }

    /// Picks the columns, or says which flag would.
    pub(super) fn resolve(&self, headers: &[String]) -> Result<Vec<Column>, String> {
        let has = |field: &Field| !self.candidates(*field, headers).is_empty();
        let is_named = |field: &Field| self.named.iter().any(|(named, _)| named == field);
        if let Some((field, header)) = self.named.iter().find(|(field, _)| !has(field)) {
            return Err(format!(
                "has no column {} for --column {field}; {}",
                quoted(header),
                listing(headers)
            ));
        }
        if let Some((field, _)) =
            self.named.iter().find(|(named, _)| self.fields().all(|f| f != *named))
        {
            return Err(format!(
                "--column {field} does not apply to this market's model, coordinates and spectrum"
            ));
        }
        let mut fields: Vec<_> = self.optional.iter().copied().filter(has).collect();
        for groups in &self.needs {
            // What the user named outranks what is found, and of two groups the one with less in it
            // that the user did not ask for.
            let rank = |group: &&Vec<Field>| {
                let (named, missing) =
                    (group.iter().any(is_named), group.iter().filter(|f| !has(f)).count());
                (
                    !named,
                    missing > 0,
                    if named { group.iter().filter(|f| !is_named(f)).count() } else { 0 },
                )
            };
            let Some(group) = groups.iter().min_by_key(rank) else { continue };
            if let Some(missing) = group.iter().find(|field| !has(field)) {
                return Err(self.advice(*missing, headers));
            }
            fields.extend(group);
        }
        let column = |field: Field| match self.candidates(field, headers)[..] {
            [index] => self.column(field, index, &headers[index]),
            [index, ..] if self.is_lenient => self.column(field, index, &headers[index]),
            ref several => {
                let names: Vec<_> = several
                    .iter()
                    .take(5)
                    .map(|&at| format!("{} ({})", at + 1, quoted(&headers[at])))
                    .collect();
                Err(format!(
                    "columns {} could each be {field}; rename one, or give --column {field}=HEADER",
                    names.join(" and ")
                ))
            }
        };
        let unused = self.unused.iter().filter_map(|&field| {
            let index = *self.candidates(field, headers).first()?;
            Some(Ok(Column {
                field,
                index,
                header: headers[index].clone(),
                unit: Some(Unit::Unstated),
                piece: None,
            }))
        });
        let mut columns: Vec<_> =
            fields.into_iter().map(column).chain(unused).collect::<Result<_, _>>()?;
        columns.extend(
            pieces::find(headers, &columns)
                .into_iter()
                .filter(|piece| !self.leaves_out(&piece.header)),
        );
        Ok(columns)
    }

    fn column(&self, field: Field, index: usize, header: &str) -> Result<Column, String> {
        let unit = match Unit::of_header(field, header, self.currency) {
            Ok(unit) => Some(unit),
            Err(NoUnit::Unknown) => None,
            Err(NoUnit::Unfit(reason)) => {
                return Err(format!(
                    "the column {} cannot be read as {field}: {reason}",
                    quoted(header)
                ));
            }
        };
        Ok(Column { field, index, header: header.to_owned(), unit, piece: None })
    }
}

fn listing(headers: &[String]) -> String {
    // A row with a number or a date in it is data, which may hold a sealed bid.
    let is_data = headers.iter().any(|h| !h.is_empty() && !h.contains(char::is_alphabetic));
    if is_data || headers.iter().all(String::is_empty) {
        return "the file seems to have no header row".into();
    }
    let names: Vec<_> =
        headers.iter().filter(|h| !h.is_empty()).take(40).map(|h| quoted(h)).collect();
    format!("its headers are {}", names.join(", "))
}
