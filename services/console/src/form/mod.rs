//! What a visitor typed, and the fields that show it again.

mod input;
mod read;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use clearband_formats::Source;
use clearband_market::{Invalid, Time};
use clearband_record::Digest;

pub(crate) use self::input::{Choices, Hidden, Input, choices, zones};
use crate::session::Session;
use crate::view::Clock;

/// Of all the files in one form.
pub(crate) const MAX_FILE_BYTES: usize = 16 << 20;

/// The session's token, against forgery.
const TOKEN: &str = "token";
/// The zone that the form's labels named, whatever the visitor has chosen since.
const ZONE: &str = "zone";
/// A file from an earlier step. The console keeps nothing, so the page does.
const CARRIED: &str = "carried";
/// The idempotency key of the change that the form asks for.
const ONCE: &str = "once";
/// Which of a form's buttons was pressed.
const STEP: &str = "step";

#[derive(Clone)]
pub(crate) struct Form {
    token: String,
    pub(crate) clock: Clock,
    fields: Vec<(String, String)>,
    files: Vec<(String, Source)>,
}

impl Form {
    pub(crate) fn new(session: &Session, clock: Clock) -> Self {
        Self { token: session.token.clone(), clock, fields: Vec::new(), files: Vec::new() }
    }

    /// An empty form for the same visitor, so that no link can fill one in.
    pub(crate) fn blank(&self) -> Self {
        Self { token: self.token.clone(), clock: self.clock, fields: Vec::new(), files: Vec::new() }
    }

    /// For a script that posts.
    pub(crate) fn token(&self) -> &str {
        &self.token
    }

    pub(crate) fn pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.fields.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// Every value of a field that may have several.
    pub(crate) fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> {
        self.pairs().filter(move |(other, _)| *other == name).map(|(_, value)| value.trim())
    }

    /// A field's value, or nothing.
    pub(crate) fn get(&self, name: &str) -> &str {
        self.all(name).next().unwrap_or_default()
    }

    pub(crate) fn text_of(&self, name: &str) -> String {
        self.get(name).to_owned()
    }

    /// Whether a field is filled in, or a box ticked.
    pub(crate) fn has(&self, name: &str) -> bool {
        !self.get(name).is_empty()
    }

    /// A field that holds a time, if it is filled in.
    pub(crate) fn time_of(&self, name: &str) -> Result<Option<Time>, Invalid> {
        let read = || clearband_formats::parse_time(self.get(name), Some(self.clock.0));
        self.has(name).then(read).transpose().map_err(|problem| Invalid::new(name, problem))
    }

    /// A field that holds an amount of `currency`, as a service takes it. It may be empty.
    pub(crate) fn amount_of(&self, name: &str, currency: &str) -> Result<String, Invalid> {
        let read =
            self.has(name).then(|| clearband_formats::parse_amount(self.get(name), currency));
        Ok(clearband_api::convert::text_of(
            read.transpose().map_err(|problem| Invalid::new(name, problem))?,
        ))
    }

    pub(crate) fn step(&self) -> &str {
        self.get(STEP)
    }

    pub(crate) fn idempotency_key(&self) -> Result<String, Invalid> {
        clearband_market::check_name(ONCE, self.get(ONCE)).map(|()| self.text_of(ONCE))
    }

    pub(crate) fn files<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a Source> {
        self.files.iter().filter(move |(field, _)| field == name).map(|(_, file)| file)
    }

    pub(crate) fn add(&mut self, name: &str, value: impl ToString) {
        self.fields.push((name.to_owned(), value.to_string()));
    }

    /// Takes out the fields that `is_taken` picks by name.
    pub(crate) fn take(&mut self, is_taken: impl Fn(&str) -> bool) -> Vec<(String, String)> {
        self.fields.extract_if(.., |(name, _)| is_taken(name)).collect()
    }

    /// Gives a field a value, unless it has one.
    pub(crate) fn suggest(&mut self, name: &str, value: impl ToString) {
        if !self.has(name) {
            self.fields.retain(|(other, _)| other != name);
            self.add(name, value);
        }
    }

    /// What every posted form begins with. It also keeps any files that have been chosen.
    pub(crate) fn guard(&self) -> Hidden {
        let mut fields = self.zone().0;
        fields.push((TOKEN.into(), self.token.clone()));
        for (field, file) in &self.files {
            let parts = [field.as_bytes(), file.name().as_bytes(), file.bytes()];
            fields.push((CARRIED.into(), parts.map(|part| BASE64.encode(part)).join(":")));
        }
        Hidden(fields)
    }

    /// What a form that only asks a question begins with, so that its URL means one time to all.
    pub(crate) fn zone(&self) -> Hidden {
        Hidden(vec![(ZONE.into(), self.clock.0.name().into())])
    }

    /// Every value of a field, to be passed on unseen.
    pub(crate) fn keep_all(&self, name: &str) -> Hidden {
        Hidden(self.fields.iter().filter(|(other, _)| other == name).cloned().collect())
    }

    /// A new idempotency key. However often this page's form is sent, it takes effect once.
    pub(crate) fn once(&self) -> Hidden {
        Hidden(vec![(ONCE.into(), format!("{:.32}", Digest::random().to_string()))])
    }

    /// All that was typed, for a next step that has buttons of its own and `asks_for` more.
    pub(crate) fn carry(&self, asks_for: &[&str]) -> Hidden {
        let is_kept = |name: &str| ![STEP, ONCE].contains(&name) && !asks_for.contains(&name);
        let Hidden(mut fields) = self.guard();
        fields.extend(self.fields.iter().filter(|(name, _)| is_kept(name)).cloned());
        Hidden(fields)
    }

    /// The very same form, to send again.
    pub(crate) fn repeat(&self) -> Hidden {
        Hidden([self.guard().0, self.fields.clone()].concat())
    }

    /// What the visitor would know as theirs: each field that is filled in, and each file's name.
    pub(crate) fn typed(&self) -> Vec<(String, &str)> {
        let fields =
            self.pairs().filter(|(name, value)| ![STEP, ONCE].contains(name) && !value.is_empty());
        let files = self.files.iter().map(|(field, file)| (field.as_str(), file.name()));
        fields.chain(files).map(|(name, value)| (name.replace('_', " "), value)).collect()
    }
}
