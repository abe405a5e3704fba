//! The pairs that clash in a radio market, as rows.

use std::io::{self, Write};

use clearband_market::{ClashingPair, Decimal, Part, id_order};
use serde::Serialize;

use super::{Value, sheet};

/// Two requests, or parts of packages, that cannot share a channel.
#[derive(Debug, Serialize)]
pub struct PathRow<'a> {
    a: &'a str,
    b: &'a str,
    distance_m: f64,
    loss_db: f64,
    excess_db: f64,
    /// They cannot hold adjacent channels either.
    adjacent: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    a_package: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    b_package: Option<&'a str>,
}

impl<'a> PathRow<'a> {
    /// One for each of `pairs`, by id, with distances to a tenth of a metre and decibels to a thousandth.
    pub fn all(pairs: &[ClashingPair<'a>]) -> Vec<Self> {
        let mut rows: Vec<_> = pairs.iter().map(Self::of).collect();
        rows.sort_by_cached_key(|row| (id_order(row.a), id_order(row.b)));
        rows
    }

    fn of(pair: &ClashingPair<'a>) -> Self {
        let rounded = |value: f64, steps: f64| (value * steps).round() / steps;
        let id = |part: Part<'a>| part.draft().id.as_str();
        let [mut a, mut b] = pair.parts;
        if id_order(id(b)) < id_order(id(a)) {
            std::mem::swap(&mut a, &mut b);
        }
        Self {
            a: id(a),
            b: id(b),
            distance_m: rounded(pair.distance_m, 10.0),
            loss_db: rounded(pair.loss_db, 1000.0),
            excess_db: rounded(pair.excess_db, 1000.0),
            adjacent: pair.is_adjacent_too,
            a_package: a.request().draft().label(),
            b_package: b.request().draft().label(),
        }
    }
}

/// Rows as cells. There may be millions, so each row's cells are made only when they are wanted.
#[derive(Debug)]
pub struct PathTable<'a> {
    rows: &'a [PathRow<'a>],
    has_packages: bool,
}

impl<'a> PathTable<'a> {
    /// It has columns for packages only if some row is of one.
    pub fn new(rows: &'a [PathRow<'a>]) -> Self {
        Self {
            rows,
            has_packages: rows.iter().any(|row| row.a_package.or(row.b_package).is_some()),
        }
    }

    /// The column names.
    pub fn headers(&self) -> Vec<&'static str> {
        let mut headers = vec!["a", "b", "distance_m", "loss_db", "excess_db", "adjacent"];
        if self.has_packages {
            headers.extend(["a_package", "b_package"]);
        }
        headers
    }

    /// For each row, one value for each header.
    pub fn cells(&self) -> impl Iterator<Item = Vec<Value>> {
        self.rows.iter().map(|row| {
            let mut cells = vec![
                Value::Text(row.a.into()),
                Value::Text(row.b.into()),
                fixed(row.distance_m, 1),
                fixed(row.loss_db, 3),
                fixed(row.excess_db, 3),
                Value::Text(if row.adjacent { "yes" } else { "no" }.into()),
            ];
            if self.has_packages {
                cells.extend([row.a_package, row.b_package].map(Value::text));
            }
            cells
        })
    }

    /// Writes CSV, in which text stays text.
    pub fn write_csv(&self, out: impl Write) -> io::Result<()> {
        sheet::write_csv(&self.headers(), self.cells(), out)
    }
}

/// `value` to so many decimal `places`. A decimal is far quicker to print than a float.
fn fixed(value: f64, places: u32) -> Value {
    let whole = (value * f64::from(10_u32.pow(places))).round() as i64;
    Value::Number(Decimal::new(whole, places).to_string())
}
