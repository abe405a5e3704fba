//! Labelled fields, which templates ask their form for.

use askama::Template;
use askama::filters::HtmlSafe;

use super::Form;

/// Each value, and what to call it.
pub(crate) type Choices = Vec<(String, String)>;

pub(crate) fn choices<'a>(pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> Choices {
    pairs.into_iter().map(|(value, label)| (value.to_owned(), label.to_owned())).collect()
}

/// UTC, and the zones that are named for a place.
pub(crate) fn zones() -> Choices {
    let names = chrono_tz::TZ_VARIANTS.iter().map(|zone| zone.name());
    let places = names.filter(|name| name.contains('/') && !name.starts_with("Etc/"));
    ["UTC"].into_iter().chain(places).map(|name| (name.into(), name.replace('_', " "))).collect()
}

#[derive(Template)]
#[template(path = "parts/hidden.html")]
pub(crate) struct Hidden(pub(super) Vec<(String, String)>);

#[derive(Template)]
#[template(path = "parts/input.html")]
pub(crate) struct Input {
    kind: Kind,
    name: String,
    label: String,
    value: String,
    hint: String,
    is_required: bool,
}

enum Kind {
    /// An `<input>` of this type.
    Line(&'static str),
    /// Text, since a number field would round an amount and hide how it was written.
    Number,
    Lines,
    Unseen,
    Select(Choices),
    Tick,
    /// Each choice, and whether it is ticked.
    Ticks(Vec<(String, bool)>),
    File {
        is_multiple: bool,
        chosen: Vec<String>,
    },
}

impl HtmlSafe for Hidden {}
impl HtmlSafe for Input {}

impl Input {
    pub(crate) fn hint(self, hint: impl ToString) -> Self {
        Self { hint: hint.to_string(), ..self }
    }

    pub(crate) fn required(self) -> Self {
        Self { is_required: true, ..self }
    }
}

impl Form {
    fn input(&self, kind: Kind, name: impl ToString, label: impl ToString) -> Input {
        let (name, label) = (name.to_string(), label.to_string());
        Input {
            kind,
            value: self.text_of(&name),
            name,
            label,
            hint: String::new(),
            is_required: false,
        }
    }

    pub(crate) fn text(&self, name: impl ToString, label: impl ToString) -> Input {
        self.input(Kind::Line("text"), name, label)
    }

    pub(crate) fn email(&self, name: &str, label: &str) -> Input {
        self.input(Kind::Line("email"), name, label)
    }

    pub(crate) fn number(&self, name: impl ToString, label: impl ToString) -> Input {
        self.input(Kind::Number, name, label)
    }

    pub(crate) fn lines(&self, name: &str, label: &str) -> Input {
        self.input(Kind::Lines, name, label)
    }

    /// It is never filled in again.
    pub(crate) fn secret(&self, name: &str, label: &str) -> Input {
        Input { value: String::new(), ..self.input(Kind::Line("password"), name, label) }
    }

    /// A time on the form's clock.
    pub(crate) fn time(&self, name: &str, label: &str) -> Input {
        self.wall_time(name, &format!("{label} ({})", self.clock.0.name()))
    }

    /// A browser's picker would drop a value that has seconds or an offset, so that is shown as text.
    pub(crate) fn wall_time(&self, name: &str, label: &str) -> Input {
        let fits_picker = self.get(name).len() <= "2027-01-04T10:00".len();
        self.input(Kind::Line(if fits_picker { "datetime-local" } else { "text" }), name, label)
    }

    /// A value that is not among `choices` is added, so that showing a form never changes it.
    pub(crate) fn select(&self, name: &str, label: &str, choices: &[(String, String)]) -> Input {
        let is_listed = |value: &&str| choices.iter().any(|(listed, _)| listed == value);
        let unlisted = self.all(name).next().filter(|value| !is_listed(value));
        let other = unlisted
            .map(|value| (value.into(), if value.is_empty() { "Not set" } else { value }.into()));
        self.input(Kind::Select(other.into_iter().chain(choices.to_vec()).collect()), name, label)
    }

    pub(crate) fn tick(&self, name: &str, label: &str) -> Input {
        self.input(Kind::Tick, name, label)
    }

    pub(crate) fn ticks(&self, name: &str, label: &str, values: &[String]) -> Input {
        let boxes =
            values.iter().map(|value| (value.clone(), self.all(name).any(|on| on == value)));
        self.input(Kind::Ticks(boxes.collect()), name, label)
    }

    pub(crate) fn file(&self, name: &str, label: &str) -> Input {
        self.input(Kind::File { is_multiple: false, chosen: self.file_names(name) }, name, label)
    }

    pub(crate) fn several_files(&self, name: &str, label: &str) -> Input {
        self.input(Kind::File { is_multiple: true, chosen: self.file_names(name) }, name, label)
    }

    fn file_names(&self, name: &str) -> Vec<String> {
        self.files(name).map(|file| file.name().to_owned()).collect()
    }

    /// A field that is passed on unseen.
    pub(crate) fn hidden(&self, name: &str) -> Input {
        self.input(Kind::Unseen, name, "")
    }
}
