//! Delimited text as records, each with the line that it starts on.

use csv::StringRecord;

/// The records of `text` exactly as written, each with the line that it starts on.
pub fn read_records(
    text: &str,
    delimiter: u8,
) -> impl Iterator<Item = (usize, Result<StringRecord, String>)> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());
    let (mut offset, mut line) = (0, 1);
    let count_lines = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte == b'\n').count();
    std::iter::from_fn(move || {
        let mut record = StringRecord::new();
        let read = reader.read_record(&mut record);
        let raw = &text.as_bytes()[offset..reader.position().byte() as usize];
        let blank = raw.iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count();
        let first_line = line + count_lines(&raw[..blank]);
        (offset, line) = (offset + raw.len(), line + count_lines(raw));
        match read {
            Ok(false) => None,
            Ok(true)
                if record.as_slice().contains('\n') && !quotes_close(&raw[blank..], delimiter) =>
            {
                Some((
                    first_line,
                    Err("a quotation mark opens here and is not closed; close it, or take it out"
                        .into()),
                ))
            }
            Ok(true) => Some((first_line, Ok(record))),
            Err(error) => Some((first_line, Err(error.to_string()))),
        }
    })
}

/// Whether every quoted value of `record` ends where a value ends.
pub(super) fn quotes_close(record: &[u8], delimiter: u8) -> bool {
    Quoting::after(record, delimiter, false) == Quoting::Closed
}

#[derive(PartialEq, Eq)]
pub(super) enum Quoting {
    Closed,
    Open,
    /// A quoted value has text after its closing mark.
    Broken,
}

impl Quoting {
    /// The state at the end of `text`, which may begin inside a quoted value.
    pub(super) fn after(text: &[u8], delimiter: u8, mut is_quoted: bool) -> Self {
        let mut at_start = !is_quoted;
        let mut bytes = text.iter().copied().peekable();
        while let Some(byte) = bytes.next() {
            if byte == b'"' && is_quoted && bytes.next_if_eq(&b'"').is_none() {
                if bytes.peek().is_some_and(|next| ![delimiter, b'\r', b'\n', b' '].contains(next))
                {
                    return Self::Broken;
                }
                is_quoted = false;
            } else if byte == b'"' && at_start {
                is_quoted = true;
            }
            at_start = !is_quoted && byte == delimiter;
        }
        if is_quoted { Self::Open } else { Self::Closed }
    }
}
