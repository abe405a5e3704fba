//! Files in and out.
//!
//! An ordinary file, however it was saved, gives the same round as a clean one. An ambiguous one
//! gives a message that names the flag that settles it. Nothing is guessed in silence.

mod archive;
mod crs;
mod field;
mod geometry;
mod gis;
mod market_file;
mod options;
mod output;
mod problems;
mod requests;
mod rows;
mod source;
mod table;
mod values;
mod xml;

pub use field::{Description, Field, Kind, Stated, Support, Term};
pub use market_file::{MarketFile, find_terrain, read_market, write_market};
pub use options::{DateOrder, DecimalMark, ReadOptions};
pub use output::{
    Format, OutcomeJson, PathRow, PathTable, Sheet, Value, outcome_sheet, requests_sheet,
    write_outcome,
};
pub use problems::{Notes, Problem, Problems};
pub use requests::{
    Summary, TypedRequest, read_antenna, read_licences, read_request, read_round, read_upload,
};
pub use source::Source;
pub use table::read_records;
pub use values::duration::{format_duration, parse_duration};
pub use values::period::{format_period, parse_period};
pub use values::time::parse_time;
pub use values::typed::{parse_amount, parse_latitude, parse_longitude, parse_position};
