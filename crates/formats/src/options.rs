//! What the user says to settle an ambiguous file.

use chrono_tz::Tz;
use encoding_rs::Encoding;

use crate::Field;

/// The order of the parts of a date written in digits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum DateOrder {
    /// Day, month, year.
    Dmy,
    /// Month, day, year.
    Mdy,
    /// Year, month, day.
    Ymd,
}

/// The mark before a number's fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum DecimalMark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// Answers to questions that a file may leave open.
#[derive(Debug, Clone, Default)]
pub struct ReadOptions {
    /// The header that holds a field, where it is not one of the usual ones.
    pub columns: Vec<(Field, String)>,
    /// Headers of columns to leave out, although they look like a field's.
    pub ignored_columns: Vec<String>,
    /// The zone of times that have no offset.
    pub timezone: Option<Tz>,
    /// How to read 04/01/2027.
    pub date_order: Option<DateOrder>,
    /// How to read 1,234.
    pub decimal_mark: Option<DecimalMark>,
    /// The code page of a text file that is not Unicode.
    pub encoding: Option<&'static Encoding>,
    /// The worksheet, or the layer of a map, that holds the rows.
    pub sheet: Option<String>,
    /// The coordinate system of the places, such as `EPSG:27700`.
    pub crs: Option<String>,
}
