//! The parts that pages are made of. Users' text reaches a page only through a template's escaping.

mod band;
mod changes;
mod clock;
mod incumbent;
pub(crate) mod lease;
mod page;
pub(crate) mod problems;
mod radio;
mod table;
mod terms;
pub(crate) mod words;

use askama::Template;
use askama::filters::HtmlSafe;

pub(crate) use self::band::Band;
pub(crate) use self::changes::changes;
pub(crate) use self::clock::Clock;
pub(crate) use self::incumbent::protection;
pub(crate) use self::page::Page;
pub(crate) use self::table::{Cell, Pager, Row, Table};
pub(crate) use self::terms::Terms;

#[derive(Clone)]
pub(crate) struct Link {
    pub(crate) text: String,
    pub(crate) href: String,
}

impl Link {
    pub(crate) fn new(text: impl ToString, href: impl ToString) -> Self {
        Self { text: text.to_string(), href: href.to_string() }
    }
}

/// A state, in a word or two.
#[derive(Template)]
#[template(source = r#"<span class="badge {{ tone.class() }}">{{ text }}</span>"#, ext = "html")]
pub(crate) struct Badge {
    text: String,
    tone: Tone,
}

/// A colour, which never says anything that the words do not.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Tone {
    Good,
    Wary,
    Bad,
    Plain,
}

impl Tone {
    pub(crate) fn badge(self, text: impl ToString) -> Badge {
        Badge { text: text.to_string(), tone: self }
    }

    fn class(self) -> &'static str {
        match self {
            Self::Good => "good",
            Self::Wary => "wary",
            Self::Bad => "bad",
            Self::Plain => "plain",
        }
    }
}

/// Labelled values. Those that are empty are left out.
#[derive(Default, Template)]
#[template(path = "parts/facts.html")]
pub(crate) struct Facts(Vec<(&'static str, String)>);

impl Facts {
    pub(crate) fn new(facts: impl IntoIterator<Item = (&'static str, String)>) -> Self {
        Self(facts.into_iter().filter(|(_, value)| !value.is_empty()).collect())
    }

    pub(crate) fn with(self, label: &'static str, value: String) -> Self {
        Self::new(self.0.into_iter().chain([(label, value)]))
    }
}

impl HtmlSafe for Badge {}
impl HtmlSafe for Facts {}

/// `text` with a capital.
pub(crate) fn capital(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// A service's message as a sentence.
pub(crate) fn sentence(message: &str) -> String {
    format!("{}{}", capital(message), if message.ends_with(['.', '?']) { "" } else { "." })
}
