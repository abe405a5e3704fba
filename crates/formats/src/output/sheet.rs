//! A table to save as CSV or xlsx, in which text stays text.

use std::borrow::Cow;
use std::io::{self, Write};

use rust_xlsxwriter::{Format, Workbook, XlsxError};

/// A cell to write.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Value {
    /// Anything a user may have written. It is never read as a formula.
    Text(String),
    /// A number that we formatted.
    Number(String),
}

impl Value {
    /// Text, or an empty cell.
    pub fn text(text: Option<impl ToString>) -> Self {
        Self::Text(text.map(|text| text.to_string()).unwrap_or_default())
    }

    /// A number, or an empty cell.
    pub fn number(number: Option<impl ToString>) -> Self {
        number.map_or(Self::Text(String::new()), |number| Self::Number(number.to_string()))
    }

    /// The cell's characters.
    pub fn as_str(&self) -> &str {
        let (Self::Text(text) | Self::Number(text)) = self;
        text
    }
}

/// Headers and rows.
#[derive(Debug, Clone, Default)]
pub struct Sheet {
    /// The column names.
    pub headers: Vec<&'static str>,
    /// One value for each header.
    pub rows: Vec<Vec<Value>>,
}

impl Sheet {
    /// A sheet of `rows`, which are text except under the `numeric` headers.
    pub fn new<const N: usize>(
        headers: [&'static str; N],
        numeric: &[&str],
        rows: impl IntoIterator<Item = [String; N]>,
    ) -> Self {
        let value = |(header, cell): (&&str, String)| {
            if numeric.contains(header) { Value::Number(cell) } else { Value::Text(cell) }
        };
        let rows = rows.into_iter().map(|row| headers.iter().zip(row).map(value).collect());
        Self { headers: headers.to_vec(), rows: rows.collect() }
    }

    /// Writes CSV. Text that a spreadsheet would run gets a leading apostrophe, which our own
    /// reader takes off again.
    pub fn write_csv(&self, out: impl Write) -> io::Result<()> {
        write_csv(&self.headers, &self.rows, out)
    }

    /// Writes a workbook of one sheet.
    pub fn write_xlsx(&self, mut out: impl Write) -> io::Result<()> {
        let advice =
            |error: XlsxError| io::Error::other(format!("{error} Write CSV or GeoJSON instead."));
        out.write_all(&self.workbook().map_err(advice)?)
    }

    fn workbook(&self) -> Result<Vec<u8>, XlsxError> {
        let mut workbook = Workbook::new();
        let sheet = workbook.add_worksheet();
        sheet.write_row_with_format(
            0,
            0,
            self.headers.iter().copied(),
            &Format::new().set_bold(),
        )?;
        for (row, values) in (1..).zip(&self.rows) {
            for (column, value) in (0..).zip(values) {
                match (value, value.as_str().parse::<f64>()) {
                    (Value::Number(_), Ok(number)) => sheet.write_number(row, column, number)?,
                    _ => sheet.write_string(row, column, value.as_str())?,
                };
            }
        }
        sheet.set_freeze_panes(1, 0)?.autofit();
        workbook.save_to_buffer()
    }
}

/// Does what [`Sheet::write_csv`] does, for rows that need not all be in memory at once.
pub(super) fn write_csv(
    headers: &[&str],
    rows: impl IntoIterator<Item: AsRef<[Value]>>,
    out: impl Write,
) -> io::Result<()> {
    fn guarded(value: &Value) -> Cow<'_, [u8]> {
        match value {
            Value::Text(text) if text.starts_with(['=', '+', '-', '@', '\t', '\r']) => {
                format!("'{text}").into_bytes().into()
            }
            other => other.as_str().as_bytes().into(),
        }
    }
    // The csv crate's own conversion would hide a closed pipe among other errors.
    let plain = |error: csv::Error| match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    };
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(headers).map_err(plain)?;
    rows.into_iter()
        .try_for_each(|row| writer.write_record(row.as_ref().iter().map(guarded)))
        .map_err(plain)?;
    writer.flush()
}
