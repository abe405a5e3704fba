//! One request that was typed, as flags or in a form. It is read as a file of one row.

use chrono_tz::Tz;
use clearband_market::{Market, Request};

use super::read_own;
use crate::Field;
use crate::values::doubt::Medium;
use crate::{Notes, ReadOptions, Sheet, Source, Value};

/// Reads `bidder`'s request from what was `typed` for each field, or lists all that is wrong.
/// Times with no offset are in `timezone`. A position is given as [`Field::X`] and [`Field::Y`].
pub fn read_request(
    market: &Market,
    bidder: &str,
    typed: &[(Field, &str)],
    timezone: Option<Tz>,
    notes: &mut Notes,
) -> Result<Request, Vec<String>> {
    let cell = |&(field, text): &(Field, &str)| (<&str>::from(field), Value::Text(text.into()));
    let (headers, row) = typed.iter().map(cell).unzip();
    let mut file = Vec::new();
    let sheet = Sheet { headers, rows: vec![row] };
    sheet.write_csv(&mut file).map_err(|error| vec![error.to_string()])?;

    let source = Source::new("the request", file);
    let options = ReadOptions { timezone, ..ReadOptions::default() };
    match read_own(market, bidder, &source, &options, Medium::OneRequest, notes) {
        Ok(mut rows) => {
            let (_, request) = rows.pop().ok_or_else(|| vec!["the request is empty".into()])?;
            Ok(request)
        }
        Err(problems) => Err(problems.listed().iter().map(|one| one.message.clone()).collect()),
    }
}
