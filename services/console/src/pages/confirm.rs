//! The page that asks before a change that cannot simply be taken back.

use askama::Template;

use crate::form::{Form, Input};
use crate::view::Facts;

#[derive(Template)]
#[template(path = "confirm.html")]
pub(super) struct Confirm<'a> {
    pub(super) form: &'a Form,
    /// Where it is posted.
    pub(super) action: &'a str,
    /// What will happen.
    pub(super) consequence: &'a str,
    /// What it will happen to.
    pub(super) facts: Facts,
    pub(super) fields: Vec<Input>,
    pub(super) button: &'a str,
    pub(super) is_final: bool,
    /// Where to go instead.
    pub(super) back: &'a str,
}

/// The field of an order that is logged.
pub(super) fn reason(form: &Form) -> Input {
    form.text("reason", "Reason")
        .hint("It is kept in the action log, which auditors read.")
        .required()
}

const ANYWAY: &str = "anyway";

/// What a form says before it lets a doubtful time stand.
pub(super) struct Doubt(pub(super) Option<&'static str>);

impl Doubt {
    /// The doubt as a problem, unless the form says to go ahead.
    pub(super) fn problems(&self, form: &Form) -> Option<Vec<String>> {
        let doubt = self.0.filter(|_| !form.has(ANYWAY))?;
        Some(vec![format!("{doubt} Change the time, or tick the box below.")])
    }

    pub(super) fn field(&self, form: &Form) -> Option<Input> {
        self.0.map(|_| form.tick(ANYWAY, "I mean this time"))
    }
}

/// Winners of a binding round pay in full, however much of their leases has passed.
pub(super) const LEASES_BEGIN_FIRST: &str =
    "Leases would begin before the round is published, and their winners would still pay in full.";
