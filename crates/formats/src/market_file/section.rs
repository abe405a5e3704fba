//! Typed access to a TOML table, with the line of every key.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::str::FromStr;

use clearband_market::{Decimal, Invalid, nearest, quoted};
use strum::VariantNames;
use toml::de::{DeTable, DeValue};

use crate::table::Cell;
use crate::values::number::NumberStyle;
use crate::values::{frequency, measure};

/// The byte offset of each key seen, by its dotted path.
pub(super) type Offsets = RefCell<BTreeMap<String, usize>>;

pub(super) struct Section<'a> {
    path: String,
    table: &'a DeTable<'a>,
    offsets: &'a Offsets,
}

/// Reads one value, or says what it should have been.
pub(super) trait Parse<T>: Fn(&DeValue) -> Result<T, String> {}
impl<T, F: Fn(&DeValue) -> Result<T, String>> Parse<T> for F {}

impl<'a> Section<'a> {
    /// Refuses any key that is not among the space-separated `keys`. With none, all are welcome.
    pub(super) fn new(
        path: String,
        table: &'a DeTable<'a>,
        keys: &str,
        offsets: &'a Offsets,
    ) -> Result<Self, Invalid> {
        let section = Self { path, table, offsets };
        for key in table.keys() {
            let (name, known) = (key.get_ref(), || keys.split_whitespace());
            offsets.borrow_mut().insert(section.path_of(name), key.span().start);
            if !keys.is_empty() && known().all(|known| known != name) {
                let hint = match nearest(name, known()) {
                    _ if super::KEYS.split_whitespace().any(|top| top == name) => {
                        "if it is for the whole market, move it above the first table".to_owned()
                    }
                    Some(near) => format!("did you mean {near}?"),
                    None => format!("the keys here are {}", known().collect::<Vec<_>>().join(", ")),
                };
                return Err(section.invalid(name, format!("unknown key; {hint}")));
            }
        }
        Ok(section)
    }

    fn path_of(&self, key: &str) -> String {
        let key = key.escape_debug();
        if self.path.is_empty() { key.to_string() } else { format!("{}.{key}", self.path) }
    }

    pub(super) fn invalid(&self, key: &str, problem: impl ToString) -> Invalid {
        Invalid::new(self.path_of(key), problem)
    }

    pub(super) fn keys(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.table.keys().map(|key| &**key.get_ref())
    }

    pub(super) fn get<T>(&self, key: &str, parse: impl Parse<T>) -> Result<Option<T>, Invalid> {
        self.table
            .get(key)
            .map(|value| parse(value.get_ref()))
            .transpose()
            .map_err(|e| self.invalid(key, e))
    }

    pub(super) fn need<T>(&self, key: &str, parse: impl Parse<T>) -> Result<T, Invalid> {
        self.get(key, parse)?.ok_or_else(|| self.invalid(key, "is missing"))
    }

    /// Overwrites a default, if the key is there.
    pub(super) fn set<T>(
        &self,
        key: &str,
        parse: impl Parse<T>,
        target: &mut T,
    ) -> Result<(), Invalid> {
        if let Some(value) = self.get(key, parse)? {
            *target = value;
        }
        Ok(())
    }

    pub(super) fn section(&self, key: &str, keys: &str) -> Result<Option<Self>, Invalid> {
        match self.table.get(key).map(|value| value.get_ref()) {
            None => Ok(None),
            Some(DeValue::Table(table)) => {
                Self::new(self.path_of(key), table, keys, self.offsets).map(Some)
            }
            Some(_) => {
                Err(self.invalid(key, format!("must be a table, written [{}]", self.path_of(key))))
            }
        }
    }

    pub(super) fn sections(&self, key: &str, keys: &str) -> Result<Vec<Self>, Invalid> {
        let misshapen = || self.invalid(key, format!("must be tables, each written [[{key}]]"));
        let Some(value) = self.table.get(key) else { return Ok(Vec::new()) };
        let items = value.get_ref().as_array().ok_or_else(misshapen)?.iter().enumerate();
        let section = |(index, item): (usize, &'a toml::Spanned<DeValue<'a>>)| {
            let path = format!("{key}[{index}]");
            self.offsets.borrow_mut().insert(path.clone(), item.span().start);
            Self::new(path, item.get_ref().as_table().ok_or_else(misshapen)?, keys, self.offsets)
        };
        items.map(section).collect()
    }
}

/// Text, or a number or date as it was written.
pub(super) fn text(value: &DeValue) -> Result<String, String> {
    match value {
        DeValue::String(text) => Ok(text.trim().to_owned()),
        DeValue::Integer(number) if number.radix() == 10 => Ok(number.as_str().to_owned()),
        DeValue::Float(number) => Ok(number.as_str().to_owned()),
        DeValue::Datetime(time) => Ok(time.to_string()),
        DeValue::Boolean(truth) => Ok(truth.to_string()),
        other => Err(format!("must be a single value, not this {}", other.type_str())),
    }
}

/// Read from its digits, so that 0.1 is a tenth and not the nearest float.
pub(super) fn amount(value: &DeValue) -> Result<Decimal, String> {
    let amount = NumberStyle::PLAIN.amount(&Cell::from_text(&text(value)?), "");
    amount.map_err(|_| "must be an amount such as 12.50".into())
}

/// An exact frequency or width, in MHz unless it has another unit.
pub(super) fn megahertz(value: &DeValue) -> Result<Decimal, String> {
    frequency::megahertz(NumberStyle::PLAIN, &Cell::from_text(&text(value)?), Decimal::ONE)
}

/// A height in metres, unless it has another unit.
pub(super) fn height(value: &DeValue) -> Result<f64, String> {
    let cell = Cell::from_text(&text(value)?);
    measure::height_m(NumberStyle::PLAIN, &cell, Decimal::ONE).map(measure::nearest_float)
}

pub(super) fn number<T: FromStr>(value: &DeValue) -> Result<T, String> {
    let text = text(value)?;
    text.trim_end_matches(".0")
        .parse()
        .map_err(|_| format!("{} is not a number of the kind needed here", quoted(&text)))
}

pub(super) fn truth(value: &DeValue) -> Result<bool, String> {
    text(value)?.to_lowercase().parse().map_err(|_| "must be true or false".into())
}

pub(super) fn choice<T: FromStr + VariantNames>(value: &DeValue) -> Result<T, String> {
    let text = text(value)?;
    text.parse().map_err(|_| format!("{} is not one of {}", quoted(&text), T::VARIANTS.join(", ")))
}

/// A list, or a single value as a list of one.
pub(super) fn list<T>(item: impl Parse<T>) -> impl Parse<Vec<T>> {
    move |value: &DeValue| match value.as_array() {
        Some(items) => items.iter().map(|value| item(value.get_ref())).collect(),
        None => Ok(vec![item(value)?]),
    }
}
