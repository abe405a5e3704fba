//! The error for input that cannot be accepted, and helpers for wording it.

/// Bytes in an id or a name.
pub const MAX_NAME_BYTES: usize = 200;

/// A field that cannot be accepted, and what to change. It never repeats the amount of a bid.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{field}: {problem}")]
pub struct Invalid {
    /// The field's name, with dots for nesting.
    pub field: String,
    /// What is wrong with it.
    pub problem: String,
}

impl Invalid {
    /// Blames `field` for `problem`.
    pub fn new(field: impl Into<String>, problem: impl ToString) -> Self {
        Self { field: field.into(), problem: problem.to_string() }
    }

    /// The same fault, seen from the structure that holds the field.
    #[must_use]
    pub fn within(self, parent: &str) -> Self {
        Self { field: format!("{parent}.{}", self.field), ..self }
    }

    /// The same fault, seen from the package that has this part at `index`.
    #[must_use]
    pub fn in_part(self, index: usize) -> Self {
        self.within(&format!("parts[{index}]"))
    }

    /// The index of the part that is at fault, if one is, and the fault as that part sees it.
    pub fn split_part(self) -> (Option<usize>, Self) {
        let path = self.field.strip_prefix("parts[").and_then(|path| path.split_once("]."));
        match path.and_then(|(index, field)| Some((index.parse().ok()?, field))) {
            Some((index, field)) => (Some(index), Self::new(field, &self.problem)),
            None => (None, self),
        }
    }

    /// `name` is not one of the `known` names of a `kind` of thing.
    pub fn unknown<'a>(
        field: impl Into<String>,
        kind: &str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let hint = nearest(name, known).map(|near| format!("; did you mean {}?", quoted(near)));
        Self::new(field, format!("unknown {kind} {}{}", quoted(name), hint.unwrap_or_default()))
    }
}

/// The one of `known` that `name` could be a misspelling of.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name: String = name.chars().take(MAX_NAME_BYTES).collect::<String>().to_lowercase();
    known
        .into_iter()
        .take(10_000)
        .map(|other| (strsim::jaro_winkler(&name, &other.to_lowercase()), other))
        .filter(|(likeness, _)| *likeness > 0.8)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, other)| other)
}

/// A user's text made safe for a message: quoted, escaped and cut short.
pub fn quoted(text: &str) -> String {
    let short: String = text.chars().take(60).collect();
    format!("{short:?}{}", if short.len() < text.len() { "..." } else { "" })
}

/// Accepts any one line of text as an id or a name.
pub fn check_name(field: &str, name: &str) -> Result<(), Invalid> {
    let problem = if name.is_empty() {
        "is empty".to_owned()
    } else if name.len() > MAX_NAME_BYTES {
        format!("is over the limit of {MAX_NAME_BYTES} bytes")
    } else if name.chars().any(char::is_control) {
        format!("{} holds a control character", quoted(name))
    } else if name.trim() != name {
        format!("{} starts or ends with a space", quoted(name))
    } else {
        return Ok(());
    };
    Err(Invalid::new(field, problem))
}

/// Accepts a number in `range`, and so never a NaN.
pub(crate) fn check_range(
    field: &str,
    value: f64,
    range: std::ops::RangeInclusive<f64>,
) -> Result<(), Invalid> {
    if range.contains(&value) {
        return Ok(());
    }
    Err(Invalid::new(
        field,
        format!("{value} is not between {} and {}", range.start(), range.end()),
    ))
}

/// Accepts one line of free text, such as a label, or none.
pub fn check_remark(field: &str, text: &str) -> Result<(), Invalid> {
    const MAX_BYTES: usize = 2000;
    if text.len() > MAX_BYTES {
        Err(Invalid::new(field, format!("is over the limit of {MAX_BYTES} bytes")))
    } else if text.contains(char::is_control) {
        Err(Invalid::new(field, "must be one line of text"))
    } else {
        Ok(())
    }
}

/// Accepts the reason that the regulator must give for an action.
pub fn check_reason(reason: &str) -> Result<(), Invalid> {
    if reason.trim().is_empty() {
        return Err(Invalid::new("reason", "is required"));
    }
    check_remark("reason", reason)
}
